"""Makes a program smaller while it keeps showing the same kind of fault."""

import ast
import copy
import re
from dataclasses import replace

from fuzzing import expressions, sources
from fuzzing.campaign import attempt
from fuzzing.running import runners

_FACTS = {"finite", "abnormal"}


def _simpler(text):
    """The expression with one operation replaced by one of its operands."""
    for k, node in enumerate(ast.walk(expressions.parse(text))):
        match node:
            case ast.BinOp(a, _, b) | ast.IfExp(_, a, b):
                parts = [a, b]
            case ast.Call(ast.Name(name), parts) if not name.startswith("is"):
                pass
            case ast.UnaryOp(ast.USub(), a):
                parts = [a]
            case _:
                continue
        for part in parts:
            tree = copy.deepcopy(expressions.parse(text))
            target = [*ast.walk(tree)][k]
            target.__class__, target.__dict__ = type(part), vars(copy.deepcopy(part))
            yield expressions.unparse(tree)


def _without(mapping, key):
    return {k: v for k, v in mapping.items() if k != key}


def _candidates(program):
    if not program.specs:
        yield from (replace(program, results=(name,)) for name in program.steps)
    for name, value in reversed(program.steps.items()):
        if re.fullmatch(r"[a-z]\w*", value) and name not in program.results:
            steps = {n: re.sub(rf"\b{name}\b", value, v) for n, v in program.steps.items()}
            yield replace(program, steps=_without(steps, name))
        yield from (replace(program, steps=program.steps | {name: v}) for v in _simpler(value))
    yield from (replace(program, flags=program.flags - {flag}) for flag in sorted(program.flags))
    yield from (replace(program, types=_without(program.types, name)) for name in program.types)
    for condition in program.requires:
        yield replace(program, requires=tuple(c for c in program.requires if c != condition))
    yield from (replace(program, ranges=_without(program.ranges, x)) for x in program.ranges)


def shrink(program, finding, seconds):
    """The smaller program, and its finding. What a shape knows of a program binds its form."""
    while not (program.flags & _FACTS and finding.kind in ("unbounded", "empty domain")):
        program = replace(program, flags=program.flags - _FACTS)
        smaller = [each.pruned() for each in _candidates(program)]
        smaller = [p for p in smaller if sources.can_write(p) and str(p) != str(program)]
        smaller.sort(key=lambda p: len(str(p)))
        for candidate, run in zip(smaller, runners(smaller), strict=True):
            findings = attempt(candidate, run, seconds, [finding.values]).findings
            if same := [f for f in findings if f.kind == finding.kind]:
                program, finding = candidate, same[0]
                break
        else:
            break
    return program, finding
