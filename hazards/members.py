"""Inputs of a domain: one that shows it is not empty, and a proven box around that one."""

from collections.abc import Sequence
from fractions import Fraction

from fpbound.hazards import logs
from fpbound.hazards.cells import NEGATIVE, NONZERO, POSITIVE, ZERO, Cell
from fpbound.hazards.cover import Root
from fpbound.hazards.domain import Domain
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan
from fpbound.hazards.splitting import Budget
from fpbound.hazards.sweep import Question
from fpbound.hazards.trials import Point, Trials
from fpbound.ir.errors import Unsupported

_SAMPLES = 96
_CONVINCING = 16  # samples that meet the requirements, all of them outside the domain
_RADII = (256, 64, 16, 4, 1, 1 / 4)  # in binades


def find_member(
    trials: Trials, domain: Domain, cells: Sequence[Root], budget: Budget
) -> tuple[Point | None, bool]:
    """An input of the domain, or else whether the search was thorough."""
    outside = 0
    for n in range(_SAMPLES):
        if budget.spent:
            break
        budget.work -= len(trials.function.nodes)
        point = trials.sample(trials.random.choice(cells)[1], (1, 8, INF)[n % 3])
        if trials.allows(point):
            try:
                if (outcome := trials.measure(point)) and domain.contains(point, outcome):
                    return point, True
            except Unsupported:
                continue
            outside += outcome is not None
    return None, outside >= _CONVINCING


def box_around(
    point: Point, plans: Sequence[Plan], question: Question, budget: Budget
) -> Cell | None:
    """The largest of a few cells around the point in which every path is proven."""
    whole, sizes = plans[0].whole, [logs.enclose(x or Fraction(1))[0] for x in point]
    signs = [POSITIVE if x > 0 else NEGATIVE if x < 0 else ZERO for x in point]
    for radius in _RADII:
        for either in (NONZERO, 0):
            cell = Cell([s if s == ZERO else s | either for s in signs], whole.lo, whole.hi)
            for i, size in enumerate(sizes):
                cell.clip(i, size - radius, size + radius)
            if all(not budget.spent and budget.sweep(p, cell, question).proven for p in plans):
                return cell
    return None
