"""Enclosures and series of any row of the table, derived from its rules.

Every result contains the true value at each point of the operands. It is None (NaN in a batch)
when a rule is missing, or the operands are not known to lie in the domain.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

from fpbound.ir.operations import TABLE
from fpbound.ir.rules import End, Operation, Points, Range
from fpbound.numerics.exact import float_above, float_below, power_of_two

if TYPE_CHECKING:
    import numpy as np
    from flint import arb
    from numpy.typing import NDArray

Bounds: TypeAlias = tuple[End, End]

_MAX_EXPONENT = 1 << 15  # beyond every format; an end that is further out is rounded outward
_MAX_BITS = 1 << 14
_LOOSE = Fraction(1, 1000)  # an end of an image that is no integer is this near the true one


def to_ball(x: End) -> "arb":
    """At python-flint's working precision."""
    from flint import arb

    return arb(x.numerator) / x.denominator if isinstance(x, Fraction) else arb(x)


def to_bounds(ball: "arb") -> Bounds:
    """Unlike `numerics.balls.ends`, it takes a ball of any size, such as exp(1e300)."""
    if not ball.is_finite():
        return -math.inf, math.inf
    return -_at_least(-ball.lower()), _at_least(ball.upper())


def _at_least(point: "arb") -> End:
    mantissa, scale = map(int, point.man_exp())
    size = scale + mantissa.bit_length()
    if size > _MAX_EXPONENT:
        return math.inf if mantissa > 0 else -power_of_two(_MAX_EXPONENT)
    if size < -_MAX_EXPONENT:
        return power_of_two(-_MAX_EXPONENT) * (mantissa > 0)
    return mantissa * power_of_two(scale)


def enclose(row: Operation, *operands: Bounds, bits: int = 64) -> Bounds | None:
    """The range of a row over a box, to about `bits` bits. Ends may be infinite."""
    if not defined(row, *operands):
        return None
    if row.monotone is None and any(low != high for low, high in operands):
        return None
    # Monotone in each argument between turning points, so an extreme is at one or at an end.
    places = [
        [*dict.fromkeys(ends), *(_among(shape, *ends) if isinstance(shape, Points) else ())]
        for shape, ends in zip(row.monotone or [None] * row.arity, operands, strict=True)
    ]
    values = [found for point in product(*places) if (found := _at(row, point, bits))]
    if len(values) < math.prod(map(len, places)):
        return None
    low, high = min(low for low, _ in values), max(high for _, high in values)
    return (max(low, row.image.low), min(high, row.image.high)) if row.image else (low, high)


def defined(row: Operation, *operands: Bounds) -> bool:
    """Whether a box is known to lie in the domain."""
    inside = all(within(domain, *ends) for domain, ends in zip(row.domain, operands, strict=True))
    return inside and not (row.cut and row.cut(*operands))


def within(domain: Range, low: End, high: End) -> bool:
    return domain.spans(low, high) and not (domain.poles and [*_among(domain.poles, low, high)])


def _among(points: Points, low: End, high: End) -> Iterator[Any]:
    """The points that may lie in [low, high]; of a periodic set, four in a row at most.

    That is enough for turning points, since the function repeats itself by then.
    """
    first, period = Fraction(points.first), Fraction(points.period)
    if low == math.inf or high == -math.inf:  # beyond the floats, so that any may be near
        low, high = -math.inf, math.inf
    if points.of_pi:
        from flint import arb, ctx

        sizes = [int(end).bit_length() for end in (low, high) if end not in (-math.inf, math.inf)]
        with ctx.workprec(2 * max(sizes, default=0) + 256):
            if low != -math.inf:
                low = to_bounds(to_ball(low) / arb.pi())[0]
            if high != math.inf:
                high = to_bounds(to_ball(high) / arb.pi())[1]
    if period and low != -math.inf:
        first += math.ceil((Fraction(low) - first) / period) * period
    elif period and high != math.inf:
        first += (math.floor((Fraction(high) - first) / period) - 3) * period
    for point in (first + k * period for k in range(4 if period else 1)):
        if low <= point <= high:
            yield Points(point, of_pi=True) if points.of_pi and point else point


def _at(row: Operation, point: Sequence[Any], bits: int) -> Bounds | None:
    """Bounds on the value at a point of the domain, or on its limit at an infinite one."""
    if math.inf in point or -math.inf in point:
        if (
            row.arity == 1
            and row.image
            and (limit := row.limit(1 if point[0] > 0 else -1)) is not None
        ):
            exact = limit in (-math.inf, math.inf) or limit == int(limit)
            return (limit, limit) if exact else (limit - _LOOSE, limit + _LOOSE)
        return (row.image.low, row.image.high) if row.image else (-math.inf, math.inf)
    if row.exact and not any(isinstance(x, Points) for x in point):
        value = row.exact(*map(Fraction, point))
        if value is not None:
            return Fraction(value), Fraction(value)
    from flint import arb, ctx

    precision = bits + 16
    while row.ball:
        with ctx.workprec(precision):
            ball = row.ball(
                *(
                    arb.pi() * to_ball(x.first) if isinstance(x, Points) else to_ball(x)
                    for x in point
                )
            )
            if ball.rel_accuracy_bits() >= bits or precision > max(_MAX_BITS, 4 * bits):
                return to_bounds(ball)
        precision *= 4
    return None


def enclose_batch(row: Operation, *operands: "NDArray[np.float64]") -> "NDArray[np.float64]":
    """`enclose` on arrays of shape (2, n): n lower ends, then n upper ends. NaN is "unknown"."""
    import numpy as np

    boxes = np.concatenate(np.broadcast_arrays(*operands))
    result, plain = np.empty((2, boxes.shape[1])), np.zeros(boxes.shape[1], bool)
    if row.arity == 1 and row.monotone:
        plain = _clear_of(row.monotone[0], boxes) & _clear_of(row.domain[0].poles, boxes)
        ends, places = np.unique(boxes[:, plain], return_inverse=True)  # neighbours share ends
        values = np.array([_at_float(row, x) for x in ends.tolist()]).reshape(-1, 2)
        values = values[places.reshape(2, -1)]
        result[:, plain] = values[..., 0].min(axis=0), values[..., 1].max(axis=0)
    rest = list(map(tuple, boxes[:, ~plain].T.tolist()))
    found = {box: _floats(row, *zip(box[::2], box[1::2], strict=True)) for box in set(rest)}
    result[:, ~plain] = np.array([found[box] for box in rest]).reshape(-1, 2).T
    if row.image:
        limits = _outward(row.image.low, row.image.high)
        result = np.clip(result, *limits)
    return result


def _clear_of(points: object, intervals: "NDArray[np.float64]") -> "NDArray[np.bool_]":
    """Which intervals surely hold none of these points, if they are any."""
    import numpy as np

    if not isinstance(points, Points):
        return np.ones(intervals.shape[1], bool)
    first, period = float(points.first), float(points.period)
    with np.errstate(all="ignore"):
        scaled = intervals / (math.pi if points.of_pi else 1)
        margin = (np.abs(scaled) + abs(first)) * 2.0**-48 + 1e-300  # for the few roundings here
        low, high = (scaled - first + margin * [[-1], [1]]) / (period or 1)
        return np.asarray(np.ceil(low) > high if period else (low > 0) | (high < 0))


def _at_float(row: Operation, x: float) -> tuple[float, float]:
    """The common case, without rationals. A ball's end becomes a float to within an ulp."""
    from flint import arb

    if row.ball and x and math.isfinite(x) and row.domain[0].spans(x, x):
        ball = row.ball(arb(x))
        low, high = float(ball.lower()), float(ball.upper())
        if not ball.is_exact() and high - low < abs(low) * 2.0**-49 and 1e-300 < abs(low) < 1e300:
            return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    return _floats(row, (x, x))


def _floats(row: Operation, *operands: tuple[float, float]) -> tuple[float, float]:
    if not all(low <= high for low, high in operands) or not (bounds := enclose(row, *operands)):
        return math.nan, math.nan
    return _outward(*bounds)


def _outward(low: End, high: End) -> tuple[float, float]:
    return (
        low if isinstance(low, float) else float_below(low),
        high if isinstance(high, float) else float_above(high),
    )


def taylor(row: Operation, centre: "arb", terms: int) -> "list[arb] | None":
    """Balls that hold f(x), f'(x), f''(x)/2, ... for every x in the centre, for one argument.

    They come from the row's derivative, by integration, at python-flint's working precision.
    """
    from flint import arb, arb_series, ctx

    def apply(length: int, name: str, *arguments: Any) -> Any:
        inner = TABLE[name]
        series = [arb_series(x, prec=length) for x in arguments]
        starts = [(x.coeffs() or [arb(0)])[0] for x in series]
        if not inner.ball or not defined(inner, *map(to_bounds, starts)):
            raise LookupError
        value = arb_series([inner.ball(*starts)], prec=length)
        if length == 1 or all(x.length() <= 1 for x in series):
            return value
        shorter = [arb_series(x, prec=length - 1) for x in series]
        partials = inner.partials(lambda *call: apply(length - 1, *call), *shorter)
        if partials is None:
            raise LookupError
        slope: Any = sum(p * x.derivative() for p, x in zip(partials, series, strict=True))
        return value + slope.integral()

    cap, ctx.cap = ctx.cap, terms + 1
    try:
        found = apply(terms, row.name, arb_series([centre, 1], prec=terms)).coeffs()
    except (LookupError, ValueError, ZeroDivisionError):  # a missing rule, or a pole
        return None
    finally:
        ctx.cap = cap
    return [*found, *[arb(0)] * terms][:terms] if all(c.is_finite() for c in found) else None
