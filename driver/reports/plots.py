"""The figures of the HTML page: a bound over sampled errors, and several bounds together."""

from collections.abc import Sequence
from fractions import Fraction
from html import escape

from fpbound.reports import figures, samples, statements
from fpbound.reports.entry import Entry
from fpbound.reports.samples import Axis, Sampler
from fpbound.reports.svg import Series, chart
from fpbound.results import Result, Witness

COLOURS = 6


def colour(index: int) -> str:
    return f"c{index % COLOURS}"


def figure(entry: Entry, chosen: str | None) -> str:
    """One result's bound, sampled errors and witness. The axis is `chosen` where that fits."""
    result, bound = entry.result, entry.result.bound
    axis = _axis(result, chosen)
    if not (result.has_bound and bound and axis) or result.by_length:
        return ""
    squared = result.error == "relative" and figures.unit_power(bound) == 2
    u = Fraction(1, 1 << bound.precision)
    unit, name = (u * u, "u²") if squared else (u, "u")
    if result.error == "absolute":
        unit, name = Fraction(1), ""

    curve = (
        result.curve.points
        if result.curve and _is_told(result) and axis == _own_axis(result)
        else ()
    )
    span = (curve[0][0], curve[-1][0]) if curve else None
    sampler = Sampler(entry.function, result) if entry.function else None
    errors = sampler.errors(axis, span) if sampler else []
    dots = [(x, samples.to_float(error / unit)) for x, error in errors]
    level = samples.to_float(bound.value / unit)
    series = [
        Series("dots", f"{len(dots)} sampled errors", "samples", dots),
        Series("level", "bound for all inputs", "overall", [(0, level)]),
    ]
    if not squared:
        points = [(x, y * float(u / unit)) for x, y in curve]
        series.append(Series("line", "term in u of the bound", colour(0), points))
    if result.witness and (x := _place(result.witness, axis, sampler)) is not None:
        height = samples.to_float(result.witness.in_u * u / unit)
        series.append(Series("marker", "witness", "witness", [(x, height)]))

    drawing = chart(series, str(axis), f"{result.error} error" + (name and f" / {name}"))
    caption = f"Errors are those of running the code {statements.in_format(bound)}."
    return _figure(drawing, caption if dots else "")


def overlay(results: Sequence[Result]) -> str:
    """The curves of the relative bounds on the commonest axis, or on any ratio if that is one."""
    curves = [
        (index, result, result.curve.points, Axis(result.curve.numerator, result.curve.denominator))
        for index, result in enumerate(results)
        if result.curve and _is_told(result) and result.has_bound and result.error == "relative"
    ]
    axes = [own for *_, own in curves]
    if len(axes) < 2:
        return ""
    axis = max(axes, key=axes.count)
    series = [
        Series("line", result.title + f" (against {own})" * (own != axis), colour(index), points)
        for index, result, points, own in curves
        if own == axis or (own.denominator and axis.denominator)
    ]
    if len(series) < 2:
        return ""
    return _figure(chart(series, str(axis), "relative error / u"), "The term in u of each bound.")


def _is_told(result: Result) -> bool:
    """Whether the term in u is most of the bound. It is not for code that is plainly wrong."""
    peak = max((y for _, y in result.curve.points), default=0) if result.curve else 0
    return not result.bound or result.bound.in_u <= 2 * peak


def _place(witness: Witness, axis: Axis, sampler: Sampler | None) -> float | None:
    """Of a witness and its mirror image with the same error, the one with the lesser ratio."""
    point = samples.point(witness.inputs)
    place = axis.at(point)
    if sampler and axis.denominator and axis.fits(list(point)) and (place is None or place > 1):
        a, b = axis.names
        mirrored = point | {a: point[b], b: point[a]}
        error = sampler.error(point)
        if error is not None and sampler.error(mirrored) == error:
            return axis.at(mirrored)
    return place


def _own_axis(result: Result) -> Axis | None:
    if result.curve:
        return Axis(result.curve.numerator, result.curve.denominator)
    return Axis(result.parameters[0]) if result.parameters else None


def _axis(result: Result, chosen: str | None) -> Axis | None:
    if chosen is not None and (axis := Axis.parse(chosen)).fits(result.parameters):
        return axis
    return _own_axis(result)


def _figure(drawing: str, caption: str) -> str:
    caption = caption and f"<figcaption>{escape(caption)}</figcaption>"
    return drawing and f"<figure>\n{drawing}\n{caption}</figure>"
