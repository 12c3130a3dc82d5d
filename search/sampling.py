"""Random inputs, and random changes to promising ones. Points are the columns of a matrix."""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fpbound.ir.formats import Format
from fpbound.ir.ssa import Function
from fpbound.search.domain import Range, ranges
from fpbound.search.portable import exp2, log2, normal
from fpbound.search.words import DOUBLE, Array, narrow, ufp

_LARGEST = Fraction(sys.float_info.max)


def _double(x: Fraction) -> float:
    return float(max(-_LARGEST, min(x, _LARGEST)))


class Sampler:
    """Every point that it returns has the types of the inputs, and lies in or near their ranges."""

    def __init__(self, function: Function, seed: int = 0) -> None:
        self.random = np.random.default_rng(seed)
        self.ranges = ranges(function)
        self.formats = [
            r.type if isinstance(r.type, Format) else function.format for r in self.ranges
        ]
        self.precision = min(function.format.precision, DOUBLE)
        self.reach = min(function.format.emax or 1023, 1023)
        self.limits = [self._limits(r, f) for r, f in zip(self.ranges, self.formats, strict=True)]
        self.groups: dict[tuple[int, int, bool], list[int]] = {}
        for k, (limits, format) in enumerate(zip(self.ranges, self.formats, strict=True)):
            key = min(format.precision, DOUBLE), format.emin or -1022, limits.is_integer
            self.groups.setdefault(key, []).append(k)

    @staticmethod
    def _limits(limits: Range, format: Format) -> tuple[float, float]:
        """The ends of a range, rounded inwards."""
        grid = Format("", min(format.precision, DOUBLE), min(format.emax or 1023, 1023))
        largest = grid.largest or _LARGEST

        def inward(end: Fraction | None, side: int) -> float:
            end = largest if end is None else max(-largest, min(side * end, largest))
            step = Fraction(1) if limits.is_integer else Fraction(0)
            step = max(step, grid.ulp(end))
            return side * float(math.floor(end / step) * step)

        return inward(limits.low, -1), inward(limits.high, 1)

    def snap(self, points: Array) -> Array:
        """The nearest points that are valid inputs."""
        low, high = np.array(self.limits).reshape(-1, 2).T[:, :, None]
        points = np.asarray(np.clip(np.nan_to_num(points), low, high))
        for (precision, emin, is_integer), rows in self.groups.items():
            x = np.rint(points[rows]) if is_integer else narrow(points[rows], precision)
            if not is_integer and emin > -1022:
                step = 2.0 ** (emin + 1 - precision)
                x = np.where(np.abs(x) < 2.0**emin, np.rint(x / step) * step, x)
            points[rows] = x
        return points

    def spacing(self, point: Array) -> Array:
        """The distance from each coordinate to the next input."""
        steps = ufp(point) * [2.0 ** (1 - min(f.precision, DOUBLE)) for f in self.formats]
        return np.asarray(np.where([r.is_integer for r in self.ranges], 1.0, steps))

    def _chance(self, probability: float, shape: int | tuple[int, ...]) -> Array:
        return np.asarray(self.random.random(shape) < probability)

    def draw(self, count: int, wide: bool = False) -> Array:
        """Inputs of related sizes: near 1 or an end of their range, or anywhere when `wide`."""
        random, p = self.random, self.precision
        scale = random.integers(-self.reach, self.reach + 1, count) * self._chance(
            wide or 0.03, count
        )
        spread = random.choice([1, 2, 4, p // 2 + 2, p + 4, 2 * p + 8], count)
        points = np.zeros((len(self.ranges), count))
        for row, limits, (low, high) in zip(points, self.ranges, self.limits, strict=True):
            sides = [(s, m) for s in (1, -1) if (m := limits.magnitudes(s))]
            pick = random.integers(len(sides) or 1, size=count)
            drop = np.floor(random.random(count) * spread) * self._chance(0.6, count)
            for k, (sign, (least, most)) in enumerate(sides):
                bottom, top = log2([_double(end) or 5e-324 for end in (least, most or _LARGEST)])
                anchor: Array
                if most is None:
                    anchor = np.clip(scale, bottom + spread, top - 1)
                else:
                    anchor = top - 1 - np.abs(scale) % max(top - bottom, 1)
                size = exp2(anchor - drop + random.random(count))
                anywhere = exp2(bottom + (top - bottom) * random.random(count))
                size = np.where(size < _double(least), anywhere, size)
                row[pick == k] = (sign * size * (1 - 2.0**-40 * random.random(count)))[pick == k]
            if limits.low is not None and limits.high is not None:
                share = random.random(count)
                uniform = self._chance(0.6, count)
                row[uniform] = (low * share + high * (1 - share))[uniform]
        return self.snap(points)

    def around(self, hints: Sequence[Sequence[float]], count: int) -> Array:
        """Points near multiples of the hints, where a zero stands for any small value."""
        random = self.random
        points = np.array(hints, float).T[:, random.integers(len(hints), size=count)]
        small = np.abs(points).max(axis=0) * exp2(-random.uniform(2, self.precision, points.shape))
        points = np.where(points == 0, small, points)
        points *= exp2(random.random(count) * 2 * self._chance(0.8, count))
        return self.jitter(points, exp2(-random.uniform(4, self.precision / 2 + 4, count)))

    def jitter(self, points: Array, distance: Array | float) -> Array:
        return self.snap(points * (1 + distance * normal(self.random, points.shape)))

    def level(self, points: Array) -> Array:
        """Draws the exponents of most points together, by a random share. Significands stay."""
        exponents = np.frexp(points)[1]
        top = np.frexp(np.abs(points).max(axis=0))[1]
        share = np.maximum(self.random.uniform(-0.5, 1, points.shape[1]), 0)
        return np.asarray(np.ldexp(points, np.rint((top - exponents) * share).astype(np.int32)))

    def mutate(self, parents: Array, count: int) -> Array:
        """Each child takes one kind of step from a parent. The first parents have the most."""
        random, (rows, known) = self.random, parents.shape
        points = parents[:, (random.random(count) ** 2 * known).astype(int)]
        chosen = self._chance(min(0.5, 3 / rows), points.shape)
        chosen[random.integers(rows, size=count), np.arange(count)] = True
        distance = exp2(-(random.random(count) ** 2) * (self.precision + 1))
        noise = distance * normal(random, points.shape)
        ends = np.linspace(0, count, 11).astype(int)
        for kind, start, stop in zip(range(10), ends, ends[1:], strict=False):
            x, step = points[:, start:stop], noise[:, start:stop]
            match kind:
                case 0:  # along a ray, which keeps every quotient
                    x *= 1 + step[0]
                    continue
                case 1:  # what changed one parent into another may do so again
                    a, b = (parents[:, random.integers(known, size=stop - start)] for _ in "ab")
                    x += a - b
                    continue
                case 2:
                    cauchy = normal(random, x.shape) / normal(random, x.shape)
                    shift = np.rint(cauchy).clip(-64, 64).astype(np.int32)
                    moved = np.ldexp(x, shift) * random.choice([1, 1, -1], x.shape)
                case 3:
                    moved = np.copysign(ufp(x * 1.4), x) * (1 + step)
                case 4:
                    moved = (
                        x[random.permutation(rows)] * (1 + step) * random.choice([1, -1], x.shape)
                    )
                case 5:
                    moved = parents[:, random.integers(known, size=stop - start)]
                case _:
                    moved = x * (1 + step)
            np.copyto(x, moved, where=chosen[:, start:stop])
        return self.snap(points)
