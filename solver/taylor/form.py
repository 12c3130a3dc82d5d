"""The first-order Taylor form of the error, with no remainder left over.

Each value v has an ideal twin w, computed with no rounding. Differences obey exact identities:

    a*b - a'*b' = b' (a - a') + a (b - b')
    a/b - a'/b' = ((a - a') - (a'/b') (b - b')) / b
    sqrt(a) - sqrt(a') = (a - a') / (sqrt(a) + sqrt(a'))
    f(a) - f(a') = f'(c) (a - a'), for some c between them, if f is defined all the way

Reverse-mode differentiation with these slopes gives each rounding an adjoint, such that

    value - spec = gap + sum of adjoint * (that rounding's own error)

where the gap is the difference of the two ideal twins. Adjoints are nodes of the same graph.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce

from fpbound.ir.rules import REALS
from fpbound.solver.derivatives import adjoints as reverse_sweep
from fpbound.solver.expressions import ONE, ZERO, Expr, Kind, lift, operands, schedule
from fpbound.solver.expressions import node as raw
from fpbound.solver.limits import Intractable
from fpbound.solver.taylor.builder import Builder
from fpbound.solver.taylor.problem import Problem
from fpbound.solver.taylor.region import Region
from fpbound.solver.taylor.vanishing import Vanishing


@dataclass(frozen=True, slots=True)
class MeanValue:
    """How a call differs from its twin."""

    slopes: list[tuple[Expr, Expr]]  # each operand that has a twin, and the derivative in it
    guards: list[Expr]  # these have enclosures only where the slopes hold
    from_zero: Expr | None  # for f(0) = 0: the derivative between 0, the operand and its twin


@dataclass(frozen=True, slots=True)
class TaylorForm:
    difference: Expr  # value - spec
    ideals: dict[Expr, Expr]  # the twin of each node that a rounding error reaches
    adjoints: dict[Expr, Expr]  # by rounding
    signed: dict[Expr, Expr]  # the error of each rounded constant
    offset: Expr  # the sum of adjoint * error over the rounded constants
    # Ways to compute the gap, each with what must not vanish; none when it is zero.
    gaps: tuple[tuple[Expr, Expr], ...]
    relative_gaps: tuple[tuple[Expr, Expr], ...]  # the same for the gap over the spec
    calls: dict[Expr, MeanValue] = field(default_factory=dict)


def expand(problem: Problem, region: Region) -> TaylorForm:
    graph = problem.graph
    difference = graph.sub(problem.value, problem.spec)
    roots = [problem.value, problem.spec, difference, *(c.node for c in region.coupling)]
    ideals: dict[Expr, Expr] = {}
    vanishing = Vanishing(region)
    _find_twins(graph, roots, ideals, vanishing)
    calls = {x: _mean_value(graph, x, ideals) for x in ideals if x.kind is Kind.CALL}
    adjoints = _adjoints(graph, difference, ideals, calls)
    # An adjoint that cancels needs a twin too, so that its running error can enclose it.
    cancelling = filter(vanishing.suspected, schedule(adjoints.values(), operands))
    _find_twins(graph, list(cancelling), ideals, vanishing)
    signed = {}
    offset = ZERO
    for node, adjoint in adjoints.items():
        if node in graph.known and graph.known[node].is_point:
            signed[node] = _constant_error(graph, node)
            offset = graph.add(offset, graph.mul(adjoint, signed[node]))
    gaps: tuple[tuple[Expr, Expr], ...] = ()
    relative_gaps = gaps
    value, spec = (ideals.get(node, node) for node in roots[:2])
    if value != spec and not problem.same_formula:
        from fpbound.solver.taylor.gap import rewrite_gap  # python-flint is slow to load

        gaps, relative_gaps = rewrite_gap(region, value, spec, problem.relative)
    return TaylorForm(difference, ideals, adjoints, signed, offset, gaps, relative_gaps, calls)


def _constant_error(graph: Builder, node: Expr) -> Expr:
    (operand,) = node.args
    low, high = graph.known[operand]
    return graph.constant(graph.known[node][0] - low) if low == high else graph.sub(node, operand)


def _find_twins(
    graph: Builder, roots: list[Expr], ideals: dict[Expr, Expr], vanishing: Vanishing
) -> None:
    """What has no slope is its own twin, as the variables are."""
    for node in schedule(roots, operands):
        if node.kind in (Kind.ABS, Kind.UFP, Kind.BETWEEN) or node in ideals:
            continue
        twins = [ideals.get(a, a) for a in node.args]
        if node.kind is Kind.ROUND:
            ideals[node] = twins[0]
        elif any(a in ideals for a in node.args):
            twin = graph.like(node, twins)
            is_sum = node.kind in (Kind.ADD, Kind.SUB)
            ideals[node] = ZERO if is_sum and vanishing.proven(twin) else twin


def _mean_value(graph: Builder, call: Expr, ideals: dict[Expr, Expr]) -> MeanValue:
    row, which = call.row, graph.rank[call]
    assert row

    def partials(point: Sequence[Expr]) -> list[Expr]:
        try:
            found = row.partials(
                lambda f, *args: raw(Kind.CALL, *map(lift, args), attribute=f), *point
            )
        except ZeroDivisionError:
            found = None
        if found is None:
            raise Intractable
        return [graph.adopt(lift(each)) for each in found]

    point = [graph.between((a, ideals[a]), which) if a in ideals else a for a in call.args]
    slopes = [
        (a, slope) for a, slope in zip(call.args, partials(point), strict=True) if a in ideals
    ]
    guards = [graph.like(call, point)] if set(row.domain) != {REALS} else []
    a, domain, from_zero = call.args[0], row.domain[0], None
    if (
        row.arity == 1
        and domain.spans(0, 0)
        and not domain.poles
        and row.exact
        and row.exact(ZERO.value) == 0
    ):
        (from_zero,) = partials([graph.between((ZERO, a, ideals[a]), which)])
    return MeanValue(slopes, guards, from_zero)


def _adjoints(
    graph: Builder, root: Expr, ideals: dict[Expr, Expr], calls: dict[Expr, MeanValue]
) -> dict[Expr, Expr]:
    def pull(node: Expr, adjoint: Expr) -> Iterator[tuple[Expr, Expr]]:
        moving = [(i, x) for i, x in enumerate(node.args) if x in ideals and adjoint is not ZERO]
        a, b = node.args[0], node.args[-1]
        match node.kind:
            case Kind.ROUND | Kind.ADD | Kind.SUB:
                sign = -1 if node.kind is Kind.SUB else 1
                return ((x, graph.scale(adjoint, sign**i)) for i, x in moving)
            case Kind.MUL if a is b:
                return ((a, graph.mul(adjoint, graph.add(a, ideals[a]))) for _ in moving[:1])
            case Kind.MUL:
                return ((x, graph.mul(adjoint, a if i else ideals.get(b, b))) for i, x in moving)
            case Kind.DIV:
                share = graph.div(adjoint, b)
                return (
                    (x, graph.scale(graph.mul(share, ideals[node]), -1) if i else share)
                    for i, x in moving
                )
            case Kind.SQRT:
                return ((a, graph.div(adjoint, graph.add(node, ideals[node]))) for _ in moving)
        return ((x, graph.mul(adjoint, slope)) for x, slope in calls[node].slopes)

    order = [x for x, _ in reversed(graph.in_order(ideals))]
    found = reverse_sweep(order, {root: [ONE]}, lambda parts: reduce(graph.add, parts), pull)
    return {x: each for x, each in found.items() if x.kind is Kind.ROUND and each is not ZERO}
