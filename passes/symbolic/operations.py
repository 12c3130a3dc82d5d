"""The symbolic value of each operation, given those of its operands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.printer import number_text
from fpbound.ir.ssa import BOOL, REAL, Integer, Node, Op
from fpbound.passes.bits import floats, integers
from fpbound.passes.bits.comparisons import compare
from fpbound.passes.bits.words import Blend, Sign, Word
from fpbound.passes.contract import Contraction, contracted
from fpbound.passes.symbolic.arithmetic import absolute, compute, ordered
from fpbound.passes.symbolic.enclosure import extremes
from fpbound.passes.symbolic.state import State
from fpbound.passes.symbolic.terms import Comparison, Relation, holds

# A truth value, a term, an infinity or NaN, or an integer.
Value = bool | int | float | Word | Blend

_RELATIONS: dict[Op, Relation] = {Op.LT: "<", Op.LE: "<=", Op.EQ: "=="}
_GENERIC_PRECISION = 6  # the least that a generic bound covers by default
_ROUNDED = (Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.SQRT, Op.FMA)
# These keep their operands in the result, so nothing is decided from them.
_ARITHMETIC = (*_ROUNDED, Op.NEG, Op.CONVERT, Op.LDEXP, Op.CALL)


@dataclass
class Operations:
    nodes: Sequence[Node]
    state: State
    required: Mapping[int, bool]  # the truth of these nodes is given, so they do not fork
    contraction: Contraction
    values: dict[int, Value] = field(default_factory=dict)
    signs: dict[int, Word] = field(default_factory=dict)  # of the floats that were built from bits

    def copy(self) -> "Operations":
        values, signs = self.values.copy(), self.signs.copy()
        return replace(self, state=self.state.copy(), values=values, signs=signs)

    def term(self, root: int, role: str) -> int:
        """The finite value of a node that has been evaluated."""
        value = self.values[root]
        if type(value) is int:
            return value
        self.state.terms.span = self.nodes[self._producer(root)].span
        if isinstance(value, float):
            what = "NaN" if math.isnan(value) else "infinite"
            raise self.state.refuse(f"{role} is {what} for some finite inputs")
        return floats.from_integer(self.state, _integer(value))

    def _producer(self, index: int) -> int:
        """The node whose value the branches taken pass on to this one."""
        while (node := self.nodes[index]).op is Op.SELECT and node.args[0] in self.values:
            arm = node.args[1 if self.values[node.args[0]] else 2]
            if arm not in self.values:
                break
            index = arm
        return index

    def apply(self, index: int, node: Node) -> Value:
        op, state = node.op, self.state
        if op is Op.UNKNOWN:
            raise state.refuse(str(node.attribute))
        args = [self.values[arg] for arg in node.args]
        if op not in _ARITHMETIC or isinstance(node.type, Integer):
            state.tested.update(arg for arg in args if type(arg) is int)
        if node.type is BOOL:
            return self._test(index, node, args)
        if isinstance(node.type, Integer):
            return self._integer(node, node.type, args)
        if op is Op.CONST:
            return self._literal(node)
        if op is Op.FROM_BITS:
            value, self.signs[index] = floats.from_bits(state, _integer(args[0]), node.type)
            return value
        if op is Op.LDEXP:
            number = self._number(args[0])
            if isinstance(number, float):
                return number
            return self._folded(node, floats.ldexp(state, number, _integer(args[1]), node.type))
        if op in (Op.CONVERT, Op.NEG) and floats.stays_exponent(state, args[0], node.type):
            return -args[0] if op is Op.NEG and isinstance(args[0], Word) else args[0]
        numbers = [self._number(arg) for arg in args]
        if any(isinstance(number, float) for number in numbers):
            return self._nonfinite(node, numbers)
        return self._folded(node, self._finite(index, node, cast(tuple[int, ...], tuple(numbers))))

    def _number(self, value: Value) -> int | float:
        if isinstance(value, bool | Word | Blend):
            return floats.from_integer(self.state, _integer(value))
        return value

    def _literal(self, node: Node) -> int | float:
        value = node.attribute
        if isinstance(value, float) and not math.isfinite(value):
            return value
        assert isinstance(value, Fraction | float | int)
        value, type = Fraction(value), node.type
        if isinstance(type, Format) and not holds(type, value):
            real = type.round(value)
            if not holds(type, real):
                self._tie(node, "overflows")
                return math.inf if value > 0 else -math.inf
            if real != type.unbounded().round(value):
                self._tie(node, "underflows")
                value = real
        return self.state.terms.constant(value, type)

    def _tie(self, node: Node, event: str) -> None:
        """A constant has the value that its format gives it, which other precisions do not."""
        written = node.attribute
        text = node.text or (number_text(written) if isinstance(written, Fraction) else "")
        name = f"its constant {text}" if text else "one of its constants"
        self.state.tied = self.state.tied or f"{name} {event} in {node.type}"

    def _folded(self, node: Node, term: int | float) -> int | float:
        """An operation on constants that underflows is replaced by what it really gives."""
        terms = self.state.terms
        if isinstance(term, float) or not isinstance(node.type, Format):
            return term
        value, underflows = terms.evaluated(term)
        if value is None or not underflows:
            return term
        self._tie(node, "underflows")
        return terms.constant(value, node.type)

    def _finite(self, index: int, node: Node, args: tuple[int, ...]) -> int | float:
        op, state, terms = node.op, self.state, self.state.terms
        if op in _ROUNDED:
            if op is Op.DIV and args[1] == terms.zero and args[0] in terms.exact:
                numerator = terms.exact[args[0]]
                if not numerator:
                    return math.nan
                return -math.inf if (numerator < 0) != self._is_negative(node.args[1]) else math.inf
            fused = contracted(state, self.contraction, index, node, args)
            return compute(state, op, args, node.type, node.assume) if fused is None else fused
        match op:
            case Op.CONVERT if node.attribute is None:
                if (
                    node.type is not REAL
                    and args[0] in terms.exact
                    and terms.fits(args[0], node.type)
                ):
                    return terms.folded(terms.exact[args[0]], node.type)
                exact = args[0]
            case Op.NEG:
                exact = terms.negative(args[0])
            case Op.ABS:
                exact = absolute(state, args[0])
            case Op.MIN | Op.MAX:
                exact = ordered(state, *args)[op is Op.MAX]
            case Op.COPYSIGN:
                exact = floats.with_sign(state, absolute(state, args[0]), self._sign(node.args[1]))
            case Op.INPUT | Op.UNIT | Op.CONVERT | Op.UFP | Op.TRUNCATE | Op.CALL:
                return terms.add(op, args, node.type, node.attribute, node.assume)
            case _:
                raise state.refuse(f"the operation {op.value} has no meaning on {node.type}")
        return terms.rounded(exact, node.type, node.assume)

    def _nonfinite(self, node: Node, args: list[int | float]) -> int | float:
        """An operation with an infinite or NaN constant among its operands."""
        terms, first = self.state.terms, args[0]
        match node.op:
            case Op.CONVERT:
                return first
            case Op.NEG:
                return -first
            case Op.ABS:
                return abs(first)
            case Op.COPYSIGN if isinstance(first, float):
                return -abs(first) if self._is_negative(node.args[1]) else abs(first)
            case Op.MIN | Op.MAX:
                present = [arg for arg in args if not math.isnan(arg)] or args
                best = (min if node.op is Op.MIN else max)(present, key=_extended)
                return best if isinstance(best, float) else terms.rounded(best, node.type)
        raise self.state.refuse("this operation has an infinite or NaN operand")

    def _test(self, index: int, node: Node, args: list[Value]) -> bool:
        state = self.state
        match node.op:
            case Op.CONST:
                return bool(node.attribute)
            case Op.INPUT:
                term = state.terms.add(Op.INPUT, (), REAL, node.attribute)
                flag = floats.integer_input(state, term, Integer(1, signed=False))
                return compare(state, Word(0), "<", flag)
            case Op.NOT:
                return not args[0]
            case Op.IS_NAN:
                return isinstance(args[0], float) and math.isnan(args[0])
            case Op.IS_INF:
                return isinstance(args[0], float) and math.isinf(args[0])
            case Op.SIGN_BIT:
                return self._is_negative(node.args[0])
        if node.op not in _RELATIONS:
            raise state.refuse(f"a truth value from {node.op.value} is not supported")
        relation = _RELATIONS[node.op]
        if any(type(arg) not in (int, float) for arg in args):
            left, right = map(self._as_integer, args)
            if left is not None and right is not None:
                return integers.compare_values(state, left, relation, right)
        a, b = map(self._number, args)
        if isinstance(a, float) or isinstance(b, float):
            x, y = _extended(a), _extended(b)
            return {"<": x < y, "<=": x <= y, "==": x == y}[relation]
        for side, other in ((a, b), (b, a)):
            if not self._is_overflow_limit(side, other):
                self._note_threshold(side)
        comparison = Comparison(a, relation, b)
        if index in self.required and a != b:
            state.assume([comparison if self.required[index] else comparison.negated()])
            return self.required[index]
        return state.decide(comparison)

    def _note_threshold(self, term: int) -> None:
        """A literal and its exact copy branch alike only at the precisions that hold it."""
        state, terms = self.state, self.state.terms
        if (value := terms.exact.get(term)) is None:
            return
        copies = {term, state.thresholds.setdefault(abs(value), term)}
        if {terms.nodes[c].type is REAL for c in copies} == {True, False} and any(
            terms.is_wide(c, _GENERIC_PRECISION) for c in copies
        ):
            reason = f"it branches on {number_text(value)}, which a small precision rounds"
            state.tied = state.tied or reason

    def _is_overflow_limit(self, limit: int, tested: int) -> bool:
        terms = self.state.terms
        return limit in terms.exact and terms.exact[limit] >= extremes(terms.nodes[tested].type)[1]

    def _as_integer(self, value: Value) -> Word | Blend | None:
        if isinstance(value, bool | Word | Blend):
            return _integer(value)
        constant = None if isinstance(value, float) else self.state.terms.exact.get(value)
        return Word(int(constant)) if constant is not None and constant.denominator == 1 else None

    def _integer(self, node: Node, type: Integer, args: list[Value]) -> Word | Blend:
        state = self.state
        if node.op is Op.CONST:
            assert isinstance(node.attribute, int | Fraction)
            return Word(type.wrap(int(node.attribute)))
        if node.op is Op.INPUT:
            return floats.integer_input(
                state, state.terms.add(Op.INPUT, (), REAL, node.attribute), type
            )
        first = args[0]
        if isinstance(first, bool | Word | Blend):
            return integers.apply(state, node.op, [_integer(arg) for arg in args], type)
        if node.op is Op.TO_BITS:
            source = self.nodes[node.args[0]].type
            return floats.to_bits(state, first, self._sign(node.args[0]), source, type)
        if node.op is Op.EXPONENT:
            return floats.exponent_of(state, first)
        if node.op is Op.CONVERT:
            return floats.to_integer(state, first, type)
        raise state.refuse(f"the operation {node.op.value} has no meaning on {type}")

    def _is_negative(self, index: int) -> bool:
        return compare(self.state, Word(0), "<", self._sign(index))

    def _sign(self, index: int) -> Word:
        """The sign bit of a node. Terms do not tell -0 from +0, so it is traced to its source."""
        flipped = False
        while True:
            index = self._producer(index)
            node = self.nodes[index]
            if node.type is REAL:
                break
            if node.op is Op.NEG:
                flipped = not flipped
            elif node.op is not Op.COPYSIGN and not (
                node.op is Op.CONVERT and type(self.values[node.args[0]]) in (int, float)
            ):
                break
            index = node.args[-1]
        value = self.values[index]
        if index in self.signs:
            sign = self.signs[index]
        elif node.op is Op.ABS:
            sign = Word(0)
        elif node.type is REAL and node.op is not Op.SELECT and type(value) is int:
            negative = Comparison(value, "<", self.state.terms.zero)  # the reals have one zero
            sign = Word(int(self.state.decide(negative)))
        elif isinstance(written := node.attribute if node.op is Op.CONST else value, float):
            sign = Word(int(math.copysign(1, written) < 0))
        elif isinstance(written, Fraction):
            sign = Word(int(written < 0))
        else:
            sign = Word.of(Sign(int(self._number(value)), index))
        return Word(1) - sign if flipped else sign


def _integer(value: Value) -> Word | Blend:
    if isinstance(value, bool):
        return Word(int(value))
    if not isinstance(value, Word | Blend):
        raise Unsupported("a floating-point value stands where an integer is needed")
    return value


def _extended(value: int | float) -> float:
    """For comparison with an infinity or NaN, every finite value is as good as zero."""
    return value if isinstance(value, float) else 0.0
