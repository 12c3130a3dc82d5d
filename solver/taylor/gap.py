"""The gap between two real formulas, rewritten so that what cancels does so exactly."""

from fractions import Fraction

from fpbound.numerics.balls import to_fmpq, to_fraction
from fpbound.numerics.exact import nearest
from fpbound.solver.expressions import ONE, ZERO, Expr, Kind
from fpbound.solver.limits import Intractable
from fpbound.solver.normal_form import Field, Polynomial, Quotient
from fpbound.solver.taylor.builder import MAX_BITS
from fpbound.solver.taylor.region import Region

_BUDGET = 400_000_000  # in products of two terms, times the number of generators
_CALL = 50  # the cost of a step in Python, in products of two terms
_MAX_DEGREE = 1100
_MAX_FACTORED = 60  # terms, and degree, of what goes into a gcd or a factorisation
_MAX_EVALUATED = 600  # terms
_MAX_CONJUGATES = 2

Form = tuple[Expr, Expr]  # a way to compute a value, and what must not vanish for it to hold


def rewrite_gap(
    region: Region, value: Expr, spec: Expr, relative: bool
) -> tuple[tuple[Form, ...], tuple[Form, ...]]:
    """Forms of value - spec, and of that over the spec; none if it is zero."""
    plain = (region.graph.sub(value, spec), ONE)
    try:
        field = _OnRegion(region, [value, spec])
        computed, (top, bottom) = field.form(value), field.form(spec)
        gap = field.add(computed, (-top, bottom))
        if gap[0].is_zero():
            return (), ()
        ratios = field.forms(field.multiply(gap, (bottom, top))) if relative else ()
        return (plain, *field.forms(gap)), ratios
    except Intractable:
        return (plain,), ()


def is_zero(region: Region, node: Expr) -> bool:
    """Whether a node is proven to be zero wherever it is defined."""
    try:
        return bool(_OnRegion(region, [node]).form(node)[0].is_zero())
    except Intractable:
        return False


class _OnRegion(Field):
    """Takes signs from a region, keeps to a budget, and writes polynomials for intervals."""

    max_terms = max_product = 200_000

    def __init__(self, region: Region, roots: list[Expr]) -> None:
        self.region, self.graph, self.work = region, region.graph, 0
        super().__init__(roots)

    def forms(self, quotient: Quotient) -> tuple[Form, ...]:
        """The later ones write a + b*r as (a^2 - b^2 r^2)/(a - b*r), for a root r."""
        top, bottom = quotient
        result = [(self.graph.div(self.expression(top), self.expression(bottom)), ONE)]
        for index in reversed(list(self._radicands)):
            if top.degrees()[index] > 0 and len(result) <= _MAX_CONJUGATES:
                conjugate = self._conjugate(top, index)
                try:
                    top, bottom = self._times(top, conjugate), self._times(bottom, conjugate)
                    top, bottom = self._cancel(top, bottom)
                    if top.is_zero():
                        break
                    above, below = self.expression(top), self.expression(bottom)
                    result.append((self.graph.div(above, below), below))
                except Intractable:
                    break
        return tuple(result)

    def _is_small(self, p: Polynomial) -> bool:
        return bool(len(p) <= _MAX_FACTORED and p.total_degree() <= _MAX_FACTORED)

    def _sign(self, p: Polynomial, strictly: bool = False) -> int:
        for centred in False, True:
            low, high = self.region.enclose(self.expression(p, centred))[:, 0]
            if low > 0 or high < 0 or (not strictly and (low == 0 or high == 0)):
                return 1 if low >= 0 else -1
        return 0

    def _of(self, kind: Kind, p: Polynomial) -> Expr:
        return (self.graph.abs if kind is Kind.ABS else self.graph.sqrt)(self.expression(p))

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self._spend(len(a) * len(b) + _CALL)
        p = super()._product(a, b)
        tall = len(p) and p.leading_coefficient().height_bits() > 16 * MAX_BITS
        if tall or p.total_degree() > _MAX_DEGREE:
            raise Intractable
        return p

    def _spend(self, steps: int) -> None:
        self.work += steps * (self.ring.nvars() + 100)
        if self.work > _BUDGET:
            raise Intractable

    def expression(self, p: Polynomial, centred: bool = True) -> Expr:
        """Horner's form. About the centre of the box, an approximation's terms are all small."""
        if len(p) > _MAX_EVALUATED:
            raise Intractable
        self._spend(_CALL * (len(p) + 4) + len(p) ** 2 * 4)
        if p.is_zero():
            return ZERO
        graph, nodes, content = self.graph, dict(self._meaning), p.term_content()
        p = p / content
        degrees = p.degrees()
        for index, x in self._meaning.items() if centred and self._is_small(p) else ():
            centre = self._centre(x) if degrees[index] > 0 else 0
            if centre and len(p) * (degrees[index] + 1) <= 4 * _MAX_EVALUATED:
                images = list(self.ring.gens())
                images[index] += to_fmpq(centre)
                if len(shifted := p.compose(*images)) <= _MAX_EVALUATED:
                    p, nodes[index] = shifted, graph.sub(x, graph.constant(centre))
        return graph.mul(self._horner(content, self._meaning), self._horner(p, nodes))

    def _centre(self, x: Expr) -> Fraction | int:
        low, high = self.region.root[x][:, 0] if x in self.region.root else (0, 0)
        narrow = 0 < low <= high <= 4 * low or 4 * high <= low <= high < 0
        return nearest(Fraction(low / 2 + high / 2), 24)[0] if narrow else 0

    def _horner(self, p: Polynomial, nodes: dict[int, Expr]) -> Expr:
        degrees = p.degrees()
        used = [i for i in nodes if degrees[i] > 0]
        level = {
            tuple(int(powers[i]) for i in used): self.graph.constant(to_fraction(c))
            for powers, c in p.terms()
        }
        for index in reversed(used):
            groups: dict[tuple[int, ...], dict[int, Expr]] = {}
            for powers, x in sorted(level.items(), reverse=True):
                groups.setdefault(powers[:-1], {})[powers[-1]] = x
            level = {key: self._univariate(group, nodes[index]) for key, group in groups.items()}
        return level[()]

    def _univariate(self, coefficients: dict[int, Expr], x: Expr) -> Expr:
        graph = self.graph
        power = max(coefficients)
        total = coefficients[power]
        while power:
            step = 2 if power >= 2 and power - 1 not in coefficients else 1
            power -= step
            total = graph.mul(total, graph.mul(x, x) if step == 2 else x)
            total = graph.add(total, coefficients.get(power, ZERO))
        return total
