"""Library functions that are a formula in the rows of the table, rounded once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from fpbound.frontend import reals
from fpbound.ir.builder import Builder
from fpbound.ir.operations import RESULT, TABLE
from fpbound.ir.ssa import BOOL, REAL, Assume, Call, Op, Type

MAX_POWER = 64  # a larger constant exponent is not multiplied out

Compound = Callable[[Builder, Sequence[int], Type], int]
_EXACT = Assume("absolute", text="exact")


def constant(builder: Builder, name: str) -> int:
    """The real number "pi" or "e"."""
    row, argument = {"pi": ("acos", -1), "e": ("exp", 1)}[name]
    return builder.apply(TABLE[row], [builder.real(argument)], REAL, name)


def lower(builder: Builder, name: str, args: Sequence[int], type: Type, text: str = "") -> int:
    """One of COMPOUNDS, with a result of the type. All its nodes take the text."""
    first = len(builder.nodes)
    value = COMPOUNDS[name][1](builder, args, type)
    for index in range(first, len(builder.nodes)):
        if builder.nodes[index].args:
            builder.nodes[index] = replace(builder.nodes[index], text=text)
    return value


def _from_library(builder: Builder, name: str, value: int, type: Type) -> int:
    return (
        value if type is REAL else builder.add(Op.CALL, [value], type, Call(RESULT.name, of=name))
    )


def _hypot(builder: Builder, args: Sequence[int], type: Type) -> int:
    return _from_library(builder, "hypot", reals.norm(builder, args), type)


def _pow(builder: Builder, args: Sequence[int], type: Type) -> int:
    """A constant exponent may allow a base that is zero, or negative."""
    base, node = args[0], builder.nodes[args[1]]
    exponent = node.attribute if node.op is Op.CONST else None
    if not isinstance(exponent, Fraction):
        return builder.apply(TABLE["pow"], args, type)
    if exponent.denominator <= 2 and 0 < abs(exponent) <= MAX_POWER:
        return _from_library(builder, "pow", reals.power(builder, base, exponent), type)
    value = builder.apply(TABLE["pow"], args, type)
    if exponent <= 0:
        return value
    zero = builder.add(Op.CONST, (), type, Fraction(0))
    return builder.select(builder.add(Op.EQ, (base, zero), BOOL), zero, value)


def _rest(rounding: str, builder: Builder, args: Sequence[int], type: Type) -> int:
    """a - n*b, where n is a/b rounded to an integer. Only `floor` can leave more bits than a's."""
    count = builder.apply(TABLE[rounding], [builder.add(Op.DIV, args, REAL)], REAL)
    rest = builder.add(Op.SUB, (args[0], builder.add(Op.MUL, (count, args[1]), REAL)), REAL)
    if type is REAL:
        return rest
    value = builder.add(Op.CONVERT, [rest], type)
    if rounding != "floor" and all(builder.nodes[arg].type == type for arg in args):
        builder.nodes[value] = replace(builder.nodes[value], assume=_EXACT)
    return value


# Each with its number of arguments; None for any.
COMPOUNDS: dict[str, tuple[int | None, Compound]] = {
    "hypot": (None, _hypot),
    "pow": (2, _pow),
    "fmod": (2, partial(_rest, "trunc")),
    "remainder": (2, partial(_rest, "rint")),
    "mod": (2, partial(_rest, "floor")),
}
