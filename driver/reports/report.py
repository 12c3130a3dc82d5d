"""The results of one run, and the formats that they can be written in."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import overload

from fpbound.ir.errors import FpboundError
from fpbound.messages import suggestion
from fpbound.reports.entry import Entry as Entry
from fpbound.results import Result

FORMATS = ("text", "json", "latex", "html", "sarif", "github")


@dataclass(frozen=True, repr=False)
class Report(Sequence[Result]):
    """One result for each goal of each function. Index it by position or by name."""

    entries: tuple[Entry, ...]
    errors: tuple[FpboundError, ...] = ()  # of the files that could not be read
    strict: bool = False

    @staticmethod
    def of(results: Iterable[Result]) -> "Report":
        return Report(tuple(map(Entry, results)))

    @property
    def ok(self) -> bool:
        """Whether every function has a bound; if `strict`, one that leaves out no input."""
        return all(each.has_bound and not (self.strict and each.left_out) for each in self)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Result]:
        return (entry.result for entry in self.entries)

    @overload
    def __getitem__(self, key: int | str) -> Result: ...
    @overload
    def __getitem__(self, key: slice) -> "Report": ...
    def __getitem__(self, key: int | str | slice) -> "Result | Report":
        if isinstance(key, slice):
            return replace(self, entries=self.entries[key])
        if not isinstance(key, str):
            return self.entries[key].result
        found = [result for result in self if key in (result.name, result.title)]
        if len(found) == 1:
            return found[0]
        if found:
            raise KeyError(f"{key!r} has several results: {', '.join(r.title for r in found)}")
        raise KeyError(f"no result for {key!r}{suggestion(key, (r.title for r in self))}")

    def __contains__(self, item: object) -> bool:
        return any(item in (result, result.name, result.title) for result in self)

    def render(
        self, format: str = "text", *, verbose: bool = False, axis: str | None = None
    ) -> str:
        """The report in one of FORMATS. `axis` is the input, or "y/x", that HTML plots against."""
        match format:
            case "text":
                from fpbound.reports import text

                return text.render(self, verbose=verbose)
            case "json":
                from fpbound.reports import json

                return json.render(self, verbose=verbose)
            case "latex":
                from fpbound.reports import latex

                return latex.render(self, verbose=verbose)
            case "html":
                from fpbound.reports import html

                return html.render(self.entries, verbose=verbose, axis=axis)
            case "sarif":
                from fpbound.reports import sarif

                return sarif.render(self, self.errors)
            case "github":
                from fpbound.reports import github, sarif

                return github.render(sarif.diagnostics(self, self.errors))
        raise ValueError(f"unknown format {format!r}{suggestion(format, FORMATS)}")

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_latex_(self) -> str:
        from fpbound.reports.latex import display

        return display(self)
