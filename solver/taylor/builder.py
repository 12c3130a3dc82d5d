"""Builds the expressions of one problem, in which rounding is one more operation.

Constructors apply identities of the real numbers only. Sums are tracked as affine forms, so that
what cancels does so before intervals can overestimate it, and equal sums share a node.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from fpbound.numerics.exact import Rational, rational_root
from fpbound.numerics.interval import Interval
from fpbound.solver.enclosures import operate
from fpbound.solver.expressions import ONE, ZERO, Expr, Kind, T, const, node, post_order, var
from fpbound.solver.limits import Intractable

MAX_ATOMS = 12  # a longer sum becomes an atom itself, which keeps construction linear
MAX_BITS = 6000  # longer numbers are left to interval arithmetic, since squaring doubles lengths
_KNOWN_BITS = 320  # enough to give each constant's true rounding error


class Affine(NamedTuple):
    """constant + the sum of coefficient * atom."""

    atoms: dict[Expr, Rational]
    constant: Rational = 0


@dataclass(frozen=True, slots=True)
class Rounding:
    """Rounding to nearest with an unbounded exponent range, and what else limits its error.

    With `ulps` it is a library's: to any float within that many ulps, none less than `least_ulp`.
    """

    precision: int
    addends: tuple[Expr, ...] = ()  # the two terms, when a sum is rounded
    absolute: Fraction | None = None
    relative: Fraction | None = None
    ulps: Fraction | None = None
    least_ulp: Fraction = Fraction(0)
    keeps_powers: bool = False  # the library is exact where the true value is a power of two

    @property
    def unit(self) -> Fraction:
        """The bound on its relative error, where the ulp is above the least."""
        scale = 1 << self.precision
        return 2 * self.ulps / scale if self.ulps else Fraction(1, scale + 1)


class Builder:
    zero, one = ZERO, ONE

    def __init__(self) -> None:
        self.forms: dict[Expr, Affine] = {}
        self.rank: dict[Expr, int] = {}  # in order of creation, so operands come first
        self.variables: list[Expr] = []
        self.known: dict[Expr, Interval] = {}  # the nodes that depend on no variable
        self.roundings: dict[Expr, Rounding] = {}
        self.precision: dict[Expr, int] = {}  # the nodes known to be floating-point numbers
        self._by_form: dict[object, Expr] = {}
        self.constant(0)
        self.constant(1)

    def variable(self) -> Expr:
        self.variables.append(var(f"v{len(self.variables)}"))
        return self._atom(self.variables[-1])

    def constant(self, value: Rational) -> Expr:
        return self._linear(const(value), Affine({}, _plain(value)))

    def add(self, a: Expr, b: Expr) -> Expr:
        return self._sum(Kind.ADD, a, b)

    def sub(self, a: Expr, b: Expr) -> Expr:
        return self._sum(Kind.SUB, a, b)

    def scale(self, a: Expr, factor: Rational) -> Expr:
        if factor == 1 or not factor:
            return a if factor else ZERO
        factor = _plain(factor)
        atoms, constant = self.forms[a]
        form = Affine({k: _plain(c * factor) for k, c in atoms.items()}, constant * factor)
        if any(map(is_long, (form.constant, *form.atoms.values()))):
            return self._atom(node(Kind.MUL, a, self.constant(factor)))
        if not atoms:
            return self.constant(form.constant)
        inner, a = unscaled(a)
        return self._linear(node(Kind.MUL, self.constant(inner * factor), a), form)

    def mul(self, a: Expr, b: Expr) -> Expr:
        for x, y in (a, b), (b, a):
            if x.kind is Kind.CONST:
                return self.scale(y, x.value)
        (j, a), (k, b) = unscaled(a), unscaled(b)
        if is_long(j * k):
            return self.scale(self.scale(self._product(a, b), j), k)
        return self.scale(self._product(a, b), j * k)

    def div(self, a: Expr, b: Expr) -> Expr:
        if b.kind is Kind.CONST:
            return self.scale(a, 1 / b.value) if b.value else self._atom(node(Kind.DIV, a, b))
        if a is ZERO:
            return a
        (j, a), (k, b) = unscaled(a), unscaled(b)
        quotient = ONE if a is b else self._atom(node(Kind.DIV, a, b))
        return self.scale(quotient, j if k == 1 else Fraction(j) / k)

    def sqrt(self, a: Expr) -> Expr:
        root = rational_root(a.value) if a.kind is Kind.CONST else None
        return self._atom(node(Kind.SQRT, a)) if root is None else self.constant(root)

    def abs(self, a: Expr) -> Expr:
        return self._atom(node(Kind.ABS, a))

    def ufp(self, a: Expr) -> Expr:
        return self._atom(node(Kind.UFP, a))

    def apply(self, name: str, args: Sequence[Expr]) -> Expr:
        """Any row of the table of operations."""
        if name in _SIMPLIFIED:
            return _SIMPLIFIED[name](self, *args)
        return self._atom(node(Kind.CALL, *args, attribute=name))

    def like(self, x: Expr, args: Sequence[Expr]) -> Expr:
        """The operation of x, on other operands."""
        if not (row := x.row):
            raise Intractable
        return self.apply(row.name, args)

    def adopt(self, root: Expr) -> Expr:
        """An expression that the operators built from this problem's nodes."""
        built: dict[Expr, Expr] = {}
        for x in post_order([root], self.forms):
            args = [built.get(a, a) for a in x.args]
            built[x] = self.constant(x.value) if x.kind is Kind.CONST else self.like(x, args)
        return built.get(root, root)

    def between(self, ends: Sequence[Expr], which: Hashable) -> Expr:
        return self._atom(node(Kind.BETWEEN, *ends, attribute=which))

    def round(self, a: Expr, rounding: Rounding) -> Expr:
        """Equal values that are rounded alike share a node, and so their error."""
        x = node(Kind.ROUND, a, attribute=replace(rounding, addends=()))
        self.roundings.setdefault(x, rounding)
        self.declare(x, rounding.precision)
        return self._atom(x)

    def declare(self, a: Expr, precision: int) -> None:
        """Record that the value of a node always fits a precision."""
        self.precision[a] = min(precision, self.precision.get(a, precision))

    def in_order(self, weights: dict[Expr, T]) -> list[tuple[Expr, T]]:
        return sorted(weights.items(), key=lambda item: self.rank[item[0]])

    def from_form(self, form: Affine) -> Expr:
        total = ZERO
        for atom, c in self.in_order(form.atoms):
            total = self._sum(Kind.ADD if c > 0 else Kind.SUB, total, self.scale(atom, max(c, -c)))
        return self.add(total, self.constant(form.constant))

    def _product(self, a: Expr, b: Expr) -> Expr:
        for x, y in (a, b), (b, a):
            if x.kind is Kind.DIV and x.args[1] is y:
                return x.args[0]
        if a is b and a.kind is Kind.SQRT:
            return a.args[0]
        if a is b and a.kind is Kind.ABS:
            a = b = a.args[0]
        return self._atom(node(Kind.MUL, *sorted((a, b), key=self.rank.__getitem__)))

    def _sum(self, kind: Kind, a: Expr, b: Expr) -> Expr:
        sign = 1 if kind is Kind.ADD else -1
        if a is ZERO or b is ZERO:
            return a if b is ZERO else self.scale(b, sign)
        left, right = self.forms[a], self.forms[b]
        atoms = dict(left.atoms)
        for atom, coefficient in right.atoms.items():
            atoms[atom] = atoms.get(atom, 0) + sign * coefficient
        form = Affine({k: c for k, c in atoms.items() if c}, left.constant + sign * right.constant)
        if kind is Kind.ADD and self.rank[b] < self.rank[a]:
            a, b = b, a
        if len(form.atoms) > MAX_ATOMS or is_long(form.constant):
            return self._atom(node(kind, a, b))
        if not form.atoms:
            return self.constant(form.constant)
        if len(atoms) < len(left.atoms) + len(right.atoms) or (left.constant and right.constant):
            return self.from_form(form)
        return self._linear(node(kind, a, b), form)

    def _atom(self, x: Expr) -> Expr:
        return self._linear(x, Affine({x: 1}))

    def _linear(self, x: Expr, form: Affine) -> Expr:
        """The first node that had this form."""
        x = self._by_form.setdefault((frozenset(form.atoms.items()), form.constant), x)
        if x not in self.forms:
            self.forms[x], self.rank[x] = form, len(self.rank)
            if not x.name and all(a in self.known for a in x.args) and (value := self._fold(x)):
                self.known[x] = value
        return x

    def _fold(self, x: Expr) -> Interval | None:
        args = [self.known[a] for a in x.args]
        if x.kind is Kind.CONST:
            return Interval.point(x.value)
        if x.kind is Kind.ROUND:
            rounding = self.roundings[x]
            return None if rounding.ulps else args[0].nearest(rounding.precision)
        value = None if x.kind is Kind.SQRT and args[0].lo < 0 else operate(x, args, _KNOWN_BITS)
        return None if not value or any(map(is_long, value)) else value


_SIMPLIFIED: dict[str, Callable[..., Expr]] = {
    **{name: getattr(Builder, name) for name in ("add", "sub", "mul", "div", "sqrt", "abs", "ufp")},
    "neg": lambda graph, a: graph.scale(a, -1),
    "fma": lambda graph, a, b, c: graph.add(graph.mul(a, b), c),
}


def unscaled(x: Expr) -> tuple[Rational, Expr]:
    """x as a rational factor and the rest; but a constant stays whole."""
    if x.kind is Kind.MUL and x.args[0].kind is Kind.CONST and x.args[1].kind is not Kind.CONST:
        return _plain(x.args[0].value), x.args[1]
    return 1, x


def is_long(x: Rational) -> bool:
    return x.numerator.bit_length() + x.denominator.bit_length() > MAX_BITS


def _plain(x: Rational) -> Rational:
    """Integers add and hash many times faster than fractions."""
    return x.numerator if x.denominator == 1 else x
