"""One line for each function, and totals: the report on a whole folder."""

from collections import Counter
from collections.abc import Sequence

from fpbound.reports import figures, statements
from fpbound.reports.terminal import plain
from fpbound.results import Bound, Result

_LONGEST = 100  # characters of a reason or a scale


def line(result: Result) -> str:
    shown = statements.leading(result)
    shown = shown if shown.has_bound else result.instead or result
    if not shown.has_bound:
        answer = f"{statements.verdict(result)}: {statements.shorten(result.reason, _LONGEST)}"
    elif shown.generic and (not shown.bound or statements.is_sharp(shown.generic, shown.bound)):
        answer = f"{shown.error} error <= {figures.polynomial(shown.generic, decimals=True)}"
    elif formula := statements.formula_in_length(shown):
        answer = f"{shown.error} error <= {formula} for n elements"
    else:
        assert shown.bound
        answer = f"{shown.error} error <= {_figure(shown.bound, shown.error)}"
    if shown.scale:
        answer += f" times {statements.shorten(shown.scale, _LONGEST)}"
    remarks = [*sorted(set(map(statements.hazard_kind, shown.hazards))), *statements.caveats(shown)]
    answer += f"  ({', '.join(remarks)})" if remarks and shown.has_bound else ""
    return plain(f"{statements.place(result)}: {result.title}: {answer}")


def _figure(bound: Bound, error: str) -> str:
    figure = (
        figures.decimal_up(bound.value)
        if error == "absolute" or not bound.value
        else statements.multiples(bound, error)
    )
    return f"{figure} {statements.in_format(bound)}"


def totals(results: Sequence[Result]) -> str:
    def kind(result: Result) -> str:
        if result.has_bound:
            return "with a bound"
        if result.scaled or result.instead:
            return "with a scaled or absolute bound instead"
        return "unbounded" if result.status == "unbounded" else "with no bound"

    counts = ", ".join(f"{n} {name}" for name, n in Counter(map(kind, results)).most_common())
    files = len({result.file for result in results})
    total = f"{len(results)} result{'s' * (len(results) != 1)} in {files} file{'s' * (files != 1)}"
    return f"{total}: {counts}" if counts else total
