"""The term in u^2: beta is the supremum of (|R - R0| - alpha*u)/u^2, the limit u -> 0 included."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fpbound.numerics.interval import Interval
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.branch_and_bound import Effort, Outcome, maximise
from fpbound.solver.chain import Chain
from fpbound.solver.derivatives import derivative, gradient
from fpbound.solver.expressions import ZERO, const, substitute, var
from fpbound.solver.limits import Deadline, Intractable
from fpbound.solver.linear import LinearTerm
from fpbound.solver.maximum import Maximum, on_face, resolve
from fpbound.solver.normal_form import is_zero
from fpbound.solver.objective import Gap, Objective, Point
from fpbound.solver.series import U, expand

THOROUGH = Effort(work=1.5e8, relative=1e-7, absolute=1e-7)
_LARGE = Fraction(1, 8)  # from this u up, R itself encloses better than its series
_TAIL = Fraction(1, 64)


@dataclass(frozen=True, slots=True)
class QuadraticTerm:
    beta: Maximum
    search: Outcome


def unit_roundoffs(umax: Fraction) -> list[Interval]:
    """Every 2^-p up to umax, itself a power of two: the large ones apart, then a tail from 0."""
    tail = min(umax, _TAIL)
    count = (umax / tail).numerator.bit_length() - 1
    return [
        Interval(Fraction(0), tail),
        *(Interval(umax / 2**k, umax / 2**k) for k in range(count)),
    ]


def quadratic_term(
    chain: Chain,
    linear: LinearTerm,
    alpha: Algebraic,
    us: Sequence[Interval],
    deadline: Deadline,
    *,
    effort: Effort = THOROUGH,
    floor: float = -math.inf,
    ceiling: float = math.inf,
    exact: bool = True,
) -> QuadraticTerm:
    """alpha is at least the chain's own. Raises Singular when Q has no finite bound.

    The search ignores values up to `floor`, and gives up on finding one above `ceiling`.
    """
    series, box = expand(chain.error), chain.box
    rounding = chain.error - series.v0

    def constant_in(name: str, point: Point) -> bool:
        try:
            return is_zero(derivative(substitute(rounding, point), name), box)
        except ZeroDivisionError:
            return False

    def exactly(face: Point) -> tuple[Algebraic, Point]:
        if "u" not in face:
            raise Intractable
        if not face["u"]:  # the search goes there only where the gap is closed
            free = linear.form.variables - face.keys()
            if free and any(not constant_in(name, face | {"u": _TAIL}) for name in free):
                raise Intractable
            return on_face(face["side"] * series.v2, face, box)
        if alpha.radicals:
            return on_face((face["side"] * rounding - alpha.radicals * U) / U**2, face, box)
        top, at = on_face(face["side"] * rounding, face, box)
        beta = (var("top") - var("alpha") * face["u"]) / const(face["u"] ** 2)
        return Algebraic.of(beta, {"top": top, "alpha": alpha}), at

    own, ends = alpha == linear.alpha.value, Interval(alpha.lower, alpha.upper)
    search = functools.partial(
        maximise, effort=effort, deadline=deadline, sides=(1, -1), ceiling=ceiling
    )
    outcome = Outcome()
    if small := [u for u in us if u.lo < _LARGE]:
        gap = Gap(linear.form, ends, linear.contacts if own else ())
        slopes = gradient(chain.error, chain.errors)
        signs = {error: expand(slope).unit for error, slope in slopes.items()}
        closed = own and linear.form is ZERO
        objective = Objective(series.v2, box, None if closed else gap, signs, constant_in)
        outcome = search(objective, us=small, floor=floor)
    if large := [u for u in us if u.lo >= _LARGE]:
        objective = Objective(rounding / U**2, box, Gap(ZERO, ends), {}, constant_in)
        outcome |= search(objective, us=large, floor=max(floor, outcome.lower))
    return QuadraticTerm(resolve(outcome, exactly if exact else None, deadline), outcome)
