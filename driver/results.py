"""Typed results. They hold plain data, so they pickle and cache."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

# Every class that a Result holds is named here, where the cache looks for it.
from fpbound.plugins.proof import Constant as Constant
from fpbound.plugins.proof import Coverage as Coverage
from fpbound.plugins.proof import Curve as Curve
from fpbound.plugins.proof import Fact as Fact
from fpbound.plugins.proof import Generic as Generic
from fpbound.plugins.proof import Instruction as Instruction
from fpbound.plugins.proof import Leaf as Leaf
from fpbound.plugins.proof import OnPath as OnPath
from fpbound.plugins.proof import Proof as Proof
from fpbound.plugins.proof import Quantity as Quantity
from fpbound.plugins.proof import Region as Region
from fpbound.plugins.proof import RoundingModel as RoundingModel
from fpbound.plugins.proof import Split as Split
from fpbound.plugins.proof import Variable as Variable
from fpbound.plugins.proof import renderer

Status = Literal["bounded", "unbounded", "unsupported", "timeout"]
Inputs = tuple[tuple[str, str], ...]  # each input's name, and its value as a hexadecimal float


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
class Normwise:
    """The Euclidean norm of the errors of several results, over that of their exact values.

    It holds where no operation overflows, underflows or is invalid.
    """

    outputs: tuple[str, ...]
    generic: Generic | None
    bound: Bound


@dataclass(frozen=True, slots=True)
class Blame:
    """The step at which most digits are lost, at one input."""

    line: int
    text: str
    bits: int  # it multiplies the relative error by about 2^bits
    file: str = ""


@dataclass(frozen=True, slots=True)
class Result:
    """The analysis of one goal of one function. On a timeout it keeps any bound proven so far."""

    file: str
    name: str
    line: int
    status: Status
    error: Literal["relative", "absolute", "scaled"] = "relative"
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
    # Each third-party lemma, pass, method and frontend that it rests on, with its plugin.
    third_party: tuple[tuple[str, str], ...] = ()
    domain: str = ""  # the inputs for which `bound` holds in its format
    outside: tuple[str, ...] = ()  # what holds where the exact result is subnormal or overflows
    hazards: tuple[Hazard, ...] = ()
    witness: Witness | None = None
    exhaustive: Exhaustive | None = None
    not_exhaustive: str = ""  # why the exhaustive search that was asked for did not run
    domain_condition: str = ""  # `domain`, as a formula that `--require` accepts
    left_out: str = ""  # the inputs that the requirements allow and `bound` does not cover
    instead: "Result | None" = None  # all that goes with `absolute_bound`: domain, hazards, lemmas
    proofs: tuple[Proof, ...] = ()  # of its figures; `pieces` are the leaves of the first
    scale: str = ""  # what a scaled error is divided by
    scaled: "Result | None" = None  # offered, with a scale that was found, where there is no bound
    normwise: Normwise | None = None
    blame: Blame | None = None  # at the counterexample, or else the witness
    advice: tuple[str, ...] = ()  # what to try next
    by_length: str = ""  # for a loop, `bound` at each length n: a formula in n and u for sympify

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
        return str(renderer("text").function(self))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        return str(renderer("latex").display([self]))
