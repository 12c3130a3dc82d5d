"""fpbound as its users get it: a wheel, a git URL, uv, and a pre-commit hook."""

import json
import sys
import zipfile
from pathlib import Path

import pytest
from scratch_repository import commit, initialise, run, succeed

ROOT = Path(__file__).parents[2]
CLAIM = "fpbound: ensure relative <= 5/2*u + 3/8*u^2"


def shipped(root, pattern):
    """The name in a wheel of each matching source file."""
    return {
        f"fpbound/{path.relative_to(root).as_posix().removeprefix('driver/')}"
        for stage in root.glob("*/__init__.py")
        for path in stage.parent.rglob(pattern)
        if path.is_file()
    }


def environment(folder, *requirements):
    succeed(folder, sys.executable, "-m", "venv", "venv")
    succeed(folder, folder / "venv/bin/pip", "install", "--no-compile", *requirements)
    return folder / "venv/bin"


def assert_analyses_a_hypot(fpbound, folder):
    """With an annotation and a header, so that the grammar and the headers are needed."""
    for example, name, mark in (("hypot.c", "a.c", "//"), ("scaled.py", "a.py", "#")):
        source = (ROOT / "examples" / example).read_text()
        head = "double hypot" if name == "a.c" else "def "
        (folder / name).write_text(source.replace(head, f"{mark} {CLAIM}\n{head}", 1))
    report = json.loads(succeed(folder, fpbound, "analyze", "a.c", "a.py", "--format", "json"))
    assert [each["generic"]["alpha"]["exact"] for each in report["functions"]] == ["5/2", "5/2"]
    assert succeed(folder, fpbound, "check", "a.c", "a.py", "--verbose").count("proven") == 2
    assert "<style" in succeed(folder, fpbound, "analyze", "a.c", "--format", "html")


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    return environment(tmp_path_factory.mktemp("tools"), "build", "pre-commit", "uv")


def test_editors_see_every_stage():
    stages = {each.parent for each in ROOT.glob("*/__init__.py")}
    links = [ROOT / ".imports/driver/fpbound", *(ROOT / ".imports/stages/fpbound").iterdir()]
    assert {link.resolve() for link in links if link.is_dir()} == {
        stage.resolve() for stage in stages
    }


@pytest.mark.install
def test_a_wheel_holds_every_file_and_works_outside_the_checkout(checkout, tools, tmp_path):
    succeed(tmp_path, "git", "clone", checkout, "clone")
    for new in ("clone/stage", "clone/passes/inner"):  # no list names them
        (tmp_path / new).mkdir()
        (tmp_path / new / "__init__.py").touch()
    succeed(tmp_path, tools / "python", "-m", "build", "--outdir", "dist", "clone")  # by the sdist
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert names == shipped(checkout, "*") | {
        f"fpbound/{n}/__init__.py" for n in ("stage", "passes/inner")
    }
    assert_analyses_a_hypot(environment(tmp_path, wheel) / "fpbound", tmp_path)


@pytest.mark.install
def test_an_install_from_a_git_url_works_outside_the_checkout(checkout, tmp_path):
    assert_analyses_a_hypot(environment(tmp_path, f"git+{checkout.as_uri()}") / "fpbound", tmp_path)


@pytest.mark.install
def test_uv_runs_a_fresh_clone_and_leaves_it_clean(checkout, tools, tmp_path):
    succeed(tmp_path, "git", "clone", checkout, ".")
    command = ("run", "--python", sys.executable, "fpbound", "analyze", "examples/hypot.c")
    assert "5/2 u + 3/8 u^2" in succeed(tmp_path, tools / "uv", *command)
    assert succeed(tmp_path, "git", "status", "--porcelain") == ""


@pytest.mark.install
def test_the_hook_rejects_a_commit_that_loses_an_fma(checkout, tools, tmp_path, monkeypatch):
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path / "hooks"))
    library = tmp_path / "library"
    library.mkdir()
    initialise(library)
    revision = succeed(checkout, "git", "rev-parse", "HEAD").strip()
    hook = {"repo": checkout.as_uri(), "rev": revision, "hooks": [{"id": "fpbound"}]}
    (library / ".pre-commit-config.yaml").write_text(json.dumps({"repos": [hook]}))
    succeed(library, tools / "pre-commit", "install")

    source = (ROOT / "examples/hypot.c").read_text()
    source = source.replace("double hypot", f"// {CLAIM}\ndouble hypot")
    (library / "hypot.c").write_text(source)
    (library / "setup.py").write_text("print 'nothing to check here'\n")
    accepted = commit(library)
    assert accepted.returncode == 0 and "Passed" in accepted.stdout, accepted.stdout

    (library / "hypot.c").write_text(source.replace("fma(r, r, 1)", "r * r + 1"))
    rejected = commit(library)
    assert rejected.returncode == 1 and "hypot.c:4: hypot: " in rejected.stdout, rejected.stdout
    assert run(library, "git", "rev-list", "--count", "HEAD").stdout == "1\n"

    succeed(library, "git", "reset", "--hard")
    succeed(library, sys.executable, "-m", "fpbound", "check", "hypot.c", "--update-baseline")
    assert commit(library).returncode == 0
    (library / "hypot.c").unlink()
    rejected = commit(library)
    assert rejected.returncode == 1 and "no longer exists" in rejected.stdout, rejected.stdout
