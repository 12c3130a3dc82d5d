"""Runs a function on arrays of inputs at once.

Each node gets a value and a mask of doubt. Where there is no doubt, a float, an integer or a
truth value is the interpreter's, bit for bit, provided that REAL nodes are evaluated in balls.
Doubt marks what only the interpreter can settle: overflow and underflow, a format wider than a
double, a ball that straddles a decision. It spreads as laziness allows.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fpbound.ir import algebraic
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY32, BINARY64, Format, Ties, exponent
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.operations import operation
from fpbound.ir.ssa import BOOL, REAL, Function, Integer, Node, Op, Type, needed
from fpbound.search import words
from fpbound.search.frame import ALWAYS, NEVER, Frame
from fpbound.search.reals import Reals, evaluate
from fpbound.search.words import DOUBLE, ROUNDED_OPS, ZERO, Array, Pair

_ENCODINGS = {BINARY32: (np.float32, np.uint32), BINARY64: (np.float64, np.uint64)}
_COMPARISONS: dict[Op, np.ufunc] = {Op.LT: np.less, Op.LE: np.less_equal, Op.EQ: np.equal}
_TESTS: dict[Op, np.ufunc] = {
    Op.IS_NAN: np.isnan,
    Op.IS_INF: np.isinf,
    Op.SIGN_BIT: np.signbit,
    Op.NOT: np.logical_not,
}
# These commute with wrapping, so their operands may have any integer type.
_MODULAR: dict[Op, np.ufunc] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.NEG: np.negative,
    Op.CONVERT: np.positive,
    Op.BIT_AND: np.bitwise_and,
    Op.BIT_OR: np.bitwise_or,
    Op.BIT_XOR: np.bitwise_xor,
}
_ORDERED: dict[Op, np.ufunc] = {Op.MIN: np.minimum, Op.MAX: np.maximum, Op.ABS: np.abs}


class _Declined(Exception):
    """The operation is left to the interpreter."""


def _dtype(type: Type) -> np.dtype:
    if isinstance(type, Integer):
        if type.bits not in (8, 16, 32, 64):
            raise _Declined
        return np.dtype(f"{'i' if type.signed else 'u'}{type.bits // 8}")
    return np.dtype(bool if type is BOOL else float)


def dependents(nodes: Sequence[Node], order: Iterable[int], sources: Iterable[int]) -> set[int]:
    """The sources, and the values in `order` that depend on one."""
    found = set(sources)
    for index in order:
        if not found.isdisjoint(nodes[index].args):
            found.add(index)
    return found


class Machine:
    """Evaluates what the roots depend on. With `track`, it keeps the error of each rounding."""

    def __init__(
        self,
        function: Function,
        roots: Iterable[int],
        reals: Reals,
        ties: Ties = "even",
        track: bool = False,
    ) -> None:
        self.function, self.nodes = function, function.nodes
        self.reals, self.ties, self.track = reals, ties, track
        self.order = needed(self.nodes, roots)
        self.variable = dependents(self.nodes, self.order, function.inputs)
        self.constants = Frame()
        interpreter = Interpreter(function, [0] * len(function.inputs), ties)
        for index in self.order:
            if index not in self.variable:
                try:
                    self._fold(index, interpreter)
                except (Unsupported, _Declined):
                    self._decline(self.constants, index)

    @property
    def batch(self) -> int:
        """How many points to run at once, so that a frame stays small."""
        return max(64, min(1 << 15, (1 << 21) // len(self.order)))

    def run(self, inputs: Sequence[Array], known: Frame | None = None) -> Frame:
        """Inputs are arrays of doubles. The run completes the frame `known`, if there is one."""
        frame = known or Frame()
        frame.take(self.constants, self.constants.values)
        given = dict(zip(self.function.inputs, inputs, strict=True))
        with np.errstate(all="ignore"):
            for index in self.order:
                if index not in frame.values:
                    try:
                        if index in given:
                            frame.values[index] = given[index].astype(
                                _dtype(self.nodes[index].type), copy=False
                            )
                        else:
                            frame.values[index] = self._step(frame, index)
                    except _Declined:
                        self._decline(frame, index)
        return frame

    def _decline(self, frame: Frame, index: int) -> None:
        type = self.nodes[index].type
        frame.values[index] = np.zeros(1, int if isinstance(type, Integer) else _dtype(type))
        frame.doubt[index] = ALWAYS

    def _fold(self, index: int, interpreter: Interpreter) -> None:
        value, type = interpreter.value(index), self.nodes[index].type
        if isinstance(value, int | float):
            self.constants.values[index] = np.array([value], _dtype(type))
            return
        low, high = algebraic.enclose(value)
        if low and not -1074 <= exponent(low) <= 1023:
            raise _Declined
        try:
            head, tail = self.reals.constant(low, high)
        except OverflowError:
            raise _Declined from None
        if tail is not ZERO:
            if type is not REAL:
                raise _Declined
            self.constants.lows[index] = tail
        self.constants.values[index] = head

    def _step(self, frame: Frame, index: int) -> Array:
        node = self.nodes[index]
        if node.op is Op.SELECT:
            return self._select(frame, index, *node.args)
        if node.op in (Op.AND, Op.OR):
            frame.undefined.add(index, frame.undefined(node.args[0]))
            undecided = ALWAYS
            for arg in node.args:
                frame.doubt.add(index, undecided & frame.doubt(arg))
                undecided = undecided & (frame.values[arg] == (node.op is Op.AND))
            return undecided if node.op is Op.AND else ~undecided
        frame.doubt.add(index, frame.doubt(*node.args))
        frame.undefined.add(index, frame.undefined(*node.args))
        if isinstance(node.type, Integer):
            return self._integer(frame, index, node.type)
        if node.op is Op.FROM_BITS and node.type in _ENCODINGS:
            floating, unsigned = _ENCODINGS[node.type]
            return frame.values[node.args[0]].astype(unsigned).view(floating).astype(float)
        types = [self.nodes[a].type for a in node.args]
        if node.type is BOOL and all(isinstance(t, Integer) for t in types):
            return self._predicate(node.op, [frame.values[a] for a in node.args])
        for arg, type in zip(node.args, types, strict=True):
            if isinstance(type, Integer):
                frame.doubt.add(index, np.abs(frame.pair(arg)[0]) >= 2.0**DOUBLE)
        if node.type is REAL or REAL in types or node.op is Op.CALL:
            return self._on_reals(frame, index)
        args = [frame.pair(a)[0] for a in node.args]
        if node.op is Op.SIGN_BIT:
            frame.doubt.add(index, np.isnan(args[0]))  # the hardware chooses the sign of a NaN
        if not isinstance(node.type, Format):
            return self._predicate(node.op, args)
        bits = max(t.precision if isinstance(t, Format) else DOUBLE for t in types)
        return self._float(frame, index, node.type, args, min(bits, DOUBLE))

    def _select(self, frame: Frame, index: int, condition: int, first: int, second: int) -> Array:
        mask = frame.values[condition]
        frame.doubt.add(index, frame.doubt(condition))
        if first in frame.doubt or second in frame.doubt:
            frame.doubt.add(index, np.where(mask, frame.doubt(first), frame.doubt(second)))
        frame.undefined.add(index, frame.undefined(condition))
        if first in frame.undefined or second in frame.undefined:
            taken = np.where(mask, frame.undefined(first), frame.undefined(second))
            frame.undefined.add(index, taken & ~frame.doubt(condition))
        if first in frame.lows or second in frame.lows:
            frame.lows[index] = np.where(mask, frame.pair(first)[1], frame.pair(second)[1])
        a, b = frame.values[first], frame.values[second]
        if isinstance(type := self.nodes[index].type, Integer):
            a, b = a.astype(_dtype(type)), b.astype(_dtype(type))
        return np.where(mask, a, b)

    def _predicate(self, op: Op, args: Sequence[Array]) -> Array:
        if op not in _COMPARISONS and op not in _TESTS:
            raise _Declined
        return np.asarray((_COMPARISONS.get(op) or _TESTS[op])(*args))

    def _check_operands(self, frame: Frame, index: int) -> None:
        for arg in self.nodes[index].args:
            if arg not in frame.extremes:
                mask = words.extreme(frame.pair(arg)[0])
                if arg in frame.lows:
                    mask = mask | words.extreme(frame.lows[arg])
                frame.extremes[arg] = mask if mask.any() else NEVER
            frame.doubt.add(index, frame.extremes[arg])

    def _check_result(self, frame: Frame, index: int, format: Format, value: Array) -> Array:
        if format.precision > DOUBLE or (format.precision == DOUBLE and self.ties != "even"):
            raise _Declined
        if format.emax is not None and format.emax < BINARY64.precision + 2 * words.SAFE_EXPONENT:
            k = np.frexp(value)[1] - 1
            frame.doubt.add(index, (k > format.emax) | (k < 1 - format.emax))
        return value

    def _float(
        self, frame: Frame, index: int, format: Format, args: list[Array], bits: int
    ) -> Array:
        node, precision = self.nodes[index], format.precision
        if node.op in ROUNDED_OPS:
            self._check_operands(frame, index)
            if self.track:
                nearest, rest = words.with_rest(node.op, args, bits)
                value = words.narrow(nearest, precision, self.ties, rest)
                frame.errors[index] = (value - nearest) - rest
            else:
                value = words.rounded(node.op, args, bits, precision, self.ties)
            return self._check_result(frame, index, format, value)
        match node.op, args:
            case Op.NEG, [a]:
                value = -a
            case Op.ABS, [a]:
                value = np.abs(a)
            case Op.COPYSIGN, [a, b]:
                value = np.copysign(a, b)
                frame.doubt.add(index, np.isnan(b))
            case Op.MIN | Op.MAX, [a, b]:
                value = (np.fmin if node.op is Op.MIN else np.fmax)(a, b)
                frame.doubt.add(index, (a == b) & (np.signbit(a) != np.signbit(b)))
            case Op.LDEXP, [a, n]:
                self._check_operands(frame, index)
                frame.doubt.add(index, np.abs(n) > words.SAFE_EXPONENT)
                value = np.ldexp(a, n.astype(np.int32))
            case Op.UFP | Op.TRUNCATE, [a]:
                self._check_operands(frame, index)
                frame.doubt.add(index, np.isnan(a))
                kept = node.attribute if isinstance(node.attribute, int) else DOUBLE
                value = words.ufp(a) if node.op is Op.UFP else words.truncate(a, kept)
            case _:
                raise _Declined
        if self.nodes[node.args[0]].type == format == self.nodes[node.args[-1]].type:
            return value
        return self._check_result(frame, index, format, words.narrow(value, precision, self.ties))

    def _on_reals(self, frame: Frame, index: int) -> Array:
        node, reals = self.nodes[index], self.reals
        args = [frame.pair(a) for a in node.args]
        self._check_operands(frame, index)
        for arg, (head, _) in zip(node.args, args, strict=True):
            # The result of exact arithmetic is finite wherever it is not in doubt already.
            if (
                self.nodes[arg].type is not REAL
                or self.nodes[arg].op not in ROUNDED_OPS
                or arg not in self.variable
            ):
                frame.doubt.add(index, ~np.isfinite(head))
        if node.op in _COMPARISONS:
            difference = evaluate(reals, Op.SUB, args)
            frame.doubt.add(index, reals.unsure(difference))
            return np.asarray(_COMPARISONS[node.op](difference[0], 0))
        if node.op in (Op.IS_NAN, Op.IS_INF):
            return NEVER
        if node.op in (Op.DIV, Op.SQRT, Op.ABS, Op.COPYSIGN, Op.SIGN_BIT):
            frame.doubt.add(index, reals.unsure(args[-1]))
        if node.op in (Op.DIV, Op.SQRT):
            outside = args[1][0] == 0 if node.op is Op.DIV else args[0][0] < 0
            if node.type is REAL and outside.any():
                frame.undefined.add(index, outside & ~frame.doubt(index))
            frame.doubt.add(index, outside)
        if node.op is Op.SIGN_BIT:
            frame.doubt.add(index, args[0][0] == 0)  # it may be the -0.0 of an input
            return np.asarray(args[0][0] < 0)
        result = self._exact(frame, index, args)
        if isinstance(node.type, Format):
            value, unsure = reals.round(result, node.type.precision, self.ties)
            frame.doubt.add(index, unsure)
            if self.track:
                frame.errors[index] = (value - result[0]) - result[1]
            return self._check_result(frame, index, node.type, value)
        if result[1] is not ZERO:
            frame.lows[index] = result[1]
        return result[0]

    def _exact(self, frame: Frame, index: int, args: list[Pair]) -> Pair:
        node, reals = self.nodes[index], self.reals
        match node.op, args:
            case op, _ if op in ROUNDED_OPS:
                return evaluate(reals, node.op, args)
            case Op.CALL, _ if row := operation(node):
                result = reals.call(row, args)
                frame.doubt.add(index, np.isnan(result[0]))
                return result
            case Op.NEG, [a]:
                return reals.negate(a)
            case Op.ABS, [a]:
                return _either(a[0] < 0, reals.negate(a), a)
            case Op.COPYSIGN, [a, b]:
                frame.doubt.add(index, reals.unsure(a) | (b[0] == 0))
                return _either((a[0] < 0) != (b[0] < 0), reals.negate(a), a)
            case Op.MIN | Op.MAX, [a, b]:
                difference = evaluate(reals, Op.SUB, args)
                frame.doubt.add(index, reals.unsure(difference))
                return _either((difference[0] < 0) == (node.op is Op.MIN), a, b)
            case Op.LDEXP, [a, n]:
                frame.doubt.add(index, np.abs(n[0]) > words.SAFE_EXPONENT)
                return reals.multiply(a, (np.ldexp(1.0, n[0].astype(np.int32)), ZERO))
            case Op.UFP | Op.TRUNCATE, [a]:
                frame.doubt.add(index, a[1] != 0)
                kept = node.attribute if isinstance(node.attribute, int) else DOUBLE
                return words.ufp(a[0]) if node.op is Op.UFP else words.truncate(a[0], kept), ZERO
        raise _Declined

    def _integer(self, frame: Frame, index: int, type: Integer) -> Array:
        node, dtype = self.nodes[index], _dtype(type)
        args, source = [frame.values[a] for a in node.args], self.nodes[node.args[0]].type
        if args[0].dtype.kind == "f":
            a, low = frame.pair(node.args[0])
            frame.doubt.add(index, (low != 0) | ~np.isfinite(a))
            if node.op is Op.TO_BITS and source in _ENCODINGS:
                floating, unsigned = _ENCODINGS[source]
                return a.astype(floating).view(unsigned).astype(dtype)
            if node.op is Op.EXPONENT:
                return np.asarray((np.frexp(a)[1] - 1).astype(dtype))
            if node.op is Op.CONVERT:
                frame.doubt.add(index, np.abs(a) >= 2.0**62)
                return a.astype(np.int64).astype(dtype)
        if any(a.dtype.kind == "f" for a in args):
            raise _Declined
        wrapped = [a.astype(dtype) for a in args]
        if node.op in _MODULAR:
            return np.asarray(_MODULAR[node.op](*wrapped))
        for a, b in zip(args, wrapped, strict=True):
            frame.doubt.add(index, a != b)
        match node.op, wrapped:
            case op, _ if op in _ORDERED:
                return np.asarray(_ORDERED[node.op](*wrapped))
            case Op.SHL | Op.SHR, [a, n]:
                frame.doubt.add(index, (n < 0) | (n >= type.bits))
                return np.asarray(a << n if node.op is Op.SHL else a >> n)
            case Op.DIV | Op.REM, [a, b]:
                frame.doubt.add(index, b == 0)
                rest = np.fmod(a, b)
                return np.asarray(rest if node.op is Op.REM else (a - rest) // b)
        raise _Declined


def _either(mask: Array, a: Pair, b: Pair) -> Pair:
    exact = a[1] is ZERO and b[1] is ZERO
    return np.where(mask, a[0], b[0]), ZERO if exact else np.where(mask, a[1], b[1])
