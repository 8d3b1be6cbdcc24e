"""Builds a certificate's path to a trust anchor, and judges what does not depend on the time."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from pcert import _limits
from pcert._asn1 import encode
from pcert._crypto.hashing import digest
from pcert._dot2 import certificate_form
from pcert._dot2.canonical import certificate as canonical_certificate
from pcert._dot2.certificate import Certificate, reconstruct, unchecked, value_of
from pcert._dot2.keys import PublicKey
from pcert._dot2.time import window
from pcert._errors import InvalidKeyError, UnsupportedError
from pcert._oer.schema import Value
from pcert._verify.chain_rules import chain_findings
from pcert._verify.signature_rules import check_signature, of_certificate
from pcert._verify.verdicts import Finding, Verdict, link

_REMEMBERED = 4096
_Entry = TypeVar("_Entry")


def remember(cache: dict[bytes, _Entry], key: bytes, entry: _Entry) -> _Entry:
    """Keeps the newest entries only, so that an endless capture takes bounded memory."""
    if key not in cache and len(cache) >= _REMEMBERED:
        del cache[next(iter(cache))]
    cache[key] = entry
    return entry


@dataclass
class Path:
    chain: tuple[Certificate, ...]
    key: PublicKey | None = None  # of the first certificate
    key_faults: list[Finding] = field(default_factory=list)  # why there is no key
    own_signature: list[Finding] = field(default_factory=list)  # the first certificate's
    findings: list[Finding] = field(default_factory=list)  # all of them, the above included
    readable: bool = True  # every typed property of every link can be used
    start: int = 0
    end: int = 0


class PathBuilder:
    def __init__(
        self, anchors: Iterable[Certificate], others: Iterable[Certificate], *, allow_rsa: bool
    ) -> None:
        anchors = list(anchors)
        self.allow_rsa = allow_rsa
        self._anchors = {anchor.canonical for anchor in anchors}
        self._known: dict[bytes, Certificate] = {}
        self._parsed: dict[bytes, Certificate] = {}
        self._heard: dict[bytes, Certificate] = {}
        self._paths: dict[bool, dict[bytes, Path]] = {True: {}, False: {}}
        for certificate in [*others, *anchors]:
            # Some producers name an issuer by the wrong hash. Finding it lets that be said.
            self._known.setdefault(digest("sha256", certificate.canonical)[-8:], certificate)
            self._known[certificate.hashed_id8] = certificate

    def find(self, identifier: bytes) -> Certificate | None:
        return self._known.get(identifier) or self._heard.get(identifier)

    def hear(self, value: Value) -> Certificate:
        """Remembers a certificate that came in a message. That gives it no trust."""
        encoded = encode(value, "Certificate")
        certificate = self._parsed.get(encoded) or remember(self._parsed, encoded, unchecked(value))
        if self.find(certificate.hashed_id8) is None:
            # The canonical form, since a bad y would otherwise shadow the true certificate.
            remember(self._heard, certificate.hashed_id8, unchecked(canonical_certificate(value)))
        return certificate

    def path(self, certificate: Certificate, *, anchored: bool = True) -> Path:
        """A path that is not `anchored` climbs past the anchors, whose signatures then count."""
        paths = self._paths[anchored]
        path = paths.get(certificate.encoded)
        if path is None or self._can_grow(path):
            path = remember(paths, certificate.encoded, self._build(certificate, anchored))
        return path

    def _can_grow(self, path: Path) -> bool:
        if not any(finding.verdict is Verdict.MISSING_ISSUER for finding in path.findings):
            return False
        return self.find(path.chain[-1].issuer_id or b"") is not None

    def _build(self, certificate: Certificate, anchored: bool) -> Path:
        chain, ending = self._climb(certificate, self._anchors if anchored else set())
        path = Path(tuple(chain), findings=list(ending))
        path.start = max(window(member.validity)[0] for member in chain)
        path.end = min(window(member.validity)[1] for member in chain)
        issuer = None
        for member in reversed(chain):
            self._descend(path, member, issuer, ending)
            issuer = member
        for member in chain:
            path.findings += _structure_findings(member)
            if unreadable := _unreadable(member):
                path.findings.append(unreadable)
                path.readable = False
        if path.readable:
            path.findings += chain_findings(chain)
        return path

    def _climb(
        self, certificate: Certificate, anchors: set[bytes]
    ) -> tuple[list[Certificate], list[Finding]]:
        """The chain, and why it ends short of an anchor, if it does."""
        chain = [certificate]
        trusted = False
        while True:
            top = chain[-1]
            trusted = trusted or top.canonical in anchors
            # An implicit anchor has a key only with its issuer.
            if trusted and not top.implicit:
                return chain, []
            try:
                issuer_id = top.issuer_id
            except UnsupportedError as error:
                return chain, [
                    Finding(
                        Verdict.UNSUPPORTED_ALGORITHM, "unknown-extension", link(top), str(error)
                    )
                ]
            if issuer_id is None:
                detail = "it is self-signed, and is not among the trust anchors"
                return chain, [Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", link(top), detail)]
            if (issuer := self.find(issuer_id)) is None:
                detail = f"its issuer {issuer_id.hex()} was not given"
                return chain, [Finding(Verdict.MISSING_ISSUER, "issuer-known", link(top), detail)]
            if len(chain) >= _limits.CHAIN_LENGTH:
                detail = f"its chain is above the limit of {_limits.CHAIN_LENGTH} certificates"
                return chain, [Finding(Verdict.MALFORMED, "limit", link(certificate), detail)]
            chain.append(issuer)

    def _descend(
        self, path: Path, member: Certificate, issuer: Certificate | None, ending: list[Finding]
    ) -> None:
        """Moves `path.key` down from the issuer to `member`, and checks the signature between."""
        value = value_of(member)
        issuer_key, above = path.key, path.key_faults if issuer else ending
        path.key, path.key_faults = None, []
        try:
            if value["toBeSigned"]["verifyKeyIndicator"][0] != "reconstructionValue":
                path.key = member.public_key()
            elif issuer and issuer_key:
                path.key = reconstruct(member, issuer, issuer_key)
            else:
                path.key_faults = above or _faults(member, "it has no key of its own")
        except (InvalidKeyError, UnsupportedError) as error:
            path.key_faults = [_key_finding(member, error)]

        self_signed = value["issuer"][0] == "self"
        key = path.key if self_signed else issuer_key
        path.own_signature = []
        if "signature" not in value:
            path.own_signature = path.key_faults + _implicit_hash_findings(member)
        elif key is None:
            path.own_signature = path.key_faults if self_signed else above
        elif finding := check_signature(
            link(member), of_certificate(member), key, issuer, allow_rsa=self.allow_rsa
        ):
            path.own_signature = [finding]
        path.findings += path.key_faults + path.own_signature


def _faults(certificate: Certificate, detail: str) -> list[Finding]:
    return [Finding(Verdict.MALFORMED, "certificate-type", link(certificate), detail)]


def _implicit_hash_findings(certificate: Certificate) -> list[Finding]:
    """The issuer field lies outside toBeSigned, so nothing else would notice it change."""
    kind = value_of(certificate)["issuer"][0]
    if not certificate.implicit or kind in ("sha256AndDigest", "self"):
        return []
    detail = f"an implicit certificate under {kind} is not supported"
    return [Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", link(certificate), detail)]


def _key_finding(certificate: Certificate, error: Exception) -> Finding:
    if isinstance(error, InvalidKeyError):
        return Finding(Verdict.MALFORMED, "public-key", link(certificate), str(error))
    return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", link(certificate), str(error))


def _structure_findings(certificate: Certificate) -> Iterator[Finding]:
    for rule, detail in certificate_form.faults(value_of(certificate)):
        yield Finding(Verdict.MALFORMED, rule, link(certificate), detail)
    try:
        # An encryption key of an unknown kind does not stop a signature from being judged.
        with suppress(UnsupportedError):
            _ = certificate.encryption_key
    except InvalidKeyError as error:
        yield _key_finding(certificate, error)


def _unreadable(certificate: Certificate) -> Finding | None:
    value = value_of(certificate)
    if fault := certificate_form.size_fault(value["toBeSigned"]):
        return Finding(Verdict.MALFORMED, fault[0], link(certificate), fault[1])
    try:
        if value["type"] not in ("explicit", "implicit"):
            raise UnsupportedError(f"the certificate type {value['type']} is unknown")
        _ = certificate.id, certificate.region, certificate.app_permissions
        _ = certificate.issue_permissions, certificate.request_permissions
    except UnsupportedError as error:
        verdict = Verdict.UNSUPPORTED_ALGORITHM
        return Finding(verdict, "unknown-extension", link(certificate), str(error))
    return None
