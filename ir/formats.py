"""Binary floating-point formats, and rounding to them in exact arithmetic."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from fpbound.numerics.exact import exponent as exponent
from fpbound.numerics.exact import is_power_of_two as is_power_of_two
from fpbound.numerics.exact import power_of_two as power_of_two
from fpbound.numerics.exact import significant_bits as significant_bits

Ties = Literal["even", "away"]


@dataclass(frozen=True, slots=True)
class Format:
    """A binary format. Without `emax`, its exponent range is unbounded."""

    name: str
    precision: int
    emax: int | None = None

    @property
    def emin(self) -> int | None:
        return None if self.emax is None else 1 - self.emax

    @property
    def u(self) -> Fraction:
        return power_of_two(-self.precision)

    @property
    def largest(self) -> Fraction | None:
        return None if self.emax is None else (1 - self.u) * power_of_two(self.emax + 1)

    @property
    def smallest_normal(self) -> Fraction | None:
        return None if self.emax is None else power_of_two(1 - self.emax)

    def unbounded(self) -> "Format":
        return Format(f"p={self.precision}", self.precision)

    def ulp(self, x: Fraction) -> Fraction:
        """The spacing of the binade that holds x; for 0, the least spacing (0 when unbounded)."""
        emin = self.emin
        if emin is None:
            return power_of_two(exponent(x) + 1 - self.precision) if x else Fraction(0)
        return power_of_two((max(exponent(x), emin) if x else emin) + 1 - self.precision)

    def round(self, x: Fraction, ties: Ties = "even") -> Fraction:
        """x rounded to nearest, with gradual underflow. Above `largest`, it has overflowed."""
        if not x:
            return x
        ulp = self.ulp(x)
        scaled = abs(x) / ulp
        n = round(scaled) if ties == "even" else int(scaled + Fraction(1, 2))
        return n * ulp if x > 0 else -n * ulp

    def __str__(self) -> str:
        return self.name


BFLOAT16 = Format("bfloat16", 8, 127)
BINARY16 = Format("binary16", 11, 15)
BINARY32 = Format("binary32", 24, 127)
BINARY64 = Format("binary64", 53, 1023)
BINARY80 = Format("binary80", 64, 16383)
BINARY128 = Format("binary128", 113, 16383)
FORMATS = {f.name: f for f in (BFLOAT16, BINARY16, BINARY32, BINARY64, BINARY80, BINARY128)}
MAX_PRECISION = 1000
_ALIASES = {
    **{f"{stem}{n}": f"binary{n}" for stem in ("float", "fp", "f") for n in (16, 32, 64)},
    **dict.fromkeys(("float", "single"), "binary32"),
    **dict.fromkeys(("quad", "fp128"), "binary128"),
    "half": "binary16",
    "bf16": "bfloat16",
    "double": "binary64",
}


def parse_format(text: str) -> Format:
    """A format's name, or a precision p, which has an unbounded exponent range."""
    text = text.strip().lower()
    text = _ALIASES.get(text.removeprefix("_"), text)
    if text in FORMATS:
        return FORMATS[text]
    if text.isascii() and text.isdigit() and len(text) < 6 and 2 <= int(text) <= MAX_PRECISION:
        return Format(f"p={int(text)}", int(text))
    raise ValueError(
        f"unknown precision {text!r}: use {', '.join(FORMATS)}, "
        f"or a number of bits from 2 to {MAX_PRECISION}"
    )
