"""Python may raise at any operation that it reaches, whether or not a result needs it."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from fpbound.frontend.graph import postorder
from fpbound.frontend.python.values import Bool
from fpbound.ir.ssa import Node, Op

_MAX_WORK = 10**6


def unnoticed(
    nodes: Sequence[Node], roots: Sequence[int], raising: Sequence[tuple[int, Bool | bool]]
) -> list[int]:
    """Those operations, each with the condition under which it runs, that no root need use then."""
    order = sorted(postorder(nodes, roots))
    bits = {node: 1 << k for k, node in enumerate(dict(raising))}
    used: dict[Bool | bool, int] = {}
    for reached in dict.fromkeys(reached for _, reached in raising):
        affordable = len(used) * len(order) < _MAX_WORK
        known = _implied(nodes, reached.node) if isinstance(reached, Bool) else {}
        needs = _needs(nodes, order, bits, known) if affordable else dict.fromkeys(roots, 0)
        used[reached] = reduce(or_, (needs[root] for root in roots), 0)
    return sorted({node for node, reached in raising if reached and not used[reached] & bits[node]})


def _implied(nodes: Sequence[Node], condition: int) -> dict[int, bool]:
    known: dict[int, bool] = {}
    pending = [(condition, True)]
    for index, truth in pending:
        node = nodes[index]
        if index not in known and node.op in (Op.NOT, Op.AND if truth else Op.OR):
            pending += [(arg, truth != (node.op is Op.NOT)) for arg in node.args]
        known[index] = truth
    return known


def _needs(
    nodes: Sequence[Node], order: Sequence[int], bits: dict[int, int], known: dict[int, bool]
) -> dict[int, int]:
    """For each node, the operations that its value surely depends on."""
    needs: dict[int, int] = {}
    for index in order:
        node = nodes[index]
        args = [needs[arg] for arg in node.args]
        first = known.get(node.args[0]) if args else None
        if node.op is Op.SELECT:
            args[1:] = [args[1] & args[2] if first is None else args[1 if first else 2]]
        elif node.op is Op.NOT and first is not None:
            known[index] = not first
        elif node.op in (Op.AND, Op.OR) and first is not None:
            truth = known.get(node.args[1]) if first == (node.op is Op.AND) else first
            known |= {} if truth is None else {index: truth}
        needs[index] = reduce(or_, args, bits.get(index, 0))
    return needs
