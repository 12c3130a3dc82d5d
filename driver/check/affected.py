"""The files that a commit bears on, beside those that it changes."""

import os
import subprocess
from collections.abc import Callable, Iterator, Sequence

from fpbound.check.outcome import Outcome
from fpbound.check.scan import PROSE
from fpbound.check.targets import Finder, Project, Target, Task


def affected_targets(
    paths: Sequence[str], finder: Finder, read: Callable[[Task], Outcome]
) -> Iterator[Target]:
    """The other files of each project that read a changed file, or that it configures.

    A hook is not told of the files that a commit deletes, so git is asked for those.
    """
    finder.observations.suffice = False
    deleted = _git(
        "diff", "--cached", "--name-only", "--relative", "--no-renames", "--diff-filter=D"
    )
    changed = [*paths, *(deleted or ())]
    for path in changed or ["."]:
        finder.project(_nearest(path))
    named = {os.path.realpath(path) for path in changed}
    # What an unreadable file reads is unknown: it may be anything but another program or prose.
    may_break = any(
        path.lower().endswith(".h") or not (path.lower().endswith(PROSE) or finder.is_source(path))
        for path in paths
    )
    for project in list(finder.projects.values()):
        project.folders.append(project.settings.root)  # so that a recorded file is missed
        if not named:
            continue
        plugins = map(project.settings.resolve, project.settings.plugins)
        configuration = (project.settings.file or "", project.baseline_path, *plugins)
        is_reconfigured = any(os.path.realpath(path) in named for path in configuration)
        for target in finder.sources(filter(finder.is_source, _tracked_files(project, finder))):
            if is_reconfigured:
                yield target
                continue
            outcome = read(target.task)
            reads = [path for path, _ in outcome.dependencies]
            reads += [diagnostic.span.file for diagnostic in outcome.diagnostics]
            if named.intersection(map(os.path.realpath, reads)) or (
                outcome.is_unreadable and (may_break or deleted)
            ):
                yield target


def _nearest(path: str) -> str:
    while not os.path.exists(path):
        path = os.path.dirname(path) or "."
    return path


def _tracked_files(project: Project, finder: Finder) -> list[str]:
    """Outside git, every file."""
    names = _git("ls-files")
    if names is None:
        return list(finder.walk(project.settings.resolve(".")))
    return [name for name in names if not project.settings.relative(name).startswith("../")]


def _git(*arguments: str) -> list[str] | None:
    """The file names that a command lists; None outside git."""
    try:
        listing = subprocess.run(["git", *arguments, "-z"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return [name for name in os.fsdecode(listing.stdout).split("\0") if name]
