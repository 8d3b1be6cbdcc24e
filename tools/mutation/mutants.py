"""Small wrong changes to the functions of one module. The wording of messages is left alone."""

import ast
from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from types import CodeType

_OPERATORS: dict[type, type] = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.FloorDiv,
    ast.FloorDiv: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.RShift: ast.LShift,
}
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_WORDING = {"detail", "__str__", "__repr__"}


@dataclass(frozen=True)
class Mutant:
    path: Path
    module: ast.Module
    function: ast.FunctionDef
    statement: ast.stmt
    old: ast.expr | ast.stmt
    new: ast.expr | ast.stmt
    name: str  # without a line number, so that it outlasts edits elsewhere

    @property
    def first_line(self) -> int:
        """That of the function's code object."""
        return min(node.lineno for node in [self.function, *self.function.decorator_list])

    def code(self) -> CodeType:
        """The changed function. This spoils `module`, so it is for a forked process."""
        _Swap(self.old, self.new).visit(self.function)
        whole = compile(ast.fix_missing_locations(self.module), str(self.path), "exec")
        wanted = self.function.name, self.first_line
        return next(code for code in _codes(whole) if (code.co_name, code.co_firstlineno) == wanted)


@dataclass
class _Swap(ast.NodeTransformer):
    old: ast.AST
    new: ast.AST

    def visit(self, node: ast.AST) -> ast.AST:
        return ast.copy_location(self.new, node) if node is self.old else self.generic_visit(node)


def mutants_of(path: Path) -> Iterator[Mutant]:
    module, seen = ast.parse(path.read_text()), Counter[str]()
    for function in _functions(module):
        for top in function.body:
            for statement, node in _nodes(top, top):
                for old, new in _changes(node):
                    name = f"{path.parent.name}/{path.name} {function.name}: "
                    name += f"{_brief(old)}  ->  {_brief(new)}"
                    seen[name] += 1
                    name += f"  ({seen[name]})" if seen[name] > 1 else ""
                    yield Mutant(path, module, function, statement, old, new, name)


def _functions(scope: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for node in scope.body:
        if isinstance(node, ast.ClassDef):
            yield from _functions(node)
        elif isinstance(node, ast.FunctionDef) and node.name not in _WORDING:
            yield node


def _nodes(node: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.AST]]:
    match node:
        case ast.JoinedStr() | ast.Assert() | ast.pattern() | ast.arguments():
            return
        case ast.Assign(targets=[ast.Name(name)]) if name in _WORDING:
            return
        case ast.keyword(arg="strict"):
            return
        case ast.stmt():
            statement = node
    yield statement, node
    if not isinstance(node, ast.Raise):
        for child in ast.iter_child_nodes(node):
            if child is not getattr(node, "annotation", None):
                yield from _nodes(child, statement)


def _changes(node: ast.AST) -> Iterator[tuple[ast.expr | ast.stmt, ast.expr | ast.stmt]]:
    match node:
        case ast.If(test=test) | ast.IfExp(test=test) if not _binds(test):
            yield test, ast.Constant(False)
        case ast.comprehension(ifs=tests):
            yield from ((test, ast.Constant(True)) for test in tests if not _binds(test))
        case ast.BoolOp(values=values):
            for dropped in (value for value in values if not _binds(value)):
                rest = [value for value in values if value is not dropped]
                yield node, ast.BoolOp(node.op, rest) if rest[1:] else rest[0]
        case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
            yield node, operand
        case ast.Compare(left, operators, rights):
            for at, operator in enumerate(operators):
                changed = [*operators[:at], _OPERATORS[type(operator)](), *operators[at + 1 :]]
                yield node, ast.Compare(left, changed, rights)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            yield node, ast.BinOp(left, _OPERATORS[type(operator)](), right)
        case ast.Constant(bool(value)):
            yield node, ast.Constant(not value)
        case ast.Constant(int(value)):
            yield node, ast.Constant(value + 1)
        case ast.Call(ast.Name(name)) if name in _OPPOSITES:
            opposite = copy(node)
            opposite.func = ast.Name(_OPPOSITES[name], ast.Load())
            yield node, opposite
        case ast.Expr(ast.Yield() | ast.YieldFrom()):
            yield node, ast.Expr(ast.YieldFrom(ast.Tuple([], ast.Load())))
        case ast.Expr(ast.Call()) | ast.AugAssign() | ast.Raise() if "super()" not in _brief(node):
            yield node, ast.Pass()
        case ast.Return(ast.Call(ast.Name("Finding" | "Shortfall")) | ast.JoinedStr()):
            yield node, ast.Return(ast.Constant(None))
        case ast.Continue():
            yield node, ast.Break()


def _binds(node: ast.AST) -> bool:
    """Without its `:=`, a function would fail for a reason that says nothing of the tests."""
    return any(isinstance(inner, ast.NamedExpr) for inner in ast.walk(node))


def _brief(node: ast.AST) -> str:
    return ast.unparse(node)[:120]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
