"""Exact normal forms modulo the square roots of a chain.

An expression becomes a quotient of polynomials in its variables and in one generator for each
square root, of degree at most 1 in each generator. What is not algebraic counts as a variable.
A numerator of 0 proves that the expression vanishes wherever it is defined. The converse needs
independent roots, so it is never relied on.
"""

import math
import zlib
from collections.abc import Callable, Iterable
from typing import Any

from flint import acb, ctx, fmpq, fmpq_mpoly_ctx, fmpz

from fpbound.numerics.balls import to_fmpq as to_fmpq
from fpbound.numerics.balls import to_fraction as to_fraction
from fpbound.solver.enclosures import Box, enclose
from fpbound.solver.expressions import (
    ALGEBRAIC,
    ONE,
    ZERO,
    Expr,
    Kind,
    apply,
    const,
    fold,
    memoised_fold,
    product,
    schedule,
    sqrt,
    total,
)
from fpbound.solver.limits import Intractable

Polynomial = Any  # flint.fmpq_mpoly
Quotient = tuple[Polynomial, Polynomial]
MAX_TERMS = 4000


class Field:
    """The field that some expressions generate. With a box, roots simplify further by signs.

    With `rational`, denominators are cleared of roots. Forms in few variables are then canonical
    and small, but a denominator may gain zeros, so they are not fit to be evaluated.
    """

    max_terms = MAX_TERMS
    max_product = 1_000_000  # pairs of terms

    def __init__(
        self, roots: Iterable[Expr], box: Box | None = None, extra: str = "", rational: bool = False
    ) -> None:
        self._box, self._rational = box or {}, rational
        nodes = schedule(roots, lambda x: x.args if x.kind in ALGEBRAIC else ())
        leaves = [x for x in nodes if x.kind not in ALGEBRAIC and x.kind is not Kind.CONST]
        keys = [x.name or f"#{i}" for i, x in enumerate(leaves)]
        names = sorted({*keys, extra} - {""})
        self._free = 4 * sum(x.kind in (Kind.SQRT, Kind.ABS) for x in nodes)
        self.ring = fmpq_mpoly_ctx.get(("g", self._free + len(names) + 1), "lex")
        self.index = {name: self._free + i for i, name in enumerate(names)}
        self._one = self.ring.constant(1)
        self._meaning = {self.index[key]: x for key, x in zip(keys, leaves, strict=True)}
        self._radicands: dict[int, Polynomial] = {}
        self._forms: dict[Expr, Quotient] = {
            x: (self.variable(key), self._one) for key, x in zip(keys, leaves, strict=True)
        }

    def variable(self, name: str) -> Polynomial:
        return self.ring.gen(self.index[name])

    def form(self, x: Expr) -> Quotient:
        return fold(x, self._forms, self._step)

    def _step(self, x: Expr, args: list[Quotient]) -> Quotient:
        match x.kind, args:
            case Kind.CONST, _:
                return self.ring.constant(to_fmpq(x.value)), self._one
            case ((Kind.ADD | Kind.SUB), [left, (c, d)]):
                return self.add(left, (c if x.kind is Kind.ADD else -c, d))
            case Kind.MUL, _:
                return self.multiply(*args)
            case Kind.DIV, [left, (c, d)]:
                return self.multiply(left, self._cleared(d, c) if self._rational else (d, c))
            case Kind.ABS, [(a, b)]:
                return self._root(x, self._times(a, a), self._times(b, b))
            case Kind.SQRT, [(a, b)]:
                return self._root(x, a, b)
        raise Intractable

    def add(self, x: Quotient, y: Quotient) -> Quotient:
        (a, b), (c, d) = x, y
        if b == d:
            return self._cancel(a + c, b)
        g = self._gcd(b, d)
        left, right = self._times(a, d / g), self._times(c, b / g)
        return self._cancel(left + right, self._times(b, d / g))

    def multiply(self, x: Quotient, y: Quotient) -> Quotient:
        (a, d), (c, b) = self._cancel(x[0], y[1]), self._cancel(y[0], x[1])
        return self._cancel(self._times(a, c), b if d.is_one() else self._times(b, d))

    def _is_small(self, p: Polynomial) -> bool:
        """Whether it is worth factoring."""
        return True

    def _gcd(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a.gcd(b) if self._is_small(b) else self._one

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) * len(b) > self.max_product:
            raise Intractable
        return a * b

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        """The product, with no square of a root left in it."""
        p = self._product(a, b)
        degrees = p.degrees() if self._radicands else ()
        for i, radicand in reversed(self._radicands.items()):
            while degrees[i] > 1:
                high, low = divmod(p, self.ring.gen(i) ** 2)
                p = low + self._product(high, radicand)
                degrees = p.degrees()
        if len(p) > self.max_terms:
            raise Intractable
        return p

    def _cancel(self, a: Polynomial, b: Polynomial) -> Quotient:
        if b.is_one():
            return a, b
        if b.is_zero():
            raise Intractable
        g = self._gcd(a, b) * b.leading_coefficient()
        return a / g, b / g

    def _sign(self, p: Polynomial, strictly: bool = False) -> int:
        """0 when it is not known. On a box, the zeros at its edge are limits, so they may stay."""
        signed = [
            i
            for i, x in self._meaning.items()
            if i not in self._radicands and not (x.name and x.attribute)
        ]
        if all(c > 0 and not any(powers[i] % 2 for i in signed) for powers, c in p.terms()):
            return 1
        x = self.expression(p)
        if not x.variables <= self._box.keys() or (found := enclose(x, self._box)) is None:
            return 0
        return 1 if found.lo >= 0 else -1 if found.hi <= 0 else 0

    def _absolute(self, p: Polynomial) -> Polynomial:
        if sign := self._sign(p):
            return sign * p
        return self._generator(self._times(p, p), lambda: self._of(Kind.ABS, p))

    def _root(self, x: Expr, a: Polynomial, b: Polynomial) -> Quotient:
        """x = sqrt(a/b), with a generator of its own for each factor of known sign."""
        if a.is_zero():
            return a, self._one
        if b.is_one() and not self._is_small(a):
            return self._generator(a, lambda: x), b
        result, unsigned, content = (self._one, self._one), [self._one, self._one], fmpq(1)
        for side, p in enumerate((a, b)):
            scalar, parts = p.factor() if self._is_small(p) else (fmpq(1), [(p, 1)])
            content *= 1 / scalar if side else scalar
            for part, n in parts:
                power = (self._absolute(part) if n % 4 > 1 else part) ** (n // 2)
                if n % 2 and (sign := self._sign(part, strictly=True)):
                    content, power = content * sign, power * self._generator(sign * part)
                elif n % 2:
                    unsigned[side] *= part
                result = self.multiply(result, (self._one, power) if side else (power, self._one))
        above, below = unsigned
        scale = self._integer_root(abs(content.p) * content.q) / content.q
        rest = self._generator(self._times(-above if content < 0 else above, below))
        return self.multiply(
            self.multiply(result, (scale, self._one)), (rest, self._absolute(below))
        )

    def _integer_root(self, n: fmpz) -> Polynomial:
        root, large = self._one, fmpz(1)
        for prime, k in n.factor_smooth(bits=16):
            root *= prime ** (k // 2)
            if k % 2 and prime < 6:
                root *= self._generator(self.ring.constant(prime))
            elif k % 2:
                large *= prime
        if large.is_square():
            return root * math.isqrt(int(large))
        return root * self._generator(self.ring.constant(large))

    def _generator(
        self, radicand: Polynomial, meaning: Callable[[], Expr] | None = None
    ) -> Polynomial:
        if radicand.is_one():
            return radicand
        for i, known in self._radicands.items():
            if known == radicand:
                return self.ring.gen(i)
        if not self._free:
            raise Intractable
        self._free -= 1
        self._meaning[self._free] = meaning() if meaning else self._of(Kind.SQRT, radicand)
        self._radicands[self._free] = radicand
        return self.ring.gen(self._free)

    def _of(self, kind: Kind, p: Polynomial) -> Expr:
        result: Expr = apply(kind, [self.expression(p)], sqrt)
        return result

    def _conjugate(self, p: Polynomial, i: int) -> Polynomial:
        return p - 2 * self.ring.gen(i) * p.derivative(i)

    def norm(self, p: Polynomial) -> Polynomial:
        """A polynomial free of roots that vanishes wherever p does: the product of conjugates."""
        for i in reversed(self._radicands):
            if p.degrees()[i] > 0:
                p = self._times(p, self._conjugate(p, i))
        if p.is_zero():
            raise Intractable
        return p

    def _cleared(self, a: Polynomial, b: Polynomial) -> Quotient:
        for i in reversed(self._radicands):
            if b.degrees()[i] > 0:
                conjugate = self._conjugate(b, i)
                if not (norm := self._times(b, conjugate)).is_zero():
                    a, b = self._cancel(self._times(a, conjugate), norm)
        return a, b

    def rationalised(self, x: Expr) -> Expr:
        """A constant as a sum of rational multiples of products of roots."""
        a, b = self._cleared(*self.form(x))
        return self.expression(a, merged=True) / self.expression(b)

    def expression(self, p: Polynomial, merged: bool = False) -> Expr:
        """With `merged`, a product of roots of integers is one root."""
        terms = []
        for powers, c in p.terms():
            factors = {self._meaning[i]: int(n) for i, n in enumerate(powers) if n}
            roots = [
                f
                for f in factors
                if merged and f.kind is Kind.SQRT and f.args[0].kind is Kind.CONST
            ]
            radicand = math.prod((f.args[0] ** factors.pop(f) for f in roots), start=ONE)
            terms.append(to_fraction(c) * product(factors) * sqrt(radicand))
        return total(terms)

    def factored(self, x: Expr) -> Expr:
        """x with common factors cancelled, as a quotient of products of irreducible factors."""
        result = ONE
        for p, direction in zip(self.form(x), (1, -1), strict=True):
            scalar, parts = p.factor()
            if not scalar:
                return ZERO
            powers = {self.expression(part): direction * int(n) for part, n in parts}
            result *= const(to_fraction(scalar) ** direction) * product(powers)
        return result


def _fingerprint(x: Expr, args: list[Any]) -> Any:
    if x.name:
        return acb(zlib.crc32(x.name.encode()) + 2**32) / 2**34
    return apply(x.kind, args, acb.sqrt) if args else acb(to_fmpq(x.value))


def is_zero(x: Expr, box: Box | None = None) -> bool:
    """True only when x is proven to vanish identically (on the box)."""
    if not x.args:
        return x is ZERO
    try:
        # One numerical value refutes nearly every candidate at little cost.
        with ctx.workprec(256):
            if not memoised_fold(x, "fingerprint", _fingerprint).contains(0):
                return False
        return bool(Field([x], box).form(x)[0].is_zero())
    except Intractable:
        return False


def simplified(x: Expr, box: Box | None = None) -> Expr:
    """The factored normal form of x, or x itself when that is too large."""
    try:
        return Field([x], box).factored(x)
    except Intractable:
        return x
