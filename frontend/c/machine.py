"""The symbolic execution of one function: the engine, with C's constructs on it."""

from pycparser import c_ast

from fpbound.frontend.c.context import Scope
from fpbound.frontend.c.engine import Engine
from fpbound.frontend.c.expressions import Expressions
from fpbound.frontend.c.syntax import Syntax
from fpbound.frontend.draft import Draft

__all__ = ["Machine", "Scope"]


class Machine(Engine):
    def __init__(self, syntax: Syntax, draft: Draft, site: c_ast.Node) -> None:
        super().__init__(syntax, draft, site)
        self.expressions = expressions = Expressions(self)
        self.calls = expressions.calls
        self.declarations = expressions.declarations
