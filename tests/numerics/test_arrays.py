import itertools
import math
import operator
import random
from fractions import Fraction

import numpy as np
import pytest

from fpbound.ir.formats import parse_format
from fpbound.numerics import arrays, exact

SPECIAL = [0.0, 1.0, 3.0, 0.1, 2 - 2**-52, 1 + 2**-26, 1e-160, 1e-308, 5e-324, 1e160, 1.7e308]


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def batch(seed, count=400):
    rng = random.Random(seed)

    def end():
        size = rng.choice([rng.choice(SPECIAL), rng.random() * 4, rng.randrange(1 << 27) / 64])
        return rng.choice([-1, 1]) * size

    return np.array([sorted([end(), end()]) for _ in range(count)]).T.copy()


def inside(column):
    low, high = map(Fraction, column)
    return [low, high, (low + high) / 2, *([Fraction(0)] if low < 0 < high else [])]


def holds(column, x):
    low, high = column.tolist()
    return not low > x and not high < x


def one(low, high):
    return np.array([[low], [high]], dtype=float)


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("name", ["add", "sub", "mul", "div"])
def test_binary_operations_contain_exact_results(name, tight):
    a, b = batch(1), batch(2)
    result = getattr(arrays, name)(a, b, tight)
    true = getattr(operator, "truediv" if name == "div" else name)
    for k in range(a.shape[1]):
        for x, y in itertools.product(inside(a[:, k]), inside(b[:, k])):
            if y or name != "div":
                assert holds(result[:, k], true(x, y)), (a[:, k], b[:, k], result[:, k])
    assert np.isfinite(result).mean() > 0.4


@pytest.mark.parametrize("tight", [False, True])
def test_unary_operations_contain_exact_results(tight):
    a = batch(3)
    squares, roots = arrays.square(a, tight), arrays.sqrt(a, tight)
    scaled = {k: arrays.scale(a, one(k, k), tight) for k in (-1, 0.25, -4, 3)}
    for k in range(a.shape[1]):
        for x in inside(a[:, k]):
            assert holds(squares[:, k], x * x)
            assert all(holds(result[:, k], x * Fraction(c)) for c, result in scaled.items())
            assert x < 0 or Fraction(roots[0, k]) ** 2 <= x <= Fraction(roots[1, k]) ** 2


@pytest.mark.parametrize("precision", [2, 8, 24, 52, 53, 64])
def test_rounding_covers_both_tie_rules(precision):
    a, format = batch(4), parse_format(str(precision))
    result = arrays.nearest(a, precision)
    for k in range(a.shape[1]):
        for x in inside(a[:, k]):
            both = sorted(format.round(x, ties) for ties in ("even", "away"))
            assert all(holds(result[:, k], rounded) for rounded in both)
            low, high = exact.nearest(x, precision)
            assert {*both} <= {low, high}
            assert low == high or x - low == high - x


def test_exact_ends_are_not_widened():
    a = one(1, 2)
    assert arrays.mul(a, a, True).tolist() == [[1], [4]]
    assert arrays.add(a, a, True).tolist() == [[2], [4]]
    assert arrays.div(a, a, True).tolist() == [[0.5], [2]]
    assert arrays.sqrt(one(1, 4), True).tolist() == [[1], [2]]


def test_signs_survive_zero_and_underflow():
    assert arrays.mul(one(0, 1), one(0, 1))[0, 0] == 0
    low, high = arrays.mul(one(1e-200, 1e-200), one(1e-200, 1e-200))[:, 0]
    assert low == 0 < high
    assert arrays.div(one(0, 1), one(0, 1))[:, 0].tolist() == [0, math.inf]


def test_power_below_is_strict():
    assert arrays.power_below(np.array([1, 1 + 2**-52, 3.0])).tolist() == [0.5, 1, 2]


@pytest.mark.parametrize("name", ["add", "sub", "mul", "div"])
def test_each_interval_alone_is_enclosed_within_a_few_ulps(name):
    """Alone, since one underflow in a batch takes all of it off the quick route."""
    a, b = batch(5, 300), batch(6, 300)
    true = getattr(operator, "truediv" if name == "div" else name)
    for k in range(a.shape[1]):
        if name == "div" and b[0, k] <= 0 <= b[1, k]:
            continue
        result = getattr(arrays, name)(a[:, [k]], b[:, [k]])[:, 0]
        corners = [true(Fraction(x), Fraction(y)) for x in a[:, k] for y in b[:, k]]
        assert all(holds(result, corner) for corner in corners)
        for end, best in zip(result, (min(corners), max(corners)), strict=True):
            if abs(best) < 1e308:
                assert abs(Fraction(end) - best) <= abs(best) / 2**50 + Fraction(2 * arrays.TINY)


def test_a_pole_is_unknown_when_asked_for():
    assert np.isnan(arrays.div(one(0, 0), arrays.nonzero(one(0, 1)))).all()
    assert arrays.div(one(0, 0), one(-1, 1)).tolist() == [[0], [0]]
