"""The points at which library functions are rational: the `exact` rules of their rows."""

import math
from fractions import Fraction

from fpbound.numerics.exact import size_in_bits

_MAX_BITS = 1 << 16  # of a value; beyond every format


def power(x: Fraction | int, y: Fraction) -> Fraction | None:
    """x^y, for x > 0 or an odd root."""
    from flint import fmpz

    x, n = Fraction(x), y.denominator
    if x in (0, 1, -1):
        return x ** abs(y.numerator)
    if n > size_in_bits(x) or size_in_bits(x) * abs(y) > _MAX_BITS:
        return None
    root = Fraction(*(int(fmpz(abs(part)).root(n)) for part in x.as_integer_ratio()))
    return (root if x > 0 else -root) ** y.numerator if root**n == abs(x) else None


def logarithm(base: int, x: Fraction) -> int | None:
    guess = round(math.log(x.numerator, base) - math.log(x.denominator, base))
    return guess if Fraction(base) ** guess == x else None


def half_away(x: Fraction) -> int:
    return math.trunc(x + Fraction(1 if x > 0 else -1, 2))
