"""The compiler's pipeline for one function: passes, methods of proof, hazards and a witness."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

from fpbound import results
from fpbound.ir import library
from fpbound.ir.errors import Unsupported
from fpbound.ir.ssa import Function, Goal, Op
from fpbound.options import Options
from fpbound.passes.retarget import retarget
from fpbound.pipeline import explanation
from fpbound.pipeline.statement import LAST_WORDS, without_bound
from fpbound.plugins.passes import runs
from fpbound.plugins.proof import Leaf, walk
from fpbound.prover.bounding import Bounding
from fpbound.registry import Registry
from fpbound.results import Result
from fpbound.solver.limits import Deadline

Progress = Callable[[str], None]


def prepared(
    function: Function, options: Options, registry: Registry, used: set[str] | None = None
) -> Function:
    """`used` gains the names of the passes that changed it."""
    for name, run in runs(registry.passes, "function"):
        if name not in options.disable and (changed := run(function)) != function:
            function = changed
            if used is not None:
                used.add(name)
    return retarget(function, options.precision) if options.precision else function


def measured(function: Function, goal: Goal) -> Function:
    """With the goal's format for its own. A `u` that the source wrote keeps its value."""
    if goal.format in (None, function.format):
        return function
    nodes = tuple(
        replace(node, op=Op.CONST, attribute=function.format.u) if node.op is Op.UNIT else node
        for node in function.nodes
    )
    tied = f"it mixes {function.format} and {goal.format}" if nodes != function.nodes else ""
    format = goal.format or function.format
    return replace(function, format=format, nodes=nodes, tied=function.tied or tied)


def bounding_for(
    function: Function,
    goal: Goal,
    options: Options,
    registry: Registry,
    deadline: float,
    progress: Progress,
    executor: Executor | None = None,
) -> Bounding:
    lemmas = [registry.guarded(lemma) for lemma in registry.lemmas]
    problem = (measured(function, goal), goal, None, options, lemmas)
    return Bounding(
        *problem, Deadline(deadline), progress, registry.passes, registry.methods, executor
    )


def _in_format(result: Result, bounding: Bounding, value: Fraction, used: set[str]) -> Result:
    """The bound leaves out every hazard, until a pass says which inputs have none."""
    result = replace(
        result,
        bound=results.Bound(bounding.format.name, bounding.format.precision, value),
        domain="inputs at which nothing overflows, underflows or is invalid",
        left_out="inputs at which an operation overflows, underflows or is invalid",
    )
    for name, run in runs(bounding.passes, "result"):
        try:
            changed = run(result, bounding)
        except Unsupported as error:
            if error is not bounding.refused:
                raise
        else:
            used.update([name] if changed != result else ())
            result = changed
    if (bound := result.bound) and bound.in_ulp is None:
        in_ulp = bounding.ulps(value, max(bound.value - value, Fraction(0)))
        result = replace(result, bound=replace(bound, in_ulp=in_ulp))
    return result


def _with_proofs(result: Result, bounding: Bounding, registry: Registry, used: set[str]) -> Result:
    """The report leads with the proof of the generic bound, or else that of the least."""
    proofs = bounding.decisive()
    pieces = explanation.pieces(proofs[0].tree)
    for proof in bounding.proofs.values():
        used.update(proof.lemmas, filter(registry.origin, proof.consulted))
    used.update(proof.method for proof in proofs)
    premises = (premise for proof in proofs for premise in proof.premises)
    return replace(
        result,
        proofs=tuple(proofs),
        steps=pieces[0].steps if pieces else (),
        worst=pieces[0].worst if pieces else "",
        pieces=pieces,
        curve=proofs[0].curve,
        assumptions=tuple(dict.fromkeys([*result.assumptions, *premises])),
        lemmas=tuple(lemma.name for lemma in registry.lemmas if lemma.name in used),
    )


def _witness(bounding: Bounding, value: Fraction) -> results.Witness | None:
    from fpbound.pipeline import evidence  # the search is slow to load, and seldom needed
    from fpbound.search.witness import DEFAULT_SECONDS

    bounding.progress("searching for a witness")
    nodes = (node for proof in reversed(bounding.proofs.values()) for *_, node in walk(proof.tree))
    hints = [list(node.near) for node in nodes if isinstance(node, Leaf) and node.near]
    seconds = min(DEFAULT_SECONDS, max(bounding.deadline.at - time.monotonic(), LAST_WORDS))
    return evidence.witness(
        bounding.function,
        bounding.goal,
        absolute=bounding.absolute,
        bound=value,
        hints=hints,
        seconds=seconds,
    )


def _heading(function: Function, goal: Goal, options: Options) -> Result:
    return Result(
        file=function.span.file,
        name=function.name,
        line=function.span.line,
        status="bounded",
        error="absolute" if options.absolute or function.absolute else "relative",
        parameters=function.input_names,
        output=goal.label,
        spec=goal.text,
        requirements=tuple(dict.fromkeys(r.text for r in function.requirements if r.text)),
        contract=options.contract,
        assumptions=(*function.assumptions, *library.assumptions(function)),
    )


def _analyze(
    problem: Callable[[Options], Bounding],
    options: Options,
    registry: Registry,
    read_by: Iterable[str],
) -> Result:
    """`read_by` names the frontend and the passes that made the function."""
    bounding, used = problem(options), set(read_by)
    result = _heading(bounding.function, bounding.goal, options)
    bounding.run()
    if not bounding.proofs:
        try:
            result = without_bound(
                result, bounding, lambda other: _analyze(problem, other, registry, read_by)
            )
        except Unsupported as error:
            return replace(result, status="unsupported", reason=bounding.failure or str(error))
        used.update(dict(result.instead.third_party) if result.instead else ())
        return replace(result, third_party=registry.third_party(used))
    generic = bounding.generic.generic if bounding.generic else None
    result = replace(result, generic=generic, not_generic="" if generic else bounding.not_generic)
    for value, _ in bounding.candidates()[:1]:
        result = _in_format(result, bounding, value, used)
        if options.witness and result.bound:
            result = replace(result, witness=_witness(bounding, value))
    if result.has_bound:  # a pass may find that it covers no input
        result = _with_proofs(result, bounding, registry, used)
    if bounding.deadline.missed and result.status == "bounded":
        reason = f"time ran out after {options.timeout:g} s; this bound is proven, but may be loose"
        result = replace(result, status="timeout", reason=reason)
    return replace(result, third_party=registry.third_party(used))


def analyze_function(
    function: Function,
    options: Options,
    registry: Registry,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """One result for each goal. They share the time limit. Methods may use the executor."""
    deadline, tell = time.monotonic() + options.timeout, progress or (lambda _: None)
    options = replace(options, contract=options.contract or function.contract)
    read_by = {function.frontend}
    try:
        function = prepared(function, options, registry, read_by)
    except Unsupported as error:
        headings = (_heading(function, goal, options) for goal in function.goals)
        return [replace(result, status="unsupported", reason=str(error)) for result in headings]

    def problem(goal: Goal) -> Callable[[Options], Bounding]:
        return lambda given: bounding_for(function, goal, given, registry, deadline, tell, executor)

    return [_analyze(problem(goal), options, registry, read_by) for goal in function.goals]
