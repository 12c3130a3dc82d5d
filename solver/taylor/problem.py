"""What the solver is asked, and what it answers."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from fpbound.solver.expressions import Expr
from fpbound.solver.taylor.builder import Builder

Model = Literal["exact", "absolute", "relative"]


@dataclass(frozen=True, slots=True)
class Constraint:
    """A node compared with zero."""

    node: Expr
    relation: Literal["<", "<=", "==", "!="]


@dataclass(frozen=True, slots=True)
class Problem:
    """Bound |value - spec|, or that over |spec|, wherever the constraints hold.

    Points at which a root or a quotient in the value, the spec or a constraint is undefined are
    left out.
    """

    graph: Builder
    value: Expr
    spec: Expr
    constraints: tuple[Constraint, ...]
    relative: bool
    minor: frozenset[Expr] = frozenset()  # variables that are proportions, not inputs
    same_formula: bool = False  # the spec is known to be the value with no rounding
    binades: bool = True  # use half an ulp of the binade as an error model
    last_bits: bool = True  # find the sums that are exact by their last significant bits


@dataclass(frozen=True, slots=True)
class Contribution:
    """One rounding at the worst case; for display only."""

    model: Model
    error: float  # the bound on its own absolute error
    share: float  # of the whole bound
    sign: int


@dataclass(frozen=True, slots=True)
class Solution:
    bound: Fraction
    in_ulp: Fraction | None  # in ulps of the spec, at the precision of the value's last rounding
    infeasible: bool
    converged: bool  # the bound is within the tolerance of the model's value at some point
    timed_out: bool
    worst: dict[Expr, float]  # by variable
    contributions: dict[Expr, Contribution]  # by rounding
    used_last_bits: bool
    boxes: int
    finest: dict[Expr, Fraction] = field(default_factory=dict)  # see `Sweep.half_ulps`
