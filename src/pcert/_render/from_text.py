"""Encodes what `decode` has written as JSON or XER, or what someone has made of that."""

from pcert import _limits
from pcert._arguments import checked
from pcert._asn1 import CODEC
from pcert._errors import EncodeError, InputError
from pcert._render import xer
from pcert._render.documents import from_document, read_back, read_documents


@checked
def encode_text(text: str) -> list[bytes]:
    """The OER of each value in XER, or in the JSON that `pcert decode` prints."""
    return [encoded for _, encoded in typed_encodings(text)]


def typed_encodings(text: str) -> list[tuple[str, bytes]]:
    if len(text) > _limits.FILE_SIZE:
        raise InputError(f"the text is above the limit of {_limits.FILE_SIZE} characters")
    try:
        if text.lstrip().startswith("<"):
            values = xer.read_values(CODEC.schema, text)
            found = [(name, read_back(value, name)[0]) for name, value in values]
        else:
            found = list(map(from_document, read_documents(text)))
    except EncodeError as error:
        raise InputError(str(error)) from None
    if not found:
        raise InputError("it is empty")
    return found
