"""Workflow commands, which GitHub Actions shows as annotations on a pull request."""

import os
from collections.abc import Iterable

from fpbound.check.diagnostics import Diagnostic

_DATA = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_PROPERTY = _DATA | str.maketrans({":": "%3A", ",": "%2C"})


def render(diagnostics: Iterable[Diagnostic]) -> str:
    return "".join(map(_command, diagnostics))


def _command(diagnostic: Diagnostic) -> str:
    file, line = diagnostic.span.file, diagnostic.span.line
    properties = {
        "file": file and os.path.relpath(file),
        "line": str(line or ""),
        "title": f"fpbound: {diagnostic.rule}",
    }
    listed = ",".join(f"{k}={text.translate(_PROPERTY)}" for k, text in properties.items() if text)
    level = "notice" if diagnostic.level == "note" else diagnostic.level
    return f"::{level} {listed}::{diagnostic.text.translate(_DATA)}\n"
