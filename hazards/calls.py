"""Sizes of calls, by the rules in their rows of the table. A missing rule proves nothing."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

from fpbound.hazards import logs
from fpbound.hazards.cells import ANY_SIGN, NEGATIVE, POSITIVE, ZERO
from fpbound.hazards.logs import INF
from fpbound.hazards.sizes import Size
from fpbound.ir import enclosures
from fpbound.ir.arithmetic import Event
from fpbound.ir.enclosures import Bounds
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.library import stated_call
from fpbound.ir.operations import operation
from fpbound.ir.rules import End, Operation
from fpbound.ir.ssa import REAL, Node, Type
from fpbound.numerics.distances import from_half_turns

_FAR = 1 << 15  # an exponent beyond every format


def true_value(
    node: Node, operands: Sequence[Size], source: Type = REAL
) -> tuple[Size, set[Event]]:
    """The size of the real function's value, and the ways in which it may have none.

    `source` is the type of the first operand: a float keeps its distance from a zero.
    """
    row, events = operation(node), set[Event]()
    if row is None:
        return Size(ANY_SIGN, -INF, INF), {"invalid"}
    anywhere = (row.image.low, row.image.high) if row.image else (-INF, INF)
    signs, lo, hi = 0, INF, -INF
    ranges = [_ranges(size) for size in operands]
    if len(ranges) == 1 and isinstance(source, Format):
        ranges = [_apart_from_one(ranges[0], source)]
    for box in product(*ranges):
        if not enclosures.defined(row, *box):
            for domain, (low, high) in zip(row.domain, box, strict=True):
                if low < domain.low or high > domain.high:
                    events.add("invalid")
                ends = (domain.low, domain.low_open), (domain.high, domain.high_open)
                if domain.poles or any(pole and low <= end <= high for end, pole in ends):
                    events.add("division-by-zero")
        beyond = row.special and not row.cut and box[0][0] <= 0  # as a power of a negative base
        low, high = (-INF, INF) if beyond else enclosures.enclose(row, *box, bits=32) or anywhere
        zero = low <= 0 <= high and bool(beyond or not row.image or row.image.spans(0, 0))
        least = max(low, -high, 0)
        if not least and isinstance(source, Format) and row.arity == 1:
            least = _near_zeros(row, box[0], source)
        zero &= not least
        signs |= NEGATIVE * (low < 0) | ZERO * zero | POSITIVE * (high > 0)
        if low or high:
            lo, hi = min(lo, _log(least)[0]), max(hi, _log(max(-low, high))[1])
    return Size(signs, lo, hi), events


def _apart_from_one(ranges: Iterator[Bounds], format: Format) -> Iterator[Bounds]:
    """No float lies strictly between 1 and its neighbours."""
    for low, high in ranges:
        if low <= 1 <= high:
            below, above = 1 - format.u, 1 + 2 * format.u
            yield from (
                ends for ends in ((low, below), (1, 1), (above, high)) if ends[0] <= ends[1]
            )
        else:
            yield low, high


def _near_zeros(row: Operation, ends: Bounds, format: Format) -> End:
    """A lower bound on |f| at floats, for a row that vanishes only at multiples of pi/2."""
    near, far = max(ends[0], -ends[1], 0), max(-ends[0], ends[1])
    if not (row.quarter_turns and near and format.emax):
        return 0
    top = exponent(Fraction(min(far, format.largest or 0)))
    distances = (from_half_turns(format.precision, e) for e in range(top + 1))
    return min(Fraction(near), Fraction(1, 2), *distances) / 2


def excess(node: Node) -> float:
    """The logarithm of a node's error over that of a correct rounding."""
    call = stated_call(node)
    return logs.enclose(2 * call.ulps)[1] if call else 0.0


def with_error(node: Node, format: Format, size: Size) -> Size:
    """Holds what a library returns for a value of this size, barring underflow."""
    error = excess(node) - format.precision
    below = logs.subtract_down(0, error)
    signs = size.signs if below > -INF else ANY_SIGN
    return Size(signs, size.lo + below, size.hi + logs.add_up(0, error))


def slope(node: Node, operand: Size, drift: float) -> float:
    """A bound on the logarithm of |f'|, within 2^drift of the operand."""
    row, reach, steepest = operation(node), _power(drift, 1), -INF
    for low, high in _ranges(operand):
        if row is None or INF in (-low, high, reach):
            return INF
        ball = enclosures.to_ball(low - reach).union(enclosures.to_ball(high + reach))
        if (series := enclosures.taylor(row, ball, 2)) is None:
            return INF
        steepest = max(steepest, _log(enclosures.to_bounds(abs(series[1]))[1])[1])
    return steepest


def _ranges(size: Size) -> Iterator[Bounds]:
    low, high = _power(size.lo, -1), _power(size.hi, 1)
    for sign, ends in (NEGATIVE, (-high, -low)), (ZERO, (0, 0)), (POSITIVE, (low, high)):
        if size.signs & sign:
            yield ends


def _power(x: float, direction: int) -> End:
    """2^x, rounded up or down."""
    if x * direction > _FAR:
        return INF if direction > 0 else Fraction(0)
    x = max(-_FAR, min(x, _FAR))
    rest = Fraction(2 ** (x % 1) * (1 + direction * logs.STEP)) if x % 1 else 1
    return rest * power_of_two(math.floor(x))


def _log(x: End) -> tuple[float, float]:
    return (INF, INF) if x == INF else logs.enclose(Fraction(x))
