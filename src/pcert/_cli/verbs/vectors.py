from datetime import timedelta
from pathlib import Path

import click

from pcert._bundled import bundled
from pcert._cli import console, options
from pcert._render.escape import escape
from pcert._storage import device_files
from pcert._vectors import display, names, results, suite
from pcert._vectors.harness import Harness

_SHOW = "pcert vectors show"
_CHECK = "pcert vectors check"
_RUN = "pcert vectors run -- python kit/harness.py"
_EXPORT = "pcert vectors export --out kit"


@click.group(epilog=console.examples(f"{_SHOW} paper-example", _CHECK, _EXPORT, _RUN))
def vectors() -> None:
    """Show, check and export the conformance vectors, and run them on another implementation."""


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
    """Write the vectors, their schema and example harnesses, and each object as an .oer file."""
    files = suite.export(bundled("vectors"))
    device_files.save(out, dict(files), None, force=force)
    console.out(escape(f"Wrote {len(files)} files to {out}."))


class _WithCommand(click.Command):
    """click drops `--`, and here it parts the kinds from the program."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        rest = super().parse_args(ctx, args[:end])
        ctx.params["command"] = args[end + 1 :]
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "-- COMMAND..."]


@vectors.command(
    cls=_WithCommand, epilog=console.examples(_RUN, "pcert vectors run ecies ecqv -- ./my-stack")
)
@click.argument("kinds", nargs=-1, metavar="[KIND]...")
@click.option(
    "--timeout", type=options.SPAN, default="30s", show_default=True, help="For each answer."
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "json"], case_sensitive=False),
    default="text",
    help="json prints an object for each case.",
)
def run(kinds: tuple[str, ...], timeout: timedelta, form: str, command: list[str]) -> None:
    """Test another implementation. Exits 1 when a value is wrong, or when none was compared.

    COMMAND is started once. For each case it reads a line, {"kind", "name", "input"}, and prints
    a line: {"output": {...}} with any of the outputs, or {"skip": "why"}. A KIND may also be the
    name of one case.
    """
    if not command:
        raise click.UsageError("name the program after --, as in: " + _RUN)
    cases = list(suite.cases(bundled("vectors")))
    wanted = {names.full_name(case) for kind in kinds for case in names.named(cases, kind)}
    done = []
    with Harness(command, min(timeout, timedelta(days=1)).total_seconds()) as harness:
        for case in (case for case in cases if not kinds or names.full_name(case) in wanted):
            done.append(outcome := results.CaseResult.of(case, harness.answer(case)))
            for line in [outcome.as_json()] if form == "json" else outcome.failure_lines():
                console.out(escape(line))
    if form == "text":
        console.out("\n".join(results.table(done)))
    if unknown := {f"{one.case.kind}: {field}" for one in done for field in one.comparison.unknown}:
        console.warn(f"{len(unknown)} field(s) are no outputs, such as {min(unknown)[:200]}")
    kinds_of_result = {outcome.result for outcome in done}
    if kinds_of_result == {results.SKIPPED}:
        console.warn("nothing was compared, so the run fails")
    is_sound = results.PASSED in kinds_of_result and results.FAILED not in kinds_of_result
    raise SystemExit(0 if is_sound else console.FAILED)
