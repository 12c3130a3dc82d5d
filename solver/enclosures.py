"""Expressions in rational intervals, which are exact at the edges of a box; floats are not."""

from collections.abc import Mapping
from fractions import Fraction

from fpbound.ir import enclosures
from fpbound.numerics.exact import round_down as round_down
from fpbound.numerics.interval import SIGNED_UNIT as SIGNED_UNIT
from fpbound.numerics.interval import Interval
from fpbound.solver.expressions import ALGEBRAIC, Expr, Kind, apply, fold

Range = Interval  # its released name
Box = Mapping[str, Interval]


def operate(x: Expr, args: list[Interval], bits: int) -> Interval | None:
    """The range of an operation; None where it may have a pole, or has no rule."""
    if x.is_square:
        return args[0].square()
    if x.kind in ALGEBRAIC:
        pole = x.kind is Kind.DIV and args[1].has_zero
        return None if pole else apply(x.kind, args, lambda a: a.sqrt(bits))
    ends = x.row and x.kind is Kind.CALL and enclosures.enclose(x.row, *args, bits=bits)
    if not ends or any(isinstance(end, float) for end in ends):
        return None
    return Interval(Fraction(ends[0]), Fraction(ends[1]))


def enclose(
    root: Expr, box: Box, known: dict[Expr, Interval | None] | None = None
) -> Interval | None:
    """None when a divisor may vanish. `known` holds ranges already proven, and gains more."""

    def step(x: Expr, args: list[Interval | None]) -> Interval | None:
        if not args:
            return box[x.name] if x.name else Interval(x.value, x.value)
        ranges = [a for a in args if a]
        found = operate(x, ranges, 96) if len(ranges) == len(args) else None
        return found and found.shortened()

    return fold(root, {} if known is None else known, step)
