"""Keeps the import paths of earlier releases working.

A module that moved whole is in MOVED, and its old path gives the very same module. One that was
merged into others has a stand-in in this folder, named after its path: `solver__intervals.py`
for `fpbound.solver.intervals`. Nothing else in fpbound imports from here.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_PROJECT = "atomic cache codec fingerprint loading relocation settings settings_file store values"
MOVED = {
    **{name: f"project.{name}" for name in _PROJECT.split()},
    **{name: f"commands.{name}" for name in ("arguments", "destination", "progress", "stages")},
    **{name: f"pipeline.{name}" for name in ("analysis", "evidence", "explanation", "jobs")},
    **{f"passes.{name}": f"prover.{name}" for name in ("propagation", "splitting", "ulps")},
    "bounding": "prover.bounding",
    "passes.hazards": "hazards",
    "passes.poles": "hazards.poles",
    "passes.proof": "prover.chains",
}


def old_path(name: str) -> ModuleSpec | None:
    """What loads a module that an earlier release had under this name."""
    path = name.removeprefix("fpbound.")
    for home in (f"{__name__}.{path.replace('.', '__')}", _moved(path)):
        if home and find_spec(home):
            return ModuleSpec(name, _Alias(home))  # type: ignore[arg-type]
    return None


def _moved(path: str) -> str:
    for old, new in MOVED.items():
        if f"{path}.".startswith(f"{old}."):
            return f"fpbound.{new}{path.removeprefix(old)}"
    return ""


class _Alias:
    def __init__(self, home: str) -> None:
        self._home = home

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._home)
