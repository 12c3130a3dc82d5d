import math
import random
import shutil
import subprocess
import time
from fractions import Fraction
from pathlib import Path

import pytest
import real_code
from traced import beebe, borges, fma, naive, scaled, select, sqrt, trace

from fpbound.frontend import c, fpb
from fpbound.hazards import Region, survey
from fpbound.ir import algebraic
from fpbound.ir.formats import BINARY32, BINARY64, Format, power_of_two
from fpbound.ir.reference import from_hex, measure
from fpbound.ir.ssa import Op
from fpbound.passes.paths import paths
from fpbound.plugins.frontends import Overrides, Request

EXAMPLES = Path(__file__).parents[2] / "examples"
U = BINARY64.u


def surveyed(function, in_u=2, absolute=False, **options):
    goal = function.goals[0]
    bound = Fraction(in_u) * function.format.u
    return survey(function, goal, paths(function, goal), absolute=absolute, bound=bound, **options)


def from_c(text, name="", require=(), path="kernel.c", defines=()):
    overrides = Overrides(require=tuple(require))
    request = Request(str(path), text, (name,) if name else (), overrides, defines=defines)
    return c.parse(request).functions[0]


def kernel(parameters, body, *require):
    signature = ", ".join(f"double {name}" for name in parameters)
    return from_c(f"#include <math.h>\ndouble f({signature}) {{\n{body}\n}}", require=require)


def example(name):
    return from_c((EXAMPLES / name).read_text())


def point_of(hazard):
    return [from_hex(value) for _, value in hazard.inputs]


def confirmed(function, found):
    """The kinds that have inputs, each of which must raise its event."""
    hazards = [hazard for hazard in found.hazards if hazard.confirmed]
    for hazard in hazards:
        outcome = measure(function, function.goals[0], point_of(hazard))
        assert outcome is None or hazard.kind in outcome.events.values()
    return {hazard.kind for hazard in hazards}


def test_the_naive_hypot_overflows_and_underflows():
    function = example("naive.c")
    found = surveyed(function)
    assert confirmed(function, found) == {"overflow", "underflow"}
    assert all(hazard.confirmed and not hazard.harmless for hazard in found.hazards)
    assert found.domain == "all finite inputs with 2^-483 <= max(|x|, |y|) <= 2^511"
    assert 0 < found.absorbed <= U * U / 4


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_the_inputs_of_hazards_fail_when_compiled(tmp_path):
    hazards = surveyed(example("naive.c")).hazards
    calls = "".join(
        f'printf("%a\\n", hypot_naive({", ".join(value for _, value in hazard.inputs)}));'
        for hazard in hazards
    )
    source = tmp_path / "main.c"
    main = f"#include <stdio.h>\nint main(void) {{ {calls} }}\n"
    source.write_text((EXAMPLES / "naive.c").read_text() + main)
    program = tmp_path / "main"
    subprocess.run(["gcc", "-ffp-contract=off", source, "-o", program, "-lm"], check=True)
    lines = subprocess.run([program], check=True, capture_output=True, text=True).stdout.split()
    for hazard, line in zip(hazards, lines, strict=True):
        result, right = float.fromhex(line), math.hypot(*map(float, point_of(hazard)))
        assert math.isfinite(right)
        assert math.isinf(result) if hazard.kind == "overflow" else abs(result / right - 1) > 2 * U


def test_the_scaled_hypot_has_no_hazard():
    found = surveyed(example("scaled.c"), 2.5)
    assert not found.hazards
    assert found.extent.region == Region()
    assert found.extent.floor == (1 + 4 * U) * BINARY64.smallest_normal
    assert found.extent.ceiling == (1 - 6 * U) * 2**1024
    assert found.absorbed < U**3
    assert found.subnormal == power_of_two(-1074)
    assert "within the bound or overflows" in found.outside[1]


@pytest.mark.parametrize("format", [BINARY64, 8])
def test_zero_over_zero_is_invalid(format):
    def unguarded(x, y):
        x, y = select(abs(x) < abs(y), y, x), select(abs(x) < abs(y), x, y)
        return abs(x) * sqrt(fma(y / x, y / x, 1))

    found = surveyed(trace(unguarded, format, spec=naive), 2.5)
    assert [(h.kind, point_of(h)) for h in found.hazards] == [("invalid", [0, 0])]
    assert "except those at which an operation divides by zero or is invalid" in found.domain


def test_a_hazard_is_reported_where_the_spec_has_no_value_either():
    function = kernel("xy", "return x / y;", "1 <= x <= 2", "y == 0")
    assert [hazard.kind for hazard in surveyed(function).hazards] == ["division-by-zero"]


def test_an_overflow_that_leaves_the_result_right_says_so():
    found = surveyed(example("kahan.c"), Fraction(15356, 10000))
    overflows = [hazard for hazard in found.hazards if hazard.kind == "overflow"]
    assert {hazard.text for hazard in overflows} == {"x / y", "fma(r, r, 1)"}
    assert all("still within the bound" in hazard.note for hazard in overflows)
    assert found.extent.region.spread == 511


def test_an_underflow_that_only_spoils_a_correction_is_found():
    function = example("beebe.c")
    found = surveyed(function, Fraction(8, 5))
    (hazard,) = found.hazards
    assert (hazard.kind, hazard.text) == ("underflow", "x * c")
    outcome = measure(function, function.goals[0], point_of(hazard))
    assert outcome.exceeds(Fraction(8, 5) * U + found.absorbed)


def test_a_divisor_is_bisected_to_its_zero():
    (hazard,) = surveyed(kernel("x", "return 1 / (3 * x - 0.3);", "0 <= x <= 1")).hazards
    assert hazard.kind == "division-by-zero"
    assert 3 * float(*point_of(hazard)) == 0.3


def test_an_overflow_is_spurious_when_the_exact_result_is_zero():
    function = kernel("xy", "return (x + y) * (x - y);")
    assert confirmed(function, surveyed(function, 3)) == {"overflow"}


@pytest.mark.parametrize(
    ("parameters", "body", "require"),
    [
        ("xy", "return x * x * y - y * 3;", ["-15 <= x <= 15", "-15 <= y <= 15"]),
        ("xy", "return sqrt(x * x + y * y);", ["0 <= x <= 1", "0 <= y <= 1"]),
        ("xy", "return fabs(x * y) + x;", ["-1 <= x <= 1", "-1 <= y <= 1"]),
        ("xy", "return sqrt(x * x - y * y);", ["1 <= y <= x <= 2"]),
        ("x", "return 1 / (1 + x);", ["-0.5 <= x <= 100"]),
        ("x", "return sqrt(3 - x);", ["0 <= x <= 3"]),
        (
            "abc",
            "double s = (a + b + c) / 2; return sqrt(s - a);",
            ["1 <= a <= 9", "1 <= b <= 9", "1 <= c <= 9", "b + c > a + 1e-12"],
        ),
    ],
)
def test_bounded_kernels_absorb_their_underflows(parameters, body, require):
    found = surveyed(kernel(parameters, body, *require), absolute=True)
    assert found.domain == "all finite inputs that meet the requirements"
    assert not found.hazards
    assert found.absorbed < U * U


def test_a_margin_below_the_rounding_error_proves_nothing():
    ranges = [f"1 <= {name} <= 9" for name in "abc"]
    body = "double s = (a + b + c) / 2; return 1 / (s - a);"
    found = surveyed(kernel("abc", body, *ranges, "b + c > a + 1e-17"), absolute=True)
    assert "division-by-zero" in {hazard.kind for hazard in found.hazards}


def test_a_value_below_the_result_cannot_overflow_first():
    assert not surveyed(kernel("x", "return (x * x + 3) * x + 1;", "x >= 0"), 4).hazards
    function = kernel("x", "return (x * x + 3) / x + 1;", "x >= 1")
    assert confirmed(function, surveyed(function, 4)) == {"overflow"}


def test_an_underflow_that_changes_a_branch_is_not_absorbed():
    function = kernel("x", "if (x * x > 0) return 1; return x;", "0 <= x <= 1")
    found = surveyed(function, absolute=True)
    assert confirmed(function, found) == {"underflow"}
    assert not found.extent.region.contains([power_of_two(-600)])


def test_an_underflow_voids_a_later_exactness():
    function = kernel("xyz", "return (x * y + z) * z;", "0 <= x <= 1", "0 <= y <= 1", "0 <= z <= 1")
    (path,) = paths(function, function.goals[0])
    assert path.nodes[path.value].op is Op.MUL
    trusting = surveyed(function, absolute=True)
    relying = surveyed(function, absolute=True, exact=[{path.value: "a lemma"}])
    assert trusting.absorbed < U**3
    assert relying.extent.region != Region() or relying.absorbed > U**3


def test_a_swallowed_square_leaves_fast2sum_exact():
    function = example("borges.c")
    names = {"sxl", "syl", "sigmal", "deltas", "tau1", "tau2"}
    exact = [
        {i for i, node in enumerate(path.nodes) if node.op is Op.SUB or node.name in names}
        for path in paths(function, function.goals[0])
    ]
    region = surveyed(function, 1.0001, exact=exact).extent.region
    assert region == Region(top=511, bottom=region.bottom)
    assert region.bottom < -450  # the voided sums may err by 2^-1021, against x*x


def test_a_norm_of_three_keeps_a_limit_on_its_largest_input_only():
    region = surveyed(kernel("xyz", "return sqrt(x * x + y * y + z * z);"), 2.5).extent.region
    assert region == Region(top=511, bottom=region.bottom)
    assert region.bottom < -470


def test_a_long_program_gets_a_range_for_each_input():
    names = [f"x{i}" for i in range(64)]
    function = kernel(names, f"return sqrt({' + '.join(f'{x} * {x}' for x in names)});")
    found = surveyed(function, 40)
    assert found.extent.region == Region(top=508, least=-511)
    assert confirmed(function, found) == {"overflow", "underflow"}


def test_real_parameters():
    path = EXAMPLES / "paper.fpb"
    (function,) = fpb.parse(Request(str(path), path.read_text(), ("Algo2",))).functions
    found = surveyed(function, 2.5)
    assert found.extent.region == Region()
    assert {hazard.kind for hazard in found.hazards} <= {"invalid"}
    assert "y in the format" in found.domain


def test_past_the_deadline_the_answer_is_weaker_and_true():
    found = surveyed(example("naive.c"), deadline=time.monotonic() - 1)
    assert found.domain == "all finite inputs at which no operation overflows or underflows"
    assert {hazard.kind for hazard in found.hazards} == {"overflow", "underflow"}
    assert not any(hazard.inputs for hazard in found.hazards)


# Muller and Salvy's bounds, as alpha and beta.
PUBLISHED = [(naive, 2, 0), (scaled, 2.5, 0.375), (beebe, 1.6, 1.4), (borges, 1, 7)]


@pytest.mark.parametrize("format", [Format("narrow", 7, 31), BINARY32, BINARY64], ids=str)
@pytest.mark.parametrize(("code", "alpha", "beta"), PUBLISHED)
def test_published_bounds_hold_in_the_domain(code, alpha, beta, format):
    function, rng = trace(code, format, spec=naive), random.Random(1)
    in_u = Fraction(alpha) + Fraction(beta) * format.u
    found = surveyed(function, in_u)
    region, bound = found.extent.region, in_u * format.u
    edges = [format.emin, format.emax, region.top or 0, region.bottom or 0]
    inside = 0
    for _ in range(250):
        k = rng.choice(edges) + rng.randint(-2, 1)
        scales = k, k - rng.choice([0, 1, rng.randint(0, 3 * format.precision)])
        point = [
            min(format.round(Fraction(1 + rng.random()) * power_of_two(scale)), format.largest)
            for scale in scales
        ]
        outcome = measure(function, function.goals[0], point)
        if found.extent.contains(point, outcome):
            inside += 1
            assert not outcome.exceeds(bound + found.absorbed)
        elif found.subnormal and algebraic.compare(outcome.exact, found.extent.floor) < 0:
            allowed = algebraic.add(algebraic.multiply(outcome.exact, bound), found.subnormal)
            assert not outcome.exceeds(allowed, "absolute")
        elif found.extent.admits(outcome) and outcome.exceeds(bound + found.absorbed):
            assert set(outcome.events.values()) & {hazard.kind for hazard in found.hazards}
    assert inside > 40


# Scales by 2^-600 or 2^600, as math libraries do.
SCALING = """#include <math.h>
double hypot_scaling(double x, double y) {
    double a = fmax(fabs(x), fabs(y)), b = fmin(fabs(x), fabs(y)), back = 1;
    if (a > 0x1p500) { a *= 0x1p-600; b *= 0x1p-600; back = 0x1p600; }
    else if (a < 0x1p-450) { a *= 0x1p600; b *= 0x1p600; back = 0x1p-600; }
    return back * sqrt(a * a + b * b);
}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "kinds"),
    [
        ("", "", set()),
        ("600", "500", {"overflow", "underflow"}),
        ("0x1p500", "0x1p512", {"overflow"}),
        ("0x1p-450", "0x1p-520", {"underflow"}),
    ],
)
def test_a_wrong_scale_or_threshold_is_a_hazard(right, wrong, kinds):
    function = from_c(SCALING.replace(right, wrong))
    found = surveyed(function)
    assert confirmed(function, found) == kinds == {hazard.kind for hazard in found.hazards}


def library(name, function, edits=(), defines=()):
    path = real_code.path(name)
    text = path.read_text(errors="replace")
    for right, wrong in edits:
        assert right in text
        text = text.replace(right, wrong)
    return from_c(text, function, path=path, defines=defines)


@pytest.mark.parametrize(
    ("name", "function", "defines"),
    [
        ("glibc", "__hypot", ()),
        ("glibc", "__hypot", ("__FP_FAST_FMA",)),
        ("glibc-float", "__hypotf", ()),
        ("musl", "hypot", ()),
        ("musl-float", "hypotf", ()),
        ("newlib", "__ieee754_hypot", ()),
        ("newlib-float", "__ieee754_hypotf", ()),
    ],
)
def test_real_libraries_have_no_hazard(name, function, defines):
    found = surveyed(library(name, function, defines=defines))
    assert not found.hazards
    assert found.extent.region == Region()
    assert found.subnormal is not None


@pytest.mark.parametrize(
    ("name", "function", "edits", "kind"),
    [
        ("glibc", "__hypot", [("0x1p-600", "0x1p-500")], "overflow"),
        ("glibc", "__hypot", [("0x1p-459", "0x1p-515")], "underflow"),
        ("musl", "hypot", [("0x3ff+510", "0x3ff+511")], "overflow"),
        ("newlib", "__ieee754_hypot", [("0x20b00000", "0x1eb00000")], "underflow"),
    ],
)
def test_a_constant_planted_in_a_real_library_is_caught(name, function, edits, kind):
    function = library(name, function, edits)
    assert kind in confirmed(function, surveyed(function))
