"""Regenerates vectors/*.json, byte for byte. See `make vectors`."""

import sys
from collections.abc import Iterable
from pathlib import Path

from pcert._storage.files import versioned
from pcert._vectors.fields import Fields
from pcert._vectors.suite import KINDS, SCHEMA
from tools.vectors import etsi_exchanges, exchanges, inputs, lists, verdicts
from tools.vectors.schema import schema

_MISPRINT = (
    "The paper's line for H_2 shows the result in the place of beta, and repeats J_1 as the "
    "result. The right value is 1376901682427 + 7 * 481499213580 = 4747396177487. The paper "
    "prints no ciphertext and no certificate."
)


def files() -> dict[str, bytes]:
    cases: dict[str, Iterable[tuple[str, Fields]]] = {
        "paper-example": inputs.paper_example(),
        "rsa-expansion": inputs.rsa_expansion(),
        "ecc-expansion": inputs.ecc_expansion(),
        "linkage": inputs.linkage(),
        "ecies": inputs.ecies(),
        "ecqv": inputs.ecqv(),
        "certificate": inputs.certificates(),
        "exchange": exchanges.exchanges(),
        "etsi-exchange": etsi_exchanges.etsi_exchanges(),
        "verdict": [(defect.name, defect.given) for defect in verdicts.defects()],
        "trust-list": [(defect.name, defect.given) for defect in lists.defects()],
    }
    return {f"{kind}.json": _file(kind, given) for kind, given in cases.items()} | {
        SCHEMA: schema()
    }


def _file(kind: str, cases: Iterable[tuple[str, Fields]]) -> bytes:
    listed = [
        {"name": name, **_description(kind, name), "input": given, "output": KINDS[kind](given)}
        for name, given in cases
    ]
    note = {"note": _MISPRINT} if kind == "paper-example" else {}
    return versioned({"kind": kind, **note, "cases": listed})


def _description(kind: str, name: str) -> Fields:
    lines = Path(__file__).with_name("descriptions.txt").read_text(encoding="utf-8").splitlines()
    sentences = dict(line.split(" ", 1) for line in lines)
    return {"description": sentences[name]} if kind in ("verdict", "trust-list") else {}


if __name__ == "__main__":
    for name, contents in files().items():
        (Path(sys.argv[1]) / name).write_bytes(contents)
