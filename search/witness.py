"""Searches for an input whose error comes close to a bound.

Each round finds where the roundings could do most harm, solves for inputs there at which they all
do, and breeds the best inputs so far. Estimates only guide it: the error that it reports is
evaluated exactly, at an input that meets the requirements and raises no IEEE exception.

1. Find where roundings can do most harm. Reverse-mode differentiation gives the effect of each
   rounding on the result. Half an ulp times that effect, summed over the roundings, is the
   *potential* of an input. An evolution strategy maximises it, starting from random inputs and
   from the solver's worst case.
2. Force the roundings. Near such an input, the error of each rounding is linear in a few
   integers: the moves, in ulps, of the inputs and of the rounded values. Making up to 16 roundings
   near-ties of the right sign is a closest-vector problem, which LLL reduction solves.
3. Breed the best inputs. Mutation finds structured cases, such as exact ties at a power of two.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from fpbound.ir.errors import Unsupported
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import Function, Goal
from fpbound.search.judge import Finished, Found, Judge, widen
from fpbound.search.lattice import MAX_INPUTS, force_ties
from fpbound.search.portable import exp2, log2, normal, product
from fpbound.search.sampling import Sampler
from fpbound.search.sensitivity import Estimate, Estimator, at
from fpbound.search.wide import narrowed, true_roundings
from fpbound.search.words import DOUBLE, Array

__all__ = ["DEFAULT_SECONDS", "Found", "find_witness"]

DEFAULT_SECONDS = 2.0
_ELITE = 48
_NOISE = 2.0**-96  # below this, relative to the result, double-words cannot rank errors
_PER_CALL, _PER_NODE, _PER_VALUE, _PER_LATTICE = 6e-4, 5e-5, 2.5e-8, 2e-3  # seconds charged
_PER_BALL = 6e-6  # for a library function at one point


class _Elite:
    """The points with the highest scores so far, one for each score."""

    def __init__(self, inputs: int) -> None:
        self.points, self.scores = np.zeros((inputs, 0)), np.zeros(0)

    def __len__(self) -> int:
        return len(self.scores)

    def offer(self, points: Array, scores: Array) -> None:
        keep = np.isfinite(scores) & (scores >= (self.scores[-1] if len(self) == _ELITE else 0))
        scores = np.concatenate([self.scores, scores[keep]])
        best = np.unique(-scores, return_index=True)[1][:_ELITE]
        self.points, self.scores = np.hstack([self.points, points[:, keep]])[:, best], scores[best]

    def drop_first(self) -> None:
        self.points, self.scores = self.points[:, 1:], self.scores[1:]


class _Search:
    def __init__(self, judge: Judge, seed: int) -> None:
        self.judge, self.function = judge, judge.function
        self.sampler = Sampler(self.function, seed)
        self.random = self.sampler.random
        self.estimator = Estimator(narrowed(self.function), judge.goal, judge.metric)
        self.wide = self.estimator.function is not self.function
        self.batch = min(1024, self.estimator.machine.batch // 4)
        self.elite = _Elite(len(self.function.inputs))  # by estimated error
        self.resolved = False  # some error is known to stand clear of the noise of double-words

    def estimate(self, points: Array, derivatives: bool = True) -> Estimate:
        """Every point that is estimated also competes for the record."""
        derivatives = derivatives or not self.resolved
        per_point = self.judge.nodes * _PER_VALUE + self.judge.calls * _PER_BALL
        work = self.judge.nodes * _PER_NODE + per_point * points.shape[1]
        self.judge.spend(_PER_CALL + work * (1.5 if derivatives else 1))
        estimate = self.estimator(points, derivatives)
        errors = np.abs(estimate.error)
        if self.wide or np.isnan(errors).all():
            return estimate
        if not self.resolved:
            column = int(np.nanargmax(errors))
            found = self.judge.confirm(points[:, column].tolist())
            self.resolved = found is not None and found.error > _NOISE * at(estimate.size, column)
        if not self.resolved:  # a double-word kernel: its roundings say more than its spec
            errors = np.where(np.isnan(errors), np.nan, np.abs(estimate.first_order))
        record = self.elite.scores[0] if len(self.elite) else -1
        self.elite.offer(points, errors)
        if len(self.elite) and self.elite.scores[0] > record:
            found = self.judge.confirm(self.elite.points[:, 0].tolist())
            if found is None or found.error < self.elite.scores[0] / 2:
                self.elite.drop_first()  # it was noise, and must not hide the points below it
        return estimate

    def peaks(self, hints: Sequence[Sequence[float]]) -> list[Array]:
        """Points of ever higher potential. The highest may be a limit that no input attains."""
        elite = _Elite(len(self.function.inputs))
        points = self.sampler.around(hints, self.batch) if hints else self.sampler.draw(self.batch)
        for _ in range(self.random.integers(1, 8)):
            elite.offer(points, self.estimate(points).potential)
            if len(elite):
                points = self.sampler.mutate(elite.points, self.batch)
            else:
                points = self.sampler.draw(self.batch)
        return [elite.points[:, 0], *self.ascend(elite.points[:, 0])] if len(elite) else []

    def ascend(self, centre: Array) -> Iterator[Array]:
        """Each step is a random blend of the best steps before it, as in CMA-ES.

        The potential falls off a cliff wherever a value leaves its binade, so its peaks lie at the
        ends of sharp ridges, which steps of a fixed shape cannot follow.
        """
        size = self.batch // 2
        steps = normal(self.random, (len(centre), size)) / 11
        for _ in range(12):
            points = self.sampler.snap(centre[:, None] * exp2(steps))
            potential = np.nan_to_num(self.estimate(points).potential)
            best = np.argsort(-potential, kind="stable")[: size // 24 + 1]
            if not potential[best[0]]:
                return
            yield points[:, best[0]]
            steps = np.nan_to_num(log2(points[:, best] / centre[:, None]), posinf=0, neginf=0)
            centre = centre * exp2(steps.mean(axis=1))
            blend = normal(self.random, (len(best), size))
            steps = product(steps, blend) * np.sqrt(1.3 / len(best))

    def force(self, centre: Array) -> None:
        """Try to attain the potential of some points near this one."""
        points = np.repeat(centre[:, None], self.batch // 4, axis=1)
        if self.wide:  # a peak of the narrowed copy often has values too far apart to steer
            points = self.sampler.level(points)
        distance = exp2(-self.random.uniform(1, self.sampler.precision / 2, points.shape))
        points = self.sampler.jitter(points, distance)
        estimate = self.estimate(points)
        potential = np.nan_to_num(estimate.potential)
        record = 0 if self.wide else self.judge.record
        # Close to a peak the phases are not independent, so any point that may win gets a turn.
        share = 1 - exp2(-self.random.uniform(4, 14)) if self.wide else self.random.uniform(0.3, 1)
        enough = record + max(potential.max() - record, 0) * share
        for column in np.nonzero(potential > enough)[0][:2].tolist():
            self.judge.spend(_PER_LATTICE)
            solve = self._solve_wide if self.wide else self._solve
            rows = self.random.permutation(np.nonzero(points[:, column])[0])[:MAX_INPUTS]
            solve(points[:, column], sorted(rows.tolist()), estimate, column)

    def _solve(self, point: Array, rows: list[int], estimate: Estimate, column: int) -> None:
        spacing = self.sampler.spacing(point)
        steps = {self.function.inputs[k]: float(spacing[k]) for k in rows}
        precision = self.sampler.precision
        moves = force_ties(estimate, column, steps, precision, self.batch // 2, self.random)
        if moves is not None:
            moved = np.repeat(point[:, None], moves.shape[1], axis=1)
            moved[rows] += moves * spacing[rows, None]
            self.estimate(self.sampler.snap(moved), derivatives=False)

    def _solve_wide(self, point: Array, rows: list[int], estimate: Estimate, column: int) -> None:
        formats, base = self.sampler.formats, widen(self.sampler, point.tolist())
        if self.judge.confirm(base) is None:
            return
        rows = [k for k in rows if not self.sampler.ranges[k].is_integer]
        steps = {self.function.inputs[k]: float(formats[k].ulp(base[k])) for k in rows}
        estimate = replace(
            estimate, roundings=true_roundings(self.function, base, estimate, column)
        )
        # The slopes are doubles, which limits the length of a move more than curvature does.
        precision = min(self.function.format.precision, DOUBLE + 11)
        moves = force_ties(estimate, column, steps, precision, self.batch // 2, self.random)
        distinct = dict.fromkeys(() if moves is None else map(tuple, moves.T.tolist()))
        for move in list(distinct)[:3]:
            moved = list(base)
            for k, ulps in zip(rows, move, strict=True):
                moved[k] = formats[k].round(base[k] + round(ulps) * formats[k].ulp(base[k]))
            self.judge.confirm(moved)

    def run(self, hints: Sequence[Sequence[float]]) -> None:
        judge, sampler = self.judge, self.sampler
        for turn in count():
            trail = self.peaks(hints if turn % 2 == 0 else ())
            if self.resolved or self.wide:
                for centre in [*trail[::2], *trail[-3:], *self.elite.points.T[:4]]:
                    with suppress(Unsupported):
                        self.force(centre)
            for _ in range(6 if self.resolved else 24):
                if len(self.elite):
                    self.estimate(sampler.mutate(self.elite.points, self.batch), derivatives=False)
            # Arrays of doubles do not reach the ends of the exponent range.
            record = judge.record
            judge.climb(sampler, sampler.draw(1 + (400 if turn else 4000) // judge.nodes, True), 0)
            if not self.resolved or judge.record > record:
                seeds = np.hstack([sampler.draw(16), self.elite.points])
                judge.climb(sampler, seeds, 200)


def find_witness(
    function: Function,
    goal: Goal,
    metric: Metric = "relative",
    *,
    bound: Fraction | None = None,
    hints: Sequence[Sequence[float]] = (),
    seconds: float = DEFAULT_SECONDS,
    seed: int = 0,
) -> Found | None:
    """The worst input found; None when none is admissible. The same call gives the same answer.

    The search stops as soon as the error is above `bound`, and soon after it is close to it. Each
    hint is a guess at the worst input, up to scale, in which 0 stands for some small value.
    """
    judge = Judge(function, goal, metric, bound, seconds)
    with suppress(Finished), np.errstate(all="ignore"):
        if function.inputs:
            usable = [h for h in hints if len(h) == len(function.inputs) and np.isfinite(h).all()]
            _Search(judge, seed).run(usable)
        else:
            judge.confirm(())
    return judge.leaders[0] if judge.leaders else None
