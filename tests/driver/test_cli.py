import json
import os
import shutil
import signal
import subprocess
import sys
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest
from sample_results import TIMED_OUT

from fpbound import cli
from fpbound.pipeline import analysis

ROOT = Path(__file__).parents[2]
FPBOUND = [sys.executable, "-m", "fpbound"]

KERNELS = """\
#include <math.h>
double square(double x) { return x * x; }
double cube(double x) { return x * x * x; }
"""
MIXED = KERNELS + "double wave(double x) { return tgamma(x); }\n"

# Tells that the analysis has begun, and then never ends.
STALL = """
import sys, threading
from fpbound.plugins.hooks import Pass

def stall(function):
    print("begun", file=sys.stderr, flush=True)
    threading.Event().wait()

def fpbound_passes():
    return [Pass("stall", "", stall)]
"""


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("FPBOUND_DEBUG", "COLUMNS", "FORCE_COLOR", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)
    Path("kernels.c").write_text(KERNELS)
    Path("mixed.c").write_text(MIXED)


@pytest.fixture
def run(capsys):
    def run(*words):
        status = cli.main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def analyze(run):
    def analyze(*words, status=0):
        found, out, _ = run("analyze", "--format", "json", *words)
        assert found == status
        return {entry["name"]: entry for entry in json.loads(out)["functions"]}

    return analyze


def test_a_text_report(run):
    status, out, err = run("analyze", ROOT / "examples" / "scaled.c")
    assert (status, err) == (0, "")
    assert "hypot_scaled(x, y)  against sqrt(x^2 + y^2)" in out
    assert "relative error <= 5/2 u + 3/8 u^2    for every precision p >= 6" in out
    assert "\x1b" not in out


def test_one_unsupported_function_costs_only_itself(analyze):
    found = analyze("mixed.c", status=1)
    assert [found[name]["generic"]["alpha"]["exact"] for name in ("square", "cube")] == ["1", "2"]
    assert found["wave"]["status"] == "unsupported"
    assert "mixed.c:4" in found["wave"]["reason"]


def test_options_reach_the_analysis(analyze):
    flags = ("--umax", "2^-8", "--precision", "binary32", "--linear", "--contract")
    (entry,) = analyze("kernels.c", "--function", "cube", *flags).values()
    assert (entry["generic"]["umax"], entry["generic"]["beta"]) == ("1/256", None)
    assert (entry["bound"]["format"], entry["contract"]) == ("binary32", True)

    flags = ("--absolute", "--fixed", "--require", "1 <= x <= 1.25", "--spec", "x^2 + 1")
    (entry,) = analyze("kernels.c", "-f", "square", *flags).values()
    assert (entry["error"], entry["generic"]) == ("absolute", None)
    assert 1 <= Fraction(entry["bound"]["value"]) < 1.001


def test_evidence(analyze):
    entry = analyze("kernels.c", "-f", "square", "--witness", "--exhaustive", 6)["square"]
    assert 0.9 < Fraction(entry["witness"]["in_u"]) <= Fraction(entry["bound"]["in_u"])
    assert 0.5 < Fraction(entry["exhaustive"]["worst"]["in_u"]) < 1
    assert entry["exhaustive"]["proof"]


def test_headers_macros_and_languages(analyze):
    Path("include").mkdir()
    Path("include/power.h").write_text("#define POWER(x) ((x) * (x) * FACTOR(x))\n")
    Path("power.inc").write_text("#include <power.h>\ndouble f(double x) { return POWER(x); }\n")
    found = analyze("power.inc", "--language", "c", "-Iinclude", "-D", "FACTOR(x)=(x)")
    assert found["f"]["generic"]["alpha"]["exact"] == "2"


def test_the_command_line_overrides_the_settings(analyze):
    Path("fpbound.toml").write_text('umax = "1/16"\n')
    assert analyze("kernels.c")["square"]["generic"]["umax"] == "1/16"
    assert analyze("kernels.c", "--umax", "1/32")["square"]["generic"]["umax"] == "1/32"


def test_a_second_run_comes_from_the_cache(analyze, monkeypatch):
    first = analyze("kernels.c")
    monkeypatch.setattr(analysis, "analyze_function", lambda *_: 1 / 0)
    assert analyze("kernels.c") == first
    assert analyze("kernels.c", "--no-cache", status=1) != first


def test_jobs_change_nothing(analyze):
    flags = ("mixed.c", "--no-cache")
    assert analyze(*flags, "--jobs", 2, status=1) == analyze(*flags, status=1)


def test_an_internal_error_is_one_line_and_is_not_cached(run, analyze, monkeypatch):
    real = analysis.analyze_function
    with monkeypatch.context() as patch:
        patch.setattr(
            analysis,
            "analyze_function",
            lambda f, *rest: real(f, *rest) if f.name == "cube" else 1 / 0,
        )
        status, out, err = run("analyze", "kernels.c")
        patch.setenv("FPBOUND_DEBUG", "1")
        with pytest.raises(ZeroDivisionError):
            run("analyze", "kernels.c")
    assert (status, err) == (1, "")
    assert "internal error: ZeroDivisionError: division by zero (test_cli.py:" in out
    assert "relative error <= 2 u" in out
    assert analyze("kernels.c")["square"]["status"] == "bounded"


def test_a_timeout_with_a_bound_succeeds(run, monkeypatch):
    monkeypatch.setattr(analysis, "analyze_function", lambda *_: [TIMED_OUT])
    status, out, _ = run("analyze", "kernels.c")
    assert status == 0
    assert "looser" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "usage: fpbound"),
        ("analyse kernels.c", "did you mean 'analyze'?"),
        ("kernels.c", "did you mean `fpbound analyze kernels.c`?"),
        ("analyze", "required: FILE"),
        ("analyze kernels.c --witnes", "did you mean '--witness'?"),
        ("analyze absent.c", "absent.c: "),
        ("analyze notes.txt", "notes.txt: unknown kind of file"),
        ("analyze integers.c", "no function that returns a floating-point value in integers.c"),
        ("analyze broken.py", "broken.py:1"),
        ("analyze kernels.c -f sqare", "no function 'sqare' in kernels.c; did you mean 'square'?"),
        ("analyze kernels.c --language pyton", "did you mean 'python'?"),
        ("analyze kernels.c --disable sterbens", "did you mean 'sterbenz'?"),
        ("analyze kernels.c --umax 1/2", "umax must be"),
        ("analyze kernels.c --precision triple", "unknown precision"),
        ("analyze kernels.c --timeout 0", "positive number of seconds"),
        ("analyze kernels.c --jobs -1", "not a number from 1"),
        ("analyze kernels.c --spec x+", "x+"),
        ("analyze kernels.c --plugin absent.py", "cannot read the plugin"),
        ("analyze kernels.c --plugin broken.py", "plugin broken.py failed to load"),
        ("analyze kernels.c --output absent/report.txt", "no such directory"),
        ("analyze kernels.c --output ./kernels.c", "would overwrite"),
        ("analyze kernels.c --axis x", "--axis is for --format html"),
        ("analyze kernels.c --format html --axis y/x", "plot against '|y/x|'"),
        ("show ssa kernels.c", "invalid choice"),
    ],
)
def test_bad_usage(run, words, message):
    Path("notes.txt").write_text("text\n")
    Path("integers.c").write_text("int next(int n) { return n + 1; }\n")
    Path("broken.py").write_text("def (\n")
    status, out, err = run(*words.split())
    assert (status, out) == (2, "")
    assert message in err
    assert Path("kernels.c").read_text() == KERNELS


def test_several_files(run):
    Path("other.py").write_text("def half(x):\n    return x / 2\n")
    Path("empty.h").write_text("")
    status, out, err = run("analyze", "absent.c", "kernels.c", "--linear", "other.py", "empty.h")
    assert status == 2
    assert out.index("square(x)") < out.index("cube(x)") < out.index("half(x)")
    assert "absent.c" in err
    assert "note: empty.h" in err
    assert run("analyze", "kernels.c", "other.py", "-f", "half")[0] == 0


@pytest.mark.parametrize(
    ("name", "sign"),
    [
        ("report.txt", "relative error <= u"),
        ("report.json", '"schema": 1'),
        ("report.tex", r"\begin{document}"),
        ("report.html", "sampled errors"),
        ("report.sarif", '"version": "2.1.0"'),
    ],
)
def test_the_format_follows_the_output_file(run, name, sign):
    assert run("analyze", "kernels.c", "-f", "square", "--output", name) == (0, "", "")
    assert sign in Path(name).read_text()


@pytest.mark.parametrize("stage", ["ir", "model", "chain"])
def test_show(run, stage):
    status, out, err = run("show", stage, "mixed.c")
    assert status == 1
    assert "square" in out
    assert "cube" in out
    assert "wave: mixed.c:4" in err


def test_plugins(run):
    Path("stall.py").write_text(STALL)
    status, out, _ = run("plugins", "--plugin", "stall.py")
    assert status == 0
    assert all(word in out for word in ("frontends", ".fpcore", "sterbenz", "[from stall.py]"))
    passes = json.loads(run("plugins", "--plugin", "stall.py", "--format", "json")[1])["passes"]
    assert {"name": "stall", "summary": "", "plugin": "stall.py"} in passes


def test_the_version_is_the_projects(run):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run("--version") == (0, f"fpbound {version}\n", "")


@pytest.mark.parametrize("command", ["analyze", "check", "show", "plugins"])
def test_help_has_examples(run, command):
    status, out, _ = run(command, "--help")
    assert status == 0
    assert f"  fpbound {command} " in out.partition("examples:")[2]


def test_the_manual_covers_every_option(run):
    manual = (ROOT / "docs" / "cli.md").read_text()
    options = {word for word in run("analyze", "--help")[1].split() if word.startswith("--")}
    assert [o for o in options - {"--help"} if f"`{o.rstrip(',')}" not in manual] == []


def test_check_starts_without_the_heavy_modules():
    script = "import sys, fpbound.cli; fpbound.cli.build_parser(['check']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    heavy = {"sympy", "numpy", "flint", "lark", "pycparser", "pluggy", "importlib.metadata"}
    assert not heavy & set(loaded)


def test_an_ascii_terminal():
    Path("greek.py").write_text("def σ(α):\n    return α * α\n", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.check_output([*FPBOUND, "analyze", "greek.py"], env=environment)
    assert rb"\u03c3(\u03b1)" in out


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*FPBOUND, "show", "ir", "kernels.c"], stdout=writer, stderr=subprocess.PIPE, timeout=120
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (cli.BROKEN_PIPE, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_an_interrupt_is_clean(jobs):
    Path("stall.py").write_text(STALL)
    command = [*FPBOUND, "analyze", "kernels.c", "-f", "cube", "--plugin", "stall.py", "-j", jobs]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline() == "begun\n"
            os.killpg(process.pid, signal.SIGINT)
            _, err = process.communicate(timeout=60)  # which ends once no worker is left
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, err) == (cli.INTERRUPTED, "fpbound: interrupted\n")


BASH = """source ./script; COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
$(complete -p fpbound | sed 's/.*-F \\([^ ]*\\).*/\\1/'); echo "${{COMPREPLY[@]}}" """
FISH = "source ./script; complete -C '{line}'"


@pytest.mark.parametrize(("shell", "query"), [("bash", BASH), ("fish", FISH)], ids=["bash", "fish"])
def test_completion(run, shell, query):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    Path("script").write_text(run("completion", shell)[1])
    for line, word in {
        "fpbound ana": "analyze",
        "fpbound analyze --witn": "--witness",
        "fpbound analyze --disable ster": "sterbenz",
        "fpbound analyze --format ht": "html",
        "fpbound analyze kern": "kernels.c",
        "fpbound check --update": "--update-baseline",
    }.items():
        offers = subprocess.check_output([shell, "-c", query.format(line=line)], text=True)
        assert word in offers.split()


@pytest.mark.skipif(not shutil.which("zsh"), reason="needs zsh")
def test_zsh_registers_the_completion(run):
    Path("_fpbound").write_text(run("completion", "zsh")[1])
    script = "zsh -n _fpbound && fpath=($PWD $fpath) && autoload compinit && compinit -u -D"
    out = subprocess.check_output(["zsh", "-fc", f"{script} && echo $_comps[fpbound]"], text=True)
    assert out == "_fpbound\n"


def test_a_formula_may_start_with_a_minus(tmp_path, capsys):
    (path := tmp_path / "k.c").write_text("double f(double t) { return -t * 3; }")
    assert cli.main(["analyze", str(path), "--require", "-2<=t<=-1", "--spec", "-3*t"]) == 0
    assert "-2<=t<=-1" in capsys.readouterr().out


@pytest.mark.parametrize(("typed", "format"), [("double", "binary64"), ("float32", "binary32")])
def test_usual_names_of_formats(tmp_path, capsys, typed, format):
    (path := tmp_path / "f.c").write_text("double f(double x) { return x * 3; }")
    assert cli.main(["analyze", str(path), "--precision", typed]) == 0
    assert f"in {format}" in capsys.readouterr().out


def test_annotations_for_github(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "// fpbound: ensure relative <= u/2\ndouble f(double x) { return x * 3; }"
    (tmp_path / "a,b%.c").write_text(source)
    assert cli.main(["check", "a,b%.c", "--format", "github"]) == 1
    assert capsys.readouterr().out.startswith("::error file=a%2Cb%25.c,line=1,title=fpbound%3A ref")
    assert cli.main(["analyze", "a,b%.c", "--format", "github"]) == 0
    assert capsys.readouterr().out.startswith("::notice file=a%2Cb%25.c,line=2,")
