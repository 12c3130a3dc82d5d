"""The values of symbolic execution, and the variables that hold them."""

from dataclasses import dataclass, field
from enum import Enum, auto

from fpbound.frontend.c.types import INT, VOID, CType, Pointer
from fpbound.ir.errors import Span
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer


@dataclass(frozen=True, slots=True)
class Constant:
    """An integer that is known. It becomes a node only when an operation needs it."""

    type: Integer
    value: int


@dataclass(frozen=True, slots=True)
class Computed:
    """A node. An `int` that is a truth value has a node of type BOOL."""

    type: Format | Integer
    node: int


@dataclass(frozen=True, slots=True)
class Unknown:
    """A value that cannot be modelled. Even its type may be unknown."""

    type: CType | None
    reason: str
    span: Span | None

    def of(self, type: CType | None) -> "Unknown":
        return Unknown(type, self.reason, self.span)


@dataclass(frozen=True, slots=True)
class Address:
    type: Pointer
    variable: "Variable | None"  # None for the null pointer
    offset: int = 0


@dataclass(frozen=True, slots=True)
class Roving:
    """A pointer into an argument, a number of its elements past an offset."""

    type: Pointer
    variable: "Variable"
    offset: int
    shift: frozenset[tuple[tuple[int, ...], int]]  # a polynomial in integer nodes


@dataclass(frozen=True, slots=True, eq=False)
class Choice:
    """A pointer that depends on a condition."""

    type: Pointer
    condition: int
    if_true: "Value"
    if_false: "Value"


@dataclass(frozen=True, slots=True, eq=False)
class Aggregate:
    """A struct, union or array: scalars by their byte offsets, with no gap or overlap."""

    type: CType
    cells: dict[int, "Value"]


Value = Constant | Computed | Unknown | Address | Roving | Choice | Aggregate
Truth = Constant | Computed

TRUE, FALSE = Constant(INT, 1), Constant(INT, 0)
NOTHING = Unknown(VOID, "a value of type void is used", None)


class Storage(Enum):
    LOCAL = auto()
    STATIC = auto()  # it outlives the call, so other code may change it
    ARGUMENT = auto()  # what a pointer parameter points to: any number of elements of its type


@dataclass(eq=False)
class Variable:
    name: str
    type: CType
    storage: Storage = Storage.LOCAL
    span: Span | None = None
    initial: dict[int, Value] = field(default_factory=dict)  # cells, until they are written
    unset: Unknown | None = None  # what the other bytes read as
    constant: bool = False
    indexed: bool = False  # an argument that is used as an array
    ended: bool = False  # its block has been left
    premise: str = ""  # what a read of it assumes

    @property
    def address(self) -> Address:
        return Address(Pointer(self.type), self)


@dataclass(frozen=True, slots=True)
class Place:
    """An lvalue."""

    type: CType | None
    address: Value
    bits: tuple[int, int] | None = None
