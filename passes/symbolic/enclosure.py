"""Coarse enclosures of computed values, for pruning paths.

Their ends are zero, infinite or powers of two. Rounding is monotonic and never moves those, so an
enclosure holds at every precision.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from math import inf
from typing import cast

from fpbound.ir import enclosures
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.library import stated_call
from fpbound.ir.operations import operation
from fpbound.ir.ssa import Node, Op, Type
from fpbound.numerics.interval import EVERYTHING, Interval, times

__all__ = ["EVERYTHING", "ZERO", "End", "Range", "enclose", "extremes", "magnitude", "times"]

End = Fraction | float  # a float is infinite
Range = tuple[End, End]

ZERO = Fraction(0)
_EXPONENT_LIMIT = 1 << 15  # keeps repeated squaring cheap


@cache
def extremes(type: Type) -> Range:
    """The least positive value of a type and its greatest value: 0 and infinity if it has none."""
    if isinstance(type, Format) and type.largest is not None:
        return type.ulp(ZERO), type.largest
    return ZERO, inf


def enclose(node: Node, args: Sequence[Range]) -> Range:
    """A range of the node's value, unless it overflows or is invalid."""
    low, high = _unrounded(node, [_interval(arg) for arg in args])
    least = extremes(node.type)[0]
    return -_upwards(-low, least), _upwards(high, least)


def magnitude(a: Range) -> Range:
    return abs(_interval(a))


def _interval(a: Range) -> Interval:
    return Interval(*(cast(Fraction, Fraction(x) if type(x) is int else x) for x in a))


def _unrounded(node: Node, args: Sequence[Interval]) -> Interval:
    match node.op:
        case Op.CONST if isinstance(node.attribute, Fraction):
            return Interval.point(node.attribute)
        case Op.UNIT:
            return Interval(ZERO, Fraction(1, 4))
        case Op.CONVERT | Op.TRUNCATE:
            return args[0]
        case Op.ANY:
            return args[0] | args[1]
        case Op.ADD:
            return args[0] + args[1]
        case Op.SUB:
            return args[0] - args[1]
        case Op.MUL | Op.FMA:
            product = args[0].square() if node.args[0] == node.args[1] else args[0] * args[1]
            return product + args[2] if node.op is Op.FMA else product
        case Op.DIV:
            return args[0] / args[1]
        case Op.SQRT:
            return args[0].sqrt(8)
        case Op.UFP:
            return abs(args[0])
        # A library's stated error may take its result anywhere, at a small enough precision.
        case Op.CALL if not stated_call(node) and (row := operation(node)):
            return _interval(enclosures.enclose(row, *args) or EVERYTHING)
    return EVERYTHING


def _upwards(x: End, least: End) -> End:
    """The next end at or above x, in a type whose least positive value is given."""
    if isinstance(x, float):
        return inf if x > 0 else -power_of_two(_EXPONENT_LIMIT)
    if not x:
        return x
    k = exponent(x)
    if x < 0:
        return (
            ZERO if -x < least or k < -_EXPONENT_LIMIT else -power_of_two(min(k, _EXPONENT_LIMIT))
        )
    if k > _EXPONENT_LIMIT:
        return inf
    return max(power_of_two(max(k + (x != power_of_two(k)), -_EXPONENT_LIMIT)), least)
