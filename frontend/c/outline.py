"""Splits a file into its top-level declarations without parsing them.

Only the declarations that a function needs are parsed, so one that cannot be read costs nothing
else, and a huge file costs little.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from fpbound.frontend.c.attributes import Attribute
from fpbound.frontend.c.extensions import ASSEMBLY, match_brackets, with_attributes
from fpbound.frontend.c.tokens import Token, is_identifier, is_number
from fpbound.frontend.c.types import NAMED_TYPES

TAGS = frozenset({"struct", "union", "enum"})
TYPE_WORDS = frozenset(
    {"void", "char", "short", "int", "long", "float", "double", "signed", "unsigned"}
    | {"_Bool", "_Complex", "__int128", "typeof", *TAGS, *NAMED_TYPES}
)
KEYWORDS = frozenset(
    {"auto", "const", "extern", "inline", "register", "restrict", "static", "typedef", "volatile"}
    | {"break", "case", "continue", "default", "do", "else", "for", "goto", "if", "return"}
    | {"sizeof", "switch", "while", "_Alignas", "_Alignof", "_Atomic", "_Generic", "_Noreturn"}
    | {"_Static_assert", "_Thread_local", *TYPE_WORDS}
)
_WRITES = frozenset({"=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--"})
_SELECTIONS = ("_Generic", "__builtin_choose_expr")
_MAX_OLD_STYLE_PARAMETERS = 127


@dataclass(frozen=True, slots=True)
class Declaration:
    """The tokens from `start` up to `stop`. A function has its name and its `{` at these places."""

    start: int
    stop: int
    name: int | None = None
    body: int | None = None


class Outline:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens: list[Token] = []
        self.attributes: list[tuple[int, Attribute]] = []  # each with the place that follows it
        for item in with_attributes(tokens):
            if isinstance(item, Token):
                self.tokens.append(item)
            else:
                self.attributes.append((len(self.tokens), item))
        # The empty word at the end also serves as the word before the first.
        self.words = [token.text for token in self.tokens] + ["", ""]
        self.partner = match_brackets(self.words)
        self.declarations: list[Declaration] = []
        self.functions: dict[str, list[Declaration]] = {}
        self.declared: dict[str, list[Declaration]] = {}  # also "struct s", and enumerators
        self._first_typedef: dict[str, int] = {}
        self.starts = [0]  # of the files that were joined
        self._split()
        for declaration in self.declarations:
            self._index(declaration)

    def file_of(self, place: int) -> int:
        return bisect_right(self.starts, place) - 1

    def is_name(self, i: int) -> bool:
        word = self.words[i]
        return is_identifier(word) and word not in KEYWORDS

    def is_typedef(self, i: int) -> bool:
        """Whether the word at i is a type that the file has defined by then."""
        return self._first_typedef.get(self.words[i], i) < i

    def is_type(self, i: int) -> bool:
        return self.words[i] in TYPE_WORDS or self.is_typedef(i)

    def outermost(self, start: int, stop: int) -> Iterator[int]:
        """The places that lie in no brackets. A bracketed group stands at its opening."""
        i = start
        while i < stop:
            yield i
            i = max(i, self.partner.get(i, i)) + 1

    def _split(self) -> None:
        words, end = self.words, len(self.tokens)
        start, initialized = 0, False
        for i in self.outermost(0, end):
            stop = max(i, self.partner.get(i, i)) + 1
            initialized |= words[i] == "="
            if words[i] == "{" and not initialized and not self._opens_type(i):
                self._add_function(start, i, stop if i in self.partner else end)
                if i not in self.partner:
                    return
            elif words[i] in (";", "}") or (i == start + 1 and self._is_macro_call(start, stop)):
                self.declarations.append(Declaration(start, stop))
            else:
                continue
            start, initialized = stop, False
        if start < end:
            self.declarations.append(Declaration(start, end))

    def _opens_type(self, brace: int) -> bool:
        return self.words[brace - 1] in TAGS or (
            self.is_name(brace - 1) and self.words[brace - 2] in TAGS
        )

    def _is_macro_call(self, start: int, stop: int) -> bool:
        """Such as `weak_alias (f, g)` with no semicolon, from a header that is missing."""
        following = self.words[stop] or "_"
        return self.starts_with_call(start) and stop > start + 2 and is_identifier(following)

    def starts_with_call(self, start: int) -> bool:
        return self.is_name(start) and self.words[start + 1] == "("

    def _add_function(self, start: int, body: int, stop: int) -> None:
        if start == body:
            start = self._old_style_start(body)
        calls = [i for i in self.outermost(start, body) if self._names_function(i)]
        name = next((i for i in calls if self.words[i - 1] == "*" or self._ends_type(i - 1)), None)
        name = calls[-1] if name is None and calls else name
        if name is not None and self.words[name] == "(":
            name += 1
        self.declarations.append(Declaration(start, stop, name, body))

    def _ends_type(self, i: int) -> bool:
        return self.words[i] in TYPE_WORDS or self.is_name(i)

    def _names_function(self, i: int) -> bool:
        if self.words[i] == "(":
            return self.is_name(i + 1) and self.words[i + 2 : i + 4] == [")", "("]
        return self.is_name(i) and self.words[i + 1] == "("

    def _old_style_start(self, body: int) -> int:
        """`f(x) double x; {` was split at its semicolons: take the pieces back."""
        for back, piece in enumerate(reversed(self.declarations[-_MAX_OLD_STYLE_PARAMETERS:]), 1):
            if piece.body is not None:
                break
            for i in self.outermost(piece.start, piece.stop):
                close = self.partner.get(i + 1, i) if self._names_function(i) else i
                if close > i + 2 and is_identifier(self.words[close + 1]):
                    del self.declarations[-back:]
                    return piece.start
        return body

    def _index(self, declaration: Declaration) -> None:
        words = self.words
        if declaration.name is not None:
            self.functions.setdefault(words[declaration.name], []).append(declaration)
        if declaration.body is not None:
            return
        is_typedef = "typedef" in words[declaration.start : declaration.stop]
        for i in self.declarators(declaration):
            if self.tokens[i].source.builtin and words[i] in self.declared:
                continue  # our headers declare more than the real ones: the user's name stands
            self.declared.setdefault(words[i], []).append(declaration)
            if is_typedef:
                self._first_typedef.setdefault(words[i], declaration.stop - 1)
        for i in range(declaration.start, declaration.stop):
            if words[i] == "{" and self._opens_type(i):
                names = [] if words[i - 1] in TAGS else [f"{words[i - 2]} {words[i - 1]}"]
                if "enum" in (words[i - 1], words[i - 2]):
                    inside = self.outermost(i + 1, self.partner.get(i, i))
                    names += [words[j] for j in inside if words[j - 1] in ("{", ",")]
                for name in names:
                    self.declared.setdefault(name, []).append(declaration)

    def declarators(self, declaration: Declaration) -> Iterator[int]:
        words = self.words
        initializing = False
        if self._names_function(declaration.start) and not self.is_typedef(declaration.start):
            return
        for i in self.outermost(declaration.start, declaration.stop):
            if words[i] in ("=", ","):
                initializing = words[i] == "="
            elif not initializing:
                if words[i] == "(" and (words[i + 1] == "*" or self._names_function(i)):
                    inside = range(i, self.partner.get(i, i))
                    i = next((j for j in inside if self.is_name(j)), i)
                ends = words[i + 1] in (";", ",", "=", "[", "(", ")")
                if ends and self.is_name(i) and words[i - 1] not in TAGS:
                    yield i

    @cached_property
    def _occurrences(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for i, word in enumerate(self.words):
            places[word].append(i)
        return places

    def uses(self, word: str) -> list[int]:
        return self._occurrences.get(word, [])

    def may_write(self, declarator: int, depth: int, start: int = 0, stop: int = -1) -> bool:
        """Whether any use of a variable between two places could change it.

        The test is on spelling, and errs towards yes. A use with fewer than `depth` subscripts and
        members may yield a pointer into the variable.
        """
        stop = len(self.words) if stop < 0 else stop
        if any(start <= i < stop for i in self.uses(ASSEMBLY)):
            return True
        return any(
            start <= i < stop and i != declarator and self._is_write(i, depth)
            for i in self.uses(self.words[declarator])
        )

    def _selection(self, end: int) -> int | None:
        """The `(` of a `_Generic` or the like with an arm that ends here. It may be an lvalue."""
        openings = [i + 1 for word in _SELECTIONS for i in self.uses(word)]
        around = [i for i in openings if i < end <= self.partner.get(i, i)]
        return max(around) if around and self.words[end] in (",", ")") else None

    def _is_write(self, i: int, depth: int) -> bool:
        words = self.words
        before, after = i - 1, i + 1
        if words[before] in (".", "->"):
            return False
        while True:
            if words[after] == "[" and after in self.partner:
                after, depth = self.partner[after] + 1, depth - 1
            elif words[after] == "." and words[after + 1]:
                after, depth = after + 2, depth - 1
            elif words[before] == "(" and words[after] == ")":
                before, after = before - 1, after + 1
            elif words[before] in ("__real__", "__imag__", "__real", "__imag"):
                before -= 1
            elif words[before] in (":", ",") and (selection := self._selection(after)):
                before, after = selection - 2, self.partner[selection] + 1
            else:
                break
        if words[before] == "&":
            operand = words[before - 1] or "?"
            if not (self.is_name(before - 1) or is_number(operand) or operand == "]"):
                return True
        return depth > 0 or words[before] in ("++", "--") or words[after] in _WRITES
