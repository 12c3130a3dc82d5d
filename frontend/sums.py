"""Sums over arrays of any length, for formulas and for a library's reductions."""

from collections.abc import Callable, Container, Iterable
from dataclasses import replace

from fpbound.frontend.graph import postorder
from fpbound.ir import loops
from fpbound.ir.builder import Builder
from fpbound.ir.loops import COUNT
from fpbound.ir.ssa import REAL, Op, needed


def substituted(
    builder: Builder, root: int, arrays: Container[int], element: Callable[[int], int]
) -> int:
    """A value with each bare array in it replaced by one of its elements."""
    nodes, copies = builder.nodes, dict[int, int]()
    for index in postorder(nodes, [root]):
        node = nodes[index]
        args = node.args if node.op is Op.ELEMENT else tuple(copies[arg] for arg in node.args)
        copies[index] = element(index) if index in arrays else index
        if args != node.args:
            copies[index] = builder.add(node.op, args, node.type)
            nodes[-1] = replace(node, args=args)
    return copies[root]


class Extent:
    """The elements that `sum` runs over: as many as the length, in the order of the code's view."""

    def __init__(self, builder: Builder, roots: Iterable[int]) -> None:
        self.builder, nodes, roots = builder, builder.nodes, list(roots)
        code = needed(nodes, roots)
        self.views = loops.views(nodes, code)
        self.length = next(iter(loops.lengths(nodes, roots)), None)
        places = [
            loops.polynomial(nodes, nodes[i].args[1]) for i in code if nodes[i].op is Op.ELEMENT
        ]
        for index in (i for i in code if nodes[i].op is Op.INDEX):
            last = loops.plus(loops.polynomial(nodes, nodes[index].args[0]), {(): -1})
            for base, slope in filter(None, [loops.split(place, index) for place in places]):
                places += [base, loops.plus(base, loops.times(slope, last))] if slope else []
        # As with the coefficients of a polynomial of degree n.
        self.surplus = int(any(place == {(self.length,): 1} for place in places))

    def count(self) -> int:
        assert self.length is not None
        return loops.emit(self.builder, loops.plus({(self.length,): 1}, {(): self.surplus}))

    def total(self, term: Callable[[int], int]) -> int:
        """`term` lowers the formula, given the node of the element's number."""
        builder = self.builder
        index = builder.add(Op.INDEX, [self.count()], COUNT)

        def element(array: int) -> int:
            base, stride = self.views[array]
            place = loops.emit(builder, loops.plus(base, loops.times(stride, {(index,): 1})))
            return builder.add(Op.ELEMENT, (array, place), builder.nodes[array].type)

        return builder.add(
            Op.SUM, (index, substituted(builder, term(index), self.views, element)), REAL
        )
