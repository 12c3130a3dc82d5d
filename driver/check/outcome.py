"""All that analysing one file tells a check. It is plain data, so a cached one needs no parser."""

from typing import NamedTuple

from fpbound.check.baseline import Entry
from fpbound.check.diagnostics import Diagnostic
from fpbound.ir.errors import Span


class Standing(NamedTuple):
    """Where one goal of a function stands today, to be set against the baseline."""

    function: str
    output: str
    error: str  # "relative", "absolute" or "scaled"
    span: Span
    entry: Entry | None  # None when it has no bound
    reason: str = ""  # why it has none, or that time ran out
    hazards: tuple[Diagnostic, ...] = ()  # how to report each of the entry's, if it is new


class Outcome(NamedTuple):
    diagnostics: tuple[Diagnostic, ...] = ()
    standings: tuple[Standing, ...] = ()
    dependencies: tuple[tuple[str, str], ...] = ()  # each other file's path and digest

    @property
    def is_unreadable(self) -> bool:
        return any(diagnostic.rule == "bad-input" for diagnostic in self.diagnostics)
