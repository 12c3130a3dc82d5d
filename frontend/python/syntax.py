"""A parsed file: its syntax tree, with private names mangled, and the text of each node."""

import ast
import re
import warnings
from functools import cached_property
from itertools import accumulate

from fpbound.frontend.python.changes import Changes, changes
from fpbound.frontend.python.scopes import (
    FUNCTIONS,
    assigned_attributes,
    bindings,
    body_of,
    is_generator,
    local_names,
    parameters_of,
    walk_scope,
)
from fpbound.ir.errors import InputError, Span

__all__ = [
    "FUNCTIONS",
    "Source",
    "assigned_attributes",
    "bindings",
    "body_of",
    "changed_by_functions",
    "is_generator",
    "local_names",
    "parameters_of",
    "walk_scope",
    "written_name",
]

MAX_PYTHON_CHARACTERS = 2 * 2**20  # a syntax tree takes some hundred bytes for each
MAX_TEXT = 160


class Source:
    """A parsed file."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text
        if len(text) > MAX_PYTHON_CHARACTERS:
            limit = MAX_PYTHON_CHARACTERS >> 20
            raise InputError(f"the file is above the limit of {limit} MiB for Python", Span(path))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.tree = ast.parse(text)
            _mangle(self.tree)
        except SyntaxError as error:
            raise InputError(f"syntax error: {error.msg}", Span(path, error.lineno or 0)) from None
        except ValueError as error:
            raise InputError(f"syntax error: {error}", Span(path)) from None
        except (RecursionError, MemoryError):
            raise InputError("the code is nested too deeply to parse", Span(path)) from None
        self.declarations = [n for n in walk_scope(self.tree.body) if isinstance(n, ast.stmt)]
        self._places: dict[ast.AST, tuple[Span, str]] = {}
        self._bytes = text.encode()
        self._starts = [0, *accumulate(len(line) + 1 for line in self._bytes.split(b"\n"))]

    @cached_property
    def changes(self) -> Changes:
        """What its functions may change."""
        return changes(node for node in ast.walk(self.tree) if isinstance(node, FUNCTIONS))

    def span(self, node: ast.expr | ast.stmt) -> Span:
        return Span(self.path, node.lineno, node.col_offset + 1)

    def place(self, node: ast.expr | ast.stmt) -> tuple[Span, str]:
        """A node's span and excerpt. An unrolled loop asks for them many times."""
        if node not in self._places:
            self._places[node] = self.span(node), self.excerpt(node)
        return self._places[node]

    def segment(self, node: ast.expr | ast.stmt, limit: int | None = None) -> str:
        start = self._starts[node.lineno - 1] + node.col_offset
        end = self._starts[(node.end_lineno or node.lineno) - 1] + (node.end_col_offset or 0)
        if limit and end - start > limit:
            return "..." + self._bytes[end - limit : end].decode(errors="ignore")
        return self._bytes[start:end].decode(errors="ignore")

    def excerpt(self, node: ast.expr | ast.stmt) -> str:
        """A node's text on one line, shortened when it is long."""
        text = self.segment(node, MAX_TEXT)
        return re.sub(r"\s*(?:#.*|\\)?\n\s*", " ", text) if "\n" in text else text


def _mangle(tree: ast.Module) -> None:
    """Rename each __private name inside a class as the compiler does. Keywords keep theirs."""
    stack: list[tuple[ast.AST, str]] = [(tree, "")]
    while stack:
        node, owner = stack.pop()
        for part in ("id", "attr", "name", "arg") if owner else ():
            name = getattr(node, part, None)
            private = isinstance(name, str) and name.startswith("__") and not name.endswith("__")
            if private and not isinstance(node, ast.keyword):
                vars(node).update({part: f"_{owner}{name}", "written": name})
        body = set(node.body) if isinstance(node, ast.ClassDef) else ()
        stack += [
            (child, written_name(node).lstrip("_") if child in body else owner)
            for child in ast.iter_child_nodes(node)
        ]


def written_name(node: ast.AST) -> str:
    """The name of a definition or a variable before it was mangled."""
    return str(next(vars(node)[key] for key in ("written", "name", "id") if key in vars(node)))


def changed_by_functions(tree: ast.Module) -> tuple[dict[str, int], dict[str, int]]:
    """The module's variables, and the attributes, that a function may change; with the lines."""
    found = changes(node for node in ast.walk(tree) if isinstance(node, FUNCTIONS))
    objects = {name: line for (name, _), line in found.objects.items() if name.isidentifier()}
    return found.variables | objects, {name: line for (_, name), line in found.attributes.items()}
