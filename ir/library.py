"""The errors that a function's calls of library functions are taken to have."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from fpbound.ir.formats import Format
from fpbound.ir.operations import RESULT, TABLE
from fpbound.ir.rules import Rounding
from fpbound.ir.ssa import Call, Function, Node, needed

_MAX_ULPS = 1 << 20


def stated_call(node: Node) -> Call | None:
    """The call, if the node's result is a library's: known only through its stated error."""
    call = node.attribute
    if isinstance(call, Call) and isinstance(node.type, Format):
        return call if TABLE[call.name].rounding is Rounding.STATED else None
    return None


def is_uncertain(node: Node) -> bool:
    """Whether the node's result depends on which library runs it."""
    return (call := stated_call(node)) is not None and not call.correct


def names() -> list[str]:
    """The functions that have a stated error."""
    rows = (row for row in TABLE.values() if row.rounding is Rounding.STATED and row is not RESULT)
    return sorted(["hypot", *(row.name for row in rows)])


def parse_errors(texts: Iterable[str]) -> dict[str, Fraction]:
    """From texts such as "exp=0.52, log=1" or "0.5" to ulps by name; "" stands for any function."""
    errors = {}
    for item in (item.strip() for text in texts for item in text.split(",")):
        name, _, figure = (part.strip() for part in item.rpartition("="))
        if name and name not in names():
            known = ", ".join(names())
            raise ValueError(f"{name!r} is not a library function: use {known}")
        plain = figure.isascii() and figure.replace(".", "", 1).isdigit() and len(figure) < 20
        if not plain or not Fraction(1, 2) <= Fraction(figure) <= _MAX_ULPS:
            raise ValueError(f"{item!r} needs an error in ulps, from 0.5 to {_MAX_ULPS}")
        errors[name] = Fraction(figure)
    return errors


def with_errors(function: Function, errors: Mapping[str, Fraction]) -> Function:
    """The function with these errors on its calls. The others keep theirs."""

    def stated(node: Node) -> Node:
        if not (call := stated_call(node)):
            return node
        ulps = errors.get(str(call), errors.get("", call.ulps))
        return replace(node, attribute=replace(call, ulps=ulps))

    return replace(function, nodes=tuple(map(stated, function.nodes)))


def assumptions(function: Function) -> tuple[str, ...]:
    """The stated errors that a bound on the function rests on, for reports."""
    roots = [value for goal in function.goals for value in (goal.value, goal.spec)]
    roots += [requirement.condition for requirement in function.requirements]
    calls = (stated_call(function.nodes[index]) for index in needed(function.nodes, roots))
    lines = (
        f"the library's {call} is correctly rounded"
        if call.correct
        else f"the library's {call} errs by at most {float(call.ulps):.15g} ulp"
        for call in filter(None, calls)
    )
    return tuple(dict.fromkeys(lines))
