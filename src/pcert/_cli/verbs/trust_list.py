import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, TypeVar

import click

from pcert._cli import console, key_loading, loading, options
from pcert._dot2.certificate import Certificate, Credential
from pcert._dot2dot1.elector_lists import MultiSignedCtl
from pcert._errors import ParameterError
from pcert._etsi.lists import CaRevocationList, Command, Link, TrustList, TrustListEntry, may_list
from pcert._storage.files import check_size, check_writable, write_file
from pcert._verify.verifier import Verifier

_ECTL = "pcert trust-list ectl --signer tlm.oer --key tlm.pem --root root.oer --out ectl.oer"
_CTL = "pcert trust-list ctl --signer root.oer --key root.pem --aa aa.oer --out ctl.oer"
_DELTA = (
    "pcert trust-list ctl --signer root.oer --key root.pem --delta --sequence 1 --delete aa.oer "
    "--out delta.oer"
)
_CRL = "pcert trust-list crl --signer root.oer --key root.pem --list aa.oer --out crl.oer"
_LINK = "pcert trust-list link --signer tlm.oer --key tlm.pem --new next.oer --out link.oer"
_ELECT = (
    "pcert trust-list elect --signer e1.oer --key e1.pem --signer e2.oer --key e2.pem "
    "--root root.oer --out ctl.oer"
)
_Command = TypeVar("_Command", bound=Callable[..., Any])
_WITH_URL = re.compile(r"(.+?)=([A-Za-z][A-Za-z0-9+.-]*://.*)")


def _files(
    flag: str, name: str, what: str, metavar: str = "FILE"
) -> Callable[[_Command], _Command]:
    return click.option(flag, name, multiple=True, metavar=metavar, help=f"{what} Repeatable.")


_output = options.together(options.at, options.out("Where the list goes."), options.force)
_signer = options.together(
    click.option("--signer", required=True, type=options.FILE, help="The signer's certificate."),
    click.option("--key", required=True, type=options.FILE, help="Its private key."),
)
_lifetime = click.option(
    "--valid-for", type=options.SPAN, default="90d", show_default=True, help="Until nextUpdate."
)
_trust_list = options.together(
    _files("--dc", "centres", "A distribution centre to add.", "URL"),
    click.option("--delta", is_flag=True, help="Change the list before this one."),
    _files("--delete", "deleted", "In a delta: a certificate or a DC.", "FILE|HASHEDID8|URL"),
    click.option("--sequence", type=click.IntRange(0, 255), help="Its number.  [default: 0]"),
    _lifetime,
    _output,
)


@click.group("trust-list", epilog=console.examples(_ECTL, _CTL, _ELECT))
def trust_list() -> None:
    """Make trust lists for a test bench: ETSI's, and IEEE's elector-signed CTL.

    A list that a verifier would refuse is made all the same, with a warning.
    """


@trust_list.command(epilog=console.examples(_ECTL))
@_signer
@_files("--root", "roots", "A root to add.")
@_files("--tlm", "tlms", "A TLM to add, such as the signer or its successor.", "FILE[=URL]")
@_trust_list
def ectl(roots: tuple[str, ...], tlms: tuple[str, ...], **common: Any) -> None:
    """Write the list of a trust list manager (TLM), which names roots."""
    _write_trust_list([*_entries("rca", roots), *_entries("tlm", tlms)], by_tlm=True, **common)


@trust_list.command(epilog=console.examples(_CTL, _DELTA))
@_signer
@_files("--ea", "eas", "An enrolment authority to add.", "FILE[=URL]")
@_files("--aa", "aas", "An authorization authority to add.", "FILE[=URL]")
@_trust_list
def ctl(eas: tuple[str, ...], aas: tuple[str, ...], **common: Any) -> None:
    """Write the list of an ETSI root, which names its CAs."""
    _write_trust_list([*_entries("ea", eas), *_entries("aa", aas)], by_tlm=False, **common)


@trust_list.command(epilog=console.examples(_CRL))
@_signer
@_files("--list", "listed", "A CA to revoke.", "FILE|HASHEDID8")
@_lifetime
@_output
def crl(
    signer: str,
    key: str,
    listed: tuple[str, ...],
    valid_for: timedelta,
    at: datetime,
    out: str,
    force: bool,
) -> None:
    """Write the CRL of an ETSI root. `pcert crl` writes those of IEEE 1609.2."""
    check_writable([out], force=force)
    root, due = key_loading.credential(signer, key), _due(at, valid_for)
    revoked = dict.fromkeys(identifier for name in listed for identifier in _identifiers(name))
    made = CaRevocationList.create(revoked, root, this_update=_second(at), next_update=due)
    _write(made.to_bytes(), [root], at, out, force)


@trust_list.command(epilog=console.examples(_LINK))
@_signer
@click.option("--new", required=True, type=options.FILE, help="The successor's certificate.")
@click.option("--new-key", type=options.FILE, help="A new root's key, to sign the link twice.")
@_output
def link(
    signer: str, key: str, new: str, new_key: str | None, at: datetime, out: str, force: bool
) -> None:
    """Write the link by which a TLM or an ETSI root names its successor."""
    check_writable([out], force=force)
    old = key_loading.credential(signer, key)
    by_tlm = "tlm" in may_list(old.certificate)
    if by_tlm and new_key:
        raise click.UsageError("--new-key is for a root: a TLM's link is signed once")
    signers = [old, key_loading.credential(new, new_key)] if new_key else [old]
    successor = signers[1].certificate if new_key else loading.certificate(new)
    made = Link.create(old, successor, by_tlm=by_tlm, at=_second(at))
    if new_key:
        made = made.countersign(signers[1], at=_second(at))
    _write(made.to_bytes(), signers, at, out, force)


@trust_list.command(epilog=console.examples(_ELECT))
@_files("--signer", "signers", "An elector who signs.")
@_files("--key", "keys", "The private key of each --signer, in the same order.")
@_files("--root", "roots", "A root to approve.")
@_files("--elector", "electors", "An elector for the next list; by default, the signers.")
@_files("--remove-root", "removed_roots", "A root to remove.")
@_files("--remove-elector", "removed_electors", "An elector to remove.")
@click.option("--quorum", type=click.IntRange(1), help="The signatures that the next list needs.")
@click.option(
    "--series",
    type=options.Typed("hex", options.hashed_id8),
    default="ffffffffffffff00",
    show_default=True,
    help="The ctlSeriesId.",
)
@click.option(
    "--sequence", type=click.IntRange(0, 65535), default=0, show_default=True, help="Its number."
)
@_output
def elect(
    signers: tuple[str, ...],
    keys: tuple[str, ...],
    roots: tuple[str, ...],
    electors: tuple[str, ...],
    removed_roots: tuple[str, ...],
    removed_electors: tuple[str, ...],
    quorum: int | None,
    series: bytes,
    sequence: int,
    at: datetime,
    out: str,
    force: bool,
) -> None:
    """Write an IEEE 1609.2.1 MultiSignedCtl, in which electors approve roots."""
    if not signers or len(signers) != len(keys):
        raise click.UsageError("give at least one --signer, and one --key for each")
    check_writable([out], force=force)
    voters = list(map(key_loading.credential, signers, keys))
    leaving = _certificates(removed_electors)
    staying = (voter.certificate for voter in voters if voter.certificate not in leaving)
    approved = _certificates(electors) or list(dict.fromkeys(staying))
    if (quorum or 1) > len(approved):
        console.warn(f"no list can follow this one: it approves {len(approved)} elector(s)")
    made = MultiSignedCtl.create(
        voters,
        series_id=series,
        sequence_number=sequence,
        effective_date=at,
        electors=approved,
        roots=[_expecting_issuer(root, None) for root in _certificates(roots)],
        removed_electors=leaving,
        removed_roots=_certificates(removed_roots),
        quorum=quorum,
    )
    _write(made.to_message(), voters, at, out, force)


def _write_trust_list(
    entries: Sequence[TrustListEntry],
    *,
    by_tlm: bool,
    signer: str,
    key: str,
    centres: Sequence[str],
    delta: bool,
    deleted: Sequence[str],
    sequence: int | None,
    valid_for: timedelta,
    at: datetime,
    out: str,
    force: bool,
) -> None:
    if deleted and not delta:
        raise click.UsageError("--delete needs --delta: a full list leaves the entry out")
    if delta and sequence is None:
        raise click.UsageError("--delta needs --sequence: one more than that of the list before")
    check_writable([out], force=force)
    lister = key_loading.credential(signer, key)
    for certificate in filter(None, (entry.certificate for entry in entries)):
        _expecting_issuer(certificate, None if by_tlm else lister.certificate)
    roots = [entry.certificate for entry in entries if entry.kind == "rca" and entry.certificate]
    served = tuple(root.hashed_id8 for root in roots or [lister.certificate])
    commands: list[Command] = []
    for name in deleted:
        commands += [name] if "://" in name else _identifiers(name)
    commands += [*entries, *(TrustListEntry("dc", url=url, serves=served) for url in centres)]
    made = TrustList.create(
        commands,
        lister,
        by_tlm=by_tlm,
        sequence=sequence or 0,
        generation_time=_second(at),
        next_update=_due(at, valid_for),
        full=not delta,
    )
    _write(made.to_bytes(), [lister], at, out, force)


def _write(data: bytes, signers: Sequence[Credential], at: datetime, out: str, force: bool) -> None:
    verifier = Verifier(trust=[signer.certificate for signer in signers])
    for finding in verifier.check(check_size(data), at=at).findings:
        console.warn(f"a verifier will refuse this list: {finding}")
    write_file(out, data, force=force)


def _entries(kind: str, names: Iterable[str]) -> Iterator[TrustListEntry]:
    for name in names:
        split = _WITH_URL.fullmatch(name) if kind != "rca" else None
        file, url = (split[1], split[2]) if split else (name, None)
        for certificate in _certificates([file]):
            yield TrustListEntry(kind, certificate, url, url if kind == "ea" else None)


def _certificates(names: Iterable[str]) -> list[Certificate]:
    return loading.certificates(names, bare=True)


def _identifiers(name: str) -> list[bytes]:
    if re.fullmatch(r"[0-9A-Fa-f]{16}", name):
        return [bytes.fromhex(name)]
    return [certificate.hashed_id8 for certificate in _certificates([name])]


def _expecting_issuer(certificate: Certificate, issuer: Certificate | None) -> Certificate:
    if certificate.issuer_id != (issuer and issuer.hashed_id8):
        wanted = f"issued by {issuer}" if issuer else "self-signed"
        console.warn(f"the list will give {certificate} no trust: it is not {wanted}")
    return certificate


def _second(moment: datetime) -> datetime:
    """So that a verifier whose clock counts seconds does not find the list dated ahead."""
    return moment.replace(microsecond=0)


def _due(at: datetime, lifetime: timedelta) -> datetime:
    try:
        return at + lifetime
    except OverflowError:
        raise ParameterError("--valid-for reaches beyond the year 9999") from None
