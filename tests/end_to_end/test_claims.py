"""Kinds of false claim, each with the right answer: by running the code, and by its wording."""

from fractions import Fraction

import pytest
from c_oracle import needs_gcc
from fuzzing.campaign import trials
from fuzzing.program import Program

import fpbound
from fpbound.cli import main
from fpbound.ir.errors import PluginError

KINDS = {
    "two roundings share an error until an underflow parts them": [
        "double; x in [0x1p-1000, 0x1p-999]; y in [0, 0x1p-1040]; a = x + (y * 0.5) * 2;"
        " b = x + y; r = fma(35, a, -32 * b)",
        "float; x in [0x1p-120, 0x1p-119]; y in [0, 0x1p-135]; a = x + (y * 0.25) * 4;"
        " b = x + y; r = fma(9, a, -8 * b)",
    ],
    "a path always overflows": [
        "float; x in [1e20, 1e30]; r = x * x",
        "float check; require x >= 1; r = x if x < 0x1p70 else x * x",
        "float; x in [1e20, 1e30]; r = 1 / (x * x)",
        "double python; require x >= 1; r = x if x < 0x1p600 else (x * x) / x",
    ],
    "an underflow is absorbed": [
        "double check; x in [0x1p-1010, 1]; y in [0, 1]; r = x + y * 0.5",
        "float check; x in [0x1p-115, 1]; y in [0, 1]; r = x + y * 0.125",
    ],
    "the error is large, and finite": [
        "double finite; x in [1, 1e9]; r = sqrt(x * x + 1) - x",
        "float finite python; x in [1, 1e9]; r = (x + 1) - x",
    ],
    "a comparison is folded in another format": [
        "double as-float; b = 16777216; r = 0 if b + 1 == b else x",
        "double as-half; b = 2048; r = x if b + 1 > b else 2 * x",
    ],
    "a bound is beyond the range of a float": [
        "double absolute fixed; x in [0, 0x1p1023]; y in [0, 0x1p-538]; r = x * x * x * x",
        "double absolute; x in [0x1p500, 0x1p1023]; r = x * x * x",
    ],
    "an absolute bound is offered": [
        "float; x in [1e-30, 1]; y in [1e-30, 1]; r = (x * x - y * y) / (x * x + y * y)",
        "double python; x in [1e-300, 1]; y in [1e-300, 1]; r = (x * x - y * y) / (x * x + y)",
    ],
    "a decided branch has a hazard in its test": [
        "double check; require x >= 1; r = x if 1 / (x * x) > 0 else 0",
        "double; require x > 0; r = x if 4 * x > 2 * x else 0",
        "double; d = x * x - y * y; r = 0 if d != d else x",
        "double; r = x if sqrt(x) >= 0 else 5; spec x",
        "float python; require x > 0; r = x if x * x > 0 else 1",
    ],
    "results have different formats": [
        "double check; x in [1, 2]; y in [1, 2]; float a = x; b = x * y * y * y; return a, b",
        "float; x in [1, 2]; double a = x; b = x * x * x; return a, b",
    ],
    "the spec names a result that underflows": [
        "double; x in [0x1p-530, 0x1p-529]; y in [0x1p-530, 0x1p-529]; h = x * y;"
        " l = (0x1p600 * x) * y; return h, l; spec l = h * 2^600",
    ],
    "a literal is subnormal, or vanishes": [
        "double check; x in [1e100, 1e101]; r = x * 1e-320",
        "float check; x in [1e20, 1e21]; r = x * 1e-44",
        "double python; x in [1e200, 1e201]; r = x * 1e-400",
        "float as-half; x in [100, 1000]; r = x * 1e-6",
    ],
    "the domain is empty": [
        "double abnormal; x in [1, 2]; r = x * 0x1p-1074",
        "float abnormal python; x in [0x1p70, 0x1p80]; r = x * x",
    ],
}  # fmt: skip


@needs_gcc
@pytest.mark.parametrize("kind", KINDS)
def test_the_report_is_true_of_the_code_as_it_runs(kind):
    programs = [*map(Program.parse, KINDS[kind])]
    for program, (trial, _) in zip(programs, trials(programs, 2.0, effort=3), strict=True):
        assert not trial.findings, program


def only(source, **options):
    (result,) = fpbound.analyze(f"#include <math.h>\n{source}\n", **options)
    return result


def test_a_large_error_is_not_called_unbounded():
    result = only("double f(double x) { return sqrt(x*x + 1) - x; }", require="1 <= x <= 1e9")
    assert result.status != "unbounded"
    assert result.counterexample


@pytest.mark.parametrize("body", ["a * d - b * c", "a + c * (b - a)", "(a * d + b) * d + c"])
def test_a_sum_that_cancels_is_unbounded(body):
    result = only(f"double f(double a, double b, double c, double d) {{ return {body}; }}")
    assert result.status == "unbounded"


def test_a_huge_exponent_gets_a_bound_or_a_reason():
    source = "double f(double x, double y) { int e; frexp(x, &e); return ldexp(y ? x : x * x, e); }"
    limits = "0 <= x <= 2^1023 and |y| <= 2^-538"
    result = only(source, require=limits, absolute=True, fixed=True)
    assert "internal error" not in result.reason
    assert result.domain if result.has_bound else result.reason


def test_an_empty_domain_is_said_to_be():
    result = only("double f(double x) { return x * 0x1p-1074; }", require="1 <= x <= 2")
    assert not result.has_bound and "is empty" in result.reason


@pytest.mark.parametrize("name", ["hypothesis_score", "hypotonic", "rehypothecate"])
def test_hypot_inside_a_word_is_no_spec(name):
    result = only(f"double {name}(double x, double y) {{ return x * y; }}")
    assert "sqrt" not in result.spec and result.generic.alpha.upper == 1


def test_an_offered_bound_lists_each_of_its_hazards_once():
    source = "float f(float x, float y) { return (x*x - y*y) / (x*x + y*y); }"
    offered = only(source, require="1e-30 <= x <= 1 and 1e-30 <= y <= 1").instead
    assert offered.bound.value < Fraction(1, 10**6) and offered.left_out
    assert 0 < len(offered.hazards) == len(set(offered.hazards))


def test_check_does_not_prove_what_an_absorbed_underflow_breaks(tmp_path, capsys):
    (path := tmp_path / "f.c").write_text(
        "// fpbound: require 0x1p-1010 <= x <= 1 and 0 <= y <= 1\n"
        "// fpbound: ensure relative <= u\n"
        "double f(double x, double y) { return x + y * 0.5; }\n"
    )
    assert main(["check", str(path)]) == 1
    assert "relative <= u" in capsys.readouterr().out


def test_a_float_in_a_lemma_is_the_plugins_fault(tmp_path):
    (plugin := tmp_path / "thrice.py").write_text(
        "from fpbound.plugins.lemma import Product, Within, lemma\n"
        "@lemma('times-three')\n"
        "def times_three(step, facts):\n"
        "    'Three times a float.'\n"
        "    if isinstance(step.operation, Product):\n"
        "        return Within(step.exact * facts.u * 0.5, 'trivial')\n"
    )
    with pytest.raises(PluginError, match=r"times-three.*Fraction"):
        only("double f(double x) { return 3 * x; }", plugins=plugin)
