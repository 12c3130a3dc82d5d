"""Preprocessing tokens (C17 6.4), each with its place in the source."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import StringIO
from itertools import accumulate

from fpbound.ir.errors import InputError, Span

# A quote that is not closed takes the rest of its line, as in GCC: skipped text may hold one.
_TOKEN = re.compile(
    r"""[ \t\f\v\r]*+
    (?: (\n[ \t\n]*+)
      | (//[^\n]*+ | /\*.*?(?:\*/|\Z))
      | ( (?:u8|[uUL])? R"(?=([^\s()\\]{0,16})\() .*? (?:\)\4"|\Z)
        | (?:u8|[uUL])? (?: "(?:[^"\\\n]|\\[^\n])*+"? | '(?:[^'\\\n]|\\[^\n])*+'? )
        | \.?[0-9] (?: [eEpP][+-] | '?[\w$] | \. )*+
        | (?: [\w$]++ | \\u[0-9a-fA-F]{4} | \\U000[0-9a-fA-F]{5} )++
        | %:%: | <[:%] | [:%]> | %:
        | \.\.\. | <<= | >>= | -> | \+\+ | -- | << | >> | && | \|\| | \#\# | [-+*/%&|^<>=!]=
        | .
        | \Z ) )""",
    re.VERBOSE | re.DOTALL,
)
_NEWLINE, _COMMENT = 1, 2
_SPLICE = re.compile(r"\\[ \t\f\v]*+\n")
_TRIGRAPH = re.compile(r"\?\?([=/'()!<>-])")
_TRIGRAPHS = str.maketrans("=/'()!<>-", "#\\^[]|{}~")
DIGRAPHS = {"<:": "[", ":>": "]", "<%": "{", "%>": "}", "%:": "#", "%:%:": "##"}
_UNIVERSAL = re.compile(r"\\u(\w{4})|\\U(\w{8})")


class Source:
    """A file's text with its spliced lines joined. Offsets still give the original lines."""

    def __init__(
        self, path: str, text: str, builtin: bool = False, trigraphs: bool = False
    ) -> None:
        self.path = path
        self.builtin = builtin
        if trigraphs:
            text = _TRIGRAPH.sub(lambda match: match[1].translate(_TRIGRAPHS), text)
        pieces = _SPLICE.split(text)
        self.text = "".join(pieces)
        self._splices = array("q", accumulate(map(len, pieces[:-1]), initial=0))
        lengths = map(len, StringIO(self.text, newline="\n"))
        self._line_starts = array("q", accumulate(lengths, initial=0))[:-1] or array("q", [0])

    def span(self, offset: int) -> Span:
        lines, splices = (
            bisect_right(self._line_starts, offset),
            bisect_right(self._splices, offset),
        )
        start = max(self._line_starts[lines - 1], self._splices[splices - 1])
        return Span(self.path, lines + splices - 1, offset - start + 1)


@dataclass(slots=True, eq=False)
class Token:
    """A token from a macro's body takes the place of the whole call; arguments keep their own."""

    text: str
    source: Source
    start: int
    end: int
    spaced: bool = False  # white space comes before it
    first: bool = False  # on its line
    frozen: bool = False  # it named a macro during that macro's expansion, so it never expands
    internal: bool = False  # from the body of a macro in our own headers
    macros: tuple[str, ...] = ()  # the object-like macros whose literal starts here

    @property
    def span(self) -> Span:
        return self.source.span(self.start)

    def copy(self) -> "Token":
        place = self.source, self.start, self.end
        return Token(self.text, *place, self.spaced, False, self.frozen, self.internal, self.macros)

    def spelled(self, text: str) -> "Token":
        return Token(text, self.source, self.start, self.end, self.spaced)


def is_identifier(text: str) -> bool:
    return (
        bool(text)
        and (text[0].isalpha() or text[0] in "_$")
        and '"' not in text
        and "'" not in text
    )


def is_number(text: str) -> bool:
    return text[0].isdigit() or (text[0] == "." and text[1:2].isdigit())


def is_string(text: str) -> bool:
    return len(text) > 1 and text[-1] == '"' and text.lstrip("uUL8")[0] == '"'


def is_character(text: str) -> bool:
    return len(text) > 2 and text[-1] == "'" and text.lstrip("uUL8")[0] == "'"


def is_one_token(text: str) -> bool:
    match = _TOKEN.match(text)
    return match is not None and match.group(3) == text


def lines(source: Source) -> Iterator[Token]:
    """The tokens and comments of a file. Each line ends with a token of its own, "\\n"."""
    first, spaced = True, False
    for match in _TOKEN.finditer(source.text):
        kind = match.lastindex or 0
        start, end = match.span(kind)
        text = match[kind]
        if kind == _NEWLINE or not text:
            if not first:
                yield Token("\n", source, start, end)
            first = spaced = True
        elif kind == _COMMENT:
            if text[1] == "*" and (len(text) < 4 or not text.endswith("*/")):
                raise InputError("this comment is never closed", source.span(start))
            yield Token(text, source, start, end, first=first)
            spaced = True
        else:
            if "\\" in text and '"' not in text and "'" not in text:
                text = _UNIVERSAL.sub(_letter, text)
            text = DIGRAPHS.get(text, text)
            yield Token(text, source, start, end, spaced or start != match.start(), first)
            first = spaced = False


def _letter(name: re.Match[str]) -> str:
    letter = chr(int(name[1] or name[2], 16))
    return letter if letter.isalnum() else name[0]


def is_comment(text: str) -> bool:
    return text.startswith(("//", "/*"))


def spell(tokens: Iterable[Token]) -> str:
    return "".join(" " * token.spaced + token.text for token in tokens).lstrip()
