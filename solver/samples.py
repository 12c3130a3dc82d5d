"""Expressions at sample points, in plain floats. This guides searches and never decides."""

import zlib
from collections.abc import Container, Mapping

import numpy as np

from fpbound.numerics.arrays import Array
from fpbound.numerics.exact import float_below
from fpbound.solver.enclosures import Box
from fpbound.solver.expressions import ALGEBRAIC, Expr, Kind, apply, fold
from fpbound.solver.intervals import operate

_COUNT = 96


class Samples:
    """Corners and inner points of a box, or else the points given. Some variables may be 0."""

    def __init__(
        self, box: Box, points: Mapping[str, Array] | None = None, zero: Container[str] = ()
    ) -> None:
        self._zero = zero
        self._box = box
        self._points = points or {}
        self._count = len(next(iter(self._points.values()))) if points else _COUNT
        self._values: dict[Expr, Array] = {}

    def _variable(self, name: str) -> Array:
        if name in self._points:
            return self._points[name]
        if name in self._zero:
            return np.zeros(self._count)
        lo, hi = float_below(self._box[name].lo), float_below(self._box[name].hi)
        share = np.random.default_rng(zlib.crc32(name.encode())).random(self._count)
        share[: self._count // 2] = share[: self._count // 2].round()
        return np.maximum(lo * (1 - share) + hi * share, hi * 2.0**-20 if name == "u" else lo)

    def _step(self, x: Expr, args: list[Array]) -> Array:
        result: Array
        if x.kind in ALGEBRAIC:
            result = apply(x.kind, args, np.sqrt)
        elif x.kind is Kind.CONST:
            result = np.full(self._count, float_below(x.value))
        elif x.kind is Kind.ROUND:  # taken for exact
            result = args[0]
        else:
            result = (
                self._variable(x.name)
                if x.name
                else operate(x, [np.stack((a, a)) for a in args])[0]
            )
        return result

    def __call__(self, x: Expr) -> Array:
        with np.errstate(all="ignore"):
            return fold(x, self._values, self._step)

    def negative(self, x: Expr) -> Array:
        """1 where x seems negative beyond the noise of its last operation, else 0."""
        noise = sum(1e-12 * np.abs(self(a)) for a in x.args)
        return np.where(self(x) < -noise, 1.0, 0.0)
