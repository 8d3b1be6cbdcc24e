"""pcert beside its peers, its last release and its bare cryptography. See `make bench`."""

import compileall
import tempfile
from pathlib import Path

import click

import pcert
from tests.benchmarks import issuing, reading, verifying
from tests.benchmarks.measuring import HEADER, cores
from tests.benchmarks.setting import Setting

ROWS = {
    "codec": reading.codec,
    "keys": issuing.keys,
    "pseudonym": issuing.pseudonym,
    "issue": issuing.issue,
    "check": verifying.check,
    "verify": verifying.verify,
    "decode": reading.decode,
    "crl": verifying.crl,
    "start": reading.start,
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(ROWS)))
@click.option(
    "--size",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    help="Multiplies the number of frames, issued certificates and CRL entries.",
)
def main(names, size):
    """Prints the named rows, or all of them. Each is a ratio of two times from this run.

    Bouncy Castle takes part when PCERT_BC_PEER names a command that answers `bench ISSUER CERT`.
    """
    compileall.compile_dir(Path(pcert.__file__).parent, quiet=1)  # as an installer would
    with tempfile.TemporaryDirectory() as folder, cores(1):
        setting = Setting(Path(folder), size)
        print(HEADER)
        for name in names or ROWS:
            for row in ROWS[name](setting):
                print(row, flush=True)


if __name__ == "__main__":
    main()
