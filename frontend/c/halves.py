"""A function that sums an array by calling itself on each half."""

from collections.abc import Sequence

from fpbound.frontend.c.engine import Engine
from fpbound.frontend.c.types import LONG, size
from fpbound.frontend.c.values import Address, Computed, Place, Roving, Value
from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.loops import BY_HALVES, COUNT, Polynomial
from fpbound.ir.ssa import BOOL, Integer, Op, needed


class Halves:
    """One call, in whose body the calls of the function itself are only recorded."""

    def __init__(self, machine: Engine, arguments: Sequence[Value], type: Format) -> None:
        self.machine, self.type, self.nodes = machine, type, machine.draft.builder.nodes
        self.pointer, self.count = self._parts(arguments)
        self._calls: dict[int, tuple[Polynomial, Polynomial]] = {}

    def _parts(self, arguments: Sequence[Value]) -> tuple[Address | Roving, Polynomial]:
        match sorted(arguments, key=lambda value: isinstance(value.type, Integer)):
            case [Address() | Roving() as pointer, Computed(Integer(), node)] if pointer.variable:
                return pointer, loops.polynomial(self.nodes, node)
        raise self._refusal()

    def _refusal(self) -> Unsupported:
        return Unsupported(
            "the depth of recursion depends on the inputs, and this is no sum by halves"
        )

    def _offset(self, position: Polynomial) -> Polynomial:
        return loops.plus(position, self.machine.memory.arrays.position(self.pointer), -1)

    def call(self, arguments: Sequence[Value]) -> Value:
        pointer, count = self._parts(arguments)
        if pointer.variable is not self.pointer.variable:
            raise self._refusal()
        node = self.machine.arithmetic.emit(Op.UNKNOWN, [], self.type, self._refusal().message)
        self._calls[node] = self._offset(self.machine.memory.arrays.position(pointer)), count
        return Computed(self.type, node)

    def total(self, result: Value) -> Value:
        """By induction on the count, if the result is an element at 1 and a sum of halves above."""
        arithmetic, arrays = self.machine.arithmetic, self.machine.memory.arrays
        match list(self.count.items()):
            case [((length,), 1)] if (
                isinstance(result, Computed) and self.nodes[length].op is Op.INPUT
            ):
                pass
            case _:
                raise self._refusal()
        empty, one, more = (self.nodes[self._case(result.node, length, n)] for n in (0, 1, 2))
        assert self.pointer.variable
        index = arithmetic.emit(Op.INDEX, [loops.emit(arithmetic.builder, self.count)], COUNT)
        place = arrays.displaced(
            self.pointer, Computed(LONG, index), size(self.pointer.variable.type)
        )
        elements = dict(arrays.elements)
        first = self.machine.memory.load(Place(self.type, self.pointer))
        halves = sorted(
            (self._calls.get(arg, ({}, {})) for arg in more.args), key=lambda c: len(c[0])
        )
        if not (place and isinstance(first, Computed) and one is self.nodes[first.node]):
            raise self._refusal()
        if more.op is not Op.ADD or more.type != self.type or not self._are_halves(halves):
            raise self._refusal()
        if empty.op is not Op.CONST or empty.attribute:
            self.machine.assume("the array that is summed by halves is not empty")
        arrays.elements = elements
        term = arithmetic.node(self.machine.memory.load(Place(self.type, place)))
        return Computed(self.type, arithmetic.emit(Op.SUM, [index, term], self.type, BY_HALVES))

    def _case(self, root: int, length: int, count: int) -> int:
        """What the branches select. They may only tell counts of 0 and 1 from all the others."""
        while (node := self.nodes[root]).op is Op.SELECT:
            for inner in (self.nodes[i] for i in needed(self.nodes, node.args[:1])):
                if inner.type is BOOL and inner.op in (Op.LT, Op.LE, Op.EQ):
                    left, right = (loops.polynomial(self.nodes, arg) for arg in inner.args)
                    base, slope = loops.split(loops.plus(left, right, -1), length) or ({}, {})
                    start, rise = loops.number(base), loops.number(slope)
                    if start is None or rise not in (1, -1):
                        raise self._refusal()
                    is_edge = inner.op is (Op.LT if rise == 1 else Op.LE)
                    if -start * rise > 1 + is_edge:
                        raise self._refusal()
            root = node.args[1 if Evaluator(self.nodes, {length: count}).value(node.args[0]) else 2]
        return root

    def _are_halves(self, halves: Sequence[tuple[Polynomial, Polynomial]]) -> bool:
        (start, half), (middle, rest) = halves
        if start or middle != half or loops.plus(half, rest) != self.count:
            return False
        match list(half.items()):
            case [((quotient,), 1)] if (node := self.nodes[quotient]).op in (Op.DIV, Op.SHR):
                whole, by = (loops.polynomial(self.nodes, arg) for arg in node.args)
                return whole == self.count and by == {(): 2 if node.op is Op.DIV else 1}
        return False
