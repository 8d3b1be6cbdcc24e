"""The certificate management messages of IEEE 1609.2.1: the electors' list, and what carries it."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._crypto.hashing import digest
from pcert._crypto.randomness import SYSTEM, Randomness
from pcert._dot2.certificate import (
    Certificate,
    Credential,
    both_forms,
    identifier_hash,
    unchecked,
    value_of,
)
from pcert._dot2.messages import Spdu
from pcert._dot2dot1.pdu import ScmsMessage, signed, unsecured
from pcert._errors import ParameterError, UnsupportedError
from pcert._typed.fields import wire
from pcert._typed.structure import Structure

FULL_IEEE_CTL = 1


class FullIeeeTbsCtl(Structure):
    """What electors sign. It names certificates by hash, and `quorum` is for the next list."""

    series_id: bytes = wire("ctlSeriesId")
    sequence_number: int
    effective_date: datetime
    elector_approve: Sequence[bytes] = ()
    elector_remove: Sequence[bytes] = ()
    root_ca_approve: Sequence[bytes] = ()
    root_ca_remove: Sequence[bytes] = ()
    quorum: int | None = None


class ToBeSignedCtlSignature(ScmsMessage, on="cert", name="tbsCtlSignature"):
    """One elector's statement about a list."""

    series_id: bytes = wire("ctlSeriesId")
    ctl_type: int = FULL_IEEE_CTL
    sequence_number: int
    tbs_ctl_hash: bytes


class _UnsecuredFile(ScmsMessage, on="cert"):
    def to_message(self) -> bytes:
        """The file that is published: unsecured data, since its parts are signed."""
        return unsecured(self).to_bytes()


class MultiSignedCtl(_UnsecuredFile, on="cert"):
    """A certificate trust list with the electors' signatures. Having one verifies nothing."""

    type: int = FULL_IEEE_CTL
    tbs_ctl: bytes
    unsigned: bytes
    signatures: Sequence[Spdu]

    @classmethod
    @checked
    def create(
        cls,
        signers: Iterable[Credential],
        *,
        series_id: bytes,
        sequence_number: int,
        effective_date: datetime,
        electors: Sequence[Certificate],
        roots: Sequence[Certificate],
        removed_electors: Sequence[Certificate] = (),
        removed_roots: Sequence[Certificate] = (),
        quorum: int | None = None,
        randomness: Randomness = SYSTEM,
    ) -> "MultiSignedCtl":
        """A list that approves `electors` and `roots`, and carries their certificates."""
        contents = FullIeeeTbsCtl(
            series_id=series_id,
            sequence_number=sequence_number,
            effective_date=effective_date,
            elector_approve=list(map(elector_entry, electors)),
            elector_remove=list(map(elector_entry, removed_electors)),
            root_ca_approve=list(map(root_entry, roots)),
            root_ca_remove=list(map(root_entry, removed_roots)),
            quorum=quorum,
        )
        signatures = [signed(statement(contents), signer, randomness) for signer in signers]
        if not signatures:
            raise ParameterError("a list needs the signature of at least one elector")
        carried = list(map(value_of, [*electors, *roots]))
        return cls(
            tbs_ctl=contents.to_bytes(),
            unsigned=KEEPING.encode(carried, "SequenceOfCertificate"),
            signatures=signatures,
        )

    @cached_property
    def contents(self) -> FullIeeeTbsCtl:
        """The part that is signed."""
        return FullIeeeTbsCtl.from_bytes(self._of_known_type(self.tbs_ctl))

    @cached_property
    def certificates(self) -> tuple[Certificate, ...]:
        """Those that it carries. No signature covers them, so only an approved one counts."""
        data = self._of_known_type(self.unsigned)
        return tuple(map(unchecked, KEEPING.decode(data, "SequenceOfCertificate")))

    def __str__(self) -> str:
        if self.type != FULL_IEEE_CTL:
            return f"a CTL of type {self.type}"
        return f"CTL {self.contents.sequence_number} of series {self.contents.series_id.hex()}"

    def _of_known_type(self, data: bytes) -> bytes:
        if self.type != FULL_IEEE_CTL:
            raise UnsupportedError(f"the CTL has the unknown type {self.type}")
        return data


class CertificateChain(_UnsecuredFile, on="cert"):
    """A chain file. `home_ctl` is a whole MultiSignedCtl message, and no trust anchor."""

    home_ctl: Spdu
    others: Sequence[Certificate] = ()


class CompositeCrl(_UnsecuredFile, on="cert"):
    """Every CRL that a device needs. `home_ctl` is a whole MultiSignedCtl message."""

    crl: Sequence[Spdu] = ()
    home_ctl: Spdu


class CrlInfoStatus(Structure):
    """The newest CRL of one series."""

    craca_id: bytes
    series: int
    issue_date: datetime


class CtlInfoStatus(Structure):
    """The newest list of one series."""

    series_id: bytes = wire("ctlSeriesId")
    sequence_number: int
    last_update: datetime


class MaInfoStatus(Structure):
    """When the certificate of a misbehavior authority last changed."""

    psids: Sequence[int]
    updated: datetime


class CertificateManagementInfoStatus(ScmsMessage, on="cert", name="infoStatus"):
    """When each public file last changed. `ca_ccf` is for the chain file."""

    crl: Sequence[CrlInfoStatus] = ()
    ctl: Sequence[CtlInfoStatus] = ()
    ca_ccf: datetime
    ma: Sequence[MaInfoStatus] = ()
    ra: datetime | None = None


def elector_entry(certificate: Certificate) -> bytes:
    return digest("sha384", certificate.canonical)


def root_entry(certificate: Certificate) -> bytes:
    return digest(identifier_hash(certificate), certificate.canonical)[-32:]


def approves_elector(ctl: MultiSignedCtl, elector: Certificate) -> bool:
    contents = ctl.contents
    return _is_in(elector, contents.elector_approve) and not _is_in(
        elector, contents.elector_remove
    )


def approves_root(ctl: MultiSignedCtl, root: Certificate) -> bool:
    contents = ctl.contents
    return _is_in(root, contents.root_ca_approve) and not _is_in(root, contents.root_ca_remove)


def names_root(ctl: MultiSignedCtl, root: Certificate) -> bool:
    return _is_in(root, (*ctl.contents.root_ca_approve, *ctl.contents.root_ca_remove))


def _is_in(certificate: Certificate, entries: Iterable[bytes]) -> bool:
    """Producers differ in the hash, and in the form that they hash. Each binds the same key."""
    forms = {certificate.encoded, *(form.canonical for form in both_forms(certificate))}
    hashes = [digest(name, form) for name in ("sha256", "sha384") for form in forms]
    return any(whole.endswith(entry) for entry in entries for whole in hashes)


def statement(contents: FullIeeeTbsCtl) -> ToBeSignedCtlSignature:
    """What each elector must sign for this list."""
    return ToBeSignedCtlSignature(
        series_id=contents.series_id,
        sequence_number=contents.sequence_number,
        tbs_ctl_hash=digest("sha384", contents.to_bytes()),
    )
