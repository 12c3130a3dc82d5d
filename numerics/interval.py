"""Closed intervals with rational ends.

Every result contains the exact result at each point of its operands where that is defined. It is
the least such interval, except for `sqrt` and `shortened`, which say how many bits they keep.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple, cast

from fpbound.numerics import exact
from fpbound.numerics.exact import Rational

# The end of an unbounded interval. It compares with any Fraction, and no other float is an end.
INFINITY = cast(Fraction, math.inf)
_ZERO, _ONE = Fraction(0), Fraction(1)


def is_infinite(end: Fraction) -> bool:
    return type(cast(object, end)) is float


def times(a: Fraction, b: Fraction) -> Fraction:
    """The product of two ends. Infinity is never reached, so zero times it is zero."""
    if is_infinite(a) or is_infinite(b):
        return _ZERO if not a or not b else INFINITY if (a > 0) == (b > 0) else -INFINITY
    return a * b


def _plus(a: Fraction, b: Fraction) -> Fraction:
    return a if is_infinite(a) else b if is_infinite(b) else a + b


def _inverse(x: Fraction) -> Fraction:
    return _ZERO if is_infinite(x) else _ONE / x if x else INFINITY


class Interval(NamedTuple):
    lo: Fraction
    hi: Fraction

    @staticmethod
    def point(x: Rational) -> Interval:
        x = x if isinstance(x, Fraction) else Fraction(x)
        return Interval(x, x)

    @property
    def magnitude(self) -> Fraction:
        return max(-self.lo, self.hi)

    @property
    def middle(self) -> Fraction:
        return (self.lo + self.hi) / 2

    @property
    def has_zero(self) -> bool:
        return self.lo <= 0 <= self.hi

    @property
    def is_point(self) -> bool:
        return self.lo == self.hi

    @property
    def sign(self) -> int | None:
        """1 if no point is negative, -1 if none is positive, 0 if both hold, else None."""
        return None if self.lo < 0 < self.hi else (self.hi > 0) - (self.lo < 0)

    def __or__(self, other: Interval) -> Interval:
        """The hull."""
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def __and__(self, other: Interval) -> Interval:
        """The intersection. Its ends are crossed when it is empty."""
        return Interval(max(self.lo, other.lo), min(self.hi, other.hi))

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo)

    def __abs__(self) -> Interval:
        return self if self.lo >= 0 else Interval(max(-self.hi, _ZERO), self.magnitude)

    def __add__(self, other: Interval) -> Interval:  # type: ignore[override]
        return Interval(_plus(self.lo, other.lo), _plus(self.hi, other.hi))

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval | Rational) -> Interval:  # type: ignore[override]
        (a, b), (c, d) = self, other if isinstance(other, Interval) else Interval.point(other)
        if a >= 0:
            return Interval(times(a if c >= 0 else b, c), times(b if d >= 0 else a, d))
        if b <= 0:
            return Interval(times(a if d >= 0 else b, d), times(b if c >= 0 else a, c))
        return Interval(min(times(a, d), times(b, c)), max(times(a, c), times(b, d)))

    def __rmul__(self, other: Rational) -> Interval:  # type: ignore[override]
        return self * other

    def __truediv__(self, other: Interval) -> Interval:
        """The quotients by the points other than zero. Test `has_zero` to rule out a pole."""
        if not other.sign:
            return self * EVERYTHING
        inverse = Interval(*map(_inverse, reversed(abs(other))))
        return self * (inverse if other.sign > 0 else -inverse)

    def square(self) -> Interval:
        size = abs(self)
        return size * size

    def sqrt(self, bits: int = 96) -> Interval:
        """The roots of the points that are not negative. A rational root is exact."""
        lo, hi = max(self.lo, _ZERO), max(self.hi, _ZERO)
        top = hi if is_infinite(hi) else exact.root_bounds(hi, bits)[1]
        return Interval(exact.root_bounds(lo, bits)[0], top)

    def nearest(self, bits: int) -> Interval:
        """Rounding to nearest with an unbounded exponent, whichever way ties go."""
        lo, hi = self
        return Interval(
            lo if is_infinite(lo) else exact.nearest(lo, bits)[0],
            hi if is_infinite(hi) else exact.nearest(hi, bits)[1],
        )

    def shortened(self, bits: int = 96) -> Interval:
        """With long ends rounded outward. Short ones stay exact, so that ties are decided."""
        lo, hi = self
        if not is_infinite(lo) and exact.size_in_bits(lo) > 4 * bits:
            lo = exact.round_down(lo, bits)
        if not is_infinite(hi) and exact.size_in_bits(hi) > 4 * bits:
            hi = exact.round_up(hi, bits)
        return Interval(lo, hi)


EVERYTHING = Interval(-INFINITY, INFINITY)
SIGNED_UNIT = Interval(-_ONE, _ONE)
