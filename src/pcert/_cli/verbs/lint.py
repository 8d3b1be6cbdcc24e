import click

from pcert._asn1 import CODEC
from pcert._cli import console, loading, options
from pcert._dot2.certificate import Certificate, unchecked
from pcert._errors import InputError
from pcert._inputs.payloads import enclosed_certificates
from pcert._render.escape import escape
from pcert._verify.lint import lint_certificate, lint_set

_NAMED = 3


@click.command(epilog=console.examples("pcert lint certificate.oer", "pcert lint demo/certs"))
@click.argument("files", nargs=-1, required=True, type=options.FILE, metavar="FILE|DIR...")
def lint(files: tuple[str, ...]) -> None:
    """Report departures from the standard, and what links pseudonyms. Exits 1 on a finding."""
    sources: dict[Certificate, str] = {}
    status = findings = 0

    def report(where: str, rule: str, detail: str) -> None:
        nonlocal findings
        findings += 1
        console.out(escape(f"{where}: {detail} [{rule}]"))

    for item in loading.items(files):
        if item.error or not item.type_name:
            status = console.fail(item.error or InputError("it is empty"), item.source)
            continue
        reading = CODEC.inspect(item.data, item.type_name)
        for departure in reading.departures:
            report(item.source, "non-canonical", str(departure))
        for certificate in map(unchecked, enclosed_certificates(reading.value)):
            if certificate not in sources:
                sources[certificate] = item.source
                for rule, detail in lint_certificate(certificate):
                    report(f"{item.source} ({certificate.hashed_id8.hex()})", rule, detail)
    for rule, detail, members in lint_set(sources):
        names = [sources[member] for member in members[:_NAMED]]
        report(", ".join(names) + ", ..." * (len(members) > _NAMED), rule, detail)
    if not sources and not status:
        raise InputError("the input holds no certificate")
    console.out(f"{len(sources)} certificate(s), {findings} finding(s)")
    raise SystemExit(status or (console.FAILED if findings else 0))
