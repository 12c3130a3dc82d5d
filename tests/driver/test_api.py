import doctest
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import fpbound

ROOT = Path(__file__).parents[2]
KERNELS = """\
double square(double x) { return x * x; }
double wave(double x) { return tgamma(x); }
double cube(double x) { return x * x * x; }
"""
PASS = """
from dataclasses import replace
from fpbound.plugins.hooks import Pass

def fpbound_passes():
    return [Pass("mark", "", lambda f: {})]
"""
HALF = 0.5


def mean_square(x, y):
    return HALF * (x * x + y * y)


def hypot(x, y):
    return math.sqrt(x * x + y * y)


def test_a_path():
    path = ROOT / "examples" / "scaled.py"
    (result,) = fpbound.analyze(path)
    assert (result.alpha, result.beta) == (sympy.Rational(5, 2), sympy.Rational(3, 8))
    assert (result.file, result.bound.format) == (str(path), "binary64")


@pytest.mark.parametrize(
    "text",
    [
        "double cube(double x) { return x * x * x; }",
        "\ufeffdouble cube(double x) {\r\n return x * x * x;\r\n}",
        "def cube(x): return x * x * x",
        """
        def cube(x):
            return x * x * x
        """,
        '(FPCore (x) :name "cube" (* (* x x) x))',
    ],
)
def test_source_text(text):
    assert 1.99 < fpbound.analyze(text)["cube"].bound.in_u < 2.01


def test_a_live_function():
    assert fpbound.analyze(mean_square)["mean_square"].alpha == 2
    (result,) = report = fpbound.analyze(hypot, require="0 <= y <= x", precision=24, linear=True)
    assert (result.spec, result.requirements) == ("sqrt(x^2 + y^2)", ("0 <= y <= x",))
    assert (result.alpha, result.beta, result.bound.precision) == (2, None, 24)
    assert "return math.sqrt(x * x + y * y)" in report.render("html")


def test_a_function_without_a_bound_raises_nothing():
    messages = []
    report = fpbound.analyze(KERNELS, umax=Fraction(1, 16), progress=messages.append)
    assert [result.status for result in report] == ["bounded", "unsupported", "bounded"]
    assert report["cube"].generic.umax == Fraction(1, 16)
    assert not report.ok
    assert any("cube" in message for message in messages)
    assert r"\mathtt{cube} & \text{relative error} \le 2\,u" in report._repr_latex_()


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("absent.c", {}, "absent.c"),
        ("absent (1).c", {}, r"absent \(1\)\.c"),
        (KERNELS, {"function": "cub"}, "did you mean 'cube'"),
        (KERNELS, {"disable": "sterbens"}, "did you mean 'sterbenz'"),
        (KERNELS, {"umax": 0.5}, "umax must be"),
        (KERNELS, {"precision": "triple"}, "unknown precision"),
        (KERNELS, {"language": "rust"}, "no frontend is named 'rust'"),
        (eval("lambda x: x"), {}, "cannot get the source"),
    ],
)
def test_bad_input(source, options, message):
    with pytest.raises(fpbound.InputError, match=message):
        fpbound.analyze(source, **options)


def test_a_source_of_the_wrong_type():
    with pytest.raises(TypeError, match="not int"):
        fpbound.analyze(3)


@pytest.mark.parametrize("evidence", [{"exhaustive": 6}, {"witness": True}])
def test_a_bound_that_an_input_exceeds_is_withdrawn(evidence):
    text = "double f(double x) {\n return x * x; // fpbound: assume exact\n}"
    assert fpbound.analyze(text)[0].bound.value == 0
    (result,) = fpbound.analyze(text, **evidence)
    assert (result.has_bound, result.bound) == (False, None)
    assert "an assumption is false" in result.reason
    assert result.counterexample


def test_a_search_that_is_too_large_leaves_the_bound():
    text = "def f(a, b, c, d): return a * b * c * d"
    (result,) = fpbound.analyze(text, exhaustive=24)
    assert (result.alpha, result.exhaustive) == (3, None)
    assert "not done" in str(result)


@contextmanager
def dask_executor():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


EXECUTORS = {
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    "dask": dask_executor,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_an_executor_changes_nothing(kind, tmp_path):
    good, bad = tmp_path / "good.py", tmp_path / "bad.py"
    good.write_text(PASS.format("replace(f, assumptions=('marked',))"))
    bad.write_text(PASS.format("1 / 0"))
    expected = fpbound.analyze(KERNELS, exhaustive=6, plugins=good)
    assert expected["cube"].assumptions == ("marked",)
    assert expected["cube"].exhaustive.proof
    with EXECUTORS[kind]() as executor:
        assert fpbound.analyze(KERNELS, exhaustive=6, plugins=good, executor=executor) == expected
        with pytest.raises(fpbound.PluginError, match=r"bad\.py failed in its pass 'mark'"):
            fpbound.analyze(KERNELS, plugins=bad, executor=executor)


def test_a_worker_that_dies_is_reported(tmp_path):
    plugin = tmp_path / "exits.py"
    plugin.write_text("import os" + PASS.format("os._exit(1)"))
    with ProcessPoolExecutor(1) as executor:
        (result,) = fpbound.analyze(KERNELS, function="cube", plugins=plugin, executor=executor)
    assert "internal error: BrokenProcessPool" in result.reason


def test_the_manuals_example(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile("docs/api.md", module_relative=False)
    assert tried
    assert not failed
