"""Reads the values of options, for the command line and the API alike."""

import math
import re
from fractions import Fraction

from fpbound.ir.formats import MAX_PRECISION, power_of_two

LARGEST_UMAX = Fraction(1, 4)
MAX_EXHAUSTIVE = 24

_POWER = re.compile(r"(?:2(?:\^|\*\*)\(?-|1/2(?:\^|\*\*)\(?)(\d{1,4})\)?")
_NUMBER = re.compile(r"\d{1,400}/\d{1,400}|\d{0,9}\.?\d{1,400}(?:[eE]-?\d{1,3})?")


def parse_umax(value: str | Fraction | float) -> Fraction:
    """A fraction, a decimal or a power of two: 1/64, 0.015625 or 2^-6."""
    text = str(value).replace(" ", "")
    if power := _POWER.fullmatch(text):
        umax = power_of_two(-int(power[1]))
    elif isinstance(value, float) and math.isfinite(value):
        umax = Fraction(value)
    elif _NUMBER.fullmatch(text) and not re.search(r"/0+$", text):
        umax = Fraction(text)
    else:
        umax = Fraction(0)
    if not power_of_two(-MAX_PRECISION) <= umax <= LARGEST_UMAX:
        raise ValueError(
            f"umax must be a number from 2^-{MAX_PRECISION} to {LARGEST_UMAX}, "
            f"such as 1/64 or 2^-24, not {text!r}"
        )
    return umax


def parse_timeout(value: str | float) -> float:
    try:
        seconds = float(value)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise ValueError(f"the timeout must be a positive number of seconds, not {value!r}")
    return seconds


def parse_exhaustive(value: str | int) -> int:
    text = str(value)
    if not (text.isdecimal() and len(text) < 9 and 2 <= int(text) <= MAX_EXHAUSTIVE):
        raise ValueError(
            f"an exhaustive search needs a precision from 2 to {MAX_EXHAUSTIVE} bits, not {value!r}"
        )
    return int(text)
