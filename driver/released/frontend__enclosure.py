"""Its successor is `ir.interpreter.Evaluator`, which is exact."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from fpbound.frontend.constants import constant_value
from fpbound.ir import algebraic, enclosures
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.operations import operation
from fpbound.ir.ssa import REAL, Node, Op

__all__ = ["Enclosure", "constant_value", "enclose", "enclose_node"]

Enclosure = tuple[Fraction, Fraction]


def enclose(
    nodes: Sequence[Node], root: int, bits: int, inputs: Mapping[int, Fraction] | None = None
) -> Enclosure | None:
    value = Evaluator(nodes, inputs).real(root)
    return None if value is None else algebraic.roughly(value, bits)


def enclose_node(node: Node, operands: list[Enclosure | None], bits: int) -> Enclosure | None:
    def at(node: Node, point: Sequence[Fraction | None]) -> Enclosure | None:
        nodes = [*[Node(Op.INPUT, (), REAL)] * len(point)]
        nodes.append(Node(node.op, tuple(range(len(point))), node.type, node.attribute))
        return enclose(
            nodes, len(point), bits, {i: x for i, x in enumerate(point) if x is not None}
        )

    known = [x for x in operands if x]
    if row := operation(node):
        exact = len(known) == len(operands) and enclosures.enclose(row, *known, bits=bits)
        ends = [at(Node(Op.CONVERT, (), node.type), [Fraction(x)]) for x in exact or ()] or [None]
    else:  # monotone, or a comparison, which is decided if the furthest ends agree
        sides = [[x and x[(k + i) % 2] for i, x in enumerate(operands)] for k in (0, 1)]
        if node.op is Op.SELECT:
            return operands[0] and operands[1 if operands[0][0] else 2]
        ends = [at(node, side) for side in sides]
        if len(known) == 2 and known[0][0] <= known[1][1] and known[1][0] <= known[0][1]:
            return ends[0] if sides[0] == sides[1] else None
    return ends[0] and ends[-1] and (ends[0][0], ends[-1][1])
