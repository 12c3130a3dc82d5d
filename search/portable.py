"""Array functions that give the same bits on every machine.

NumPy picks its exp, log and matrix kernels by processor, and they differ in the last bit, which is
enough to send a search elsewhere. These use only operations that IEEE 754 defines exactly.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from fpbound.search.words import Array

_LOG_2 = 0.6931471805599453
_EXP = [1 / math.factorial(k) for k in range(13)]
_ATANH = [1 / k for k in range(1, 21, 2)]


def exp2(x: ArrayLike) -> Array:
    clipped = np.clip(x, -2000, 2000)
    whole = np.rint(clipped)
    return np.asarray(np.ldexp(polyval((clipped - whole) * _LOG_2, _EXP), whole.astype(np.int32)))


def log2(x: ArrayLike) -> Array:
    """NaN unless x is positive and finite."""
    fraction, whole = np.frexp(np.where(np.greater(x, 0), x, np.nan))
    low = fraction < math.sqrt(0.5)
    fraction = fraction * (1 + low)
    s = (fraction - 1) / (fraction + 1)
    return np.asarray(whole - low + s * polyval(s * s, _ATANH) * (2 / _LOG_2))


def product(a: Array, b: Array) -> Array:
    """a @ b, for a matrix b."""
    return np.asarray((a[..., None] * b).sum(axis=-2))


def normal(random: np.random.Generator, shape: int | tuple[int, ...]) -> Array:
    """Bell-shaped, with variance 1. NumPy's own normal and Cauchy draws call the C library."""
    return np.asarray((sum(random.random(shape) for _ in range(4)) - 2) * math.sqrt(3))
