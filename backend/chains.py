"""The error of a modelled path on a chart, as the solver's regular chain."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from fpbound.backend.lowering import Lowering, Scaled
from fpbound.backend.residuals import in_deviations
from fpbound.ir.values import Value
from fpbound.numerics.interval import Interval
from fpbound.solver.chain import Chain
from fpbound.solver.expressions import (
    ONE,
    ZERO,
    Expr,
    Kind,
    apply,
    factors,
    fold,
    post_order,
    product,
    split_constant,
    sqrt,
    substitute,
    var,
)
from fpbound.solver.limits import Intractable, Singular
from fpbound.solver.normal_form import is_zero, simplified


@dataclass(frozen=True, slots=True)
class Lowered:
    """A parameter of the chain is the chart's variable to the power given."""

    chain: Chain
    powers: Mapping[str, Fraction]

    def on_chart(self, name: str, x: Fraction) -> Fraction:
        power = self.powers.get(name, 1)
        return Interval.point(x).sqrt().lo if power == 2 else x * x if power < 1 else x


def _cancelled(ratio: Expr, lowering: Lowering) -> Expr:
    """Where the spec has a zero, the computed value must share it: divide that out."""
    powers = factors(ratio)
    vanishing = {f: n for f, n in powers.items() if not (r := lowering.range(f)) or r.has_zero}
    if all(n > 0 for n in vanishing.values()):
        return product(powers)
    rest = product({f: n for f, n in powers.items() if f not in vanishing})
    if all(f.kind is Kind.SQRT and n % 2 for f, n in vanishing.items()):
        radicand = product({f.args[0]: n for f, n in vanishing.items()})
        return sqrt(_cancelled(radicand, lowering)) * rest
    return simplified(product(vanishing), lowering.box) * rest


def _outer(x: Scaled, lowering: Lowering) -> Expr:
    """A variable that only scales the whole error is replaced by its worst value."""
    if x.unit is ZERO or is_zero(x.unit, lowering.box):
        return ZERO
    result = x.unit
    for name, n in x.powers.items():
        if name == "u" or name in x.unit.variables:
            result *= lowering.emit({name: n})
        elif (top := lowering.chart.extent({name: n}).hi) is None:
            raise Singular
        else:
            result *= top
    return result


def _error(lowering: Lowering, value: Value, spec: Value, absolute: bool) -> Expr:
    if value == spec:
        return ZERO
    expanded = in_deviations(value - spec, lowering.model) if len(value.terms) > 1 else None
    exact, computed = lowering.lower(spec), lowering.lower(value)
    if absolute:
        difference = lowering.lower(expanded) if expanded else lowering.add(computed, exact.by(-1))
        return _outer(difference, lowering)
    if is_zero(exact.unit, lowering.box):
        if is_zero(computed.unit, lowering.box):
            return ZERO
        raise Singular
    found = lowering.range(lowering.nonvanishing(exact).unit)
    if expanded and found and not found.has_zero:
        return _outer(lowering.divide(lowering.lower(expanded), exact), lowering)
    ratio = lowering.divide(computed, exact)
    if not found or found.has_zero:
        ratio = Scaled(ratio.powers, _cancelled(ratio.unit, lowering))
    return _outer(lowering.add(ratio, Scaled({}, -ONE)), lowering)


def _rewrite(root: Expr, replacements: dict[Expr, Expr]) -> Expr:
    return fold(root, replacements, lambda x, args: apply(x.kind, args, sqrt) if args else x)


def regular_chain(lowering: Lowering, value: Value, spec: Value, absolute: bool) -> Lowered:
    """Raises Singular when the error grows without bound on the chart."""
    try:
        error = _error(lowering, value, spec, absolute)
        points = {name: r.lo for name, r in lowering.box.items() if r.lo == r.hi and name != "u"}
        error = substitute(error, points)
    except (Intractable, ZeroDivisionError):
        raise Singular from None
    errors = tuple(
        sorted({*lowering.error_names.values()} & error.variables, key=lambda e: int(e[1:]))
    )
    parameters = {name: lowering.box[name] for name in sorted(error.variables - {"u", *errors})}
    names = {split_constant(lowering.atom(a).unit)[1]: a.name for a in lowering.error_names}

    # At t = 0, a function of t^2 has a derivative of 0 and one of sqrt(t) has none.
    powers: dict[str, Fraction] = {}
    for name, span in parameters.items():
        t = var(name, nonnegative=name not in lowering.chart.signed)
        uses = {x for x in post_order([error]) if t in x.args}
        if span.lo == 0 and uses == {t * t}:
            powers[name], changes, parameters[name] = Fraction(2), {t * t: t}, span * span
        elif span.lo == 0 and sqrt(t) in uses:
            powers[name], changes, parameters[name] = (
                Fraction(1, 2),
                {sqrt(t): t, t: t * t},
                span.sqrt(),
            )
        else:
            continue
        error = _rewrite(error, changes)
        names = {changes[x]: label for x, label in names.items() if x in changes}
    return Lowered(Chain(error, tuple(parameters.items()), errors, names), powers)
