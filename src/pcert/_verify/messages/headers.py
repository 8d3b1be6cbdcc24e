"""The rules between a signed object and its signer's certificate, apart from the signature."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from pcert._dot2.certificate import Certificate
from pcert._dot2.messages import SignedMessage
from pcert._dot2.permissions import SECURITY_MANAGEMENT_PSID
from pcert._dot2.time import format_time64, window
from pcert._dot2dot1.messages import (
    EeEcaCertRequest,
    EeRaCertRequest,
    EeRaDownloadRequest,
    RaAcaCertRequest,
)
from pcert._dot2dot1.pdu import Signed, SignedCertificateRequest, pdu_in
from pcert._errors import DecodeError, InvalidKeyError, UnsupportedError
from pcert._geography.containment import location_within
from pcert._verify.chain import permissions
from pcert._verify.chain.paths import Path
from pcert._verify.verdicts import MESSAGE, REQUEST, Finding, Verdict, subject_of, unknown_extension


def form_findings(signed: Signed) -> Iterator[Finding]:
    """What needs no chain."""
    if isinstance(signed.signer, tuple) and len(signed.signer) > 1:
        yield from _signer_list_findings(subject_of(signed), signed.signer)
    if isinstance(signed, SignedMessage):
        yield from _message_form_findings(signed)


def _signer_list_findings(subject: str, signers: Sequence[Certificate]) -> Iterator[Finding]:
    for certificate, issuer in pairwise(signers):
        with suppress(UnsupportedError):
            if certificate.issuer_id == issuer.hashed_id8:
                continue
        detail = f"in its signer field, {issuer} did not issue {certificate} before it"
        yield Finding(Verdict.MALFORMED, "signer-chain", subject, detail)


def _message_form_findings(message: SignedMessage) -> Iterator[Finding]:
    header = message.header
    if header.p2pcd_learning_request is not None and header.inline_p2pcd_request is not None:
        detail = "its header has both p2pcdLearningRequest and inlineP2pcdRequest"
        yield Finding(Verdict.MALFORMED, "p2pcd-request", MESSAGE, detail)
    try:
        _ = message.external_hash
    except UnsupportedError as error:
        yield unknown_extension(MESSAGE, error)
    try:
        _ = header.encryption_key
    except UnsupportedError:  # a key of an unknown kind does not stop a signature from counting
        return
    except InvalidKeyError as error:
        yield Finding(Verdict.MALFORMED, "public-key", MESSAGE, f"its encryptionKey: {error}")


def header_findings(message: SignedMessage, path: Path, at: int) -> Iterator[Finding]:
    signer, header = path.chain[0], message.header
    if header.psid not in path.psids and not _is_download_request(message, signer):
        held = f"the appPermissions of {signer} hold {list(path.psids)} only"
        detail = f"its PSID is {header.psid}, but {held}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "message-psid", MESSAGE, detail)

    generated, (start, end) = header.generation_time64, path.window
    if generated is not None and not start <= generated < end:
        verdict = Verdict.NOT_YET_VALID if generated < start else Verdict.EXPIRED
        made = f"its generationTime is {format_time64(generated)}"
        detail = f"{made}, but its signer is valid {signer.validity}"
        yield Finding(verdict, "generation-time", MESSAGE, detail)
    if header.expiry_time64 is not None:
        yield from _expiry_findings(header.expiry_time64, generated, signer, at)
    yield from _location_findings(message, path)


def outliving(expiry: int, signer: Certificate) -> str | None:
    """How an expiryTime lies after the end of the signer's certificate, if it does."""
    if expiry <= (end := window(signer.validity)[1]):
        return None
    ends = f"its signer {signer} ends {format_time64(end)}"
    return f"its expiryTime is {format_time64(expiry)}, but {ends}"


def request_findings(request: SignedCertificateRequest, signer: Certificate) -> Iterator[Finding]:
    if not signer.request_permissions:
        detail = f"its signer {signer} has no certRequestPermissions"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "may-request", REQUEST, detail)
        return
    body = request.pdu.body
    if not isinstance(body, EeEcaCertRequest | EeRaCertRequest | RaAcaCertRequest):
        return
    try:
        wanted = body.tbs_cert.app_permissions
    except UnsupportedError as error:
        yield unknown_extension(REQUEST, error)
        return
    for permission in wanted:
        if gap := permissions.ssp_shortfall(permission, signer.request_permissions):
            detail = f"under the certRequestPermissions of {signer}, {gap.detail}"
            yield Finding(Verdict.BEYOND_PERMISSIONS, gap.rule, REQUEST, detail)


def _expiry_findings(
    expiry: int, generated: int | None, signer: Certificate, at: int
) -> Iterator[Finding]:
    if generated is not None and expiry <= generated:
        made = f"its generationTime {format_time64(generated)}"
        detail = f"its expiryTime is {format_time64(expiry)}, not after {made}"
        yield Finding(Verdict.MALFORMED, "expiry-order", MESSAGE, detail)
    if expiry <= at:
        detail = f"its expiryTime is {format_time64(expiry)}, and the time is {format_time64(at)}"
        yield Finding(Verdict.EXPIRED, "message-expiry", MESSAGE, detail)
    if excess := outliving(expiry, signer):
        yield Finding(Verdict.BEYOND_VALIDITY, "expiry-nesting", MESSAGE, excess)


def _location_findings(message: SignedMessage, path: Path) -> Iterator[Finding]:
    if path.bound is None or (place := message.header.generation_location) is None:
        return
    (region, holder), location = path.bound, place.location
    if within := location_within(location, region) if path.bound_is_valid else None:
        return
    own, bound = f"its generationLocation {location}", f"the region of {holder} ({region})"
    if within is None:
        detail = f"cannot decide whether {own} lies in {bound}"
        yield Finding(Verdict.UNDECIDED, "generation-location", MESSAGE, detail)
    else:
        detail = f"{own} lies outside {bound}"
        yield Finding(Verdict.BEYOND_REGION, "generation-location", MESSAGE, detail)


def _is_download_request(message: SignedMessage, signer: Certificate) -> bool:
    """An enrollment certificate signs these, though it need have no appPermissions at all."""
    if message.psid != SECURITY_MANAGEMENT_PSID or not signer.request_permissions:
        return False
    with suppress(DecodeError):
        return isinstance(pdu_in(message).body, EeRaDownloadRequest)
    return False
