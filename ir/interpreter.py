"""A bit-exact interpreter for functions and paths, in any format and under both tie rules.

A finite number is a Fraction; a float stands only for inf, nan and -0.0. An integer is an int
and a truth value a bool. A node of type REAL is exact, and may be an `algebraic.Expression`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

from fpbound.ir.algebraic import Real, round_to_odd
from fpbound.ir.arithmetic import Event, Number, Value, apply, finite, number, round_to
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, Ties
from fpbound.ir.library import stated_call
from fpbound.ir.operations import TABLE
from fpbound.ir.path import Path
from fpbound.ir.ssa import BOOL, REAL, Call, Function, Integer, Node, Op

__all__ = ["Evaluator", "Event", "Execution", "Interpreter", "Point", "Value", "run"]

# A value for each input, in order or by name. A finite float counts at its exact value.
Point: TypeAlias = Sequence[Fraction | float | int] | Mapping[str, Fraction | float | int]
Choice: TypeAlias = Callable[[Number, Number], Number]


@dataclass(frozen=True, slots=True)
class Execution:
    outputs: tuple[Value, ...]  # for a path, its one value
    values: Mapping[int, Value]  # of the nodes that were evaluated
    events: Mapping[int, Event]  # of those that raised one; "underflow" is tiny and inexact


class Evaluator:
    """Evaluates nodes from the values of some, each on demand and at most once.

    It refuses what those values leave open: another input, u, or a library's result.
    """

    def __init__(
        self, nodes: Sequence[Node], known: Mapping[int, Value] | None = None, ties: Ties = "even"
    ) -> None:
        self.nodes, self.ties = nodes, ties
        self.values: dict[int, Value] = dict(known or {})
        self.events: dict[int, Event] = {}

    def real(self, root: int) -> "Real | None":
        """A value as a real number (0 or 1 for a condition); None if it is open or undefined."""
        try:
            value = finite(self.value(root))
        except Unsupported:
            return None
        return None if set(self.events.values()) - {"underflow"} else value

    def value(self, root: int) -> Value:
        """Raises Unsupported when the value needs an UNKNOWN node."""
        nodes, values = self.nodes, self.values
        stack = [root]
        while stack:
            index = stack[-1]
            if index in values:
                stack.pop()
                continue
            node = nodes[index]
            operands = self._operands(node)
            if missing := [a for a in operands if a not in values]:
                stack.extend(reversed(missing))
                continue
            try:
                values[index], event = self._step(node, [values[a] for a in operands])
            except Unsupported as error:
                raise type(error)(error.message, error.span or node.span) from None
            if event:
                self.events[index] = event
        return values[root]

    def _operands(self, node: Node) -> Sequence[int]:
        """The arguments that are needed next. The last one of a lazy operation is its result."""
        if node.op is Op.SELECT:
            condition, if_true, if_false = node.args
            if condition not in self.values:
                return (condition,)
            return (if_true if self.values[condition] else if_false,)
        if node.op is Op.AND or node.op is Op.OR:
            for arg in node.args:
                if arg not in self.values or bool(self.values[arg]) == (node.op is Op.OR):
                    return (arg,)
        return node.args

    def _step(self, node: Node, args: list[Value]) -> tuple[Value, Event | None]:
        match node.op:
            case Op.SELECT | Op.AND | Op.OR:
                return args[-1], None
            case Op.CONST if isinstance(node.attribute, Fraction | float | int):
                if node.type is BOOL:
                    return bool(node.attribute), None
                if isinstance(node.type, Integer):
                    return node.type.wrap(int(node.attribute)), None
                # A literal is rounded by the compiler, so it raises nothing at run time.
                return round_to(number(node.attribute), node.type, self.ties)[0], None
            case Op.UNKNOWN:
                raise Unsupported(str(node.attribute))
            case Op.INPUT | Op.CONST | Op.UNIT | Op.ANY:
                raise Unsupported(f"{node.op.value} {node.attribute} has no value")
        return apply(node, args, self.nodes[node.args[0]].type if args else REAL, self.ties)


class Interpreter(Evaluator):
    """Evaluates a program at one point.

    `choose` picks the value of an ANY node from its two ends; the default is the first. `library`
    picks the result of a call from the least and the greatest float within its stated error; the
    default is the correctly rounded one.
    """

    def __init__(
        self,
        program: Function | Path,
        inputs: Point,
        ties: Ties = "even",
        choose: Choice | None = None,
        library: Choice | None = None,
    ) -> None:
        if isinstance(inputs, Mapping):
            inputs = [inputs[str(program.nodes[i].attribute)] for i in program.inputs]
        if len(inputs) != len(program.inputs):
            raise ValueError(f"expected {len(program.inputs)} inputs, not {len(inputs)}")
        given = zip(program.inputs, inputs, strict=True)
        super().__init__(program.nodes, {i: _input(program.nodes[i], x) for i, x in given}, ties)
        self.program, self.choose, self.library = program, choose, library

    def admits(self) -> bool:
        """Whether the point meets a function's requirements, or the conditions of a path."""
        if isinstance(self.program, Function):
            return all(self.value(r.condition) for r in self.program.requirements)
        for condition in self.program.conditions:
            op = {"<": Op.LT, "<=": Op.LE}.get(condition.relation, Op.EQ)
            sides = self.value(condition.left), self.value(condition.right)
            if apply(Node(op, (), BOOL), sides, BOOL)[0] == (condition.relation == "!="):
                return False
        return True

    def _step(self, node: Node, args: list[Value]) -> tuple[Value, Event | None]:
        if node.op is Op.UNIT:
            return self.program.format.u, None
        if node.op is Op.ANY:
            low, high = map(number, args)
            chosen = self.choose(low, high) if self.choose else low
            return round_to(number(chosen), node.type, self.ties)[0], None
        if node.op is not Op.CALL or not (call := stated_call(node)) or call.correct:
            return super()._step(node, args)
        correct = replace(node, attribute=Call(call.name, Fraction(1, 2)))
        value, event = super()._step(correct, args)
        format, lost = node.type, event and not value  # the true value may be too small to write
        if self.library and isinstance(value, Fraction) and isinstance(format, Format) and not lost:
            true = finite(super()._step(replace(node, type=REAL), args)[0])
            if isinstance(true, Fraction) and (not true or TABLE[call.name].is_exact_if_rational):
                return value, event
            near = round_to_odd(true or value, 2 * format.precision + 64)
            low, high = (near + side * call.ulps * format.ulp(near) for side in (-1, 1))
            ends = -_float_below(-low, format), _float_below(high, format)
            value, beyond = round_to(number(self.library(*ends)), format, self.ties)
            event = beyond or event
        return value, event


def _float_below(x: Fraction, format: Format) -> Fraction:
    return x and x // format.ulp(x) * format.ulp(x)


def _input(node: Node, x: Fraction | float | int) -> Value:
    value: Value
    if node.type is BOOL:
        value = bool(x)
    elif isinstance(node.type, Integer):
        value = node.type.wrap(int(x))
    else:
        value = round_to(number(x), node.type)[0]
    if value != x and x == x:
        raise ValueError(f"{node.attribute} = {x} is not a value of type {node.type}")
    return value


def run(
    function: Function | Path, inputs: Point, ties: Ties = "even", choose: Choice | None = None
) -> Execution:
    """Evaluate what the outputs need, and no more: neither the spec nor the requirements."""
    interpreter = Interpreter(function, inputs, ties, choose)
    roots = [function.value] if isinstance(function, Path) else [o.value for o in function.outputs]
    outputs = tuple(interpreter.value(root) for root in roots)
    return Execution(outputs, interpreter.values, interpreter.events)
