"""Enclosures of F = side*Q - (alpha - side*L)/u and of its gradient, on batches of boxes.

The gap alpha - side*L is known not to be negative. Without L, F is side*Q. A batch has the shape
(coordinates, 2, boxes); the last two coordinates are u and the side, which is 1 or -1.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from fpbound.numerics.arrays import Array, outward
from fpbound.numerics.arrays import Mask as Mask
from fpbound.numerics.exact import float_above, float_below
from fpbound.numerics.interval import Interval
from fpbound.solver.derivatives import gradient
from fpbound.solver.enclosures import Box
from fpbound.solver.expressions import ZERO, Expr
from fpbound.solver.intervals import Tape

Point = dict[str, Fraction]
U_AXIS, SIDE_AXIS = -2, -1


@dataclass(frozen=True, slots=True)
class Contact:
    """Exact knowledge of where the gap closes, which intervals could not find.

    With the errors at these signs and each variable in its range, L is monotonic in the first
    variable in the direction given (0: constant); with that one at its best end, in the second;
    and so on. With all at their best ends, L is alpha.
    """

    signs: Mapping[str, int]
    faces: tuple[tuple[str, Interval, int], ...]


@dataclass(frozen=True, slots=True)
class Gap:
    linear: Expr
    alpha: Interval
    contacts: Sequence[Contact] = ()


@dataclass(frozen=True, slots=True)
class Bounds:
    upper: Array
    lower: Array  # of F at the centres
    centres: Array
    rising: Mask  # F does not decrease along this coordinate
    falling: Mask
    strict: Mask
    spread: Array  # how much each coordinate adds to the overestimate


def _above(x: Array) -> Array:
    return np.where(x == 0, x, np.nextafter(x, np.inf))


def _sum_above(x: Array) -> Array:
    return _above(x.sum(axis=0) + np.abs(x).sum(axis=0) * (len(x) * 2.0**-52))


def _growth(slope: Array, offsets: Array) -> Array:
    """Upper bounds on slope * offset, for each coordinate."""
    products = np.maximum((slope * offsets).max(axis=1), (slope * offsets[:, ::-1]).max(axis=1))
    return np.where((offsets == 0).all(axis=1), 0, np.nextafter(products, np.inf))


@dataclass
class Objective:
    """`signs` has, for some variables, an expression with the sign of dF/dv for side 1 and u > 0.

    `constant_in(name, point)` may prove that F does not depend on a variable when the others in
    the point are fixed.
    """

    quadratic: Expr
    box: Box
    gap: Gap | None = None
    signs: Mapping[str, Expr] = field(default_factory=dict)
    constant_in: Callable[[str, Point], bool] | None = None

    def __post_init__(self) -> None:
        self.names = [*self.box, "u"]
        linear = self.gap.linear if self.gap else ZERO
        roots = [self.quadratic, *gradient(self.quadratic, self.names).values()]
        roots += [linear, *gradient(linear, self.names).values()]
        self._signed = [self.names.index(name) for name in self.signs]
        self.tape = Tape([*roots, *self.signs.values()], self.names)
        self._values = Tape([self.quadratic, linear], self.names)
        alpha = self.gap.alpha if self.gap else Interval.point(0)
        self._alpha = np.array([[float_below(alpha.lo)], [float_above(alpha.hi)]])
        # The domain in floats, rounded outward and inward.
        ranges = self.box.values()
        self.outer = np.reshape(
            [(float_below(r.lo), float_above(r.hi)) for r in ranges], (-1, 2, 1)
        )
        self.inner = np.reshape(
            [(float_above(r.lo), float_below(r.hi)) for r in ranges], (-1, 2, 1)
        )
        self._first = np.stack([self.outer[:, 0], self.inner[:, 0]], axis=1)
        self._last = np.stack([self.inner[:, 1], self.outer[:, 1]], axis=1)

    def _contacts(self, boxes: Array) -> tuple[Mask, Mask, Mask]:
        """Where the gap is 0, and where side*L is known to rise and to fall."""
        side = boxes[SIDE_AXIS, 0]
        closed = np.full(side.shape, self.gap is None)
        rises = np.zeros((len(self.names), len(side)), dtype=bool)
        falls = rises.copy()
        for contact in self.gap.contacts if self.gap else ():
            holds = np.ones(side.shape, dtype=bool)
            for name, sign in contact.signs.items():
                holds &= (boxes[self.names.index(name)] == sign * side).all(axis=0)
            for name, span, direction in contact.faces:
                i, whole = self.names.index(name), self.box[name]
                # A box may overhang the domain's own ends; only its part inside counts.
                past_lo = (boxes[i, 0] >= float_above(span.lo)) | (span.lo == whole.lo)
                before_hi = (boxes[i, 1] <= float_below(span.hi)) | (span.hi == whole.hi)
                holds &= past_lo & before_hi
                rises[i] |= holds & (direction >= 0)
                falls[i] |= holds & (direction <= 0)
                if direction > 0:
                    holds &= boxes[i, 0] >= float_below(span.hi)
                elif direction < 0:
                    holds &= boxes[i, 1] <= float_above(span.lo)
            closed |= holds
        return closed, rises, falls

    def _top(self, q: Array, linear: Array, closed: Mask, inverse: Array) -> tuple[Array, Array]:
        """The gap, and F with the box's largest u as the gap's divisor, which is at least F."""
        gap = np.where(closed, 0, outward(self._alpha - linear[::-1]))
        return gap, outward(q - gap[::-1] * inverse)

    def bounds(self, boxes: Array, fixed: Mask) -> Bounds:
        """A fixed coordinate stands for one point, though its interval may be an ulp wide."""
        n = len(self.names)
        upward, u = boxes[SIDE_AXIS, 0] > 0, boxes[U_AXIS, 1]
        inverse = np.where(u > 0, 1 / u, 0)  # exact: u is a power of two
        values = self.tape(boxes[:n])
        values = np.where(upward, values, -values[:, ::-1])
        q, dq = values[0], values[1 : n + 1]
        linear, dl = values[n + 1], values[n + 2 : 2 * n + 2]
        closed, rises, falls = self._contacts(boxes)
        dl[:, 0] = np.where(rises, np.fmax(dl[:, 0], 0), dl[:, 0])
        dl[:, 1] = np.where(falls, np.fmin(dl[:, 1], 0), dl[:, 1])
        slope = dq + dl * inverse
        slope = np.where(slope == 0, 0, outward(slope))
        low, high = slope[:, 0], slope[:, 1]

        # The mean-value form, about the centre that makes its upper end least (Baumann, 1988).
        weight = np.nan_to_num(np.clip(high / (high - low), 0, 1), nan=0.5)
        weight[-1] = 1
        centres = boxes.copy()
        inside = np.clip(
            boxes[:n, 0] + weight * (boxes[:n, 1] - boxes[:n, 0]), boxes[:n, 0], boxes[:n, 1]
        )
        centres[:n] = np.where(fixed[:n, None], boxes[:n], inside[:, None])
        centres[U_AXIS] = u
        centres[: n - 1] = self._within_domain(centres[: n - 1])
        offsets = np.where(fixed[:n, None], 0, outward(boxes[:n] - centres[:n]))
        at_centres = self._values(centres[:n])
        centre_q, centre_linear = np.where(upward, at_centres, -at_centres[:, ::-1])
        centre_gap, centre = self._top(centre_q, centre_linear, self._contacts(centres)[0], inverse)

        least_gap = np.fmax(self._top(q, linear, closed, inverse)[0][0], 0)
        if self.gap:
            through = -_above(_sum_above(_growth(dl, offsets)) - centre_gap[0])
            least_gap = np.where(closed, 0, np.fmax(least_gap, through))
        top_q = np.fmin(q[1], _above(centre_q[1] + _sum_above(_growth(dq, offsets))))
        growth = _growth(slope, offsets)
        upper = np.fmin(_above(top_q - least_gap * inverse), _above(centre[1] + _sum_above(growth)))

        # When u reaches down to 0, dL/u has no bound, so dL must have the sign by itself.
        rising = (low >= 0) & (fixed[U_AXIS] | (dl[:, 0] >= 0))
        falling = (high <= 0) & (fixed[U_AXIS] | (dl[:, 1] <= 0))
        strict = ((rising & (low > 0)) | (falling & (high < 0))) & ((u > 0) | (self.gap is None))
        known = values[2 * n + 2 :]
        rising[self._signed] |= (known[:, 0] >= 0) & (u > 0)
        falling[self._signed] |= (known[:, 1] <= 0) & (u > 0)
        rising[-1] = -dq[-1, 0] <= least_gap * inverse**2  # dF/du = dQ/du + gap/u^2
        falling[-1] = closed & (dq[-1, 1] <= 0)
        strict[-1] = False
        return Bounds(
            upper=np.where(np.isnan(upper), np.inf, upper),
            lower=np.where(np.isnan(centre[0]), -np.inf, centre[0]),
            centres=centres,
            rising=rising,
            falling=falling,
            strict=strict,
            spread=(high - low) * (boxes[:n, 1] - boxes[:n, 0]),
        )

    def _within_domain(self, points: Array) -> Array:
        """A point at an end that is not a float becomes the interval around that end."""
        points = np.where(points[:, 1:] < self.inner[:, :1], self._first, points)
        return np.where(points[:, :1] > self.inner[:, 1:], self._last, points)
