import sys
import textwrap

import pytest

from fpbound import InputError, PluginError
from fpbound.project.loading import load_file
from fpbound.registry import load_registry

LEMMA = '''
from fpbound.plugins.lemma import lemma

@lemma("{name}")
def never(step, facts):
    """Proves nothing."""
'''

HOOKS = """
from fpbound.ir.errors import InputError
from fpbound.plugins.frontends import Frontend, Unit
from fpbound.plugins.hooks import Pass, hookimpl
"""


@pytest.fixture
def plugin(tmp_path):
    def write(text, name="extra.py"):
        path = tmp_path / name
        path.write_text(HOOKS + textwrap.dedent(text))
        return path

    return write


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a distribution as pip would."""

    def write(text, target="extra_lemmas", version="1.0"):
        (tmp_path / "extra_lemmas.py").write_text(text)
        metadata = tmp_path / "extra_lemmas.dist-info"
        metadata.mkdir(exist_ok=True)
        (metadata / "METADATA").write_text(f"Name: extra-lemmas\nVersion: {version}\n")
        (metadata / "entry_points.txt").write_text(f"[fpbound]\nextra = {target}\n")
        monkeypatch.syspath_prepend(tmp_path)

    yield write
    sys.modules.pop("extra_lemmas", None)


def names(items):
    return [item.name for item in items]


def test_the_built_in_plugins():
    registry = load_registry()
    assert {"c", "python", "fpb", "fpcore"} <= set(names(registry.frontends))
    assert {"sterbenz", "boldo-daumas", "fast2sum", "2sum", "fast2mult", "power-of-two"} <= set(
        names(registry.lemmas)
    )
    assert registry.origin("sterbenz") is None


def test_a_lemma_in_a_local_file_needs_no_hook(plugin):
    path = plugin(LEMMA.format(name="mine"))
    registry = load_registry([path, str(path)])
    assert names(registry.lemmas).count("mine") == 1
    assert registry.origin("mine") == "extra.py"
    assert "mine" not in names(load_registry().lemmas)


def test_a_lemma_that_is_also_returned_or_imported_is_no_clash(plugin):
    text = LEMMA.format(name="mine") + (
        "from fpbound.registry import load_registry\n"
        "borrowed = load_registry().lemmas[0]\n"
        "@hookimpl\n"
        "def fpbound_lemmas(): return [never]\n"
    )
    registry = load_registry([plugin(text)])
    assert registry.origin("mine") == "extra.py"
    assert registry.origin(registry.lemmas[0].name) is None


@pytest.mark.parametrize("target", ["extra_lemmas", "extra_lemmas:never"])
def test_an_installed_plugin(install, target):
    install(LEMMA.format(name="mine"), target)
    assert load_registry().origin("mine") == "extra-lemmas"


def test_an_installed_plugin_that_cannot_load(install):
    install("import a_module_that_is_absent")
    with pytest.raises(PluginError, match="extra-lemmas failed to load: ModuleNotFoundError"):
        load_registry()


def test_the_fingerprint_follows_versions_and_content(plugin, install):
    seen = [load_registry().fingerprint]
    assert load_registry().fingerprint == seen[0]
    for name in ("one", "two"):
        seen.append(load_registry([plugin(LEMMA.format(name=name))]).fingerprint)
    for version in ("1.0", "1.1"):
        install(LEMMA.format(name="mine"), version=version)
        seen.append(load_registry().fingerprint)
    assert len(set(seen)) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / 0", r"failed to load: ZeroDivisionError: division by zero \(extra.py:5\)"),
        ("def (", "failed to load: SyntaxError"),
        ("raise SystemExit(0)", "failed to load: SystemExit"),
        ("x = 1", "defines no lemma, pass or frontend"),
        ("@hookimpl\ndef fpbound_lemmas(): yield {}['k']", "failed in fpbound_lemmas: KeyError"),
        ("@hookimpl\ndef fpbound_passes(extra): return []", "failed to register"),
        ("def fpbound_lemma(): return []", "has an unknown hook .* did you mean 'fpbound_lemmas'"),
        ("def fpbound_passes(): return ['name']", "returned a str from fpbound_passes"),
        (LEMMA.format(name="sterbenz"), "defines 'sterbenz', which fpbound itself defines too"),
        ("def fpbound_passes(): return [Pass('sterbenz', '')]", "defines 'sterbenz'"),
        ("def fpbound_frontends(): return [Frontend('k', ('.C',), print)]", "claims .C files"),
    ],
)
def test_a_faulty_plugin_is_named(plugin, text, message):
    with pytest.raises(PluginError, match=f"plugin extra.py {message}"):
        load_registry([plugin(text)])


def test_two_plugins_clash(plugin):
    files = [plugin(LEMMA.format(name="mine"), name) for name in ("a.py", "b.py")]
    with pytest.raises(PluginError, match=r"b\.py defines 'mine', which plugin a\.py defines too"):
        load_registry(files)


def test_a_missing_plugin(tmp_path):
    with pytest.raises(InputError, match=r"cannot read the plugin .*absent\.py"):
        load_registry([tmp_path / "absent.py"])


@pytest.mark.parametrize(
    ("body", "error", "message"),
    [
        ("return 1 / 0", PluginError, "extra.py failed in its frontend 'toy': ZeroDivisionError"),
        ("return None", PluginError, "extra.py returned a NoneType from its frontend 'toy'"),
        ("raise InputError('bad toy')", InputError, "^bad toy$"),
    ],
)
def test_a_frontend_that_fails(plugin, body, error, message):
    hook = "def fpbound_frontends(): return [Frontend('toy', ('.toy',), parse)]"
    registry = load_registry([plugin(f"def parse(request): {body}\n{hook}")])
    with pytest.raises(error, match=message):
        load_file(str(plugin("", "kernel.toy")), registry)


def test_a_pass_that_crashes(plugin):
    path = plugin("def fpbound_passes(): return [Pass('mine', '', lambda function: 1 / 0)]")
    with pytest.raises(PluginError, match=r"extra\.py failed in its pass 'mine'"):
        load_registry([path]).passes[-1].run(None)


def test_disabling_an_unknown_name():
    registry = load_registry()
    registry.check_disabled(["sterbenz"])
    with pytest.raises(InputError, match="'Sterbenx'; did you mean 'sterbenz'"):
        registry.check_disabled(["Sterbenx"])
