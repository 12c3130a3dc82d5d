"""What `check` says of a claim's conditions: the inputs left out, what it trusts, what it skips."""

import json
import shutil
from pathlib import Path

import pytest
from scratch_repository import commit, initialise, succeed

import fpbound
from fpbound import cli

SQUARE = "// fpbound: ensure relative <= u\ndouble square(double x) { return x * x; }\n"
RANGED = "// fpbound: require 1 <= x <= 2\n"
NO_HAZARDS = "// fpbound: ensure no hazards\n"
FALSE_LEMMA = """
from fpbound.plugins.lemma import Exact, Sum, lemma

@lemma("bold")
def bold(step, facts):
    '''Every sum is exact.'''
    return Exact("trust me") if isinstance(step.operation, Sum) else None

def fpbound_lemmas():
    return [bold]
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / ".git").mkdir()
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def check(capsys):
    """The exit status, and the messages by rule."""

    def run(source, *arguments):
        if source:
            Path("a.c").write_text(source)
        status = cli.main(["check", "--format", "json", *(arguments or ["a.c"])])
        found = {}
        for each in json.loads(capsys.readouterr().out)["diagnostics"]:
            place = f"{each['file']}:{each['line']}"
            found.setdefault(each["rule"], []).append(f"{place}: {each['message']}")
        return status, found

    return run


def test_a_claim_says_which_inputs_it_leaves_out_and_strict_fails_it(check):
    status, found = check(SQUARE)
    assert status == 0 and list(found) == ["proven", "left-out"]
    assert "2^" in found["left-out"][0]
    status, strictly = check(SQUARE, "a.c", "--strict")
    assert status == 1 and strictly["not-covered"] == found["left-out"]
    Path("fpbound.toml").write_text("strict = true")
    assert check(SQUARE)[0] == 1
    status, found = check(RANGED + SQUARE)
    assert status == 0 and list(found) == ["proven"]


def test_analyze_can_be_strict_too():
    Path("a.c").write_text(SQUARE)
    assert [cli.main(["analyze", "a.c", *more]) for more in ([], ["--strict"])] == [0, 1]
    assert not fpbound.analyze("a.c", strict=True).ok
    assert fpbound.analyze("a.c", strict=True, require="1 <= x <= 2").ok


@pytest.mark.parametrize(
    ("require", "body", "rule"),
    [
        ("1 <= x <= 2", "x * x", "proven"),
        ("1 <= x <= 2", "x * x - 2", "proven"),
        ("x >= 1", "x * x", "not-proven"),
        ("x >= 1", "x * x / x", "refuted"),
        ("0 <= x <= 1", "1 / x", "refuted"),
    ],
)
def test_no_hazards_claims_every_allowed_input(check, require, body, rule):
    source = f"// fpbound: require {require}\n{NO_HAZARDS}double f(double x) {{ return {body}; }}"
    status, found = check(source)
    assert (status, list(found)) == (int(rule != "proven"), [rule])
    assert found[rule][0].startswith("a.c:2: no hazards: ")


def test_no_hazards_fails_on_code_that_is_refused_and_when_mistyped(check):
    assert check(NO_HAZARDS + "double f(double x) { return unknown(x); }")[0] == 1
    status, found = check("// fpbound: ensure no hazrds\n" + SQUARE)
    assert status == 2 and "did you mean 'no hazards'" in found["bad-input"][0]


def test_an_underflow_that_the_bound_absorbs_counts_against_a_claim(check):
    status, found = check("""
// fpbound: require 0x1p-1010 <= x <= 1 and 0 <= y <= 1
// fpbound: ensure relative <= u
double f(double x, double y) { return x + y * 0.5; }""")
    assert status == 1 and "proven" not in found


def test_each_result_is_measured_in_its_own_format(check):
    source = """// fpbound: require 1 <= x <= 2 and 1 <= y <= 2
// fpbound: ensure ulp <= 1
void f(double x, double y, float *a, double *b) { *a = x; *b = x*y*y*y*y*y*y*y; }"""
    status, found = check(source)
    assert status == 1 and len(found["proven"]) == len(found["refuted"]) == 1
    assert [r.bound.format for r in fpbound.analyze("a.c")] == ["binary32", "binary64"]


def test_a_third_party_lemma_is_named_on_every_run(check):
    Path("bold.py").write_text(FALSE_LEMMA)
    source = """// fpbound: require 1 <= a <= 2 and 1 <= b <= 2 and 1 <= c <= 2
// fpbound: ensure relative <= 1.1*u
double mean(double a, double b, double c) { return (a + b + c) / 3; }"""
    status, found = check(source, "a.c", "--plugin", "bold.py")
    assert status == 0 and "bold, from the third-party plugin" in found["trusted"][0]
    assert check(source)[0] == 1


def test_it_says_when_there_was_nothing_to_check(check):
    plain = "double square(double x) { return x * x; }\n"
    for source in (plain, RANGED + plain):
        status, found = check(source, ".")
        assert (status, list(found)) == (0, ["nothing-checked"])
    assert check(plain, "a.c", "--affected") == (0, {})


def test_a_claim_in_a_file_with_no_frontend_is_reported(check):
    for name in ("b.cpp", "notes.md"):
        Path(name).write_text("\n" + SQUARE)
    for arguments in (["."], ["--affected", "b.cpp", "notes.md"]):
        status, found = check(RANGED + SQUARE, *arguments)
        assert status == 0 and [each[:8] for each in found["passed-over"]] == ["b.cpp:2:"]


def test_a_claim_in_an_inactive_branch_is_reported(check):
    status, found = check(f"#if 0\n{SQUARE}#endif\n")
    assert status == 0 and found["passed-over"][0].startswith("a.c:2: ")
    assert "nothing-checked" in found


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
class TestCommits:
    SOURCE = """#include "body.inc"
#ifdef SINGLE
typedef float real;
#else
typedef double real;
#endif
// fpbound: require 1 <= x <= 2
// fpbound: ensure absolute <= 1e-15
real third(real x) { return x / 3; }
"""

    @pytest.fixture(autouse=True)
    def repository(self, project, tmp_path):
        (tmp_path / ".git").rmdir()
        initialise(tmp_path)
        Path("a.c").write_text(self.SOURCE)
        Path("body.inc").write_text("")
        assert cli.main(["check", ".", "--update-baseline"]) == 0
        assert commit(tmp_path).returncode == 0

    def test_an_included_file_of_any_name_is_followed(self, check):
        Path("other.inc").write_text("#define SINGLE\n")
        assert check("", "--affected", "other.inc") == (0, {})
        Path("body.inc").write_text("#define SINGLE\n")
        assert "refuted" in check("", "--affected", "body.inc")[1]

    def test_the_build_s_flags_are_followed(self, check, tmp_path):
        entry = {"directory": str(tmp_path), "file": "a.c", "command": "gcc -DSINGLE -c a.c"}
        Path("compile_commands.json").write_text(json.dumps([entry]))
        assert "refuted" in check("", "--affected", "compile_commands.json")[1]

    def test_a_commit_that_only_deletes_a_recorded_file_fails(self, check, tmp_path):
        assert check("", "--affected") == (0, {})
        succeed(tmp_path, "git", "rm", "a.c")
        status, found = check("", "--affected")
        assert status == 1 and list(found) == ["missing"]

    def test_a_commit_that_only_deletes_an_included_file_is_checked(self, check, tmp_path):
        succeed(tmp_path, "git", "rm", "body.inc")
        assert check("", "--affected")[1]


@pytest.mark.parametrize("command", ["analyze", "check"])
@pytest.mark.parametrize("files", [["a.c", "broken.c"], ["broken.c"], ["nowhere.c"]])
def test_sarif_calls_no_failed_run_successful(capsys, command, files):
    Path("a.c").write_text(SQUARE)
    Path("broken.c").write_text("// fpbound: nonsense\n" + SQUARE)
    assert cli.main([command, *files, "--format", "sarif"]) == 2
    (run,) = json.loads(capsys.readouterr().out)["runs"]
    assert run["invocations"] == [{"executionSuccessful": False}]


def test_sarif_puts_a_header_s_hazard_in_the_header(capsys):
    Path("sq.h").write_text("\n" * 30 + "static double sq(double x) { return x * x; }\n")
    Path("a.c").write_text('#include "sq.h"\ndouble g(double x) { return sq(x) / x; }\n')
    cli.main(["analyze", "a.c", "-f", "g", "--format", "sarif"])
    (run,) = json.loads(capsys.readouterr().out)["runs"]
    (place,) = [r["locations"][0] for r in run["results"] if r["ruleId"] == "overflow"]
    assert place["physicalLocation"] == {
        "artifactLocation": {"uri": "sq.h"},
        "region": {"startLine": 31},
    }


def test_the_absolute_bound_that_is_offered_keeps_its_domain_and_hazards():
    report = fpbound.analyze("""// fpbound: require 1e-30 <= x <= 1 and 1e-30 <= y <= 1
float f(float x, float y) { return (x*x - y*y) / (x*x + y*y); }""")
    (entry,) = json.loads(report.render("json"))["functions"]
    assert entry["absolute_bound"] and entry["hazards"] and entry["domain_condition"]
    assert entry["domain"] in report.render() and "hazard" in report.render()
