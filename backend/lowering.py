"""Values to expressions on a chart: each is a monomial in the chart's variables times a unit.

The unit depends on bounded variables only. Keeping the monomial apart cancels scales, and keeps
quotients and roots finite where their operands vanish together.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from fpbound.backend.charts import Chart, Powers, times
from fpbound.backend.residuals import as_residual
from fpbound.ir.formats import exponent, power_of_two
from fpbound.ir.model import Known, Model, Product, Quotient, Relative, Sum
from fpbound.ir.values import Atom, Value
from fpbound.numerics.interval import SIGNED_UNIT, Interval
from fpbound.solver.enclosures import enclose
from fpbound.solver.expressions import ONE, ZERO, Expr, const, split_constant, sqrt, var
from fpbound.solver.limits import Intractable
from fpbound.solver.series import U, expand

_UNIT_RANGE = Interval(Fraction(0), Fraction(1))
LITERALS = "e0"  # one variable for all literals' known errors, so that they add with their signs


@dataclass(frozen=True, slots=True)
class Scaled:
    powers: Powers
    unit: Expr
    tie: Powers | None = None  # the ratio of two terms of the unit that may vanish together

    def __mul__(self, other: Scaled) -> Scaled:
        return Scaled(
            times(self.powers, other.powers), self.unit * other.unit, self.tie or other.tie
        )

    @property
    def sign_only(self) -> Expr:
        """An expression of moderate size, with this value's sign."""
        factor, rest = split_constant(self.unit)
        return rest * ((factor > 0) - (factor < 0))

    def by(self, factor: Expr | Fraction | int) -> Scaled:
        return Scaled(self.powers, self.unit * factor, self.tie)


def relative_bound(error: Relative, u: Expr) -> Expr:
    """The bound over u, in a form with no cancellation."""
    if error.bound == "u/(1+u)":
        return 1 / (1 + u)
    if error.bound == "u - 2u^2":
        return 1 - 2 * u
    root = sqrt(1 + 2 * u)
    return 2 / (root * (1 + root))


class Lowering:
    """`lower` raises Recharted when the chart will not do; `peek` leaves the chart as it is."""

    def __init__(self, model: Model, chart: Chart) -> None:
        self.model = model
        self.error_names: dict[Atom, str] = {}
        self._fractions: dict[Atom, str] = {}
        self._lowered: dict[Value | Atom, Scaled] = {}
        self._peeked: dict[Value | Atom, Scaled] = {}
        self._peeking = False
        self.box: dict[str, Interval] = {}
        self.move_to(chart)

    def move_to(self, chart: Chart) -> None:
        """To the same chart with smaller ranges."""
        self.chart = chart
        self._ranges: dict[Expr, Interval | None] = {}
        self.box.update(chart.signed)
        self.box.update((n, Interval(e.lo, e.hi)) for n, e in chart.extents.items() if e.hi)

    def range(self, x: Expr) -> Interval | None:
        return enclose(x, self.box, self._ranges)

    def lower(self, value: Value) -> Scaled:
        scale, normal = value.normalised()
        known = self._peeked if self._peeking else self._lowered
        if (found := self._lowered.get(normal) or known.get(normal)) is None:
            found = known[normal] = self._value(normal)
        return found.by(scale)

    def peek(self, *terms: Value) -> Scaled | None:
        """The sum of the terms, or None when this chart cannot express it."""
        self._peeking = True
        try:
            result = Scaled({}, ZERO)
            for term in terms:
                result = self.add(result, self.lower(term))
            return result
        except (Intractable, ZeroDivisionError):
            return None
        finally:
            self._peeking = False

    def emit(self, powers: Powers) -> Expr:
        """Raises Intractable unless the monomial's variables are bounded."""
        result = ONE
        for name, n in sorted(powers.items()):
            extent = self.chart.extents[name]
            if extent.hi is None or n.denominator & (n.denominator - 1):
                raise Intractable
            pinned = extent.lo == extent.hi and name != "u"
            base = const(extent.lo) if pinned else var(name, nonnegative=True)
            for _ in range(n.denominator.bit_length() - 1):
                base = sqrt(base)
            result *= base**n.numerator
        return result

    def whole(self, x: Scaled | None) -> Expr | None:
        """As one expression, when its size is known: no scale is left in it."""
        if x is None or not self.chart.scales.isdisjoint(x.powers):
            return None
        try:
            return self.emit(x.powers) * x.unit
        except Intractable:
            return None

    def add(self, a: Scaled, b: Scaled) -> Scaled:
        if a.unit is ZERO or b.unit is ZERO:
            return b if a.unit is ZERO else a
        ratio = times(a.powers, b.powers, -1)
        extents = self.chart.extents
        if not self._peeking and any(n in self.chart.scales or not extents[n].hi for n in ratio):
            raise self.chart.blow_up(ratio)
        left = {name: n for name, n in ratio.items() if n > 0}
        right = times(left, ratio, -1)
        fades = [any(not extents[n].lo for n in side if n != "u") for side in (left, right)]
        ties = [x.tie for x, faded in zip((a, b), fades, strict=True) if not faded]
        # Taking out the size keeps code that rescales by 2^600 within the range of floats.
        size = power_of_two(exponent(max(abs(split_constant(x.unit)[0]) for x in (a, b))))
        return Scaled(
            times(a.powers, left, -1),
            (self.emit(left) * a.unit / size + self.emit(right) * b.unit / size) * size,
            ratio if not ties else None if None in ties else ties[0],
        )

    def nonvanishing(self, x: Scaled) -> Scaled:
        """For a divisor or a radicand: its terms must not all vanish at a corner of the chart."""
        if x.tie and not self._peeking:
            found = self.range(expand(x.unit).v0)
            if found is None or found.has_zero:
                raise self.chart.blow_up(x.tie)
        return x

    def divide(self, a: Scaled, b: Scaled) -> Scaled:
        b = self.nonvanishing(b)
        return Scaled(times(a.powers, b.powers, -1), a.unit / b.unit, a.tie)

    def _value(self, value: Value) -> Scaled:
        if (
            residual := as_residual(value, self.model) if len(value.terms) > 1 else None
        ) is not None:
            return self._polynomial(residual)
        # The code's own grouping encloses better than the expanded form.
        operation, scale = self.model.origins.get(value, (None, Fraction(1)))
        if len(value.terms) > 1 and isinstance(operation, Sum | Product | Quotient):
            a, b = self.lower(operation.a), self.lower(operation.b)
            combine = {Sum: self.add, Product: Scaled.__mul__, Quotient: self.divide}
            return combine[type(operation)](a, b).by(1 / scale)
        return self._polynomial(value)

    def _polynomial(self, value: Value) -> Scaled:
        monomials = [dict(monomial) for monomial in value.terms]
        common = {atom: min(m.get(atom, 0) for m in monomials) for atom in value.atoms}
        result = Scaled({}, ZERO)
        for monomial, c in zip(monomials, value.terms.values(), strict=True):
            rest = {atom: monomial.get(atom, 0) - n for atom, n in common.items()}
            result = self.add(result, self._monomial(rest).by(c))
        return result * self._monomial(common)

    def _monomial(self, powers: dict[Atom, int]) -> Scaled:
        result = Scaled({}, ONE)
        for atom, n in powers.items():
            if n:
                x = self.atom(atom)
                power = Scaled(times({}, x.powers, abs(n)), x.unit ** abs(n), x.tie)
                result = result * power if n > 0 else self.divide(result, power)
        return result

    def atom(self, atom: Atom) -> Scaled:
        known = self._peeked if self._peeking else self._lowered
        if (found := self._lowered.get(atom) or known.get(atom)) is None:
            found = known[atom] = self._atom(atom)
        return found

    def _atom(self, atom: Atom) -> Scaled:
        if atom.kind == "u":
            return Scaled({"u": Fraction(1)}, ONE)
        if atom.kind == "input":
            return Scaled({}, var(str(atom.tag)))
        if atom.kind == "magnitude":
            return Scaled(self.chart.inputs[str(atom.tag)], ONE)
        if atom.kind in ("deviation", "relative deviation"):
            rounded = atom.operands[0].atom
            assert rounded
            if atom.kind == "deviation":
                return self.deviation(rounded)
            return Scaled({}, self._relative(rounded))
        if atom.kind == "rounded":
            return self._rounded(atom)
        x = self.lower(atom.operands[0])
        if atom.kind == "group":
            return x
        if atom.kind == "root":
            size = power_of_two(exponent(split_constant(x.unit)[0] or Fraction(1)) // 2)
            root = sqrt(x.unit / size**2) * size
            return Scaled(times({}, self.nonvanishing(x).powers, Fraction(1, 2)), root)
        name = self._fractions.setdefault(atom, f"theta{len(self._fractions) + 1}")
        self.box[name] = _UNIT_RANGE
        theta = var(name, nonnegative=True)
        if atom.kind == "truncated":
            return x.by(1 - power_of_two(1 - (atom.bits or 1)) * theta)
        if atom.kind == "between":
            return self.add(x.by(1 - theta), self.lower(atom.operands[1]).by(theta))
        found = self.range(x.unit)
        sign = found.sign if found else None
        return Scaled(x.powers, (sign * x.unit if sign else abs(x.unit)) * (1 + theta) / 2, x.tie)

    def _error(self, atom: Atom) -> Expr:
        if isinstance(self.model.errors[atom], Known):
            name = self.error_names[atom] = LITERALS
        else:
            name = self.error_names.setdefault(atom, f"e{list(self.model.errors).index(atom) + 1}")
        self.box[name] = SIGNED_UNIT
        return var(name)

    def _relative(self, atom: Atom) -> Expr:
        error = self.model.errors[atom]
        assert isinstance(error, Relative) and atom.bits
        u = power_of_two(self.model.precision.least - atom.bits) * U
        return u * (self._error(atom) * relative_bound(error, u))

    def deviation(self, atom: Atom) -> Scaled:
        """The error of a rounded atom. It carries a factor u."""
        error, precision = self.model.errors[atom], self.model.precision
        if isinstance(error, Relative):
            return self.lower(atom.operands[0]).by(self._relative(atom))
        if isinstance(error, Known):
            return Scaled({}, error.error / precision.umax * U * self._error(atom))
        bound = self.lower(error.bound)
        order = bound.powers.get("u", Fraction(0))
        unit = bound.unit * self.emit({"u": order} if order else {})
        if not precision.generic and not order:
            unit *= U / precision.umax
        return Scaled(times(bound.powers, {"u": order}, -1), unit * self._error(atom))

    def _rounded(self, atom: Atom) -> Scaled:
        if atom not in self.model.errors:
            raise Intractable
        exact = self.lower(atom.operands[0])
        if isinstance(self.model.errors[atom], Relative):
            return exact.by(1 + self._relative(atom))
        error = self.deviation(atom)
        whole = None if error.powers else self.whole(exact)
        return self.add(exact, error) if whole is None else self.add(Scaled({}, whole), error)
