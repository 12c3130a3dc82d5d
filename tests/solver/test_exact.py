"""Normal forms, algebraic numbers and maxima in one variable, against sympy."""

from fractions import Fraction

import pytest
import sympy

from fpbound.numerics.interval import Interval
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.derivatives import derivative
from fpbound.solver.expressions import ONE, Kind, const, node, sqrt, substitute, text, var
from fpbound.solver.limits import Intractable
from fpbound.solver.normal_form import is_zero, simplified
from fpbound.solver.series import expand
from fpbound.solver.univariate import cells, maximum, simplest_between

t, x = var("t", nonnegative=True), var("x")
UNIT = Interval(Fraction(0), Fraction(1))


def test_identities_modulo_roots():
    root = sqrt(1 + t * t)
    assert is_zero(1 / (root + t) - (root - t))
    assert is_zero(sqrt(2 + 2 * t * t) - sqrt(const(2)) * root)
    assert is_zero(sqrt((1 + t) * (1 + t)) - 1 - t)
    assert not is_zero(root - 1 - t * t / 2)


def test_a_square_leaves_its_root_only_with_a_known_sign():
    assert not is_zero(sqrt(x * x) - x)
    assert not is_zero(sqrt((t - 1) * (t - 1)) - (1 - t))
    assert simplified(sqrt((t - 1) * (t - 1)) - (1 - t), {"t": UNIT}) is const(0)


@pytest.mark.parametrize(
    "number",
    [
        const(Fraction(-3, 7)),
        1 / (1 + sqrt(const(2))),
        (sqrt(const(6)) + 1) / (sqrt(const(2)) - sqrt(const(5))),
        sqrt(1 + sqrt(const(3))),
    ],
)
def test_constants_print_as_what_they_are(number):
    found = Algebraic.of(number)
    expected = sympy.N(sympy.sympify(text(number)), 80)
    assert abs(sympy.N(sympy.sympify(str(found)), 80) - expected) < 1e-70
    assert found.lower - Fraction(1, 10**70) <= expected <= found.upper + Fraction(1, 10**70)


def test_equal_numbers_are_equal_however_they_were_reached():
    two, three = sqrt(const(2)), sqrt(const(3))
    assert Algebraic.of(sqrt(5 + 2 * sqrt(const(6)))) == Algebraic.of(two + three)
    assert Algebraic.of(two + three) < Algebraic.of(two + three + Fraction(1, 10**60))


def test_an_interior_maximum_in_radicals():
    value, (peak, *_) = maximum([(t / 2 + 1) / (2 + 2 * t * t), ONE], "t", UNIT, absolute=True)
    assert value == Algebraic.of((10 + sqrt(const(5))) / 8)
    assert peak.at == Algebraic.of(sqrt(const(5)) - 2)


def test_a_maximum_without_radicals_is_a_root_of_a_polynomial():
    value, _ = maximum([t + t * t / 2 - t**6], "t", UNIT, absolute=False)
    s = sympy.Symbol("s")
    (top,) = sympy.real_roots(1 + s - 6 * s**5)
    assert str(value).startswith("CRootOf(")
    assert abs(sympy.N(sympy.sympify(str(value)) - (top + top**2 / 2 - top**6), 40)) < 1e-30


def test_absolute_values_change_sign_inside():
    assert maximum([3 * t - 2, t], "t", UNIT, absolute=True)[0] == Algebraic.rational(2)
    found = cells([sqrt(1 + t) - 2 * t], "t", Algebraic.rational(0), Algebraic.rational(1))
    assert [cell.signs for cell in found] == [(1,), (-1,)]
    assert found[0].hi == Algebraic.of((1 + sqrt(const(17))) / 8)


def test_simplest_between():
    assert simplest_between(Fraction(1, 3), Fraction(2, 3)) == Fraction(1, 2)
    assert simplest_between(Fraction(-7), Fraction(-3)) == -4


def test_a_sign_is_given_and_not_spelled():
    assert not is_zero(sqrt(var("time") ** 2) - var("time"))
    assert is_zero(sqrt(var("x", nonnegative=True) ** 2) - var("x", nonnegative=True))


@pytest.mark.parametrize(
    "method", [expand, lambda f: substitute(f, {"t": 1}), lambda f: derivative(f, "t")]
)
def test_an_operation_with_no_rule_is_not_taken_for_another(method):
    with pytest.raises(Intractable):
        method(node(Kind.CALL, 1 + t, attribute="exp"))
    assert not is_zero(node(Kind.UFP, 1 + t) - (1 + t))
