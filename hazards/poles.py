"""Why an error has no finite bound: a reason and an input, each checked in exact arithmetic.

Sampling only proposes points. Every statement is about the run of the function at its point.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, product

from fpbound.hazards.cells import ZERO, Cell
from fpbound.hazards.plan import Plan
from fpbound.hazards.splitting import Budget, roots
from fpbound.hazards.sweep import Question, sweep
from fpbound.hazards.trials import Point, Sign, Trials
from fpbound.ir import algebraic
from fpbound.ir.arithmetic import finite
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.formats import exponent, power_of_two
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.path import Path
from fpbound.ir.reference import Measurement, Metric
from fpbound.ir.ssa import Function, Goal, Op
from fpbound.passes.symmetry import input_bounds

_SAMPLES = 160
_CROSSINGS = 12
_CORNERS = 64
_WORK = 150_000  # operations run


@dataclass(frozen=True, slots=True)
class Pole:
    reason: str  # what happens at the inputs
    inputs: tuple[tuple[str, str], ...]  # each name, and its value as a hexadecimal float
    # The error at the inputs is infinite or undefined. Otherwise it is only very large there.
    demonstrated: bool
    error: Fraction | None = None  # a lower bound on the error there, when it is finite
    span: Span | None = None  # of the operation to blame, if there is one
    only_large: bool = False  # digits are lost, but nothing shows that the loss has no limit


def find_pole(
    function: Function,
    goal: Goal,
    paths: Sequence[Path],
    *,
    absolute: bool,
    deadline: float = math.inf,
) -> Pole | None:
    """None when nothing is found by the deadline, a time.monotonic() value."""
    search = _Search(function, goal, paths, "absolute" if absolute else "relative", deadline)
    if absolute:
        return search.undefined() or search.near_division_by_zero() or search.growth()
    return search.exact_zero() or search.undefined() or search.cancellation()


def find_zero(
    function: Function, goal: Goal, paths: Sequence[Path], deadline: float = math.inf
) -> Pole | None:
    """The quickest way for a relative error to be unbounded: the result changes sign."""
    pole = _Search(function, goal, paths, "relative", deadline).exact_zero()
    return pole if pole and not pole.only_large else None


def find_loss(function: Function, goal: Goal, paths: Sequence[Path]) -> Pole | None:
    """An input with a normal exact result that loses half its digits or more, on any path."""
    return _Search(function, goal, paths, "relative", math.inf).on_some_path()


class _Search:
    def __init__(
        self, function: Function, goal: Goal, paths: Sequence[Path], metric: Metric, deadline: float
    ) -> None:
        self.function, self.goal, self.metric = function, goal, metric
        self.trials, self.budget = Trials(function, goal), Budget(_WORK, deadline)
        self.budget.work += 200 * len(function.nodes)
        self.plans = [Plan(path) for path in paths]
        nothing = Question(frozenset())
        answers = [(plan, sweep(plan, plan.whole, nothing)) for plan in self.plans]
        self.boxes = [(plan, answer.cell) for plan, answer in answers if answer.feasible]
        swept = ((plan, sweep(plan, cell, nothing)) for plan, cell in roots(answers))
        self.cells = [(plan, answer.cell) for plan, answer in swept if answer.feasible]
        self.points = list(dict.fromkeys(self._samples()))
        self.large = power_of_two(-(function.format.precision // 2))  # as a relative error

    def _samples(self) -> Iterator[Point]:
        """Mostly of moderate size, so that overflow and underflow play no part."""
        trials = self.trials
        cells = [*self.cells, *self.boxes]
        for n in range(_SAMPLES if cells else 0):
            if self.budget.work < _WORK // 2 or not self._afford():
                return
            plan, cell = trials.random.choice(cells if n % 2 else self.boxes or cells)
            point = trials.sample(cell, (2, 2, 6, 2 * self.function.format.precision)[n // 2 % 4])
            if n % 5 == 4:
                point = trials.special(plan, point)
            elif n % 5 > 1:
                point = self._towards_a_corner(plan, point)
            if trials.allows(point):
                yield point

    def _towards_a_corner(self, plan: Plan, point: Point) -> Point:
        """A result that changes sign in a small part of a box mostly does so at a corner."""
        bounds, moved = input_bounds(plan.path)[0], list(point)
        for i, index in enumerate(plan.path.inputs):
            lo, hi = bounds[index]
            if isinstance(lo, Fraction) and isinstance(hi, Fraction):
                share = Fraction(self.trials.random.randrange(1, 1000), 100_003)
                share = share if self.trials.random.random() < 0.5 else 1 - share
                moved[i] = self.trials.nearest(i, lo + (hi - lo) * share)
        return tuple(moved)

    def _afford(self) -> bool:
        self.budget.work -= len(self.function.nodes)
        return not self.budget.spent

    def _measured(self, points: Sequence[Point]) -> Iterator[tuple[Point, Measurement]]:
        """The points at which no operation raises an event."""
        for point in points:
            outcome = self.trials.measure(point) if self._afford() else None
            if outcome and not outcome.events and finite(outcome.value) is not None:
                yield point, outcome

    def _error(self, outcome: Measurement) -> Fraction | None:
        try:
            error = outcome.error(self.metric)
        except Unsupported:
            return Fraction(0)
        return None if error is None else error.lower

    def _crossings(self, sign: Sign, count: int) -> Iterator[Sequence[Point]]:
        def counted(point: Point) -> int | None:
            return sign(point) if self._afford() else None

        sides: dict[int | None, list[Point]] = {1: [], -1: [], 0: [], None: []}
        for point in self.points[: 8 * count + 16]:
            sides[counted(point)].append(point)
        yield from ((point,) for point in sides[0][:count])
        for _ in range(count if sides[1] and sides[-1] else 0):
            ends = [self.trials.random.choice(sides[s]) for s in (1, -1)]
            yield self.trials.crossing(counted, *ends)

    def exact_zero(self) -> Pole | None:
        """A zero of the exact result, or its nearest inputs, at which the error is not zero."""
        sign = self.trials.sign(self.function, self.goal.spec)
        return self._beside_zeros(self._crossings(sign, _CROSSINGS))

    def _beside_zeros(self, zeros: Iterable[Sequence[Point]]) -> Pole | None:
        """Each zero is given by its input, or by the two inputs on either side of it."""
        best: Pole | None = None
        for points in zeros:
            zero = "changes sign between this input and its neighbour"
            if len(points) == 1:
                zero = "is zero at a neighbouring input"
                points = [*points, *self._neighbours(points[0])]
            for point, outcome in self._measured(points):
                error = self._error(outcome)
                if error is None:
                    return self._infinite(point, outcome)
                if error >= self.large and (best is None or error > (best.error or 0)):
                    reason = (
                        f"the exact result {zero}, and the rounding error does not shrink with "
                        f"it: the relative error is {_text(error)}"
                    )
                    best = Pole(reason, self.trials.named(point), False, error)
            if best and 4 * (best.error or 0) >= 1:
                break
        return best

    def _neighbours(self, point: Point) -> Iterator[Point]:
        for i, x in [(i, x) for i, x in enumerate(point) if x][:4]:
            step = self.function.format.ulp(x)
            moved = (*point[:i], self.trials.nearest(i, x + step * (x / abs(x))), *point[i + 1 :])
            if moved != point and self.trials.allows(moved):
                yield moved

    def _infinite(self, point: Point, outcome: Measurement) -> Pole:
        value = finite(outcome.value)
        assert value is not None
        computed = _text(algebraic.enclose(value)[0])
        reason = f"the exact result is zero at this input, and the computed one is {computed}"
        return Pole(reason, self.trials.named(point), True)

    def _divisor_zeros(self) -> Iterator[Point]:
        divisors = {
            (plan.path.nodes[plan.nodes[i].args[1]].text, plan.nodes[i].span): (plan, i)
            for plan in self.plans
            for i in sorted(plan.computed)
            if plan.nodes[i].op is Op.DIV and plan.nodes[i].args[1] not in plan.literals
        }
        for plan, i in list(divisors.values())[:8]:
            for points in self._crossings(self.trials.sign(plan.path, plan.nodes[i].args[1]), 3):
                yield from points

    def _corners(self) -> Iterator[Point]:
        """The ends of the ranges and the floats beside them, where a sum may round to its limit."""
        for plan in self.plans[:4]:
            bounds, u = input_bounds(plan.path)[0], self.function.format.u
            choices = []
            limits = [end for index in plan.path.inputs for end in bounds[index]]
            every = [end for end in limits if isinstance(end, Fraction)]
            for i, index in enumerate(plan.path.inputs):
                ends = [end for end in bounds[index] if isinstance(end, Fraction)]
                ends = ends if len(ends) == 2 else every[:4] or [Fraction(1)]
                near = (end * factor for end in ends for factor in (1, 1 - u, 1 + 2 * u))
                choices.append(dict.fromkeys(self.trials.nearest(i, x) for x in near))
            yield from filter(self.trials.allows, islice(product(*choices), _CORNERS))

    def undefined(self) -> Pole | None:
        """An input at which a division by zero or an invalid operation spoils the result."""
        for point in chain(self.points, self._divisor_zeros(), self._corners()):
            if not self._afford():
                break
            interpreter = Interpreter(self.function, point)
            try:
                value = interpreter.value(self.goal.value)
            except Unsupported:
                continue
            events = [(self.function.nodes[i], event) for i, event in interpreter.events.items()]
            if finite(value) is None and events and events[0][1] in ("division-by-zero", "invalid"):
                node, event = events[0]
                what = "is an invalid operation" if event == "invalid" else "divides by zero"
                operation = f"`{node.text}`" if node.text else "an operation"
                where = f" on line {node.span.line}" if node.span and node.span.line else ""
                reason = f"{operation}{where} {what} at this input, and the result is {value}"
                return Pole(reason, self.trials.named(point), True, span=node.span)
        return None

    def near_division_by_zero(self) -> Pole | None:
        """A divisor that steps over zero, where the error dwarfs what it is elsewhere."""
        usual = sorted(self._error(o) or 0 for _, o in self._measured(self.points[:15]))
        if not usual:
            return None
        for point, outcome in self._measured(list(self._divisor_zeros())):
            error = self._error(outcome)
            if error and error * self.function.format.u > usual[len(usual) // 2]:
                reason = (
                    "a divisor changes sign between this input and its neighbour: "
                    f"the absolute error is {_text(error)}"
                )
                return Pole(reason, self.trials.named(point), False, error)
        return None

    def growth(self) -> Pole | None:
        """Inputs that no requirement limits, along which the absolute error keeps growing."""
        for plan, cell in self.boxes[:8]:
            for direction in (1, -1):
                if pole := self._grows(plan, cell, direction):
                    return pole
        return None

    def _grows(self, plan: Plan, cell: Cell, direction: int) -> Pole | None:
        ends, limits = (cell.hi, plan.whole.hi) if direction > 0 else (cell.lo, plan.whole.lo)
        free = [i for i, end in enumerate(ends) if end == limits[i] and cell.signs[i] != ZERO]
        if not free:
            return None
        stride = max(1, min(16, (self.function.format.emax or 1024) // 16))
        for start in self.points[:12]:
            for moved in (free, *([i] for i in free[:3] if len(free) > 1)):
                ray = [
                    tuple(
                        self.trials.nearest(i, x * power_of_two(direction * stride * k))
                        if i in moved
                        else x
                        for i, x in enumerate(start)
                    )
                    for k in range(4)
                ]
                ray = [point for point in ray if self.trials.allows(point)]
                errors = [self._error(outcome) or Fraction(0) for _, outcome in self._measured(ray)]
                factor = power_of_two((stride + 3) // 4)
                if len(errors) == 4 and all(
                    0 < errors[k] * factor < errors[k + 1] for k in range(3)
                ):
                    names = ", ".join(self.function.input_names[i] for i in moved[:4])
                    trend = "large" if direction > 0 else "small"
                    reason = (
                        f"nothing keeps {names}{', ...' * (len(moved) > 4)} from being {trend}, "
                        f"and the absolute error grows: it is {_text(errors[3])} at this input, "
                        f"against {_text(errors[0])} a factor of 2^{3 * stride} away"
                    )
                    return Pole(reason, self.trials.named(ray[3]), False, errors[3])
        return None

    def cancellation(self) -> Pole | None:
        """An input that loses half the digits or more, though the exact result keeps its sign."""
        worst, at, zeros = Fraction(0), None, []
        for point, outcome in chain(self._measured(self.points), self._descents()):
            error = self._error(outcome)
            if error is None:
                return self._infinite(point, outcome)
            if not algebraic.sign(outcome.exact):
                zeros.append(point)
            if error > worst:
                worst, at = error, point
        if at is None or worst < max(self.large, 16 * len(self.function.nodes) * self.large**2):
            return None
        if pole := self._beside_zeros((point,) for point in zeros[:_CROSSINGS]):
            return pole
        reason = f"the relative error is {_text(worst)} at this input"
        return Pole(reason, self.trials.named(at), False, worst, only_large=True)

    def on_some_path(self) -> Pole | None:
        """A branch for extreme inputs is the one least likely to have been tested."""
        cells = {plan: cell for plan, cell in self.cells if len(cell.order) == len(cell.signs)}
        least = self.function.format.smallest_normal or 0
        for cell in [*cells.values()][:_CORNERS] * 16:
            point = self.trials.sample(cell)
            outcome = self.trials.measure(point) if self.trials.allows(point) else None
            if outcome and set(outcome.events.values()) <= {"underflow"}:
                error, size = self._error(outcome), algebraic.absolute(outcome.exact)
                if error and error >= self.large and algebraic.compare(size, Fraction(least)) >= 0:
                    reason = f"the relative error is {_text(error)} at this input"
                    return Pole(reason, self.trials.named(point), False, error, only_large=True)
        return None

    def _descents(self) -> Iterator[tuple[Point, Measurement]]:
        """Walks towards the zeros that the exact result touches without crossing."""

        def size(point: Point) -> Fraction | None:
            allowed = self.trials.allows(point)
            for _, outcome in self._measured([point] if allowed else []):
                return abs(algebraic.enclose(outcome.exact, 64)[0])
            return None

        for start in self.points[:4]:
            if nonzero := [i for i, x in enumerate(start) if x]:
                i = self.trials.random.choice(nonzero)
                yield from self._measured(self._descend(size, start, i))

    def _descend(
        self, size: Callable[[Point], Fraction | None], point: Point, i: int
    ) -> list[Point]:
        trail, least = [point], size(point)
        step = point[i] / 2
        for _ in range(min(2 * self.function.format.precision, 128)):
            for move in (step, -step):
                moved = (*point[:i], self.trials.nearest(i, point[i] + move), *point[i + 1 :])
                value = size(moved)
                if value is not None and least is not None and value < least:
                    point, least = moved, value
                    trail.append(point)
                    break
            else:
                step /= 2
        # A zero that the steps only approach is often at a number with few digits.
        short = (*point[:i], _shortened(point[i], self.function.format.precision), *point[i + 1 :])
        return trail[-8:] + [short] * (size(short) == 0)


def _shortened(x: Fraction, precision: int) -> Fraction:
    unit = power_of_two(exponent(x) - precision // 4) if x else Fraction(1)
    return round(x / unit) * unit


def _text(x: Fraction) -> str:
    """Three digits, or a power of two beyond the range of a float."""
    if x and abs(exponent(x)) > 1000:
        return f"about {'-' * (x < 0)}2^{exponent(x)}"
    return f"{float(x):.3g}"
