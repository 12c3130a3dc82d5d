"""Results as a LaTeX document, and as formulas for a notebook. The output is ASCII."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from fpbound.reports import figures, statements
from fpbound.reports.formulas import expression, rational
from fpbound.reports.statements import Note
from fpbound.reports.terminal import plain
from fpbound.results import Bound, Constant, Generic, Result, Step

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,array,longtable}
\setlength{\parindent}{0pt}
\addtolength{\textwidth}{3cm}
\addtolength{\hoffset}{-1.5cm}
\begin{document}
\raggedright
"""
LONGEST_CELL = 1000  # characters; a cell cannot break across pages
_COLUMN = r">{\raggedright\arraybackslash}p{%.2f\linewidth}"
_SIGNS = {"<=": r"$\le$", ">=": r"$\ge$", "->": r"$\to$", "<": "$<$", ">": "$>$", "!=": r"$\ne$"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"


def render(results: Sequence[Result], *, verbose: bool = False) -> str:
    sections = "\n".join(_section(result, verbose) for result in results)
    return f"{PREAMBLE}\n{sections or 'No functions.'}\n\\end{{document}}\n"


def display(results: Sequence[Result]) -> str:
    """The bounds alone, in the mathematics that MathJax and KaTeX know."""
    rows = []
    for result in results:
        name = re.sub(r"[^\w.+> -]", "?", result.title, flags=re.ASCII).replace("_", r"\_")
        remarks = statements.caveats(result) + ["has hazards"] * bool(result.hazards)
        rows.append(
            rf"\mathtt{{{name.replace('->', _SIGNS['->'].strip('$'))}}} & {_inequality(result)}"
            + (rf" & \text{{{'; '.join(remarks)}}}" if remarks else " &")
        )
    return r"$\displaystyle \begin{array}{lll} " + r" \\[1ex] ".join(rows) + r" \end{array}$"


def constant(value: Constant) -> str:
    """The exact form if it is readable, else a decimal that is rounded up."""
    exact = figures.readable(value)
    if exact is None:
        return _number(figures.constant_value(value, figures.DIGITS))
    fraction = rational(exact)
    if fraction is None:
        import sympy

        return str(sympy.latex(expression(exact)))
    if fraction.denominator == 1:
        return str(fraction)
    return rf"{'-' * (fraction < 0)}\frac{{{abs(fraction.numerator)}}}{{{fraction.denominator}}}"


def polynomial(generic: Generic) -> str:
    parts = []
    for _, value, power in figures.terms(generic):
        factor, unit = constant(value), "u" if power == 1 else "u^2"
        if " + " in factor or " - " in factor:
            factor = rf"\left({factor}\right)"
        parts.append({"1": unit, "-1": f"-{unit}"}.get(factor, rf"{factor}\,{unit}"))
    return figures.sum_of(parts if generic.beta else [*parts, "O(u^2)"])


def code(text: str) -> str:
    """The user's text in typewriter type, where every ASCII character has its own glyph."""
    text = plain(text)
    if len(text) > LONGEST_CELL:
        text = f"{text[:LONGEST_CELL]} ..."
    return rf"\texttt{{{''.join(map(_character, text))}}}"


def prose(text: str) -> str:
    """A sentence. A word with a character that TeX might act on is set as code."""
    return " ".join(
        _SIGNS.get(word) or (word if re.fullmatch(r"[A-Za-z0-9.,:;()/=+'-]+", word) else code(word))
        for word in plain(text)[:LONGEST_CELL].split()
    )


def _character(c: str) -> str:
    if c in _GREEK:
        return f"$\\{unicodedata.name(c).split()[-1].lower().replace('lamda', 'lambda')}$"
    if not c.isascii():
        return f"<U+{ord(c):04X}>"
    if c in "+*/,":
        return c + r"\allowbreak{}"
    return c if c.isalnum() or c in " ().:;=<>|-" else rf"\char{ord(c)}{{}}"


def _number(decimal: str) -> str:
    digits, _, power = decimal.partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits


def _figure(bound: Bound) -> str:
    where = re.sub(r"[^A-Za-z0-9=]", "", bound.format)
    return rf"{_number(figures.decimal_up(bound.value))} \quad \text{{in {where}}}"


def _inequality(result: Result) -> str:
    lead = rf"\text{{{result.error} error}} \le"
    if result.has_bound and result.generic:
        least = figures.least_precision(result.generic.umax)
        return rf"{lead} {polynomial(result.generic)} \quad (u = 2^{{-p}},\ p \ge {least})"
    if result.has_bound and result.bound:
        return f"{lead} {_figure(result.bound)}"
    return rf"\text{{{statements.verdict(result)}}}"


def _section(result: Result, verbose: bool) -> str:
    against = f", against {code(result.spec)}" if result.spec else ""
    blocks = [
        rf"\subsection*{{{code(statements.signature(result))}}}",
        f"At {code(statements.place(result))}{against}:",
        rf"\[ {_inequality(result)} \]",
    ]
    notes = statements.findings(result)
    if (first := statements.leading(result)).scale:
        blocks[2:2] = [rf"\[ {_inequality(first)} \]"] if result.scaled else []
        notes[:0] = [Note("scale", first.scale), *statements.reach(first)]
    if result.has_bound and (bound := result.bound):
        value = f"{figures.decimal_up(bound.value)} ({statements.multiples(bound, result.error)})"
        notes.insert(0, Note(statements.in_format(bound), value))
    blocks.append(_notes(notes))
    if verbose and result.pieces:
        for number, piece in enumerate(result.pieces, 1):
            region = prose(piece.region or "all inputs")
            blocks.append(rf"\subsubsection*{{Piece {number}: {region}}}")
            blocks += [prose(piece.split), _steps(piece.steps, result)]
            blocks.append(_list(statements.reasons(piece.steps, result)))
            blocks.append(_list(statements.conclusions(piece)))
    else:
        steps, omitted = (result.steps, "") if verbose else statements.abridged(result.steps)
        blocks += [_steps(steps, result), prose(omitted)]
        blocks.append(prose(statements.worst(result.worst)) if result.worst else "")
    blocks.append(_notes(statements.conditions(result)))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _table(columns: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    lines = [" & ".join(row) + r" \\" for row in rows]
    if not lines:
        return ""
    if header:
        lines = [r"\hline", " & ".join(header) + r" \\ \hline \endhead", *lines, r"\hline"]
    return "\n".join([rf"\begin{{longtable}}[l]{{{columns}}}", *lines, r"\end{longtable}"])


def _steps(steps: Sequence[Step], result: Result) -> str:
    rows = [
        (
            prose(statements.line(step, result)),
            code(statements.operation(step)),
            prose(statements.model(step)),
            figures.share(step.share),
        )
        for step in steps
    ]
    columns = f"r{_COLUMN % 0.38}{_COLUMN % 0.32}l"
    return _table(columns, rows, ("line", "step", "rounding error", "share"))


def _notes(notes: Iterable[Note]) -> str:
    rows = [(rf"\emph{{{prose(note.label)}}}", prose(note.text)) for note in notes]
    return _table(_COLUMN % 0.15 + _COLUMN % 0.78, rows)


def _list(items: Sequence[str]) -> str:
    lines = [rf"\item{{}} {prose(item)}" for item in items]
    return "\n".join([r"\begin{itemize}", *lines, r"\end{itemize}"]) if lines else ""
