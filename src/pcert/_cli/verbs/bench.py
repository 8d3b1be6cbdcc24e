import json
from typing import Any

import click

from pcert._cli import console, options
from pcert._storage.files import STANDARD_STREAM, check_writable, write_file


@click.command(
    epilog=console.examples(
        "pcert bench", "pcert bench --strength 128 --json out.json --svg out.svg"
    )
)
@click.option(
    "--strength",
    multiple=True,
    type=click.Choice(["80", "112", "128", "192", "256"]),
    help="Security strength in bits. Repeatable.  [default: all]",
)
@click.option("--runs", type=click.IntRange(2), default=1000, show_default=True, help="At most.")
@click.option(
    "--seconds",
    type=click.FloatRange(0),
    default=2.0,
    show_default=True,
    help="Stop repeating one measurement after this long.",
)
@click.option("--slow-keys", is_flag=True, help="Time RSA key generation above 3072 bits too.")
@click.option("--json", "json_file", type=options.FILE, help="Also write the results as JSON.")
@click.option("--svg", "svg_file", type=options.FILE, help="Also write a chart.")
@options.force
def bench(
    strength: tuple[str, ...],
    runs: int,
    seconds: float,
    slow_keys: bool,
    json_file: str | None,
    svg_file: str | None,
    force: bool,
) -> None:
    """Time the paper's four experiments under both schemes, and what the paper left out."""
    from pcert._bench import chart, study, workloads

    outputs = [name for name in (json_file, svg_file) if name]
    check_writable(outputs, force=force)
    chosen = [entry for entry in workloads.STRENGTHS if str(entry.bits) in strength or not strength]
    with console.progress("measurements", study.STEPS * len(chosen)) as advance:
        results = study.study(
            chosen, runs=runs, seconds=seconds, slow_keys=slow_keys, progress=advance
        )
    if json_file:
        write_file(json_file, json.dumps(results, indent=1).encode() + b"\n", force=force)
    if svg_file:
        write_file(svg_file, chart.chart(results).encode(), force=force)
    if STANDARD_STREAM not in outputs:
        _print(results)
    console.warn("quicker is not better: the RSA scheme protects neither the key nor privacy")


def _print(results: dict[str, Any]) -> None:
    timing = "Strength", "Work", "ECC µs (sd)", "RSA µs (sd)", "Runs", "ECC ÷ RSA"
    experiments = [[*_cells(row), str(row["paperRatio"])] for row in results["experiments"]]
    _table("The paper's experiments, for each key", (*timing, "Paper"), experiments)
    _table("What the paper left out", timing, [_cells(row) for row in results["operations"]])
    sizes = [
        [
            f"{row['strength']}",
            row["curve"],
            str(row["ecc"] or "-"),
            f"{row['rsaBits']}",
            f"{row['rsa']}",
        ]
        for row in results["certificateBytes"]
    ]
    _table("Certificate size", ("Strength", "Curve", "Bytes", "RSA bits", "Bytes"), sizes)


def _cells(row: dict[str, Any]) -> list[str]:
    sides, ratio = (row["ecc"], row["rsa"]), row["ratio"]
    return [
        str(row["strength"]),
        row["work"],
        *(f"{t['mean']:,.1f} ({t['deviation']:,.1f})" if t else "not measured" for t in sides),
        "/".join(str(t["runs"]) for t in sides if t),
        "-" if ratio is None else f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2g}",
    ]


def _table(title: str, headings: tuple[str, ...], rows: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD)
    for heading in headings:
        table.add_column(heading, justify="left" if heading == "Work" else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # Rendered apart from stdout, so that a narrow terminal wraps a figure and never cuts it.
    screen = Console(width=120, color_system=None)
    with screen.capture() as captured:
        screen.print(table)
    console.out("\n".join(line.rstrip() for line in captured.get().splitlines()))
