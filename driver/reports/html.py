"""Results as one self-contained HTML page, with no script and no outside resource."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from html import escape
from importlib.resources import files

from fpbound import __version__
from fpbound.ir.ssa import needed
from fpbound.reports import figures, plots, statements
from fpbound.reports.entry import Entry
from fpbound.reports.samples import Axis
from fpbound.reports.statements import Note
from fpbound.reports.terminal import plain
from fpbound.results import Generic, Result, Step

PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>fpbound: {files}</title>
<style>
{style}</style>
</head>
<body>
<h1>Proven rounding-error bounds</h1>
<p class="faint">{files} &middot; fpbound {version}</p>
{body}
</body>
</html>
"""
BRIDGED_LINES = 8  # a gap this short between lines of a function is shown too
STEPS_PER_LINE = 6
_ROUNDING_ONLY = 1000  # u. A larger bound gets a full bar, and does not shrink the others


def render(entries: Sequence[Entry], *, verbose: bool = False, axis: str | None = None) -> str:
    """The page, in ASCII, so that it survives any output encoding."""
    results = [entry.result for entry in entries]
    if axis is not None:
        Axis.parse(axis).require_in([result.parameters for result in results if result.parameters])
    sections = [_section(entry, i, verbose, axis) for i, entry in enumerate(entries)]
    page = PAGE.format(
        files=_text(", ".join(dict.fromkeys(result.file for result in results))),
        style=files("fpbound.reports").joinpath("page.css").read_text(encoding="utf-8"),
        version=__version__,
        body="\n".join([_comparison(results), *sections] if len(results) > 1 else sections),
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _text(text: str) -> str:
    return escape(plain(text))


def _prose(text: str) -> str:
    """Our own wording, with typeset signs."""
    text = _text(text)
    for sign, glyph in (("&lt;=", "≤"), ("&gt;=", "≥"), ("-&gt;", "→")):
        text = text.replace(f" {sign} ", f" {glyph} ")
    return re.sub(r"(?<![A-Za-z_])u\^2\b", "u²", text)


def _formula(generic: Generic, *, decimals: bool = False) -> str:
    text = _prose(figures.polynomial(generic, decimals=decimals))
    text = re.sub(r"(\d+)/(\d+)\*(sqrt\(\d+\))", r"\1*\3/\2", text)
    text = re.sub(r"\*?sqrt\((\d+)\)", r"√\1", text).replace("sqrt", "√").replace("*", "·")
    text = re.sub(r"(?<!e)-", "−", text).replace("u", "<i>u</i>")
    return f'<span class="math">{text}</span>'


def _bar(part: float, style: str = "") -> str:
    width = 100 * min(max(part, 0), 1)
    return (
        f'<span class="track {style}"><span class="bar" style="width:{width:.0f}%"></span></span>'
    )


def _table(header: Sequence[str], rows: Iterable[str], style: str) -> str:
    head = "".join(f"<th>{name}</th>" for name in header)
    body = "\n".join(rows)
    return (
        f'<div class="scroll"><table class="{style}"><thead><tr>{head}</tr></thead>\n'
        f"<tbody>\n{body}\n</tbody></table></div>"
    )


def _comparison(results: Sequence[Result]) -> str:
    relative = [r.bound.in_u for r in results if r.has_bound and r.bound and r.error == "relative"]
    longest = max((x for x in relative if x <= _ROUNDING_ONLY), default=Fraction(0))
    several_files = len({result.file for result in results}) > 1
    rows = []
    for index, result in enumerate(results):
        name = f'<a href="#result-{index}"><code>{_text(result.title)}</code></a>'
        if several_files:
            name += f' <span class="faint">{_text(result.file)}</span>'
        formula, figure = f'<span class="bad">{statements.verdict(result)}</span>', ""
        result = statements.leading(result)
        if result.has_bound:
            formula = f"{result.error} ≤ {_answer(result)}"
        if result.has_bound and (bound := result.bound):
            if longest and result.error == "relative":
                figure = _bar(float(min(bound.in_u, longest) / longest), plots.colour(index))
            figure += _prose(statements.multiples(bound, result.error))
            figure += f' <span class="faint">{_text(statements.in_format(bound))}</span>'
        remarks = sorted(set(map(statements.hazard_kind, result.hazards))) + statements.caveats(
            result
        )
        if result.attained is not None:
            remarks.insert(0, f"{figures.decimal_down(100 * result.attained)}% attained")
        rows.append(
            f'<tr><td>{name}</td><td>{formula}</td><td class="figure">{figure}</td>'
            f'<td class="remarks">{_text(", ".join(remarks))}</td></tr>'
        )
    table = _table(("function", "error", "in its format", "remarks"), rows, "comparison")
    chart = plots.overlay(results)
    return f'<section id="comparison">\n<h2>Comparison</h2>\n{table}\n{chart}</section>'


def _answer(result: Result) -> str:
    if result.generic and (not result.bound or statements.is_sharp(result.generic, result.bound)):
        return _formula(result.generic)
    assert result.bound
    text = statements.formula_in_length(result) or figures.decimal_up(result.bound.value)
    return f'<span class="math">{_prose(text).replace("*", "·")}</span>'


def _section(entry: Entry, index: int, verbose: bool, axis: str | None) -> str:
    result = entry.result
    against = f", against <code>{_text(result.spec)}</code>" if result.spec else ""
    parts = [
        f'<section id="result-{index}">',
        f"<h2><code>{_text(statements.signature(result))}</code></h2>",
        f'<p class="faint">{_text(statements.place(result))}{against}</p>',
        f'<div class="answer">{_headline(result.scaled)}</div>' if result.scaled else "",
        _notes(statements.reach(result.scaled)) if result.scaled and result.instead else "",
        f'<div class="answer">{_headline(result)}</div>',
        _notes(statements.findings(result)),
        _listing(shown := replace(entry, result=statements.leading(result))),
        f"<p>{_prose(statements.worst(result.worst))}</p>" if result.worst else "",
        plots.figure(shown, axis),
        _notes(statements.conditions(result)),
        _proof(shown.result, verbose),
        "</section>",
    ]
    return "\n".join(filter(None, parts))


def _headline(result: Result) -> str:
    if not result.has_bound:
        return f'<p class="headline bad">{statements.verdict(result)}</p>'
    details = []
    if generic := result.generic:
        scope = _prose(statements.validity(generic))
        if figures.has_radicals(generic) or _formula(generic) != _answer(result):
            scope = f"at most {_formula(generic, decimals=True)}, {scope}"
        details.append(scope)
    if bound := result.bound:
        value = f"{figures.decimal_up(bound.value)} ({statements.multiples(bound, result.error)})"
        details.append(_prose(f"{value} {statements.in_format(bound)}"))
    details += filter(None, [statements.in_words(result)])
    if result.scale:
        details.append(f"that is, |error| is at most this times <code>{_text(result.scale)}</code>")
    headline = f'<p class="headline">{result.error} error ≤ {_answer(result)}</p>'
    return headline + "".join(f'<p class="faint">{detail}</p>' for detail in details)


def _notes(notes: Sequence[Note]) -> str:
    rows, previous = [], None
    for note in notes:
        style = ' class="warning"' if note.warning else ""
        label = note.label if note.warning or note.label != previous else ""
        rows.append(f"<dt{style}>{label}</dt><dd{style}>{_prose(note.text)}</dd>")
        previous = note.label
    return "\n".join(["<dl>", *rows, "</dl>"]) if rows else ""


def _listing(entry: Entry) -> str:
    """The source, with each line's models and share. Steps from elsewhere follow it."""
    result = entry.result
    source = entry.source.split("\n") if entry.source else []
    by_line: dict[int, list[Step]] = defaultdict(list)
    elsewhere: list[Step] = []
    for step in result.steps:
        here = step.file in ("", result.file) and 0 < step.line <= len(source)
        (by_line[step.line] if here else elsewhere).append(step)
    total = sum(step.share or 0 for step in result.steps)

    rows, previous = [], None
    for number in _shown_lines(entry, source):
        if previous is not None and number != previous + 1:
            rows.append('<tr><td class="number">⋮</td></tr>')
        code = "\t".join(_verbatim(part) for part in source[number - 1].split("\t"))
        rows.append(_row(str(number), code, by_line.get(number, ()), total))
        previous = number
    shown, omitted = statements.abridged(elsewhere)
    for step in shown:
        place = _text(statements.line(step, result))
        rows.append(_row(place, _text(statements.operation(step)), [step], total))
    if omitted:
        rows.append(f'<tr><td></td><td class="faint">{omitted}</td></tr>')
    header = ("line", "source", "rounding error", "share of the u term")
    return _table(header if result.steps else header[:2], rows, "source") if rows else ""


def _verbatim(text: str) -> str:
    return escape("".join(c if c.isprintable() else " " for c in text))


def _shown_lines(entry: Entry, source: Sequence[str]) -> list[int]:
    """The lines that the function's values come from, and those that join them up."""
    result, function = entry.result, entry.function
    lines = {result.line} | {s.line for s in result.steps if s.file in ("", result.file)}
    if function:
        values = needed(function.nodes, (output.value for output in function.outputs))
        spans = (function.nodes[value].span for value in values)
        lines |= {span.line for span in spans if span and span.file == result.file}
    ordered = sorted(line for line in lines if 0 < line <= len(source))
    shown = set(ordered)
    for line, following in zip(ordered, [*ordered[1:], len(source) + 1], strict=False):
        if following - line <= BRIDGED_LINES and following <= len(source):
            shown.update(range(line, following))
            continue
        # The statements that close a body end at a brace, a blank line or the left margin.
        for after in range(line + 1, min(following, line + BRIDGED_LINES)):
            text = source[after - 1]
            if text.strip() and text[0] in " \t}":
                shown.add(after)
            if not text.strip() or text[0] not in " \t":
                break
    return sorted(shown)


def _row(place: str, code: str, steps: Sequence[Step], total: float) -> str:
    models = [_model(step, named=len(steps) > 1) for step in steps[:STEPS_PER_LINE]]
    if len(steps) > STEPS_PER_LINE:
        models.append(f'<div class="faint">and {len(steps) - STEPS_PER_LINE} more</div>')
    share = ""
    if shares := [step.share for step in steps if step.share is not None]:
        share = _bar(sum(shares) / total if total else 0, "c0") + figures.share(sum(shares))
    return (
        f'<tr class="{"rounds" if steps else ""}"><td class="number">{place}</td>'
        f'<td class="code">{code}</td><td>{"".join(models)}</td><td class="share">{share}</td></tr>'
    )


def _model(step: Step, named: bool) -> str:
    name = f"<code>{_text(statements.shorten(step.name or step.text, 28))}</code> " if named else ""
    model = f'<span class="{step.model}">{_prose(statements.model(step))}</span>'
    return f'<div title="{_text(step.because)}">{name}{model}</div>'


def _proof(result: Result, verbose: bool) -> str:
    parts = []
    for number, piece in enumerate(result.pieces, 1):
        steps, omitted = (piece.steps, "") if verbose else statements.abridged(piece.steps)
        rows = [
            f'<tr><td class="number">{_text(statements.line(step, result))}</td>'
            f"<td><code>{_text(statements.operation(step))}</code></td>"
            f"<td>{_model(step, named=False)}</td><td>{_prose(step.because)}</td>"
            f"<td>{statements.sign(step)}</td><td>{figures.share(step.share)}</td></tr>"
            for step in steps
        ]
        facts = filter(None, [omitted, piece.split, *statements.conclusions(piece)])
        parts += [
            f"<h3>Piece {number}: {_prose(piece.region or 'all inputs')}</h3>",
            _table(("line", "step", "rounding error", "because", "sign", "share"), rows, "steps"),
            f"<ul>{''.join(f'<li>{_prose(fact)}</li>' for fact in facts)}</ul>",
        ]
    if not parts:
        return ""
    summary = "The proof" + f", in {len(result.pieces)} pieces" * (len(result.pieces) > 1)
    return "\n".join(
        [f"<details{' open' * verbose}><summary>{summary}</summary>", *parts, "</details>"]
    )
