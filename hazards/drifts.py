"""Drifts: bounds on how far earlier underflows have moved a value. Sizes are logarithms."""

from collections.abc import Mapping
from typing import NamedTuple

from fpbound.hazards import logs
from fpbound.hazards.cells import NEGATIVE, POSITIVE, ZERO
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Step
from fpbound.hazards.sizes import Size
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
        sources = drifts[0].sources | drifts[-1].sources | drifts[len(args) // 2].sources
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
            case _:  # a step function can jump by all of its value
                reach = max(self.sizes[arg].hi for arg in args)
                drift = logs.add_up(reach + 1, max(d.size for d in drifts))
        return STEADY if drift == -INF else Drift(max(drift, -logs.LIMIT), sources)
