"""The exact side of a witness search: it keeps the record and the budget, and climbs by itself."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fpbound.ir.errors import Unsupported
from fpbound.ir.reference import Measurement, Metric, measure, satisfies
from fpbound.ir.ssa import Function, Goal, Op, needed
from fpbound.search.sampling import Sampler
from fpbound.search.symmetry import roots
from fpbound.search.words import DOUBLE, Array

CLOSE = Fraction(9995, 10000)  # of the bound: near enough to stop
_LAST_TRY = 0.5  # seconds, for a claim that is only just too low
_PER_NODE = 2e-5
_PATIENCE = 5  # times the budget, by the clock
_LEADERS = 16


@dataclass(frozen=True, slots=True)
class Found:
    inputs: tuple[Fraction, ...]
    error: Fraction  # a lower bound, in the metric, that is right to 128 bits
    measurement: Measurement


class Finished(Exception):
    """The budget is spent, or the bound is passed."""


class Judge:
    """Work is charged at estimates of its CPU time, so that results do not depend on the load.

    The clock only stops a runaway, such as exact values of enormous length.
    """

    def __init__(
        self, function: Function, goal: Goal, metric: Metric, bound: Fraction | None, seconds: float
    ) -> None:
        self.function, self.goal, self.metric, self.bound = function, goal, metric, bound
        self.budget, self.deadline = seconds, time.thread_time() + _PATIENCE * seconds
        ops = [function.nodes[i].op for i in needed(function.nodes, roots(function, goal))]
        self.nodes, self.calls = len(ops), ops.count(Op.CALL)
        self.leaders: list[Found] = []  # the worst first

    @property
    def record(self) -> float:
        return float(min(self.leaders[0].error, Fraction(1 << 1000))) if self.leaders else 0.0

    def spend(self, seconds: float) -> None:
        if self.budget < 0 or time.thread_time() > self.deadline:
            raise Finished
        self.budget -= seconds

    def confirm(self, point: Sequence[Fraction | float]) -> Found | None:
        """None for an input that is not admissible, or that raises an IEEE exception."""
        self.spend(_PER_NODE * (self.nodes + 10 * self.calls + 10))
        inputs = tuple(Fraction(x) for x in point)
        try:
            if not satisfies(self.function, inputs):
                return None
            measurement = measure(self.function, self.goal, inputs)
            if measurement is None or measurement.events:
                return None
            error = measurement.error(self.metric)
        except Unsupported:  # this input takes a branch that has no model
            return None
        if error is None:
            return None
        found = Found(inputs, error.lower, measurement)
        place = sum(other.error >= found.error for other in self.leaders)
        if not place or self.leaders[place - 1].error != found.error:
            self.leaders.insert(place, found)
            del self.leaders[_LEADERS:]
        if self.bound is not None and found.error > self.bound:
            raise Finished
        if self.bound and found.error >= CLOSE * self.bound:
            self.budget = min(self.budget, _LAST_TRY)
        return found

    def climb(self, sampler: Sampler, seeds: Array, steps: int) -> None:
        """Search with the interpreter alone, which has no limit on precision or exponents."""
        for point in seeds.T.tolist():
            self.confirm(widen(sampler, point))
        random = sampler.random
        for _ in range(steps if self.leaders else 0):
            parent = self.leaders[int(random.random() ** 2 * len(self.leaders))]
            bits = int(random.integers(1, self.function.format.precision + 1))
            chosen = (random.random(len(parent.inputs)) < 0.6).tolist()
            self.confirm(_redraw(sampler, parent.inputs, chosen, bits))


def widen(sampler: Sampler, point: Sequence[float]) -> list[Fraction]:
    """The point, with random low bits in the inputs that are wider than a double."""
    return _redraw(sampler, point, [f.precision > DOUBLE for f in sampler.formats], DOUBLE)


def _redraw(
    sampler: Sampler, point: Sequence[Fraction | float], chosen: Sequence[bool], bits: int
) -> list[Fraction]:
    """Change the chosen inputs at random, keeping about that many leading bits."""
    moved = [Fraction(x) for x in point]
    for k, format in enumerate(sampler.formats):
        if chosen[k] and not sampler.ranges[k].is_integer:
            size = format.precision // 8 + 1
            noise = int.from_bytes(sampler.random.bytes(size), signed=True)
            x = format.round(moved[k] * (1 + Fraction(noise, 1 << (8 * size + bits - 1))))
            if format.largest is None or abs(x) <= format.largest:
                moved[k] = x
    return moved
