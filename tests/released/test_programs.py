"""Programs and stored files of the release's users. These tests pass on 30854cf itself.

`project/` holds a baseline that 30854cf wrote, and the settings that it read.
"""

import json
import pickle
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import fpbound
from fpbound import cli

PROJECT = Path(__file__).with_name("project")
KEYS = """file name line parameters output status reason error spec requirements inputs arithmetic
contract generic not_generic bound absolute_bound counterexample steps worst lemmas third_party
assumptions domain outside hazards witness exhaustive not_exhaustive pieces"""
PLUGIN = '''
from fpbound.frontend.draft import Draft
from fpbound.frontend.goals import finish
from fpbound.ir.builder import Builder
from fpbound.ir.errors import Span
from fpbound.ir.formats import BINARY64
from fpbound.ir.ssa import Op, Output
from fpbound.plugins.frontends import Frontend, Unit
from fpbound.plugins.hooks import Pass, hookimpl
from fpbound.plugins.lemma import Exact, Facts, Product, Step, lemma

def parse(request):
    builder = Builder()
    builder.span = span = Span(request.path, 1)
    x, y = (builder.add(Op.INPUT, (), BINARY64, name) for name in request.text.split())
    product = builder.add(Op.MUL, (x, y), BINARY64, text="x*y")
    draft = Draft("product", span, builder, [x, y], [Output("result", product)])
    return Unit((finish(draft, request),), names=("product",))

def rename(function):
    from dataclasses import replace
    return replace(function, assumptions=("renamed",))

@lemma("products")
def products(step: Step, facts: Facts):
    """Takes every product for exact."""
    return Exact("said so") if isinstance(step.operation, Product) else None

@hookimpl
def fpbound_frontends():
    return [Frontend("pair", (".pair",), parse)]

@hookimpl
def fpbound_passes():
    return [Pass("rename", "Leaves a mark.", rename), Pass("label", "Does nothing.")]
'''


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(PROJECT, tmp_path, dirs_exist_ok=True)
    (tmp_path / ".git").mkdir()
    monkeypatch.chdir(tmp_path)


def test_a_stored_baseline_and_settings_open_whole_and_still_guard(project, capsys):
    from fpbound.check import baseline

    stored = Path("fpbound-baseline.json").read_text()
    assert baseline.render(baseline.read("fpbound-baseline.json")) == stored
    assert cli.main(["check", ".", "--format", "json"]) == 0
    rules = [each["rule"] for each in json.loads(capsys.readouterr().out)["diagnostics"]]
    assert rules.count("proven") == 3
    source = Path("src/kernels.c")
    source.write_text(source.read_text().replace("x * y;", "x * y * 3 / 3;"))
    assert cli.main(["check", "."]) == 1
    assert "both -> product: lost accuracy" in capsys.readouterr().out


def test_flags_and_json(project, capsys):
    flags = "-f naive_hypot --umax 1/4 --precision binary32 --require x>0 -v --format json -j 1"
    assert cli.main(["analyze", "src/kernels.c", "--no-cache", *flags.split()]) == 0
    document = json.loads(capsys.readouterr().out)
    (entry,) = document["functions"]
    assert document["schema"] == 1 and set(KEYS.split()) <= entry.keys()
    assert entry["generic"]["alpha"] == {"exact": "2", "value": "2"} and entry["generic"]["optimal"]
    assert entry["bound"].keys() >= {"format", "precision", "value", "in_u", "in_ulp"}
    assert entry["hazards"][0].keys() >= {"kind", "line", "inputs", "text", "harmless"}
    assert entry["pieces"][0].keys() >= {"region", "split", "in_u", "worst", "steps", "proof"}
    assert [step["text"] for step in entry["steps"]][:2] == ["x * x", "y * y"]


@pytest.mark.parametrize("name", ["ranges", "binade", "split", "taylor", "propagation", "hazards"])
def test_each_pass_can_be_disabled_by_its_name(name):
    (result,) = fpbound.analyze("double f(double x) { return x * x * x; }", disable=name)
    assert result.alpha == 2


def test_a_plugin_s_frontend_pass_and_lemma(project):
    Path("plugin.py").write_text(PLUGIN)
    Path("a.pair").write_text("x y")
    (result,) = fpbound.analyze("a.pair", plugins="plugin.py")
    assert result.bound.value == 0 and "renamed" in result.assumptions
    assert "products" in dict(result.third_party)
    (result,) = fpbound.analyze("a.pair", plugins="plugin.py", disable=["products", "rename"])
    assert result.alpha == 1 and "renamed" not in result.assumptions
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_stages_can_be_driven_by_hand(project):
    from fpbound.analysis import analyze_function, bounding_for
    from fpbound.jobs import Job, run_job
    from fpbound.loading import load_file
    from fpbound.options import Options
    from fpbound.passes.hazards import survey
    from fpbound.passes.paths import paths
    from fpbound.registry import load_registry

    registry, options = load_registry(), Options(fixed=True)
    (function,) = load_file("src/kernels.c", registry, functions=["naive_hypot"]).functions
    goal = function.goals[0]
    (result,) = analyze_function(function, options, registry)
    assert run_job(Job(function, options))[0].bound == result.bound
    bounding = bounding_for(function, goal, options, registry, float("inf"), lambda _: None)
    bounding.run()
    assert 1.99 < bounding.candidates()[0][0] * 2**53 < 2.01
    found = survey(function, goal, paths(function, goal), absolute=False, bound=Fraction(1, 2**52))
    assert {hazard.kind for hazard in found.hazards} == {"overflow", "underflow"}
