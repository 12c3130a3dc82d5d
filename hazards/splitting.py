"""Branching: how a cell that one sweep cannot settle is divided, and how much work is allowed."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from fpbound.hazards import cells
from fpbound.hazards.cells import RESOLUTION, Cell
from fpbound.hazards.plan import Plan
from fpbound.hazards.sweep import Answer, Question, sweep


@dataclass(slots=True)
class Budget:
    """Work is counted in operations swept, so that results do not depend on the machine."""

    work: int
    deadline: float

    @property
    def spent(self) -> bool:
        return self.work <= 0 or time.monotonic() >= self.deadline

    def sweep(self, plan: Plan, cell: Cell, question: Question) -> Answer:
        answer = sweep(plan, cell, question)
        self.work -= answer.work
        return answer


def roots(answers: Iterable[tuple[Plan, Answer]]) -> Iterator[tuple[Plan, Cell]]:
    """The cells to start from, given the sweep of each path over all its inputs."""
    for plan, answer in answers:
        if cells.can_relate(plan.whole):
            yield from ((plan, cell) for cell in cells.related(answer.cell, plan.signed))
        else:
            yield plan, answer.cell


def split(plan: Plan, cell: Cell, question: Question, budget: Budget) -> list[Cell]:
    """Parts that cover the cell; none when it is too small to divide."""
    if not cell.gap:
        return _split_box(plan, cell)
    if not cell.order:
        return []
    ratios = ((cell.ratio_ends(i, j), i, j) for i, j in pairwise(cell.order))
    ratio, i, j = max(((hi - lo, i, j) for (lo, hi), i, j in ratios), default=(0.0, 0, 0))
    largest = cell.order[0]
    scale = cell.width(largest)
    if max(ratio, scale) <= RESOLUTION:
        return []
    if min(ratio, scale) > RESOLUTION:
        # Trouble that stays at one fixed scale comes from the ratios. Unless it also stays at a
        # single point, it is the same at every scale, and cutting the scale would only repeat it.
        level, middle = cell.copy(), cell.middle(largest)
        level.clip(largest, middle, middle)
        by_ratio = not budget.sweep(plan, level, question).proven
        if by_ratio and scale > ratio:
            by_ratio = budget.sweep(plan, _centre(level), question).proven
    else:
        by_ratio = ratio > scale
    return cell.split_ratio(i, j) if by_ratio else cell.split_magnitude(largest)


def _centre(cell: Cell) -> Cell:
    cell = cell.copy()
    for i in cell.order:
        middle = cell.middle(i)
        cell.clip(i, middle, middle)
    return cell


def _split_box(plan: Plan, cell: Cell) -> list[Cell]:
    used = [i for i, index in enumerate(plan.path.inputs) if index in plan.computed]
    for i in used:
        if cell.signs[i].bit_count() > 1:
            return cell.split_sign(i)
    widest = max(used, key=cell.width, default=None)
    if widest is None or cell.width(widest) <= RESOLUTION:
        return []
    return cell.split_magnitude(widest)
