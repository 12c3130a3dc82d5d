import itertools
import operator
import random
from fractions import Fraction

import pytest

from fpbound.numerics import balls, exact
from fpbound.numerics.interval import EVERYTHING, INFINITY, Interval

ENDS = [Fraction(x) for x in (-7, "-1/3", 0, "2/5", 3)]
INTERVALS = [Interval(*pair) for pair in itertools.combinations_with_replacement(ENDS, 2)]


def numbers(count=200):
    rng = random.Random(0)
    for _ in range(count):
        x = Fraction(rng.randint(-999, 999) or 1, rng.choice([1, 1, 3, 1001]))
        yield x * exact.power_of_two(rng.randint(-1100, 1100)), rng.randint(1, 70)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_gives_the_least_enclosure(operation):
    for a, b in itertools.product(INTERVALS, repeat=2):
        if operation is not operator.truediv or not b.has_zero:
            corners = [operation(x, y) for x in a for y in b]
            assert operation(a, b) == (min(corners), max(corners)), (a, b)


def test_zero_divisors_and_infinite_ends():
    one, huge = Interval.point(1), Interval.point(1 << 5000)
    assert one / Interval(Fraction(0), Fraction(2)) == (Fraction(1, 2), INFINITY)
    assert one / Interval(Fraction(-2), Fraction(0)) == (-INFINITY, Fraction(-1, 2))
    assert one / Interval(Fraction(-1), Fraction(1)) == one / Interval.point(0) == EVERYTHING
    assert EVERYTHING * 0 == (0, 0) and 2 * one == (2, 2)
    assert huge + EVERYTHING == huge * EVERYTHING == EVERYTHING.nearest(3).shortened()
    assert EVERYTHING.square() == EVERYTHING.sqrt() == (0, INFINITY)


def test_directed_rounding_gives_the_neighbours():
    for x, bits in numbers():
        low, high = exact.round_down(x, bits), exact.round_up(x, bits)
        assert low <= x <= high and max(map(exact.significant_bits, (low, high))) <= bits
        assert high - low in (0, exact.power_of_two(exact.exponent(x) + 1 - bits))
        assert exact.float_below(x) <= x <= exact.float_above(x)


def test_roots_are_enclosed_to_the_bits_asked_for():
    for x, bits in numbers():
        low, high = Interval.point(abs(x)).sqrt(bits)
        assert low**2 <= abs(x) <= high**2 and high - low <= low / 2**bits
        assert Interval.point(x * x).sqrt(bits) == (abs(x), abs(x))


def test_shortening_and_balls_enclose_closely():
    for x, bits in numbers():
        for low, high in Interval.point(x).shortened(bits + 50), balls.ends(balls.to_ball(x)):
            assert low <= x <= high and high - low <= abs(x) / 2**49
