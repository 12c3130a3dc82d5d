"""Parses declarations with pycparser, and leads from its trees back to the user's text.

pycparser is given one token to a line, so the line of a node is the index of its token.
"""

import re
from collections.abc import Sequence

from pycparser import c_ast
from pycparser.c_lexer import CLexer
from pycparser.c_lexer import Token as ParserToken
from pycparser.c_parser import CParser, ParseError

from fpbound.frontend.c.attributed import Attributed
from fpbound.frontend.c.limits import MAX_DECLARATION, MAX_NESTING, MAX_TYPE_DEPTH
from fpbound.frontend.c.outline import TAGS, TYPE_WORDS, Declaration, Outline
from fpbound.frontend.c.tokens import Token, is_character, is_number, is_string, spell
from fpbound.frontend.c.types import NAMED_TYPES
from fpbound.ir.errors import Span, Unsupported

_LONGEST_TEXT = 120  # tokens
_GAP = re.compile(r"(?:\s|/\*.*?\*/|//[^\n]*)+", re.DOTALL)
_VISIBILITY = re.compile(r"(\w+_)?hidden", re.I)


class Malformed(Unsupported):
    """A declaration that is not C as far as we can tell."""


class _Lexer(CLexer):  # type: ignore[misc]
    """Knows `typeof`, and how far it has read: some of pycparser's errors have no place."""

    reached = 0

    def token(self) -> ParserToken | None:
        token = super().token()
        if token:
            self.reached = token.lineno
            if token.value == "typeof":
                token.type = "TYPEOF"
        return token


class Syntax:
    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.tokens = outline.tokens
        self.attributed = Attributed(outline)
        self.parsed: dict[Declaration, None] = {}  # all that was asked for since it was cleared
        self._trees: dict[tuple[Declaration, bool], list[c_ast.Node] | Unsupported] = {}
        self._extents: dict[c_ast.Node, tuple[int, int]] = {}
        self._texts: dict[c_ast.Node, str] = {}

    def parse(self, declaration: Declaration, body: bool = True) -> list[c_ast.Node]:
        """The trees of a declaration. Without `body`, a function's body is left empty."""
        key = declaration, body
        self.parsed[declaration] = None
        if key not in self._trees:
            try:
                self._trees[key] = self._parse(declaration, body)
            except Unsupported as error:
                self._trees[key] = error
        if isinstance(trees := self._trees[key], Unsupported):
            raise trees.with_traceback(None)
        return trees

    def unknown_words(self, function: Declaration) -> list[int]:
        """Undefined macros such as EXPORT, before or after a signature that needs none of them."""
        outline = self.outline
        if function.name is None or function.body is None:
            return []
        before = list(outline.outermost(function.start, function.name))
        if not any(map(outline.is_type, before)):
            return []
        after = list(outline.outermost(function.name + 1, function.body))[1:]
        if outline.words[function.body - 1] == ";":
            after = []
        return [
            i
            for i in before + after
            if outline.is_name(i) and not outline.is_type(i) and outline.words[i - 1] not in TAGS
            if not outline.words[i].startswith("__attribute")
        ]

    def _parse(self, declaration: Declaration, body: bool) -> list[c_ast.Node]:
        outline, start = self.outline, declaration.start
        stop = declaration.stop if body or declaration.body is None else declaration.body
        self._check_size(start, stop)
        self.attributed.check(declaration, stop)
        words = [_for_parser(word) for word in outline.words[start:stop]]
        if words[0] == "extern" and words[2:3] == ["const"] and _VISIBILITY.fullmatch(words[1]):
            words[1] = ""  # a macro of the library's build, which changes no value
        for i in self.unknown_words(declaration):
            has_arguments = outline.words[i + 1] == "(" and i + 2 != declaration.name
            for j in range(i, outline.partner.get(i + 1, i) + 1 if has_arguments else i + 1):
                words[j - start] = ""
        types = {"__float128"} | {  # one at least, to keep the prelude a declaration
            outline.words[i]
            for i in range(start, stop)
            if outline.is_typedef(i) or outline.words[i] in NAMED_TYPES
        }
        prelude = f"typedef int {', '.join(types)};\n#line {start + 1}\n"
        parser = CParser(lexer=_Lexer)
        try:
            tree = parser.parse(prelude + "\n".join(words) + "{}" * (stop < declaration.stop))
        except RecursionError:
            raise Unsupported("this is nested too deeply", self.tokens[start].span) from None
        except (ParseError, AssertionError, AttributeError, LookupError, TypeError) as error:
            # On some malformed declarations pycparser fails in these other ways.
            assert isinstance(parser.clex, _Lexer)
            place = re.match(r":(\d+):\d+: (?:before|Illegal)", str(error))
            line = int(place[1]) if place else parser.clex.reached
            raise self._diagnose(start, min(max(line - 1, start), stop - 1)) from None
        return list(tree.ext[len(types) :])

    def _check_size(self, start: int, stop: int) -> None:
        span = self.tokens[start].span
        if stop - start > MAX_DECLARATION:
            raise Unsupported(f"a declaration of more than {MAX_DECLARATION} tokens", span)
        words = self.outline.words
        depth = 0
        groups: dict[int, int] = {}  # for a closing bracket: how many groups in a row it ends
        for i in range(start, stop):
            depth += (words[i] in ("(", "[", "{")) - (words[i] in (")", "]", "}"))
            if depth > MAX_NESTING:
                raise Unsupported(f"brackets are nested more than {MAX_NESTING} deep", span)
            if words[i] in (")", "]"):
                groups[i] = 1 + groups.get(self.outline.partner.get(i, i) - 1, 0)
                if groups[i] > MAX_TYPE_DEPTH:
                    raise Unsupported(f"more than {MAX_TYPE_DEPTH} brackets in a row", span)

    def _diagnose(self, start: int, failed: int) -> Unsupported:
        outline, words = self.outline, self.outline.words
        for i in range(max(start, failed - 3), failed + 1):
            if words[i].startswith("__attribute") or words[i] in ("__real__", "__imag__"):
                return Unsupported(
                    f"this use of `{words[i]}` is not supported", self.tokens[i].span
                )
            begins = i == start or words[i - 1] in (";", "{", "(", ",", "const", "static", "inline")
            declares = outline.is_name(i + 1) or (words[i + 1] == "*" and words[i - 1] in "(,")
            if begins and declares and outline.is_name(i) and not outline.is_type(i):
                return Unsupported(f"the type `{words[i]}` is not defined", self.tokens[i].span)
        token = self.tokens[failed]
        if words[failed - 1 : failed + 1] == ["?", ":"] or words[failed] == "...":
            return Unsupported(f"the GNU extension at `{token.text}` is not supported", token.span)
        return Malformed(f"syntax error near `{token.text[:40]}`", token.span)

    def index(self, node: c_ast.Node) -> int:
        return int(node.coord.line) - 1 if node.coord else 0

    def token(self, node: c_ast.Node) -> Token:
        return self.tokens[self.index(node)]

    def span(self, node: c_ast.Node) -> Span:
        """Where a node starts; for an operator on a later line, where that stands."""
        span = self.tokens[self.extent(node)[0]].span
        if isinstance(node, c_ast.BinaryOp):
            operator = self.tokens[self._enclosed(node.left)[1] + 1].span
            return span if operator.line == span.line else operator
        return span

    def statement_span(self, node: c_ast.Node) -> Span:
        """Where an assignment starts, or the declarator or `return` before a value."""
        first = self._enclosed(node)[0]
        back = {"=": 2, "return": 1}.get(self.outline.words[first - 1], 0)
        return self.tokens[first - back].span

    def last_line(self, node: c_ast.Node) -> int:
        last = self.tokens[self._enclosed(node)[1]]
        return last.source.span(last.end - 1).line

    def text(self, node: c_ast.Node) -> str:
        """An expression as written. Part of a macro's expansion is shown expanded."""
        if node not in self._texts:
            self._texts[node] = self._text(node)
        return self._texts[node]

    def _text(self, node: c_ast.Node) -> str:
        first, last = self.extent(node)
        if last - first >= _LONGEST_TEXT:
            return "... " + spell(self.tokens[last - 15 : last + 1])
        tokens = self.tokens[first : last + 1]
        source = tokens[0].source
        start, end = min(t.start for t in tokens), max(t.end for t in tokens)
        before, after = self._enclosed(node)
        neighbours = self.tokens[max(before - 1, 0) : before] + self.tokens[after + 1 : after + 2]
        written = source.text[start:end]
        is_partial = written.count("(") != written.count(")") or any(
            t.source is source and start <= t.start and t.end <= end for t in neighbours
        )
        if any(t.source is not source for t in tokens) or (
            is_partial and not any(t.internal for t in tokens)
        ):
            return _spell_plainly(tokens)
        return _GAP.sub(" ", written)

    def extent(self, node: c_ast.Node) -> tuple[int, int]:
        """The first and last token of an expression; for other nodes, one of their tokens."""
        chain = [node]
        while isinstance(chain[-1], c_ast.BinaryOp) and chain[-1] not in self._extents:
            chain.append(chain[-1].left)
        for link in reversed(chain):
            if link not in self._extents:
                self._extents[link] = self._extent(link)
        return self._extents[node]

    def _extent(self, node: c_ast.Node) -> tuple[int, int]:
        partner, own = self.outline.partner, self.index(node)
        match node:
            case c_ast.BinaryOp(left=a, right=b) | c_ast.Assignment(lvalue=a, rvalue=b):
                return self._enclosed(a)[0], self._enclosed(b)[1]
            case c_ast.TernaryOp(cond=a, iffalse=b) | c_ast.ExprList(exprs=[a, *_, b]):
                return self._enclosed(a)[0], self._enclosed(b)[1]
            case c_ast.UnaryOp(expr=c_ast.Typename()) | c_ast.GenericSelection():
                return own, partner.get(own + 1, own)
            case c_ast.UnaryOp():
                first, last = self._enclosed(node.expr)
                return (first, last + 1) if node.op in ("p++", "p--") else (first - 1, last)
            case c_ast.Cast():
                return own, self._enclosed(node.expr)[1]
            case c_ast.FuncCall() | c_ast.ArrayRef():
                first, last = self._enclosed(node.name)
                return first, partner.get(last + 1, last)
            case c_ast.StructRef():
                return self._enclosed(node.name)[0], self.index(node.field)
            case c_ast.CompoundLiteral():
                return own, partner.get(partner.get(own, own) + 1, own)
            case c_ast.Compound():
                return own, partner.get(own, own)
        return own, own

    def _enclosed(self, node: c_ast.Node) -> tuple[int, int]:
        """The extent, with the parentheses around it."""
        first, last = self.extent(node)
        while (
            self.outline.words[first - 1] == "(" and self.outline.partner.get(first - 1) == last + 1
        ):
            first, last = first - 1, last + 1
        return first, last


def _for_parser(word: str) -> str:
    """We read constants ourselves, from their tokens, so pycparser need not know every kind."""
    if is_number(word) or is_character(word):
        return "0"
    if is_string(word):
        return '""'
    return "@" if word[0] == "#" or word == "_Pragma" or '"' in word else word


def _spell_plainly(tokens: Sequence[Token]) -> str:
    """Without the parentheses that macros put around single names and numbers."""
    kept: list[Token] = []
    for token in tokens:
        if token.text == ")" and len(kept) >= 2 and kept[-2].text == "(":
            before = kept[-3].text if len(kept) > 2 else "("
            is_call = before[-1].isalnum() or before[-1] == "_"
            from_macro = kept[-2].end - kept[-2].start > 1  # it stands for a whole call
            if from_macro and not is_call and _is_operand(kept[-1].text):
                inner = kept.pop()
                kept[-1] = kept[-1].spelled(inner.text)
                continue
        kept.append(token)
    return spell(kept)


def _is_operand(word: str) -> bool:
    return word not in TYPE_WORDS and not word.endswith("_t") and word != "("
