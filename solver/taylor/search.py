"""Branch and bound over the inputs.

The boxes always cover the feasible points, so the greatest of their bounds is proven whenever the
search stops. Sampled points only tell when to stop. Work is counted, not timed, so bounds repeat.
"""

import math
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fpbound.numerics.arrays import Array, Mask
from fpbound.solver.expressions import Expr, operands, schedule
from fpbound.solver.limits import Intractable
from fpbound.solver.taylor import boxes as geometry
from fpbound.solver.taylor.bounds import bounds, contributions
from fpbound.solver.taylor.form import expand
from fpbound.solver.taylor.plan import Plan
from fpbound.solver.taylor.problem import Problem, Solution
from fpbound.solver.taylor.region import Region
from fpbound.solver.taylor.scaling import can_double, scaled_variables
from fpbound.solver.taylor.sweep import Sweep

BUDGET = 20_000_000  # in evaluations of one node on one box
_OVERHEAD = 500  # of a pass through NumPy, in boxes
_UPKEEP = 20  # of the list of boxes, in nodes
_BATCH = 384
_MAX_BATCH = 4096
_MAX_CELLS = 1_500_000  # nodes times boxes in one pass, which limits memory
_MAX_SPLIT = 24  # with more variables, cutting one gains too little
_MINOR = 2.0**-7  # a minor variable is first cut when each of the others has been cut seven times
_SAMPLES = 24
_PATIENCE = 6  # rounds
_FINE, _COARSE = 2.0**-12, 2.0**-6  # tolerances, before any work and when the budget is spent


def solve(problem: Problem, deadline: float | None = None, budget: int = BUDGET) -> Solution | None:
    """A proven bound, or None when the inputs are unbounded or no finite bound is found."""
    graph = problem.graph
    with np.errstate(all="ignore"):
        region = Region(graph, problem.constraints)
        used = set(schedule([problem.value, problem.spec], operands))
        variables = graph.variables
        region.enclose_root(variables)
        if region.empty:
            return _infeasible(0)
        if not all(np.isfinite(region.root[n]).all() for n in variables if n in used):
            return None
        try:
            plan = Plan(problem, region, expand(problem, region))
        except Intractable:  # a row lacks a rule
            return None
        return _Search(plan, variables).run(deadline, budget)


def _infeasible(boxes: int) -> Solution:
    return Solution(Fraction(0), Fraction(0), True, True, False, {}, {}, False, boxes)


class _Search:
    def __init__(self, plan: Plan, variables: list[Expr]) -> None:
        self.plan, self.variables = plan, variables
        self.root = np.array([plan.region.root[n] for n in variables]).reshape(-1, 2, 1)
        precisions = [plan.problem.graph.precision.get(n, math.inf) for n in variables]
        self.below = np.array([1 - 2.0**-p if p <= 53 else 1.0 for p in precisions])
        scheduled = set(plan.order)
        width = self.root[:, 1] - self.root[:, 0]
        used = np.array([n in scheduled for n in variables], dtype=np.bool_).reshape(-1, 1)
        # The open boxes. Their ceilings are two rows: the error, and the error in ulps.
        self.boxes = self.root.copy()
        self.priority = np.where(used & (width > 0) & np.isfinite(self.root).all(axis=1), 1.0, -1.0)
        self.priority[[n in plan.problem.minor for n in variables]] *= _MINOR
        self.ceilings = np.full((2, 1), np.inf)
        self.free = int((self.priority == 1).sum() or (self.priority > 0).sum())
        self.closed = np.full(2, -np.inf)  # the greatest ceilings of the boxes that were set aside
        self.reached = 0.0  # the greatest value of the model at a point
        self.point: Array | None = None
        self.worst_box = self.root
        self.work = self.count = 0
        scaled = scaled_variables(plan.problem) if 0 < self.free <= _MAX_SPLIT else set()
        self.scaled = [row for row, variable in enumerate(variables) if variable in scaled]
        self.skipped = False  # whether a box was left to its double
        self.used_last_bits = self.invalid = False

    def run(self, deadline: float | None, budget: int) -> Solution | None:
        history: list[float] = []
        timed_out = False
        while True:
            self._refine()
            bound = float(self.ceilings[0].max(initial=self.closed[0]))
            history.append(bound)
            tolerance = _FINE + _COARSE * self.work / budget
            self._close(self.ceilings[0] <= self.reached * (1 + tolerance))
            converged = not self.ceilings.size
            if converged or not 0 < self.free <= _MAX_SPLIT or self.work >= budget:
                break
            if self._stalled(history, budget):
                break
            if deadline is not None and time.monotonic() >= deadline:
                timed_out = True
                break
        if bound < 0 and self.skipped:  # at most the origin is feasible
            return replace(_infeasible(self.count), infeasible=False)
        if bound < 0:
            return None if self.invalid and len(history) == 1 else _infeasible(self.count)
        return self._solution(bound, converged, timed_out) if bound < math.inf else None

    def _stalled(self, history: list[float], budget: int) -> bool:
        """Sampling misses thin regions and limits, so a bound that stopped falling is final too."""
        patience = _PATIENCE + self.free
        if history[-1] == math.inf:
            return self.work >= budget / 2 or len(history) > 2 * patience
        return len(history) > patience and history[-1] >= history[-1 - patience] * (1 - _FINE)

    def _refine(self) -> None:
        """Replace the boxes of highest bound by their parts."""
        open_count = self.ceilings.shape[1]
        room = max(_MAX_CELLS // max(self.plan.cost, len(self.variables)), 2)
        batch = min(max(_BATCH, 4 * open_count), _MAX_BATCH, room)
        ranked = np.argsort(-self.ceilings[0], kind="stable")
        urgent = int(np.isinf(self.ceilings[0]).sum()) or open_count  # until the bound is finite
        chosen, kept = np.split(ranked, [max(min(batch // 4, urgent), 1)])
        boxes, priority = self.boxes[..., chosen], self.priority[:, chosen]
        ceilings = self.ceilings[:, chosen]
        best = boxes[..., :_SAMPLES]
        while 0 < self.free <= _MAX_SPLIT and 2 * boxes.shape[2] <= batch:
            boxes, priority = geometry.bisect(boxes, priority, self.below)
            ceilings = np.concatenate((ceilings, ceilings), axis=1)
        spread = boxes[..., :: boxes.shape[2] // _SAMPLES + 1]
        points = geometry.samples(np.concatenate((best, spread), axis=2), self.root)
        boxes, found, alive = self._evaluate(boxes, points[..., :room])
        ceilings = np.minimum(ceilings, found)[:, alive]
        self.boxes = np.concatenate((self.boxes[..., kept], boxes[..., alive]), axis=2)
        self.priority = np.concatenate((self.priority[:, kept], priority[:, alive]), axis=1)
        self.ceilings = np.concatenate((self.ceilings[:, kept], ceilings), axis=1)
        if self.ceilings.size and self.ceilings[0].max() > self.closed[0]:
            self.worst_box = self.boxes[..., [self.ceilings[0].argmax()]]

    def _evaluate(self, boxes: Array, points: Array) -> tuple[Array, Array, NDArray[np.intp]]:
        """The contracted boxes, their ceilings, and which of them may hold a feasible point."""
        count = boxes.shape[2]
        batch = np.concatenate((boxes, points), axis=2)
        empty = self.plan.region.contract(self.variables, batch)
        sweep = self._sweep(batch)
        found = bounds(sweep)
        empty |= sweep.infeasible
        alive = ~(empty | sweep.invalid)
        if self.scaled:
            skipped = alive[:count] & can_double(
                batch[self.scaled, :, :count], self.root[self.scaled]
            )
            self.skipped |= bool(skipped.any())
            alive[:count] &= ~skipped
        self.invalid |= bool((sweep.invalid & ~empty)[:count].any())
        self.used_last_bits |= bool((sweep.found_exact & alive)[:count].any())
        self.work += (self.plan.cost + _UPKEEP) * (batch.shape[2] + _OVERHEAD)
        self.count += count
        self.finest = sweep.half_ulps() if self.count == 1 else {}
        sampled = np.where(alive & np.isfinite(found.model), found.model, -1.0)[count:]
        if sampled.max() > self.reached:
            self.reached, self.point = float(sampled.max()), points[..., [sampled.argmax()]]
        ceilings = np.stack((found.error[:count], found.in_ulp[:count]))
        return batch[..., :count], ceilings, np.flatnonzero(alive[:count])

    def _sweep(self, batch: Array) -> Sweep:
        return Sweep(self.plan, dict(zip(self.variables, batch, strict=True)), batch.shape[2])

    def _close(self, done: Mask) -> None:
        self.closed = np.maximum(self.closed, self.ceilings[:, done].max(axis=1, initial=-np.inf))
        self.boxes, self.priority = self.boxes[..., ~done], self.priority[:, ~done]
        self.ceilings = self.ceilings[:, ~done]

    def _solution(self, bound: float, converged: bool, timed_out: bool) -> Solution:
        sharp = self.point is not None and self.reached >= 0.9 * bound
        worst = self.point if sharp and self.point is not None else self.worst_box
        place = np.nan_to_num(geometry.centres(worst)[:, 0], posinf=0.0, neginf=0.0)
        in_ulp = float(self.ceilings[1].max(initial=self.closed[1]))
        return Solution(
            bound=Fraction(bound),
            in_ulp=Fraction(in_ulp) if math.isfinite(in_ulp) else None,
            infeasible=False,
            converged=converged,
            timed_out=timed_out,
            worst=dict(zip(self.variables, place.tolist(), strict=True)),
            contributions=contributions(self._sweep(worst)),
            used_last_bits=self.used_last_bits,
            boxes=self.count,
            finest=self.finest,
        )
