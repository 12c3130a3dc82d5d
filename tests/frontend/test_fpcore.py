import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from lowering import admits, lower, lower_all, refusal, results, specs

from fpbound.ir.errors import InputError
from fpbound.ir.formats import BINARY32

SUITE = Path(__file__).parents[3] / "shared" / "fpbench"


def core(text):
    return lower(f"(FPCore (x y) {text})", ".fpcore")


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("(+ (* x 1/3) (- y))", 0.1 * (1 / 3) - 3),
        ("(let ([x y] [y x]) (- x y))", 3 - 0.1),
        ("(let* ([x y] [y x]) (- x y))", 0),
        ("(if (and (< 0 x y) (!= x y 3)) x (fmax x (fabs y)))", 3),
        ("(while (< i 3) ([i 0 (+ i 1)] [s x (+ s i)]) s)", 0.1 + 0 + 1 + 2),
        ("(while* (< i 3) ([i 0 (+ i 1)] [s x (+ s i)]) s)", 0.1 + 1 + 2 + 3),
        ("(+ y (! :precision binary32 (cast x)))", 3 + float(np.float32(0.1))),
        ("(! :precision (float 8 32) (- x))", -float(np.float32(0.1))),
        ("(pow x 3)", float(Fraction(0.1) ** 3)),
        ("(fma x 10 -1)", 2.0**-54),
    ],
)
def test_values(body, expected):
    assert results(core(body), 0.1, 3) == [expected]


def test_properties():
    function = core(':name "a b" :precision binary32 :pre (<= 1/10 x 2) :cite (z) (* x 0.1)')
    assert (function.name, function.format, bool(function.tied)) == ("a b", BINARY32, True)
    assert [admits(function, x, 0) for x in (0.0625, 2)] == [False, True]
    assert specs(function, 2, 0) == [Fraction(1, 5)]
    assert specs(core(":spec (* x y) x"), 2, 3) == [6]


def test_annotations_and_calls():
    text = "(FPCore sq (a) (* a a))\n; fpbound: ensure ulp <= 1\n(FPCore f (x) (sq (sq x)))"
    function = lower(text, ".fpcore")
    assert results(function, 3) == [81]
    assert function.claims


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("(lgamma x)", "'lgamma'"),
        ("(+ x z)", "unknown name 'z'"),
        ("(+ x)", "cannot take 1"),
        ("(< x 1)", "expected a number"),
        ("(* x 1e999999999)", "limit"),
        (":round toZero (+ x 1)", "toZero"),
        (":precision posit16 (+ x 1)", "posit16"),
        ("(while (< x 1) ([x x (+ x 1)]) x)", "trip count"),
        ("(while TRUE () x)", "more than"),
    ],
)
def test_one_kernel_does_not_cost_another(body, message):
    functions = lower_all(f"(FPCore (x) (+ x 1))\n(FPCore (x) {body})", ".fpcore")
    assert results(functions["kernel1"], 1) == [2]
    assert re.match(f"k.fpcore:2: .*{message}", refusal(functions["kernel2"]))


@pytest.mark.parametrize(
    "text",
    [
        "(FPCore (x) x",
        "(FPCore (x) x))",
        "(FPCore (x] x)",
        "(x)",
        '(FPCore (x) :name "a x)',
        "(FPCore (x) :pre x)",
        "(" * 30_000,
    ],
    ids=range(7),
)
def test_malformed_files(text):
    with pytest.raises(InputError, match=r"k\.fpcore:1: "):
        lower_all(text, ".fpcore")


def test_deep_nesting():
    assert results(core("(+ y " * 3000 + "x" + ")" * 3000), 0, 1) == [3000]


@pytest.mark.skipif(not SUITE.exists(), reason="needs the FPBench files")
def test_the_suite():
    for path in SUITE.glob("*.fpcore"):
        text = path.read_text()
        functions = lower_all(text, ".fpcore")
        assert len(functions) == text.count("(FPCore")
        for reason in filter(None, map(refusal, functions.values())):
            assert re.search("'(exp|log|sin|cos|atan)'|trip count", reason)
