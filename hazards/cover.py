"""Proves a region of the inputs free of overflow and harmful underflow, by branch and bound.

The region starts as everything, and shrinks each time the search meets a point that it cannot
prove. Only the cells proven at the end count: how the limits were chosen is no part of the proof.
"""

import heapq
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fpbound.hazards.cells import FAR, ZERO, Cell
from fpbound.hazards.domain import Region
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan
from fpbound.hazards.splitting import Budget, split
from fpbound.hazards.sweep import Answer, Question
from fpbound.ir.formats import power_of_two

Root = tuple[Plan, Cell]
_TRIES = 200
_PROBE_EVERY = 4  # levels of splitting


@dataclass(frozen=True, slots=True)
class Cover:
    region: Region
    proven: list[tuple[Plan, Answer]]  # cells that hold all of the region

    @property
    def drift(self) -> float:
        return max((answer.drift for _, answer in self.proven), default=-INF)


def cover(
    roots: Sequence[Root], question: Question, budget: Budget, *, shrink: bool
) -> Cover | None:
    """None when the budget runs out, or when the region would have to shrink and may not."""
    region, proven = Region(), []
    limits = _Limits(roots, question, budget)
    stack = [(plan, cell, 0) for plan, cell in reversed(roots)]
    while stack:
        if budget.spent:
            return None
        plan, cell, depth = stack.pop()
        cell = cell.copy()
        if not clip(cell, region):
            continue
        answer = budget.sweep(plan, cell, question)
        if answer.proven:
            if answer.feasible:
                proven.append((plan, answer))
            continue
        cell = answer.cell
        corners = cell.corners() if cell.order and depth % _PROBE_EVERY == 0 else []
        bad = next(
            (p for p in corners if not budget.sweep(plan, cell.at(p), question).proven), None
        )
        if bad is None and (parts := split(plan, cell, question, budget)):
            stack.extend((plan, part, depth + 1) for part in reversed(parts))
            continue
        smaller = limits.excluding(region, cell, bad) if shrink and cell.order else None
        if smaller is None:
            return None
        region = smaller
        stack.append((plan, cell, depth))
    return Cover(region, proven)


def clip(cell: Cell, region: Region) -> bool:
    if region == Region():
        return True
    if region.bottom is not None and not (
        cell.order and cell.clip(cell.order[0], region.bottom, INF)
    ):
        return False
    order, spread = cell.order, region.spread
    if spread is not None and order and not cell.relate(order[0], order[-1], spread):
        return False
    lo = -INF if region.least is None else region.least
    hi = INF if region.top is None else region.top
    return all(cell.clip(i, lo, hi) for i in range(len(cell.signs)))


def _pivot(roots: Sequence[Root]) -> int:
    """The scale that a region is to hold: 1, or the nearest that the requirements allow."""
    ranges = [
        (max(cell.lo[i] for i in live), max(cell.hi[i] for i in live))
        for _, cell in roots
        if (live := [i for i, signs in enumerate(cell.signs) if signs != ZERO])
    ]
    return round(min((min(max(0, lo), hi) for lo, hi in ranges), key=abs, default=0))


def _last(good: int, bad: int, holds: Callable[[int], bool]) -> int:
    """Bisects to an integer that holds, next to one that does not."""
    while abs(bad - good) > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good


class _Limits:
    """Chooses the limit that is to blame for a point, by moving the point until it is proven."""

    def __init__(self, roots: Sequence[Root], question: Question, budget: Budget) -> None:
        self.plans = list(dict.fromkeys(plan for plan, _ in roots))
        self.pivot, self.question, self.budget = _pivot(roots), question, budget
        self.low = self.pivot - (self.plans[0].path.format.emax or 0) // 8 if self.plans else 0
        self._stride = 0

    def excluding(self, region: Region, cell: Cell, bad: Sequence[float] | None) -> Region | None:
        """A smaller region, without a bad point of the cell, or else without the whole cell."""
        point = bad or [cell.ends(i)[0] for i in range(len(cell.signs))]
        scale = point[cell.order[0]]
        spread = scale - point[cell.order[-1]]

        def holds(scale: float, spread: float) -> bool:
            top, whole = point[cell.order[0]], self.plans[0].whole
            moved = [
                max(scale - min(top - x, spread), least)
                for x, least in zip(point, whole.lo, strict=True)
            ]
            probe = cell.at(moved)
            return all(self.budget.sweep(p, probe, self.question).proven for p in self.plans)

        if bad is None:
            # Cells that fail for want of precision come in rows: step over more of them each time.
            by_scale = abs(scale - self.pivot) >= spread
            step, self._stride = self._stride, 2 * self._stride + 1
            scale -= math.copysign(min(step, abs(scale - self.pivot) / 2), scale - self.pivot)
            spread -= min(step, spread / 2)
        elif (
            scale < self.pivot
            and not holds(low := max(scale, self.low), spread)
            and holds(low, spread / 2)
        ):
            by_scale, scale = False, low  # ordinary inputs matter more than extreme ratios
        elif holds(self.pivot, spread):
            by_scale = True
        elif holds(scale, 0):
            by_scale = False
        elif holds(self.pivot, 0):
            by_scale, spread = True, 0
        else:
            return None

        if not by_scale:
            limit = _last(0, math.ceil(spread), lambda k: bad is None or holds(scale, k))
            return replace(region, spread=limit) if spread >= 1 else None
        if abs(scale - self.pivot) < 1:
            return None
        outside = math.ceil(scale) if scale > self.pivot else math.floor(scale)
        limit = _last(self.pivot, outside, lambda k: bad is None or holds(k, spread))
        if scale > self.pivot:
            return replace(region, top=limit)
        # With three inputs, a limit that only just holds would take many cells along its edge.
        return replace(region, bottom=min(limit + 8 * (len(cell.order) > 2), self.pivot))


def box(roots: Sequence[Root], question: Question, budget: Budget) -> Cover | None:
    """A region with one range of magnitudes for all the inputs, each path proven by one sweep."""
    finite = [x for _, cell in roots for x in (*cell.lo, *cell.hi) if abs(x) < INF]
    reach = math.ceil(max(map(abs, finite), default=0)) + 1
    if any(INF in cell.hi or -INF in cell.lo for _, cell in roots):
        reach = max(reach, 8 * int(FAR))
    pivot = _pivot(roots)
    best: Cover | None = None

    def holds(least: int | None, top: int | None) -> bool:
        nonlocal best
        region, proven = Region(top=top, least=least), []
        for plan, root in roots:
            cell = root.copy()
            if clip(cell, region):
                if budget.spent or not (answer := budget.sweep(plan, cell, question)).proven:
                    return False
                if answer.feasible:
                    proven.append((plan, answer))
        best = Cover(region, proven)
        return True

    radius = _last(-1, 2 * reach, lambda k: holds(pivot - k, pivot + k))
    if radius < 1:
        return None
    least, top = pivot - radius, None
    if not holds(least, None):
        top = _last(pivot + radius, max(reach, pivot + radius + 1), lambda k: holds(least, k))
    if not holds(None, top):
        _last(least, min(-reach, least - 1), lambda k: holds(k, top))
    return best if best and best.proven else None


def coverage(found: Cover, roots: Sequence[Root]) -> float:
    """Roughly the share of the inputs' exponents that a region holds, to compare regions by."""
    rng, hits = random.Random(0), 0
    for _ in range(_TRIES):
        _, cell = rng.choice(roots)
        sizes = [round(rng.uniform(*cell.ends(i))) for i in range(min(len(cell.signs), 8))]
        hits += found.region.contains([power_of_two(size) for size in sizes])
    return hits / _TRIES


def least_drift(found: Cover, question: Question, target: float, budget: Budget) -> float:
    """The largest drift in the region, after splitting the cells where it is above the target."""
    heap = [(-a.drift, n, plan, a.cell) for n, (plan, a) in enumerate(found.proven)]
    heapq.heapify(heap)
    count = len(heap)
    while heap and -heap[0][0] > target and not budget.spent:
        negated, _, plan, cell = heap[0]
        parts = split(plan, cell, replace(question, tolerance=-negated - 1), budget)
        if not parts:
            break
        heapq.heappop(heap)
        for part in parts:
            answer = budget.sweep(plan, part, question)
            if answer.feasible:
                count += 1
                key = max(-answer.drift, negated) if answer.proven else negated
                heapq.heappush(heap, (key, count, plan, answer.cell))
    return -heap[0][0] if heap else -INF
