"""The inputs for which a bound holds, as data and in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fpbound.ir import algebraic
from fpbound.ir.formats import power_of_two
from fpbound.ir.reference import Measurement


@dataclass(frozen=True, slots=True)
class Region:
    """Limits on the magnitudes of the inputs, as exponents of 2. None is no limit."""

    top: int | None = None  # on every input, from above
    bottom: int | None = None  # on the largest input, from below
    least: int | None = None  # on every input that is not zero, from below
    spread: int | None = None  # on the ratio of two inputs that are not zero

    def contains(self, point: Sequence[Fraction]) -> bool:
        magnitudes = [abs(x) for x in point if x]
        largest, smallest = max(magnitudes, default=0), min(magnitudes, default=0)
        return (
            (self.top is None or largest <= power_of_two(self.top))
            and (self.bottom is None or largest >= power_of_two(self.bottom))
            and (self.least is None or not smallest or smallest >= power_of_two(self.least))
            and (self.spread is None or largest <= smallest * power_of_two(self.spread))
        )

    def clauses(self, names: Sequence[str]) -> list[str]:
        bars = [f"|{name}|" for name in names]
        few = len(bars) <= 4
        largest = bars[0] if len(bars) == 1 else f"max({', '.join(bars)})" if few else "max |input|"
        each = (
            bars[0] if len(bars) == 1 else f"each of {', '.join(bars)}" if few else "each |input|"
        )
        clauses = []
        if self.least is not None:
            span = f"at least 2^{self.least}"
            if self.top is not None:
                span = f"from 2^{self.least} to 2^{self.top}"
            clauses.append(f"{each} either 0 or {span}")
        elif self.top is not None and self.bottom is not None:
            clauses.append(f"2^{self.bottom} <= {largest} <= 2^{self.top}")
        elif self.top is not None:
            clauses.append(f"{largest} <= 2^{self.top}")
        elif self.bottom is not None:
            clauses.append(f"{largest} >= 2^{self.bottom}")
        if self.spread is not None:
            clauses.append(f"nonzero magnitudes within a factor of 2^{self.spread} of each other")
        return clauses


@dataclass(frozen=True, slots=True)
class Domain:
    """A set of inputs, among those that meet the requirements and have an exact result."""

    region: Region | None  # None for just the inputs at which nothing overflows or underflows
    floor: Fraction | None = None  # on the magnitude of the exact result
    ceiling: Fraction | None = None
    defined: bool = False  # it leaves out the inputs that divide by zero or are invalid

    def contains(self, point: Sequence[Fraction], outcome: Measurement) -> bool:
        events = set(outcome.events.values())
        if self.defined and events & {"division-by-zero", "invalid"}:
            return False
        if self.region is None:
            return not events & {"overflow", "underflow"}
        return self.region.contains(point) and self.admits(outcome)

    def admits(self, outcome: Measurement) -> bool:
        """Whether the exact result lies between the floor and the ceiling."""
        size = algebraic.absolute(outcome.exact)
        return (self.floor is None or algebraic.compare(size, self.floor) >= 0) and (
            self.ceiling is None or algebraic.compare(size, self.ceiling) <= 0
        )
