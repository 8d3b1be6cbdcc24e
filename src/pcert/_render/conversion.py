"""Writes the objects of any input, or parts of them, in the forms that other tools take."""

import os
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from pcert._arguments import checked
from pcert._asn1 import KEEPING
from pcert._dot2.certificate import unchecked
from pcert._dot2.messages import header_of, signed_bytes
from pcert._errors import InputError, ParameterError
from pcert._inputs.items import Item
from pcert._inputs.loader import sound_items
from pcert._inputs.objects.payloads import enclosed_certificates
from pcert._oer.schema import Value
from pcert._render import capture
from pcert._render.documents import is_certificate, is_message

CONVERSIONS, PARTS = ("oer", "hex", "base64", "pcap"), ("certificates", "payloads")
_SUFFIXES = {"oer": ".oer", "hex": ".hex", "base64": ".b64", "pcap": ".pcap"}


class Output(NamedTuple):
    """One object as it is written, and the name of its file where it gets one."""

    name: str
    data: bytes


@checked
def convert(
    source: str | os.PathLike[str] | bytes,
    to: str,
    *,
    only: str | None = None,
    type: str | None = None,
    on_error: Callable[[InputError], object] | None = None,
) -> Iterator[bytes]:
    """Rewrites what `load` reads as `oer`, `hex`, `base64` or `pcap`, one object at a time.

    Joined, the results make one file. `only` is `certificates`, for each certificate once, or
    `payloads`, for what was signed. A capture leaves out whatever is not a message.
    """
    chunks = Converter(to, only).chunks(sound_items(source, type, on_error))
    return (chunk.data for chunk in chunks)


class Converter:
    """`left_out` counts the objects that had nothing to give, by the reason."""

    def __init__(self, to: str, only: str | None) -> None:
        if to not in CONVERSIONS:
            raise ParameterError(f"the forms are {', '.join(CONVERSIONS)}, and not {to!r}")
        if only not in (None, *PARTS):
            raise ParameterError(f"the parts are {' and '.join(PARTS)}, and not {only!r}")
        if only and to == "pcap":
            raise ParameterError(f"a capture holds whole messages, and not their {only}")
        self.written = 0
        self.left_out = Counter[str]()
        self._to, self._only = to, only
        self._suffix = ".bin" if (to, only) == ("oer", "payloads") else _SUFFIXES[to]
        self._certificates: set[bytes] = set()
        self._records = capture.Records()

    def chunks(self, items: Iterable[Item]) -> Iterator[Output]:
        for item in items:
            type_name = item.type_name or ""
            value = (item.reading or KEEPING.inspect(item.data, type_name)).value
            for name, data in self._parts(item, type_name, value):
                self.written += 1
                yield Output(f"{name or f'{self.written:06}'}{self._suffix}", self._spelt(data))

    def _parts(self, item: Item, type_name: str, value: Value) -> Iterator[Output]:
        if self._only == "certificates":
            yield from self._new_certificates(item, type_name, value)
        elif not self._only and self._to != "pcap":
            yield Output("", item.data)
        elif not is_message(type_name):
            self.left_out["are not messages"] += 1
        elif self._only == "payloads":
            yield from self._counted(signed_bytes(value), "carry no signed payload")
        else:
            record = self._records.record(item.data, header_of(value), item.microseconds)
            yield from self._counted(record, "are too large for a frame")

    def _counted(self, data: bytes | None, reason: str) -> Iterator[Output]:
        if data is None:
            self.left_out[reason] += 1
        else:
            yield Output("", data)

    def _new_certificates(self, item: Item, type_name: str, value: Value) -> Iterator[Output]:
        for certificate in map(unchecked, enclosed_certificates(value)):
            if certificate.hashed_id8 not in self._certificates:
                self._certificates.add(certificate.hashed_id8)
                data = item.data if is_certificate(type_name) else certificate.encoded
                yield Output(certificate.hashed_id8.hex(), data)

    def _spelt(self, data: bytes) -> bytes:
        if self._to == "hex":
            return f"{data.hex()}\n".encode()
        if self._to == "base64":
            return b64encode(data) + b"\n"
        return capture.FILE_HEADER + data if self._to == "pcap" and self.written == 1 else data
