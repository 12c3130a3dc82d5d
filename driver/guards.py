"""Stands between fpbound and third-party code: a crash or a bad value names its plugin."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from fpbound.ir.errors import FpboundError, PluginError, Unsupported
from fpbound.ir.model import Exact, RoundsTo, Verdict, Within
from fpbound.ir.ssa import Function, Op
from fpbound.ir.values import Value
from fpbound.messages import crash
from fpbound.plugins.frontends import Frontend, Unit
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.method import Declined, Method
from fpbound.plugins.passes import Cut, Pass
from fpbound.plugins.proof import Leaf, OnPath, Proof, walk
from fpbound.results import Result

Item = TypeVar("Item", bound=Frontend | Pass | Lemma | Method)
RETURNS: dict[str, Any] = {
    "function": Function,
    "comparison": bool,
    "rounding": Within | None,
    "piece": Cut | None,
    "result": Result,
}
_ALSO: dict[Any, Any] = {
    Fraction: Fraction | int,
    float: float | int,
    Value: Value | Fraction | int,
}


@contextmanager
def blaming(plugin: str, when: str, expected: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    try:
        yield
    except expected:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(f"plugin {plugin} failed {when}: {crash(error)}") from error


def guarded(item: Item, plugin: str) -> Item:
    def guard(call: Callable[..., Any], kind: Any, *expected: type[Exception]) -> Any:
        part = f"its {type(item).__name__.lower()} {item.name!r}"

        def checked(*arguments: Any) -> Any:
            with blaming(plugin, f"in {part}", expected):
                value = call(*arguments)
            if fault := _misfit(value, kind) or _nonsense(value, arguments):
                raise PluginError(f"plugin {plugin} returned {_shown(value)} from {part}: {fault}")
            return _tidied(value, item.name)

        return checked

    changes: dict[str, Any] = {}
    match item:
        case Frontend():
            changes["parse"] = guard(item.parse, Unit, FpboundError)
        case Pass() if item.run:
            changes["run"] = guard(item.run, RETURNS[item.on], FpboundError)
        case Lemma():
            changes["rule"] = guard(item.rule, Verdict | None)
        case Method():
            changes["attempt"] = guard(item.attempt, Proof | Declined, Unsupported, PluginError)
            changes["in_ulps"] = item.in_ulps and guard(item.in_ulps, Fraction)
    return replace(item, **changes)


def _shown(value: object) -> str:
    with suppress(Exception):  # a Value with a float in it cannot be printed
        if value is not None and len(text := repr(value)) < 80:
            return text
    return f"a {type(value).__name__}"


def ill_formed(item: object) -> str:
    """What is wrong with the fields of a plugin's frontend, pass, lemma or method."""
    return _misfit(item, type(item))


@functools.cache
def _field_types(kind: type) -> list[tuple[str, Any]]:
    hints = get_type_hints(kind, localns={"Function": Function})
    return [(each.name, hints[each.name]) for each in fields(kind)]


def _misfit(value: Any, kind: Any, place: str = "it") -> str:
    """How the value differs from the type that is declared for it; empty if it does not."""
    origin, parts = get_origin(kind), get_args(kind)
    inner: Any = ()
    if origin in (Union, UnionType):
        if value is None and NoneType in parts:  # what a lemma says of most steps
            return ""
        faults = [_misfit(value, part, place) for part in parts]
        if not all(faults):
            return ""
        if deeper := [fault for fault in faults if not fault.startswith(f"{place} is ")]:
            return deeper[0]
        fits = False
    elif origin is Literal:
        fits = isinstance(value, str) and value in parts
    elif origin is tuple:
        fits = isinstance(value, tuple | list) and (... in parts or len(value) == len(parts))
        kinds = parts[:1] * len(value) if fits and ... in parts else parts
        inner = ((value[i], each, f"{place}[{i}]") for i, each in enumerate(kinds))
    elif isinstance(outer := origin or kind, type):
        fits = isinstance(value, _ALSO.get(outer, outer))
        if is_dataclass(outer):
            inner = ((getattr(value, n), each, f"{place}.{n}") for n, each in _field_types(outer))
        elif isinstance(value, Value):
            inner = ((c, Fraction, f"{place}'s coefficient") for c in value.terms.values())
    else:
        fits = True
    if fits:
        return next(filter(None, (_misfit(*each) for each in inner)), "")
    needed = " or ".join(getattr(each, "__name__", repr(each)) for each in parts or [kind])
    needed = "tuple" if origin is tuple else needed.replace("NoneType", "None")
    advice = " (floats are inexact: use Fraction)" if isinstance(value, float) else ""
    return f"{place} is of type {type(value).__name__}, where {needed} is needed{advice}"


def _nonsense(value: Any, arguments: tuple[Any, ...]) -> str:
    """What its types allow, and still has no meaning."""
    match value:
        case Exact(bits=int(bits)) if bits < 1:
            return "a count of bits is positive"
        case Fraction() | int() if value < 0:
            return "an error bound is not negative"
        case Proof():
            return _unusable(value)
        case Cut(variable, at):
            piece = arguments[0]
            own = variable != "u" and variable in {*piece.chart.extents, *piece.chart.signed}
            span = piece.lowering.box.get(variable) if own else None
            return "" if span and span.lo < at < span.hi else "the cut is not inside the piece"
        case Unit(functions):
            return next(filter(None, (_nonsense(each, ()) for each in functions)), "")
        case Function():
            return _dangling(value)
    return ""


def _unusable(proof: Proof) -> str:
    figures = [proof.bound, proof.ulps, proof.generic and proof.generic.alpha.upper]
    if all(x is None for x in figures) or any(x and x < 0 for x in figures):
        return "a proof has a bound, and none that is negative"
    for *above, node in walk(proof.tree):
        size = next((len(each.code) for each in above if isinstance(each, OnPath)), 0)
        if isinstance(node, Leaf) and not all(0 <= r.node < size for r in node.roundings):
            return "a rounding is not in the code of its path"
    return ""


def _dangling(function: Function) -> str:
    for index, node in enumerate(function.nodes):
        if not all(0 <= arg < index for arg in node.args):
            return f"node {index} uses one that does not come before it"
        number = node.attribute
        if node.op is Op.CONST and isinstance(number, float) and number and math.isfinite(number):
            return f"node {index} holds the float {number!r}: use Fraction"
    roots = [*function.inputs, *(each.condition for each in function.requirements)]
    roots += [each.value for each in function.outputs]
    roots += [root for goal in function.goals for root in (goal.value, goal.spec)]
    inside = all(0 <= root < len(function.nodes) for root in roots)
    return "" if inside else f"{function.name} refers to a node that it does not have"


def _tidied(value: Any, name: str) -> Any:
    match value:
        case Within(bound):
            return replace(value, bound=Value.of(bound))
        case RoundsTo(rounded):
            return replace(value, value=Value.of(rounded))
        case Proof(bound=bound, ulps=ulps):
            bound, ulps = (x if x is None else Fraction(x) for x in (bound, ulps))
            return replace(value, bound=bound, ulps=ulps)
        case Unit(functions):
            read = (replace(f, frontend=name) if isinstance(f, Function) else f for f in functions)
            return replace(value, functions=tuple(read))
    return value
