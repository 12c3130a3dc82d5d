"""What code may change outside itself, as far as its text tells."""

import ast
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from fpbound.frontend.python.scopes import (
    FUNCTIONS,
    bindings,
    body_of,
    local_names,
    parameters_of,
    walk_scope,
)

_MUTATORS = re.compile(
    "append|extend|insert|pop|remove|reverse|sort|clear|fill|resize|put|itemset|partition"
    "|__(setitem|delitem|iadd|imul)__"
)
_CHANGE_ARGUMENTS = re.compile(
    "next|shuffle|copyto|put|place|putmask|setitem|delitem|iadd|imul|heappush|heappop|heapify"
    "|insort|setattr|delattr|vars|__setattr__"
)
_REFLECTIVE_NAMES = frozenset({"globals", "locals", "exec", "eval", "__builtins__"})
REFLECTIVE_ATTRIBUTES = frozenset(
    [
        "__globals__",
        "__code__",
        "__defaults__",
        "__kwdefaults__",
        "__closure__",
        "__bases__",
        "f_globals",
    ]
)


@dataclass
class Changes:
    """What some code may change outside itself, read from its text alone; each with a line."""

    variables: dict[str, int] = field(default_factory=dict)  # globals that it rebinds
    # Attributes and nonlocal variables that it rebinds, each after its owner's name if it has one.
    attributes: dict[tuple[str, str], int] = field(default_factory=dict)
    # Objects: a name or ".attribute", and how many subscripts deep; -1 for an array's items.
    objects: dict[tuple[str, int], int] = field(default_factory=dict)
    arguments: dict[tuple[ast.AST, str], int] = field(default_factory=dict)  # changed in place
    setters: int = 0  # where it sets attributes whose names it computes
    reflection: int = 0  # where it may change anything


def changes(units: Iterable[ast.AST]) -> Changes:
    """For functions and statements. Objects are followed through assignments, calls and results."""
    found = Changes()
    Place = tuple[ast.AST, ast.AST, int]  # an expression of a unit, and a depth in its value
    pending: list[tuple[Place, int]] = []
    flows: dict[tuple[ast.AST | None, str], list[Place]] = defaultdict(list)
    calls: dict[str, list[tuple[ast.AST, ast.Call]]] = defaultdict(list)
    scopes = {unit: local_names(unit) if isinstance(unit, FUNCTIONS) else () for unit in units}

    def flow(unit: ast.AST, target: ast.AST, source: ast.AST, depth: int) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for part in target.elts:
                flow(unit, part, source, depth + 1)
        elif isinstance(target, ast.Name | ast.Attribute):
            [(name, _)] = _roots(target, 0)
            flows[unit if name in scopes[unit] else None, name].append((unit, source, depth))

    for unit in scopes:
        nodes = list(walk_scope(body_of(unit)) if isinstance(unit, FUNCTIONS) else ast.walk(unit))
        _note_rebinding(found, unit, nodes)
        for node in nodes:
            changed: list[ast.expr] = []
            match node:
                case ast.Assign(targets, value):
                    for target in targets:
                        flow(unit, target, value, 0)
                case ast.AnnAssign(target, _, ast.expr() as value) | ast.NamedExpr(target, value):
                    flow(unit, target, value, 0)
                case ast.For(target, value) | ast.comprehension(target, value):
                    flow(unit, target, value, 1)
                case ast.Return(ast.expr() as value):
                    flows[None, f"{getattr(unit, 'name', '')}()"].append((unit, value, 0))
                case ast.AugAssign(target) | ast.Subscript(target, _, ast.Store() | ast.Del()):
                    changed = [target]
                case ast.Attribute(target, method) if _MUTATORS.fullmatch(method):
                    changed = [target]
                case ast.Call(function, args, keywords):
                    calls[_last_name(function)].append((unit, node))
                    changed = [keyword.value for keyword in keywords if keyword.arg == "out"]
                    changed += args[:1] if _CHANGE_ARGUMENTS.fullmatch(_last_name(function)) else []
            pending += [((unit, target, 0), target.lineno) for target in changed]
    seen = set()
    for (unit, expression, depth), line in pending:
        for name, level in _roots(expression, depth):
            owner = unit if name in scopes[unit] else None
            if (owner, name, level) in seen or level > 4:
                continue
            seen.add((owner, name, level))
            sources = list(flows[owner, name])
            if not isinstance(owner, FUNCTIONS):
                found.objects[name, level] = line
            elif name in (names := [arg.arg for arg in parameters_of(owner)]):
                found.arguments[owner, name] = line
                position = names.index(name) - (names[0] in ("self", "cls"))
                for caller, call in calls[getattr(owner, "name", "")]:
                    given = [k.value for k in call.keywords if k.arg == name]
                    sources += [(caller, arg, 0) for arg in given + call.args[position:][:1]]
            pending += [((u, e, max(level, 0) + d if d else level), line) for u, e, d in sources]
    return found


def _note_rebinding(found: Changes, unit: ast.AST, nodes: list[ast.AST]) -> None:
    initializes = getattr(unit, "name", "") in ("__init__", "__post_init__")
    explained: set[ast.AST] = set()  # uses of globals() and its kin that read, or name their keys
    for node in nodes:
        line = getattr(node, "lineno", 0)
        match node:
            case ast.Global(names) if isinstance(unit, FUNCTIONS):
                found.variables |= dict.fromkeys(set(names) & set(bindings(body_of(unit))), line)
            case ast.Nonlocal(names):
                found.attributes |= {("", name): line for name in names}
            case ast.Compare(_, _, [table]) | ast.comprehension(_, table) | ast.BinOp(_, _, table):
                explained |= {table, getattr(table, "func", table)}
            case ast.Subscript(ast.Call(ast.Name("globals") as table), ast.Constant(str(name))):
                explained.add(table)
                found.variables[name] = line
            case ast.Call(ast.Attribute(ast.Call(table), "update"), [], keywords):
                if _last_name(table) == "globals" and all(k.arg for k in keywords):
                    explained.add(table)
                    found.variables |= {str(k.arg): line for k in keywords}
            case ast.Attribute(ast.Call(table), "keys" | "__contains__"):
                explained.add(table)
            case ast.Call(ast.Name("setattr" | "delattr"), [owner, ast.Constant(str(name)), *_]):
                found.attributes[_last_name(owner), name] = line
            case ast.Call(ast.Name("setattr" | "delattr" | "vars"), [owner, *_]) | ast.Attribute(
                owner, "__dict__"
            ):
                found.setters = line if _last_name(owner) != "self" else found.setters
            case _ if node not in explained and _is_reflective(node, unit):
                found.reflection = line
            case ast.Attribute(owner, name, ast.Store() | ast.Del()):
                if not (initializes and _last_name(owner) == "self"):
                    found.attributes[_last_name(owner), name] = line


def _is_reflective(node: ast.AST, unit: ast.AST) -> bool:
    match node:
        case ast.Name("locals") | ast.Call(ast.Name("vars"), []):
            return not isinstance(unit, FUNCTIONS)
        case ast.Name(name) | ast.alias(name):
            return name in _REFLECTIVE_NAMES or (isinstance(node, ast.alias) and name == "modules")
        case ast.Attribute(owner, name):
            return name in REFLECTIVE_ATTRIBUTES or (_last_name(owner), name) in (
                ("sys", "modules"),
                *(("builtins", each) for each in _REFLECTIVE_NAMES),
            )
    return False


def _last_name(node: ast.AST) -> str:
    """The last word of a dotted name, or of what is called."""
    if isinstance(node, ast.Call):
        return _last_name(node.func)
    return str(getattr(node, "id", "") or getattr(node, "attr", ""))


def _roots(node: ast.AST, depth: int) -> list[tuple[str, int]]:
    """The names through which the part at some depth of an expression's value is shared."""
    match node:
        case ast.Name(name):
            return [(name, depth)]
        case ast.Attribute(_, name):
            return [(f".{name}", depth)]
        case ast.Subscript(value, ast.Slice()):
            return _roots(value, depth or -1)
        case ast.Subscript(value):
            return _roots(value, max(depth, 0) + 1)
        case ast.IfExp(_, yes, no):
            return _roots(yes, depth) + _roots(no, depth)
        case ast.BoolOp(_, parts):
            return [root for part in parts for root in _roots(part, depth)]
        case ast.Tuple(parts) | ast.List(parts) if depth > 0:
            return [root for part in parts for root in _roots(part, depth - 1)]
        case ast.Call(function, args):
            shares = _last_name(function) in ("asarray", "ravel", "reshape") and args
            return (
                _roots(args[0], depth or -1) if shares else [(f"{_last_name(function)}()", depth)]
            )
    return []
