"""What C's constructs are executed on: memory, control flow, and the order of evaluation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from pycparser import c_ast

from fpbound.frontend.c.context import Context, Scope
from fpbound.frontend.c.footprint import Byte, Footprint
from fpbound.frontend.c.memory import Memory
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.state import Contents, State
from fpbound.frontend.c.syntax import Syntax
from fpbound.frontend.c.types import CType
from fpbound.frontend.c.values import Constant, Place, Truth, Unknown, Value, Variable
from fpbound.frontend.draft import Draft
from fpbound.ir.errors import Unsupported


class Evaluator(Protocol):
    """Types, initializers and statements contain expressions, which contain them in turn."""

    def value(self, node: c_ast.Node) -> Value: ...
    def operand(self, node: c_ast.Node) -> Value | Place: ...
    def condition(self, node: c_ast.Node) -> Truth: ...
    def discard(self, node: c_ast.Node) -> None: ...
    def declare(self, tree: c_ast.Decl | c_ast.Typedef, function: Declaration) -> None: ...
    def assign(self, place: Place, value: Value, name: str, site: c_ast.Node) -> Value: ...


class Engine(Context):
    expressions: Evaluator

    def __init__(self, syntax: Syntax, draft: Draft, site: c_ast.Node) -> None:
        super().__init__(syntax, draft, site)
        self.memory = Memory(self)
        self.flow = self.memory.flow

    def merge(self, condition: int, a: State, b: State) -> dict[Variable, Contents]:
        return self.memory.merge(condition, a, b)

    @contextmanager
    def block(self, parent: Scope | None = None) -> Iterator[None]:
        """A new scope, inside the current one unless told. Its variables end with it."""
        outer = self.scope
        self.scope = inner = Scope(parent or outer)
        try:
            yield
        finally:
            self.scope = outer
            for variable in inner.variables:
                variable.ended = True
                if self.flow.state:
                    self.flow.state.memory.pop(variable, None)

    @contextmanager
    def tracked(self, is_call: bool = False) -> Iterator[Footprint]:
        """The footprint of what is evaluated inside."""
        outer = self.footprint
        self.footprint = inner = Footprint(self.flow.live.guard, is_call)
        try:
            yield inner
        finally:
            self.footprint = outer
            if is_call:
                inner.reads = {byte for byte in inner.reads if not byte[0].ended}
                inner.writes = {byte: g for byte, g in inner.writes.items() if not byte[0].ended}
            outer.absorb(inner)

    def convert(self, value: Value, type: CType) -> Value:
        """As by assignment or a cast."""
        self.memory.expose(value, type)
        return self.arithmetic.convert(value, type)

    def constant(self, node: c_ast.Node, what: str) -> Constant:
        """An integer that is known, from an expression with no effect."""
        if has_effects(node):
            raise Unsupported(f"{what} is not a constant", self.syntax.span(node))
        with self.flow.sandbox():
            value = self.expressions.value(node)
        if isinstance(value, Unknown):
            raise Unsupported(value.reason, value.span)
        if not isinstance(value, Constant):
            raise Unsupported(f"{what} is not a constant", self.syntax.span(node))
        return value


class Unordered:
    """Operands that C may evaluate in any order (C17 6.5p2-3, 6.5.2.2p10, 6.7.9p23).

    One may not read what another writes. What two of them write is unknown afterwards.
    """

    def __init__(self, machine: Engine, site: c_ast.Node) -> None:
        self.machine = machine
        self.site = site
        self.seen = Footprint(machine.flow.live.guard)

    @contextmanager
    def operand(self, in_order: bool = False) -> Iterator[None]:
        """`in_order` is for one that C does evaluate after those before it."""
        with self.machine.tracked() as own:
            yield
        seen = self.seen
        if not in_order and (seen.writes or seen.lost or own.writes or own.lost):
            self.refuse(seen.changes(own.reads) | own.changes(seen.reads))
            written = seen.changes(set(own.writes))
            written |= own.changes(set(seen.writes)) if own.lost else set()
            for variable, offset in sorted(written, key=lambda byte: (byte[0].name, byte[1])):
                self.machine.memory.forget(variable, offset, self._cause(variable.name))
        seen.absorb(own)

    def refuse(self, clashes: set[Byte]) -> None:
        if clashes:
            cause = self._cause(min(variable.name for variable, _ in clashes))
            raise Unsupported(cause.reason, cause.span)

    def _cause(self, name: str) -> Unknown:
        reason = f"the value of `{name}` depends on an order of evaluation that C leaves open"
        return Unknown(None, reason, self.machine.syntax.span(self.site))


def walk(node: c_ast.Node, opaque: type | tuple[type, ...] = ()) -> Iterator[c_ast.Node]:
    """A tree's nodes in the order of the text, without those below an opaque one."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        if not isinstance(node, opaque):
            pending += reversed(list(node))


def is_update(node: c_ast.Node) -> bool:
    is_step = isinstance(node, c_ast.UnaryOp) and node.op.endswith(("++", "--"))
    return is_step or isinstance(node, c_ast.Assignment)


def has_effects(node: c_ast.Node) -> bool:
    """Whether it may write a variable by itself. What `sizeof` is applied to is checked there."""
    if isinstance(node, c_ast.UnaryOp) and node.op in ("sizeof", "_Alignof"):
        return False
    return is_update(node) or isinstance(node, c_ast.Compound) or any(map(has_effects, node))


def may_write(node: c_ast.Node) -> bool:
    """By itself or through a call."""
    return has_effects(node) or any(isinstance(each, c_ast.FuncCall) for each in walk(node))
