import shutil
from fractions import Fraction
from pathlib import Path

import pytest

from fpbound.ir.errors import InputError
from fpbound.ir.formats import BINARY32
from fpbound.options import Options
from fpbound.plugins.frontends import Overrides
from fpbound.project import settings

VERSION_1 = Path(__file__).parent / "check/fixtures/settings-v1.toml"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / ".git").mkdir()
    (tmp_path / "src").mkdir()
    monkeypatch.chdir(tmp_path)


def load(text, name="fpbound.toml"):
    Path(name).write_text(text)
    return settings.find("src/a.c")


def test_version_1_still_opens():
    shutil.copy(VERSION_1, "fpbound.toml")
    found = settings.find("src/e_hypot.c")
    assert found.for_file("src/e_hypot.c") == settings.FileSettings(
        Options(
            umax=Fraction(1, 32),
            precision=BINARY32,
            disable=frozenset({"sterbenz"}),
            timeout=20,
            plugins=("tools/lemmas.py",),
        ),
        include_dirs=("src/private", "include"),
        defines=("NDEBUG", "__FP_FAST_FMA"),
        overrides=Overrides(require=("x >= 0",)),
        per_function={
            "kernel": Overrides(
                "sqrt(x^2 + y^2)", ("0 <= y <= x",), ("ulp <= 1",), ("R2 = sqrt(2)",)
            )
        },
    )
    other = found.for_file("main.c")
    assert other.options.contract and other.overrides == Overrides() and not other.per_function
    assert found.baseline == "tests/bounds.json"
    assert found.excludes("vendor/a.c")


def test_pyproject_is_read_only_for_its_table():
    assert (
        load("[tool.fpbound]\ncontract = true", "pyproject.toml").for_file("a.c").options.contract
    )
    assert load('[project]\ndependencies = ["fpbound"]', "pyproject.toml").file is None
    assert load("not toml at all", "pyproject.toml").file is None


def test_the_nearest_file_wins_and_fpbound_toml_comes_first():
    load("[tool.fpbound]\ntimeout = 1", "pyproject.toml")
    assert load("timeout = 2").for_file("src/a.c").options.timeout == 2
    assert load("[tool.fpbound]\ntimeout = 3", "src/fpbound.toml").file == "src/fpbound.toml"
    assert settings.find("src/a.c", config="pyproject.toml").for_file("a.c").options.timeout == 1


def test_the_search_stops_at_a_repository():
    Path("src/.git").mkdir()
    assert load("contract = true").file is None


def test_paths_start_at_the_settings_file(monkeypatch, tmp_path):
    load('include-dirs = ["include", "src/x"]\n[files."src/a.c"]\ncontract = true')
    monkeypatch.chdir("src")
    given = settings.find("a.c").for_file("a.c")
    assert given.include_dirs == (str(tmp_path / "include"), "x")
    assert given.options.contract


def test_another_project_s_plugins_need_consent(monkeypatch, tmp_path_factory, tmp_path):
    load('plugins = ["lemmas.py"]')
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))
    with pytest.raises(InputError, match="--config"):
        settings.find(str(tmp_path / "a.c"))
    assert settings.find("a.c", str(tmp_path / "fpbound.toml")).plugins == ("lemmas.py",)


@pytest.mark.parametrize(
    ("pattern", "path", "excluded"),
    [
        ("vendor", "src/vendor/a.c", True),
        ("vendor/", "src/vendor/a.c", True),
        ("/vendor", "src/vendor/a.c", False),
        ("*.h", "src/deep/a.h", True),
        ("src/*.c", "src/deep/a.c", False),
        ("src/**/*.c", "src/deep/a.c", True),
        ("src/**/*.c", "src/a.c", True),
        ("./src/a.c", "src/a.c", True),
        ("a.c", "src/data.c", False),
    ],
)
def test_exclude_patterns(pattern, path, excluded):
    assert load(f'exclude = ["{pattern}"]').excludes(path) is excluded


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ninclude_dirs = []", "fpbound.toml:2: include_dirs: unknown setting; did you mean 'inc"),
        ('contract = "yes"', "fpbound.toml:1: contract: expected true or false"),
        ("defines = [1]", "expected a list"),
        ('umax = "1/2"', "umax must be"),
        ("timeout = true", "positive number"),
        ("timeout = nan", "positive number"),
        ('precision = "triple"', "binary64"),
        ('spec = "x"', "belongs in a table"),
        ('[files."a.c"]\nplugins = []', "belongs at the top level"),
        ('[files."a.c".functions.f]\nensures = []', ':2: files."a.c".functions.f.ensures: unkn'),
        ('[files.a.c]\nspec = "x"', 'as in [files."src/hypot.c"'),
        ("files = 3", "expected a table"),
        ("version = 2\nnovelty = 1", "upgrade"),
        ("\n\numax = 1/64", "fpbound.toml:3: invalid TOML"),
        ("contract = true\n[tool.fpbound]", "contract: unknown setting"),
    ],
)
def test_mistakes_are_errors(text, message):
    with pytest.raises(InputError) as raised:
        load(text)
    assert message in str(raised.value)
