"""One goal: the problem that the methods see, and what they prove of it."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeVar, cast

from fpbound.hazards.poles import Pole, find_pole
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import exponent
from fpbound.ir.model import Precision
from fpbound.ir.path import Path
from fpbound.ir.ssa import Function, Goal
from fpbound.numerics.interval import INFINITY
from fpbound.options import DEFAULT_UMAX, Options
from fpbound.passes.literals import fragile_threshold
from fpbound.passes.paths import paths as paths_of
from fpbound.plugins.builtin import METHODS, PASSES
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.method import Budget, Declined, Method, Problem
from fpbound.plugins.passes import Pass
from fpbound.plugins.proof import OnPath, Proof, walk
from fpbound.prover import strategy
from fpbound.solver.limits import Deadline

T = TypeVar("T")

_USELESS = 1000


def pole_of(problem: Problem, budget: Budget) -> Pole | None:
    deadline = max(budget.deadline.at, time.monotonic() + 1)
    return find_pole(
        problem.function, problem.goal, problem.paths, absolute=problem.absolute, deadline=deadline
    )


class Bounding:
    """A `Problem`, with bounds for an unbounded exponent range once it has `run`."""

    def __init__(
        self,
        function: Function,
        goal: Goal,
        paths: Sequence[Path] | None,  # None to form them when a method asks
        options: Options,
        lemmas: Sequence[Lemma],
        deadline: Deadline,
        progress: Callable[[str], None],
        passes: Sequence[Pass] = PASSES,
        methods: Sequence[Method] = METHODS,
        executor: Executor | None = None,
    ) -> None:
        self.function, self.goal, self.format = function, goal, function.format
        self.options, self.contract, self.disabled = options, options.contract, options.disable
        self.scaled = goal.scale is not None
        self.absolute = (options.absolute or function.absolute) and not self.scaled
        self.linear = options.linear or function.linear
        least = -exponent(options.umax or function.umax or DEFAULT_UMAX)
        self.every_precision = Precision(max(least, 2), generic=True)
        self.lemmas: Sequence[Lemma] = [x for x in lemmas if x.name not in self.disabled]
        self.passes: Sequence[Pass] = [x for x in passes if x.name not in self.disabled]
        self.methods = {x.name: x for x in methods if x.name not in self.disabled}
        self.deadline, self.progress = deadline, progress
        self.budget = Budget(deadline, progress, executor)
        self.proofs: dict[str, Proof] = {}
        self.declined: dict[str, Declined] = {}
        self.refused: Unsupported | None = None  # why there are no paths
        self._paths = paths
        self._shared: dict[object, Any] = {}
        self._in_ulps: Proof | None = None

    @property
    def paths(self) -> Sequence[Path]:
        if self._paths is None and not self.refused:
            try:
                self._paths = paths_of(self.function, self.goal, contract=self.contract)
            except Unsupported as error:
                self.refused = error
        if self.refused:
            raise self.refused
        return self._paths or ()

    def has_paths(self) -> bool:
        with suppress(Unsupported):
            return bool(self.paths)
        return False

    def shared(self, compute: Callable[[Problem, Budget], T]) -> T:
        if compute not in self._shared:
            self._shared[compute] = compute(self, self.budget)
        return cast(T, self._shared[compute])

    @property
    def pole(self) -> Pole | None:
        return self.shared(pole_of)

    def why_tied(self) -> str:
        if self.options.fixed:
            return "only the bound in one format was asked for"
        if any(proof.coverage for proof in self.proofs.values()):
            return "an approximation is made for one format"
        try:
            paths = self.paths
        except Unsupported:
            return self.function.tied
        if tied := next((path.tied for path in paths if path.tied), ""):
            return tied
        least = self.every_precision.least
        if threshold := fragile_threshold(self.function, paths, least):
            return f"it branches on {threshold}, which precision {least} would round"
        return ""

    def run(self) -> None:
        methods = [method for method in self.methods.values() if method.scaled or not self.scaled]
        for name, found in strategy.attempts(methods, self, self.budget):
            if isinstance(found, Proof):
                self.proofs[name] = found
            else:
                self.declined[name] = found

    def _missed(self, bound: str) -> str:
        return next((each.reason for each in self.declined.values() if each.failed == bound), "")

    @property
    def not_generic(self) -> str:
        return (
            self.why_tied()
            or self._missed("generic")
            or "no method that is enabled gives a useful one"
        )

    @property
    def failure(self) -> str:
        """Why a method that applied found no bound in the format."""
        return self._missed("bound")

    @property
    def generic(self) -> Proof | None:
        """The best, unless it says next to nothing beside the bound in the format."""
        best = strategy.best_generic(self.proofs.values())
        if best and best.generic and best.generic.alpha.upper > _USELESS:
            least = min((bound for bound, _ in self.candidates()), default=INFINITY)
            return best if best.generic.alpha.upper * self.format.u <= _USELESS * least else None
        return best

    def candidates(self) -> list[tuple[Fraction, Proof]]:
        """Each bound in the format with its proof, the least first."""
        return [(p.bound or Fraction(0), p) for p in strategy.by_bound(self.proofs.values())]

    def ulps(self, value: Fraction, absorbed: Fraction) -> Fraction | None:
        """From the bound in the format, and the error that harmless underflows add to it."""
        u, proofs = self.format.u, strategy.by_bound(self.proofs.values())
        figures: list[tuple[Fraction, Proof]] = []
        if self.scaled:
            return None
        if not self.absolute:
            plain = (value + absorbed) / u
            figures.append((plain, proofs[0]))
            offers = ((p, offer) for p in proofs if (offer := self.methods[p.method].in_ulps))
            if (first := next(offers, None)) and not self.deadline.passed():
                figures.append((first[1](self, plain, absorbed / u), first[0]))
        if not (self.absolute and absorbed):
            figures += [(p.ulps + absorbed / u, p) for p in proofs if p.ulps is not None]
        least, self._in_ulps = min(figures, key=lambda each: each[0], default=(None, None))
        return least

    def decisive(self) -> list[Proof]:
        """The proofs of the generic bound, the least bound and the ulps, each once."""
        best = [self.generic, *strategy.by_bound(self.proofs.values())[:1], self._in_ulps]
        return list({proof.method: proof for proof in best if proof}.values())

    def in_format(self) -> list[Proof]:
        """The proofs that the bound in the format and its ulps may rest on."""
        proofs = strategy.by_bound(self.proofs.values())
        offers = [p for p in proofs if self.methods[p.method].in_ulps and not self.absolute]
        return [p for p in proofs if p is proofs[0] or p.ulps is not None or p in offers[:1]]

    def reliance(self) -> list[tuple[set[int], set[int], dict[int, Fraction] | None]]:
        """For each path, the `fragile`, `shared` and `finest` of those proofs together."""
        trees = [
            {node.index: node for *_, node in walk(proof.tree) if isinstance(node, OnPath)}
            for proof in self.in_format()
        ]
        found = []
        for index, path in enumerate(self.paths):
            every, each = range(len(path.nodes)), [tree.get(index) for tree in trees]
            fragile = {
                i for x in each for i in (x.fragile if x and x.fragile is not None else every)
            }
            shared = {i for x in each for i in (x.shared if x and x.shared is not None else every)}
            finest = next((dict(x.finest) for x in each if x and x.finest is not None), None)
            found.append((fragile, shared, finest))
        return found
