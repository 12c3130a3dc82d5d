"""Rewrites GNU and Microsoft extensions into standard C, and takes the attributes out."""

from collections.abc import Iterator

from fpbound.frontend.c.attributes import Attribute, attributes, strings
from fpbound.frontend.c.tokens import Token, is_identifier, is_number, is_string

ASSEMBLY = "__fpbound_asm"

_SPELLINGS = {
    f"__{word}{tail}": word
    for word in ("const", "inline", "restrict", "signed", "volatile")
    for tail in ("", "__")
} | {
    "__typeof": "typeof",
    "__typeof__": "typeof",
    "__alignof": "_Alignof",
    "__alignof__": "_Alignof",
    "__complex__": "_Complex",
    "__forceinline": "inline",
    "__thread": "_Thread_local",
}
_DROPPED = frozenset({"__extension__", "__cdecl", "__stdcall", "__fastcall", "__vectorcall"})
_ANNOTATIONS = frozenset({"__attribute__", "__attribute", "__declspec"})
_ASSEMBLY = frozenset({"asm", "__asm", "__asm__"})
_IN_A_PLAIN_OPERAND = frozenset({":", ",", "(", ")", "[", "]", ".", "->", "*", "&", "+", "-"})
_SPECIAL = frozenset({*_SPELLINGS, *_DROPPED, *_ANNOTATIONS, *_ASSEMBLY, "{", "}", "["})


def standardize(tokens: list[Token]) -> Iterator[Token]:
    return (item for item in with_attributes(tokens) if isinstance(item, Token))


def with_attributes(tokens: list[Token]) -> Iterator[Token | Attribute]:
    """Standard tokens, and in their places the attributes that matter."""
    words = [token.text for token in tokens] + [""]
    partner = match_brackets(words)
    depth = 0
    i = 0
    while i < len(tokens):
        token, word = tokens[i], words[i]
        i += 1
        if word not in _SPECIAL:
            yield token
        elif word in _SPELLINGS:
            yield token.spelled(_SPELLINGS[word])
        elif word in _ANNOTATIONS and words[i] == "(" and i in partner:
            brackets = 1 + (partner.get(i + 1) == partner[i] - 1)
            yield from attributes(token, words[i + brackets : partner[i] + 1 - brackets])
            i = partner[i] + 1
        elif word == "[" == words[i] and i - 1 in partner:
            yield from attributes(token, words[i + 1 : partner[i]])
            i = partner[i - 1] + 1
        elif word in _ASSEMBLY and words[opening := _operands(words, i)] == "(":
            inside = words[opening + 1 : partner.get(opening, opening)]
            if not inside or not is_string(inside[0]):  # in ISO C, `asm` is an ordinary name
                yield token
                continue
            if depth:
                yield from map(
                    token.spelled, ["0"] if _is_barrier(inside) else [ASSEMBLY, "(", ")"]
                )
            else:
                is_label = words[i - 2] not in ("", ";", "}")
                yield Attribute("asm" if is_label else "file-scope asm", strings(inside), token)
            i = partner[opening] + 1
        elif word not in _DROPPED:
            depth += (word == "{") - (word == "}")
            yield token


def _operands(words: list[str], i: int) -> int:
    while words[i].strip("_") in ("volatile", "goto", "inline"):
        i += 1
    return i


def _is_barrier(words: list[str]) -> bool:
    """No instructions, no operand that is only written or has an effect: no value changes."""
    return words[:2] in (['""'], ['""', ":"]) and all(
        ("=" not in word if is_string(word) else word in _IN_A_PLAIN_OPERAND or is_number(word))
        or (is_identifier(word) and following != "(")
        for word, following in zip(words, [*words[1:], ""], strict=True)
    )


def match_brackets(words: list[str]) -> dict[int, int]:
    """The partner of each bracket that has one. A stray bracket does not upset the braces."""
    partner = {}
    braces: list[tuple[int, list[int]]] = []
    brackets: list[int] = []
    for i, word in enumerate(words):
        if word == "(" or word == "[":
            brackets.append(i)
        elif word == ")" or word == "]":
            if brackets and words[brackets[-1]] + word in ("()", "[]"):
                partner[i] = opening = brackets.pop()
                partner[opening] = i
        elif word == "{":
            braces.append((i, brackets))
            brackets = []
        elif word == "}" and braces:
            opening, brackets = braces.pop()
            partner[i], partner[opening] = opening, i
    return partner
