"""The baseline: the bounds and hazards that later edits are held to, and its file."""

import json
import os
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from fpbound.ir.errors import InputError, Span

VERSION = 2  # adds scaled errors. A baseline with none is written as version 1
DIGITS = 5  # part of the format: figures are compared as they are rounded
DECIMAL = r"[0-9]{1,40}(\.[0-9]{1,40})?(e[-+]?[0-9]{1,5})?"


class Entry(NamedTuple):
    """The record of one goal of one function. Figures are decimals, rounded up."""

    function: str
    output: str  # empty unless the function has several goals
    error: str  # "relative", "absolute" or "scaled"
    format: str
    value: str
    in_u: str
    in_ulp: str  # empty when there is no such bound
    hazards: tuple[str, ...]  # each "kind: expression", sorted
    scale: str = ""

    @property
    def analysis(self) -> str:
        """What to analyse to compare with it."""
        return f"{self.error}:{self.output}:{self.scale}" if self.scale else self.error


Baseline = Mapping[str, tuple[Entry, ...]]  # by the name of the file in its project


def read(path: str) -> Baseline:
    """Empty when there is no such file. A damaged one is an error: it must not pass for empty."""
    try:
        with open(path, "rb") as file:
            content = file.read()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read the baseline: {error.strerror}", Span(path)) from None
    try:
        document = json.loads(content, object_pairs_hook=_unique)
        version = _field(document, "version", int)
        if version > VERSION:
            problem = f"this baseline has version {version}, and this fpbound reads {VERSION}"
            raise InputError(f"{problem}: upgrade fpbound", Span(path))
        _require(version >= 1, f"there is no version {version}")
        files = _field(document, "files", dict)
        return {name: tuple(map(_entry, _field(files, name, list))) for name in files}
    except (ValueError, RecursionError) as error:
        cause = "a merge conflict is unresolved" if b"\n=======" in content else error
        raise InputError(
            f"the baseline is damaged ({cause}): restore it, "
            "or delete it and run `fpbound check --update-baseline`",
            Span(path, getattr(error, "lineno", 0)),
        ) from None


def render(baseline: Baseline) -> str:
    files = {
        name: [
            {key: value for key, value in entry._asdict().items() if value != ""}
            for entry in sorted(baseline[name], key=lambda e: (e.function, e.output, e.error))
        ]
        for name in sorted(baseline)
        if baseline[name]
    }
    version = VERSION if any(e.scale for entries in baseline.values() for e in entries) else 1
    return json.dumps({"version": version, "files": files}, indent=2) + "\n"


def update(path: str, changes: Baseline) -> None:
    """Replace the entries of some files, and keep the others."""
    from fpbound.project.atomic import write_text

    try:
        with _locked(os.path.dirname(path) or "."):
            write_text(path, render({**read(path), **changes}))
    except OSError as error:
        raise InputError(f"cannot write the baseline: {error.strerror}", Span(path)) from None


@contextmanager
def _locked(folder: str) -> Iterator[None]:
    """Makes concurrent updates take turns, where the system can lock a folder."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _entry(item: Any) -> Entry:
    function, error, format, value, in_u = (
        _field(item, key, str) for key in ("function", "error", "format", "value", "in_u")
    )
    optional = ("output", "in_ulp", "scale")
    output, in_ulp, scale = (_field(item, key, str) if key in item else "" for key in optional)
    hazards = tuple(_field(item, "hazards", list))
    for key in item:
        _require(key in Entry._fields, f"{function!r} has an unknown field {key!r}")
    kinds = ("scaled",) if scale else ("relative", "absolute")
    _require(error in kinds, f"{error!r} is no kind of error")
    _require(all(isinstance(hazard, str) for hazard in hazards), "a hazard is not a string")
    for figure in (value, in_u, in_ulp or "0"):
        _require(bool(re.fullmatch(DECIMAL, figure)), f"{figure!r} is not a decimal number")
    return Entry(function, output, error, format, value, in_u, in_ulp, hazards, scale)


def _field(item: Any, key: str, kind: type) -> Any:
    present = isinstance(item, dict) and type(item.get(key)) is kind
    _require(present, f"{key!r} is missing or has the wrong type")
    return item[key]


def _unique(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    items = dict(pairs)
    _require(len(items) == len(pairs), "a key is repeated")
    return items


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
