"""Proves that an error, a weighted sum of magnitudes, is at most a weight times a scale."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice
from itertools import product as combinations
from operator import or_

from fpbound.numerics.exact import root_bounds, round_up
from fpbound.numerics.interval import INFINITY
from fpbound.prover.forward.algebra import MAX_TERMS, Algebra, Monomial, Polynomial, Term, product
from fpbound.prover.forward.weights import Weight

Errors = Mapping[Monomial, Weight]

_SHARES = 12  # an error that several pairs of terms can bear is laid on them in parts
_MAX_WORK = 200_000
_MAX_COMPARED = 128  # terms of a scale that a stray error is compared with


def magnitudes(algebra: Algebra, polynomial: Polynomial) -> Polynomial:
    found: Polynomial = {}
    for monomial, factor in polynomial.items():
        size = algebra.magnitude(Term(factor, monomial))
        found[size.monomial] = found.get(size.monomial, Fraction(0)) + size.factor
    return found


def dominate(algebra: Algebra, errors: Errors, scale: Term, zero: Weight) -> Weight | None:
    """A weight w with errors <= w * |scale|, if one is found."""
    if not errors or not scale.factor:
        return None if errors else zero
    whole = algebra.magnitude(scale)
    parts = magnitudes(algebra, algebra.expand(scale, one_sign=True))
    found = _Sharing(algebra, whole, parts, zero).bound(errors)
    if any(algebra.atoms[n].kind == "root" for monomial in parts for n, _ in monomial):
        squared = dominate_norm(algebra, [(errors, scale)], zero)
        found = min(filter(None, (found, squared)), key=lambda w: w.most, default=None)
    return found


def dominate_norm(
    algebra: Algebra, components: Sequence[tuple[Errors, Term]], zero: Weight
) -> Weight | None:
    """The same for the Euclidean norms of several errors, and of as many values."""
    own, leaves = zero, []
    for errors, value in components:
        size = algebra.magnitude(value)
        if size.monomial in errors and size.factor:
            own |= errors[size.monomial] * (1 / size.factor)
        rest = {m: w for m, w in errors.items() if m != size.monomial or not size.factor}
        leaves.append(_Sharing(algebra, size, {}, zero).leaves(rest))
    weights = [weight for each in leaves for weight in each.values()]
    if not weights:
        return own
    if sum(len(each) ** 2 for each in leaves) > MAX_TERMS:
        return None
    order = min(weight.order for weight in weights)

    def share(weight: Weight) -> Fraction:
        return weight.lead * zero.limit ** (weight.order - order)

    common = reduce(or_, (weight * (1 / share(weight)) for weight in weights))
    squares: dict[Monomial, Weight] = {}
    for each in leaves:
        for (a, x), (b, y) in combinations(each.items(), repeat=2):
            monomial = product(a, b)
            squares[monomial] = squares.get(monomial, zero) + zero.like(share(x) * share(y))
    total = algebra.add(*(algebra.multiply(value, value) for _, value in components))
    expanded = algebra.expand(total)
    if not total.factor or any(algebra.range(Term(c, m)).lo < 0 for m, c in expanded.items()):
        return None
    sharing = _Sharing(algebra, algebra.magnitude(total), magnitudes(algebra, expanded), zero)
    square = sharing.bound(squares)
    return square and own + common * root_bounds(square.most, 24)[1]


class _Sharing:
    """Lays each error on the terms of a scale. The most heavily laden term gives the bound."""

    def __init__(self, algebra: Algebra, whole: Term, parts: Polynomial, zero: Weight) -> None:
        self.algebra, self.whole, self.parts, self.zero = algebra, whole, parts, zero
        self.loads: dict[Monomial, Weight] = {}
        self.spread = zero  # on the whole scale
        # An atom that the scale divides by may be written as its own terms over itself.
        self._lowest = dict(sorted((f for m in parts for f in m if f[1] < 0), key=lambda f: -f[1]))
        self._routes: dict[Monomial, Sequence[Term] | None] = {}

    def bound(self, errors: Errors) -> Weight | None:
        strays: list[tuple[Monomial, Weight]] = []
        pending = _Queue(errors)
        for monomial, weight in pending:
            if monomial == self.whole.monomial:
                self.spread += weight * (1 / self.whole.factor)
            elif monomial in self.parts:
                self._load(monomial, weight)
            elif self.whole.monomial and (route := self._route(monomial)):
                pending.push(route, weight)
            elif self._places(monomial):
                strays.append((monomial, weight))
            elif route := next(self._splits(monomial), None):
                pending.push(route, weight)
            else:
                return None
        for monomial, weight in strays:
            places = self._places(monomial)
            shares = _SHARES if sum(len(place) > 1 for place in places) > 1 else 1
            for _ in range(shares):
                self._place(places, weight * Fraction(1, shares))
        return (
            None if pending.overflows else self.spread + reduce(or_, self.loads.values(), self.zero)
        )

    def leaves(self, errors: Errors) -> Errors:
        """The same errors, with every sum bounded by the magnitudes of its terms."""
        found: dict[Monomial, Weight] = {}
        for monomial, weight in (pending := _Queue(errors)):
            if len(found) < MAX_TERMS and (route := next(self._splits(monomial), None)):
                pending.push(route, weight)
            else:
                found[monomial] = weight
        return {**found, **pending.weights}

    def _load(self, part: Monomial, weight: Weight) -> None:
        self.loads[part] = self.loads.get(part, self.zero) + weight * (1 / self.parts[part])

    def _splits(self, monomial: Monomial) -> Iterator[Sequence[Term]]:
        """Sums of magnitudes that bound this one. Each has older atoms in place of one."""
        for number, n in reversed(monomial):
            atom = self.algebra.atoms[number]
            count = {"sum": 1, "choice": 1, "root": 2}.get(atom.kind, 0)
            for split in (*atom.splits, atom.operands) if count else atom.splits:
                power = count if split is atom.operands else 1
                if n - power >= self._lowest.get(number, 0):
                    rest, sizes = (
                        product(monomial, ((number, -power),)),
                        map(self.algebra.magnitude, split),
                    )
                    yield [Term(size.factor, product(rest, size.monomial)) for size in sizes]

    def _route(self, root: Monomial) -> Sequence[Term] | None:
        """A split that ends, after more of them, in terms of the scale."""
        routes, stack = self._routes, [root]

        def known(monomial: Monomial) -> bool:
            return monomial in routes or monomial in self.parts

        while stack and len(routes) < _MAX_WORK:
            monomial = stack[-1]
            for split in () if known(monomial) else self._splits(monomial):
                inner = [term.monomial for term in split]
                if any(m in routes and routes[m] is None for m in inner):
                    continue
                if waiting := next(([m] for m in inner if not known(m)), None):
                    stack += waiting
                else:
                    routes[monomial] = split
                break
            else:
                if not known(stack.pop()):
                    routes[monomial] = None
        return routes.get(root)

    def _places(self, monomial: Monomial) -> list[dict[Monomial | None, Fraction]]:
        """Ways to bound a magnitude by multiples of the scale's terms; None is the whole scale."""
        near = list(islice(self.parts, _MAX_COMPARED))
        found: list[dict[Monomial | None, Fraction]] = []
        for part in (None, *near):
            floors = self._floors(self.whole.monomial if part is None else part)
            ratios = (self._ratio(monomial, floor) for floor in floors)
            if (ratio := min(ratios)) < INFINITY:
                found.append({part: ratio})
        square = product(monomial, monomial)
        for part in near:  # a geometric mean is at most the arithmetic one
            if (other := product(square, part, -1)) in self.parts and part < other:
                found.append({part: Fraction(1, 2), other: Fraction(1, 2)})
        return found

    def _ratio(self, monomial: Monomial, floor: Term) -> Fraction:
        ratio = self.algebra.largest(product(monomial, floor.monomial, -1))
        if ratio in (0, INFINITY):
            return ratio
        ratio /= floor.factor
        return ratio if ratio.denominator < 1000 else round_up(ratio, 16)

    def _floors(self, monomial: Monomial) -> list[Term]:
        """Lower bounds: a maximum is at least each operand, and a norm each coordinate."""
        floors = [Term(Fraction(1), monomial)]
        for floor in islice(floors, 64):
            for number, n in floor.monomial:
                for below in self._below(number) if n > 0 and len(floors) < 256 else ():
                    size = self.algebra.magnitude(below)
                    swapped = product(floor.monomial, product(size.monomial, ((number, -1),)))
                    if (new := Term(floor.factor * size.factor, swapped)) not in floors:
                        floors.append(new)
        return floors

    def _below(self, number: int) -> Sequence[Term]:
        algebra, atom = self.algebra, self.algebra.atoms[number]
        if atom.kind == "choice" and atom.name == "max":
            return [term for term in atom.operands if term.factor and algebra.range(term).lo >= 0]
        if atom.kind != "root":
            return ()
        terms = [Term(c, m) for m, c in algebra.expand(atom.operands[0], one_sign=True).items()]
        return [
            Term(root_bounds(term.factor, 24)[0], tuple((a, n // 2) for a, n in term.monomial))
            for term in terms
            if term.factor > 0 and all(n % 2 == 0 for _, n in term.monomial)
        ]

    def _place(self, places: list[dict[Monomial | None, Fraction]], weight: Weight) -> None:
        peak = max((load.most for load in self.loads.values()), default=Fraction(0))

        def cost(place: dict[Monomial | None, Fraction]) -> tuple[Fraction, Fraction]:
            loads = [
                peak + weight.most * ratio / self.whole.factor
                if part is None
                else self.loads.get(part, self.zero).most + weight.most * ratio / self.parts[part]
                for part, ratio in place.items()
            ]
            return max(peak, *loads), max(loads)

        for part, ratio in min(places, key=cost).items():
            if part is None:
                self.spread += weight * (ratio / self.whole.factor)
            else:
                self._load(part, weight * ratio)


class _Queue:
    """Weighted magnitudes, those with the newest atoms first, so that few are met twice."""

    def __init__(self, errors: Errors) -> None:
        self.weights: dict[Monomial, Weight] = {}
        self.overflows = False
        self._heap: list[tuple[list[tuple[int, int]], Monomial]] = []
        for monomial, weight in errors.items():
            self.push([Term(Fraction(1), monomial)], weight)

    def push(self, terms: Sequence[Term], weight: Weight) -> None:
        for factor, monomial in terms:
            share = weight if factor == 1 else weight * factor
            if monomial in self.weights:
                self.weights[monomial] += share
            elif share:
                self.weights[monomial] = share
                key = [(-atom, -n) for atom, n in reversed(monomial)]
                heapq.heappush(self._heap, ([*key, (1, 0)], monomial))

    def __iter__(self) -> Iterator[tuple[Monomial, Weight]]:
        for _ in range(_MAX_WORK):
            if not self._heap:
                return
            monomial = heapq.heappop(self._heap)[1]
            yield monomial, self.weights.pop(monomial)
        self.overflows = True
