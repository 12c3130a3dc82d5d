"""A rounded value that is used several times, so that its error cancels.

The code is analysed as a function of that value, taken as exact. Its one rounding then costs the
condition number of that function.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Op, needed
from fpbound.numerics.interval import Interval
from fpbound.prover.forward.algebra import Term
from fpbound.prover.forward.errors import Estimate
from fpbound.prover.forward.run import Run
from fpbound.prover.forward.series import Quotient, variables

_MAX_NODES = 60
_MAX_TRIES = 3


def anchored(fresh: Callable[[], Run], value: int) -> tuple[Run, Estimate] | None:
    """`fresh` starts a run in one format."""
    nodes = fresh().nodes
    code = needed(nodes, [value])
    if len(code) > _MAX_NODES or not any(nodes[index].op is Op.CALL for index in code):
        return None
    uses = Counter(arg for index in code for arg in set(nodes[index].args))
    shared = [
        i for i, n in uses.items() if n > 1 and nodes[i].args and isinstance(nodes[i].type, Format)
    ]
    for index in shared[:_MAX_TRIES]:
        with suppress(Unsupported):
            run = fresh()
            return run, _around(run, index, value)
    return None


def _around(run: Run, index: int, value: int) -> Estimate:
    algebra, anchor, format = run.algebra, run.value(index), run.nodes[index].type
    assert isinstance(format, Format)
    own, exact = run.rules.relative(anchor), run.unrounded(value)
    if own is None:
        raise Unsupported("the value has no relative bound")
    where = algebra.range(anchor.exact) * Interval(1 - own.most, 1 + own.most)
    is_rounding = all(run.value(arg).is_exact for arg in run.nodes[index].args)
    is_rounding &= run.nodes[index].op is not Op.CALL
    rounded = algebra.range(anchor.exact).nearest(format.precision) if is_rounding else where
    stand_in = algebra.variable(f"<{index}>", rounded)
    run.replace(index, stand_in)
    found = run.value(value)
    [(number, _)] = stand_in.monomial
    factors = [
        f for f in found.exact.monomial if number in variables(algebra, Term(Fraction(1), (f,)))
    ]
    rest = run.rules.relative(found)
    if rest is None or not factors:
        raise Unsupported("the rest of the code has no relative bound")
    gain = Quotient(algebra, Term(Fraction(1), tuple(factors))).condition(where)
    if max(gain, Fraction(1)) * own.most >= Fraction(1, 2):
        raise Unsupported("the error does not cancel")
    moved = (own * gain).inverse() if gain > 1 else own.inverse() * gain
    return Estimate(exact, rest.then(moved))
