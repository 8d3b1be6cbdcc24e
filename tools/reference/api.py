"""The page of public names, with their docstrings."""

import ast
import enum
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from itertools import pairwise

MODULES = ["pcert", "pcert.scms", "pcert.http", "pcert.butterfly.ecc", "pcert.butterfly.rsa"]
MISSING = "(no docstring)"
_HEAD = """# API

This page lists every public name with its docstring. [The guide](../guides/python.md) shows them in
use, and [the glossary](glossary.md) explains the abbreviations. `make reference` writes this page
from the source.
"""


def _annotation(annotation) -> str:
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"ForwardRef\('(.*?)'\)", r"\1", text).replace("NoneType", "None")
    text = re.sub(r"[\w.]*\.rsa\.(PublicKey|Caterpillar)", r"rsa:\1", text)
    return re.sub(r"(?:\w+\.)+(\w+)", r"\1", text).replace("rsa:", "rsa.")


def _default(value) -> str:
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}"
    return (
        repr(value) if type(value) in (int, str, bool, bytes, type(None)) or value == () else "..."
    )


def _signature(name: str, function) -> str:
    signature, parts = inspect.signature(function), []
    for parameter in signature.parameters.values():
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parts:
            parts.append("*")
        part = "**" * (parameter.kind is parameter.VAR_KEYWORD) + parameter.name
        if parameter.annotation is not parameter.empty:
            part += f": {_annotation(parameter.annotation)}"
        if parameter.default is not parameter.empty:
            part += f" = {_default(parameter.default)}"
        parts.append(part)
    returns = signature.return_annotation
    ending = "" if returns in (signature.empty, None) else f" -> {_annotation(returns)}"
    line = f"{name}({', '.join(parts)}){ending}"
    if len(line) > 100:
        line = f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){ending}"
    return line


def _docstring(value) -> str:
    """A dataclass or a named tuple without one gets its signature for a docstring."""
    text = inspect.cleandoc(value.__doc__ or "")
    return text if text and not text.startswith(f"{getattr(value, '__name__', '')}(") else MISSING


def _ancestors(cls) -> list[type]:
    return [base for base in cls.__mro__ if base.__module__.startswith("pcert")]


def _attributes(cls):
    """Those that are declared with a string after them, and are no field of the constructor."""
    body = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body
    for node, following in pairwise(body):
        if isinstance(node, ast.AnnAssign) and isinstance(following, ast.Expr):
            yield f"- `{ast.unparse(node.target)}`: {following.value.value}"


def _members(cls, public: set[type]):
    """What a public base class has is listed there."""
    yield from _attributes(cls)
    inherited = {name for base in _ancestors(cls)[1:] if base in public for name in dir(base)}
    names = {name for base in _ancestors(cls) for name in vars(base) if name[0] != "_"}
    for name in sorted(names - inherited):
        declared = inspect.getattr_static(cls, name)
        if isinstance(declared, property | cached_property):
            shown, text = name, _docstring(declared)
        elif inspect.isfunction(declared) or isinstance(declared, classmethod | staticmethod):
            shown = " ".join(_signature(name, getattr(cls, name)).split())
            shown = shown.replace("( ", "(").replace(", )", ")")
            text = inspect.getdoc(getattr(cls, name)) or MISSING
        else:
            continue
        yield f"- `{shown}`: {' '.join(text.split())}"


def _entry(module: str, name: str, value, public: set[type]) -> str:
    parts = [f"### {module}.{name}"]
    is_class = inspect.isclass(value)
    if not (is_class and issubclass(value, enum.Enum | Exception)):
        parts.append(f"```text\n{_signature(name, value)}\n```")
    parts.append(_docstring(value))
    if is_class and issubclass(value, enum.Enum):
        parts.append("Its members are " + ", ".join(f"`{member.name}`" for member in value) + ".")
    if is_class:
        kinds = value.__bases__ if issubclass(value, Exception) else set(value.__bases__) & public
        if kinds := [f"`{base.__name__}`" for base in kinds]:
            parts.append(f"It is a subclass of {' and '.join(kinds)}.")
        parts.append("\n".join(_members(value, public)))
    return "\n\n".join(filter(None, parts))


def page() -> str:
    modules = {name: import_module(name) for name in MODULES}
    values = {
        name: {key: getattr(module, key) for key in sorted(module.__all__, key=str.lower)}
        for name, module in modules.items()
    }
    public = {value for own in values.values() for value in own.values() if inspect.isclass(value)}
    sections = [_HEAD.strip()]
    for name, module in modules.items():
        sections += [f"## {name}", _docstring(module)]
        sections += [_entry(name, key, value, public) for key, value in values[name].items()]
    return "\n\n".join(sections) + "\n"
