"""Turns what asn1tools parses into the JSON that `Schema` loads.

Whatever the codec could get wrong is refused here, so a new construct in a module fails loudly.
"""

from typing import Any

import asn1tools

from pcert._errors import UnsupportedError

_Parsed = dict[str, Any]
_SIMPLE = ("BOOLEAN", "NULL", "OBJECT IDENTIFIER")
_STRINGS = ("OCTET STRING", "UTF8String", "IA5String")


def lower(source: str) -> dict[str, Any]:
    modules = asn1tools.pre_process_dict(asn1tools.parse_string(source))
    parsed = {name: body for module in modules.values() for name, body in module["types"].items()}
    types = {name: _lower(parsed[name], parsed) for name in sorted(parsed)}
    return {
        "recursive": [name for name in sorted(parsed) if name in _reachable(name, parsed)],
        "types": types,
    }


def _lower(body: _Parsed, parsed: _Parsed) -> Any:
    kind = body["type"]
    if kind in parsed:
        constraints = {key: body[key] for key in ("restricted-to", "size") if key in body}
        return _lower(parsed[kind] | constraints, parsed) if constraints else kind
    size = _bounds(body.get("size", [(0, "MAX")]))
    if kind in _SIMPLE:
        return [kind]
    if kind in _STRINGS:
        return [kind, size]
    if kind == "INTEGER":
        return [kind, _bounds(body.get("restricted-to", [("MIN", "MAX")]))]
    if kind == "ENUMERATED":
        return [kind, dict(filter(None, body["values"])), None in body["values"]]
    if kind == "BIT STRING":
        return [kind, size, {name: int(bit) for name, bit in body.get("named-bits", [])}]
    if kind == "SEQUENCE OF":
        return [kind, size, _lower(body["element"], parsed)]
    if kind in ("SEQUENCE", "CHOICE"):
        members = [member and _member(member, parsed) for member in body["members"]]
        if members.count(None) > 1:
            raise UnsupportedError("the OER codec has no support for a second extension marker")
        if None not in members:
            return [kind, members, None]
        marker = members.index(None)
        return [kind, members[:marker], members[marker + 1 :]]
    raise UnsupportedError(f"the OER codec has no support for the type {kind}")


def _member(body: _Parsed | list[Any], parsed: _Parsed) -> list[Any]:
    if isinstance(body, list) or "tag" not in body or "class" in body["tag"]:
        raise UnsupportedError("the OER codec needs context tags, and no addition groups")
    default = body.get("default")
    if isinstance(default, tuple):
        # asn1tools ends a named-bit default at its last 1 bit; the value has the type's size.
        sized = body
        while "size" not in sized and sized["type"] in parsed:
            sized = parsed[sized["type"]]
        bits = max(default[1], _bounds(sized.get("size", [0]))[0] or 0)
        default = [default[0].ljust((bits + 7) // 8, b"\0").hex(), bits]
    optional = bool(body.get("optional")) or "default" in body
    return [body["name"], _lower(body, parsed), body["tag"]["number"], optional, default]


def _bounds(constraint: list[Any]) -> list[int | None]:
    ends = constraint[0] if isinstance(constraint[0], tuple) else (constraint[0],) * 2
    if len(constraint) > 1 or any(isinstance(e, str) and e not in ("MIN", "MAX") for e in ends):
        raise UnsupportedError(f"the OER codec has no support for the constraint {constraint}")
    return [end if isinstance(end, int) else None for end in ends]


def _reachable(name: str, parsed: _Parsed) -> set[str]:
    found: set[str] = set()
    pending = [parsed[name]]
    while pending:
        body = pending.pop()
        pending += filter(None, [body.get("element"), *body.get("members", [])])
        if body["type"] in parsed and body["type"] not in found:
            found.add(body["type"])
            pending.append(parsed[body["type"]])
    return found
