"""Turns a function with branches into straight-line paths with conditions."""

from collections.abc import Iterator
from dataclasses import replace

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.loops import has_loops
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Function, Goal, Op, conjuncts
from fpbound.passes.bits.comparisons import conclude
from fpbound.passes.contract import MAX_CONTRACTED_PATHS, Contraction
from fpbound.passes.symbolic.evaluator import Evaluator
from fpbound.passes.symbolic.facts import Facts, Infeasible
from fpbound.passes.symbolic.layout import lay_out
from fpbound.passes.symbolic.merge import Leaf, insert
from fpbound.passes.symbolic.operations import Operations
from fpbound.passes.symbolic.state import Fork, State
from fpbound.passes.symbolic.terms import Terms

MAX_PATHS = 512  # before equal paths are merged
MAX_STEPS = 1_000_000  # nodes evaluated, over all paths


class TooManyPaths(Unsupported):
    """The function is past one of the limits above."""


class NoInput(Unsupported):
    """A bound would hold, and say nothing."""


def paths(function: Function, goal: Goal, *, contract: bool = False) -> list[Path]:
    """Paths that cover every input that meets the requirements. There is at least one.

    With `contract`, they also cover every way to fuse products into the sums that use them.
    """
    if has_loops(function.nodes):
        raise Unsupported("it has a loop whose trip count is an input", function.span)
    try:
        return _with_contraction(function, goal, contract=contract)
    except TooManyPaths:
        raise
    except Unsupported:
        if function.tied:
            raise
    # The values that literals have in the code's own format may rule out the offending path.
    tied = replace(function, tied=f"its branches depend on how {function.format} rounds a literal")
    return _with_contraction(tied, goal, contract=contract)


def _with_contraction(function: Function, goal: Goal, *, contract: bool) -> list[Path]:
    terms = Terms(function.format, pinned=bool(function.tied))
    if not contract:
        return _paths(function, goal, terms, Contraction.NONE)
    try:
        return _paths(function, goal, terms, Contraction.ENUMERATE)
    except TooManyPaths:
        return _paths(function, goal, terms, Contraction.ENCLOSE)


def _paths(function: Function, goal: Goal, terms: Terms, contraction: Contraction) -> list[Path]:
    limit = MAX_CONTRACTED_PATHS if contraction is Contraction.ENUMERATE else MAX_PATHS
    inputs = []
    for node in (function.nodes[index] for index in function.inputs):
        terms.span = node.span
        type = node.type if isinstance(node.type, Format) else REAL
        inputs.append(terms.add(Op.INPUT, (), type, node.attribute))
    state = State(terms, Facts(terms))
    start = Evaluator(Operations(function.nodes, state, _required(function), contraction))
    groups: dict[tuple[int, int], list[Leaf]] = {}
    dead_ends: list[Leaf] = []
    leaves = list(_explore(function, goal, start, limit, dead_ends))
    for leaf in leaves:
        insert(groups.setdefault((leaf.value, leaf.spec), []), leaf)
    dead_ends = [leaf for leaf in dead_ends if leaf.tested]
    if not groups:
        proviso = " without an overflow or an invalid operation" if dead_ends else ""
        raise NoInput(f"no finite input meets the requirements{proviso}", function.span)
    provisos = [lay_out(function, inputs, leaf, "dead end") for leaf in dead_ends]
    provisos += [
        lay_out(function, inputs, leaf, "proviso")
        for leaf in leaves
        if leaf.tested and not any(kept.shows(leaf) for kept in groups[leaf.value, leaf.spec])
    ]
    first, *rest = (lay_out(function, inputs, leaf) for group in groups.values() for leaf in group)
    return [replace(first, provisos=tuple(provisos)), *rest]


def _required(function: Function) -> dict[int, bool]:
    found: dict[int, bool] = {}
    for index, truth in conjuncts(function):
        if found.setdefault(index, truth) != truth:
            raise NoInput("no finite input meets the requirements", function.span)
    return found


def _explore(
    function: Function, goal: Goal, start: Evaluator, limit: int, dead_ends: list[Leaf]
) -> Iterator[Leaf]:
    pending = [start]
    finished = steps = 0
    while pending:
        evaluator = pending.pop()
        before = len(evaluator.values)
        try:
            yield _follow(evaluator, goal)
            finished += 1
        except Infeasible:
            dead_ends.append(_leaf(evaluator))
        except Fork as fork:
            steps += len(evaluator.values) * (len(fork.branches) - 1)  # each branch has its copy
            pending.extend(reversed(list(_branches(evaluator, fork, dead_ends))))
        steps += len(evaluator.values) - before + 1
        if finished + len(pending) > limit:
            raise TooManyPaths(f"more than {limit} paths through the branches", function.span)
        if pending and steps > MAX_STEPS:
            raise TooManyPaths(f"more than {MAX_STEPS} operations over all paths", function.span)


def _follow(evaluator: Evaluator, goal: Goal) -> Leaf:
    for index, truth in evaluator.operations.required.items():
        if evaluator.value(index) != truth:
            raise Infeasible
    value = evaluator.term(goal.value, "the result")
    spec = evaluator.term(goal.spec, "the spec")
    conclude(evaluator.state)
    return _leaf(evaluator, (value, spec))


def _leaf(evaluator: Evaluator, ends: tuple[int, int] | None = None) -> Leaf:
    state, origins, names = evaluator.state, evaluator.origins, evaluator.names
    value, spec = ends or (state.terms.zero, state.terms.zero)
    conditions = tuple(state.conditions)
    return Leaf(value, spec, conditions, state.facts, origins, names, state.premises(), state.tied)


def _branches(evaluator: Evaluator, fork: Fork, dead_ends: list[Leaf]) -> Iterator[Evaluator]:
    for number, comparisons in enumerate(fork.branches):
        branch = evaluator if number == len(fork.branches) - 1 else evaluator.copy()
        branch.state.choices[fork.key] = number
        try:
            branch.state.assume(comparisons)
        except Infeasible:
            branch.state.conditions.update(dict.fromkeys(comparisons))
            dead_ends.append(_leaf(branch))
        else:
            yield branch
