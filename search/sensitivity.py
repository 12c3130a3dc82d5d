"""First-order estimates on arrays: the error, and what each rounding could add to it.

Everything here is approximate. It tells a search where to look.
"""

from dataclasses import dataclass
from operator import is_

import numpy as np

from fpbound.ir.formats import Format
from fpbound.ir.operations import TABLE, operation
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import BOOL, Function, Goal, Integer, Op, needed
from fpbound.search.frame import Frame
from fpbound.search.machine import Machine
from fpbound.search.reals import DoubleWords
from fpbound.search.scan import error_unit, result_format
from fpbound.search.symmetry import roots
from fpbound.search.words import ZERO, Array, ufp

_ONE = np.ones(1)
Slopes = list[tuple[int, Array]]


@dataclass(frozen=True, slots=True)
class Rounding:
    ulp: Array
    phase: Array  # its error in ulps, from -1/2 to 1/2
    gain: Array  # the goal's error for each ulp of it; 0 unless nearby inputs can steer the phase


@dataclass(frozen=True, slots=True)
class Estimate:
    error: Array  # signed, in the metric; NaN at a point that is inadmissible or in doubt
    size: Array  # the magnitude of the exact result, in the same unit
    slopes: dict[int, Slopes]  # of each value of the code, against its operands
    roundings: dict[int, Rounding]
    fixed: Array  # the part of the error that nearby inputs share: constants, method, absorption
    potential: Array  # the error if every steerable rounding were a tie that went the wrong way
    first_order: Array  # the error as the sum of what each rounding adds


def at(array: Array, column: int) -> float:
    """The entry for one point, of an array that may be the same for all."""
    return float(array[column if len(array) > 1 else 0])


class Estimator:
    def __init__(self, function: Function, goal: Goal, metric: Metric) -> None:
        self.function, self.goal, self.metric = function, goal, metric
        self.reals = DoubleWords()
        self.machine = Machine(function, roots(function, goal), self.reals, track=True)
        nodes = function.nodes
        self.code = [
            i
            for i in needed(nodes, [goal.value])
            if i in self.machine.variable
            and nodes[i].type is not BOOL
            and not isinstance(nodes[i].type, Integer)
        ]
        # For each integer, the floats whose bits it may carry.
        self.origins: dict[int, frozenset[int]] = {}
        for index in self.machine.order:
            node = nodes[index]
            if node.op is Op.TO_BITS:
                self.origins[index] = frozenset(node.args)
            elif isinstance(node.type, Integer):
                self.origins[index] = frozenset().union(
                    *(self.origins.get(a, ()) for a in node.args)
                )

    def __call__(self, points: Array, derivatives: bool = True) -> Estimate:
        frame, goal, shape = self.machine.run(list(points)), self.goal, points.shape[1:]
        conditions = [r.condition for r in self.function.requirements]
        valid = ~frame.doubt(goal.value, goal.spec, *conditions)
        for condition in conditions:
            valid = valid & frame.values[condition]
        spec = frame.pair(goal.spec)
        size = np.abs(spec[0])
        unit = error_unit(size, self.metric, result_format(self.function, goal))
        gap = self.reals.add(frame.pair(goal.value), self.reals.negate(spec))[0]
        error = np.where(gap == 0, 0, gap / unit)
        error = np.broadcast_to(np.where(valid & np.isfinite(error), error, np.nan), shape)
        slopes: dict[int, Slopes] = {}
        roundings: dict[int, Rounding] = {}
        fixed, free, first_order = error, np.zeros(shape), np.zeros(shape)
        adjoints = {goal.value: 1 / unit}
        for index in reversed(self.code) if derivatives else ():
            if (adjoint := adjoints.pop(index, None)) is None:
                continue
            slopes[index] = self._slopes(frame, index)
            for arg, slope in slopes[index]:
                # A branch that is not taken may hold infinities.
                adjoints[arg] = adjoints.get(arg, 0) + np.where(adjoint == 0, 0, adjoint * slope)
            if rounding := self._rounding(frame, index, adjoint):
                roundings[index] = rounding
                fixed = fixed - rounding.gain * rounding.phase
                free += np.abs(rounding.gain)
                first_order += np.where(adjoint == 0, 0, adjoint * frame.errors[index])
        potential = np.abs(fixed) + free / 2
        return Estimate(error, size / unit, slopes, roundings, fixed, potential, first_order)

    def _rounding(self, frame: Frame, index: int, adjoint: Array) -> Rounding | None:
        node = self.function.nodes[index]
        if index not in frame.errors or not isinstance(node.type, Format):
            return None
        error, args = frame.errors[index], [frame.pair(a)[0] for a in node.args]
        ulp = ufp(frame.values[index]) * 2.0 ** (1 - node.type.precision)
        steerable = (np.abs(error) > 0) & (adjoint != 0)
        if node.op in (Op.ADD, Op.SUB, Op.FMA):  # an absorbed term is its own error
            first = args[0] * args[1] if node.op is Op.FMA else args[0]
            smaller = np.minimum(np.abs(first), np.abs(args[-1]))
            steerable = steerable & (np.abs(np.abs(error) - smaller) > smaller * 2.0**-40)
        return Rounding(
            ulp, np.where(steerable, error / ulp, 0), np.where(steerable, adjoint * ulp, 0)
        )

    def _slopes(self, frame: Frame, index: int) -> Slopes:
        node, value = self.function.nodes[index], frame.values[index]
        if node.op is Op.FROM_BITS:
            return self._through_bits(frame, index)
        match node.op, [frame.pair(a)[0] for a in node.args]:
            case Op.CONVERT, _:
                slopes = [_ONE]
            case Op.ABS | Op.COPYSIGN | Op.LDEXP, [a, *_]:  # at a kink, either side will do
                slopes = [np.where(a == 0, 1, value / a)]
            case Op.MIN | Op.MAX, [a, _]:
                slopes = [1.0 * (value == a), 1.0 * (value != a)]
            case Op.SELECT, [condition, _, _]:
                return [(node.args[1], condition), (node.args[2], 1 - condition)]
            case _, args:  # with no derivative, the search does not steer what comes before
                row = operation(node)

                def apply(name: str, *operands: Array | int) -> Array:
                    if TABLE[name] is row and all(map(is_, operands, args)):
                        return value
                    return self.reals.call(TABLE[name], [(x * _ONE, ZERO) for x in operands])[0]

                slopes = [x * _ONE for x in (row and row.partials(apply, *args)) or ()]
        return list(zip(node.args, slopes, strict=False))

    def _through_bits(self, frame: Frame, index: int) -> Slopes:
        """Bit operations that keep a significand whole only change its sign and scale."""
        value, slopes, open_ = frame.values[index], [], np.ones(1, bool)
        significand = np.abs(np.frexp(value)[0])
        for source in sorted(self.origins.get(self.function.nodes[index].args[0], ())):
            origin = frame.values[source]
            same = open_ & (np.abs(np.frexp(origin)[0]) == significand) & (origin != 0)
            slopes.append((source, np.where(same, value / origin, 0)))
            open_ = open_ & ~same
        return slopes
