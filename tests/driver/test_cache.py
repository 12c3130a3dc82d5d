import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path

import pytest
from sample_results import ALL, FULL, SCALED, TIMED_OUT, UNSUPPORTED

from fpbound.ir.errors import Span
from fpbound.ir.formats import BINARY32, BINARY64
from fpbound.ir.ssa import Function, Goal, Node, Op, Output
from fpbound.options import Options
from fpbound.project import fingerprint
from fpbound.project.cache import Cache
from fpbound.results import Bound

OPTIONS = Options()


def function(constant=Fraction(3), op=Op.MUL, shift=0):
    spans = [Span("hypot.c", line + shift) for line in (3, 7, 8, 9, 10)]
    nodes = (
        Node(Op.INPUT, (), BINARY64, "x", spans[1]),
        Node(Op.CONST, (), BINARY64, constant, spans[2]),
        Node(op, (0, 1), BINARY64, span=spans[3]),
        Node(Op.NEG, (2,), BINARY64, span=spans[4]),
    )
    return Function("f", spans[0], BINARY64, nodes, (0,), (Output("", 3),), (Goal("", 3, 3, ""),))


def entries(folder):
    return [path for path in folder.iterdir() if len(path.stem) == 64]


@pytest.fixture
def cache():
    cache = Cache.default()
    cache.put(function(), OPTIONS, [FULL])
    assert cache.get(function(), OPTIONS) == [FULL]
    return cache


def test_every_kind_of_result_comes_back_equal(cache):
    tiny = replace(SCALED, bound=Bound("binary128", 113, Fraction(1, 2**16494)))
    results = [tiny, *(result for result in ALL if result.status != "timeout")]
    cache.put(function(Fraction(2**16383)), OPTIONS, results)
    assert Cache.default().get(function(Fraction(2**16383)), OPTIONS) == results


def test_any_change_of_the_ir_or_the_options_misses(cache):
    for changed in (function(Fraction(4)), function(op=Op.ADD), replace(function(), tied="bits")):
        assert cache.get(changed, OPTIONS) is None
    values = {"umax": Fraction(1, 4), "precision": BINARY32, "disable": frozenset({"2sum"})}
    for field in fields(Options):
        value = ("lemmas.py",) if field.name == "plugins" else values.get(field.name, True)
        assert cache.get(function(), replace(OPTIONS, **{field.name: value})) is None


def test_a_moved_function_hits_on_its_new_lines(cache):
    result = replace(FULL, assumptions=())
    cache.put(function(), OPTIONS, [result])
    (moved,) = cache.get(function(shift=20), OPTIONS)
    assert (moved.line, moved.generic) == (23, result.generic)
    assert [hazard.line for hazard in moved.hazards] == [30, 27]
    assert [step.line for step in moved.pieces[0].steps] == [27, 28, 29, 30]


def test_a_moved_function_misses_if_prose_names_a_line(cache):
    cache.put(function(), OPTIONS, [replace(SCALED, not_generic="line 8 reads the bits")])
    assert cache.get(function(shift=20), OPTIONS) is None


def test_results_that_may_not_repeat_are_not_kept(cache):
    for result in (TIMED_OUT, replace(UNSUPPORTED, reason="internal error: MemoryError")):
        cache.put(function(op=Op.ADD), OPTIONS, [SCALED, result])
        assert cache.get(function(op=Op.ADD), OPTIONS) is None


def test_editing_a_local_plugin_misses_even_in_mid_run(tmp_path):
    plugin = tmp_path / "lemmas.py"
    options = Options(plugins=(str(plugin),))
    plugin.write_text("first")
    Cache.default().put(function(), options, [SCALED])
    plugin.write_text("second")
    running = Cache.default()
    assert running.get(function(), options) is None
    plugin.write_text("third")
    running.put(function(), options, [FULL])
    for text, expected in (("first", [SCALED]), ("second", None), ("third", None)):
        plugin.write_text(text)
        assert Cache.default().get(function(), options) == expected


def test_the_fingerprint_follows_installed_plugins(tmp_path):
    def current():
        code = "from fpbound.project.fingerprint import installation; print(installation())"
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    seen = [current()]
    metadata = tmp_path / "extra-1.0.dist-info"
    metadata.mkdir()
    (metadata / "entry_points.txt").write_text("[fpbound]\nextra = extra.lemmas:plugin\n")
    (tmp_path / "extra").mkdir()
    (tmp_path / "extra/__init__.py").write_text("raise SystemExit(1)")
    seen.append(current())
    (tmp_path / "extra/lemmas.py").write_text("edited = True")
    seen.append(current())
    metadata.rename(tmp_path / "extra-1.1.dist-info")
    seen.append(current())
    assert len(set(seen)) == 4


def test_the_fingerprint_covers_every_stage():
    root = Path(__file__).parents[2]
    packages = {path.parent.name for path in root.glob("*/__init__.py")}
    assert packages - {"benchmarks"} <= {"driver", *fingerprint.STAGES}


def test_damage_is_a_miss(cache, cache_folder):
    (entry,) = entries(cache_folder)
    good = entry.read_bytes()
    assert b'"5/2"' in good
    for bad in (b"", good[:-9], good.replace(b'"5/2"', b'"1/2"'), b"\xff" * 99, good[65:]):
        entry.write_bytes(bad)
        assert cache.get(function(), OPTIONS) is None
    cache.put(function(), OPTIONS, [FULL])
    assert cache.get(function(), OPTIONS) == [FULL]


def test_an_entry_under_another_s_name_is_a_miss(cache, cache_folder):
    (first,) = entries(cache_folder)
    cache.put(function(op=Op.ADD), OPTIONS, [SCALED])
    (second,) = set(entries(cache_folder)) - {first}
    second.write_bytes(first.read_bytes())
    assert cache.get(function(op=Op.ADD), OPTIONS) is None


def test_a_folder_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    for cache in (Cache(str(tmp_path / "file/cache")), Cache(None)):
        cache.put(function(), OPTIONS, [SCALED])
        assert cache.get(function(), OPTIONS) is None


def test_an_interrupted_write_leaves_the_old_entry(cache, cache_folder, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    before = sorted(cache_folder.iterdir())
    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        cache.put(function(), OPTIONS, [SCALED])
    assert cache.get(function(), OPTIONS) == [FULL]
    assert sorted(cache_folder.iterdir()) == before


def test_readers_see_whole_entries_among_writers(cache):
    def write_and_read(turn):
        Cache.default().put(function(), OPTIONS, [(FULL, SCALED)[turn % 2]])
        return Cache.default().get(function(), OPTIONS)

    with ThreadPoolExecutor(4) as pool:
        assert all(found in ([FULL], [SCALED]) for found in pool.map(write_and_read, range(40)))


def test_pruning_deletes_only_our_own_unused_entries(cache, cache_folder):
    (cache_folder / "thesis.tex").touch()
    for path in cache_folder.iterdir():
        os.utime(path, (0, 0))
    cache.put(function(op=Op.ADD), OPTIONS, [SCALED])
    assert cache.get(function(), OPTIONS) is None
    assert cache.get(function(op=Op.ADD), OPTIONS) == [SCALED]
    assert (cache_folder / "thesis.tex").exists()
