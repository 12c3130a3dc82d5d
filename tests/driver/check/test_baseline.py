from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fpbound.check import baseline
from fpbound.check.baseline import Entry
from fpbound.check.diagnostics import Diagnostic
from fpbound.check.outcome import Standing
from fpbound.check.regressions import compare
from fpbound.ir.errors import InputError, Span

VERSION_1 = Path(__file__).parent / "fixtures/baseline-v1.json"
HAZARDS = ("overflow: x * x", "underflow: x * x")
NAIVE = Entry("hypot_naive", "", "relative", "binary64", "2.2205e-16", "2", "1.5", HAZARDS)
SPLIT = Entry("split", "hi + lo", "absolute", "binary32", "0", "0", "", ())


def test_version_1_still_opens():
    assert baseline.read(str(VERSION_1)) == {"src/hypot.c": (NAIVE,), "src/split.py": (SPLIT,)}


def test_the_file_has_one_order_and_no_empty_part():
    entries = {"src/split.py": (SPLIT,), "empty.c": (), "src/hypot.c": (NAIVE,)}
    assert baseline.render(entries) == VERSION_1.read_text()
    assert baseline.render({"a": (NAIVE, SPLIT)}) == baseline.render({"a": (SPLIT, NAIVE)})


def test_concurrent_updates_all_land(tmp_path):
    path = str(tmp_path / "baseline.json")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: baseline.update(path, {f"{k}.c": (NAIVE,)}), range(12)))
    assert len(baseline.read(path)) == 12
    assert [file.name for file in tmp_path.iterdir()] == ["baseline.json"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "upgrade fpbound"),
        ('"version": 1', '"version": true', "damaged"),
        ('"files"', '"flies"', "damaged"),
        ('"2.2205e-16"', '"1e999999999"', "not a decimal"),
        ('"2.2205e-16"', "2.2205e-16", "wrong type"),
        ('"in_ulp"', '"in_upl"', "unknown field"),
        ('"relative"', '"related"', "no kind of error"),
        ("src/split.py", "src/hypot.c", "repeated"),
        ('"overflow: x * x"', "3", "not a string"),
        ('  "files"', '<<<<<<< HEAD\n=======\n  "files"', "merge conflict"),
        ("  }\n}", "", "damaged"),
    ],
)
def test_a_damaged_file_is_an_error_and_is_not_overwritten(tmp_path, old, new, message):
    path = tmp_path / "baseline.json"
    text = VERSION_1.read_text().replace(old, new)
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        baseline.update(str(path), {"a.c": (NAIVE,)})
    assert path.read_text() == text


def rules(**changes):
    entry = NAIVE._replace(**changes)
    reports = tuple(Diagnostic("new-hazard", Span("a.c", 2), "", text) for text in entry.hazards)
    now = Standing(entry.function, "", "relative", Span("a.c", 1), entry, "", reports)
    return [d.message if d.rule == "new-hazard" else d.rule for d in compare("a.c", [NAIVE], [now])]


def test_accuracy_may_rise_but_not_fall():
    assert rules() == rules(in_ulp="1.5001") == []
    assert rules(value="2.2204e-16") == ["improved"]
    assert rules(value="2.2206e-16") == ["lost-accuracy"]
    assert rules(in_ulp="1.5002") == rules(in_ulp="") == ["lost-accuracy"]
    assert rules(format="binary32", value="1.1921e-7") == ["lost-accuracy"]


def test_a_hazard_is_new_when_its_kind_grows():
    assert rules(hazards=("overflow: a * a", "underflow: a * a")) == rules(hazards=()) == []
    assert rules(hazards=(*HAZARDS, "overflow: y * y")) == ["overflow: y * y"]
    assert rules(hazards=("invalid: y / x",)) == ["invalid: y / x"]


def test_a_function_that_is_gone_or_refused_fails():
    assert rules(function="renamed") == ["missing"]
    refused = Standing("split", "", "absolute", Span("a.c", 1), None, "call to sin")
    (found,) = compare("a.c", [SPLIT], [refused])
    assert found.rule == "lost-bound" and "call to sin" in found.message
