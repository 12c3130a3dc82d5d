"""From a relative error to an error in ulps of the exact result.

An ulp is more than u times the value, so k*u is at most k ulps. The last rounding, though, costs
half an ulp and not a whole one. If the value before it is e ulps away, the result is within
e + 1/2; but when e > 1 that value may lie past the midpoint above the next power of two, where
the spacing doubles, and only e + 1 holds. The root of a float cannot lie there until e nears 2:
the root of 1 + 2u is below the midpoint, and that of 1 + 4u is above 1 + 2u - 2u^2.
"""

from fractions import Fraction

from fpbound.backend.chains import regular_chain
from fpbound.backend.charts import Recharted
from fpbound.ir.formats import is_power_of_two
from fpbound.ir.model import Relative
from fpbound.ir.values import Value
from fpbound.prover.chains import NoBound, Prover, Solution, Solved
from fpbound.solver.limits import Singular

_HALF = Fraction(1, 2)
_ROOT = Relative("1 - 1/sqrt(1+2u)")


def _before_last_rounding(part: Solved) -> Value | None:
    """When the result is a rounding to its own format, scaled by a power of two."""
    value, least = part.piece.value, part.piece.model.precision.least
    match [(atom, n) for monomial in value.terms for atom, n in monomial if atom.kind != "ufp"]:
        case [(atom, 1)] if atom.kind == "rounded" and atom.bits == least:
            if len(value.terms) == 1 and is_power_of_two(value.leading):
                return value.substitute(atom, atom.operands[0])
    return None


def in_ulps(proof: Solution, prover: Prover, plain: Fraction, absorbed: Fraction) -> Fraction:
    """`prover` is for the format, `plain` is the relative bound there over u, and `absorbed` is the
    part of that which comes from underflows."""
    worst = Fraction(0)
    for part in sorted(proof.parts, key=lambda part: part.alpha, reverse=True):
        before, piece = _before_last_rounding(part), part.piece
        try:
            if before is None:
                worst = max(worst, prover.total(part.chain) + absorbed)
                continue
            chain = regular_chain(piece.lowering, before, piece.spec, absolute=False).chain
            e = prover.total(chain) + 2 * absorbed
            if e + _HALF > worst and abs(e * 1000 - round(e * 1000)) < Fraction(1, 1000):
                e = (
                    prover.total(chain, sharp=True) + 2 * absorbed
                )  # it may be just under a round figure
        except (Singular, NoBound, Recharted):
            return plain
        root = any(piece.model.errors.get(atom) == _ROOT for atom in piece.value.atoms)
        stays_below = e <= (2 - 2 * prover.u if root else 1)
        worst = max(worst, e + (_HALF if stays_below else 1) if e * prover.u < _HALF else plain)
    return min(worst, plain)
