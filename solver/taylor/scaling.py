"""Homogeneous problems: doubling the inputs only scales every value and error by a power of two.

A feasible point whose double is feasible then has no greater error than its double, and need not
be searched. That leaves out the origin, where every direction and every binade meet.
"""

from fractions import Fraction

import numpy as np

from fpbound.numerics.arrays import Array, Mask
from fpbound.solver.expressions import ZERO, Expr, Kind, operands, schedule
from fpbound.solver.taylor.problem import Problem
from fpbound.solver.taylor.region import line


def scaled_variables(problem: Problem) -> set[Expr]:
    """The variables that can be doubled together, with no loss of error; none if they cannot."""
    graph = problem.graph
    coupling = []
    for constraint in problem.constraints:
        atoms = [atom for atom, _ in line(graph, constraint.node).direction]
        ranged = len(atoms) == 1 and atoms[0].kind is Kind.VAR
        if not ranged or constraint.relation == "!=":
            coupling.append(constraint.node)
    results = [node for node in (problem.value, problem.spec) if node != ZERO]
    degrees: dict[Expr, Fraction] = {}
    for node in schedule([*results, *coupling], operands):
        if (degree := _degree(problem, node, degrees)) is None:
            return set()
        degrees[node] = degree
    common = {degrees[node] for node in results}
    if len(common) != 1 or (not problem.relative and min(common) < 0):
        return set()
    variables = {n for n in degrees if n.kind is Kind.VAR and degrees[n]}
    # At the origin itself, a result that depends on them is zero or undefined.
    return variables if not variables.isdisjoint(schedule(results, operands)) else set()


def can_double(boxes: Array, root: Array) -> Mask:
    """Which boxes stay inside the root when doubled. Its ends were rounded, so they are avoided."""
    low, high = boxes[:, 0], boxes[:, 1]
    inside = ((high <= 0) | (2 * high < root[:, 1])) & ((low >= 0) | (2 * low > root[:, 0]))
    result: Mask = np.logical_and.reduce(inside, axis=0)
    return result


def _degree(problem: Problem, node: Expr, degrees: dict[Expr, Fraction]) -> Fraction | None:
    """The node is multiplied by 2 to this whole power. A library need not scale with it."""
    inner = [degrees[a] for a in node.args]
    if not any(inner):
        return Fraction(node.kind is Kind.VAR and node not in problem.minor)
    if node.kind in (Kind.ROUND, Kind.UFP):
        return None if node.attribute and node.attribute.ulps else inner[0]
    found: set[Fraction] = set(node.row.degree(*inner) if node.row and node.row.degree else ())
    return min(found) if len(found) == 1 and min(found).denominator == 1 else None
