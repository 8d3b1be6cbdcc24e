"""Names what people hand to pcert by mistake."""

import re
from itertools import islice

from pcert._inputs.items import Kind, NotAnObjectError

J2735_MESSAGES = {
    18: "MAP",
    19: "SPaT",
    20: "BSM",
    21: "CSR",
    22: "EVA",
    23: "ICA",
    24: "NMEA",
    25: "PDM",
    26: "PVD",
    27: "RSA",
    28: "RTCM",
    29: "SRM",
    30: "SSM",
    31: "TIM",
    32: "PSM",
}
_PRIVATE_KEY = "a private key, not a certificate or a message"
OLD_ETSI = "the pre-ASN.1 ETSI format (TS 103 097 up to v1.2.1), which pcert does not read"
_DRAFT = "of version 1 or 2, from a draft of IEEE 1609.2; pcert reads version 3"
# An envelope around a J2735 frame, or around the common header of GeoNetworking.
_UNSECURED = re.compile(
    rb"\x03\x80([\x04-\x7f]|\x81.|\x82..)(?=\x00[\x12-\x20]|[\x10\x20][\x20-\x51])", re.S
)
_DER_LENGTH = rb"(?:[\x00-\x7f]|\x81.|\x82..)"
_GEONETWORKING_HEADERS, _MOST_TRIED = (36, 52, 56), 100
_SEQUENCE = rb"\x30" + _DER_LENGTH
_BINARY = {
    _SEQUENCE + rb"\x02\x01[\x00\x01][\x02\x04\x30]": _PRIVATE_KEY,
    _SEQUENCE * 2 + rb"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x05": _PRIVATE_KEY,
    _SEQUENCE * 2 + rb"\x06": "a public key in X.509 form, not an IEEE 1609.2 object",
    _SEQUENCE * 2 + rb"[\xa0\x02]": "X.509, not IEEE 1609.2; try `openssl x509`",
    # A certificate: version 2, signed by a digest or by itself, the subject's type and its name.
    rb"\x02\x01(?!.{0,6}(.)\1\1).{8}[\x00-\x05][\x00-\x20]": OLD_ETSI,
    rb"\x02\x00[\x00-\x05](?:[\x01-\x20][ -~]+|\x00)[\x23-\x81].?\x00\x00[\x00-\x04]": OLD_ETSI,
    # A message: version 2, the length of its header, then the signer or the generation time.
    rb"\x02(?:[\x09-\x7f]|[\x80\x81].)\x80(?:\x01|\x02\x02|\x03.{1,2}\x02)": OLD_ETSI,
    rb"\x02(?:[\x09-\x7f]|[\x80\x81].)\x00\x00[\x01\x02].{6}[\x02-\x05\x80]": OLD_ETSI,
    rb"[\x00\x80][\x01\x02][\x00\x01](?:\x80.{8}|\x81\x00).[\x80-\x83]": f"a certificate {_DRAFT}",
    rb"[\x01\x02]\x81\x00\x40[\x01\x02]\x80": f"a signed message {_DRAFT}",
    rb"SQLite format 3": "an SQLite database",
}
_COMPRESSED = {
    rb"\xfd7zXZ\x00": "xz",
    rb"BZh[1-9]1AY&SY": "bzip2",
    rb"\x28\xb5\x2f\xfd": "zstd",
    rb"\x04\x22\x4d\x18": "LZ4",
    rb"7z\xbc\xaf\x27\x1c": "7-Zip",
}
# These spell out parts of objects, which a search would take for objects of their own.
_OWN_TEXT = {
    r'\s*+\[?\s*+\{\s*+"source": "(?:[^"\\]|\\.)*+",\s*+"type": "\w+",.{0,80}?\s"value": ': (
        "JSON; `pcert encode` turns the JSON of `pcert decode` into bytes"
    ),
    r"\s*+(?:<\?xml.{0,80}?>\s*+)?<(?:\w*Certificate\w*|\w+Data[\w-]*)>"
    r"\s*+<(?:protocolV|v)ersion>": "XER; `pcert encode` turns that into bytes",
    r'\{\n  "format": [0-9]+,\n': "JSON that pcert keeps for itself",
}
_TEXT = {
    r"-----BEGIN [A-Z ]{0,20}PRIVATE KEY": _PRIVATE_KEY,
    r'\A\s*+\[?\s*+\{\s*+"': "JSON, with no certificate or message in hex or base64",
    r"\A\s*+<[?A-Za-z]": "XML, with no certificate or message in hex or base64",
}


def foreign_bytes(data: bytes) -> NotAnObjectError | None:
    if name := j2735_message(data):
        return NotAnObjectError(f"it is a bare SAE J2735 {name}, with no IEEE 1609.2 envelope")
    for pattern, what in _BINARY.items():
        if re.match(pattern, data, re.S):
            return NotAnObjectError(
                f"it is {what}", Kind.LEGACY if what == OLD_ETSI else Kind.FOREIGN
            )
    return unsecured_messages(data)


def unsecured_messages(data: bytes) -> NotAnObjectError | None:
    """Each has a length inside that agrees with its envelope's, which chance seldom gives."""
    for found in islice(_UNSECURED.finditer(data), _MOST_TRIED):
        size = int.from_bytes(found[1][1:] or found[1])
        payload = data[found.end() : found.end() + size]
        if j2735_message(payload) or size - int.from_bytes(payload[4:6]) in _GEONETWORKING_HEADERS:
            advice = "a search passes over those, so give each by itself"
            return NotAnObjectError(f"it holds unsecured messages among other bytes; {advice}")
    return None


def foreign_compression(data: bytes) -> NotAnObjectError | None:
    found = (name for pattern, name in _COMPRESSED.items() if re.match(pattern, data))
    return next(
        (NotAnObjectError(f"it is compressed with {n}; unpack it first") for n in found), None
    )


def own_text(text: str) -> NotAnObjectError | None:
    found = (what for pattern, what in _OWN_TEXT.items() if re.match(pattern, text, re.S))
    return next((NotAnObjectError(f"it is {what}") for what in found), None)


def foreign_text(text: str) -> NotAnObjectError | None:
    found = (what for pattern, what in _TEXT.items() if re.search(pattern, text))
    return next((NotAnObjectError(f"it is {what}") for what in found), None)


def unrecognised(data: bytes) -> NotAnObjectError:
    if len(data) in (32, 48):
        return NotAnObjectError(
            f"it is no IEEE 1609.2 object; {len(data)} bytes may be a private key"
        )
    # None of its bytes are shown: it could be a secret.
    return NotAnObjectError("it is no certificate or message that pcert knows; --type names a type")


def j2735_message(data: bytes) -> str | None:
    """A MessageFrame in UPER: a two-byte id, then the length of all that follows."""
    if len(data) < 4 or data[0] or data[1] not in J2735_MESSAGES:
        return None
    length = data[2] + 3 if data[2] < 128 else (int.from_bytes(data[2:4]) & 0x3FFF) + 4
    return J2735_MESSAGES[data[1]] if length == len(data) else None
