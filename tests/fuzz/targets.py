"""What the fuzzer drives. Each target may raise PcertError, and nothing else."""

import json
from contextlib import suppress
from datetime import UTC, datetime

import pcert
from pcert._asn1 import CODEC
from pcert._bundled import bundled
from pcert._dot2.certificate import unchecked
from pcert._dot2dot1 import download
from pcert._inputs.frames import LINK_TYPES
from pcert._inputs.payloads import enclosed_certificates, payloads
from pcert._inputs.sources import items_of
from pcert._render import documents
from pcert._render.explain import explain
from pcert._render.signing_input import signing_steps
from pcert._render.text import outline
from pcert._vectors import suite
from pcert._verify.lint import lint_certificate
from tests.support import forms, frames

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
    list(explain(data, type_name, []))
    reading = CODEC.inspect(data, type_name)
    assert (pcert.encode(reading.value, type_name) == data) == (not reading.departures)
    nested = list(payloads(reading.value))
    lines = [*outline("", type_name, reading.value, nested), *explain(data, type_name, nested)]
    assert all(line.isprintable() for line in lines)
    document = json.dumps(documents.to_document("", type_name, data, reading, nested))
    assert documents.from_document(json.loads(document)) == data
    for value in enclosed_certificates(reading.value):
        list(lint_certificate(unchecked(value)))
    signing_steps(reading.value, lambda _: None)


def text_forms(data):
    list(items_of(data, "input"))


def captures(data):
    for read in LINK_TYPES.values():
        with suppress(pcert.PcertError):
            read(data)
    list(items_of(data, "input"))


def zips(data):
    list(items_of(data, "input"))
    download.unpack(data)


def json_documents(data):
    for document in documents.read_documents(data.decode(errors="replace")):
        documents.from_document(document)


def _capture_seeds():
    for spdu in [data for data in OBJECTS if data[0] == 3][:6]:
        wired = frames.ethernet(frames.GEONETWORKING, frames.geonetworking(spdu))
        packet = frames.wsmp(spdu, b"\x80\x02", b"\x01\x04\x01\x93")
        on_air = frames.radiotap(frames.wifi(frames.WSMP, packet))
        yield from (wired, on_air, frames.pcap(frames.ETHERNET, [wired, wired]))
        yield frames.pcap(frames.RADIOTAP, [on_air], ">")
        yield frames.pcapng([frames.ETHERNET, frames.RADIOTAP], [(0, wired), (1, on_air)])


def _json_seeds():
    for data in OBJECTS[::4]:
        name = "Ieee1609Dot2Data" if data[0] == 3 else "Certificate"
        with suppress(pcert.PcertError):
            document = documents.to_document("", name, data, CODEC.inspect(data, name), [])
            yield json.dumps(document).encode()


def _form_seeds():
    for data in OBJECTS[:1] + OBJECTS[-1:]:
        for write in forms.FORMS.values():
            yield from (write(data).encode(), write(data).encode("utf-16"))


TARGETS = {
    "oer": (oer, lambda: OBJECTS),
    "forms": (text_forms, _form_seeds),
    "frames": (captures, _capture_seeds),
    "zips": (zips, lambda: ZIPS),
    "json": (json_documents, _json_seeds),
}
