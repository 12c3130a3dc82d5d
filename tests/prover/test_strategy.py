"""Third-party methods and passes, through the same hooks as the built-in ones."""

import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest

import fpbound
from fpbound.cli import main
from fpbound.ir.formats import BINARY32
from fpbound.options import Options
from fpbound.passes import paths
from fpbound.pipeline.analysis import analyze_function
from fpbound.registry import load_registry

HEAD = """
from dataclasses import replace
from fractions import Fraction
from fpbound.ir.ssa import Op
from fpbound.plugins.frontends import Frontend
from fpbound.plugins.lemma import Exact, RoundsTo, Value, Within, lemma
from fpbound.plugins.method import *
from fpbound.plugins.passes import Cut, Pass
"""
CUBE = "def f(x):\n    return x * x * x\n"
BOXED = "def f(x):\n    # fpbound: require 1 <= x <= 1.25\n    return x * x * x\n"
BUILT_IN = ["propagation", "forward", "taylor", "chains", "chains-in-format"]
U = Fraction(1, 2**53)


@pytest.fixture
def plugin(tmp_path):
    def write(text):
        (path := tmp_path / "extra.py").write_text(HEAD + textwrap.dedent(text))
        return path

    return write


def analyze(source, plugins=(), disable=(), **options):
    (result,) = fpbound.analyze(source, plugins=plugins, disable=["hazards", *disable], **options)
    return result


def returning(outcome, cost=0):
    return f"mine = method('mine', {cost})(lambda problem, budget: {outcome})"


def a_pass(stage, run):
    return f"def fpbound_passes(): return [Pass('mine', '', {run}, on={stage!r})]"


def a_lemma(verdict):
    return f"mine = lemma('mine')(lambda step, facts: {verdict})"


def test_every_built_in_pass_runs():
    registry = load_registry()
    assert [each.name for each in registry.passes if each.run] == [
        "ranges",
        "binade",
        "split",
        "hazards",
    ]
    assert [each.name for each in registry.methods] == ["loops", "pieces", *BUILT_IN]


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_built_in_method_proves_a_bound_alone(name):
    result = analyze(BOXED, disable=set(BUILT_IN) - {name})
    assert [proof.method for proof in result.proofs] == [name]
    assert 1.5 < result.bound.in_u < 2.001


def test_with_no_method_there_is_no_bound():
    assert not analyze(CUBE, disable=BUILT_IN).has_bound


def test_a_better_method_wins_and_is_named_with_its_premises(plugin):
    path = plugin(returning("Proof(bound=problem.format.u, premises=('luck',))"))
    result = analyze(CUBE, path)
    assert (result.bound.value, result.alpha) == (U, 2)
    assert (result.third_party, result.assumptions) == ((("mine", "extra.py"),), ("luck",))
    assert analyze(CUBE, path, ["mine"]) == analyze(CUBE)


@pytest.mark.parametrize("outcome", ["Proof(bound=1, premises=('luck',))", "Declined('no')"])
def test_a_method_that_adds_nothing_changes_nothing(plugin, outcome):
    assert analyze(CUBE, plugin(returning(outcome))) == analyze(CUBE)


def test_a_method_that_gives_only_the_ulps_is_named(plugin):
    result = analyze(CUBE, plugin(returning("Proof(ulps=Fraction(5, 4))")))
    assert (result.bound.in_ulp, result.third_party) == (Fraction(5, 4), (("mine", "extra.py"),))
    assert result.bound.value == analyze(CUBE).bound.value


def test_a_generic_bound_gives_one_in_the_format_but_is_dropped_when_tied(plugin):
    generic = "Generic(Fraction(1, 4), Constant(3), Constant(1), False)"
    path = plugin(returning(f"Proof({generic}, final=True)"))
    assert analyze(CUBE, path).alpha == 3
    tied = analyze(CUBE, path, fixed=True)
    assert (tied.generic, tied.bound.value) == (None, 3 * U + U * U)


def test_a_method_needs_no_paths(plugin, monkeypatch):
    monkeypatch.setattr(paths, "MAX_PATHS", 1)
    source = "def f(x, y):\n    return x * y if x < y else x / y\n"
    assert analyze(source, disable=["forward"]).status == "unsupported"
    (result,) = fpbound.analyze(
        source, plugins=plugin(returning("Proof(ulps=Fraction(1, 2))")), disable="forward"
    )
    assert (result.status, result.bound.value) == ("bounded", U)
    assert "nothing overflows" in result.domain
    assert result.left_out
    failed = analyze(source, plugin(returning("Declined('too hard', 'bound')")), ["forward"])
    assert failed.reason == "too hard"


def test_a_method_sees_cheaper_proofs_and_the_executor(plugin):
    half = "sum(budget.map(abs, [problem.proofs['chains'].bound / 2])) if budget.executor else 1"
    registry = load_registry([plugin(returning(f"Proof(bound={half})", cost=99))])
    (entry,) = fpbound.analyze(CUBE, disable="hazards").entries
    options = Options(disable=frozenset({"hazards"}))
    with ThreadPoolExecutor(1) as executor:
        (result,) = analyze_function(entry.function, options, registry, executor=executor)
    assert 0.99 < result.bound.in_u < 1.001


def test_a_goal_is_measured_in_its_own_format():
    source = "float f(float x) { return x * x; }\n"
    (entry,) = fpbound.analyze(source, language="c", disable="hazards").entries
    wide = fpbound.analyze(CUBE, disable="hazards").entries[0].function.format
    goals = tuple(replace(goal, format=BINARY32) for goal in entry.function.goals)
    function = replace(entry.function, format=wide, goals=goals)
    (result,) = analyze_function(function, Options(disable=frozenset({"hazards"})), load_registry())
    assert result.bound == entry.result.bound


RENAME = "lambda f: replace(f, nodes=tuple(replace(n, name='v') for n in f.nodes))"
HALF = "Within(step.exact * facts.u / 2)"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (a_pass("function", RENAME), {}),
        (
            a_pass("comparison", "lambda ranges, a, b: True"),
            {"disable": ["ranges"], "absolute": True},
        ),
        (a_pass("rounding", f"lambda step, facts, *_: {HALF}"), {"disable": ["binade"]}),
        (a_pass("result", "lambda result, _: replace(result, domain='all')"), {}),
        (
            a_pass("piece", "lambda p, *_: None if p.depth else Cut('t_x', Fraction(9, 8), 'why')"),
            {"disable": ["split"], "absolute": True},
        ),
        (a_lemma("Exact()"), {"disable": ["chains", "chains-in-format"]}),
        (a_lemma("Exact()"), {"disable": ["chains", "taylor"]}),
    ],
)
def test_what_a_bound_rests_on_is_named(plugin, text, options):
    assert analyze(BOXED, plugin(text), **options).third_party == (("mine", "extra.py"),)


@pytest.mark.parametrize("text", [a_pass("function", "lambda f: f"), a_lemma("None")])
def test_what_had_no_say_is_not_named(plugin, text):
    assert analyze(BOXED, plugin(text)).third_party == ()


def test_a_lemma_that_only_rules_a_path_out_is_named(plugin):
    """It calls the sum exact, so that the branch that doubles the result is never taken."""
    source = "def f(x, y):\n    # fpbound: spec x\n    return x + x if (x + y) - y != x else x\n"
    result = analyze(source, plugin(a_lemma("Exact()")), require="x > 0 and y > 0")
    assert (result.bound.value, result.third_party) == (0, (("mine", "extra.py"),))


def test_the_absolute_bound_that_is_offered_names_its_method(plugin):
    path = plugin(returning("Proof(bound=0) if problem.absolute else Declined('no')"))
    result = analyze("def f(x, y):\n    return x * x - y\n", path)
    assert (result.absolute_bound.value, result.third_party) == (0, (("mine", "extra.py"),))


def test_a_frontend_is_named(plugin, tmp_path):
    path = plugin("""
        from fpbound.registry import load_registry
        python = next(each for each in load_registry().frontends if each.name == "python")
        def fpbound_frontends(): return [Frontend("toy", (".toy",), python.parse)]
    """)
    (kernel := tmp_path / "kernel.toy").write_text(CUBE)
    assert analyze(kernel, path).third_party == (("toy", "extra.py"),)


FLOATED = "lambda f: replace(f, nodes=(*f.nodes, replace(f.nodes[0], op=Op.CONST, attribute=0.1)))"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (a_lemma("Within(step.exact * facts.u * 0.5)"), "lemma 'mine'.*use Fraction"),
        (a_lemma("RoundsTo(Value({(): 0.5}))"), "lemma 'mine'.*use Fraction"),
        (a_lemma("Exact('', 0)"), "lemma 'mine'.*bits"),
        (returning("1 / 0"), "failed in its method 'mine': ZeroDivisionError"),
        (returning("None"), "method 'mine'.*Proof or Declined is needed"),
        (returning("Proof(bound=1e-16)"), r"method 'mine': it\.bound .*use Fraction"),
        (returning("Proof(Generic(1, Constant(0.5), None, True))"), r"alpha\.upper .*use Fraction"),
        (returning("Proof(bound=1, premises='luck')"), r"it\.premises is of type str"),
        (returning("Proof(bound=-1)"), "method 'mine'.*negative"),
        (returning("Proof()"), "method 'mine': a proof has a bound"),
        (returning("Proof()", cost="'low'"), "defines 'mine' wrongly"),
        (a_pass("later", "print"), "defines 'mine' wrongly"),
        (a_pass("function", FLOATED), "pass 'mine'.*use Fraction"),
        (a_pass("function", "lambda f: replace(f, nodes=())"), "pass 'mine'.*does not have"),
        (a_pass("piece", "lambda *_: Cut('u', Fraction(1, 99), '')"), "not inside the piece"),
        (a_pass("result", "lambda r, _: replace(r, status='fine')"), r"pass 'mine': it\.status"),
    ],
)
def test_a_bad_value_names_its_plugin(plugin, text, message):
    with pytest.raises(fpbound.PluginError, match=rf"plugin extra\.py .*{message}"):
        analyze(CUBE, plugin(text))


def test_the_command_line_lists_a_method_and_exits_2_on_a_float(plugin, tmp_path, capsys):
    assert main(["plugins", "--plugin", str(plugin(returning("None")))]) == 0
    listed = capsys.readouterr().out.partition("methods\n")[2].partition("\n\n")[0]
    assert all(name in listed for name in (*BUILT_IN, "mine", "[from extra.py]"))
    (kernel := tmp_path / "f.py").write_text(CUBE)
    path = plugin(a_lemma("Within(step.exact * facts.u * 0.5)"))
    assert main(["analyze", str(kernel), "--plugin", str(path)]) == 2
