"""Correctly rounded arithmetic of up to 53 bits on NumPy arrays, by error-free transformations.

The exponent range is that of a double. Nothing here overflows or underflows so long as each
operand is zero or within 2^±SAFE_EXPONENT; callers check that with `extreme`.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fpbound.ir.formats import Ties
from fpbound.ir.ssa import Op

Array: TypeAlias = NDArray[Any]
Pair: TypeAlias = tuple[Array, Array]

DOUBLE = 53
SAFE_EXPONENT = 450
ROUNDED_OPS = frozenset({Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.SQRT, Op.FMA, Op.CONVERT})
ZERO = np.zeros(1)


def extreme(x: Array) -> Array:
    return np.asarray(np.abs(np.frexp(x)[1]) > SAFE_EXPONENT)


def ufp(x: Array) -> Array:
    """2^floor(log2 |x|) for a normal x, and 0 for 0."""
    return (x.view(np.int64) & (0x7FF << 52)).view(np.float64)


def truncate(x: Array, bits: int) -> Array:
    return (x.view(np.int64) & -(1 << max(DOUBLE - bits, 0))).view(np.float64)


def two_sum(a: Array, b: Array) -> Pair:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _split(x: Array) -> Pair:
    scaled = x * 134217729.0
    high = scaled - (scaled - x)
    return high, x - high


def two_product(a: Array, b: Array) -> Pair:
    product = a * b
    (ah, al), (bh, bl) = _split(a), _split(b)
    return product, ((ah * bh - product) + ah * bl + al * bh) + al * bl


def _fma(a: Array, b: Array, c: Array) -> Pair:
    """Boldo and Melquiond's emulation, which adds the two low parts with rounding to odd."""
    product, product_low = two_product(a, b)
    total, total_low = two_sum(product, c)
    low, lost = two_sum(total_low, product_low)
    bits = low.view(np.int64)
    inexact = lost != 0
    odd = ((bits - (inexact & ((lost < 0) != (low < 0)))) | inexact).view(np.float64)
    result, rest = two_sum(total, odd)
    return np.where((odd == 0) | ~np.isfinite(total), total, result), rest + ((low - odd) + lost)


def with_rest(op: Op, args: Sequence[Array], bits: int = DOUBLE) -> Pair:
    """The nearest double, and what it leaves out: right in sign, and to about 50 bits.

    No operand has more than `bits` significant bits.
    """
    short = 2 * bits <= DOUBLE
    match op, args:
        case Op.ADD, [a, b]:
            return two_sum(a, b)
        case Op.SUB, [a, b]:
            return two_sum(a, -b)
        case Op.MUL, [a, b]:
            return (a * b, ZERO) if short else two_product(a, b)
        case Op.FMA, [a, b, c]:
            return two_sum(a * b, c) if short else _fma(a, b, c)
        case Op.DIV, [a, b]:
            quotient = a / b
            high, low = two_product(quotient, b)
            return quotient, ((a - high) - low) / b
        case Op.SQRT, [a]:
            root = np.sqrt(a)
            high, low = two_product(root, root)
            return root, ((a - high) - low) / (2 * root + (root == 0))
        case Op.CONVERT, [a]:
            return a, ZERO
    raise ValueError(f"{op.value} is not a rounded operation")


def narrow(x: Array, precision: int, ties: Ties = "even", rest: Array = ZERO) -> Array:
    """x + rest to `precision` bits, where x is the double nearest to that sum.

    At 53 bits the tie has been broken already, to even.
    """
    spare = DOUBLE - precision
    if spare <= 0:
        return x
    bits = x.view(np.int64)
    up: Array | int = (bits >> spare) & 1 if ties == "even" else 1
    if rest is not ZERO:
        up = np.where(rest == 0, up, (rest < 0) == (x < 0))
    return ((bits + (up + ((1 << (spare - 1)) - 1))) & -(1 << spare)).view(np.float64)


_NATIVE: dict[Op, np.ufunc] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.SQRT: np.sqrt,
}


def rounded(op: Op, args: Sequence[Array], bits: int, precision: int, ties: Ties) -> Array:
    """One of ROUNDED_OPS, on operands of at most `bits` bits."""
    # Rounding twice is harmless with more than twice the bits (Figueroa).
    if op in _NATIVE and (
        precision == DOUBLE or (bits <= precision and 2 * precision + 2 < DOUBLE)
    ):
        return narrow(_NATIVE[op](*args), precision, ties)
    nearest, rest = with_rest(op, args, bits)
    return narrow(nearest, precision, ties, rest)
