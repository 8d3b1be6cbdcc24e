"""A European PKI in memory, with the means to build requests that a sound station would not."""

from contextlib import contextmanager
from functools import partial

import pytest

import pcert
from pcert import scms
from pcert._crypto.curves import P256
from pcert._crypto.hashing import sha256
from pcert._crypto.randomness import SYSTEM
from pcert._dot2.messages import HashedData, Spdu
from pcert._etsi import messages
from pcert._scms.etsi import envelopes
from pcert._scms.etsi.root import RootCA
from tests.support.world import NOW, WEEK

CAM = pcert.Permission(36, bytes.fromhex("01fffc"), bitmap=True)
REQUESTS = pcert.Permission(623, bytes.fromhex("01c0"), bitmap=True)


def new_key(curve=P256):
    return SYSTEM.private_key(curve)


def impostor(certificate):
    """A credential with a key of its own choosing."""
    credential = object.__new__(pcert.Credential)
    vars(credential).update(certificate=certificate, key=new_key())
    return credential


def order(**fields):
    return scms.Order(**{"validity": WEEK, "permissions": [CAM], "butterfly": "none"} | fields)


class Europe:
    def __init__(self, policy=None, **options):
        self.identities = scms.create_pki(NOW.replace(year=2026), profile="etsi", **options)
        self.directory = scms.Directory.of(self.identities)
        self.stores = {role: scms.Database() for role in ("root", "ea", "aa")}
        shared = {"policy": policy, "others": {"crlg": self.stores["root"]}}
        self.ea, self.aa, self.root = (
            kind(self.identities[role], self.directory, self.stores[role], **shared)
            for role, kind in [
                ("ea", scms.EnrolmentAuthority),
                ("aa", scms.AuthorizationAuthority),
                ("root", RootCA),
            ]
        )
        self.station = scms.Station(self.directory)

    def verifier(self, **options):
        known = self.directory.certificates
        return pcert.Verifier(trust=[known["root"]], chain=known.values(), **options)

    def enrolled(self, **options):
        pending = self.station.request_enrollment(at=NOW, **options)
        response = self.ea.answer(pending.message, at=NOW, open_to_all=True)
        return self.station.accept_enrollment(pending, response, at=NOW)

    def authorize(self, request, at=NOW):
        return self.aa.answer(request, at=at, validate=partial(self.ea.answer, at=at))

    def ticket(self, credential, **fields):
        pending = self.station.request_certificates(credential, order(**fields), at=NOW)
        return self.station.accept_ticket(pending, self.authorize(pending.message), at=NOW)

    def acknowledged(self, credential, periods=1, **fields):
        wanted = order(**{"butterfly": "original"} | fields)
        pending = self.station.request_certificates(credential, wanted, at=NOW)
        ack = self.ea.answer(pending.message, at=NOW, count=2, periods=periods)
        return pending, self.station.accept_ack(pending, ack, at=NOW)

    def issue_waiting(self, at=NOW):
        for request in self.ea.aa_requests(at=at):
            self.ea.collect(self.aa.answer(request, at=at), at=at)

    def download(self, credential, pending, i):
        return self.ea.answer(self.station.request_download(credential, pending, i, at=NOW), at=NOW)

    def butterfly_tickets(self, credential, **fields):
        pending, i = self.acknowledged(credential, **fields)
        self.issue_waiting()
        issued = self.station.accept_download(
            pending, self.download(credential, pending, i), at=NOW
        )
        return [entry.credential for entry in issued]

    def revoke(self, certificate):
        ea, aa = self.stores["ea"], self.stores["aa"]
        return self.root.revoke(certificate, {"eca": ea, "ra": ea, "aca": aa})

    def sealed(self, role, payload, signer=None, at=NOW):
        """Returns the request and its AES key. Without a signer, the payload is a whole message."""
        message = messages.signed(payload, signer, at, SYSTEM) if signer else payload
        encrypted, key = envelopes.encrypted_to(self.directory[role], message, SYSTEM)
        return encrypted.to_bytes(), key

    def enrolment_request(self, signer=None, prover=None, key=None, at=NOW, inner=None, **wanted):
        key = key or new_key()
        fields = {
            "its_id": b"car",
            "public_keys": scms.PublicKeys(verification_key=key.public_key()),
            "attributes": attributes(**{"app_permissions": [REQUESTS]} | wanted),
        }
        asked = scms.InnerEcRequest(**fields | (inner or {}))
        proof = messages.signed(asked.to_bytes(), prover or key, at, SYSTEM)
        pdu = scms.InnerEcRequestSignedForPop(proof=proof).to_pdu()
        return self.sealed("ea", pdu, signer or key, at)

    def ticket_request(self, credential, key, shared=None, private=True, at=NOW, **wanted):
        """The InnerAtRequest."""
        public_keys, hmac_key = scms.PublicKeys(verification_key=key.public_key()), bytes(32)
        fields = {
            "ea_id": self.directory["ea"].hashed_id8,
            "key_tag": public_keys.tag(hmac_key),
            "attributes": attributes(**{"app_permissions": [CAM]} | wanted),
        }
        both = scms.SharedAtRequest(**fields | (shared or {}))
        hashed = HashedData("sha256", sha256(both.to_bytes()))
        signature = messages.signed(hashed, credential, at, SYSTEM)
        if private:
            signature = Spdu.from_bytes(self.sealed("ea", signature)[0])
        return scms.InnerAtRequest(
            public_keys=public_keys, hmac_key=hmac_key, shared=both, ec_signature=signature
        )

    def close(self):
        for store in self.stores.values():
            store.close()


def attributes(**fields):
    return scms.CertificateSubjectAttributes(**fields)


def opened(response, aes_key):
    signed = envelopes.decrypted_answer(response, aes_key)
    return messages.EtsiPdu.from_bytes(signed.payload).body


@contextmanager
def answered(code, rule, request):
    """The refusal must come as a whole response to this request, which has its AES key."""
    with pytest.raises(scms.ResponseCodeError) as caught:
        yield
    assert (caught.value.code, caught.value.rule) == (code, rule), caught.value
    body = opened(caught.value.response, request[1])
    assert (body.response_code, body.request_hash) == (code, sha256(request[0])[:16])
    assert getattr(body, "certificate", None) is None
