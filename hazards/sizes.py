"""The abstract domain: what is known of the sign and magnitude of a value over a cell.

These operations are exact real arithmetic; the sweep rounds their results.
"""

from fractions import Fraction

from fpbound.hazards import logs
from fpbound.hazards.cells import (
    ANY_SIGN,
    NEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Cell,
    Monomial,
)
from fpbound.hazards.logs import INF, LIMIT

_MAX_POWER = 64
MIRROR = tuple(s & ZERO | (s & NEGATIVE) << 2 | (s & POSITIVE) >> 2 for s in range(8))
_PRODUCT = tuple(
    tuple(
        (a | b) & ZERO
        | (POSITIVE if a & b & NONZERO else 0)
        | (NEGATIVE if a & MIRROR[b] & NONZERO else 0)
        for b in range(8)
    )
    for a in range(8)
)

# |v| lies in 2^[lo, hi] times a monomial in the magnitudes of the inputs, which holds at any scale.
Scaled = tuple[Monomial, float, float]


class Size:
    """A value has one of `signs`. Unless it is zero, it is a multiple of 2^lsb, its magnitude is
    in 2^[lo, hi], and `scaled` holds. No signs at all means that there is no such value.
    """

    __slots__ = ("hi", "lo", "lsb", "scaled", "signs")

    def __init__(
        self, signs: int, lo: float, hi: float, lsb: float = -INF, scaled: Scaled | None = None
    ) -> None:
        if lsb > lo:
            lo = lsb
        if lo > hi or not signs & NONZERO:
            signs, lo, hi, lsb, scaled = signs & ZERO, -INF, -INF, INF, None
        elif lo < -LIMIT or hi > LIMIT:
            lo = -INF if lo < -LIMIT else min(lo, LIMIT)
            hi = INF if hi > LIMIT else max(hi, -LIMIT)
            lsb = min(lsb, lo)
        self.signs, self.lo, self.hi, self.lsb, self.scaled = signs, lo, hi, lsb, scaled

    def with_signs(self, signs: int) -> "Size":
        return Size(signs, self.lo, self.hi, self.lsb, self.scaled)

    def within(self, signs: int, lo: float, hi: float) -> "Size":
        return Size(self.signs & signs, max(self.lo, lo), min(self.hi, hi), self.lsb, self.scaled)


NOTHING = Size(ZERO, 0, 0)


def _settled(
    signs: int, lo: float, hi: float, lsb: float, scaled: Scaled | None, cell: Cell
) -> Size:
    if scaled:
        monomial, low, high = scaled
        if high > LIMIT or low > LIMIT or high < -LIMIT or max(map(abs, monomial)) > _MAX_POWER:
            return Size(signs, lo, hi, lsb)
        if low < -LIMIT:
            scaled = monomial, -INF, high
        else:
            lo = max(lo, low + cell.infimum(monomial))
        hi = min(hi, high + cell.supremum(monomial))
    return Size(signs, lo, hi, lsb, scaled)


def constant(x: Fraction, inputs: int) -> Size:
    """`inputs` is their number when they can be related, and 0 otherwise."""
    if not x:
        return NOTHING
    n, d = x.numerator, x.denominator
    lsb = -INF if d & (d - 1) else float((n & -n).bit_length() - d.bit_length())
    lo, hi = logs.enclose(x)
    scaled = ((0.0,) * inputs, lo, hi) if inputs else None
    return Size(POSITIVE if n > 0 else NEGATIVE, lo, hi, lsb, scaled)


def negate(a: Size) -> Size:
    return a.with_signs(MIRROR[a.signs])


def absolute(a: Size) -> Size:
    return a.with_signs(a.signs & ZERO | (POSITIVE if a.signs & NONZERO else 0))


def multiply(a: Size, b: Size, cell: Cell) -> Size:
    if a.signs == ZERO or b.signs == ZERO:
        return NOTHING
    scaled = None
    if a.scaled and b.scaled:
        monomial = tuple([m + n for m, n in zip(a.scaled[0], b.scaled[0], strict=True)])
        scaled = monomial, a.scaled[1] + b.scaled[1], a.scaled[2] + b.scaled[2]
    signs = _PRODUCT[a.signs][b.signs]
    return _settled(signs, a.lo + b.lo, a.hi + b.hi, a.lsb + b.lsb, scaled, cell)


def reciprocal(a: Size, power_of_two: bool = False) -> Size:
    """Of the values of a other than zero."""
    scaled = None
    if a.scaled and a.scaled[1] > -INF:
        scaled = tuple([-m for m in a.scaled[0]]), -a.scaled[2], -a.scaled[1]
    lsb = -logs.floor(a.hi) if power_of_two else -INF
    return Size(a.signs & NONZERO, -a.hi, -a.lo, lsb, scaled)


def sqrt(a: Size) -> Size:
    """Of the values of a that are not negative."""
    scaled = None
    if a.scaled and not any(m % 0.25 for m in a.scaled[0]):
        monomial, low, high = a.scaled
        scaled = tuple([m / 2 for m in monomial]), logs.down(low / 2), logs.up(high / 2)
    return Size(a.signs & ~NEGATIVE, logs.down(a.lo / 2), logs.up(a.hi / 2), -INF, scaled)


def largest_ratio(a: Size, b: Size, cell: Cell) -> float:
    """A bound on log2 |a/b|, where neither is zero."""
    ratio = a.hi - b.lo
    if a.scaled and b.scaled:
        gap = cell.supremum(quotient(a.scaled[0], b.scaled[0]))
        return min(ratio, a.scaled[2] - b.scaled[1] + gap)
    return ratio


def quotient(a: Monomial, b: Monomial) -> Monomial:
    return tuple([m - n for m, n in zip(a, b, strict=True)])


def _common(a: Scaled, b: Scaled, cell: Cell) -> tuple[Monomial, float, float, float, float]:
    """The ranges of a and of b, as multiples of the monomial of the one that tends to be larger."""
    if a[0] == b[0]:
        return a[0], a[1], a[2], b[1], b[2]
    ratio = quotient(b[0], a[0])
    least, most = cell.infimum(ratio), cell.supremum(ratio)
    if b[2] + most - a[2] <= a[2] - least - b[2]:
        return a[0], a[1], a[2], b[1] + least, b[2] + most
    return b[0], a[1] - most, a[2] - least, b[1], b[2]


def _sum(
    a: int, b: int, alo: float, ahi: float, blo: float, bhi: float
) -> tuple[int, float, float]:
    """The signs and range of a sum, from the signs and ranges of its terms."""
    signs, lo, hi = a & b, INF, -INF
    if a & b & NONZERO:
        lo, hi = logs.add_down(alo, blo), logs.add_up(ahi, bhi)
    if b & ZERO:
        signs, lo, hi = signs | a, min(lo, alo), max(hi, ahi)
    if a & ZERO:
        signs, lo, hi = signs | b, min(lo, blo), max(hi, bhi)
    if opposed := a & MIRROR[b] & NONZERO:
        if ahi >= blo and bhi >= alo:
            signs |= ZERO
        if ahi > blo:
            signs |= opposed
            lo, hi = min(lo, logs.subtract_down(alo, bhi)), max(hi, logs.subtract_up(ahi, blo))
        if bhi > alo:
            signs |= MIRROR[opposed]
            lo, hi = min(lo, logs.subtract_down(blo, ahi)), max(hi, logs.subtract_up(bhi, alo))
    return signs, lo, hi


def add(a: Size, b: Size, cell: Cell) -> Size:
    if a.signs == ZERO or b.signs == ZERO:
        return b if a.signs == ZERO else a
    signs, lo, hi = _sum(a.signs, b.signs, a.lo, a.hi, b.lo, b.hi)
    scaled = None
    if a.scaled and b.scaled:
        monomial, *ranges = _common(a.scaled, b.scaled, cell)
        scaled_signs, low, high = _sum(a.signs, b.signs, *ranges)
        signs &= scaled_signs
        scaled = monomial, low, high
    return _settled(signs, lo, hi, min(a.lsb, b.lsb), scaled, cell)


def between(a: Size, b: Size, cell: Cell) -> Size:
    """Any real number from a to b."""
    signs = a.signs | b.signs
    if signs & NONZERO == NONZERO:
        signs = ANY_SIGN
    reaches_zero = signs & ZERO
    scaled = a.scaled if b.signs == ZERO else b.scaled if a.signs == ZERO else None
    if a.scaled and b.scaled:
        monomial, alo, ahi, blo, bhi = _common(a.scaled, b.scaled, cell)
        scaled = monomial, min(alo, blo), max(ahi, bhi)
    if scaled and reaches_zero:
        scaled = scaled[0], -INF, scaled[2]
    return Size(signs, -INF if reaches_zero else min(a.lo, b.lo), max(a.hi, b.hi), -INF, scaled)


def meet(a: Size, b: Size, cell: Cell) -> Size:
    """Two descriptions of one value, as one."""
    scaled = a.scaled or b.scaled
    if a.scaled and b.scaled:
        if a.scaled[0] == b.scaled[0]:
            scaled = a.scaled[0], max(a.scaled[1], b.scaled[1]), min(a.scaled[2], b.scaled[2])
        elif b.hi <= a.hi:
            scaled = b.scaled
    lo, hi = max(a.lo, b.lo), min(a.hi, b.hi)
    return _settled(a.signs & b.signs, lo, hi, max(a.lsb, b.lsb), scaled, cell)


def rounded(a: Size, precision: int, below: float, above: float) -> Size:
    """a moved to a number of that precision, never past a power of two, and by a factor within
    2^[-below, above].
    """
    if a.signs == ZERO:
        return a
    binade = logs.floor(a.lo)
    lo, hi = max(a.lo - below, binade), min(a.hi + above, logs.ceil(a.hi))
    scaled = a.scaled and (a.scaled[0], a.scaled[1] - below, a.scaled[2] + above)
    return Size(a.signs, lo, hi, max(a.lsb, binade + 1 - precision), scaled)


def underflowed(a: Size, quantum: float) -> Size:
    """Holds a itself, and a rounded to a multiple of 2^quantum."""
    half = quantum - 1
    share = min(half - a.lo, 0)  # the change is at most half a quantum, and at most |a|
    below = 1.0 if share > -1 else -logs.subtract_down(0, share)
    above = logs.add_up(0, share)
    lo = max(a.lo - below, logs.floor(a.lo))
    hi = min(a.hi + above, logs.add_up(a.hi, half), logs.ceil(a.hi) if a.hi > half else INF)
    scaled = a.scaled and (a.scaled[0], a.scaled[1] - below, a.scaled[2] + above)
    return Size(a.signs | (ZERO if a.lo <= half else 0), lo, hi, a.lsb, scaled)


def error_of(a: Size, precision: int) -> Size:
    """The error of the rounding that gave a, when it did not underflow."""
    scaled = a.scaled and (a.scaled[0], -INF, a.scaled[2] - precision)
    return NOTHING if a.signs == ZERO else Size(ANY_SIGN, -INF, a.hi - precision, -INF, scaled)
