"""Python's data model: attributes, sequences and iterators."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from fpbound.frontend.python.changes import REFLECTIVE_ATTRIBUTES
from fpbound.frontend.python.effects import Effects
from fpbound.frontend.python.machine import FORGOTTEN, IMPORTED, MAX_ITEMS
from fpbound.frontend.python.values import (
    Bool,
    Choice,
    Class,
    Closure,
    Complex,
    Container,
    External,
    Float,
    Hint,
    Instance,
    Int,
    Key,
    Method,
    Module,
    NumpyInt,
    Parameter,
    Scope,
    Stream,
    Super,
    Tuple,
    Unknown,
    Value,
    class_of,
)
from fpbound.ir.errors import Span, Unsupported

__all__ = ["DONE", "IMPORTED", "Objects", "hides_object", "is_sequence"]

DONE = External("builtins.StopIteration")  # what an exhausted iterator gives
_GENERIC = (
    *("typing", "builtins.", "collections.", "dataclasses."),
    *("numpy.typing.", "numpy.ndarray", "numpy.dtype", "numpy.floating"),
)


class Objects(Effects, ABC):
    def __init__(self, span: Span, module: "Objects | None" = None) -> None:
        super().__init__(span, module)
        self.composites: set[str] = set()  # the paths of parameters that have parts
        self.sequences: dict[str, None] = {}  # those of any length
        self.used_up: set[Stream] = set()

    @abstractmethod
    def call(
        self, function: Value, args: Sequence[Value], keywords: Mapping[str, Value] | None = None
    ) -> Value: ...

    @abstractmethod
    def external(self, name: str) -> Value:
        """What a full name in another module stands for."""

    @abstractmethod
    def member(self, module: Scope, name: str) -> Value:
        """A name of one of the project's modules, or a module in it."""

    @abstractmethod
    def field(self, parameter: Parameter, name: str) -> Value:
        """An attribute of an argument."""

    @abstractmethod
    def typed(self, path: str, hint: Value) -> Value:
        """An argument, or a part of one, that is declared to have a type."""

    def class_key(self, cls: Class, name: str) -> Key | None:
        return next((key for c in cls.lineage() if (key := (c.id, name)) in self.store), None)

    def special(self, value: Value, name: str) -> Value:
        """A special method of a value, bound to it, or None."""
        cls = class_of(value)
        key = cls and self.class_key(cls, f"__{name}__")
        return self._bind(self.load(key), value, cls) if cls and key else None

    def attribute(self, owner: Value, name: str) -> Value:
        if name in REFLECTIVE_ATTRIBUTES or name == "__dict__":
            raise Unsupported(f"'{self.text}' is not supported", self.span)
        cls = class_of(owner)
        inherited = cls and self.class_key(cls, name)
        match owner:
            case Choice():
                return self.distribute(owner, lambda arm: self.attribute(arm, name))
            case Unknown():
                return owner
            case External():
                return self.external(f"{owner.name}.{name}")
            case Class() if key := self.class_key(owner, name):
                return self._bind(self.load(key), None, owner)
            case Parameter(kind="complex"):
                return self.attribute(self.number(owner), name)
            case Complex(real, imag) if name in ("real", "imag", "conjugate"):
                return {"real": real, "imag": imag}.get(name, Method(name, owner))
            case Module(scope):
                return self.member(scope, name)
            case Super():
                return self._inherited(owner, name)
            case Instance() if (owner.id, name) in self.store:
                return self.load((owner.id, name))
            case Instance() if (owner.id, FORGOTTEN) in self.store:
                return self.store[owner.id, FORGOTTEN]
            case Tuple() if cls and name in cls.fields and not inherited:
                return owner.items[list(cls.fields).index(name)]
            case Container():
                return Method(name, owner)
            case Parameter() if cls and self.class_key(cls, "__getattribute__"):
                return self.unknown(f"__getattribute__ may change '{self.text}'")
            case Parameter() if owner.kind in ("any", "composite") and name != "__class__":
                own = cls and any(name in c.hints or name in c.assigned for c in cls.lineage())
                if cls and not (own or inherited) and self.class_key(cls, "__getattr__"):
                    return self.call(self.special(owner, "getattr"), [name])
                member = self.store[inherited] if inherited else None
                if not inherited or (own and not self._is_descriptor(member)):
                    self.composites.add(owner.path)
                    return self.forgotten(owner) or self.field(owner, name)
                if cls and any((sub.id, name) in self.store for sub in _descendants(cls)):
                    self.assumptions.append(f"'{owner.path}' is a {cls.name}, not of a subclass")
            case Float() | Parameter() if name == "real":
                return owner
        if cls and name == "__class__":
            return cls
        if cls and inherited:
            member = self.load(inherited)
            value = self._bind(member, owner, cls)
            if getattr(member, "binding", "") == "cached_property" and isinstance(owner, Instance):
                self.store[owner.id, name] = value
            return value
        return self.unknown(f"the attribute '{name}' in '{self.text}' is not known")

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        own_names = ("__main__", PurePath(self.span.file).stem)
        if name in REFLECTIVE_ATTRIBUTES or name in ("__class__", "__dict__"):
            raise Unsupported(f"assigning to '{name}' is not supported", self.span)
        if isinstance(owner, External) and owner.name.rpartition(".")[2] not in own_names:
            self.store[IMPORTED, f"{owner.name}.{name}"] = value
        elif isinstance(owner, Class | Module):
            self.store[owner.id if isinstance(owner, Class) else owner.scope.id, name] = value
        elif isinstance(owner, Instance):
            key = self.class_key(owner.cls, name)
            if key and self._is_descriptor(self.store[key]):
                raise Unsupported(f"assigning to the property '{name}' is not supported", self.span)
            self.store[owner.id, name] = value
        elif isinstance(owner, Closure):
            self.forget([value], self.unsupported())  # reading it back gives an unknown value
        else:
            raise Unsupported(f"assigning to the attribute '{name}' is not supported", self.span)

    def _is_descriptor(self, member: Value) -> bool:
        """Whether a class attribute may take part in reading or setting that of an instance."""
        if isinstance(member, Unknown):
            return not member.volatile
        hooks = (self.special(member, hook) for hook in ("get", "set", "delete"))
        return isinstance(member, Closure | Choice) or any(hooks)

    def _inherited(self, view: Super, name: str) -> Value:
        cls = view.receiver if isinstance(view.receiver, Class) else class_of(view.receiver)
        if cls and view.cls in (order := cls.lineage()) and not cls.opaque:
            for base in order[order.index(view.cls) + 1 :]:
                if (base.id, name) in self.store:
                    instance = None if view.receiver is cls else view.receiver
                    return self._bind(self.load((base.id, name)), instance, cls)
            if name in ("__init__", "__init_subclass__"):
                return Method("nothing", None)
        raise Unsupported(f"'{self.text}' is not a method of this file", self.span)

    def _bind(self, member: Value, instance: Value, cls: Class) -> Value:
        if isinstance(member, Choice):
            return self.distribute(member, lambda arm: self._bind(arm, instance, cls))
        if getter := self.special(member, "get"):
            return self.call(getter, [instance, cls])
        if isinstance(member, Unknown) and not member.volatile and isinstance(instance, Instance):
            self.forget([instance], member)  # it may be a method or a property
        if isinstance(member, Method) and member.function == "fields":
            return Method("fields", Tuple((member.receiver, instance)))
        if not isinstance(member, Closure) or member.binding == "staticmethod":
            return member
        if member.binding == "classmethod":
            return Method(member, cls)
        if instance is None:
            return member
        return (
            Method(member, instance)
            if member.binding == "instance"
            else self.call(member, [instance])
        )

    def new_iterator(self, step: Callable[["Objects", int], Value], *held: Value) -> Container:
        """`step` makes an item from the machine of the time, and the number of those before it."""
        id = self.new_id()

        def read(machine: Objects) -> Value:
            position = machine.load((id, "[]"))
            if not isinstance(position, int):
                cause = (
                    position
                    if isinstance(position, Unknown)
                    else machine.unknown("the position of an iterator depends on the inputs")
                )
                raise Unsupported(cause.reason, cause.span)
            machine.allot(position % 16 if position <= MAX_ITEMS else position)
            item = step(machine, position) if position >= 0 else DONE
            machine.store[id, "[]"] = -1 if item is DONE else position + 1
            return item

        self.store |= {(id, "[]"): 0, (id, "held"): Tuple(held)}
        return Container(id, "iterator", read)

    def iterator(self, value: Value) -> Container:
        if method := self.special(value, "iter"):
            return self.iterator(self.call(method, []))
        if isinstance(value, Container) and value.kind == "iterator":
            return value
        self.items(value)

        def step(machine: Objects, position: int) -> Value:
            items = machine.items(value)  # a list may change meanwhile
            return items[position] if position < len(items) else DONE

        return self.new_iterator(step, value)

    def advance(self, iterator: Value) -> Value:
        if not isinstance(iterator, Container) or not callable(iterator.read):
            raise Unsupported(f"cannot iterate in '{self.text}'", self.span)
        return iterator.read(self)

    def iterate(self, value: Value) -> Iterator[Value]:
        """The items of a value, each made only when it is asked for."""
        iterator = self.iterator(value)
        while (item := self.advance(iterator)) is not DONE:
            yield item

    def items(self, value: Value, length: int | None = None) -> tuple[Value, ...]:
        """What iterating over a value gives. `length` is the count that unpacking expects."""
        match value:
            case Tuple() if not self.special(value, "iter"):
                return value.items
            case Container(kind="iterator"):
                return tuple(self.iterate(value))
            case Container(read=window):
                items = self.items(self.load(value.key))
                return tuple(items[k] for k in window) if isinstance(window, range) else items
            case Choice():
                merged = self.distribute(value, lambda arm: Tuple(self.items(arm, length)))
                if isinstance(merged, Tuple):
                    return merged.items
                raise Unsupported("the length of a sequence depends on the inputs", self.span)
            case Unknown() if length is not None:
                return (value,) * length
            case Unknown():
                raise Unsupported(value.reason, value.span)
            case Parameter(kind="any" | "composite", cls=None) if length is not None:
                return tuple(self.item(value, k) for k in range(length))
            case Parameter(cls=None):
                raise Unsupported(
                    f"the length of '{value.path}' is not known: "
                    f"give it, as in --require 'len({value.path}) == 3'",
                    self.span,
                )
        if method := self.special(value, "iter"):
            return self.items(self.call(method, []), length)
        raise Unsupported(f"cannot iterate in '{self.text}'", self.span)

    def item(self, owner: Value, index: Value) -> Value:
        if isinstance(owner, Choice):
            return self.distribute(owner, lambda arm: self.item(arm, index))
        if method := self.special(owner, "getitem"):
            return self.call(method, [index])
        if isinstance(owner, External) and owner.name.startswith(_GENERIC):
            args = index.items if isinstance(index, Tuple) else (index,)
            return args[0] if owner.name.endswith(".Annotated") else Hint(owner.name, args)
        if isinstance(index, NumpyInt) and index.bits > 1:
            index = index.value
        if isinstance(owner, Container) and owner.kind == "array" and isinstance(index, bool):
            return self.unsupported()
        if isinstance(index, Choice | Bool):
            return self.distribute(self.number(index), lambda arm: self.item(owner, arm))
        if isinstance(index, Tuple) and len(index.items) == 2 and isinstance(owner, Parameter):
            return self.item(self.item(owner, index.items[0]), index.items[1])
        if isinstance(owner, Parameter) and owner.kind in ("any", "composite"):
            self.composites.add(owner.path)
            if cause := self.forgotten(owner):
                return cause
            if isinstance(index, int) and 0 <= index < 10**9:
                path = f"{owner.path}[{index:d}]"
                if owner.item is not None:
                    return self.typed(path, owner.item)
                return Parameter(path, owner.format, owner.numpy)
        if isinstance(owner, Container) and owner.kind != "iterator":
            content = self.load(owner.key)
            if not isinstance(content, Unknown):
                return self.item(
                    Tuple(self.items(owner)) if owner.read is not None else content, index
                )
            return content
        if isinstance(owner, Tuple) and isinstance(index, int):
            if -len(owner.items) <= index < len(owner.items):
                return owner.items[index]
            return self.unknown(f"the index in '{self.text}' is out of range")
        cause = self.unsupported(owner, index)
        if isinstance(index, Parameter | Int):
            cause = self.unknown(f"the index in '{self.text}' depends on the inputs")
        if isinstance(owner, Tuple):  # the result may be any of the items
            self.forget([item for item in owner.items if not isinstance(item, Parameter)], cause)
        return cause

    def sliced(self, owner: Value, ends: Sequence[Value]) -> Value:
        known = [end for end in ends if end is None or isinstance(end, int)]
        indexable = isinstance(owner, Tuple | Container) and not self.special(owner, "getitem")
        if (
            len(known) < 3
            or known[2] == 0
            or not indexable
            or getattr(owner, "kind", "") == "iterator"
        ):
            cause = self.unsupported(owner, *ends)
            self.forget([owner] if not isinstance(owner, Parameter) else [], cause)
            return cause
        items = self.items(owner)
        if isinstance(owner, Container) and owner.kind == "array":
            window = owner.read if isinstance(owner.read, range) else range(len(items))
            return replace(owner, read=window[slice(*known)])
        return self.sequence_like(owner, items[slice(*known)])

    def set_item(self, owner: Value, index: Value, value: Value) -> None:
        if method := self.special(owner, "setitem"):
            self.call(method, [index, value])
            return
        if not (isinstance(owner, Container) and owner.kind != "iterator" and type(index) is int):
            raise Unsupported("only an item of a local list can be assigned to", self.span)
        items = list(self.items(self.load(owner.key)))
        window = owner.read if isinstance(owner.read, range) else range(len(items))
        if not -len(window) <= index < len(window):
            raise Unsupported("an index is out of range", self.span)
        if owner.kind == "array":
            old = items[window[index]]
            value = (
                Float(self.to_format(value, self.format_of(old)), True)
                if isinstance(old, Float)
                else self.unsupported(old)
            )
        items[window[index]] = value
        self.fill(owner, items)

    def sequence_like(self, model: Value, items: Sequence[Value]) -> Value:
        self.allot(len(items))
        return self.new_list(items) if isinstance(model, Container) else Tuple(tuple(items))


def _descendants(cls: Class) -> list[Class]:
    mirrors: list[type] = cls.mirror.__subclasses__() if cls.mirror else []
    children = [vars(each)["model"] for each in mirrors]
    return [each for child in children for each in (child, *_descendants(child))]


def is_sequence(value: Value) -> bool:
    return isinstance(value, Tuple) or (isinstance(value, Container) and value.kind == "list")


def hides_object(value: Value) -> bool:
    """Whether a choice has an alternative on which operators are not those of numbers."""
    stack: list[Value] = [value] if isinstance(value, Choice) else []
    seen: set[Choice] = set()
    while stack:
        arm = stack.pop()
        if isinstance(arm, Choice) and arm not in seen:
            seen.add(arm)
            stack += (arm.yes, arm.no)
        elif (
            class_of(arm)
            or is_sequence(arm)
            or isinstance(arm, Complex)
            or getattr(arm, "kind", "") == "complex"
        ):
            return True
    return False
