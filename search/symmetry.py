"""Proofs that scaling some inputs, or negating one, leaves the error of a goal unchanged.

Scaling holds for an unbounded exponent range only, where rounding commutes with powers of two.
"""

import math
from collections.abc import Collection
from itertools import combinations

from fpbound.ir.homogeneity import degrees, parities
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import Function, Goal

_MAX_BLOCK_SEARCH = 5  # inputs; above it, only the scaling of all of them is tried


def roots(function: Function, goal: Goal) -> list[int]:
    return [goal.value, goal.spec, *(r.condition for r in function.requirements)]


def scaling_period(
    function: Function, goal: Goal, metric: Metric, block: Collection[int]
) -> int | None:
    """An m such that multiplying these inputs by 2^m changes no branch, requirement or error.

    Each value is then multiplied by 2^(m * degree).
    """
    found = degrees(function.nodes, roots(function, goal), block)
    if found is None:
        return None
    ends = {found[end] for end in (goal.value, goal.spec) if end in found}
    if len(ends) > 1 or (metric == "absolute" and any(ends)):
        return None
    return math.lcm(*(degree.denominator for degree in found.values()))


def scaling_blocks(function: Function, goal: Goal, metric: Metric) -> dict[tuple[int, ...], int]:
    """Disjoint sets of inputs (by position) that scale together, each with its period."""
    count = len(function.inputs)
    sizes = range(1, count + 1) if count <= _MAX_BLOCK_SEARCH else (count,)
    blocks: dict[tuple[int, ...], int] = {}
    for size in sizes:
        for block in combinations(range(count), size):
            if all(set(block).isdisjoint(other) for other in blocks):
                inputs = {function.inputs[k] for k in block}
                if period := scaling_period(function, goal, metric, inputs):
                    blocks[block] = period
    return blocks


def ignores_sign(function: Function, goal: Goal, x: int) -> bool:
    """Whether negating the input x, when it is not zero, changes no requirement or error."""
    parity = parities(function.nodes, roots(function, goal), x)
    even = all(parity[r.condition] == 0 for r in function.requirements)
    return even and parity[goal.value] is not None and parity[goal.value] == parity[goal.spec]
