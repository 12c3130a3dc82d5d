"""Lists the public names of the installed fpbound, with their parameters and members.

At a release:  python tests/released/surface.py > tests/released/<commit>.txt
"""

import ast
import importlib
import inspect
from pathlib import Path

import fpbound

# Where classes are handed to users and plugins, their members are listed too.
OPEN = ("fpbound.results", "fpbound.plugins", "fpbound.ir", "fpbound.reports.report")
OPEN += ("fpbound.testing.outcomes", "fpbound.options", "fpbound.registry")


def parameters(value):
    """Each name; `=` marks a default, and a leading `*` one that cannot be given by position."""
    try:
        listed = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in listed
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]


def modules():
    for root in fpbound.__path__:
        for path in sorted(Path(root).rglob("*.py")):
            parts = path.relative_to(root).with_suffix("").parts
            if parts[-1] != "__main__" and parts[0] != "released":
                yield ".".join(("fpbound", *parts)).removesuffix(".__init__"), path


def defined(path):
    for statement in ast.parse(path.read_text()).body:
        match statement:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                yield name, True
            case ast.Assign() | ast.AnnAssign():
                for node in ast.walk(statement):
                    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                        yield node.id, False
            case ast.ImportFrom(module=home) if path.name == "__init__.py" and "fpbound" in home:
                yield from ((each.asname or each.name, False) for each in statement.names)


def members(kind):
    names = {*vars(kind), *vars(kind).get("__annotations__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def entries(name, path):
    module = importlib.import_module(name)
    for word, is_callable in dict(defined(path)).items():
        if word.startswith("_") or word == "TYPE_CHECKING" or not hasattr(module, word):
            continue
        value = getattr(module, word)
        is_enum = hasattr(value, "__members__")
        listed = parameters(value) if is_callable and not is_enum else None
        yield word if listed is None else f"{word}({','.join(listed)})"
        if is_callable and inspect.isclass(value) and name.startswith(OPEN):
            yield from (f"{word}.{member}" for member in members(value))


if __name__ == "__main__":
    for name, path in modules():
        print(name, *entries(name, path))
