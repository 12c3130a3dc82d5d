"""The solvers' one graph of real expressions: equal expressions are the same object.

The operators build what the exact solver needs. `taylor.builder` builds on the same nodes, with
roundings and calls among them. A method that has no rule for a kind raises Intractable.
"""

from __future__ import annotations

import math
import operator
import threading
import weakref
import zlib
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from enum import IntEnum
from fractions import Fraction
from typing import Any, TypeVar

from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation
from fpbound.numerics.exact import Rational
from fpbound.numerics.exact import rational_root as rational_root
from fpbound.solver.limits import Intractable

T = TypeVar("T")
NONNEGATIVE = ()  # released; a sign is given to `var`, and no name implies one


class Kind(IntEnum):
    CONST = 0
    VAR = 1
    ADD = 2
    MUL = 3
    DIV = 4
    SQRT = 5
    ABS = 6
    SUB = 7
    UFP = 8
    CALL = 9  # attribute: the name of a row of the table of operations
    ROUND = 10  # attribute: what tells it from other roundings of the same value
    BETWEEN = 11  # some one number in the hull of the operands; attribute: which


class Expr:
    """Build with `const`, `var`, `sqrt`, `abs`, `node` and the arithmetic operators."""

    __slots__ = ("__weakref__", "_variables", "args", "attribute", "digest", "kind", "memo",
                 "name", "value")  # fmt: skip

    def __init__(
        self, kind: Kind, args: tuple[Expr, ...], value: Fraction, name: str, attribute: Any = None
    ) -> None:
        self.kind, self.args, self.value, self.name = kind, args, value, name
        self.attribute = attribute  # of a variable: whether it is never negative
        # Orders commutative operands the same way in every process.
        self.digest: int = hash(
            (int(kind), *[a.digest for a in args])
            if args
            else (value.numerator, value.denominator, zlib.crc32(name.encode()))
        )
        self._variables: frozenset[str] | None = None
        self.memo: dict[str, Any] = {}

    @property
    def variables(self) -> frozenset[str]:
        """Found on demand, since a program with many inputs would make it quadratic."""
        if self._variables is None:
            for x in schedule([self], lambda y: [a for a in y.args if a._variables is None]):
                own = frozenset([x.name] if x.name else ())
                x._variables = own.union(*[a.variables for a in x.args])
        assert self._variables is not None
        return self._variables

    @property
    def row(self) -> Operation | None:
        """The rules of its operation."""
        return TABLE.get(self.attribute if self.kind is Kind.CALL else self.kind.name.lower())

    @property
    def is_square(self) -> bool:
        return self.kind is Kind.MUL and self.args[0] is self.args[1]

    def __add__(self, other: Operand) -> Expr:
        a, b = _ordered(self, lift(other))
        if a is ZERO or b is ZERO:
            return b if a is ZERO else a
        if b.kind is Kind.CONST:
            return const(a.value + b.value)
        (ca, ra), (cb, rb) = split_constant(a), split_constant(b)
        return (ca + cb) * ra if ra is rb else node(Kind.ADD, a, b)

    def __mul__(self, other: Operand) -> Expr:
        other = lift(other)
        if self is ONE or other is ZERO:
            return other
        if other is ONE or self is ZERO:
            return self
        (ca, a), (cb, b) = split_constant(self), split_constant(other)
        product = b if a is ONE else a if b is ONE else node(Kind.MUL, *_ordered(a, b))
        return _scaled(cb if ca is _UNIT else ca if cb is _UNIT else ca * cb, product)

    def __truediv__(self, other: Operand) -> Expr:
        (ca, a), (cb, b) = split_constant(self), split_constant(lift(other))
        return _scaled(
            ca if cb is _UNIT else ca / cb,
            a if b is ONE else ONE if a is b else node(Kind.DIV, a, b),
        )

    def __pow__(self, n: int) -> Expr:
        if n < 0:
            return ONE / self**-n
        if n < 2:
            return self if n else ONE
        half = self ** (n // 2)
        return half * half * (self if n % 2 else ONE)

    def __neg__(self) -> Expr:
        return self * -1

    def __sub__(self, other: Operand) -> Expr:
        return self + -lift(other)

    def __rsub__(self, other: Operand) -> Expr:
        return -self + other

    def __rtruediv__(self, other: Operand) -> Expr:
        return lift(other) / self

    def __abs__(self) -> Expr:
        factor, rest = split_constant(self)
        return abs(factor) * (rest if rest is ONE else node(Kind.ABS, rest))

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return text(self)


Operand = Expr | Rational
_NOUGHT, _UNIT = Fraction(0), Fraction(1)
_TABLE: weakref.WeakValueDictionary[object, Expr] = weakref.WeakValueDictionary()
_TABLE_LOCK = threading.Lock()


def _intern(key: object, *fields: Any) -> Expr:
    with _TABLE_LOCK:
        return _TABLE.setdefault(key, Expr(*fields))


def const(value: Rational) -> Expr:
    key = (value.numerator, value.denominator)
    return _TABLE.get(key) or _intern(key, Kind.CONST, (), Fraction(value), "")


def var(name: str, nonnegative: bool = False) -> Expr:
    key = (name, nonnegative)
    return _TABLE.get(key) or _intern(key, Kind.VAR, (), _NOUGHT, name, nonnegative)


def node(kind: Kind, *args: Expr, attribute: Hashable = None) -> Expr:
    """Exactly this operation, with nothing simplified."""
    key = (kind, attribute, *map(id, args))  # a key must not keep the graph alive
    return _TABLE.get(key) or _intern(key, kind, args, _NOUGHT, "", attribute)


ZERO, ONE = const(0), const(1)


def lift(x: Operand) -> Expr:
    return x if isinstance(x, Expr) else const(x)


def _ordered(a: Expr, b: Expr) -> tuple[Expr, Expr]:
    return (a, b) if (a.kind, a.digest) <= (b.kind, b.digest) else (b, a)


def _scaled(factor: Fraction, rest: Expr) -> Expr:
    if factor is _UNIT or factor == 1:
        return rest
    return const(factor) if rest is ONE or not factor else node(Kind.MUL, const(factor), rest)


def split_constant(x: Expr) -> tuple[Fraction, Expr]:
    """x as a rational factor and the rest."""
    if x.kind is Kind.CONST:
        return x.value, ONE
    if x.kind is Kind.MUL and x.args[0].kind is Kind.CONST:
        return x.args[0].value, x.args[1]
    return _UNIT, x


def sqrt(x: Expr) -> Expr:
    factor, rest = split_constant(x)
    root = rational_root(factor)
    if root is None:
        return node(Kind.SQRT, x)
    return root * (rest if rest is ONE else node(Kind.SQRT, rest))


def total(terms: Iterable[Expr]) -> Expr:
    """A balanced sum, which is shallow to evaluate."""
    level = [t for t in terms if t is not ZERO] or [ZERO]
    while len(level) > 1:
        level = [sum(level[i : i + 2], ZERO) for i in range(0, len(level), 2)]
    return level[0]


def operands(x: Expr) -> tuple[Expr, ...]:
    return x.args


def schedule(roots: Iterable[T], needs: Callable[[T], Iterable[T]]) -> list[T]:
    """The roots and all that they need, each after its needs and earlier roots first."""
    order: list[T] = []
    seen: set[T] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        x, ready = stack.pop()
        if ready:
            order.append(x)
        elif x not in seen:
            seen.add(x)
            stack.append((x, True))
            stack += [(need, False) for need in needs(x)]
    return order


def post_order(roots: Iterable[Expr], known: Container[Expr] = ()) -> list[Expr]:
    """Each expression under the roots, after its operands. `known` ones are not entered."""
    fresh = [root for root in roots if root not in known]
    return schedule(fresh, lambda x: [a for a in x.args[::-1] if a not in known])


def fold(root: Expr, values: dict[Expr, T], step: Callable[[Expr, list[T]], T]) -> T:
    """Evaluate bottom-up, adding to `values`."""
    for x in () if root in values else post_order([root], values):
        values[x] = step(x, [values[a] for a in x.args])
    return values[root]


def memoised_fold(root: Expr, key: str, step: Callable[[Expr, list[T]], T]) -> T:
    """Like `fold`, for a property of the expression alone: the graph keeps it."""
    if key not in root.memo:
        for x in schedule([root], lambda y: [a for a in y.args if key not in a.memo]):
            x.memo[key] = step(x, [a.memo[key] for a in x.args])
    result: T = root.memo[key]
    return result


_ARITHMETIC: dict[Kind, Callable[..., Any]] = {
    Kind.ADD: operator.add,
    Kind.SUB: operator.sub,
    Kind.MUL: operator.mul,
    Kind.DIV: operator.truediv,
    Kind.ABS: abs,
}
ALGEBRAIC = frozenset({*_ARITHMETIC, Kind.SQRT})


def apply(kind: Kind, args: list[Any], root: Callable[[Any], Any]) -> Any:
    """An algebraic operation on operands of any numeric type, given that type's square root."""
    if kind not in ALGEBRAIC:
        raise Intractable
    return root(args[0]) if kind is Kind.SQRT else _ARITHMETIC[kind](*args)


def substitute(root: Expr, values: Mapping[str, Operand]) -> Expr:
    """Raises ZeroDivisionError at a pole."""

    def step(x: Expr, args: list[Expr]) -> Expr:
        if x.variables.isdisjoint(values):
            return x
        return apply(x.kind, args, sqrt) if args else lift(values[x.name])

    return fold(root, {}, step)


def factors(x: Expr) -> dict[Expr, int]:
    """x as a product of powers of sums, roots, variables and constants."""
    powers = {x: 1}
    for y in reversed(post_order([x])):
        if y.kind in (Kind.MUL, Kind.DIV) and (n := powers.pop(y, 0)):
            a, b = y.args
            powers[a] = powers.get(a, 0) + n
            powers[b] = powers.get(b, 0) + (n if y.kind is Kind.MUL else -n)
    return {f: n for f, n in powers.items() if n and f is not ONE}


def product(powers: Mapping[Expr, int]) -> Expr:
    above = math.prod((f**n for f, n in powers.items() if n > 0), start=ONE)
    below = math.prod((f**-n for f, n in powers.items() if n < 0), start=ONE)
    return lift(above) / below


def text(root: Expr, names: Mapping[Expr, str] | None = None) -> str:
    """As sympy reads it. Subexpressions in `names`, other than the root, print as their names."""

    def step(x: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        def operand(i: int, binding: int) -> str:
            return args[i][0] if args[i][1] >= binding else f"({args[i][0]})"

        if x.kind is Kind.CONST:
            return str(x.value), 3 if x.value.denominator == 1 and x.value >= 0 else 2
        if x.kind is Kind.VAR:
            return x.name, 3
        if x.kind is Kind.ADD:
            a, b = sorted((args[0][0], args[1][0]), key=lambda s: s.startswith("-"))
            return (f"{a} - {b[1:]}" if b.startswith("-") else f"{a} + {b}"), 1
        if x.kind is Kind.MUL:
            if x.is_square:
                return f"{operand(0, 3)}^2", 2
            left, right = operand(0, 2), operand(1, 2)
            return (f"-{right}" if left == "-1" else f"{left}*{right}"), 2
        if x.kind is Kind.DIV:
            return f"{operand(0, 2)}/{operand(1, 3)}", 2
        if x.kind is Kind.SUB:
            return f"{args[0][0]} - {operand(1, 2)}", 1
        name = "Abs" if x.kind is Kind.ABS else x.row.name if x.row else x.kind.name.lower()
        return f"{name}({', '.join(arg for arg, _ in args)})", 3

    known = {x: (name, 3) for x, name in (names or {}).items() if x is not root}
    return fold(root, known, step)[0]
