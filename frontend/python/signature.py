"""Turns a function's parameters into inputs, and its result into outputs."""

import ast
import re
from collections.abc import Mapping

from fpbound.frontend.python.hints import ELLIPSIS
from fpbound.frontend.python.library import NUMPY_FORMATS
from fpbound.frontend.python.machine import FORGOTTEN
from fpbound.frontend.python.statements import Statements
from fpbound.frontend.python.syntax import Source, body_of, parameters_of, walk_scope
from fpbound.frontend.python.values import (
    Choice,
    Class,
    Closure,
    Complex,
    Container,
    Definition,
    External,
    Float,
    Hint,
    Instance,
    NumpyInt,
    Parameter,
    Tuple,
    Unknown,
    Value,
)
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64
from fpbound.ir.ssa import Output

_TUPLES = frozenset({"builtins.tuple", "typing.Tuple"})
_UNIONS = frozenset({"typing.Union", "typing.Optional", "typing.Final"})
_ANY = re.compile(r"typing\.|builtins\.|numbers\.|collections\.")
_NARROW = re.compile(r"f(loat)?_?(32|16)|single|half", re.I)
_INTEGERS = frozenset({"builtins.int", "builtins.bool", "numbers.Integral"})
_OTHER_NUMBERS = re.compile(
    r"decimal\.|fractions\.|mpmath\.|gmpy2\.|.*\.(c?longdouble|float128|complex\d*|u?int\d+|str)$"
)


class Lowering(Statements):
    """Lowers one function, on top of the state that its module has after import."""

    def __init__(self, source: Source, module: "Lowering | None" = None) -> None:
        super().__init__(source, module)
        self.doubts: dict[str, str] = {}  # about the types of parameters, by their paths
        self.counts: Mapping[str, int] = {}  # integers and lengths that the requirements fix

    def field(self, parameter: Parameter, name: str) -> Value:
        path = f"{parameter.path}.{name}"
        for cls in parameter.cls.lineage() if parameter.cls else ():
            if name in cls.hints:
                return self.typed(path, self._resolved(cls.hints[name], cls.fields.get(name)))
        return Parameter(path, parameter.format, parameter.numpy)

    def typed(self, path: str, hint: Value) -> Value:
        if isinstance(hint, Class):
            return self._instance(path, hint)
        if isinstance(hint, Hint):
            return self._generic(path, hint)
        name = hint.name if isinstance(hint, External) else getattr(hint, "reason", "typing.Any")
        if name in NUMPY_FORMATS:
            return Parameter(path, NUMPY_FORMATS[name], True, "float")
        if name == "builtins.float" or name in _INTEGERS:
            return Parameter(path, kind="int" if name in _INTEGERS else "float")
        if name == "builtins.complex":
            return Parameter(path, kind="complex")
        if _OTHER_NUMBERS.match(name) or _NARROW.search(name):
            return self.unknown(f"'{path}' has the type {name}, which is not supported")
        if not _ANY.match(name):
            self.doubts[path] = f"'{path}', of the type {name}, holds binary64 numbers"
        return Parameter(path, numpy=name.startswith("numpy."))

    def arguments(self, closure: Closure, cls: Class | None) -> dict[str, Value]:
        definition = closure.definition
        values: dict[str, Value] = {}
        tested_classes = self._tested_classes(definition)
        if definition.args.vararg:
            name = definition.args.vararg.arg
            values[name] = Parameter(name, kind="composite")
            if definition.args.args and not _is_subscripted(definition, name):
                values[name] = Tuple(())
                self.assumptions.append(f"'*{name}' is empty")
        for position, arg in enumerate(parameters_of(definition)):
            name = arg.arg
            if cls and position == 0 and closure.binding != "staticmethod":
                values[name] = (
                    cls if closure.binding == "classmethod" else self._instance(name, cls)
                )
                continue
            value = self.typed(name, self._resolved(closure.hints.get(name), arg.annotation))
            if name in self.counts and value == Parameter(name) and _counts(definition, name):
                value = Parameter(name, kind="int")
            if (
                name in closure.defaults
                and name not in self.counts
                and self._is_setting(definition, value, closure.defaults[name])
            ):
                value = closure.defaults[name]
                self.assumptions.append(f"'{name}' has its default value")
            elif value == Parameter(name) and (tested := tested_classes.get(name)):
                value = self._instance(name, tested)
                self.assumptions.append(f"'{name}' is a {tested.name}")
            values[name] = self._counted(value)
        return values

    def _counted(self, value: Value) -> Value:
        if not isinstance(value, Parameter):
            return value
        if (length := self.counts.get(f"len({value.path})", -1)) >= 0:
            self.allot(length)
            return Tuple(tuple(self.item(value, k) for k in range(length)))
        if value.kind == "int" and value.path in self.counts:
            self.number(value)  # it stays an input, for the requirement to name
            return self.counts[value.path]
        return value

    def input_nodes(self, arguments: dict[str, Value]) -> list[int]:
        """The inputs, in the order of the parameters. One that is never used still counts."""
        pending = list(arguments.values())
        for value in pending:
            if isinstance(value, Tuple):
                pending += value.items
            elif isinstance(value, Parameter) and value.path not in self.composites:
                self.number(value)
        if confused := self.composites.intersection(self.inputs):
            raise Unsupported(
                f"'{min(confused)}' is used both as a number and as an object", self.span
            )
        roots = {path[:k] for path in self.inputs for k, c in enumerate(path + ".") if c in ".["}
        self.assumptions += [doubt for path, doubt in self.doubts.items() if path in roots]
        declared = [value.path for value in pending if isinstance(value, Parameter)]

        def place(path: str) -> tuple[int, int, list[str]]:
            root, *parts = re.findall(r"\w+", path.removeprefix("len("))
            rank = declared.index(path) if path in declared else len(declared)
            return (
                list(arguments).index(root),
                rank,
                [part.zfill(10) if part.isdigit() else part for part in parts],
            )

        return [self.inputs[path].node for path in sorted(self.inputs, key=place)]

    def outputs(self, definition: Definition, result: Value) -> list[Output]:
        """The floating-point parts of a result. Raises Unsupported if none can be modelled."""
        parts = self._flattened(result, 0)
        if not any(isinstance(value, Float) for _, value in parts):
            cause = next((value for _, value in parts if isinstance(value, Unknown)), None)
            if cause:
                raise Unsupported(cause.reason, cause.span)
            return []
        spelled = _returned_names(definition, len(parts))
        names = [
            name.lstrip(".") if name.startswith(".") else spelled[k] or f"result{name}"
            for k, (name, _) in enumerate(parts)
        ]
        return [
            Output(
                name, value.node if isinstance(value, Float) else self.unknown_node(value, BINARY64)
            )
            for name, (_, value) in zip(names, parts, strict=True)
            if isinstance(value, Float | Unknown)
        ]

    def _flattened(self, value: Value, depth: int) -> list[tuple[str, Value]]:
        self.spend()
        if depth > 8:
            raise Unsupported("the result is nested too deeply", self.span)
        if isinstance(value, Choice):
            return self._merged_parts(value, depth)
        if isinstance(value, Instance):
            if isinstance(cause := self.store.get((value.id, FORGOTTEN)), Unknown):
                return [("", cause)]
            parts = [(f".{key[1]}", v) for key, v in self.store.items() if key[0] == value.id]
        elif isinstance(value, Tuple) and value.cls:
            parts = [(f".{name}", v) for name, v in zip(value.cls.fields, value.items, strict=True)]
        elif isinstance(value, Tuple | Container):
            parts = [(f"[{k}]", item) for k, item in enumerate(self.items(value))]
        elif isinstance(value, Parameter) and value.cls:
            used = [path for path in self.inputs if path.startswith(f"{value.path}.")]
            names = _field_names(value.cls) or [path[len(value.path) + 1 :] for path in used]
            parts = [(f".{name}", self.attribute(value, name)) for name in names]
        elif isinstance(value, Complex) or getattr(value, "kind", "") == "complex":
            parts = [(f".{name}", self.attribute(value, name)) for name in ("real", "imag")]
        elif isinstance(value, NumpyInt):
            return [("", self.number(value.value))]
        elif isinstance(value, External):
            return [("", self.unknown(f"the value of {value.name} is not known"))]
        else:
            return [("", self.number(value))]
        return [(a + b, leaf) for a, part in parts for b, leaf in self._flattened(part, depth + 1)]

    def _merged_parts(self, choice: Choice, depth: int) -> list[tuple[str, Value]]:
        yes, no = dict(self._flattened(choice.yes, depth)), dict(self._flattened(choice.no, depth))
        if yes.keys() != no.keys():
            shape = max(yes, no, key=lambda parts: (list(parts) != [""], len(parts)))
            other = (no if shape is yes else yes).get("")
            if not isinstance(other, Unknown):
                other = self.unknown("the results of two paths have different shapes")
            filler: dict[str, Value] = dict.fromkeys(shape, other)
            yes, no = (yes, filler) if shape is yes else (filler, no)
        return [(name, self._one_float(choice.condition, yes[name], no[name])) for name in yes]

    def _one_float(self, condition: int, yes: Value, no: Value) -> Value:
        """Where one path gives a float, all do: in the widest format, which changes no value."""
        floats = [value for value in (yes, no) if isinstance(value, Float)]
        if not floats:
            unknown = next((value for value in (yes, no) if isinstance(value, Unknown)), None)
            return unknown or self.merge(condition, yes, no)
        format = max(map(self.format_of, floats), key=lambda f: f.precision)
        self.text = "a result that is not a number"
        return self.merge(condition, *(Float(self.to_format(v, format)) for v in (yes, no)))

    def _resolved(self, hint: Value, annotation: ast.expr | None) -> Value:
        """An annotation may name what is defined after it."""
        return self.hint(annotation) if annotation and _is_open(hint) else hint

    def _generic(self, path: str, hint: Hint) -> Value:
        if hint.origin in _TUPLES and ELLIPSIS not in hint.args:
            return Tuple(tuple(self.typed(f"{path}[{k}]", arg) for k, arg in enumerate(hint.args)))
        args = [arg for arg in hint.args if arg not in (None, ELLIPSIS)]
        if hint.origin.startswith("numpy."):  # the type of the items comes after any shape
            args = args[-1:]
        parts = [self.typed(path, arg) for arg in args]
        if hint.origin in _UNIONS and len(parts) == 1:
            return parts[0]
        numbers = [part for part in parts if isinstance(part, Parameter)]
        cause = next((part for part in parts if isinstance(part, Unknown)), None)
        if cause and (hint.origin not in _UNIONS or not numbers):
            return cause
        narrow = min(numbers, key=lambda p: (p.format.precision, not p.numpy), default=None)
        format, numpy = (narrow.format, narrow.numpy) if narrow else (BINARY64, False)
        if cause or len({part.format for part in numbers}) > 1:
            self.doubts[path] = f"'{path}' holds {format} numbers"
        item = args[0] if len(args) == 1 and isinstance(args[0], Class | Hint) else None
        numpy |= hint.origin.startswith("numpy.")
        return Parameter(path, format, numpy, item=None if numpy else item)

    def _instance(self, path: str, cls: Class) -> Value:
        parameter = Parameter(path, kind="composite", cls=cls)
        if cls.kind != "namedtuple":
            return parameter
        return Tuple(tuple(self.field(parameter, name) for name in cls.fields), cls)

    def _is_setting(self, definition: Definition, declared: Value, default: Value) -> bool:
        """Whether a parameter with a default configures the function, rather than feeding it."""
        if isinstance(declared, Parameter) and declared.kind == "float":
            return default is None
        if type(default) is not int or not isinstance(declared, Parameter):
            return not isinstance(default, Float | Unknown)
        return declared.kind == "int" or _counts(definition, declared.path)

    def _tested_classes(self, definition: Definition) -> dict[str, Class]:
        """For each name, the first class of this file against which a function tests it."""
        classes: dict[str, Class] = {}
        for node in walk_scope(body_of(definition)):
            match node:
                case ast.Call(ast.Name("isinstance"), [ast.Name(tested), ast.Name(type)]):
                    if isinstance(cls := self.lookup(type), Class):
                        classes.setdefault(tested, cls)
        return classes


def _counts(definition: Definition, name: str) -> bool:
    """Whether a name is used in a `range`."""
    return any(
        getattr(part, "id", "") == name
        for node in walk_scope(body_of(definition))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "range"
        for part in ast.walk(node)
    )


def _is_subscripted(definition: Definition, name: str) -> bool:
    """Whether code takes items of a sequence by their positions."""
    return any(
        isinstance(node, ast.Subscript | ast.Assign) and getattr(node.value, "id", "") == name
        for node in ast.walk(definition)
    )


def _is_open(hint: Value) -> bool:
    return any(map(_is_open, hint.args)) if isinstance(hint, Hint) else isinstance(hint, Unknown)


def _field_names(cls: Class) -> list[str]:
    return list(cls.fields) or sorted({name for c in cls.lineage() for name in c.assigned})


def _returned_names(definition: Definition, count: int) -> list[str]:
    """The variables in the last `return a, b` that names the most results."""
    best = [""] * count
    for node in walk_scope(body_of(definition)):
        if isinstance(node, ast.Return) and node.value:
            items = node.value.elts if isinstance(node.value, ast.Tuple) else [node.value]
            names = [item.id if isinstance(item, ast.Name) else "" for item in items]
            names = [name if names.count(name) == 1 else "" for name in names]
            if count == 1 and best not in ([""], names):
                return [""]
            if len(names) == count and names.count("") <= best.count(""):
                best = names
    return best
