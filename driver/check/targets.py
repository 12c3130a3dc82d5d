"""From the paths on the command line to the files that have something to check."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fpbound.check import baseline
from fpbound.check.baseline import Baseline, Entry
from fpbound.check.diagnostics import Diagnostic
from fpbound.check.replay import Observations
from fpbound.check.scan import claim_lines, may_be_annotated, may_be_code
from fpbound.ir.errors import InputError, Span
from fpbound.options import Options
from fpbound.project import fingerprint, settings
from fpbound.project.cache import Cache
from fpbound.project.settings import FileSettings, Settings

BUILT_IN_SUFFIXES = (".c", ".h", ".py", ".fpb", ".fpcore")
SKIPPED_FOLDERS = ("__pycache__", "node_modules", "site-packages")


class Flags(NamedTuple):
    """What the command line lays over the settings."""

    config: str | None = None
    baseline: str | None = None
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    plugins: tuple[str, ...] = ()
    timeout: float | None = None
    recording: bool = False  # the baseline is to be updated
    strict: bool = False
    with_paths: tuple[str, ...] = ()


@dataclass
class Project:
    settings: Settings
    baseline_path: str
    baseline: Baseline
    folders: list[str] = field(default_factory=list)  # those that are checked whole

    def missing(self) -> list[str]:
        """The files of the baseline that should be in those folders, and are not."""
        paths = {name: os.path.join(self.settings.root, name) for name in self.baseline}
        return [
            name
            for name, path in paths.items()
            if any(settings.is_inside(path, folder) for folder in self.folders)
            and not os.path.isfile(path)
        ]


class Task(NamedTuple):
    """One file's check. With the content of files, it decides the outcome."""

    path: str
    settings: FileSettings
    functions: tuple[str, ...]  # the only ones worth reading; empty for all
    expected: tuple[str, ...]  # the functions that the settings say are in this very file
    recorded: tuple[tuple[str, str], ...]  # each function in the baseline, and its kind of error
    recording: bool


class Target(NamedTuple):
    task: Task
    project: Project
    name: str  # in the project

    @property
    def recorded(self) -> tuple[Entry, ...]:
        return self.project.baseline.get(self.name, ())


class Finder:
    """Finds each file once, with the project that it belongs to."""

    def __init__(self, flags: Flags, cache: Cache) -> None:
        self.flags, self.cache = flags, cache
        self.observations = Observations()
        self.projects: dict[str, Project] = {}  # by root
        self.passed_over: list[Diagnostic] = []  # claims in files that have no frontend
        self._by_folder: dict[str, Project] = {}
        self._suffixes: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._seen: set[tuple[str, str]] = set()

    def targets(self, paths: Iterable[str], *, any_kind: bool = False) -> Iterator[Target]:
        """With `any_kind`, naming a file that has no frontend is no error."""
        for path in paths:
            self.observations.note(os.path.join(path, ".") if path.endswith("/") else path)
            if os.path.isdir(path):
                self.project(path).folders.append(os.path.realpath(path))
                yield from self.sources(self.walk(path))
            elif os.path.isfile(path):
                yield from self.sources([path]) if any_kind else self._target(path)
            else:
                problem = "not a regular file" if os.path.exists(path) else "no such file or folder"
                raise InputError(problem, Span(path))

    def sources(self, paths: Iterable[str]) -> Iterator[Target]:
        """As `targets`, but passing over all that is not a file in a known language."""
        for path in paths:
            is_source = self.is_source(path)
            if is_source or (may_be_code(path) and not self._is_configuration(path)):
                self.observations.note(path)
                if os.path.isfile(path):
                    yield from self._target(path) if is_source else self._pass_over(path)

    def _pass_over(self, path: str) -> tuple[()]:
        if not self.project(path).settings.excludes(path):
            why = "this claim is not checked, since no frontend reads this kind of file"
            spans = (Span(path, line) for line in claim_lines(path))
            self.passed_over += (Diagnostic("passed-over", span, "", why) for span in spans)
        return ()

    def project(self, path: str) -> Project:
        folder = path if os.path.isdir(path) else os.path.dirname(path) or "."
        if folder not in self._by_folder:
            self.observations.note(folder, *settings.consulted(folder, self.flags.config))
            parent = self._by_folder.get(os.path.dirname(folder))
            found = settings.find(folder, self.flags.config)
            # Outside any project, the folder that was named holds its subfolders together.
            if parent and not found.file and not settings.is_marked(found.root):
                found = parent.settings
            if found.root not in self.projects:
                self.projects[found.root] = self._open(found)
            self._by_folder[folder] = self.projects[found.root]
        return self._by_folder[folder]

    def walk(self, top: str) -> Iterator[str]:
        def unreadable(error: OSError) -> None:
            raise InputError(f"cannot read this folder: {error.strerror}", Span(error.filename))

        self.observations.note_listing(top)
        for folder, folders, names in os.walk(top, onerror=unreadable):
            folder = os.path.normpath(folder)
            folders[:] = [name for name in sorted(folders) if self._enters(folder, name)]
            yield from (os.path.normpath(os.path.join(folder, name)) for name in sorted(names))

    def _enters(self, parent: str, name: str) -> bool:
        folder = os.path.join(parent, name)
        if (
            name[0] == "."
            or name in SKIPPED_FOLDERS
            or self.project(parent).settings.excludes(folder)
        ):
            return False
        self.observations.note_listing(folder)
        return not os.path.lexists(os.path.join(folder, "pyvenv.cfg"))

    def _open(self, found: Settings) -> Project:
        path = self.flags.baseline or found.resolve(found.baseline)
        named = [section.pattern for section in found.sections if section.is_literal]
        self.observations.note(
            path, *map(found.resolve, [*named, *found.plugins]), *self.flags.plugins
        )
        for name in named:
            if not os.path.exists(found.resolve(name)):
                problem = f"there are settings for {name}, which does not exist"
                raise InputError(problem, Span(found.file or found.root))
        is_named = self.flags.baseline or found.baseline != settings.BASELINE_NAME
        if is_named and not self.flags.recording and not os.path.exists(path):
            raise InputError("no such baseline; --update-baseline creates it", Span(path))
        recorded = baseline.read(path)
        self.observations.note(*map(found.resolve, recorded))
        return Project(found, path, recorded)

    def _target(self, path: str) -> Iterator[Target]:
        project = self.project(path)
        name = project.settings.relative(path)
        if (project.settings.root, name) in self._seen or project.settings.excludes(path):
            return
        if self._is_configuration(path):
            return
        self._seen.add((project.settings.root, name))
        given = self._file_settings(path)
        recorded = sorted({(e.function, e.analysis) for e in project.baseline.get(name, ())})
        claimed = [function for function, more in given.per_function.items() if more.ensure]
        functions = sorted({*claimed, *(function for function, _ in recorded)})
        if self.flags.recording or given.overrides.ensure or self._may_hold_claims(path):
            functions = []
        elif not functions:
            return
        expected = project.settings.functions_named(path)
        task = Task(path, given, tuple(functions), expected, tuple(recorded), self.flags.recording)
        yield Target(task, project, name)

    def _file_settings(self, path: str) -> FileSettings:
        given, flags = self.project(path).settings.for_file(path), self.flags
        options = replace(
            given.options,
            plugins=given.options.plugins + flags.plugins,
            timeout=flags.timeout or given.options.timeout,
            strict=flags.strict or given.options.strict,
            linear=False,
            witness=False,
        )
        return given._replace(
            options=options,
            include_dirs=flags.include_dirs + given.include_dirs,
            defines=given.defines + flags.defines,
            with_paths=flags.with_paths + given.with_paths,
        )

    def _is_configuration(self, path: str) -> bool:
        return path.endswith((".toml", ".json")) and not self.is_source(path)

    def _may_hold_claims(self, path: str) -> bool:
        """A plugin's language may spell a claim in any way."""
        return path.lower().endswith(self._plugin_suffixes(path)) or may_be_annotated(path)

    def is_source(self, path: str) -> bool:
        return path.lower().endswith(BUILT_IN_SUFFIXES + self._plugin_suffixes(path))

    def _plugin_suffixes(self, path: str) -> tuple[str, ...]:
        found = self.project(path).settings
        plugins = (*map(found.resolve, found.plugins), *self.flags.plugins)
        if plugins not in self._suffixes:
            has_plugins = plugins or fingerprint.installed_plugins()
            self._suffixes[plugins] = _plugin_suffixes(plugins, self.cache) if has_plugins else ()
        return self._suffixes[plugins]


def _plugin_suffixes(plugins: Sequence[str], cache: Cache) -> tuple[str, ...]:
    key = cache.key("suffixes", Options(plugins=tuple(plugins)))
    suffixes: tuple[str, ...] | None = cache.read(key, {})
    if suffixes is None:
        from fpbound.registry import load_registry

        registry = load_registry(plugins)
        added = [frontend for frontend in registry.frontends if registry.origin(frontend.name)]
        suffixes = tuple(suffix.lower() for frontend in added for suffix in frontend.suffixes)
        cache.write(key, suffixes)
    return suffixes
