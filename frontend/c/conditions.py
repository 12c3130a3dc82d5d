"""The value of an `#if` expression, in the arithmetic of intmax_t and uintmax_t (C17 6.10.1)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fpbound.frontend.c.integers import COMPARISONS, OPERATORS
from fpbound.frontend.c.limits import MAX_NESTING
from fpbound.frontend.c.literals import character, number
from fpbound.frontend.c.tokens import is_character, is_identifier, is_number
from fpbound.ir.ssa import Integer

_LEVELS = (",", "?", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {op: level for level, ops in enumerate(_LEVELS) for op in ops.split()}


class _Value(NamedTuple):
    value: int
    signed: bool = True


def _wrapped(value: int, signed: bool) -> _Value:
    return _Value(Integer(64, signed).wrap(value), signed)


def holds(words: Sequence[str], is_defined: Callable[[str], bool] = lambda name: False) -> bool:
    """Macros are already replaced. Raises ValueError with the cause.

    `is_defined` is asked about each name that is evaluated, with or without `defined`.
    """
    parser = _Parser(words, is_defined)
    result = parser.expression(0, live=True)
    if parser.words:
        raise ValueError(f"unexpected `{parser.words[-1][:40]}`")
    return bool(result.value)


class _Parser:
    """Where `live` is false the operand is not evaluated, so it may divide by zero."""

    def __init__(self, words: Sequence[str], is_defined: Callable[[str], bool]) -> None:
        self.is_defined = is_defined
        self.words = list(reversed(words))
        self.depth = 0

    def take(self, expected: str = "") -> str:
        if not self.words or (expected and self.words[-1] != expected):
            raise ValueError(f"`{expected}` is missing" if expected else "an operand is missing")
        return self.words.pop()

    def expression(self, level: int, live: bool) -> _Value:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError(f"it is nested more than {MAX_NESTING} deep")
        left = self.operand(live)
        while self.words and _PRECEDENCE.get(self.words[-1], -1) >= level:
            op = self.take()
            truth = bool(left.value)
            if op == "?":
                a = self.expression(0, live and truth)
                self.take(":")
                b = self.expression(_PRECEDENCE[op], live and not truth)
                left = _wrapped((a if truth else b).value, a.signed and b.signed)
            elif op in ("&&", "||"):
                decided = truth == (op == "||")
                right = self.expression(_PRECEDENCE[op] + 1, live and not decided)
                left = _Value(int(truth if decided else bool(right.value)))
            else:
                left = _apply(op, left, self.expression(_PRECEDENCE[op] + 1, live), live)
        self.depth -= 1
        return left

    def operand(self, live: bool) -> _Value:
        word = self.take()
        if word == "(":
            inner = self.expression(0, live)
            self.take(")")
            return inner
        if word in ("+", "-", "~", "!"):
            value, signed = self.expression(len(_LEVELS), live)
            if word == "!":
                return _Value(int(not value))
            return _wrapped({"+": value, "-": -value, "~": ~value}[word], signed)
        if is_number(word):
            written, _ = number(word)
            if not isinstance(written, int):
                raise ValueError(f"`{word[:40]}` is not an integer")
            return _Value(written, "u" not in word.lower() and written < 1 << 63)
        if is_character(word):
            code = character(word)
            return _Value(Integer(32, True).wrap(code)) if word[0] in "L'" else _Value(code, False)
        if word == "defined":
            is_enclosed = self.words[-1:] == ["("] and self.take()
            if not is_identifier(name := self.take()) or (is_enclosed and self.take() != ")"):
                raise ValueError("`defined` needs a macro name")
            return _Value(int(live and self.is_defined(name)))
        if not is_identifier(word):
            raise ValueError(f"unexpected `{word[:40]}`")
        if self.words[-1:] == ["("]:
            if live:
                raise ValueError(f"the macro `{word}` is not defined")
            depth = 0
            while depth := depth + {"(": 1, ")": -1}.get(self.take(), 0):
                pass
        elif live:
            self.is_defined(word)
        return _Value(0)


def _apply(op: str, left: _Value, right: _Value, live: bool) -> _Value:
    if op == ",":
        return right
    if op in ("<<", ">>"):
        op = op if right.value >= 0 else "<<" if op == ">>" else ">>"
        return _wrapped(OPERATORS[op](left.value, min(abs(right.value), 64)), left.signed)
    signed = left.signed and right.signed
    a, b = _wrapped(left.value, signed).value, _wrapped(right.value, signed).value
    if op in COMPARISONS:
        return _Value(int(COMPARISONS[op](a, b)))
    if op in "/%" and not b:
        if live:
            raise ValueError("it divides by zero")
        return _Value(0, signed)
    return _wrapped(OPERATORS[op](a, b), signed)
