"""Cells: sets of inputs, described by their signs and the logarithms of their magnitudes."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product

from fpbound.hazards import logs
from fpbound.hazards.logs import INF
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Type

NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NONZERO = NEGATIVE | POSITIVE
ANY_SIGN = NONZERO | ZERO

MAX_RELATED = 3  # inputs; there is a cell for each order of their magnitudes
RESOLUTION = 1 / 32  # of a binade: no narrower range is split
FAR = 2.0**11  # where an unbounded range is split and sampled

Monomial = tuple[float, ...]  # the exponent of each input


class Cell:
    """Input i has one of signs[i], and lo[i] <= log2 |x_i| <= hi[i] unless it is zero.

    A related cell also has log2 |x_i / x_j| <= gap[i][j]. Each of its inputs is either zero or
    not, and `order` lists those that are not, from the largest down.
    """

    __slots__ = ("_suprema", "gap", "hi", "lo", "order", "signs")

    def __init__(
        self,
        signs: Sequence[int],
        lo: Sequence[float],
        hi: Sequence[float],
        gap: Sequence[Sequence[float]] = (),
        order: tuple[int, ...] = (),
    ) -> None:
        self.signs, self.lo, self.hi = list(signs), list(lo), list(hi)
        self.gap, self.order = [list(row) for row in gap], order
        self._suprema: dict[Monomial, float] = {}

    def copy(self) -> "Cell":
        return Cell(self.signs, self.lo, self.hi, self.gap, self.order)

    def clip(self, i: int, lo: float, hi: float) -> bool:
        """Restrict the magnitude of one input. False when the cell becomes empty."""
        if self.signs[i] == ZERO or (lo <= self.lo[i] and self.hi[i] <= hi):
            return True
        self.lo[i], self.hi[i] = max(self.lo[i], lo), min(self.hi[i], hi)
        if self.gap:
            return self._close()
        if self.lo[i] > self.hi[i]:
            self.signs[i] &= ZERO
        return bool(self.signs[i])

    def relate(self, i: int, j: int, gap: float) -> bool:
        """Require log2 |x_i / x_j| <= gap. False when the cell becomes empty."""
        if gap >= self.gap[i][j]:
            return True
        self.gap[i][j] = gap
        return self._close()

    def constrain(self, monomial: Monomial, limit: float) -> bool:
        """Keep at least the inputs at which the monomial is at most 2^limit."""
        if self.supremum(monomial) <= limit:
            return True
        terms = [(i, power) for i, power in enumerate(monomial) if power]
        if len(terms) == 2 and terms[0][1] == -terms[1][1]:
            (i, power), (j, _) = terms if terms[0][1] > 0 else terms[::-1]
            return self.relate(i, j, logs.up(limit / power))
        for i, power in terms:
            others = tuple(0.0 if k == i else -m for k, m in enumerate(monomial))
            edge = logs.up((limit + self.supremum(others)) / abs(power))
            if not (self.clip(i, -INF, edge) if power > 0 else self.clip(i, -edge, INF)):
                return False
        return bool(terms)

    def supremum(self, monomial: Monomial) -> float:
        """A bound on the logarithm of a monomial in the magnitudes, for a related cell."""
        total = self._suprema.get(monomial)
        if total is None:
            total, rest = 0.0, list(monomial)
            savings = [
                (self.gap[i][j] - self.hi[i] + self.lo[j], i, j)
                for i, j in permutations(self.order, 2)
                if rest[i] > 0 > rest[j] and self.gap[i][j] < INF
            ]
            for _, i, j in sorted(savings):
                if shared := min(rest[i], -rest[j]):
                    total += shared * self.gap[i][j]
                    rest[i] -= shared
                    rest[j] += shared
            for i in self.order:
                if rest[i]:
                    total += rest[i] * (self.hi[i] if rest[i] > 0 else self.lo[i])
            total = self._suprema[monomial] = logs.up(total)
        return total

    def infimum(self, monomial: Monomial) -> float:
        return -self.supremum(tuple([-m for m in monomial]))

    def extent(self) -> float:
        """The total width of the ranges of a related cell."""
        widths = (w for i in self.order for w in (self.hi[i] - self.lo[i], *self.gap[i]))
        return sum(min(width, logs.LIMIT) for width in widths)

    def _close(self) -> bool:
        """Tighten every bound by the others: shortest paths among difference constraints."""
        self._suprema.clear()
        lo, hi, gap, order = self.lo, self.hi, self.gap, self.order
        for k in order:
            for i in order:
                for j in order:
                    gap[i][j] = min(gap[i][j], gap[i][k] + gap[k][j])
        for i, j in permutations(order, 2):
            hi[i], lo[j] = min(hi[i], hi[j] + gap[i][j]), max(lo[j], lo[i] - gap[i][j])
        for i, j in permutations(order, 2):
            gap[i][j] = min(gap[i][j], hi[i] - lo[j])
        return all(lo[i] <= hi[i] and gap[i][i] >= 0 for i in order)

    def at(self, point: Sequence[float]) -> "Cell":
        """The related cell with these signs whose magnitudes have exactly the given logarithms."""
        gap = [[a - b for b in point] for a in point]
        return Cell(self.signs, point, point, gap, self.order)

    def corners(self) -> list[tuple[float, ...]]:
        """Extreme points of a related cell."""
        cells = [self]
        for i in self.order:
            pinned = [(cell.copy(), end) for cell in cells for end in cell.ends(i)[::-1]]
            cells = [cell for cell, end in pinned if cell.clip(i, end, end)]
        return list(dict.fromkeys(tuple(cell.lo) for cell in cells))

    def split_sign(self, i: int) -> list["Cell"]:
        parts = []
        for sign in (POSITIVE, NEGATIVE, ZERO):
            if self.signs[i] & sign:
                parts.append(self.copy())
                parts[-1].signs[i] = sign
        return parts

    def split_magnitude(self, i: int) -> list["Cell"]:
        cut = _middle(*self.ends(i))
        low, high = self.copy(), self.copy()
        high.signs[i] &= NONZERO
        return [
            c for c, ok in ((low, low.clip(i, -INF, cut)), (high, high.clip(i, cut, INF))) if ok
        ]

    def split_ratio(self, i: int, j: int) -> list["Cell"]:
        """Cuts nearer the ratio 1 than the middle, since sums change their behaviour there."""
        lo, hi = self.ratio_ends(i, j)
        cut = _middle(lo, min(hi, 8 * lo + 4 + hi / 16))
        low, high = self.copy(), self.copy()
        halves = (low, low.relate(i, j, cut)), (high, high.relate(j, i, -cut))
        return [cell for cell, ok in halves if ok]

    def ends(self, i: int) -> tuple[float, float]:
        """The range of an input, with a finite stand-in for an end that it lacks."""
        return _finite(self.lo[i], self.hi[i])

    def ratio_ends(self, i: int, j: int) -> tuple[float, float]:
        return _finite(-self.gap[j][i], self.gap[i][j])

    def width(self, i: int) -> float:
        lo, hi = self.ends(i)
        return 0 if self.signs[i] == ZERO else hi - lo

    def middle(self, i: int) -> float:
        return logs.down(sum(self.ends(i)) / 2)


def _finite(lo: float, hi: float) -> tuple[float, float]:
    return lo if lo > -INF else min(-FAR, hi), hi if hi < INF else max(FAR, lo)


def _middle(lo: float, hi: float) -> float:
    """Near the middle, and on the edge of a binade when the range is wide."""
    return logs.floor((lo + hi) / 2 + 0.5) if hi - lo > 2 else logs.down((lo + hi) / 2)


def whole(types: Sequence[Type]) -> Cell:
    """Every finite value of each type."""
    lo, hi = [-INF] * len(types), [INF] * len(types)
    for i, type in enumerate(types):
        if isinstance(type, Format) and type.emax is not None:
            lo[i], hi[i] = 2.0 - type.emax - type.precision, type.emax + 1.0
    return Cell([ANY_SIGN] * len(types), lo, hi)


def can_relate(cell: Cell) -> bool:
    return 0 < len(cell.signs) <= MAX_RELATED


def related(cell: Cell, signed: Sequence[bool]) -> Iterator[Cell]:
    """Related cells that cover a cell. An input that is `signed` has one sign in each."""
    choices = [
        [s & signs for s in ((POSITIVE, NEGATIVE, ZERO) if split else (NONZERO, ZERO)) if s & signs]
        for signs, split in zip(cell.signs, signed, strict=True)
    ]
    for signs in product(*choices):
        for order in permutations(i for i, sign in enumerate(signs) if sign != ZERO):
            gap = [[0.0] * len(signs) for _ in signs]
            for (rank, i), (other, j) in permutations(enumerate(order), 2):
                gap[i][j] = INF if rank < other else 0.0
            part = Cell(signs, cell.lo, cell.hi, gap, order)
            if part._close():
                yield part
