"""The exact values and the types of C's constants."""

import re
from collections.abc import Sequence
from fractions import Fraction

from fpbound.frontend.literals import MAX_LITERAL_LENGTH, parse_number
from fpbound.ir.errors import InputError
from fpbound.ir.formats import BFLOAT16, BINARY16, BINARY32, BINARY64, BINARY80, BINARY128, Format
from fpbound.ir.ssa import Integer

SUFFIX_FORMATS = {
    "": BINARY64,
    "d": BINARY64,
    "f": BINARY32,
    "l": BINARY80,
    "w": BINARY80,
    "q": BINARY128,
    "bf16": BFLOAT16,
    "f16": BINARY16,
    "f32": BINARY32,
    "f64": BINARY64,
    "f128": BINARY128,
    "f32x": BINARY64,
    "f64x": BINARY80,
}
_INTEGER = re.compile(r"(0x[0-9a-f]++|0b[01]++|0[0-7]*+|[1-9][0-9]*+)(u?l{0,2}|l{1,2}u)")
_FLOAT = re.compile(
    r"(0x[0-9a-f.]++p[+-]?[0-9]++|[0-9]*+\.[0-9]*+(?:e[+-]?[0-9]++)?|[0-9]++e[+-]?[0-9]++)(\w*)"
)
_ESCAPES = dict(zip("abefnrtv\\'\"?", "\a\b\x1b\f\n\r\t\v\\'\"?", strict=True))
_CHARACTER = re.compile(r"\\(?:([0-7]{1,3})|x([0-9a-fA-F]+)|(.))|(.)", re.DOTALL)
_CHARACTERS = {
    "": Integer(8, True),
    "u8": Integer(8, False),
    "u": Integer(16, False),
    "U": Integer(32, False),
    "L": Integer(32, True),
}


def number(text: str) -> tuple[int, Integer] | tuple[Fraction, Format]:
    """A preprocessing number's written value and its type. Raises ValueError with the cause."""
    plain = text.lower().replace("'", "")
    shown = text if len(text) <= 40 else text[:37] + "..."
    if len(text) > MAX_LITERAL_LENGTH:
        raise ValueError(f"the number {shown} has more than {MAX_LITERAL_LENGTH} digits")
    if match := _INTEGER.fullmatch(plain):
        return _integer(match[1], match[2], shown)
    if (match := _FLOAT.fullmatch(plain)) and match[2] in SUFFIX_FORMATS:
        try:
            return parse_number(match[1]), SUFFIX_FORMATS[match[2]]
        except InputError as error:
            raise ValueError(error.message) from None
    raise ValueError(f"`{shown}` is not a real number that C allows")


def _integer(digits: str, suffix: str, shown: str) -> tuple[int, Integer]:
    base = {"0x": 16, "0b": 2}.get(digits[:2], 8 if digits[0] == "0" else 10)
    value = int(digits, base)
    signs = [False] if "u" in suffix else [True] if base == 10 else [True, False]
    for bits in (64,) if "l" in suffix else (32, 64):
        for signed in signs:
            if value < 1 << (bits - signed):
                return value, Integer(bits, signed)
    raise ValueError(f"the integer `{shown}` is too large for its type")


def character(text: str) -> int:
    """The value of a character constant. Plain `char` is signed."""
    prefix, _, body = text[:-1].partition("'")
    codes = _codes(body, _CHARACTERS[prefix])
    if len(codes) != 1:
        raise ValueError(f"the character constant {text[:20]} is not supported")
    return codes[0]


def character_type(text: str) -> Integer:
    return _CHARACTERS[text.partition("'")[0] or "L"]


def string(texts: Sequence[str]) -> tuple[list[int], Integer]:
    """The elements of adjacent string literals, with the final zero, and their type."""
    parts = [text[:-1].partition('"') for text in texts]
    prefix = max(prefix for prefix, _, _ in parts)
    type = _CHARACTERS["" if prefix == "u8" else prefix]
    return [*(code for _, _, body in parts for code in _codes(body, type)), 0], type


def _codes(body: str, type: Integer) -> list[int]:
    codes = []
    for octal, hexadecimal, escape, plain in _CHARACTER.findall(body):
        if octal or hexadecimal:
            codes.append(int(octal, 8) if octal else int(hexadecimal, 16))
        elif escape in _ESCAPES:
            codes.append(ord(_ESCAPES[escape]))
        elif plain and ord(plain) < (128 if type.bits == 8 else 1 << type.bits):
            codes.append(ord(plain))
        else:
            raise ValueError("a character that depends on the encoding is not supported")
    return [type.wrap(code) for code in codes]
