"""Integers on a piece, as exact linear forms in a few unknown integers."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from math import gcd

from fpbound.ir.ssa import Integer
from fpbound.prover.univariate.models import Model, TooWide

_MAX_FORK = 4


class Infeasible(Exception):
    """No input of the piece makes these choices."""


@dataclass(slots=True, eq=False)
class Atom:
    low: int
    high: int
    model: Model | None = None  # the real value, if it has one of its own
    floor: "tuple[Form, int] | None" = None  # or the quotient that it rounds down
    cut: Callable[[int], TooWide] | None = None  # splits the piece, where it reaches a value


@dataclass(slots=True)
class Form:
    number: int
    terms: dict[Atom, int] = field(default_factory=dict)
    limits: tuple[int, int] | None = None  # beyond what the atoms' ranges say

    @property
    def range(self) -> tuple[int, int]:
        low = high = self.number
        for atom, factor in self.terms.items():
            low += factor * (atom.low if factor > 0 else atom.high)
            high += factor * (atom.high if factor > 0 else atom.low)
        return (max(low, self.limits[0]), min(high, self.limits[1])) if self.limits else (low, high)

    def plus(self, other: "Form", factor: int = 1) -> "Form":
        terms = dict(self.terms)
        for atom, each in other.terms.items():
            if total := terms.pop(atom, 0) + factor * each:
                terms[atom] = total
        found = Form(self.number + factor * other.number, terms if factor else dict(self.terms))
        if self.limits or other.limits:
            (a, b), (c, d) = self.range, sorted(factor * end for end in other.range)
            found.limits = a + c, b + d
        return found

    def times(self, factor: int) -> "Form":
        return Form(0).plus(self, factor)


class Integers:
    """`choose(n)` picks one of n cases. The others are taken in other runs on the same piece."""

    def __init__(self, choose: Callable[[int], int]) -> None:
        self.choose = choose
        self._floors: dict[Hashable, Atom] = {}

    def floor(self, form: Form, by: int) -> Form:
        if by == 1:
            return form
        low, high = form.range
        if low // by == high // by:
            return Form(low // by)
        whole = Form(form.number // by)
        rest = Form(form.number % by)
        for atom, factor in form.terms.items():
            if atom.low == atom.high:
                rest.number += factor * atom.low
            elif factor % by:
                rest.terms[atom] = factor
            else:
                whole.terms[atom] = factor // by
        found = whole.plus(self._floor(rest, by))
        found.limits = low // by, high // by
        return found

    def _floor(self, form: Form, by: int) -> Form:
        low, high = form.range
        if low // by == high // by:
            return Form(low // by)
        if (common := gcd(by, *form.terms.values())) > 1:
            terms = {atom: factor // common for atom, factor in form.terms.items()}
            return self.floor(Form(form.number // common, terms), by // common)
        for atom, factor in form.terms.items():
            if atom.floor and factor == 1 and len(form.terms) == 1:  # one floor serves for two
                inner, first = atom.floor
                return self.floor(inner.plus(Form(form.number * first)), first * by)
        key = form.number, by, frozenset(form.terms.items())
        if key not in self._floors:
            self._floors[key] = Atom(low // by, high // by, floor=(form, by))
        return Form(0, {self._floors[key]: 1})

    def modulo(self, form: Form, by: int) -> Form:
        found = form.plus(self.floor(form, by), -by)
        low, high = found.range
        found.limits = max(low, 0), min(high, by - 1)
        return found

    def wrapped(self, form: Form, type: Integer) -> Form:
        least, (low, high) = -(1 << type.bits - 1) * type.signed, form.range
        if least <= low and high < least + (1 << type.bits):
            return form
        return self.modulo(form.plus(Form(-least)), 1 << type.bits).plus(Form(least))

    def masked(self, form: Form, mask: int) -> Form:
        if mask < 0:
            return form.plus(self.masked(form, ~mask), -1)
        total = Form(0)
        while mask:
            low = mask & -mask
            high = (mask + low) & -(mask + low)
            total = total.plus(self.modulo(self.floor(form, low), high // low), low)
            mask -= high - low
        return total

    def both(self, a: Form, b: Form) -> Form:
        """The bits that two numbers share."""
        for one, other in ((a, b), (b, a)):
            low, high = other.range
            if low == high:
                return self.masked(one, low)
            step = gcd(one.number, *one.terms.values())
            if low >= 0 and high < step & -step:
                return Form(0)
        return self.masked(a, self.settled(b))

    def is_positive(self, form: Form) -> bool:
        low, high = form.range
        if low > 0 or high <= 0:
            return low > 0
        self._restrict(form, 1, high, cut_only=True)
        if is_positive := bool(self.choose(2)):
            self._restrict(form, 1, high)
        else:
            self._restrict(form, low, 0)
        return is_positive

    def settled(self, form: Form) -> int:
        low, high = form.range
        if low >= high:
            return low
        self._restrict(form, (low + high + 1) // 2, high, cut_only=True)
        if high - low >= _MAX_FORK:
            raise TooWide("an integer takes many values")
        value = low + self.choose(high - low + 1)
        self._restrict(form, value, value)
        return value

    def _restrict(self, form: Form, low: int, high: int, *, cut_only: bool = False) -> None:
        """Learns from a choice. An atom that the piece can be cut on needs no choice."""
        free = [(atom, factor) for atom, factor in form.terms.items() if atom.low < atom.high]
        if len(free) != 1:
            return
        [(atom, factor)] = free
        rest = form.number + sum(f * a.low for a, f in form.terms.items() if a is not atom)
        first, last = sorted(Fraction(end - rest, factor) for end in (low, high))
        least, most = max(atom.low, -(-first // 1)), min(atom.high, last // 1)
        if least > most and not cut_only:
            raise Infeasible
        if least > most or (least, most) == (atom.low, atom.high):
            return
        if atom.cut:
            raise atom.cut(least if least > atom.low else most + 1)
        if atom.floor:
            inner, by = atom.floor
            self._restrict(inner, least * by, most * by + by - 1, cut_only=cut_only)
        if not cut_only:
            atom.low, atom.high = least, most
