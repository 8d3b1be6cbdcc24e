"""A PKI in memory, with the means to build messages that a sound device would not."""

from contextlib import contextmanager
from dataclasses import fields as fields_of
from dataclasses import replace
from datetime import UTC, datetime

import pytest

import pcert
from pcert import scms
from pcert._crypto.curves import P256
from pcert._crypto.randomness import SYSTEM
from pcert._fleet.exchange import Exchange, SimulatedDevice
from pcert._scms.directory import ISSUERS
from tests.support.plain import signed_request

NOW = datetime(2027, 1, 6, 12, tzinfo=UTC)
PERIOD = 626
WEEK = pcert.Validity(scms.Schedule().start_of(PERIOD), pcert.Duration(169, "hours"))
ANY_REQUEST = pcert.PermissionGroup(min_chain_length=0)
US, CANADA = (pcert.Countries((pcert.Country(code),)) for code in (840, 124))


def order(**fields):
    return scms.Order(**{"validity": WEEK} | fields)


class World(Exchange):
    def __init__(self, layout=scms.LinkageLayout.CAMP, start=None, **options):
        self.identities = scms.create_pki(start or NOW.replace(year=2026), **options)
        self.directory = replace(scms.Directory.of(self.identities), layout=layout)
        self.stores = {role: scms.Database() for role in self.identities}
        super().__init__(self.directory, self.identities, self.stores, NOW)
        if "crlg" in self.identities:
            self.crlg = self.party(scms.CrlGenerator, "crlg")

    def party(self, kind, role, directory=None, **options):
        return kind(
            self.identities[role], directory or self.directory, self.stores[role], **options
        )

    def reissue(self, role, **fields):
        """Gives an authority a certificate with other fields, and those below it new ones."""
        old, issuer = (
            self.identities[role],
            self.identities.get(ISSUERS[self.directory.profile][role]),
        )
        tbs, key = old.credential.certificate.to_be_signed, old.credential.key
        kept = {
            field.name: getattr(tbs, field.name) for field in fields_of(pcert.CertificateBuilder)
        }
        builder = pcert.CertificateBuilder(**kept | fields)
        made = (
            builder.sign(key.public_key(), issuer.credential) if issuer else builder.self_sign(key)
        )
        self.identities[role] = replace(old, credential=pcert.Credential(made, key))
        issuers = ISSUERS[self.directory.profile]
        for below in [name for name, above in issuers.items() if above == role]:
            self.reissue(below)
        self.directory = replace(
            self.directory, certificates=scms.Directory.of(self.identities).certificates
        )
        super().__init__(self.directory, self.identities, self.stores, NOW)

    def forged(self, role="eca", **fields):
        """A device's credential as another stack's CA might have issued it."""
        key = SYSTEM.private_key(P256)
        usual = {"validity": self.directory[role].validity, "request_permissions": [ANY_REQUEST]}
        builder = pcert.CertificateBuilder(**usual | fields)
        return pcert.Credential(
            builder.sign(key.public_key(), self.identities[role].credential), key
        )

    def verifier(self, **options):
        known = self.directory.certificates
        return pcert.Verifier(trust=[known["root"]], chain=known.values(), **options)

    def enrolled(self, **options):
        pending = self.ee.request_enrollment(at=NOW, **options)
        response = self.eca.enroll(pending.message, at=NOW, open_to_all=True)
        return self.ee.accept_enrollment(pending, response, at=NOW)

    def succeeded(self, current, **options):
        pending = self.ee.request_enrollment(at=NOW, current=current, **options)
        self.ra.accept(pending.message, at=NOW)
        (forwarded,) = self.ra.eca_requests(at=NOW)
        response = self.eca.enroll(forwarded, at=NOW)
        self.ra.collect(response, at=NOW)
        return self.ee.accept_enrollment(pending, response, at=NOW)

    def request(self, name, *arguments, **options):
        (device,) = self.request_all([name], *arguments, **options)
        return device

    def download(self, device, periods):
        self.download_all([device], periods)

    def ordered(self, enrollment, wanted=None, count=1, periods=1):
        """A further request under an enrollment, acknowledged."""
        pending = self.ee.request_certificates(enrollment, wanted or order(), at=NOW)
        ack = self.ra.accept(pending.message, at=NOW, count=count, periods=periods)
        first_i = self.ee.accept_ack(pending, ack, at=NOW)
        return SimulatedDevice("", None, None, enrollment, pending, first_i)

    def served(self, device, periods=1):
        """The certificates of an acknowledged request."""
        self.link()
        self.certify()
        self.download(device, periods)
        return [entry.credential.certificate for entry in self.opened(device)]

    def opened(self, device):
        archives = device.downloads.values()
        return [
            i for data in archives for i in self.ee.accept_download(device.pending, data, at=NOW)
        ]

    def to_ra(self, pdu, signer):
        return self.sealed(signed_request(pdu, signer))

    def sealed(self, spdu):
        recipient = pcert.Recipient.from_certificate(self.directory["ra"])
        return pcert.encrypt(spdu, [recipient], is_spdu=True)

    def close(self):
        for store in self.stores.values():
            store.close()


@contextmanager
def refused(rule):
    with pytest.raises(pcert.RefusedError) as caught:
        yield
    assert caught.value.rule == rule, caught.value
    assert f"[{rule}]" in str(caught.value)


def twin(certificate):
    """With n − s for s, which needs no key. The issuer is on P-256."""
    data = certificate.encoded
    s = P256.order - int.from_bytes(data[-32:])
    return pcert.Certificate.from_bytes(data[:-32] + s.to_bytes(32))
