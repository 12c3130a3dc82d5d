"""Proven rounding-error bounds for floating-point code.

The public names load on first use, so that the command line starts quickly.
"""

import sys

TYPE_CHECKING = False  # importing `typing` would slow every cached check
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec

    from fpbound.api import analyze as analyze
    from fpbound.ir.errors import FpboundError as FpboundError
    from fpbound.ir.errors import InputError as InputError
    from fpbound.ir.errors import PluginError as PluginError
    from fpbound.reports.report import Report as Report
    from fpbound.results import Result as Result

__version__ = "0.1.0"
__all__ = ["FpboundError", "InputError", "PluginError", "Report", "Result", "analyze"]

_HOMES = {
    "analyze": "fpbound.api",
    "FpboundError": "fpbound.ir.errors",
    "InputError": "fpbound.ir.errors",
    "PluginError": "fpbound.ir.errors",
    "Report": "fpbound.reports.report",
    "Result": "fpbound.results",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})


class _OldPaths:
    """Finds a module of an earlier release. It is asked first only below a package that moved."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def find_spec(self, name: str, *_: object) -> "ModuleSpec | None":
        if not name.startswith(self._prefix) or name.startswith("fpbound.released"):
            return None
        from fpbound.released import old_path

        return old_path(name)


sys.meta_path.append(_OldPaths("fpbound."))
sys.meta_path.insert(0, _OldPaths("fpbound.passes.hazards."))
