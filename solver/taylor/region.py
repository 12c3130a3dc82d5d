"""The set of points that satisfy the constraints: a box around it, and contraction of boxes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fpbound.numerics import arrays
from fpbound.numerics.arrays import Array, Mask
from fpbound.numerics.exact import Rational, power_of_two, round_down
from fpbound.numerics.interval import Interval
from fpbound.solver.expressions import ZERO, Expr, Kind, schedule
from fpbound.solver.intervals import operate
from fpbound.solver.taylor.builder import Builder, Rounding
from fpbound.solver.taylor.problem import Constraint

Direction = tuple[tuple[Expr, Rational], ...]  # a sum of atoms whose first coefficient is 1
_EVERYTHING = arrays.between(None, None)
_ROOT_PASSES = 24


class Line(NamedTuple):
    """A node, written as factor * direction + offset."""

    direction: Direction
    factor: Rational
    offset: Interval


def line(graph: Builder, node: Expr) -> Line:
    atoms, constant = graph.forms[node]
    offset, moving = Interval.point(constant), []
    for atom, coefficient in graph.in_order(atoms):
        if atom in graph.known:
            offset += graph.known[atom] * coefficient
        else:
            moving.append((atom, coefficient))
    factor = moving[0][1] if moving else 1
    inverse = factor if factor in (1, -1) else 1 / Fraction(factor)
    return Line(tuple((atom, c * inverse) for atom, c in moving), factor, offset)


class Region:
    """A constraint limits every node that is an affine function of its own node.

    So a + b - c > 1e-12 keeps (a + b + c)/2 - c from zero on boxes of any size.
    """

    def __init__(self, graph: Builder, constraints: Iterable[Constraint]) -> None:
        self.graph = graph
        self.empty = False
        self.coupling: list[Constraint] = []  # those that a box cannot express
        self._lows: dict[Direction, list[Rational]] = defaultdict(list)
        self._highs: dict[Direction, list[Rational]] = defaultdict(list)
        self._constants: dict[Expr, Array] = {}
        self._limits: dict[Expr, Array | None] = {}
        for constraint in constraints:
            self._record(constraint)
        self._leaders = {direction[0][0] for direction in (*self._lows, *self._highs)}
        self.pairs: dict[frozenset[Expr], set[Direction]] = defaultdict(set)  # by their two atoms
        for direction in (*self._lows, *self._highs):
            if len(direction) == 2:
                self.pairs[frozenset(dict(direction))].add(direction)
        self.order = schedule((c.node for c in self.coupling), self.operands)
        self.root: dict[Expr, Array] = {}

    def operands(self, node: Expr) -> tuple[Expr, ...]:
        return () if node in self.graph.known else node.args

    def limit(self, node: Expr) -> Array | None:
        """The range to which the constraints confine a node, if they do."""
        if node not in self._limits:
            self._limits[node] = self._find_limit(node)
        return self._limits[node]

    def enclose_root(self, variables: Sequence[Expr]) -> None:
        """Set `root` to a box around the region. Its ends may be infinite."""
        limits = map(self.limit, variables)
        box = np.array([_EVERYTHING if r is None else r for r in limits]).reshape(-1, 2, 1)
        for _ in range(_ROOT_PASSES):
            before = box.copy()
            self.empty |= bool(self.contract(variables, box).any())
            width, old = box[:, 1] - box[:, 0], before[:, 1] - before[:, 0]
            progress = (width < 0.9 * old).any() or np.isinf(box).sum() < np.isinf(before).sum()
            if self.empty or not progress:
                break
        self.root = dict(zip(variables, box, strict=True))

    def enclose(self, node: Expr) -> Array:
        """The range of a node over the root box."""
        return self._forward(schedule([node], self.operands), self.root)[node]

    def contract(self, variables: Sequence[Expr], boxes: Array) -> Mask:
        """Shrink boxes in place, keeping their feasible points. Returns which have none."""
        empty: Mask = np.logical_or.reduce(boxes[:, 0] > boxes[:, 1], axis=0)
        if not self.coupling:
            return empty
        values = self._forward(self.order, dict(zip(variables, boxes, strict=True)))
        empty |= self.refuted(values)
        for node in reversed(self.order):
            empty |= values[node][0] > values[node][1]
            if node not in self.graph.known:
                for operand, allowed in self._backward(node, values):
                    values[operand] = arrays.meet(values[operand], allowed)
        for row, variable in enumerate(variables):
            if variable in values:
                boxes[row] = values[variable]
        return empty

    def refuted(self, values: Mapping[Expr, Array]) -> Mask:
        """Where a strict constraint fails. The others show as empty limits."""
        result = np.zeros(1, dtype=np.bool_)
        for constraint in self.coupling:
            low, high = values[constraint.node]
            if constraint.relation == "<":
                result = result | (low >= 0)
            elif constraint.relation == "!=":
                result = result | ((low == 0) & (high == 0))
        return result

    def apply(self, node: Expr, values: Mapping[Expr, Array], tight: bool) -> Array:
        """The range of a node, from the ranges of its operands."""
        graph = self.graph
        if node in graph.known:
            if node not in self._constants:
                self._constants[node] = arrays.between(*graph.known[node])
            return self._constants[node]
        if node.kind is Kind.VAR:
            return values[node]
        args = [values[a] for a in node.args]
        if node.kind is Kind.ROUND:
            rounding = graph.roundings[node]
            if rounding.ulps:
                return _slackened(arrays.mul(args[0], _factors(rounding)), rounding)
            return arrays.nearest(args[0], rounding.precision)
        if node.kind is Kind.MUL and node.args[0].kind is Kind.CONST:
            return arrays.scale(args[1], args[0], tight)
        return operate(node, args, tight)

    def _record(self, constraint: Constraint) -> None:
        direction, factor, (low, high) = line(self.graph, constraint.node)
        relation = constraint.relation
        if not direction:
            self.empty |= {
                "<": low >= 0,
                "<=": low > 0,
                "==": low > 0 or high < 0,
                "!=": low == high == 0,
            }[relation]
            return
        variable = direction[0][0]
        simple = len(direction) == 1 and variable.kind is Kind.VAR
        if not simple:
            self.coupling.append(constraint)
        if relation == "!=":
            return
        precision = self.graph.precision.get(variable) if simple else None
        sides = [(factor > 0, -Fraction(low) / factor)]
        if relation == "==":
            sides.append((factor < 0, -Fraction(high) / factor))
        for upper, end in sides:
            if precision:
                sign = 1 if upper else -1
                end = sign * _float_below(sign * end, precision, relation == "<")
            (self._highs if upper else self._lows)[direction].append(end)
        if simple and relation == "<" and not low:
            self.coupling.append(constraint)  # no float is next to zero
        lows, highs = self._lows.get(direction), self._highs.get(direction)
        self.empty |= bool(lows and highs and max(lows) > min(highs))

    def _find_limit(self, node: Expr) -> Array | None:
        if self._leaders.isdisjoint(self.graph.forms[node].atoms):
            return None
        direction, factor, offset = line(self.graph, node)
        low = max(self._lows.get(direction, ()), default=None)
        high = min(self._highs.get(direction, ()), default=None)
        if low is None and high is None:
            return None
        if factor < 0:
            low, high = high, low
        return arrays.between(
            None if low is None else low * factor + offset[0],
            None if high is None else high * factor + offset[1],
        )

    def _forward(self, order: Iterable[Expr], box: Mapping[Expr, Array]) -> dict[Expr, Array]:
        values: dict[Expr, Array] = {}
        for node in order:
            value = box[node] if node in box else self.apply(node, values, tight=True)
            limit = self.limit(node)
            values[node] = value if limit is None else arrays.meet(value, limit)
        return values

    def _backward(self, node: Expr, values: Mapping[Expr, Array]) -> list[tuple[Expr, Array]]:
        """Ranges that the operands must lie in, for the node to lie in its own."""
        kind, args = node.kind, node.args
        if not args:
            return []
        (i, j), result = (args[0], args[-1]), values[node]
        a, b = values[i], values[j]
        match kind:
            case Kind.ADD:
                return [(i, arrays.sub(result, b, True)), (j, arrays.sub(result, a, True))]
            case Kind.SUB:
                return [(i, arrays.add(result, b, True)), (j, arrays.sub(a, result, True))]
            case Kind.MUL if i.kind is Kind.CONST and i is not ZERO:
                return [(j, arrays.div(result, a, True))]
            case Kind.MUL if i is j:
                return [(i, _signed(arrays.sqrt(result, True), a))]
            case Kind.MUL:
                return [(i, _other_factor(result, b)), (j, _other_factor(result, a))]
            case Kind.DIV:
                return [(i, arrays.mul(result, b, True)), (j, _other_factor(a, result))]
            case Kind.SQRT:
                return [(i, arrays.square(result, True))]
            case Kind.ABS:
                return [(i, _signed(result, a))]
            case Kind.UFP:
                return [(i, _signed(result * [[1.0], [2.0]], a))]
            case Kind.ROUND:
                rounding = self.graph.roundings[node]
                if rounding.ulps:
                    return [(i, _other_factor(_slackened(result, rounding), _factors(rounding)))]
                u = power_of_two(-rounding.precision)
                return [(i, arrays.mul(result, arrays.between(1 - u, 1 + u)))]
        return []


def _factors(rounding: Rounding) -> Array:
    """A library's result is the true one times one of these, give or take `_slackened`."""
    return arrays.between(1 - rounding.unit, 1 + rounding.unit)


def _slackened(a: Array, rounding: Rounding) -> Array:
    slack = (rounding.ulps or 0) * rounding.least_ulp
    return arrays.add(a, arrays.between(-slack, slack)) if slack else a


def _float_below(x: Fraction, precision: int, strictly: bool) -> Fraction:
    """The greatest float that is at most x, or less than x. For zero it is zero."""
    result = round_down(x, precision)
    step = abs(x) * power_of_two(-precision - 1)  # less than the distance to the next float
    return round_down(x - step, precision) if strictly and result == x else result


def _other_factor(product: Array, factor: Array) -> Array:
    free = (arrays.mignitude(product) == 0) & (arrays.mignitude(factor) == 0)
    return np.where(free, _EVERYTHING, arrays.div(product, factor, True))


def _signed(size: Array, current: Array) -> Array:
    """The hull of the points of `current` whose absolute value lies in `size`."""
    low = np.where(current[0] > -size[0], size[0], -size[1])
    return arrays.pair(low, np.where(current[1] < size[0], -size[0], size[1]))
