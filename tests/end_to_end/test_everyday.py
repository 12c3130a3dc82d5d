"""Ordinary code gets the textbook's answer, with no option."""

import json
import re
import shlex
from fractions import Fraction
from pathlib import Path

import pytest

import fpbound
from fpbound.cli import main

HERE = Path(__file__).parent
EVERYDAY = [HERE / "cases" / f"everyday.{suffix}" for suffix in ("c", "py")]
SCALES = {
    "dot3": (3, "abs(a.x*b.x) + abs(a.y*b.y) + abs(a.z*b.z)"),
    "cross": (2, "abs(a*d) + abs(b*c)"),
    "lerp": (3, "abs(a) + abs(t*(b - a))"),
    "orient": (4, "abs((ax - cx)*(by - cy)) + abs((ay - cy)*(bx - cx))"),
    "det3": (5, "abs(m[0]*m[4]*m[8]) + abs(m[0]*m[5]*m[7]) + "),
    "cubic": (6, "abs(a*x^3) + abs(b*x^2) + abs(c*x) + abs(d)"),
}
CALLS = {"softplus": 4, "sigmoid": 4, "log_of_one_plus": 5, "haversine": 14}


@pytest.mark.parametrize("file", EVERYDAY, ids=lambda path: path.suffix)
@pytest.mark.parametrize("name", SCALES)
def test_a_scale_is_found_and_can_be_pasted(file, name):
    (result,) = fpbound.analyze(file, function=name)
    assert result.status == "unbounded"
    assert result.scaled.alpha == SCALES[name][0]
    assert result.scaled.scale.startswith(SCALES[name][1])
    assert str(result).index("scaled error") < str(result).index("unbounded")
    (again,) = fpbound.analyze(file, function=name, scale=result.scaled.scale)
    assert (again.status, again.error, again.bound) == ("bounded", "scaled", result.scaled.bound)


@pytest.mark.parametrize("file", EVERYDAY, ids=lambda path: path.suffix)
@pytest.mark.parametrize("name", CALLS)
def test_calls(file, name):
    (result,) = fpbound.analyze(file, function=name)
    assert result.bound.in_u <= CALLS[name] + Fraction(1, 10**9)
    assert any("1 ulp" in line for line in result.assumptions)
    assert not result.left_out or name == "haversine"


@pytest.mark.parametrize("file", EVERYDAY, ids=lambda path: path.suffix)
def test_an_input_that_loses_every_digit(file):
    (result,) = fpbound.analyze(file, function="softplus_naive")
    assert float.fromhex(result.counterexample[0][1]) < -37
    assert (result.blame.text, result.blame.bits) == ("log(1 + exp(x))", 53)


def in_u(entry):
    return float((entry["bound"] or entry["scaled_bound"]["bound"])["in_u"])


def at_most(limit):
    return lambda entry: entry["status"] == "bounded" and in_u(entry) <= limit


def holds_below(exponent):
    def check(entry):
        least = re.search(r">= 2\^(-?\d+)|2\^(-?\d+) <= max", entry["domain"])
        return not least or int(least[1] or least[2]) <= exponent

    return check


FAULTS = {
    "crecip.c": holds_below(-400),
    "cross_norm.c": at_most(60),
    "dekker.c": lambda entry: in_u(entry) == 0 and holds_below(-100)(entry),
    "hidden_zero_divisor.py": lambda entry: entry["counterexample"]["p"] == "0x1p+0",
    "loop.c": at_most(6.01),
    "near_a_constant.c": at_most(1.03),
    "one_minus_t.py": at_most(3),
    "rounding_trick.c": lambda entry: entry["witness"] and "--spec" in entry["advice"][0],
    "unwritten_output.c": lambda entry: entry["parameters"] == ["p", "q"] and entry["bound"],
    "wrong_step_table.c": lambda entry: "e-308" not in json.dumps(entry["steps"]),
    "zero_scale.c": lambda entry: "error is 1 at" in entry["reason"] and entry["counterexample"],
    "bits_of_constant.c": at_most(1),
    "complex_operators.c": at_most(1),
    "constant_loop.c": at_most(1.5),
    "count_argument.py": at_most(4),
    "deleted_name.py": at_most(1),
    "float_modulo.py": at_most(1.01),
    "float_to_int.c": at_most(1.01),
    "global_set_once.c": lambda entry: entry["parameters"] == ["t", "margin"],
    "hypot_call.c": at_most(3.01),
    "imported_helper.py": at_most(3),
    "int_call.py": at_most(1),
    "leading_minus.c": at_most(2),
    "length_argument.c": at_most(3),
    "library_call.c": at_most(4),
    "math_hypot.py": at_most(3.01),
    "other_file.c": at_most(3),
    "running_maximum.c": at_most(31),
    "star_args.py": at_most(1),
    "struct_range.c": at_most(1),
    "try_that_raises.py": at_most(1),
    "version_test.py": at_most(1),
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_right_answer(name, monkeypatch, capsys):
    monkeypatch.chdir(HERE / "faults")
    given = re.search(r"args: (.*)|Run: +fpbound analyze \S+([^[\n]*)", Path(name).read_text())
    assert main(["analyze", name, *shlex.split(given[1] or given[2]), "--format=json"]) < 2
    entries = json.loads(capsys.readouterr().out)["functions"]
    assert entries and all(map(FAULTS[name], entries))


def test_the_headline_is_the_useful_bound():
    (result,) = fpbound.analyze(HERE / "faults/loop.c", function="decay")
    assert str(result).index("in binary64") < str(result).index("200 u")
