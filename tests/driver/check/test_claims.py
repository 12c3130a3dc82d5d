"""Claims against results that are built by hand, so that each case sits exactly on its edge."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from sample_results import RADICALS, ROOT, SCALED, TIMED_OUT, UNBOUNDED, U

from fpbound.check.claims import judge
from fpbound.check.constants import exact_value
from fpbound.frontend.python import parse
from fpbound.ir import algebraic
from fpbound.plugins.frontends import Overrides, Request
from fpbound.results import Bound, Constant

EXAMPLES = Path(__file__).parents[3] / "examples"
# The error of the scaled algorithm here is 2.4999999999999956 u.
WORST = (("x", float(9007199254740991).hex()), ("y", (8425463406411589 * 2.0**-25).hex()))
LOOSE = Bound("binary64", 53, 9 * U)


def verdict(claim, result=SCALED, inputs=(), example="scaled.py", require=()):
    overrides = Overrides(ensure=(claim,), require=require)
    (function,) = parse(Request(example, (EXAMPLES / example).read_text(), (), overrides)).functions
    return judge(function, function.goals[0], function.claims[0], result, lambda limit: inputs)


@pytest.mark.parametrize(
    ("result", "claim", "rule"),
    [
        (SCALED, "5/2*u + 3/8*u^2", "proven"),
        (SCALED, "5/2*u + 3/8*u^2 - u^9", "not-proven"),
        (SCALED, "2.5*u", "not-proven"),
        (RADICALS, "(5/sqrt(2) - 2)*u + (72/5 - 32/5*sqrt(2)*sqrt(3))*u^2", "proven"),
        (RADICALS, "(5/sqrt(2) - 2 - 2^-400)*u + (72/5 - 32/5*sqrt(6))*u^2", "not-proven"),
        (ROOT, "1.6*u + 1.3248*u^2", "proven"),
        (ROOT, "1.6*u + 1.3247*u^2", "not-proven"),
    ],
)
def test_the_generic_bound_is_compared_exactly(result, claim, rule):
    value = result.generic.alpha.upper * U + result.generic.beta.upper * U**2
    result = replace(result, bound=Bound("binary64", 53, value))
    assert verdict(f"relative <= {claim}", result).rule == rule


@pytest.mark.parametrize(
    ("absorbed", "left_out", "rule"),
    [
        (U**2, "tiny inputs", "proven"),
        (U**2, "", "not-proven"),
        (U / 99, "tiny inputs", "not-proven"),
    ],
)
def test_the_generic_bound_hides_no_absorbed_underflow(absorbed, left_out, rule):
    bound = Bound("binary64", 53, U * 5 / 2 + U**2 * 3 / 8 + absorbed)
    result = replace(SCALED, bound=bound, left_out=left_out)
    assert verdict("relative <= 5/2*u + 3/8*u^2", result).rule == rule


def test_the_generic_bound_needs_its_beta_and_its_umax():
    for change in ({"beta": None}, {"umax": Fraction(1, 2**60)}):
        result = replace(SCALED, bound=LOOSE, generic=replace(SCALED.generic, **change))
        assert verdict("relative <= 3*u", result).rule == "not-proven"


@pytest.mark.parametrize(
    ("claim", "scope"),
    [
        ("relative <= 5/2*u + 3/8*u^2", "and for every precision p >= 6"),
        ("relative <= 2.501*u", "and for every precision p >= 9"),
        ("relative <= 5/2*u + u^2 - 1000*u^3", "and for every precision p >= 11"),
        ("relative <= 3e-16", "and for every precision p >= 53"),
        ("relative <= 2*u + 2^53*u^2", "but is not proven for every precision"),
        ("ulp <= 2.1", "but is not proven for every precision"),
        ("ulp <= 3", "and for every precision p >= 6"),
    ],
)
def test_a_proven_claim_says_how_far_it_reaches(claim, scope):
    assert verdict(claim).message == f"{claim}: holds in binary64, {scope}"


def test_a_claim_is_refuted_only_by_an_input_that_exceeds_it():
    refuted = verdict("relative <= 2.4999999999999955*u", inputs=[WORST])
    assert (refuted.rule, refuted.inputs) == ("refuted", WORST)
    assert "the error is 2.4999 u at x = 0x1.fffffffffffffp+52" in refuted.message
    doubted = verdict("relative <= 2.4999999999999957*u", inputs=[WORST])
    assert doubted.rule == "not-proven"
    assert "the best bound is 5/2 u + 3/8 u^2 (2.5001 u)" in doubted.message
    assert verdict("ulp <= 1", inputs=[WORST]).rule == "refuted"


def test_an_input_that_the_claim_does_not_cover_refutes_nothing():
    assert verdict("relative <= u", inputs=[WORST], require=("x <= 1",)).rule == "not-proven"
    extremes = [(("x", size), ("y", size)) for size in ("0x1p+600", "0x1p-600")]
    result = replace(SCALED, left_out="huge and tiny inputs")
    assert verdict("relative <= u", result, extremes, "naive.py").rule == "not-proven"


def test_no_bound_fails_but_a_bound_proven_in_time_counts():
    assert "there is no bound: the exact result crosses" in verdict("ulp <= 9", UNBOUNDED).message
    assert verdict("relative <= 3*u", TIMED_OUT).rule == "proven"
    assert "time ran out" in verdict("relative <= 2*u", TIMED_OUT).message


@pytest.mark.parametrize(
    ("exact", "fourth_power"),
    [("2**(3/4)", 8), ("-1/sqrt(2)", Fraction(1, 4)), ("2**(-1/2)", Fraction(1, 4))]
    + [(text, 81) for text in ("2**(1/3)", "CRootOf(x**3 - 2, 0)", "exit()", "(", None)],
)
def test_a_constant_is_read_exactly_or_else_by_its_upper_bound(exact, fourth_power):
    value = exact_value(Constant(Fraction(3), exact))
    square = algebraic.multiply(value, value)
    assert algebraic.compare(algebraic.multiply(square, square), Fraction(fourth_power)) == 0
