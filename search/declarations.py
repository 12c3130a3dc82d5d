"""Turns a float that is declared in terms of real parameters into an input of its own.

In `y = RN(alpha*x, 0)`, alpha is a real number for which the product is exact. Hardly any alpha
that a search could draw is one, so the search draws y, and alpha becomes y/x.
"""

from dataclasses import replace

from fpbound.ir.formats import Format
from fpbound.ir.ssa import REAL, Function, Node, Op, renumbered

_INVERSES = {Op.MUL: Op.DIV, Op.ADD: Op.SUB}


def _declarations(function: Function) -> dict[int, tuple[int, int]]:
    """For each parameter that is solved for: the declared value, and its other operand."""
    nodes, found = function.nodes, dict[int, tuple[int, int]]()
    for index, node in enumerate(nodes):
        exact = node.assume and node.assume.kind != "binade" and not node.assume.factor
        if exact and node.op in _INVERSES and isinstance(node.type, Format):
            other, parameter = sorted(node.args)
            inputs = nodes[other].op is nodes[parameter].op is Op.INPUT
            if inputs and other != parameter and nodes[parameter].type is REAL:
                found.setdefault(parameter, (index, other))
    return found


def with_declared_inputs(function: Function) -> Function:
    """An equivalent function, with its goals in the same order; itself if it declares nothing."""
    declarations = _declarations(function)
    if not declarations:
        return function
    nodes: list[Node] = []
    new: dict[int, int] = {}
    inputs: dict[int, int] = {}
    for index, node in enumerate(function.nodes):
        if index in declarations:
            declared, other = declarations[index]
            source = function.nodes[declared]
            new[declared] = inputs[index] = len(nodes)
            nodes.append(Node(Op.INPUT, (), source.type, source.name or source.text, source.span))
            nodes.append(Node(_INVERSES[source.op], (new[declared], new[other]), REAL))
        elif index in new:
            continue
        else:
            nodes.append(replace(node, args=tuple(new[a] for a in node.args)))
        new[index] = len(nodes) - 1
    drawn = tuple(inputs.get(i, new[i]) for i in function.inputs)
    return replace(renumbered(function, nodes, new), inputs=drawn)
