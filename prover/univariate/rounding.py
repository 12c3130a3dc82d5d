"""Roundings on a piece: exact, known outright, or an error of half an ulp."""

from abc import ABC
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from flint import arb_poly

from fpbound.ir import formats
from fpbound.ir.formats import Format
from fpbound.ir.library import stated_call
from fpbound.ir.operations import operation
from fpbound.ir.ssa import Node, Op
from fpbound.numerics.balls import Ball, ends, to_ball
from fpbound.numerics.interval import Interval
from fpbound.prover.univariate.integers import Form
from fpbound.prover.univariate.models import (
    NO_BITS,
    UNIT,
    Model,
    TooWide,
    constant,
    exponent,
    two_to,
)
from fpbound.prover.univariate.state import State

_FEW = 3  # values that a rounding to a coarse grid is followed for
_HAIR = Fraction(1, 1 << 13)
_NARROW = -12  # a value within 2 to this of a power of two is followed on either side of it
_MAX_EARLIER = 3  # choices, after which that is not done
_COARSE = -20  # the exponent of the finest such grid
_LARGE = 256  # the least factor that splits a number


class Roundings(State, ABC):
    def _rounded(self, index: int, node: Node, a: Model) -> Model:
        format, ball = node.type, self.models.ball(a)
        assert isinstance(format, Format) and format.emax is not None
        if not ball.is_finite():
            raise TooWide(f"'{node.text}' has no bound")
        most, (lowest, highest) = ball.abs_upper(), self.shifts(a)
        if most.is_zero():
            return constant(0)
        top, bits = exponent(most), format.precision
        if top + highest >= format.emax:
            limit = two_to(format.emax + 1 - highest) * (1 - two_to(-bits - 1))
            if not most * (1 + two_to(-16) * bool(stated_call(node))) < limit:
                raise TooWide(f"'{node.text}' may overflow", family=bool(a.scale))
        finest = 2 - format.emax - bits  # the exponent of the spacing below the normal range
        is_above = False
        is_near = two_to(top) * (1 - two_to(_NARROW)) < ball.abs_lower() < two_to(top)
        is_near &= ball.rad() < two_to(top + _NARROW) and self.made < _MAX_EARLIER
        if stated_call(node):
            pass
        elif most <= two_to(top) * (1 + two_to(-bits - 1)):  # it rounds as the binade below does
            top -= 1
        elif is_near and a.bits > bits:
            top -= not (is_above := bool(self.choose(2)))
        step = max(top + 1 - bits, finest - lowest)
        call = stated_call(node)
        if call and not call.correct and not (a.quantum is not None and self._is_fixed(node, a)):
            return self._perturbed(index, a, two_to(step) * to_ball(call.ulps), format, None)
        if a.quantum is not None and a.quantum >= (step if a.bits > bits else finest - lowest):
            self.exact.add(index)
            return a if a.bits <= bits else replace(a, bits=bits, unrounded=None)
        found = None if a.scale else self._on_grid(node, a, format, step)
        found = found or self._perturbed(index, a, two_to(step - 1), format, a)
        found.bits, found.finest = bits, finest - lowest
        if is_above and found.quantum is not None:
            found.quantum, found.above = max(found.quantum, top + 1 - bits), top
        if ball.abs_lower() >= two_to(finest + bits - 1 - lowest):
            found.finest = -NO_BITS
        return found

    def _is_fixed(self, node: Node, a: Model) -> bool:
        row = operation(node)
        return bool(row and row.is_exact_if_rational and self.models.number(a) is not None)

    def _perturbed(
        self, index: int, a: Model, error: Ball, format: Format, unrounded: Model | None
    ) -> Model:
        ball, found = self.models.ball(a), Model(a.poly, dict(a.errors), a.slope, a.scale)
        least = (ball + error * UNIT).abs_lower() if unrounded is None else ball.abs_lower()
        assert format.emax is not None
        found.bits, found.quantum = (
            format.precision,
            2 - format.emax - format.precision - self.shifts(a)[1],
        )
        if not least.is_zero():
            found.quantum = max(found.quantum, exponent(least) + 1 - format.precision)
        if unrounded and a.quantum is not None:  # rounding keeps a multiple of a power of two
            found.quantum = max(a.quantum, found.quantum)
        found.errors[index] = arb_poly([error]) if self._is_split(self.nodes[index]) else error
        found.unrounded, found.ball = unrounded, ball + error * UNIT
        return found

    def _is_split(self, node: Node) -> bool:
        """Whether one operand is computed from the other, as where a number is cut in two."""
        if node.op not in (Op.ADD, Op.SUB):
            return False
        return any(
            self.nodes[a].op is Op.MUL and b in self.nodes[a].args and self._is_large(self.nodes[a])
            for a, b in (node.args, node.args[::-1])
        )

    def _is_large(self, product: Node) -> bool:
        factors = (self.constants.get(arg) for arg in product.args)
        return any(isinstance(each, Fraction) and abs(each) >= _LARGE for each in factors)

    def _on_grid(self, node: Node, a: Model, format: Format, step: int) -> Model | None:
        """A value that is known but for k; as when a large constant rounds a sum to an integer."""
        ball = self.models.ball(a)
        if ball.rad() <= two_to(step - 1):
            low, high = (format.round(end) for end in self.ends(a))
            if low == high:
                found = constant(low)
                found.unrounded = a
                return found
        numbers = [self.constants.get(arg) for arg in node.args]
        is_shift = node.op in (Op.ADD, Op.SUB) and step >= _COARSE and ball.abs_lower() > 0
        if not is_shift or not any(
            isinstance(n, Fraction)
            and ball.rad() * 16 < to_ball(abs(n))
            and abs(ball) < to_ball(2 * abs(n))
            for n in numbers
        ):
            return None
        if exponent(ball.abs_lower()) != exponent(ball.abs_upper()):
            return None
        count = self._whole(self.models.doubled(a, -step), round)
        found = self.models.doubled(self._model(count), step)
        found.unrounded = a
        if ball > 0 and format != formats.BINARY80:
            field = step - formats.exponent(format.ulp(Fraction(0)))
            self._bits[found, format] = count.plus(Form(field << format.precision - 1))
        return found

    def _whole(self, a: Model, rounding: Callable[[Fraction], Fraction | int | None]) -> Form:
        """By a monotone rounding, which commutes with whole shifts of numbers of one sign."""
        if a.scale:
            raise TooWide("a value that scales is rounded to an integer", family=True)
        slope, base = 0, 0
        if a.slope is not None:
            if self.models.ball(a).contains(0):
                raise TooWide("a value that changes sign is rounded", family=True)
            slope = round(ends(a.slope).lo)
            base = 2 * (self.ends(a)[0] // 2) + (1 << 200) * (1 if self.models.ball(a) > 0 else -1)
            a = Model(a.poly, a.errors, a.slope - slope)
            if not (a.slope * self.models.k).rad() < 0.25:
                raise TooWide("an integer does not follow the member", family=True)
        # An odd shift changes which way a tie goes to even.
        ties = Interval(-_HAIR, _HAIR) * Fraction(slope % 2 * (rounding is round), 1 << 40)
        low, high = (
            int(rounding(end + base) or 0) - base for end in Interval(*self.ends(a)) + ties
        )
        if low < high:
            middle = (low + high + 1) // 2
            places = (middle + Fraction(k, 2) for k in (0, -1, -2))
            self._cut_near(a, min(x for x in places if rounding(x + base + _HAIR) == middle + base))
        if high - low >= _FEW:
            raise TooWide("a rounding to an integer takes many values")
        return Form(
            low + (self.choose(high - low + 1) if low < high else 0),
            {self.k: slope} if slope else {},
        )

    def _cut_near(self, a: Model, level: Fraction) -> None:
        """Where a value that is linear in the input crosses a level, but for a thin piece there."""
        piece, slope = self.piece, a.poly[1].mid()
        margin = 4 * (self.models.ball(a).rad() - abs(slope)).abs_upper() + to_ball(_HAIR)
        if a.poly.length() != 2 or not abs(slope) > 2 * margin:
            return
        crossing = to_ball(level) - self.models.ball(a).mid()
        for place in ((crossing - margin) / slope, (crossing + margin) / slope):
            if abs(place) < 1 - margin / abs(slope) / 2:
                share = Fraction(round(float(place + 1) * 2**40), 2**41)
                raise TooWide("an integer changes", at=piece.low + share * (piece.high - piece.low))

    def _truncated(self, a: Model, bits: int) -> Model:
        ball = self.models.ball(a)
        if ball.contains(0):
            raise TooWide("a value that is cut short may be zero")
        half = two_to(exponent(ball.abs_upper()) - bits)
        errors = a.errors | {("cut", id(a), bits): arb_poly([half])}
        quantum = exponent(ball.abs_lower()) + 1 - bits
        return Model(a.poly - half * (1 if ball > 0 else -1), errors, a.slope, a.scale, quantum)

    def _beside(self, a: Model, other: Model) -> Ball:
        """The magnitude of a value, on the scale of another."""
        shift = max((a.scale - other.scale) * k for k in self.piece.members)
        return self.models.ball(a).abs_upper() * two_to(shift)

    def _absorbing(self, node: Node, a: Model, b: Model) -> Model | None:
        """The operand of a sum that is its result, since the other is below a quarter of an ulp."""
        if not isinstance(node.type, Format):
            return None
        for large, small in ((a, b), (b, a)):
            least, bits = self.models.ball(large).abs_lower(), node.type.precision
            if large.bits <= bits and self._beside(small, large) * two_to(bits + 2) < least:
                return large if large is a or node.op is Op.ADD else self.models.doubled(b, 0, -1)
        return None
