"""The supremum of an objective: fix each variable whose derivative has a sign, split the others.

u takes the values 2^-p only, so its coordinate is either one of them, or the tail from 0 up to
one. A box that shrinks to a point is handed back, to be evaluated exactly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from fpbound.numerics.arrays import Array
from fpbound.numerics.interval import Interval
from fpbound.solver.limits import Deadline
from fpbound.solver.objective import SIDE_AXIS, U_AXIS, Bounds, Mask, Objective, Point

NO_U = (Interval(Fraction(0), Fraction(0)),)
_BATCH_CELLS = 1_000_000  # expressions times boxes in one evaluation
_PASS_COST = 60  # the fixed cost of one evaluation, in boxes
_UNTIL_FINITE = 4e6  # the work after which a box that still has no bound is taken for a pole
_FIRST_PASSES = 10  # run even when time is up: they are quick, and gain the most
_TINY = 2.0**-40


@dataclass(frozen=True, slots=True)
class Effort:
    """Work is counted, not timed, so that a result does not depend on the machine."""

    work: float  # expressions times boxes
    relative: float = 0.0
    absolute: float = 0.0


@dataclass
class Outcome:
    """The supremum is at most `settled`, or is taken at one of `points`, or in one of `open`.

    Each point and open box comes with an upper bound; an open box lists its fixed coordinates.
    """

    settled: float = -math.inf
    points: list[tuple[float, Point]] = field(default_factory=list)
    open: list[tuple[float, Point]] = field(default_factory=list)
    lower: float = -math.inf  # F is at least this at `best`
    best: Point = field(default_factory=dict)
    highest: Point = field(default_factory=dict)  # in the open box with the largest bound
    boxes: int = 0
    exhausted: bool = False  # it stopped with boxes still to be examined
    monotonic: dict[str, int] = field(default_factory=dict)  # on the whole box, for side 1

    @property
    def upper(self) -> float:
        return max([self.settled, *(bound for bound, _ in self.points + self.open)])

    def __or__(self, other: "Outcome") -> "Outcome":
        """For the union of two domains."""
        better = max(self, other, key=lambda outcome: outcome.lower)
        return Outcome(
            settled=max(self.settled, other.settled),
            points=self.points + other.points,
            open=self.open + other.open,
            lower=better.lower,
            best=better.best,
            highest=max(self, other, key=lambda outcome: outcome.upper).highest,
            boxes=self.boxes + other.boxes,
            exhausted=self.exhausted or other.exhausted,
            monotonic=dict(sorted(self.monotonic.items() & other.monotonic.items())),
        )


class _Search:
    def __init__(self, objective: Objective, floor: float) -> None:
        self.objective = objective
        self.floor = floor
        self.outcome = Outcome()
        self.ranges = list(objective.box.values())
        self.outer, self.inner = objective.outer, objective.inner
        self._constant: dict[tuple[int, bytes], bool] = {}

    def fixed(self, boxes: Array) -> Mask:
        mask: Mask = boxes[:, 0] == boxes[:, 1]
        mask[:-2] |= (boxes[:-2, 1] <= self.inner[:, 0]) | (boxes[:-2, 0] >= self.inner[:, 1])
        return mask

    def point(self, box: Array) -> Point:
        """The exact values of a box's fixed coordinates."""
        found = {}
        for i, name in enumerate([*self.objective.names, "side"]):
            lo, hi = box[i]
            if i < len(self.ranges) and hi <= self.inner[i, 0, 0]:
                found[name] = self.ranges[i].lo
            elif i < len(self.ranges) and lo >= self.inner[i, 1, 0]:
                found[name] = self.ranges[i].hi
            elif lo == hi:
                found[name] = Fraction(lo)
        return found

    def evaluate(self, boxes: Array) -> Bounds:
        bounds = self.objective.bounds(boxes, self.fixed(boxes))
        self.outcome.boxes += boxes.shape[2]
        best = int(bounds.lower.argmax())
        if bounds.lower[best] > self.outcome.lower:
            self.outcome.lower = float(bounds.lower[best])
            self.outcome.best = self.point(bounds.centres[..., best])
            self.floor = max(self.floor, self.outcome.lower)
        return bounds

    def collapse(self, boxes: Array, up: Mask, down: Mask) -> None:
        """Move the marked coordinates, of all but u and the side, to one end."""
        lo, hi = boxes[:-2, 0].copy(), boxes[:-2, 1].copy()
        boxes[:-2, 0] = np.where(up, np.minimum(hi, self.inner[:, 1]), lo)
        boxes[:-2, 1] = np.where(down & ~up, np.maximum(lo, self.inner[:, 0]), hi)

    def climb(self, roots: Array) -> None:
        """Follow the gradient from corner to corner, so that pruning starts from a high floor."""
        roots = np.repeat(roots, 6, axis=2)
        roots[U_AXIS, 0] = roots[U_AXIS, 1]
        up = np.random.default_rng(0).random((len(self.ranges), roots.shape[2])) < 0.5
        for _ in range(3):
            corners = roots.copy()
            self.collapse(corners, up, ~up)
            bounds = self.evaluate(corners)
            up = np.where((bounds.rising == bounds.falling)[:-1], up, bounds.rising[:-1])

    def shrink(self, boxes: Array, bounds: Bounds) -> tuple[Mask, Mask]:
        """Apply monotonicity. Returns which boxes changed, and which cannot hold the maximum."""
        free = ~self.fixed(boxes)
        up, down = bounds.rising & free[:-1], bounds.falling & free[:-1]
        inside = np.where(
            up[:-1], boxes[:-2, 1] < self.inner[:, 1], boxes[:-2, 0] > self.inner[:, 0]
        )
        beaten: Mask = np.logical_or.reduce((up | down)[:-1] & bounds.strict[:-1] & inside)
        changed: Mask = np.logical_or.reduce(up | down)
        self.collapse(boxes, up[:-1], down[:-1])
        boxes[U_AXIS, 0] = np.where(up[-1], boxes[U_AXIS, 1], boxes[U_AXIS, 0])
        boxes[U_AXIS, 1] = np.where(down[-1] & ~up[-1], 0, boxes[U_AXIS, 1])
        if self.objective.constant_in:
            promising = bounds.lower >= self.floor - 0.02 * max(1, abs(self.floor))
            for j in np.flatnonzero(~changed & promising & (free[:-2].sum(axis=0) < 3)):
                changed[j] = self._drop_constant(boxes[..., j], free[:-2, j])
        return changed, beaten

    def _drop_constant(self, box: Array, free: Mask) -> bool:
        assert self.objective.constant_in
        point = {k: v for k, v in self.point(box).items() if k not in ("u", "side")}
        for i in map(int, np.flatnonzero(free)):
            key = (i, repr(point).encode())
            if key not in self._constant and len(self._constant) < 24:
                self._constant[key] = self.objective.constant_in(self.objective.names[i], point)
            if self._constant.get(key):
                box[i] = self.outer[i, 0, 0], self.inner[i, 0, 0]
                return True
        return False

    def split(self, boxes: Array, spread: Array) -> tuple[Array, Array]:
        """Halve each box in its most harmful coordinate; also returns the halves' spreads."""
        widths = boxes[:-1, 1] - boxes[:-1, 0]
        whole = np.append(self.outer[:, 1] - self.outer[:, 0], [[0.125]], axis=0)
        unknown = ~np.isfinite(spread).all(axis=0)
        spread = np.where(unknown, widths / whole, spread + _TINY * widths / whole)
        spread[self.fixed(boxes)[:-1]] = -1
        axis, j = spread.argmax(axis=0), np.arange(boxes.shape[2])
        left, right = boxes.copy(), boxes.copy()
        middle = boxes[axis, :, j].mean(axis=1)
        left[axis, 1, j] = middle
        right[axis, 0, j] = np.where(axis == len(self.ranges), boxes[axis, 1, j], middle)
        spread[axis, j] /= 2
        return np.concatenate([left, right], axis=2), np.tile(spread, 2)

    def narrow(self, boxes: Array) -> Mask:
        widths = boxes[:-2, 1] - boxes[:-2, 0]
        small = widths <= _TINY * (self.outer[:, 1] - self.outer[:, 0])
        small |= widths <= 2.0**-48 * np.abs(boxes[:-2, 1])
        done: Mask = small.all(axis=0) & (boxes[U_AXIS, 1] - boxes[U_AXIS, 0] < _TINY)
        return done


def maximise(
    objective: Objective,
    effort: Effort,
    deadline: Deadline,
    *,
    us: Sequence[Interval] = NO_U,
    sides: Sequence[int] = (1,),
    floor: float = -math.inf,
    ceiling: float = math.inf,
) -> Outcome:
    """Values up to `floor` are of no interest, and one above `ceiling` ends the search."""
    with np.errstate(all="ignore"):
        search = _Search(objective, floor)
        roots = [
            np.vstack([search.outer[..., 0], [float(u.lo), float(u.hi)], [side, side]])
            for u in us
            for side in sides
        ]
        return _run(search, np.stack(roots, axis=2), effort, deadline, ceiling)


def _run(
    search: _Search, queue: Array, effort: Effort, deadline: Deadline, ceiling: float
) -> Outcome:
    outcome, objective = search.outcome, search.objective
    batch = max(16, min(2048, _BATCH_CELLS // objective.tape.size))
    uppers = np.full(queue.shape[2], np.inf)
    parked: list[tuple[Array, Array]] = []
    if objective.gap or objective.signs:
        search.climb(queue)
    passes = 0
    while len(uppers):
        order = np.argsort(-uppers, kind="stable")
        boxes, queue = queue[..., order[:batch]], queue[..., order[batch:]]
        inherited, uppers = uppers[order[:batch]], uppers[order[batch:]]
        bounds = search.evaluate(boxes)
        upper = np.minimum(bounds.upper, inherited)
        if not passes:
            _note_monotonic(outcome, objective.names[:-1], bounds, boxes[SIDE_AXIS, 0] > 0)
        passes += 1
        is_point = search.fixed(boxes).all(axis=0)
        changed, beaten = search.shrink(boxes, bounds)
        pruned = upper <= search.floor
        outcome.settled = max(outcome.settled, upper[pruned].max(initial=-np.inf))
        live = ~pruned & ~beaten
        tolerance = max(effort.absolute, effort.relative * abs(search.floor))
        close = np.isfinite(upper) & (upper <= search.floor + tolerance)
        done = live & ~changed & (is_point | close | search.narrow(boxes))
        parked.append((boxes[..., done], upper[done]))
        cut = live & ~changed & ~done
        halves, spread, cut_upper = boxes[..., cut], bounds.spread[:, cut], upper[cut]
        while len(cut_upper):  # a small batch costs no less than one of _PASS_COST boxes
            halves, spread = search.split(halves, spread)
            cut_upper = np.tile(cut_upper, 2)
            if 2 * len(cut_upper) > _PASS_COST // 2 or search.fixed(halves).all(axis=0).any():
                break
        queue = np.concatenate([queue, boxes[..., live & changed], halves], axis=2)
        uppers = np.concatenate([uppers, upper[live & changed], cut_upper])
        stale = uppers <= search.floor
        outcome.settled = max(outcome.settled, uppers[stale].max(initial=-np.inf))
        queue, uppers = queue[..., ~stale], uppers[~stale]
        spent = (outcome.boxes + passes * _PASS_COST) * (objective.tape.size + 200)
        hopeless = np.isinf(upper[done]).any() or outcome.lower > ceiling
        late = passes > _FIRST_PASSES and len(uppers) and deadline.passed()
        allowed = effort.work if np.isfinite(uppers).all() else min(effort.work, _UNTIL_FINITE)
        if hopeless or spent > allowed or late:
            break
    outcome.exhausted = bool(len(uppers))
    parked.append((queue, uppers))
    _collect(search, *(np.concatenate(part, axis=-1) for part in zip(*parked, strict=True)))
    return outcome


def _note_monotonic(outcome: Outcome, names: Sequence[str], bounds: Bounds, upward: Mask) -> None:
    for i, name in enumerate(names):
        if bounds.rising[i, upward].all() != bounds.falling[i, upward].all():
            outcome.monotonic[name] = 1 if bounds.rising[i, upward].all() else -1


def _collect(search: _Search, boxes: Array, uppers: Array) -> None:
    """Keep the highest distinct faces that are left, and settle the rest at their bounds."""
    outcome = search.outcome
    fixed = search.fixed(boxes)
    faces = np.where(fixed, boxes[:, 0], np.inf)
    seen: set[bytes] = set()
    for j in np.argsort(-uppers, kind="stable"):
        if uppers[j] <= search.floor or len(seen) >= 16:
            outcome.settled = max(outcome.settled, float(uppers[j]))
            break
        if not seen:
            centre = np.where(fixed[:, j, None], boxes[..., j], boxes[..., j].mean(axis=1)[:, None])
            outcome.highest = search.point(centre)
        if (face := faces[:, j].tobytes()) not in seen:
            seen.add(face)
            entry = (float(uppers[j]), search.point(boxes[..., j]))
            (outcome.points if fixed[:, j].all() else outcome.open).append(entry)
