"""Bounds whose right value is known, one for each part of the method."""

from dataclasses import replace
from fractions import Fraction

import pytest
from fixed_paths import PathBuilder, make_path

from fpbound.backend.fixed import fixed_bound
from fpbound.ir.formats import BINARY64, BINARY128
from fpbound.ir.ssa import REAL, Assume, Op

U = BINARY64.u
X, XY = {"x": (1, 2)}, {"x": (1, 2), "y": (1, 2)}
UNIT_SQUARE = {"x": (0, 1), "y": (0, 1)}
HYPOT = "sqrt(x*x + y*y)"
SEED = "convert(at(24, sqrt(x)))"


def in_u(path, absolute=True, **options):
    return float(fixed_bound(path, absolute=absolute, **options).bound / path.format.u)


def near(value):
    """From the right value to 1% above it."""
    return pytest.approx(value * 1.005, rel=0.005001)


@pytest.mark.parametrize(
    ("code", "ranges", "others", "expected"),
    [
        ("x * y", XY, {}, 2),
        ("x * y", XY, {"format": BINARY128}, 2),
        ("x * x * x * x", {"x": (0, 1)}, {}, 1.5),  # 1 itself does not open the next binade
        ("x + y", {"x": (1, 2), "y": (0, U / 8)}, {}, 1 / 8),
        ("x + y", {"x": (0, 2), "y": (0, 3)}, {"require": ["x + y <= 2"]}, 1),
        ("x * y", {"x": (), "y": ()}, {"require": ["x*x + y*y <= 0.9"]}, 1 / 4),
        ("x * 3", {"x": ()}, {"require": ["abs(x) <= 1"]}, 2),
        ("x + y", {"x": (1, 2), "y": ()}, {"require": ["abs(y) <= ufp(x) / 1024"]}, 2),
        ("x / (x + y)", UNIT_SQUARE, {}, 2),
        ("x / sqrt(x*x + y*y)", UNIT_SQUARE, {}, 3),
        ("y / x", UNIT_SQUARE, {"require": ["y <= x"]}, 1 / 2),
        ("fma(x, y, -(x * y))", XY, {}, 2),
        ("convert(at(24, x * y))", XY, {}, 2**30),
        ("x * y", XY, {"spec": "x * y + 0.25"}, 2**51),
    ],
)
def test_absolute(code, ranges, others, expected):
    assert in_u(make_path(code, ranges, **others)) == near(expected)


@pytest.mark.parametrize(
    ("code", "ranges", "spec", "expected"),
    [
        ("x * y / (x + y)", {"x": (0, 1), "y": ("1e-30", "1e30")}, None, 3),
        ("sqrt(x*x + y*y + z*z)", {"x": (-1, 1), "y": (0, 1), "z": (0, 1)}, None, 2.5),
        ("x * sqrt(fma(y/x, y/x, 1))", {"x": (1, 2), "y": (0, 1)}, HYPOT, 2.5),
        ("(x + y) * (x - y)", XY, "x*x - y*y", 2),
        ("x - x*x*x/1024", {"x": ("-0.01", "0.01")}, None, 1),
        ("1 + 0.5*x", {"x": (0, "1e-7")}, "sqrt(1 + x)", 1 + 1e-14 / 8 * 2**53),
        (f"0.5 * ({SEED} + x / {SEED})", {"x": (1, 4)}, "sqrt(x)", 17.5),
    ],
)
def test_relative(code, ranges, spec, expected):
    found = in_u(make_path(code, ranges, spec=spec), absolute=False)
    assert found == pytest.approx(expected, rel=0.01)


def test_a_correction_term_stays_bounded_near_the_origin():
    square = "(x*x + y*y)"
    code = f"fma(fma(-{HYPOT}, {HYPOT}, {square}) / {HYPOT}, 0.5, {HYPOT})"
    assert 1 < in_u(make_path(code, UNIT_SQUARE, spec=HYPOT), absolute=False) <= 2.01


def test_small_inputs_count_when_doubling_lowers_the_error():
    assert in_u(make_path("1 / x", {"x": ("0.2", 100)})) == near(4)
    assert in_u(make_path("x * y", UNIT_SQUARE, require=["x * y <= 0.01"])) == near(2**-7)


def test_a_near_pole_is_resolved():
    assert fixed_bound(make_path("1 / (x*x - 0.6*x + 0.09001)", {"x": (0, 1)}), absolute=True)


def test_a_literal_has_its_true_error():
    found = fixed_bound(make_path("0.1", {}), absolute=True)
    assert float(found.bound) == near(float(Fraction(0.1) - Fraction(1, 10)))
    assert [step.sign for step in found.steps.values()] == [1]


def test_errors_of_literals_cancel_by_sign():
    # 0.1 is rounded up by 0.05u and 0.3 down by 0.1u. The sum rounds by at most u/4.
    assert in_u(make_path("0.1 + 0.3", {})) <= 0.0501 + 0.25


def test_a_shared_rounding_cancels():
    assert in_u(make_path("x*y - x*y", XY)) == 0


@pytest.mark.parametrize(
    ("code", "lemma", "enabled", "disabled"),
    [("x - y", "sterbenz", 0, 0.5), ("4 * x", "power-of-two", 0, 4), ("x * y", "binade", 2, 4)],
)
def test_lemmas_are_named_and_can_be_disabled(code, lemma, enabled, disabled):
    path = make_path(code, XY)
    found = fixed_bound(path, absolute=True)
    assert found.lemmas == (lemma,) and found.steps[path.value].lemma == lemma
    assert float(found.bound / U) == near(enabled)
    without = fixed_bound(path, absolute=True, disabled={lemma})
    assert lemma not in without.lemmas
    assert float(without.bound / U) == near(disabled)


def test_a_near_miss_of_sterbenz_rounds():
    assert in_u(make_path("x - y", {"x": (2, 3), "y": (1, "1.25")})) == 0
    assert in_u(make_path("x - y", {"x": (2, "3.01"), "y": (1, "1.25")})) == near(2)


def test_a_real_input_has_no_last_bit():
    builder = PathBuilder(BINARY64)
    builder.input("x", 1, 2, REAL)
    path = builder.path(builder.expression("x - 1", BINARY64), builder.expression("x - 1", REAL))
    assert in_u(path) == near(0.5)


def test_a_given_lemma_makes_a_step_exact():
    path = make_path("x * y", XY)
    found = fixed_bound(path, absolute=True, exact={path.value: "mine"})
    assert (found.bound, found.lemmas, found.steps[path.value].model) == (0, ("mine",), "exact")


@pytest.mark.parametrize(
    ("assume", "expected"),
    [
        (Assume("absolute"), 0),
        (Assume("absolute", Fraction(1, 8), 1), 1 / 8),
        (Assume("relative", Fraction(1, 16), 1), 1 / 4),
        (Assume("binade"), 2),
    ],
)
def test_assumptions(assume, expected):
    path = make_path("x * y", XY)
    nodes = list(path.nodes)
    nodes[path.value] = replace(nodes[path.value], assume=assume)
    assert in_u(replace(path, nodes=tuple(nodes))) == near(expected)


def test_any_value_between_two():
    path = make_path("any(x, x + x)", X, spec="x")
    assert float(fixed_bound(path, absolute=True).bound) == near(2)


def test_truncation_cancels_against_its_remainder():
    path = make_path("real(truncate(x, 20)) + (x - real(truncate(x, 20)))", X, spec="x")
    assert in_u(path) <= 2.01


@pytest.mark.parametrize(
    "path",
    [
        make_path("x * y", {"x": (), "y": ()}),
        make_path("x * y", {"x": (1, 2), "y": (0, None)}),
        make_path("1 / x", {"x": (-1, 1)}),
        make_path("sqrt(x)", {"x": (-2, -1)}),
    ],
)
def test_no_bound(path):
    assert fixed_bound(path, absolute=True) is None


def test_no_relative_bound_across_a_zero():
    assert fixed_bound(make_path("x*x - 2", X), absolute=False) is None


@pytest.mark.parametrize("condition", ["x < 1", "x + y < 2", "5 <= x * y", "x*x + y*y < x * y"])
def test_infeasible(condition):
    found = fixed_bound(make_path("x * y", XY, require=[condition]), absolute=True)
    assert found.infeasible and found.bound == 0


def test_an_unstable_branch_between_values_that_meet():
    require = ["rounded(z*z) <= rounded(x*y)", "x*y < z*z"]
    path = make_path("x * y", {**XY, "z": (1, 2)}, spec="z * z", require=require)
    assert 2 <= in_u(path) <= 6.01


def test_a_side_condition_keeps_a_root_from_zero():
    path = make_path("sqrt((x + y)/2 - 1.5)", XY, require=["3 + 2e-10 <= x + y"])
    assert in_u(path) == near(1 / (2 * 1e-5))


def test_the_worst_case_is_explained():
    found = fixed_bound(make_path("x * y * 3", {"x": (1, 3), "y": (1, 2)}), absolute=True)
    x, y = found.worst
    assert 3 * x * y > 16
    assert [step.share for step in found.steps.values()] == pytest.approx([12 / 28, 16 / 28])


def test_ulps_are_sharper_than_the_plain_conversion():
    found = fixed_bound(make_path(HYPOT, {"x": (1, 2), "y": ("1e-5", 1)}), absolute=False)
    assert 1 <= found.in_ulp <= 1.5


def test_past_the_deadline_the_bound_is_looser_and_flagged():
    path = make_path("0.954929658551372*x - 0.12900613773279798*(x*x*x)", {"x": (-2, 2)})
    full, hurried = (fixed_bound(path, absolute=True, deadline=d) for d in (None, 0.0))
    assert hurried.timed_out and not full.timed_out
    assert hurried.bound >= full.bound
    assert full == fixed_bound(path, absolute=True)


def test_a_long_norm_gets_the_classical_bound():
    builder = PathBuilder(BINARY64)
    inputs = [builder.input(f"x{k}", -1, 1) for k in range(500)]
    roots = []
    for type in BINARY64, REAL:
        total, *squares = (builder.add(Op.MUL, [x, x], type) for x in inputs)
        for square in squares:
            total = builder.add(Op.ADD, [total, square], type)
        roots.append(builder.add(Op.SQRT, [total], type))
    assert in_u(builder.path(*roots), absolute=False) == near(500 / 2 + 1)


@pytest.mark.parametrize(("absolute", "error"), [(True, 4), (False, 2)])
def test_a_conjugate_that_vanishes_hides_no_gap(absolute, error):
    path = make_path("x", {"x": (1, 2), "y": (0, 0)}, spec="-sqrt(x*x + y*y)")
    assert error <= fixed_bound(path, absolute=absolute).bound < error * 1.01


def test_roots_of_positive_factors_cancel():
    path = make_path("sqrt(x)*sqrt(y)", {"x": (1, 3), "y": (1, 2)}, spec="sqrt(x*y)")
    assert fixed_bound(path, absolute=False).bound < 3.001 * path.format.u


def test_what_a_bound_relies_on_is_reported():
    ranges = {f"x{i}": (1, 3) for i in range(26)}
    found = fixed_bound(make_path(" + ".join(f"{x}*{x}" for x in ranges), ranges), absolute=True)
    assert len(found.finest) == 51 and min(found.finest.values()) == Fraction(8, 2**53)
    path = make_path("x*y + y*x*3", {"x": (1, 3), "y": (1, 3)})
    found = fixed_bound(path, absolute=True)
    assert not found.finest and [path.nodes[i].args for i in sorted(found.shared)] == [
        (0, 3),
        (3, 0),
    ]
