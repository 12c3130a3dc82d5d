"""Pointer arithmetic. A pointer is a known place in a variable, or a choice between such places."""

from fpbound.frontend.c.engine import Engine
from fpbound.frontend.c.integers import COMPARISONS
from fpbound.frontend.c.limits import MAX_TABLE
from fpbound.frontend.c.types import (
    INT,
    LONG,
    VOID,
    Array,
    CType,
    Pointer,
    Record,
    Signature,
    holds,
    size,
)
from fpbound.frontend.c.values import (
    FALSE,
    TRUE,
    Address,
    Choice,
    Computed,
    Constant,
    Place,
    Roving,
    Storage,
    Unknown,
    Value,
)
from fpbound.ir import loops
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer

_IN_TURN = 16  # elements


def follow(machine: Engine, pointer: Value) -> Place:
    if isinstance(pointer.type, Pointer):
        if _puns(pointer, pointer.type.target):
            machine.assume("a pointer may view another type, as with -fno-strict-aliasing")
        return Place(pointer.type.target, pointer)
    return Place(None, machine.arithmetic.unsupported("*", pointer))


def _puns(pointer: Value, type: CType) -> bool:
    """Whether an access in this type breaks C17 6.5p7."""
    if isinstance(pointer, Choice):
        return _puns(pointer.if_true, type) or _puns(pointer.if_false, type)
    if not isinstance(pointer, Address) or not pointer.variable:
        return False
    is_typed = isinstance(type, Format | Record) or (isinstance(type, Integer) and type.bits > 8)
    whole = pointer.variable.type
    if pointer.variable.storage is Storage.ARGUMENT:
        whole = Array(whole, None)
    return is_typed and not holds(whole, pointer.offset, type)


def element(machine: Engine, base: Value, index: Value) -> Place:
    if isinstance(base, Address) and base.variable and base.type.target == base.variable.type:
        base.variable.indexed = True
    return follow(machine, binary(machine, "+", base, index))


def moved(machine: Engine, pointer: Value, bytes: int, type: Pointer) -> Value:
    machine.tick()
    match pointer:
        case Address(_, variable, offset):
            return Address(type, variable, offset + bytes)
        case Roving(_, variable, offset, shift):
            return Roving(type, variable, offset + bytes, shift)
        case Choice(_, condition, a, b):
            return Choice(type, condition, *(moved(machine, p, bytes, type) for p in (a, b)))
    return machine.arithmetic.convert(pointer, type)


def binary(machine: Engine, op: str, a: Value, b: Value) -> Value:
    """An operator with a pointer for one operand or both."""
    arithmetic = machine.arithmetic
    if op == "+" and isinstance(b.type, Pointer):
        a, b = b, a
    if op in COMPARISONS:
        type = a.type if isinstance(a.type, Pointer) else Pointer(VOID)
        return _compare(machine, op, arithmetic.convert(a, type), arithmetic.convert(b, type))
    if not isinstance(a.type, Pointer) or op not in ("+", "-"):
        return arithmetic.unsupported(op, a, b)
    stride = 1 if a.type.target == VOID else size(a.type.target)
    if isinstance(b.type, Integer):
        return _displaced(machine, a, b, stride if op == "+" else -stride)
    if isinstance(a, Address) and isinstance(b, Address) and a.variable is b.variable and stride:
        return Constant(LONG, (a.offset - b.offset) // stride)
    machine.memory.escape([a, b])
    return arithmetic.unsupported(op, a, b).of(None if b.type else a.type)


def _displaced(machine: Engine, pointer: Value, index: Value, stride: int) -> Value:
    arithmetic, type = machine.arithmetic, pointer.type
    assert isinstance(type, Pointer)
    if isinstance(index, Constant):
        return moved(machine, pointer, index.value * stride, type)
    if isinstance(pointer, Unknown):
        return pointer
    if isinstance(pointer, Address | Roving) and (
        found := machine.memory.arrays.displaced(pointer, index, stride)
    ):
        return found
    machine.memory.escape([pointer])  # the unknown pointer below may yet point there
    if isinstance(index, Unknown):
        return index.of(type)
    result: Value = arithmetic.unknown(type, "an index depends on the inputs")
    variable = pointer.variable if isinstance(pointer, Address) else None
    if (
        not variable
        or variable.storage is Storage.ARGUMENT
        or not isinstance(variable.type, Array | Record)
    ):
        return result
    assert isinstance(pointer, Address)
    if not stride or size(variable.type) > MAX_TABLE * abs(stride):
        return result
    result = arithmetic.unknown(type, f"an index may fall outside `{variable.name}`")
    places = [
        (offset - pointer.offset) // stride
        for offset in range(pointer.offset % abs(stride), size(variable.type), abs(stride))
    ]
    position, outside = arithmetic.convert(index, LONG), result

    def among(places: list[int]) -> Value:
        """A few are tried in turn, and more by halves."""
        found: Value = outside
        if len(places) > (_IN_TURN if size(variable.type) <= _IN_TURN * abs(stride) else 1):
            middle = len(places) // 2
            test = arithmetic.binary("<", position, Constant(LONG, places[middle]))
            return arithmetic.choose(
                arithmetic.truth(test), among(places[:middle]), among(places[middle:])
            )
        for i in reversed(places):
            test = arithmetic.binary("==", position, Constant(LONG, i))
            address = Address(type, variable, pointer.offset + i * stride)
            found = arithmetic.choose(arithmetic.truth(test), address, found)
        return found

    return among(sorted(places))


def _distance(machine: Engine, a: Value, b: Value) -> Value | None:
    """In elements of an array of any length."""
    if not (isinstance(a, Address | Roving) and isinstance(b, Address | Roving)):
        return None
    if Roving not in (type(a), type(b)) or not a.variable or a.variable is not b.variable:
        return None
    if (a.offset - b.offset) % size(a.variable.type):
        return None
    arrays = machine.memory.arrays
    difference = loops.plus(arrays.position(a), arrays.position(b), -1)
    return Computed(LONG, loops.emit(machine.draft.builder, difference))


def _compare(machine: Engine, op: str, a: Value, b: Value) -> Value:
    arithmetic = machine.arithmetic
    if (distance := _distance(machine, a, b)) is not None:
        return arithmetic.binary(op, distance, Constant(LONG, 0))
    if not (isinstance(a, Address) and isinstance(b, Address)):
        return arithmetic.unsupported(op, a, b).of(INT)
    if _identity(a) == _identity(b):
        return TRUE if COMPARISONS[op](a.offset, b.offset) else FALSE
    if op in ("==", "!=") and not (a.variable and b.variable):
        is_apart = arithmetic.truth(a) != arithmetic.truth(b)
    elif is_apart := op in ("==", "!=") and all(map(_is_distinct, (a, b))):
        assert a.variable and b.variable
        machine.memory.distinguish(a.variable, b.variable)
    if not is_apart:
        return arithmetic.unknown(INT, "C leaves open how these pointers compare")
    return TRUE if op == "!=" else FALSE


def _identity(pointer: Address) -> object:
    """A function has a variable for each of its declarations."""
    variable = pointer.variable
    return variable.name if variable and isinstance(variable.type, Signature) else variable


def _is_distinct(pointer: Address) -> bool:
    """Equal literals may be shared, and the end of one variable may be the start of the next."""
    variable = pointer.variable
    assert variable
    if variable.storage is Storage.ARGUMENT or isinstance(variable.type, Signature):
        return True
    return bool(variable.name) and 0 <= pointer.offset < size(variable.type)
