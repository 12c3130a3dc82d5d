"""The findings of a check as text, JSON, SARIF or GitHub's annotations."""

import json

from fpbound.check.replay import Output
from fpbound.check.runner import Findings
from fpbound.messages import printable


def render(findings: Findings, format: str, verbose: bool) -> Output:
    """Bad input is told on stderr, whatever the format."""
    bad = [d for d in findings.diagnostics if d.rule == "bad-input"]
    errors = [f"fpbound: error: {d.span}: {d.message}" for d in bad]
    shown = [d for d in findings.diagnostics if verbose or d.level != "note"]
    if format == "json":
        report = _json(findings)
    elif format == "sarif":
        from fpbound.reports.sarif import render_diagnostics

        report = render_diagnostics(shown)
    elif format == "github":
        from fpbound.reports import github

        report = github.render(shown)
    else:
        report = _lines([f"{d.span}: {d.text}" for d in shown if d not in bad])
    return findings.status, report, _lines(errors + findings.updates)


def _lines(lines: list[str]) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)


def _json(findings: Findings) -> str:
    items = [
        {
            "file": diagnostic.span.file,
            "line": diagnostic.span.line,
            "function": diagnostic.function,
            "rule": diagnostic.rule,
            "level": diagnostic.level,
            "message": diagnostic.message,
            "inputs": dict(diagnostic.inputs),
        }
        for diagnostic in findings.diagnostics
    ]
    document = {"schema": 1, "passed": not findings.status, "diagnostics": items}
    return json.dumps(document, indent=2) + "\n"
