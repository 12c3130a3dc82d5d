"""Results as text: the answer first, then why, in the user's own names and lines."""

from collections.abc import Iterable, Sequence

from fpbound.reports import figures, statements
from fpbound.reports.statements import Note
from fpbound.reports.terminal import BOLD, DIM, RED, YELLOW, Terminal, plain
from fpbound.results import Piece, Result, Step

INDENT = "  "
LONGEST_STEP = 48  # characters
LONGEST_SPEC = 200
PIPE = Terminal()


def render(results: Sequence[Result], *, verbose: bool = False, terminal: Terminal = PIPE) -> str:
    return "\n".join(function(result, verbose=verbose, terminal=terminal) for result in results)


def function(result: Result, *, verbose: bool = False, terminal: Terminal = PIPE) -> str:
    """The report on one result."""
    findings, conditions = statements.findings(result), statements.conditions(result)
    # With two bounds, the conditions of the first stand beside it.
    own = statements.reach(result.scaled) if result.scaled and result.instead else []
    labels = max((len(note.label) for note in findings + conditions + own), default=0)
    blocks = [
        _title(result, terminal, verbose),
        _headline(result.scaled, terminal) if result.scaled else [],
        _notes(own, labels, terminal),
        _headline(result, terminal),
        _notes(findings, labels, terminal),
        *(_proof if verbose else _summary)(statements.leading(result), terminal),
        _notes(conditions, labels, terminal),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _title(result: Result, terminal: Terminal, verbose: bool) -> list[str]:
    place, signature = plain(statements.place(result)), plain(statements.signature(result))
    title = f"{place}  {signature}"
    lines = [f"{place}  {terminal.paint(signature, BOLD)}"]
    if not terminal.fits(title):
        lines = [place, *terminal.paragraph(signature, INDENT, BOLD)]
    if not result.spec:
        return lines
    spec = result.spec if verbose else statements.shorten(result.spec, LONGEST_SPEC)
    spec = f"against {plain(spec)}"
    if terminal.fits(f"{title}  {spec}"):
        return [f"{lines[0]}  {spec}"]
    return lines + terminal.paragraph(spec, INDENT)


def _headline(result: Result, terminal: Terminal) -> list[str]:
    if not result.has_bound:
        return terminal.paragraph(statements.verdict(result), INDENT, RED)
    generic, bound = result.generic, result.bound
    lead = f"{result.error} error <= "
    rows = []
    if generic:
        formula = figures.polynomial(generic)
        rows.append((lead, formula, statements.validity(generic)))
        if figures.has_radicals(generic):
            rows.append(("<= ".rjust(len(lead)), figures.polynomial(generic, decimals=True), ""))
    if bound:
        value = figures.decimal_up(bound.value)
        value += f"  ({statements.multiples(bound, result.error)})"
        where = statements.in_format(bound)
        rows.append((where.ljust(len(lead)), value, "") if generic else (lead, value, where))

    if generic and bound and not statements.is_sharp(generic, bound):
        scope = statements.in_format(bound)
        rows = [(lead, rows[-1][1], scope), ("and <= ".rjust(len(lead)), *rows[0][1:])]

    if bound and (formula := statements.formula_in_length(result)):
        scope = statements.in_format(bound)
        rows = [
            (lead, formula, f"for n elements, {scope}"),
            ("<= ".rjust(len(lead)), rows[0][1], "at the greatest n"),
        ]

    lines = []
    for index, (start, value, scope) in enumerate(rows):
        style = "" if index else BOLD
        if terminal.fits(f"{INDENT}{start}{value}    {scope}".rstrip()):
            lines.append(f"{INDENT}{terminal.paint(start + value, style)}    {scope}".rstrip())
            continue
        hang = len(INDENT + start)
        lines += terminal.paragraph(value, INDENT + terminal.paint(start, style), style, hang)
        lines += terminal.paragraph(scope, " " * hang) if scope else []
    if words := statements.in_words(result):
        lines += terminal.paragraph(words, INDENT)
    if result.scale:
        lead = f"{INDENT}that is, |error| is at most this times "
        lines += terminal.paragraph(result.scale, lead, hang=2 * len(INDENT))
    return lines


def _notes(notes: Iterable[Note], width: int, terminal: Terminal) -> list[str]:
    lines, previous = [], None
    for note in notes:
        label = note.label if note.warning or note.label != previous else ""
        lead = INDENT + terminal.paint(label, YELLOW if note.warning else DIM)
        lead += " " * (width + 2 - len(label))
        lines += terminal.paragraph(note.text, lead, hang=len(INDENT) + width + 2)
        previous = note.label
    return lines


def _summary(result: Result, terminal: Terminal) -> list[list[str]]:
    steps, omitted = statements.abridged(result.steps)
    table = _steps(steps, result, terminal, INDENT, verbose=False)
    if omitted:
        table += terminal.paragraph(f"{omitted}; --verbose lists them", INDENT, DIM)
    remarks = [statements.worst(result.worst)] if result.worst else []
    if len(result.pieces) > 1:
        remarks.append(
            f"the inputs fall into {len(result.pieces)} cases; this is the worst (see --verbose)"
        )
    return [table, [line for remark in remarks for line in terminal.paragraph(remark, INDENT)]]


def _steps(
    steps: Sequence[Step], result: Result, terminal: Terminal, indent: str, verbose: bool
) -> list[str]:
    """With `verbose`, each step is whole and has its sign, and the reasons follow."""
    if not steps:
        return []
    rows = [
        (
            statements.line(step, result),
            statements.operation(step)
            if verbose
            else statements.shorten(statements.operation(step), LONGEST_STEP),
            statements.model(step),
            statements.sign(step) if verbose else "",
            figures.share(step.share),
        )
        for step in steps
    ]
    roomy = terminal.width is None or terminal.width >= 100
    share = "share of the u term" if roomy and not verbose else "share"
    header = ("line", "step", "rounding error", "sign", share)
    return terminal.table(header, rows, indent, numbered=True)


def _proof(result: Result, terminal: Terminal) -> list[list[str]]:
    """The cases, the model of each step and its reason, and what the solver established."""
    if not (result.pieces or result.steps):
        return []
    pieces = result.pieces or (Piece("", result.steps, 0.0, worst=result.worst),)
    opening = "Proof. Each step returns its exact result plus an error that is bounded as listed."
    if len(pieces) > 1:
        opening += f" The inputs are covered by {len(pieces)} pieces, and the bound holds on each."
    opening += " A sign and a share are those of the step's error in the worst case."
    blocks = [terminal.paragraph(opening, INDENT)]
    inner = INDENT * 2
    for number, piece in enumerate(pieces, 1):
        heading = []
        if len(pieces) > 1 or piece.region:
            title = f"Piece {number} of {len(pieces)}: {piece.region or 'all inputs'}"
            heading = terminal.paragraph(title, INDENT, BOLD)
        if piece.split:
            heading += terminal.paragraph(piece.split, f"{inner}split: ")
        blocks += [heading, _steps(piece.steps, result, terminal, inner, verbose=True)]
        blocks.append(_bullets(statements.reasons(piece.steps, result), terminal, inner))
        blocks.append(_bullets(statements.conclusions(piece), terminal, inner))
    return blocks


def _bullets(items: Iterable[str], terminal: Terminal, indent: str) -> list[str]:
    return [line for item in items for line in terminal.paragraph(item, f"{indent}- ")]
