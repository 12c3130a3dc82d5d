"""Finds a project's settings: `fpbound.toml`, or `[tool.fpbound]` in `pyproject.toml`."""

import os
from collections.abc import Iterator

from fpbound.ir.errors import InputError, Span
from fpbound.project.sections import BASELINE_NAME as BASELINE_NAME
from fpbound.project.sections import FileSettings as FileSettings
from fpbound.project.sections import Section as Section
from fpbound.project.sections import Settings as Settings
from fpbound.project.sections import is_inside as is_inside
from fpbound.project.sections import locate

SETTINGS_NAMES = ("fpbound.toml", "pyproject.toml")
ROOT_MARKS = (".git", BASELINE_NAME)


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
    place = Settings(os.getcwd()).resolve(locate(path))
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError as error:
        raise InputError(f"cannot read the settings: {error.strerror}", Span(place)) from None
    if os.path.basename(path) == "pyproject.toml" and b"fpbound" not in content:
        return None
    from fpbound.project.settings_file import parse

    return parse(content, place, os.path.dirname(locate(path)))


def is_marked(folder: str) -> bool:
    """Whether a folder is the root of a project even without settings."""
    return any(os.path.exists(os.path.join(folder, name)) for name in ROOT_MARKS)


def _require_trust(settings: Settings) -> None:
    """Naming a file in someone else's project must not run that project's code."""
    if settings.plugins and not is_inside(os.getcwd(), settings.root):
        raise InputError(
            "these settings load plugins, which run as code: to allow that, "
            "work inside their project or name this file with --config",
            Span(settings.file or settings.root),
        )


def _ancestors(folder: str) -> Iterator[str]:
    """The folder, and those above it up to the top of its git repository."""
    yield folder
    while (parent := os.path.dirname(folder)) != folder and not os.path.exists(f"{folder}/.git"):
        yield parent
        folder = parent
