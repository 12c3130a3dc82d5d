"""The options that decide the result of analysing one function."""

from dataclasses import dataclass
from fractions import Fraction

from fpbound.ir.formats import Format

DEFAULT_UMAX = Fraction(1, 64)
DEFAULT_TIMEOUT = 60.0


@dataclass(frozen=True, slots=True)
class Options:
    umax: Fraction | None = None  # at most 1/4; None for the source's own, else DEFAULT_UMAX
    precision: Format | None = None  # None for the code's own
    absolute: bool = False
    linear: bool = False
    fixed: bool = False  # skip the generic bound
    contract: bool = False
    witness: bool = False
    exhaustive: int | None = None  # also try every input at this precision
    disable: frozenset[str] = frozenset()
    timeout: float = DEFAULT_TIMEOUT
    plugins: tuple[str, ...] = ()  # local plugin files
    strict: bool = False  # a bound that leaves out allowed inputs fails
