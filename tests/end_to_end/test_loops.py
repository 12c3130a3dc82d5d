"""Loops of any length: the textbook's bounds, and runs of gcc's and CPython's code against them."""

import ctypes
import json
import random
import re
import runpy
import shutil
import subprocess
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy

import fpbound
from fpbound.cli import main
from fpbound.frontend.scales import as_relative, with_scale
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.reference import measure
from fpbound.pipeline.lengths import instance
from fpbound.project.loading import load_file
from fpbound.registry import load_registry
from fpbound.reports.statements import leading

CASES = Path(__file__).parent / "cases"
U = Fraction(1, 2**53)
N, UNIT = sympy.symbols("n u")
SPELLINGS = re.findall(r"^KERNEL\((\w+)\)", (CASES / "more_loops.c").read_text(), re.M)
DOT = """
double dot(const double *x, const double *y, int n) {
    %s
    double s = 0;
    for (int i = 0; i < n; i++) s += x[i] * y[i];
    return s;
}
"""


@cache
def bounded(file, name):
    (result,) = fpbound.analyze(CASES / file, function=name, disable=["hazards"])
    assert leading(result).has_bound, result.reason
    return leading(result)


def at(formula, n, u=U):
    return Fraction(
        str(
            sympy.nsimplify(
                sympy.sympify(formula, rational=True).subs({N: n, UNIT: u}), rational=True
            )
        )
    )


@pytest.mark.parametrize(
    ("file", "name", "scale", "target"),
    [
        ("loops.c", "total", "sum(abs(x))", "(n - 1)*u"),
        ("loops.c", "dot", "sum(abs(x*y))", "n*u"),
        ("loops.c", "norm", "", "(n/2 + 1)*u + n**2*u**2"),
        ("loops.c", "horner", "sum(abs(c*x^i))", "2*n*u + 15*n**2*u**2"),
        ("loops.c", "pairwise", "sum(abs(x))", "ceiling(log(n, 2))*u + 401*u**2"),
        ("loops.c", "kahan_sum", "sum(abs(x))", "3*u + 16*n*u**2"),
        ("loops.c", "cascaded_sum", "sum(abs(x))", "u + 9*n**2*u**2"),
        ("loops.c", "axpy", "abs(y) + abs(a*x)", "2*u"),
        ("loops.py", "mean", "sum(abs(xs))/len(xs)", "n*u"),
        ("loops.py", "dot", "sum(abs(xs*ys))", "2*u"),
        ("loops.py", "distance", "", "(n/2 + 5/2)*u + 20*n**2*u**2"),
        ("loops.py", "matrix_times_vector", "sum(abs(a*x))", "n*u"),
        ("more_loops.c", "by_threes", "sum(abs(x))", "(n - 1)*u"),
        ("more_loops.c", "neumaier", "sum(abs(x))", "u + 9*n**2*u**2"),
        ("more_loops.c", "exact_products", "sum(abs(x*y))", "u + 16*n**2*u**2"),
        ("more_loops.c", "largest", "", "0"),
    ],
)
def test_targets(file, name, scale, target):
    result = bounded(file, name)
    assert result.scale == scale
    for n in (1, 2, 3, 1000, 10**6):
        assert at(result.by_length, n) <= at(target, n)
    assert result.bound.value <= at(target, 2**20)


def test_a_correction_of_the_wrong_sign_corrects_nothing():
    assert bounded("more_loops.c", "wrong_sign").bound.in_u > 2**20


def _instance(file, name, n):
    """The code at one length, with its scaled error as a relative one."""
    [function] = load_file(str(CASES / file), load_registry(), functions=(name,)).functions
    goal, scale = function.goals[0], bounded(file, name).scale
    if scale:
        function, goal = with_scale(function, goal, scale)
    return as_relative(*instance(function, goal, n)[:2])


def _data(generator, count):
    """Of mixed sizes, and with terms that are just below half an ulp of the first."""
    if generator.random() < 0.3:
        return [1.0] + [2**-53 * generator.uniform(0.9, 1) for _ in range(count - 1)]
    return [generator.uniform(-1, 1) * 2.0 ** generator.randint(-9, 9) for _ in range(count)]


def _point(function, arrays):
    names = (re.fullmatch(r"(\w+)\[(\d+)\]", name) for name in function.input_names)
    return [Fraction(arrays[name[1]][int(name[2])]) for name in names]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    library = tmp_path_factory.mktemp("loops") / "loops.so"
    flags = ["-shared", "-fPIC", "-O1", "-ffp-contract=off"]
    subprocess.run(["gcc", *flags, CASES / "more_loops.c", "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))


@pytest.mark.parametrize("name", SPELLINGS)
def test_gcc_agrees_and_keeps_to_the_bound(compiled, name):
    native, generator = getattr(compiled, name), random.Random(name)
    native.restype = ctypes.c_double
    for n in (1, 2, 3, 7, 12):
        function, goal = _instance("more_loops.c", name, n)
        limit = at(bounded("more_loops.c", name).by_length, n)
        for _ in range(6):
            arrays = {"x": _data(generator, n), "y": _data(generator, n)}
            point = _point(function, arrays)
            real = native(*((ctypes.c_double * n)(*each) for each in arrays.values()), n)
            assert Interpreter(function, point).value(function.outputs[0].value) == Fraction(real)
            found = measure(function, goal, point)
            assert found is None or not found.exceeds(limit, "relative"), (n, arrays)


@pytest.mark.parametrize("name", ["mean", "dot", "distance", "matrix_times_vector"])
def test_cpython_and_numpy_keep_to_the_bound(name):
    native, generator = runpy.run_path(str(CASES / "loops.py"))[name], random.Random(name)
    for n in (1, 2, 5, 40, 300):
        x, y = _data(generator, n), _data(generator, n)
        pairs = [(Fraction(a), Fraction(b)) for a, b in zip(x, y, strict=True)]
        limit = at(bounded("loops.py", name).by_length, n)
        real = Fraction(native(x) if name == "mean" else native(np.array(x), np.array(y)))
        if name == "distance":
            square = sum((a - b) ** 2 for a, b in pairs)
            assert (1 - limit) ** 2 * square <= real**2 <= (1 + limit) ** 2 * square
        else:
            terms = [a / n if name == "mean" else a * b for a, b in pairs]
            assert abs(real - sum(terms)) <= limit * sum(map(abs, terms))


@pytest.mark.parametrize("name", ["total", "kahan_sum", "cascaded_sum", "norm", "pairwise"])
def test_every_input_of_a_small_format(name):
    options = {"function": name, "require": ["1 <= n <= 2"], "disable": ["hazards"]}
    scale = {} if name == "norm" else {"scale": "sum(abs(x))"}
    (result,) = fpbound.analyze(CASES / "loops.c", precision=5, exhaustive=5, **options, **scale)
    assert result.exhaustive, result.not_exhaustive
    assert Fraction(1, 2) < result.exhaustive.worst.in_u <= result.bound.in_u


def test_the_report_gives_the_lengths_and_a_hazard(tmp_path, capsys):
    (path := tmp_path / "dot.c").write_text(DOT % "")
    main(["analyze", str(path), "--format", "json", "--no-cache"])
    [entry] = json.loads(capsys.readouterr().out)["functions"]
    assert entry["by_length"] == entry["scaled_bound"]["by_length"] == "n*u"
    assert "1 <= n <= 2^20" in entry["scaled_bound"]["domain"]
    overflow = next(h for h in entry["scaled_bound"]["hazards"] if h["kind"] == "overflow")
    assert float.fromhex(overflow["inputs"]["n"]) == 2


@pytest.mark.parametrize(
    ("claim", "status", "words"),
    [
        ("n*u * sum(|x*y|)", 0, ""),
        ("1000*u * sum(|x*y|)", 0, ""),
        ("999*u * sum(|x*y|)", 1, "the best bound"),
        ("(n - 1)*u * sum(|x*y|)", 1, ""),
        ("u * sum(|x*y|)", 1, "the error is"),
    ],
)
def test_claims(tmp_path, capsys, claim, status, words):
    comments = f"// fpbound: require 1 <= n <= 1000\n// fpbound: ensure absolute <= {claim}"
    (path := tmp_path / "dot.c").write_text(DOT % comments)
    assert main(["check", str(path), "--no-cache"]) == status
    assert words in capsys.readouterr().out


def test_a_spec_with_a_sum_is_compared_with_the_code():
    right, wrong = (
        fpbound.analyze(DOT % "", spec=spec, scale="sum(|x*y|)")[0]
        for spec in ("sum(y*x)", "sum(x*x)")
    )
    assert right.by_length == "n*u"
    assert not wrong.has_bound


@pytest.mark.parametrize(
    "loop",
    [
        "for (int i = 1; i < n; i++) s += x[i];",
        "for (int i = 0; i < n; i++) s += x[i] + x[0];",
        "for (int i = 0; i < n; i += 2) s += x[i] + x[i];",
        "for (int i = 0; i < n - n % 2; i++) s += x[i];",
        "for (int i = 0; i < n; i++) { if (x[i] < 0) break; s += x[i]; }",
    ],
)
def test_a_loop_that_misses_or_repeats_an_element_is_not_the_sum(loop):
    source = f"double f(const double *x, int n) {{ double s = 0; {loop} return s; }}"
    (result,) = fpbound.analyze(source, spec="sum(x)", scale="sum(|x|)", timeout=5)
    assert not result.has_bound


def test_a_contraction_has_a_bound_that_does_not_grow():
    options = {"function": "smoothed", "require": ["-1 <= x <= 1"], "absolute": True}
    (result,) = fpbound.analyze(CASES / "more_loops.c", **options)
    assert result.bound.in_u < 30
