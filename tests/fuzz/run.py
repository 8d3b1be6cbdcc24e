"""Fuzzes one parser with atheris: python -m tests.fuzz.run TARGET SECONDS. See `make fuzz`."""

import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["pcert", "zipfile"]):
    import pcert._inputs.captures
    import pcert._inputs.text.line_search
    import pcert._inputs.text.reading
    import pcert._inputs.traffic
    from tests.fuzz.targets import TARGETS


def main(name, seconds):
    target, seeds = TARGETS[name]
    folder = Path("build", "fuzz", name)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / f"seed-{number}").write_bytes(seed)

    def one_input(data):
        with suppress(pcert.PcertError):
            target(data)

    limits = [f"-max_total_time={seconds}", "-timeout=5", "-malloc_limit_mb=200", "-max_len=4096"]
    atheris.Setup([sys.argv[0], str(folder), f"-artifact_prefix={folder}-", *limits], one_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
