"""Reads type annotations. They are never run, and may name what only a type checker imports."""

import ast
from abc import ABC
from collections.abc import Iterator

from fpbound.frontend.python.expressions import Expressions
from fpbound.frontend.python.values import Class, External, Hint, Module, Tuple, Unknown, Value

ELLIPSIS = External("builtins.Ellipsis")
_MAX_DEPTH = 12


class Hints(Expressions, ABC):
    def hint(self, node: ast.expr, depth: int = 0) -> Value:
        """The type that an annotation names; else an Unknown, whose reason is its text."""
        self.spend()
        inner = depth + 1
        value: Value = self.unknown("")
        match node:
            case _ if depth > _MAX_DEPTH:
                pass
            case ast.Constant(str(text)):
                try:
                    return self.hint(ast.parse(text.strip(), mode="eval").body, inner)
                except (SyntaxError, ValueError):
                    pass
            case ast.Constant(constant):
                return ELLIPSIS if constant is ... else None
            case ast.Name(name):
                value = self.lookup(name)
                if not isinstance(value, External | Hint | Class | Module):
                    meanings = list(self._meanings(name, inner))
                    value = meanings[0] if len(meanings) == 1 else None
            case ast.Attribute(owner, name):
                base = self.hint(owner, inner)
                value = (
                    self.attribute(base, name)
                    if isinstance(base, External | Class | Module)
                    else None
                )
            case ast.Subscript(owner, index):
                base = self.hint(owner, inner)
                parts = index.elts if isinstance(index, ast.Tuple) else [index]
                args = tuple(self.hint(part, inner) for part in parts)
                if isinstance(base, External):
                    value = self.item(base, Tuple(args))
                if isinstance(value, Unknown):
                    return base if isinstance(base, Class) else Hint("", (base, *args))
            case ast.BinOp(left, ast.BitOr(), right):
                return Hint("typing.Union", (self.hint(left, inner), self.hint(right, inner)))
            case ast.Call(function, [_, *args], keywords) if self.hint(function, inner) in (
                External("typing.NewType"),
                External("typing.TypeVar"),
            ):
                args += [keyword.value for keyword in keywords if keyword.arg == "bound"]
                return Hint("typing.Union", tuple(self.hint(arg, inner) for arg in args))
        known = isinstance(value, External | Hint | Class | Module)
        return value if known else self.unknown(ast.unparse(node))

    def _meanings(self, name: str, depth: int) -> Iterator[Value]:
        """What the module's statements bind a name to, whether or not they run."""
        for node in self.source.declarations:
            match node:
                case ast.Import(aliases):
                    for alias in aliases:
                        if name == (alias.asname or alias.name.partition(".")[0]):
                            yield External(alias.name if alias.asname else name)
                case ast.ImportFrom(module, aliases, level):
                    for alias in aliases:
                        if name == (alias.asname or alias.name):
                            yield External(f"{'.' * level}{module or ''}.{alias.name}")
                case ast.Assign([ast.Name(bound)], ast.expr() as meaning) | ast.AnnAssign(
                    ast.Name(bound), _, ast.expr() as meaning
                ) if bound == name:
                    yield self.hint(meaning, depth)
