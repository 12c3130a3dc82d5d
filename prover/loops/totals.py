"""Sums over a counter, as atoms of the algebra; and the tiles that a whole array is read in."""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from fpbound.ir import loops
from fpbound.ir.loops import Polynomial
from fpbound.numerics.interval import INFINITY, Interval
from fpbound.prover.forward.algebra import ONE, ZERO, Monomial, Term
from fpbound.prover.forward.domination import Errors
from fpbound.prover.forward.errors import Estimate, Rules, plus
from fpbound.prover.forward.weights import Weight
from fpbound.prover.loops.growth import Growth
from fpbound.prover.loops.lengths import Integers, Q

TOTAL, POWER = "sum", "pow"
_MAX_GAP = 16


class Tile(NamedTuple):
    """The elements with the numbers start + step*k, for each value k of a counter, or else 0."""

    start: Polynomial
    step: int = 0
    counter: int | None = None


class Totals:
    def __init__(self, rules: Rules, integers: Integers, length: str) -> None:
        self.rules, self.algebra, self.integers = rules, rules.algebra, integers
        case = integers.case
        ends = Interval(Fraction(case.first), Fraction(case.most))
        self.length = self.algebra.variable(length, ends)
        shifted = self.algebra.add(self.length, Term(Fraction(-case.first)))
        self._variables = {Q: shifted.scaled(Fraction(1, case.period))}
        self._depends: dict[int, frozenset[int]] = {}
        self.tiles: list[Tile] = []

    def variable(self, name: str, tag: Hashable, range: Interval, on: Iterable[int]) -> Term:
        """An unknown that may change with some counters."""
        term = self.algebra.opaque(name, (), tag, range)
        self._depends[term.monomial[0][0]] = frozenset(on)
        return term

    def depends(self, term: Term) -> frozenset[int]:
        for number, _ in term.monomial:
            if number not in self._depends:
                operands = self.algebra.atoms[number].operands
                self._depends[number] = frozenset[int]().union(*map(self.depends, operands))
        return frozenset[int]().union(*(self._depends[number] for number, _ in term.monomial))

    def bound(self, name: str, operands: Sequence[Term], counter: int, range: Interval) -> Term:
        """A function of all the values that the operands take as a counter runs."""
        term = self.algebra.opaque(name, operands, counter, range)
        inner = frozenset[int]().union(*map(self.depends, operands))
        self._depends[term.monomial[0][0]] = inner - {counter}
        return term

    def integer(self, whole: Polynomial) -> Term:
        terms = []
        for variables, factor in whole.items():
            terms.append(Term(Fraction(factor)))
            for each in variables:
                if each not in self._variables:
                    name = "i" if each < Q else str(self.integers.nodes[each].attribute)
                    ends = Interval(*map(Fraction, self.integers.ranges[each]))
                    self._variables[each] = self.variable(name, each, ends, [each])
                terms[-1] = self.algebra.multiply(terms[-1], self._variables[each])
        return self.algebra.add(*terms)

    def times(self, count: Polynomial, more: int = 0) -> Weight:
        """A count that is never negative, as a weight."""
        (start, slope), zero = self.integers.linear(count), self.rules.zero
        assert isinstance(zero, Growth)
        parts = {(0, 0, 0): start + more, (0, 1, 0): slope}
        return zero.of((key, Fraction(max(factor, 0))) for key, factor in parts.items())

    def power(self, base: Term, exponent: Term) -> Term:
        """To a whole exponent."""
        algebra = self.algebra
        if base == ONE or (not exponent.monomial and abs(exponent.factor) <= 64):
            return algebra.multiply(ONE, base, int(exponent.factor)) if base != ONE else ONE
        signed = algebra.magnitude(base)
        if signed.monomial != base.monomial and algebra.absolute(signed) == base:
            return algebra.absolute(self.power(signed, exponent))
        range = Interval(Fraction(0) if algebra.range(base).lo >= 0 else -INFINITY, INFINITY)
        return algebra.opaque(POWER, (base, exponent), None, range)

    def total(self, term: Term, counter: int) -> Term:
        """What does not change with the counter is taken out, and a sum is taken term by term."""
        algebra, count = self.algebra, self.integer(self.integers.counts[counter])
        inner = tuple(f for f in term.monomial if counter in self.depends(Term(ONE.factor, (f,))))
        outer = algebra.multiply(term, Term(ONE.factor, inner), -1)
        if not inner:
            return algebra.multiply(term, count)
        varying, atom = Term(ONE.factor, inner), algebra.atoms[inner[0][0]]
        range = algebra.range(varying) * algebra.range(count)
        if len(inner) == 1 and inner[0][1] == 1 and atom.kind == "sum":
            found = algebra.add(*(self.total(part, counter) for part in atom.operands))
            algebra.restrict(found, range)
            return algebra.multiply(outer, found)
        # Larger sums come first, since an atom is only ever split into older ones.
        splits = [[self.of_size(part, counter) for part in s] for s in self._splits(varying)]
        found = self.bound(TOTAL, [varying], counter, range)
        algebra.atoms[found.monomial[0][0]].splits = [*splits]
        return algebra.multiply(outer, found)

    def _splits(self, term: Term) -> list[list[Term]]:
        """Sums of magnitudes that are no less than the term's."""
        algebra = self.algebra
        if algebra.range(term).sign is None:
            return [[term]]
        size = algebra.magnitude(term)
        for number, n in reversed(size.monomial):
            atom = algebra.atoms[number]
            if n > 0 and (atom.kind in ("sum", "choice") or (atom.name == TOTAL and atom.splits)):
                rest = algebra.multiply(size, Term(ONE.factor, ((number, 1),)), -1)
                parts = (*atom.splits, atom.operands)[0]
                return [[algebra.multiply(rest, part) for part in parts if part.factor]]
        return []

    def of_size(self, term: Term, counter: int) -> Term:
        return self.total(self.algebra.absolute(term), counter)

    def errors(self, errors: Errors, counter: int) -> Errors:
        rules = self.rules
        return rules.gathered(
            *(rules.on(self.of_size(Term(ONE.factor, m), counter), w) for m, w in errors.items())
        )

    def size(self, a: Estimate, counter: int) -> dict[Monomial, Fraction] | None:
        if (size := self.rules.size(a)) is None:
            return None
        terms = [Term(c, m) for m, c in size.items()]
        for place, term in enumerate(terms):  # a selection has no formula, but its arms have
            if any(self.algebra.atoms[n].name == "select" for n, _ in term.monomial):
                terms[place : place + 1] = (self._splits(self.algebra.absolute(term)) or [[term]])[
                    0
                ]
        empty = self.rules.size(self.rules.known(ZERO))
        sums = (self.algebra.magnitude(self.of_size(term, counter)) for term in terms)
        return reduce(plus, ({each.monomial: each.factor} for each in sums if each.factor), empty)

    def summed(self, a: Estimate, counter: int) -> Estimate:
        """The exact sum of computed terms."""
        exact = self.total(a.exact, counter)
        if a.is_exact or (a.relative and self.algebra.range(a.exact).sign is not None):
            return Estimate(exact, a.relative or self.rules.zero)
        return Estimate(
            exact, None, self.errors(self.rules.errors(a), counter), self.size(a, counter)
        )

    def extreme(self, name: str, first: Term, term: Term, counter: int) -> Term:
        a, b = self.algebra.range(first), self.algebra.range(term)
        pick = max if name == "max" else min
        return self.bound(name, (first, term), counter, Interval(*map(pick, a, b)))

    def partition(self, count: Polynomial) -> list[Tile] | None:
        """Tiles that hold each number below the count once, and no other."""
        found: list[Tile] = []
        reached: Polynomial = {}
        for _ in range(len(self.tiles) + _MAX_GAP):
            if reached == count:
                return found
            block = max(self._blocks(reached), key=len, default=[Tile(reached)])
            steps: Polynomial = self.integers.counts[c] if (c := block[0].counter) else {(): 1}
            found += block
            reached = loops.plus(reached, steps, len(block))
        return None

    def _blocks(self, start: Polynomial) -> Iterable[list[Tile]]:
        for tile in self.tiles:
            block = [tile._replace(start=loops.plus(start, {(): k})) for k in range(tile.step)]
            if tile.start == start and block and all(each in self.tiles for each in block):
                yield block
