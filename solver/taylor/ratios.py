"""Ratios that stay bounded where both of their terms vanish."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from fpbound.numerics import arrays
from fpbound.numerics.arrays import Array
from fpbound.numerics.exact import Rational
from fpbound.numerics.interval import Interval
from fpbound.solver.expressions import ONE, Expr, Kind, operands, schedule
from fpbound.solver.taylor.builder import Builder, is_long
from fpbound.solver.taylor.region import Region

_MAX_DEGREE = 24


class Cap(NamedTuple):
    """A quotient is at most `size` in absolute value wherever two nodes have the same sign."""

    part: Expr
    rest: Expr
    size: Array


def caps(region: Region, quotient: Expr) -> list[Cap]:
    """|a/b| <= 1/|k| when b = k*a + rest, and k*a and the rest have the same sign.

    That bounds x/(x + y), x/sqrt(x^2 + y^2), and y/x under the constraint y <= x.
    """
    graph = region.graph
    a, b = quotient.args
    rooted = b.kind is Kind.SQRT
    if rooted:
        a, b = graph.mul(a, a), b.args[0]
    top, bottom = graph.forms[a].atoms, graph.forms[b].atoms
    factors = {Fraction(bottom[atom]) / top[atom] for atom in top if atom in bottom}
    if len(top) == len(bottom) == 1 and not factors:
        ((i, p),), ((j, q),) = top.items(), bottom.items()
        for direction in region.pairs.get(frozenset((i, j)), ()):
            weights = dict(direction)
            factors.add(-Fraction(weights[i] * q) / (weights[j] * p))
    result = []
    for factor in sorted(factors):
        size = Interval.point(1 / abs(factor)).sqrt().hi if rooted else 1 / abs(factor)
        part = graph.scale(a, factor)
        result.append(Cap(part, graph.sub(b, part), arrays.between(-size, size)))
    return result


class Product(NamedTuple):
    coefficient: Rational
    powers: Counter[Expr]


class Factoring:
    """Takes the common factors out of sums: the terms of x - x^3/6 are as 1 is to x^2/6."""

    def __init__(self, graph: Builder, roots: Iterable[Expr]) -> None:
        self.graph = graph
        self._products: dict[Expr, Product] = {}
        for node in schedule(roots, operands):
            product = self._factor(node)
            small = product and product.powers.total() <= _MAX_DEGREE
            if not product or not small or is_long(product.coefficient):
                product = Product(1, Counter([node]))
            self._products[node] = product

    def reduced(self, a: Expr, b: Expr) -> tuple[Expr, Expr] | None:
        """a and b, each divided by their common factor, if they have one."""
        left, right = self._products[a], self._products[b]
        common = left.powers & right.powers
        return (self._node(left, common), self._node(right, common)) if common else None

    def _node(self, product: Product, without: Counter[Expr]) -> Expr:
        graph = self.graph
        result = graph.constant(product.coefficient)
        for atom, power in graph.in_order(product.powers - without):
            for _ in range(power // 2):
                result = graph.mul(result, graph.mul(atom, atom))
            if power % 2:
                result = graph.mul(result, atom)
        return result

    def _factor(self, node: Expr) -> Product | None:
        graph = self.graph
        kind, args = node.kind, node.args
        if not args:
            return Product(node.value, Counter()) if kind is Kind.CONST else None
        a, b = self._products[args[0]], self._products[args[-1]]
        match kind:
            case Kind.MUL:
                return Product(a.coefficient * b.coefficient, a.powers + b.powers)
            case Kind.DIV:
                return Product(a.coefficient, a.powers + Counter([graph.div(ONE, args[1])]))
            case Kind.ADD | Kind.SUB if parts := self.reduced(*args):
                total = graph.add(*parts) if kind is Kind.ADD else graph.sub(*parts)
                return Product(1, (a.powers & b.powers) + Counter([total]))
        return None
