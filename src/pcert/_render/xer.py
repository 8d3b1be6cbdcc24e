"""Reads plain values from the XML Encoding Rules (ITU-T X.693), as pcert and asn1c write them.

The encoder checks sizes, ranges and names.
"""

import re
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser
from xml.parsers.expat import ErrorString

from pcert import _limits
from pcert._errors import EncodeError, FieldPath, InputError, ParameterError
from pcert._oer import schema as asn1
from pcert._oer.schema import Value

# X.680 names the control characters that XML cannot hold. Tab, LF and CR it can.
_CONTROL_NAMES = (
    "nul soh stx etx eot enq ack bel bs - - vt ff - so si "
    "dle dc1 dc2 dc3 dc4 nak syn etb can em sub esc is4 is3 is2 is1"
)
CONTROLS = {name: chr(code) for code, name in enumerate(_CONTROL_NAMES.split()) if name != "-"}
DECRYPTED = "decrypted from"  # starts the comment that `decode` puts before a plaintext

_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}\?>")
_DECIMAL = re.compile(r"[+-]?[0-9]{1,160}")
_ASN1C_LONG_INTEGER = re.compile(r"[0-9a-fA-F]{2}(?::[0-9a-fA-F]{2}){1,64}")


def read_values(schema: asn1.Schema, text: str) -> Iterator[tuple[str, Value]]:
    """One value or several in a row, each with the name of its type."""
    for element in _children(_parsed(text), ()):
        try:
            type_name = schema.spelt(element.tag)
        except ParameterError as error:
            raise InputError(str(error)) from None
        yield type_name, _value(schema, asn1.Reference(type_name), element, (type_name,))


class _BoundedTree(TreeBuilder):
    _depth = _elements = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self._depth += 1
        self._elements += 1
        if self._depth > _limits.XML_DEPTH:
            raise InputError(f"the XML is nested above the limit of {_limits.XML_DEPTH} levels")
        if self._elements > _limits.XML_ELEMENTS:
            raise InputError(f"the XML is above the limit of {_limits.XML_ELEMENTS} elements")
        if attrs:
            raise InputError(f"the element {tag[:80]!r} has an attribute, and XER has none")
        return super().start(tag, attrs)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)

    def comment(self, text: str | None, /) -> Element:
        if (text or "").strip().startswith(DECRYPTED):
            raise InputError("it holds a plaintext, but pcert cannot encrypt it again; remove it")
        return Element("")


def _parsed(text: str) -> Element:
    """Inside an element of our own, several values make one document, and a DTD is no XML."""
    parser = XMLParser(target=_BoundedTree())
    try:
        parser.feed(f"<values>{_DECLARATION.sub('', text)}</values>")
        values: Element = parser.close()
    except ParseError as error:
        if "<!DOCTYPE" in text or "<!ENTITY" in text:
            raise InputError("it has a DTD, which XER never needs and pcert refuses") from None
        cause = f"{ErrorString(error.code)} at line {error.position[0]}"
        raise InputError(f"it is not XML: {cause}") from None
    except UnicodeError:
        raise InputError("it is not XML: it holds half of a surrogate pair") from None
    return values


def _value(schema: asn1.Schema, type_: asn1.Type, element: Element, path: FieldPath) -> Value:
    def member(parent: asn1.Choice | asn1.Sequence, child: Element) -> Value:
        if all(known.name != child.tag for known in parent.members):
            names = frozenset(known.name for known in parent.members)
            noun = "alternative" if isinstance(parent, asn1.Choice) else "field"
            cause = f"there is no {noun} {child.tag[:80]!r}{asn1.suggest(child.tag, names)}"
            raise EncodeError(cause, path)
        return _value(schema, parent.member_type(child.tag), child, (*path, child.tag))

    match type_ := schema.resolve(type_):
        case asn1.Sequence():
            fields = {child.tag: member(type_, child) for child in _children(element, path)}
            if len(fields) < len(element):
                raise EncodeError("a field is given twice", path)
            return fields
        case asn1.Choice():
            if len(children := _children(element, path)) != 1:
                raise EncodeError(f"a CHOICE takes one alternative, not {len(children)}", path)
            return children[0].tag, member(type_, children[0])
        case asn1.SequenceOf(_, entry):
            return [
                _value(schema, entry, _wrapped(child), (*path, index))
                for index, child in enumerate(_children(element, path))
            ]
        case asn1.Text():
            return _characters(element, path)
        case asn1.BitString():
            return _bits(type_, element, path)
        case asn1.Enumerated():
            return _word(element, path)
        case asn1.Integer():
            return _from_text(_integer, element, "an INTEGER, in decimal digits", path)
        case asn1.OctetString():
            return _from_text(
                bytes.fromhex, element, "an OCTET STRING, in pairs of hex digits", path
            )
        case asn1.Simple("BOOLEAN"):
            if (word := _word(element, path)) not in ("true", "false"):
                raise EncodeError("expected a BOOLEAN: <true/> or <false/>", path)
            return word == "true"
        case asn1.Simple("NULL"):
            if _children(element, path):
                raise EncodeError("expected a NULL, which is an empty element", path)
            return None
    return _from_text(str, element, "an OBJECT IDENTIFIER", path)


def _children(element: Element, path: FieldPath) -> list[Element]:
    if any(text and text.strip() for text in (element.text, *(child.tail for child in element))):
        raise EncodeError("expected only elements here, but there is text", path)
    return list(element)


def _wrapped(entry: Element) -> Element:
    """An entry stands in an element named for its type, unless it is an alternative or a word."""
    if entry.tag[0].isupper():
        return entry
    wrapper = Element("")
    wrapper.append(entry)
    return wrapper


def _words(element: Element, path: FieldPath) -> list[str]:
    """Names, which are written as empty elements."""
    children = _children(element, path)
    if any(_children(child, path) for child in children):
        raise EncodeError("expected a name, as an empty element", path)
    return [child.tag for child in children]


def _word(element: Element, path: FieldPath) -> str:
    words = _words(element, path) if len(element) else (element.text or "").split()
    if len(words) != 1:
        raise EncodeError(f"expected one name, not {len(words)}", path)
    return words[0]


def _from_text(
    read: Callable[[str], Value], element: Element, wanted: str, path: FieldPath
) -> Value:
    try:
        if not len(element):
            return read((element.text or "").strip())
    except ValueError:
        pass
    raise EncodeError(f"expected {wanted}", path)


def _integer(text: str) -> int:
    if _ASN1C_LONG_INTEGER.fullmatch(text):
        return int.from_bytes(bytes.fromhex(text.replace(":", "")), signed=True)
    if not _DECIMAL.fullmatch(text):
        raise ValueError
    return int(text)


def _bits(type_: asn1.BitString, element: Element, path: FieldPath) -> tuple[bytes, int]:
    if len(element):
        names = _words(element, path)
        for name in set(names) - type_.names.keys():
            raise EncodeError(f"no bit is called {name[:80]!r}", path)
        ones = {type_.names[name] for name in names}
        digits = "".join("01"[bit in ones] for bit in range(max(ones) + 1))
    elif (digits := "".join((element.text or "").split())).strip("01"):
        raise EncodeError("expected a BIT STRING, in the digits 0 and 1", path)
    if type_.names:  # trailing zeros mean nothing then, so a writer may leave them out
        digits = digits.ljust(type_.size.low or 0, "0")
    size = (len(digits) + 7) // 8
    return int(digits.ljust(8 * size, "0") or "0", 2).to_bytes(size), len(digits)


def _characters(element: Element, path: FieldPath) -> str:
    parts = [element.text or ""]
    for child in element:
        if child.tag not in CONTROLS or len(child) or child.text:
            raise EncodeError("expected a character string", path)
        parts += CONTROLS[child.tag], child.tail or ""
    return "".join(parts)
