"""All that the author of a method of proof imports."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, Protocol, TypeVar

from fpbound.plugins.proof import Constant, Generic, Proof

if TYPE_CHECKING:
    from fpbound.ir.formats import Format
    from fpbound.ir.model import Precision
    from fpbound.ir.path import Path
    from fpbound.ir.ssa import Function, Goal
    from fpbound.plugins.lemma import Lemma
    from fpbound.plugins.passes import Pass
    from fpbound.solver.limits import Deadline

__all__ = ["Budget", "Constant", "Declined", "Generic", "Method", "Problem", "Proof", "method"]

A = TypeVar("A")
T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Budget:
    """A method asks `deadline.passed()` as it goes, and then returns what it has proven so far."""

    deadline: "Deadline"
    progress: Callable[[str], None]
    executor: Executor | None = None

    def map(self, work: Callable[[A], T], items: Iterable[A]) -> Iterator[T]:
        """For independent pieces. The work and the items may go to other processes."""
        return self.executor.map(work, items) if self.executor else map(work, items)


class Problem(Protocol):
    """To bound the error of one goal of a function. Methods only read it."""

    function: "Function"
    goal: "Goal"
    format: "Format"
    absolute: bool  # or else the error is relative
    linear: bool  # a generic bound needs no term in u^2
    contract: bool  # the compiler may fuse products into sums. The paths cover that
    every_precision: "Precision"  # that a generic bound has to cover
    lemmas: "Sequence[Lemma]"
    passes: "Sequence[Pass]"
    disabled: frozenset[str]

    @property
    def proofs(self) -> Mapping[str, Proof]:
        """What cheaper methods have proven, by their names."""

    @property
    def paths(self) -> "Sequence[Path]":
        """Raises Unsupported when there are none. A method that lets that pass has declined."""

    def why_tied(self) -> str:
        """Why no generic bound will be accepted; empty if one is wanted."""

    def shared(self, compute: "Callable[[Problem, Budget], T]") -> T:
        """Computed once for the problem, however many methods ask."""


@dataclass(frozen=True, slots=True)
class Declined:
    """`failed` is the bound that the method applied to but missed. The user then gets the reason,
    unless another method proves that bound."""

    reason: str
    failed: Literal["generic", "bound"] | None = None


Attempt = Callable[[Problem, Budget], Proof | Declined]


@dataclass(frozen=True, slots=True)
class Method:
    """Methods are tried from the least `cost` up.

    `in_ulps(problem, plain, absorbed)` is for a bound in ulps that is costly, so it is asked only
    of the best proof that offers it. Both figures are over u: `plain` is the relative error that
    it has to beat, and `absorbed` is the part of that which harmless underflows add.
    """

    name: str
    summary: str
    attempt: Attempt
    cost: int = 0
    in_ulps: Callable[[Problem, Fraction, Fraction], Fraction] | None = None
    scaled: bool = False  # it reads `goal.scale`. The others are given an equal relative error


def method(name: str, cost: int = 0) -> Callable[[Attempt], Method]:
    """Makes a method of a function. The first line of its docstring is the summary."""
    return lambda f: Method(name, (f.__doc__ or "").strip().partition("\n")[0], f, cost)
