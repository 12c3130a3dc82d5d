"""One run of `check`: each file's outcome, from the cache or afresh, against the baseline."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field

from fpbound.check import baseline, outcome, regressions
from fpbound.check.baseline import Entry
from fpbound.check.diagnostics import Diagnostic, title
from fpbound.check.outcome import Outcome
from fpbound.check.targets import Finder, Project, Target, Task
from fpbound.ir.errors import Span
from fpbound.project import codec, store
from fpbound.project.cache import Cache
from fpbound.project.fingerprint import file_digest

CLASSES = codec.classes_of(outcome)


@dataclass
class Findings:
    diagnostics: list[Diagnostic] = field(default_factory=list)
    updates: list[str] = field(default_factory=list)  # a line for each baseline that was written

    @property
    def status(self) -> int:
        if any(diagnostic.rule == "bad-input" for diagnostic in self.diagnostics):
            return 2
        return int(any(diagnostic.level == "error" for diagnostic in self.diagnostics))


def check(paths: Sequence[str], finder: Finder, workers: int, affected: bool) -> Findings:
    """With `affected`, the files that depend on those named are checked too."""
    targets = list(finder.targets(paths, any_kind=affected))
    passed_over = list(finder.passed_over)
    if affected:
        from fpbound.check.affected import affected_targets

        targets += affected_targets(paths, finder, lambda task: _dependencies(task, finder.cache))
    checked = list(zip(targets, _outcomes(targets, finder, workers), strict=True))
    findings = Findings([d for _, result in checked for d in result.diagnostics])
    idle = all(d.rule == "passed-over" for d in findings.diagnostics)
    if (
        paths
        and idle
        and not (affected or finder.flags.recording or any(t.recorded for t in targets))
    ):
        message = "found no `ensure` claim and no entry of a baseline"
        findings.diagnostics.append(Diagnostic("nothing-checked", Span(paths[0]), "", message))
    findings.diagnostics += passed_over
    for project in finder.projects.values():
        own = [(target, result) for target, result in checked if target.project is project]
        readable = [(target, result) for target, result in own if not result.is_unreadable]
        if finder.flags.recording:
            _record(project, readable, findings)
            continue
        for target, result in readable:
            path = target.task.path
            findings.diagnostics += regressions.compare(path, target.recorded, result.standings)
        for name in project.missing():
            findings.diagnostics.append(regressions.missing_file(name, project.baseline_path))
    unique = dict.fromkeys(findings.diagnostics)
    findings.diagnostics = sorted(unique, key=lambda d: (d.span.file, d.span.line))
    return findings


def _outcomes(targets: Sequence[Target], finder: Finder, workers: int) -> list[Outcome]:
    cache, observations = finder.cache, finder.observations
    tasks = [target.task for target in targets]
    keys = [_key(task, cache) for task in tasks]
    found = {index: stored for index, key in enumerate(keys) if (stored := _stored(key, cache))}
    if misses := [index for index in range(len(tasks)) if index not in found]:
        from fpbound.check.verify import verify

        fresh = verify([tasks[index] for index in misses], cache, workers)
        for index, (result, is_repeatable) in zip(misses, fresh, strict=True):
            found[index] = result
            # The key differs if the file was edited meanwhile.
            if is_repeatable and _key(tasks[index], cache) == keys[index]:
                cache.write(keys[index], result)
            else:
                observations.suffice = False
    for result in found.values():
        for path, digest in result.dependencies:
            observations.suffice &= observations.states.setdefault(path, digest) == digest
    return [found[index] for index in range(len(tasks))]


def _stored(key: str, cache: Cache) -> Outcome | None:
    stored: Outcome | None = cache.read(key, CLASSES)
    is_current = stored and all(file_digest(path) == known for path, known in stored.dependencies)
    return stored if is_current else None


def _dependencies(task: Task, cache: Cache) -> Outcome:
    """An outcome that says what the file reads, and perhaps no more."""
    key = _key(task, cache)
    own_key = store.digest([key, "dependencies"])
    if stored := _stored(key, cache) or _stored(own_key, cache):
        return stored
    from fpbound.check.verify import dependencies

    found = dependencies(task)
    if not found.is_unreadable:
        cache.write(own_key, found)
    return found


def _key(task: Task, cache: Cache) -> str:
    if cache.folder is None:
        return ""
    return cache.key((os.getcwd(), task, file_digest(task.path)), task.settings.options)


def _record(
    project: Project, checked: Sequence[tuple[Target, Outcome]], findings: Findings
) -> None:
    changes: dict[str, tuple[Entry, ...]] = dict.fromkeys(project.missing(), ())
    skipped = 0
    for target, result in checked:
        changes[target.name] = tuple(s.entry for s in result.standings if s.entry)
        for standing in result.standings:
            skipped += not standing.entry
            name = title(standing.function, standing.output)
            if not standing.entry:
                rule, message = "not-recorded", standing.reason
            elif standing.reason:
                rule, message = "timed-out", "the recorded bound may differ from run to run"
            else:
                continue
            findings.diagnostics.append(Diagnostic(rule, standing.span, name, message))
    if changes:
        baseline.update(project.baseline_path, changes)
        count = sum(map(len, changes.values()))
        summary = f"{project.baseline_path}: recorded {count} bound{'s' * (count != 1)}"
        rest = f"; {skipped} had none (--verbose says why)" if skipped else ""
        findings.updates.append(summary + rest)
