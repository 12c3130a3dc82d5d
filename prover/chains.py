"""Bounds a goal piece by piece, and splits only the pieces that hold the maximum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from fpbound.ir.model import Rounding
from fpbound.ir.path import Path
from fpbound.numerics.exact import decimal_above, float_above, float_below
from fpbound.numerics.interval import Interval
from fpbound.passes.pieces import Context, Piece, pieces_of
from fpbound.prover.splitting import split
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.branch_and_bound import Effort
from fpbound.solver.chain import Chain
from fpbound.solver.enclosures import enclose
from fpbound.solver.expressions import ZERO
from fpbound.solver.limits import Singular
from fpbound.solver.linear import LinearTerm, greatest_magnitude, linear_term, offset
from fpbound.solver.maximum import Unbounded
from fpbound.solver.objective import Point
from fpbound.solver.quadratic import THOROUGH, QuadraticTerm, quadratic_term, unit_roundoffs
from fpbound.solver.samples import Samples
from fpbound.solver.series import expand

# A split costs about roundings^2 * variables^3. The budget is a count, so that results repeat.
SPLIT_BUDGET = 3500
_LEAST_COST = 150
_EXACT_IN_ONE_FORMAT = 120
MAX_DEPTH = 6  # both limits double for a piece that has no bound yet
_NEGLIGIBLE = Fraction(1, 10**7)


class NoBound(Exception):
    """The argument says why."""


@dataclass(eq=False)
class Solved:
    """Without a finite bound, `linear` is None and `trouble` may be a point near the cause."""

    piece: Piece
    linear: LinearTerm | None = None
    offset: Fraction = Fraction(0)  # a bound on the error that remains without roundings
    quadratic: QuadraticTerm | None = None
    trouble: Point | None = None
    # The values of `first_order` for which splitting is known to gain nothing.
    settled: set[bool] = field(default_factory=set)
    capped: bool = False  # it was not split for want of budget

    @property
    def chain(self) -> Chain:
        assert self.piece.lowered
        return self.piece.lowered.chain

    @property
    def alpha(self) -> Algebraic:
        assert self.linear
        return self.linear.alpha.value

    def error_name(self, rounding: Rounding) -> str:
        atom = rounding.step.rounded.atom
        return self.piece.lowering.error_names.get(atom, "") if atom else ""

    def slopes(self) -> dict[int, float]:
        """Roughly, each step's signed share of the term in u at the worst case, by node."""
        assert self.linear
        at = {name: np.array([float_below(x)]) for name, x in self.linear.alpha.at.items()}
        samples, coefficients = Samples(self.chain.box, at), dict(self.linear.coefficients)
        return {
            r.index: float(samples(coefficients.pop(self.error_name(r), ZERO))[0])
            for r in self.piece.model.roundings
        }


@dataclass(frozen=True)
class Solution:
    """error <= alpha*u + beta*u^2. In one format, the rest of the error is counted in alpha."""

    alpha: Algebraic
    beta: Algebraic | None
    optimal: bool
    parts: Sequence[Solved]
    worst: Solved

    def at(self, u: Fraction) -> Fraction:
        return self.alpha.upper * u + (self.beta.upper * u * u if self.beta else 0)


def _dimension(chain: Chain) -> int:
    return sum(not name.startswith("theta") for name, _ in chain.parameters)


class Prover:
    """`has_pole` says whether splitting a piece that has no bound would be in vain."""

    def __init__(
        self, context: Context, progress: Callable[[str], None], has_pole: Callable[[], bool]
    ) -> None:
        self.context, self.progress, self._has_pole = context, progress, has_pole
        self.deadline = context.deadline
        self.u = context.precision.umax
        self.parts: list[Solved] = []
        self._spent = 0
        self._paid: set[Chain] = set()  # mirror images of a piece are split free of charge
        self._work = THOROUGH.work
        self._linear: dict[Chain, tuple[LinearTerm, Fraction] | Singular] = {}
        self._quadratic: dict[tuple[Chain, Algebraic], tuple[float, QuadraticTerm]] = {}
        self._totals: dict[tuple[Chain, bool], Fraction] = {}

    def _linear_term(self, chain: Chain) -> tuple[LinearTerm, Fraction]:
        if chain not in self._linear:
            try:
                rest, size = offset(chain), Fraction(0)
                if rest is not ZERO and self.context.precision.generic:
                    raise NoBound("the code differs from its spec even with no rounding")
                if rest is not ZERO:
                    size = greatest_magnitude(rest, chain.box, self.deadline).value.upper
                    size = min(size, (enclose(rest, chain.box) or Interval(size, size)).magnitude)
                # In one format only digits are printed, so exactness is worth less effort.
                limit = () if self.context.precision.generic else (_EXACT_IN_ONE_FORMAT,)
                self._linear[chain] = linear_term(chain, self.deadline, *limit), size
            except Singular as failure:
                self._linear[chain] = failure
        if isinstance(found := self._linear[chain], Singular):
            raise found
        return found

    def _solve(self, piece: Piece) -> Solved:
        try:
            if piece.lowered is None:
                raise Singular
            return Solved(piece, *self._linear_term(piece.lowered.chain))
        except Singular as failure:
            return Solved(piece, trouble=failure.point if isinstance(failure, Unbounded) else None)

    def _split(
        self, part: Solved, points: Sequence[Point], first_order: bool = False, stuck: bool = False
    ) -> bool:
        """A piece that is `stuck` has no bound at all, so it is split even when time is up."""
        piece, lowered = part.piece, part.piece.lowered
        if first_order in part.settled or (part.capped and not stuck) or not lowered:
            return False
        late = not stuck and self.deadline.passed()
        cost = max(len(lowered.chain.errors) ** 2 * _dimension(lowered.chain) ** 3, _LEAST_COST)
        patience = 2 if stuck else 1
        spent = self._spent >= patience * SPLIT_BUDGET and lowered.chain not in self._paid
        if late or spent or piece.depth >= patience * MAX_DEPTH:
            part.capped = True
            return False
        middle = {name: r.middle for name, r in lowered.chain.parameters}
        on_chart = [
            {n: lowered.on_chart(n, p.get(n, x)) for n, x in middle.items()} for p in points
        ]
        weights = (
            {i: abs(w) for i, w in part.slopes().items() if abs(w) > 1e-9} if first_order else None
        )
        halves = split(piece, on_chart, self.context, weights)
        if halves is None:
            part.settled.add(first_order)
            return False
        self._spent += 0 if lowered.chain in self._paid else cost
        self._paid.add(lowered.chain)
        self.progress(f"splitting ({len(self.parts) + 1} pieces)")
        solved = [self._solve(half) for half in halves]
        if part.linear and any(not s.linear or s.alpha > part.alpha for s in solved):
            part.capped = True
            return False
        at = self.parts.index(part)
        self.parts[at : at + 1] = solved
        return True

    def _peaks(self, part: Solved) -> list[Point]:
        """Where the term in u is greatest: one point, and the ends of a plateau."""
        assert part.linear
        at = part.linear.alpha.at
        faces = part.linear.contacts[0].faces[-1:] if part.linear.contacts else ()
        flat = [(name, span) for name, span, direction in faces if not direction]
        return [at, *(at | {name: end} for name, span in flat for end in (span.lo, span.hi))]

    def _cover(self, paths: Sequence[Path]) -> None:
        for number, path in enumerate(paths, 1):
            self.progress(f"modelling path {number} of {len(paths)}")
            for piece in pieces_of(path, self.context):
                self.parts.append(self._solve(piece))
                self._make_finite()
        if not self.parts:
            raise NoBound("no input has a defined result")

    def _make_finite(self) -> None:
        while part := next((part for part in self.parts if not part.linear), None):
            if (
                part.trouble is None
                or self._has_pole()
                or not self._split(part, [part.trouble], stuck=True)
            ):
                raise NoBound(self._why_unbounded())

    def _why_unbounded(self) -> str:
        if self.context.absolute:
            return "the error may grow with the inputs, or a divisor may vanish"
        return "the exact result or a divisor may vanish where the error does not"

    def generic(self, paths: Sequence[Path], linear_only: bool = False) -> Solution:
        """Raises NoBound or TooLarge."""
        self._cover(paths)
        while True:
            top = max(self.parts, key=lambda part: (part.alpha, bool(part.settled)))
            if top.linear and top.linear.form is ZERO:
                break
            if not self._split(top, self._peaks(top), first_order=True):
                break
        assert top.linear
        optimal = top.linear.alpha.attained and not top.capped
        if linear_only:
            return Solution(top.alpha, None, optimal and not self.deadline.missed, self.parts, top)
        self._spent = max(self._spent, SPLIT_BUDGET * 3 // 4 if optimal else SPLIT_BUDGET)
        beta, attained, worst = self._beta(top.alpha, optimal)
        optimal = optimal and attained and not worst.capped and not self.deadline.missed
        return Solution(
            top.alpha, beta, optimal, self.parts, worst if worst.alpha == top.alpha else top
        )

    def _quadratic_term(
        self, part: Solved, alpha: Algebraic, floor: float, exact: bool
    ) -> QuadraticTerm:
        assert part.linear
        earlier, found = self._quadratic.get((part.chain, alpha), (math.inf, None))
        if found is None or not (
            earlier <= floor or found.search.lower >= earlier or found.search.upper <= floor
        ):
            self.progress("bounding the term in u^2")
            work = self._work / (1 if _dimension(part.chain) < 2 else 8)
            effort = replace(THOROUGH, work=work) if exact else Effort(work / 8, 1e-3, 1e-3)
            us = unit_roundoffs(self.u)
            found = quadratic_term(
                part.chain,
                part.linear,
                alpha,
                us,
                self.deadline,
                effort=effort,
                floor=floor,
                exact=exact,
            )
            self._quadratic[part.chain, alpha] = floor, found
            if found.search.exhausted:  # many hard pieces must not each take the full effort
                self._work = max(self._work / 4, THOROUGH.work / 64)
        return found

    def _beta(self, alpha: Algebraic, exact: bool) -> tuple[Algebraic, bool, Solved]:
        while True:
            floor = -math.inf
            results: list[tuple[Algebraic, bool, Solved]] = []
            for part in sorted(self.parts, key=lambda part: part.alpha, reverse=True):
                try:
                    part.quadratic = found = self._quadratic_term(part, alpha, floor, exact)
                except Singular as failure:
                    if isinstance(failure, Unbounded) and self._split(
                        part, [failure.point], stuck=True
                    ):
                        break
                    raise NoBound(f"no bound was found for u as large as {self.u}") from None
                if found.search.upper > floor:
                    results.append((found.beta.value, found.beta.attained, part))
                floor = max(floor, found.search.lower)
            else:
                beta, attained, worst = max(results, key=lambda result: result[:2])
                if beta.upper < floor:  # the pieces below the floor were left out of the maximum
                    beta, attained = Algebraic.rational(decimal_above(floor)), False
                assert worst.quadratic
                if not (worst.chain.errors and self._split(worst, [worst.quadratic.beta.at])):
                    return beta, attained, worst

    def total(self, chain: Chain, sharp: bool = False) -> Fraction:
        """A bound on the chain's error over u, at the one u of a format. Raises Singular.

        A term in u^2 that cannot show in the digits is bounded crudely, unless `sharp`.
        """
        if (chain, sharp) not in self._totals:
            (linear, rest), u = self._linear_term(chain), self.u
            alpha = linear.alpha.value
            crude = enclose(expand(chain.error).v2, {**chain.box, "u": Interval(u, u)})
            beta = crude.magnitude if crude else None
            if beta is None or beta * u > (0 if sharp else _NEGLIGIBLE * alpha.upper):
                slack = 0.01 if sharp else float_above(_NEGLIGIBLE * alpha.upper / u)
                found = quadratic_term(
                    chain,
                    linear,
                    alpha,
                    [Interval(u, u)],
                    self.deadline,
                    effort=Effort(THOROUGH.work / (100 if sharp else 10), 1e-5, slack),
                    exact=False,
                ).beta.value.upper
                beta = found if beta is None else min(beta, found)
            self._totals[chain, sharp] = rest / u + alpha.upper + beta * u
        return self._totals[chain, sharp]

    def total_of(self, proof: Solution) -> Fraction | None:
        """The error in the format, from the pieces of a proof that has no term in u^2."""
        try:
            return max(self.total(part.chain) for part in proof.parts) * self.u
        except Singular:
            return None

    def _has_total(self, part: Solved) -> bool:
        """False when the piece had to be split first."""
        try:
            self.total(part.chain)
        except Singular as failure:
            if isinstance(failure, Unbounded) and self._split(part, [failure.point], stuck=True):
                return False
            raise NoBound(self._why_unbounded()) from None
        return True

    def fixed(self, paths: Sequence[Path]) -> Solution:
        """For the one precision of the context. Raises NoBound or TooLarge."""
        self._cover(paths)
        while True:
            if not all(map(self._has_total, list(self.parts))):
                continue
            top = max(self.parts, key=lambda part: (self.total(part.chain), bool(part.settled)))
            if not top.chain.errors or not self._split(top, self._peaks(top), first_order=True):
                return Solution(
                    Algebraic.rational(self.total(top.chain)), None, False, self.parts, top
                )
