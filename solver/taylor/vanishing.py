"""Finds the sums that would be zero with no rounding, such as the derivative of a Newton step.

Intervals see such a sum as wide as the box, though it is as small as the rounding errors in it.
Plain floats at one point pick the candidates; exact algebra decides.
"""

import math

from fpbound.solver.expressions import Expr, Kind
from fpbound.solver.samples import Samples
from fpbound.solver.taylor.region import Region

_GOLDEN = (math.sqrt(5) - 1) / 2
_NOISE = 2.0**-40
_MAX_PROOFS = 24


class Vanishing:
    def __init__(self, region: Region) -> None:
        self.region, self._proofs = region, 0
        point = {
            x.name: low + (high - low) * (i * _GOLDEN % 1)
            for i, (x, (low, high)) in enumerate(region.root.items(), 2)
        }
        self._twin = Samples({}, point)  # at a point with nothing special

    def suspected(self, node: Expr) -> bool:
        """Whether a node is a sum whose twin seems to be zero."""
        return node.kind in (Kind.ADD, Kind.SUB) and bool(
            abs(self._twin(node)[0]) < _NOISE * abs(self._twin(node.args[0])[0])
        )

    def proven(self, twin: Expr) -> bool:
        """Whether a twin is zero wherever it is defined."""
        if self._proofs >= _MAX_PROOFS or not self.suspected(twin):
            return False
        from fpbound.solver.taylor.gap import is_zero  # python-flint is slow to load

        self._proofs += 1
        return is_zero(self.region, twin)
