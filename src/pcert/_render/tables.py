"""The entries of trust lists as tables. Each function returns lines that are safe to print."""

from collections.abc import Iterable, Iterator, Sequence

from pcert._crypto.hashing import digest
from pcert._dot2.certificate import unchecked
from pcert._dot2.time import format_time64, read_validity, window
from pcert._oer.schema import Value
from pcert._render.escape import escape
from pcert._render.meanings import octets

ELECTOR_LISTS = {
    "electorApprove": "approve elector",
    "electorRemove": "remove elector",
    "rootCaApprove": "approve root",
    "rootCaRemove": "remove root",
}
_HEADINGS = ("HashedId8", "name", "valid from", "until")
_ROLES = {"rca": "root", "ea": "EA", "aa": "AA", "tlm": "TLM"}
_WIDEST_COLUMN = 48


def commands(entries: Iterable[Value]) -> list[str]:
    """The commands of an ETSI list."""
    return _aligned(("entry", *_HEADINGS, "URL and notes"), map(_command, entries))


def elector_entries(listed: Value) -> list[tuple[str, bytes]]:
    return [(action, entry) for name, action in ELECTOR_LISTS.items() for entry in listed[name]]


def electors(entries: Iterable[tuple[str, bytes]], carried: Iterable[Value]) -> list[str]:
    """The hashes of an IEEE list, each with the certificate that has it, if that came along."""
    by_hash = {
        digest(algorithm, form)[-size:]: value
        for value in carried
        for form in (unchecked(value).canonical, unchecked(value).encoded)
        for algorithm, size in (("sha256", 32), ("sha384", 32), ("sha384", 48))
    }
    rows = (
        (action, *_described(by_hash[entry]))
        if entry in by_hash
        else (action, f"{entry.hex()} (no certificate here has this hash)")
        for action, entry in entries
    )
    return _aligned(("entry", *_HEADINGS), rows)


def certificates(values: Iterable[Value]) -> list[str]:
    rows = ((*_described(value), _issuer(*value["issuer"])) for value in values)
    return _aligned((*_HEADINGS, "issuer"), rows)


def _command(command: Value) -> Sequence[str]:
    match command:
        case "add", ("dc", {"url": url, "cert": served}):
            signers = ", ".join(identifier.hex() for identifier in served) or "nobody"
            return "add DC", f"{escape(url)} for {signers}"
        case "add", (kind, dict(entry)):
            certificate, *_ = entry.values()
            return f"add {_ROLES[kind]}", *_described(certificate), "; ".join(_notes(entry))
        case "delete", ("cert", identifier):
            return "delete", identifier.hex()
        case "delete", ("dc", url):
            return "delete DC", escape(url)
        case action, (kind, content):
            return action, f"the unknown kind {kind}: {octets(content)}"
    return command[0], f"an unknown command: {octets(command[1])}"


def _notes(entry: Value) -> Iterator[str]:
    audiences = {"accessPoint": "", "aaAccessPoint": " for AAs", "itsAccessPoint": " for stations"}
    for name, audience in audiences.items():
        if entry.get(name):
            yield escape(entry[name]) + audience
    if "successorTo" in entry:
        yield f"succeeds {unchecked(entry['successorTo']).hashed_id8.hex()}"


def _described(certificate: Value) -> tuple[str, ...]:
    fields = certificate["toBeSigned"]
    kind, content = fields["id"]
    if kind == "name":
        name = escape(content.replace("\\", "\\\\"))
    else:
        name = f"({octets(content) if kind == 'binaryId' else kind})"
    days = (format_time64(time)[:10] for time in window(read_validity(fields["validityPeriod"])))
    return unchecked(certificate).hashed_id8.hex(), name, *days


def _issuer(kind: str, content: Value) -> str:
    return "itself" if kind == "self" else octets(content)


def _aligned(headings: Sequence[str], cells: Iterable[Sequence[str]]) -> list[str]:
    """The last cell of a row may run on. A table without rows has no headings either."""
    if not (rows := list(cells)):
        return []
    rows.insert(0, headings)
    widths = [
        min(max(len(row[column]) for row in rows if column < len(row) - 1), _WIDEST_COLUMN)
        for column in range(len(headings) - 1)
    ]
    return ["  ".join(map(str.ljust, row, [*widths, 0])).rstrip() for row in rows]
