"""Digests of the code that decides a result, found without importing any of it.

Loading `importlib.metadata` alone would take longer than the rest of a cached check.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.util import find_spec

LIBRARIES = ("lark", "numpy", "pluggy", "pycparser", "python_flint", "sympy")


def _stages() -> tuple[str, ...]:
    """In a checkout the stages lie beside `driver/`. Once installed, they lie inside it."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    root = package if os.path.basename(package) == "fpbound" else os.path.dirname(package)
    folders = (name for name in sorted(os.listdir(root)) if name != "driver")
    return tuple(name for name in folders if os.path.isfile(f"{root}/{name}/__init__.py"))


STAGES = _stages()


def file_digest(path: str) -> str:
    """Of a file's content, or of the names in a "folder/"; empty when there is none to read."""
    try:
        if path.endswith("/"):
            return sha256(ascii(sorted(os.listdir(path))).encode()).hexdigest()
        if not os.path.isfile(path):
            return ""
        with open(path, "rb", buffering=0) as file:
            return sha256(file.read()).hexdigest()
    except OSError:
        return ""


@cache
def installation() -> str:
    """Of Python, fpbound, its libraries and its installed plugins.

    It covers source as well as versions, since an editable install changes under one version.
    """
    parts = [sys.version]
    parts += [name for _, name in _distributions() if name.lower().partition("-")[0] in LIBRARIES]
    modules = ["fpbound", *(f"fpbound.{stage}" for stage in STAGES)]
    for distribution, module in installed_plugins():
        parts += [distribution, module]
        modules.append(module.partition(".")[0])
    sources = sorted({path for module in modules for path in _sources(module)})
    parts += [os.path.basename(path) + file_digest(path) for path in sources]
    return sha256(ascii(parts).encode()).hexdigest()


@cache
def installed_plugins() -> tuple[tuple[str, str], ...]:
    """The distribution and the module of each entry point in the group `fpbound`."""
    found = []
    for folder, name in _distributions():
        try:
            with open(os.path.join(folder, name, "entry_points.txt"), encoding="utf-8") as file:
                lines = [line.strip() for line in file]
        except (OSError, ValueError):
            continue
        group = ""
        for line in lines:
            if line.startswith("["):
                group = line
            elif group == "[fpbound]" and "=" in line:
                found.append((name, line.partition("=")[2].partition(":")[0].strip()))
    return tuple(found)


def _distributions() -> Iterator[tuple[str, str]]:
    for folder in sys.path:
        try:
            names = sorted(os.listdir(folder or "."))
        except OSError:
            continue
        yield from ((folder, name) for name in names if name.endswith((".dist-info", ".egg-info")))


def _sources(module: str) -> Iterator[str]:
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return
    if spec is None:
        return
    if spec.origin:
        yield spec.origin
    for top in spec.submodule_search_locations or ():
        for folder, folders, names in os.walk(top):
            folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
            yield from (os.path.join(folder, name) for name in names if not name.startswith("."))
