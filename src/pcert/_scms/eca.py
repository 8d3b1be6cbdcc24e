"""The enrollment CA. It knows which device is which, and never sees a pseudonym."""

from collections.abc import Sequence
from datetime import datetime

from pcert._arguments import checked
from pcert._dot2 import keys
from pcert._dot2.builder import issue_explicit, issue_implicit
from pcert._dot2.certificate import Certificate
from pcert._dot2.keys import PublicKey
from pcert._dot2.messages import SignedMessage, Spdu
from pcert._dot2.permissions import PermissionGroup, PsidRange
from pcert._dot2.revocation_list import hash_entry
from pcert._dot2.time import to_time32
from pcert._dot2.unsigned import UnsignedCertificate, in_canonical_form
from pcert._dot2dot1 import pdu
from pcert._dot2dot1.back_office import RaEcaSuccessorRequest
from pcert._dot2dot1.messages import EcaEeCertResponse, EeEcaCertRequest
from pcert._dot2dot1.messages import EeRaSuccessorEnrollmentCertRequest as SuccessorRequest
from pcert._dot2dot1.roles import ENROLLMENT_SERIES
from pcert._errors import RefusedError
from pcert._scms import tbs_rules
from pcert._scms.admission import Admission, Sender, digest_of, earlier_answer, refusing
from pcert._scms.bodies import body_of
from pcert._scms.profiles import BSM_PSID, craca_id_under
from pcert._scms.quotas import request_quota
from pcert._scms.records import Enrollment
from pcert._scms.registrar import Registrar, default_validity
from pcert._verify.chain import permissions


class EnrollmentCA(Registrar):
    """Issues enrollment certificates."""

    @checked
    @refusing()
    def enroll(self, request: bytes, *, at: datetime, open_to_all: bool = False) -> bytes:
        """Answers an EeEcaCertRequestSpdu, or a successor request that the RA has forwarded."""
        self._check_in_service()
        admission, message = self._admission, Spdu.from_bytes(request)
        request_hash, forwarded, holder = pdu.request_hash(request), None, None
        if isinstance(message, SignedMessage):
            forwarded, _ = admission.receive(message, at, RaEcaSuccessorRequest)
            successor, holder = admission.receive(forwarded.request, at, SuccessorRequest)
            message, request_hash = successor.request, forwarded.request_hash
        predecessor = holder.certificate if holder else None
        asked = body_of(message, EeEcaCertRequest)
        device, signing_key = self._identify(asked, predecessor, open_to_all)
        admission.check_signed_with(message, signing_key)
        if not forwarded:
            admission.check_form(message)
        digest = digest_of(message, predecessor)
        with self._store.transaction():
            self._refuse_blocked(device, predecessor)
            if earlier := self._store.get(Enrollment, digest):
                return earlier_answer(earlier, request_hash)
            # A successor request was fresh when the RA took it, and the RA vouches for that.
            admission.check_fresh((forwarded or asked).generation_time, at)
            tbs = approve(asked, self._chain, holder, admission, at)
            request_quota(admission.policy).spend(self._store, [device], at)
            certificate, r = self._issue(asked.type, tbs)
            response = EcaEeCertResponse(
                generation_time=at,
                request_hash=request_hash,
                eca_cert_chain=self._chain,
                certificate=certificate,
                private_key_info=r,
            )
            answer = self._sign(response)
            ids = certificate.hashed_id8, *hash_entry(certificate)
            self._store.put(Enrollment(digest, request_hash, answer, device, *ids))
        return answer

    def _identify(
        self, asked: EeEcaCertRequest, predecessor: Certificate | None, open_to_all: bool
    ) -> tuple[str, PublicKey]:
        """The device's name in the records, and the key that must have signed."""
        claimed, key = asked.canonical_id, tbs_rules.requested_key(asked.tbs_cert)
        canonical_key = self._canonical_key(claimed) if claimed else None
        if predecessor:
            return self._holder(predecessor), canonical_key or key
        if claimed and canonical_key:
            return claimed, canonical_key
        if not open_to_all:
            who = (
                f"the device {claimed!r} is not registered" if claimed else "it has no canonicalId"
            )
            raise RefusedError("unregistered", f"{who}, and this ECA is not open")
        # No registered name has a tab, so a stranger cannot pose as a registered device.
        return f"\tkey {keys.as_point(key).to_bytes().hex()}", key

    def _issue(self, kind: str, tbs: UnsignedCertificate) -> tuple[Certificate, bytes | None]:
        point = keys.as_point(tbs_rules.requested_key(tbs))
        tbs = in_canonical_form(tbs).replace(
            craca_id=craca_id_under(self._certificate), crl_series=ENROLLMENT_SERIES, key=point
        )
        if kind == "explicit":
            return issue_explicit(tbs, self._credential, self._randomness), None
        certificate, r = issue_implicit(tbs, point, self._credential, self._randomness)
        return certificate, r.to_bytes(32)


def approve(
    asked: EeEcaCertRequest,
    chain: Sequence[Certificate],
    holder: Sender | None,
    admission: Admission,
    at: datetime,
) -> UnsignedCertificate:
    """What the ECA with this chain grants. `holder` has signed a successor request."""
    tbs, eca = tbs_rules.check_form(asked, admission), chain[0]
    if not tbs.request_permissions:
        detail = f"the request has no certRequestPermissions; PSID {BSM_PSID} is granted"
        admission.tolerate("permissions-present", detail)
        group = PermissionGroup((PsidRange(BSM_PSID),), min_chain_length=0)
        tbs = tbs.replace(request_permissions=[group])
    if not tbs.validity.duration.count:
        admission.tolerate("requested-validity", "the duration is zero; the default is granted")
        tbs = tbs.replace(validity=default_validity(to_time32(at), eca))
    if holder:
        predecessor = holder.certificate
        if not predecessor.can_request_rollover:
            admission.tolerate("rollover", f"{predecessor} does not have canRequestRollover")
        held = predecessor.request_permissions
        if held and (gap := permissions.widening(tbs.request_permissions, held)):
            admission.breach(gap.rule, f"under {predecessor}, {gap.detail}")
        tbs = tbs_rules.within_enrollment(tbs, holder.chain, chain, admission)
    tbs_rules.check_within_issuers(tbs, chain, admission)
    curve = keys.as_point(tbs_rules.requested_key(tbs)).curve
    if asked.type == "implicit":
        tbs_rules.check_implicit_curve(curve, eca)
    return tbs
