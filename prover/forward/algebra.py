"""Exact values as products of shared atoms, each with a range. Equal formulas get equal terms."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, cast

from fpbound.ir import enclosures
from fpbound.ir.errors import Unsupported
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import End, Operation
from fpbound.numerics.exact import rational_root, size_in_bits
from fpbound.numerics.interval import EVERYTHING, INFINITY, Interval, is_infinite

Monomial = tuple[tuple[int, int], ...]  # each atom's number and its exponent, in order
Polynomial = dict[Monomial, Fraction]
Kind = Literal["input", "sum", "root", "abs", "call", "choice", "opaque"]

MAX_TERMS = 2000  # of an expansion
_MAX_FLAT = 24  # a longer sum, or product, is an atom of those that use it
_MAX_BITS = 1 << 14
_FAR = Fraction(1 << _MAX_BITS)
_ZERO, _ONE = Fraction(0), Fraction(1)


class Term(NamedTuple):
    factor: Fraction
    monomial: Monomial = ()

    def scaled(self, factor: Fraction | int) -> "Term":
        return Term(self.factor * factor, self.monomial if factor else ())


ZERO, ONE = Term(_ZERO), Term(_ONE)


@dataclass(slots=True, eq=False)
class Atom:
    kind: Kind
    operands: tuple[Term, ...]
    name: str = ""  # of an input, or of the row that is called
    range: Interval = EVERYTHING
    # A sum's ways of being written as one, the oldest first; and the multiple that the code has.
    splits: list[Sequence[Term]] = field(default_factory=list)
    written: Fraction = _ONE
    least: Fraction = _ZERO  # a lower bound on its magnitude, beyond what the range says


def product(a: Monomial, b: Monomial, power: int = 1) -> Monomial:
    """a * b^power."""
    if not b or not power:
        return a
    exponents = dict(a)
    for atom, n in b:
        exponents[atom] = exponents.get(atom, 0) + n * power
    return tuple(sorted(item for item in exponents.items() if item[1]))


def _tamed(range: Interval) -> Interval:
    """With ends of moderate length, even after repeated squaring."""
    lo, hi = range.shortened(128)
    if not is_infinite(hi) and size_in_bits(hi) > _MAX_BITS:
        hi = (INFINITY if hi > 1 else 1 / _FAR) if hi > 0 else (_ZERO if hi > -1 else -_ONE)
        hi = max(hi, range.hi)
    if not is_infinite(lo) and size_in_bits(lo) > _MAX_BITS:
        lo = -_tamed(Interval(-INFINITY, -lo)).hi
    return Interval(lo, hi)


def _power(range: Interval, n: int) -> Interval:
    if n < 0:
        return Interval.point(1) / _power(range, -n)
    if n == 1:
        return range
    lo, hi = _tamed(range if n % 2 else abs(range))
    if n > 64:
        return EVERYTHING if n % 2 and lo < 0 else Interval(_ZERO, _ONE if hi <= 1 else INFINITY)
    return Interval(lo**n, hi**n)


def interval(*ends: End) -> Interval:
    return Interval(*(cast(Fraction, x) if isinstance(x, float) else Fraction(x) for x in ends))


def image(row: Operation, *operands: Interval) -> Interval:
    """The values of a row on the part of a box where it is defined."""
    limits = row.image and (row.image.low, row.image.high)
    if row.special and not row.cut and operands[0].lo < 0:
        return EVERYTHING  # it has values beyond its domain too
    box: list[enclosures.Bounds] = []
    for domain, (lo, hi) in zip(row.domain, operands, strict=True):
        box.append((max(lo, domain.low), min(hi, domain.high)))
    found = None
    if all(low <= high for low, high in box):
        found = enclosures.enclose(row, *box, bits=128)
        if not found and row.arity == 1 and limits and not row.domain[0].poles:
            ends = [
                enclosures.enclose(row, (x, x)) or (row.limit(side),) * 2
                for x, side in zip(box[0], (-1, 1), strict=True)
            ]
            values = [value for end in ends for value in end if value is not None]
            found = (min(values), max(values)) if len(values) == 4 else None
    return interval(*(found or limits or EVERYTHING))


class Algebra:
    def __init__(self) -> None:
        self.atoms: list[Atom] = []
        self._numbers: dict[Hashable, int] = {}

    def _atom(
        self, kind: Kind, operands: Sequence[Term], name: str = "", tag: Hashable = None
    ) -> int:
        number = self._numbers.setdefault((kind, tuple(operands), name, tag), len(self.atoms))
        if number == len(self.atoms):
            self.atoms.append(atom := Atom(kind, tuple(operands), name))
            self._enclose(atom)
        return number

    def _enclose(self, atom: Atom) -> None:
        ranges = [self.range(term) for term in atom.operands]
        match atom.kind:
            case "input" | "opaque":
                return
            case "sum":
                found = sum(ranges[1:], ranges[0])
            case "root":
                found = ranges[0].sqrt(128)
            case "abs":
                found = abs(ranges[0])
            case "call":
                found = image(TABLE[atom.name], *ranges)
            case _:
                ends = {"min": min, "max": max}.get(atom.name)
                a, b = ranges
                found = Interval(ends(a.lo, b.lo), ends(a.hi, b.hi)) if ends else a | b
        self._narrow(atom, _tamed(found))

    def _narrow(self, atom: Atom, range: Interval) -> None:
        """An empty range means that no input is left, and then any range will do."""
        both = atom.range & range
        atom.range = both if both.lo <= both.hi else atom.range

    def range(self, term: Term) -> Interval:
        found = Interval.point(term.factor)
        for number, n in term.monomial:
            found = found * _power(self.atoms[number].range, n)
        return found

    def largest(self, monomial: Monomial) -> Fraction:
        """A bound on the magnitude of a product. It may be infinite."""
        found = Interval.point(1)
        for number, n in monomial:
            atom = self.atoms[number]
            size = abs(atom.range) & Interval(min(atom.least, atom.range.magnitude), INFINITY)
            if n < 0 and not size.lo:
                return INFINITY
            found = found * _power(size, n)
        return _tamed(found).hi

    def restrict(self, term: Term, range: Interval) -> None:
        """Record a fact about every input that is analysed."""
        if len(term.monomial) != 1 or term.monomial[0][1] != 1:
            return
        atom = self.atoms[term.monomial[0][0]]
        self._narrow(atom, range * (1 / term.factor))
        if atom.kind == "abs":
            self.restrict(atom.operands[0], Interval(-atom.range.hi, atom.range.hi))
        if atom.kind == "sum" and len(atom.operands) <= 4:
            for part in atom.operands:
                rest = (self.range(other) for other in atom.operands if other is not part)
                self.restrict(part, atom.range - sum(rest, Interval.point(0)))

    def note_norm(self, norm: Term, coordinates: Sequence[Term]) -> None:
        """It is at most the sum of their magnitudes."""
        match norm:
            case (1, [(number, 1)]) if self.atoms[number].kind == "root":
                if all(n < number for term in coordinates for n, _ in term.monomial):
                    self.atoms[number].splits = [list(coordinates)]

    def keep_from_zero(self, term: Term, distance: Fraction) -> None:
        if len(term.monomial) == 1 and term.monomial[0][1] == 1:
            self.atoms[term.monomial[0][0]].least = distance / abs(term.factor)

    def refresh(self) -> None:
        for atom in self.atoms:
            self._enclose(atom)

    def variable(self, name: str, range: Interval = EVERYTHING) -> Term:
        term = _of(self._atom("input", (), name))
        self.restrict(term, range)
        return term

    def opaque(self, name: str, operands: Sequence[Term], tag: Hashable, range: Interval) -> Term:
        """A value of which only a range is known, and any `splits` that bound its magnitude."""
        term = _of(self._atom("opaque", operands, name, tag))
        self.restrict(term, _tamed(range))
        return term

    def add(self, *terms: Term) -> Term:
        parts: Polynomial = {}
        for term in terms:
            for factor, monomial in self._addends(term):
                parts[monomial] = parts.get(monomial, _ZERO) + factor
        flat = [Term(parts[monomial], monomial) for monomial in sorted(parts) if parts[monomial]]
        if len(flat) <= 1:
            return flat[0] if flat else ZERO
        lead = flat[-1].factor
        atom = self.atoms[number := self._atom("sum", [term.scaled(1 / lead) for term in flat])]
        split = [term.scaled(1 / lead) for term in terms if term.factor]
        if not atom.splits:
            atom.written = lead
        if len(split) > 1 and split not in atom.splits:
            if all(n < number for term in split for n, _ in term.monomial):
                atom.splits.append(split)
            self._narrow(atom, _tamed(sum(map(self.range, split), Interval.point(0))))
        return _of(number).scaled(lead)

    def _addends(self, term: Term) -> Iterable[Term]:
        match term.monomial:
            case [(number, 1)] if (atom := self.atoms[number]).kind == "sum":
                if len(atom.operands) <= _MAX_FLAT:
                    return (part.scaled(term.factor) for part in atom.operands)
        return (term,)

    def multiply(self, a: Term, b: Term, power: int = 1) -> Term:
        if not b.factor and power < 0:
            raise Unsupported("a divisor is always zero")
        factor = a.factor * b.factor**power
        if size_in_bits(factor) > _MAX_BITS:
            raise Unsupported("a constant is too long")
        monomial = product(a.monomial, b.monomial, power)
        for number, n in monomial:
            if self.atoms[number].kind == "abs" and n != 1:  # |x|^2 is x^2
                [base] = self.atoms[number].operands
                swap = product(base.monomial, ((number, -1),))
                monomial = product(monomial, swap, n - n % 2)
        if len(monomial) > _MAX_FLAT:
            monomial = ((self._atom("sum", [Term(_ONE, monomial)]), 1),)
        return Term(factor, monomial) if factor else ZERO

    def absolute(self, term: Term) -> Term:
        result = Term(abs(term.factor))
        for number, n in term.monomial:
            sign, base = self.atoms[number].range.sign, _of(number)
            if n % 2 and sign is None:
                base = _of(self._atom("abs", [base]))
            result = self.multiply(result, base.scaled(-1 if sign == -1 else 1), n)
        return result

    def magnitude(self, term: Term) -> Term:
        """Here, and wherever sizes are compared, an atom stands for its absolute value."""
        monomial = term.monomial
        for number, n in term.monomial:
            if self.atoms[number].kind == "abs":
                [base] = self.atoms[number].operands
                monomial = product(monomial, product(base.monomial, ((number, -1),)), n)
        return Term(abs(term.factor), monomial)

    def sqrt(self, term: Term) -> Term:
        root = rational_root(term.factor) if term.factor >= 0 else None
        if root is not None and all(n % 2 == 0 for _, n in term.monomial):
            return self.absolute(Term(root, tuple((atom, n // 2) for atom, n in term.monomial)))
        return _of(self._atom("root", [term]))

    def call(self, row: Operation, *args: Term) -> Term:
        if row.exact and not any(arg.monomial for arg in args):
            point = [arg.factor for arg in args]
            defined = enclosures.defined(row, *((x, x) for x in point))
            if defined and (value := row.exact(*point)) is not None:
                return Term(Fraction(value))
        return _of(self._atom("call", args, row.name))

    def choice(self, name: str, a: Term, b: Term, condition: Hashable = None) -> Term:
        """The "min" or the "max" of two terms, or the one that a condition selects."""
        arms = (a, b) if condition else sorted((a, b))
        return a if a == b else _of(self._atom("choice", arms, name, condition))

    def expand(self, term: Term, *, one_sign: bool = False) -> Polynomial:
        """Multiplied out, up to MAX_TERMS; with `one_sign`, only the sums that cannot cancel."""
        done: Polynomial = {}
        pending = {term.monomial: term.factor}
        for _ in range(8 * MAX_TERMS):
            if not pending or len(done) + len(pending) > MAX_TERMS:
                break
            monomial = max(pending, key=lambda m: m[::-1])
            whole = Term(pending.pop(monomial), monomial)
            parts = self._opened(whole, one_sign)
            target = done if parts is None else pending
            for factor, each in parts or [whole]:
                target[each] = target.get(each, _ZERO) + factor
        for monomial, factor in pending.items():
            done[monomial] = done.get(monomial, _ZERO) + factor
        return {monomial: factor for monomial, factor in done.items() if factor}

    def _opened(self, term: Term, one_sign: bool) -> list[Term] | None:
        for number, n in reversed(term.monomial):
            atom = self.atoms[number]
            count = {"sum": 1, "root": 2}.get(atom.kind, 0)
            if 0 < count <= n and not (one_sign and not self._of_one_sign(atom.operands)):
                rest = self.multiply(term, _of(number), -count)
                return [self.multiply(rest, part) for part in atom.operands]
        return None

    def _of_one_sign(self, terms: Iterable[Term]) -> bool:
        signs = {self.range(term).sign for term in terms}
        return None not in signs and not signs >= {1, -1}


def _of(number: int) -> Term:
    return Term(_ONE, ((number, 1),))
