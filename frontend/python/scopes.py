"""The names that a piece of syntax binds, and the scope that it binds them in."""

import ast
from collections.abc import Iterable, Iterator

from fpbound.frontend.python.values import Definition

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_SCOPES = (*FUNCTIONS, ast.ClassDef)


def walk_scope(roots: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes under the roots, without the insides of the functions and classes they define."""
    stack = list(roots)[::-1]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, ast.comprehension):
            stack += [node.iter, *node.ifs]
        elif not isinstance(node, _SCOPES):
            stack += reversed(list(ast.iter_child_nodes(node)))


def bindings(roots: Iterable[ast.AST]) -> list[str]:
    """The names that these statements bind, once for each binding."""
    names = []
    for node in walk_scope(roots):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()):
                names.append(name)
            case ast.alias(name, alias):
                names.append(alias or name.partition(".")[0])
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                names.append(name)
            case ast.ExceptHandler(name=str(name)) | ast.MatchMapping(rest=str(name)):
                names.append(name)
            case ast.MatchAs(name=str(name)) | ast.MatchStar(name=str(name)):
                names.append(name)
    return names


def body_of(definition: Definition) -> list[ast.stmt]:
    if isinstance(definition, ast.Lambda):
        return [ast.copy_location(ast.Return(definition.body), definition.body)]
    return definition.body


def parameters_of(definition: Definition) -> list[ast.arg]:
    args = definition.args
    return [*args.posonlyargs, *args.args, *args.kwonlyargs]


def local_names(definition: Definition) -> frozenset[str]:
    body, args = body_of(definition), definition.args
    names = {arg.arg for arg in (*parameters_of(definition), args.vararg, args.kwarg) if arg}
    shared = (n.names for n in walk_scope(body) if isinstance(n, ast.Global | ast.Nonlocal))
    return frozenset(names.union(bindings(body)).difference(*shared))


def global_names(definition: Definition) -> frozenset[str]:
    statements = walk_scope(body_of(definition))
    return frozenset(name for s in statements if isinstance(s, ast.Global) for name in s.names)


def is_generator(definition: Definition) -> bool:
    return isinstance(definition, ast.AsyncFunctionDef) or any(
        isinstance(node, ast.Yield | ast.YieldFrom) for node in walk_scope(body_of(definition))
    )


def assigned_attributes(nodes: Iterable[ast.AST]) -> frozenset[str]:
    return frozenset(
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
    )
