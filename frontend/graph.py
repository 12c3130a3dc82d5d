"""Traversal and renumbering of nodes that are not yet in order."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from fpbound.ir.operations import TABLE, operation
from fpbound.ir.ssa import Function, Node, Op, renumbered


def postorder(nodes: Sequence[Node], roots: Iterable[int], known: Container[int] = ()) -> list[int]:
    """What the roots depend on, each value after its arguments. It stops at `known` values."""
    order: list[int] = []
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        value, expanded = stack.pop()
        if expanded:
            order.append(value)
        elif value not in seen and value not in known:
            seen.add(value)
            stack.append((value, True))
            stack.extend((arg, False) for arg in reversed(nodes[value].args))
    return order


def compact(function: Function) -> Function:
    """The function without its unused nodes, with inputs first and arguments before their uses."""
    scales = [g.scale for g in function.goals] + [c.scale for c in function.claims]
    roots = [
        *(output.value for output in function.outputs),
        *(value for goal in function.goals for value in (goal.value, goal.spec)),
        *(requirement.condition for requirement in function.requirements),
        *(value for claim in function.claims for value in claim.coefficients),
        *(scale for scale in scales if scale is not None),
    ]
    nodes = function.nodes
    order = postorder(nodes, [*function.inputs, *sorted(postorder(nodes, roots))])
    new = {old: index for index, old in enumerate(order)}
    moved = (replace(nodes[old], args=tuple(new[a] for a in nodes[old].args)) for old in order)
    return renumbered(function, moved, new)


def sees_zero_signs(nodes: Sequence[Node], used: Iterable[int]) -> bool:
    """Whether some of these operations can tell -0.0 from 0.0, and give a finite result."""
    signed = (Op.COPYSIGN, Op.SIGN_BIT, Op.TO_BITS)
    return any(nodes[i].op in signed or operation(nodes[i]) is TABLE["atan2"] for i in used)
