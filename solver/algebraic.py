"""Real algebraic numbers: an irreducible polynomial, and which of its real roots is meant."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from flint import ctx, fmpq_poly, fmpz_poly

from fpbound.numerics.balls import Ball, to_ball
from fpbound.numerics.balls import ends as ends
from fpbound.solver.expressions import Expr, Kind, apply, const, fold, sqrt, substitute, text
from fpbound.solver.limits import Intractable
from fpbound.solver.normal_form import Field, Polynomial

MAX_DEGREE = 400
_MAX_SIZE = 40_000  # bits, of all the coefficients of a polynomial


def precisions() -> Iterator[int]:
    yield from (128, 512, 2048, 8192)
    raise Intractable


def ball(x: Expr, values: Mapping[str, Ball]) -> Ball:
    """At the working precision."""

    def step(y: Expr, args: list[Ball]) -> Ball:
        if args:
            return apply(y.kind, args, lambda a: a.nonnegative_part().sqrt())
        return values[y.name] if y.name else to_ball(y.value)

    return fold(x, {}, step)


@functools.lru_cache(maxsize=512)
def _real_roots(coefficients: tuple[int, ...], precision: int) -> list[Ball]:
    if len(coefficients) * max(map(abs, coefficients)).bit_length() > _MAX_SIZE:
        raise Intractable  # its roots may be too close to isolate in any reasonable time
    with ctx.workprec(precision):
        roots: Any = fmpz_poly(list(coefficients)).complex_roots()
        # FLINT isolates the real roots, and gives them an imaginary part of exactly 0.
        return sorted((z.real for z, _ in roots if z.imag.is_zero()), key=ends)


def univariate(p: Polynomial, index: int) -> fmpq_poly:
    if p.degrees()[index] > MAX_DEGREE:
        raise Intractable
    terms = {int(powers[index]): c for powers, c in p.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms, default=0) + 1)])


@functools.total_ordering
@dataclass(frozen=True, slots=True)
class Algebraic:
    coefficients: tuple[int, ...]  # primitive, constant term first, the last one positive
    index: int
    radicals: Expr | None = field(default=None, compare=False)

    @staticmethod
    def rational(x: Fraction | int) -> Algebraic:
        return Algebraic((-x.numerator, x.denominator), 0, const(x))

    @staticmethod
    def roots(p: fmpq_poly) -> list[Algebraic]:
        """The distinct real roots of a polynomial other than 0."""
        found = []
        for part, _ in p.numer().factor()[1]:
            c = tuple(int(k) for k in (part if part.leading_coefficient() > 0 else -part).coeffs())
            if len(c) == 2:
                found.append(Algebraic.rational(Fraction(-c[0], c[1])))
            elif len(c) == 3 and (discriminant := c[1] ** 2 - 4 * c[0] * c[2]) > 0:
                root = sqrt(const(discriminant))
                found += [Algebraic(c, i, (root * (2 * i - 1) - c[1]) / (2 * c[2])) for i in (0, 1)]
            else:
                found += [Algebraic(c, i) for i in range(len(_real_roots(c, 128)))]
        return found

    @staticmethod
    def _select(p: fmpq_poly, enclosure: Callable[[int], Ball]) -> Algebraic:
        """The root of p that the enclosures close in on."""
        if p.is_zero():
            raise Intractable
        candidates = Algebraic.roots(p)
        for precision in precisions():
            with ctx.workprec(precision):
                value = enclosure(precision)
                candidates = [c for c in candidates if c.ball(precision).overlaps(value)]
            if len(candidates) == 1 and value.is_finite():
                break
        return candidates[0]

    @staticmethod
    def of(x: Expr, point: Mapping[str, Algebraic] | None = None) -> Algebraic:
        """The value of an expression at a point where it is defined."""
        point = {name: a for name, a in (point or {}).items() if name in x.variables}
        try:
            x = substitute(x, {name: a.radicals for name, a in point.items() if a.radicals})
        except ZeroDivisionError:
            raise Intractable from None
        if x.kind is Kind.CONST:
            return Algebraic.rational(x.value)
        rest = {name: a for name, a in point.items() if not a.radicals}
        numbers = Field([x], {}, extra="value", rational=True)
        if not rest:
            x = numbers.rationalised(x)
        above, below = numbers.form(x)
        p = numbers.norm(below * numbers.variable("value") - above)
        for name, a in rest.items():
            if name in numbers.index:
                if p.total_degree() * len(a.coefficients) > 8 * MAX_DEGREE:
                    raise Intractable
                t = numbers.variable(name)
                minimal = sum(c * t**k for k, c in enumerate(a.coefficients))
                p = p.resultant(minimal, numbers.index[name])
        found = Algebraic._select(
            univariate(p, numbers.index["value"]),
            lambda precision: ball(x, {name: a.ball(precision) for name, a in rest.items()}),
        )
        return found if rest or found.radicals else Algebraic(found.coefficients, found.index, x)

    @property
    def fraction(self) -> Fraction | None:
        c = self.coefficients
        return Fraction(-c[0], c[1]) if len(c) == 2 else None

    def ball(self, precision: int) -> Ball:
        if (x := self.fraction) is not None:
            with ctx.workprec(precision):
                return to_ball(x)
        return _real_roots(self.coefficients, precision)[self.index]

    @property
    def lower(self) -> Fraction:
        return ends(self.ball(192))[0] if self.fraction is None else self.fraction

    @property
    def upper(self) -> Fraction:
        return ends(self.ball(192))[1] if self.fraction is None else self.fraction

    def __float__(self) -> float:
        try:
            return float(self.upper)
        except OverflowError:
            return float("inf" if self.upper > 0 else "-inf")

    def __lt__(self, other: Algebraic) -> bool:
        if self.fraction is not None and other.fraction is not None:
            return self.fraction < other.fraction
        if self == other:
            return False
        precision = 128
        while (a := self.ball(precision)).overlaps(b := other.ball(precision)):
            precision *= 4
        return bool(a < b)

    def __str__(self) -> str:
        """As sympy reads it."""
        if self.radicals:
            return text(Field([self.radicals], {}).rationalised(self.radicals))
        terms = [f"{c}*x**{k}" for k, c in enumerate(self.coefficients) if c]
        return f"CRootOf({' + '.join(reversed(terms)).replace('+ -', '- ')}, {self.index})"
