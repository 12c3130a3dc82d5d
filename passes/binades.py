"""Absolute errors: a value of at most 2^(k+1) is rounded with an error of at most 2^k*u.

That still holds up to 2^(k+1)*(1 + u/2), which rounds down to the power of two. It is the better
model only when the value is at least 2^k; samples judge that, since it needs no proof.
"""

import math

import numpy as np

from fpbound.ir.formats import power_of_two
from fpbound.ir.model import Step, Within
from fpbound.ir.values import Value, number_text
from fpbound.numerics.arrays import Array
from fpbound.passes.facts import PathFacts
from fpbound.passes.ranges import Ranges
from fpbound.solver.chain import Chain
from fpbound.solver.derivatives import gradient
from fpbound.solver.expressions import Expr
from fpbound.solver.limits import Singular
from fpbound.solver.series import expand
from fpbound.solver.signs import is_at_most

BINADE = "binade"
_NOISE = 1e-11


def _binade(sizes: Array) -> int | None:
    if not np.isfinite(sizes).all() or not sizes.all():
        return None
    k = math.ceil(math.log2(sizes.max() * (1 - _NOISE))) - 1
    return k if sizes.min() >= 2.0**k * (1 - _NOISE) else None


def _of_order_u(exact: Value, x: Expr, facts: PathFacts, ranges: Ranges) -> Within | None:
    """For a correction term, whose binade moves with u."""
    box, errors = ranges.lowering.box, sorted({*ranges.lowering.error_names.values()} & x.variables)
    slopes = gradient(expand(x).v1, errors).values()
    k = (
        _binade(np.sum([np.abs(ranges.samples(slope)) for slope in slopes], axis=0))
        if errors
        else None
    )
    if k is None or facts.u != facts.model.u or ranges.deadline.passed():
        return None
    parameters = tuple((name, box[name]) for name in sorted(x.variables - {"u", *errors}))
    top = power_of_two(k + 1)
    if not is_at_most(Chain(x, parameters, tuple(errors)), top, top / 2, box["u"]):
        return None
    facts.established(exact, facts.u * top * (1 + facts.u / 2))
    return Within(facts.u**2 * top / 2, f"it is at most {facts.u * top}*(1 + u/2)")


def binade(step: Step, facts: PathFacts, ranges: Ranges, alone: bool) -> Within | None:
    """`alone` says that the step's own absolute error is all that counts."""
    found = by_binade(step.exact, facts, ranges)
    return found or (by_top_binade(step.exact, facts, ranges) if alone else None)


def by_binade(exact: Value, facts: PathFacts, ranges: Ranges) -> Within | None:
    x = ranges.lowering.whole(ranges.lowering.peek(exact))
    try:
        if x is None or expand(x).order > 1:
            return None
    except Singular:
        return None
    if expand(x).order:
        return _of_order_u(exact, x, facts, ranges)
    ideal = ranges.samples(expand(x).v0)
    k = _binade(np.abs(ideal)) if not ideal.min() < 0 < ideal.max() else None
    return None if k is None else _below(exact, k, facts)


def by_top_binade(exact: Value, facts: PathFacts, ranges: Ranges) -> Within | None:
    """For a value that spans binades, when only its largest error counts."""
    x = ranges.lowering.whole(ranges.lowering.peek(exact))
    if x is None or expand(x).order:
        return None
    k = _binade(np.abs(ranges.samples(expand(x).v0)).max(keepdims=True))
    return None if k is None else _below(exact, k, facts)


def _below(exact: Value, k: int, facts: PathFacts) -> Within | None:
    top = power_of_two(k + 1)
    if not (facts.abs_le(exact, top) or facts.abs_le(exact, top + facts.u * top / 2)):
        return None
    return Within(facts.u * top / 2, f"its binade ends at {number_text(top)}")
