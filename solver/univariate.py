"""Exact signs and maxima of algebraic functions of one variable on a closed interval.

Each function must be finite on the interval: the caller proves that first.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import ctx

from fpbound.numerics.balls import to_ball
from fpbound.numerics.exact import simplest_between as simplest_between
from fpbound.numerics.interval import Interval
from fpbound.solver.algebraic import Algebraic, ball, precisions, univariate
from fpbound.solver.derivatives import derivative
from fpbound.solver.expressions import ZERO, Expr, total
from fpbound.solver.limits import Intractable
from fpbound.solver.normal_form import Field


@dataclass(frozen=True, slots=True)
class Cell:
    """An interval inside which each of some functions keeps a sign; 0 is for one that vanishes."""

    lo: Algebraic
    hi: Algebraic
    signs: tuple[int, ...]


def _between(a: Algebraic, b: Algebraic) -> Fraction:
    if a.upper >= b.lower:
        raise Intractable
    return (2 * a.upper + b.lower) / 3


def _sign_at(f: Expr, name: str, x: Fraction) -> int:
    """f is not zero at x."""
    for precision in precisions():
        with ctx.workprec(precision):
            value = ball(f, {name: to_ball(x)})
            if value > 0 or value < 0:
                break
    return 1 if value > 0 else -1


def cells(functions: Sequence[Expr], name: str, lo: Algebraic, hi: Algebraic) -> list[Cell]:
    """Cut [lo, hi] where a function changes sign."""
    if not lo < hi:
        raise Intractable
    field = Field(functions, {name: Interval(lo.lower, hi.upper)}, extra=name, rational=True)
    cuts, live = {lo, hi}, []
    for f in functions:
        above, below = field.form(f)
        live.append(ZERO if above.is_zero() else f)
        for p in () if above.is_zero() else (above, below):
            for part, _ in p.factor()[1]:
                roots = Algebraic.roots(univariate(field.norm(part), field.index[name]))
                cuts.update(root for root in roots if lo < root < hi)
    found: list[Cell] = []
    for a, b in itertools.pairwise(sorted(cuts)):
        x = _between(a, b)
        signs = tuple(0 if f is ZERO else _sign_at(f, name, x) for f in live)
        if found and found[-1].signs == signs:
            a = found.pop().lo
        found.append(Cell(a, b, signs))
    return found


@dataclass(frozen=True, slots=True)
class Peak:
    """A point where a sum of absolute values is greatest, and a cell that ends there.

    On the cell the terms have its signs, and the sum has the direction -1, 0 (constant) or 1.
    """

    at: Algebraic
    cell: Cell
    direction: int


def maximum(
    terms: Sequence[Expr], name: str, interval: Interval, *, absolute: bool
) -> tuple[Algebraic, list[Peak]]:
    """The maximum of the sum of the terms, or of their absolute values, and where it is taken."""
    lo, hi = Algebraic.rational(interval.lo), Algebraic.rational(interval.hi)
    pieces = cells(terms, name, lo, hi) if absolute else [Cell(lo, hi, (1,) * len(terms))]
    candidates: list[tuple[Expr, Peak]] = []
    for piece in pieces:
        f = total(sign * term for sign, term in zip(piece.signs, terms, strict=True))
        for cell in cells([derivative(f, name)], name, piece.lo, piece.hi):
            (direction,) = cell.signs
            at = cell.hi if direction > 0 else cell.lo
            candidates.append((f, Peak(at, Cell(cell.lo, cell.hi, piece.signs), direction)))
    with ctx.workprec(256):
        balls = [ball(f, {name: peak.at.ball(256)}) for f, peak in candidates]
        values = [
            (Algebraic.of(f, {name: peak.at}), peak)
            for (f, peak), own in zip(candidates, balls, strict=True)
            if not any(other > own for other in balls)
        ]
    best = max(value for value, _ in values)
    return best, [peak for value, peak in values if value == best]
