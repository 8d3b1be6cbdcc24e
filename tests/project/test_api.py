"""Pins what users may rely on. `python -m tests.project.test_api` prints today's list."""

import ast
import enum
import inspect
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import click

from pcert._cli.main import cli

MODULES = ["pcert", "pcert.scms", "pcert.http", "pcert.butterfly.ecc", "pcert.butterfly.rsa"]


def signature(function):
    plain = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_shown(parameter))
        for parameter in plain.parameters.values()
        if not parameter.name.startswith("_") and parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def _shown(parameter):
    simple = type(parameter.default) in (int, str, bool, bytes, type(None))
    return parameter.default if simple or parameter.default is parameter.empty else ...


def members(name, cls):
    if issubclass(cls, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in cls)
        return
    yield name if issubclass(cls, Exception) else name + signature(cls)
    own = (base for base in cls.__mro__ if base.__module__.startswith("pcert"))
    for member in sorted({member for base in own for member in vars(base) if member[0] != "_"}):
        value = getattr(cls, member)
        yield f"{name}.{member}" + (
            signature(value) if inspect.isroutine(value) and callable(value) else ""
        )


def flags(command, path):
    for parameter in command.params:
        choices = getattr(parameter.type, "choices", [""])
        yield from (f"{path} {parameter.opts[0]} {choice}".strip() for choice in choices)
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from flags(command.get_command(None, name), f"{path} {name}")


def surface():
    for module in map(import_module, MODULES):
        for exported in module.__all__:
            name, value = f"{module.__name__}.{exported}", getattr(module, exported)
            yield from members(name, value) if inspect.isclass(value) else [name + signature(value)]
    yield from flags(cli, "$ pcert")


def test_the_public_surface_is_the_pinned_one():
    assert list(surface()) == Path(__file__).with_name("api.txt").read_text().splitlines()


def test_every_released_call_still_works():
    """A signature may gain parameters with defaults. Nothing else about a line may change."""
    lines = list(surface())
    signatures = {line.partition("(")[0]: line for line in lines}
    for line in Path(__file__).with_name("api-released.txt").read_text().splitlines():
        if line not in lines:
            old, new = _parameters(line), _parameters(signatures[line.partition("(")[0]])
            assert new.positional[: len(old.positional)] == old.positional, line
            assert old.defaults.items() <= new.defaults.items(), line
            assert new.required <= old.required <= new.required | new.defaults.keys(), line


def _parameters(line):
    listed = ast.parse(f"def f({line.partition('(')[2]}: ...").body[0].args
    positional = [parameter.arg for parameter in listed.args]
    named = [parameter.arg for parameter in listed.kwonlyargs]
    pairs = [
        *zip(reversed(positional), reversed(listed.defaults), strict=False),
        *zip(named, listed.kw_defaults, strict=True),
    ]
    defaults = {name: ast.unparse(default) for name, default in pairs if default}
    required = {*positional, *named} - defaults.keys()
    return SimpleNamespace(positional=positional, defaults=defaults, required=required)


def test_the_parties_need_no_import_of_their_own():
    subprocess.run([sys.executable, "-c", "import pcert; pcert.scms.EeRaCertRequest"], check=True)


def test_no_other_module_is_public():
    package = Path(import_module("pcert").__file__).parent
    paths = (path.relative_to(package.parent).with_suffix("") for path in package.rglob("*.py"))
    public = {".".join(path.parts) for path in paths if not any(p[0] == "_" for p in path.parts)}
    assert public == set(MODULES[1:])


if __name__ == "__main__":
    print("\n".join(surface()))
