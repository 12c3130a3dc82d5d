"""One forward pass over a batch of boxes: ranges, each rounding's error, and running errors.

Running errors ignore cancellation between roundings, which the adjoints see. But they stay finite
at roots and quotients of zero, where a value is carried as its twin times (1 + relative error).
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import numpy as np

from fpbound.numerics import arrays
from fpbound.numerics.arrays import TINY, Array, Mask, inflate
from fpbound.numerics.exact import Rational, float_above, last_bit
from fpbound.solver.expressions import Expr, Kind
from fpbound.solver.taylor.plan import Plan

_ZERO = np.zeros(1)


class Sweep:
    """Every figure holds at all feasible points of its box. NaN stands for unknown."""

    def __init__(self, plan: Plan, box: Mapping[Expr, Array], count: int) -> None:
        self.plan = plan
        self.graph = plan.problem.graph
        self.values: dict[Expr, Array] = dict(box)
        self.own: dict[Expr, Array] = {}  # the error of each rounding by itself
        self.absolute: dict[Expr, Array] = {}  # |node - twin|
        self.relative: dict[Expr, Array] = {}  # |node/twin - 1|
        self.infeasible: Mask = np.zeros(count, dtype=np.bool_)
        self.invalid: Mask = np.zeros(count, dtype=np.bool_)  # the root of a negative number
        self.no_twin: Mask = np.zeros(count, dtype=np.bool_)  # the twins may be undefined
        self.found_exact: Mask = np.zeros(count, dtype=np.bool_)
        self._last_bit: dict[Expr, Array] = {}
        self._implied: dict[Expr, Array] = {}
        self._most: dict[Expr, Array] = {}
        self._least: dict[Expr, Array] = {}
        for node in plan.order:
            self._visit(node)
        self.infeasible |= plan.region.refuted(self.values)

    def most(self, node: Expr) -> Array:
        if node not in self._most:
            self._most[node] = arrays.magnitude(self.values[node])
        return self._most[node]

    def least(self, node: Expr) -> Array:
        if node not in self._least:
            self._least[node] = arrays.mignitude(self.values[node])
        return self._least[node]

    def half_ulps(self) -> dict[Expr, Fraction]:
        """On the first box: the errors that are bounded by the binade and by nothing else."""
        found = {}
        for node, own in self.own.items() if self.plan.problem.binades else ():
            rounding = self.graph.roundings[node]
            plain = rounding.ulps is rounding.absolute is rounding.relative is None
            half = arrays.power_below(self.most(node.args[0])[:1])[0] * 2.0**-rounding.precision
            if plain and node not in self.graph.known and half <= own[0] < np.inf:
                found[node] = Fraction(own[0])
        return found

    def _visit(self, node: Expr) -> None:
        plan, values = self.plan, self.values
        values[node] = plan.region.apply(node, values, node in plan.computed)
        if node.kind is Kind.SQRT and node not in self.graph.known:
            self._check_root(node)
        elif node in plan.doubtful and node.kind is Kind.CALL:
            self.no_twin |= np.isnan(values[node]).any(axis=0)
        for part, rest, size in plan.caps.get(node, ()):
            holds = arrays.same_sign(values[part], values[rest])
            values[node] = np.where(holds, arrays.meet(values[node], size), values[node])
        if node in plan.form.ideals:
            self._propagate(node)
        if node in plan.limits:
            self._confine(node, plan.limits[node])
        if node in self._implied:
            self._confine(node, self._implied[node])
        if node in plan.last_bits:
            self._last_bit[node] = self._find_last_bit(node)
        for target, factor, offset in plan.links.get(node, ()):
            twin = arrays.widen(values[node], self.absolute[node])
            implied = arrays.add(arrays.mul(twin, factor), offset)
            if target in values:
                self._confine(target, implied)
            else:
                self._implied[target] = arrays.meet(self._implied.get(target, implied), implied)

    def _confine(self, node: Expr, limit: Array) -> None:
        value = self.values[node] = arrays.meet(self.values[node], limit)
        self.infeasible |= value[0] > value[1]
        self._most.pop(node, None)
        self._least.pop(node, None)

    def _check_root(self, node: Expr) -> None:
        low, high = self.values[node.args[0]]
        if node in self.plan.computed:
            self.invalid |= high < 0
        elif node in self.plan.doubtful:
            self.no_twin |= ~(low >= 0)

    def _propagate(self, node: Expr) -> None:
        plan, twin = self.plan, self.plan.form.ideals[node]
        if node in self.graph.roundings:
            self.own[node] = self._rounding_error(node)
        error = self._absolute_error(node)
        if plan.track_relative:
            ratio = np.fmin(inflate(self._relative_error(node)), inflate(error / self.least(twin)))
            error = np.fmin(error, inflate(ratio * self.most(twin)))
            self.relative[node] = np.where(self.no_twin, np.nan, ratio) if plan.doubtful else ratio
        if plan.doubtful:
            error = np.where(self.no_twin, np.nan, error)
        self.absolute[node] = error
        if node in plan.anchored:
            self._confine(node, arrays.widen(self.values[twin], error))

    def _absolute_error(self, node: Expr) -> Array:
        kind, args = node.kind, node.args
        ideals = self.plan.form.ideals
        a, b = args[0], args[-1]
        left, right = self.absolute.get(a, _ZERO), self.absolute.get(b, _ZERO)
        match kind:
            case Kind.ROUND:
                return inflate(left + self.own[node])
            case Kind.ADD | Kind.SUB:
                return inflate(left + right)
            case Kind.MUL:
                return self._weighted([(a, ideals.get(b, b)), (b, a)])
            case Kind.DIV:
                return inflate((left + right * self.most(ideals[node]) + TINY) / self.least(b))
            case Kind.SQRT:
                slope = left / (self.least(node) + self.least(ideals[node]))
                return inflate(np.fmin(slope, np.sqrt(left)))
        return self._weighted(self.plan.form.calls[node].slopes)

    def _weighted(self, slopes: list[tuple[Expr, Expr]]) -> Array:
        terms = [self.absolute[x] * self.most(slope) for x, slope in slopes if x in self.absolute]
        return inflate(reduce(np.add, terms))

    def _relative_error(self, node: Expr) -> Array:
        kind, args = node.kind, node.args
        left, right = self.relative.get(args[0], _ZERO), self.relative.get(args[-1], _ZERO)
        result: Array
        match kind:
            case Kind.ROUND:
                own = self.own[node]
                ratio = np.where(own == 0, 0.0, own / self.least(args[0]))
                result = left + np.fmin(ratio, self._unit(node)) * (1 + left)
            case Kind.ADD | Kind.SUB:
                a, b, total = self.plan.parts[node]
                other = self.values[b] if kind is Kind.ADD else arrays.neg(self.values[b])
                mean = (left * self.most(a) + right * self.most(b) + TINY) / self.least(total)
                convex = arrays.same_sign(self.values[a], other)
                result = np.where(convex, np.fmin(np.maximum(left, right), mean), mean)
            case Kind.MUL:
                result = left + right + left * right
            case Kind.DIV:
                result = (left + right) / np.maximum(1 - right, 0.0)
            case Kind.SQRT:
                result = left / (1 + np.sqrt(np.maximum(1 - left, 0.0)))
            case Kind.CALL if slope := self.plan.form.calls[node].from_zero:
                result = left * (self.most(slope) / self.least(slope))
            case _:
                result = np.full(1, np.nan)
        return result

    def _unit(self, node: Expr) -> float:
        """The bound on the relative error of one rounding. A subnormal result has none."""
        rounding = self.graph.roundings[node]
        unit = rounding.unit if rounding.relative is None else min(rounding.unit, rounding.relative)
        return np.inf if rounding.least_ulp else float_above(unit)

    def _rounding_error(self, node: Expr) -> Array:
        graph, plan = self.graph, self.plan
        rounding, (operand,) = graph.roundings[node], node.args
        if node in graph.known:
            (low, high), exact = graph.known[node], graph.known[operand]
            return np.array([float_above(max(high - exact[0], exact[1] - low))])
        size, u = self.most(operand), 2.0**-rounding.precision
        if rounding.ulps:
            # Short of correct rounding, a power of two may be off by an ulp of the binade it opens.
            keeps = rounding.keeps_powers or 2 * rounding.ulps <= 1
            first = arrays.power_below if keeps else arrays.power_at_most
            error = first(np.maximum(size, TINY)) if plan.problem.binades else size
            error = error * float_above(rounding.unit)
            error = inflate(np.maximum(error, float_above(rounding.ulps * rounding.least_ulp)))
        elif plan.problem.binades:
            error = np.maximum(arrays.power_below(size) * u, TINY)
        else:
            error = np.full(1, np.inf)
        if rounding.relative is not None or not plan.problem.binades:
            error = np.fmin(error, inflate(size * self._unit(node)))
        if rounding.absolute is not None:
            error = np.fmin(error, float_above(rounding.absolute))
        if rounding.addends:
            # A term that is a float is a candidate for the result, and the nearest is no further.
            for term, other in rounding.addends, rounding.addends[::-1]:
                if graph.precision.get(term, rounding.precision + 1) <= rounding.precision:
                    error = np.fmin(error, self.most(other))
            if plan.problem.last_bits:
                exact_sum = size <= np.minimum(self._last_bit[operand] / u, 2.0**1023)
                self.found_exact |= exact_sum
                error = np.where(exact_sum, 0.0, error)
        return error

    def _find_last_bit(self, node: Expr) -> Array:
        """A power of two of which the node is a multiple, or 0. Underflow only lowers it to 0."""
        graph = self.graph
        kind, args = node.kind, node.args
        if node in graph.known:
            low, high = graph.known[node]
            return _bit_of(low) if low == high else _ZERO
        result = _ZERO
        if args and all(arg in self._last_bit for arg in args):
            a, b = self._last_bit[args[0]], self._last_bit[args[-1]]
            match kind:
                case Kind.ADD | Kind.SUB:
                    result = np.minimum(a, b)
                case Kind.MUL:
                    result = np.minimum(a * b, 2.0**1023)
                case Kind.ROUND | Kind.ABS if not (node.attribute and node.attribute.ulps):
                    result = a
        if node in graph.precision:
            first = np.minimum(arrays.power_at_most(self.least(node)), 2.0**1023)
            result = np.maximum(result, first * 2.0 ** (1 - graph.precision[node]))
        return result


def _bit_of(x: Rational) -> Array:
    return np.minimum(arrays.between(last_bit(x), None)[:1, 0], 2.0**1023)
