from fpbound.numerics import exact
from fpbound.numerics.exact import Rational, last_bit
from fpbound.numerics.interval import Interval as Enclosure
from fpbound.solver.taylor.builder import MAX_BITS, is_long

__all__ = ["MAX_BITS", "Rational", "is_long", "last_bit"]


def nearest(x: Rational, precision: int) -> Enclosure:
    return Enclosure(*exact.nearest(x, precision))


def mul(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(*a) * Enclosure(*b)


def div(a: Enclosure, b: Enclosure) -> Enclosure | None:
    return None if b[0] <= 0 <= b[1] else Enclosure(*a) / Enclosure(*b)


def sqrt(a: Enclosure) -> Enclosure | None:
    return None if a[0] < 0 else Enclosure(*a).sqrt(320)
