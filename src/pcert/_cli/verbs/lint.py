from collections.abc import Iterable
from contextlib import suppress

import click

from pcert._asn1 import KEEPING
from pcert._cli import console, loading, options
from pcert._dot2.certificate import Certificate, shared
from pcert._dot2.messages import SignedMessage
from pcert._errors import ConstraintError, InputError
from pcert._inputs.items import SPDU
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._lint.findings import PROFILES, LintFinding, lint_one, lint_set
from pcert._render.escape import escape
from pcert._typed.structure import from_value

_NAMED = 3


@click.command(
    epilog=console.examples(
        "pcert lint certificate.oer", "pcert lint demo/certs", "pcert lint --profile etsi cams.pcap"
    )
)
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE|DIR...")
@click.option(
    "--profile", type=click.Choice(PROFILES), help="Also apply the profiles of ETSI TS 103 097."
)
def lint(files: tuple[str, ...], profile: str | None) -> None:
    """Report departures from the standard, and what links pseudonyms. Exits 1 on a finding."""
    sources: dict[Certificate | SignedMessage, str] = {}
    status = count = messages = 0

    def report(where: str, findings: Iterable[LintFinding], origin: str | None = None) -> None:
        nonlocal count
        for finding in findings:
            count += 1
            if origin is None or repeats.is_new(origin, str(finding)):
                console.out(escape(f"{where}: {finding}"))

    with loading.Repeats() as repeats:
        for item in loading.items(files):
            if item.error or not item.type_name:
                status = console.fail(item.error or InputError("it is empty"), item.source)
                continue
            reading = item.reading or KEEPING.inspect(item.data, item.type_name)
            departures = (LintFinding("non-canonical", str(d), ()) for d in reading.departures)
            report(item.source, departures, item.origin)
            for certificate in map(shared, enclosed_certificates(reading.value)):
                if certificate not in sources:
                    sources[certificate] = item.source
                    where = f"{item.source} ({certificate.hashed_id8.hex()})"
                    report(where, lint_one(certificate, profile))
            if profile and item.type_name == SPDU:
                with suppress(ConstraintError):  # it is not signed
                    message = from_value(SignedMessage, reading.value)
                    messages += 1
                    report(item.source, lint_one(message, profile), item.origin)
    for finding in lint_set(known for known in sources if isinstance(known, Certificate)):
        names = [sources[subject] for subject in finding.subjects[:_NAMED]]
        report(", ".join(names) + ", ..." * (len(finding.subjects) > _NAMED), [finding])
    if not sources and not messages and not status:
        raise InputError("the input holds no certificate")
    also = f"{messages} message(s), " if profile else ""
    console.out(f"{len(sources)} certificate(s), {also}{count} finding(s)")
    raise SystemExit(status or (console.FAILED if count else 0))
