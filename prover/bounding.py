"""Chooses the methods that bound one goal, and keeps the best that they prove."""

import functools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from fpbound.backend.fixed import FixedBound, fixed_bound
from fpbound.hazards.poles import Pole, find_pole
from fpbound.ir.formats import exponent
from fpbound.ir.model import Exact, Precision
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Function, Goal
from fpbound.options import DEFAULT_UMAX, Options
from fpbound.passes.binades import BINADE
from fpbound.passes.literals import fragile_threshold, literal_widths
from fpbound.passes.pieces import Context
from fpbound.passes.symmetry import TooLarge
from fpbound.passes.translation import exact_steps
from fpbound.plugins.lemma import Lemma
from fpbound.prover.chains import NoBound, Proof, Prover
from fpbound.prover.propagation import Propagated, propagate
from fpbound.prover.ulps import in_ulps
from fpbound.solver.limits import Deadline

_MANY_INPUTS = 4  # above this, charts multiply faster than they gain on propagation
_MANY_STEPS = 40
_SHORT = 16  # bits of a literal up to which it is exact in the usual formats for a plain reason


@dataclass
class Bounding:
    """Bounds with an unbounded exponent range. `run` fills in what it can prove."""

    function: Function
    goal: Goal
    paths: Sequence[Path]
    options: Options
    lemmas: Sequence[Lemma]
    deadline: Deadline
    progress: Callable[[str], None]

    generic: Proof | None = None
    not_generic: str = ""
    fixed: Proof | None = None  # by regular chains, in the format
    numerical: list[FixedBound] | None = None  # by Taylor forms, for each path
    propagated: Propagated | None = None  # of the worst path
    failure: str = ""
    _known_pole: bool = False
    _exact: list[dict[int, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.absolute = self.options.absolute or self.function.absolute
        self.linear = self.options.linear or self.function.linear
        self.format = self.function.format
        least = -exponent(self.options.umax or self.function.umax or DEFAULT_UMAX)
        self.every_precision = Precision(max(least, 2), generic=True)
        self._in_format = self.prover(Precision(self.format.precision, generic=False))

    def prover(self, precision: Precision) -> Prover:
        context = Context(
            precision, self.absolute, self.lemmas, self.options.disable, self.deadline
        )
        return Prover(context, self.progress, self._has_pole)

    def why_tied(self) -> str:
        if self.options.fixed:
            return "only the bound in one format was asked for"
        if tied := next((path.tied for path in self.paths if path.tied), ""):
            return tied
        least = self.every_precision.least
        if threshold := fragile_threshold(self.function, self.paths, least):
            return f"it branches on {threshold}, which precision {least} would round"
        return ""

    def run(self) -> None:
        self._by_taylor_forms()
        self.not_generic = self.why_tied()
        self._by_propagation()
        if self._is_large():
            self.not_generic = self.not_generic or "it is too large for the exact solver"
            return
        bits = literal_widths(node for path in self.paths for node in path.nodes).values()
        rounded_literal = any(b is None or b > self.every_precision.least for b in bits)
        # On a box, Taylor forms know every binade, so chains cannot beat their absolute error.
        wanted = not (self.numerical and self.absolute)
        # A long literal that the format holds exactly, such as 2^27 + 1, may be made for it.
        first = wanted and any(b and _SHORT < b <= self.format.precision for b in bits)
        if first:
            self._in_one_format()
        if self.fixed and not self.not_generic and _counts_bits(self.fixed):
            self.not_generic = f"its constants are made for {self.format}"
        if not self.not_generic:
            self._generically()
        if self.generic and self.propagated and self.generic.alpha.lower > self.propagated.alpha:
            self.generic = None
        unproven = self._from_generic() is None and not self._known_pole
        if wanted and not first and (unproven or (rounded_literal and not self.numerical)):
            self._in_one_format()

    def _is_large(self) -> bool:
        """Whether chains would take too long, given the bound that is already there."""
        inputs = len(self.function.inputs)
        steps = max(
            sum(bool(node.args) and node.type is not REAL for node in path.nodes)
            for path in self.paths
        )
        if self.propagated and inputs > _MANY_INPUTS:
            return True
        large = steps > _MANY_STEPS or steps * inputs > 2 * _MANY_STEPS
        return large and bool(self.numerical or self.propagated)

    @functools.cached_property
    def pole(self) -> Pole | None:
        deadline = max(self.deadline.at, time.monotonic() + 1)
        goal = self.goal
        return find_pole(self.function, goal, self.paths, absolute=self.absolute, deadline=deadline)

    def _has_pole(self) -> bool:
        """An undefined operation is only a hazard; any other pole leaves nothing to prove."""
        self._known_pole = not self.numerical and self.pole is not None and self.pole.span is None
        return self._known_pole

    def _by_propagation(self) -> None:
        if self.absolute or "propagation" in self.options.disable:
            return
        least = min(self.every_precision.least, self.format.precision)
        found = []
        for path in self.paths:
            if (each := propagate(path, least)) is None:
                return
            found.append(each)
        self.propagated = max(found, key=lambda each: each.alpha)

    def _by_taylor_forms(self) -> None:
        if "taylor" in self.options.disable or not all(path.conditions for path in self.paths):
            return
        found = []
        for path in self.paths:
            self._exact.append(exact_steps(path, self.lemmas))
            bound = fixed_bound(
                path,
                absolute=self.absolute,
                exact=self._exact[-1],
                disabled=self.options.disable,
                deadline=self.deadline.at,
            )
            if bound is None:
                return
            self.deadline.missed |= bound.timed_out
            found.append(bound)
        self.numerical = None if all(bound.infeasible for bound in found) else found

    def _generically(self) -> None:
        try:
            self.generic = self.prover(self.every_precision).generic(self.paths, self.linear)
        except (NoBound, TooLarge) as failure:
            self.not_generic = str(failure)

    def _in_one_format(self) -> None:
        try:
            self.fixed = self._in_format.fixed(self.paths)
        except (NoBound, TooLarge) as failure:
            self.failure = str(failure)

    def _from_generic(self) -> Fraction | None:
        proof, u = self.generic, self.format.u
        if proof is None or u > self.every_precision.umax:
            return None
        if proof.beta:
            return proof.at(u)
        return self._in_format.total_of(proof)

    def candidates(self) -> list[tuple[Fraction, Proof | Propagated | None]]:
        """Each bound in the format with its proof (None for Taylor forms), the least first."""
        found: list[tuple[Fraction, Proof | Propagated | None]] = []
        u = self.format.u
        if (value := self._from_generic()) is not None:
            found.append((value, self.generic))
        if self.fixed:
            found.append((self.fixed.at(u), self.fixed))
        if self.numerical:
            found.append((max(bound.bound for bound in self.numerical), None))
        if self.propagated and (beta := self.propagated.beta(u)) is not None:
            found.append((self.propagated.alpha * u + beta * u * u, self.propagated))
        return sorted(found, key=lambda candidate: candidate[0])

    def ulps(self, value: Fraction, absorbed: Fraction) -> Fraction | None:
        u = self.format.u
        figures = [] if self.absolute else [(value + absorbed) / u]
        proof = next((proof for _, proof in self.candidates() if isinstance(proof, Proof)), None)
        if proof and figures and not self.deadline.passed():
            figures.append(in_ulps(proof, self._in_format, figures[0], absorbed / u))
        each = [bound.in_ulp for bound in self.numerical or ()]
        if each and None not in each and not (self.absolute and absorbed):
            figures.append(max(x for x in each if x is not None) + absorbed / u)
        return min(figures, default=None)

    def exact_nodes(self) -> list[dict[int, str]]:
        """For each path, the nodes that rely on a lemma, which an underflow may void."""
        found = [
            dict(self._exact[i]) if i < len(self._exact) else {} for i in range(len(self.paths))
        ]
        place = {id(path): i for i, path in enumerate(self.paths)}
        for proof in filter(None, (self.generic, self.fixed)):
            for part in proof.parts:
                found[place[id(part.piece.path)]].update(
                    (r.index, r.lemma or "")
                    for r in part.piece.model.roundings
                    if isinstance(r.error, Exact) or r.lemma not in (None, BINADE)
                )
        return found

    def lemmas_used(self) -> set[str]:
        used = {name for proof in (self.generic, self.fixed) if proof for name in _lemmas(proof)}
        if self.numerical:
            used.update(name for exact in self._exact for name in exact.values())
            used.update(name for bound in self.numerical for name in bound.lemmas)
        return used


def _counts_bits(proof: Proof) -> bool:
    """Whether some step is exact with bits to spare, which only one precision can show."""
    return any(
        isinstance(r.error, Exact)
        and r.error.bits
        and r.error.bits > _SHORT // 2
        and r.error.bits < part.piece.model.precision.least
        for part in proof.parts
        for r in part.piece.model.roundings
        if r.step.exact.constant is None
    )


def _lemmas(proof: Proof) -> set[str]:
    return {
        r.lemma
        for part in proof.parts
        for r in part.piece.model.roundings
        if r.lemma
        # Where an input is 0, most steps are trivially exact.
        if all(part.piece.chart.signs.values()) or r.lemma not in ("known-value", "power-of-two")
    }
