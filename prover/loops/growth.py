"""Weights that grow with a length."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from operator import add

from fpbound.prover.forward.weights import ORDER, Weight, short

Powers = tuple[int, int, int]  # of v, q and h
Parts = Mapping[Powers, Fraction]
_ZERO = Fraction(0)


@dataclass(frozen=True, slots=True)
class Growth(Weight):
    """A polynomial in v, a count q and a depth h, with no negative term.

    It bounds an error for every q and h up to `longest`. As a Weight, it is its value there.
    """

    parts: Parts
    longest: tuple[int, int]

    def of(self, parts: Iterable[tuple[Powers, Fraction]]) -> "Growth":
        """Powers above ORDER are traded for the greatest values of their variables."""
        limits, kept = (self.limit, *map(Fraction, self.longest)), dict[Powers, Fraction]()
        for powers, factor in parts:
            for power, limit in zip(powers, limits, strict=True):
                if power > ORDER or not limit:
                    factor *= limit ** (max(power - ORDER, 0) if limit else power)
            if factor:
                key = min(powers[0], ORDER), min(powers[1], ORDER), min(powers[2], ORDER)
                kept[key] = short(kept.get(key, _ZERO) + factor)
        terms = [_ZERO] * (1 + max((key[0] for key in kept), default=-1))
        for (i, j, k), factor in kept.items():
            terms[i] += factor * self.longest[0] ** j * self.longest[1] ** k
        return Growth(tuple(terms), self.limit, kept, self.longest)

    def like(self, *terms: Fraction | int) -> "Growth":
        return self.of(((i, 0, 0), Fraction(term)) for i, term in enumerate(terms))

    def _joined(self, other: Weight, join: Callable[[Fraction, Fraction], Fraction]) -> "Growth":
        assert isinstance(other, Growth)
        a, b = self.parts, other.parts
        return self.of((key, join(a.get(key, _ZERO), b.get(key, _ZERO))) for key in {**a, **b})

    def __add__(self, other: Weight) -> "Growth":
        return self._joined(other, add)

    def __or__(self, other: Weight) -> "Growth":
        return self._joined(other, max)

    def __mul__(self, other: Weight | Fraction | int) -> "Growth":
        if not isinstance(other, Weight):
            return self.of((key, factor * other) for key, factor in self.parts.items())
        assert isinstance(other, Growth)
        return self.of(
            ((a[0] + b[0], a[1] + b[1], a[2] + b[2]), x * y)
            for a, x in self.parts.items()
            for b, y in other.parts.items()
        )

    def at(self, q: int, h: int) -> "Growth":
        return self.of(((i, 0, 0), c * q**j * h**k) for (i, j, k), c in self.parts.items())

    def over(self, start: Fraction, slope: Fraction) -> "Growth | None":
        """A bound on its quotient by start + slope*q. By convexity, that peaks at an end."""
        most, (count, depth) = self.like(), self.longest
        for q in (0, count):
            there, divisor = self.at(q, depth), start + slope * q
            if divisor < 0 or (there and not divisor):
                return None
            most |= there * (1 / divisor) if there else there
        return most
