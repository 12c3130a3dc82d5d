"""The compiler's pipeline for one function: passes, methods of proof, hazards and a witness."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from fpbound import results
from fpbound.frontend.scales import AUTO, as_relative
from fpbound.hazards.poles import find_loss
from fpbound.ir import library
from fpbound.ir.errors import Unsupported
from fpbound.ir.loops import has_loops
from fpbound.ir.ssa import Function, Goal, Op
from fpbound.options import Options
from fpbound.passes.retarget import retarget
from fpbound.pipeline import explanation, lengths, scales
from fpbound.pipeline.advice import advised
from fpbound.pipeline.statement import LAST_WORDS, with_provisos, without_bound
from fpbound.plugins.passes import runs
from fpbound.plugins.proof import Leaf, walk
from fpbound.prover.bounding import Bounding
from fpbound.registry import Registry
from fpbound.results import Result
from fpbound.solver.limits import Deadline

Progress = Callable[[str], None]

_QUICK_SEARCH = 0.4  # seconds, for an input that nobody asked for
_CLOSE = Fraction(21, 20)
_TOTAL = Fraction(1)  # a relative error that leaves no digit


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
    if own := bounding.candidates()[0][1].coverage:
        result = replace(
            result, domain=own.domain, domain_condition=own.condition, left_out=own.left_out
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
    leaves = [node for *_, node in walk(proofs[0].tree) if isinstance(node, Leaf)]
    peak = max(leaves, key=lambda leaf: leaf.in_u, default=None)
    if peak and peak.near and not any(peak.near) and not bounding.absolute:
        # At zero no step has an error to show, so a proof that is about as good explains more.
        close = (
            p for bound, p in bounding.candidates() if bound <= _CLOSE * (proofs[0].bound or 0)
        )
        proofs[:0] = [p for p in close if p.tree and p not in proofs][:1]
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


def _witness(
    bounding: Bounding, value: Fraction | None, most: float = math.inf
) -> results.Witness | None:
    from fpbound.pipeline import evidence  # the search is slow to load, and seldom needed
    from fpbound.search.witness import DEFAULT_SECONDS

    bounding.progress("searching for a witness")
    nodes = (node for proof in reversed(bounding.proofs.values()) for *_, node in walk(proof.tree))
    hints = [list(node.near) for node in nodes if isinstance(node, Leaf) and node.near]
    seconds = min(DEFAULT_SECONDS, most, max(bounding.deadline.at - time.monotonic(), LAST_WORDS))
    try:
        function, goal, integers = lengths.instance(bounding.function, bounding.goal)
    except Unsupported:
        return None
    found = evidence.witness(
        *as_relative(function, goal),
        absolute=bounding.absolute,
        bound=value,
        hints=hints,
        seconds=seconds,
    )
    return found and replace(found, inputs=(*integers, *found.inputs))


def _heading(function: Function, goal: Goal, options: Options) -> Result:
    return Result(
        file=function.span.file,
        name=function.name,
        line=function.span.line,
        status="bounded",
        error="scaled"
        if goal.scale_text
        else "absolute"
        if options.absolute or function.absolute
        else "relative",
        scale=goal.scale_text,
        parameters=function.input_names,
        output=goal.label,
        spec=goal.text,
        requirements=tuple(dict.fromkeys(r.text for r in function.requirements if r.text)),
        contract=options.contract,
        assumptions=(*function.assumptions, *library.assumptions(function)),
    )


@dataclass(frozen=True, slots=True)
class _Analysis:
    """Of one function. `read_by` names the frontend and the passes that made it."""

    registry: Registry
    read_by: frozenset[str]
    deadline: float
    progress: Progress
    executor: Executor | None

    def problem(self, options: Options, function: Function, goal: Goal) -> Bounding:
        given = (self.registry, self.deadline, self.progress, self.executor)
        return bounding_for(function, goal, options, *given)

    def result(
        self, function: Function, goal: Goal, options: Options, *, offered: bool = False
    ) -> Result:
        """One that is only `offered`, in place of what was asked for, gets less effort."""
        problem, used = partial(self.problem, options), set(self.read_by)
        try:
            function, goal = scales.resolved(function, goal, problem)
        except Unsupported as error:
            reason = f"no scale was found: {error.message}"
            return replace(_heading(function, goal, options), status="unsupported", reason=reason)
        bounding = problem(function, goal)
        result = _heading(bounding.function, goal, options)
        bounding.run()
        if bounding.scaled and not (bounding.proofs or offered or has_loops(function.nodes)):
            scales.run_as_relative(
                bounding, partial(self.problem, replace(options, absolute=False))
            )
        if bounding.proofs:
            result = self._bounded(result, bounding, used)
        else:
            result = self._unbounded(result, bounding, function, used)
        if result.error == "relative" and not offered:
            result = self._explained(result, bounding, function)
        return replace(result, third_party=self.registry.third_party(used))

    def _bounded(self, result: Result, bounding: Bounding, used: set[str]) -> Result:
        generic, options = bounding.generic.generic if bounding.generic else None, bounding.options
        result = replace(
            result, generic=generic, not_generic="" if generic else bounding.not_generic
        )
        for value, proof in bounding.candidates()[:1]:
            result = _in_format(result, bounding, value, used)
            if proof.by_length:
                result = lengths.covered(result, bounding)
            if options.witness and result.bound:
                result = replace(result, witness=_witness(bounding, value))
        if result.has_bound:  # a pass may find that it covers no input
            result = _with_proofs(result, bounding, self.registry, used)
            provisos = dict.fromkeys(each for proof in result.proofs for each in proof.provisos)
            result = with_provisos(result, list(provisos))
        if bounding.deadline.missed and result.status == "bounded":
            reason = (
                f"time ran out after {options.timeout:g} s; this bound is proven, but may be loose"
            )
            result = replace(result, status="timeout", reason=reason)
        return result

    def _unbounded(
        self, result: Result, bounding: Bounding, function: Function, used: set[str]
    ) -> Result:
        try:
            again = partial(self.result, function, bounding.goal, offered=True)
            result = without_bound(result, bounding, again)
        except Unsupported as error:
            return replace(result, status="unsupported", reason=bounding.failure or str(error))
        used.update(dict(result.instead.third_party) if result.instead else ())
        return result

    def _explained(self, result: Result, bounding: Bounding, function: Function) -> Result:
        """Where a relative error is large or has no bound: an input, a step and a scale."""
        from fpbound.pipeline.blame import blame

        bound, half = result.bound, Fraction(1, 2 ** (bounding.format.precision // 2))
        if result.has_bound and (not bound or bound.value < half):
            return result
        if result.has_bound and bounding.has_paths() and len(bounding.paths) > 1:
            loss = find_loss(bounding.function, bounding.goal, bounding.paths)
            if loss:
                reason = result.reason or loss.reason
                result = replace(result, counterexample=loss.inputs, reason=reason)
        if not (result.witness or result.counterexample or bounding.refused):
            with suppress(Unsupported):
                found = _witness(
                    bounding, min(bound.value, _TOTAL) if bound else _TOTAL, _QUICK_SEARCH
                )
                shows = found and found.in_u * bounding.format.u >= half
                result = replace(result, witness=found if shows else None)
        if inputs := result.counterexample or (result.witness and result.witness.inputs):
            result = replace(result, blame=blame(bounding.function, bounding.goal, inputs))
        if result.has_bound:
            return result
        goal, options = (
            replace(bounding.goal, scale_text=AUTO),
            replace(bounding.options, witness=False),
        )
        later = replace(self, deadline=max(self.deadline, time.monotonic() + LAST_WORDS))
        scaled = later.result(function, goal, options, offered=True)
        return replace(result, scaled=scaled if scaled.has_bound else None)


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
    if options.absolute:
        goals = (replace(goal, scale=None, scale_text="") for goal in function.goals)
        function = replace(function, goals=tuple(goals))
    try:
        function = prepared(function, options, registry, read_by)
    except Unsupported as error:
        headings = (_heading(function, goal, options) for goal in function.goals)
        return [replace(result, status="unsupported", reason=str(error)) for result in headings]
    if not function.goals:
        return []
    analysis = _Analysis(registry, frozenset(read_by), deadline, tell, executor)
    found = [analysis.result(function, goal, options) for goal in function.goals]
    bounding = analysis.problem(options, function, function.goals[0])
    return [
        advised(result, function)
        for result in scales.with_normwise(found, bounding, function.goals)
    ]
