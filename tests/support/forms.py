"""The ways in which people paste bytes."""

import base64
import json
import re
import textwrap
import urllib.parse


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


def _b64(data):
    return base64.b64encode(data).decode()


def _lines(data, width, write):
    return "\n".join(write(data[at : at + width]) for at in range(0, len(data), width))


def _signed(data):
    return [byte - 256 * (byte > 127) for byte in data]


def _listed(data, pattern, joiner=", "):
    return joiner.join(map(pattern.format, data))


def _octal(data):
    return "".join(chr(b) if chr(b).isalnum() and b < 128 else f"\\{b:03o}" for b in data)


def _logged(text):
    lines = enumerate(text.splitlines())
    return "\n".join(f"Jan  5 09:00:{at % 60:02} obu v2x[412]: {line}" for at, line in lines)


# Records of logs and pieces of source code: only a search finds the data in these.
SURROUNDED = {
    "timestamp": lambda data: f"2027-01-06 12:00:03 {data.hex()}",
    "timestamp and spaces": lambda data: f"2027-01-06 12:00:03 {data.hex(' ')}",
    "timestamp and colons": lambda data: f"12:00:03.250 {data.hex(':')} -71",
    "time zone": lambda data: f"2027-01-06 12:00:03 +0000 {data.hex(' ')}",
    "dashes": lambda data: f"rx: {data.hex('-').upper()} ok",
    "words of four digits": lambda data: f"rx: {data.hex(' ', -2)}",
    "words of eight digits": lambda data: f"rx: {data.hex(' ', -4)}",
    "unpadded hex": lambda data: f"rx: {_listed(data, '{:x}', ' ')}",
    "glued to a word": lambda data: f"face{data.hex()} and a{_b64(bytes(30))}",
    "glued to an odd word": lambda data: f"data{data.hex()}",
    "colours": lambda data: f"\x1b[32mINFO\x1b[0m rx \x1b[1m{data.hex()}\x1b[0m",
    "CSV": lambda data: f"1799193600,{data.hex()},-71,{bytes(range(32)).hex()}",
    "quoted CSV": lambda data: f'"1799193600";"{data.hex(" ")}";"71"',
    "CSV of spaced hex": lambda data: f"1799193600,12,34,56,{data.hex(' ')},71",
    "TSV": lambda data: f"7\t{_b64(data)}\t-71",
    "JSON hex": lambda data: json.dumps({"at": 1799193600, "pdu": data.hex(), "n": 3}),
    "JSON base64": lambda data: json.dumps({"pdu": _b64(data)}).replace("/", "\\/"),
    "JSON from Gson": lambda data: json.dumps({"pdu": _b64(data)}).replace("=", "\\u003d"),
    "JSON in JSON": lambda data: json.dumps({"body": json.dumps({"pdu": _b64(data)})}),
    "JSON around armour": lambda data: json.dumps({"pem": armoured(data)}),
    "JSON around a repr": lambda data: json.dumps({"pdu": repr(data)}),
    "JSON numbers": lambda data: json.dumps({"type": "Buffer", "data": list(data)}),
    "JSON, a number to a line": lambda data: json.dumps({"data": list(data)}, indent=2),
    "JSON characters": lambda data: json.dumps({"pdu": data.decode("latin-1")}),
    "URL": lambda data: "GET /v1?" + urllib.parse.urlencode({"m": _b64(data), "n": 1}),
    "topic": lambda data: f"v2x/rx/{base64.urlsafe_b64encode(data).decode()}",
    "XML": lambda data: f'<r at="1"><bytes>{data.hex().upper()}</bytes></r>',
    "wrapped XML": lambda data: f"<bytes>\n{textwrap.indent(_lines(data, 57, _b64), '  ')}</bytes>",
    "YAML": lambda data: "pdu: !!binary |\n  " + "\n  ".join(textwrap.wrap(_b64(data), 70)),
    "SNMP": lambda data: "x.1 = Hex-STRING: " + _lines(data, 16, lambda row: row.hex(" ") + " "),
    "OpenSSL": lambda data: "pdu:\n" + _lines(data, 15, lambda row: f"    {row.hex(':')}:"),
    "PostgreSQL": lambda data: f" 7 | \\x{data.hex()} | t",
    "value notation": lambda data: f"v Opaque ::= '{_lines(data, 32, bytes.hex).upper()}'H",
    "continued": lambda data: "PDU=" + "\\\n".join(textwrap.wrap(data.hex(), 181)),
    "joined strings": lambda data: "s = " + _lines(data, 40, lambda row: f'"{row.hex()}" +') + "1;",
    "Python": lambda data: f"can't parse {data!r} from 'obu'",
    "bytearray": lambda data: repr(bytearray(data)),
    "wrapped Python": lambda data: f"m = ({_lines(data, 20, repr)})",
    "C string": lambda data: "char m[] =\n" + _lines(data, 20, lambda row: f'"{_octal(row)}"'),
    "shell": lambda data: "printf " + _listed(data, "\\x{:02x}", "") + " > m",
    "C with comments": lambda data: (
        "m = {\n" + _lines(data, 8, lambda row: _listed(row, "0x{:02X}U") + ", // 1, 2") + "\n};"
    ),
    "Java": lambda data: f"byte[] m = {{{_listed(data, '(byte) 0x{:02x}')}}};",
    "signed bytes": lambda data: f"received {_signed(data)}",
    "wrapped signed bytes": lambda data: textwrap.fill(f"m = {_signed(data)};", 60),
    "Kotlin": lambda data: f"byteArrayOf({_listed(data, '0x{:02x}.toByte()')})",
    "Rust": lambda data: f"const M: [u8; {len(data)}] = [{_listed(data, '0x{:02x}_u8')}];",
    "Go": lambda data: f"payload=[{_listed(data, '{}', ' ')}]",
    "Wireshark's C array": lambda data: (
        "pkt1[] = {\n"
        + _lines(data, 8, lambda row: _listed(row, "0x{:02x}") + ", /* .*{. */")
        + "\n};"
    ),
    "PowerShell": lambda data: re.sub(r"(?m)^0000", "0" * 12, hexdump(data)),
    "debugger": lambda data: "\n".join(
        f"{0x7FFFE490 + at:#x}:\t" + _listed(row, "0x{:02x}", "\t") for at, row, _ in _rows(data)
    ),
    "logged rows": lambda data: _logged(_lines(data, 16, lambda row: row.hex(" "))),
    "logged hex": lambda data: _logged(_lines(data, 32, bytes.hex)),
    "logged dump": lambda data: _logged(hexdump(data)),
    "logged xxd": lambda data: _logged(xxd(data)),
}
