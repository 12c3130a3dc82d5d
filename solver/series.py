"""Expansion in u with an exact remainder: v = v0 + u*v1 + u^2*v2.

v0 and v1 are free of u, and are replaced by 0 when they vanish identically, so the cancellation in
a compensated algorithm happens symbolically. v2 is a closed form with no division by u, so it can
be evaluated down to u = 0.
"""

from dataclasses import dataclass

from fpbound.solver.expressions import ONE, ZERO, Expr, Kind, memoised_fold, sqrt, var
from fpbound.solver.limits import Intractable, Singular
from fpbound.solver.normal_form import is_zero

U = var("u", nonnegative=True)


@dataclass(frozen=True, slots=True)
class Series:
    """The value also equals u^order * unit, where the unit keeps the signs of products."""

    v0: Expr
    v1: Expr
    v2: Expr
    order: int
    unit: Expr

    @property
    def slope(self) -> Expr:
        """(v - v0)/u"""
        return self.v1 + U * self.v2


def _add(a: Series, b: Series) -> Series:
    def coefficient(x: Expr, y: Expr) -> Expr:
        return ZERO if x is not ZERO and y is not ZERO and is_zero(x + y) else x + y

    v0, v1, v2 = coefficient(a.v0, b.v0), coefficient(a.v1, b.v1), a.v2 + b.v2
    order = min(a.order, b.order)
    if v0 is ZERO and v1 is ZERO and order < 2:
        return Series(v0, v1, v2, 2, v2)
    if v0 is ZERO and order < 1:
        return Series(v0, v1, v2, 1, v1 + U * v2)
    unit = U ** (a.order - order) * a.unit + U ** (b.order - order) * b.unit
    return Series(v0, v1, v2, order, unit)


def _multiply(a: Series, b: Series) -> Series:
    order, unit = a.order + b.order, a.unit * b.unit
    if order >= 2:
        return Series(ZERO, ZERO, U ** (order - 2) * unit, order, unit)
    v2 = a.v0 * b.v2 + a.v2 * b.v0 + a.slope * b.slope
    return Series(a.v0 * b.v0, a.v0 * b.v1 + a.v1 * b.v0, v2, order, unit)


def _divide(a: Series, b: Series) -> Series:
    if b.v0 is ZERO:
        raise Singular
    v0 = a.v0 / b.v0
    v1 = _add(_constant(a.v1), _constant(-v0 * b.v1)).v0 / b.v0
    v2 = (a.v2 - v0 * b.v2 - v1 * b.slope) / b.unit
    return Series(v0, v1, v2, a.order, a.unit / b.unit)


def _root(a: Series) -> Series:
    if a.v0 is ZERO:
        raise Singular
    v0, unit = sqrt(a.v0), sqrt(a.unit)
    v1 = a.v1 / (2 * v0)
    return Series(v0, v1, (a.v2 - v1 * v1) / (unit + v0 + U * v1), 0, unit)


def _constant(x: Expr) -> Series:
    return Series(x, ZERO, ZERO, 0, x)


def _step(x: Expr, args: list[Series]) -> Series:
    if x is U:
        return Series(ZERO, ONE, ZERO, 1, ONE)
    if not args:
        return _constant(x)
    if x.kind is Kind.ADD:
        return _add(*args)
    if x.kind is Kind.MUL:
        return _multiply(*args)
    if x.kind is Kind.DIV:
        return _divide(*args)
    if x.kind is Kind.SQRT:
        return _root(args[0])
    if x.kind is Kind.ABS:
        return _root(_multiply(args[0], args[0]))
    raise Intractable


def expand(x: Expr) -> Series:
    """Raises Singular when a divisor or a radicand vanishes at u = 0."""
    return memoised_fold(x, "series", _step)
