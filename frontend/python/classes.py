"""Makes classes and their instances."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from fpbound.frontend.python.hints import Hints
from fpbound.frontend.python.scopes import assigned_attributes
from fpbound.frontend.python.values import (
    Class,
    External,
    Instance,
    Method,
    Scope,
    Tuple,
    Value,
)
from fpbound.ir.errors import Unsupported

_PLAIN_BASES = frozenset({"builtins.object", "abc.ABC", "typing.NamedTuple"})
_DECORATORS = frozenset({"dataclasses.dataclass", "functools.total_ordering", "typing.final"})
_HOOKS = ("__new__", "__getattr__", "__getattribute__", "__setattr__")
_ORDER = ("__lt__", "__le__", "__gt__", "__ge__")
_INITIALIZER_OPTIONS = frozenset({"init", "kw_only", None})


class Classes(Hints, ABC):
    @abstractmethod
    def run_tolerantly(self, block: Sequence[ast.stmt]) -> None:
        """Run declarations. One that cannot be modelled makes only its own names unknown."""

    def make_class(self, node: ast.ClassDef) -> Value:
        decorators = {self.decorator_name(decorator) for decorator in node.decorator_list}
        bases = [self.evaluate(base) for base in node.bases]
        cls = self._derived(node, bases)
        named = External("typing.NamedTuple") in bases
        is_record = named or "dataclasses.dataclass" in decorators
        outer = self.scope
        cell = Scope(self.new_id(), frozenset({"__class__"}), self.function_scope())
        self.scope, self.store[cell.id, "__class__"] = Scope(cls.id, None, cell), cls
        try:
            self.run_tolerantly(node.body)
            self._read_annotations(cls, node, is_record=is_record)
        finally:
            self.scope = outer
        own = [key for key in self.store if key[0] == cls.id]
        if decorators - _DECORATORS:
            cause = self.unknown(f"a decorator may change the class {node.name}")
            self.forget([cls], cause)
            self.disturb(cause)
            return cause
        if is_record:
            self._make_record(cls, node, named=named)
        if "functools.total_ordering" in decorators:
            made = self.unknown(f"total_ordering defines this comparison of {node.name}")
            self.store |= {(cls.id, name): made for name in _ORDER if not self.class_key(cls, name)}
        if cls.opaque:
            place = self.source.span(node)
            self.distrust(own, f"{place}: the bases of {node.name} leave its attributes as written")
        cls.opaque |= any(self.class_key(cls, hook) for hook in _HOOKS)
        for key in own:
            if hook := self.special(self.store.get(key), "set_name"):
                self.call(hook, [cls, key[1]])
        for base in cls.lineage()[1:]:
            if (base.id, "__init_subclass__") in self.store:
                self.call(self.store[base.id, "__init_subclass__"], [cls])
                break
        return cls

    def instantiate(
        self, cls: Class, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> Value:
        if cls.kind == "namedtuple" and not self.class_key(cls, "__init__"):
            return Tuple(tuple(self._fields(cls, args, keywords).values()), cls)
        instance = Instance(self.new_id(), cls)
        if initializer := self.special(instance, "init"):
            self.call(initializer, args, keywords)
        return instance

    def initialize(
        self, cls: Class, instance: Value, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> None:
        """The `__init__` that a dataclass is given."""
        for name, value in self._fields(cls, args, keywords).items():
            self.set_attribute(instance, name, value)
        if finisher := self.special(instance, "post_init"):
            self.call(finisher, [])

    def match_arguments(
        self,
        names: Sequence[str],
        positional: int,
        args: Sequence[Value],
        keywords: Mapping[str, Value],
        defaults: Mapping[str, Value],
    ) -> dict[str, Value]:
        values = {**defaults, **dict(zip(names, args, strict=False)), **keywords}
        repeated = set(names[: len(args)]).intersection(keywords)
        if len(args) > positional or repeated or set(values) != set(names):
            raise Unsupported(f"the arguments of '{self.text}' do not fit", self.span)
        return {name: values[name] for name in names}

    def decorator_name(self, decorator: ast.expr) -> str:
        value = self.evaluate(decorator.func if isinstance(decorator, ast.Call) else decorator)
        return value.name if isinstance(value, External) else ""

    def function_scope(self) -> Scope:
        """The scope that a definition made here sees: methods do not see their class's names."""
        scope = self.scope
        while scope.names is None and scope.parent:
            scope = scope.parent
        return scope

    def _fields(
        self, cls: Class, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> dict[str, Value]:
        return self.match_arguments(list(cls.fields), len(cls.fields), args, keywords, cls.defaults)

    def _derived(self, node: ast.ClassDef, bases: list[Value]) -> Class:
        cls = Class(self.new_id(), node.name, assigned=assigned_attributes(ast.walk(node)))
        parents = [base for base in bases if isinstance(base, Class)]
        try:
            cls.derive(parents)
        except TypeError:
            raise Unsupported(f"the bases of {node.name} have no order", self.span) from None
        cls.base = next(iter(parents), None)
        for base in reversed(cls.lineage()[1:]):
            cls.kind = cls.kind if base.kind == "plain" else base.kind
            cls.fields |= base.fields
            cls.defaults |= base.defaults
        cls.opaque = bool(node.keywords) or any(
            base.opaque
            if isinstance(base, Class)
            else not isinstance(base, External) or base.name not in _PLAIN_BASES
            for base in bases
        )
        return cls

    def _read_annotations(self, cls: Class, node: ast.ClassDef, *, is_record: bool) -> None:
        for statement in node.body:
            match statement:
                case ast.AnnAssign(ast.Name(name), annotation):
                    text = self.source.segment(annotation)
                    cls.opaque |= "InitVar" in text or "KW_ONLY" in text
                    if "ClassVar" not in text:
                        cls.hints[name] = self.hint(annotation)
                        if is_record:
                            cls.fields[name] = annotation

    def _make_record(self, cls: Class, node: ast.ClassDef, *, named: bool) -> None:
        cls.kind = "namedtuple" if named else "dataclass"
        for name in cls.hints:
            if key := self.class_key(cls, name):
                cls.defaults[name] = self.store[key]
                if named:  # the class holds an accessor there, not the default
                    del self.store[key]
        if not named:
            self.store.setdefault((cls.id, "__init__"), Method("fields", cls))
            self.store.setdefault((cls.id, "__eq__"), self.unknown("dataclasses are compared"))
            declared = [s.value for s in node.body if isinstance(s, ast.AnnAssign)]
            calls = [c for c in (*node.decorator_list, *declared) if isinstance(c, ast.Call)]
            cls.opaque |= any(k.arg in _INITIALIZER_OPTIONS for c in calls for k in c.keywords)
