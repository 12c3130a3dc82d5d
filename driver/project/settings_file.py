"""Reads and validates a settings file. Nothing in it is ignored."""

import re
import tomllib
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NoReturn, TypeVar

from fpbound.ir.errors import InputError, Span
from fpbound.ir.formats import Format, parse_format
from fpbound.messages import suggestion
from fpbound.plugins.frontends import Overrides
from fpbound.project.sections import BASELINE_NAME, Section, Settings
from fpbound.project.values import parse_timeout, parse_umax

VERSION = 1
FLAGS = ("absolute", "linear", "fixed", "contract", "witness", "strict")
FUNCTION_KEYS = ("spec", "require", "ensure", "const", "scale", "libm")
SHARED_KEYS = (*FLAGS, "umax", "precision", "timeout", "disable", "include-dirs", "defines")
FILE_KEYS = (*SHARED_KEYS, "with", *FUNCTION_KEYS, "functions")
PROJECT_KEYS = (
    *SHARED_KEYS,
    "with",
    "scale",
    "libm",
    "version",
    "plugins",
    "exclude",
    "baseline",
    "files",
)

T = TypeVar("T")


class _Table:
    """A TOML table that knows where it stands, for errors."""

    def __init__(self, items: dict[str, Any], keys: tuple[str, ...], file: str, text: str) -> None:
        self.items, self.keys, self.file, self.text = items, keys, file, text

    def fail(self, key: str, problem: str) -> NoReturn:
        keys = (*self.keys, key)
        name = ".".join(k if re.fullmatch(r"[\w-]+", k) else f'"{k}"' for k in keys)
        raise InputError(f"{name}: {problem}", Span(self.file, _line(self.text, keys)))

    def allow(self, known: tuple[str, ...]) -> None:
        for key in self.items:
            if key not in known:
                self.fail(key, f"unknown setting{_advice(key, known)}")

    def get(self, key: str, kind: type[T], example: str) -> T | None:
        value = self.items.get(key)
        if value is not None and type(value) is not kind:
            self.fail(key, f"expected {example}, not {value!r}")
        return value

    def strings(self, key: str) -> tuple[str, ...]:
        """A list of strings, or one alone."""
        value = self.items.get(key, [])
        values = value if isinstance(value, list) else [value]
        if not all(isinstance(item, str) and item.strip() and "\0" not in item for item in values):
            self.fail(key, f'expected a list of non-empty strings such as ["..."], not {value!r}')
        return tuple(values)

    def table(self, key: str) -> "_Table":
        items = self.get(key, dict, "a table") or {}
        return _Table(items, (*self.keys, key), self.file, self.text)

    def tables(self, key: str) -> Iterable[tuple[str, "_Table"]]:
        outer = self.table(key)
        return [(name, outer.table(name)) for name in outer.items]


def parse(content: bytes, file: str, root: str) -> Settings | None:
    """None for a pyproject.toml with no table of ours. Any other file may do without the table."""
    try:
        text = content.decode("utf-8-sig")
        table = _Table(tomllib.loads(text), (), file, text)
    except UnicodeDecodeError:
        raise InputError("a TOML file must be saved as UTF-8", Span(file)) from None
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        raise InputError(
            f"invalid TOML: {error}", Span(file, int(line[1]) if line else 0)
        ) from None
    is_shared = file.endswith("pyproject.toml")
    if "fpbound" in table.table("tool").items:
        if not is_shared:
            table.allow(("tool",))
        table = table.table("tool").table("fpbound")
    elif is_shared:
        return None

    version = table.get("version", int, str(VERSION))
    if version not in (None, VERSION):
        table.fail("version", f"this fpbound reads version {VERSION}, not {version}: upgrade it")
    table.allow(PROJECT_KEYS)
    sections = [_section("**", table)]
    for pattern, entry in table.tables("files"):
        for key, value in entry.items.items():
            if isinstance(value, dict) and key not in FILE_KEYS:
                example = '[files."src/hypot.c".functions.hypot]'
                entry.fail(key, f"unknown table; they are written as in {example}")
        entry.allow(FILE_KEYS)
        sections.append(_section(pattern, entry))
    baseline = table.get("baseline", str, "the name of a file") or BASELINE_NAME
    plugins, exclude = table.strings("plugins"), table.strings("exclude")
    return Settings(root, file, tuple(sections), plugins, exclude, baseline)


def _section(pattern: str, table: _Table) -> Section:
    functions = {}
    for name, entry in table.tables("functions"):
        entry.allow(FUNCTION_KEYS)
        functions[name] = _overrides(entry)
    include_dirs, defines = table.strings("include-dirs"), table.strings("defines")
    section = Section(pattern, _options(table), include_dirs, defines, _overrides(table), functions)
    return section._replace(with_paths=table.strings("with"))


def _overrides(table: _Table) -> Overrides:
    spec = table.get("spec", str, 'a string such as "sqrt(x^2 + y^2)"')
    scale = table.get("scale", str, 'a string such as "|a*d| + |b*c|", or "auto"')
    figure = table.items.get("libm")
    libm = (str(figure),) if isinstance(figure, str | int | float) else table.strings("libm")
    require, ensure, const = map(table.strings, ("require", "ensure", "const"))
    return Overrides(spec, require, ensure, const, scale, libm)


def _options(table: _Table) -> dict[str, Any]:
    options: dict[str, Any] = {
        key: table.get(key, bool, "true or false") for key in FLAGS if key in table.items
    }
    if "disable" in table.items:
        options["disable"] = frozenset(table.strings("disable"))
    parsers: dict[str, Callable[[str], Fraction | Format | float]] = {
        "umax": parse_umax,
        "precision": parse_format,
        "timeout": parse_timeout,
    }
    for key, convert in parsers.items():
        if key in table.items:
            try:
                options[key] = convert(str(table.items[key]))
            except ValueError as error:
                table.fail(key, str(error))
    return options


def _advice(key: str, known: tuple[str, ...]) -> str:
    if key in FILE_KEYS:
        return '; it belongs in a table such as [files."src/hypot.c"]'
    if key in PROJECT_KEYS:
        return "; it belongs at the top level of the settings"
    return suggestion(key, known)


def _line(text: str, keys: tuple[str, ...]) -> int:
    """Where the keys appear in turn, or 0. tomllib keeps no positions."""
    position = 0
    for key in keys:
        written = re.compile(rf"""(?<![\w-]){re.escape(key)}["']?[ \t]*[.=\]]""")
        if not (found := written.search(text, position)):
            return 0
        position = found.end()
    return text.count("\n", 0, position) + 1
