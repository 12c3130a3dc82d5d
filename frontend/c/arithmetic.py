"""C's conversions and operators, as nodes. Integers fold; floating-point operations never do.

A test of floating-point constants may go another way in a format that rounds them. Where one is
decided here, the results are known only in formats that hold them: see `exactness`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pycparser import c_ast

from fpbound.frontend import compounds
from fpbound.frontend.c.integers import COMPARISONS, OPERATORS
from fpbound.frontend.c.syntax import Syntax
from fpbound.frontend.c.types import (
    BOOLEAN,
    BYTE,
    FORMAT_NAMES,
    INT,
    CType,
    Pointer,
    Record,
    common_type,
    is_complex,
    promoted,
    size,
    width,
    word,
)
from fpbound.frontend.c.values import (
    FALSE,
    TRUE,
    Address,
    Aggregate,
    Choice,
    Computed,
    Constant,
    Roving,
    Storage,
    Truth,
    Unknown,
    Value,
)
from fpbound.ir.builder import Builder
from fpbound.ir.encoding import from_bits, is_negative, to_bits
from fpbound.ir.errors import Span
from fpbound.ir.formats import BINARY16, Format, significant_bits
from fpbound.ir.rules import Operation
from fpbound.ir.ssa import BOOL, REAL, Attribute, Integer, Op, Type, needed

_OPS = {
    "+": Op.ADD,
    "-": Op.SUB,
    "*": Op.MUL,
    "/": Op.DIV,
    "%": Op.REM,
    "&": Op.BIT_AND,
    "|": Op.BIT_OR,
    "^": Op.BIT_XOR,
    "<<": Op.SHL,
    ">>": Op.SHR,
}
_SYMMETRIC = ("==", "!=", "&", "|", "^")
_MAX_ALTERNATIVES = 8
# Every format holds the numbers of the first, and a bound for every precision those of the second.
_LEAST, _SHORT = (Format("", precision, BINARY16.emax) for precision in (2, 6))


def _fits(value: Fraction, format: Format) -> bool:
    return format.round(value) == value and abs(value) <= (format.largest or 0)


class _Code(NamedTuple):
    """A choice among a few integer constants. Testing it tests the conditions that chose it."""

    condition: int
    if_true: Value
    if_false: Value
    alternatives: int


class Arithmetic:
    """New nodes take their place and text from the syntax last given to `at`."""

    def __init__(
        self,
        builder: Builder,
        syntax: Syntax,
        site: c_ast.Node,
        assume: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.builder = builder
        self.syntax = syntax
        self.site = site
        self.assume = assume
        self.trusted: dict[int, str] = {}  # what is assumed if a result needs the node
        self.unsigned: dict[int, str] = {}  # the same, if the code can see the sign of a zero
        self._deciding = False
        self._text: str | None = None
        self._exact: dict[int, Fraction] = {}  # floats that are known, with no rounding so far
        self._rounded: dict[int, Fraction] = {}  # the results of operations on constants
        self._short: set[int] = set()  # those that come only from numbers of few bits
        self._decided: set[int] = set()  # those that a test or a conversion was decided by
        self._codes: dict[int, _Code] = {}
        self._flags: dict[int, str] = {}  # a true result of this test, or a code that has one
        self._encodings: dict[int, int] = {}

    @contextmanager
    def deciding(self, needed: bool = True) -> Iterator[None]:
        """Inside, a comparison of known floats gives a constant."""
        outer, self._deciding = self._deciding, self._deciding or needed
        try:
            yield
        finally:
            self._deciding = outer

    def at(self, site: c_ast.Node, text: str | None = None) -> None:
        self.site, self._text = site, text

    @property
    def span(self) -> Span:
        return self.syntax.span(self.site)

    def unknown(self, type: CType | None, reason: str) -> Unknown:
        return Unknown(type, reason, self.span)

    def emit(
        self, op: Op, args: list[int], type: Type, attribute: Attribute = None, text: str = ""
    ) -> int:
        self.builder.span = self.span
        text = text or (self.syntax.text(self.site) if self._text is None else self._text)
        return self.builder.add(op, args, type, attribute, text)

    def node(self, value: Value) -> int:
        """The node of a number."""
        match value:
            case Constant(type, n):
                return self.emit(Op.CONST, [], type, n, str(n))
            case Computed(type, node):
                is_truth = self.builder.nodes[node].type is BOOL
                return self.emit(Op.CONVERT, [node], type) if is_truth else node
        assert isinstance(value, Unknown)
        assert isinstance(value.type, Format | Integer)
        return self._unknown_node(value, value.type)

    def _unknown_node(self, value: Unknown, type: Type) -> int:
        self.builder.span = value.span or self.span
        return self.builder.add(Op.UNKNOWN, (), type, value.reason)

    def apply(self, op: Op | Operation, type: Format | Integer, *operands: Value) -> Value:
        for operand in operands:
            if isinstance(operand, Unknown):
                return operand.of(type)
        args = [self.node(v) for v in operands]
        if isinstance(op, Op):
            return Computed(type, self.emit(op, args, type))
        self.builder.span = self.span
        return Computed(type, self.builder.apply(op, args, type, self.syntax.text(self.site)))

    def compound(self, name: str, type: Format, *operands: Value) -> Value:
        if unknown := next((v for v in operands if isinstance(v, Unknown)), None):
            return unknown.of(type)
        args, text = [self.node(v) for v in operands], self.syntax.text(self.site)
        self.builder.span = self.span
        return Computed(type, compounds.lower(self.builder, name, args, type, text))

    def flag(self, truth: Truth, test: str, usual: int | None) -> Value:
        """Zero or else any nonzero `int`. Where the value itself matters, it is the `usual` one."""
        if usual is None:
            reason = f"C only promises that {test} is nonzero where it holds"
            node = self._unknown_node(self.unknown(INT, reason), INT)
        else:
            node = self.node(Constant(INT, usual))
            self.trusted[node] = f"{self.span}: {test} is {usual} where it holds, as in GCC"
        self._flags[node] = test
        return self.choose(truth, Computed(INT, node), FALSE)

    def _flag(self, value: Value) -> str | None:
        return self._flags.get(value.node) if isinstance(value, Computed) else None

    def _has_flag(self, *values: Value) -> bool:
        return any(self._flag(value) is not None for value in values)

    def _on_flags(self, op: str, a: Value, b: Value) -> Value | None:
        """What follows from their being nonzero, and the same for the same test."""
        for first, second in ((a, b), (b, a)):
            if isinstance(first, Computed) and self._flag(first) == "":
                condition, *arms, _ = self._codes[first.node]
                return self.select(condition, *(self.binary(op, arm, second) for arm in arms))
        if (test := self._flag(a)) and test == self._flag(b):
            self.assume(f"{self.span}: {test} gives the same nonzero value each time")
            return {"==": TRUE, "!=": FALSE, "^": self.convert(FALSE, a.type or INT)}.get(op, a)
        return self._compare(op, b, a) if op in COMPARISONS and self._flag(b) else None

    def test(self, op: Op, *operands: Value) -> Truth:
        for operand in operands:
            if isinstance(operand, Unknown):
                return Computed(INT, self._unknown_node(operand, BOOL))
        return Computed(INT, self.emit(op, [self.node(v) for v in operands], BOOL))

    def literal(self, type: Format, value: Fraction | float, text: str = "") -> Computed:
        if isinstance(value, Fraction) and abs(type.round(value)) > (type.largest or 0):
            value = math.inf if value > 0 else -math.inf
        node = self.emit(Op.CONST, [], type, value, text)
        if isinstance(value, Fraction):
            self._note_exact(node, type, value)
        return Computed(type, node)

    def written(self, value: Value) -> Fraction | float | None:
        """The written value of a floating-point literal."""
        if isinstance(value, Computed) and isinstance(value.type, Format):
            node = self.builder.nodes[value.node]
            if node.op is Op.CONST and isinstance(node.attribute, Fraction | float):
                return node.attribute
        return None

    def known(self, value: Value) -> Fraction | None:
        if isinstance(value, Constant):
            return Fraction(value.value)
        return self._exact.get(value.node) if isinstance(value, Computed) else None

    def constant(self, value: Value) -> Fraction | None:
        """The value of a float that depends on no input, as its own format rounds it."""
        known, written = self.known(value), self.written(value)
        if known is None and isinstance(value, Computed) and isinstance(value.type, Format):
            is_finite = isinstance(written, Fraction)
            return (
                value.type.round(Fraction(written or 0))
                if is_finite
                else self._rounded.get(value.node)
            )
        return known

    def _note_exact(self, node: int, type: Format, value: Fraction) -> None:
        if _fits(value, type):
            self._exact[node] = value
            if _fits(value, _SHORT) and self._short.issuperset(self.builder.nodes[node].args):
                self._short.add(node)

    def decides(self, constant: Computed) -> None:
        """The code means something else in a format that does not hold this constant."""
        self._decided.add(constant.node)

    def exactness(self) -> Truth:
        """Whether the constants that decided something are exact. They are, as the code is written.

        The widest, the largest and the finest of them stand for all.
        """
        by_format: dict[Type, list[Fraction]] = {}
        for node in needed(self.builder.nodes, self._decided):
            if node in self._exact and not _fits(self._exact[node], _LEAST):
                by_format.setdefault(self.builder.nodes[node].type, []).append(self._exact[node])
        result: Truth = TRUE
        for format, values in by_format.items():
            keys = (lambda v: significant_bits(v) or 0, abs, lambda v: v.denominator)
            for value in sorted({max(values, key=key) for key in keys}):
                sides = [
                    self.emit(Op.CONST, [], type, value, str(value)) for type in (format, REAL)
                ]
                result = self.both(result, Computed(INT, self.emit(Op.EQ, sides, BOOL)))
        return result

    def is_truth(self, value: Value) -> bool:
        return isinstance(value, Computed) and self.builder.nodes[value.node].type is BOOL

    def convert(self, value: Value, type: CType) -> Value:
        if value.type == type:
            return value
        if isinstance(value, Unknown):
            return value.of(type)
        if is_complex(type) and (
            is_complex(value.type) or isinstance(value.type, Format | Integer)
        ):
            return self.complex(type, *self.parts(value))
        if type == BOOLEAN:
            truth = self.truth(value)
            return (
                Constant(BOOLEAN, truth.value)
                if isinstance(truth, Constant)
                else Computed(BOOLEAN, truth.node)
            )
        match value, type:
            case Constant(_, n), Integer() as target:
                return Constant(target, target.wrap(n))
            case Constant(_, n), Format() as format:
                return self.literal(format, Fraction(n), str(n))
            case Constant(_, 0), Pointer() as pointer:
                return Address(pointer, None)
            case Computed(_, node), Integer() as target if self.is_truth(value):
                return Computed(target, node)
            case Computed() as number, Format() | Integer() as target:
                return self._convert_number(number, target)
            case Address(_, variable, offset), Pointer() as pointer:
                return Address(pointer, variable, offset)
            case Roving() as roving, Pointer() as pointer:
                return replace(roving, type=pointer)
            case Choice(_, condition, a, b), Pointer() as pointer:
                return Choice(pointer, condition, a, b)
            case Aggregate(), Format() | Integer() if is_complex(value.type):
                return self.convert(self.parts(value)[0], type)
        return self.unknown(type, "this conversion is not supported")

    def parts(self, z: Value) -> list[Value]:
        """The real and the imaginary part of a number."""
        if isinstance(z.type, Format | Integer):
            return [z, self.convert(FALSE, z.type)]
        if not (is_complex(z.type) and isinstance(z, Aggregate)):
            return [self.unsupported("creal", z)] * 2
        split = self.unknown(None, "the parts of this complex number are not known")
        cells = [(z.cells.get(m.offset, split), m.type) for m in z.type.members]
        return [cell if cell.type == type else split.of(type) for cell, type in cells]

    def complex(self, type: Record, *parts: Value) -> Aggregate:
        cells: dict[int, Value] = {}
        for member, part in zip(type.members, parts, strict=True):
            cells[member.offset] = self.convert(part, member.type)
            for i in range(width(member.type), size(member.type)):
                cells[member.offset + i] = self.unknown(BYTE, "padding is read")
        return Aggregate(type, cells)

    def _convert_number(self, value: Computed, type: Format | Integer) -> Value:
        known = self.known(value)
        if isinstance(type, Integer) and known is not None:
            if type.wrap(int(known)) != int(known):
                return self.unknown(type, "a floating-point value does not fit its integer type")
            self._decided.add(value.node)
            return Constant(type, int(known))
        if isinstance(type, Integer) and type.bits >= INT.bits and value.node in self._flags:
            if code := self._codes.get(value.node):
                arms = (self.convert(arm, type) for arm in (code.if_true, code.if_false))
                return self.select(code.condition, *arms)
            wider = self.emit(Op.CONVERT, [value.node], type)
            self._flags[wider] = self._flags[value.node]
            return Computed(type, wider)
        text = ""
        if isinstance(type, Format):
            operand = self.builder.nodes[value.node]
            label = operand.name or operand.text
            text = f"({FORMAT_NAMES[type]})" + (f"({label})" if " " in label else label)
        node = self.emit(Op.CONVERT, [value.node], type, text=text)
        if known is not None and isinstance(type, Format):
            self._note_exact(node, type, known)
        return Computed(type, node)

    def reinterpret(self, value: Value, type: CType) -> Value:
        """The same bytes, read as another type of the same width."""
        if value.type == type:
            return value
        if isinstance(value, Unknown):
            return value.of(type)
        if isinstance(value.type, Pointer) != isinstance(type, Pointer):
            return self.unknown(type, "the bytes of a pointer are not modelled")
        if isinstance(value, Computed) and isinstance(value.type, Format):
            value = self._to_bits(value, value.type)
        if isinstance(type, Format):
            return self._from_bits(self.convert(value, word(width(type))), type)
        return self.convert(value, type)

    def _to_bits(self, value: Computed, format: Format) -> Value:
        type = word(width(format))
        if (written := self.written(value)) is not None or (
            written := self.known(value)
        ) is not None:
            rounded = format.round(written) if isinstance(written, Fraction) else written
            return Constant(type, to_bits(rounded, format))
        if value.node not in self._encodings:
            self._encodings[value.node] = self.emit(Op.TO_BITS, [value.node], type)
        return Computed(type, self._encodings[value.node])

    def _from_bits(self, bits: Value, format: Format) -> Value:
        if isinstance(bits, Constant):
            value = from_bits(bits.value, format)
            if to_bits(value, format) == bits.value:  # not so for a NaN with a payload
                return self.literal(format, value)
        if isinstance(bits, Computed):
            node = self.builder.nodes[bits.node]
            if node.op is Op.TO_BITS and self.builder.nodes[node.args[0]].type == format:
                return Computed(format, node.args[0])
        return self.apply(Op.FROM_BITS, format, bits)

    def binary(self, op: str, a: Value, b: Value) -> Value:
        """An arithmetic, bitwise or comparison operator on two numbers."""
        if not (isinstance(a.type, Format | Integer) and isinstance(b.type, Format | Integer)):
            return self.unsupported(op, a, b).of(INT if op in COMPARISONS else None)
        type = common_type(a.type, b.type)
        has_flag = op in _SYMMETRIC and isinstance(type, Integer) and self._has_flag(a, b)
        if has_flag and (result := self._on_flags(op, *(self.convert(v, type) for v in (a, b)))):
            return result
        if op in COMPARISONS:
            return self._compare(op, self.convert(a, type), self.convert(b, type))
        if isinstance(type, Format):
            if op not in "+-*/":
                return self.unknown(None, f"`{op}` does not apply to floating-point values")
            return self._float_operation(op, type, self.convert(a, type), self.convert(b, type))
        if op in ("<<", ">>"):
            type = promoted(a.type)
        else:
            b = self.convert(b, type)
        assert isinstance(type, Integer)
        return self._integer_operation(op, type, self.convert(a, type), b)

    def unsupported(self, op: str, *operands: Value) -> Unknown:
        for operand in operands:
            if isinstance(operand, Unknown):
                return operand.of(None)
            if is_complex(operand.type):
                return self.unknown(None, f"`{op}` on complex numbers is not supported")
        return self.unknown(None, f"`{op}` is not supported on these operands")

    def _float_operation(self, op: str, type: Format, a: Value, b: Value) -> Value:
        result = self.apply(_OPS[op], type, a, b)
        x, y = self.constant(a), self.constant(b)
        if isinstance(result, Computed) and x is not None and y is not None and (y or op != "/"):
            exact = x + y if op == "+" else x - y if op == "-" else x * y if op == "*" else x / y
            if None not in (self.known(a), self.known(b)):
                self._note_exact(result.node, type, exact)
            if abs(type.round(exact)) <= (type.largest or 0):
                self._rounded[result.node] = type.round(exact)
        return result

    def _integer_operation(self, op: str, type: Integer, a: Value, b: Value) -> Value:
        if isinstance(b, Constant):
            if op in ("/", "%") and not b.value:
                return self.unknown(type, "an integer is divided by zero")
            if op in ("<<", ">>") and not 0 <= b.value < type.bits:
                return self.unknown(type, f"a shift by {b.value} bits is undefined")
            if isinstance(a, Constant):
                if op in ("/", "%") and type.wrap(n := OPERATORS["/"](a.value, b.value)) != n:
                    return self.unknown(type, "an integer division overflows")
                n = OPERATORS[op](a.value, b.value)
                return Constant(type, type.wrap(n)) if op == "<<" else self.integer(type, n)
            if not b.value:
                return b if op in ("&", "*") else a
        if isinstance(a, Constant) and not a.value and op in ("+", "|", "^", "&", "*"):
            return a if op in ("&", "*") else b
        if op in ("&", "|") and self.is_truth(a) and self.is_truth(b):
            join = self.both if op == "&" else self.either
            return self.convert(join(self.truth(a), self.truth(b)), type)
        return self.apply(_OPS[op], type, a, b)

    def integer(self, type: Integer, n: int) -> Constant:
        """The result of arithmetic on constants."""
        if type.signed and type.wrap(n) != n:
            self.assume(f"{self.span}: a signed integer overflows, and wraps as with -fwrapv")
        return Constant(type, type.wrap(n))

    def _compare(self, op: str, a: Value, b: Value) -> Truth:
        x, y = self.known(a), self.known(b)
        if x is not None and y is not None:
            floats = {v.node for v in (a, b) if isinstance(v, Computed)}
            if self._deciding or floats <= self._short:
                self._decided |= floats
                return TRUE if COMPARISONS[op](x, y) else FALSE
        first, second = self.constant(a), self.constant(b)
        if self._deciding and first is not None and second is not None:
            self.assume(f"{self.span}: in any format, this test of constants goes as it does here")
            return TRUE if COMPARISONS[op](first, second) else FALSE
        if op in ("==", "!=") and y == 0 and self._flag(a):
            return TRUE if op == "!=" else FALSE
        if op in ("==", "!=") and y == 0 and isinstance(a, Computed) and self.is_truth(a):
            return Computed(INT, a.node) if op == "!=" else self.negation(a)
        if isinstance(a, Computed) and y is not None and (code := self._codes.get(a.node)):
            arms = (self._compare(op, arm, b) for arm in (code.if_true, code.if_false))
            return self._select_truth(Computed(INT, code.condition), *arms)
        if op == "!=":
            site, text = self.site, self._text
            self.at(site, f"{self._label(a)} == {self._label(b)}")
            equal = self.test(Op.EQ, a, b)
            self.at(site, text)
            return self.negation(equal)
        relation = Op.EQ if op == "==" else Op.LE if "=" in op else Op.LT
        return self.test(relation, *((b, a) if ">" in op else (a, b)))

    def _label(self, value: Value) -> str:
        if isinstance(value, Computed):
            return self.builder.nodes[value.node].name or self.builder.nodes[value.node].text
        return str(value.value) if isinstance(value, Constant) else "?"

    def negate(self, value: Value) -> Value:
        if isinstance(value.type, Integer):
            type = promoted(value.type)
            value = self.convert(value, type)
            if isinstance(value, Constant):
                return self.integer(value.type, -value.value)
            return self.apply(Op.NEG, type, value)
        if not isinstance(value.type, Format):
            return self.unsupported("-", value)
        result = self.apply(Op.NEG, value.type, value)
        if isinstance(result, Computed) and (known := self.known(value)) is not None:
            self._note_exact(result.node, value.type, -known)
        return result

    def negated_literal(self, type: Format, value: Fraction | float) -> Computed:
        if value == 0:
            return self.literal(type, Fraction(0) if is_negative(value) else -0.0)
        return self.literal(type, -value)

    def truth(self, value: Value) -> Truth:
        match value:
            case Address(_, variable, offset):
                if variable and variable.storage is Storage.ARGUMENT:
                    self.assume(f"the pointer `{variable.name}` is not null")
                return TRUE if variable or offset else FALSE
            case Choice(_, condition, a, b):
                return self.truth(self.select(condition, self.truth(a), self.truth(b)))
            case Constant() | Computed():
                return self._compare("!=", value, self.convert(FALSE, value.type))
        return self.test(Op.NOT, self.unsupported("!", value))

    def boolean(self, truth: Truth) -> int:
        """The BOOL node of a truth value."""
        if isinstance(truth, Constant):
            return self.emit(Op.CONST, [], BOOL, bool(truth.value))
        return truth.node

    def negation(self, truth: Truth) -> Truth:
        if isinstance(truth, Constant):
            return FALSE if truth.value else TRUE
        node = self.builder.nodes[truth.node]
        if node.op is Op.NOT:
            return Computed(INT, node.args[0])
        return Computed(INT, self.emit(Op.NOT, [truth.node], BOOL))

    def both(self, a: Truth, b: Truth) -> Truth:
        if isinstance(a, Constant) or isinstance(b, Constant):
            return FALSE if FALSE in (a, b) else b if isinstance(a, Constant) else a
        return Computed(INT, self.emit(Op.AND, [a.node, b.node], BOOL))

    def either(self, a: Truth, b: Truth) -> Truth:
        if isinstance(a, Constant) or isinstance(b, Constant):
            return TRUE if TRUE in (a, b) else b if isinstance(a, Constant) else a
        return Computed(INT, self.emit(Op.OR, [a.node, b.node], BOOL))

    def select(self, condition: int, a: Value, b: Value) -> Value:
        """One of two scalars of the same type."""
        assert not isinstance(a, Aggregate)
        if a == b or (isinstance(a, Unknown) and isinstance(b, Unknown)):
            return a
        if isinstance(a.type, Pointer):
            return Choice(a.type, condition, a, b)
        assert isinstance(a.type, Format | Integer)
        if all(self.is_truth(v) or (isinstance(v, Constant) and v.value in (0, 1)) for v in (a, b)):
            truth = self._select_truth(Computed(INT, condition), self.truth(a), self.truth(b))
            return self.convert(truth, a.type)
        result = Computed(
            a.type, self.emit(Op.SELECT, [condition, *map(self.node, (a, b))], a.type)
        )
        counts = self._alternatives(a), self._alternatives(b)
        if all(counts) and sum(counts) <= _MAX_ALTERNATIVES:
            self._codes[result.node] = _Code(condition, a, b, sum(counts))
            if self._has_flag(a, b):
                self._flags[result.node] = ""
        return result

    def _alternatives(self, value: Value) -> int:
        if isinstance(value, Computed) and value.node in self._codes:
            return self._codes[value.node].alternatives
        return int(isinstance(value, Constant) or self._has_flag(value))

    def _select_truth(self, condition: Truth, a: Truth, b: Truth) -> Truth:
        if a == b:
            return a
        if isinstance(a, Constant):
            return self.either(condition, b) if a.value else self.both(self.negation(condition), b)
        if isinstance(b, Constant):
            return self.either(self.negation(condition), a) if b.value else self.both(condition, a)
        return Computed(INT, self.emit(Op.SELECT, [self.boolean(condition), a.node, b.node], BOOL))

    def choose(self, truth: Truth, a: Value, b: Value) -> Value:
        if isinstance(truth, Constant):
            return a if truth.value else b
        return self.select(truth.node, a, b)
