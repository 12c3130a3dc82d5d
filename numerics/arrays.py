"""Outward-rounded intervals in binary64, many at once.

Every result contains the exact result at each point of its operands where that is defined. An
interval is an array of shape (2, n): n lower ends, then n upper ends. An end may be infinite, or
NaN for "unknown": NaN spreads through arithmetic, fails every test, and is dropped by `meet`.

A result that underflows is widened to TINY on its own side of zero, and zero ends stay zero, so
signs survive. `div` leaves out a divisor's zero; divide by `nonzero(b)` to see poles instead.
With `tight`, ends that are cheaply seen to be exact are not widened, so that a range that stops at
a power of two does not enter the next binade. Callers silence NumPy's warnings.
"""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from fpbound.numerics.exact import Rational, float_above, float_below

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

TINY = 2.0**-1020  # above every result that underflows
_EPSILON = 2.0**-52
_SIDES = np.array([[-1.0], [1.0]])
_OUTWARD = _SIDES * _EPSILON
_EXPONENT_BITS = 0x7FF << 52
_LOW_BITS = (1 << 27) - 1
_LEAST = _SIDES * 5e-324


def between(low: Rational | None, high: Rational | None) -> Array:
    """One interval, which broadcasts over a batch. None is an infinite end."""
    return np.array(
        [
            [-math.inf if low is None else float_below(low)],
            [math.inf if high is None else float_above(high)],
        ]
    )


def inflate(x: Array) -> Array:
    """An upper bound on a non-negative value that took at most twelve roundings to compute."""
    return x * (1 + 2.0**-49) + TINY


def magnitude(a: Array) -> Array:
    result: Array = np.maximum(-a[0], a[1])
    return result


def mignitude(a: Array) -> Array:
    """The least absolute value; 0 when unknown."""
    result: Array = np.fmax(np.fmax(a[0], -a[1]), 0.0) + 0.0  # the sum clears the sign of -0.0
    return result


def same_sign(a: Array, b: Array) -> Mask:
    result: Mask = ((a[0] >= 0) & (b[0] >= 0)) | ((a[1] <= 0) & (b[1] <= 0))
    return result


def power_at_most(x: Array) -> Array:
    """The greatest power of two that is at most |x|; 0 for a subnormal x, infinite for NaN."""
    return (x.view(np.int64) & _EXPONENT_BITS).view(np.float64)


def power_below(x: Array) -> Array:
    """The greatest power of two that is less than max(x, TINY)."""
    return power_at_most(np.maximum(x, TINY) * (1 - 2.0**-53))


def pair(low: Array, high: Array) -> Array:
    result = np.empty((2, max(len(low), len(high))))
    result[0], result[1] = low, high
    return result


def meet(a: Array, b: Array) -> Array:
    """The intersection. Its ends are crossed when it is empty."""
    result = np.fmin(a, b)
    np.fmax(a[0], b[0], out=result[0])
    return result


def hull(*parts: Array) -> Array:
    return pair(
        reduce(np.minimum, [a[0] for a in parts]), reduce(np.maximum, [a[1] for a in parts])
    )


def outward(x: Array) -> Array:
    """Covers one rounding to nearest in each end, underflow included. The ends are on axis -2."""
    result: Array = x + (np.abs(x) * _OUTWARD + _LEAST)
    return result


def nonzero(a: Array) -> Array:
    """a, or unknown where it may be zero."""
    return np.where((a[0] > 0) | (a[1] < 0), a, np.nan)


def widen(a: Array, radius: Array) -> Array:
    return _outward(a + _SIDES * radius)


def neg(a: Array) -> Array:
    return -a[::-1]


def add(a: Array, b: Array, tight: bool = False) -> Array:
    total = a + b
    if not tight:
        return _outward(total)
    # One of the two differences is computed exactly (Dekker), so both match only if the sum is.
    return np.where((total - a == b) & (total - b == a), total, _outward(total))


def sub(a: Array, b: Array, tight: bool = False) -> Array:
    return add(a, neg(b), tight)


def mul(a: Array, b: Array, tight: bool = False) -> Array:
    left = a[:, None]
    if not tight and (plain := _plain(np.multiply, left, b)) is not None:
        return plain
    return _hull(left * b, left, b, _long(left) | _long(b) if tight else None)


def scale(a: Array, factor: Array, tight: bool = False) -> Array:
    """The product by one interval."""
    low, high = factor[:, 0].tolist()
    if low == high == -1:
        return neg(a)
    if low == high and abs(math.frexp(low)[0]) == 0.5:
        product: Array = (a if low > 0 else a[::-1]) * low
        size = np.abs(product)
        if size.max() < math.inf and np.count_nonzero(size >= TINY) == np.count_nonzero(a):
            return product
    return mul(a, factor, tight)


def square(a: Array, tight: bool = False) -> Array:
    size = absolute(a)
    product = size * size
    result = np.where(_long(size), _outward(product), product) if tight else _outward(product)
    lost = (product < TINY) & (size != 0)
    return np.where(lost, [[0.0], [TINY]], result) if lost.any() else result


def div(a: Array, b: Array, tight: bool = False) -> Array:
    """The quotients by the non-zero points of b."""
    left = a[:, None]
    result = None if tight else _plain(np.divide, left, b)
    if result is None:
        corners, inexact = left / b, None
        if tight:
            inexact = _long(corners) | _long(b) | (corners * b != left) | (np.abs(left) < TINY)
        result = _hull(corners, left, b, inexact)
    pole = (b[0] <= 0) & (b[1] >= 0)
    if not pole.any():
        return result
    least = np.maximum(1 / magnitude(b) * (1 - 4 * _EPSILON) - TINY, 0.0)
    inverse = pair(np.where(b[0] >= 0, least, -np.inf), np.where(b[1] <= 0, -least, np.inf))
    inverse = np.where(b[0] == b[1], _SIDES * np.inf, inverse)
    return np.where(pole, mul(a, inverse), result)


def sqrt(a: Array, tight: bool = False) -> Array:
    """The roots of the non-negative points of a."""
    root = np.sqrt(np.maximum(a, 0.0))
    if not tight:
        return _outward(root)
    return np.where(_long(root) | (root * root != a) | (a < TINY), _outward(root), root)


def absolute(a: Array) -> Array:
    return pair(mignitude(a), magnitude(a))


def ufp(a: Array) -> Array:
    """The unit in the first place: 2^floor(log2 |a|), and 0 for 0."""
    return pair(power_at_most(mignitude(a)), power_at_most(np.maximum(magnitude(a), TINY)))


def nearest(a: Array, precision: int) -> Array:
    """Rounding to nearest, whichever way ties go. It is monotonic, so the ends suffice."""
    if precision >= 53:
        return a
    fraction, exponent = np.frexp(a)
    rounded = np.floor(fraction * (_SIDES * 2.0**precision) + 0.5) * _SIDES
    result: Array = np.ldexp(rounded, exponent - precision)
    return np.where(np.isinf(result) & np.isfinite(a), np.nan, result)


def _outward(a: Array) -> Array:
    result: Array = a + np.abs(a) * _OUTWARD
    return result


def _long(a: Array) -> Mask:
    """Whether a has more than 26 significant bits. Other numbers multiply exactly."""
    return (a.view(np.int64) & _LOW_BITS).astype(np.bool_)


def _plain(operation: np.ufunc, left: Array, right: Array) -> Array | None:
    """`_hull` for the usual case, in which no corner underflows or is invalid; else None."""
    try:
        with np.errstate(under="raise", invalid="raise"):
            corners = operation(left, right)
    except FloatingPointError:
        return None
    return _outward(_extremes(corners, corners))


def _extremes(low: Array, high: Array) -> Array:
    result = np.empty(low.shape[1:])
    np.minimum.reduce(low.reshape(4, -1), out=result[0])
    np.maximum.reduce(high.reshape(4, -1), out=result[1])
    return result


def _hull(corners: Array, left: Array, right: Array, inexact: Mask | None) -> Array:
    """Encloses the four rounded products or quotients of the ends of two intervals."""
    size = np.abs(corners)
    if inexact is None:
        low = high = corners
    else:
        slack = np.where(inexact, size * _EPSILON, 0.0)
        low, high = corners - slack, corners + slack
    if not size.min() >= TINY:
        zero = ((left == 0) & (right == right)) | ((right == 0) & (left == left))
        lost = (size < TINY) & ~zero
        low, high = np.where(zero, 0.0, low), np.where(zero, 0.0, high)
        if lost.any():
            negative = np.signbit(corners)
            low = np.where(lost, -TINY * negative, low)
            high = np.where(lost, TINY * ~negative, high)
    result = _extremes(low, high)
    if inexact is None:
        return _outward(result)
    return result if size.max() < math.inf else np.where(result == -_SIDES * np.inf, np.nan, result)
