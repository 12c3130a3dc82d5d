"""Moves a function to another format."""

from dataclasses import replace
from fractions import Fraction

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, is_power_of_two
from fpbound.ir.ssa import Function, Node, Op, needed


def retarget(function: Function, format: Format) -> Function:
    """The same code with `format` in place of its own. Literals keep their written values."""
    own = function.format
    if format == own:
        return function
    refusal = f"{function.name} cannot be evaluated in {format}"
    roots = [output.value for output in function.outputs]
    roots += [root for goal in function.goals for root in (goal.value, goal.spec)]
    roots += [requirement.condition for requirement in function.requirements]
    for index in needed(function.nodes, roots):
        node = function.nodes[index]
        if reason := _tie(node, own):
            raise Unsupported(f"{refusal}: {reason}", node.span or function.span)
    for node in (
        function.nodes[i] for i in needed(function.nodes, (g.spec for g in function.goals))
    ):
        if node.type == own and _is_lost(node, format):  # the spec shares it with the code
            raise Unsupported(f"{refusal}: {node.text} is beyond its range", node.span)
    if function.tied:
        raise Unsupported(f"{refusal}: {function.tied}", function.span)
    nodes = tuple(replace(n, type=format) if n.type == own else n for n in function.nodes)
    return replace(function, format=format, nodes=nodes)


def _is_lost(node: Node, format: Format) -> bool:
    value = node.attribute
    if not (isinstance(value, Fraction) and is_power_of_two(value) and format.largest):
        return False
    return not format.ulp(Fraction(0)) <= abs(value) <= format.largest


def _tie(node: Node, own: Format) -> str:
    if node.op in (Op.TO_BITS, Op.FROM_BITS):
        return f"it works on the bits of {own} numbers"
    # A literal of another format, as in `0.5f * x`, keeps its value whatever surrounds it.
    if isinstance(node.type, Format) and node.type != own and node.op is not Op.CONST:
        return f"it mixes {own} and {node.type}"
    return ""
