"""Builds exact real arithmetic, folding rational constants."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

from fpbound.frontend.literals import MAX_CONSTANT_BITS, size_in_bits
from fpbound.ir.builder import Builder
from fpbound.ir.enclosures import within
from fpbound.ir.errors import InputError
from fpbound.ir.operations import ABS, ADD, DIV, MAX, MIN, MUL, NEG, SQRT, SUB, TABLE
from fpbound.ir.rules import Operation
from fpbound.ir.ssa import BOOL, REAL, Op
from fpbound.ir.values import number_text

MAX_POWER = 1024

RATIONAL: dict[Op, Callable[..., Any]] = {
    row.op: row.exact for row in (ADD, SUB, MUL, DIV, NEG, ABS, MIN, MAX) if row.exact
}
_UNDEFINED = {DIV: "division by zero", SQRT: "square root of a negative number"}


def rational(builder: Builder, value: int) -> Fraction | None:
    """The number that a value is, if it is a REAL constant."""
    node = builder.nodes[value]
    if node.op is Op.CONST and node.type is REAL and isinstance(node.attribute, Fraction):
        return node.attribute
    return None


def apply(builder: Builder, op: Op, *args: int) -> int:
    return call(builder, TABLE[op.value], *args)


def call(builder: Builder, row: Operation, *args: int) -> int:
    """The true function of a row."""
    numbers = [rational(builder, arg) for arg in args]
    for x, domain in zip(numbers, row.domain, strict=True):
        if x is not None and not within(domain, x, x):
            message = _UNDEFINED.get(row) or f"{row.name} is undefined at {number_text(x)}"
            raise InputError(message, builder.span)
    result = row.exact(*numbers) if row.exact and None not in numbers else None
    if result is None:
        return builder.apply(row, args, REAL)
    if size_in_bits(result) > MAX_CONSTANT_BITS:
        raise InputError(f"a constant has more than {MAX_CONSTANT_BITS} bits", builder.span)
    return builder.real(result)


def fold(builder: Builder, op: Op, values: Sequence[int]) -> int:
    return reduce(lambda a, b: apply(builder, op, a, b), values)


def power(builder: Builder, base: int, exponent: Fraction) -> int:
    """base^exponent, for an exponent that is a multiple of 1/2."""
    if exponent.denominator > 2:
        raise InputError("an exponent must be a multiple of 1/2", builder.span)
    if exponent.denominator == 2:
        base = apply(builder, Op.SQRT, base)
    count = abs(exponent.numerator)
    limit = MAX_POWER if rational(builder, base) is None else MAX_CONSTANT_BITS
    if count > limit:
        raise InputError(f"an exponent is beyond the limit of {limit}", builder.span)
    if count == 0:
        return builder.real(1)
    result = base
    for bit in f"{count:b}"[1:]:
        result = apply(builder, Op.MUL, result, result)
        if bit == "1":
            result = apply(builder, Op.MUL, result, base)
    return result if exponent > 0 else apply(builder, Op.DIV, builder.real(1), result)


def norm(builder: Builder, values: Sequence[int]) -> int:
    squares = [apply(builder, Op.MUL, value, value) for value in values]
    return apply(builder, Op.SQRT, fold(builder, Op.ADD, squares))


def compare(builder: Builder, left: int, relation: str, right: int, text: str = "") -> int:
    """A comparison, written as in C."""
    if relation == "!=":
        return builder.add(Op.NOT, [builder.add(Op.EQ, (left, right), BOOL)], BOOL, text=text)
    op = {"<": Op.LT, ">": Op.LT, "<=": Op.LE, ">=": Op.LE, "==": Op.EQ, "=": Op.EQ}[relation]
    return builder.add(op, (right, left) if ">" in relation else (left, right), BOOL, text=text)


def connect(builder: Builder, op: Op, conditions: Sequence[int]) -> int:
    """The AND or the OR of conditions."""
    if not conditions:
        return builder.boolean(op is Op.AND)
    return reduce(lambda a, b: builder.add(op, (a, b), BOOL), conditions)
