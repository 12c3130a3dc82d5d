"""The method of forward errors, the scale that it suggests, and bounds on norms."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from operator import or_
from typing import TypeVar

from fpbound.ir.errors import Unsupported
from fpbound.ir.loops import has_loops
from fpbound.ir.path import Path
from fpbound.ir.ssa import Function, Goal, Op, conjuncts
from fpbound.passes.paths import NoInput
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Constant, Generic, Leaf, Proof, Region, RoundingModel, Tree
from fpbound.prover import record
from fpbound.prover.forward.algebra import ONE, Polynomial, Term
from fpbound.prover.forward.anchors import anchored
from fpbound.prover.forward.domination import dominate, dominate_norm, magnitudes
from fpbound.prover.forward.errors import Estimate
from fpbound.prover.forward.printing import Printer
from fpbound.prover.forward.run import Comparison, Run, rules_for
from fpbound.prover.forward.series import Quotient
from fpbound.prover.forward.weights import Weight

MAX_NODES = 30_000
_MAX_SPARE_NODES = 400  # when another method has a bound already

T = TypeVar("T")


@dataclass(slots=True)
class _Case:
    """One path with its place among the problem's, or the whole function."""

    index: int
    path: Path
    fresh: Callable[[], Run]
    run: Run


def requirements(function: Function) -> Iterator[Comparison]:
    for index, truth in conjuncts(function):
        node = function.nodes[index]
        if node.op in (Op.LT, Op.LE):
            yield (
                (node.args[0], "<=", node.args[1]) if truth else (node.args[1], "<=", node.args[0])
            )
        elif node.op is Op.EQ and truth:
            yield node.args[0], "==", node.args[1]


def _cases(
    problem: Problem, budget: Budget, least: int | None, *, scaled: bool, whole: bool
) -> Iterator[_Case]:
    function, goal = problem.function, problem.goal
    entire = Path(problem.format, function.nodes, function.inputs, (), goal.value, goal.spec)
    for index, path in [(-1, entire)] if whole else enumerate(problem.paths):
        start = partial(_start, problem, budget, path, least, scaled, whole)
        yield _Case(index, path, start, start())


def _start(
    problem: Problem, budget: Budget, path: Path, least: int | None, scaled: bool, whole: bool
) -> Run:
    rules = rules_for(problem.format, least, scaled=scaled)
    run = Run(rules, path.nodes, path.format, least, budget.deadline.passed, problem.disabled)
    run.shares, run.is_whole = whole and not problem.contract, whole
    conditions = ((c.left, c.relation, c.right) for c in path.conditions)
    run.assume(requirements(problem.function) if whole else conditions)
    return run


def _either_way(work: Callable[[bool], T]) -> T:
    """Path by path; or else as a whole, where `abs`, `min` and `max` need no branch."""
    try:
        return work(False)
    except NoInput:
        raise
    except Unsupported as error:
        try:
            return work(True)
        except Unsupported:
            raise error from None


def against_spec(run: Run, found: Estimate, spec: int) -> Estimate:
    """The computed value as an estimate of the spec."""
    wanted, algebra = run.value(spec), run.algebra
    if not wanted.is_exact:
        raise Unsupported("the spec names a rounded value")
    gap = algebra.add(found.exact, wanted.exact.scaled(-1))
    if not (terms := algebra.expand(gap)):
        return replace(found, exact=wanted.exact)
    if run.least or run.rules.scaled:
        raise Unsupported("without its roundings, the code is not the spec")
    if found.relative is not None and wanted.exact.factor:
        with suppress(Unsupported):
            ratio = Quotient(algebra, algebra.multiply(found.exact, wanted.exact, -1))
            if ratio.vanishing:
                distance = run.rules.zero.like(ratio.distance_from_one())
                return Estimate(wanted.exact, found.relative.then(distance))
    errors = dict(run.rules.errors(found))
    for monomial, factor in magnitudes(algebra, terms).items():
        errors[monomial] = errors.get(monomial, run.rules.zero) + run.rules.zero.like(factor)
    return Estimate(wanted.exact, None, errors)


def _weight(problem: Problem, case: _Case) -> Weight:
    """Without a scale, an error that is shared may be worth a second run in the format."""
    found: list[tuple[Run, Weight]] = []
    try:
        found.append(
            (case.run, _measured(problem, case.run, case.run.value(case.path.value), case.path))
        )
    except Unsupported as error:
        failure = error
    is_plain = not (case.run.least or case.run.rules.scaled)
    if is_plain and (other := anchored(case.fresh, case.path.value)):
        with suppress(Unsupported):
            found.append((other[0], _measured(problem, *other, case.path)))
    if not found:
        raise failure
    case.run, weight = min(found, key=lambda each: each[1].most)
    return weight


def _measured(problem: Problem, run: Run, computed: Estimate, path: Path) -> Weight:
    goal, estimate = problem.goal, against_spec(run, computed, path.spec)
    scale: Term = ONE if problem.absolute else estimate.exact
    if goal.scale is not None:
        given = Run(run.rules, problem.function.nodes, problem.format, run.least).value(goal.scale)
        if not given.is_exact or run.algebra.range(given.exact).lo < 0:
            raise Unsupported("the scale may be negative, or names a rounded value")
        scale = given.exact
    elif estimate.relative is not None and not problem.absolute:
        return estimate.relative
    weight = dominate(run.algebra, run.rules.errors(estimate), scale, run.rules.zero)
    if weight is None:
        raise Unsupported("the errors were not shown to be at most a multiple of the scale")
    if run.least and weight.order == 0:
        raise Unsupported("the error does not shrink with u")
    return weight


def _tree(case: _Case, weight: Weight) -> Tree:
    run, path = case.run, case.path
    roundings = [RoundingModel(index, "relative", error) for index, error in run.rounded.items()]
    roundings += [RoundingModel(index, "exact", lemma=name) for index, name in run.exact.items()]
    alpha = weight.in_u()[0] if run.least else weight.most / path.format.u
    leaf = Leaf(
        Region(record.where(path)),
        tuple(sorted(roundings, key=lambda rounding: rounding.node)),
        alpha=Constant(alpha, str(alpha)) if run.least else None,
        bound=None if run.least else weight.most,
        argument=("each error is carried forward as a multiple of the magnitudes that it meets",),
        in_u=float(min(alpha, Fraction(10**300))),
    )
    finite = [
        n if not isinstance(n.attribute, float) else replace(n, attribute=None) for n in path.nodes
    ]
    return record.on_path(case.index, replace(path, nodes=tuple(finite)), leaf, run.exact)


def _provisos(case: _Case) -> Iterator[tuple[tuple[str, str], int]]:
    printer = Printer(case.run.algebra)
    for proviso in case.run.rules.provisos:
        yield (printer.term(proviso.size), printer.magnitude(proviso.limit)), proviso.count


def generic_bound(weight: Weight, problem: Problem) -> Generic:
    alpha, beta = weight.in_u()
    square = (
        None if problem.linear else Constant(beta, str(beta) if beta.denominator < 100 else None)
    )
    exact = str(alpha) if alpha.denominator < 10**4 else None
    return Generic(problem.every_precision.umax, Constant(alpha, exact), square, optimal=False)


def attempt(problem: Problem, budget: Budget) -> Proof | Declined:
    if len(problem.function.nodes) > (_MAX_SPARE_NODES if problem.proofs else MAX_NODES):
        return Declined("the function is too long")
    if has_loops(problem.function.nodes):
        return Declined("it has a loop whose trip count is an input")
    scaled, found = problem.goal.scale is not None, {}

    def prove(least: int | None, whole: bool) -> list[tuple[_Case, Weight]]:
        cases = _cases(problem, budget, least, scaled=scaled, whole=whole)
        return [(case, _weight(problem, case)) for case in cases]

    for least in [None] if problem.why_tied() else [None, problem.every_precision.least]:
        try:
            found[least] = _either_way(partial(prove, least))
        except Unsupported as error:
            if least is None:
                return Declined(error.message, "bound" if scaled else None)
    weights = {least: reduce(or_, (w for _, w in cases)) for least, cases in found.items()}
    every = weights.get(problem.every_precision.least)
    shown = found[None if every is None else problem.every_precision.least]
    provisos: dict[tuple[str, str], int] = {}
    for case, _ in (each for cases in found.values() for each in cases):
        for sides, count in _provisos(case):
            provisos[sides] = max(count, provisos.get(sides, 0))
    runs = (case.run for cases in found.values() for case, _ in cases)
    lemmas = {name for run in runs for name in run.exact.values() if name}
    return Proof(
        None if every is None else generic_bound(every, problem),
        weights[None].most,
        tree=record.by_path([_tree(case, weight) for case, weight in shown]),
        lemmas=tuple(sorted(lemmas)),
        provisos=tuple(f"{n}*u*({size}) <= {limit}" for (size, limit), n in provisos.items()),
    )


def suggest_scale(problem: Problem, budget: Budget) -> str:
    """The code with the terms of each sum that may cancel made positive. Raises Unsupported."""
    if len(problem.function.nodes) > MAX_NODES:
        raise Unsupported("the function is too long")

    def terms(whole: bool) -> dict[str, None]:
        texts: dict[str, None] = {}
        for case in _cases(problem, budget, None, scaled=True, whole=whole):
            size: Polynomial | None = case.run.rules.size(
                against_spec(case.run, case.run.value(case.path.value), case.path.spec)
            )
            if size is None:
                raise Unsupported("the scale is too long to write down")
            printer = Printer(case.run.algebra)
            texts |= {printer.size({monomial: factor}): None for monomial, factor in size.items()}
        return texts

    try:  # as a whole, no range holds on one path only
        try:
            return " + ".join(terms(True)) or "0"
        except Unsupported:
            return " + ".join(terms(False)) or "0"
    except RecursionError:
        raise Unsupported("the scale is nested too deeply to write down") from None


def normwise(problem: Problem, budget: Budget, goals: Sequence[Goal]) -> Proof | None:
    """A bound on the Euclidean norm of the errors of several goals, over that of their specs."""
    weights = []
    for least in [None] if problem.why_tied() else [None, problem.every_precision.least]:
        try:
            [case] = _cases(problem, budget, least, scaled=False, whole=True)
            run = case.run
            estimates = [against_spec(run, run.value(goal.value), goal.spec) for goal in goals]
            pairs = [(run.rules.errors(each), each.exact) for each in estimates]
            weight = dominate_norm(run.algebra, pairs, run.rules.zero)
        except Unsupported:
            break
        if weight is None or (least and weight.order == 0):
            break
        weights.append(weight)
    if not weights:
        return None
    return Proof(generic_bound(weights[1], problem) if weights[1:] else None, weights[0].most)
