"""Math libraries as they ship. The bounds are held against the compiled code."""

from fractions import Fraction

import pytest
import real_code
from c_oracle import needs_gcc
from compiled_norm import CompiledNorm
from real_hypots import HYPOTS, TRANSFORMATIONS

import fpbound
from fpbound.cli import main

# Errors in ulps that were seen apart from this project, by sampling against binary128.
SEEN = {"glibc": "0.566", "musl": "1.009", "newlib": "1.17", "newlib-float": "1.165"}
# The worst inputs of benchmarks/libraries.py.
WORST = {
    "glibc": [
        "-0x1.0b21ef06627d9p-48 -0x1.b4de216b42132p-48",
        "0x1.812208a06b443p+0 0x1.4c3609ff94011p+1",
    ],
    "glibc-fma": [
        "-0x1.d44d5cc3bc23fp-63 -0x1.9df197e63f823p-64",
        "0x1.3e5f8d07bd066p+0 0x1.58bc1c9c7811fp-1",
    ],
    "glibc-float": ["-0x1.fffffep-1 0x1p-11", "-0x1.ffef82p-13 0x1.ffdf04p-1"],
    "musl": [
        "-0x1.6a0b70723559cp+0 0x1.6a0b40ef5d09ap+0",
        "-0x1.00014f4416cb4p+0 -0x1.00016f5a933f8p+0",
    ],
    "musl-float": ["-0x1.a88728p-13 0x1.fffff8p-3", "-0x1.8b809p-1 0x1.2f60cap+0"],
    "newlib": [
        "0x1.000003f6f5a17p-1020 0x0.80778cf4a51f8p-1022",
        "-0x0.4e7a93cb72cf4p-1022 -0x1.6a2f2f8d15afbp-1020",
    ],
    "newlib-float": ["-0x1.68c576p+0 -0x1.6b8cf2p+0", "-0x1.6a1bccp+0 -0x1.6a2ac2p-1"],
    "dlapy2": [
        "0x1.c9f2bbe699cd6p+1 -0x1.c9f3bdd663166p+0",
        "0x1.c9f1fe4e8747ap+0 -0x1.c9f230499f794p-1",
    ],
    "dlapy3": [
        "0x1.00045ebfb223dp+0 -0x1.20098d4d082dcp-15 0x1.02a0c4caab2a7p-10",
        "-0x1.5378cb39a0d75p-22 -0x1.fdd49c33ee7a6p+0 0x1.44f457bee859fp-24",
    ],
}


def analyze(hypot, source=None):
    (result,) = fpbound.analyze(
        source or hypot.path,
        function=hypot.function,
        spec=hypot.spec,
        defines=hypot.defines,
        timeout=300,
    )
    return result


@needs_gcc
@pytest.mark.parametrize("name", HYPOTS)
def test_the_bound_is_true_and_sharp(tmp_path, name):
    result = analyze(HYPOTS[name])
    assert result.status == "bounded", result.reason
    usual = ("headers that", "signed integers do not overflow", "no pointer argument points into")
    assert all(any(words in text for words in usual) for text in result.assumptions)
    norm = CompiledNorm(HYPOTS[name], tmp_path)
    seeds = [tuple(map(float.fromhex, point.split())) for point in WORST[name]]
    relative, ulps = (norm.worst(metric, 200_000, seeds) for metric in ("in_u", "in_ulp"))
    assert relative.in_u <= result.bound.in_u <= Fraction(3, 2) * relative.in_u
    assert max(ulps.in_ulp, Fraction(SEEN.get(name, 0))) <= result.bound.in_ulp


@needs_gcc
def test_the_reference_measures_a_known_error(tmp_path):
    point = float.fromhex("0x1.91c728p+0"), float.fromhex("0x1.a9bf86p-1")
    assert 1.164 < CompiledNorm(HYPOTS["newlib-float"], tmp_path).error(point).in_ulp < 1.166


@pytest.mark.parametrize(("file", "function", "spec"), TRANSFORMATIONS)
def test_error_free_transformations(file, function, spec):
    report = fpbound.analyze(real_code.path(file), function=function, spec=spec, fixed=True)
    assert [result.bound.value for result in report] == [0] * (1 + (function == "_two_product"))


def test_a_hypot_on_the_bits_of_long_doubles():
    file = real_code.path("musl").with_name("hypotl.c")
    (result,) = fpbound.analyze(file, function="hypotl", witness=True, timeout=300)
    assert result.bound.format == "binary80" and not result.hazards
    assert 1 < result.witness.in_u <= result.bound.in_u < 2.001


def planted(folder, hypot, right, wrong):
    text = hypot.path.read_text()
    assert right in text
    copy = folder / hypot.path.name
    copy.write_text(text.replace(right, wrong))
    return copy


def test_a_scale_that_is_not_undone_gives_a_huge_bound(tmp_path):
    hypot = HYPOTS["musl"]
    result = analyze(hypot, planted(tmp_path, hypot, "z = 0x1p700", "z = 0x1p701"))
    assert result.bound.value >= 1


@needs_gcc
def test_a_scale_that_is_too_weak_gives_hazards(tmp_path, monkeypatch):
    hypot = HYPOTS["glibc-fma"]
    copy = planted(tmp_path, hypot, "0x1p-600", "0x1p-500")
    hazards = analyze(hypot, copy).hazards
    assert {hazard.kind for hazard in hazards if hazard.inputs} == {"overflow", "underflow"}
    overflow = next(hazard for hazard in hazards if hazard.kind == "overflow" and hazard.inputs)
    point = [float.fromhex(x) for _, x in overflow.inputs]
    original = CompiledNorm(hypot, tmp_path)
    monkeypatch.setattr(real_code, "path", lambda name: copy)
    (tmp_path / "planted").mkdir()
    assert original([point]) < CompiledNorm(hypot, tmp_path / "planted")([point]) == float("inf")


@pytest.mark.parametrize(("scale", "status"), [("0x1p-90f", 0), ("0x1p-91f", 1)])
def test_a_wrong_scale_refutes_a_claim(tmp_path, monkeypatch, capsys, scale, status):
    planted(tmp_path, HYPOTS["musl-float"], "y *= 0x1p-90f", f"y *= {scale}")
    (tmp_path / "fpbound.toml").write_text('[files."hypotf.c"]\nensure = "relative <= 1.51*u"\n')
    monkeypatch.chdir(tmp_path)
    assert main(["check", "hypotf.c"]) == status
    assert ("refuted" in capsys.readouterr().out) == bool(status)
