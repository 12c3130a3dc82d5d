"""The set of points that satisfy the constraints: a box around it, and contraction of boxes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fpbound.numerics import arrays as intervals
from fpbound.numerics.arrays import Array, Mask
from fpbound.solver.taylor import constants
from fpbound.solver.taylor.constants import Enclosure, Rational
from fpbound.solver.taylor.graph import Graph, Kind, schedule
from fpbound.solver.taylor.problem import Constraint

Direction = tuple[tuple[int, Rational], ...]  # a sum of atoms whose first coefficient is 1
_EVERYTHING = intervals.between(None, None)
_ROOT_PASSES = 24


class Line(NamedTuple):
    """A node, written as factor * direction + offset."""

    direction: Direction
    factor: Rational
    offset: Enclosure


def line(graph: Graph, node: int) -> Line:
    atoms, constant = graph.forms[node]
    low = high = constant
    moving = []
    for atom, coefficient in sorted(atoms.items()):
        if atom in graph.known:
            ends = constants.mul(graph.known[atom], (coefficient, coefficient))
            low, high = low + ends[0], high + ends[1]
        else:
            moving.append((atom, coefficient))
    factor = moving[0][1] if moving else 1
    inverse = factor if factor in (1, -1) else 1 / Fraction(factor)
    return Line(tuple((atom, c * inverse) for atom, c in moving), factor, (low, high))


class Region:
    """A constraint limits every node that is an affine function of its own node.

    So a + b - c > 1e-12 keeps (a + b + c)/2 - c from zero on boxes of any size.
    """

    def __init__(self, graph: Graph, constraints: Iterable[Constraint]) -> None:
        self.graph = graph
        self.empty = False
        self.coupling: list[Constraint] = []  # those that a box cannot express
        self._lows: dict[Direction, list[Rational]] = defaultdict(list)
        self._highs: dict[Direction, list[Rational]] = defaultdict(list)
        self._constants: dict[object, Array] = {}
        self._limits: dict[int, Array | None] = {}
        for constraint in constraints:
            self._record(constraint)
        self._leaders = {direction[0][0] for direction in (*self._lows, *self._highs)}
        self.pairs: dict[frozenset[int], set[Direction]] = defaultdict(set)  # by their two atoms
        for direction in (*self._lows, *self._highs):
            if len(direction) == 2:
                self.pairs[frozenset(dict(direction))].add(direction)
        self.order = schedule((c.node for c in self.coupling), self.operands)
        self.root: dict[int, Array] = {}

    def operands(self, node: int) -> tuple[int, ...]:
        return () if node in self.graph.known else self.graph.terms[node].args

    def limit(self, node: int) -> Array | None:
        """The range to which the constraints confine a node, if they do."""
        if node not in self._limits:
            self._limits[node] = self._find_limit(node)
        return self._limits[node]

    def enclose_root(self, variables: Sequence[int]) -> None:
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

    def enclose(self, node: int) -> Array:
        """The range of a node over the root box."""
        return self._forward(schedule([node], self.operands), self.root)[node]

    def contract(self, variables: Sequence[int], boxes: Array) -> Mask:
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
                    values[operand] = intervals.meet(values[operand], allowed)
        for row, variable in enumerate(variables):
            if variable in values:
                boxes[row] = values[variable]
        return empty

    def refuted(self, values: Mapping[int, Array]) -> Mask:
        """Where a strict constraint fails. The others show as empty limits."""
        result = np.zeros(1, dtype=np.bool_)
        for constraint in self.coupling:
            low, high = values[constraint.node]
            if constraint.relation == "<":
                result = result | (low >= 0)
            elif constraint.relation == "!=":
                result = result | ((low == 0) & (high == 0))
        return result

    def apply(self, node: int, values: Mapping[int, Array], tight: bool) -> Array:
        """The range of a node, from the ranges of its operands."""
        graph = self.graph
        if node in graph.known:
            if node not in self._constants:
                self._constants[node] = intervals.between(*graph.known[node])
            return self._constants[node]
        kind, args, _ = graph.terms[node]
        if kind is Kind.VARIABLE:
            return values[node]
        a, b = values[args[0]], values[args[-1]]
        if kind is Kind.MUL:
            return intervals.mul(a, b, tight)
        if kind is Kind.ADD:
            return intervals.add(a, b, tight)
        if kind is Kind.SUB:
            return intervals.sub(a, b, tight)
        if kind is Kind.ROUND:
            return intervals.nearest(a, graph.roundings[node].precision)
        if kind is Kind.SCALE:
            return intervals.scale(a, self.factor(node), tight)
        if kind is Kind.DIV:
            return intervals.div(a, b, tight)
        if kind is Kind.SQUARE:
            return intervals.square(a, tight)
        if kind is Kind.SQRT:
            return intervals.sqrt(a, tight)
        return intervals.absolute(a) if kind is Kind.ABS else intervals.ufp(a)

    def factor(self, node: int) -> Array:
        """The factor of a SCALE."""
        key = ("factor", node)
        if key not in self._constants:
            value = self.graph.terms[node].value
            self._constants[key] = intervals.between(value, value)
        return self._constants[key]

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
        simple = len(direction) == 1 and self.graph.terms[variable].kind is Kind.VARIABLE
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

    def _find_limit(self, node: int) -> Array | None:
        if self._leaders.isdisjoint(self.graph.forms[node].atoms):
            return None
        direction, factor, offset = line(self.graph, node)
        low = max(self._lows.get(direction, ()), default=None)
        high = min(self._highs.get(direction, ()), default=None)
        if low is None and high is None:
            return None
        if factor < 0:
            low, high = high, low
        return intervals.between(
            None if low is None else low * factor + offset[0],
            None if high is None else high * factor + offset[1],
        )

    def _forward(self, order: Iterable[int], box: Mapping[int, Array]) -> dict[int, Array]:
        values: dict[int, Array] = {}
        for node in order:
            value = box[node] if node in box else self.apply(node, values, tight=True)
            limit = self.limit(node)
            values[node] = value if limit is None else intervals.meet(value, limit)
        return values

    def _backward(self, node: int, values: Mapping[int, Array]) -> list[tuple[int, Array]]:
        """Ranges that the operands must lie in, for the node to lie in its own."""
        kind, args, _ = self.graph.terms[node]
        if not args:
            return []
        (i, j), result = (args[0], args[-1]), values[node]
        a, b = values[i], values[j]
        match kind:
            case Kind.ADD:
                return [(i, intervals.sub(result, b, True)), (j, intervals.sub(result, a, True))]
            case Kind.SUB:
                return [(i, intervals.add(result, b, True)), (j, intervals.sub(a, result, True))]
            case Kind.SCALE:
                return [(i, intervals.div(result, self.factor(node), True))]
            case Kind.MUL:
                return [(i, _other_factor(result, b)), (j, _other_factor(result, a))]
            case Kind.DIV:
                return [(i, intervals.mul(result, b, True)), (j, _other_factor(a, result))]
            case Kind.SQUARE:
                return [(i, _signed(intervals.sqrt(result, True), a))]
            case Kind.SQRT:
                return [(i, intervals.square(result, True))]
            case Kind.ABS:
                return [(i, _signed(result, a))]
            case Kind.UFP:
                return [(i, _signed(result * [[1.0], [2.0]], a))]
        u = Fraction(1, 1 << self.graph.roundings[node].precision)
        return [(i, intervals.mul(result, intervals.between(1 - u, 1 + u)))]


def _float_below(x: Fraction, precision: int, strictly: bool) -> Fraction:
    """The greatest float that is at most x, or less than x. For zero it is zero."""
    if not x:
        return x
    exponent = x.numerator.bit_length() - x.denominator.bit_length()
    power = Fraction(2) ** exponent
    if abs(x) < power or (strictly and x == power):
        power /= 2
    ulp = power / (1 << (precision - 1))
    result = x // ulp * ulp
    return result - ulp if strictly and result == x else result


def _other_factor(product: Array, factor: Array) -> Array:
    free = (intervals.mignitude(product) == 0) & (intervals.mignitude(factor) == 0)
    return np.where(free, _EVERYTHING, intervals.div(product, factor, True))


def _signed(size: Array, current: Array) -> Array:
    """The hull of the points of `current` whose absolute value lies in `size`."""
    low = np.where(current[0] > -size[0], size[0], -size[1])
    return intervals.pair(low, np.where(current[1] < size[0], -size[0], size[1]))
