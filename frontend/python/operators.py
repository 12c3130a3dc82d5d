"""Operators on values of any kind, with the special methods that classes define."""

from abc import ABC
from collections.abc import Callable, Sequence
from functools import partial

from fpbound.frontend.python import complexes, folds
from fpbound.frontend.python.arithmetic import holds_numpy, plain
from fpbound.frontend.python.objects import Objects, hides_object, is_sequence
from fpbound.frontend.python.values import (
    Bool,
    Choice,
    Class,
    Complex,
    Container,
    External,
    Float,
    Hint,
    Int,
    NumpyInt,
    Tuple,
    Unknown,
    Value,
    class_of,
)
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64
from fpbound.ir.ssa import BOOL, Op

_SIGNS = "+ - * / ** // % @ << >> & | ^ < <= > >= == !="
_NAMES = "add sub mul truediv pow floordiv mod matmul lshift rshift and or xor lt le gt ge eq ne"
_METHODS = dict(zip(_SIGNS.split(), _NAMES.split(), strict=True))
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NOT_IMPLEMENTED = External("builtins.NotImplemented")
_VERSION = External("sys.version_info")
_OLDEST_VERSION = (3, 11)

Attempt = Callable[[], Value]


class Operators(Objects, ABC):
    def truth(self, value: Value) -> Bool | bool:
        value = plain(value)
        if isinstance(value, Bool):
            return value
        if value is None or isinstance(value, int | str):
            return bool(value)
        if isinstance(value, Choice):
            result = self.distribute(value, self.truth)
        elif method := self.special(value, "bool") or self.special(value, "len"):
            result = self.call(method, [])
        elif is_sequence(value):
            return bool(self.items(value))
        elif isinstance(value, Complex) or getattr(value, "kind", "") == "complex":
            result = self.relate("!=", value, 0)
        elif isinstance(value, Unknown):
            return Bool(self.unknown_node(value, BOOL))
        else:
            result = self.comparison("!=", value, 0)
        return self.truth(result)

    def operate(self, sign: str, a: Value, b: Value, *, in_place: bool = False) -> Value:
        a, b = self._settled(a), self._settled(b)
        if hides_object(a):
            return self.distribute(a, lambda arm: self.operate(sign, arm, b, in_place=in_place))
        if hides_object(b):
            return self.distribute(b, lambda arm: self.operate(sign, a, arm, in_place=in_place))
        if sign == "@" and isinstance(a, Float) and isinstance(b, Float):
            product = folds.reduced(self, self.operation(Op.MUL, (a, b), library="numpy"))
            return product[0] if product else self.unsupported()
        name = _METHODS[sign]
        attempts = self._attempts(a, name, b, f"r{name}")
        if in_place and class_of(a):
            attempts.insert(0, partial(self._try, a, f"i{name}", b))
        return self._first(attempts, partial(self._built_in, sign, a, b, in_place=in_place))

    def unary(self, name: str, operand: Value) -> Value:
        """The operator whose special method is `name`: neg, pos, abs or invert."""
        value = self._settled(operand)
        if isinstance(value, Choice):
            return self.distribute(value, lambda arm: self.unary(name, arm))
        if method := self.special(value, name):
            return self.call(method, [])
        if isinstance(value, Complex) and name in ("neg", "pos"):
            return Complex(self.unary(name, value.real), self.unary(name, value.imag))
        if isinstance(value, Complex) and name == "abs":
            return complexes.modulus(self, value)
        if name == "neg":
            return self.negative(value)
        if isinstance(value, NumpyInt):
            if value.bits > 1:
                return NumpyInt(self.unary(name, value.value), value.bits)
            return NumpyInt(self.negation(self.truth(value))) if name == "invert" else value
        if isinstance(value, int):
            return {"abs": abs(value), "pos": +value, "invert": -1 - value}[name]
        if isinstance(value, Int) and name == "abs":
            wide = self.integer(value)
            assert isinstance(wide, Int)
            type = self.builder.nodes[wide.node].type
            return Int(self.add(Op.ABS, (wide.node,), type), wide.magnitude)
        if name == "abs":
            return self.operation(Op.ABS, [value])
        return (
            value if name == "pos" and isinstance(value, Float | Int) else self.unsupported(value)
        )

    def relate(self, relation: str, a: Value, b: Value) -> Value:
        if relation in ("is not", "not in"):
            positive = "is" if relation == "is not" else "in"
            return self.negation(self.truth(self.relate(positive, a, b)))
        if relation == "in":
            return self._contains(b, a)
        if relation != "is":
            a, b = self._settled(a), self._settled(b)
        if isinstance(a, Choice):
            return self.distribute(a, lambda arm: self.relate(relation, arm, b))
        if isinstance(b, Choice):
            return self.distribute(b, lambda arm: self.relate(relation, a, arm))
        if relation == "is" and _NOT_IMPLEMENTED in (a, b) and Unknown not in (type(a), type(b)):
            return a == b
        if a == _VERSION and isinstance(b, Tuple) and relation in ("<", ">="):
            return self._is_older(b, relation)
        if any(isinstance(value, Unknown | External | Hint) for value in (a, b)):
            defined = [v for v in (a, b) if isinstance(v, External) and v.name.startswith("math.")]
            if not (defined and None in (a, b)):
                return self.unsupported(a, b)
        if relation == "is":
            if a is None or b is None or (isinstance(a, bool) and isinstance(b, bool)):
                return a is b
            return self.unsupported()
        if relation in ("==", "!=") and all(v is None or isinstance(v, str | int) for v in (a, b)):
            return (a == b) == (relation == "==")
        if (
            relation in ("==", "!=")
            and Complex in (type(a), type(b))
            and not class_of(a)
            and not class_of(b)
        ):
            pairs = zip(complexes.parts(self, a), complexes.parts(self, b), strict=True)
            equal = self.connect(Op.AND, *(self.truth(self.comparison("==", *p)) for p in pairs))
            return equal if relation == "==" else self.negation(equal)
        attempts = self._attempts(a, _METHODS[relation], b, _METHODS[_MIRRORED[relation]])
        return self._first(attempts, partial(self.comparison, relation, a, b))

    def _is_older(self, version: Tuple, relation: str) -> Value:
        """A test of the version of Python, if all those that fpbound runs on agree."""
        numbers = tuple(item for item in version.items if isinstance(item, int))
        if len(numbers) < len(version.items) or numbers > _OLDEST_VERSION:
            return self.unknown(f"'{self.text}' depends on the version of Python")
        self.assumptions.append("Python is {}.{} or later".format(*_OLDEST_VERSION))
        return relation == ">="

    def _contains(self, whole: Value, part: Value) -> Value:
        if method := self.special(whole, "contains"):
            return self.truth(self.call(method, [part]))
        # The search stops early, and takes an object for equal to itself.
        if class_of(part) or self.may_be_nan(part) or getattr(whole, "kind", "") == "iterator":
            raise Unsupported(f"'{self.text}' is not supported", self.span)
        found: Bool | bool = False
        for item in self.items(whole):
            found = self.connect(Op.OR, found, self.truth(self.relate("==", item, part)))
        return found

    def _attempts(self, a: Value, name: str, b: Value, reflected: str) -> list[Attempt]:
        """The special methods that an operator tries, in Python's order."""
        left, right = class_of(a), class_of(b)
        attempts: list[Attempt] = [partial(self._try, a, name, b)] if left else []
        if not right or (left is right and reflected == f"r{name}"):
            return attempts
        if holds_numpy(a):
            # NumPy passes a Python number on, unless it takes the object for an array.
            hooks = ("len", "array", "array_ufunc", "array_priority", "array_wrap")
            if (
                not isinstance(a, Float)
                or isinstance(b, Tuple)
                or any(self.class_key(right, f"__{hook}__") for hook in hooks)
                or reflected != f"r{name}"
            ):
                raise Unsupported(f"'{self.text}' mixes NumPy with an object", self.span)
            a = Float(self.to_format(a, BINARY64))
        other = partial(self._try, b, reflected, a)
        if left and left is not right and left in right.lineage():
            keys = {self.class_key(cls, f"__{reflected}__") for cls in (left, right)}
            if len(keys) > 1 or reflected != f"r{name}":
                return [other, *attempts]
        return [*attempts, other]

    def _try(self, receiver: Value, name: str, other: Value) -> Value:
        if method := self.special(receiver, name):
            return self.call(method, [other])
        if isinstance(receiver, Tuple) and name in ("eq", "ne", "lt", "le", "gt", "ge"):
            return self.unsupported()
        if name != "ne":
            return _NOT_IMPLEMENTED
        return self.distribute(
            self._try(receiver, "eq", other),
            lambda equal: equal if equal == _NOT_IMPLEMENTED else self.negation(self.truth(equal)),
        )

    def _first(self, attempts: Sequence[Attempt], otherwise: Attempt) -> Value:
        if not attempts:
            return otherwise()
        return self.distribute(
            attempts[0](),
            lambda v: self._first(attempts[1:], otherwise) if v == _NOT_IMPLEMENTED else v,
        )

    def _built_in(self, sign: str, a: Value, b: Value, *, in_place: bool) -> Value:
        if in_place and isinstance(a, Container):
            if a.kind != "list" or getattr(b, "kind", "") == "array":
                raise Unsupported(f"'{self.text}' works on a whole array", self.span)
            more = self.items(b) if sign == "+" else ()
            self.fill(a, self.items(a if sign == "+" else self.operate(sign, a, b)) + more)
            return a
        if sign == "+" and is_sequence(a) and is_sequence(b) and type(a) is type(b):
            return self.sequence_like(a, self.items(a) + self.items(b))
        for sequence, count in ((a, b), (b, a)):
            if sign == "*" and is_sequence(sequence) and isinstance(count, int):
                items = self.items(sequence)
                self.allot(max(len(items), 1) * max(count, 0))
                return self.sequence_like(sequence, items * max(count, 0))
        if sign == "|" and all(isinstance(v, External | Hint | Class | None) for v in (a, b)):
            return Hint("typing.Union", (a, b))
        if isinstance(a, Complex) or isinstance(b, Complex):
            return complexes.binary(self, sign, a, b)
        result = self.binary(sign, a, b)
        if isinstance(result, Unknown) and (is_sequence(a) or is_sequence(b)):
            # The result may share their items.
            self.forget([item for v in (a, b) for item in self.items_held(v)], result)
        return result

    def _settled(self, value: Value) -> Value:
        return value if class_of(value) or hides_object(value) else self.number(value)
