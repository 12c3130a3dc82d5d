"""Finds the annotations in comments. A mistyped one is an error, never a plain comment."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from fpbound.frontend.draft import Comment
from fpbound.ir.errors import InputError, Span
from fpbound.plugins.frontends import Overrides

KEYWORDS = ("require", "spec", "ensure", "const", "assume", "scale", "libm")

_SIGNS = str.maketrans(
    {"≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!=", "∈": " in "}
    | {"∧": " and ", "∨": " or ", "¬": " not ", "÷": "/", "∕": "/", "⁄": "/", "∣": "|"}
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("\u200b\u2060\u00ad", "")
)
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")
_MARGIN = re.compile(r"^[\s/!#<@:*]*")
_PREFIX = re.compile(r"(?:^|#|//)\s*fpbound\s*:\s*", re.I)
_HEAD = re.compile(r"((?:fp[ _.-])?\w+)\s*([:;,.=-]*)\s*([a-z]*)(.*)", re.I)
_BURIED = re.compile(rf"(?<![`'\"\w])fpbound\s*:\s*(?:{'|'.join(KEYWORDS)})\b", re.I)
_UNFINISHED = re.compile(r"(?:[-+*/^,(\[<>=&\\]|\band|\bor)$", re.I)
_CONTINUATION = re.compile(r"(?:[-+]|&&|\|\||and\b|or\b).*\w", re.I)
_PROSE = re.compile(r"\b(?!(?:and|or|not|in)\b)[a-z]+ +(?!(?:and|or|not|in)\b)[a-z]", re.I)
_UNPREFIXED = re.compile(r"(?:require|ensure|const)\b.*[<>=]|spec\b.*[-+*/(]|assume exact$", re.I)


@dataclass(frozen=True, slots=True)
class Annotation:
    keyword: str
    body: str  # in ASCII signs
    span: Span
    trailing: bool = False


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A hint to append to a message about a mistyped word; empty when no choice is close."""
    from difflib import get_close_matches

    spellings = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), spellings, n=1)
    return f"; did you mean '{spellings[close[0]]}'?" if close else ""


def ascii_signs(text: str) -> str:
    """Text with typeset signs (≤, −, ·, ², no-break spaces) as they are typed in code."""
    if text.isascii():
        return text
    text = _SUPERSCRIPT.sub(lambda match: "^" + match[0], text)
    text = _VULGAR_FRACTION.sub(lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def find_annotations(comments: Iterable[Comment]) -> list[Annotation]:
    """The annotations of these comments, each once, in the order given."""
    found: list[Annotation] = []
    follows: tuple[str, int] | None = None  # the line that may continue the last annotation
    for line, span, trailing in _lines(dict.fromkeys(comments)):
        adjacent, follows = follows == (span.file, span.line) and not trailing, None
        if prefix := _PREFIX.search(line):
            found.append(_annotation(line[prefix.end() :], span, trailing))
        elif adjacent and _continues(found[-1].body, line):
            body = found[-1].body.removesuffix("\\").rstrip() + " " + _without_remark(line)
            found[-1] = replace(found[-1], body=body)
        else:
            is_bare = _UNPREFIXED.match(line) and not _PROSE.search(line.split(None, 1)[-1])
            if adjacent and (is_bare or line.lower() == "ensure no hazards"):
                raise InputError(f"each annotation needs its prefix: 'fpbound: {line}'", span)
            _reject_mistyped_prefix(line, span)
            continue
        follows = (span.file, span.line + 1)
    return found


def override_annotations(overrides: Overrides, path: str) -> list[Annotation]:
    """Annotations from options or settings. Their spans have no line."""
    bodies = {
        "const": overrides.const,
        "require": overrides.require,
        "spec": [part for part in (overrides.spec or "").split(";") if part.strip()],
        "ensure": overrides.ensure,
        "scale": [] if overrides.scale is None else overrides.scale.split(";"),
        "libm": overrides.libm,
    }
    if overrides.spec is not None and not bodies["spec"]:
        raise InputError("the spec is empty", Span(path))
    return [
        Annotation(keyword, ascii_signs(body).strip(), Span(path))
        for keyword, texts in bodies.items()
        for body in texts
    ]


def has_claims(comments: Iterable[Comment]) -> bool:
    return any(annotation.keyword == "ensure" for annotation in find_annotations(comments))


def reject_stray(comments: Iterable[Comment]) -> None:
    """Comments that belong to no function may only describe constants and the library."""
    for annotation in find_annotations(comments):
        if annotation.keyword not in ("const", "libm"):
            raise InputError(
                f"this '{annotation.keyword}' belongs to no function: "
                "put it directly above one, or inside it",
                annotation.span,
            )


def _lines(comments: Iterable[Comment]) -> Iterator[tuple[str, Span, bool]]:
    for comment in comments:
        for offset, line in enumerate(comment.text.split("\n")):
            span = replace(comment.span, line=comment.span.line + offset)
            yield _MARGIN.sub("", ascii_signs(line)).rstrip(), span, comment.trailing


def _without_remark(text: str) -> str:
    return re.split(r"#|//", text, maxsplit=1)[0].strip().removesuffix(";").rstrip()


def _annotation(text: str, span: Span, trailing: bool) -> Annotation:
    word = re.split(r"\W", text, maxsplit=1)[0]
    if word.lower() not in KEYWORDS:
        hint = suggestion(word, KEYWORDS) or f"; use one of {', '.join(KEYWORDS)}"
        raise InputError(f"unknown annotation '{word or text}'{hint}", span)
    body = _without_remark(text[len(word) :].lstrip().removeprefix(":"))
    return Annotation(word.lower(), body, span, trailing)


def _continues(body: str, line: str) -> bool:
    if not body or _UNFINISHED.search(body) or body.count("(") > body.count(")"):
        return bool(line)
    return bool(_CONTINUATION.match(line)) and not _PROSE.search(line)


def _reject_mistyped_prefix(line: str, span: Span) -> None:
    if _BURIED.search(line):
        raise InputError("an annotation must start its comment line with 'fpbound:'", span)
    head = _HEAD.match(line)
    if not head:
        return
    word, mark, keyword, rest = head[1].lower(), head[2], head[3].lower(), head[4]
    if not 5 <= len(word) <= 14 or not _resembles_prefix(word):
        return
    formula = re.search(r"[<>=^(*+/]|exact", rest)
    if keyword in KEYWORDS or (formula and mark == ":" and suggestion(keyword, KEYWORDS)):
        raise InputError(f"mistyped annotation '{line}'; did you mean 'fpbound: {keyword}'?", span)


def _resembles_prefix(word: str) -> bool:
    if word in ("bound", "bounds", "found") or len(set(word) & set("fpbound")) < 5:
        return False
    from difflib import SequenceMatcher

    return SequenceMatcher(None, word, "fpbound").ratio() >= 0.7
