"""Errors against a scale: given, claimed, recorded, and tried on every input of a small format."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import fpbound
from fpbound.cli import main

CROSS = "double cross(double a, double b, double c, double d) { return a * d - b * c; }\n"
ORIENT = """
double orient(double ax, double ay, double bx, double by, double cx, double cy) {
    return (ax - cx) * (by - cy) - (ay - cy) * (bx - cx);
}
"""


def one(source, **options):
    (result,) = fpbound.analyze(source, **options)
    return result


@pytest.mark.parametrize(
    ("scale", "alpha"),
    [
        ("auto", 2),
        ("|a*d| + |b*c|", 2),
        ("|b|*|c| + |d*a| + |a*d - b*c|", 1),
        ("4*|a*d| + 2*|b*c|", 1),
        ("a^2 + b^2 + c^2 + d^2", 1),
        ("sqrt(a^2 + b^2) * sqrt(c^2 + d^2)", 2),
        ("max(|a|, |b|) * max(|c|, |d|)", 4),
    ],
)
def test_given_scales(scale, alpha):
    result = one(CROSS, scale=scale)
    assert result.error == "scaled"
    assert result.generic.alpha.upper == pytest.approx(alpha, rel=1e-6)


@pytest.mark.parametrize("scale", ["|a*d|", "a*d + b*c"])
def test_a_scale_that_does_not_hold_gets_no_bound(scale):
    assert not one(CROSS, scale=scale, timeout=3).has_bound


@pytest.mark.parametrize(
    "body",
    [
        "x * y - x",
        "(x - y) * x + y * y * 3",
        "fabs(x * y - 1) * x",
        "fmax(x * y - 1, y - x * 0.1)",
        "sqrt((x * y - 1) * (x * y - 1) + x * x)",
        "(x * x - y) / (x * x + y * y)",
        "x > y ? x * x - y : y * y - x",
        "sin(x * y) - x",
    ],
)
def test_no_input_of_a_small_format_exceeds_it(body):
    source = f"#include <math.h>\ndouble f(double x, double y) {{ return {body}; }}"
    ranges = "1/4 <= |x| <= 4 and 1/4 <= |y| <= 4"
    result = one(source, scale="auto", require=ranges, exhaustive=6, libm=0.5)
    bound = result.generic.alpha.upper + result.generic.beta.upper / 64
    assert bound / 8 < result.exhaustive.worst.in_u <= bound


def test_a_divisor_that_cancels_needs_a_proviso():
    result = one("def f(a, b, c):\n    return 1 / (a * b - c)").scaled
    assert "provided that" in result.domain and "2^-53" in result.domain_condition
    narrowed = one("def f(a, b, c):\n    return a * b + c", require=result.domain_condition)
    assert narrowed.requirements


def test_a_complex_product_has_a_normwise_bound():
    real, imaginary = fpbound.analyze("def f(z: complex, w: complex):\n    return z * w")
    assert real.normwise == imaginary.normwise
    assert 5**0.5 < real.normwise.bound.in_u < 1 + 2**0.5 + 1e-6
    assert "normwise" in str(real)


def test_sums_in_formulas():
    source = "def f(x, y):\n    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]"
    assert one(source, scale="sum(|x*y|)", spec="sum(x*y)").alpha == 3


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *options):
        Path("k.c").write_text(text)
        return main(["check", "k.c", "--verbose", *options]), capsys.readouterr().out

    return run


FILTER = "(|(ax-cx)*(by-cy)| + |(ay-cy)*(bx-cx)|)"


@pytest.mark.parametrize(
    ("code", "claim", "verdict"),
    [
        (CROSS, "absolute <= 2*u * (|a*d| + |b*c|)", "proven"),
        (CROSS, "absolute <= 0.6*u * (|a*d| + |b*c|)", "refuted"),
        (CROSS, "scaled <= 2*u", "proven"),
        (ORIENT, f"absolute <= (4*u + 2*u^2) * {FILTER}", "proven"),
        (
            ORIENT,
            f"absolute <= (3*u + 16*u^2) * {FILTER} + u*|(ax-cx)*(by-cy) - (ay-cy)*(bx-cx)|",
            "proven",
        ),
        (ORIENT, f"absolute <= u * {FILTER}", "refuted"),
    ],
)
def test_claims(check, code, claim, verdict):
    status, output = check(f"// fpbound: ensure {claim}\n{code.lstrip()}")
    assert f": {verdict}: " in output
    assert status == (verdict != "proven")


def test_the_baseline_holds_a_function_to_its_scale(check):
    assert check(CROSS, "--update-baseline")[0] == 0
    stored = json.loads(Path("fpbound-baseline.json").read_text())
    (entry,) = stored["files"]["k.c"]
    assert (stored["version"], entry["scale"], entry["in_u"]) == (2, "abs(a*d) + abs(b*c)", "2")
    assert check(CROSS)[0] == 0
    assert check(CROSS.replace("double d", "double e").replace("* d", "* e"))[0] == 0
    status, output = check(CROSS.replace("a * d", "a * 3 * d / 3"))
    assert status == 1 and "lost accuracy" in output


@pytest.mark.parametrize("format", ["json", "html", "latex", "sarif"])
def test_every_format_shows_the_scale(format):
    document = fpbound.analyze(CROSS).render(format)
    assert "abs(b*c)" in document.replace("\\allowbreak{}", "").replace("{}", "")


def test_json():
    (entry,) = json.loads(fpbound.analyze(CROSS).render("json"))["functions"]
    assert (entry["status"], entry["bound"]) == ("unbounded", None)
    assert Fraction(entry["scaled_bound"]["generic"]["alpha"]["exact"]) == 2


@pytest.mark.parametrize(("figure", "alpha"), [(0.5, 1), ("exp=2", 4), ({"log": 9}, 2)])
def test_stated_errors(figure, alpha):
    assert one("from math import exp\ndef f(x): return exp(x)", libm=figure).alpha == alpha


def test_pi_is_a_real_number():
    result = one("import math\ndef f(x): return math.pi * x", spec="pi * x")
    assert (result.alpha, result.assumptions) == (2, ())
    assert result.bound.in_u < 1.36


def test_a_name_suggests_its_true_function():
    result = one("float expf(float x) { return 1 + x; }", require="0 <= x <= 1/64")
    assert "--spec 'exp(x)'" in str(result)
