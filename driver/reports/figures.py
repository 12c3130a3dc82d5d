"""The figures of a report, rounded in the direction that keeps a statement true."""

import re
from fractions import Fraction

from fpbound.ir.formats import exponent, power_of_two
from fpbound.numerics.decimals import DIGITS as DIGITS
from fpbound.numerics.decimals import decimal_down as decimal_down
from fpbound.numerics.decimals import decimal_up as decimal_up
from fpbound.reports.formulas import rational
from fpbound.results import Bound, Constant, Generic

CONSTANT_DIGITS = 12
LONGEST_EXACT = 48  # characters; a longer formula tells less than its decimal


def constant_value(constant: Constant, digits: int = CONSTANT_DIGITS) -> str:
    """A decimal that is at least the constant, and equal to it if it is a short decimal."""
    exact = rational(constant.exact)
    if exact is None:
        return decimal_up(constant.upper, digits)
    if digits >= CONSTANT_DIGITS and Fraction(full := decimal_up(exact, 3 * digits)) == exact:
        return full
    return decimal_up(exact, digits)


def constant_interval(constant: Constant) -> tuple[str, str]:
    """Two decimals that enclose an exact constant."""
    lower = constant.upper - power_of_two(-100)
    return decimal_down(lower, CONSTANT_DIGITS), decimal_up(constant.upper, CONSTANT_DIGITS)


def readable(constant: Constant) -> str | None:
    """The exact form, if it is one that can be taken in at a glance."""
    exact = constant.exact
    if not exact or len(exact) > LONGEST_EXACT or re.search(r"RootOf|\d{5}", exact):
        return None
    return exact


def terms(generic: Generic) -> list[tuple[str, Constant, int]]:
    """Each coefficient that is not zero, with its name and its power of u."""
    named = (("alpha", generic.alpha, 1), ("beta", generic.beta, 2))
    return [(name, c, power) for name, c, power in named if c and c.upper and c.exact != "0"]


def has_radicals(generic: Generic) -> bool:
    """Whether the bound is printed in a form that decimals would help to read."""
    return any(readable(c) and rational(c.exact) is None for _, c, _ in terms(generic))


def polynomial(generic: Generic, *, decimals: bool = False) -> str:
    """Such as "5/2 u + 3/8 u^2". Constants with no readable form are rounded up."""
    parts = []
    for _, constant, power in terms(generic):
        exact = None if decimals else readable(constant)
        factor = exact.replace("**", "^") if exact else constant_value(constant, DIGITS)
        if exact and rational(exact) is None and (" " in exact or exact.startswith("-")):
            factor = f"({factor})"
        unit = "u" if power == 1 else f"u^{power}"
        parts.append({"1": unit, "-1": f"-{unit}"}.get(factor, f"{factor} {unit}"))
    return sum_of(parts if generic.beta else [*parts, "O(u^2)"])


def sum_of(parts: list[str]) -> str:
    first, *others = parts or ["0"]
    return first + "".join(f" - {p[1:]}" if p[0] == "-" else f" + {p}" for p in others)


def least_precision(umax: Fraction) -> int:
    """The least p with 2^-p <= umax."""
    return -exponent(umax)


def unit_power(bound: Bound) -> int:
    """The power of u that a relative bound reads best in: 2 for a double-word algorithm."""
    return 2 if 0 < bound.in_u**2 < power_of_two(-bound.precision) else 1


def share(value: float | None) -> str:
    """A part of the term in u: a simple fraction where it is one."""
    if value is None:
        return ""
    if 0 <= value < 1e6:
        near = Fraction(value).limit_denominator(12)
        if abs(near - value) < 1e-7 * value or value == 0:
            return str(near)
    return f"{value:.4g}"
