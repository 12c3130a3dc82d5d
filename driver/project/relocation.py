"""Lets a function keep its cached results when it moves to other lines of its file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from fpbound.ir.errors import Span
from fpbound.ir.ssa import Function
from fpbound.results import Result

_LINE_IN_TEXT = re.compile(r"(?:\blines? |[:@])\d", re.I)


def unplaced(function: Function) -> tuple[Function, tuple[int, ...]]:
    """The function with its lines renumbered 1, 2, 3..., and the lines that they stand for."""
    function = replace(function, no_hazards=None)  # no result depends on it
    spans = [function.span, *(c.span for c in function.claims), *(n.span for n in function.nodes)]
    lines = tuple(sorted({0, *(span.line for span in spans if span)}))
    rank = {line: index for index, line in enumerate(lines)}

    def ranked(span: Span) -> Span:
        return Span(span.file, rank[span.line])

    nodes = tuple(replace(node, span=node.span and ranked(node.span)) for node in function.nodes)
    claims = tuple(replace(claim, span=ranked(claim.span)) for claim in function.claims)
    return replace(function, span=ranked(function.span), nodes=nodes, claims=claims), lines


def moved(
    results: Sequence[Result], before: tuple[int, ...], after: tuple[int, ...]
) -> list[Result] | None:
    """The results on their new lines; None if a line is named in prose, which cannot be moved."""
    if before == after:
        return list(results)
    try:
        return list(_moved(tuple(results), dict(zip(before, after, strict=True))))
    except LookupError:
        return None


def _moved(value: Any, lines: Mapping[int, int]) -> Any:
    if isinstance(value, str) and _LINE_IN_TEXT.search(value):
        raise LookupError(value)
    if isinstance(value, tuple):
        return tuple(_moved(item, lines) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: _moved(getattr(value, field.name), lines) for field in fields(value)}
        if "line" in parts:
            parts["line"] = lines[parts["line"]]
        return replace(value, **parts)
    return value
