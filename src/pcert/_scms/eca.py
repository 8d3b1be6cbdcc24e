"""The enrollment CA. It knows which device is which, and never sees a pseudonym."""

from datetime import datetime

from pcert._asn1 import decode, encode
from pcert._crypto.curves import P256
from pcert._dot2 import canonical, keys
from pcert._dot2.builder import issue_explicit, issue_implicit
from pcert._dot2.certificate import Certificate, both_forms, value_of
from pcert._dot2.certificate_form import type_faults
from pcert._dot2.crl import hash_entry
from pcert._dot2.keys import PublicKey
from pcert._dot2.permissions import PermissionGroup, PsidRange, group_value, read_group
from pcert._dot2.time import (
    SECOND,
    Validity,
    longest_within,
    read_validity,
    to_time32,
    validity_value,
    window,
)
from pcert._dot2dot1.roles import ENROLLMENT_SERIES
from pcert._errors import ParameterError, RefusedError
from pcert._oer.schema import Value
from pcert._scms import messages, tbs_rules
from pcert._scms.admission import (
    DEVICE,
    Received,
    check_self_signed,
    earlier_answer,
    open_signed,
    refusing,
)
from pcert._scms.party import Authority
from pcert._scms.profiles import BSM_PSID, PROFILES, craca_id_under
from pcert._scms.quotas import request_quota
from pcert._scms.records import BlockedDevice, Enrollment, Registration
from pcert._verify import permission_rules

_FOREIGN = "\tenrolled "


class EnrollmentCA(Authority):
    """Issues enrollment certificates."""

    def register(self, canonical_id: str, canonical_key: PublicKey) -> None:
        """Admits the device that holds this key. A second, different key is refused."""
        if not canonical_id or not canonical_id.isascii() or not canonical_id.isprintable():
            raise ParameterError("a canonical id is printable ASCII, and not empty")
        value = keys.verification_key_value(keys.as_point(canonical_key))
        record = Registration(canonical_id, encode(value, "PublicVerificationKey"))
        with self._store.transaction():
            if self._store.get(Registration, canonical_id) not in (None, record):
                raise ParameterError(f"{canonical_id!r} is registered already, with another key")
            self._store.put(record)

    @refusing()
    def enroll(self, request: bytes, *, at: datetime, open_to_all: bool = False) -> bytes:
        """Answers an EeEcaCertRequestSpdu, or a successor request that the RA has forwarded."""
        now, spdu = to_time32(at), messages.from_bytes(request)
        request_hash, predecessor = messages.request_hash(request), None
        if spdu["content"][0] == "signedData":
            forwarded = self._admission.receive(spdu, now, {"raEcaSuccessorRequest": "ra"}).body
            outer = self._admission.receive(
                forwarded["request"], now, {messages.SUCCESSOR_REQUEST: DEVICE}
            )
            spdu, request_hash, predecessor = outer.body, forwarded["requestHash"], outer.signer

        signed, name, body = open_signed(spdu)
        messages.expect((name, body), "eeEcaCertRequest")
        key = tbs_rules.requested_key(body["tbsCert"], P256, self._admission)
        device, signing_key = self._identify(body, key, predecessor, open_to_all)
        check_self_signed(signed, signing_key)
        digest = Received(name, body, (predecessor,) if predecessor else (), signed).digest()

        with self._store.transaction():
            self._refuse_blocked(device, predecessor)
            if earlier := self._store.get(Enrollment, digest):
                return earlier_answer(earlier, request_hash)
            # A successor request was fresh when the RA took it, and the RA vouches for that.
            self._admission.check_fresh(forwarded if predecessor else body, now)
            tbs = self._approve(body, now, predecessor)
            request_quota(self._admission.policy).spend(self._store, device, now)
            certificate, r = self._issue(body["type"], tbs, key)
            response = messages.body(
                now,
                requestHash=request_hash,
                ecaCertChain=[value_of(member) for member in self._chain()],
                certificate=value_of(certificate),
                privateKeyInfo=r,
            )
            answer = self._sign("ecaEeCertResponse", response)
            ids = certificate.hashed_id8, *hash_entry(certificate)
            self._store.put(Enrollment(digest, request_hash, answer, device, *ids))
        return answer

    def _identify(
        self, body: Value, key: PublicKey, predecessor: Certificate | None, open_to_all: bool
    ) -> tuple[str, PublicKey]:
        """The device's name in the records, and the key that must have signed."""
        claimed = body.get("canonicalId")
        registration = self._store.get(Registration, claimed) if claimed else None
        if registration:
            canonical_key = decode(registration.canonical_key, "PublicVerificationKey")
            key = keys.read_verification_key(canonical_key)
        if predecessor:
            return self._holder(predecessor), key
        if registration:
            return registration.device, key
        if not open_to_all:
            who = (
                f"the device {claimed!r} is not registered" if claimed else "it has no canonicalId"
            )
            raise RefusedError("unregistered", f"{who}, and this ECA is not open")
        # No registered name has a tab, so a stranger cannot pose as a registered device.
        return f"\tkey {keys.as_point(key).to_bytes().hex()}", key

    def _holder(self, enrollment: Certificate) -> str:
        ids = [form.hashed_id8 for form in both_forms(enrollment)]
        known = (entry for form in ids for entry in self._store.find(Enrollment, hashed_id8=form))
        names = (entry.device for entry in known)
        return next(names, foreign_device(min(ids)))

    def _refuse_blocked(self, device: str, predecessor: Certificate | None) -> None:
        forms = both_forms(predecessor) if predecessor else ()
        names = device, *(foreign_device(form.hashed_id8) for form in forms)
        if any(self._store.get(BlockedDevice, name) for name in names):
            raise RefusedError("blocked", f"the device {device!r} is revoked")

    def _approve(self, body: Value, now: int, predecessor: Certificate | None) -> Value:
        tbs = tbs_rules.check_form(body, "certRequestPermissions", self._admission)
        if tbs["id"][0] == "linkageData":
            raise RefusedError("request-fields", "an enrollment certificate has no linkageData")
        if not tbs.get("certRequestPermissions"):
            detail = f"the request has no certRequestPermissions; PSID {BSM_PSID} is granted"
            self._admission.waive("permissions-present", detail)
            group = PermissionGroup((PsidRange(BSM_PSID),), min_chain_length=0)
            tbs = tbs | {"certRequestPermissions": [group_value(group)]}
        if not tbs["validityPeriod"]["duration"][1]:
            self._admission.waive(
                "requested-validity", "the duration is zero; the default is granted"
            )
            tbs = tbs | {"validityPeriod": validity_value(default_validity(now, self._certificate))}
        for fault in type_faults({"type": None, "toBeSigned": tbs}):
            raise RefusedError(*fault)

        claims = list(
            permission_rules.claims(request=list(map(read_group, tbs["certRequestPermissions"])))
        )
        validity = read_validity(tbs["validityPeriod"])
        tbs_rules.check_within_issuer(claims, tbs, validity, self._certificate)
        if predecessor:
            tbs = self._approve_successor(tbs, predecessor)
        return tbs | {"cracaId": craca_id_under(self._certificate), "crlSeries": ENROLLMENT_SERIES}

    def _approve_successor(self, tbs: Value, predecessor: Certificate) -> Value:
        if not predecessor.can_request_rollover:
            self._admission.waive("rollover", f"{predecessor} does not have canRequestRollover")
        held = predecessor.request_permissions
        wanted = list(map(read_group, tbs["certRequestPermissions"]))
        if held and (gap := permission_rules.widening(wanted, held)):
            raise RefusedError(gap.rule, f"under {predecessor}, {gap.detail}")
        tbs_rules.check_region(tbs, [predecessor])
        return tbs_rules.inheriting_region(tbs, predecessor)

    def _issue(self, kind: str, tbs: Value, key: PublicKey) -> tuple[Certificate, bytes | None]:
        point = keys.as_point(key)
        indicator = "verificationKey", keys.verification_key_value(point)
        tbs = canonical.to_be_signed(tbs | {"verifyKeyIndicator": indicator})
        if kind == "explicit":
            return issue_explicit(tbs, self._credential, self._randomness), None
        tbs_rules.check_implicit_curve(point.curve, self._certificate)
        certificate, r = issue_implicit(tbs, point, self._credential, self._randomness)
        return certificate, r.to_bytes(32)

    def _chain(self) -> list[Certificate]:
        known = {member.hashed_id8: member for member in self._directory.certificates.values()}
        chain = [self._certificate]
        while issuer := known.pop(chain[-1].issuer_id or b"", None):
            chain.append(issuer)
        return chain


def foreign_device(enrollment: bytes) -> str:
    """The name of a device that another ECA first enrolled."""
    return _FOREIGN + enrollment.hex()


def foreign_enrollment(device: str) -> bytes | None:
    """The HashedId8 in such a name."""
    return bytes.fromhex(device.removeprefix(_FOREIGN)) if device.startswith(_FOREIGN) else None


def default_validity(start: int, eca: Certificate) -> Validity:
    """The usual life of an enrollment certificate, cut to fit inside the ECA's."""
    start = max(start, eca.validity.start)
    usual = PROFILES["enrollment"].duration.microseconds
    return Validity(start, longest_within(min(usual, window(eca.validity)[1] - start * SECOND)))
