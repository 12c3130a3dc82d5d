"""Values: what a variable equals, however it was spelt.

A value is a polynomial, negative powers allowed, in atoms: inputs, rounded results, square roots.
An exact operation makes no atom, so `b - ((a + b) - a)` is the value a + b - RN(a + b) once its
two subtractions are known to be exact. Equal values are equal real numbers at every input.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Literal

from fpbound.ir.formats import exponent, is_power_of_two, power_of_two

AtomKind = Literal[
    "input",  # of either sign
    "magnitude",  # the absolute value of an input
    "u",
    "rounded",  # operands[0] rounded to nearest, to `bits` bits
    "deviation",  # of the rounded operands[0]: its error
    "relative deviation",
    "root",
    "group",  # operands[0], kept whole
    "truncated",  # the leading `bits` bits of operands[0]
    "ufp",
    "between",  # some number from operands[0] to operands[1]
    "opaque",  # known only by its name
]


@dataclass(frozen=True, eq=False, slots=True)
class Atom:
    rank: int  # atoms are ranked after those that they depend on
    kind: AtomKind
    name: str
    operands: tuple[Value, ...] = ()
    bits: int | None = None
    tag: object = None  # tells apart atoms that are otherwise alike

    def __hash__(self) -> int:
        return self.rank


Monomial = tuple[tuple[Atom, int], ...]  # by falling rank


def _times(a: Monomial, b: Monomial) -> Monomial:
    if not a or not b:
        return a or b
    powers = dict(a)
    for atom, n in b:
        powers[atom] = powers.get(atom, 0) + n
    return tuple(sorted(((x, n) for x, n in powers.items() if n), key=lambda p: -p[0].rank))


def _order(monomial: Monomial) -> list[tuple[int, int]]:
    return [(atom.rank, n) for atom, n in monomial]


def _exact(x: Fraction | int) -> Fraction:
    if not isinstance(x, (Fraction, int, Rational)):
        raise TypeError(
            f"a Value takes exact numbers only, not the {type(x).__name__} {x!r}: "
            "use Fraction, as in Fraction(1, 2)"
        )
    return x if isinstance(x, Fraction) else Fraction(x)


class Value:
    """Supports + - * **, and division by a single term."""

    __slots__ = ("_hash", "_normal", "terms")

    def __init__(self, terms: Mapping[Monomial, Fraction]) -> None:
        self.terms = {monomial: c for monomial, c in terms.items() if c}
        self._hash: int | None = None
        self._normal: tuple[Fraction, Value] | None = None

    @staticmethod
    def of(x: Value | Atom | Fraction | int) -> Value:
        if isinstance(x, Value):
            return x
        return Value({((x, 1),): Fraction(1)} if isinstance(x, Atom) else {(): _exact(x)})

    @property
    def constant(self) -> Fraction | None:
        """The number that this is, if it depends on nothing."""
        return None if any(self.terms) else self.terms.get((), Fraction(0))

    @property
    def atoms(self) -> list[Atom]:
        """By falling rank."""
        found = {atom for monomial in self.terms for atom, _ in monomial}
        return sorted(found, key=lambda atom: -atom.rank)

    @property
    def atom(self) -> Atom | None:
        """The atom that this is, up to a sign and a power of two."""
        if len(self.terms) == 1:
            ((monomial, c),) = self.terms.items()
            if len(monomial) == 1 and monomial[0][1] == 1 and is_power_of_two(c):
                return monomial[0][0]
        return None

    @property
    def leading(self) -> Fraction:
        return self.terms[max(self.terms, key=_order)] if self.terms else Fraction(1)

    def normalised(self) -> tuple[Fraction, Value]:
        """A signed power of two, which rounding commutes with, and the rest."""
        if self._normal is None:
            leading = self.leading
            scale = power_of_two(exponent(leading)) * (1 if leading > 0 else -1)
            self._normal = (scale, self if scale == 1 else self * (1 / scale))
        return self._normal

    def scales(self, other: Value) -> bool:
        """Whether this is the other times a power of two, of either sign."""
        return self.terms.keys() == other.terms.keys() and (
            self.normalised()[1] == other.normalised()[1]
        )

    def substitute(self, atom: Atom, replacement: Value) -> Value:
        """Negative powers of the atom stay."""
        parts = []
        for monomial, c in self.terms.items():
            n = max(dict(monomial).get(atom, 0), 0)
            parts.append(Value({_times(monomial, ((atom, -n),) if n else ()): c}) * replacement**n)
        return total(parts)

    def __add__(self, other: Value | Fraction | int) -> Value:
        return total([self, Value.of(other)])

    def __mul__(self, other: Value | Fraction | int) -> Value:
        if not isinstance(other, Value):
            other = _exact(other)
            return Value({monomial: c * other for monomial, c in self.terms.items()})
        terms: dict[Monomial, Fraction] = {}
        for a, c in self.terms.items():
            for b, d in other.terms.items():
                monomial = _times(a, b)
                terms[monomial] = terms[monomial] + c * d if monomial in terms else c * d
        return Value(terms)

    def __truediv__(self, other: Value | Fraction | int) -> Value:
        divisor = Value.of(other)
        if len(divisor.terms) != 1:
            raise (ValueError("can divide by one term only") if divisor else ZeroDivisionError)
        ((monomial, c),) = divisor.terms.items()
        return self * Value({tuple((atom, -n) for atom, n in monomial): 1 / c})

    def __pow__(self, n: int) -> Value:
        if not isinstance(n, int):
            raise TypeError(f"a Value can be raised to an int only, not to {n!r}")
        result = Value.of(1)
        for _ in range(abs(n)):
            result = result * self if n > 0 else result / self
        return result

    def __neg__(self) -> Value:
        return Value({monomial: -c for monomial, c in self.terms.items()})

    def __sub__(self, other: Value | Fraction | int) -> Value:
        return self + -Value.of(other)

    def __rsub__(self, other: Fraction | int) -> Value:
        return -self + other

    def __rtruediv__(self, other: Fraction | int) -> Value:
        return Value.of(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | Fraction):
            return self.constant == other
        return isinstance(other, Value) and self.terms == other.terms

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset((m, c.numerator) for m, c in self.terms.items()))
        return self._hash

    def __repr__(self) -> str:
        parts = []
        for monomial, c in sorted(self.terms.items(), key=lambda t: (t[1] < 0, _order(t[0]))):
            names = [atom.name if n == 1 else f"{atom.name}^{n}" for atom, n in reversed(monomial)]
            size = [number_text(abs(c))] if abs(c) != 1 or not names else []
            parts.append(("- " if c < 0 else "+ ") + "*".join(size + names))
        text = " ".join(parts) or "+ 0"
        return text[2:] if text[0] == "+" else "-" + text[2:]


def total(values: Iterable[Value]) -> Value:
    terms: dict[Monomial, Fraction] = {}
    for value in values:
        for monomial, c in value.terms.items():
            terms[monomial] = terms[monomial] + c if monomial in terms else c
    return Value(terms)


def number_text(x: Fraction) -> str:
    """Short, and approximate when it has to be."""
    if max(abs(x.numerator), x.denominator) <= 4096:
        return str(x)
    k = exponent(x)
    if is_power_of_two(x):
        return f"{'-' if x < 0 else ''}2^{k}"
    return f"{float(x):.7g}" if abs(k) < 100 else f"{float(x / power_of_two(k)):.7g}*2^{k}"


class Atoms:
    """Makes atoms, and gives equal ones the same identity."""

    def __init__(self) -> None:
        self._table: dict[object, Atom] = {}

    def get(
        self,
        kind: AtomKind,
        name: str,
        *operands: Value,
        bits: int | None = None,
        tag: object = None,
    ) -> Atom:
        """A rounding of a multiple of an earlier operand by a power of two finds that atom."""
        key = (kind, operands[0].normalised()[1] if kind == "rounded" else operands, bits, tag)
        if key not in self._table:
            self._table[key] = Atom(len(self._table), kind, name, operands, bits, tag)
        return self._table[key]
