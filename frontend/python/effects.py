"""Code that cannot be run makes unknown all that it may change."""

import ast
import re
from collections.abc import Iterable, Sequence

from fpbound.frontend.python.arithmetic import Arithmetic
from fpbound.frontend.python.changes import Changes, changes
from fpbound.frontend.python.machine import ANY_NAME, ARGUMENTS, FORGOTTEN, IMPORTED
from fpbound.frontend.python.scopes import FUNCTIONS, local_names
from fpbound.frontend.python.values import (
    MODULE,
    Choice,
    Class,
    Closure,
    Container,
    External,
    Instance,
    Key,
    Method,
    Module,
    Parameter,
    Scope,
    Stream,
    Super,
    Tuple,
    Unknown,
    Value,
    class_of,
)
from fpbound.ir.errors import Span, Unsupported

# They neither change a list or an array of numbers, nor hand back a part of it.
_READERS = re.compile(
    r"c?math\..*|numpy\.(all|allclose|any|array_equal|dot|isclose|mean|polyval|prod|sum)"
    r"|builtins\.(abs|ascii|bin|bool|callable|complex|divmod|float|format|hasattr|hash|hex|id|int"
    r"|isinstance|issubclass|len|pow|print|range|repr|round|str|type)"
)


def only_reads(name: str) -> bool:
    return bool(_READERS.fullmatch(name))


class Effects(Arithmetic):
    def __init__(self, span: Span, module: "Effects | None" = None) -> None:
        super().__init__(span, module)
        # Functions that unknown code was given. Any later unknown call may call them.
        self.escaped: dict[Closure, None] = {}
        self._changes: dict[frozenset[ast.AST], Changes] = module._changes if module else {}
        self._names: dict[ast.AST, set[str]] = module._names if module else {}

    def forget(self, values: Iterable[Value], cause: Unknown) -> None:
        """Unknown code has got hold of these values."""
        for value in self._reach(values, code=False):
            self._spoil(value, cause)
            if isinstance(value, Closure):
                self.escaped[value] = None
            elif cls := value if isinstance(value, Class) else class_of(value):
                methods = self._parts(cls, code=True)
                self.escaped |= dict.fromkeys(m for m in methods if isinstance(m, Closure))

    def forgotten(self, parameter: Parameter) -> Unknown | None:
        """Why the parts of an argument may no longer be those that were passed, if so."""
        path = parameter.path
        owners = [path, *(path[:k] for k, sign in enumerate(path) if sign in ".[")]
        cause = next(filter(None, (self.store.get((ARGUMENTS, owner)) for owner in owners)), None)
        return self.unsupported(cause) if cause else None

    def disturb(
        self, cause: Unknown, statement: ast.stmt | None = None, scope: Scope = MODULE
    ) -> None:
        """Unknown code runs: a statement that cannot be modelled, and the escaped functions."""
        named = self.named_by(statement, scope) if statement else []
        self.forget(named, cause)
        reached = self._reach([*named, *self.escaped], code=True)
        roots = [value.definition for value in reached if isinstance(value, Closure)]
        inner = [node for root in roots for node in ast.walk(root) if isinstance(node, FUNCTIONS)]
        units = frozenset[ast.AST]([*inner, statement] if statement else inner)
        if units not in self._changes:
            self._changes[units] = changes(units)
        found = self._changes[units]
        foreign = any(
            isinstance(v, External)
            and v.name.partition(".")[0] not in ("builtins", "math", "numpy")
            for v in reached
            if v not in named
        )
        if foreign or found.objects or found.arguments or found.attributes or found.setters:
            for value in reached:
                self._spoil(value, cause)
        attributes = {name for _, name in found.attributes}
        classes = {v.id for v in reached if isinstance(v, Class)} if found.setters else ()
        spoilt = [k for k in self.store if k[0] > 0 and (k[1] in attributes or k[0] in classes)]
        modules = {
            scope.module.id,
            *(v.scope.module.id for v in reached if isinstance(v, Closure | Module)),
        }
        spoilt += [(module, name) for name in found.variables for module in modules]
        for owner, name in found.attributes:
            if not isinstance(
                self.store.get((scope.module.id, owner)), Class | Instance
            ) and owner not in ("", "self", "cls"):
                spoilt += [(module, name) for module in modules]  # the owner may be one
            spoilt += [(IMPORTED, f"{v.name}.{name}") for v in reached if isinstance(v, External)]
            spoilt += [(v.id, name) for v in reached if isinstance(v, Class) and owner != "self"]
        if found.reflection:
            known = {k: v for k, v in self.store.items() if k[0] in modules}
            spoilt += [key for key, value in known.items() if not isinstance(value, External)]
        self.store |= dict.fromkeys(spoilt, cause)
        self._doubt_reflection(found, scope.module)

    def unsettle(self, found: Changes, scope: Scope = MODULE) -> None:
        """After import, anybody may call the functions that make these changes."""

        def changing(name: str, line: int) -> Unknown:
            reason = f"'{name.lstrip('.')}' is not a constant, since it is changed here"
            return Unknown(
                reason,
                Span(scope.source.path if scope.source else self.span.file, line),
                volatile=True,
            )

        keys: dict[str, list[Key]] = {}
        for key in self.store:
            keys.setdefault(key[1], []).append(key)
        for (name, depth), line in found.objects.items():
            owners = [k for k in keys.get(name.lstrip("."), ()) if k[0] or name[0] != "."]
            values = [self.store[key] for key in owners]
            for _ in range(depth):
                values = [item for value in values for item in self.items_held(value)]
            for value in values:
                if isinstance(value, Choice) or (
                    isinstance(value, Container | Instance)
                    and (depth >= 0 or getattr(value, "kind", "") == "array")
                ):
                    self.forget([value], changing(name, line))
        for closure in [value for value in self.store.values() if isinstance(value, Closure)]:
            for name, default in closure.defaults.items():
                if line := found.arguments.get((closure.definition, name), 0):
                    self.forget([default], changing(name, line))
        for name, line in found.variables.items():
            self.store[scope.id, name] = changing(name, line)
        for (owner, name), line in found.attributes.items():
            if isinstance(module := self.store.get((scope.id, owner)), External):
                self.store[IMPORTED, f"{module.name}.{name}"] = changing(name, line)
            for key in keys.get(name, ()):
                if key[0] > 0 and not isinstance(self.store[key], Unknown):
                    self.store[key] = changing(name, line)
        self._doubt_reflection(found, scope)

    def _doubt_reflection(self, found: Changes, module: Scope) -> None:
        if line := found.reflection or found.setters:
            path = module.source.path if module.source else self.span.file
            assumption = f"{Span(path, line)}: this changes nothing that is used"
            self.distrust_names(assumption, module)
            self.distrust([(IMPORTED, ANY_NAME)], assumption)

    def _spoil(self, value: Value, cause: Unknown) -> None:
        if isinstance(value, Parameter):
            self.store[ARGUMENTS, value.path] = cause
        elif isinstance(value, Stream):
            raise Unsupported(cause.reason, cause.span)
        elif isinstance(value, Container | Instance):
            self.store |= dict.fromkeys([*self._keys(value.id), (value.id, FORGOTTEN)], cause)

    def _keys(self, owner: int) -> list[Key]:
        self.spend(len(self.store) // 64)
        return [key for key in self.store if key[0] == owner]

    def items_held(self, value: Value) -> Sequence[Value]:
        if isinstance(value, Choice):
            return [*self.items_held(value.yes), *self.items_held(value.no)]
        if isinstance(value, Container):
            return self.items_held(self.store.get(value.key))
        return value.items if isinstance(value, Tuple) else ()

    def named_by(self, code: ast.AST, scope: Scope) -> list[Value]:
        """The values that some code names or imports."""
        if code not in self._names:
            names = {node.id for node in ast.walk(code) if isinstance(node, ast.Name)}
            self._names[code] = names - (
                local_names(code) if isinstance(code, FUNCTIONS) else set()
            )
        imported = [External(n.name) for n in ast.walk(code) if isinstance(n, ast.alias)]
        return [*imported, *(self.store.get(self.key_of(n, scope)) for n in self._names[code])]

    def _parts(self, value: Value, *, code: bool) -> Sequence[Value]:
        match value:
            case Tuple(items, cls):
                return [*items, cls] if code else items
            case Choice(_, yes, no):
                return yes, no
            case Method(function, receiver) | Super(function, receiver):
                return function, receiver
            case Container() | Instance():
                parts = [self.store[key] for key in self._keys(value.id)]
                return [*parts, class_of(value)] if code else parts
            case Module(scope) if code:
                return [self.store[key] for key in self._keys(scope.id)]
            case Class() if code:
                return [self.store[key] for cls in value.lineage() for key in self._keys(cls.id)]
            case Closure() if code:
                return [*value.defaults.values(), *self.named_by(value.definition, value.scope)]
        return ()

    def _reach(self, values: Iterable[Value], *, code: bool) -> list[Value]:
        """These values and all that they hold; with `code`, also what their functions name."""
        stack, seen = list(values), dict[int, Value]()
        while stack:
            value = stack.pop()
            if id(value) not in seen:
                seen[id(value)] = value
                self.spend()
                stack += self._parts(value, code=code)
        return list(seen.values())
