"""Compares values by their sizes on a chart."""

import math
from fractions import Fraction

from fpbound.backend.charts import Chart
from fpbound.backend.lowering import Lowering
from fpbound.ir.formats import Format
from fpbound.ir.values import Atom, Value
from fpbound.numerics.interval import Interval
from fpbound.solver.limits import Deadline
from fpbound.solver.samples import Samples
from fpbound.solver.signs import is_nonnegative


def _on_grid(r: Interval, bits: int) -> Interval:
    """Outward to floats. They are floats at every higher precision too, and RN is monotonic."""
    grid = Format("", bits)

    def down(x: Fraction) -> Fraction:
        return math.floor(x / grid.ulp(x)) * grid.ulp(x) if x else x

    return Interval(down(r.lo), -down(-r.hi))


class Ranges:
    def __init__(self, lowering: Lowering, deadline: Deadline) -> None:
        self.lowering = lowering
        self.deadline = deadline
        self.move_to(lowering.chart)

    def move_to(self, chart: Chart) -> None:
        self.lowering.move_to(chart)
        self.samples = Samples(self.lowering.box)
        self._without_errors = Samples(self.lowering.box, zero=self.lowering.error_names.values())
        self._atoms: dict[Atom, Interval | None] = {}

    def _atom(self, atom: Atom) -> Interval | None:
        if atom not in self._atoms:
            found = self._direct(Value.of(atom))
            inner = self.interval(atom.operands[0]) if atom.kind in ("rounded", "root") else None
            if inner:
                inner = _on_grid(inner, atom.bits) if atom.bits else inner.sqrt()
            self._atoms[atom] = _meet(found, inner)
        return self._atoms[atom]

    def _direct(self, value: Value) -> Interval | None:
        whole = self.lowering.whole(self.lowering.peek(value))
        return self.lowering.range(whole) if whole else None

    def interval(self, value: Value) -> Interval | None:
        """None for a value that scales with the inputs."""
        direct = self._direct(value)
        total = Interval.point(0)
        for monomial, c in value.terms.items() if direct else ():
            term = Interval.point(c)
            for atom, n in monomial:
                found = self._atom(atom)
                if found is None or (n < 0 and found.has_zero):
                    return direct
                for _ in range(abs(n)):
                    factor = found if n % 2 else abs(found)
                    term = term * factor if n > 0 else term / factor
            total += term
        return direct and _meet(direct, total)

    def le(self, a: Value, b: Value) -> bool:
        difference = self.lowering.peek(b, -a)
        if difference is None:
            return False
        x = difference.sign_only
        if self._without_errors.negative(x).any():
            return False
        # The model allows an error that takes a value past a float, where the real one cannot go.
        if self.lowering.whole(difference):
            left, right = self.interval(a), self.interval(b)
            if left and right and left.hi <= right.lo:
                return True
        if self.samples.negative(x).any():
            return False
        found = self.lowering.range(x)
        if found and (found.lo >= 0 or found.hi < 0):
            return found.lo >= 0
        return not self.deadline.passed() and is_nonnegative(x, self.lowering.box)


def _meet(a: Interval | None, b: Interval | None) -> Interval | None:
    return a & b if a and b else a or b
