"""Shrinks a chart to the inputs that can meet a condition.

A condition tests rounded values, so the errors take part: the chart keeps every input at which
some errors would satisfy it. That covers the overlap of neighbouring paths.
"""

from dataclasses import replace
from fractions import Fraction

from fpbound.backend.charts import Chart, Extent, Recharted, times
from fpbound.backend.lowering import Lowering, Scaled
from fpbound.ir.values import Value
from fpbound.numerics.exact import round_down
from fpbound.numerics.interval import Interval
from fpbound.passes.facts import PathFacts
from fpbound.passes.ranges import Ranges
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.derivatives import derivative
from fpbound.solver.enclosures import enclose
from fpbound.solver.expressions import Expr
from fpbound.solver.limits import Intractable
from fpbound.solver.univariate import cells

_SHAVES = 24


def _unrounded(a: Value, b: Value, strict: bool, facts: PathFacts) -> tuple[Value, Value]:
    """RN(z) < b implies z < b for a float b; and RN keeps signs."""
    while strict or not a or not b:
        left, right = facts.looked_through(a), facts.looked_through(b)
        if left and right and left[1] == right[1]:
            a, b = left[0], right[0]
        elif left and facts.fits(b, left[1]):
            a = left[0]
        elif right and facts.fits(a, right[1]):
            b = right[0]
        else:
            break
    return a, b


def _by_monomials(a: Scaled, b: Scaled, lowering: Lowering) -> Chart:
    """When both sides have one sign, the ratio of their monomials has a bound."""
    chart, left, right = lowering.chart, lowering.range(a.unit), lowering.range(b.unit)
    if not left or not right:
        return chart
    if left.lo > 0 >= right.hi or left.lo >= 0 > right.hi:
        raise Recharted
    if left.lo > 0:
        ratio, limit = times(a.powers, b.powers, -1), right.hi / left.lo
    elif right.hi < 0:
        ratio, limit = times(b.powers, a.powers, -1), left.lo / right.hi
    else:
        return chart
    if ratio.get("u", 0) < 0 and any(n == 1 and name.startswith("t_") for name, n in ratio.items()):
        # The low part of a double word: it is u times a bounded multiple of the high part.
        raise Recharted(chart.with_ratio(ratio, Extent(hi=limit)))
    if len(ratio) > 1 and (ratio, limit) not in chart.limits:
        chart = replace(chart, limits=(*chart.limits, (ratio, limit)))
    for name, n in ratio.items():
        least = chart.extent(times(ratio, {name: n}, -1)).lo
        if least and name != "u":
            chart = chart.restricted(name, Extent(hi=limit / least) ** (1 / n))
    return chart


def _exactly(x: Expr, name: str, span: Interval, strict: bool) -> Interval:
    """The hull of the points where a function of one variable is not negative."""
    found = cells([x], name, Algebraic.rational(span.lo), Algebraic.rational(span.hi))
    points = [end for cell in found if cell.signs[0] >= strict for end in (cell.lo, cell.hi)]
    if not strict and len(points) < 2 * len(found):
        if any(cell.signs[0] < 0 for cell in found) and not _is_linear(x, name):
            raise Intractable  # it may touch zero inside a negative cell
        ends = (found[0].lo, found[-1].hi)
        points += [end for end in ends if Algebraic.of(x, {name: end}).fraction == 0]
    if not points:
        raise Recharted
    lo, hi = min(points), max(points)
    return Interval(
        round_down(lo.lower, 24) if lo.fraction is None else lo.fraction,
        -round_down(-hi.upper, 24) if hi.fraction is None else hi.fraction,
    )


def _is_linear(x: Expr, name: str) -> bool:
    return not derivative(x, name).variables


def _shaved(x: Expr, name: str, ranges: Ranges) -> Interval:
    """Cut slices off both ends while x is negative on them."""
    box = ranges.lowering.box
    ends = [box[name].lo, box[name].hi]
    for side in (0, 1):
        share = Fraction(1, 2)
        for _ in range(_SHAVES):
            width = ends[1 - side] - ends[side]
            cut = ends[side] + round_down(abs(width) * share, 8) * (1 if width > 0 else -1)
            found = enclose(x, {**box, name: Interval(*sorted((ends[side], cut)))})
            if found and found.hi < 0:
                ends[side] = cut
            elif ends[side] in (box[name].lo, box[name].hi) and share < Fraction(1, 16):
                break
            else:
                share /= 2
    return Interval(*ends)


def _restrict(ranges: Ranges, name: str, part: Interval) -> None:
    chart, whole = ranges.lowering.chart, ranges.lowering.box[name]
    part &= whole
    if part != whole:
        signed = name in chart.signed
        ranges.move_to(
            chart.cut(name, part) if signed else chart.restricted(name, Extent(part.lo, part.hi))
        )


def impose(a: Value, b: Value, strict: bool, facts: PathFacts, ranges: Ranges) -> None:
    """a < b, or a <= b. Raises Recharted when the chart is empty or needs another variable."""
    lowering = ranges.lowering
    a, b = _unrounded(a, b, strict, facts)
    left, right = lowering.peek(a), lowering.peek(b)
    if left and right and (chart := _by_monomials(left, right, lowering)) != lowering.chart:
        ranges.move_to(chart)
    if (difference := lowering.peek(b, -a)) is None:
        return
    x, chart = difference.sign_only, lowering.chart
    names = sorted(x.variables & {*chart.extents, *chart.signed} - {"u"})
    for name in names if chart.scales.isdisjoint(names) else ():
        span, found = lowering.box[name], lowering.range(x)
        if span.lo == span.hi or (found and found.lo >= 0):
            continue
        try:
            if len(x.variables) > 1 or not found:
                raise Intractable
            part = _exactly(x, name, span, strict)
        except Intractable:
            part = _shaved(x, name, ranges) if ranges.samples.negative(x).any() else span
        _restrict(ranges, name, part)
    found = lowering.range(x)
    if found and (found.hi <= 0 if strict else found.hi < 0):
        raise Recharted
