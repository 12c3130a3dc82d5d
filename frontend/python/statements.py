"""Runs statements symbolically."""

import ast
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from fpbound.frontend.draft import Statement
from fpbound.frontend.python import folds
from fpbound.frontend.python.calls import Calls
from fpbound.frontend.python.expressions import SIGNS
from fpbound.frontend.python.imports import Finder
from fpbound.frontend.python.library import exported_names
from fpbound.frontend.python.machine import (
    ANY_NAME,
    MAX_ITEMS,
    MAX_STEPS,
    Abandoned,
    OverLimit,
    Store,
)
from fpbound.frontend.python.syntax import Source, bindings
from fpbound.frontend.python.values import (
    MODULE,
    Bool,
    External,
    Float,
    Module,
    Scope,
    Tuple,
    Unknown,
    Value,
)
from fpbound.frontend.source import read_source
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.ssa import Op, Requirement

MAX_DECLARATION_STEPS = 50_000
MAX_OPEN_EXITS = 8
MAX_MODULES = 200

_IMPORT_ERRORS = frozenset({"ImportError", "ModuleNotFoundError", "AttributeError", "Exception"})


class Statements(Calls):
    def __init__(self, source: Source, module: "Statements | None" = None) -> None:
        super().__init__(source, module)
        self.statements: list[Statement] = []
        self.requirements: list[Requirement] = []
        self.literals: dict[str, list[int]] = {}
        # What each def and class statement made, when it last ran.
        self.declared: dict[ast.stmt, Value] = {}
        if module:
            self.literals = {name: list(nodes) for name, nodes in module.literals.items()}
            self.declared = dict(module.declared)
        self._branch_texts: list[str] = []
        self.deleted: Store = dict(module.deleted) if module else {}  # a module's names, until then
        self.finder: Finder = module.finder if module else Finder("", ())
        self.modules: dict[str, Module | None] = dict(module.modules) if module else {}

    @property
    def _at_top(self) -> bool:
        return self.scope.parent is None

    def run(self, block: Sequence[ast.stmt]) -> None:
        for statement in block:
            try:
                self._execute(statement)
            except OverLimit:
                raise
            except Unsupported as error:
                # Only the inputs that get here lose their result.
                raise self.jump("result", Unknown(error.message, error.span or self.span)) from None

    def run_tolerantly(self, block: Sequence[ast.stmt]) -> None:
        for statement in block:
            if isinstance(statement, ast.Try) and self._guards_import(statement):
                self._try_import(statement, self.run_tolerantly)
            elif not isinstance(statement, ast.Assert):
                self._declare(statement)

    def _declare(self, statement: ast.stmt) -> None:
        nested = isinstance(statement, ast.ClassDef)
        budget = self.steps_left if nested else min(self.steps_left, MAX_DECLARATION_STEPS)
        reserve, self.steps_left = self.steps_left - budget, max(budget, 100)
        assumed, required, declared = (
            len(self.assumptions),
            len(self.requirements),
            len(self.declared),
        )
        before = dict(self.store)
        try:
            failure = self.catching("result", partial(self.run, [statement]))
        except Unsupported as error:
            failure = Unknown(error.message, error.span or self.span)
        except (Abandoned, RecursionError):
            failure = Unknown("this statement cannot be modelled", self.source.span(statement))
        self.steps_left = reserve + max(self.steps_left, 0)
        del self.requirements[required:]
        if failure is not None:
            if not isinstance(failure, Unknown):
                failure = Unknown("this statement cannot be modelled", self.source.span(statement))
            for made in list(self.declared)[declared:]:
                del self.declared[made]
            self._give_up(statement, failure)
        elif self._at_top and len(self.assumptions) > assumed:
            changed = [key for key, value in self.store.items() if before.get(key) is not value]
            self.distrust(changed, *self.assumptions[assumed:])

    def _give_up(self, statement: ast.stmt, cause: Unknown) -> None:
        """Forget all that a statement may have bound or changed."""
        steps, self.steps_left = self.steps_left, 2**62
        self.disturb(cause, statement, self.scope)
        self.steps_left = steps
        for name in bindings([statement]):
            if name == ANY_NAME:
                self.distrust_names(
                    f"{cause.span}: 'import *' hides no name that is used", self.scope.module
                )
            self.store[self.scope.id, name] = cause

    def _execute(self, node: ast.stmt) -> None:
        self.spend()
        self.span = self.source.span(node)
        first_new = len(self.builder.nodes)
        match node:
            case ast.Assign(targets, expression):
                value = self.evaluate(expression)
                self._record(node, value, first_new)
                for target in targets:
                    self.assign(target, value)
            case ast.AnnAssign(target, _, optional):
                if optional:
                    value = self.evaluate(optional)
                    self._record(node, value, first_new)
                    self.assign(target, value)
            case ast.AugAssign():
                self._record(node, self._augment(node), first_new)
            case ast.Return(optional):
                value = self.evaluate(optional) if optional else None
                self._record(node, value, first_new)
                raise self.jump("return", value)
            case ast.Expr(expression):
                self.evaluate(expression)
            case ast.If(test, yes, no):
                text = self.source.excerpt(test)
                arms = partial(self._arm, yes, text), partial(self._arm, no, f"not ({text})")
                self.branch(self.test(test), *arms)
            case ast.For() | ast.While():
                self.catching("break", partial(self._loop, node))
            case ast.Break():
                raise self.jump("break")
            case ast.Continue():
                raise self.jump("continue")
            case ast.Assert(test):
                self._require(self.test(test), self.source.excerpt(test))
            case ast.Raise():
                reason = " and ".join(self._branch_texts)
                self._require(
                    False, f"not ({reason})" if reason else f"no raise at line {node.lineno}"
                )
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.declared[node] = self.close(node)
                self.bind(node.name, self.declared[node])
            case ast.ClassDef():
                self.declared[node] = self.make_class(node)
                self.bind(node.name, self.declared[node])
            case ast.Import() | ast.ImportFrom():
                self._import(node)
            case ast.Try() if self._guards_import(node):
                self._try_import(node, self.run)
            case ast.Try() if all(map(_only_raises, node.handlers)):
                self._try_or_raise(node)
            case ast.With([item], body) if self._is_error_state(item):
                self.run(body)
            case ast.Delete(targets) if all(isinstance(t, ast.Name) for t in targets):
                for name in bindings(targets):
                    if self._at_top and (key := (self.scope.id, name)) in self.store:
                        self.deleted[key] = self.store[key]
                    self.bind(name, self.unknown(f"'{name}' was deleted"))
            case ast.Global() | ast.Nonlocal() if self.scope.names is not None:
                pass
            case ast.Pass() | ast.Global() if isinstance(node, ast.Pass) or self._at_top:
                pass
            case _:
                word = self.source.segment(node).split(None, 1)[0].rstrip(":")
                raise Unsupported(f"this '{word}' statement is not supported", self.span)

    def bind(self, name: str, value: Value) -> None:
        local = self.scope.names is None or name in self.scope.names
        key = (self.scope.id, name) if local else self.key_of(name, self.scope)
        if key in self.provisional and self.reached() is True:
            del self.provisional[key]
        self.store[key] = value
        self._name(value, name)

    def assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, value)
            case ast.Tuple(targets) | ast.List(targets):
                self._unpack(targets, value)
            case ast.Attribute(owner, name):
                self.set_attribute(self.evaluate(owner), name, value)
            case ast.Subscript(owner, index):
                self.set_item(self.evaluate(owner), self.evaluate(index), value)
            case _:
                raise Unsupported("this assignment is not supported", self.source.span(target))

    def _name(self, value: Value, name: str) -> None:
        if isinstance(value, Float):
            self.builder.name(value.node, name)
            if value.node in self.constants:
                self.literals.setdefault(name, []).append(value.node)

    def _unpack(self, targets: list[ast.expr], value: Value) -> None:
        star = next((k for k, t in enumerate(targets) if isinstance(t, ast.Starred)), None)
        items = list(self.items(value, len(targets) if star is None else None))
        if star is not None and len(items) >= len(targets) - 1:
            end = len(items) - (len(targets) - star - 1)
            items[star:end] = [self.new_list(items[star:end])]
        if len(items) != len(targets):
            raise Unsupported(f"{len(items)} values do not fit {len(targets)} names", self.span)
        for target, item in zip(targets, items, strict=True):
            self.assign(target.value if isinstance(target, ast.Starred) else target, item)

    def _record(self, node: ast.stmt, value: Value, first_new: int) -> None:
        """Note the values that a statement computes, for `assume`."""
        for item in value.items if isinstance(value, Tuple) else [value]:
            if isinstance(item, Float) and item.node >= first_new:
                last_line = node.end_lineno or node.lineno
                self.statements.append(Statement(self.source.span(node), last_line, item.node))

    def _augment(self, node: ast.AugAssign) -> Value:
        target, sign = node.target, SIGNS[type(node.op)]
        write: Callable[[Value], None]
        if isinstance(target, ast.Name):
            old, write = self.evaluate(target), partial(self.bind, target.id)
        elif isinstance(target, ast.Attribute):
            owner = self.evaluate(target.value)
            old = self.attribute(owner, target.attr)
            write = partial(self.set_attribute, owner, target.attr)
        else:
            owner, index = self.evaluate(target.value), self.evaluate(target.slice)
            old, write = self.item(owner, index), partial(self.set_item, owner, index)
        operand = self.evaluate(node.value)
        self.at(node)
        new = self.operate(sign, old, operand, in_place=True)
        write(new)
        return new

    def _arm(self, block: list[ast.stmt], text: str) -> None:
        self._branch_texts.append(text)
        try:
            self.run(block)
        finally:
            self._branch_texts.pop()

    def _require(self, holds: Bool | bool, text: str) -> None:
        """Inputs that get here without `holds` raise an exception: they have no result."""
        condition = self.connect(Op.OR, self.negation(self.reached()), holds)
        if isinstance(condition, Bool):
            self.requirements.append(Requirement(condition.node, text))
        if holds is False:
            raise Abandoned

    def _loop(self, node: ast.For | ast.While) -> None:
        sequence = self.evaluate(node.iter) if isinstance(node, ast.For) else None
        if isinstance(node, ast.For) and (source := folds.stream(self, sequence)):

            def body(item: Value) -> None:
                self.assign(node.target, item)
                self.catching("continue", partial(self.run, node.body))

            self.span, self.text = (
                self.source.span(node),
                f"the loop over {self.source.excerpt(node.iter)}",
            )
            folds.fold(self, source, body)
        for done, _ in enumerate(
            () if folds.stream(self, sequence) else self._iterations(node, sequence)
        ):
            if done >= MAX_ITEMS:
                raise OverLimit(f"a loop runs more than {MAX_ITEMS} times", self.source.span(node))
            self.catching("continue", partial(self.run, node.body))
        if any(isinstance(inner, ast.Break) for s in node.orelse for inner in ast.walk(s)):
            raise Unsupported("'break' in the 'else' of a loop is not supported", self.span)
        self.run(node.orelse)

    def _iterations(self, node: ast.For | ast.While, sequence: Value) -> Iterator[None]:
        if isinstance(node, ast.While):
            # Such a loop ends only by a jump, which may depend on the inputs every time.
            endless = isinstance(node.test, ast.Constant)
            undecided = self.open_exits()
            while test := self.decided(self.test(node.test)):
                if endless and self.open_exits() > undecided + MAX_OPEN_EXITS:
                    break
                yield
            if test is None or test:
                message = (
                    f"the trip count of 'while {self.source.excerpt(node.test)}' is not a constant"
                )
                raise Unsupported(message, self.source.span(node))
            return
        for item in self.iterate(sequence):
            self.assign(node.target, item)
            yield

    def member(self, module: Scope, name: str) -> Value:
        if (module.id, name) in self.store:
            return self.load((module.id, name))
        path = module.source.path
        inner = self._module(f".{name}", path) if path.endswith("__init__.py") else None
        return inner or self.unknown(f"'{name}' is not defined in {path}")

    def _module(self, name: str, importer: str) -> Module | None:
        """One of the project's own, with its declarations run once."""
        path = self.finder.find(name, importer)
        if path is None or len(self.modules) >= MAX_MODULES:
            return None
        if (key := os.path.realpath(path)) == os.path.realpath(self._source.path):
            return Module(replace(MODULE, source=self._source))
        if (
            key in self.modules
            and (known := self.modules[key])
            and (known.scope.id, ".") in self.store
        ):
            return known
        try:
            source = Source(path, read_source(path))
        except InputError:
            return None
        module = self.modules[key] = Module(Scope(self.new_id(), None, source=source))
        outer, self.scope = (self.scope, self.span, self.steps_left), module.scope
        self.store[module.scope.id, "."], self.steps_left = None, MAX_STEPS
        assumed, stated = len(self.assumptions), len(self.statements)
        try:
            self.run_tolerantly(source.tree.body)
            self.steps_left = 2**62
            self.unsettle(source.changes, module.scope)
        finally:
            self.scope, self.span, self.steps_left = outer
        del self.assumptions[assumed:], self.statements[stated:]
        return module

    def _imported(self, name: str) -> Value:
        """Packages are run before the modules in them."""
        found = None
        for end in (*(match.start() for match in re.finditer(r"(?<=\w)\.", name)), len(name)):
            found = self._module(name[:end], self.source.path)
        return found or External(name)

    def _import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            self.text = alias.name
            if isinstance(node, ast.Import):
                first, module = alias.name.partition(".")[0], self._imported(alias.name)
                self.bind(alias.asname or first, module if alias.asname else self._imported(first))
                continue
            name = "." * node.level + (node.module or "")
            module = self._imported(name)
            if alias.name == "*":
                self._import_all(name, module)
            elif not node.module and not isinstance(module, Module):
                self.bind(alias.asname or alias.name, self._imported(name + alias.name))
            else:
                self.bind(alias.asname or alias.name, self.attribute(module, alias.name))

    def _import_all(self, name: str, module: Value) -> None:
        if isinstance(module, Module) and (module.scope.id, "__all__") not in self.store:
            names = [key[1] for key in self.store if key[0] == module.scope.id]
            for each in (each for each in names if each.isidentifier() and each[0] != "_"):
                self.bind(each, self.member(module.scope, each))
        elif isinstance(module, Module):
            for item in self.items(self.member(module.scope, "__all__")):
                if not isinstance(item, str):
                    raise Unsupported(f"the names in {name}.__all__ are not known", self.span)
                self.bind(item, self.member(module.scope, item))
        elif name in ("math", "numpy"):
            if name == "numpy":  # its names vary with its version
                defined = [key for key in self.store if key[0] == self.scope.id]
                self.distrust(defined, f"{self.span}: NumPy hides no name that is used")
            for each in exported_names(name):
                self.bind(each, self.external(f"{name}.{each}"))
        elif name != "typing":
            assumption = f"{self.span}: 'from {name} import *' hides no name that is used"
            self.distrust_names(assumption, self.scope.module)

    def _guards_import(self, node: ast.Try) -> bool:
        """Whether a `try` only chooses between an import and a fallback for it."""
        types = [handler.type for handler in node.handlers if handler.type]
        caught = {n.id for type in types for n in ast.walk(type) if isinstance(n, ast.Name)}
        imports = isinstance(node.body[0], ast.Import | ast.ImportFrom)
        probes = imports or (caught == {"AttributeError"} and self._at_top)
        return probes and caught <= _IMPORT_ERRORS and all(map(_only_declares, node.body))

    def _try_import(self, node: ast.Try, run: Callable[[Sequence[ast.stmt]], None]) -> None:
        run(node.body + node.orelse)
        first = node.body[0]
        assumption = f"{self.source.span(first)}: '{self.source.excerpt(first)}' succeeds"
        fallbacks = bindings(node.handlers)
        if self._at_top:
            self.distrust([(self.scope.id, name) for name in fallbacks], assumption)
        elif fallbacks:
            self.assumptions.append(assumption)
        run(node.finalbody)

    def _try_or_raise(self, node: ast.Try) -> None:
        """Handlers that raise again change only which exception it is."""
        if node.finalbody:
            raise Unsupported("'finally' is not supported", self.span)
        self.run(node.body + node.orelse)

    def _is_error_state(self, item: ast.withitem) -> bool:
        call = item.context_expr
        return (
            isinstance(call, ast.Call)
            and not item.optional_vars
            and self.evaluate(call.func) == External("numpy.errstate")
        )


def _only_raises(handler: ast.ExceptHandler) -> bool:
    return len(handler.body) == 1 and isinstance(handler.body[0], ast.Raise)


def _only_declares(node: ast.stmt) -> bool:
    if isinstance(node, ast.Assign):
        return isinstance(node.value, ast.Name | ast.Attribute | ast.Constant | ast.Lambda)
    return isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)
