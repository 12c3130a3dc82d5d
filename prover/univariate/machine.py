"""Runs a function on all the inputs of a piece at once, in the real formats."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import cast

from flint import arb, arb_poly, ctx

from fpbound.ir import formats
from fpbound.ir.formats import Format, power_of_two
from fpbound.ir.operations import RESULT, SQRT, TABLE, operation
from fpbound.ir.rules import Operation, Rounding, odd
from fpbound.ir.ssa import BOOL, Integer, Node, Op
from fpbound.numerics.balls import ends
from fpbound.prover.univariate.bits import Bits
from fpbound.prover.univariate.integers import Form
from fpbound.prover.univariate.models import (
    UNIT,
    Model,
    TooWide,
    constant,
    two_to,
)
from fpbound.prover.univariate.pieces import period
from fpbound.prover.univariate.state import Beyond, Value


class Machine(Bits):
    def value(self, index: int) -> Value:
        if (found := self.values.get(index)) is None:
            found = self.values[index] = self._value(index, self.nodes[index])
        return found

    def _value(self, index: int, node: Node) -> Value:
        op, args = node.op, node.args
        if (point := self.constants.get(index)) is not None:
            if isinstance(point, bool):
                return point
            if isinstance(point, int):
                return Form(point)
            if isinstance(point, float) and point:
                raise TooWide("a value is infinite, or not a number")
            return constant(Fraction(cast(Fraction, point)))
        if op is Op.SELECT:
            return self.value(args[1 if self.value(args[0]) else 2])
        if op is Op.UNKNOWN:
            raise Beyond(str(node.attribute), node.span)
        if node.type is BOOL:
            return self._test(node)
        if isinstance(node.type, Integer):
            return self.integers.wrapped(self._integer(node), node.type)
        if op is Op.INPUT:
            assert isinstance(node.type, Format)
            self.input = self._input(node.type)
            return self.input
        if op is Op.FROM_BITS:
            assert isinstance(node.type, Format)
            return self._from_bits(cast(Form, self.value(args[0])), node.type)
        exact = self._exact(node)
        return self._rounded(index, node, exact) if isinstance(node.type, Format) else exact

    def _input(self, format: Format) -> Model:
        piece, found = self.piece, self.offset()
        if piece.low == piece.high and not piece.is_family:
            return constant(piece.low)
        nearest = min(map(abs, piece.hull() if piece.period else (piece.low, piece.high)))
        found.quantum, found.bits = formats.exponent(format.ulp(nearest)), format.precision
        found.slope = period(TABLE[piece.period]) if piece.period else None
        found.scale = int(piece.is_family and not piece.period)
        return found

    def _test(self, node: Node) -> bool:
        op, args = node.op, node.args
        if op in (Op.AND, Op.OR, Op.NOT):
            truths = (self.value(arg) for arg in args)
            return all(truths) if op is Op.AND else any(truths) if op is Op.OR else not any(truths)
        if op in (Op.IS_NAN, Op.IS_INF):
            self.value(args[0])  # which refuses those
            return False
        if op is Op.SIGN_BIT:
            return self._is_negative(self.real(args[0]))
        if op not in (Op.LT, Op.LE, Op.EQ):
            raise Beyond(f"there is no rule for {op.value}", node.span)
        points = [self.constants.get(arg) for arg in args]
        if any(isinstance(point, float) and point for point in points):
            for arg, point in zip(args, points, strict=True):
                if point is None:
                    self.value(arg)  # it is finite, and so compares as zero does
            x, y = (point if isinstance(point, float) else 0.0 for point in points)
            return x < y if op is Op.LT else x <= y if op is Op.LE else x == y
        a, b = map(self.value, args)
        if isinstance(a, Form) and isinstance(b, Form):
            gap, positive = b.plus(a, -1), self.integers.is_positive
            if op is Op.EQ:
                return not (positive(gap) or positive(gap.times(-1)))
            return positive(gap if op is Op.LT else gap.plus(Form(1)))
        first, second = map(self.real, args)
        self._cut_at_threshold(op, first, second, points)
        if first.scale != second.scale:
            (low, high), (least, most) = self._scaled_ends(first), self._scaled_ends(second)
            if low <= most and least <= high:
                raise TooWide("a branch depends on the member", family=True)
            return op is not Op.EQ and high < least
        rest = self.models.add(second, first, -1)
        if op is Op.EQ:
            low, high = self.ends(rest)
            return low <= 0 <= high and (low == high or bool(self.choose(2)))
        return self._sign(rest, op is Op.LT)

    def _cut_at_threshold(self, op: Op, a: Model, b: Model, points: Sequence[object]) -> None:
        """Where the input itself is compared with a number."""
        piece, number = self.piece, points[a is self.input]
        if self.input not in (a, b) or piece.is_family or not isinstance(number, Fraction):
            return
        assert self.input and self.input.quantum is not None
        if piece.low <= number <= piece.high and piece.low < piece.high:
            step = power_of_two(self.input.quantum)
            at = -(-number // step) * step
            raise TooWide("a branch", at=at if at > piece.low else at + step)

    def _exact(self, node: Node) -> Model:
        models, op, row = self.models, node.op, operation(node)
        if op is Op.LDEXP:
            a, count = self.real(node.args[0]), cast(Form, self.value(node.args[1]))
            shift, scale = self._in_k(count)
            return models.doubled(a, shift, scale=scale)
        args = [self.real(arg) for arg in node.args]
        match op, args:
            case Op.CONVERT, [a]:
                return a
            case Op.NEG, [a]:
                return models.doubled(a, 0, -1)
            case Op.ABS, [a]:
                return a if self._sign(a, False) else models.doubled(a, 0, -1)
            case Op.COPYSIGN, [a, b]:
                is_same = self._sign(a, False) != self._is_negative(b)
                return a if is_same else models.doubled(a, 0, -1)
            case ((Op.ADD | Op.SUB), [a, b]):
                if (kept := self._absorbing(node, a, b)) is not None:
                    return kept
                return models.add(*self.aligned(a, b), 1 if op is Op.ADD else -1)
            case ((Op.MIN | Op.MAX), [a, b]):
                return a if self._sign(models.add(a, b, -1), False) == (op is Op.MAX) else b
            case Op.MUL, [a, b]:
                return self._product(a, b)
            case Op.FMA, [a, b, c]:
                return models.add(*self.aligned(self._product(a, b), c))
            case Op.DIV, [a, b]:
                if (power := self._power_of_two(b)) is not None:
                    return models.doubled(a, -power[0], power[1], -b.scale)
                return models.multiply(a, models.apply(None, b))
            case Op.TRUNCATE, [a]:
                return self._truncated(a, int(str(node.attribute)))
            case _, [a] if row is RESULT:
                return a
            case _, [a] if row and row.exact and row.rounding is Rounding.NEVER and op is Op.CALL:
                return self._model(self._whole(a, row.exact))
            case _, [a] if row and row.ball:
                return self.call(row, a)
        raise Beyond(f"there is no rule for {node.attribute or op.value}", node.span)

    def call(self, row: Operation, a: Model) -> Model:
        """On the input of a family, a function may have an identity."""
        models, piece = self.models, self.piece
        if piece.is_family and a is self.input and row.through:
            if row.parity is odd and a.scale and not self._sign(a, False):
                return models.doubled(
                    row.through[1](self._applied, models.doubled(a, 0, -1)), 0, -1
                )
            return cast(Model, row.through[1](self._applied, a))
        if row is SQRT and a.scale % 2 == 0 and a.scale:
            found = models.apply(row, replace(a, scale=0))
            found.scale = a.scale // 2
        elif a is self.input and row.period and piece.period == row.name:
            found = models.apply(row, self.offset())
            found.scale = row.period[1]
        elif row.period and a.slope is not None and not a.scale:
            turns = round(ends(a.slope / period(row)).lo)
            found = models.apply(row, Model(a.poly, a.errors, a.slope - turns * period(row)))
            found.scale = row.period[1] * turns
        elif a.scale and row.doubling:
            found = models.apply(row, Model(a.poly, a.errors, a.slope))
            found.slope = row.doubling(arb) * a.scale
        else:
            number = models.number(a) if not a.scale else None
            point = ends(number).lo if number is not None and number.is_exact() else None
            is_known = (
                row.exact and point is not None and all(d.spans(point, point) for d in row.domain)
            )
            value = row.exact(point) if is_known and row.exact else None
            return models.apply(row, a) if value is None else constant(value)
        return found

    def _applied(self, name: str, *operands: Model | int) -> Model:
        a, *others = (each if isinstance(each, Model) else constant(each) for each in operands)
        if name == "add":
            return self.models.add(*self.aligned(a, others[0]))
        if name in ("mul", "div"):
            return self._product(
                a, others[0] if name == "mul" else self.models.apply(None, others[0])
            )
        return self.call(TABLE[name], a)

    def aligned(self, a: Model, b: Model) -> tuple[Model, Model]:
        """On one scale, if one of them is negligible throughout the family."""
        if a.scale == b.scale:
            return a, b
        for large, small in ((a, b), (b, a)):
            if (size := self._beside(small, large)) * two_to(ctx.prec // 4 + 8) <= self.models.ball(
                large
            ).abs_upper():
                rest = Model(arb_poly([size * UNIT]), {}, scale=large.scale)
                return (a, rest) if large is a else (rest, b)
        raise TooWide("its terms scale differently", family=True)

    def _power_of_two(self, a: Model) -> tuple[int, int] | None:
        number = self.models.number(a)
        if number is None or not number.is_exact():
            return None
        mantissa, shift = number.man_exp()
        return (int(shift), int(mantissa)) if abs(mantissa) == 1 else None

    def _product(self, a: Model, b: Model) -> Model:
        for one, other in ((a, b), (b, a)):
            if (power := self._power_of_two(other)) is not None:
                return self.models.doubled(one, *power, other.scale)
        return self.models.multiply(a, b)
