"""What a row of the table of operations can say. The rows are in `operations.py`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from fpbound.ir.ssa import Op

End: TypeAlias = Fraction | int | float  # a float stands only for an infinity
Language = Literal["c", "python", "numpy", "fpcore", "formula"]
Formula: TypeAlias = Callable[..., Any]  # written once, for any numbers that have + - * /


@dataclass(frozen=True, slots=True)
class Points:
    """The number `first`, or with a period all of first + k*period; in units of pi if `of_pi`."""

    first: Fraction | int
    period: Fraction | int = 0
    of_pi: bool = False


@dataclass(frozen=True, slots=True)
class Range:
    """The real numbers between two ends, but for the `poles`. An open end of a domain is a pole."""

    low: End = -math.inf
    high: End = math.inf
    low_open: bool = False
    high_open: bool = False
    poles: Points | None = None

    def spans(self, low: End, high: End) -> bool:
        """Whether [low, high] lies between the ends. The `poles` are not looked at."""
        return (self.low < low if self.low_open else self.low <= low) and (
            high < self.high if self.high_open else high <= self.high
        )


def above(low: End) -> Range:
    return Range(low, low_open=True)


def at_least(low: End) -> Range:
    return Range(low)


REALS = Range()
NONZERO = Range(poles=Points(0))


class Monotone(Enum):
    """In one argument, with the others fixed, and between poles. Steps and flats are allowed."""

    INCREASING = 1
    DECREASING = -1
    EITHER = 0  # which way depends on the other arguments


class Rounding(Enum):
    NEVER = "never"  # the result fits any format that holds the arguments
    CORRECT = "correct"  # to nearest
    STATED = "stated"  # by a library, within the ulps that the node's `Call` states


@dataclass(frozen=True, eq=False)
class Operation:
    """A real function. A rule that is None is missing, and what needs it is not proven."""

    name: str
    domain: tuple[Range, ...]  # for each argument
    # For each argument: its direction, or the turning points between which it is monotone.
    monotone: tuple[Monotone | Points, ...] | None = None
    image: Range | None = None  # holds every value; an end is infinite only if they are unbounded
    # From Fractions in the domain to the value, or None. It must know every rational value that
    # is a float or a tie between two, since no ball decides how those round.
    exact: Callable[..., Fraction | int | None] | None = None
    ball: Formula | None = None  # from python-flint's `arb`s to one that holds every value
    # (f, *arguments) to the derivative, or a tuple of the partial ones, where f(name, *arguments)
    # applies a row. It holds inside the domain. Results and f's arguments may be plain ints.
    derivative: Formula | None = None
    # Homogeneity. From the degrees of the arguments, in a common factor t > 0, to a tuple of linear
    # forms in them: if those are all equal, the value has that degree.
    degree: Formula | None = None
    parity: Formula | None = None  # the same for t = -1, with degrees counted modulo 2
    tame: Range | None = None  # where |x f'(x)| <= |f(x)|, so that no relative error grows
    growth: Fraction | int | None = None  # |f'| <= growth * |f| everywhere
    quarter_turns: bool = False  # |f(x)| is at least half the distance from x to a multiple of pi/2
    # Identities, with constants from python-flint's `arb`. A period P and a count c, such that
    # f(x + P) = 2^c f(x); and the constant f(2x) - f(x).
    period: tuple[Formula, int] | None = None
    doubling: Formula | None = None
    # The name of a row that has such an identity, and (f, x) to this one's value in terms of it.
    through: tuple[str, Formula] | None = None
    # From a box to whether it may touch a jump that `monotone` does not allow. No rule holds there.
    cut: Callable[..., bool] | None = None
    # For several arguments: from a point that no other rule covers, to its value under C's Annex F
    # as a float, or as Points for a multiple of pi; or None.
    special: Formula | None = None
    commutative: bool = False  # in its first two arguments
    rounding: Rounding = Rounding.STATED
    op: Op = Op.CALL
    spellings: Mapping[Language, tuple[str, ...]] = field(default_factory=dict)

    @property
    def arity(self) -> int:
        return len(self.domain)

    @property
    def is_exact_if_rational(self) -> bool:
        """Whether its only rational values are those, such as cos(0), that C's Annex F fixes."""
        return isinstance(self.exact, _OnlyAt)

    def limit(self, side: int) -> End | None:
        """The end of the image that goes with the low (-1) or high (1) end of the domain."""
        if not self.image or self.monotone not in ((Monotone.INCREASING,), (Monotone.DECREASING,)):
            return None
        rising = self.monotone == (Monotone.INCREASING,)
        return self.image.high if (side > 0) == rising else self.image.low

    def partials(self, f: Formula, *arguments: Any) -> tuple[Any, ...] | None:
        """The derivative in each argument, in the algebra of the arguments and of `f`."""
        if self.derivative is None:
            return None
        found = self.derivative(f, *arguments)
        return found if isinstance(found, tuple) else (found,)


@dataclass(frozen=True, slots=True, eq=False)
class _OnlyAt:
    values: Mapping[int, int]

    def __call__(self, x: int) -> int | None:
        return self.values.get(x)


def only_at(values: Mapping[int, int]) -> Callable[..., int | None]:
    """The `exact` rule of a function that is irrational at every other rational."""
    return _OnlyAt(values)


def odd(x: Any) -> tuple[Any]:
    return (x,)


def even(x: Any) -> tuple[int]:
    return (0,)


def alike(*degrees: Any) -> tuple[Any, ...]:
    """As in a sum: the arguments and the value have one degree."""
    return degrees
