"""Arrays of any length. Each element that the code names gets a variable of its own."""

from dataclasses import dataclass, field

from fpbound.frontend.c.context import Context
from fpbound.frontend.c.types import LONG, CType, Pointer, leaves, size
from fpbound.frontend.c.values import Address, Computed, Roving, Storage, Value, Variable
from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Op

_Key = tuple[str, frozenset[tuple[tuple[int, ...], int]]]


@dataclass
class Arrays:
    machine: Context
    inputs: dict[str, tuple[Variable, int]] = field(default_factory=dict)  # by name, with the node
    elements: dict[_Key, Variable] = field(default_factory=dict)
    written: list[tuple[str, Variable, Value]] = field(default_factory=list)  # in finished loops

    def displaced(self, pointer: Address | Roving, index: Value, stride: int) -> Value | None:
        """A pointer into an argument, moved by a number of bytes that depends on the inputs."""
        arithmetic, variable = self.machine.arithmetic, pointer.variable
        if not variable or variable.storage is not Storage.ARGUMENT or stride % size(variable.type):
            return None
        self.machine.plan.arrays.add(variable.name)
        count = arithmetic.convert(index, LONG)
        if not self.machine.plan.loops or not isinstance(count, Computed):
            return None
        steps = loops.polynomial(arithmetic.builder.nodes, count.node)
        shift = loops.plus(self.shift(pointer), steps, stride // size(variable.type))
        return Roving(pointer.type, variable, pointer.offset, frozenset(shift.items()))

    def shift(self, pointer: Address | Roving) -> loops.Polynomial:
        return dict(pointer.shift) if isinstance(pointer, Roving) else {}

    def position(self, pointer: Address | Roving) -> loops.Polynomial:
        assert pointer.variable
        return loops.plus(self.shift(pointer), {(): pointer.offset // size(pointer.variable.type)})

    def resolved(self, address: Value, type: CType | None) -> Value:
        """The address of the element's own variable, if this is one of an array."""
        plan = self.machine.plan
        if not isinstance(address, Address | Roving) or not address.variable or not plan.loops:
            return address
        array, offset = address.variable, address.offset
        if array.storage is not Storage.ARGUMENT or array.name not in plan.arrays:
            return address
        leaf = next((m for m in leaves(array.type) if m.offset == offset % size(array.type)), None)
        if not leaf or leaf.type != type or not isinstance(type, Format) or "[" in leaf.name:
            reason = f"only the floating-point elements of `{array.name}` can be read in a loop"
            return self.machine.arithmetic.unknown(address.type, reason)
        key = array.name + leaf.name, frozenset(self.position(address).items())
        if key not in self.elements:
            builder = self.machine.arithmetic.builder
            if key[0] not in self.inputs:
                builder.span = array.span
                self.inputs[key[0]] = array, builder.add(Op.INPUT, (), type, key[0], key[0])
            args = [self.inputs[key[0]][1], loops.emit(builder, dict(key[1]))]
            element = Computed(type, self.machine.arithmetic.emit(Op.ELEMENT, args, type))
            self.elements[key] = Variable(
                key[0], type, initial={0: element}, constant=array.constant
            )
        return Address(Pointer(type), self.elements[key])

    def place_of(self, variable: Variable) -> loops.Polynomial | None:
        return next((dict(key[1]) for key, each in self.elements.items() if each is variable), None)

    def check(self, changed: list[Variable]) -> None:
        """Elements have variables of their own only if no two of those can be one element."""
        for variable in (*changed, *(each for _, each, _ in self.written)):
            if self.place_of(variable) is None:
                continue
            if sum(name == variable.name for name, _ in self.elements) > 1 or variable in changed:
                raise Unsupported(f"`{variable.name}` is written, and used at another place too")
            if len({array for array, _ in self.inputs.values()}) > 1:
                self.machine.assume("the pointer arguments do not overlap")
