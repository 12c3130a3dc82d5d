"""Sets today's bounds and hazards against the baseline's."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from fpbound.check.baseline import Entry
from fpbound.check.diagnostics import Diagnostic, title
from fpbound.check.outcome import Standing
from fpbound.ir.errors import Span

ADVICE = "if that is meant, run `fpbound check --update-baseline`"
# Bounds in ulps are often round numbers, which the least excess would round up by a last digit.
ULP_SLACK = Fraction(10001, 10000)
_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.\[\]]*+(?!\()")


def compare(
    path: str, recorded: Sequence[Entry], standings: Sequence[Standing]
) -> Iterator[Diagnostic]:
    """A function that has gone fails too, or else renaming it would hide any loss."""
    for before in recorded:
        name = title(before.function, before.output)
        # A function that is refused whole has one standing for all its outputs.
        matching = [
            standing
            for standing in standings
            if (standing.function, standing.error) == (before.function, before.error)
            and (standing.output == before.output or not (standing.output or standing.entry))
        ]
        if not matching:
            message = f"it is in the baseline, but no longer in this file; {ADVICE}"
            yield Diagnostic("missing", Span(path, 1), name, message)
        for now in matching:
            if now.entry is None:
                message = f"the baseline has {before.error} error <= {_figure(before)}"
                yield Diagnostic("lost-bound", now.span, name, f"{message}; now: {now.reason}")
            else:
                yield from _accuracy(before, now.entry, now, name)
                yield from _new_hazards(before, now.entry, now)


def missing_file(name: str, baseline_path: str) -> Diagnostic:
    message = f"{name} is in the baseline, but no longer exists; {ADVICE}"
    return Diagnostic("missing", Span(baseline_path, 1), "", message)


def _accuracy(before: Entry, after: Entry, now: Standing, name: str) -> Iterator[Diagnostic]:
    old, new = _figure(before), _figure(after)
    if before.format != after.format or old == new:
        old, new = f"{before.value} in {before.format}", f"{after.value} in {after.format}"
    change = f"{after.error} error <= {new}, where the baseline has {old}"
    note = f" ({now.reason})" if now.reason else ""
    if _shape(after.scale) != _shape(before.scale):
        message = f"its scale is {after.scale}, where the baseline has {before.scale}; {ADVICE}"
        yield Diagnostic("lost-bound", now.span, name, message)
    elif Fraction(after.value) > Fraction(before.value):
        yield Diagnostic("lost-accuracy", now.span, name, change + note)
    elif before.format == after.format and _is_worse(after.in_ulp, before.in_ulp):
        new = f"error <= {after.in_ulp} ulp" if after.in_ulp else "no bound in ulps"
        message = f"{new}, where the baseline has {before.in_ulp} ulp{note}"
        yield Diagnostic("lost-accuracy", now.span, name, message)
    elif Fraction(after.value) < Fraction(before.value):
        yield Diagnostic("improved", now.span, name, change)


def _shape(scale: str) -> str:
    """With its inputs numbered in order, so that renaming them changes nothing."""
    names: dict[str, int] = {}
    return _NAME.sub(lambda name: f"#{names.setdefault(name[0], len(names))}", scale)


def _is_worse(after: str, before: str) -> bool:
    return bool(before) and (not after or Fraction(after) > Fraction(before) * ULP_SLACK)


def _figure(entry: Entry) -> str:
    return f"{entry.in_u} u" if entry.error != "absolute" else entry.value


def _new_hazards(before: Entry, after: Entry, now: Standing) -> Iterator[Diagnostic]:
    """Hazards are counted by kind, so that renaming a variable adds none."""
    more = Counter(map(_kind, after.hazards)) - Counter(map(_kind, before.hazards))
    unmatched = Counter(before.hazards)
    for hazard, diagnostic in zip(after.hazards, now.hazards, strict=True):
        unmatched[hazard] -= 1
        if _kind(hazard) in more and unmatched[hazard] < 0:
            yield diagnostic


def _kind(hazard: str) -> str:
    return hazard.partition(":")[0]
