"""What a path's conditions imply: constant bounds, and order relations such as a <= 2 b.

The reasoning is sound and deliberately incomplete: it only prunes and merges paths.
"""

from collections import deque
from collections.abc import Iterator
from copy import copy
from fractions import Fraction
from math import inf
from typing import cast

from fpbound.ir.ssa import Op
from fpbound.passes.symbolic.enclosure import ZERO, End, Range, enclose, extremes, magnitude, times
from fpbound.passes.symbolic.terms import Comparison, Terms

# A vertex is a term with a sign: 2t stands for t, 2t + 1 for -t, so v ^ 1 is the opposite of v.
Vertex = int
# An upper bound and whether it may be attained. The lesser of two is the tighter.
Bound = tuple[End, bool]
# A positive multiple of a vertex, or a constant of either sign when there is no vertex.
Form = tuple[Vertex | None, Fraction]

ONE = Fraction(1)
NEGATIVE: Bound = (ZERO, False)
NONPOSITIVE: Bound = (ZERO, True)
_UNBOUNDED: Bound = (inf, True)
_STEPS = 64  # of one search through the relations
_REFRESHED = 200  # the most enclosures that are computed again after a new comparison


class Infeasible(Exception):
    """No input takes this path."""


class Facts:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        # The terms that are exactly a constant times another term, on this path.
        self.multiples: dict[int, tuple[int, Fraction]] = {}
        self._upper: dict[Vertex, Bound] = {}
        # v -> (w, factor, attained), for v <= factor * w. Each edge has its mirror, from -w to -v.
        self._edges: dict[Vertex, tuple[tuple[Vertex, Fraction, bool], ...]] = {}
        self._distinct: set[tuple[Vertex, Vertex | None, Fraction]] = set()
        self._magnitudes: dict[int, int] = {}
        self._enclosures: dict[int, Range] = {}
        self._earliest = 0  # the first term that the latest comparison told more of

    def copy(self) -> "Facts":
        other = copy(self)
        vars(other).update(
            {k: v.copy() for k, v in vars(self).items() if isinstance(v, dict | set)}
        )
        return other

    def without_conditions(self) -> "Facts":
        """Only what holds for every input."""
        other = Facts(self.terms)
        for term, absolute in self._magnitudes.items():
            other.relate_magnitude(term, absolute)
        return other

    def multiple(self, term: int) -> tuple[int, Fraction]:
        """The simplest base, and the factor, with term = factor * base."""
        term, negated = self.terms.unsigned(term)
        base, factor = self.multiples.get(term, (term, ONE))
        return base, -factor if negated else factor

    def bounds(self, term: int) -> tuple[Bound, Bound]:
        """Upper bounds of the term's opposite, and of the term."""
        form = self._form(term)
        return self._above(_opposite(form)), self._above(form)

    def range(self, term: int) -> Range:
        below, above = self.bounds(term)
        least = extremes(self.terms.nodes[term].type)[0]
        low = max(-below[0], least) if below <= NEGATIVE else -below[0]
        return low, min(above[0], -least) if above <= NEGATIVE else above[0]

    def proves(self, comparison: Comparison) -> bool:
        a, b = self._forms(comparison)
        match comparison.relation:
            case "<=":
                return self._ordered(a, b, strict=False)
            case "==":
                return self._ordered(a, b, strict=False) and self._ordered(b, a, strict=False)
            case "<":
                return self._ordered(a, b, strict=not self._differ(a, b))
        return (
            self._differ(a, b)
            or self._ordered(a, b, strict=True)
            or self._ordered(b, a, strict=True)
        )

    def add(self, comparison: Comparison) -> None:
        """Learn that a comparison holds. Raises Infeasible if it is seen that it cannot."""
        if self.proves(comparison.negated()):
            raise Infeasible
        a, b = self._forms(comparison)
        self._earliest = min((form[0] >> 1 for form in (a, b) if form[0] is not None), default=0)
        if comparison.relation == "!=":
            if key := self._distinction(a, b):
                self._distinct.add(key)
                self._earliest = min(self._earliest, key[0] >> 1)
        else:
            self._order(a, b, attained=comparison.relation != "<")
            if comparison.relation == "==":
                self._order(b, a, attained=True)
        # An outdated enclosure is still true, so a long program keeps its own.
        if len(self._enclosures) <= _REFRESHED:
            self._enclosures = {t: r for t, r in self._enclosures.items() if t <= self._earliest}

    def relate_magnitude(self, term: int, absolute: int) -> None:
        """Learn that the second term is the absolute value of the first."""
        if term not in self._magnitudes:
            self._magnitudes[term] = absolute
            self._link(2 * term, 2 * absolute, ONE, True)
            self._link(2 * term + 1, 2 * absolute, ONE, True)

    def _form(self, term: int) -> Form:
        known = self.terms.known
        if term in known:
            return None, known[term]
        base, factor = self.multiple(term)
        if base in known:
            return None, factor * known[base]
        return (2 * base, factor) if factor > 0 else (2 * base + 1, -factor)

    def _forms(self, comparison: Comparison) -> tuple[Form, Form]:
        a, b = self._form(comparison.left), self._form(comparison.right)
        if b == (None, ZERO) and a[0] is not None and (sides := self._difference(a[0])):
            return sides
        if a == (None, ZERO) and b[0] is not None and (sides := self._difference(b[0] ^ 1)):
            return sides
        return a, b

    def _difference(self, vertex: Vertex) -> tuple[Form, Form] | None:
        """An a and b such that a - b has the sign of the vertex: a sum never rounds to zero."""
        node = self.terms.nodes[vertex >> 1]
        if node.op not in (Op.ADD, Op.SUB):
            return None
        if not all(self.terms.fits(arg, node.type) for arg in node.args):
            return None
        a, b = map(self._form, node.args)
        if node.op is Op.ADD:
            b = _opposite(b)
        return (b, a) if vertex & 1 else (a, b)

    def _distinction(self, a: Form, b: Form) -> tuple[Vertex, Vertex | None, Fraction] | None:
        """One key for all the ways of writing a != b."""
        if a[0] is None or (b[0] is not None and b[0] < a[0]):
            a, b = b, a
        if a[0] is None:
            return None
        vertex, (other, factor) = a[0] & ~1, _opposite(b) if a[0] & 1 else b
        node = self.terms.nodes[vertex >> 1]
        if not factor and node.op is Op.ABS:
            vertex = 2 * node.args[0]
        return vertex, other, factor / a[1]

    def _differ(self, a: Form, b: Form) -> bool:
        if self._distinct and self._distinction(a, b) in self._distinct:
            return True
        vertex, other = (b[0], a) if a[0] is None else (a[0], b)
        if vertex is None or other != (None, ZERO) or vertex >> 1 not in self._magnitudes:
            return False
        return self._bound(2 * self._magnitudes[vertex >> 1] + 1) <= NEGATIVE

    def _ordered(self, a: Form, b: Form, *, strict: bool) -> bool:
        if _separated(self._above(a), self._above(_opposite(b)), strict=strict):
            return True
        return self._related(a, b, strict=strict)

    def _related(self, a: Form, b: Form, *, strict: bool) -> bool:
        if a[0] is None or b[0] is None:
            return False
        for factor, attained in self._chains(a[0], b[0]):
            enough = NEGATIVE if strict and attained else NONPOSITIVE
            excess = a[1] * factor - b[1]  # a - b <= excess * (the vertex of b)
            if (self._bound(b[0] ^ (excess < 0)) if excess else NONPOSITIVE) <= enough:
                return True
        return False

    def _chains(self, start: Vertex, end: Vertex) -> Iterator[tuple[Fraction, bool]]:
        """Factors with start <= factor * end, by transitivity."""
        queue: deque[tuple[tuple[Vertex, ...], Fraction, bool]] = deque([((start,), ONE, True)])
        for _ in range(_STEPS):
            if not queue:
                return
            chain, factor, attained = queue.popleft()
            if chain[-1] == end:
                yield factor, attained
                continue
            for vertex, step, closed in self._edges.get(chain[-1], ())[-_STEPS:]:
                if vertex not in chain:
                    queue.append(((*chain, vertex), factor * step, attained and closed))

    def _order(self, a: Form, b: Form, *, attained: bool) -> None:
        (u, c), (v, d) = a, b
        if u is None or v is None:
            if u is not None:
                self._tighten(u, (d / c, attained))
            elif v is not None:
                self._tighten(v ^ 1, (-c / d, attained))
        elif u >> 1 == v >> 1:
            if slope := c - d if u == v else c + d:
                self._tighten(u ^ (slope < 0), (ZERO, attained))
        else:
            self._link(u, v, d / c, attained)
            self._tighten(u, _scaled(self._bound(v), d / c, attained))
            self._tighten(v ^ 1, _scaled(self._bound(u ^ 1), c / d, attained))

    def _link(self, u: Vertex, v: Vertex, factor: Fraction, attained: bool) -> None:
        self._edges[u] = (*self._edges.get(u, ()), (v, factor, attained))
        self._edges[v ^ 1] = (*self._edges.get(v ^ 1, ()), (u ^ 1, 1 / factor, attained))

    def _tighten(self, vertex: Vertex, bound: Bound) -> None:
        queue = deque([(vertex, bound)])
        seen: set[Vertex] = set()
        while queue and len(seen) < _STEPS:
            vertex, bound = queue.popleft()
            before = self._upper.get(vertex, _UNBOUNDED)
            if vertex in seen or bound >= before:
                continue
            seen.add(vertex)
            self._upper[vertex] = bound
            self._earliest = min(self._earliest, vertex >> 1)
            if _separated(bound, self._bound(vertex ^ 1), strict=True):
                raise Infeasible
            if bound <= NONPOSITIVE < before and vertex >> 1 in self._magnitudes:
                absolute = 2 * self._magnitudes[vertex >> 1]
                self._link(absolute, vertex ^ 1, ONE, True)
                queue.append((vertex, self._bound(absolute ^ 1)))
                seen.remove(vertex)
            for other, factor, attained in self._edges.get(vertex ^ 1, ()):
                queue.append((other ^ 1, _scaled(bound, 1 / factor, attained)))

    def _above(self, form: Form) -> Bound:
        vertex, factor = form
        if vertex is None:
            return factor, True
        return self._bound(vertex) if factor is ONE else _scaled(self._bound(vertex), factor, True)

    def _bound(self, vertex: Vertex) -> Bound:
        low, high = self._enclosure(vertex >> 1)
        bound = min((-low if vertex & 1 else high, True), self._upper.get(vertex, _UNBOUNDED))
        if self._distinct and self._distinction((vertex, ONE), (None, ZERO)) in self._distinct:
            return NEGATIVE if bound == NONPOSITIVE else bound
        return bound

    def _enclosure(self, term: int) -> Range:
        """The range of a term, from those of its arguments."""
        known = self._enclosures
        stack = [term]
        while term not in known:
            top = stack[-1]
            node = self.terms.nodes[top]
            bases = [self.multiple(arg)[0] for arg in node.args if arg not in self.terms.known]
            if missing := [base for base in bases if base not in known]:
                stack.extend(missing)
            elif stack.pop() not in known:
                known[top] = self._enclose(top)
        return known[term]

    def _enclose(self, term: int) -> Range:
        node = self.terms.nodes[term]
        largest = extremes(node.type)[1]
        if node.op is Op.INPUT:
            return -largest, largest
        args = [self.range(arg) for arg in node.args]
        low, high = magnitude(args[0]) if node.op is Op.ABS else enclose(node, args)
        if low < 0 < high and (sides := self._difference(2 * term)):
            if self._related(*sides, strict=False):
                high = ZERO
            elif self._related(sides[1], sides[0], strict=False):
                low = ZERO
        if low > largest or high < -largest:  # it always overflows, which is for hazards to say
            return low, high
        return max(low, -largest), min(high, largest)


def _opposite(form: Form) -> Form:
    vertex, factor = form
    return (None, -factor) if vertex is None else (vertex ^ 1, factor)


def _scaled(bound: Bound, factor: Fraction, attained: bool) -> Bound:
    return times(cast(Fraction, bound[0]), factor), bound[1] and attained


def _separated(a: Bound, b: Bound, *, strict: bool) -> bool:
    """Whether two values with these upper bounds have a sum that is at most zero, or below it."""
    return a[0] < -b[0] or (a[0] == -b[0] and not (strict and a[1] and b[1]))
