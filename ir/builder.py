"""Appends nodes to a function under construction."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.rules import Operation, Rounding
from fpbound.ir.ssa import BOOL, REAL, Attribute, Call, Node, Op, Type

MAX_NODES = 200_000


class Builder:
    """New nodes take the current `span`. Nothing is folded or shared, so each keeps its line."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes = list(nodes)
        self.span: Span | None = None

    def add(
        self, op: Op, args: Iterable[int], type: Type, attribute: Attribute = None, text: str = ""
    ) -> int:
        if len(self.nodes) >= MAX_NODES:
            raise Unsupported(f"more than {MAX_NODES} operations after unrolling", self.span)
        self.nodes.append(Node(op, tuple(args), type, attribute, self.span, text))
        return len(self.nodes) - 1

    def apply(self, row: Operation, args: Iterable[int], type: Type, text: str = "") -> int:
        """A node for any row of the table. A library's function gets the default error."""
        call = Call(row.name) if row.rounding is Rounding.STATED else Call(row.name, Fraction(1, 2))
        return self.add(row.op, args, type, call if row.op is Op.CALL else None, text)

    def real(self, value: Fraction | int) -> int:
        return self.add(Op.CONST, (), REAL, Fraction(value))

    def boolean(self, value: bool) -> int:
        return self.add(Op.CONST, (), BOOL, value)

    def select(self, condition: int, if_true: int, if_false: int) -> int:
        if if_true == if_false:
            return if_true
        return self.add(Op.SELECT, (condition, if_true, if_false), self.nodes[if_true].type)

    def name(self, value: int, name: str) -> None:
        """Record the variable that a value is assigned to, unless it has one."""
        if not self.nodes[value].name:
            self.nodes[value] = replace(self.nodes[value], name=name)
