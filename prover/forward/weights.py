"""Upper bounds on small factors, as series in v = u/(1+u), the error of one rounding."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from fpbound.numerics.exact import round_up, size_in_bits

ORDER = 3
_BITS = 256
_ZERO = Fraction(0)


def short(x: Fraction) -> Fraction:
    return round_up(x, _BITS) if size_in_bits(x) > 4 * _BITS else x


@dataclass(frozen=True, slots=True)
class Weight:
    """The sum of terms[k] * v^k, for every v up to `limit`. No term is negative.

    In one format v is a known number, so that there is only a constant term.
    """

    terms: tuple[Fraction, ...]
    limit: Fraction

    def __bool__(self) -> bool:
        return any(self.terms)

    def like(self, *terms: Fraction | int) -> "Weight":
        return Weight(tuple(map(Fraction, terms)), self.limit)

    def _padded(self, other: "Weight") -> Iterable[tuple[Fraction, Fraction]]:
        length = max(len(self.terms), len(other.terms))
        a, b = ((*w.terms, *[_ZERO] * (length - len(w.terms))) for w in (self, other))
        return zip(a, b, strict=True)

    def __add__(self, other: "Weight") -> "Weight":
        return Weight(
            tuple(short(a + b) if a and b else a or b for a, b in self._padded(other)), self.limit
        )

    def __or__(self, other: "Weight") -> "Weight":
        """A bound on both."""
        return Weight(tuple(map(max, self._padded(other))), self.limit)

    def __mul__(self, other: "Weight | Fraction | int") -> "Weight":
        if not isinstance(other, Weight):
            return Weight(tuple(short(a * other) if a else a for a in self.terms), self.limit)
        terms = [_ZERO] * min(ORDER + 1, len(self.terms) + len(other.terms))
        for i, a in enumerate(self.terms):
            for j, b in enumerate(other.terms if a else ()):
                if b:
                    excess = i + j - ORDER
                    terms[min(i + j, ORDER)] += a * b * self.limit**excess if excess > 0 else a * b
        while terms and not terms[-1]:
            terms.pop()
        return Weight(tuple(map(short, terms)), self.limit)

    @property
    def most(self) -> Fraction:
        return sum((a * self.limit**k for k, a in enumerate(self.terms) if a), _ZERO)

    @property
    def order(self) -> int:
        return next((k for k, a in enumerate(self.terms) if a), ORDER)

    @property
    def lead(self) -> Fraction:
        return next((a for a in self.terms if a), _ZERO)

    def then(self, other: "Weight") -> "Weight":
        """Two relative errors in a row."""
        return self + other + self * other if self and other else self or other

    def inverse(self) -> "Weight":
        """1/(1 - w) - 1, for w below 1."""
        square = self * self
        return self + square + square * self * (1 / (1 - self.most))

    def root(self) -> "Weight":
        """1 - sqrt(1 - w), for w up to 1. It exceeds sqrt(1 + w) - 1."""
        square = self * self
        return self * Fraction(1, 2) + square * Fraction(1, 8) + square * self * Fraction(3, 8)

    def in_u(self) -> tuple[Fraction, Fraction]:
        """Alpha and beta with w <= alpha*u + beta*u^2, when there is no constant term.

        The excess over alpha*u is u^2 * (a + b*u - alpha*u^2) / (1 + u)^3.
        """
        _, alpha, second, third = (*self.terms, *[_ZERO] * 4)[:4]
        a, b, umax = second - alpha, second + third - 2 * alpha, self.limit / (1 - self.limit)
        return alpha, max(a + max(b - 3 * max(a, _ZERO), _ZERO) * umax, _ZERO)
