"""Finds the plugins, and collects their frontends, passes, lemmas and methods."""

import hashlib
import importlib
import os
import sys
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from fpbound import __version__
from fpbound.guards import Item, blaming, guarded, ill_formed
from fpbound.ir.errors import InputError, PluginError
from fpbound.messages import suggestion
from fpbound.plugins import hooks
from fpbound.plugins.builtin import METHODS
from fpbound.plugins.frontends import Frontend
from fpbound.plugins.hooks import Pass
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.method import Method

GROUP = "fpbound"
BUILT_IN = ("fpbound.frontend.builtin", "fpbound.plugins.builtin")
HOOKS = {
    "fpbound_frontends": Frontend,
    "fpbound_passes": Pass,
    "fpbound_lemmas": Lemma,
    "fpbound_methods": Method,
}

Extension = Frontend | Pass | Lemma | Method
A = TypeVar("A")
R = TypeVar("R")


@dataclass(frozen=True, slots=True)
class Registry:
    """All that the plugins provide, built-in ones first. No two items share a name."""

    frontends: tuple[Frontend, ...]
    passes: tuple[Pass, ...]
    lemmas: tuple[Lemma, ...]  # unguarded, since the test kit reports a crash itself
    origins: Mapping[str, str]  # for each third-party item, its plugin
    fingerprint: str  # changes with the version of fpbound or of any plugin
    methods: tuple[Method, ...] = METHODS

    def origin(self, name: str) -> str | None:
        """The third-party plugin that provides an item; None for a built-in one."""
        return self.origins.get(name)

    def guarded(self, item: Item) -> Item:
        return guarded(item, plugin) if (plugin := self.origin(item.name)) else item

    def third_party(self, names: Collection[str]) -> tuple[tuple[str, str], ...]:
        """Those of the names that are a third party's, each with its plugin."""
        return tuple(each for each in self.origins.items() if each[0] in names)

    @property
    def switches(self) -> list[str]:
        """The names that can be disabled."""
        groups = (self.lemmas, self.passes, self.methods)
        return [each.name for group in groups for each in group]

    def check_disabled(self, names: Iterable[str]) -> None:
        """Refuse a name that would disable nothing."""
        for name in sorted(set(names) - set(self.switches)):
            hint = suggestion(name, self.switches)
            raise InputError(f"no lemma, pass or method is named {name!r}{hint}")


@dataclass(frozen=True, slots=True)
class _Plugin:
    name: str
    content: object  # a module, or any object with hooks, or one lemma or method
    version: str = ""
    built_in: bool = False


class _Manager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: object, name: str) -> Any:
        # A hook that lacks its decorator would otherwise be ignored in silence.
        options = super().parse_hookimpl_opts(plugin, name)
        if options is None and name.startswith("fpbound_") and callable(getattr(plugin, name)):
            return {}
        return options


def load_registry(plugin_files: Iterable[str | os.PathLike[str]] = ()) -> Registry:
    """Load the built-in plugins, then the installed ones, then these Python files."""
    plugins = [_Plugin(name, importlib.import_module(name), built_in=True) for name in BUILT_IN]
    plugins += map(_installed, sorted(entry_points(group=GROUP), key=lambda entry: entry.name))
    plugins += map(_local, dict.fromkeys(Path(file).resolve() for file in plugin_files))

    owners: dict[str, tuple[Extension, _Plugin]] = {}
    for plugin in plugins:
        for item in _provided_by(plugin):
            # The same object again is no clash: a plugin may import another's lemma.
            earlier, owner = owners.setdefault(item.name, (item, plugin))
            if earlier is not item:
                raise PluginError(
                    f"plugin {plugin.name} defines {item.name!r}, which {_title(owner)} defines too"
                )
    _check_suffixes(owners.values())

    items = [
        item if owner.built_in or isinstance(item, Lemma) else guarded(item, owner.name)
        for item, owner in owners.values()
    ]
    versions = [f"{plugin.name} {plugin.version}" for plugin in plugins if not plugin.built_in]
    return Registry(
        frontends=tuple(item for item in items if isinstance(item, Frontend)),
        passes=tuple(item for item in items if isinstance(item, Pass)),
        lemmas=tuple(item for item in items if isinstance(item, Lemma)),
        origins={name: owner.name for name, (_, owner) in owners.items() if not owner.built_in},
        fingerprint="; ".join([f"fpbound {__version__}", *versions]),
        methods=tuple(item for item in items if isinstance(item, Method)),
    )


def _title(plugin: _Plugin) -> str:
    return "fpbound itself" if plugin.built_in else f"plugin {plugin.name}"


def _digest(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:16]


def _installed(entry: EntryPoint) -> _Plugin:
    name = entry.dist.name if entry.dist else entry.name
    with blaming(name, "to load"):
        content = entry.load()
    version = entry.dist.version if entry.dist else ""
    # An editable install changes without a new version number.
    file = getattr(sys.modules.get(entry.module), "__file__", None)
    if file and os.path.isfile(file):
        version += f" {_digest(Path(file).read_bytes())}"
    return _Plugin(name, content, version)


def _local(path: Path) -> _Plugin:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plugin {path}: {error.strerror}") from error
    # The bytes that are hashed are the bytes that run, so no stale bytecode comes between.
    digest = _digest(source)
    module = ModuleType(f"fpbound_plugin_{digest}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up here
    with blaming(path.name, "to load"):
        exec(compile(source, path, "exec"), vars(module))
    return _Plugin(path.name, module, digest)


def _provided_by(plugin: _Plugin) -> list[Extension]:
    """What the plugin's hooks return, then the lemmas and methods that its module defines."""
    if isinstance(plugin.content, Lemma | Method):
        return [plugin.content]
    manager = _Manager(GROUP)  # one for each plugin, so that every item has a known origin
    manager.add_hookspecs(hooks)
    with blaming(plugin.name, "to register"):
        manager.register(plugin.content)
    for name, caller in vars(manager.hook).items():
        if not caller.has_spec():
            raise PluginError(
                f"plugin {plugin.name} has an unknown hook {name!r}{suggestion(name, HOOKS)}"
            )

    items: list[Extension] = []
    for hook, kind in HOOKS.items():
        with blaming(plugin.name, f"in {hook}"):
            returned = [item for group in getattr(manager.hook, hook)() for item in group]
        for item in returned:
            if not isinstance(item, kind):
                raise PluginError(
                    f"plugin {plugin.name} returned a {type(item).__name__} from {hook}, "
                    f"where a {kind.__name__} is needed"
                )
        items += returned
    members = getattr(plugin.content, "__dict__", {}).values()
    items += [each for each in members if isinstance(each, Lemma | Method)]
    for item in () if plugin.built_in else items:
        if fault := ill_formed(item):
            raise PluginError(f"plugin {plugin.name} defines {item.name!r} wrongly: {fault}")
    if not items and not any(getattr(manager.hook, hook).get_hookimpls() for hook in HOOKS):
        raise PluginError(f"plugin {plugin.name} defines no lemma, pass or frontend, nor a method")
    return items


def _check_suffixes(owned: Iterable[tuple[Extension, _Plugin]]) -> None:
    readers: dict[str, Frontend] = {}
    for item, plugin in owned:
        if isinstance(item, Frontend):
            for suffix in item.suffixes:
                first = readers.setdefault(suffix.lower(), item)
                if first is not item:
                    raise PluginError(
                        f"plugin {plugin.name} claims {suffix} files, "
                        f"which the frontend {first.name!r} reads already"
                    )
