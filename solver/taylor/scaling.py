"""Homogeneous problems: doubling the inputs only scales every value and error by a power of two.

A feasible point whose double is feasible then has no greater error than its double, and need not
be searched. That leaves out the origin, where every direction and every binade meet.
"""

import numpy as np

from fpbound.numerics.arrays import Array, Mask
from fpbound.solver.taylor.graph import Kind, schedule
from fpbound.solver.taylor.problem import Problem
from fpbound.solver.taylor.region import line


def scaled_variables(problem: Problem) -> set[int]:
    """The variables that can be doubled together, with no loss of error; none if they cannot."""
    graph = problem.graph
    coupling = []
    for constraint in problem.constraints:
        atoms = [atom for atom, _ in line(graph, constraint.node).direction]
        ranged = len(atoms) == 1 and graph.terms[atoms[0]].kind is Kind.VARIABLE
        if not ranged or constraint.relation == "!=":
            coupling.append(constraint.node)
    results = [node for node in (problem.value, problem.spec) if node != graph.zero]
    degrees: dict[int, int] = {}
    for node in schedule([*results, *coupling], graph.operands):
        if (degree := _degree(problem, node, degrees)) is None:
            return set()
        degrees[node] = degree
    common = {degrees[node] for node in results}
    if len(common) != 1 or (not problem.relative and min(common) < 0):
        return set()
    variables = {n for n in degrees if graph.terms[n].kind is Kind.VARIABLE and degrees[n]}
    # At the origin itself, a result that depends on them is zero or undefined.
    return variables if not variables.isdisjoint(schedule(results, graph.operands)) else set()


def can_double(boxes: Array, root: Array) -> Mask:
    """Which boxes stay inside the root when doubled. Its ends were rounded, so they are avoided."""
    low, high = boxes[:, 0], boxes[:, 1]
    inside = ((high <= 0) | (2 * high < root[:, 1])) & ((low >= 0) | (2 * low > root[:, 0]))
    result: Mask = np.logical_and.reduce(inside, axis=0)
    return result


def _degree(problem: Problem, node: int, degrees: dict[int, int]) -> int | None:
    kind, args, _ = problem.graph.terms[node]
    if not args:
        return int(kind is Kind.VARIABLE and node not in problem.minor)
    a, b = degrees[args[0]], degrees[args[-1]]
    match kind:
        case Kind.ADD | Kind.SUB:
            return a if a == b else None
        case Kind.MUL | Kind.SQUARE:
            return a + b
        case Kind.DIV:
            return a - b
        case Kind.SQRT:
            return None if a % 2 else a // 2
    return a
