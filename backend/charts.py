"""Charts: coordinates in which a region of the inputs, however large, is a bounded box.

Each input is a sign times a monomial in positive variables. Where a sum compares two monomials
whose ratio has no bound, the region is cut where that ratio is 1, and on each side the ratio or
its inverse replaces a variable. A hypot thus becomes a function of y/x in [0, 1], and its scale
cancels. A replaced variable's own range is forgotten, which only enlarges the region.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from fpbound.ir.values import number_text
from fpbound.numerics.interval import Interval
from fpbound.solver.limits import Intractable

Powers = Mapping[str, Fraction]
_ONE = Fraction(1)
_WIDE = 16  # a bounded ratio is still cut at 1 when it spans more than this on both sides


def times(a: Powers, b: Powers, n: Fraction | int = 1) -> dict[str, Fraction]:
    """a * b^n"""
    powers = dict(a)
    for name, k in b.items():
        powers[name] = powers.get(name, 0) + k * n
    return {name: k for name, k in powers.items() if k}


@dataclass(frozen=True, slots=True)
class Extent:
    """The range of a positive quantity. An end of 0, or of None for infinity, is not reached."""

    lo: Fraction = Fraction(0)
    hi: Fraction | None = None

    @property
    def empty(self) -> bool:
        return self.hi is not None and (self.hi <= 0 or self.hi < self.lo)

    def __and__(self, other: Extent) -> Extent:
        tops = [hi for hi in (self.hi, other.hi) if hi is not None]
        return Extent(max(self.lo, other.lo), min(tops, default=None))

    def __mul__(self, other: Extent) -> Extent:
        hi = None if self.hi is None or other.hi is None else self.hi * other.hi
        return Extent(self.lo * other.lo, hi)

    def __pow__(self, n: Fraction) -> Extent:
        if n < 0:
            inverse = Extent(
                1 / self.hi if self.hi else Fraction(0), (self.lo and 1 / self.lo) or None
            )
            return inverse**-n
        ends = Interval(self.lo**n.numerator, (self.hi or self.lo) ** n.numerator)
        roots = n.denominator
        while roots % 2 == 0:
            ends, roots = ends.sqrt(), roots // 2
        if roots > 1:  # an odd root lies between the number and 1
            ends = Interval(min(ends.lo, _ONE), max(ends.hi, _ONE))
        return Extent(ends.lo, None if self.hi is None else ends.hi)


class Recharted(Exception):
    """The region needs these charts in place of the one at hand; none, if it is empty."""

    def __init__(self, *charts: Chart) -> None:
        super().__init__()
        self.charts = charts


@dataclass(frozen=True, slots=True)
class Chart:
    """The inputs that are not in `signs` are variables themselves, with ranges in `signed`."""

    signs: Mapping[str, int]
    inputs: Mapping[str, Powers]
    extents: Mapping[str, Extent]  # of each positive variable, u among them
    meanings: Mapping[str, Powers]  # of each variable, in the inputs' magnitudes and u
    scales: frozenset[str] = frozenset()  # expected to cancel, so their binades are ignored
    below_one: frozenset[str] = frozenset()  # another chart covers the value 1
    signed: Mapping[str, Interval] = field(default_factory=dict)
    limits: tuple[tuple[Powers, Fraction], ...] = ()  # upper bounds on some monomials

    def extent(self, powers: Powers) -> Extent:
        result = Extent(_ONE, _ONE)
        for name, n in powers.items():
            result *= self.extents[name] ** n
        return result

    def restricted(self, name: str, extent: Extent) -> Chart:
        """Raises Recharted when nothing is left."""
        extent &= self.extents[name]
        if extent.empty or (name in self.below_one and extent.lo >= 1):
            raise Recharted
        return replace(self, extents={**self.extents, name: extent})

    def cut(self, name: str, part: Interval) -> Chart:
        if name in self.signed:
            return replace(self, signed={**self.signed, name: part})
        return replace(self, extents={**self.extents, name: Extent(part.lo, part.hi)})

    def with_ratio(self, ratio: Powers, extent: Extent) -> Chart:
        """The ratio, which lies in the extent, replaces one variable.

        The numerator's variables are preferred, since they are the ones that may vanish.
        """
        old = min(
            (name for name in ratio if name != "u"),
            key=lambda name: (ratio[name] < 0, abs(ratio[name]), self.extents[name] != Extent()),
        )
        count = sum(name[1:].isdigit() for name in self.meanings)
        new, n = f"t{count + 1}", abs(ratio[old])
        if count > 4 * len(self.inputs):
            raise Intractable
        ratio = times({}, ratio, 1 / n)
        # new = old^(+-1) * rest, solved for old.
        solved = times({old: _ONE}, times({new: _ONE}, ratio, -1), ratio[old])
        meaning: Powers = {}
        for name, k in ratio.items():
            meaning = times(meaning, self.meanings[name], k)
        change = times(solved, {old: _ONE}, -1)
        extents = {name: e for name, e in self.extents.items() if name != old}
        return replace(
            self,
            inputs={x: times(p, change, p.get(old, 0)) for x, p in self.inputs.items()},
            extents={**extents, new: extent ** (1 / n)},
            meanings={**self.meanings, new: meaning},
            scales=self.scales - {old},
            limits=(),
        )

    def blow_up(self, ratio: Powers) -> Recharted:
        """Charts on each of which this ratio, or its inverse, is a bounded variable."""
        loose = {
            name: n
            for name, n in ratio.items()
            if name in self.scales or self.extents[name].hi is None
        }
        ratio = loose or {name: n for name, n in ratio.items() if name != "u"}
        last = max(ratio, key=list(self.extents).index)
        ratio = times({}, ratio, 1 if ratio[last] > 0 else -1)  # y/x comes before x/y
        whole, inverse = self.extent(ratio), times({}, ratio, -1)
        first = next(iter(ratio))
        for limited, limit in self.limits:
            if first in limited and not times(
                ratio, limited, -(n := ratio[first] / limited[first])
            ):
                whole &= Extent(hi=limit) ** n
        if whole.empty:
            return Recharted()
        if whole.hi is not None and (whole.hi <= 1 or (loose and whole.hi <= _WIDE)):
            return Recharted(self.with_ratio(ratio, whole))
        small = Extent(Fraction(0), _ONE)
        above = self.with_ratio(inverse, whole**-_ONE & small)
        if whole.lo >= 1:
            return Recharted(above)
        above = replace(above, below_one=above.below_one | {list(above.meanings)[-1]})
        return Recharted(self.with_ratio(ratio, whole & small), above)

    def label(self, name: str) -> str:
        """A variable in the user's names, such as |y/x|."""
        if name not in self.meanings:
            return name.removeprefix("x_")

        def side(sign: int) -> list[str]:
            powers = ((x, n * sign) for x, n in self.meanings[name].items() if n * sign > 0)
            return [x.removeprefix("x_") + ("" if n == 1 else f"^{n}") for x, n in powers]

        above, below = "*".join(side(1)) or "1", "*".join(side(-1))
        below = f"({below})" if len(side(-1)) > 1 else below
        if not below and self.signs.get(f"x_{above}") == 1:
            return above
        return f"|{above}/{below}|" if below else f"|{above}|"

    def describe(self, name: str, interval: Interval) -> str:
        lo, hi = number_text(interval.lo), number_text(interval.hi)
        return f"{self.label(name)} = {lo}" if lo == hi else f"{lo} <= {self.label(name)} <= {hi}"
