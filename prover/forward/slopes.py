"""How much a function of one variable can magnify an error, over a range of its argument."""

import heapq
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from fpbound.ir import enclosures
from fpbound.ir.errors import Unsupported
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation
from fpbound.numerics.exact import exponent, power_of_two, round_up
from fpbound.numerics.interval import INFINITY, Interval, is_infinite
from fpbound.prover.forward.algebra import Algebra, Term, interval

# |f'|, |x f'| and |x f'/f|: from an absolute or a relative error, to one of either kind.
Gain = Literal["absolute", "mixed", "relative"]

_MAX_CUTS = 48
_CLOSE = Fraction(101, 100)


@dataclass(frozen=True, slots=True)
class _Formula:
    """A term with the operators that a row's derivative is written in."""

    algebra: Algebra
    term: Term

    def of(self, other: "_Formula | int") -> Term:
        return other.term if isinstance(other, _Formula) else Term(Fraction(other))

    def _new(self, term: Term) -> "_Formula":
        return _Formula(self.algebra, term)

    def __neg__(self) -> "_Formula":
        return self._new(self.term.scaled(-1))

    def __add__(self, other: "_Formula | int") -> "_Formula":
        return self._new(self.algebra.add(self.term, self.of(other)))

    def __sub__(self, other: "_Formula | int") -> "_Formula":
        return self + -other

    def __rsub__(self, other: int) -> "_Formula":
        return -self + other

    def __mul__(self, other: "_Formula | int") -> "_Formula":
        return self._new(self.algebra.multiply(self.term, self.of(other)))

    def __truediv__(self, other: "_Formula | int") -> "_Formula":
        return self._new(self.algebra.multiply(self.term, self.of(other), -1))

    def __rtruediv__(self, other: int) -> "_Formula":
        return self._new(self.algebra.multiply(self.of(other), self.term, -1))

    __radd__, __rmul__ = __add__, __mul__

    def apply(self, name: str, argument: "_Formula | int") -> "_Formula":
        row, term = TABLE[name], self.of(argument)
        if name == "sqrt":
            return self._new(self.algebra.sqrt(term))
        # A ratio that is undefined somewhere in the range has no bound there.
        if row.domain[0].poles and not enclosures.defined(row, self.algebra.range(term)):
            raise Unsupported(f"{name} has a pole")
        return self._new(self.algebra.call(row, term))


def _sizes(row: Operation, piece: Interval, gain: Gain) -> Interval:
    algebra = Algebra()
    x = _Formula(algebra, algebra.variable("x", piece))
    try:
        [slope] = row.partials(x.apply, x) or [None]
        if slope is None:
            return Interval(Fraction(0), INFINITY)
        found = (x / x) * slope if gain == "absolute" else x * slope
        term = (found / x.apply(row.name, x) if gain == "relative" else found).term
    except Unsupported:
        return Interval(Fraction(0), INFINITY)
    return abs(algebra.range(term))


def _bound(row: Operation, piece: Interval, gain: Gain) -> Fraction:
    bound = _sizes(row, piece, gain).hi
    if gain != "relative":
        return bound
    if row.tame and row.tame.spans(*piece):
        return min(bound, Fraction(1))
    if row.domain[0].spans(0, 0) and row.exact and row.exact(Fraction(0)) == 0:
        # Then f(x)/x is the slope at some point between 0 and x.
        least = _sizes(row, piece | Interval.point(0), "absolute").lo
        if least and not is_infinite(most := _sizes(row, piece, "absolute").hi):
            return min(bound, most / least)
    return bound


def _middle(piece: Interval) -> Fraction:
    """In the exponent, while the ends of a piece that has one sign are far apart."""
    near, far = abs(piece)
    sign = -1 if piece.lo < 0 else 1
    if is_infinite(far):
        return sign * max(near * near, 2 * near, Fraction(1))
    if far > 4 * max(near, Fraction(1)):
        return sign * power_of_two((exponent(far) + exponent(max(near, Fraction(1))) + 1) // 2)
    return piece.middle


@lru_cache(maxsize=1024)
def greatest(row: Operation, where: Interval, gain: Gain) -> Fraction:
    """A bound, maybe infinite, on a gain over the part of a range that is in the domain."""
    domain = row.domain[0]
    where &= interval(domain.low, domain.high)
    if where.lo > where.hi or (domain.poles and not enclosures.defined(row, where)):
        return INFINITY
    ends = [where.lo, *([Fraction(0)] if where.lo < 0 < where.hi else []), where.hi]
    heap = sorted((-_bound(row, Interval(*p), gain), Interval(*p)) for p in pairwise(ends))
    for _ in range(_MAX_CUTS):
        bound, piece = -heap[0][0], heap[0][1]
        if piece.is_point or bound == 1 or abs(piece).lo > 2**1100:
            break
        middle = _middle(piece)
        points = (x for x in (*piece, middle) if not is_infinite(x))
        if bound <= _CLOSE * max(_sizes(row, Interval.point(x), gain).lo for x in points):
            break
        heapq.heappop(heap)
        for half in Interval(piece.lo, middle), Interval(middle, piece.hi):
            heapq.heappush(heap, (-min(bound, _bound(row, half, gain)), half))
    bound = -heap[0][0]
    if is_infinite(bound) or bound.denominator < 1000:
        return bound
    return Fraction(math.ceil(100 * bound), 100) if 1 < 10 * bound < 10**4 else round_up(bound, 8)
