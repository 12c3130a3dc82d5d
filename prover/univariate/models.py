"""Computed values on a piece: a polynomial with ball coefficients, and a sum of named errors."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly, arb_series, ctx

from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation
from fpbound.numerics.balls import Ball, to_ball

UNIT, ZERO, ONE = arb(0, 1), arb(0), arb(1)
_FEW_TERMS = 4  # are tried first on a narrow argument
NO_BITS = 1 << 30  # the quantum of zero
Errors = dict[Hashable, Any]  # a Ball; or a polynomial, for an error that is too large for that


class TooWide(Exception):
    """The piece has to be split: across its `family`, or where the input reaches `at`."""

    def __init__(self, reason: str, *, family: bool = False, at: Fraction | None = None) -> None:
        self.reason, self.family, self.at = reason, family, at


def exponent(x: Ball) -> int:
    """Of an exact number that is not zero: floor(log2 |x|)."""
    mantissa, shift = x.man_exp()
    return int(shift) + int(mantissa.bit_length()) - 1


def two_to(n: int) -> Ball:
    return arb((1, n))


def spread(x: Any) -> Ball:
    return x(UNIT) if isinstance(x, arb_poly) else x


@dataclass(slots=True, eq=False)
class Model:
    """2^(scale*k) * (poly(t) + slope*k + the sum of errors[name] * e[name]).

    The place t in the piece and each e[name] are in [-1, 1], and k numbers the family's member.
    """

    poly: Any
    errors: Errors
    slope: Ball | None = None
    scale: int = 0
    quantum: int | None = None  # what is in the brackets is a multiple of 2 to this power
    unrounded: "Model | None" = None  # if the value is this one, rounded to nearest
    ball: Ball | None = None  # holds what is in the brackets
    bits: int = NO_BITS  # it has no more significant bits; and it was rounded to that many
    finest: int = -NO_BITS  # that rounding was to a multiple of 2 to this power, at the least
    above: int | None = None  # and of a number no less than 2 to this power in magnitude


def constant(x: Fraction | int) -> Model:
    """Its quantum is known if it is a binary fraction."""
    top, bottom = x.numerator, x.denominator
    quantum = (top & -top).bit_length() - bottom.bit_length() if top else NO_BITS
    ball = to_ball(x)
    return Model(
        arb_poly([ball]), {}, None, 0, None if bottom & (bottom - 1) else quantum, None, ball
    )


class Models:
    """Arithmetic without rounding, for the values of k in a ball."""

    def __init__(self, k: Ball, order: int) -> None:
        self.k, self.order = k, order

    def ball(self, a: Model) -> Ball:
        if a.ball is None:
            a.ball = a.poly(UNIT) + self.noise(a)
            if a.slope is not None:
                a.ball += a.slope * self.k
        return a.ball

    def noise(self, a: Model) -> Ball:
        total = ZERO
        for factor in a.errors.values():
            total += spread(factor).abs_upper()
        return total * UNIT

    def flat(self, a: Model) -> Model:
        """Without its slope."""
        if a.slope is None:
            return a
        return Model(a.poly + a.slope * self.k, a.errors, None, a.scale, a.quantum, None, a.ball)

    def number(self, a: Model) -> Ball | None:
        """If it is the same all over the piece."""
        is_constant = not a.errors and a.slope is None and a.poly.length() <= 1
        return a.poly[0] if is_constant else None

    def times(self, a: Model, factor: Ball) -> Model:
        errors = {name: each * factor for name, each in a.errors.items()}
        return Model(
            a.poly * factor, errors, None if a.slope is None else a.slope * factor, a.scale
        )

    def doubled(self, a: Model, n: int, sign: int = 1, scale: int = 0) -> Model:
        """Times a signed power of two, which commutes with rounding."""
        found = self.times(a, two_to(n) * sign)
        found.scale += scale
        found.quantum = None if a.quantum is None else a.quantum + n
        found.bits, found.finest = a.bits, a.finest + n
        found.above = None if a.above is None else a.above + n
        found.unrounded = a.unrounded and self.doubled(a.unrounded, n, sign, scale)
        return found

    def add(self, a: Model, b: Model, sign: int = 1) -> Model:
        if a.scale != b.scale:
            raise TooWide("its terms scale differently", family=True)
        errors = dict(a.errors)
        for name, each in b.errors.items():
            own = errors.get(name)
            errors[name] = each * sign if own is None else own + each * sign
        slope = a.slope
        if b.slope is not None:
            slope = b.slope * sign if slope is None else slope + b.slope * sign
        found = Model(a.poly + b.poly if sign > 0 else a.poly - b.poly, errors, slope, a.scale)
        if a.quantum is not None and b.quantum is not None:
            found.quantum = min(a.quantum, b.quantum)
        return found

    def _cut(self, poly: Any) -> Any:
        if poly.length() <= self.order:
            return poly
        return poly.truncate(self.order) + poly.right_shift(self.order)(UNIT) * UNIT

    def multiply(self, a: Model, b: Model) -> Model:
        if (factor := self.number(b)) is not None:
            found = self.times(a, factor)
        elif (factor := self.number(a)) is not None:
            found = self.times(b, factor)
        else:
            found = self._product(self.flat(a), self.flat(b))
        found.scale = a.scale + b.scale
        if a.quantum is not None and b.quantum is not None:
            found.quantum = a.quantum + b.quantum
        return found

    def _product(self, a: Model, b: Model) -> Model:
        errors: Errors = {}
        sizes, large = [], []
        for one, other in ((a, b), (b, a)):
            ball, small, own = other.poly(UNIT), ZERO, []
            for name, each in one.errors.items():
                if isinstance(each, arb_poly):
                    own.append((name, each))
                    each = self._cut(each * other.poly)
                else:
                    small += each.abs_upper()
                    each *= ball
                errors[name] = errors[name] + each if name in errors else each
            sizes.append((small, sum((spread(each).abs_upper() for _, each in own), small)))
            large.append(own)
        for first, x in large[0]:  # products of large errors may cancel in their turn
            for second, y in large[1]:
                pair = ("product", *sorted((first, second), key=repr))
                errors[pair] = errors.get(pair, ZERO) + spread(x * y)
        rest = sizes[0][0] * sizes[1][1] + sizes[0][1] * sizes[1][0]
        return Model(self._cut(a.poly * b.poly) + rest * UNIT, errors)

    def apply(self, row: Operation | None, a: Model) -> Model:
        """A function of the table, or with None the reciprocal."""
        if a.scale and row:
            raise TooWide(f"the argument of {row.name} scales", family=True)
        whole, a = self.ball(a), self.flat(a)
        if row and row.ball and whole.is_exact() and (value := row.ball(whole)).is_finite():
            return Model(arb_poly([value]), {})
        centre = a.poly[0].mid()
        shifted = a.poly - centre
        around = whole.union(a.poly(UNIT)).union(centre)
        width = shifted(UNIT).abs_upper()
        for count in (*[_FEW_TERMS] * bool(width < two_to(-30)), self.order):
            near, far = series(row, centre, count), series(row, around, count + 1)
            if (far[count] * width**count).abs_upper() <= abs(near[0]) * two_to(-ctx.prec // 3):
                break
        poly = arb_poly([far[count]])
        for coefficient in reversed(near):
            poly = self._cut(poly * shifted) + coefficient
        if not (poly(UNIT).is_finite() and far[1].is_finite()):
            raise TooWide(f"{row.name if row else 'a quotient'} may be undefined")
        errors = {name: spread(each) * far[1] for name, each in a.errors.items()}
        return Model(poly, errors, None, -a.scale)


def series(row: Operation | None, x: Ball, count: int) -> list[Ball]:
    """The first Taylor coefficients at each point of a ball; not finite where there are none."""
    if row is None:
        inverse = 1 / x
        found = [inverse]
        for _ in range(count - 1):
            found.append(-found[-1] * inverse)
        return found
    try:
        expanded = _expanded(row, arb_series([x, 1], prec=count), count, {})
    except (ValueError, ZeroDivisionError):
        return [arb("nan")] * count
    return [*expanded.coeffs(), *[ZERO if expanded.prec >= count else arb("nan")] * count][:count]


def _expanded(row: Operation, a: Any, count: int, known: dict[Hashable, Any]) -> Any:
    """By FLINT where it has the series, and else by integrating the row's derivative."""
    assert row.ball
    if not isinstance(a, arb_series):
        return row.ball(arb(a))
    key = row.name, count, id(a)
    if key not in known:
        try:
            found = row.ball(a)
        except (AttributeError, TypeError):
            found = arb_series([row.ball(a[0])], prec=count)
            if count > 1:
                partials = row.partials(
                    lambda name, x: _expanded(TABLE[name], x, count - 1, known), a
                )
                if partials is None:
                    raise ValueError from None
                rest = (partials[0] * a.derivative()).integral().coeffs()[1:count]
                found = arb_series([found[0], *rest], prec=count)
        known[key] = found, a  # which keeps its identity in use
    return known[key][0]
