"""Decides which function each comment belongs to."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from fpbound.frontend.c.outline import Declaration, Outline
from fpbound.frontend.c.tokens import Source, Token
from fpbound.frontend.draft import Comment
from fpbound.ir.errors import Span

_CLAIM = re.compile(r"(?<![`'\"\w])fpbound\s*:\s*ensure\b", re.I)


def as_comment(token: Token) -> Comment:
    text = token.text[2:-2] if token.text[1] == "*" else token.text[2:]
    return Comment(text, token.span, trailing=not token.first)


def claim_spans(comments: Iterable[Comment]) -> Iterator[Span]:
    """The lines with an `ensure`. Unlike the reading of annotations, it lets mistakes pass."""
    for comment in comments:
        for offset, line in enumerate(comment.text.split("\n")):
            if _CLAIM.search(line):
                yield replace(comment.span, line=comment.span.line + offset)


class Comments:
    """A function owns the comments inside it, beside its last line, and above it or its prototype
    as far up as the previous declaration.
    """

    def __init__(self, outline: Outline, tokens: Iterable[Token]) -> None:
        self.owned: dict[Declaration, list[Comment]] = defaultdict(list)
        self.stray: list[Comment] = []
        self.file_scope: list[Comment] = []  # outside every function's body
        self._outline = outline
        self._ends: dict[Source, list[tuple[int, Declaration]]] = defaultdict(list)
        self._prototypes = {
            declaration: functions[-1]
            for name, functions in outline.functions.items()
            for declaration in outline.declared.get(name, ())
        }
        for declaration in outline.declarations:
            last = outline.tokens[declaration.stop - 1]
            self._ends[last.source].append((last.end, declaration))
        for ends in self._ends.values():
            ends.sort(key=lambda item: item[0])
        for token in tokens:
            if not token.source.builtin:
                self._place(token)

    def _place(self, token: Token) -> None:
        comment = as_comment(token)
        ends = self._ends[token.source]
        following = bisect_right(ends, token.start, key=lambda item: item[0])
        declaration = ends[following][1] if following < len(ends) else None
        is_inside = declaration is not None and self._starts_before(declaration, token)
        if following and not is_inside:
            end, previous = ends[following - 1]
            if token.source.span(end - 1).line == comment.span.line:
                declaration = previous
        if not (is_inside and declaration and declaration.body is not None):
            self.file_scope.append(comment)
        owner = self._prototypes.get(declaration, declaration) if declaration else None
        if owner and owner.name is not None:
            self.owned[owner].append(comment)
        else:
            self.stray.append(comment)

    def _starts_before(self, declaration: Declaration, comment: Token) -> bool:
        first = self._outline.tokens[declaration.start]
        return first.source is comment.source and first.start < comment.start
