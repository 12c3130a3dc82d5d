"""Makes functions, and inlines calls to them."""

import ast
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from fpbound.frontend.python.classes import Classes
from fpbound.frontend.python.effects import only_reads
from fpbound.frontend.python.library import call_library
from fpbound.frontend.python.machine import OverLimit
from fpbound.frontend.python.scopes import global_names
from fpbound.frontend.python.syntax import (
    Source,
    body_of,
    is_generator,
    local_names,
    parameters_of,
)
from fpbound.frontend.python.values import (
    Binding,
    Choice,
    Class,
    Closure,
    Complex,
    Container,
    Definition,
    External,
    Instance,
    Method,
    Parameter,
    Scope,
    Super,
    Tuple,
    Unknown,
    Value,
    ZeroSign,
    class_of,
)
from fpbound.ir.errors import Unsupported

MAX_CALL_DEPTH = 40

_TRANSPARENT_DECORATORS = frozenset(
    {"functools.wraps", "typing.final", "typing.override", "typing.no_type_check", "numpy.errstate"}
)
_CACHES = frozenset({"functools.cache", "functools.lru_cache"})
_BINDINGS: dict[str, Binding] = {
    "builtins.staticmethod": "staticmethod",
    "builtins.classmethod": "classmethod",
    "builtins.property": "property",
    "functools.cached_property": "cached_property",
}
_COMPILERS = frozenset({"numba.jit", "numba.njit"})
_COMPILER_OPTIONS = frozenset({"cache", "nogil", "nopython", "inline"})
_REFLECTION = frozenset(
    f"builtins.{name}" for name in ("eval", "exec", "globals", "locals", "vars", "setattr")
)
_RECEIVER = "<self>"  # the name under which a call keeps its first argument, for super()


class Calls(Classes):
    def __init__(self, source: Source, module: "Calls | None" = None) -> None:
        super().__init__(source, module)
        self.inlined: dict[Definition, None] = {}
        self._locals: dict[Definition, Scope | None] = module._locals if module else {}
        self._cached: set[Closure] = set()  # those that were called
        self._filled: set[Closure] = module._cached | module._filled if module else set()
        self._depth = 0

    @abstractmethod
    def run(self, block: Sequence[ast.stmt]) -> None: ...

    def close(self, definition: Definition) -> Value:
        args = definition.args
        positional = [*args.posonlyargs, *args.args]
        pairs = [
            *zip(positional[len(positional) - len(args.defaults) :], args.defaults, strict=True),
            *zip(args.kwonlyargs, args.kw_defaults, strict=True),
        ]
        defaults = {arg.arg: self.evaluate(default) for arg, default in pairs if default}
        assumed = len(self.assumptions)
        hints = {a.arg: self.hint(a.annotation) for a in parameters_of(definition) if a.annotation}
        del self.assumptions[assumed:]
        closure = Closure(definition, self.function_scope(), defaults, hints=hints)
        for decorator in reversed(getattr(definition, "decorator_list", [])):
            name = self.decorator_name(decorator)
            self.at(decorator)
            if name in _BINDINGS:
                closure = replace(closure, binding=_BINDINGS[name])
            elif name in _CACHES:
                closure = replace(closure, cached=True)
            elif _is_plain_jit(name, decorator):
                doubt = f"{self.span}: Numba performs the operations that Python would"
                closure = replace(closure, doubt=doubt)
            elif name not in _TRANSPARENT_DECORATORS:
                cause = self.unknown(f"the decorator '{self.text}' may change the function")
                self.forget([closure], cause)
                return cause
        return closure

    def call(
        self, function: Value, args: Sequence[Value], keywords: Mapping[str, Value] | None = None
    ) -> Value:
        keywords = keywords or {}
        self.spend()
        match function:
            case Closure():
                return self._inline(function, args, keywords)
            case Method(Closure() as closure, receiver):
                return self._inline(closure, [receiver, *args], keywords)
            case Method(str(name), Container(kind="list") as receiver) if not keywords:
                return self._list_method(receiver, name, args)
            case Method("fields", Tuple((Class() as cls, instance))):
                self.initialize(cls, instance, args, keywords)
                return None
            case Method("conjugate", Complex(real, imag)) if not args:
                return Complex(real, self.negative(imag))
            case Method("nothing"):
                return None
            case Choice():
                return self.distribute(function, lambda arm: self.call(arm, args, keywords))
            case Class() if not function.opaque:
                return self.instantiate(function, args, keywords)
            case External("builtins.print"):
                return None
            case External("builtins.super"):
                owner, receiver = (
                    args if len(args) == 2 else map(self.lookup, ("__class__", _RECEIVER))
                )
                if not isinstance(owner, Class) or len(args) not in (0, 2):
                    raise Unsupported(f"'{self.text}' is not supported", self.span)
                return Super(owner, receiver)
            case External(name) if name in _REFLECTION:
                raise Unsupported(f"'{self.text}' is not supported", self.span)
            case External(name):
                result = call_library(self, name, args, keywords)
                if result is not None:
                    return result
            case Parameter():
                self.composites.add(function.path)
                if "." in function.path and not function.cls:  # a method, such as a.sort
                    owner = Parameter(function.path.rpartition(".")[0])
                    return self._unknown_call(function, [owner, *args, *keywords.values()])
        if method := self.special(function, "call"):
            return self.call(method, args, keywords)
        return self._unknown_call(function, [*args, *keywords.values()])

    def enter(self, closure: Closure, values: Mapping[str, Value]) -> Value:
        """Run a function's body on the values of its parameters."""
        definition = closure.definition
        if definition not in self._locals:
            names = Scope(0, local_names(definition), None, global_names(definition))
            self._locals[definition] = None if is_generator(definition) else names
        if (model := self._locals[definition]) is None:
            raise Unsupported("generators and coroutines are not supported", self.span)
        if self._depth >= MAX_CALL_DEPTH:
            raise OverLimit(f"calls are nested more than {MAX_CALL_DEPTH} deep", self.span)
        self.inlined[definition] = None
        outer = self.scope, self.span, self.text
        self.scope = scope = replace(model, id=self.new_id(), parent=closure.scope)
        self.store[scope.id, _RECEIVER] = next(iter(values.values()), None)
        self.assumptions += [closure.doubt] if closure.doubt else []
        self.store.update({(scope.id, name): value for name, value in values.items()})
        self._depth += 1
        try:
            result = self.catching("return", partial(self.run, body_of(definition)))
        finally:
            self._depth -= 1
            self.scope, self.span, self.text = outer
        return self._from_cache(closure, result) if closure.cached else result

    def _from_cache(self, closure: Closure, result: Value) -> Value:
        """A cache may answer with the result of an earlier call on equal arguments."""
        place = (closure.scope.module.source or self._source).span(closure.definition)
        self._cached.add(closure)
        self.assumptions.append(ZeroSign(f"{place}: the cache never sees both 0.0 and -0.0"))
        if closure in self._filled:
            self.assumptions.append(f"{place}: what import left in the cache is still right")
        if any(isinstance(v, Container | Instance) for v in (result, *self.items_held(result))):
            self.assumptions.append(f"{place}: no caller changes the object that the cache holds")
        return result

    def _inline(
        self, closure: Closure, args: Sequence[Value], keywords: Mapping[str, Value]
    ) -> Value:
        signature = closure.definition.args
        if signature.kwarg:
            raise Unsupported("a function that takes ** arguments is not supported", self.span)
        positional = [arg.arg for arg in (*signature.posonlyargs, *signature.args)]
        names = [arg.arg for arg in parameters_of(closure.definition)]
        extra = args[len(positional) :] if signature.vararg else []
        given = args[: len(args) - len(extra)]
        values = self.match_arguments(names, len(positional), given, keywords, closure.defaults)
        if signature.vararg:
            values[signature.vararg.arg] = Tuple(tuple(extra))
        return self.enter(closure, values)

    def _list_method(self, receiver: Container, name: str, args: Sequence[Value]) -> Value:
        items = list(self.items(receiver))
        result: Value = None
        match name, args:
            case "append", [item]:
                items.append(item)
            case "extend", [more]:
                items += self.items(more)
            case "insert", [int(index), item] if abs(index) <= len(items):
                items.insert(index, item)
            case "pop", [] if items:
                result = items.pop()
            case "pop", [int(index)] if -len(items) <= index < len(items):
                result = items.pop(index)
            case "reverse", []:
                items.reverse()
            case "copy", []:
                return self.new_list(items)
            case _:
                return self._unknown_call(Method(name, receiver), args)
        self.fill(receiver, items)
        return result

    def _unknown_call(self, function: Value, args: Sequence[Value]) -> Unknown:
        """The callee may change whatever it is given."""
        name = function.name.removeprefix("builtins.") if isinstance(function, External) else ""
        result = self.unknown(f"the call to {name or repr(self.text)} cannot be modelled")
        if isinstance(function, Unknown):
            result = function
        if isinstance(function, External) and only_reads(function.name):
            args = [a for a in args if class_of(a) or getattr(a, "kind", "") == "iterator"]
        self.forget([function, *args], result)
        if self.escaped:
            self.disturb(result)
        return result


def _is_plain_jit(name: str, decorator: ast.expr) -> bool:
    """Whether Numba compiles a function with no option that could change a rounding."""
    if not isinstance(decorator, ast.Call):
        return name in _COMPILERS
    options = {keyword.arg for keyword in decorator.keywords}
    return name in _COMPILERS and not decorator.args and options <= _COMPILER_OPTIONS
