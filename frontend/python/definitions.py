"""Finds the functions of a file, and the comments that belong to each."""

import ast
import io
import tokenize
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from fpbound.frontend.draft import Comment
from fpbound.frontend.python.syntax import Source, walk_scope, written_name
from fpbound.frontend.python.values import Definition
from fpbound.ir.errors import InputError, Span

_LAYOUT = frozenset(
    {tokenize.NL, tokenize.NEWLINE, tokenize.INDENT, tokenize.DEDENT, tokenize.ENDMARKER}
)


@dataclass(eq=False)
class Found:
    name: str  # qualified by the classes and functions around it
    definition: Definition
    statement: ast.stmt  # the def, or the assignment of a lambda
    block: list[ast.stmt]  # holds the statement, or its outermost class
    cls: ast.ClassDef | None
    parent: "Found | None"  # the function around it
    comments: list[Comment] = field(default_factory=list)

    @property
    def first_line(self) -> int:
        decorators = getattr(self.statement, "decorator_list", [])
        return min(node.lineno for node in (self.statement, *decorators))

    @property
    def last_line(self) -> int:
        return self.statement.end_lineno or self.statement.lineno


def find_functions(source: Source) -> list[Found]:
    """Every named function, in the order of the file."""
    found = []
    Pending = tuple[list[ast.stmt], str, list[ast.stmt] | None, ast.ClassDef | None, Found | None]
    pending: deque[Pending] = deque([(source.tree.body, "", None, None, None)])
    while pending:
        block, prefix, home, cls, parent = pending.popleft()
        for node in block:
            match node:
                case ast.FunctionDef() | ast.AsyncFunctionDef():
                    name = written_name(node)
                    found.append(Found(prefix + name, node, node, home or block, cls, parent))
                    pending.append((node.body, f"{prefix}{name}.", None, None, found[-1]))
                case ast.Assign([ast.Name(name)], ast.Lambda() as function):
                    found.append(Found(prefix + name, function, node, home or block, cls, parent))
                case ast.ClassDef(name):
                    pending.append((node.body, f"{prefix}{name}.", home or block, node, parent))
                case _:
                    pending += [(inner, prefix, home, cls, parent) for inner in _blocks(node)]
    return sorted(found, key=lambda function: function.first_line)


def attach_comments(source: Source, functions: list[Found]) -> list[Comment]:
    """Give each function its comments and docstring. Returns those that belong to none."""
    comments, code_lines = _scan(source)
    starting = {function.first_line: function for function in functions}
    innermost: dict[int, Found] = {}
    for function in functions:
        innermost |= dict.fromkeys(range(function.first_line, function.last_line + 1), function)
    loose: list[Comment] = []
    for comment, is_docstring in [*((c, False) for c in comments), *_docstrings(source)]:
        line = comment.span.line
        owner = innermost.get(line)
        if not comment.trailing and not is_docstring:
            after = bisect_right(code_lines, line)
            above = innermost.get(code_lines[after - 1]) if after else None
            below = starting.get(code_lines[after]) if after < len(code_lines) else None
            if (
                above
                and above.last_line < line
                and comment.span.column > above.statement.col_offset + 1
            ):
                owner = above
            elif below and not _opens_parent(below):
                owner = below
        (owner.comments if owner else loose).append(comment)
    for function in functions:
        function.comments.sort(key=lambda comment: comment.span.line)
    return loose


def _blocks(node: ast.AST) -> Iterator[list[ast.stmt]]:
    for _, value in ast.iter_fields(node):
        if isinstance(value, list) and value:
            if isinstance(value[0], ast.stmt):
                yield value
            elif isinstance(value[0], ast.ExceptHandler | ast.match_case):
                yield from (clause.body for clause in value)


def _opens_parent(function: Found) -> bool:
    """Whether comments above a nested function are rather the first lines of the one around it."""
    parent = function.parent
    if not parent or isinstance(parent.definition, ast.Lambda):
        return False
    body = parent.definition.body
    first = body[1] if ast.get_docstring(parent.definition) and len(body) > 1 else body[0]
    returned = {
        node.value.id
        for node in walk_scope(body)
        if isinstance(node, ast.Return) and isinstance(node.value, ast.Name)
    }
    return first is function.statement and function.name.rpartition(".")[2] not in returned


def _scan(source: Source) -> tuple[list[Comment], list[int]]:
    """The comments, and the lines on which a token of code starts or ends."""
    comments, code_lines = [], [0]
    try:
        for token in tokenize.generate_tokens(io.StringIO(source.text).readline):
            line, column = token.start
            if token.type == tokenize.COMMENT:
                span = Span(source.path, line, column + 1)
                comments.append(Comment(token.string[1:], span, code_lines[-1] == line))
            elif token.type not in _LAYOUT:
                code_lines += [n for n in sorted({line, token.end[0]}) if n > code_lines[-1]]
    except (tokenize.TokenError, SyntaxError) as error:
        raise InputError(f"syntax error: {error.args[0]}", Span(source.path)) from None
    return comments, code_lines


def _docstrings(source: Source) -> Iterator[tuple[Comment, bool]]:
    for node in ast.walk(source.tree):
        match node:
            case ast.Expr(ast.Constant(str(text))):
                yield Comment(text, source.span(node)), True
