"""The ways in which people paste bytes."""

import base64
import textwrap


def _rows(data):
    for offset in range(0, len(data), 16):
        row = data[offset : offset + 16]
        yield offset, row, "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)


def xxd(data):
    return "".join(f"{at:08x}: {row.hex(' ', -2):39}  {text}\n" for at, row, text in _rows(data))


def hexdump(data):
    lines, previous = [], None
    for at, row, text in _rows(data):
        if row != previous:
            lines.append(f"{at:08x}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  |{text}|")
        elif lines[-1] != "*":
            lines.append("*")
        previous = row
    return "\n".join([*lines, f"{len(data):08x}\n"])


def wireshark(data):
    rows = "".join(f"{at:04x}   {row.hex(' '):47}   {text}\n" for at, row, text in _rows(data))
    return f"Frame ({len(data)} bytes):\n{rows}"


def armoured(data):
    body = textwrap.fill(base64.b64encode(data).decode(), 64)
    return f"-----BEGIN ITS CERTIFICATE-----\n{body}\n-----END ITS CERTIFICATE-----\n"


FORMS = {
    "hex": bytes.hex,
    "upper-case hex": lambda data: data.hex().upper() + "\n",
    "0x hex": lambda data: "0x" + data.hex(),
    "spaced": lambda data: textwrap.fill(data.hex(" "), 48),
    "colons": lambda data: data.hex(":"),
    "wrapped mid-byte": lambda data: textwrap.fill(data.hex(), 75),
    "0x and commas": lambda data: ", ".join(f"0x{byte:02X}" for byte in data),
    "0x without padding": lambda data: ",".join(map(hex, data)),
    "C array": lambda data: f"uint8_t c[{len(data)}] = {{ /* x */\n{', '.join(map(hex, data))} }};",
    "escaped": lambda data: '"' + "".join(f"\\x{byte:02x}" for byte in data) + '"',
    "commented": lambda data: f"# from the bench\n\n{data.hex()}\n\n",
    "log line": lambda data: f"2027-01-05 09:00:01 INFO rx len={len(data)} data: {data.hex()}\n",
    "xxd": xxd,
    "hexdump -C": hexdump,
    "wireshark": wireshark,
    "base64": lambda data: base64.b64encode(data).decode(),
    "wrapped base64": lambda data: base64.encodebytes(data).decode(),
    "URL-safe base64": lambda data: base64.urlsafe_b64encode(data).decode().rstrip("="),
    "armoured": armoured,
}
