"""Numbers as decimals, rounded in a stated direction."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

DIGITS = 5  # for people


def decimal_up(x: Fraction, digits: int = DIGITS) -> str:
    """The least decimal of so many significant digits that is at least x."""
    return _decimal(x, digits, ROUND_CEILING)


def decimal_down(x: Fraction, digits: int = DIGITS) -> str:
    """The greatest decimal of so many significant digits that is at most x."""
    return _decimal(x, digits, ROUND_FLOOR)


def _decimal(x: Fraction, digits: int, rounding: str) -> str:
    context = Context(digits, rounding, Emin=MIN_EMIN, Emax=MAX_EMAX, traps=[])
    value = context.normalize(context.divide(Decimal(x.numerator), Decimal(x.denominator)))
    return format(value, "f" if -4 <= value.adjusted() < max(digits, 6) else "e")
