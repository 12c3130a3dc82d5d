"""Error bounds in one format, for a path whose conditions bound its inputs.

The exponent range is taken to be unbounded, and the bound holds whichever way ties are rounded.
An absolute bound also covers a library's subnormal results.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from fpbound.backend.fixed_graph import BINADE, STERBENZ, RoundedPath
from fpbound.ir.path import Path
from fpbound.ir.ssa import needed
from fpbound.solver.limits import Intractable
from fpbound.solver.taylor.problem import Model, Solution


@dataclass(frozen=True, slots=True)
class FixedStep:
    """One rounding at the worst case; for display only."""

    model: Model
    lemma: str | None = None
    error: float = 0.0  # the bound on its own absolute error
    share: float = 0.0  # of the whole bound; negative for a literal whose error lowers it
    sign: int = 0  # of its error


@dataclass(frozen=True, slots=True)
class FixedBound:
    bound: Fraction
    in_ulp: Fraction | None = None  # in ulps of the exact result, in the path's format
    infeasible: bool = False  # no input meets the conditions, and the bound is 0
    converged: bool = True  # no finer search could lower the bound by more than 2%
    timed_out: bool = False
    worst: tuple[Fraction, ...] = ()  # a point near the worst case, in the order of `Path.inputs`
    steps: Mapping[int, FixedStep] = field(default_factory=dict)  # by node of the path
    lemmas: tuple[str, ...] = ()
    boxes: int = 0  # how many were bounded
    shared: frozenset[int] = frozenset()  # the nodes that are taken to round as another one does
    # When one box was bounded: the error allowed to each node that has only its binade's model.
    finest: Mapping[int, Fraction] = field(default_factory=dict)


def fixed_bound(
    path: Path,
    *,
    absolute: bool,
    exact: Mapping[int, str] | None = None,
    disabled: Collection[str] = (),
    deadline: float | None = None,
) -> FixedBound | None:
    """A proven bound, or None when the inputs are unbounded or no finite bound is found.

    `exact` names the lemma for each node that is known not to round. Past `deadline`, a value of
    `time.monotonic()`, the result is the best bound proven so far.
    """
    if not path.conditions and path.inputs and _reads_input(path):
        return None
    from fpbound.solver.taylor.search import solve  # NumPy is slow to load

    try:
        lowering = RoundedPath(path, exact or {}, disabled, subnormal=absolute)
    except Intractable:
        return None
    solution = solve(lowering.problem(absolute), deadline)
    if solution is None:
        return None
    if solution.infeasible:
        return FixedBound(Fraction(0), Fraction(0), infeasible=True, boxes=solution.boxes)
    steps = _steps(lowering, solution)
    lemmas = {step.lemma for step in steps.values() if step.lemma}
    if solution.used_last_bits:
        lemmas.add(STERBENZ)
    rounded, uses = lowering.rounded.items(), Counter(lowering.rounded.values())
    return FixedBound(
        bound=solution.bound,
        in_ulp=_in_ulp(lowering, solution, absolute),
        converged=solution.converged,
        timed_out=solution.timed_out,
        worst=tuple(Fraction(solution.worst.get(lowering.values[i], 0)) for i in path.inputs),
        steps=steps,
        lemmas=tuple(sorted(lemmas)),
        boxes=solution.boxes,
        shared=frozenset(i for i, x in rounded if uses[x] > 1),
        finest={i: solution.finest[x] for i, x in rounded if x in solution.finest},
    )


def _reads_input(path: Path) -> bool:
    return not set(path.inputs).isdisjoint(needed(path.nodes, [path.value, path.spec]))


def _steps(lowering: RoundedPath, solution: Solution) -> dict[int, FixedStep]:
    steps = {index: FixedStep("exact", lemma) for index, lemma in lowering.exact.items()}
    graph, seen = lowering.graph, set()
    for index, node in lowering.rounded.items():
        if part := solution.contributions.get(node):
            lemma = None
            if node not in graph.known and part.model == "absolute":
                lemma = BINADE
            elif node not in graph.known and part.model == "exact" and solution.used_last_bits:
                lemma = STERBENZ
            share = 0.0 if node in seen else part.share
            steps[index] = FixedStep(part.model, lemma, part.error, share, part.sign)
            seen.add(node)
    return dict(sorted(steps.items()))


def _in_ulp(lowering: RoundedPath, solution: Solution, absolute: bool) -> Fraction | None:
    precision = lowering.path.format.precision
    last = lowering.graph.roundings.get(lowering.values[lowering.path.value])
    found = [] if absolute else [solution.bound * (1 << precision)]
    if solution.in_ulp is not None and last and last.precision == precision:
        found.append(solution.in_ulp)
    return min(found, default=None)
