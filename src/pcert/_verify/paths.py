"""Builds a certificate's path to a trust anchor, and judges what does not depend on the time."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from pcert import _limits
from pcert._dot2 import certificate_form
from pcert._dot2.certificate import (
    Certificate,
    form_faults,
    issuer_form,
    reconstruct,
    signature_of,
    type_of,
)
from pcert._dot2.keys import PublicKey
from pcert._dot2.regions import Region
from pcert._dot2.time import window
from pcert._dot2.unsigned import key_form
from pcert._errors import InvalidKeyError, UnsupportedError
from pcert._verify.chain_rules import chain_findings, effective_region
from pcert._verify.known import KnownCertificates
from pcert._verify.recent import REMEMBERED, Recent
from pcert._verify.region_form import region_fault
from pcert._verify.revocation import Lineage, Standing
from pcert._verify.signature_rules import SignerKey, certificate_fault, misnaming
from pcert._verify.verdicts import Finding, Verdict, link, unknown_extension

_Entry = TypeVar("_Entry")


def remember(cache: dict[bytes, _Entry], key: bytes, entry: _Entry) -> _Entry:
    """Keeps the newest entries only, so that an endless capture takes bounded memory."""
    if key not in cache and len(cache) >= REMEMBERED:
        del cache[next(iter(cache))]
    cache[key] = entry
    return entry


@dataclass
class Path:
    chain: tuple[Certificate, ...]
    lineage: Lineage
    awaits: bytes | None  # the unknown issuer at the top of the lineage
    missing: bytes | None  # the same, if the chain needs it
    key: SignerKey | None = None  # of the first certificate
    key_faults: list[Finding] = field(default_factory=list)  # why there is no key
    own_signature: list[Finding] = field(default_factory=list)  # the first certificate's
    findings: list[Finding] = field(default_factory=list)  # all of them, the above included
    readable: bool = True  # every typed property of every link can be used
    start: int = 0
    end: int = 0
    standing: Standing | None = None  # once the CRLs have been asked

    # What every message of this signer is held against. They need a readable path.

    @cached_property
    def psids(self) -> tuple[int, ...]:
        return tuple(permission.psid for permission in self.chain[0].app_permissions)

    @cached_property
    def window(self) -> tuple[int, int]:
        return window(self.chain[0].validity)

    @cached_property
    def bound(self) -> tuple[Region, Certificate] | None:
        return effective_region(self.chain)

    @cached_property
    def bound_is_valid(self) -> bool:
        return self.bound is None or not region_fault(self.bound[0])


class PathBuilder:
    def __init__(
        self, anchors: Iterable[Certificate], others: Iterable[Certificate], *, allow_rsa: bool
    ) -> None:
        self.anchors, self.allow_rsa = list(anchors), allow_rsa
        self.known = KnownCertificates([*others, *self.anchors])
        self._anchors = {anchor.canonical for anchor in self.anchors}
        self.forget()

    def forget(self) -> None:
        self._paths: dict[bool, Recent[bytes, Path]] = {True: Recent(), False: Recent()}

    def path(self, certificate: Certificate, *, anchored: bool = True) -> Path:
        """A path that is not `anchored` climbs past the anchors, whose signatures then count."""
        paths = self._paths[anchored]
        path = paths.get(certificate.encoded)
        if path is None or (path.awaits and self.known.find(path.awaits)):
            path = paths.put(certificate.encoded, self._build(certificate, anchored))
        return path

    def _build(self, certificate: Certificate, anchored: bool) -> Path:
        lineage, awaits, ending = self._climb(certificate)
        chain = _up_to_anchor(lineage, self._anchors) if anchored else None
        if chain:
            path, ending = Path(chain, lineage, awaits, None), []
        else:
            chain = lineage
            path = Path(chain, lineage, awaits, awaits, findings=list(ending))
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

    def _climb(self, certificate: Certificate) -> tuple[Lineage, bytes | None, list[Finding]]:
        """Every known ancestor, the one that is unknown, and why the top would give no trust."""
        lineage, awaits = [certificate], None
        while True:
            top = lineage[-1]
            try:
                issuer_id = top.issuer_id
            except UnsupportedError as error:
                ending = unknown_extension(link(top), error)
                break
            if issuer_id is None:
                detail = "it is self-signed, and is not among the trust anchors"
                ending = Finding(Verdict.UNTRUSTED_ROOT, "trust-anchor", link(top), detail)
                break
            if (issuer := self.known.find(issuer_id)) is None:
                awaits, detail = issuer_id, f"its issuer {issuer_id.hex()} was not given"
                ending = Finding(Verdict.MISSING_ISSUER, "issuer-known", link(top), detail)
                break
            if len(lineage) >= _limits.CHAIN_LENGTH:
                detail = f"its chain is above the limit of {_limits.CHAIN_LENGTH} certificates"
                ending = Finding(Verdict.MALFORMED, "limit", link(certificate), detail)
                break
            lineage.append(issuer)
        return tuple(lineage), awaits, [ending]

    def _descend(
        self, path: Path, member: Certificate, issuer: Certificate | None, ending: list[Finding]
    ) -> None:
        """Moves `path.key` down from the issuer to `member`, and checks the signature between."""
        issuer_key, above = path.key, path.key_faults if issuer else ending
        key: PublicKey | None = None
        path.key_faults = []
        try:
            if key_form(member.to_be_signed) != "reconstructionValue":
                key = member.public_key()
            elif issuer and issuer_key:
                key = reconstruct(member, issuer, issuer_key.key)
            else:
                path.key_faults = above or _faults(member, "it has no key of its own")
        except (InvalidKeyError, UnsupportedError) as error:
            path.key_faults = [_key_finding(member, error)]
        path.key = SignerKey(key, member, issuer, allow_rsa=self.allow_rsa) if key else None

        if issuer_form(member) == "self":
            issuer_key = SignerKey(key, allow_rsa=self.allow_rsa) if key else None
            above = path.key_faults
        path.own_signature = []
        if (signature := signature_of(member)) is None:
            path.own_signature = path.key_faults + _implicit_hash_findings(member)
        elif issuer_key is None:
            path.own_signature = above
        elif finding := certificate_fault(member, signature, issuer_key):
            path.own_signature = [finding]
        if issuer and (misnamed := misnaming(link(member), "issuer", member.issuer_id, issuer)):
            path.own_signature = [*path.own_signature, misnamed]
        path.findings += path.key_faults + path.own_signature


def _up_to_anchor(lineage: Lineage, anchors: set[bytes]) -> tuple[Certificate, ...] | None:
    trusted = False
    for length, member in enumerate(lineage, start=1):
        trusted = trusted or member.canonical in anchors
        # An implicit anchor has a key only with its issuer.
        if trusted and not member.implicit:
            return lineage[:length]
    return None


def _faults(certificate: Certificate, detail: str) -> list[Finding]:
    return [Finding(Verdict.MALFORMED, "certificate-type", link(certificate), detail)]


def _implicit_hash_findings(certificate: Certificate) -> list[Finding]:
    """The issuer field lies outside toBeSigned, so nothing else would notice it change."""
    kind = issuer_form(certificate)
    if not certificate.implicit or kind in ("sha256AndDigest", "self"):
        return []
    detail = f"an implicit certificate under {kind} is not supported"
    return [Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", link(certificate), detail)]


def _key_finding(certificate: Certificate, error: Exception) -> Finding:
    if isinstance(error, InvalidKeyError):
        return Finding(Verdict.MALFORMED, "public-key", link(certificate), str(error))
    return Finding(Verdict.UNSUPPORTED_ALGORITHM, "algorithm", link(certificate), str(error))


def _structure_findings(certificate: Certificate) -> Iterator[Finding]:
    for rule, detail in form_faults(certificate):
        yield Finding(Verdict.MALFORMED, rule, link(certificate), detail)
    try:
        # An encryption key of an unknown kind does not stop a signature from being judged.
        with suppress(UnsupportedError):
            _ = certificate.encryption_key
    except InvalidKeyError as error:
        yield _key_finding(certificate, error)


def _unreadable(certificate: Certificate) -> Finding | None:
    if fault := certificate_form.excess(certificate.to_be_signed):
        rule, detail = fault
        return Finding(Verdict.MALFORMED, rule, link(certificate), detail)
    try:
        if (kind := type_of(certificate)) not in ("explicit", "implicit"):
            raise UnsupportedError(f"the certificate type {kind} is unknown")
        _ = certificate.issuer_id, certificate.id, certificate.region, certificate.app_permissions
        _ = certificate.issue_permissions, certificate.request_permissions
    except UnsupportedError as error:
        return unknown_extension(link(certificate), error)
    return None
