import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial

import click

from pcert._asn1 import decode
from pcert._cli import console, loading, options, passphrases
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import DecodeError
from pcert._inputs.objects import CERTIFICATE, SPDU, Item
from pcert._inputs.sources import read_items
from pcert._render.escape import escape
from pcert._storage.files import is_rereadable, read_file
from pcert._storage.keyfiles import read_public_key
from pcert._verify.message_rules import INPUT
from pcert._verify.verdicts import Report, Verdict
from pcert._verify.verifier import Verifier, unreadable


@click.command(
    epilog=console.examples(
        "pcert verify demo/certs --trust demo/pki/root.oer --chain demo/pki",
        "pcert verify message.oer --trust root.oer --chain cas --crl crl.oer --at 2027-01-06",
        "pcert verify --signature-only capture.pcap",
    )
)
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option("--trust", multiple=True, type=options.FILE, metavar="FILE|DIR", help="Anchors.")
@options.chain
@click.option("--crl", multiple=True, type=options.FILE, metavar="FILE", help="Revocation lists.")
@click.option("--at", type=options.TIME, default=options.now, help="The time.  [default: now]")
@click.option("--signature-only", is_flag=True, help="Check the object's own signature alone.")
@click.option("--allow-broken-rsa", is_flag=True, help="Accept signatures of RSA butterfly keys.")
@click.option("--key", multiple=True, type=options.FILE, help="A key for what `self` signs.")
@click.option("--detached", type=options.FILE, help="A payload that the message does not carry.")
@click.option(
    "--format", "form", type=click.Choice(["text", "json"]), default="text", show_default=True
)
def verify(
    files: tuple[str, ...],
    trust: tuple[str, ...],
    chain: tuple[str, ...],
    crl: tuple[str, ...],
    at: datetime,
    signature_only: bool,
    allow_broken_rsa: bool,
    key: tuple[str, ...],
    detached: str | None,
    form: str,
) -> None:
    """Verify certificates, signed messages, requests and CRLs, and say why one fails.

    The chain is built from --trust, --chain and the certificates among FILE, in any order.
    """
    if signature_only and crl:
        raise click.UsageError("--signature-only cannot be combined with --crl")
    verifier = Verifier(
        trust=loading.certificates(trust, bare=True),
        chain=[*loading.certificates(chain), *([] if signature_only else _certificates_in(files))],
        crls=loading.crls(crl),
        signer_keys=[read_public_key(name, passphrases.for_reading) for name in key],
        allow_broken_rsa=allow_broken_rsa,
    )
    payload = None if detached is None else read_file(detached)
    check = verifier.check_signature if signature_only else partial(verifier.check, at=at)

    def judge(item: Item) -> Report:
        if item.error or item.type_name not in (CERTIFICATE, SPDU):
            detail = str(item.error or f"a bare {item.type_name} is not what pcert verifies")
            return unreadable(detail)
        return check(item.data, detached=payload)

    status, noted = 0, set[str]()
    for item, report in _in_order(loading.items(files), judge):
        if form == "json":
            console.out(json.dumps(_document(item.source, report, signature_only)))
        else:
            _print(item.source, report, signature_only, noted)
        if not report.valid:
            was_read = report.findings[0].subject != INPUT
            status = max(status, console.FAILED if was_read else console.UNREADABLE)
    raise SystemExit(status)


def _certificates_in(names: Iterable[str]) -> Iterator[Certificate]:
    for item in read_items(filter(is_rereadable, names), captures=False):
        if item.type_name == CERTIFICATE:
            with suppress(DecodeError):
                yield unchecked(decode(item.data, CERTIFICATE))


def _in_order(
    items: Iterable[Item], judge: Callable[[Item], Report]
) -> Iterator[tuple[Item, Report]]:
    """A later message can prove an implicit certificate, so from one of those on, output waits."""
    held: list[tuple[Item, Report]] = []
    for item in items:
        report = judge(item)
        if held or report.verdict is Verdict.UNPROVEN:
            held.append((item, report))
        else:
            yield item, report
    for item, report in held:
        yield item, judge(item) if report.verdict is Verdict.UNPROVEN else report


def _document(source: str, report: Report, signature_only: bool) -> dict[str, object]:
    return {
        "source": source,
        "valid": report.valid,
        "reason": report.reason + " (signature only)" * signature_only,
        "verdict": report.verdict.value,
        "signatureOnly": signature_only,
        "findings": [vars(finding) for finding in report.findings],
        "chain": [member.hashed_id8.hex() for member in report.chain],
        "notes": report.notes,
    }


def _print(source: str, report: Report, signature_only: bool, noted: set[str]) -> None:
    verdict = console.coloured(report.verdict.value, "green" if report.valid else "red")
    scope = " (signature only)" if signature_only else ""
    console.out(f"{escape(source)}: {verdict}{scope}")
    for finding in report.findings:
        console.out(escape("  " + str(finding).removeprefix(f"{report.verdict}: ")))
    if not report.valid and len(report.chain) > 1:
        console.out(escape(f"  chain: {' <- '.join(map(str, report.chain))}"))
    for note in report.notes:
        if report.valid and note not in noted:
            noted.add(note)
            console.out(escape(f"  note: {note}"))
