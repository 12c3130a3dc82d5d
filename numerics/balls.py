"""Exact conversions to and from FLINT's numbers. Import this late: python-flint is slow to load."""

from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from fpbound.numerics.exact import Rational, power_of_two
from fpbound.numerics.interval import EVERYTHING, Interval

Ball = Any  # flint.arb, whose operations work at the precision of flint.ctx


def to_fmpq(x: Rational) -> fmpq:
    return fmpq(x.numerator, x.denominator)


def to_fraction(x: Any) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def to_ball(x: Rational) -> Ball:
    return arb(to_fmpq(x))


def ends(x: Ball) -> Interval:
    """The interval that a ball covers. Its ends take as many bits as the ball's exponent says."""
    if not x.is_finite():
        return EVERYTHING
    middle, radius = (
        int(m) * power_of_two(int(k)) for m, k in (x.mid().man_exp(), x.rad().man_exp())
    )
    return Interval(middle - radius, middle + radius)
