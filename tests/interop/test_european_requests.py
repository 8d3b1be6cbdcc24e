"""Requests that Vanetza and c2c-common made, and the answers of c2c-common's authorities."""

from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial

import pytest

import pcert
from pcert import scms
from pcert._dot2.encryption import plaintext_and_key
from pcert._etsi import messages
from pcert._scms.etsi.station import certificate_in
from pcert._storage.key_formats import parse_key
from tests.support.european import impostor, new_key, opened
from tests.support.output import certificate
from tests.support.world import refused


class Recorded:
    """Our parties, under the recorded PKI's certificates and with such keys as it has published."""

    def __init__(self, folder, stack, at, encryption_keys, credentials=()):
        self.folder, self.at = folder, at
        known = {role: certificate(folder / f"{role}.oer") for role in ("root", "ea", "aa")}
        self.identities = {
            role: scms.Identity(
                self.signer(role, known[role]),
                self.key(encryption_keys.format(role), known[role].encryption_key),
            )
            for role in ("ea", "aa")
        }
        known |= {name: certificate(folder / name) for name in credentials}
        self.directory = scms.Directory(known, profile="etsi")
        ea, aa = (
            (party, self.directory, stack.enter_context(scms.Database()))
            for party in self.identities.values()
        )
        self.ea, self.aa = scms.EnrolmentAuthority(*ea), scms.AuthorizationAuthority(*aa)

    def key(self, name, owner):
        return parse_key((self.folder / name).read_bytes(), None, owners=[owner])

    def signer(self, role, holder):
        if not (self.folder / f"{role}.key").exists():
            return impostor(holder)
        return pcert.Credential(holder, self.key(f"{role}.key", holder.public_key()))

    def request(self, name, role):
        """The bytes, the plaintext and the AES key."""
        data = (self.folder / f"{name}.oer").read_bytes()
        message = pcert.EncryptedMessage.from_bytes(data)
        return data, *plaintext_and_key(message, *self.identities[role].decryption())

    def certificate_for(self, name, role, **options):
        data, _, aes_key = self.request(name, role)
        answer = opened(getattr(self, role).answer(data, at=self.at, **options), aes_key)
        assert (answer.response_code, answer.request_hash) == ("ok", messages.response_hash(data))
        assert pcert.lint([answer.certificate], profile="etsi") == []
        return answer.certificate


@pytest.fixture
def vanetza(corpus):
    credentials = [path.name for path in (corpus / "vanetza").glob("*.ec")]
    with ExitStack() as stack:
        at = datetime(2026, 12, 20, 7, 11, tzinfo=UTC)
        yield Recorded(corpus / "vanetza", stack, at, "{}-encryption.key", credentials)


@pytest.fixture
def c2c(corpus):
    with ExitStack() as stack:
        at = datetime(2026, 12, 20, 3, 16, tzinfo=UTC)
        yield Recorded(corpus / "etsi/c2c", stack, at, "{}-enc.key")


def stored_keys(recorded, suffix):
    return [certificate(path).public_key() for path in recorded.folder.glob(f"*.{suffix}")]


def test_vanetza_enrols_under_its_canonical_key_and_rekeys(vanetza):
    with refused("unregistered"):
        vanetza.certificate_for("enrolment_request", "ea")
    raw = (vanetza.folder / "canonical.key").read_bytes()
    pem = pcert.convert_key(raw, "pem", curve="brainpoolP256r1")
    vanetza.ea.register("car-1", parse_key(pem, None).public_key())
    for name in ("enrolment_request", "rekeying_request"):
        assert vanetza.certificate_for(name, "ea").public_key() in stored_keys(vanetza, "ec")


@pytest.mark.parametrize("name", ["authorization_request", "authorization_with_validity_request"])
def test_vanetza_gets_its_tickets(vanetza, name):
    validate = partial(vanetza.ea.answer, at=vanetza.at)
    ticket = vanetza.certificate_for(name, "aa", validate=validate)
    assert ticket.public_key() in stored_keys(vanetza, "at")


def test_c2c_common_enrols_with_an_open_ea(c2c):
    issued = c2c.certificate_for("01-enrolment-request", "ea", open_to_all=True)
    assert issued.public_key() == certificate(c2c.folder / "01-ec.oer").public_key()


def test_c2c_common_s_request_for_a_ticket_reaches_the_ea_as_its_own_aa_sent_it(c2c):
    """Neither its credential nor the signing keys were published, so no ticket can follow."""

    def validate(request):
        ours = pcert.decrypt(request, *c2c.identities["ea"].decryption())
        assert messages.unwrapped(ours) == messages.unwrapped(theirs)
        return (c2c.folder / "03-validation-response.oer").read_bytes()

    data, theirs, _ = c2c.request("03-validation-request", "ea")
    with refused("signer-known"):  # the AA's signature holds, and the station is a stranger
        c2c.ea.answer(data, at=c2c.at)
    with refused("invalid-ea"):  # the recorded answer is to their AA's request, and not to ours
        c2c.certificate_for("03-authorization-request", "aa", validate=validate)


@pytest.mark.parametrize(
    ("step", "role", "issued"),
    [("01-enrolment", "ea", "01-ec"), ("03-authorization", "aa", "03-at")],
)
def test_the_station_opens_the_responses_of_c2c_common(c2c, step, role, issued):
    data, plaintext, aes_key = c2c.request(f"{step}-request", role)
    pending = scms.Pending(data, messages.unwrapped(plaintext), new_key(), aes_key=aes_key)
    response = (c2c.folder / f"{step}-response.oer").read_bytes()
    found = certificate_in(scms.Station(c2c.directory), pending, response, c2c.at)
    assert found == certificate(c2c.folder / f"{issued}.oer")


def test_verify_understands_a_request_that_is_signed_by_self(vanetza):
    raw = (vanetza.folder / "canonical.key").read_bytes()
    canonical = parse_key(pcert.convert_key(raw, "pem", curve="brainpoolP256r1"), None)
    enrolment = vanetza.request("enrolment_request", "ea")[1]
    authorization = vanetza.request("authorization_request", "aa")[1]
    inner = scms.InnerEcRequestSignedForPop.from_message(enrolment).proof.to_bytes()
    verifier, at = pcert.Verifier(), vanetza.at
    assert verifier.check(enrolment, at=at).findings[0].rule == "canonical-key"
    assert pcert.Verifier(signer_keys=[canonical.public_key()]).check(enrolment, at=at)
    for request in (authorization, inner):
        assert verifier.check_signature(request)
        assert verifier.check(request, at=at).verdict is pcert.Verdict.UNTRUSTED_ROOT
        forged = request[:-1] + bytes([request[-1] ^ 1])
        assert verifier.check(forged, at=at).verdict is pcert.Verdict.BAD_SIGNATURE
    unproven = scms.InnerEcRequestSignedForPop(
        proof=pcert.SignedMessage.from_bytes(inner[:-1] + b"\0")
    )
    report = pcert.Verifier(signer_keys=[canonical.public_key()]).check(
        unproven.sign(canonical, at=at), at=at
    )
    assert report.reason.startswith("bad signature: the enclosed request")
