import re
import shlex
import shutil
from pathlib import Path

import pytest
from transcripts import is_abridged

from fpbound.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_first_screen_shows_a_real_run(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    monkeypatch.delenv("COLUMNS", raising=False)
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)[1]
    assert main(["analyze", "examples/hypot.c"]) == 0
    assert capsys.readouterr().out.startswith(shown)


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        pytest.param(command, shown, id=command)
        for page in (PAGES[0], ROOT / "docs/guides.md")
        for command, shown in re.findall(
            r"```console\n\$ fpbound (.*?)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL
        )
    ],
)
def test_the_guides_show_real_runs(command, shown, tmp_path, capsys, monkeypatch):
    folder = shutil.copytree(ROOT / "examples/guides", tmp_path / "guides")
    monkeypatch.chdir(ROOT if "examples/" in command else folder)
    monkeypatch.delenv("COLUMNS", raising=False)
    main(shlex.split(command))
    assert is_abridged(shown, printed := capsys.readouterr().out), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|svg))", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
