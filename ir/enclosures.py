"""Enclosures and series of any row of the table, derived from its rules.

Every result contains the true value at each point of the operands. It is None (NaN in a batch)
when a rule is missing, or the operands are not known to lie in the domain.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import TYPE_CHECKING, Any, TypeAlias

from fpbound.ir.formats import power_of_two
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import End, Monotone, Operation, Points

if TYPE_CHECKING:
    import numpy as np
    from flint import arb
    from numpy.typing import NDArray

Bounds: TypeAlias = tuple[End, End]

_MAX_EXPONENT = 1 << 15  # beyond every format; an end that is further out is rounded outward
_MAX_BITS = 1 << 14


def to_ball(x: End) -> "arb":
    """At python-flint's working precision."""
    from flint import arb

    return arb(x.numerator) / x.denominator if isinstance(x, Fraction) else arb(x)


def to_bounds(ball: "arb") -> Bounds:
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
    from flint import ctx

    if not defined(row, *operands):
        return None
    if row.monotone is None and any(low != high for low, high in operands):
        return None
    shapes = row.monotone or (Monotone.EITHER,) * row.arity
    with ctx.workprec(bits + 16):
        # Monotone in each argument between turning points, so an extreme is at one or at an end.
        places = [
            [*dict.fromkeys(ends), *(_among(shape, *ends) if isinstance(shape, Points) else ())]
            for shape, ends in zip(shapes, operands, strict=True)
        ]
    values = [found for point in product(*places) if (found := _at(row, point, bits))]
    if len(values) < math.prod(map(len, places)):
        return None
    low, high = min(low for low, _ in values), max(high for _, high in values)
    return (max(low, row.image.low), min(high, row.image.high)) if row.image else (low, high)


def defined(row: Operation, *operands: Bounds) -> bool:
    """Whether a box is known to lie in the domain."""
    return all(
        domain.spans(*ends)
        and not (domain.poles and any(True for _ in _among(domain.poles, *ends)))
        for domain, ends in zip(row.domain, operands, strict=True)
    )


def _among(points: Points, low: End, high: End) -> Iterator[Any]:
    """The points that may lie in [low, high]; of a periodic set, four in a row at most.

    That is enough for turning points, since the function repeats itself by then.
    """
    from flint import arb, ctx

    first, period = Fraction(points.first), Fraction(points.period)
    if points.of_pi:
        sizes = [int(abs(end)).bit_length() for end in (low, high) if abs(end) != math.inf]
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
    from flint import arb, ctx

    if any(isinstance(x, float) and math.isinf(x) for x in point):
        if not row.image:
            return -math.inf, math.inf
        if row.arity > 1 or not row.monotone or isinstance(row.monotone[0], Points):
            return row.image.low, row.image.high
        limit = row.image.high if row.monotone[0].value * point[0] > 0 else row.image.low
        return limit, limit
    if row.exact and not any(isinstance(x, Points) for x in point):
        value = row.exact(*map(Fraction, point))
        if value is not None:
            return Fraction(value), Fraction(value)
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
    if row.monotone in ((Monotone.INCREASING,), (Monotone.DECREASING,)) and not row.domain[0].poles:
        ends, places = np.unique(boxes, return_inverse=True)  # neighbouring boxes share ends
        values = np.array([_at_float(row, x) for x in ends.tolist()]).reshape(-1, 2)
        first, second = values[places.reshape(2, -1)]
        return np.array([np.minimum(first, second)[:, 0], np.maximum(first, second)[:, 1]])
    columns = [_floats(row, *zip(box[::2], box[1::2], strict=True)) for box in boxes.T.tolist()]
    return np.array(columns).reshape(-1, 2).T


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
    if not all(low <= high for low, high in operands):
        return math.nan, math.nan
    bounds = enclose(row, *operands)
    return (0.0 - _float_above(-bounds[0]), _float_above(bounds[1])) if bounds else (math.nan,) * 2


def _float_above(x: End) -> float:
    try:
        nearest = float(x)
    except OverflowError:
        return math.inf if x > 0 else math.nextafter(-math.inf, 0)
    return math.nextafter(nearest, math.inf) if nearest < x else nearest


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
        return (
            value
            + sum(p * x.derivative() for p, x in zip(partials, series, strict=True)).integral()
        )

    cap, ctx.cap = ctx.cap, terms + 1
    try:
        found = apply(terms, row.name, arb_series([centre, 1], prec=terms)).coeffs()
    except (LookupError, ValueError, ZeroDivisionError):  # a missing rule, or a pole
        return None
    finally:
        ctx.cap = cap
    return [*found, *[arb(0)] * terms][:terms] if all(c.is_finite() for c in found) else None
