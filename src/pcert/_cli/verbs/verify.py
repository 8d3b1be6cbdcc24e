import json
import os
import stat
import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path

import click

from pcert._cli import console, list_loading, loading, options, passphrases
from pcert._cli.notation_time import parse_time
from pcert._cli.verdict_lines import VerdictLines
from pcert._dot2.certificate import Certificate
from pcert._dot2.time import from_time64
from pcert._errors import ParameterError
from pcert._inputs.items import Kind
from pcert._inputs.sources import read_pieces, total_size
from pcert._recordings.checking import ItemChecker
from pcert._recordings.outcomes import Outcome
from pcert._recordings.recording import outcomes_of
from pcert._recordings.summary import Counts, Summary
from pcert._render.summary import advice, counts_line, remarks, summary_document, summary_lines
from pcert._render.verdicts import JSON_VERDICTS
from pcert._storage.files import STANDARD_STREAM, read_file
from pcert._storage.keyfiles import read_public_keys
from pcert._verify.clocks import TimeSource, timing
from pcert._verify.verifier import Verifier, evidence_of

_NOT_WITH_SIGNATURE_ONLY = ("crl", "require_crl", "trust_list", "quorum", "waive")


def _time_or_clock(text: str) -> datetime | TimeSource:
    if (word := text.strip().lower()) in tuple(TimeSource):
        return TimeSource(word)
    try:
        return parse_time(text)
    except ParameterError as error:
        raise ParameterError(f"{error}; --at also takes `capture` and `generation`") from None


@click.command(
    epilog=console.examples(
        "pcert verify demo/certs --pki demo/pki",
        "pcert verify message.oer --trust root.oer --chain cas --crl crl.oer --at 2027-01-06",
        "pcert verify drive.pcap --trust root.oer --chain cas --at capture --summary",
        "pcert verify --signature-only capture.pcap",
    )
)
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE...")
@click.option(
    "--trust",
    multiple=True,
    type=options.FILE,
    metavar="FILE|DIR",
    help="Anchors, or a trust list that you vouch for.",
)
@click.option(
    "--trust-list",
    multiple=True,
    type=options.FILE,
    metavar="FILE",
    help="An ETSI or IEEE trust list, which must verify against --trust. Repeatable.",
)
@click.option(
    "--quorum",
    type=click.IntRange(min=1),
    metavar="N",
    help="Electors who must sign the first IEEE list.  [default: all in --trust]",
)
@options.chain
@click.option(
    "--pki",
    type=options.FOLDER,
    metavar="DIR",
    help="A PKI folder: trust its root, and take its chain and current revocations.",
)
@click.option("--crl", multiple=True, type=options.FILE, metavar="FILE", help="Revocation lists.")
@click.option(
    "--require-crl", is_flag=True, help="Leave a chain undecided unless current CRLs cover it."
)
@click.option(
    "--at",
    type=options.Typed("time", _time_or_clock),
    metavar="TIME|capture|generation",
    help="The time; or each frame's timestamp; or each message's generationTime.  [default: now]",
)
@click.option("--waive", multiple=True, metavar="RULE", help="Let a broken rule pass. Repeatable.")
@click.option("--signature-only", is_flag=True, help="Check the object's own signature alone.")
@click.option("--allow-broken-rsa", is_flag=True, help="Accept signatures of RSA butterfly keys.")
@click.option("--key", multiple=True, type=options.FILE, help="A key for what `self` signs.")
@click.option("--detached", type=options.FILE, help="A payload that the message does not carry.")
@click.option("--summary", is_flag=True, help="Counts and signers, in place of each item.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json", "html"], case_sensitive=False),
    default="text",
    show_default=True,
    help="html draws each chain on a page.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, 256),
    help="Processes.  [default: for a large file, one for each core, up to 8]",
)
def verify(
    files: tuple[str, ...],
    trust: tuple[str, ...],
    trust_list: tuple[str, ...],
    quorum: int | None,
    chain: tuple[str, ...],
    pki: Path | None,
    crl: tuple[str, ...],
    require_crl: bool,
    at: datetime | TimeSource | None,
    waive: tuple[str, ...],
    signature_only: bool,
    allow_broken_rsa: bool,
    key: tuple[str, ...],
    detached: str | None,
    summary: bool,
    form: str,
    jobs: int | None,
) -> None:
    """Verify certificates, signed messages, requests, CRLs and recordings, and say why one fails.

    The chain is built from --trust, --chain and the certificates among FILE, in any order.
    """
    if signature_only and (flags := options.typed_by_user(*_NOT_WITH_SIGNATURE_ONLY)):
        raise click.UsageError(f"--signature-only cannot be combined with {flags[0]}")
    roots, authorities, revoked = _of_pki(pki, signature_only) if pki else ([], [], [])
    anchors, others = list_loading.trust(trust), loading.certificates(chain)
    crls = list_loading.crls(crl, trust_list)
    verifier = Verifier(
        trust=[*anchors, *roots],
        chain=[*others, *authorities],
        crls=[*crls, *revoked],
        signer_keys=[k for name in key for k in read_public_keys(name, passphrases.for_reading)],
        allow_broken_rsa=allow_broken_rsa,
        waive=waive,
        trust_lists=list_loading.trust_lists(trust_list, crls),
        quorum=quorum,
        require_crl=require_crl,
    )
    now = options.now()
    when = None if signature_only else timing(at or now, now=now)
    payload = None if detached is None else read_file(detached)
    checker = ItemChecker(evidence_of(verifier), when, payload)
    counts = (Summary if summary or form == "html" else Counts)(when, at_default=at is None)
    piped = any(map(_is_pipe, files))
    with (
        console.reading("verifying", partial(total_size, files)) as progress,
        closing(
            outcomes_of(read_pieces(files, progress=progress), checker, jobs=jobs, piped=piped)
        ) as run,
    ):
        outcomes = counts.counting(run)
        if not isinstance(counts, Summary):
            as_json = form == "json"
            VerdictLines(as_json=as_json, signature_only=signature_only, at_once=piped).print(
                outcomes
            )
        elif form == "html":
            console.out(_page(outcomes, counts, files))
            for remark in remarks(counts):
                console.note(remark)
        else:
            _print_summary(outcomes, counts, as_json=form == "json")
    for sentence in (*advice(counts), *_unused_broadcasts(counts, trust_list, crl)):
        console.note(f"hint: {sentence}")
    if not summary or form == "html":
        console.note(counts_line(counts))
    if not counts.all_read:
        raise SystemExit(console.UNREADABLE)
    if detached is not None and counts.valid and not counts.any_signed_message:
        raise click.UsageError("--detached needs a signed message, and the input holds none")
    raise SystemExit(0 if counts.valid else console.FAILED)


def _of_pki(
    folder: Path, signature_only: bool
) -> tuple[list[Certificate], list[Certificate], list[bytes]]:
    """Its root, all its authorities, and CRLs of what it has revoked."""
    from pcert._storage.pki import PkiFolder, revocations

    with PkiFolder(folder, passphrase=passphrases.for_reading) as pki:
        certificates = pki.directory.certificates
        crls = [] if signature_only else revocations(pki)
    return [certificates["root"]], list(certificates.values()), crls


def _unused_broadcasts(
    counts: Counts, lists: Container[str], crls: Container[str]
) -> Iterator[str]:
    """Anyone can broadcast, so a list among the items is applied only on request."""
    for capture, is_list in counts.broadcasts if counts.timing else ():
        if capture not in (lists if is_list else crls):
            kind, flag = ("trust list", "--trust-list") if is_list else ("CRL", "--crl")
            yield f"{capture} holds a {kind}, which is applied only if you add {flag} {capture}"


def _is_pipe(name: str) -> bool:
    try:
        mode = (
            os.fstat(sys.stdin.fileno()) if name == STANDARD_STREAM else Path(name).stat()
        ).st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def _print_summary(outcomes: Iterable[Outcome], summary: Summary, *, as_json: bool) -> None:
    for _ in outcomes:
        pass
    lines = (
        [json.dumps(summary_document(summary, JSON_VERDICTS))]
        if as_json
        else summary_lines(summary)
    )
    console.out("\n".join(lines))


def _page(outcomes: Iterable[Outcome], summary: Summary, files: Iterable[str]) -> str:
    from pcert._render.verify_page import Check, verify_page

    def checks() -> Iterator[Check]:
        for outcome in outcomes:
            if outcome.report is not None and outcome.kind is not Kind.UNREADABLE:
                at, time = (
                    None if t is None else from_time64(t) for t in (outcome.at, outcome.time)
                )
                yield Check(
                    outcome.source,
                    outcome.report,
                    at,
                    time,
                    outcome.signer,
                    outcome.psid,
                    outcome.verdict,
                )

    return verify_page(
        checks(),
        title=" ".join(files),
        summary=partial(summary_document, summary, {}),
        signature_only=summary.timing is None,
    )
