"""Finds the source of a function object, so that it can be lowered like a file."""

import ast
import inspect
import os
import re
import sys
from dataclasses import replace
from types import CodeType, FunctionType, ModuleType

from fpbound.frontend.source import normalize_text, read_source
from fpbound.ir.errors import InputError
from fpbound.plugins.frontends import Request

_CONST = re.compile(r"#\s*fpbound\s*:\s*const\b.*", re.I)


def request_for(function: object, request: Request) -> Request:
    """The request with the path, text and name of a live function. The function is not called.

    A function of a module is read with its file. A closure, a lambda or a notebook's function
    is read alone, at its own lines, followed by definitions of the names that it uses.
    """
    receiver = getattr(function, "__self__", None)
    function = _plain(function)
    if not isinstance(function, FunctionType):
        kind = type(function).__name__
        raise TypeError(f"expected a path, source text or a Python function, not {kind}")
    code = function.__code__
    path, name = code.co_filename, code.co_qualname
    if receiver is not None and "<" not in name:
        _check_receiver(receiver, function)
    if "<" not in name and function.__globals__.get("__file__") == path and os.path.isfile(path):
        return replace(request, path=path, text=read_source(path), functions=(name,))
    name = "function" if code.co_name == "<lambda>" else code.co_name
    text, line = _definition(function, name)
    lines, _ = inspect.findsource(function)
    above = [match[0] if (match := _CONST.search(each)) else "" for each in lines[: line - 1]]
    values, functions = _environment(function, name)
    # Defaults, decorators and annotations need the values first. One line holds them all.
    if above:
        above[0] = "; ".join(values) + " " * bool(values) + above[0]
    text = "\n".join([*above, text, *([] if above else values), *functions]) + "\n"
    return replace(request, path=path, text=text, functions=(name,))


def _check_receiver(receiver: object, method: FunctionType) -> None:
    """A method is read with its own class, so its receiver must override nothing of that."""
    cls = receiver if isinstance(receiver, type) else type(receiver)
    name = method.__code__.co_qualname.rpartition(".")[0]
    owner = next((base for base in cls.__mro__ if base.__qualname__ == name), object)
    added = {key for base in cls.__mro__ if base not in owner.__mro__ for key in vars(base)}
    set_anyway = getattr(getattr(vars(owner).get("__init__"), "__code__", None), "co_names", ())
    own = (
        set(getattr(receiver, "__dict__", ())).difference(set_anyway) if receiver is not cls else ()
    )
    inherited = {key for base in owner.__mro__[:-1] for key in vars(base)}
    hidden = inherited.intersection(added.union(own)) - {*vars(type("", (), {})), "__init__"}
    if hidden := hidden - {"__annotations__", "__firstlineno__", "__static_attributes__"}:
        raise InputError(
            f"{method.__name__} is bound to an object that overrides {name}.{min(hidden)}"
        )


def _plain(function: object) -> object:
    """The function behind a method or a cache. Other wrappers may change its result."""
    function = getattr(function, "__func__", function)
    if type(function).__module__ == "functools" and hasattr(function, "cache_info"):
        return getattr(function, "__wrapped__", function)
    return function


def _definition(function: FunctionType, name: str) -> tuple[str, int]:
    """A function's text with the comments above it, and the line on which that starts."""
    code = function.__code__
    try:
        lines, first = inspect.findsource(code)
        if code.co_name == "<lambda>":
            text = f"{name} = ({_lambda_text(''.join(lines), code)})"
            return _with_defaults(function, text), code.co_firstlineno
        block = inspect.getblock(lines[first:])
    except (OSError, SyntaxError) as error:
        raise InputError(
            f"cannot get the source of {function.__name__} ({error}): pass it as text or as a file"
        ) from None
    start = first
    while start and lines[start - 1].lstrip().startswith("#"):
        start -= 1
    comments = [line.lstrip() for line in lines[start:first]]
    margin = block[0][: len(block[0]) - len(block[0].lstrip())]
    text = "".join(comments + [line.removeprefix(margin) for line in block])
    alias = "" if name == code.co_name else f"\n{name} = {code.co_name}"
    return _with_defaults(function, normalize_text(text).rstrip()) + alias, start + 1


def _with_defaults(function: FunctionType, text: str) -> str:
    """Defaults were computed when the function was made, from names that may be gone."""
    args = next(node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.arguments))
    positional, named = function.__defaults__ or (), function.__kwdefaults__ or {}
    written = dict(zip(args.kwonlyargs, args.kw_defaults, strict=True))
    if len(positional) != len(args.defaults) or set(named) != {
        a.arg for a in written if written[a]
    }:
        raise InputError(f"the defaults of {function.__name__} are not those of its source")
    pairs = [*zip(args.defaults, positional, strict=True)]
    pairs += [(node, named[arg.arg]) for arg, node in written.items() if node]
    lines = text.encode().split(b"\n")
    for node, value in reversed(pairs):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        new = f"({_reference(value) or _literal(value)}{chr(10) * (last - first)})".encode()
        edited = lines[first][: node.col_offset] + new + lines[last][node.end_col_offset :]
        lines[first : last + 1] = edited.split(b"\n")
    return b"\n".join(lines).decode()


def _reference(value: object) -> str:
    """An expression for a function of a known module."""
    words = _import("_", value).split()
    return f"__import__({words[1]!r}).{words[3]}" if words[:1] == ["from"] else ""


def _lambda_text(text: str, code: CodeType) -> str:
    lambdas = [
        node
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Lambda) and node.lineno == code.co_firstlineno
    ]
    if len(lambdas) != 1:
        raise OSError("its line holds several lambdas")
    return ast.get_source_segment(text, lambdas[0]) or ""


def _environment(root: FunctionType, root_name: str) -> tuple[list[str], list[str]]:
    """Statements that bind the values, and the functions, that a function reads or calls."""
    bound: dict[str, object] = {root_name: root}
    values, functions, pending = [], [], [root]
    for function in pending:
        for name, value in _free_variables(function).items():
            if name in bound:
                if bound[name] is not value:
                    raise InputError(f"'{name}' has two meanings in what {root_name} calls")
                continue
            bound[name] = value
            plain = _plain(value)
            if (
                isinstance(plain, FunctionType)
                and not inspect.ismethod(value)
                and not _import(name, plain)
            ):
                own_name = plain.__code__.co_name
                if own_name != "<lambda>" and bound.setdefault(own_name, value) is not value:
                    raise InputError(f"'{own_name}' has two meanings in what {root_name} calls")
                functions.append(_definition(plain, name)[0])
                pending.append(plain)
            else:
                values.append(_import(name, value) or f"{name} = {_literal(value)}")
    return values, functions


def _free_variables(function: FunctionType) -> dict[str, object]:
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    names = dict.fromkeys(name for code in codes for name in code.co_names)
    tree = ast.parse(_definition(function, "function")[0]).body[0]
    if isinstance(tree, ast.FunctionDef):
        header = [node for part in (tree.args, *tree.decorator_list) for node in ast.walk(part)]
        names |= dict.fromkeys(node.id for node in header if isinstance(node, ast.Name))
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    found.pop(function.__code__.co_name, None)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:
            found[name] = ...
    return found


def _import(name: str, value: object) -> str:
    if isinstance(value, ModuleType):
        return f"import {value.__name__} as {name}"
    own_name = getattr(value, "__name__", "")
    for module in ("math", "numpy", "builtins", "functools", "operator"):
        if (
            isinstance(own_name, str)
            and vars(sys.modules.get(module, sys)).get(own_name, name) is value
        ):
            return f"from {module} import {own_name} as {name}"
    return ""


def _literal(value: object) -> str:
    """An expression for a number or a sequence of them; else an ellipsis, which is unknown."""
    if type(value) is float:
        return f"float('{value!r}')"
    if value is None or type(value) in (bool, int, str):
        return repr(value)
    if isinstance(value, list | tuple) and type(value) in (list, tuple):
        items = "".join(f"{_literal(item) if item is not value else '...'}, " for item in value)
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    return "..."
