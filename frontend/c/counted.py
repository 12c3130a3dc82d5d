"""A loop whose trip count is an input becomes a fold: its body runs once, on any iteration."""

from collections.abc import Callable

from pycparser import c_ast

from fpbound.frontend.c.engine import Engine
from fpbound.frontend.c.state import State
from fpbound.frontend.c.types import LONG, size, width
from fpbound.frontend.c.values import (
    Address,
    Computed,
    Constant,
    Roving,
    Storage,
    Truth,
    Unknown,
    Value,
    Variable,
)
from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.loops import COUNT, Polynomial
from fpbound.ir.ssa import Integer, Op

Cell = tuple[Variable, int]
_MAX_PASSES = 8


class Counted:
    """`body` runs the statement and the step of a `for`; it raises Unsupported for a jump out."""

    def __init__(self, machine: Engine, node: c_ast.Node, body: Callable[[], None]) -> None:
        self.machine, self.node, self.body = machine, node, body
        self.arithmetic, self.builder = machine.arithmetic, machine.draft.builder
        self.arrays, self.entry = machine.memory.arrays, machine.flow.live
        self._known = dict(self.arrays.elements), list(self.arrays.written)
        self._types: dict[Cell, Value] = {}

    def run(self) -> None:
        symbols, test, ends = self._probe()
        steps = {cell: self._step(symbols[cell], ends[cell]) for cell in symbols}
        counters = {cell: step for cell, step in steps.items() if step is not None}
        count = self._count(
            test, {symbols[cell]: (self._initial(cell), step) for cell, step in counters.items()}
        )
        self.arithmetic.at(self.node, "")
        index = self.arithmetic.emit(Op.INDEX, [count], COUNT)
        values = {cell: self._at(cell, step, {(index,): 1}) for cell, step in counters.items()}
        floats = {c: self._symbol(c, index) for c in symbols if isinstance(symbols[c].type, Format)}
        lost = {cell: self._lost(ends[cell]) for cell in symbols if cell not in values}
        _, ends = self._iterate(lost | values | floats)
        self._finish(index, floats, ends, lost)
        zero = self.arithmetic.emit(Op.CONST, [], COUNT, 0)
        done: Polynomial = {(self.arithmetic.emit(Op.MAX, [count, zero], COUNT),): 1}
        self._write({cell: self._at(cell, step, done) for cell, step in counters.items()})
        self.machine.expressions.condition(self.node.cond)  # the test that fails has effects too
        self.machine.assume("no count or index of a loop wraps around")

    def _probe(self) -> tuple[dict[Cell, Value], Truth, dict[Cell, Value]]:
        """Runs the body on unknown values, until all that it changes is among them."""
        self.arithmetic.at(self.node, "")
        marker = self.arithmetic.emit(Op.CONST, [], COUNT, 0)
        symbols: dict[Cell, Value] = {}
        for _ in range(_MAX_PASSES):
            self._first = marker
            test, ends = self._iterate(symbols)
            new = [cell for cell in ends if cell not in symbols and not self._moves(cell[0])]
            if not new:
                return symbols, test, ends
            # Which elements stay in place is only known once every counter is a symbol.
            plain = [cell for cell in new if self.arrays.place_of(cell[0]) is None]
            symbols |= {cell: self._symbol(cell, marker, ends[cell]) for cell in plain or new}
            fixed = ((k, each) for k, each in self.arrays.elements.items() if not self._moves(each))
            self._known[0].update(() if plain else fixed)
        raise Unsupported("what this loop changes could not be found")

    def _moves(self, variable: Variable) -> bool:
        """Whether it is an element whose place changes from one iteration to the next."""
        place = self.arrays.place_of(variable) or {}
        inner = (loops.free(self.builder.nodes, x) for term in place for x in term)
        return any(each > self._first for found in inner for each in found)

    def _iterate(self, values: dict[Cell, Value]) -> tuple[Truth, dict[Cell, Value]]:
        """The test of one iteration, and the values of all the cells that it may change."""
        machine, flow = self.machine, self.machine.flow
        flow.state = self.entry.fork(self.entry.guard)
        self.arrays.elements, self.arrays.written = dict(self._known[0]), list(self._known[1])
        self._write(values)
        start = flow.live.fork(self.entry.guard)
        required, exits = len(machine.draft.requirements), flow.exits
        test = machine.expressions.condition(self.node.cond)
        self.body()
        if flow.exits != exits or not flow.state:
            cause = flow.abandoned[-1][1] if flow.abandoned else None
            raise Unsupported(
                *((cause.reason, cause.span) if cause else ("this loop may end early",))
            )
        del machine.draft.requirements[required:]  # that leaves more inputs to analyse
        ends = {cell: flow.live.memory[cell[0]].cells[cell[1]] for cell in values}
        for variable, contents in flow.live.memory.items():
            before = start.memory.get(variable)
            if contents.lost and contents is not before:
                raise Unsupported(contents.lost.reason, contents.lost.span)
            for offset, value in contents.cells.items() if not variable.ended else ():
                if not before or before.cells.get(offset) != value:
                    ends[variable, offset] = value
        return test, ends

    def _write(self, values: dict[Cell, Value]) -> None:
        for (variable, offset), value in values.items():
            self.machine.memory.overwrite(variable, offset, value)

    def _initial(self, cell: Cell, model: Value | None = None) -> Value:
        type = (model or self._types[cell]).type
        assert type is not None
        return self.machine.memory.peek(self.entry, *cell, type)

    def _symbol(self, cell: Cell, index: int, model: Value | None = None) -> Value:
        """A value that stands for the cell's at the start of any iteration."""
        model = self._types[cell] = model or self._types[cell]
        first = self._initial(cell)
        if isinstance(first, Address | Roving) and first.variable:
            shift = self.arithmetic.emit(Op.CARRIED, [index], COUNT)
            moved = self.arrays.displaced(first, Computed(LONG, shift), size(first.variable.type))
            return moved or self._lost(model)
        if not isinstance(first, Constant | Computed):
            return self._lost(model)
        node = self.arithmetic.emit(Op.CARRIED, [index], first.type, text=cell[0].name)
        self.builder.name(node, cell[0].name)
        return Computed(first.type, node)

    def _lost(self, model: Value) -> Unknown:
        return self.arithmetic.unknown(model.type, "a value that a loop changes is not followed")

    def _polynomial(self, value: Value) -> Polynomial | None:
        if isinstance(value, Address | Roving) and value.variable:
            is_whole = not value.offset % size(value.variable.type)
            return self.arrays.position(value) if is_whole else None
        if isinstance(value.type, Integer) and isinstance(value, Constant | Computed):
            wide = width(value.type) >= 4
            return (
                loops.polynomial(self.builder.nodes, self.arithmetic.node(value)) if wide else None
            )
        return None

    def _step(self, start: Value, end: Value) -> Polynomial | None:
        """What each iteration adds to a counter or a pointer."""
        before, after = self._polynomial(start), self._polynomial(end)
        if (
            before is None
            or after is None
            or getattr(start, "variable", 0) is not getattr(end, "variable", 0)
        ):
            return None
        step = loops.plus(after, before, -1)
        inner = (loops.free(self.builder.nodes, x) for term in step for x in term)
        return None if any(x > self._first for found in inner for x in found) else step

    def _at(self, cell: Cell, step: Polynomial, count: Polynomial) -> Value:
        first, moved = self._initial(cell), loops.times(step, count)
        if isinstance(first, Address | Roving) and first.variable:
            shift = Computed(LONG, loops.emit(self.builder, moved))
            return self.arrays.displaced(first, shift, size(first.variable.type)) or self._lost(
                first
            )
        assert first.type
        total = loops.emit(self.builder, loops.plus(self._polynomial(first) or {}, moved))
        return self.arithmetic.convert(Computed(LONG, total), first.type)

    def _count(self, test: Truth, counters: dict[Value, tuple[Value, Polynomial]]) -> int:
        """From a test that compares two integers, whose difference each iteration lowers."""
        nodes, refusal = (
            self.builder.nodes,
            Unsupported("the number of iterations of this loop is not known at its start"),
        )
        if not isinstance(test, Computed):
            raise refusal
        node, holds = nodes[test.node], True
        if node.op is Op.NOT:
            node, holds = nodes[node.args[0]], False
        type = nodes[node.args[0]].type if node.args else None
        if node.op not in (Op.LT, Op.LE, Op.EQ) or not isinstance(type, Integer):
            raise refusal
        low, high = (loops.polynomial(nodes, arg) for arg in node.args[:: 1 if holds else -1])
        is_weak = (node.op is Op.LE) == holds and node.op is not Op.EQ
        if (node.op is Op.EQ and holds) or (is_weak and not type.signed and not low):
            raise refusal
        room, slope = loops.plus(loops.plus(high, low, -1), {(): int(is_weak)}), Polynomial()
        for symbol, (first, step) in counters.items():
            own, start = self._polynomial(symbol) or {}, self._polynomial(first) or {}
            variable = max(x for term in own for x in term)
            if (parts := loops.split(room, variable)) is None:
                raise refusal
            offset = start if isinstance(symbol, Computed) else {}
            room = loops.plus(parts[0], loops.times(parts[1], offset))
            slope = loops.plus(slope, loops.times(parts[1], step))
        fall = -(loops.number(slope) or 0)
        if node.op is Op.EQ and fall == -1:
            room, fall = loops.plus({}, room, -1), 1
        inner = (loops.free(nodes, x) for term in room for x in term)
        if (
            fall <= 0
            or (node.op is Op.EQ and fall != 1)
            or any(x > self._first for f in inner for x in f)
        ):
            raise refusal
        if node.op is Op.EQ:
            self.machine.assume(
                f"{self.machine.syntax.span(self.node)}: the counter reaches its limit"
            )
        count = loops.emit(self.builder, loops.plus(room, {(): fall - 1}))
        divisor = self.arithmetic.emit(Op.CONST, [], COUNT, fall)
        return count if fall == 1 else self.arithmetic.emit(Op.DIV, [count, divisor], COUNT)

    def _finish(
        self,
        index: int,
        floats: dict[Cell, Value],
        ends: dict[Cell, Value],
        lost: dict[Cell, Unknown],
    ) -> None:
        """The state after the loop, but for its counters."""
        arithmetic, nodes = self.arithmetic, self.builder.nodes
        for (variable, _), value in ends.items():
            if self._moves(variable):
                parts = loops.split(self.arrays.place_of(variable) or {}, index)
                if not parts or not parts[1]:
                    raise Unsupported(
                        f"the places at which `{variable.name}` is written are not known"
                    )
                if loops.number(parts[1]) is None or any(map(self._is_index, parts[0])):
                    self.machine.assume(
                        f"each element of `{variable.name}` is written by one iteration"
                    )
                self.arrays.written.append((variable.name, variable, value))
        self.machine.flow.state = State(self.entry.guard, dict(self.entry.memory))
        self._write(dict(lost))
        slots = {
            symbol.node: (cell, arithmetic.node(self._initial(cell)), arithmetic.node(ends[cell]))
            for cell, symbol in floats.items()
            if isinstance(symbol, Computed) and ends[cell].type == symbol.type
        }
        for node, (cell, _, _) in slots.items():
            group = [node]
            for member in group:
                group += [
                    x for x in loops.free(nodes, slots[member][2]) if x in slots and x not in group
                ]
            group.sort()
            args = [index, *(x for member in group for x in (member, *slots[member][1:]))]
            type = nodes[node].type
            assert isinstance(type, Format)
            arithmetic.at(self.node, f"the loop over {cell[0].name}")
            fold = arithmetic.emit(Op.FOLD, args, type, group.index(node))
            self.builder.name(fold, cell[0].name)
            self._write({cell: Computed(type, fold)})
        if any(variable.storage is Storage.ARGUMENT for variable, _ in ends) and self.arrays.inputs:
            self.machine.assume("the pointer arguments do not overlap")

    def _is_index(self, term: tuple[int, ...]) -> bool:
        return any(self.builder.nodes[x].op is Op.INDEX for x in term)
