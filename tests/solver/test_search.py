"""Series, intervals and branch and bound, on random expressions."""

import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

from fpbound.numerics.interval import SIGNED_UNIT, Interval
from fpbound.solver.algebraic import Algebraic, ball, ends
from fpbound.solver.branch_and_bound import Effort, maximise
from fpbound.solver.chain import Chain
from fpbound.solver.derivatives import derivative
from fpbound.solver.enclosures import enclose
from fpbound.solver.expressions import ONE, const, sqrt, substitute, var
from fpbound.solver.intervals import Tape
from fpbound.solver.limits import Deadline, Singular
from fpbound.solver.linear import linear_term
from fpbound.solver.objective import Objective
from fpbound.solver.quadratic import quadratic_term, unit_roundoffs
from fpbound.solver.series import U, expand

t = var("t", nonnegative=True)
SPAN = Interval(Fraction(1, 3), Fraction(1))
SEEDS = pytest.mark.parametrize("seed", range(20))


def random_chain(seed):
    """Positive values, each with an error, against the same values without."""
    rng, values, errors = random.Random(seed), [t, ONE, const(3)], []
    for i in range(4):
        a, b = values[-1] if i else t, rng.choice(values)
        errors.append(f"e{i}")
        exact = rng.choice([a + b, a * b, a / b, sqrt(a + b), b / a + a])
        values.append(exact * (1 + U * var(errors[-1])))
    ideal = substitute(values[-1], {"u": 0})
    return Chain(values[-1] / ideal - 1, (("t", SPAN),), tuple(errors))


def points(chain, seed):
    rng = random.Random(seed)
    for _ in range(30):
        at = {e: Fraction(rng.choice([-8, 8, 8, -8, 3]), 8) for e in chain.errors}
        x = rng.choice([SPAN.lo, SPAN.hi, Fraction(rng.randint(342, 1024), 1024)])
        yield at | {"t": x, "u": Fraction(1, 2 ** rng.choice([3, 4, 5, 8, 30]))}


def value(x, at):
    with ctx.workprec(300):
        return sum(ends(ball(x, {k: arb(v.numerator) / v.denominator for k, v in at.items()}))) / 2


@SEEDS
def test_the_series_is_an_identity(seed):
    chain = random_chain(seed)
    s, at = expand(chain.error), next(points(chain, seed))
    for other in (s.v0 + U * s.v1 + U * U * s.v2, U**s.order * s.unit):
        assert abs(value(chain.error - other, at)) < 1e-70
    assert "u" not in s.v0.variables | s.v1.variables


@SEEDS
def test_derivatives_match_difference_quotients(seed):
    chain, h = random_chain(seed), Fraction(1, 2**100)
    at = next(points(chain, seed))
    for name in ("t", "u", "e1"):
        quotient = (value(chain.error, at | {name: at[name] + h}) - value(chain.error, at)) / h
        assert abs(value(derivative(chain.error, name), at) - quotient) < 1e-20


@SEEDS
def test_intervals_contain_the_value_and_are_tight_at_a_point(seed):
    chain = random_chain(seed)
    at = next(points(chain, seed)) | {"t": Fraction(5, 8)}
    x = chain.error + Fraction(1, 3)
    lo, hi = Tape([x], list(at))(np.array([[[float(v)]] * 2 for v in at.values()]))[0, :, 0]
    assert Fraction(lo) < value(x, at) < Fraction(hi) < lo + 1e-13
    exact = enclose(x, {name: Interval(v, v) for name, v in at.items()})
    assert exact.lo - Fraction(1, 10**80) <= value(x, at) <= exact.hi + Fraction(1, 10**80)


def test_intervals_keep_zero_and_survive_underflow():
    tape = Tape([t * (1 + t), t * t * t], ["t"])
    assert tape(np.array([[[0.0], [1.0]]]))[0, 0, 0] == 0
    assert tape(np.array([[[1e-200], [1e-200]]]))[1, 1, 0] > 0


@SEEDS
def test_alpha_and_beta_bound_the_chain_and_are_attained(seed):
    chain = random_chain(seed)
    linear = linear_term(chain, Deadline())
    alpha = linear.alpha.value
    found = quadratic_term(chain, linear, alpha, unit_roundoffs(Fraction(1, 8)), Deadline())
    beta = found.beta.value.upper
    for at in points(chain, seed):
        u = at["u"]
        assert abs(value(chain.error, at)) <= alpha.upper * u + beta * u * u + Fraction(1, 10**70)
    assert linear.alpha.attained
    assert beta - Fraction(found.search.lower) < 1e-4


def test_beta_at_an_interior_point_and_the_largest_u():
    e = var("e")
    chain = Chain(U * e + U**3 * 27 * t * t * (1 - t), (("t", SPAN),), ("e",))
    linear = linear_term(chain, Deadline())
    us = unit_roundoffs(Fraction(1, 4))
    beta = quadratic_term(chain, linear, linear.alpha.value, us, Deadline()).beta
    assert (beta.value, beta.attained) == (Algebraic.rational(1), True)


def test_a_pole_is_reported_and_not_bounded():
    with pytest.raises(Singular):
        linear_term(Chain(U * var("e") / (2 * t - 1), (("t", SPAN),), ("e",)), Deadline())


def test_a_search_cut_short_still_bounds():
    x, y = var("x"), var("y")
    objective = Objective(x * (1 - x) + y * (x - y), {"x": SIGNED_UNIT, "y": SIGNED_UNIT})
    short = maximise(objective, Effort(work=1), Deadline())
    full = maximise(objective, Effort(work=1e7, absolute=1e-9), Deadline())
    assert short.exhausted
    assert 1 / 3 <= full.upper < 1 / 3 + 1e-8 < short.upper
