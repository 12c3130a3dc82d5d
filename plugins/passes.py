"""The interface of a pass."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

Stage = Literal["function", "comparison", "rounding", "piece", "result"]


@dataclass(frozen=True, slots=True)
class Pass:
    """Work that runs at one stage of the analysis, after the passes that were registered earlier.

    function    run(function) gives a Function that computes the same values
    comparison  run(ranges, a, b) gives True if it proves a <= b on the piece
    rounding    run(step, facts, ranges, alone) gives a Within to use as its model, or None
    piece       run(piece, points, context, weights) gives a Cut, or None
    result      run(result, bounding) gives the Result, once its bound is proven
    """

    name: str
    summary: str
    run: Callable[..., Any] | None = None
    on: Stage = "function"


def runs(passes: Iterable[Pass], stage: Stage) -> list[tuple[str, Callable[..., Any]]]:
    return [(each.name, each.run) for each in passes if each.on == stage and each.run]


@dataclass(frozen=True, slots=True, eq=False)
class Cut:
    """Where to cut a piece in two. Both halves are bounded, so no cut can make a bound false."""

    variable: str
    at: Fraction
    reason: str
