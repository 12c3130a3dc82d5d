from fractions import Fraction

import numpy as np

from fpbound.solver.taylor import boxes
from fpbound.solver.taylor.builder import Builder, Rounding


def test_sums_cancel_and_equal_expressions_share_a_node():
    g = Builder()
    x, y, z = g.variable(), g.variable(), g.variable()
    assert g.sub(g.add(x, y), x) == y
    assert g.add(g.add(x, y), z) == g.add(x, g.add(z, y))
    assert g.mul(g.scale(x, 2), y) == g.scale(g.mul(y, x), 2)
    assert g.mul(g.div(x, y), y) == x


def test_nothing_cancels_through_a_rounding():
    g = Builder()
    x, y = g.variable(), g.variable()
    total = g.round(g.add(x, y), Rounding(53))
    assert g.sub(total, x) != y
    assert total == g.round(g.add(y, x), Rounding(53)) != g.round(g.add(y, x), Rounding(24))


def test_constants_are_rounded_exactly():
    g = Builder()
    assert g.known[g.round(g.constant(Fraction(1, 10)), Rounding(53))] == (0.1, 0.1)
    assert g.known[g.round(g.sqrt(g.constant(2)), Rounding(53))] == (2**0.5, 2**0.5)
    assert g.known[g.round(g.constant(5), Rounding(2))] == (4, 6)


def test_repeated_squaring_of_a_constant_stays_small():
    g = Builder()
    node = g.constant(Fraction(11, 10))
    for _ in range(200):
        node = g.mul(node, node)
    assert node not in g.known


def test_halves_cover_every_float():
    ends = np.array([[[1, 0, -3, -4, 1e-9, 5], [4, 1, 7, -1, 1, 5.5]]], dtype=float)
    with np.errstate(all="ignore"):
        halves, _ = boxes.bisect(ends, np.ones((1, 6)), np.array([1 - 2.0**-53]))
    left, right = halves[0, :, :6], halves[0, :, 6:]
    assert (left[0] == ends[0, 0]).all() and (right[1] == ends[0, 1]).all()
    assert (right[0] <= np.nextafter(left[1], np.inf)).all()
    assert right[0].tolist() == [2, 0.5, 0, -2 + 2**-52, 2**-15, 5.25]
