"""How near a floating-point number can come to a multiple of an irrational one."""

from fractions import Fraction
from functools import cache

from fpbound.numerics.balls import ends
from fpbound.numerics.exact import power_of_two


def least_distance(step: Fraction, most: int) -> Fraction:
    """The least distance from n*step to an integer, for n from 1 to `most`.

    It is attained at the last denominator of a continued fraction's convergents.
    """
    rest, before, last = step % 1, 0, 1
    while rest and (following := int(1 / rest) * last + before) <= most:
        rest, before, last = 1 / rest % 1, last, following
    return min(last * step % 1, -last * step % 1)


@cache
def from_half_turns(precision: int, exponent: int) -> Fraction:
    """A lower bound on the distance from a float in [2^e, 2^(e+1)) to a multiple of pi/2."""
    from flint import arb, ctx

    with ctx.workprec(max(exponent, 0) + 4 * precision + 64):
        low, high = ends(arb.pi() / 2)
    unit, most = power_of_two(exponent + 1 - precision), 1 << precision
    slack = most * unit * (1 / low - 1 / high)
    return max(least_distance(unit / low, most) - slack, Fraction(0)) * low
