"""Rational numbers: powers of two, directed rounding and roots. No result is approximate."""

import math
import sys
from fractions import Fraction

Rational = Fraction | int


def power_of_two(k: int) -> Fraction:
    return Fraction(1 << k) if k >= 0 else Fraction(1, 1 << -k)


def exponent(x: Rational) -> int:
    """The k with 2^k <= |x| < 2^(k+1). x is not zero."""
    n, d = abs(x.numerator), x.denominator
    k = n.bit_length() - d.bit_length()
    return k if (n >= d << k if k >= 0 else n << -k >= d) else k - 1


def significant_bits(x: Rational) -> int | None:
    """The least precision that holds x, or None when no binary precision does."""
    n, d = abs(x.numerator), x.denominator
    if d & (d - 1):
        return None
    return (n // (n & -n)).bit_length() if n else 0


def is_power_of_two(x: Rational) -> bool:
    """Whether |x| is 2^k for an integer k of either sign."""
    return significant_bits(x) == 1


def last_bit(x: Rational) -> Rational:
    """The greatest power of two of which x is a multiple, or 0 when there is none."""
    n, d = x.numerator, x.denominator
    return 0 if d & (d - 1) else Fraction(n & -n, d)


def size_in_bits(x: Rational) -> int:
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def round_down(x: Rational, bits: int) -> Fraction:
    """The greatest number of this many significant bits that is at most x."""
    ulp = power_of_two(exponent(x) + 1 - bits if x else 0)
    return x // ulp * ulp


def round_up(x: Rational, bits: int) -> Fraction:
    return -round_down(-x, bits)


def nearest(x: Rational, bits: int) -> tuple[Fraction, Fraction]:
    """x rounded to nearest, with a tie going down and with a tie going up."""
    ulp = power_of_two(exponent(x) + 1 - bits if x else 0)
    n, d = x.numerator * ulp.denominator, x.denominator * ulp.numerator
    return -((d - 2 * n) // (2 * d)) * ulp, (2 * n + d) // (2 * d) * ulp


def float_above(x: Rational) -> float:
    """The least binary64 number that is at least x."""
    try:
        near = float(x)
    except OverflowError:
        return math.inf if x > 0 else -sys.float_info.max
    n, d = near.as_integer_ratio()
    return math.nextafter(near, math.inf) if n * x.denominator < x.numerator * d else near


def float_below(x: Rational) -> float:
    return 0.0 - float_above(-x)


def decimal_above(x: Rational | float, digits: int = 7) -> Fraction:
    """x rounded up to about this many decimal digits."""
    if not x:
        return Fraction(0)
    x = Fraction(x)
    size = math.log10(abs(x.numerator)) - math.log10(x.denominator)
    step = Fraction(10) ** (math.floor(size) + 1 - digits)
    return math.ceil(x / step) * step


def simplest_between(lo: Fraction, hi: Fraction) -> Fraction:
    """The number in [lo, hi] with the fewest binary digits."""
    if lo <= 0 <= hi or lo == hi:
        return max(lo, min(hi, Fraction(0)))
    step = power_of_two(exponent(max(-lo, hi)) + 1)
    while math.ceil(lo / step) * step > hi:
        step /= 2
    return math.ceil(lo / step) * step


def rational_root(x: Rational) -> Fraction | None:
    """The square root of x, if it is rational."""
    n, d = math.isqrt(abs(x.numerator)), math.isqrt(x.denominator)
    return Fraction(n, d) if n * n == x.numerator and d * d == x.denominator else None


def root_bounds(x: Rational, bits: int) -> tuple[Fraction, Fraction]:
    """Bounds on the square root of x >= 0 that agree to this many bits; equal if it is rational."""
    if (root := rational_root(x)) is not None:
        return root, root
    step = power_of_two(exponent(x) // 2 - bits)
    whole = math.isqrt(x // (step * step))
    return whole * step, (whole + 1) * step
