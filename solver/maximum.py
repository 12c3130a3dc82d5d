"""From the outcome of a search to a number: exact where few variables are left, else rounded up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from fpbound.numerics.exact import decimal_above as decimal_above
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.branch_and_bound import Outcome
from fpbound.solver.enclosures import Box
from fpbound.solver.expressions import Expr, substitute
from fpbound.solver.limits import Deadline, Intractable, Singular
from fpbound.solver.objective import Point
from fpbound.solver.univariate import maximum


class Unbounded(Singular):
    """No finite bound was found near this point."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        self.point = point


@dataclass(frozen=True, slots=True)
class Maximum:
    """An upper bound. When `attained`, it is the supremum, taken close to `at`."""

    value: Algebraic
    attained: bool
    at: Point


def on_face(f: Expr, face: Point, box: Box) -> tuple[Algebraic, Point]:
    """The exact maximum of f where the face leaves at most one variable free."""
    try:
        f = substitute(f, face)
    except ZeroDivisionError:
        raise Intractable from None
    middle = {name: r.middle for name, r in box.items()}
    if not f.variables:
        return Algebraic.of(f), middle | face
    if len(f.variables) > 1 or not f.variables <= box.keys():
        raise Intractable
    (name,) = f.variables
    value, peaks = maximum([f], name, box[name], absolute=False)
    return value, middle | face | {name: peaks[0].at.upper}


def resolve(
    outcome: Outcome,
    exactly: Callable[[Point], tuple[Algebraic, Point]] | None,
    deadline: Deadline,
) -> Maximum:
    """Evaluate what the search left, highest first, until nothing else can be higher."""
    if outcome.upper == math.inf:
        raise Unbounded(outcome.highest)
    best: tuple[Algebraic, Point] | None = None
    rest = outcome.settled
    for bound, face in sorted(outcome.points + outcome.open, key=lambda entry: -entry[0]):
        if best and bound <= best[0].lower:
            break
        try:
            if exactly is None or deadline.passed():
                raise Intractable
            found = exactly(face)
        except Intractable:
            rest = max(rest, bound)
            break
        best = found if best is None or found[0] > best[0] else best
    if best and rest <= best[0].lower:
        return Maximum(best[0], True, best[1])
    top = max(Fraction(rest), best[0].upper) if best else Fraction(rest)
    return Maximum(Algebraic.rational(decimal_above(top)), False, outcome.best or outcome.highest)
