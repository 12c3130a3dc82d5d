"""Narrows the sizes of values, and the cell itself, by the conditions of a path."""

from fpbound.hazards import sizes
from fpbound.hazards.cells import ANY_SIGN, NEGATIVE, NONZERO, POSITIVE, ZERO, Cell
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan
from fpbound.hazards.sizes import Size
from fpbound.ir.path import Condition
from fpbound.ir.ssa import Op


class Empty(Exception):
    """No input of the cell gets this far."""


class Narrowing:
    def __init__(self, plan: Plan, cell: Cell, known: dict[int, Size]) -> None:
        self.plan, self.cell, self.sizes = plan, cell, known
        self.inputs = True  # whether the cell may be narrowed, or only the sizes
        # A size has one range for both signs, so -1 <= x tells nothing until x <= 2 follows.
        self._caps: dict[tuple[int, int], float] = {}

    def assume(self, condition: Condition) -> None:
        left, right = condition.left, condition.right
        if condition.relation == "!=":
            for side, other in (left, right), (right, left):
                if self.sizes[other].signs == ZERO:
                    self.restrict(side, NONZERO, -INF, INF)
            return
        strict = condition.relation == "<"
        for low, high in [(left, right), (right, left)][: 1 + (condition.relation == "==")]:
            self._order(low, high, strict, POSITIVE)
            self._order(high, low, strict, NEGATIVE)

    def _order(self, near: int, far: int, strict: bool, side: int) -> None:
        """`far` is at least as far as `near` in the direction of the sign `side`."""
        a, b = self.sizes[near], self.sizes[far]
        back = NONZERO ^ side
        if b.signs & side:
            self._caps[near, side] = cap = min(self._caps.get((near, side), INF), b.hi)
            other = self._caps.get((near, back), INF) if a.signs & back else -INF
            self.restrict(near, ANY_SIGN if cap >= a.lo else ANY_SIGN ^ side, -INF, max(cap, other))
        else:
            signs = back if strict or not b.signs & ZERO else back | ZERO
            self.restrict(near, signs, -INF, self._caps.get((near, back), INF))
        if a.signs == side:
            self.restrict(far, side, a.lo, self._caps.get((far, side), INF))
            if a.scaled and b.scaled and self.inputs and self.cell.gap:
                ratio = sizes.quotient(a.scaled[0], b.scaled[0])
                if not self.cell.constrain(ratio, b.scaled[2] - a.scaled[1]):
                    raise Empty
        elif not a.signs & back:
            signs = side if strict else side | ZERO
            self.restrict(far, signs, -INF, self._caps.get((far, side), INF))

    def restrict(self, index: int, signs: int, lo: float, hi: float) -> None:
        """The value has one of these signs, and unless it is zero, a magnitude in 2^[lo, hi]."""
        old = self.sizes[index]
        if not old.signs & ~signs and (old.signs == ZERO or (lo <= old.lo and old.hi <= hi)):
            return
        size = self.sizes[index] = old.within(signs, lo, hi)
        if not size.signs:
            raise Empty
        node, cell = self.plan.nodes[index], self.cell
        if node.op is Op.ABS and node.type == self.plan.nodes[node.args[0]].type:
            either = size.signs & ZERO | (NONZERO if size.signs & POSITIVE else 0)
            self.restrict(node.args[0], either, size.lo, size.hi)
        elif not self.inputs:
            return
        elif node.op is Op.INPUT:
            i = self.plan.position[index]
            cell.signs[i] = size.signs
            if not cell.clip(i, size.lo, size.hi):
                raise Empty
            self.sizes[index] = self.plan.input_size(cell, i)
        elif size.scaled and cell.gap and not size.signs & ZERO:
            monomial, low, high = size.scaled
            inverse = tuple([-m for m in monomial])
            if not (
                cell.constrain(monomial, size.hi - low) and cell.constrain(inverse, high - size.lo)
            ):
                raise Empty
