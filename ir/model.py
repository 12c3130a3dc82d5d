"""The error model of a path: each rounding, and what is proven of its error."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from fpbound.ir.formats import Format, power_of_two
from fpbound.ir.ssa import Node
from fpbound.ir.values import Atom, Atoms, Value


@dataclass(frozen=True, slots=True)
class Precision:
    """Either one format's precision, or (generic) every precision from `least` up."""

    least: int
    generic: bool

    @property
    def umax(self) -> Fraction:
        return power_of_two(-self.least)

    def bits(self, format: Format) -> int:
        """In a generic analysis, `least` stands for p."""
        return self.least if self.generic else format.precision


@dataclass(frozen=True, slots=True)
class Sum:
    """Also a difference, with b negated, and an fma, with a the exact product."""

    a: Value
    b: Value


@dataclass(frozen=True, slots=True)
class Product:
    a: Value
    b: Value


@dataclass(frozen=True, slots=True)
class Quotient:
    a: Value
    b: Value


@dataclass(frozen=True, slots=True)
class Root:
    a: Value


@dataclass(frozen=True, slots=True)
class Conversion:
    a: Value


Operation = Sum | Product | Quotient | Root | Conversion


@dataclass(frozen=True, slots=True)
class Step:
    """One rounding to nearest, with an unbounded exponent range."""

    operation: Operation
    exact: Value  # the operation's result before it is rounded
    rounded: Value  # and after


@dataclass(frozen=True, slots=True)
class Exact:
    """The exact result is a floating-point number; of at most `bits` bits, if that is given."""

    because: str = ""
    bits: int | None = None


@dataclass(frozen=True, slots=True)
class Within:
    """The error is at most |bound|."""

    bound: Value
    because: str = ""


@dataclass(frozen=True, slots=True)
class RoundsTo:
    """The rounded result is this value."""

    value: Value
    because: str = ""


Verdict = Exact | Within | RoundsTo


@dataclass(frozen=True, slots=True)
class Relative:
    """The optimal bounds of Jeannerod and Rump (2018). The last two need float operands."""

    bound: Literal["u/(1+u)", "u - 2u^2", "1 - 1/sqrt(1+2u)"]


@dataclass(frozen=True, slots=True)
class Known:
    """The error of a literal in one format: exactly this number."""

    error: Fraction


Error = Within | Relative | Known


# A question that was put to the facts: its name, its arguments, and the numbers in its answer.
SideCondition = tuple[str, tuple[Value, ...], tuple[Value, ...]]


@dataclass(frozen=True, slots=True)
class Rounding:
    index: int  # of the node in its path
    node: Node
    step: Step
    error: Error | Exact | RoundsTo
    lemma: str | None = None
    conditions: tuple[SideCondition, ...] = ()


@dataclass
class Model:
    """Filled in step by step, since each step's proof rests on the models before it."""

    atoms: Atoms
    precision: Precision
    roundings: list[Rounding] = field(default_factory=list)
    errors: dict[Atom, Error] = field(default_factory=dict)
    # How a normalised value was first computed, and by what that result was scaled.
    origins: dict[Value, tuple[Operation, Fraction]] = field(default_factory=dict)

    @property
    def u(self) -> Value:
        return Value.of(self.atoms.get("u", "u"))

    def unit(self, bits: int) -> Value:
        """The unit round-off of a rounding to this many bits."""
        return self.u * power_of_two(self.precision.least - bits)
