"""The error of each operation's result, from those of its operands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce
from operator import or_

from fpbound.ir.errors import Unsupported
from fpbound.ir.rules import Operation
from fpbound.numerics.interval import EVERYTHING, INFINITY, Interval, is_infinite
from fpbound.prover.forward import slopes
from fpbound.prover.forward.algebra import ONE, Algebra, Monomial, Polynomial, Term, image, product
from fpbound.prover.forward.domination import Errors, dominate
from fpbound.prover.forward.weights import Weight

MARGIN = Fraction(1, 1024)  # a proviso keeps an error below this share of what it must not reach
MAX_SCALE_TERMS = 256
_MAX_ERRORS = 48  # more are gathered in one sum
_MODEST = 64  # units of roundoff: a larger relative error is better told by a scale
_HALF = Fraction(1, 2)


@dataclass(frozen=True, slots=True)
class Estimate:
    """A computed value: the exact one, and a bound on their distance."""

    exact: Term
    relative: Weight | None  # if the distance is at most this times the exact value
    errors: Errors = field(default_factory=dict)  # else at most the sum of these
    size: Polynomial | None = None  # then also the scale that an expert would name, if it is short
    # If it is the sum of the squares of these, within a relative error.
    squares: "tuple[tuple[Estimate, ...], Weight] | None" = None

    @property
    def is_exact(self) -> bool:
        return not (self.relative or self.errors)


@dataclass(frozen=True, slots=True)
class Proviso:
    """count * u * size <= |limit|."""

    size: Term
    limit: Term
    count: int


class Rules:
    """`unit` is the error of one rounding. With `scaled`, a rule may add a proviso."""

    def __init__(self, algebra: Algebra, unit: Weight, *, scaled: bool) -> None:
        self.algebra, self.unit, self.scaled = algebra, unit, scaled
        self.zero = unit.like()
        self.provisos: list[Proviso] = []

    def known(self, term: Term) -> Estimate:
        return Estimate(term, self.zero)

    def errors(self, a: Estimate) -> Errors:
        return self.on(a.exact, a.relative) if a.relative is not None else a.errors

    def size(self, a: Estimate) -> Polynomial | None:
        if a.relative is None:
            return a.size
        factor, monomial = self.algebra.magnitude(a.exact)
        return {monomial: factor} if factor else {}

    def total(self, size: Polynomial) -> Term:
        return self.algebra.add(*(self.algebra.absolute(Term(c, m)) for m, c in size.items()))

    def on(self, term: Term, weight: Weight) -> Errors:
        factor, monomial = self.algebra.magnitude(term)
        return {monomial: weight * factor} if weight and factor else {}

    def gathered(self, *parts: Errors) -> Errors:
        found: dict[Monomial, Weight] = {}
        for part in parts:
            for monomial, weight in part.items():
                found[monomial] = found[monomial] + weight if monomial in found else weight
        if len(found) <= _MAX_ERRORS:
            return found
        gathered = []
        for order in {weight.order for weight in found.values()}:
            alike = {m: w for m, w in found.items() if w.order == order}
            common = reduce(or_, (weight * (1 / weight.lead) for weight in alike.values()))
            gathered.append(self.on(self.total({m: w.lead for m, w in alike.items()}), common))
        return self.gathered(*gathered)

    def _times(self, a: Errors, b: Errors) -> Errors:
        return self.gathered(*({product(m, n): v * w for n, w in b.items()} for m, v in a.items()))

    def _by(self, errors: Errors, term: Term) -> Errors:
        return self._times(errors, self.on(term, self.zero.like(1)))

    def perturbed(self, a: Estimate, weight: Weight) -> Estimate:
        """Times some factor within `weight` of 1."""
        squares = a.squares and (a.squares[0], a.squares[1].then(weight))
        if a.relative is not None:
            return replace(a, relative=a.relative.then(weight), squares=squares)
        return replace(a, errors=self.grown(a, weight), squares=squares)

    def grown(self, a: Estimate, weight: Weight) -> Errors:
        """Its errors, and a weight times its computed magnitude."""
        errors = {monomial: w + w * weight for monomial, w in self.errors(a).items()}
        return self.gathered(errors, self.on(a.exact, weight))

    def relative(self, a: Estimate) -> Weight | None:
        """A relative error below 1/2, if there is one that serves."""
        found = a.relative
        if found is None:
            found = dominate(self.algebra, a.errors, a.exact, self.zero)
            if found and self.scaled and found.most > _MODEST * self.unit.most:
                return None
        return found if found is not None and found.most < _HALF else None

    def negative(self, a: Estimate) -> Estimate:
        return replace(a, exact=a.exact.scaled(-1), squares=None)

    def absolute(self, a: Estimate) -> Estimate:
        return replace(a, exact=self.algebra.absolute(a.exact))

    def add(self, a: Estimate, b: Estimate) -> Estimate:
        exact = self.algebra.add(a.exact, b.exact)
        squares = None
        if a.squares and b.squares:
            squares = a.squares[0] + b.squares[0], a.squares[1] | b.squares[1]
        if a.relative is not None and b.relative is not None:
            signs = {self.algebra.range(each.exact).sign for each in (a, b)}
            if (a.is_exact and b.is_exact) or 0 in signs or signs in ({1}, {-1}):
                return Estimate(exact, a.relative | b.relative, squares=squares)
        errors = self.gathered(self.errors(a), self.errors(b))
        return Estimate(exact, None, errors, plus(self.size(a), self.size(b)), squares)

    def multiply(self, a: Estimate, b: Estimate) -> Estimate:
        exact = self.algebra.multiply(a.exact, b.exact)
        squares = ((a,), self.zero) if a is b else None
        if a.relative is not None and b.relative is not None:
            return Estimate(exact, a.relative.then(b.relative), squares=squares)
        x, y = self.errors(a), self.errors(b)
        errors = self.gathered(self._by(x, b.exact), self._by(y, a.exact), self._times(x, y))
        return Estimate(exact, None, errors, _product(self.size(a), self.size(b)), squares)

    def inverse(self, a: Estimate) -> Estimate:
        exact = self.algebra.multiply(ONE, a.exact, -1)
        if (relative := self.relative(a)) is not None:
            return Estimate(exact, relative.inverse())
        self._provide(a, a.exact, "a divisor may be lost in its own error")
        square = self.algebra.multiply(exact, exact)
        errors = self._by(self.errors(a), square.scaled(1 / (1 - MARGIN)))
        return Estimate(exact, None, errors, _product(self.size(a), self.size(self.known(square))))

    def sqrt(self, a: Estimate) -> Estimate:
        exact = self.algebra.sqrt(a.exact)
        if a.relative is None and a.squares and a.squares[1].most < 1:
            # A norm moves no further than its vector.
            parts, relative = a.squares
            self.algebra.note_norm(exact, [part.exact for part in parts])
            errors = self.gathered(*map(self.errors, parts))
            norm = Estimate(exact, None, errors, reduce(plus, map(self.size, parts)))
            return self.perturbed(norm, relative.root())
        if (weight := self.relative(a)) is not None:
            return Estimate(exact, weight.root())
        inverse = self.algebra.multiply(ONE, exact, -1)
        size = _product(self.size(a), self.size(self.known(inverse)))
        return Estimate(exact, None, self._by(self.errors(a), inverse), size)

    def choice(self, name: str, a: Estimate, b: Estimate, condition: object = None) -> Estimate:
        """A minimum or a maximum; or a selection on a condition that no rounding affects."""
        exact = self.algebra.choice(name, a.exact, b.exact, condition)
        if a.relative is not None and b.relative is not None and (a.relative | b.relative).most < 1:
            return Estimate(exact, a.relative | b.relative)
        if condition:
            raise Unsupported("a sum may cancel in one arm of a branch")
        x, y = self.errors(a), self.errors(b)
        errors = {m: x.get(m, self.zero) | y.get(m, self.zero) for m in {**x, **y}}
        return Estimate(exact, None, errors, plus(self.size(a), self.size(b)))

    def call(self, row: Operation, args: Sequence[Estimate]) -> Estimate:
        """The true function, of the computed arguments."""
        exact = self.algebra.call(row, *(arg.exact for arg in args))
        if all(arg.is_exact for arg in args):
            return self.known(exact)
        if row.arity > 1:
            raise Unsupported(f"an argument of {row.name} is not exact")
        [a] = args
        if row.growth and (found := self._exponential(Fraction(row.growth), a, exact)):
            return found
        where, own = self.algebra.range(a.exact), self.size(self.known(exact))
        if (relative := self.relative(a)) is not None:
            around = (where * Interval(1 - relative.most, 1 + relative.most)).shortened(16)
            gain = slopes.greatest(row, around, "relative")
            is_modest = gain <= _MODEST or not self.scaled
            if is_modest and not is_infinite(gain) and gain * relative.most < _HALF:
                # (1 - r)^-gain - 1 is at most either of these.
                weight = (relative * gain).inverse() if gain > 1 else relative.inverse() * gain
                return Estimate(exact, weight)
            gain = slopes.greatest(row, around, "mixed")
            if not is_infinite(gain) and (gain <= 4 or not self.scaled):
                errors = self.on(ONE, relative.inverse() * gain)
                return Estimate(exact, None, errors, plus(own, {(): Fraction(1)}))
        reach = dominate(self.algebra, self.errors(a), ONE, self.zero)
        around = EVERYTHING if reach is None else where + Interval(-reach.most, reach.most)
        if not is_infinite(slope := slopes.greatest(row, around.shortened(16), "absolute")):
            errors = self._by(self.errors(a), ONE.scaled(slope))
            return Estimate(exact, None, errors, plus(own, self.size(a)))
        low, high = image(row, around)
        if is_infinite(low) or is_infinite(high) or self.scaled:
            raise Unsupported(f"{row.name} may magnify the error of its argument without limit")
        return Estimate(exact, None, self.on(ONE, self.zero.like(high - low)))

    def _exponential(self, growth: Fraction, a: Estimate, exact: Term) -> Estimate | None:
        """An error e in the argument changes the value by a factor within exp(growth*e)."""
        errors = self._by(self.errors(a), ONE.scaled(growth))
        reach = dominate(self.algebra, errors, ONE, self.zero)
        limit = _MODEST * self.unit.most if self.scaled else INFINITY
        if reach is not None and reach.most < min(limit, _HALF):
            return Estimate(exact, reach.inverse())
        if not self.scaled:
            return None
        self._provide(a, ONE.scaled(Fraction(1, math.ceil(growth))), "")
        size = _product(plus({(): Fraction(1)}, self.size(a)), self.size(self.known(exact)))
        return Estimate(exact, None, self._by(errors, exact.scaled(1 / (1 - MARGIN))), size)

    def _provide(self, a: Estimate, limit: Term, otherwise: str) -> None:
        """Leave out the inputs at which the error of a value may exceed MARGIN * |limit|."""
        size = self.size(a) if self.scaled else None
        weight = size and dominate(self.algebra, self.errors(a), self.total(size), self.zero)
        if not size or not weight:
            raise Unsupported(otherwise or "the error of an argument has no short bound")
        count = math.ceil(weight.most / self.unit.most / MARGIN)
        self.provisos.append(Proviso(self.total(size), limit, count))


def plus(a: Polynomial | None, b: Polynomial | None) -> Polynomial | None:
    if a is None or b is None or len(a) + len(b) > MAX_SCALE_TERMS:
        return None
    return a | {monomial: factor + a.get(monomial, 0) for monomial, factor in b.items()}


def _product(a: Polynomial | None, b: Polynomial | None) -> Polynomial | None:
    if a is None or b is None or len(a) * len(b) > MAX_SCALE_TERMS:
        return None
    found: Polynomial | None = {}
    for monomial, factor in a.items():
        found = plus(found, {product(monomial, m): factor * c for m, c in b.items()})
    return found
