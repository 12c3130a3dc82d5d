"""Concrete inputs: seeded samples of a cell, and bisection to a change of sign."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from fpbound.hazards.cells import FAR, NEGATIVE, POSITIVE, ZERO, Cell
from fpbound.hazards.plan import Plan, is_declaration
from fpbound.ir import algebraic
from fpbound.ir.arithmetic import apply, finite
from fpbound.ir.encoding import to_hex
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.path import Path
from fpbound.ir.reference import Measurement, measure
from fpbound.ir.ssa import BOOL, REAL, Function, Goal, Integer, Node, Op, needed

Point = tuple[Fraction, ...]
Sign = Callable[[Point], int | None]  # None where there is no value


class Trials:
    def __init__(self, function: Function, goal: Goal) -> None:
        self.function, self.goal = function, goal
        self.types = [function.nodes[i].type for i in function.inputs]
        self.random = random.Random(0)
        nodes = function.nodes
        self._declared = [i for i, node in enumerate(nodes) if is_declaration(nodes, node)]
        spec = needed(nodes, [goal.spec])
        self._names_results = any(_rounds(nodes[index]) for index in spec)

    def run(self, point: Point) -> Interpreter:
        """Runs the code, with the values of it that the spec names, and keeps its events."""
        interpreter, nodes = Interpreter(self.function, point), self.function.nodes
        interpreter.value(self.goal.value)
        if self._names_results:
            own = set(interpreter.events)
            interpreter.value(self.goal.spec)
            events = interpreter.events.items()
            interpreter.events = {i: e for i, e in events if i in own or _rounds(nodes[i])}
        return interpreter

    def named(self, point: Point) -> tuple[tuple[str, str], ...]:
        return tuple(zip(self.function.input_names, map(to_hex, point), strict=True))

    def allows(self, point: Point) -> bool:
        """Whether the point meets the requirements, and makes a float of what is declared one."""
        interpreter = Interpreter(self.function, point)
        try:
            for index in self._declared:
                node = self.function.nodes[index]
                operands = [interpreter.value(arg) for arg in node.args]
                exact = finite(apply(replace(node, type=REAL), operands, REAL)[0])
                value = finite(interpreter.value(index))
                if exact is None or value is None or algebraic.compare(exact, value):
                    return False
            return interpreter.admits()
        except Unsupported:
            return False

    def measure(self, point: Point) -> Measurement | None:
        try:
            outcome = measure(self.function, self.goal, point)
            if outcome and self._names_results:
                return replace(outcome, events=self.run(point).events)
            return outcome
        except Unsupported:
            return None

    def sign(self, program: Function | Path, index: int) -> Sign:
        """The sign of one value, at the points that meet the requirements."""

        def sign(point: Point) -> int | None:
            try:
                value = finite(Interpreter(program, point).value(index))
                return algebraic.sign(value) if value is not None and self.allows(point) else None
            except (Unsupported, ValueError):
                return None

        return sign

    def sample(self, cell: Cell, reach: float = math.inf, level: float | None = None) -> Point:
        """A point in or next to the cell, often at an end of its ranges, and if the cell allows,
        with magnitudes within 2^±reach. With a `level`, all are about that far up the range.
        """
        rng, cell = self.random, cell.copy()
        point = [Fraction(0)] * len(self.types)
        # All low, all high, all anywhere, all alike, or each input one of the first three.
        style = rng.choice((0, 1, 2, 3, None, None)) if level is None else 3
        level = rng.random() if level is None else level
        ends = [end for i in range(len(point)) for end in cell.ends(i)]
        lowest, highest = max(min(ends, default=0), -reach), min(max(ends, default=0), reach)
        short = rng.random() < 0.25
        zeros = rng.random() < 0.25
        for i in rng.sample(range(len(point)), len(point)):
            signs = [s for s in (POSITIVE, NEGATIVE) if cell.signs[i] & s]
            if not signs or (cell.signs[i] & ZERO and zeros and rng.random() < 0.5):
                continue
            least, most = cell.ends(i)
            lo, hi = min(max(least, -reach), most), max(min(most, reach), least)
            end = rng.randrange(3) if style is None else style
            inset = min(hi - lo, rng.choice((1, 1, 2, 64))) * rng.random()
            alike = min(max(lowest + level * (highest - lowest) + rng.random(), lo), hi)
            size = (lo + inset, hi - inset, rng.uniform(lo, hi), alike)[end]
            if short and math.ceil(lo) <= hi:
                size = min(max(round(size), math.ceil(lo)), math.floor(hi))
            if cell.gap:
                cell.clip(i, size, size)
            magnitude = Fraction(2 ** (size % 1)) * power_of_two(math.floor(size))
            if self._declared:  # few bits, so that a product of real inputs is likely a float
                magnitude = Format("", max(self.function.format.precision // 3, 2)).round(magnitude)
            point[i] = self.nearest(i, magnitude if rng.choice(signs) == POSITIVE else -magnitude)
        return tuple(point)

    def special(self, plan: Plan, point: Point) -> Point:
        """The point with some inputs moved to zero, to a literal or to another input."""
        values = [Fraction(0), *plan.literals.values(), *point[:8]]
        share = self.random.choice((0.5, 1))
        return tuple(
            self.nearest(i, self.random.choice(values) * self.random.choice((1, 1, -1)))
            if self.random.random() < share
            else x
            for i, x in enumerate(point)
        )

    def nudge(self, point: Point) -> Point:
        """A point nearby, with new low bits."""
        reach = self.random.choice((1, 1 / 4, 1 / 32))
        common = self.random.uniform(-reach, reach)
        return tuple(
            self.nearest(i, x * Fraction(2 ** (common + self.random.uniform(-reach, reach))))
            for i, x in enumerate(point)
        )

    def nearest(self, i: int, x: Fraction) -> Fraction:
        """A value of input i near x. Real inputs get as many bits as the function's format."""
        type = self.types[i]
        if isinstance(type, Integer):
            return Fraction(type.wrap(round(x)))
        if type is BOOL:
            return Fraction(bool(x))
        format = type if isinstance(type, Format) else self.function.format.unbounded()
        x, largest = format.round(x), format.largest
        return x if largest is None else max(-largest, min(x, largest))

    def crossing(self, sign: Sign, start: Point, end: Point) -> Sequence[Point]:
        """From points of opposite signs: a zero, or two neighbours of opposite signs, or none."""
        first = sign(start)
        differing = [i for i in range(len(start)) if start[i] != end[i]]
        self.random.shuffle(differing)
        while differing:
            moved = list(start)
            half = differing[: len(differing) // 2]
            for i in half:
                moved[i] = end[i]
            if not half:
                i = differing[0]
                moved[i] = self._between(i, start[i], end[i])
                if moved[i] in (start[i], end[i]):
                    return start, end
            middle = tuple(moved)
            found = sign(middle)
            if not found:
                return () if found is None else (middle,)
            start, end = (middle, end) if found == first else (start, middle)
            differing = [i for i in differing if start[i] != end[i]]
        return ()

    def _between(self, i: int, a: Fraction, b: Fraction) -> Fraction:
        if a * b < 0:
            return Fraction(0)
        low, high = (exponent(x) if x else -4 * int(FAR) for x in sorted((a, b), key=abs))
        if high - low > 1:
            step = power_of_two(max((low + high) // 2, high - 128))
            middle = self.nearest(i, step if a + b > 0 else -step)
            if min(a, b) < middle < max(a, b) or low + 2 > high:
                return middle
            if not isinstance(self.types[i], Format) and low < -FAR:
                return a
        return self.nearest(i, (a + b) / 2)


def _rounds(node: Node) -> bool:
    return isinstance(node.type, Format) and node.op not in (Op.INPUT, Op.CONST, Op.NEG, Op.ABS)
