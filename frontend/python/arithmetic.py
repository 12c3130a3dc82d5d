"""Python's operators on numbers, with NumPy's rules of promotion."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from fpbound.frontend import compounds, reals
from fpbound.frontend.exact import holds_all
from fpbound.frontend.literals import MAX_CONSTANT_BITS, size_in_bits
from fpbound.frontend.python.machine import Machine
from fpbound.frontend.python.scalars import INT, is_sturdy
from fpbound.frontend.python.values import (
    Bool,
    Choice,
    Float,
    Int,
    NumpyInt,
    Unknown,
    Value,
    ZeroSign,
)
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64, Format, is_power_of_two, significant_bits
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation, Rounding
from fpbound.ir.ssa import BOOL, REAL, Op

MAX_POWER = 64

_FLOAT_OPS = {"+": Op.ADD, "-": Op.SUB, "*": Op.MUL, "/": Op.DIV}
_INTEGER_OPS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": operator.pow,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_RELATIONS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_TESTS = (Op.LT, Op.LE, Op.EQ, Op.IS_NAN, Op.IS_INF, Op.SIGN_BIT)
_KEEP_INTEGERS = (Op.ABS, Op.NEG, Op.MUL, Op.MIN, Op.MAX)


class Arithmetic(Machine):
    def operation(
        self, op: Op | Operation | str, operands: Sequence[Value], *, library: str = ""
    ) -> Value:
        """One floating-point operation, or a compound by its name.

        `library` is "math" or "numpy" for their functions.
        """
        values = [self.number(value) for value in operands]
        untyped = library == "numpy" and not any(isinstance(value, Float) for value in values)
        if library != "math" and any(
            isinstance(value, Choice) and (untyped or holds_numpy(value)) for value in values
        ):
            return self._split(values, lambda *arms: self.operation(op, arms, library=library))
        if not all(isinstance(value, int | Float | Int | Choice | NumpyInt) for value in values):
            return self.unsupported(*values)
        row = op if isinstance(op, Operation) else None
        code = op if isinstance(op, Op) else row.op if row else Op.CALL
        if untyped and code not in _TESTS:
            if all(map(_is_boolean, values)) or (
                code in _KEEP_INTEGERS and max(map(_magnitude, values)) > 2**26
            ):
                return self.unsupported()
            self.assumptions.append(ZeroSign(f"{self.span}: '{self.text}' gives a float"))
        strong = [value for value in values if library != "math" and holds_numpy(value)]
        formats = [
            self.format_of(value) if isinstance(value, Float) else BINARY64
            for value in strong
            if not _is_boolean(value)
        ]
        format = max(formats, key=lambda f: f.precision, default=BINARY64)
        nodes = tuple(self._operand(value, format) for value in values)
        self.builder.span = self.span
        if isinstance(op, str):
            node = self.noted(compounds.lower(self.builder, op, nodes, format, self.text))
        elif row and code is Op.CALL:
            node = self.noted(self.builder.apply(row, nodes, format, self.text))
        else:
            node = self.add(code, nodes, BOOL if code in _TESTS else format)
        if format != BINARY64 and len(strong) < len(values):
            self.notes[node] = "a Python number takes the format of a NumPy operand, as in NumPy 2"
        numpy = bool(strong) or library == "numpy"
        if code in _TESTS:
            return NumpyInt(Bool(node)) if numpy else Bool(node)
        if code is Op.DIV or op == "mod":
            raises = not self.exact(values[1])
        else:
            raises = library == "math" and not (row and row.rounding is Rounding.NEVER)
        return self.may_raise(Float(node)) if raises and not numpy else Float(node, numpy)

    def binary(self, sign: str, left: Value, right: Value) -> Value:
        a, b = self.number(left), self.number(right)
        if isinstance(a, int) and isinstance(b, int):
            return self._on_known_integers(sign, a, b)
        floating = isinstance(a, Float) or isinstance(b, Float)
        if sign in _FLOAT_OPS and floating:
            return self._folded(_FLOAT_OPS[sign], a, b) or self.operation(_FLOAT_OPS[sign], (a, b))
        if isinstance(a, Choice) or isinstance(b, Choice):
            return self._split([a, b], partial(self.binary, sign))
        if sign == "%" and floating:
            self.assumptions.append(ZeroSign(f"{self.span}: '{self.text}' is not -0.0"))
            return self.operation("mod", (a, b))
        if sign == "//" and floating:
            return self._floor_quotient(a, b)
        if not floating and (isinstance(a, NumpyInt) or isinstance(b, NumpyInt)):
            return self._on_numpy_integers(sign, a, b)
        if sign == "**":
            return self.power(a, b)
        if isinstance(a, int | Int) and isinstance(b, int | Int):
            return self._on_integers(sign, a, b)
        return self.unsupported(a, b)

    def whole(self, name: str, value: Value) -> Value:
        """The integer that a row makes of a number. A float stands for it."""
        value = self.number(plain(value))
        if isinstance(value, Choice):
            return self.distribute(value, partial(self.whole, name))
        if isinstance(value, int | Int):
            return value if isinstance(value, Int) else int(value)
        if isinstance(number := self.decided(value), Fraction) and (exact := TABLE[name].exact):
            return int(exact(number) or 0)
        result = self.operation(TABLE[name], [value], library="math")
        if isinstance(result, Float):
            place = f"{self.span}: '{self.text}'"
            self.notes[result.node] = f"{place} acts as a float, as integers below 2^53 do"
        return result

    def _floor_quotient(self, a: Value, b: Value) -> Value:
        rounded = self.operation(Op.DIV, (a, b))
        if not isinstance(rounded, Float):
            return rounded
        exact = self.add(Op.DIV, self.builder.nodes[rounded.node].args, REAL)
        self.raising = [each for each in self.raising if each[0] != rounded.node]
        whole = self.builder.apply(TABLE["floor"], [exact], REAL, self.text)
        format = self.format_of(rounded)
        node = self.add(Op.CONVERT, (whole,), format)
        self.notes[node] = f"{self.span}: '{self.text}' is below 2^{format.precision - 2}"
        return self.may_raise(Float(node, rounded.numpy))

    def negative(self, operand: Value) -> Value:
        value = self.number(operand)
        if isinstance(value, Choice):
            return self.each(value, self.negative)
        if not isinstance(value, Float):
            return (
                self.unsupported() if getattr(value, "bits", 0) == 1 else self.binary("-", 0, value)
            )
        node = self.builder.nodes[value.node]
        number = node.attribute
        if node.op is Op.CONST and not node.name and isinstance(number, Fraction | float):
            if not number:
                number = Fraction(0) if isinstance(number, float) else 0.0
            negated = self.literal(-number, self.format_of(value)).node
            if value.node in self.notes:
                self.notes[negated] = self.notes[value.node]
            return Float(negated, value.numpy)
        return self.operation(Op.NEG, (value,))

    def power(self, base: Value, exponent: Value, *, library: str = "") -> Value:
        """A call of pow, which the C library need not round correctly."""
        base, exponent = self.number(base), self.number(exponent)
        if isinstance(base, Choice) or isinstance(exponent, Choice):
            return self._split([base, exponent], partial(self.power, library=library))
        if library == "numpy" and not (isinstance(base, Float) or isinstance(exponent, Float)):
            return self.unsupported(base, exponent)
        if isinstance(exponent, NumpyInt) and not holds_numpy(base):
            return self.power(base, exponent.value, library=library or "numpy")
        number, numpy = self.exact(base), holds_numpy(base) or holds_numpy(exponent)
        if library != "math" and holds_numpy(exponent):
            return self.operation("pow", (base, exponent), library=library)
        if number == 2 and isinstance(exponent, Int) and not numpy:
            if isinstance(base, int) and not library:
                return self.unknown(f"'{self.text}' may be an integer or a float: write 2.0 ** n")
            scaled = self.add(Op.LDEXP, (self.constant(1, BINARY64), exponent.node), BINARY64)
            return Float(scaled, True) if library == "numpy" else self.may_raise(Float(scaled))
        known = self.exact(exponent)
        if known is None or known.denominator > 2 or not isinstance(base, int | Float):
            return self._general_power(base, exponent, library)
        count = known
        result: Value
        # A variable may yet be declared to stand for another number.
        named = isinstance(base, Float) and bool(self.builder.nodes[base.node].name)
        folds = number and (is_power_of_two(number) or (not named and is_sturdy(number)))
        folds = (folds or isinstance(base, int)) and count.denominator == 1 and not numpy
        if number and folds and size_in_bits(number) * abs(count) < MAX_CONSTANT_BITS:
            result = Float(self._result(number**count.numerator).node, library == "numpy")
            if is_power_of_two(number):
                return result
        elif count == Fraction(1, 2):
            result = self.operation(Op.SQRT, (base,), library=library)
        elif count == 2:
            result = self.operation(Op.MUL, (base, base), library=library)
        elif count == -1:
            result = self.operation(Op.DIV, (1, base), library=library)
        elif count.denominator <= 2 and abs(count) <= MAX_POWER:
            narrow = numpy and library != "math" and isinstance(base, Float)
            format = self.format_of(base) if narrow and isinstance(base, Float) else BINARY64
            node = self.to_format(base, format)
            if count == 0:
                node = self.constant(1, format)
            elif count != 1:
                if count < 0 and number == 0:
                    return self.unknown(f"'{self.text}' divides by zero")
                self.builder.span = self.span
                node = self.add(Op.CONVERT, (reals.power(self.builder, node, count),), format)
            result = Float(node, narrow or library == "numpy")
            if count in (0, 1):
                return result
        else:
            return self._general_power(base, exponent, library)
        if isinstance(result, Float):
            self.notes[result.node] = f"{self.span}: pow rounds '{self.text}' correctly"
        return result if holds_numpy(result) else self.may_raise(result)

    def _general_power(self, base: Value, exponent: Value, library: str) -> Value:
        if not library and not any(isinstance(value, Float) for value in (base, exponent)):
            return self.unsupported(base, exponent)
        plain_floats = not library and not holds_numpy(base)
        return self.operation("pow", (base, exponent), library="math" if plain_floats else library)

    def comparison(self, relation: str, left: Value, right: Value) -> Value:
        a, b = self.number(left), self.number(right)
        if isinstance(a, Choice) or isinstance(b, Choice):
            return self._split([a, b], partial(self.comparison, relation))
        if not all(isinstance(value, int | Float | Int | NumpyInt) for value in (a, b)):
            return self.unsupported(a, b)
        op = Op.EQ if relation in ("==", "!=") else Op.LE if "=" in relation else Op.LT
        operands = (b, a) if ">" in relation else (a, b)
        x, y = self.exact(a), self.exact(b)
        floats = [self.exact(value) for value in operands if isinstance(value, Float)]
        numpy = holds_numpy(a) or holds_numpy(b)
        if numpy and not floats:
            return NumpyInt(self.comparison(relation, plain(a), plain(b)))
        if numpy:
            result = plain(self.operation(op, operands))
        elif x is not None and y is not None and (not floats or (is_sturdy(x) and is_sturdy(y))):
            return _RELATIONS[relation](x, y)
        else:
            result = Bool(self.add(op, self._compared(operands), BOOL))
        if relation == "!=" and isinstance(result, Bool):
            result = self.negation(result)
        return NumpyInt(result) if numpy else result

    def _split(self, values: Sequence[Value], action: Callable[..., Value]) -> Value:
        """An action on each alternative of the first operand that has several."""
        k, choice = next((k, v) for k, v in enumerate(values) if isinstance(v, Choice))
        return self.each(choice, lambda arm: action(*values[:k], arm, *values[k + 1 :]))

    def _compared(self, operands: Sequence[Value]) -> tuple[int, ...]:
        """Python compares an integer with a float exactly."""
        integers = [
            self.integer(v) for v in operands if not any(isinstance(w, Float) for w in operands)
        ]
        if integers and all(isinstance(value, Int) for value in integers):
            return tuple(value.node for value in integers if isinstance(value, Int))
        nodes = []
        for value in operands:
            if isinstance(value, Float):
                nodes.append(value.node)
            elif isinstance(value, Int):
                nodes.append(self.add(Op.CONVERT, (value.node,), REAL))
            elif isinstance(value, int):
                nodes.append(self.constant(int(value), BINARY64 if abs(value) <= 2**53 else REAL))
        return tuple(nodes)

    def _operand(self, value: Value, format: Format) -> int:
        if isinstance(value, Float) and holds_all(format, self.format_of(value)):
            return value.node
        return self.to_format(value, format)

    def _folded(self, op: Op, a: Value, b: Value) -> Float | None:
        """Exact arithmetic on exact literals, such as 2.0**27 + 1, is one literal."""
        x, y = self.exact(a), self.exact(b)
        if not x or not y or holds_numpy(a) or holds_numpy(b):
            return None
        # A variable may yet be declared to stand for another number.
        if any(isinstance(v, Float) and self.builder.nodes[v.node].name for v in (a, b)):
            return None
        result = reals.RATIONAL[op](x, y)
        # In another format, the operands must be exact too, and in range if the result is.
        low, high = min(2**-14, abs(result) or 1), max(2**15, abs(result))
        portable = all(low <= abs(v) <= high and (significant_bits(v) or 7) <= 6 for v in (x, y))
        normal = not result or 2.0**-1022 <= abs(result) <= 2.0**1023
        return (
            self.literal(result)
            if portable and normal and BINARY64.round(result) == result
            else None
        )

    def _result(self, number: Fraction | float) -> Float:
        """A constant that Python computes with one rounding, and refuses if it is too large."""
        result = self.literal(number)
        if self.builder.nodes[result.node].attribute in (math.inf, -math.inf):
            raise Unsupported(f"'{self.text}' raises OverflowError", self.span)
        return result

    def _on_numpy_integers(self, sign: str, a: Value, b: Value) -> Value:
        if sign == "/":
            return self.operation(Op.DIV, (a, b))
        if _is_boolean(a) and _is_boolean(b):
            logical = {"+": "|", "*": "&", "|": "|", "&": "&", "^": "^"}.get(sign)
            return (
                NumpyInt(self.binary(logical, plain(a), plain(b)))
                if logical
                else self.unsupported()
            )
        widest = max(getattr(value, "bits", 1) for value in (a, b))
        result, bits = self.binary(sign, plain(a), plain(b)), widest if widest > 1 else 64
        if max(map(_magnitude, (a, b, result))) >= 2 ** (bits - 1):
            return self.unsupported(a, b, result)
        return NumpyInt(result, bits)

    def _on_known_integers(self, sign: str, a: int, b: int) -> Value:
        if (b == 0 and sign in ("/", "//", "%")) or (a == 0 and b < 0 and sign == "**"):
            return self.unknown(f"'{self.text}' divides by zero")
        if sign == "/":
            return self._result(Fraction(a, b) if a or b > 0 else -0.0)
        if sign == "**" and b < 0:
            return self.power(a, b)
        if sign not in _INTEGER_OPS or (sign in ("<<", ">>") and b < 0):
            return self.unsupported()
        size = {"**": (a.bit_length() - 1) * b, "<<": b, "*": a.bit_length() + b.bit_length()}
        if size.get(sign, 0) > MAX_CONSTANT_BITS:
            return self.unknown(f"'{self.text}' has more than {MAX_CONSTANT_BITS} bits")
        return _INTEGER_OPS[sign](a, b)

    def _on_integers(self, sign: str, left: int | Int, right: int | Int) -> Value:
        if isinstance(right, int) and right > 0 and right.bit_count() == 1 and sign in ("//", "%"):
            sign, right = (">>", right.bit_length() - 1) if sign == "//" else ("&", right - 1)
        a, b = self.integer(left), self.integer(right)
        if isinstance(a, Unknown) or isinstance(b, Unknown):
            return self.unsupported(a, b)
        if sign == "/" and max(a.magnitude, b.magnitude) <= 2**53:
            return self.operation(Op.DIV, (a, b))
        if sign in ("+", "-", "*"):
            op = _FLOAT_OPS[sign]
            magnitude = (math.prod if sign == "*" else sum)((a.magnitude, b.magnitude))
        elif sign == ">>" and isinstance(right, int) and 0 <= right < 63:
            op, magnitude = Op.SHR, a.magnitude
        elif sign == "&" and isinstance(right, int) and right >= 0:
            op, magnitude = Op.BIT_AND, right
        else:
            return self.unsupported()
        if magnitude >= 2**63:
            return self.unknown(f"the integer '{self.text}' may not fit in 64 bits")
        return Int(self.add(op, (a.node, b.node), INT), magnitude)


def holds_numpy(value: Value) -> bool:
    if isinstance(value, Choice):
        return holds_numpy(value.yes) or holds_numpy(value.no)
    return isinstance(value, NumpyInt) or (isinstance(value, Float) and value.numpy)


def plain(value: Value) -> Value:
    """A NumPy integer or boolean as Python's; any other value as it is."""
    return value.value if isinstance(value, NumpyInt) else value


def _is_boolean(value: Value) -> bool:
    return value.bits == 1 if isinstance(value, NumpyInt) else isinstance(value, bool)


def _magnitude(value: Value) -> float:
    """A bound on an integer; infinite for anything else."""
    match plain(value):
        case Choice(_, yes, no):
            return max(_magnitude(yes), _magnitude(no))
        case int(number) | Int(_, number):
            return abs(number)
    return 1 if isinstance(plain(value), Bool) else math.inf
