"""Each way to a bound, and each way of not reaching one."""

import itertools
from fractions import Fraction

import pytest
from bounds import EXAMPLES, analysed, c, entry, generic_at, same, worst_at

import fpbound
from fpbound.cli import main
from fpbound.solver import limits


def test_a_zero_shared_with_the_spec_cancels():
    assert analysed(c("return x - y;")).alpha == 1
    assert analysed(c("return (x + y)*(x - y);", annotations=["spec x^2 - y^2"])).alpha == 3


def test_roots_that_vanish_together_cancel():
    """Kahan's formula for the area of a needle-like triangle."""
    body = "return sqrt((a + (b + c))*(c - (a - b))*(c + (a - b))*(a + (b - c)))/4;"
    sides = "require a >= b and b >= c and c > 0 and b + c >= a"
    found = entry(c(body, "double a, double b, double c", [sides]))
    assert found.result.alpha == Fraction(9, 2)
    assert worst_at(found, 6, binades=range(-2, 1)) <= generic_at(found.result, 6)


def test_an_interior_maximum_is_exact():
    source = c("return x*x*(3 - x);", "double x", ["require 1 <= x <= 2.75"])
    result = analysed(source, absolute=True, disable=("binade", "taylor", "sterbenz", "last-bit"))
    assert same(result.alpha, 12)  # three roundings, each u times the value 4 at x = 2
    assert "x = 2" in result.worst


def test_a_norm_of_three_is_finite_at_the_origin():
    source = c("return sqrt(x*x + y*y + z*z);", "double x, double y, double z")
    found = entry(source, precision=5)
    assert found.result.alpha == Fraction(5, 2)
    assert 1.2 < worst_at(found, 5, "ulp", binades=range(-2, 1)) <= found.result.bound.in_ulp < 2.1


def test_a_long_norm_needs_no_ranges():
    body = "double s = 0; for (int i = 0; i < 200; i++) s += a[i]*a[i]; return sqrt(s);"
    result = analysed(c(body, "const double a[200]"), umax="2^-20")
    assert result.alpha == 101
    assert 101 <= result.bound.in_u < 101.001
    assert not result.generic.optimal


def test_a_cancelling_sum_is_unbounded_with_an_input_and_an_absolute_bound():
    result = analysed(c("return x*x - y;", annotations=["require 1 <= x <= 2 and 1 <= y <= 4"]))
    assert result.status == "unbounded"
    assert dict(result.counterexample).keys() == {"x", "y"}
    assert 2**-52 <= result.absolute_bound.value < 2**-50


def test_the_last_rounding_of_an_absolute_error_uses_its_top_binade():
    result = analysed(c("return x*x;", "double x", ["require 1 <= x <= 2"]), absolute=True)
    assert (result.alpha, result.beta, result.bound.in_u) == (2, 0, 2)


def test_a_branch_on_a_rounded_value_covers_the_overlap():
    """Just past sqrt(3) the code still takes the first branch, and returns three times too much."""
    body = "return x*x <= 3 ? x*x*x : x;"
    found = entry(c(body, "double x", ["require 1 <= x <= 2"]), precision=7)
    worst = worst_at(found, 7)
    assert 1.9 < worst <= found.result.bound.value < 2.2


def test_a_negligible_term_is_absorbed_in_one_format():
    source = c("return x*0x1p80 - 2*x;", "double x", ["spec 2^80*x"])
    assert analysed(source, fixed=True).bound.value == 0


def test_a_condition_may_leave_a_single_point():
    body = "double a = 3 - y; return a == 1 ? (x + a)*(x + a) - y : x;"
    found = entry(c(body, annotations=["require 1.125 <= x <= 4 and 1 <= y <= 2"]), precision=6)
    assert 0 < worst_at(found, 6) <= found.result.bound.value


def test_linear_skips_beta_but_still_bounds_the_format():
    result = analysed(EXAMPLES / "scaled.c", linear=True)
    assert (result.alpha, result.beta) == (Fraction(5, 2), None)
    assert 2.5 <= result.bound.in_u < 2.5001


def test_a_precision_below_the_generic_range_is_solved_by_itself():
    found = entry(EXAMPLES / "borges.c", precision=3)
    assert worst_at(found, 3) <= found.result.bound.value < Fraction(1, 8) + Fraction(7, 64)


def test_contraction_is_covered():
    source = c("double p = x*y; return p - p*0.5 - x*y*0.5;", annotations=["require 1 <= x <= 2"])
    options = {"absolute": True, "require": "1 <= y <= 2"}
    assert analysed(source, **options).bound.value == 0
    assert analysed(source, contract=True, **options).bound.value >= 2**-53


@pytest.mark.parametrize("ticks", [0, 5, 40])
def test_when_time_runs_out_the_bound_is_looser_and_says_so(ticks, monkeypatch):
    """The clock passes the deadline after so many readings."""
    readings = itertools.count()
    real = limits.Deadline.passed

    def passed(self):
        self.missed |= self.at < start + 1002 and next(readings) >= ticks
        return real(self)

    start = limits.time.monotonic()
    monkeypatch.setattr(limits.Deadline, "passed", passed)
    (result,) = fpbound.analyze(EXAMPLES / "beebe.c", timeout=1000, disable="hazards")
    assert result.status == "timeout"
    assert "may be loose" in result.reason
    assert not result.generic.optimal
    assert 1.6 <= result.bound.in_u < 4


def test_show_prints_the_model_and_the_chain(capsys):
    path = str(EXAMPLES / "hypot.c")
    assert main(["show", "model", path]) == 0
    assert "t = fma(r, r, 1)  absolute <= u  (binade" in capsys.readouterr().out
    assert main(["show", "chain", path]) == 0
    chain = capsys.readouterr().out
    assert "|y/x|^2 in [0, 1]" in chain
    assert "e(r), e(t), e(s), e(x * s) in [-1, 1]" in chain
    assert ">= 0" in chain


def test_a_sign_change_in_a_corner_of_the_box_is_found():
    names = "abcde"
    ranges = [f"require 1 <= {x} <= 2" for x in names]
    source = c("return a*b*c*d*e - 26;", ", ".join(f"double {x}" for x in names), ranges)
    assert analysed(source).status == "unbounded"
