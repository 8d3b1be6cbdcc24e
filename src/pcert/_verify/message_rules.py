"""The rules between a signed object and its signer's certificate, apart from the signature."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from pcert._asn1 import decode
from pcert._dot2 import keys
from pcert._dot2.certificate import Certificate
from pcert._dot2.crl import RevocationList, signer_rights
from pcert._dot2.permissions import CRL_PSID, SECURITY_MANAGEMENT_PSID, read_permission
from pcert._dot2.regions import read_location
from pcert._dot2.signed import Signed
from pcert._dot2.time import SECOND, format_time32, format_time64, window
from pcert._errors import DecodeError, InvalidKeyError, UnsupportedError
from pcert._oer.schema import Value
from pcert._verify import permission_rules
from pcert._verify.chain_rules import effective_region
from pcert._verify.paths import Path
from pcert._verify.region_form import region_fault
from pcert._verify.region_rules import location_within
from pcert._verify.verdicts import Finding, Verdict

INPUT, MESSAGE, REQUEST, CRL = "the input", "the message", "the request", "the CRL"
_MISUSED_FOR_CRLS = (1, SECURITY_MANAGEMENT_PSID)


def form_findings(
    signed: Signed, subject: str, signers: Sequence[Certificate]
) -> Iterator[Finding]:
    """What needs no chain. `signers` are the certificates in its signer field."""
    for certificate, issuer in pairwise(signers):
        with suppress(UnsupportedError):
            if certificate.issuer_id == issuer.hashed_id8:
                continue
        detail = f"in its signer field, {issuer} did not issue {certificate} before it"
        yield Finding(Verdict.MALFORMED, "signer-chain", subject, detail)
    if (header := signed.header) is None:
        return
    if "p2pcdLearningRequest" in header and "inlineP2pcdRequest" in header:
        detail = "its header has both p2pcdLearningRequest and inlineP2pcdRequest"
        yield Finding(Verdict.MALFORMED, "p2pcd-request", subject, detail)
    if (kind := signed.tbs["payload"].get("extDataHash", ("",))[0]).startswith("#"):
        detail = f"its extDataHash has the unknown form {kind}"
        yield Finding(Verdict.UNSUPPORTED_ALGORITHM, "unknown-extension", subject, detail)
    if header.get("encryptionKey", ("",))[0] == "public":
        try:
            with suppress(UnsupportedError):
                keys.read_encryption_key(header["encryptionKey"][1])
        except InvalidKeyError as error:
            yield Finding(Verdict.MALFORMED, "public-key", subject, f"its encryptionKey: {error}")


def outliving(expiry: int, signer: Certificate) -> str | None:
    """How an expiryTime lies after the end of the signer's certificate, if it does."""
    if expiry <= (end := window(signer.validity)[1]):
        return None
    ends = f"its signer {signer} ends {format_time64(end)}"
    return f"its expiryTime is {format_time64(expiry)}, but {ends}"


def header_findings(signed: Signed, header: Value, path: Path, at: int) -> Iterator[Finding]:
    signer, psid = path.chain[0], header["psid"]
    granted = [permission.psid for permission in signer.app_permissions]
    if psid not in granted and not _is_download_request(signed, psid, signer):
        detail = f"its PSID is {psid}, but the appPermissions of {signer} hold {granted} only"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "message-psid", MESSAGE, detail)

    generated, expiry = header.get("generationTime"), header.get("expiryTime")
    if generated is not None:
        start, end = window(signer.validity)
        if not start <= generated < end:
            verdict = Verdict.NOT_YET_VALID if generated < start else Verdict.EXPIRED
            made = f"its generationTime is {format_time64(generated)}"
            detail = f"{made}, but its signer is valid {signer.validity}"
            yield Finding(verdict, "generation-time", MESSAGE, detail)
    if expiry is not None:
        expires = f"its expiryTime is {format_time64(expiry)}"
        if generated is not None and expiry <= generated:
            detail = f"{expires}, not after its generationTime {format_time64(generated)}"
            yield Finding(Verdict.MALFORMED, "expiry-order", MESSAGE, detail)
        if expiry <= at:
            detail = f"{expires}, and the time is {format_time64(at)}"
            yield Finding(Verdict.EXPIRED, "message-expiry", MESSAGE, detail)
        if excess := outliving(expiry, signer):
            yield Finding(Verdict.BEYOND_VALIDITY, "expiry-nesting", MESSAGE, excess)

    if "generationLocation" in header and (bound := effective_region(path.chain)):
        location = read_location(header["generationLocation"])
        if within := None if region_fault(bound[0]) else location_within(location, bound[0]):
            return
        region = f"the region of {bound[1]} ({bound[0]})"
        if within is None:
            detail = f"cannot decide whether its generationLocation {location} lies in {region}"
            yield Finding(Verdict.UNDECIDED, "generation-location", MESSAGE, detail)
        else:
            detail = f"its generationLocation {location} lies outside {region}"
            yield Finding(Verdict.BEYOND_REGION, "generation-location", MESSAGE, detail)


def request_findings(pdu: Value, signer: Certificate) -> Iterator[Finding]:
    if not signer.request_permissions:
        detail = f"its signer {signer} has no certRequestPermissions"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "may-request", REQUEST, detail)
        return
    match pdu["content"]:
        case _, (_, {"tbsCert": {"appPermissions": wanted}}):
            for entry in wanted:
                try:
                    gap = permission_rules.ssp_shortfall(
                        read_permission(entry), signer.request_permissions
                    )
                except UnsupportedError as error:
                    verdict = Verdict.UNSUPPORTED_ALGORITHM
                    yield Finding(verdict, "unknown-extension", REQUEST, str(error))
                    return
                if gap:
                    detail = f"under the certRequestPermissions of {signer}, {gap.detail}"
                    yield Finding(Verdict.BEYOND_PERMISSIONS, gap.rule, REQUEST, detail)


def read_crl(signed: Signed) -> RevocationList | None:
    """Raises only under the CRL's own PSID. Two other PSIDs are known to carry CRLs too."""
    psid = signed.header["psid"] if signed.header else None
    if psid == CRL_PSID:
        return RevocationList(decode(signed.payload() or b"", "CrlContents"))
    if psid in _MISUSED_FOR_CRLS and (payload := signed.payload()) and payload[0] == 1:
        with suppress(DecodeError):
            return RevocationList(decode(payload, "CrlContents"))
    return None


def crl_findings(crl: RevocationList, psid: int, signer: Certificate) -> Iterator[Finding]:
    if crl.next_crl <= crl.issued:
        detail = f"its nextCrl {format_time32(crl.next_crl)} is not after its issueDate"
        yield Finding(Verdict.MALFORMED, "crl-dates", CRL, detail)
    if psid != CRL_PSID:
        detail = f"it is signed under PSID {psid}, not {CRL_PSID}"
        yield Finding(Verdict.MALFORMED, "crl-psid", CRL, detail)
    if (rights := signer_rights(signer)) is None:
        detail = f"its signer {signer} has no CrlSsp under PSID {CRL_PSID}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-signer", CRL, detail)
        return
    craca, series = rights
    if crl.series not in series:
        detail = f"its series is {crl.series}, but {signer} may sign {series} only"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-series", CRL, detail)
    if craca != crl.craca_id:
        detail = f"its CRACA is {crl.craca_id.hex()}, but {signer} signs for {craca.hex()}"
        yield Finding(Verdict.BEYOND_PERMISSIONS, "crl-craca", CRL, detail)


def crl_time_findings(crl: RevocationList, at: int) -> Iterator[Finding]:
    now = f"and the time is {format_time64(at)}"
    if at < crl.issued * SECOND:
        detail = f"it is dated {format_time32(crl.issued)}, {now}"
        yield Finding(Verdict.NOT_YET_VALID, "crl-current", CRL, detail)
    elif at > crl.next_crl * SECOND:
        detail = f"the next one was due {format_time32(crl.next_crl)}, {now}"
        yield Finding(Verdict.EXPIRED, "crl-current", CRL, detail)


def _is_download_request(signed: Signed, psid: int, signer: Certificate) -> bool:
    """An enrollment certificate signs these, though it has no appPermissions at all."""
    if psid != SECURITY_MANAGEMENT_PSID or not signer.request_permissions:
        return False
    with suppress(DecodeError):
        match decode(signed.payload() or b"", "ScmsPdu")["content"]:
            case "ee-ra", ("eeRaDownloadRequest", _):
                return True
    return False
