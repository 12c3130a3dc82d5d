"""A project's settings, from `fpbound.toml` or `[tool.fpbound]` in `pyproject.toml`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from types import MappingProxyType
from typing import Any, NamedTuple

from fpbound.ir.errors import InputError, Span
from fpbound.options import Options
from fpbound.plugins.frontends import Overrides

SETTINGS_NAMES = ("fpbound.toml", "pyproject.toml")
BASELINE_NAME = "fpbound-baseline.json"
ROOT_MARKS = (".git", BASELINE_NAME)


class FileSettings(NamedTuple):
    """All that the settings say of one file."""

    options: Options = Options()
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    overrides: Overrides = Overrides()
    per_function: Mapping[str, Overrides] = MappingProxyType({})


class Section(NamedTuple):
    """The settings of the files that match one pattern."""

    pattern: str
    options: Mapping[str, Any] = MappingProxyType({})  # fields of Options
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    overrides: Overrides = Overrides()
    functions: Mapping[str, Overrides] = MappingProxyType({})

    @property
    def is_literal(self) -> bool:
        return not any(sign in self.pattern for sign in "*?[")


class Settings(NamedTuple):
    root: str  # the absolute folder that paths and patterns start from
    file: str | None = None
    sections: tuple[Section, ...] = ()  # later ones win
    plugins: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    baseline: str = BASELINE_NAME

    def relative(self, path: str) -> str:
        """A file's name in the project, the same on every machine."""
        return os.path.relpath(_locate(path), self.root).replace(os.sep, "/")

    def resolve(self, name: str) -> str:
        """The path of a name in the project, relative if it lies under the working folder."""
        path = os.path.normpath(os.path.join(self.root, name))
        return os.path.relpath(path) if is_inside(path, os.getcwd()) else path

    def excludes(self, path: str) -> bool:
        """As in .gitignore, a pattern with no slash but a last one matches at any depth."""
        patterns = [p if "/" in p.rstrip("/") else f"**/{p}" for p in self.exclude]
        return any(_matches(pattern, self.relative(path)) for pattern in patterns)

    def functions_named(self, path: str) -> tuple[str, ...]:
        """Those that have settings under the file's own name, not under a pattern."""
        name = os.path.normpath(self.relative(path))
        own = [section for section in self.sections if os.path.normpath(section.pattern) == name]
        return tuple(function for section in own for function in section.functions)

    def for_file(self, path: str) -> FileSettings:
        name = self.relative(path)
        options = Options(plugins=tuple(map(self.resolve, self.plugins)))
        include_dirs: tuple[str, ...] = ()
        defines: tuple[str, ...] = ()
        overrides = Overrides()
        functions: dict[str, Overrides] = {}
        for section in self.sections:
            if _matches(section.pattern, name):
                options = replace(options, **section.options)
                include_dirs = (*map(self.resolve, section.include_dirs), *include_dirs)
                defines += section.defines
                overrides = _merge(overrides, section.overrides)
                for function, more in section.functions.items():
                    functions[function] = _merge(functions.get(function, Overrides()), more)
        return FileSettings(options, include_dirs, defines, overrides, functions)


def find(path: str, config: str | None = None) -> Settings:
    """The settings that govern a file or folder: those of `config`, else the nearest above it.

    The search ends at the top of a git repository.
    """
    if config is not None:
        if (named := read(config)) is None:
            raise InputError("there is no [tool.fpbound] table", Span(config))
        return named
    start = os.path.realpath(path if os.path.isdir(path) else os.path.dirname(path) or ".")
    root = None
    for folder in _ancestors(start):
        for name in SETTINGS_NAMES:
            candidate = os.path.join(folder, name)
            if os.path.isfile(candidate) and (found := read(candidate)):
                _require_trust(found)
                return found
        if root is None and is_marked(folder):
            root = folder
    return Settings(root or (os.getcwd() if is_inside(start, os.getcwd()) else start))


def consulted(folder: str, config: str | None = None) -> list[str]:
    """Every path that can have a say in what `find` gives for a folder."""
    if config is not None:
        return [config, os.path.dirname(config) or "."]
    above = _ancestors(os.path.realpath(folder))
    return [os.path.join(each, name) for each in above for name in SETTINGS_NAMES + ROOT_MARKS]


def read(path: str) -> Settings | None:
    """The settings in a file; None for a pyproject.toml that has none."""
    place = Settings(os.getcwd()).resolve(_locate(path))
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError as error:
        raise InputError(f"cannot read the settings: {error.strerror}", Span(place)) from None
    if os.path.basename(path) == "pyproject.toml" and b"fpbound" not in content:
        return None
    from fpbound.project.settings_file import parse

    return parse(content, place, os.path.dirname(_locate(path)))


def is_marked(folder: str) -> bool:
    """Whether a folder is the root of a project even without settings."""
    return any(os.path.exists(os.path.join(folder, name)) for name in ROOT_MARKS)


def is_inside(path: str, folder: str) -> bool:
    """Whether an absolute path is the folder or lies under it."""
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


def _require_trust(settings: Settings) -> None:
    """Naming a file in someone else's project must not run that project's code."""
    if settings.plugins and not is_inside(os.getcwd(), settings.root):
        raise InputError(
            "these settings load plugins, which run as code: to allow that, "
            "work inside their project or name this file with --config",
            Span(settings.file or settings.root),
        )


def _locate(path: str) -> str:
    """The absolute path, through links to folders. A link to a file keeps its own name."""
    if os.path.isdir(path):
        return os.path.realpath(path)
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder or "."), name)


def _ancestors(folder: str) -> Iterator[str]:
    """The folder, and those above it up to the top of its git repository."""
    yield folder
    while (parent := os.path.dirname(folder)) != folder and not os.path.exists(f"{folder}/.git"):
        yield parent
        folder = parent


def _merge(first: Overrides, second: Overrides) -> Overrides:
    return Overrides(
        first.spec if second.spec is None else second.spec,
        first.require + second.require,
        first.ensure + second.ensure,
        first.const + second.const,
    )


def _matches(pattern: str, name: str) -> bool:
    """Whether a glob matches the name, or a folder that holds it."""
    globs = [part for part in pattern.split("/") if part not in ("", ".")]
    return _matches_start(globs, [part for part in name.split("/") if part != "."])


def _matches_start(globs: Sequence[str], parts: Sequence[str]) -> bool:
    if not globs:
        return True
    if globs[0] == "**":
        return any(_matches_start(globs[1:], parts[skip:]) for skip in range(len(parts) + 1))
    return bool(parts) and fnmatchcase(parts[0], globs[0]) and _matches_start(globs[1:], parts[1:])
