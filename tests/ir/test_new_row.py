"""One row, added at run time, is all that every stage needs."""

import random
from dataclasses import replace
from fractions import Fraction

import gmpy2
import pytest
from lowering import lower

import fpbound
from fpbound.ir import library
from fpbound.ir.errors import InputError
from fpbound.ir.formats import BINARY64, Format
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.operations import INCREASING
from fpbound.ir.printer import function_text
from fpbound.ir.reference import from_hex, measure
from fpbound.ir.rules import REALS, Range, above, odd, only_at
from fpbound.passes.retarget import retarget
from fpbound.search.exhaustive import exhaust

U = BINARY64.u
LOG1P = {
    "domain": above(-1),
    "monotone": INCREASING,
    "image": REALS,
    "exact": only_at({0: 0}),
    "ball": lambda x: x.log1p(),
    "derivative": lambda f, x: 1 / (1 + x),
}
SOURCES = {
    "c": "#include <math.h>\ndouble f(double x) { return 3 * log1p(x * x); }",
    "fpcore": "(FPCore f (x) (* 3 (log1p (* x x))))",
}


@pytest.fixture
def log1p(new_row):
    return new_row("log1p", **LOG1P)


def analyze(source, require, **options):
    (entry,) = fpbound.analyze(source, require=require, timeout=600, **options).entries
    return entry.result, entry.function


def error(function, reference, x, pick=None):
    """Against MPFR, with the result that `pick` takes from those that a library may give."""
    value = Interpreter(function, [x], library=pick).value(function.goals[0].value)
    with gmpy2.context(precision=300):
        return abs(gmpy2.mpq(value) / reference(gmpy2.mpfr(float(x))) - 1)


def worst_library(function, reference, low, high):
    rng = random.Random(0)
    points = [rng.uniform(low, high) for _ in range(150)]
    return max(error(function, reference, x, pick) for x in points for pick in (min, max))


@pytest.mark.parametrize("language", SOURCES)
def test_a_bound_a_witness_and_the_assumption(log1p, language):
    def reference(x):
        return 3 * gmpy2.log1p(x * x)

    result, function = analyze(SOURCES[language], "1/2 <= x <= 2", witness=language == "c")
    assert 2.5 * U < worst_library(function, reference, 0.5, 2) <= result.bound.value < 3.95 * U
    assert any("log1p" in text and "1 ulp" in text for text in result.assumptions)
    assert not result.hazards
    if language == "c":
        attained = error(function, reference, from_hex(result.witness.inputs[0][1])) / U
        assert 2 < result.witness.in_u <= result.bound.in_u
        assert float(attained) == pytest.approx(float(result.witness.in_u), rel=1e-12)


def test_a_spec_takes_the_true_function(log1p):
    source = "double f(double x) { return x - x * x / 2; }"
    result, function = analyze(source, "1/64 <= x <= 1/32", spec="log1p(x)")
    worst = error(function, gmpy2.log1p, 1 / 32)
    assert worst <= result.bound.value < 1.05 * worst
    assert not any("ulp" in text for text in result.assumptions)


def test_a_row_without_a_pole(new_row):
    new_row("atan", REALS, INCREASING, image=Range(-2, 2), exact=only_at({0: 0}), parity=odd,
            ball=lambda x: x.atan(), derivative=lambda f, x: 1 / (1 + x * x))  # fmt: skip
    source = "#include <math.h>\ndouble f(double x) { return atan(1 / x); }"
    result, function = analyze(source, "1/4 <= x <= 4", witness=True)
    worst = worst_library(function, lambda x: gmpy2.atan(1 / x), 0.25, 4)
    assert 1.8 * U < worst <= result.bound.value < 3.1 * U
    assert 1.3 < result.witness.in_u <= result.bound.in_u and not result.hazards
    result, function = analyze(
        "double f(double x) { return x; }", "1/8 <= x <= 1/4", spec="atan(x)"
    )
    worst = error(function, gmpy2.atan, 1 / 4)
    assert worst <= result.bound.value < 1.05 * worst


def test_hazards_come_from_the_domain(log1p):
    result, _ = analyze("(FPCore (x) (log1p x))", "-2 <= x <= -1/2")
    found = {h.kind: from_hex(h.inputs[0][1]) for h in result.hazards if h.inputs}
    assert found["invalid"] < -1
    assert found.get("division-by-zero", -1) == -1
    assert "division-by-zero" in {h.kind for h in result.hazards}


def test_exp_overflows_and_underflows():
    source = "#include <math.h>\nfloat f(float x) { return expf(x); }"
    result, _ = analyze(source, "-200 <= x <= 200")
    assert "exact result is normal" in result.domain
    assert 1.9 < result.bound.in_u <= 2.01
    source = source.replace("expf(x)", "expf(x) / expf(x / 2) / expf(x / 2)")
    result, _ = analyze(source, "-120 <= x <= 120")
    found = {h.kind: from_hex(h.inputs[0][1]) for h in result.hazards if h.inputs}
    assert found["overflow"] > 88 and found["underflow"] < -87
    assert not analyze(source, "-80 <= x <= 80")[0].hazards


@pytest.mark.parametrize("missing", ["monotone", "image", "exact", "ball", "derivative"])
def test_a_missing_rule_gives_no_bound_or_a_true_one(new_row, missing):
    new_row("log1p", **LOG1P)
    function = lower(SOURCES["fpcore"], ".fpcore")
    worst = worst_library(function, lambda x: 3 * gmpy2.log1p(x * x), 0.5, 2)
    new_row("partial", **{rule: LOG1P[rule] for rule in LOG1P.keys() - {missing}})
    result, _ = analyze(SOURCES["fpcore"].replace("log1p", "partial"), "1/2 <= x <= 2")
    if not result.bound:
        assert not result.has_bound and result.status == "unsupported"
        assert "internal error" not in result.reason
    else:
        assert result.bound.value >= worst


def test_stated_errors():
    function = lower("(FPCore (x) :pre (<= 1 x 2) (exp x))", ".fpcore")
    assert "exp.binary64 %0 [within 1 ulp]" in function_text(function)
    for texts, ulps in ((["0.5"], 0.5), (["4", " exp = 0.52 "], 0.52), (["exp=3,1"], 3)):
        stated = library.with_errors(function, library.parse_errors(texts))
        (line,) = library.assumptions(stated)
        assert ("correctly rounded" if ulps == 0.5 else f"{ulps} ulp") in line
        in_ulps = worst_library(stated, gmpy2.exp, 1.3863, 1.39) / (2 * U)  # just above 4
        assert 0.95 * ulps < in_ulps <= ulps
    for text in ("0.4", "exp", "exp=-1", "sqrt=1", "ex=1", "1e999", "", "exp=1=2"):
        with pytest.raises(ValueError, match=r"ulps|not a library function"):
            library.parse_errors([text])


def test_formulas_check_constants_against_the_domain(log1p):
    with pytest.raises(InputError, match="log1p is undefined at -1"):
        lower("def f(x): return x", spec="x * log1p(-1)")
    with pytest.raises(InputError, match="log1p takes 1 argument"):
        lower("def f(x): return x", spec="log1p(x, x)")


def test_an_exhaustive_search_proves_nothing_of_another_library(log1p):
    function = lower("(FPCore (x) :pre (<= 1 x 4) (log1p (* x x)))", ".fpcore")
    function = retarget(replace(function, tied=""), Format("p=6", 6))
    (goal,) = function.goals
    points = [Fraction(m, 32) * k for m in range(32, 65) for k in (1, 2)]
    expected = max(measure(function, goal, [x]).error().lower for x in points)
    survey = exhaust(function, goal, ties=["even"])
    assert survey.worst.error == pytest.approx(expected) and not survey.proof
    assert exhaust(library.with_errors(function, {"": Fraction(1, 2)}), goal).proof
