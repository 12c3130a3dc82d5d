"""C's types and their layout, as on x86-64. Numbers use the IR's own Format and Integer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypeGuard

from fpbound.frontend.c.limits import MAX_ELEMENTS, MAX_TYPE_DEPTH
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BFLOAT16, BINARY16, BINARY32, BINARY64, BINARY80, BINARY128, Format
from fpbound.ir.ssa import Integer


@dataclass(frozen=True, slots=True)
class Void:
    pass


@dataclass(frozen=True, slots=True)
class Pointer:
    target: "CType"


@dataclass(frozen=True, slots=True)
class Array:
    element: "CType"
    length: int | None


@dataclass(frozen=True, slots=True)
class Signature:
    """The type of a function. It has `parameters` if it is a prototype; None is one not known."""

    result: "CType"
    parameters: "tuple[CType | None, ...] | None" = None


@dataclass(frozen=True, slots=True)
class Member:
    name: str
    type: "CType"
    offset: int = 0
    bits: tuple[int, int] | None = None  # of a bit-field: its shift and width within its type


@dataclass(eq=False)
class Record:
    """A struct or union. It has no size until it is complete."""

    name: str
    is_union: bool = False
    is_complex: bool = False
    members: list[Member] = field(default_factory=list)
    size: int | None = None
    alignment: int = 1
    scalars: int = 0

    def lay_out(self, fields: Sequence[tuple[str, "CType", int | None]]) -> None:
        """Fields are a name, a type, and the width of a bit-field."""
        end = 0  # in bits
        for name, type, width in fields:
            unit, start = 8 * alignment(type), 0 if self.is_union else end
            if not width or start % unit + width > unit:
                start = _round_up(start, unit)
            if width is None:
                self.members.append(Member(name, type, start // 8))
            elif name:
                offset = (start - start % unit) // 8
                self.members.append(Member(name, type, offset, (start % unit, width)))
            end = max(end, start + (8 * size(type) if width is None else width))
            self.alignment = max(self.alignment, unit // 8 if name or width is None else 1)
            self.scalars += scalars(type)
        self.size = _round_up(end, 8 * self.alignment) // 8

    def path(self, name: str) -> list[int]:
        """The indices that lead to a member, through anonymous ones; none if it is absent."""
        for index, member in enumerate(self.members):
            if member.name == name:
                return [index]
            inner = member.type
            if not member.name and isinstance(inner, Record) and (rest := inner.path(name)):
                return [index, *rest]
        return []


CType = Format | Integer | Void | Pointer | Array | Signature | Record

VOID = Void()
BOOLEAN = Integer(1, False)
CHAR, BYTE = Integer(8, True), Integer(8, False)
INT = Integer(32, True)
LONG, SIZE = Integer(64, True), Integer(64, False)

NAMED_TYPES: dict[str, CType] = {
    "__bf16": BFLOAT16,
    "_Float16": BINARY16,
    "_Float32": BINARY32,
    "_Float32x": BINARY64,
    "_Float64": BINARY64,
    "_Float64x": BINARY80,
    "__float80": BINARY80,
    "_Float128": BINARY128,
    "__float128": BINARY128,
    "__int128_t": Integer(128, True),
    "__uint128_t": Integer(128, False),
}
_BASIC: dict[str, CType] = {
    "": INT,
    "void": VOID,
    "_Bool": BOOLEAN,
    "char": CHAR,
    "short": Integer(16, True),
    "long": LONG,
    "long long": LONG,
    "__int128": Integer(128, True),
    "float": BINARY32,
    "double": BINARY64,
    "double long": BINARY80,
    **NAMED_TYPES,
}
FORMAT_NAMES = {
    BFLOAT16: "__bf16",
    BINARY16: "_Float16",
    BINARY32: "float",
    BINARY64: "double",
    BINARY80: "long double",
    BINARY128: "_Float128",
}


def basic_type(words: Sequence[str]) -> CType | None:
    """The type that keywords such as `unsigned long` spell."""
    core = sorted(word for word in words if word not in ("signed", "unsigned", "int", "_Complex"))
    type = _BASIC.get(" ".join(core))
    if "_Complex" in words:
        return complex_type(type) if isinstance(type, Format) else None
    if isinstance(type, Integer):
        return Integer(type.bits, False) if "unsigned" in words else type
    return type if len(core) == len(words) else None


@cache
def complex_type(part: Format) -> Record:
    record = Record(f"{FORMAT_NAMES[part]} complex", is_complex=True)
    record.lay_out([("re", part, None), ("im", part, None)])
    return record


def _round_up(n: int, unit: int) -> int:
    return -(-n // unit) * unit


def size(type: CType) -> int:
    match type:
        case Format():
            return 16 if type == BINARY80 else width(type)
        case Integer():
            return _round_up(type.bits, 8) // 8
        case Pointer():
            return 8
        case Array(element, int(length)):
            return length * size(element)
        case Record(size=int(known)):
            return known
        case Record():
            raise Unsupported(f"`{type.name}` is not defined")
    raise Unsupported("the size of this type is not known")


def width(type: CType) -> int:
    """The bytes that hold a value, without the padding of long double."""
    if isinstance(type, Format):
        return 10 if type == BINARY80 else (type.precision + (type.emax or 0).bit_length() + 1) // 8
    return size(type)


def alignment(type: CType) -> int:
    while isinstance(type, Array):
        type = type.element
    return type.alignment if isinstance(type, Record) else size(type)


def scalars(type: CType) -> int:
    """A measure of the work that an object takes: its scalars, and at least 1."""
    if isinstance(type, Array):
        return max(type.length or 1, 1) * scalars(type.element)
    return max(type.scalars, 1) if isinstance(type, Record) else 1


def derivations(type: CType) -> int:
    """How many pointers, arrays and functions lie between a type and its base."""
    match type:
        case Pointer(inner) | Array(inner) | Signature(inner):
            return 1 + derivations(inner)
    return 0


def checked(type: CType) -> CType:
    if isinstance(type, Array) and (type.length or 0) < 0:
        raise Unsupported("an array has a negative length")
    if derivations(type) > MAX_TYPE_DEPTH:
        raise Unsupported(f"a type is nested more than {MAX_TYPE_DEPTH} deep")
    if scalars(type) > MAX_ELEMENTS:
        raise Unsupported(f"an array or struct of more than {MAX_ELEMENTS} elements")
    return type


def is_complex(type: CType | None) -> TypeGuard[Record]:
    return isinstance(type, Record) and type.is_complex


def alike(a: CType, b: CType) -> bool:
    """Whether one type may stand for the other, in memory and as an argument."""
    if isinstance(a, Integer) and isinstance(b, Integer):
        return a.bits == b.bits
    return a == b or (isinstance(a, Pointer) and isinstance(b, Pointer))


def holds(type: CType, offset: int, part: CType) -> bool:
    """Whether an object has an element or member of some type at an offset."""
    if not offset and alike(type, part):
        return True
    if isinstance(type, Array):
        return holds(type.element, offset % (size(type.element) or 1), part)
    return isinstance(type, Record) and any(
        0 <= offset - m.offset < size(m.type) and holds(m.type, offset - m.offset, part)
        for m in type.members
    )


def word(bytes: int) -> Integer:
    return Integer(8 * bytes, False)


def leaves(type: CType, offset: int = 0, name: str = "") -> Iterator[Member]:
    """The scalars of an object, named as in C. A union shows its largest member, a float if any."""
    if isinstance(type, Array):
        for i in range(type.length or 0):
            yield from leaves(type.element, offset + i * size(type.element), f"{name}[{i}]")
    elif isinstance(type, Record):
        members = type.members
        if type.is_union and members:
            members = [max(members, key=lambda m: (size(m.type), has_floats(m.type)))]
        for member in members:
            inner = f"{name}.{member.name}" if member.name else name
            if member.bits:
                yield Member(inner, member.type, offset + member.offset, member.bits)
            else:
                yield from leaves(member.type, offset + member.offset, inner)
    else:
        yield Member(name, type, offset)


def has_floats(type: CType) -> bool:
    if isinstance(type, Record):
        return any(has_floats(member.type) for member in type.members)
    return has_floats(type.element) if isinstance(type, Array) else isinstance(type, Format)


def pointer_depth(type: CType) -> int:
    """How many subscripts and members it takes to be sure of having passed every array."""
    if isinstance(type, Array):
        return 1 + pointer_depth(type.element)
    if isinstance(type, Record):
        deepest = max((pointer_depth(member.type) for member in type.members), default=0)
        return deepest and deepest + 1
    return 0


def promoted(type: Format | Integer) -> Format | Integer:
    return INT if isinstance(type, Integer) and type.bits < INT.bits else type


def common_type(a: Format | Integer, b: Format | Integer) -> Format | Integer:
    """The usual arithmetic conversions (C17 6.3.1.8)."""

    def rank(type: Format | Integer) -> tuple[bool, int, bool]:
        if isinstance(type, Format):
            return True, type.precision, False
        return False, type.bits, not type.signed

    return max(promoted(a), promoted(b), key=rank)
