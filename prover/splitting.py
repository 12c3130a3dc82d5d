"""Splits a piece when its worst case, taken alone, would get a better error model."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from fpbound.backend.charts import Chart
from fpbound.ir.model import Exact, Rounding, Within
from fpbound.ir.values import number_text
from fpbound.numerics.exact import simplest_between
from fpbound.numerics.interval import Interval
from fpbound.passes.binades import BINADE
from fpbound.passes.pieces import Context, Piece, pieces_on
from fpbound.plugins.passes import Cut, runs
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.limits import Intractable
from fpbound.solver.univariate import cells

Point = Mapping[str, Fraction]
Weights = Mapping[int, float] | None  # of the steps that count, by node; None when all do
_NEARBY = Fraction(1, 4096)  # of a piece's width


def _kind(rounding: Rounding) -> object:
    error = rounding.error
    size = abs(error.bound.leading) if isinstance(error, Within) else None
    return (type(error), rounding.lemma, size) if size else type(error)


def _around(piece: Piece, point: Point, names: Sequence[str]) -> Chart:
    chart = piece.chart
    for name in names:
        span = piece.lowering.box[name]
        reach = min(span.hi - span.lo, abs(point[name]) or span.hi - span.lo) * _NEARBY
        x = min(max(point[name], span.lo), span.hi)
        lo = max(span.lo, simplest_between(x - 2 * reach, x - reach))
        chart = chart.cut(
            name, Interval(lo, min(span.hi, simplest_between(x + reach, x + 2 * reach)))
        )
    return chart


def _gain(piece: Piece, chart: Chart, context: Context, weights: Weights) -> Rounding | bool:
    """The step that gains most on the smaller chart; or True, if that holds no input at all."""
    nearby = pieces_on(piece.path, chart, context)
    before = {r.index: _kind(r) for r in piece.model.roundings}
    better = [
        r
        for other in nearby
        for r in other.model.roundings
        if _kind(r) != before.get(r.index)
        if weights is None or weights.get(r.index) or isinstance(r.error, Exact)
    ]
    if not better:
        return not nearby
    return max(better, key=lambda r: (weights or {}).get(r.index, isinstance(r.error, Exact)))


def _boundary(piece: Piece, gain: Rounding, name: str, x: Fraction) -> Fraction | None:
    """The nearest rational point where an exact function of the inputs leaves its binade."""
    own = next(r for r in piece.model.roundings if r.index == gain.index)
    z = piece.lowering.whole(piece.lowering.peek(own.step.exact))
    if not (
        z and z.variables == {name} and isinstance(gain.error, Within) and gain.lemma == BINADE
    ):
        return None
    span, low = piece.lowering.box[name], abs(gain.error.bound.leading)
    if not piece.lowering.range(z):
        return None
    try:
        edges = [z * z - k * low * low for k in (1, 4)]
        found = cells(edges, name, Algebraic.rational(span.lo), Algebraic.rational(span.hi))
    except Intractable:
        return None
    cuts = [c for cell in found[1:] if (c := cell.lo.fraction) is not None]
    return min(cuts, key=lambda c: abs(c - x), default=None)


def best_cut(
    piece: Piece, points: Sequence[Point], context: Context, weights: Weights
) -> Cut | None:
    """The points are equally bad, so each of them has to gain. None when they do not."""
    box, chart = piece.lowering.box, piece.chart
    names = [
        name
        for name in points[0]
        if (name in chart.extents or name in chart.signed)
        and name != "u"
        and name in box
        and box[name].lo < box[name].hi
    ]
    if not names:
        return None
    gain: Rounding | bool = False
    for point in reversed(points):
        if not (gain := _gain(piece, _around(piece, point, names), context, weights)):
            return None
    point = points[0]
    names.sort(key=lambda n: (box[n].lo - box[n].hi) / box[n].magnitude)
    alone = (
        n
        for n in names
        if len(names) > 1 and _gain(piece, _around(piece, point, [n]), context, weights)
    )
    name = next(alone, names[0])
    span = box[name]
    margin = (span.hi - span.lo) / 4
    cut = _boundary(piece, gain, name, point[name]) if isinstance(gain, Rounding) else None
    if cut is None:
        cut = simplest_between(span.lo + margin, span.hi - margin)
    if isinstance(gain, Rounding):
        step = gain.node.name or gain.node.text or "a step"
        reason = f"for the {gain.lemma or 'relative'} model of {step}"
    else:
        reason = "to leave out inputs that do not take this path"
    return Cut(name, cut, reason)


def split(
    piece: Piece, points: Sequence[Point], context: Context, weights: Weights
) -> list[Piece] | None:
    """At the first cut that a pass asks for."""
    for source, run in runs(context.passes, "piece"):
        if cut := run(piece, points, context, weights):
            context.consulted.add(source)
            break
    else:
        return None
    name, chart, span = cut.variable, piece.chart, piece.lowering.box[cut.variable]
    cut = Cut(name, cut.at, f"at {chart.label(name)} = {number_text(cut.at)}, {cut.reason}")
    halves = [
        half
        for part in (Interval(span.lo, cut.at), Interval(cut.at, span.hi))
        for half in pieces_on(piece.path, chart.cut(name, part), context)
    ]
    for half in halves:
        half.split, half.depth, half.cuts = cut.reason, piece.depth + 1, (*piece.cuts, cut)
    return halves
