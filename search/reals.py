"""Two stand-ins for exact arithmetic on arrays: rigorous balls, and more accurate double-words.

Both hold a number as a pair of arrays, of which the first approximates it. An exact double has
`ZERO` for the second.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np
from flint import arb, ctx

from fpbound.ir.enclosures import to_ball
from fpbound.ir.formats import Ties
from fpbound.ir.rules import Operation
from fpbound.ir.ssa import Op
from fpbound.search.words import (
    SAFE_EXPONENT,
    ZERO,
    Array,
    Pair,
    narrow,
    truncate,
    two_product,
    two_sum,
)

_ROUNDING = 2.0**-53
INFLATE = 1 + 2.0**-49  # covers the few roundings that compute a radius


class Reals(Protocol):
    def constant(self, low: Fraction, high: Fraction) -> Pair: ...
    def negate(self, a: Pair) -> Pair: ...
    def add(self, a: Pair, b: Pair) -> Pair: ...
    def multiply(self, a: Pair, b: Pair) -> Pair: ...
    def divide(self, a: Pair, b: Pair) -> Pair: ...
    def sqrt(self, a: Pair) -> Pair: ...

    def call(self, row: Operation, args: Sequence[Pair]) -> Pair:
        """The true function of a row; NaN where that is undefined, unknown or extreme."""

    def unsure(self, a: Pair) -> Array:
        """Where the number may not have the sign of its approximation."""

    def round(self, a: Pair, precision: int, ties: Ties) -> Pair:
        """The number rounded to nearest, and where that may be wrong."""


def evaluate(reals: Reals, op: Op, args: Sequence[Pair]) -> Pair:
    """One of ROUNDED_OPS, without its rounding."""
    match op, args:
        case Op.ADD, [a, b]:
            return reals.add(a, b)
        case Op.SUB, [a, b]:
            return reals.add(a, reals.negate(b))
        case Op.MUL, [a, b]:
            return reals.multiply(a, b)
        case Op.FMA, [a, b, c]:
            return reals.add(reals.multiply(a, b), c)
        case Op.DIV, [a, b]:
            return reals.divide(a, b)
        case Op.SQRT, [a]:
            return reals.sqrt(a)
        case Op.CONVERT, [a]:
            return a
    raise ValueError(f"{op.value} is not a rounded operation")


def _in_balls(
    row: Operation,
    args: Sequence[Pair],
    read: Callable[[float, float], arb],
    rest: Callable[[arb], float],
) -> Pair:
    """A row's function, point by point. `rest` gives a second half from what the first leaves."""
    limits = [(to_ball(domain.low), to_ball(domain.high)) for domain in row.domain]

    def at(*halves: float) -> tuple[float, float]:
        balls = list(map(read, halves[::2], halves[1::2]))
        inside = all(low <= x <= high for x, (low, high) in zip(balls, limits, strict=True))
        if row.ball and inside and (ball := row.ball(*balls)).is_finite():  # not at a pole
            head = float(ball)
            if ball.is_zero() or 2.0**-SAFE_EXPONENT < abs(head) < 2.0**SAFE_EXPONENT:
                return head, rest(ball - head)
        return math.nan, math.nan

    with ctx.workprec(128):
        found = np.frompyfunc(at, 2 * len(args), 2)(*(x for pair in args for x in pair))
    return np.asarray(found[0], float), np.asarray(found[1], float)


def _is_short(x: Array) -> Array:
    """The product of two short doubles is exact."""
    return np.asarray(truncate(x, 26) == x)


class Balls:
    """A midpoint and a radius. Most exact results keep a radius of zero, so ties are decided.

    A divisor or a radicand must not be `unsure`.
    """

    def constant(self, low: Fraction, high: Fraction) -> Pair:
        middle = float(low)
        radius = max(abs(low - Fraction(middle)), abs(high - Fraction(middle)))
        if not radius:
            return np.array([middle]), ZERO
        return np.array([middle]), np.array([np.nextafter(float(radius), np.inf)])

    def negate(self, a: Pair) -> Pair:
        return -a[0], a[1]

    def add(self, a: Pair, b: Pair) -> Pair:
        total, lost = two_sum(a[0], b[0])
        if a[1] is ZERO and b[1] is ZERO:
            return total, np.abs(lost)
        return total, (np.abs(lost) + (a[1] + b[1])) * INFLATE

    def multiply(self, a: Pair, b: Pair) -> Pair:
        product, exact = a[0] * b[0], _is_short(a[0]) & _is_short(b[0])
        if a[1] is ZERO and b[1] is ZERO and exact.all():
            return product, ZERO
        spread = np.abs(a[0]) * b[1] + a[1] * (np.abs(b[0]) + b[1])
        return product, (spread + np.abs(product) * _ROUNDING * ~exact) * INFLATE

    def divide(self, a: Pair, b: Pair) -> Pair:
        quotient = a[0] / b[0]
        exact = _is_short(quotient) & _is_short(b[0]) & (quotient * b[0] == a[0])
        size = np.abs(quotient)
        spread = (a[1] + size * b[1]) / (np.abs(b[0]) - b[1])
        return quotient, (spread + size * _ROUNDING * ~exact) * INFLATE

    def sqrt(self, a: Pair) -> Pair:
        root = np.sqrt(a[0])
        exact = _is_short(root) & (root * root == a[0])
        return root, (a[1] / (root + (root == 0)) + root * _ROUNDING * ~exact) * INFLATE

    def call(self, row: Operation, args: Sequence[Pair]) -> Pair:
        return _in_balls(row, args, arb, lambda rest: float(rest.abs_upper()) * INFLATE)

    def unsure(self, a: Pair) -> Array:
        return np.asarray((a[1] > 0) & (np.abs(a[0]) <= a[1]))

    def round(self, a: Pair, precision: int, ties: Ties) -> Pair:
        reach = np.where(a[1] > 0, 2 * a[1] + 4 * _ROUNDING * np.abs(a[0]), 0)
        low, high = narrow(a[0] - reach, precision, ties), narrow(a[0] + reach, precision, ties)
        return low, (low != high) | (low == 0)  # the sign of a zero is lost


class DoubleWords:
    """Unevaluated sums, good to about 104 bits. They guide a search and decide nothing."""

    def constant(self, low: Fraction, high: Fraction) -> Pair:
        head = float(low)
        tail = float(low - Fraction(head))
        return np.array([head]), np.array([tail]) if tail else ZERO

    def negate(self, a: Pair) -> Pair:
        return -a[0], a[1] if a[1] is ZERO else -a[1]

    def add(self, a: Pair, b: Pair) -> Pair:
        high, low = two_sum(a[0], b[0])
        if a[1] is ZERO and b[1] is ZERO:
            return high, low
        tail, lost = two_sum(a[1], b[1])
        high, low = two_sum(high, low + tail)
        return _renormalise(high, low + lost)

    def multiply(self, a: Pair, b: Pair) -> Pair:
        high, low = two_product(a[0], b[0])
        if a[1] is ZERO and b[1] is ZERO:
            return high, low
        return _renormalise(high, low + (a[0] * b[1] + a[1] * b[0]))

    def divide(self, a: Pair, b: Pair) -> Pair:
        quotient = a[0] / b[0]
        high, low = two_product(quotient, b[0])
        return _renormalise(quotient, (((a[0] - high) - low) + (a[1] - quotient * b[1])) / b[0])

    def sqrt(self, a: Pair) -> Pair:
        root = np.sqrt(a[0])
        high, low = two_product(root, root)
        return _renormalise(root, (((a[0] - high) - low) + a[1]) / (2 * root + (root == 0)))

    def call(self, row: Operation, args: Sequence[Pair]) -> Pair:
        return _in_balls(row, args, lambda head, tail: arb(head) + tail, float)

    def unsure(self, a: Pair) -> Array:
        return np.zeros(1, bool)

    def round(self, a: Pair, precision: int, ties: Ties) -> Pair:
        return narrow(a[0], precision, ties, a[1]), np.zeros(1, bool)


def _renormalise(high: Array, low: Array) -> Pair:
    total = high + low
    return total, low - (total - high)
