"""The interface of a frontend."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from fpbound.ir.errors import Span

if TYPE_CHECKING:  # a cached check reads Overrides, and has no time to load the IR
    from fpbound.ir.ssa import Function


@dataclass(frozen=True, slots=True)
class Overrides:
    """Annotations given from outside the file. A spec replaces the file's; the others add."""

    spec: str | None = None
    require: tuple[str, ...] = ()
    ensure: tuple[str, ...] = ()
    const: tuple[str, ...] = ()
    scale: str | None = None  # replaces the file's; a formula, or "auto"
    libm: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Request:
    path: str
    text: str  # decoded, with "\n" for every line end
    functions: tuple[str, ...] = ()  # empty for all that return floating-point values
    overrides: Overrides = field(default_factory=Overrides)  # for every function
    per_function: Mapping[str, Overrides] = field(default_factory=dict)
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()  # NAME or NAME=VALUE
    with_paths: tuple[str, ...] = ()  # files and folders with definitions, even of library names
    siblings: tuple[str, ...] = ()  # the other files of this run, which may define any other name


@dataclass(frozen=True, slots=True)
class Rejected:
    """A function that cannot be analysed. The reason starts with the construct's file and line."""

    name: str
    span: Span
    reason: str
    has_claims: bool = False  # it carries an `ensure`, which therefore fails


@dataclass(frozen=True, slots=True)
class Unit:
    functions: "tuple[Function | Rejected, ...]"  # those that were requested and found
    dependencies: tuple[str, ...] = ()  # files read or looked for; "folder/" for a listing
    names: tuple[str, ...] = ()  # of all the functions in the file, for suggestions
    passed_over: tuple[tuple[Span, str], ...] = ()  # each claim in code that is inactive, and why


@dataclass(frozen=True, slots=True)
class Frontend:
    """`parse` raises InputError for a file that cannot be read at all."""

    name: str
    suffixes: tuple[str, ...]
    parse: Callable[[Request], Unit]
