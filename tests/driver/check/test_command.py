"""`fpbound check` from its command line, with the real analysis."""

import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from fpbound import cli
from fpbound.check import verify
from fpbound.pipeline import jobs
from fpbound.results import Result

EXAMPLES = Path(__file__).parents[3] / "examples"
BASELINE = Path("fpbound-baseline.json")
SQUARE = "double square(double x) { return x * x; }\n"
MEAN = "// fpbound: require 1 <= x <= 2\n// fpbound: require 1 <= y <= 2\n"
MEAN += "double mean(double x, double y) { return (x + y) * 0.5; }\n"
LOSSY_MEAN = MEAN.replace("(x + y) * 0.5", "(x + y) * 1.5 / 3")
DECLARED = (
    "Algo := [Input(x = 1..2, alpha = 1/2..1, _u = 0..1/64), y = RN(alpha*x, 0), s = RN(x*y)]:"
)
TOY_FRONTEND = """
from fpbound.ir.errors import Span
from fpbound.plugins.frontends import Frontend, Rejected, Unit

def parse(request):
    return Unit((Rejected("f", Span(request.path, 1), "toys are unsupported", has_claims=True),))

def fpbound_frontends():
    return [Frontend("toy", (".toy",), parse)]
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / ".git").mkdir()
    (tmp_path / "src").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(verify, "CLOCK_TICK", -1)  # files are written just before they are read


@pytest.fixture
def check(capsys):
    """What a passing check says of its reach is left to `test_reach.py`."""

    def run(*arguments):
        status = cli.main(["check", *arguments])
        captured = capsys.readouterr()
        lines = (captured.out + captured.err).splitlines(keepends=True)
        return status, "".join(
            x for x in lines if not re.search(": (left out|nothing checked): ", x)
        )

    return run


def write(name, source, *claims):
    Path(name).write_text("".join(f"// fpbound: ensure {claim}\n" for claim in claims) + source)


def scaled_hypot(claim):
    source = (EXAMPLES / "hypot.c").read_text()
    return source.replace("double hypot", f"// fpbound: ensure {claim}\ndouble hypot")


def test_the_exact_bound_passes_and_fails_without_the_fma(check):
    source = scaled_hypot("relative <= 5/2*u + 3/8*u^2")
    write("a.c", source)
    assert check("a.c") == (0, "")
    assert "holds in binary64, and for every precision p >= 6" in check("a.c", "-v")[1]
    write("a.c", source.replace("fma(r, r, 1)", "r * r + 1"))
    status, output = check("a.c")
    assert status == 1 and re.fullmatch(r"a\.c:4: hypot: (refuted|not proven): .*\n", output)


def test_a_refutation_gives_an_input_and_a_doubt_gives_the_best_bound(check):
    write("a.c", SQUARE, "relative <= u/2", "relative <= u - 1.5*u^2", "ulp <= 0.4", "ulp <= 0.5")
    status, output = check("a.c", "--format", "json")
    found = json.loads(output)["diagnostics"]
    assert status == 1
    assert [each["rule"] for each in found] == [
        "refuted",
        "not-proven",
        "refuted",
        "proven",
        "left-out",
    ]
    assert [each["line"] for each in found] == [1, 2, 3, 4, 4]
    x = float.fromhex(found[0]["inputs"]["x"])
    assert abs(Fraction(x * x) / Fraction(x) ** 2 - 1) > Fraction(1, 2**54)
    assert "the best bound is u" in found[1]["message"]


def test_absolute_and_relative_claims_stand_side_by_side_on_several_cores(check):
    write("a.c", MEAN, "absolute <= u", "relative <= u", "absolute <= u/2")
    status, output = check("a.c", "--jobs", "2")
    assert status == 1 and re.fullmatch(r"a\.c:3: mean: refuted: absolute <= u/2: .*\n", output)


def test_a_claim_is_judged_in_the_precision_that_the_settings_ask_for(check):
    write("a.c", SQUARE, "relative <= 1e-10")
    assert check("a.c") == (0, "")
    Path("fpbound.toml").write_text('precision = "binary32"')
    assert "refuted" in check("a.c")[1]


@pytest.mark.parametrize("body", ["tgamma(x)", "x * x - 2"])
def test_a_claim_on_a_function_with_no_bound_fails(check, body):
    write("a.c", f"double f(double x) {{ return {body}; }}", "relative <= 9*u")
    status, output = check("a.c")
    assert status == 1 and re.fullmatch(r"a\.c:\d: f: (not proven|refuted): .*\n", output)


def test_an_assumption_is_printed_on_every_run(check):
    write("a.c", SQUARE.replace("; }", "; // fpbound: assume exact\n}"), "relative <= 0")
    status, output = check("a.c")
    assert status == 0 and "square: assumed: " in output and "x * x is exact" in output
    assert check("a.c") == (status, output)


def test_a_bad_file_is_an_error_and_the_rest_are_still_checked(check):
    Path("a.c").write_text("// fpbond: ensure ulp <= 1\n" + SQUARE, encoding="utf-16")
    write("b.c", SQUARE, "ulp <= 0.25")
    status, output = check(".")
    assert status == 2 and "a.c:1: mistyped annotation" in output and "b.c:1: square: " in output
    assert check("nowhere.c") == (2, "fpbound: error: nowhere.c: no such file or folder\n")
    (run,) = json.JSONDecoder().raw_decode(check(".", "--format", "sarif")[1])[0]["runs"]
    assert [result["ruleId"] for result in run["results"]] == ["bad-input", "refuted"]


def test_folders_are_searched_but_for_what_is_hidden_or_excluded(check):
    Path("fpbound.toml").write_text('exclude = ["vendor"]')
    for folder in ("vendor", ".tox", "env"):
        Path(folder).mkdir()
        write(f"{folder}/a.c", SQUARE, "nonsense")
    Path("env/pyvenv.cfg").touch()
    write("src/notes.md", SQUARE, "nonsense")
    write("src/plain.c", "this is not C")
    assert check(".", "vendor/a.c", "fpbound.toml") == (0, "")
    write("src/a.c", SQUARE, "nonsense")
    assert check(".", "src/a.c")[1].count("src/a.c:1:") == 1


def test_settings_make_claims_for_a_file_that_has_none(check):
    write("a.c", "double other(double x) { return tgamma(x); }\n" + SQUARE)
    settings = '[tool.fpbound.files."a.c".functions.square]\nensure = "absolute <= 3*u"\n'
    Path("pyproject.toml").write_text(settings + 'require = "1 <= x <= 2"')
    assert check("a.c") == (0, "")
    Path("pyproject.toml").write_text(settings + 'require = "1 <= x <= 4"')
    assert check("a.c")[1].startswith("a.c:2: square: refuted: absolute <= 3*u")
    Path("pyproject.toml").write_text(settings.replace("square", "other"))
    assert check("a.c")[1].startswith("a.c:1: other: not proven: there is no bound")
    for right, wrong, message in (
        ("square", "sqare", "mean 'square'"),
        ("a.c", "b.c", "not exist"),
    ):
        Path("pyproject.toml").write_text(settings.replace(right, wrong))
        status, output = check("a.c")
        assert status == 2 and message in output


def test_the_baseline_holds_a_function_to_its_bound(check):
    write("src/a.c", MEAN)
    assert check("src", "--update-baseline") == (0, f"{BASELINE}: recorded 1 bound\n")
    recorded = BASELINE.read_text()
    write("src/a.c", "/* Moved. */\n\n" + MEAN + "double wave(double x) { return tgamma(x); }")
    assert check("src") == (0, "")
    assert "1 had none" in check("src/a.c", "--update-baseline")[1]
    assert BASELINE.read_text() == recorded

    edits = {
        LOSSY_MEAN: "src/a.c:3: mean: lost accuracy: ",
        MEAN.replace("0.5", "tgamma(x)"): "src/a.c:3: mean: lost bound: ",
        MEAN.replace("mean", "average"): "src/a.c:1: mean: missing: ",
    }
    for source, start in edits.items():
        write("src/a.c", source)
        status, output = check("src/a.c")
        assert status == 1 and output.startswith(start)


def test_a_new_hazard_fails_even_with_a_better_bound(check):
    source = (EXAMPLES / "hypot.c").read_text()
    write("a.c", source)
    check("a.c", "--update-baseline")
    write("a.c", "#include <math.h>\ndouble hypot(double x, double y) { return sqrt(x*x + y*y); }")
    status, output = check("a.c")
    assert status == 1 and "a.c:2: hypot: new hazard: overflow" in output


def test_the_absolute_bound_is_recorded_where_no_relative_one_exists(check):
    source = "// fpbound: require 1 <= x <= 2\ndouble f(double x) { return x * x - 2; }"
    write("a.c", source)
    check("a.c", "--update-baseline")
    assert json.loads(BASELINE.read_text())["files"]["a.c"][0]["error"] == "absolute"
    assert check("a.c") == (0, "")
    write("a.c", source.replace("x * x - 2", "x * x + 62 - 64"))
    assert "lost accuracy: absolute" in check("a.c")[1]


def test_an_update_merges_and_forgets_only_what_it_is_shown(check, monkeypatch):
    def names():
        return list(json.loads(path.read_text())["files"])

    path = BASELINE.absolute()
    write("b.c", MEAN)
    write("src/a.c", MEAN)
    check("b.c", "--update-baseline")
    monkeypatch.chdir("src")
    check("a.c", "--update-baseline")
    assert names() == ["b.c", "src/a.c"]
    write("a.c", MEAN, "nonsense")
    assert check(".", "--update-baseline")[0] == 2 and names() == ["b.c", "src/a.c"]
    Path("a.c").unlink()
    assert check("../b.c") == (0, "")
    assert "src/a.c is in the baseline, but no longer exists" in check(".")[1]
    check(".", "--update-baseline")
    assert names() == ["b.c"]


def test_the_cache_follows_headers_and_defines(check):
    source = MEAN.replace("0.5", "SCALE")
    write("a.c", '#include "scale.h"\n// fpbound: ensure relative <= u\n' + source)
    write("src/scale.h", "#ifndef SCALE\n#define SCALE 0.5\n#endif")
    assert check("a.c", "-I", "src") == (0, "")
    assert check("a.c", "-I", "src", "-D", "SCALE=3")[0] == 1
    write("scale.h", "#define SCALE 3")  # was looked for, and now hides the other
    assert check("a.c", "-I", "src")[0] == 1
    write("scale.h", "#define SCALE 4")
    assert check("a.c", "-I", "src") == (0, "")


def test_affected_follows_a_header_or_the_baseline_to_its_files(check):
    write("a.c", '#include "scale.h"\n' + MEAN.replace("0.5", "SCALE"))
    write("scale.h", "#define SCALE 0.5")
    write("other.h", "")
    check("a.c", "--update-baseline")
    write("scale.h", "#define SCALE 3")
    assert check("scale.h") == check("other.h", "--affected") == (0, "")
    for path in ("scale.h", str(BASELINE)):
        assert "a.c:4: mean: lost accuracy" in check(path, "--affected")[1]


def test_an_edit_analyses_only_the_function_that_changed(check, monkeypatch):
    analysed, run_job = [], jobs.run_job
    monkeypatch.setattr(
        jobs,
        "run_job",
        lambda job, *rest: analysed.append(job.function.name) or run_job(job, *rest),
    )
    write("a.c", SQUARE + MEAN)
    check("a.c", "--update-baseline")
    write("a.c", "\n" + SQUARE + LOSSY_MEAN)
    check("a.c")
    assert analysed == ["square", "mean", "mean"]
    check("a.c", "--no-cache")
    assert analysed[3:] == ["square", "mean"]


def modules_loaded_by(*arguments):
    code = "import sys, fpbound.cli as cli; assert not cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "check", *arguments]
    return set(subprocess.check_output(command, text=True).split())


def test_a_cached_check_loads_no_heavy_library(check):
    write("a.c", MEAN, "relative <= u")
    write("plain.py", "x = 1")
    Path("fpbound.toml").write_text("timeout = 30")
    check(".", "--update-baseline")
    check("a.c")
    heavy = {"pluggy", "flint", "numpy", "lark", "sympy", "importlib.metadata"}
    assert modules_loaded_by(".") & {*heavy, "fpbound.check.runner"} == {"fpbound.check.runner"}
    assert not modules_loaded_by(".") & {*heavy, "fpbound.check.runner", "dataclasses"}


@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("src/deep/plain.c", "// fpbound: nonsense"),
        ("src/deep/new.c", "// fpbound: nonsense"),
        ("src/deep/fpbound.toml", "nonsense = 1"),
        ("pyproject.toml", "[tool.fpbound]\nnonsense = 1"),
        ("fpbound-baseline.json", "nonsense"),
        ("lemmas.py", "nonsense"),
    ],
)
def test_a_run_is_not_repeated_once_anything_that_it_saw_changes(check, path, content):
    Path("src/deep").mkdir()
    write("src/deep/plain.c", SQUARE)
    write("lemmas.py", "def fpbound_lemmas(): return []")
    assert check("src", "--plugin", "lemmas.py") == (0, "")
    write(path, content)
    assert check("src", "--plugin", "lemmas.py")[0] == 2


def test_a_verdict_reached_when_time_ran_out_is_not_kept(check, monkeypatch):
    write("a.c", SQUARE, "relative <= u")
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "run_job", lambda *_: [Result("a.c", "square", 2, "timeout")])
        assert check("a.c")[0] == 1
    assert check("a.c") == (0, "")


def test_methods_and_double_words_keep_their_names_in_the_baseline(check):
    source = """
class Sum:
    @staticmethod
    def two(a, b):
        s = a + b
        v = s - a
        return s, (a - (s - v)) + (b - v)
"""
    Path("a.py").write_text(source)
    check("a.py", "--update-baseline")
    assert check("a.py") == (0, "")
    Path("a.py").write_text(source.replace("(a - (s - v)) + (b - v)", "b - v"))
    status, output = check("a.py")
    assert status == 1 and re.match(r"a\.py:\d: Sum\.two -> .*: lost accuracy", output)


def test_a_claim_on_a_float_declared_by_a_real_parameter_is_refuted(check):
    Path("a.fpb").write_text(DECLARED)
    Path("fpbound.toml").write_text('[files."a.fpb"]\nensure = "relative <= u/2"')
    status, output = check("a.fpb")
    assert status == 1 and re.search(r"refuted: .* at x = \S+, y = ", output)


def test_files_in_a_plugin_s_language_are_found_and_always_read(check):
    Path("toy.py").write_text(TOY_FRONTEND)
    Path("src/a.toy").write_text("no annotation that fpbound would know")
    assert check("src") == (0, "")
    assert check("src", "--plugin", "toy.py") == (
        1,
        "src/a.toy:1: f: not proven: there is no bound: toys are unsupported\n",
    )
