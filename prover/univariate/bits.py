"""Operations on integers, and between floats and their encodings."""

import math
from abc import ABC
from fractions import Fraction
from functools import partial

from fpbound.ir import formats
from fpbound.ir.formats import Format, power_of_two
from fpbound.ir.operations import TABLE
from fpbound.ir.ssa import Integer, Node, Op
from fpbound.numerics.balls import ends
from fpbound.prover.univariate.integers import Atom, Form
from fpbound.prover.univariate.models import (
    Model,
    TooWide,
)
from fpbound.prover.univariate.pieces import period
from fpbound.prover.univariate.rounding import Roundings
from fpbound.prover.univariate.state import Beyond


class Bits(Roundings, ABC):
    def _integer(self, node: Node) -> Form:
        integers, op, source = self.integers, node.op, self.nodes[node.args[0]].type
        args = [self.value(arg) for arg in node.args]
        match op, args:
            case Op.TO_BITS, [Model() as a] if isinstance(source, Format):
                if (a, source) not in self._bits:
                    self._bits[a, source] = self._to_bits(a, source)
                return self._bits[a, source]
            case Op.EXPONENT, [Model() as a]:
                low, high = sorted(map(abs, self.ends(a)))
                if self.models.ball(a).contains(0):
                    raise TooWide("the exponent of a value that may be zero")
                first = Atom(formats.exponent(low), formats.exponent(high))
                return Form(integers.settled(Form(0, {first: 1}))).plus(
                    Form(0, {self.k: 1}), a.scale
                )
            case Op.CONVERT, [Model() as a]:
                found = self._whole(a, math.trunc)
                assert isinstance(node.type, Integer)
                if integers.wrapped(found, node.type) is not found:
                    raise TooWide("a conversion to an integer overflows")
                return found
            case Op.CONVERT, [Form() | bool() as whole]:
                return whole if isinstance(whole, Form) else Form(int(whole))
            case ((Op.NEG | Op.ABS), [Form() as x]):
                return x if op is Op.ABS and integers.is_positive(x) else x.times(-1)
            case _, [Form() as x, Form() as y]:
                return self._binary(node, x, y)
        raise Beyond(f"there is no rule for {op.value}", node.span)

    def _binary(self, node: Node, a: Form, b: Form) -> Form:
        integers, op = self.integers, node.op
        assert isinstance(node.type, Integer)
        if op in (Op.ADD, Op.SUB):
            return a.plus(b, 1 if op is Op.ADD else -1)
        if op in (Op.BIT_AND, Op.BIT_OR, Op.BIT_XOR):
            shared = integers.both(a, b)
            return shared if op is Op.BIT_AND else a.plus(b).plus(shared, -1 - (op is Op.BIT_XOR))
        if op in (Op.MIN, Op.MAX):
            return a if integers.is_positive(a.plus(b, -1)) == (op is Op.MAX) else b
        a, b = (b, a) if op is Op.MUL and not a.terms else (a, b)
        number = integers.settled(b)
        if op is Op.MUL:
            return a.times(number)
        if op in (Op.SHL, Op.SHR) and 0 <= number < node.type.bits:
            return a.times(1 << number) if op is Op.SHL else integers.floor(a, 1 << number)
        if op in (Op.DIV, Op.REM) and number > 0:
            sign = -1 if integers.is_positive(a.times(-1)) else 1
            part = integers.floor if op is Op.DIV else integers.modulo
            return part(a.times(sign), number).times(sign)
        raise TooWide(f"'{node.text}' is undefined")

    def _layout(self, format: Format) -> tuple[int, int]:
        """The weights of the exponent field and of the sign."""
        if format.emax is None or format == formats.BINARY80:
            raise Beyond(f"the bits of {format} have no model")
        return 1 << format.precision - 1, (format.emax + 1) << format.precision

    def _to_bits(self, a: Model, format: Format) -> Form:
        assert format.emax is not None
        (unit, sign_bit), (low, high) = self._layout(format), self.ends(a)
        if low <= 0 <= high and low < high:
            raise TooWide("the bits of a value that may be zero")
        is_negative = self._is_negative(a)
        low, high = sorted((abs(low), abs(high)))
        first, last = (formats.exponent(format.ulp(end)) for end in (low, high))
        least = formats.exponent(format.ulp(Fraction(0)))
        if a.scale:
            first, last = (formats.exponent(end) + 1 - format.precision for end in (low, high))
            if first + self.shifts(a)[0] < least:
                raise TooWide("the bits of a value that may be subnormal", family=True)
        base = Form(sign_bit * is_negative, {self.k: a.scale * unit} if a.scale else {})
        if a.slope is not None and a is self.input:  # only its size matters
            bits = (
                (e - least) * unit + int(x / power_of_two(e))
                for x, e in ((low, first), (high, last))
            )
            size = Atom(next(bits), next(bits), cut=partial(self._cut_at_size, format, is_negative))
            return base.plus(Form(0, {size: 1}))
        step = self.integers.settled(Form(0, {Atom(first, last): 1}))
        counts = (
            max(math.ceil(low / power_of_two(step)), unit * (step > first)),
            min(math.floor(high / power_of_two(step)), 2 * unit - 1),
        )
        atom = Atom(*counts, self.models.doubled(a, -step, -1 if is_negative else 1, -a.scale))
        assert atom.model
        atom.model.quantum = max(0, atom.model.quantum or 0)
        if a is self.input:
            atom.cut = lambda n: TooWide(
                "a branch", at=(1 - n if is_negative else n) * power_of_two(step)
            )
        return base.plus(Form((step - least) * unit, {atom: 1}))

    def _cut_at_size(self, format: Format, is_negative: bool, bits: int) -> TooWide:
        """Between the members on either side of the number with these bits."""
        field, count = divmod(bits, unit := 1 << format.precision - 1)
        size = (count + unit) * format.ulp(Fraction(0)) * power_of_two(field - 1)
        rest = (-size if is_negative else size) - self.piece.low
        first, last = self.piece.members
        k = math.floor(rest / ends(period(TABLE[self.piece.period])).lo) + 1
        return self._across(min(max(k, first + 1), last))

    def _from_bits(self, bits: Form, format: Format) -> Model:
        assert format.emax is not None
        (unit, sign_bit), integers = self._layout(format), self.integers
        is_negative = integers.is_positive(bits.plus(Form(1 - sign_bit)))
        bits = bits.plus(Form(sign_bit), -is_negative)
        field, scale = self._in_k(integers.floor(bits, unit))
        least, most = sorted(field + scale * k for k in self.piece.members)
        if most > 2 * format.emax or least < bool(scale):
            raise TooWide("bits that are no finite number", family=bool(scale))
        count = bits.plus(Form(field - bool(least), {self.k: scale} if scale else {}), -unit)
        shift = (field if least else 1) - format.emax + 1 - format.precision
        found = self.models.doubled(self._model(count), shift, -1 if is_negative else 1, scale)
        found.quantum, found.unrounded = max(shift, found.quantum or shift), None
        found.bits = format.precision
        return found
