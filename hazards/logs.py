"""Base-2 logarithms of magnitudes, rounded outward to a grid.

Logarithms reach far beyond the range of any format, and on the grid their sums are exact in
floats. The C library's log2 need only be right to one step of the grid, 2^-24. That of a power of
two is exact, so that bounds such as |y/x| <= 1 survive.
"""

import math
from fractions import Fraction

from fpbound.ir.formats import exponent, is_power_of_two, power_of_two

INF = math.inf
STEP = 2.0**-24
LIMIT = 2.0**24  # beyond it, sums on the grid would round
_LN2 = math.log(2)


def up(x: float) -> float:
    return -(-x // STEP) * STEP if -INF < x < INF else x


def down(x: float) -> float:
    return x // STEP * STEP if -INF < x < INF else x


def floor(x: float) -> float:
    return x // 1 if -INF < x < INF else x


def ceil(x: float) -> float:
    return -(-x // 1) if -INF < x < INF else x


def enclose(x: Fraction) -> tuple[float, float]:
    """Bounds on log2 |x|."""
    if not x:
        return -INF, -INF
    k = exponent(x)
    if is_power_of_two(x):
        return float(k), float(k)
    n, d = abs(x.numerator), x.denominator
    rest = math.log2(n / (d << k) if k >= 0 else (n << -k) / d)
    return k + max(down(rest) - STEP, 0), k + min(up(rest) + STEP, 1)


def above(x: float) -> Fraction:
    """A power of two that is at least 2^x."""
    return power_of_two(math.ceil(x)) if x > -INF else Fraction(0)


def add_up(a: float, b: float) -> float:
    """At least log2(2^a + 2^b)."""
    if a < b:
        a, b = b, a
    if b == -INF or a == INF:
        return a
    return a + min(up(math.log2(1 + 2 ** (b - a))) + STEP, 1)


def add_down(a: float, b: float) -> float:
    if a < b:
        a, b = b, a
    if b == -INF:
        return a
    return a + 1 if a == b else a + max(down(math.log2(1 + 2 ** (b - a))) - STEP, 0)


def subtract_up(a: float, b: float) -> float:
    """At least log2(2^a - 2^b), for a > b."""
    if b == -INF or a == INF:
        return a
    return a + min(up(math.log2(-math.expm1((b - a) * _LN2))) + STEP, 0)


def subtract_down(a: float, b: float) -> float:
    """At most log2(2^a - 2^b); -inf unless a > b."""
    if a <= b:
        return -INF
    if b == -INF:
        return a
    return a + down(math.log2(-math.expm1((b - a) * _LN2))) - STEP


def times(a: float, b: float) -> float:
    """The logarithm of a product, in which zero wins over infinity."""
    return -INF if -INF in (a, b) else a + b
