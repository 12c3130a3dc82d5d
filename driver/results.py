"""Typed results. They hold plain data, so they pickle and cache."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

Status = Literal["bounded", "unbounded", "unsupported", "timeout"]
Inputs = tuple[tuple[str, str], ...]  # each input's name, and its value as a hexadecimal float


@dataclass(frozen=True, slots=True)
class Constant:
    """A real number that is at most `upper`, and within 2^-100 of it when `exact` is given."""

    upper: Fraction
    exact: str | None = None  # text that sympy.sympify reads: radicals, or else a CRootOf

    @property
    def expression(self) -> Any:
        """As a sympy number: the exact constant, or else the rational that bounds it."""
        from fpbound.reports.formulas import expression

        return expression(self.exact or str(self.upper))

    def _sympy_(self) -> Any:
        return self.expression

    def __float__(self) -> float:
        """Rounded up, so that it is still a bound."""
        near = float(self.upper)
        return near if near >= self.upper else math.nextafter(near, math.inf)

    def _repr_latex_(self) -> str:
        from fpbound.reports.latex import constant

        return f"${constant(self)}$"


@dataclass(frozen=True, slots=True)
class Generic:
    """error <= alpha*u + beta*u^2 for every u = 2^-p <= umax, barring overflow and underflow."""

    umax: Fraction
    alpha: Constant
    beta: Constant | None  # None when only the linear term was asked for
    optimal: bool

    @property
    def expression(self) -> Any:
        """As a sympy polynomial in Symbol("u"). Without beta, it ends in O(u^2)."""
        import sympy

        u = sympy.Symbol("u")
        rest = sympy.Order(u**2) if self.beta is None else self.beta.expression * u**2
        return self.alpha.expression * u + rest

    def _repr_latex_(self) -> str:
        from fpbound.reports.latex import polynomial

        return f"${polynomial(self)}$"


@dataclass(frozen=True, slots=True)
class Bound:
    """The error in one format. Every figure is an upper bound."""

    format: str
    precision: int
    value: Fraction
    in_ulp: Fraction | None = None  # in ulps of the exact result

    @property
    def in_u(self) -> Fraction:
        return self.value * (1 << self.precision)


@dataclass(frozen=True, slots=True)
class Step:
    """One rounding, as it is modelled on one piece of the inputs."""

    line: int
    text: str
    model: Literal["exact", "absolute", "relative"]
    lemma: str | None = None
    name: str = ""  # the variable that it is assigned to
    error: str = ""  # the bound on its error, such as "u/(1+u)"
    because: str = ""
    share: float | None = None  # of the term in u at the piece's worst case; for display only
    sign: int = 0  # of its error at the piece's worst case
    file: str = ""


@dataclass(frozen=True, slots=True)
class Piece:
    """One part of the proof: a path, restricted to a region of the inputs."""

    region: str  # such as "|y| <= |x|, 1/2 <= |y/x| <= 1"
    steps: tuple[Step, ...]
    in_u: float  # the piece's own term in u; for display only
    split: str = ""  # why the region was cut out
    worst: str = ""  # where its error peaks, such as "as |y/x| -> 0"
    proof: tuple[str, ...] = ()  # what the solver established, one statement each


@dataclass(frozen=True, slots=True)
class Curve:
    """The term in u of the bound against one quantity; for plots only."""

    numerator: str  # the quantity is |numerator/denominator|, or the input `numerator` alone
    denominator: str | None
    points: tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class Hazard:
    kind: Literal["overflow", "underflow", "division-by-zero", "invalid"]
    line: int
    inputs: Inputs  # empty when it could be neither triggered nor ruled out
    text: str = ""  # the operation, as it is written
    harmless: bool = False  # the result at these inputs is within the bound all the same
    file: str = ""  # of the operation, which may be in a header


@dataclass(frozen=True, slots=True)
class Witness:
    inputs: Inputs
    in_u: Fraction  # a lower bound on the error there, over u
    in_ulp: Fraction | None = None


@dataclass(frozen=True, slots=True)
class Exhaustive:
    precision: int
    count: int
    worst: Witness
    proof: bool  # the inputs tried stand for all inputs
    scope: str  # which inputs were tried


@dataclass(frozen=True, slots=True)
class Result:
    """The analysis of one goal of one function. On a timeout it keeps any bound proven so far."""

    file: str
    name: str
    line: int
    status: Status
    error: Literal["relative", "absolute"] = "relative"
    reason: str = ""
    parameters: tuple[str, ...] = ()
    output: str = ""  # the goal's label, when the function has several outputs
    spec: str = ""
    requirements: tuple[str, ...] = ()
    contract: bool = False
    generic: Generic | None = None
    not_generic: str = ""  # why `generic` is None
    bound: Bound | None = None
    absolute_bound: Bound | None = None  # offered when the relative error is unbounded
    counterexample: Inputs = ()  # where an unbounded error shows
    steps: tuple[Step, ...] = ()  # of the worst piece
    worst: str = ""
    pieces: tuple[Piece, ...] = ()
    curve: Curve | None = None
    assumptions: tuple[str, ...] = ()
    lemmas: tuple[str, ...] = ()  # all that the bound relies on
    third_party: tuple[tuple[str, str], ...] = ()  # of those: name, and the plugin it came from
    domain: str = ""  # the inputs for which `bound` holds in its format
    outside: tuple[str, ...] = ()  # what holds where the exact result is subnormal or overflows
    hazards: tuple[Hazard, ...] = ()
    witness: Witness | None = None
    exhaustive: Exhaustive | None = None
    not_exhaustive: str = ""  # why the exhaustive search that was asked for did not run
    domain_condition: str = ""  # `domain`, as a formula that `--require` accepts
    left_out: str = ""  # the inputs that the requirements allow and `bound` does not cover
    instead: "Result | None" = None  # all that goes with `absolute_bound`: domain, hazards, lemmas

    @property
    def has_bound(self) -> bool:
        """Whether the bound that was asked for is proven, even if time then ran out."""
        proven = self.generic is not None or self.bound is not None
        return proven and self.status in ("bounded", "timeout")

    @property
    def title(self) -> str:
        """The function's name, and the goal's label when it has several."""
        return f"{self.name} -> {self.output}" if self.output else self.name

    @property
    def alpha(self) -> Any:
        """The coefficient of u as a sympy number; None without a generic bound."""
        return self.generic and self.generic.alpha.expression

    @property
    def beta(self) -> Any:
        """The coefficient of u^2 as a sympy number; None when there is none."""
        return self.generic and self.generic.beta and self.generic.beta.expression

    @property
    def formula(self) -> Any:
        """alpha*u + beta*u^2 as a sympy expression; None without a generic bound."""
        return self.generic and self.generic.expression

    @property
    def attained(self) -> Fraction | None:
        """The part of the bound that the witness is known to reach."""
        if self.witness and self.bound and self.bound.value:
            return self.witness.in_u / self.bound.in_u
        return None

    def __str__(self) -> str:
        from fpbound.reports.text import function

        return function(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        from fpbound.reports.latex import display

        return display([self])
