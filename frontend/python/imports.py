"""Finds the files of a project's own modules. They are read, and never run."""

import os
import sys
from collections.abc import Sequence

# These are modelled as the standard ones, even where the project holds a copy of them.
_KNOWN = frozenset({"numpy", "numba", *sys.builtin_module_names})


class Finder:
    """As Python would for a script: beside the outermost package of the file, then in `--with`."""

    def __init__(self, path: str, with_paths: Sequence[str]) -> None:
        self.looked_for: dict[str, None] = {}
        self._on_disk = os.path.isfile(path)
        self._files = {os.path.basename(p): p for p in with_paths if p.endswith(".py")}
        self._roots = [_root(path)] * self._on_disk + [p for p in with_paths if os.path.isdir(p)]

    def find(self, module: str, importer: str) -> str | None:
        """The file of a module, whose name may start with dots."""
        parts = [part for part in module.split(".") if part]
        level = len(module) - len(module.lstrip("."))
        roots = self._roots
        if level:
            above = os.path.join(os.path.dirname(importer), *[os.pardir] * (level - 1))
            roots = [above] * (self._on_disk or os.path.isfile(importer))
        elif parts[0] in _KNOWN or parts[0] in sys.stdlib_module_names:
            return None
        for root in roots:
            stem = os.path.normpath(os.path.join(root, *parts))
            for path in (os.path.join(stem, "__init__.py"), *([f"{stem}.py"] if parts else [])):
                self.looked_for[path] = None
                if os.path.isfile(path):
                    return path
        return None if level else self._files.get(f"{module}.py")


def _root(path: str) -> str:
    folder = os.path.dirname(path) or os.curdir
    while os.path.isfile(os.path.join(folder, "__init__.py")):
        above = os.path.normpath(os.path.join(folder, os.pardir))
        if os.path.samefile(above, folder):
            break
        folder = above
    return folder
