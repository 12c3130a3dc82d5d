import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import chain, repeat
from unittest.mock import patch

import numpy as np
import pytest
from traced import beebe, borges, determinant, fma, hypot, kahan, naive, real, scaled, select, trace

from fpbound.ir.formats import BINARY16, BINARY32, BINARY64, BINARY128
from fpbound.ir.interpreter import run
from fpbound.ir.reference import measure, satisfies
from fpbound.ir.ssa import Integer, Op
from fpbound.search import portable
from fpbound.search.witness import find_witness

U = BINARY64.u


def worst(function, metric="relative", **options):
    """The error found, after checking that the witness is genuine."""
    (goal,) = function.goals
    found = find_witness(function, goal, metric, **options)
    assert satisfies(function, found.inputs)
    assert not run(function, found.inputs).events
    assert measure(function, goal, found.inputs).error(metric).lower == found.error
    return found.error


@pytest.mark.parametrize(
    ("code", "target", "bound"),
    [
        (naive, 1.99, 2),
        (scaled, 0.999 * 2.5, 2.5),
        (beebe, 0.999 * 1.6, 1.6),
        (borges, 0.999, 1),
        (kahan, 1.4961, 1.5356),
    ],
)
def test_the_five_algorithms(code, target, bound):
    error = worst(hypot(code), bound=Fraction(target) * U, seconds=10)
    assert target <= error / U <= bound + 1e-12


@pytest.mark.parametrize(
    ("format", "target"), [(BINARY16, 2.4), (BINARY32, 2.49), (BINARY128, 2.49)]
)
def test_other_formats(format, target):
    assert (
        target < worst(hypot(scaled, format), bound=Fraction(target) * format.u) / format.u < 2.51
    )


def test_four_inputs_with_cancellation():
    function = trace(determinant, spec=lambda a, b, c, d: a * d - b * c)
    assert 1.99 < worst(function, bound=Fraction(1.99) * U) / U <= 2


def test_ulps():
    assert 1.22 < worst(hypot(naive), "ulp", bound=Fraction("1.221")) < 1.2221


def test_absolute_error_on_a_box():
    def box(a, b, c):
        return (abs(a) <= 15) & (abs(b) <= 15) & (abs(c) <= 15)

    function = trace(lambda a, b, c: -a * b - 2 * b * c - a - c, require=box)
    assert 2.12e-13 < worst(function, "absolute", bound=Fraction(2.13e-13)) < 2.132e-13


def test_requirements_narrow_the_search():
    function = hypot(scaled, require=lambda x, y: (x >= 10**9) & (x <= 2 * y) & (y <= x))
    assert 1.8 < worst(function, bound=Fraction(1.8) * U) / U < 2.4


def test_no_admissible_input():
    function = trace(lambda x: x + 1, require=lambda x: x * x < 0)
    assert find_witness(function, function.goals[0], seconds=0.1) is None


def test_an_error_of_second_order():
    def product(high, low, y):
        return real(high * y) + fma(low, y, fma(high, y, -(high * y)))

    function = trace(
        product,
        spec=lambda high, low, y: (high + low) * y,
        require=lambda high, low, y: abs(low) <= high.node(Op.UFP, high) * U,
    )
    assert 1.2 < worst(function, bound=Fraction(1.25) * U * U) / U**2 <= 2


def test_through_bit_operations():
    def magnitude(x):
        word = Integer(64, False)
        mask = x.node(Op.CONST, type=word, attribute=2**63 - 1)
        bits = x.node(Op.BIT_AND, x.node(Op.TO_BITS, x, type=word), mask, type=word)
        return x.node(Op.FROM_BITS, bits)

    function = hypot(lambda x, y: beebe(magnitude(x), magnitude(y)))
    assert worst(function, bound=Fraction(8, 5) * U) / U > 1.598


def test_a_fault_at_an_extreme_scale():
    function = trace(lambda x: select(abs(x) > 2**700, x * 0.5, x), spec=lambda x: x)
    assert worst(function, bound=U) == Fraction(1, 2)


def test_a_hint_finds_a_narrow_region():
    def code(x, y):
        return select(abs(y / x - 0.3217) < 1e-7, x * 2, x)

    function = trace(code, spec=lambda x, y: x)
    assert worst(function, bound=U, hints=[(1, 0.3217), (float("nan"), 1), (1,)], seconds=0.2) == 1


def test_unknown_branches_are_avoided():
    def code(x):
        return select(x < 0, x.node(Op.UNKNOWN, attribute="a call"), x * x)

    assert worst(trace(code), bound=U) / U > 0.999


def test_integer_inputs():
    function = trace(lambda n, x: n * x)
    nodes = (replace(function.nodes[0], type=Integer(32, True)), *function.nodes[1:])
    assert worst(replace(function, nodes=nodes), bound=U) / U > 0.999


def test_no_inputs():
    function = trace(lambda x: x.lift(1) / 3, 3)
    assert worst(replace(function, inputs=())) == Fraction(1, 16)


def test_the_search_is_deterministic():
    function = hypot(beebe)
    options = {"bound": Fraction(1.59) * U}
    first, second = (find_witness(function, function.goals[0], **options) for _ in range(2))
    assert first.inputs == second.inputs


@pytest.mark.parametrize("seed", range(1, 6))
def test_a_wide_format_needs_no_luck(seed):
    target = Fraction(2.49) * BINARY128.u
    assert worst(hypot(scaled, BINARY128), bound=target, seed=seed) > target


def short_searches(elapsed=0.0):
    def search(function):
        with patch("time.thread_time", side_effect=chain([0], repeat(elapsed))):
            return find_witness(function, function.goals[0], seconds=0.2).inputs

    return repr([search(hypot(beebe)), search(hypot(scaled, BINARY128))])


def test_the_search_is_the_same_on_another_processor():
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    old_processor = {
        "OPENBLAS_CORETYPE": "Prescott",
        "NPY_DISABLE_CPU_FEATURES": " ".join(found),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
        "PYTHONPATH": os.pathsep.join([os.path.dirname(__file__), *sys.path]),
    }
    command = [sys.executable, "-c", "import test_witness as t; print(t.short_searches())"]
    printed = subprocess.check_output(command, env=os.environ | old_processor, text=True)
    assert printed.strip() == short_searches()


def test_the_search_is_the_same_on_a_slower_machine():
    assert short_searches(elapsed=0.8) == short_searches()


def test_portable_functions_are_accurate():
    x = np.concatenate([np.linspace(-1000, 1000, 777), np.linspace(-1e-3, 1e-3, 10)])
    assert portable.exp2(x) == pytest.approx(np.exp2(x), rel=1e-15, abs=0)
    assert portable.log2(np.exp2(x)) == pytest.approx(np.log2(np.exp2(x)), rel=1e-15, abs=0)
