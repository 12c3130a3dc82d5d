"""Products of functions of one variable whose zeros cancel, such as log(w)/(w - 1) at w = 1."""

import heapq
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from fpbound.ir import enclosures
from fpbound.ir.errors import Unsupported
from fpbound.ir.operations import TABLE
from fpbound.numerics.exact import round_up
from fpbound.numerics.interval import INFINITY, Interval, is_infinite
from fpbound.prover.forward.algebra import Algebra, Term, interval

_MAX_CUTS = 200
_MAX_DEPTH = 12
_BITS = 256


def variables(algebra: Algebra, term: Term) -> set[int]:
    seen, pending = set[int](), [term]
    for each in pending:
        for number, _ in each.monomial:
            if number not in seen:
                seen.add(number)
                pending += algebra.atoms[number].operands
    return {number for number in seen if algebra.atoms[number].kind == "input"}


class Quotient:
    """A term in one variable. A factor that vanishes at a `zero` is divided by x - zero."""

    def __init__(self, algebra: Algebra, term: Term) -> None:
        self.algebra, self.term = algebra, term
        if len(found := variables(algebra, term)) != 1:
            raise Unsupported("the term is not in one variable")
        self.range = algebra.atoms[found.pop()].range
        if any(map(is_infinite, self.range)):
            raise Unsupported("its variable has no range")
        self.zero, self.vanishing = next(self._zeros(), (Fraction(0), set[int]()))

    def _zeros(self) -> Iterator[tuple[Fraction, set[int]]]:
        """A root of a linear factor, at which as many factors vanish above as below."""
        atoms, factors = self.algebra.atoms, self.term.monomial
        for atom in (atoms[number] for number, _ in factors):
            match atom.kind, atom.operands:
                case "input", _:
                    zero = Fraction(0)
                case "sum", [(constant, ()), (slope, [(x, 1)])] if atoms[x].kind == "input":
                    zero = -constant / slope
                case _:
                    continue
            vanishing = {n for n, _ in factors if self._exactly(n, zero, 0) == 0}
            if sum(power for n, power in factors if n in vanishing) == 0:
                yield zero, vanishing

    def _exactly(self, number: int, x: Fraction, depth: int) -> Fraction | None:
        atom, values = self.algebra.atoms[number], []
        for value, monomial in atom.operands if depth < _MAX_DEPTH else ():
            for inner, power in monomial:
                base = self._exactly(inner, x, depth + 1)
                if base is None or (power < 0 and not base):
                    return None
                value *= base**power
            values.append(value)
        if atom.kind == "input" or (atom.kind == "sum" and values):
            return sum(values, Fraction(0)) if values else x
        row = TABLE.get(atom.name) if atom.kind == "call" and values else None
        if not (row and row.exact and enclosures.defined(row, *((v, v) for v in values))):
            return None
        return None if (exact := row.exact(*values)) is None else Fraction(exact)

    def _series(self, number: int, x: Any, depth: int = 0) -> Any:
        from flint import arb_series

        atom, values = self.algebra.atoms[number], []
        if depth > _MAX_DEPTH:
            raise Unsupported("the term is nested too deeply")
        for factor, monomial in atom.operands:
            value = arb_series([enclosures.to_ball(factor)], prec=3)
            for inner, power in monomial:
                for base in [self._series(inner, x, depth + 1)] * abs(power):
                    value = value * base if power > 0 else value / base
            values.append(value)
        if atom.kind in ("input", "sum"):
            return sum(values[1:], values[0]) if values else x
        name = "sqrt" if atom.kind == "root" else atom.name
        if atom.kind not in ("root", "call") or len(values) > 1:
            raise Unsupported("the term is not smooth")
        start, slope, bend = _coefficients(values[0])
        if (outer := enclosures.taylor(TABLE[name], start, 3)) is None:
            raise ZeroDivisionError
        return arb_series(
            [outer[0], outer[1] * slope, outer[1] * bend + outer[2] * slope**2], prec=3
        )

    def _factors(self, piece: Interval, *, deflated: bool) -> Iterator[tuple[Any, Any, int]]:
        """Each factor's values, its slopes and its exponent."""
        from flint import arb_series

        for number, power in self.term.monomial:
            # The quotient by x - zero, and its slope, are means of the next coefficients.
            skip = deflated and number in self.vanishing
            low, high = map(
                enclosures.to_ball, piece | Interval.point(self.zero) if skip else piece
            )
            found = _coefficients(self._series(number, arb_series([low.union(high), 1], prec=3)))
            yield found[skip], found[skip + 1], power

    def _enclosure(self, piece: Interval, of: Callable[[Any, list[Any]], Any]) -> Fraction:
        from flint import ctx

        best = INFINITY
        with ctx.workprec(_BITS):
            for deflated in (True, False):
                try:
                    factors = list(self._factors(piece, deflated=deflated))
                except (ZeroDivisionError, ValueError):
                    continue
                low, high = map(enclosures.to_ball, piece)
                best = min(
                    best, interval(*enclosures.to_bounds(of(low.union(high), factors))).magnitude
                )
        return best

    def _greatest(self, where: Interval, of: Callable[[Any, list[Any]], Any]) -> Fraction:
        heap = [(-self._enclosure(where, of), where)]
        for _ in range(_MAX_CUTS):
            bound, piece = -heap[0][0], heap[0][1]
            if (
                bound
                <= self._enclosure(Interval.point(piece.middle), of) * Fraction(11, 10)
                < INFINITY
            ):
                break
            heapq.heappop(heap)
            for half in Interval(piece.lo, piece.middle), Interval(piece.middle, piece.hi):
                heapq.heappush(heap, (-self._enclosure(half, of), half))
        if is_infinite(heap[0][0]):
            raise Unsupported("the zeros of a quotient do not cancel")
        return round_up(-heap[0][0], 16)

    def condition(self, where: Interval) -> Fraction:
        """A bound on |x f'/f|."""
        return self._greatest(where, lambda x, parts: x * sum(n * d / f for f, d, n in parts))

    def distance_from_one(self) -> Fraction:
        def excess(_: Any, parts: list[Any]) -> Any:
            value = enclosures.to_ball(self.term.factor)
            for factor, _, power in parts:
                value *= factor**power
            return value - 1

        return self._greatest(self.range, excess)


def _coefficients(series: Any) -> list[Any]:
    from flint import arb

    return [*series.coeffs(), *[arb(0)] * 3][:3]
