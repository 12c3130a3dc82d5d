"""What fpbound has to say of a line, and the rules that it says it under."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from fpbound.ir.errors import FpboundError, Span

if TYPE_CHECKING:
    from fpbound.results import Result

Level = Literal["error", "warning", "note"]

# Only an error fails a check, and a note is shown only on request.
RULES: dict[str, tuple[Level, str]] = {
    "refuted": ("error", "An input breaks an `ensure` claim."),
    "not-proven": ("error", "An `ensure` claim could be neither proven nor refuted."),
    "proven": ("note", "An `ensure` claim holds."),
    "assumed": ("warning", "A bound rests on an unproven assumption."),
    "trusted": ("warning", "A bound rests on a third-party plugin."),
    "left-out": ("warning", "A claim leaves out inputs that the requirements allow."),
    "not-covered": ("error", "Under --strict, a claim leaves out inputs that are allowed."),
    "passed-over": (
        "warning",
        "A claim was not checked: its code is inactive or has no frontend.",
    ),
    "nothing-checked": ("warning", "There was no claim, and no entry of a baseline, to check."),
    "lost-accuracy": ("error", "A bound is worse than the baseline's."),
    "lost-bound": ("error", "A function has no bound, where the baseline has one."),
    "new-hazard": ("error", "A function has a hazard that the baseline lacks."),
    "missing": ("error", "A function or file in the baseline no longer exists."),
    "improved": ("note", "A bound is better than the baseline's."),
    "not-recorded": ("note", "A function has no bound for the baseline to record."),
    "timed-out": ("warning", "Time ran out, so a bound is looser than it could be."),
    "bad-input": ("error", "A file cannot be read."),
    # The findings of `analyze`.
    "bound": ("note", "A proven bound on a function's rounding error."),
    "no-bound": ("error", "A function gets no bound."),
    "overflow": ("warning", "An operation overflows where the exact result does not."),
    "underflow": ("warning", "An operation underflows, and the result loses accuracy."),
    "division-by-zero": ("warning", "An operation divides by zero."),
    "invalid": ("warning", "An operation gives NaN."),
}


class Diagnostic(NamedTuple):
    rule: str
    span: Span
    function: str
    message: str
    inputs: tuple[tuple[str, str], ...] = ()  # that show the fault, as hexadecimal floats

    @property
    def level(self) -> Level:
        return RULES[self.rule][0]

    @property
    def text(self) -> str:
        label = "error" if self.rule == "bad-input" else self.rule.replace("-", " ")
        return ": ".join(part for part in (self.function, label, self.message) if part)


def bad_input(error: FpboundError, path: str = "") -> Diagnostic:
    return Diagnostic("bad-input", error.span or Span(path), "", error.message)


def premises(span: Span, function: str, results: "Iterable[Result]") -> Iterator[Diagnostic]:
    """All that these bounds take on trust."""
    for result in results:
        for assumption in result.assumptions:
            yield Diagnostic("assumed", span, function, assumption)
        for name, plugin in result.third_party:
            message = f"{name}, from the third-party plugin {plugin}"
            yield Diagnostic("trusted", span, function, message)


def title(function: str, output: str) -> str:
    return f"{function} -> {output}" if output else function


def point(inputs: tuple[tuple[str, str], ...]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in inputs)
