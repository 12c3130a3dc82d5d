"""Numbers and truth values as nodes: inputs, literals, conversions and choices."""

from fractions import Fraction
from typing import Any, cast

from fpbound.frontend.exact import holds_all
from fpbound.frontend.graph import postorder
from fpbound.frontend.literals import overflowed
from fpbound.frontend.python.values import (
    Bool,
    Choice,
    Complex,
    Float,
    Int,
    NumpyInt,
    Parameter,
    Tuple,
    Unknown,
    Value,
    same,
)
from fpbound.ir.builder import Builder
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.formats import BINARY64, Format, significant_bits
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.library import is_uncertain
from fpbound.ir.ssa import BOOL, Attribute, Function, Integer, Op, Type

MAX_ALTERNATIVES = 256
_KNOWN_INTEGERS = 16

INT = Integer(64, True)
INT_INPUT = Integer(32, True)


def is_sturdy(number: object) -> bool:
    """Whether a number is the same in every format for which a bound is given."""
    if not isinstance(number, Fraction) or not number:
        return True
    return 0 < (significant_bits(number) or 0) <= 6 and 2**-14 <= abs(number) <= 2**15


class Scalars:
    """Makes nodes at the current `span`, with the current `text`."""

    def __init__(self, span: Span, module: "Scalars | None" = None) -> None:
        self.builder: Builder = Builder(module.builder.nodes if module else ())
        self.span = span
        self.text = ""
        self.inputs: dict[str, Float | Int] = {}
        self.scalars: set[str] = set()  # the inputs that are declared to be single numbers
        # What is taken on trust if a result depends on the node.
        self.notes: dict[int, str] = dict(module.notes) if module else {}
        # The nodes that depend on no input, and the literal that each narrowed literal came from.
        self.constants: set[int] = set(module.constants) if module else set()
        self.origins: dict[int, int] = dict(module.origins) if module else {}
        self.assumptions: list[str] = []
        self._numbers: dict[Choice, Value] = dict(module._numbers) if module else {}
        self._seen: set[int] = set(module._seen) if module else set()
        self._fragile: dict[int, bool] = {}
        growing = cast(Any, self.builder.nodes)
        self._interpreter = Interpreter(Function("", span, BINARY64, growing, (), (), ()), ())

    def add(self, op: Op, args: tuple[int, ...], type: Type, attribute: Attribute = None) -> int:
        self.builder.span = self.span
        node = self.builder.add(op, args, type, attribute, self.text)
        return self.noted(node)

    def noted(self, node: int) -> int:
        """Records whether a new node is a constant. A library's result never counts as one."""
        for index in postorder(self.builder.nodes, [node], self._seen):
            each = self.builder.nodes[index]
            self._seen.add(index)
            fixed = each.op is Op.CONST or (each.args and self.constants.issuperset(each.args))
            if fixed and not is_uncertain(each) and each.op not in (Op.INDEX, Op.CARRIED):
                self.constants.add(index)
        return node

    def unknown(self, reason: str) -> Unknown:
        return Unknown(reason, self.span)

    def unsupported(self, *operands: Value) -> Unknown:
        """The result of an operation that is not modelled, or whose operand is not."""
        cause = next((value for value in operands if isinstance(value, Unknown)), None)
        return cause or self.unknown(f"'{self.text}' is not supported")

    def unknown_node(self, value: Unknown, type: Type) -> int:
        self.builder.span = value.span
        return self.builder.add(Op.UNKNOWN, (), type, value.reason)

    def constant(self, number: Fraction | int | float, type: Type) -> int:
        """A literal that is part of the current expression, so that it has no text of its own."""
        text, self.text = self.text, str(number) if -(10**9) < number < 10**9 else ""
        exact = Fraction(number) if isinstance(number, int) and type != INT else number
        node = self.add(Op.CONST, (), type, exact)
        self.text = text
        return node

    def literal(self, number: Fraction | float, format: Format = BINARY64) -> Float:
        return Float(self.add(Op.CONST, (), format, overflowed(number, format)))

    def format_of(self, value: Float) -> Format:
        format = self.builder.nodes[value.node].type
        assert isinstance(format, Format)
        return format

    def written(self, value: Value) -> Fraction | None:
        """The written value of a finite literal."""
        if isinstance(value, Float):
            node = self.builder.nodes[value.node]
            finite = node.op is Op.CONST and isinstance(node.attribute, Fraction)
            return cast(Fraction, node.attribute) if finite else None
        return Fraction(value) if isinstance(value, int) else None

    def exact(self, value: Value) -> Fraction | None:
        """The value of an integer, or of a literal that its format holds."""
        number = self.written(value)
        if number and isinstance(value, Float) and self.format_of(value).round(number) != number:
            return None
        return number

    def computed(self, node: int) -> object:
        """The value of a node that depends on no input; else None."""
        try:
            return self._interpreter.value(node) if node in self.constants else None
        except Unsupported:
            return None

    def decided(self, value: Value) -> object:
        """The value of a constant that shapes the code, such as a loop's test; else None.

        If another format may give another value, the report says so.
        """
        if isinstance(value, NumpyInt):
            value = value.value
        if not isinstance(value, Float | Bool):
            return value if isinstance(value, int) else None
        if (result := self.computed(value.node)) is not None:
            nodes, fragile = self.builder.nodes, self._fragile
            for index in postorder(nodes, [value.node], fragile):
                numbers = nodes[index].attribute, self.computed(index)
                own = not all(map(is_sturdy, numbers))
                fragile[index] = own or any(fragile[arg] for arg in nodes[index].args)
            if fragile[value.node]:
                self.assumptions.append(
                    f"{self.span}: in any format, '{self.text}' has the value that it has here"
                )
        return result

    def may_be_nan(self, value: Value) -> bool:
        """Whether a number can be a NaN with no hazard on the way: it has a literal one in it."""
        if isinstance(value, Choice):
            return self.may_be_nan(value.yes) or self.may_be_nan(value.no)
        nodes = self.builder.nodes
        used = postorder(nodes, [value.node]) if isinstance(value, Float) else []
        return any(nodes[index].attribute != nodes[index].attribute for index in used)

    def number(self, value: Value) -> Value:
        """The value as an operand of arithmetic: a parameter becomes an input."""
        if isinstance(value, Parameter):
            if value.kind == "composite":
                return value
            if value.kind == "complex":
                return Complex(
                    *(self.input(Parameter(f"{value.path}.{p}")) for p in ("real", "imag"))
                )
            return self.input(value, integer=value.kind == "int")
        if isinstance(value, Bool):
            value = Choice(value.node, True, False, integers=True)
            self._numbers[value] = value
        if isinstance(value, Choice):
            if value not in self._numbers:
                yes, no = self.number(value.yes), self.number(value.no)
                self._numbers[value] = self.merge(value.condition, *self._alike(yes, no))
            return self._numbers[value]
        return value

    def input(self, parameter: Parameter, *, integer: bool = False) -> Float | Int:
        path = parameter.path
        if parameter.kind == "float":
            self.scalars.add(path)
        if path not in self.inputs:
            self.builder.span = self.span
            node = self.builder.add(Op.INPUT, (), INT_INPUT if integer else parameter.format, path)
            self.builder.name(node, path)
            self.inputs[path] = Int(node, 2**31) if integer else Float(node, parameter.numpy)
        return self.inputs[path]

    def integer(self, value: Value) -> Int | Unknown:
        """The value where Python takes only an integer."""
        if isinstance(value, Parameter) and value.kind == "any":
            value = self.input(value, integer=True)
        value = self.number(value.value if isinstance(value, NumpyInt) else value)
        if isinstance(value, int) and abs(value) < 2**62:
            return Int(self.constant(int(value), INT), abs(value))
        if isinstance(value, Choice):
            value = self.merge(value.condition, self.integer(value.yes), self.integer(value.no))
        if isinstance(value, Int) and self.builder.nodes[value.node].type != INT:
            return Int(self.add(Op.CONVERT, (value.node,), INT), value.magnitude)
        return value if isinstance(value, Int) else self.unsupported(value)

    def to_format(self, value: Value, format: Format) -> int:
        """The node of a number that is converted to a format."""
        value = self.number(value.value if isinstance(value, NumpyInt) else value)
        size = abs(value) if isinstance(value, int) else getattr(value, "magnitude", 0)
        if size > 2**53 and format != BINARY64:  # NumPy rounds such an integer twice
            value = Float(self.to_format(value, BINARY64))
        if isinstance(value, int):
            if format.largest and abs(format.round(Fraction(value))) > format.largest:
                raise Unsupported(f"an integer in '{self.text}' overflows {format}", self.span)
            return self.constant(int(value), format)
        if isinstance(value, Choice):
            yes, no = self.to_format(value.yes, format), self.to_format(value.no, format)
            return self.add(Op.SELECT, (value.condition, yes, no), format)
        if not isinstance(value, Float | Int):
            return self.unknown_node(self.unsupported(value), format)
        source = self.builder.nodes[value.node].type
        if source == format:
            return value.node
        number = self.written(value)
        # One literal in the narrow format, unless rounding twice gives another value.
        if (
            number is not None
            and isinstance(source, Format)
            and not holds_all(format, source)
            and format.round(source.round(number)) == format.round(number)
        ):
            node = self.literal(number, format).node
            self.origins[node] = value.node
            return node
        return self.add(Op.CONVERT, (value.node,), format)

    def merge(self, condition: int, yes: Value, no: Value) -> Value:
        """`yes if condition else no`."""
        if same(yes, no):
            return yes
        match yes, no:
            case Float(), Float() if self._kind(yes) == self._kind(no):
                return Float(self._select(condition, yes.node, no.node), yes.numpy)
            case Int(), Int():
                m, n = self.integer(yes), self.integer(no)
                assert isinstance(m, Int) and isinstance(n, Int)
                return Int(self._select(condition, m.node, n.node), max(m.magnitude, n.magnitude))
            case ((Bool() | bool()), (Bool() | bool())):
                return self._merge_truths(condition, yes, no)
            case NumpyInt(), NumpyInt() if yes.bits == no.bits:
                return NumpyInt(self.merge(condition, yes.value, no.value), yes.bits)
            case Tuple(), Tuple() if len(yes.items) == len(no.items) and yes.cls is no.cls:
                pairs = zip(yes.items, no.items, strict=True)
                return Tuple(tuple(self.merge(condition, a, b) for a, b in pairs), yes.cls)
            case Complex(a, b), Complex(c, d):
                return Complex(self.merge(condition, a, c), self.merge(condition, b, d))
            case Unknown(), Unknown():
                return yes
        size = sum(arm.size if isinstance(arm, Choice) else 1 for arm in (yes, no))
        integers = all(
            arm.integers if isinstance(arm, Choice) else isinstance(arm, int | Int)
            for arm in (yes, no)
        )
        # Operations apply to each alternative, so their number must not grow without bound.
        if integers and size > _KNOWN_INTEGERS:
            return self.merge(condition, self.integer(yes), self.integer(no))
        if size > MAX_ALTERNATIVES:
            return self.unknown(f"a value has more than {MAX_ALTERNATIVES} forms")
        return Choice(condition, yes, no, size, integers)

    def negation(self, truth: Bool | bool) -> Bool | bool:
        if isinstance(truth, bool):
            return not truth
        node = self.builder.nodes[truth.node]
        return Bool(node.args[0] if node.op is Op.NOT else self.add(Op.NOT, (truth.node,), BOOL))

    def connect(self, op: Op, a: Bool | bool, b: Bool | bool) -> Bool | bool:
        """a AND b, or a OR b."""
        if isinstance(a, bool):
            return b if a == (op is Op.AND) else a
        if isinstance(b, bool):
            return a if b == (op is Op.AND) else b
        return Bool(self.add(op, (a.node, b.node), BOOL))

    def _merge_truths(self, condition: int, yes: Bool | bool, no: Bool | bool) -> Bool | bool:
        test = Bool(condition)
        if no in (False, test):
            return self.connect(Op.AND, test, yes)
        if yes in (True, test):
            return self.connect(Op.OR, test, no)
        otherwise = self.connect(Op.AND, self.negation(test), no)
        return self.connect(Op.OR, self.connect(Op.AND, test, yes), otherwise)

    def _select(self, condition: int, yes: int, no: int) -> int:
        self.builder.span = self.builder.nodes[condition].span
        return self.noted(self.builder.select(condition, yes, no))

    def _kind(self, value: Float) -> tuple[Format, bool]:
        return self.format_of(value), value.numpy

    def _alike(self, a: Value, b: Value) -> tuple[Value, Value]:
        """Beside a float, an unknown is a float."""

        def like(value: Value, model: Value) -> Value:
            if isinstance(model, Float) and isinstance(value, Unknown):
                return Float(self.to_format(value, self.format_of(model)), model.numpy)
            return value

        return like(a, b), like(b, a)
