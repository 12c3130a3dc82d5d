"""Proofs that an expression is not negative on a box, or is small against u."""

import functools
from fractions import Fraction

from fpbound.numerics.interval import Interval
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.branch_and_bound import Effort, maximise
from fpbound.solver.chain import Chain
from fpbound.solver.enclosures import Box, enclose
from fpbound.solver.expressions import Expr
from fpbound.solver.limits import Deadline, Intractable, Singular
from fpbound.solver.linear import linear_term
from fpbound.solver.objective import Objective
from fpbound.solver.quadratic import quadratic_term, unit_roundoffs
from fpbound.solver.samples import Samples
from fpbound.solver.series import U, expand
from fpbound.solver.univariate import cells

_EFFORT = Effort(work=4e5)


def _roundoffs(u: Interval) -> list[Interval]:
    return [u] if u.lo else unit_roundoffs(u.hi)


def is_nonnegative(x: Expr, box: Box) -> bool:
    """False means "not proven". The box has a range for u: one point, or from 0 up."""
    return _is_nonnegative(x, tuple((name, box[name]) for name in sorted(x.variables | {"u"})))


@functools.lru_cache(maxsize=4096)
def _is_nonnegative(x: Expr, ranges: tuple[tuple[str, Interval], ...]) -> bool:
    box = dict(ranges)
    us = _roundoffs(box.pop("u"))
    try:
        if len(box) < 2 and "u" not in x.variables and enclose(x, box):
            for name, span in box.items():
                ends = Algebraic.rational(span.lo), Algebraic.rational(span.hi)
                return all(cell.signs[0] >= 0 for cell in cells([x], name, *ends))
            return Algebraic.of(x) >= Algebraic.rational(0)
        series = expand(x)
        # Written so, an error shows in floats however small u is.
        probe = series.unit if series.order else series.v0 + U * series.slope
        if Samples(dict(ranges)).negative(probe).any():
            return False
        objective = Objective(-series.unit, box)
    except (Intractable, Singular):
        return False
    return maximise(objective, _EFFORT, Deadline(), us=us, floor=0, ceiling=0).upper <= 0


@functools.lru_cache(maxsize=1024)
def is_at_most(chain: Chain, alpha: Fraction, beta: Fraction, u: Interval) -> bool:
    """Whether |R| <= alpha*u + beta*u^2 is proven, for an R that vanishes at u = 0."""
    limit, top = Algebraic.rational(alpha), float(beta)
    try:
        linear = linear_term(chain, Deadline())
        if linear.alpha.value > limit:
            return False
        found = quadratic_term(
            chain,
            linear,
            limit,
            _roundoffs(u),
            Deadline(),
            effort=Effort(work=10 * _EFFORT.work),
            floor=top,
            ceiling=top,
            exact=False,
        )
    except Singular:
        return False
    return found.search.upper <= beta
