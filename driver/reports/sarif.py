"""SARIF 2.1.0, which code-scanning services and editors read."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fpbound import __version__
from fpbound.check.diagnostics import RULES, Diagnostic, bad_input, point, premises
from fpbound.ir.errors import FpboundError, Span
from fpbound.messages import INTERNAL_ERROR
from fpbound.reports.figures import decimal_up, polynomial
from fpbound.results import Result

SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)


def render(results: Sequence[Result], errors: Iterable[FpboundError] = ()) -> str:
    return render_diagnostics(diagnostics(results, errors))


def diagnostics(results: Sequence[Result], errors: Iterable[FpboundError]) -> list[Diagnostic]:
    """Of `analyze`: a bound is a note, a hazard a warning, and no bound an error."""
    return [*map(bad_input, errors), *(each for result in results for each in _diagnostics(result))]


def render_diagnostics(diagnostics: Iterable[Diagnostic]) -> str:
    listed = list(diagnostics)
    rules = sorted({diagnostic.rule for diagnostic in listed})
    driver = {"name": "fpbound", "version": __version__, "rules": list(map(_rule, rules))}
    run = {
        "tool": {"driver": driver},
        "invocations": [{"executionSuccessful": not any(map(_is_failure, listed))}],
        "results": [_result(diagnostic, rules.index(diagnostic.rule)) for diagnostic in listed],
    }
    return json.dumps({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _is_failure(diagnostic: Diagnostic) -> bool:
    """Of the run itself. A claim that fails is a finding."""
    return diagnostic.rule == "bad-input" or f"{INTERNAL_ERROR}:" in diagnostic.message


def _diagnostics(result: Result) -> Iterator[Diagnostic]:
    span, name = Span(result.file, result.line), result.title
    figures = [polynomial(result.generic)] if result.generic else []
    figures += [result.by_length] * ("n" in result.by_length)
    if bound := result.bound:
        figures.append(f"{decimal_up(bound.value)} in {bound.format}")
    if figures:
        message = f"{result.error} error <= {'; '.join(figures)}, against {result.spec}"
        message += f"; the scale is {result.scale}" if result.scale else ""
        message += f"; holds for {result.domain}" if result.domain else ""
        yield Diagnostic("bound", span, name, message)
    if figures and result.status == "timeout":
        yield Diagnostic("timed-out", span, name, result.reason)
    elif not figures:
        yield Diagnostic("no-bound", span, name, result.reason, result.counterexample)
    if result.scaled:
        yield next(_diagnostics(result.scaled))
    yield from premises(span, name, [result])
    for hazard in (result.instead or result.scaled or result).hazards:
        where = f"at {point(hazard.inputs)}" if hazard.inputs else "cannot be ruled out"
        place = Span(hazard.file or result.file, hazard.line or result.line)
        yield Diagnostic(hazard.kind, place, name, f"{hazard.text} {where}".strip(), hazard.inputs)


def _rule(name: str) -> dict[str, Any]:
    level, summary = RULES[name]
    return {
        "id": name,
        "shortDescription": {"text": summary},
        "defaultConfiguration": {"level": level},
    }


def _result(diagnostic: Diagnostic, rule_index: int) -> dict[str, Any]:
    physical: dict[str, Any] = {"artifactLocation": {"uri": _uri(diagnostic.span.file)}}
    if diagnostic.span.line > 0:
        physical["region"] = {"startLine": diagnostic.span.line}
    location: dict[str, Any] = {"physicalLocation": physical}
    if diagnostic.function:
        location["logicalLocations"] = [{"name": diagnostic.function, "kind": "function"}]
    result = {
        "ruleId": diagnostic.rule,
        "ruleIndex": rule_index,
        "level": diagnostic.level,
        "message": {"text": _literal(diagnostic.text)},
        "locations": [location] if diagnostic.span.file else [],
    }
    if diagnostic.inputs:
        result["properties"] = {"inputs": dict(diagnostic.inputs)}
    return result


def _literal(text: str) -> str:
    """In a SARIF message, braces mark a placeholder, and `[text](target)` is a link."""
    if "](" in text:
        text = text.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]")
    return text.replace("{", "{{").replace("}", "}}")


def _uri(file: str) -> str:
    """Relative to the working folder where it can be, since that is how services find a file."""
    path = Path(os.path.abspath(file))
    if path.is_relative_to(Path.cwd()):
        return quote(os.fsencode(path.relative_to(Path.cwd()).as_posix()))
    return path.as_uri()
