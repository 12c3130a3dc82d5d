"""Settings as data: the sections of a project, and what they say of each file."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from types import MappingProxyType
from typing import Any, NamedTuple

from fpbound.options import Options
from fpbound.plugins.frontends import Overrides

BASELINE_NAME = "fpbound-baseline.json"


class FileSettings(NamedTuple):
    """All that the settings say of one file."""

    options: Options = Options()
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    overrides: Overrides = Overrides()
    per_function: Mapping[str, Overrides] = MappingProxyType({})
    with_paths: tuple[str, ...] = ()


class Section(NamedTuple):
    """The settings of the files that match one pattern."""

    pattern: str
    options: Mapping[str, Any] = MappingProxyType({})  # fields of Options
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    overrides: Overrides = Overrides()
    functions: Mapping[str, Overrides] = MappingProxyType({})
    with_paths: tuple[str, ...] = ()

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
        return os.path.relpath(locate(path), self.root).replace(os.sep, "/")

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
        with_paths: tuple[str, ...] = ()
        overrides = Overrides()
        functions: dict[str, Overrides] = {}
        for section in self.sections:
            if _matches(section.pattern, name):
                options = replace(options, **section.options)
                include_dirs = (*map(self.resolve, section.include_dirs), *include_dirs)
                defines += section.defines
                with_paths = (*map(self.resolve, section.with_paths), *with_paths)
                overrides = _merge(overrides, section.overrides)
                for function, more in section.functions.items():
                    functions[function] = _merge(functions.get(function, Overrides()), more)
        return FileSettings(options, include_dirs, defines, overrides, functions, with_paths)


def is_inside(path: str, folder: str) -> bool:
    """Whether an absolute path is the folder or lies under it."""
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


def locate(path: str) -> str:
    """The absolute path, through links to folders. A link to a file keeps its own name."""
    if os.path.isdir(path):
        return os.path.realpath(path)
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder or "."), name)


def _merge(first: Overrides, second: Overrides) -> Overrides:
    return Overrides(
        first.spec if second.spec is None else second.spec,
        first.require + second.require,
        first.ensure + second.ensure,
        first.const + second.const,
        first.scale if second.scale is None else second.scale,
        first.libm + second.libm,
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
