"""Tells, without parsing it, whether a file may hold annotations."""

import os
import re

from fpbound.ir.errors import InputError, Span

PREFIX = r"fpbound\s*:"
LETTERS = frozenset("fpbound")
CLAIM = re.compile(rb"(?://|/\*|[#;!%*]|--)[\s/*!]*fpbound\s*:\s*ensure\b", re.I)
# Manuals and reports quote claims, and make none.
PROSE = (".md", ".rst", ".txt", ".adoc", ".tex", ".html", ".sarif", ".log", ".diff", ".patch")
LARGEST_FOREIGN = 1 << 20  # bytes


def may_be_code(path: str) -> bool:
    """Whether a file that has no frontend is worth searching for claims."""
    try:
        return not path.lower().endswith(PROSE) and os.path.getsize(path) <= LARGEST_FOREIGN
    except OSError:
        return False


def claim_lines(path: str) -> list[int]:
    """Where a file in any language has a comment that makes a claim."""
    try:
        with open(path, "rb") as file:
            lines = file.read().replace(b"\0", b"").splitlines()
    except OSError:
        return []
    return [number for number, line in enumerate(lines, 1) if CLAIM.search(line)]


def may_be_annotated(path: str) -> bool:
    """False only if a frontend would find no annotation in the file, not even a mistyped one."""
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError:
        return True  # the frontend says what is wrong
    # Without its zero bytes, ASCII in UTF-16 or UTF-32 is ASCII.
    plain = content.replace(b"\0", b"").decode("latin-1").lower()
    if re.search(PREFIX, plain):
        return True
    text = plain if plain.isascii() else _decoded(content, path) or plain
    words = set(re.findall(r"(?:fp[ _.-])?\w+", text))
    return any(_starts_annotation(word, text) for word in words if _is_near_prefix(word))


def _decoded(content: bytes, path: str) -> str | None:
    from fpbound.frontend.annotations import ascii_signs
    from fpbound.frontend.source import decode_source

    try:
        return ascii_signs(decode_source(content, path)).lower()
    except InputError:
        return None


def _is_near_prefix(word: str) -> bool:
    """More generous than the frontends, which have the last word."""
    return 5 <= len(word) <= 16 and len(LETTERS.intersection(word)) >= 5


def _starts_annotation(word: str, text: str) -> bool:
    from fpbound.frontend.annotations import find_annotations
    from fpbound.frontend.draft import Comment

    lines = re.findall(rf"{re.escape(word)}[^\r\n]*", text)
    try:
        return bool(find_annotations(Comment(line, Span("")) for line in lines))
    except InputError:
        return True
