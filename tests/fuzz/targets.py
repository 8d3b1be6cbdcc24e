"""What the fuzzer drives. Each target may raise PcertError, and nothing else."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import pcert
from pcert._asn1 import CODEC
from pcert._bundled import bundled
from pcert._dot2.certificate import unchecked
from pcert._dot2dot1 import download
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._inputs.sources import items_of
from pcert._render import documents
from pcert._render.explain import explained
from pcert._render.notations import in_notation
from pcert._render.shown import Shown, show
from pcert._render.signing_input import signing_steps
from pcert._render.text import as_text
from pcert._vectors import suite
from tests.fuzz import compiled, readers

CASES = list(suite.cases(bundled("vectors")))
OBJECTS = sorted({data for case in CASES for _, data in suite.raw_files(case) if len(data) < 900})
ZIPS = [bytes.fromhex(case.given["downloadZip"]) for case in CASES if case.kind == "exchange"]
_SOUND = next(case.given for case in CASES if case.name == "sound-certificate")
_AT = datetime(2027, 1, 6, 12, tzinfo=UTC)
_VERIFIER = pcert.Verifier(
    trust=[pcert.Certificate.from_bytes(bytes.fromhex(entry)) for entry in _SOUND["trustOer"]],
    chain=[pcert.Certificate.from_bytes(bytes.fromhex(entry)) for entry in _SOUND["chainOer"]],
    crls=map(bytes.fromhex, _SOUND["crlsOer"]),
)


def oer(data):
    """The codec, and all that is done with what it accepts."""
    type_name = "Ieee1609Dot2Data" if data[:1] == b"\x03" else "Certificate"
    _VERIFIER.check(data, at=_AT)
    explained(Shown("", type_name, data))
    reading = CODEC.inspect(data, type_name)
    assert (pcert.encode(reading.value, type_name) == data) == (not reading.departures)
    shown = show("", type_name, data, reading)
    lines = f"{as_text(shown)}\n{explained(shown)}".split("\n")
    assert all(line.isprintable() for line in lines)
    document = json.dumps(documents.as_document(shown))
    assert pcert.encode_text(document) == [data]
    for value in enclosed_certificates(reading.value):
        pcert.lint([unchecked(value)], profile="etsi")
    signing_steps(reading.value, lambda _: None)


def zips(data):
    list(items_of(data, "input"))
    download.unpack(data)


def json_or_xer(data):
    pcert.encode_text(data.decode(errors="replace"))


def _written(write):
    for data in OBJECTS[::4]:
        name = "Ieee1609Dot2Data" if data[0] == 3 else "Certificate"
        with suppress(pcert.PcertError):
            yield write(show("", name, data, CODEC.inspect(data, name))).encode()


TARGETS = {
    "oer": (oer, lambda: OBJECTS),
    "compiled": (compiled.compiled, compiled.seeds),
    "forms": (readers.any_input, partial(readers.text_seeds, OBJECTS)),
    "search": (readers.any_input, partial(readers.binary_seeds, OBJECTS)),
    "frames": (readers.frame, partial(readers.frame_seeds, OBJECTS)),
    "captures": (readers.any_input, readers.capture_seeds),
    "zips": (zips, lambda: ZIPS),
    "json": (json_or_xer, lambda: _written(lambda shown: json.dumps(documents.as_document(shown)))),
    "xer": (json_or_xer, lambda: _written(partial(in_notation, "xer"))),
}
