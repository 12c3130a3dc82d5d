"""Sets of inputs. A family of intervals is one piece, where the true function repeats on them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation, odd
from fpbound.numerics.balls import Ball, ends

_NEAR = 2  # members this close to the origin are pieces of their own


@dataclass(frozen=True, slots=True)
class Piece:
    """The floats from low to high, of one sign and spacing; or a family of such intervals.

    With a `period`, member k is those floats x at which x - k*period is from low to high. Else
    it is 2^k times the interval.
    """

    low: Fraction
    high: Fraction
    members: tuple[int, int] = (0, 0)
    period: str = ""  # the row that has it

    @property
    def is_family(self) -> bool:
        return self.members != (0, 0)

    def hull(self) -> tuple[Fraction, Fraction]:
        if not self.period:
            sizes = [end * power_of_two(k) for end in (self.low, self.high) for k in self.members]
            return min(sizes), max(sizes)
        shifts = [end * k for end in ends(period(TABLE[self.period])) for k in self.members]
        return self.low + min(shifts), self.high + max(shifts)

    def member(self, k: int, format: Format) -> Iterator["Piece"]:
        return plain(*replace(self, members=(k, k)).hull(), format)

    def halves(self, format: Format, at: Fraction | None = None) -> list["Piece"]:
        """The second starts `at` a number, if one is given. None for a single float."""
        step = Fraction(0) if self.period else format.ulp(min(abs(self.low), abs(self.high)))
        if self.low == self.high:
            return []
        if at is None or not self.low < at <= self.high:
            at = (self.low + self.high + step) / 2
        at = max(at // step * step, self.low + step) if step else at
        return [replace(self, high=at - step), replace(self, low=at)]

    def across(self, format: Format, at: Fraction | None = None) -> list["Piece"]:
        first, last = self.members
        if at is None or not first < at <= last:
            middle = math.isqrt(first * last) + 1 if first > 0 else -math.isqrt(first * last)
            at = Fraction(min(max(middle, first + 1), last))
        parts = (first, int(at) - 1), (int(at), last)
        return [
            piece
            for a, b in parts
            for piece in (self.member(a, format) if a == b else [replace(self, members=(a, b))])
        ]


def period(row: Operation) -> Ball:
    assert row.period
    return row.period[0](arb)


def plain(low: Fraction, high: Fraction, format: Format) -> Iterator[Piece]:
    """The floats between two numbers, binade by binade."""
    assert format.largest
    if low <= 0 <= high:
        yield Piece(Fraction(0), Fraction(0))
    for sign, near, far in ((1, low, high), (-1, -high, -low)):
        size, far = max(near, format.ulp(Fraction(0))), min(far, format.largest)
        while (size := -(-size // format.ulp(size)) * format.ulp(size)) <= far:
            step = format.ulp(size)
            last = min(power_of_two(exponent(size) + 1) - step, far // step * step)
            yield Piece(*((size, last) if sign > 0 else (-last, -size)))
            size = last + step


def covering(low: Fraction, high: Fraction, format: Format, row: Operation | None) -> list[Piece]:
    """The identities of the true function, if it is one row, make families."""
    assert format.smallest_normal
    families, is_odd = [], bool(row and row.parity is odd)
    least_member = 1 if row and row.through else -math.inf  # such a formula cancels near zero
    row = TABLE[row.through[0]] if row and row.through else row
    if row and row.period:
        least, most = ends(period(row))
        first = math.ceil(max(low / least, low / most))
        last = math.floor(min(high / least, high / most)) - 1
        ranges = (first, min(last, -_NEAR)), (max(first, 1), last)
        families = [Piece(Fraction(0), most, each, row.name) for each in ranges]
    elif row and row.doubling:
        for sign, near, far in [(-1, -high, -low)] * is_odd + [(1, low, high)]:
            first, last = (exponent(max(end, format.smallest_normal)) for end in (near, far))
            ranges = (first + 1, min(last - 1, -_NEAR)), (max(first + 1, 1), last - 1)
            span = sorted((Fraction(sign), sign * (2 - 2 * format.u)))
            families += [
                Piece(span[0], span[1], each) for each in ranges[::sign] if each[0] >= least_member
            ]
    pieces = []
    for family in (each for each in families if each.members[0] < each.members[1]):
        start, end = family.hull()  # which may be a little wider than the family
        # Its neighbours overlap it a little if its ends are irrational, and else stop short of it.
        margin = power_of_two(-100) if family.period else -power_of_two(-200)
        pieces += [*plain(low, start + margin * abs(start), format), family]
        low = end - margin * abs(end)
    return [*pieces, *plain(low, high, format)]
