"""Every input at a small precision, and whether those inputs stand for all.

The function has been retargeted to that precision, and has an unbounded exponent range.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from itertools import product

import numpy as np

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, Ties, exponent, power_of_two
from fpbound.ir.library import is_uncertain
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import REAL, Function, Goal
from fpbound.search.domain import Range, ranges
from fpbound.search.scan import Scanner, Worst, scan, size, tiles
from fpbound.search.symmetry import ignores_sign, scaling_blocks
from fpbound.search.tails import Cell, TailBound
from fpbound.search.words import DOUBLE, SAFE_EXPONENT, Array

__all__ = ["MAX_POINTS", "Survey", "Worst", "exhaust", "worst_error"]

MAX_POINTS = 1 << 29
BOTH: tuple[Ties, ...] = ("even", "away")
_MAX_AXIS = 1 << 25  # the values of one input are held in memory
_TASK = 1 << 21
_TEST_RECHECKS = 1000


@dataclass(frozen=True, slots=True)
class Survey:
    worst: Worst
    proof: bool  # no input at this precision has an error above worst.upper
    scope: str


@dataclass(frozen=True, slots=True)
class _Axis:
    """The values of one input that lie in its range and in the binades 2^bottom to 2^top."""

    range: Range
    precision: int
    bottom: int
    top: int
    signs: tuple[int, ...]
    small: bool = True  # zero, and the tail of values below 2^bottom, belong to the axis too

    def _runs(self) -> Iterator[tuple[int, int, int, int]]:
        """Signs and scales, each with its first and last integer significand."""
        if self.range.is_integer:
            low, high = self.range.low or 0, self.range.high or 0
            yield 1, 0, math.ceil(low), math.floor(high)
            return
        for sign in self.signs:
            if limits := self.range.magnitudes(sign):
                least, most = limits
                for k in range(self.bottom, self.top):
                    scale = k + 1 - self.precision
                    first, last = 1 << (self.precision - 1), (1 << self.precision) - 1
                    if least:
                        first = max(first, math.ceil(least * power_of_two(-scale)))
                    if most is not None:
                        last = min(last, math.floor(most * power_of_two(-scale)))
                    if first <= last:
                        yield sign, scale, first, last

    @property
    def _zeros(self) -> list[float]:
        return (
            [0.0, -0.0] if self.small and self.range.has_zero and not self.range.is_integer else []
        )

    @property
    def count(self) -> int:
        return len(self._zeros) + sum(max(0, last - first + 1) for *_, first, last in self._runs())

    def points(self) -> Array:
        runs = [np.ldexp(s * np.arange(a, b + 1, dtype=float), k) for s, k, a, b in self._runs()]
        return np.concatenate([*runs, self._zeros])

    def sample(self, random: np.random.Generator, count: int) -> Array:
        runs = np.array([*self._runs(), *[(1, 0, 0, 0)] * bool(self._zeros)], float)
        weights = np.maximum(runs[:, 3] - runs[:, 2] + 1, 0)
        weights = np.maximum(weights, weights.sum() / 256)
        sign, scale, first, last = runs[
            random.choice(len(runs), count, p=weights / weights.sum())
        ].T
        # The ends of a binade are where lemmas and error models are most often wrong.
        place = np.clip(random.uniform(-0.05, 1.05, count), 0, 1)
        return np.asarray(sign * np.rint(first + place * (last - first)) * 2.0**scale)

    @property
    def tails(self) -> list[float]:
        """The far end of each tail."""
        if not self.small or self.range.is_integer:
            return []
        end = power_of_two(self.bottom)
        sides = ((sign, self.range.magnitudes(sign)) for sign in self.signs)
        return [sign * float(end) for sign, limits in sides if limits and limits[0] < end]


class _Plan:
    """Covers the inputs with charts: products of axes, to which scaling brings every input."""

    def __init__(self, function: Function, goal: Goal, metric: Metric) -> None:
        self.function, self.ranges = function, ranges(function)
        self.blocks = scaling_blocks(function, goal, metric)
        self.scaled = {k for block in self.blocks for k in block}
        self.signs = [(1,) if ignores_sign(function, goal, x) else (1, -1) for x in function.inputs]

    def _sides(self, k: int) -> list[tuple[Fraction, Fraction | None]]:
        return [limits for s in (1, -1) if (limits := self.ranges[k].magnitudes(s))]

    def axis(self, k: int, bottom: int, top: int, small: bool = True) -> _Axis:
        type = self.ranges[k].type
        precision = (type if isinstance(type, Format) else self.function.format).precision
        if precision > DOUBLE or max(-bottom, top) > 2 * SAFE_EXPONENT:
            name = self.function.input_names[k]
            raise Unsupported(f"{name} has too many values to enumerate", self.function.span)
        return _Axis(self.ranges[k], precision, bottom, top, self.signs[k], small)

    def unscaled(self, k: int, depth: int) -> _Axis:
        """The whole range of an input; an end at 0 or infinity is cut `depth` binades out."""
        sides = self._sides(k)
        ends = [exponent(end) for side in sides for end in side if end]
        bottom, top = min(ends, default=0), max(ends, default=0) + 1
        if any(most is None for _, most in sides):
            top = max(top, 1) + depth
        if any(not least for least, _ in sides):
            bottom = min(bottom, 0 if top - depth < 2 else bottom) - depth
        return self.axis(k, bottom, top)

    def charts(self, depth: int) -> list[list[_Axis]]:
        """In each block, the first input of magnitude 1 or more is the pivot; or all are zero."""
        count = len(self.ranges)
        fixed = {k: self.unscaled(k, depth) for k in range(count) if k not in self.scaled}
        charts = []
        for pivots in product(*([*block, None] for block in self.blocks)):
            axes = dict(fixed)
            for (block, period), pivot in zip(self.blocks.items(), pivots, strict=True):
                for k in block:
                    if pivot is None:
                        axes[k] = replace(self.axis(k, 0, 0), signs=())
                    elif k == pivot:
                        axes[k] = self.axis(k, 0, period, small=False)
                    else:
                        axes[k] = self.axis(k, -depth, 0 if k < pivot else period)
            charts.append([axes[k] for k in range(count)])
        return charts

    def gap(self) -> str:
        """Why no chart can be a proof, if that is so."""
        for node in self.function.nodes:
            if is_uncertain(node):
                return f"it runs a correctly rounded {node.attribute}, and a library's may be worse"
        for k, name in enumerate(self.function.input_names):
            if self.ranges[k].type is REAL:
                return f"{name} is a real number"
            if k not in self.scaled and any(most is None for _, most in self._sides(k)):
                return f"{name} has no finite range, and scaling it changes the error"
        return ""

    def describe(self, depth: int) -> str:
        names, parts = self.function.input_names, []
        for block, period in self.blocks.items():
            sizes = ", ".join(f"|{names[k]}|" for k in block)
            if len(block) == 1:
                parts.append(f"{sizes} in [1, {1 << period}) up to scaling")
            else:
                parts.append(
                    f"max({sizes}) in [1, {1 << period}) up to scaling, the rest down to 2^-{depth}"
                )
        for k, name in enumerate(names):
            if k not in self.scaled:
                axis = self.unscaled(k, depth)
                whole = not axis.tails and all(most is not None for _, most in self._sides(k))
                window = f"|{name}| in [2^{axis.bottom}, 2^{axis.top})"
                parts.append(f"every {name} in its range" if whole else window)
        return "; ".join(parts) or "there are no inputs"


def _count(charts: Sequence[Sequence[_Axis]]) -> int | float:
    counts = [[axis.count for axis in chart] for chart in charts]
    if any(n > _MAX_AXIS for chart in counts for n in chart):
        return math.inf
    return sum(map(math.prod, counts))


def _tail_bound(charts: Sequence[Sequence[_Axis]], bounds: Sequence[TailBound]) -> float:
    """A bound on the error wherever some input lies in a tail."""
    worst = 0.0
    for chart in charts:
        points, tails = [axis.points() for axis in chart], [np.array(a.tails) for a in chart]
        for in_tail in product((False, True), repeat=len(chart)):
            grid = [(tails if tail else points)[k] for k, tail in enumerate(in_tail)]
            for tile in tiles(grid, bounds[0].machine.batch) if any(in_tail) else ():
                cells = [
                    Cell(np.minimum(x, 0), np.maximum(x, 0), x != 0) if tail else Cell(x, x, x != 0)
                    for x, tail in zip(np.ix_(*tile), in_tail, strict=True)
                ]
                worst = max(worst, *(bound(cells) for bound in bounds))
                if worst == math.inf:
                    return worst
    return worst


def exhaust(
    function: Function,
    goal: Goal,
    metric: Metric = "relative",
    *,
    ties: Sequence[Ties] = BOTH,
    executor: Executor | None = None,
    limit: int = MAX_POINTS,
) -> Survey:
    """Raises Unsupported when more than `limit` points would be needed."""
    precision = function.format.precision
    if any(isinstance(n.type, Format) and n.type.emax is not None for n in function.nodes):
        raise Unsupported("an exhaustive search needs an unbounded exponent range", function.span)

    def refusal() -> Unsupported:
        return Unsupported(
            f"an exhaustive search at p = {precision} needs more than {limit} inputs: "
            "try a lower precision or narrower ranges",
            function.span,
        )

    if len(function.inputs) > limit.bit_length():
        raise refusal()
    plan = _Plan(function, goal, metric)

    def search(depth: int) -> Worst:
        grids = [[axis.points() for axis in chart] for chart in plan.charts(depth)]
        tasks = [[tile] for grid in grids for tile in tiles(grid, _TASK)]
        work = partial(scan, function, goal, metric, ties)
        spread = executor.map if executor and sum(map(size, grids)) > _TASK else map
        return reduce(Worst.merge, spread(work, tasks), Worst())

    depths = [precision // 2 + 2, precision + 2, 2 * precision + 4]
    depths = [depth for depth in depths if _count(plan.charts(depth)) <= limit]
    if not depths:
        raise refusal()
    gap, worst = plan.gap(), Worst()
    if not gap:
        worst = search(depths[0])
        bounds = [TailBound(function, goal, metric, rule) for rule in ties]
        for depth in depths:
            charts = plan.charts(depth)
            if _tail_bound(charts, bounds) <= worst.error:
                worst = worst if depth == depths[0] else search(depth)
                tailed = any(axis.tails for chart in charts for axis in chart)
                closing = "; smaller values are bounded in intervals" if tailed else ""
                return Survey(worst, True, plan.describe(depth) + closing)
        gap = "smaller values could not be bounded"
    depth = depths[:2][-1]
    if worst.inputs is None or depth != depths[0]:
        worst = search(depth)
    return Survey(worst, False, f"{plan.describe(depth)}; not a proof, since {gap}")


def worst_error(
    function: Function,
    goal: Goal | None = None,
    metric: Metric = "relative",
    *,
    binades: range | Sequence[range] | None = None,
    ties: Sequence[Ties] = BOTH,
    limit: int = 400_000,
    samples: int = 100_000,
    seed: int = 0,
) -> Worst:
    """The worst error over a window of inputs, for tests. The goal defaults to the first.

    `binades` gives the exponents of every input, or of each: range(-2, 1) is 1/4 <= |x| < 2.
    Both signs and zero are tried, where the requirements allow. By default the window is the whole
    of a finite range, and reaches p + 2 binades from 1, or from the largest input when the
    function scales. Past `limit` points, `samples` of them are drawn at random. Few points go to
    the interpreter, so `upper` is infinite when balls leave too many undecided.
    """
    goal = goal or function.goals[0]
    plan = _Plan(function, goal, metric)
    if binades is None:
        charts = plan.charts(function.format.precision + 2)
    else:
        windows = [binades] * len(function.inputs) if isinstance(binades, range) else binades
        charts = [[plan.axis(k, window.start, window.stop) for k, window in enumerate(windows)]]
    if _count(charts) <= limit:
        grids = ([axis.points() for axis in chart] for chart in charts)
        return scan(function, goal, metric, ties, grids, _TEST_RECHECKS)
    scanner, random = (
        Scanner(function, goal, metric, ties, _TEST_RECHECKS),
        np.random.default_rng(seed),
    )
    counts = [math.prod(axis.count for axis in chart) for chart in charts]
    for chart, count in zip(charts, counts, strict=True):
        share = -(-samples * count // sum(counts))
        for start in range(0, share, scanner.batch):
            scanner.add([a.sample(random, min(scanner.batch, share - start)) for a in chart])
    return scanner.worst()
