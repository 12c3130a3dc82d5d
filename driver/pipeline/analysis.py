"""The compiler's pipeline for one function: passes, paths, bounds, hazards and a witness."""

import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from fpbound import results
from fpbound.ir.errors import PluginError, Unsupported
from fpbound.ir.model import Exact, RoundsTo, Step, Verdict, Within
from fpbound.ir.ssa import Function, Goal
from fpbound.ir.values import Value
from fpbound.messages import crash
from fpbound.options import Options
from fpbound.passes.paths import paths
from fpbound.passes.retarget import retarget
from fpbound.pipeline import explanation
from fpbound.pipeline.statement import LAST_WORDS, in_real_format, without_bound
from fpbound.plugins.lemma import Facts, Lemma
from fpbound.prover.bounding import Bounding
from fpbound.prover.chains import Proof
from fpbound.registry import Registry
from fpbound.results import Result
from fpbound.solver.limits import Deadline

Progress = Callable[[str], None]


def _guarded(lemma: Lemma, plugin: str) -> Lemma:
    def rule(step: Step, facts: Facts) -> Verdict | None:
        try:
            verdict = lemma(step, facts)
        except (Exception, SystemExit) as error:
            raise PluginError(
                f"plugin {plugin} failed in its lemma {lemma.name!r}: {crash(error)}"
            ) from error
        match verdict:
            case None | Exact(str(), None):
                return verdict
            case Exact(str(), int(bits)) if bits > 0:
                return verdict
            case Within(Value() | int() | Fraction() as bound):
                return replace(verdict, bound=Value.of(bound))
            case RoundsTo(Value() | int() | Fraction() as value):
                return replace(verdict, value=Value.of(value))
        raise PluginError(
            f"plugin {plugin} returned {verdict!r} from its lemma {lemma.name!r}, "
            "where Exact, Within, RoundsTo or None is needed"
        )

    return replace(lemma, rule=rule)


def prepared(function: Function, options: Options, registry: Registry) -> Function:
    for each in registry.passes:
        if each.run and each.name not in options.disable:
            function = each.run(function)
    return retarget(function, options.precision) if options.precision else function


def bounding_for(
    function: Function,
    goal: Goal,
    options: Options,
    registry: Registry,
    deadline: float,
    progress: Progress,
) -> Bounding:
    lemmas = [
        _guarded(lemma, plugin) if (plugin := registry.origin(lemma.name)) else lemma
        for lemma in registry.lemmas
        if lemma.name not in options.disable
    ]
    found = paths(function, goal, contract=options.contract)
    return Bounding(function, goal, found, options, lemmas, Deadline(deadline), progress)


def _generic(bounding: Bounding) -> results.Generic | None:
    umax = bounding.every_precision.umax
    if proof := bounding.generic:
        beta = explanation.constant(proof.beta) if proof.beta else None
        return results.Generic(umax, explanation.constant(proof.alpha), beta, proof.optimal)
    if not bounding.propagated or bounding.why_tied():
        return None
    alpha, beta_above = bounding.propagated.alpha, bounding.propagated.beta(umax)
    if beta_above is None and not bounding.linear:
        return None
    beta = None if bounding.linear or beta_above is None else results.Constant(beta_above)
    return results.Generic(umax, results.Constant(alpha, str(alpha)), beta, optimal=False)


def _with_proof(result: Result, bounding: Bounding, registry: Registry) -> Result:
    """The generic bound, and the steps of the proof that the report leads with."""
    generic = _generic(bounding)
    proof = (bounding.generic or bounding.propagated) if generic else bounding.candidates()[0][1]
    if isinstance(proof, Proof):
        pieces = explanation.pieces(proof)
    elif proof:
        pieces = (explanation.propagated_piece(proof),)
    else:
        each = zip(bounding.paths, bounding.numerical or (), bounding.exact_nodes(), strict=True)
        found = [explanation.numerical_piece(*path) for path in each if not path[1].infeasible]
        pieces = tuple(sorted(found, key=lambda piece: -piece.in_u))
    used = bounding.lemmas_used()
    lemmas = tuple(lemma.name for lemma in registry.lemmas if lemma.name in used)
    return replace(
        result,
        generic=generic,
        not_generic="" if generic else bounding.not_generic or "it is too long for u this large",
        steps=pieces[0].steps,
        worst=pieces[0].worst,
        pieces=pieces,
        curve=explanation.curve(proof) if isinstance(proof, Proof) else None,
        lemmas=lemmas,
        third_party=tuple((name, origin) for name in lemmas if (origin := registry.origin(name))),
    )


def _witness(bounding: Bounding, goal: Goal, value: Fraction) -> results.Witness | None:
    from fpbound.pipeline import evidence  # the search is slow to load, and seldom needed
    from fpbound.search.witness import DEFAULT_SECONDS

    bounding.progress("searching for a witness")
    proof = bounding.generic or bounding.fixed
    hints = [explanation.hint(proof.worst)] if proof else []
    hints += [[float(x) for x in bound.worst] for bound in bounding.numerical or () if bound.worst]
    seconds = min(DEFAULT_SECONDS, max(bounding.deadline.at - time.monotonic(), LAST_WORDS))
    return evidence.witness(
        bounding.function,
        goal,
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
        assumptions=function.assumptions,
    )


def _analyze(
    function: Function,
    goal: Goal,
    options: Options,
    registry: Registry,
    deadline: float,
    progress: Progress,
) -> Result:
    result = _heading(function, goal, options)
    try:
        bounding = bounding_for(function, goal, options, registry, deadline, progress)
    except Unsupported as error:
        return replace(result, status="unsupported", reason=str(error))
    bounding.run()
    candidates = bounding.candidates()
    if not candidates and not bounding.generic:
        return without_bound(
            result,
            bounding,
            lambda other: _analyze(function, goal, other, registry, deadline, progress),
        )
    result = _with_proof(result, bounding, registry)
    if candidates:
        value = candidates[0][0]
        result = in_real_format(result, bounding, goal, value)
        if options.witness:
            result = replace(result, witness=_witness(bounding, goal, value))
    if bounding.deadline.missed:
        reason = f"time ran out after {options.timeout:g} s; this bound is proven, but may be loose"
        result = replace(result, status="timeout", reason=reason)
    return result


def analyze_function(
    function: Function, options: Options, registry: Registry, progress: Progress | None = None
) -> list[Result]:
    """One result for each goal. They share the time limit."""
    deadline = time.monotonic() + options.timeout
    options = replace(options, contract=options.contract or function.contract)
    try:
        function = prepared(function, options, registry)
    except Unsupported as error:
        headings = (_heading(function, goal, options) for goal in function.goals)
        return [replace(result, status="unsupported", reason=str(error)) for result in headings]
    return [
        _analyze(function, goal, options, registry, deadline, progress or (lambda _: None))
        for goal in function.goals
    ]
