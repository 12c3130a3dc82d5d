"""What a Python expression stands for while a function is lowered.

Integers, booleans, strings and None that are known before the function runs stand for themselves.
"""

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from fpbound.ir.errors import Span
from fpbound.ir.formats import BINARY64, Format

Definition: TypeAlias = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
Binding: TypeAlias = Literal[
    "instance", "staticmethod", "classmethod", "property", "cached_property"
]
Key: TypeAlias = tuple[int, str]  # in the store: a scope or an object, and a name in it


class ZeroSign(str):
    """An assumption that matters only to code that can tell -0.0 from 0.0."""


@dataclass(frozen=True, slots=True)
class Float:
    node: int
    numpy: bool = False  # a Python float takes the format of a NumPy operand


@dataclass(frozen=True, slots=True)
class Int:
    """An integer that depends on the inputs. `magnitude` bounds it, so that it never wraps."""

    node: int
    magnitude: int


@dataclass(frozen=True, slots=True)
class Bool:
    node: int


@dataclass(frozen=True, slots=True)
class NumpyInt:
    """A NumPy integer, or with one bit a NumPy boolean. Unlike Python's, it can widen a float."""

    value: "Value"
    bits: int = 1


@dataclass(frozen=True, slots=True)
class Complex:
    real: "Value"
    imag: "Value"


@dataclass(frozen=True, slots=True)
class Unknown:
    """A value that cannot be modelled. It is an error only where a result needs it."""

    reason: str
    span: Span
    volatile: bool = False  # plain data, unknown only because some function assigns to it


@dataclass(frozen=True, slots=True, eq=False)
class Choice:
    """One of two values that do not (yet) fit in one SELECT."""

    condition: int
    yes: "Value"
    no: "Value"
    size: int = 2  # the number of alternatives, those of inner choices included
    integers: bool = False  # they all are


@dataclass(frozen=True, slots=True)
class External:
    """Something imported or built in, by its full name, such as math.sqrt."""

    name: str


@dataclass(frozen=True, slots=True, eq=False)
class Module:
    """One of the project's own. Its names are in the store, under the id of its scope."""

    scope: "Scope"


@dataclass(frozen=True, slots=True)
class Hint:
    """A type with arguments, such as list[float]; or what a helper of dataclasses was given."""

    origin: str
    args: tuple["Value", ...]


@dataclass(slots=True, eq=False)
class Scope:
    id: int
    names: frozenset[str] | None  # a function's locals; None for a module or a class
    parent: "Scope | None" = None
    globals: frozenset[str] = frozenset()  # the names that it declares global
    source: Any = None  # of a module that is imported

    @property
    def module(self) -> "Scope":
        return self.parent.module if self.parent else self


MODULE = Scope(0, None)


@dataclass(frozen=True, slots=True, eq=False)
class Closure:
    definition: Definition
    scope: Scope
    defaults: dict[str, "Value"]
    binding: Binding = "instance"
    hints: dict[str, "Value"] = field(default_factory=dict)  # its parameters' annotations
    cached: bool = False  # by functools
    doubt: str = ""  # what its decorators make a caller assume


@dataclass(frozen=True, slots=True, eq=False)
class Method:
    """A function with its first argument; or, by name, a method of a built-in type."""

    function: "Closure | str"
    receiver: "Value"


@dataclass(frozen=True, slots=True, eq=False)
class Super:
    cls: "Class"
    receiver: "Value"


@dataclass(slots=True, eq=False)
class Class:
    """Its attributes are in the store, under its id."""

    id: int
    name: str
    base: "Class | None" = None
    kind: Literal["plain", "namedtuple", "dataclass"] = "plain"
    fields: dict[str, ast.expr | None] = field(default_factory=dict)  # with their annotations
    defaults: dict[str, "Value"] = field(default_factory=dict)  # of its fields
    assigned: frozenset[str] = frozenset()  # attributes that its methods set
    opaque: bool = False  # it changes how instances are made or read
    hints: dict[str, "Value"] = field(default_factory=dict)  # the types of its attributes
    mirror: type | None = None  # an empty class with the same ancestry, which Python linearizes

    def derive(self, bases: "list[Class]") -> type:
        """Raises TypeError where Python finds no method resolution order."""
        mirrors = tuple(base.mirror or base.derive([]) for base in bases)
        self.mirror = type("mirror", mirrors, {"model": self})
        return self.mirror

    def lineage(self) -> list["Class"]:
        """The method resolution order, without the bases that are not of this file."""
        return [vars(each)["model"] for each in self.mirror.__mro__[:-1]] if self.mirror else [self]


@dataclass(frozen=True, slots=True)
class Instance:
    id: int
    cls: Class


@dataclass(frozen=True, slots=True, eq=False)
class Tuple:
    items: tuple["Value", ...]
    cls: Class | None = None  # of a named tuple


@dataclass(frozen=True, slots=True, eq=False)
class Container:
    """A list or an array, whose items the store holds as a Tuple; or an iterator.

    A view has the id of its array, and `read`s a range of it. An iterator `read`s its next item
    by a function of the machine, and keeps its position in the store.
    """

    id: int
    kind: Literal["list", "array", "iterator"] = "list"
    read: range | Callable[[Any], "Value"] | None = None

    @property
    def key(self) -> Key:
        return (self.id, "[]")


@dataclass(frozen=True, slots=True, eq=False)
class Stream:
    """A sequence whose length is an input. `item` takes the machine of the time, and a number."""

    count: Int
    item: Callable[[Any, Int], "Value"]
    repeatable: bool = False  # or else it is an iterator


@dataclass(frozen=True, slots=True)
class Parameter:
    """An argument, or a part of one such as a[0] or x.hi. Its use decides what it is."""

    path: str
    format: Format = BINARY64
    numpy: bool = False
    kind: Literal["any", "float", "int", "complex", "composite"] = "any"
    cls: Class | None = None
    item: "Value" = None  # the type of its items, if that is declared


Value: TypeAlias = (
    int
    | str
    | Float
    | Int
    | Bool
    | NumpyInt
    | Complex
    | Hint
    | Module
    | Super
    | Stream
    | Unknown
    | Choice
    | External
    | Closure
    | Method
    | Class
    | Instance
    | Tuple
    | Container
    | Parameter
    | None
)


def same(a: Value, b: Value) -> bool:
    return a is b or (type(a) is type(b) and a == b)


def class_of(value: Value) -> Class | None:
    return value.cls if isinstance(value, Instance | Tuple | Parameter) else None
