"""Loads and stores. Memory is little-endian bytes, held as the scalars that were written.

Reading bytes as another type, through a union, a cast or memcpy, gives TO_BITS and FROM_BITS with
shifts and masks on the whole word.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from fpbound.frontend.c.arrays import Arrays
from fpbound.frontend.c.context import Context
from fpbound.frontend.c.flow import Flow
from fpbound.frontend.c.footprint import Byte
from fpbound.frontend.c.state import Contents, State
from fpbound.frontend.c.types import (
    BOOLEAN,
    BYTE,
    INT,
    Array,
    CType,
    Member,
    Pointer,
    Record,
    leaves,
    size,
    width,
    word,
)
from fpbound.frontend.c.values import (
    Address,
    Aggregate,
    Choice,
    Computed,
    Constant,
    Place,
    Roving,
    Storage,
    Unknown,
    Value,
    Variable,
)
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer, Op

_WIDEST = 16
_UNTOUCHED = Contents()


def _width(value: Value) -> int:
    assert value.type is not None
    return width(value.type)


def _overlapping(cells: dict[int, Value], start: int, stop: int) -> list[int]:
    near = range(start - _WIDEST + 1, stop)
    candidates = sorted(cells) if len(cells) < len(near) else near
    return [i for i in candidates if i in near and i in cells and i + _width(cells[i]) > start]


def _unit(place: Place) -> CType:
    """The type in which a place is held: `_Bool` bit-fields share a byte."""
    assert place.type is not None
    return BYTE if place.bits and place.type == BOOLEAN else place.type


def bytes_of(place: Place) -> set[Byte]:
    match place.address:
        case Choice(_, _, a, b):
            return bytes_of(replace(place, address=a)) | bytes_of(replace(place, address=b))
        case Address(_, Variable() as variable, offset) if place.type:
            shift, bits = place.bits or (0, 8 * width(place.type))
            return {(variable, offset + i) for i in range(shift // 8, (shift + bits + 7) // 8)}
    return set()


class Memory:
    def __init__(self, machine: Context) -> None:
        self.machine = machine
        self.arithmetic = machine.arithmetic
        self.flow = Flow(machine)
        self.arrays = Arrays(machine)
        self.loaded: set[int] = set()  # the inputs behind pointers that the code itself read
        self._escaped: set[Variable] = set()
        self._written: set[Variable] = set()  # of those that a caller's pointer may reach
        self.has_unknown_call = False
        self._layouts: dict[Variable, dict[int, Member]] = {}

    def load(self, place: Place) -> Value:
        self.machine.tick()
        place = replace(place, address=self.arrays.resolved(place.address, place.type))
        type, address = place.type, place.address
        if isinstance(address, Choice):
            a, b = (
                self.load(replace(place, address=p)) for p in (address.if_true, address.if_false)
            )
            return self.select(address.condition, a, b)
        if isinstance(address, Unknown):
            return address.of(type)
        assert type is not None
        if isinstance(variable := self._target(address, type), str):
            return self.arithmetic.unknown(type, variable)
        assert isinstance(address, Address)
        contents = self.flow.live.memory.get(variable, _UNTOUCHED)
        if isinstance(type, Record | Array):
            value: Value = Aggregate(type, self._cells(variable, contents, address.offset, type))
        else:
            value = self.read(variable, contents, address.offset, _unit(place))
        if not isinstance(value, Unknown):  # which stands for any value, so for any order too
            self.machine.footprint.read(bytes_of(place), self.flow.live.guard)
            self._note_read(variable, value)
        return self._bit_field(value, type, *place.bits) if place.bits else value

    def _note_read(self, variable: Variable, value: Value) -> None:
        if variable.premise:
            self.machine.assume(variable.premise)
        if variable.storage is Storage.ARGUMENT and not self.machine.dry:
            cells = value.cells.values() if isinstance(value, Aggregate) else [value]
            self.loaded.update(cell.node for cell in cells if isinstance(cell, Computed))
        self._note_access(variable)

    def _note_access(self, variable: Variable) -> None:
        """What was written before is taken to lie elsewhere."""
        if variable.storage is Storage.LOCAL:
            return
        if variable.storage is Storage.ARGUMENT and self.has_unknown_call:
            self.machine.assume("unknown functions reach the pointer arguments only if given them")
        for other in sorted(self._written - {variable}, key=lambda other: other.name):
            self.distinguish(variable, other)

    def distinguish(self, a: Variable, b: Variable) -> None:
        """Name the assumption, if it is one, that two variables have no byte in common."""
        kinds = {a.storage, b.storage}
        if kinds == {Storage.ARGUMENT}:
            self.machine.assume("the pointer arguments do not overlap")
        elif kinds == {Storage.ARGUMENT, Storage.STATIC}:
            shared = a if a.storage is Storage.STATIC else b
            if not shared.constant:
                self.machine.assume(f"no pointer argument points into `{shared.name}`")

    def _target(self, address: Value, type: CType) -> Variable | str:
        """The variable that an access falls in, or why there is none."""
        if not isinstance(address, Address) or address.variable is None:
            return "a null or invalid pointer is followed"
        variable = address.variable
        if variable.ended:
            return f"`{variable.name}` is used after the end of its block"
        if variable.storage is not Storage.ARGUMENT and not (
            0 <= address.offset <= size(variable.type) - width(type)
        ):
            return f"an access is outside `{variable.name}`"
        return variable

    def _bit_field(self, unit: Value, type: CType, shift: int, bits: int) -> Value:
        """As in GCC, a field that is wider than `int` has a type of just its width."""
        assert isinstance(type, Integer)
        binary = self.arithmetic.binary
        value = binary(">>", unit, Constant(INT, shift))
        value = binary("&", value, Constant(type, type.wrap((1 << bits) - 1)))
        if type.signed and bits < type.bits:
            sign = Constant(type, 1 << (bits - 1))
            value = binary("-", binary("^", value, sign), sign)
        own = INT if bits < INT.bits else Integer(bits, type.signed)
        if bits > INT.bits and isinstance(value, Computed):
            return Computed(own, value.node)
        return self.arithmetic.convert(value, own)

    def read(self, variable: Variable, contents: Contents, offset: int, type: CType) -> Value:
        """A scalar."""
        bytes = width(type)
        cell = contents.cells.get(offset)
        if cell is not None and _width(cell) == bytes:
            return self.arithmetic.reinterpret(cell, type)
        cells = self._visible(variable, contents, offset, offset + bytes)
        if offset in cells and _width(cells[offset]) == bytes:
            return self.arithmetic.reinterpret(cells[offset], type)
        covered = sum(min(i + _width(v), offset + bytes) - max(i, offset) for i, v in cells.items())
        if covered < bytes:
            return self._unset(variable, contents).of(type)
        result: Value = Constant(word(bytes), 0)
        for start, cell in sorted(cells.items(), reverse=True):
            result = self.arithmetic.binary("|", result, self._moved(cell, start - offset, bytes))
        return self.arithmetic.reinterpret(self.arithmetic.convert(result, word(bytes)), type)

    def _moved(self, cell: Value, distance: int, bytes: int) -> Value:
        """A cell's bits, moved up or down by some bytes, as a word of the given width."""
        arithmetic = self.arithmetic
        bits = arithmetic.reinterpret(cell, word(_width(cell)))
        if distance < 0:
            bits = arithmetic.binary(">>", bits, Constant(INT, -8 * distance))
        bits = arithmetic.convert(bits, word(bytes))
        return arithmetic.binary("<<", bits, Constant(INT, 8 * distance)) if distance > 0 else bits

    def _unset(self, variable: Variable, contents: Contents) -> Unknown:
        cause = contents.lost or variable.unset
        if cause is None:
            return self.arithmetic.unknown(None, f"`{variable.name}` is read before it is set")
        return cause if cause.span else self.arithmetic.unknown(None, cause.reason)

    def _visible(
        self, variable: Variable, contents: Contents, start: int, stop: int
    ) -> dict[int, Value]:
        """The cells that overlap a range. A write hides an initial cell wholly or not at all."""
        cells = {i: contents.cells[i] for i in _overlapping(contents.cells, start, stop)}
        if contents.lost:
            return cells
        if variable.storage is Storage.ARGUMENT:
            for leaf in self.argument_leaves(variable, start, stop):
                if not _overlapping(contents.cells, leaf.offset, leaf.offset + width(leaf.type)):
                    cells[leaf.offset] = self._input(variable, leaf)
        elif not contents.cells:
            return {i: variable.initial[i] for i in _overlapping(variable.initial, start, stop)}
        return cells

    def argument_leaves(self, variable: Variable, start: int, stop: int) -> Iterator[Member]:
        """The scalars of a pointer argument that overlap a range, named after their element."""
        if variable not in self._layouts:
            self._layouts[variable] = {m.offset: m for m in leaves(variable.type) if not m.bits}
        stride = size(variable.type)
        for offset in range(start - _WIDEST + 1, stop):
            leaf = self._layouts[variable].get(offset % stride)
            if leaf and offset + width(leaf.type) > start:
                yield replace(leaf, offset=offset)

    def _input(self, variable: Variable, leaf: Member) -> Value:
        if leaf.offset not in variable.initial:
            variable.initial[leaf.offset] = self.new_input(variable, leaf.type, variable.name)
        return variable.initial[leaf.offset]

    def new_input(self, variable: Variable, type: CType, name: str) -> Value:
        if not isinstance(type, Format | Integer):
            return Unknown(type, f"what `{name}` points to is not known", variable.span)
        builder = self.arithmetic.builder
        builder.span = variable.span
        node = builder.add(Op.INPUT, (), type, name, name)
        builder.name(node, name)
        return Computed(type, node)

    def _cells(
        self, variable: Variable, contents: Contents, start: int, type: CType
    ) -> dict[int, Value]:
        """Every byte of an aggregate."""
        stop = start + size(type)
        visible = self._visible(variable, contents, start, stop)
        cells: dict[int, Value] = {}
        offset = start
        while offset < stop:
            self.machine.tick()
            cell = visible.get(offset)
            if cell is None or offset + _width(cell) > stop:
                rest = next((i for i in range(offset + 1, stop)[:_WIDEST] if i in visible), stop)
                bytes = next(n for n in (8, 4, 2, 1) if n <= rest - offset and offset % n == 0)
                cell = self.read(variable, contents, offset, word(bytes))
            cells[offset - start] = cell
            offset += _width(cell)
        return cells

    def store(self, place: Place, value: Value) -> None:
        """The value already has the type of the place."""
        self.machine.tick()
        place = replace(place, address=self.arrays.resolved(place.address, place.type))
        address = place.address
        if isinstance(address, Choice):
            self.flow.branch(
                Computed(INT, address.condition),
                lambda: self.store(replace(place, address=address.if_true), value),
                lambda: self.store(replace(place, address=address.if_false), value),
            )
            return
        if isinstance(address, Unknown):
            raise Unsupported(address.reason, address.span)
        assert place.type is not None
        if isinstance(variable := self._target(address, place.type), str):
            raise Unsupported(variable)
        assert isinstance(address, Address)
        if variable.constant:
            raise Unsupported(f"the constant `{variable.name}` is written")
        if variable.storage is not Storage.LOCAL and not self.machine.dry:
            self._note_access(variable)
            self._written.add(variable)
        guard = self.flow.live.guard
        self.machine.footprint.writes |= dict.fromkeys(bytes_of(place), guard)
        contents = self.flow.live.writable(variable)
        if place.bits:
            unit = self.read(variable, contents, address.offset, _unit(place))
            value = self._with_bit_field(unit, value, *place.bits)
        for offset, cell in self._pieces(value):
            self.machine.tick()
            self._write(variable, contents, address.offset + offset, cell)

    def peek(self, state: State, variable: Variable, offset: int, type: CType) -> Value:
        return self.read(variable, state.memory.get(variable, _UNTOUCHED), offset, type)

    def overwrite(self, variable: Variable, offset: int, value: Value) -> None:
        self._write(variable, self.flow.live.writable(variable), offset, value)

    def forget(self, variable: Variable, offset: int, cause: Unknown) -> None:
        self._write(variable, self.flow.live.writable(variable), offset, cause.of(BYTE))

    def _with_bit_field(self, unit: Value, value: Value, shift: int, bits: int) -> Value:
        type = unit.type
        assert isinstance(type, Integer)
        binary, mask = self.arithmetic.binary, ((1 << bits) - 1) << shift
        kept = binary("&", unit, Constant(type, type.wrap(~mask)))
        moved = binary("<<", value, Constant(INT, shift))
        moved = binary("&", moved, Constant(type, type.wrap(mask)))
        return self.arithmetic.convert(binary("|", kept, moved), type)

    def _pieces(self, value: Value) -> Iterable[tuple[int, Value]]:
        if isinstance(value, Aggregate):
            return value.cells.items()
        if isinstance(value, Unknown) and isinstance(value.type, Record | Array):
            return [(i, value.of(BYTE)) for i in range(size(value.type))]
        return [(0, value)]

    def _write(self, variable: Variable, contents: Contents, start: int, value: Value) -> None:
        """A cell that is only partly overwritten keeps its width, so its word stays whole."""
        cells, stop = contents.cells, start + _width(value)
        if start in cells and _width(cells[start]) == stop - start:
            cells[start] = value
            return
        if variable.storage is Storage.ARGUMENT:
            for leaf in self.argument_leaves(variable, start, stop):
                end = leaf.offset + width(leaf.type)
                if leaf.offset < start or end > stop:
                    cells.update(self._visible(variable, contents, leaf.offset, end))
        old = {i: cells.pop(i) for i in _overlapping(cells, start, stop)}
        for offset, cell in old.items():
            bytes = _width(cell)
            if offset <= start and stop <= offset + bytes and not self._opaque(cell, value):
                mask = ((1 << 8 * (stop - start)) - 1) << 8 * (start - offset)
                keep = Constant(word(bytes), word(bytes).wrap(~mask))
                moved = self._moved(value, start - offset, bytes)
                kept = self.arithmetic.binary("&", self._moved(cell, 0, bytes), keep)
                whole = self.arithmetic.binary("|", moved, kept)
                cells[offset] = self.arithmetic.convert(whole, word(bytes))
                return
            for i in range(offset, offset + bytes):
                if not start <= i < stop:
                    cells[i] = self._moved(cell, offset - i, 1)
        cells[start] = value

    def _opaque(self, *values: Value) -> bool:
        return not all(isinstance(value, Constant | Computed) for value in values)

    def select(self, condition: int, a: Value, b: Value) -> Value:
        """One of two values of the same type, aggregates included."""
        if not (isinstance(a, Aggregate) or isinstance(b, Aggregate)):
            return self.arithmetic.select(condition, a, b)
        assert a.type is not None
        sides = (Contents(dict(self._pieces(value))) for value in (a, b))
        return Aggregate(a.type, self._merge(condition, Variable("", a.type), *sides).cells)

    def merge(self, condition: int, a: State, b: State) -> dict[Variable, Contents]:
        merged = {}
        self.machine.tick(len(a.memory) // 16)
        for variable in a.memory | b.memory:
            if not variable.ended:
                x, y = a.memory.get(variable, _UNTOUCHED), b.memory.get(variable, _UNTOUCHED)
                merged[variable] = x if x is y else self._merge(condition, variable, x, y)
        return merged

    def _merge(self, condition: int, variable: Variable, a: Contents, b: Contents) -> Contents:
        merged = Contents(lost=a.lost or b.lost)
        builder = self.arithmetic.builder
        self.machine.tick(1 + len(a.cells) // 4)
        for offset, type in self._common_cells(a.cells, b.cells):
            x, y = (self.read(variable, side, offset, type) for side in (a, b))
            merged.cells[offset] = value = self.arithmetic.select(condition, x, y)
            if isinstance(value, Computed) and x != y and variable.name and type == variable.type:
                builder.name(value.node, variable.name)
        return merged

    def _common_cells(
        self, a: dict[int, Value], b: dict[int, Value]
    ) -> Iterator[tuple[int, CType]]:
        """Cells that cover those of both sides. Cells that overlap unevenly become plain words."""
        spans = sorted(
            ((i, i + _width(v), v.type) for side in (a, b) for i, v in side.items()),
            key=lambda span: (span[0], -span[1], not isinstance(span[2], Format)),
        )
        i = 0
        while i < len(spans):
            start, stop, type = spans[i]
            i += 1
            while i < len(spans) and spans[i][0] < stop:
                if spans[i][1] > stop:
                    stop, type = spans[i][1], None
                i += 1
            if type is None:
                yield from ((offset, BYTE) for offset in range(start, stop))
            else:
                yield start, type

    def expose(self, value: Value, type: CType) -> None:
        """A pointer that becomes an integer may come back as an unknown pointer."""
        if isinstance(value.type, Pointer) and isinstance(type, Integer) and type != BOOLEAN:
            self.escape([value])

    def escape(self, values: Iterable[Value]) -> None:
        """Unknown code may now hold these pointers, and all that it can reach from them."""
        memory = self.flow.live.memory
        pending, seen = list(values), set()
        while pending:
            self.machine.tick()
            match pending.pop():
                case Address(_, Variable() as variable) | Roving(_, variable) if (
                    variable not in seen
                ):
                    seen.add(variable)
                    pending += memory.get(variable, _UNTOUCHED).cells.values()
                    pending += variable.initial.values()
                case Choice(_, _, a, b):
                    pending += (a, b)
                case Aggregate(_, cells):
                    pending += cells.values()
        self._escaped |= seen

    def clobber(self, arguments: Iterable[Value], cause: Unknown) -> None:
        """Forget all that unknown code could write, given these arguments."""
        state = self.flow.live
        self.has_unknown_call |= not self.machine.dry
        shared = [v for v in state.memory if v.storage is Storage.STATIC]
        self.escape([*arguments, *(variable.address for variable in (*shared, *self._escaped))])
        for variable in sorted(self._escaped, key=lambda variable: variable.name):
            self.lose(variable, cause)

    def lose(self, variable: Variable, cause: Unknown) -> None:
        if not variable.constant and not variable.ended:
            self.flow.live.memory[variable] = Contents(lost=cause)
            self.machine.footprint.lost.add(variable)
