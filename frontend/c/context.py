"""What every part of the symbolic execution shares: the source, the draft, scopes and a budget."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pycparser import c_ast

from fpbound.frontend.c.arithmetic import Arithmetic
from fpbound.frontend.c.footprint import Footprint
from fpbound.frontend.c.limits import MAX_STEPS
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.state import Contents, Guard, State
from fpbound.frontend.c.syntax import Syntax
from fpbound.frontend.c.types import CType
from fpbound.frontend.c.values import Constant, Storage, Unknown, Variable
from fpbound.frontend.draft import Draft
from fpbound.frontend.goals import Required
from fpbound.ir.builder import MAX_NODES
from fpbound.ir.errors import Unsupported

# An Unknown stands for a declaration that could not be read.
Entity = Variable | Constant | Unknown | CType


@dataclass
class Scope:
    """The names of a block. A tag is kept under a name such as "struct s"."""

    parent: "Scope | None" = None
    names: dict[str, Entity] = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)


@dataclass
class Plan:
    """What earlier readings of a function found to depend on a length."""

    loops: set[int] = field(default_factory=set)  # loops and recursive functions, by their places
    arrays: set[str] = field(default_factory=set)


class Context(ABC):
    def __init__(self, syntax: Syntax, draft: Draft, site: c_ast.Node) -> None:
        self.syntax = syntax
        self.outline = syntax.outline
        self.draft = draft
        self.file_scope = self.scope = Scope()
        self.entered: dict[Declaration, None] = {}  # the function and those inlined into it
        self.dry = False  # only types and constants are wanted
        self.footprint = Footprint(Guard())
        self.arithmetic = Arithmetic(draft.builder, syntax, site, self.assume)
        self.required = Required()
        self.plan = Plan()
        self.open: set[int] = set()  # the loops that could not be unrolled
        self.globals: list[Variable] = []  # those whose values are inputs
        self._steps = 0

    @abstractmethod
    def merge(self, condition: int, a: State, b: State) -> dict[Variable, Contents]:
        """The memory of state a where the condition holds, else of b."""

    @property
    def exhausted(self) -> bool:
        return self._steps > MAX_STEPS or len(self.draft.builder.nodes) >= MAX_NODES

    def tick(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            message = f"more than {MAX_STEPS} steps after unrolling and inlining"
            raise Unsupported(message, self.arithmetic.span)

    def assume(self, text: str) -> None:
        if not self.dry and text not in self.draft.assumptions:
            self.draft.assumptions.append(text)

    @contextmanager
    def within(self, scope: Scope) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    def local(self, variable: Variable) -> Variable:
        assert variable.storage is Storage.LOCAL
        self.scope.variables.append(variable)
        return variable
