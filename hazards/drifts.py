"""Drifts: bounds on how far earlier underflows have moved a value. Sizes are logarithms."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import NamedTuple

from fpbound.hazards import calls, logs
from fpbound.hazards.cells import NEGATIVE, POSITIVE, ZERO
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan, Step, holds
from fpbound.hazards.sizes import Size
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Op


class Drift(NamedTuple):
    size: float
    sources: int  # a bit for each node whose underflow contributes


STEADY = Drift(-INF, 0)


class Drifts(dict[int, Drift]):
    """The drift of each value that has one."""

    def __init__(self, sizes: Mapping[int, Size]) -> None:
        self.sizes = sizes

    def total(self, a: int, b: int) -> Drift:
        first, second = self.get(a, STEADY), self.get(b, STEADY)
        return Drift(logs.add_up(first.size, second.size), first.sources | second.sources)

    def of_product(self, a: int, b: int) -> float:
        da, db = self.get(a, STEADY).size, self.get(b, STEADY).size
        if INF in (da, db):
            return INF
        first = logs.times(da, logs.add_up(self.sizes[b].hi, db))
        return logs.add_up(first, logs.times(db, self.sizes[a].hi))

    def propagate(self, step: Step, size: Size) -> Drift:
        """How far the drifts of its operands can move an exact result."""
        args = step.node.args
        drifts = [self.get(arg, STEADY) for arg in args]
        sources = reduce(or_, (drift.sources for drift in drifts))
        a, da = self.sizes[args[0]], drifts[0].size
        match step.node.op:
            case Op.ADD | Op.SUB:
                drift = logs.add_up(da, drifts[1].size)
            case Op.MUL:
                drift = self.of_product(*args)
            case Op.FMA:
                drift = logs.add_up(self.of_product(*args[:2]), drifts[2].size)
            case Op.DIV:
                b, db = self.sizes[args[1]], drifts[1].size
                least = b.lo if db == -INF else logs.subtract_down(b.lo, db)
                if least == -INF or (db > -INF and b.signs & ZERO):
                    drift = INF
                else:
                    drift = logs.add_up(da, logs.times(db, size.hi)) - least
            case Op.SQRT if a.signs == POSITIVE and a.lo > da:
                drift = da - logs.down(a.lo / 2)
            case Op.SQRT:
                drift = INF if a.signs & NEGATIVE else logs.up(da / 2)
            case Op.NEG | Op.ABS | Op.CONVERT:
                drift = da
            case Op.UFP | Op.TRUNCATE | Op.ANY:  # a step function can jump by all of its value
                reach = max(self.sizes[arg].hi for arg in args)
                drift = logs.add_up(reach + 1, max(d.size for d in drifts))
            case Op.CALL if len(args) == 1:
                drift = logs.times(da, calls.slope(step.node, a, da))
            case _:
                drift = INF
        return STEADY if drift == -INF else Drift(max(drift, -logs.LIMIT), sources)

    def rounded(self, plan: Plan, step: Step, format: Format, size: Size, drift: float) -> float:
        """The drift after a rounding, whose real error may lie outside the proof's model of it."""
        error = size.hi - format.precision + calls.excess(step.node)
        if step.shared:
            return logs.add_up(drift, error + 1)
        if step.terms and all(holds(format, plan.nodes[i].type) for _, i in step.terms):
            error = min(error, *(self.sizes[i].hi for _, i in step.terms))
        void = logs.add_up(drift, error)  # no model forbids an error of zero
        if step.fragile:
            return void
        finest = plan.reliance.finest
        if finest is None or drift < logs.enclose(finest.get(step.index, Fraction(0)))[0] - 1:
            return drift
        if step.node.op in (Op.ADD, Op.SUB, Op.FMA):
            return min(void, drift + 2)
        stays = not size.signs & ZERO and drift < size.lo - format.precision - 2
        return drift if stays else min(void, drift + 1 + calls.excess(step.node))
