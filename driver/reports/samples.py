"""Errors at random inputs, to plot under a bound. They are measured exactly, but prove nothing."""

import math
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from fpbound.frontend.scales import as_relative, with_scale
from fpbound.ir import reference
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.formats import Format, parse_format, power_of_two
from fpbound.ir.ssa import REAL, Function, Type
from fpbound.messages import suggestion
from fpbound.passes.retarget import retarget
from fpbound.results import Inputs, Result
from fpbound.search.domain import Range, ranges

MAX_SAMPLES = 800
MIN_SAMPLES = 30
OPERATIONS = 60_000  # to spend on one plot
ATTEMPTS = 6  # for each sample, since inputs may miss the requirements

Point = dict[str, Fraction]


@dataclass(frozen=True, slots=True)
class Axis:
    """The quantity |numerator/denominator|, or the input `numerator` alone."""

    numerator: str
    denominator: str | None = None

    @staticmethod
    def parse(text: str) -> "Axis":
        numerator, slash, denominator = text.strip("| ").partition("/")
        return Axis(numerator.strip(), denominator.strip() if slash else None)

    @property
    def names(self) -> tuple[str, ...]:
        return (self.numerator,) if self.denominator is None else (self.numerator, self.denominator)

    def fits(self, inputs: Sequence[str]) -> bool:
        return all(name in inputs for name in self.names)

    def require_in(self, inputs: Sequence[Sequence[str]]) -> None:
        """Refuse an axis that fits the inputs of no function."""
        if inputs and not any(map(self.fits, inputs)):
            known = [name for names in inputs for name in names]
            hint = "".join(suggestion(n, known) for n in self.names[:1] if n not in known)
            raise InputError(f"no function has the inputs to plot against {str(self)!r}{hint}")

    def at(self, point: Mapping[str, Fraction]) -> float | None:
        if not self.fits(list(point)):
            return None
        if self.denominator is None:
            return to_float(point[self.numerator])
        divisor = point[self.denominator]
        return to_float(abs(point[self.numerator] / divisor)) if divisor else None

    def __str__(self) -> str:
        return self.numerator if self.denominator is None else f"|{'/'.join(self.names)}|"


def to_float(x: Fraction) -> float:
    try:
        return float(x)
    except OverflowError:
        return math.inf if x > 0 else -math.inf


def point(inputs: Inputs) -> Point:
    """The finite values among inputs that are written in hexadecimal."""
    values = ((name, reference.from_hex(text)) for name, text in inputs)
    return {name: Fraction(x) for name, x in values if isinstance(x, Fraction) or x == 0}


class Sampler:
    """Runs the function of a result, in the format of its bound."""

    def __init__(self, function: Function, result: Result) -> None:
        own = [goal.format for goal in function.goals if goal.label == result.output]
        function = replace(function, format=next(filter(None, own), function.format))
        if result.bound and result.bound.format != function.format.name:
            function = retarget(function, parse_format(result.bound.format.removeprefix("p=")))
        goal = next(goal for goal in function.goals if goal.label == result.output)
        self.metric: reference.Metric = "absolute" if result.error == "absolute" else "relative"
        if result.scale:
            given = (
                with_scale(function, goal, result.scale) if goal.scale is None else (function, goal)
            )
            function, goal = as_relative(*given)
        self.function, self.goal = function, goal
        self.ranges = dict(zip(function.input_names, ranges(function), strict=True))
        self.random = random.Random(0)

    def error(self, point: Point) -> Fraction | None:
        """None where the bound claims nothing: outside the requirements, or on an exception."""
        with suppress(Unsupported):
            if reference.satisfies(self.function, point):
                measured = reference.measure(self.function, self.goal, point)
                if measured and not measured.events and (error := measured.error(self.metric)):
                    return error.lower
        return None

    def errors(self, axis: Axis, span: tuple[float, float] | None) -> list[tuple[float, Fraction]]:
        """Each error with its place on the axis. Places are spread evenly over `span`."""
        if not axis.fits(list(self.ranges)):
            return []
        count = max(MIN_SAMPLES, min(MAX_SAMPLES, OPERATIONS // len(self.function.nodes)))
        found: list[tuple[float, Fraction]] = []
        for attempt in range(count * ATTEMPTS):
            # Once a fair trial has found little, the requirements want inputs of unlike sizes.
            point = self._draw(axis, span, spread=attempt > 50 + 8 * len(found))
            place, error = axis.at(point), self.error(point)
            if place is not None and error is not None:
                found.append((place, error))
                if len(found) == count:
                    break
        return found

    def _draw(self, axis: Axis, span: tuple[float, float] | None, spread: bool) -> Point:
        point = {name: self._within(limits, spread) for name, limits in self.ranges.items()}
        if axis.denominator is not None and (span or self.ranges[axis.numerator].high is None):
            low, high = map(Fraction, span or (0, 1))
            size = abs(point[axis.denominator]) * self._between(low, high)
            point[axis.numerator] = -size if point[axis.numerator] < 0 else size
        elif span:
            point[axis.numerator] = self._between(*map(Fraction, span))
        return {name: _fitted(x, self.ranges[name].type) for name, x in point.items()}

    def _between(self, low: Fraction, high: Fraction) -> Fraction:
        bits = self.function.format.precision + 16
        return low + (high - low) * Fraction(self.random.getrandbits(bits), 1 << bits)

    def _within(self, limits: Range, spread: bool) -> Fraction:
        low, high = limits.low, limits.high
        if low is not None and high is not None:
            x = self._between(low, high)
        elif low is not None:
            x = self._between(low, low + 4 * (abs(low) + 1))
        elif high is not None:
            x = self._between(high - 4 * (abs(high) + 1), high)
        else:
            x = self._between(Fraction(-4), Fraction(4)) * (limits.least + 1)
        if spread and self.random.random() < 0.5:
            x *= power_of_two(-self.function.format.precision - self.random.randrange(3))
        return x


def _fitted(x: Fraction, type: Type) -> Fraction:
    if isinstance(type, Format):
        rounded = type.round(x)
        return max(-type.largest, min(type.largest, rounded)) if type.largest else rounded
    return x if type is REAL else Fraction(round(x))
