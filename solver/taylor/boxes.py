"""Batches of boxes, as arrays of shape (variables, 2, boxes), and how they are cut."""

import numpy as np

from fpbound.numerics import arrays
from fpbound.numerics.arrays import Array

_WIDE = 64.0  # a range with a greater ratio of ends is cut in the middle of its exponents


def bisect(boxes: Array, priority: Array, below: Array) -> tuple[Array, Array]:
    """Cut each box across its variable of highest priority. The two halves cover it.

    For each variable, `below` is the ratio to a power of two of the value next below it.
    """
    count = boxes.shape[2]
    columns = np.arange(count)
    rows = np.where(boxes[:, 1] > boxes[:, 0], priority, -np.inf).argmax(axis=0)
    low, high = boxes[rows, 0, columns], boxes[rows, 1, columns]
    cut = _cut(low, high)
    # A power of two goes with the binade that it opens, so that each half can lie in one binade.
    inner = np.where(arrays.power_at_most(cut) == np.abs(cut), cut * below[rows], cut)
    halves = np.concatenate((boxes, boxes), axis=2)
    halves[rows, 1, columns] = np.minimum(inner, cut)
    halves[rows, 0, columns + count] = np.maximum(inner, cut)
    priority = priority.copy()
    priority[rows, columns] /= 2
    return halves, np.concatenate((priority, priority), axis=1)


def centres(boxes: Array) -> Array:
    result: Array = boxes[:, 0] / 2 + boxes[:, 1] / 2
    return result


def samples(boxes: Array, root: Array) -> Array:
    """Two points of each box, as boxes: its centre, and that pushed to the faces of the root."""
    centre = centres(boxes)
    at_low, at_high = boxes[:, 0] == root[:, 0], boxes[:, 1] == root[:, 1]
    downward = at_low & ~(at_high & (np.arange(boxes.shape[2]) % 2 == 1))
    pushed = np.where(downward, boxes[:, 0], np.where(at_high, boxes[:, 1], centre))
    points = np.concatenate((centre, pushed), axis=1)
    return np.stack((points, points), axis=1)


def _cut(low: Array, high: Array) -> Array:
    """A point of each range near its middle: zero or a power of two where one is close."""
    near, far = np.minimum(np.abs(low), np.abs(high)), np.maximum(np.abs(low), np.abs(high))
    middle = near / 2 + far / 2
    power = arrays.power_at_most(far)
    power = np.where(power == far, power / 2, power)
    cut = np.where((power > near) & (far - power > (far - near) / 8), power, middle)
    wide = (near > 0) & (far > _WIDE * near)
    cut = np.where(wide, arrays.power_at_most(np.sqrt(near) * np.sqrt(far)), cut)
    cut = np.where(low >= 0, cut, np.where(high <= 0, -cut, 0.0))
    result: Array = np.minimum(np.maximum(cut, low), high)
    return result
