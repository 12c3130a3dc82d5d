"""Definitions in other files."""

from pathlib import Path

import pytest
from lowering import refusal, results

from fpbound.cli import main
from fpbound.project.loading import load_file
from fpbound.registry import load_registry


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(files, name="f", **options):
        for path, text in files.items():
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            Path(path).write_text(text)
        unit = load_file(next(iter(files)), load_registry(), functions=[name], **options)
        return unit.functions[0]

    return write


def test_private_names_stay_apart(project):
    files = {
        "a.c": '#include "t.h"\nstatic const double k = 2;\n'
        "static double h(double x) { return x; }\n"
        "double f(double x) { return g(h(x)) * k + data.second[1]; }",
        "t.h": "struct pair { double first, second[2]; }; extern const struct pair data;\n"
        "double g(double);",
        "lib/b.c": '#include "../t.h"\nstatic const double k = 5;\n'
        "static double h(double x) { return x + 1; }\ndouble g(double x) { return h(x) * k; }",
        "lib/c.c": '#include "../t.h"\nconst struct pair data = {1, {2, 7}};',
        "lib/arch/b.c": "double g(double x) { return 0; }",
    }
    assert results(project(files, with_paths=["lib"]), 1) == [27]
    assert "`g` is not known" in refusal(project(files))


@pytest.mark.parametrize(
    "others",
    [
        {"lib/b.c": "static double g(double x) { return x; }"},
        {
            "lib/b.c": "double g(double x) { return x; }",
            "lib/c.c": "double g(double x) { return 2; }",
        },
        {"lib/b.c": "float g(float x) { return x; }"},
    ],
)
def test_a_doubtful_definition_is_not_used(project, others):
    files = {"a.c": "double g(double);\ndouble f(double x) { return g(x); }", **others}
    assert "`g`" in refusal(project(files, with_paths=["lib"]))


def test_a_definition_replaces_a_stated_error_but_no_exact_function(project):
    files = {
        "a.c": "#include <math.h>\ndouble f(double x) { return exp(x) + sqrt(x); }",
        "b.c": "double exp(double x) { return 1 + x; }\ndouble sqrt(double x) { return 0; }",
    }
    assert results(project(files, with_paths=["b.c"]), 4) == [7]


def test_a_function_that_a_macro_renames(project):
    files = {"a.c": "#define f other_f\ndouble f(double x) { return x * 3; }"}
    assert project(files).name == "f"


def test_python_imports(project):
    files = {
        "pkg/a.py": "from . import b\nfrom .sub.c import *\nimport pkg.b as again\nK = 100.0\n"
        "def f(x): return b.g(x) + h(x) + again.K",
        "pkg/__init__.py": "open('ran', 'w')",
        "pkg/b.py": "K = 2.0\ndef g(x): return K * x",
        "pkg/sub/__init__.py": "",
        "pkg/sub/c.py": "from ..b import g\nfrom pkg import a\ndef h(x): return g(x) * 5",
    }
    assert results(project(files), 1) == [14]
    assert not Path("ran").exists()


def test_an_imported_variable_that_changes_is_unknown(project):
    files = {
        "a.py": "import b\ndef f(x): return b.K * x",
        "b.py": "K = 2.0\ndef set(k):\n    global K\n    K = k",
    }
    assert "b.py:3: 'K' is not a constant" in refusal(project(files))


def test_a_folder_gets_a_line_for_each_function(project, capsys):
    project({
        "src/a.c": "double g(double);\ndouble f(double x) { return g(x) * x; }",
        "src/b.c": "double g(double x) { return x * x; }",
        "src/c.py": "def h(x, y): return x * y - 1",
        "src/notes.txt": "",
    })  # fmt: skip
    assert main(["analyze", "src"]) == 1
    first, _, third, _, totals = capsys.readouterr().out.splitlines()
    assert first.startswith("src/a.c:2: f: relative error <= 2 u")
    assert third.startswith("src/c.py:1: h: scaled error <= 2 u times abs(x*y) + 1")
    assert totals.startswith("3 results in 3 files: 2 with a bound")
