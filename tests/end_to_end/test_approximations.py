"""Bounds against a true function, held against gcc's code and MPFR."""

import ctypes
import json
import shutil
import subprocess
from fractions import Fraction
from functools import cache
from pathlib import Path

import gmpy2
import numpy as np
import pytest
import real_code

import fpbound
from fpbound.cli import main
from fpbound.ir.formats import BINARY16
from fpbound.ir.operations import TABLE
from fpbound.prover.univariate.errors import precise
from fpbound.prover.univariate.pieces import covering

SOURCE = Path(__file__).parent / "cases" / "approximations.c"
KERNELS = {
    "two_to": ("exp2", -100, 100),
    "logarithm": ("log", 1e-30, 1e30),
    "sine": ("sin", -100, 100),
    "exponential": ("exp", -80, 80),
}
CUBIC = "double f(double x) { return x + x * x * x * %s; }"


@cache
def proven(name):
    true, low, high = KERNELS[name]
    options = {"function": name, "spec": f"{true}(x)", "require": [f"{low} <= x <= {high}"]}
    (result,) = fpbound.analyze(SOURCE, timeout=300, **options)
    assert result.status == "bounded", result.reason
    return result


@pytest.mark.parametrize("name", KERNELS)
def test_the_bound_is_true_and_close(name, tmp_path):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    (source := tmp_path / "all.c").write_text(
        f'#include "{SOURCE}"\nvoid each(float *x, int n) {{ while (n--) x[n] = {name}(x[n]); }}'
    )
    flags = ["-shared", "-fPIC", "-O1", "-ffp-contract=off", "-lm"]
    subprocess.run(["gcc", source, *flags, "-o", tmp_path / "all.so"], check=True)
    true, low, high = KERNELS[name]
    x = np.random.default_rng(0).integers(0, 2**32, 3_000_000, dtype=np.uint32).view(np.float32)
    x = x[(x >= low) & (x <= high) & (abs(x) > 1e-30)]
    y = x.copy()
    ctypes.CDLL(str(tmp_path / "all.so")).each(ctypes.c_void_p(y.ctypes.data), len(y))
    near = getattr(np, true)(x.astype(float))
    worst = np.argmax(abs(y - near) * 2.0 ** -np.frexp(near)[1])
    with gmpy2.context(precision=100):
        exact = getattr(gmpy2, true)(gmpy2.mpfr(float(x[worst])))
        seen = float(abs(float(y[worst]) - exact) * 2.0 ** (24 - gmpy2.get_exp(exact)))
    bound = proven(name).bound
    assert seen <= bound.in_ulp <= 1.5 * seen
    assert np.max(abs(y / near - 1)) <= bound.value


def test_every_input_of_a_small_format():
    source = "_Float16 f(_Float16 x) { _Float16 z = x * x, t = z * x, c = t / 6; return x - c; }"
    (result,) = fpbound.analyze(source, spec="sin(x)", require=["-1/2 <= x <= 1/2"])
    x = np.arange(0x0400, 0x3801, dtype=np.uint16).view(np.float16)
    exact = np.sin(x.astype(float))
    covered = exact >= 2.0**-14
    errors = abs((x - x * x * x / np.float16(6)) - exact) * 2.0 ** (11 - np.frexp(exact)[1])
    assert errors[covered].max() <= result.bound.in_ulp <= 1.5 * errors[covered].max()
    assert "subnormal" in result.left_out


def test_the_report_splits_the_error():
    assert "approximation" in proven("logarithm").worst
    assert not proven("logarithm").left_out


@pytest.mark.parametrize(("coefficient", "status"), [("(-1.0 / 6)", 0), ("-0.1666666", 1)])
def test_check_finds_a_changed_coefficient(tmp_path, capsys, coefficient, status):
    notes = ("spec sin(x)", "require 2^-20 <= x <= 2^-13", "ensure ulp <= 0.6")
    comments = "".join(f"// fpbound: {note}\n" for note in notes)
    (path := tmp_path / "f.c").write_text(comments + CUBIC % coefficient)
    assert main(["check", str(path), "--no-cache"]) == status
    assert ("the error is" in capsys.readouterr().out) == bool(status)


@pytest.mark.parametrize(
    "body",
    [
        "return x == 0.3 ? 0 : x;",
        "return x == 0 ? 1e-300 : x;",
        "return x * 1e300 * 1e300 * 1e-300 * 1e-300;",
        "return x * 1e-300 * 1e-30 * 1e300 * 1e30;",
    ],
)
def test_one_bad_input_is_enough(body):
    options = {"spec": "sin(x)", "require": ["0 <= x <= 0.31"], "timeout": 4}
    disabled = ["propagation", "forward", "taylor", "chains", "chains-in-format"]
    (result,) = fpbound.analyze(f"double f(double x) {{ {body} }}", disable=disabled, **options)
    assert not result.has_bound or result.bound.value >= 1


def test_pieces_on_a_dask_cluster(capsys):
    distributed = pytest.importorskip("distributed")
    options = ["-f", "logarithm", "--spec", "log(x)", "--require", "2 <= x <= 4", "--no-cache"]
    with distributed.LocalCluster(processes=False, n_workers=1, dashboard_address=None) as cluster:
        command = ["analyze", str(SOURCE), *options, "--format", "json"]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks > 1
    [entry] = json.loads(capsys.readouterr().out)["functions"]
    assert 0.5 < float(entry["bound"]["in_ulp"]) < 0.55


def test_musl_logf():
    math = real_code.root("musl") / "src/math"
    options = {"function": "logf", "spec": "log(x)", "require": ["1e-30 <= x <= 1e30"]}
    (result,) = fpbound.analyze(math / "logf.c", with_=math / "logf_data.c", **options)
    assert 0.8177 < result.bound.in_ulp < 0.85


@pytest.mark.parametrize("name", ["log", "exp", "asinh", "sin", "atan"])
def test_the_pieces_hold_every_float_of_a_small_format(name):
    floats = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    low, high = 0.001 if name == "log" else -300.3, 300.3
    missing = {Fraction(float(x)) for x in floats if low <= float(x) <= high}
    with precise(BINARY16):
        for piece in covering(Fraction(low), Fraction(high), BINARY16, TABLE[name]):
            members = range(piece.members[0], piece.members[1] + 1)
            for part in [p for k in members for p in piece.member(k, BINARY16)]:
                step = BINARY16.ulp(part.low)
                assert BINARY16.ulp(part.high) == step and not part.high % step
                missing -= {part.low + k * step for k in range((part.high - part.low) // step + 1)}
    assert not missing
