from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import pytest
from traced import hypot, naive, scaled, sqrt, trace

from fpbound.frontend import fpb
from fpbound.ir.errors import Unsupported
from fpbound.ir.reference import from_hex, measure
from fpbound.pipeline import evidence
from fpbound.plugins.frontends import Request


def test_a_witness_reads_back():
    function = hypot(scaled)
    (goal,), u = function.goals, function.format.u
    found = evidence.witness(function, goal, absolute=False, bound=Fraction(5, 2) * u)
    again = measure(function, goal, {name: from_hex(text) for name, text in found.inputs})
    assert 2.4975 < found.in_u == again.error().lower / u
    assert found.in_ulp == again.error("ulp").lower


def test_an_absolute_witness_is_in_units_of_u():
    function = trace(lambda x: x * x, require=lambda x: abs(x) <= 4)
    bound = 8 * function.format.u
    assert (
        7.99 < evidence.witness(function, function.goals[0], absolute=True, bound=bound).in_u <= 8
    )


def test_exhaustive_in_other_processes():
    function = hypot(naive)
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        found = evidence.exhaustive(
            function, function.goals[0], 10, absolute=False, executor=executor
        )
    assert (found.precision, found.proof) == (10, True)
    assert found.count > 3_000_000
    assert 1.7 < found.worst.in_u < 2


def test_an_infinite_error_is_refused_with_its_input():
    function = trace(lambda x: sqrt(x) * sqrt(x) - x)
    with pytest.raises(Unsupported, match="infinite at x = 0x1"):
        evidence.exhaustive(function, function.goals[0], 5, absolute=False)


def test_a_declared_float_is_searched_as_an_input():
    text = """A := [Input(x = 0..2^16, alpha = 0..1), y = RN(alpha*x, 0),
        r = RN(y/x), t = RN(1 + r^2), s = RN(sqrt(t)), rho = RN(x*s)]:"""
    (function,) = fpb.parse(Request("a.fpb", text)).functions
    (goal,), bound = function.goals, Fraction(5, 2) * function.format.u
    found = evidence.witness(function, goal, absolute=False, bound=bound, hints=[(1, 0)])
    assert [name for name, _ in found.inputs] == ["x", "y"]
    assert 2.49 < found.in_u < 2.5001
    assert 2 < evidence.exhaustive(function, goal, 6, absolute=False).worst.in_u < 2.51
