"""Reads and analyses the files whose outcome is not in the cache."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial

from fpbound.check.baseline import DIGITS, Entry
from fpbound.check.claims import findings, judge_hazards, metric
from fpbound.check.diagnostics import Diagnostic, bad_input, point, premises
from fpbound.check.outcome import Outcome, Standing
from fpbound.check.targets import Task
from fpbound.commands.progress import Progress
from fpbound.frontend.scales import AUTO, as_relative, with_scale
from fpbound.ir.errors import FpboundError, InputError, PluginError, Span, Unsupported
from fpbound.ir.ssa import Claim, Function, Goal
from fpbound.messages import suggestion
from fpbound.passes.retarget import retarget
from fpbound.pipeline.jobs import Job, analyze_functions, worker_pool
from fpbound.plugins.frontends import Rejected, Unit
from fpbound.plugins.proof import Leaf, walk
from fpbound.project.cache import Cache, is_final
from fpbound.project.fingerprint import file_digest
from fpbound.project.loading import load_file
from fpbound.project.settings import FileSettings
from fpbound.registry import Registry, load_registry
from fpbound.reports.figures import decimal_up
from fpbound.results import Hazard, Inputs, Result
from fpbound.search.declarations import with_declared_inputs

CLOCK_TICK = 0.02  # seconds by which a file's time stamp may lag
REFUTATION_TIME = 4.0  # seconds; more than for a report's witness, since a verdict depends on it


@dataclass
class _Subject:
    """A function, and its results for each kind of error that has been analysed."""

    task: Task
    function: Function | Rejected
    results: dict[str, list[Result]] = field(default_factory=dict)

    @property
    def preferred(self) -> str:
        function, is_absolute = self.function, self.task.settings.options.absolute
        if isinstance(function, Function) and not is_absolute:
            if any(goal.scale_text for goal in function.goals):
                return "scaled"
            is_absolute = function.absolute
        return "absolute" if is_absolute else "relative"

    def wanted(self) -> list[str]:
        """The analyses that are still to be run. Those that have run may call for another."""
        claims = self.function.claims if isinstance(self.function, Function) else ()
        kinds = set(map(_analysis, claims))
        if isinstance(self.function, Function) and self.function.no_hazards and not kinds:
            kinds.add(self.preferred)
        if self.task.recording:
            kinds.add(self.preferred)
            if any(result.absolute_bound for result in self.results.get(self.preferred, ())):
                kinds.add("absolute")
        else:
            kinds |= {kind for name, kind in self.task.recorded if name == self.function.name}
        return sorted(kinds - self.results.keys())

    def job(self, kind: str) -> Job:
        function = self.function
        if isinstance(function, Function):
            function = replace(function, absolute=False, linear=False, goals=_goals(function, kind))
        return Job(function, replace(self.task.settings.options, absolute=kind == "absolute"))

    def standings(self) -> Iterator[Standing]:
        if not self.task.recording:
            for name, kind in self.task.recorded:
                if name == self.function.name:
                    error = kind.partition(":")[0]
                    yield from (_standing(self.function, error, r) for r in self.results[kind])
            return
        fallback = {result.output: result for result in self.results.get("absolute", ())}
        for result in self.results[self.preferred]:
            if result.scaled:
                yield _standing(self.function, "scaled", result.scaled)
            if result.absolute_bound and result.output in fallback:
                yield _standing(self.function, "absolute", fallback[result.output])
            elif not result.scaled:
                yield _standing(self.function, result.error, result)


@dataclass
class _File:
    subjects: list[_Subject] = field(default_factory=list)
    errors: tuple[Diagnostic, ...] = ()
    dependencies: tuple[tuple[str, str], ...] = ()
    is_settled: bool = False  # the digests are of what the frontend read


def verify(tasks: Sequence[Task], store: Cache, workers: int) -> list[tuple[Outcome, bool]]:
    """The outcome of each task, and whether another run on the same files would repeat it."""
    registry_for = cache(load_registry)
    with Progress() as progress:
        files = [_read(task, registry_for(task.settings.options.plugins)) for task in tasks]
        subjects = [subject for file in files for subject in file.subjects]
        while pending := [(s, kind) for s in subjects for kind in s.wanted()]:
            _analyze(pending, store, workers, progress)
        return [_conclude(file, progress) for file in files]


def dependencies(task: Task) -> Outcome:
    """What a file reads, found without analysing it."""
    file = _read(task, load_registry(task.settings.options.plugins))
    return Outcome(file.errors, (), file.dependencies)


def _read(task: Task, registry: Registry) -> _File:
    given = task.settings
    registry.check_disabled(given.options.disable)
    start = time.time() - CLOCK_TICK
    try:
        unit = load_file(
            task.path,
            registry,
            functions=task.functions,
            overrides=given.overrides,
            per_function=given.per_function,
            include_dirs=given.include_dirs,
            defines=given.defines,
            with_paths=given.with_paths,
        )
    except PluginError:
        raise
    except FpboundError as error:
        return _File(errors=(bad_input(error, task.path),))
    dependencies = tuple((path, file_digest(path)) for path in unit.dependencies)
    return _File(
        [_Subject(task, function) for function in unit.functions],
        (
            *_unknown_functions(task, unit),
            *(Diagnostic("passed-over", span, "", why) for span, why in unit.passed_over),
        ),
        dependencies,
        is_settled=all(_changed_at(path) < start for path in unit.dependencies),
    )


def _changed_at(path: str) -> float:
    with suppress(OSError, ValueError):
        return os.stat(path).st_ctime
    return 0


def _unknown_functions(task: Task, unit: Unit) -> Iterator[Diagnostic]:
    """A misspelt name in the settings would otherwise switch its claims off."""
    found = [function.name for function in unit.functions]
    for name in task.expected:
        known = found if task.settings.per_function[name].ensure else [*found, *unit.names]
        if not any(_answers_to(each, name) for each in known):
            problem = f"the settings name {name!r}, which is no floating-point function here"
            hint = suggestion(name, [other for other in unit.names if other != name])
            yield Diagnostic("bad-input", Span(task.path), "", problem + hint)


def _answers_to(function: str, name: str) -> bool:
    """Settings may name a method, or one of several definitions, by its bare name."""
    return name in (function, function.rpartition(".")[2].partition("#")[0])


def _has_outside_claims(function: str, given: FileSettings) -> bool:
    own = [more for name, more in given.per_function.items() if _answers_to(function, name)]
    return any(overrides.ensure for overrides in (given.overrides, *own))


def _analysis(claim: Claim) -> str:
    """An analysis is a kind of error. A scale may follow: its node, or a result and a formula."""
    if claim.scale is not None:
        return f"scaled:{claim.scale}"
    return "relative" if claim.kind == "ulp" else claim.kind


def _goals(function: Function, analysis: str) -> tuple[Goal, ...]:
    goals = function.goals
    match analysis.split(":", 2):
        case ["scaled"]:
            return tuple(replace(goal, scale_text=goal.scale_text or AUTO) for goal in goals)
        case ["scaled", node]:
            return tuple(replace(goal, scale=int(node), scale_text="its claim") for goal in goals)
        case ["scaled", label, text]:
            own = [goal for goal in goals if goal.label == label]
            return tuple(_with_recorded(function, goal, text) for goal in own)
    return tuple(replace(goal, scale=None, scale_text="") for goal in goals)


def _with_recorded(function: Function, goal: Goal, text: str) -> Goal:
    """The bound is held to the recorded scale, unless that names an input that has gone."""
    try:
        with_scale(function, goal, text)
    except InputError:
        return replace(goal, scale_text=goal.scale_text or AUTO)
    return replace(goal, scale=None, scale_text=text)


def _analyze(
    pending: Sequence[tuple[_Subject, str]], store: Cache, workers: int, progress: Progress
) -> None:
    misses = []
    for subject, kind in pending:
        job = subject.job(kind)
        if isinstance(job.function, Function) and (found := store.get(job.function, job.options)):
            subject.results[kind] = found
        else:
            misses.append((subject, kind, job))
    with worker_pool(max(1, min(workers, len(misses)))) as executor:
        analyses = analyze_functions([job for _, _, job in misses], executor, progress)
        for (subject, kind, job), results in zip(misses, analyses, strict=True):
            subject.results[kind] = results
            if isinstance(job.function, Function):
                store.put(job.function, job.options, results)


def _conclude(file: _File, progress: Progress) -> tuple[Outcome, bool]:
    diagnostics = list(file.errors)
    standings: list[Standing] = []
    is_repeatable = file.is_settled
    for subject in file.subjects:
        results = [result for results in subject.results.values() for result in results]
        stated = (result.instead or result.scaled or result for result in results)
        bounds = [each for each in stated if each.has_bound]
        diagnostics += _verdicts(subject, progress)
        diagnostics += premises(subject.function.span, subject.function.name, bounds)
        standings += subject.standings()
        is_repeatable &= is_final(results)
    return Outcome(tuple(diagnostics), tuple(standings), file.dependencies), is_repeatable


def _verdicts(subject: _Subject, progress: Progress) -> Iterator[Diagnostic]:
    function, options = subject.function, subject.task.settings.options
    if isinstance(function, Function) and function.claims and options.precision:
        try:
            function = retarget(function, options.precision)
        except Unsupported as error:
            function = Rejected(function.name, function.span, str(error), has_claims=True)
    if isinstance(function, Rejected):
        if function.has_claims or _has_outside_claims(function.name, subject.task.settings):
            message = f"there is no bound: {function.reason}"
            yield Diagnostic("not-proven", function.span, function.name, message)
        return
    function = with_declared_inputs(function)  # as a witness names them
    for claim in function.claims:
        progress(f"{function.name}: {claim.text}")
        # An analysis that fails outright has one result for all the goals.
        for goal, result in zip(function.goals, subject.results[_analysis(claim)], strict=False):
            measured = _measured(function, goal, claim, result)
            search = partial(_suspects, *measured, result)
            yield from findings(*measured, result, search, strict=options.strict)
    if span := function.no_hazards:
        for kind in sorted(set(map(_analysis, function.claims))) or [subject.preferred]:
            for result in subject.results[kind]:
                yield judge_hazards(span if span.line else function.span, result)


def _measured(
    function: Function, goal: Goal, claim: Claim, result: Result
) -> tuple[Function, Goal, Claim]:
    """A claim on a scaled error is one on the relative error of another goal."""
    from fpbound.pipeline.lengths import instance

    if claim.scale is not None:
        goal = replace(goal, scale=claim.scale)
    elif claim.kind == "scaled" and goal.scale is None:  # with no scale, nothing can refute it
        function, goal = with_scale(function, goal, result.scale if result.has_bound else "2^20000")
    with suppress(Unsupported):  # a loop is searched at one length
        function, goal, _ = instance(replace(function, claims=(claim,)), goal)
        [claim] = function.claims
    if claim.kind != "scaled":
        return function, goal, claim
    return *as_relative(function, goal), replace(claim, kind="relative")


def _suspects(
    function: Function, goal: Goal, claim: Claim, result: Result, limit: Fraction
) -> Iterator[Inputs]:
    from fpbound.pipeline.evidence import witness

    if result.counterexample and tuple(dict(result.counterexample)) == function.input_names:
        yield result.counterexample
    absolute = claim.kind == "absolute"
    leaves = (node for proof in result.proofs if proof.coverage for *_, node in walk(proof.tree))
    hints = [list(leaf.near) for leaf in leaves if isinstance(leaf, Leaf) and leaf.near]
    function = replace(function, format=goal.format or function.format)
    if found := witness(
        function,
        goal,
        absolute=absolute,
        bound=limit,
        hints=hints,
        metric=metric(claim),
        seconds=REFUTATION_TIME,
    ):
        yield found.inputs


def _standing(function: Function | Rejected, kind: str, result: Result) -> Standing:
    name, bound = function.name, result.bound
    if bound is None or not result.has_bound:
        return Standing(name, result.output, kind, function.span, None, result.reason)
    hazards = sorted(result.hazards, key=_recorded)
    entry = Entry(
        function=name,
        output=result.output,
        error=kind,
        format=bound.format,
        value=decimal_up(bound.value, DIGITS),
        in_u=decimal_up(bound.in_u, DIGITS),
        in_ulp="" if bound.in_ulp is None else decimal_up(bound.in_ulp, DIGITS),
        hazards=tuple(map(_recorded, hazards)),
        scale=result.scale,
    )
    reports = tuple(_report(function, result, hazard) for hazard in hazards)
    reason = "time ran out" if result.status == "timeout" else ""
    return Standing(name, result.output, kind, function.span, entry, reason, reports)


def _recorded(hazard: Hazard) -> str:
    return f"{hazard.kind}: {' '.join(hazard.text.split())}" if hazard.text else hazard.kind


def _report(function: Function | Rejected, result: Result, hazard: Hazard) -> Diagnostic:
    where = f", at {point(hazard.inputs)}" if hazard.inputs else " cannot be ruled out"
    span = Span(hazard.file or function.span.file, hazard.line or function.span.line)
    return Diagnostic("new-hazard", span, result.title, _recorded(hazard) + where, hazard.inputs)
