from pathlib import Path

import click

from pcert._bundled import bundled
from pcert._cli import console, options
from pcert._render.escape import escape
from pcert._storage import device_files
from pcert._vectors import display, names, suite

_SHOW = "pcert vectors show"
_CHECK = "pcert vectors check"
_EXPORT = "pcert vectors export --out kit"


@click.group(epilog=console.examples(f"{_SHOW} paper-example", _CHECK, _EXPORT))
def vectors() -> None:
    """Show, check and export the conformance vectors."""


@vectors.command(
    epilog=console.examples(
        _SHOW, f"{_SHOW} paper-example", f"{_SHOW} linkage", f"{_SHOW} verdict/expired"
    )
)
@click.argument("name", required=False)
def show(name: str | None) -> None:
    """Print a bundled vector, or a whole file of them. Without NAME, list the names.

    paper-example walks through the example of the RSA butterfly scheme, and then breaks it. The
    private keys in the vectors are public test keys.
    """
    cases = list(suite.cases(bundled("vectors")))
    lines = names.listing(cases) if name is None else display.displayed(names.named(cases, name))
    console.out("\n".join(lines))


@vectors.command(epilog=console.examples(_CHECK, f"{_CHECK} kit"))
@click.argument("folder", required=False, type=options.FOLDER, metavar="[DIR]")
def check(folder: Path | None) -> None:
    """Recompute every vector, of the bundled set or of DIR. Exits 1 when a value is wrong."""
    passed = failed = 0
    for case in suite.cases(folder or bundled("vectors")):
        faults = suite.faults(case)
        for fault in faults:
            console.out(escape(f"{case.file.name}: {case.name}: {fault}"))
        failed += bool(faults)
        passed += not faults
    console.out(f"{passed} vector(s) right, {failed} wrong")
    raise SystemExit(console.FAILED if failed else 0)


@vectors.command(epilog=console.examples(_EXPORT))
@click.option("--out", required=True, type=options.FOLDER, metavar="DIR", help="Where they go.")
@options.force
def export(out: Path, force: bool) -> None:
    """Write the bundled vectors and their catalogue, with each object as a raw .oer file too."""
    files = suite.export(bundled("vectors"))
    device_files.save(out, dict(files), None, force=force)
    console.out(escape(f"Wrote {len(files)} files to {out}."))
