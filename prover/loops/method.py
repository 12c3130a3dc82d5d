"""The method for loops: a bound for each case of the length, and one formula for them all."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import TypeVar

from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.path import Path
from fpbound.ir.ssa import needed
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Leaf, Proof, Region, RoundingModel, Tree
from fpbound.prover import record
from fpbound.prover.forward.algebra import ONE, Algebra, Term
from fpbound.prover.forward.domination import dominate
from fpbound.prover.forward.errors import Estimate, Rules
from fpbound.prover.forward.method import against_spec, generic_bound, requirements
from fpbound.prover.forward.weights import Weight
from fpbound.prover.loops.folds import FoldingRun
from fpbound.prover.loops.formulas import SumPrinter, by_length
from fpbound.prover.loops.growth import Growth
from fpbound.prover.loops.lengths import Case, Refine
from fpbound.prover.loops.run import LoopRun

MAX_NODES = 4000
_MAX_CASES = 200

T = TypeVar("T")


def _each_case(
    problem: Problem,
    budget: Budget,
    least: int | None,
    work: Callable[[LoopRun, Estimate], T],
    *,
    scaled: bool,
) -> list[tuple[LoopRun, T]]:
    """For any strides; or else with each integer that no requirement names at 1."""
    function = problem.function
    named = {
        loops.length(function),
        *needed(function.nodes, (r.condition for r in function.requirements)),
    }
    strides = {i: n for i, n in loops.integers_at(function, 0).items() if n and i not in named}
    try:
        return list(_refined(problem, budget, least, work, scaled, {}))
    except Unsupported:
        if not (strides and scaled):
            raise
    return list(_refined(problem, budget, least, work, scaled, strides))


def _refined(
    problem: Problem,
    budget: Budget,
    least: int | None,
    work: Callable[[LoopRun, Estimate], T],
    scaled: bool,
    strides: dict[int, int],
) -> Iterator[tuple[LoopRun, T]]:
    function, goal = problem.function, problem.goal
    if len(function.nodes) > MAX_NODES:
        raise Unsupported(f"the code around its loops has more than {MAX_NODES} operations")
    low, high = loops.allowed(function)
    v, pending = (
        Fraction(1, 1 + 2 ** (least or problem.format.precision)),
        [Case(low, 1, high - low, strides)],
    )
    for tried, case in enumerate(pending):
        if tried == _MAX_CASES:
            raise Unsupported("its lengths and branches make too many cases")
        zero = Growth((), v, {}, (case.last, (case.most - 1).bit_length()))
        rules = Rules(Algebra(), zero.like(0, 1) if least else zero.like(v), scaled=scaled)
        try:
            run = FoldingRun(rules, problem, budget, least, case)
            run.provided = [f"{function.nodes[index].attribute} == 1" for index in strides]
            run.assume(requirements(function))
            found = work(run, against_spec(run, run.value(goal.value), goal.spec))
        except Refine as finer:
            pending += finer.cases
        except RecursionError:
            raise Unsupported("the code around its loops is nested too deeply") from None
        else:
            yield run, found


def _weight(run: LoopRun, estimate: Estimate) -> Growth:
    problem, algebra, rules = run.problem, run.algebra, run.rules
    scale = ONE if problem.absolute else estimate.exact
    if problem.goal.scale is not None:
        given = run.value(problem.goal.scale)
        if not given.is_exact or algebra.range(given.exact).lo < 0:
            raise Unsupported("the scale may be negative, or names a rounded value")
        scale = given.exact
    found = [dominate(algebra, rules.errors(estimate), scale, rules.zero)]
    if problem.goal.scale is not None:
        for factor, start, slope in _length_factors(run, scale):
            rest = algebra.multiply(scale, factor, -1)
            if isinstance(w := dominate(algebra, rules.errors(estimate), rest, rules.zero), Growth):
                found.append(w.over(start, slope))
    weight = min((w for w in found if w is not None), key=lambda w: w.most, default=None)
    if not isinstance(weight, Growth):
        raise Unsupported("the errors were not shown to be at most a multiple of the scale")
    if run.least and weight.order == 0:
        raise Unsupported("the error does not shrink with u")
    return weight


def _length_factors(run: LoopRun, scale: Term) -> Iterator[tuple[Term, Fraction, Fraction]]:
    """The length, and each factor such as n - 1; with its value at q = 0, and its slope."""
    n, case = run.totals.length, run.case
    for factor in (n, *(Term(ONE.factor, ((atom, 1),)) for atom, _ in scale.monomial)):
        parts = run.algebra.expand(factor)
        if set(parts) <= {(), n.monomial} and (slope := parts.get(n.monomial, 0)) > 0:
            yield (
                factor,
                Fraction(parts.get((), 0) + slope * case.first),
                Fraction(slope * case.period),
            )


def _tree(run: LoopRun, weight: Growth) -> Tree:
    problem = run.problem
    roundings = [RoundingModel(index, "relative", error) for index, error in run.rounded.items()]
    roundings += [RoundingModel(index, "exact", lemma=name) for index, name in run.exact.items()]
    leaf = Leaf(
        Region(str(run.case)),
        tuple(sorted(roundings, key=lambda rounding: rounding.node)),
        bound=weight.most,
        argument=("each loop is bounded from one iteration, whatever their number",),
        in_u=float(min(weight.most / problem.format.u, Fraction(10**300))),
    )
    nodes = (replace(n, attribute=None) if isinstance(n.attribute, float) else n for n in run.nodes)
    ends = problem.goal.value, problem.goal.spec
    path = Path(problem.format, tuple(nodes), problem.function.inputs, (), *ends)
    return record.on_path(-1, path, leaf, run.exact)


def attempt(problem: Problem, budget: Budget) -> Proof | Declined:
    if not loops.has_loops(problem.function.nodes):
        return Declined("it has no loop of any length")
    precision, scaled = problem.format.precision, problem.goal.scale is not None

    def prove(least: int | None) -> list[tuple[LoopRun, Growth]]:
        return _each_case(problem, budget, least, _weight, scaled=scaled)

    cases, generic, found = prove(None), None, []
    with suppress(Unsupported):  # in powers of u, which reads better and may hold more widely
        found = prove(precision)
        if max(w.most for _, w in found) <= max(w.most for _, w in cases) * Fraction(1025, 1024):
            cases = found
        if not (problem.why_tied() or any(j or k for _, w in found for _, j, k in w.parts)):
            found = prove(problem.every_precision.least)
            generic = generic_bound(
                reduce(or_, (Weight(w.terms, w.limit) for _, w in found)), problem
            )
    runs = [run for run, _ in cases + found]
    provisos = (
        f"{each.count}*u*({printer.term(each.size)}) <= {printer.magnitude(each.limit)}"
        for run in runs
        for printer in [SumPrinter(run)]
        for each in run.rules.provisos
    )
    return Proof(
        generic,
        max(weight.most for _, weight in cases),
        tree=record.cases("by the length", [_tree(*case) for case in cases]),
        lemmas=tuple(sorted({n for r in runs for n in (*r.lemmas, *r.exact.values()) if n})),
        final=True,
        provisos=tuple(
            dict.fromkeys([*provisos, *(each for run in runs for each in run.provided)])
        ),
        by_length=by_length([(run.case, weight) for run, weight in cases], problem.format.u),
    )


def suggest_scale(problem: Problem, budget: Budget) -> str:
    """Raises Unsupported. The widest cases speak for all, and the scale is proven afterwards."""

    def terms(run: LoopRun, estimate: Estimate) -> list[str]:
        if (size := run.rules.size(estimate)) is None:
            raise Unsupported("the scale is too long to write down")
        return SumPrinter(run).terms(size) if run.case.last or run.case.most == longest else []

    longest = loops.allowed(problem.function)[1]
    cases = _each_case(problem, budget, None, terms, scaled=True)
    return " + ".join(dict.fromkeys(text for _, texts in cases for text in texts)) or "0"
