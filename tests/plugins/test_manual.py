"""Runs the commands of docs/plugins.md in a copy of the example, and compares their output."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from transcripts import is_abridged

from fpbound.plugins.lemma import Facts

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/plugin"
MANUAL = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
PYTHON = shlex.quote(sys.executable)
ALIASES = f"""
fpbound() {{ {PYTHON} -m fpbound "$@"; }}
pip() {{ {PYTHON} -m pip "$@" --target "$PYTHONPATH"; }}
"""

needs_shell = pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", MANUAL, re.MULTILINE | re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    copy = shutil.copytree(EXAMPLE, tmp_path / "plugin")
    for code in blocks("python"):
        if name := re.match(r"# (\w+\.py)\n", code):
            (copy / name[1]).write_text(code)
    return copy


def shell(folder, command):
    environment = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "FORCE_COLOR")}
    environment["PYTHONPATH"] = str(folder.parent / "site")
    command = ["sh", "-c", ALIASES + command]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )


def sessions():
    for block in blocks("console"):
        marks = [pytest.mark.install] if "$ pip" in block else []
        yield pytest.param(block, marks=marks, id=block.partition("\n")[0][2:])


@needs_shell
@pytest.mark.parametrize("session", list(sessions()))
def test_a_session_prints_what_the_manual_shows(folder, session):
    for entry in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, _, shown = entry.partition("\n")
        done = shell(folder, command)
        assert done.returncode == (": false" in shown), done.stdout + done.stderr
        assert is_abridged(shown, done.stdout), done.stdout


@needs_shell
def test_the_authors_test_passes(folder):
    done = shell(folder, f"{PYTHON} -c 'import test_small_divisor as t; t.test_small_divisor()'")
    assert done.returncode == 0, done.stderr


def test_the_manual_quotes_the_example():
    assert (EXAMPLE / "small_divisor.py").read_text() in blocks("python")
    (entry_point,) = blocks("toml")
    assert entry_point in (EXAMPLE / "pyproject.toml").read_text()


def test_the_manual_covers_every_fact():
    documented = set(re.findall(r"`(\w+)[(`]", MANUAL))
    assert {name for name in vars(Facts) if not name.startswith("_")} <= documented
