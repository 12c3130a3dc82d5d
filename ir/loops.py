"""Loops over arrays of any length: their nodes, the positions that they read, and unrolling.

An array is one INPUT, which stands for any of its elements; requirements on it hold for each.
A FOLD or a SUM binds its INDEX. An output that still depends on one is a whole array.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from fpbound.ir.builder import Builder
from fpbound.ir.errors import Unsupported
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.ssa import (
    REAL,
    Function,
    Integer,
    Node,
    Op,
    Requirement,
    conjuncts,
    needed,
    renumbered,
)

DEFAULT_LENGTH = 1 << 20  # the most, where no requirement says
COUNT = Integer(64, True)
ANY_ORDER, BY_HALVES = "any order", "by halves"  # how a SUM in a format adds

# An integer as a polynomial in other integer nodes: the coefficient of each product of them.
Polynomial = dict[tuple[int, ...], int]


class Carried(NamedTuple):
    node: int  # the CARRIED value
    first: int
    following: int


def has_loops(nodes: Iterable[Node]) -> bool:
    return any(node.op in (Op.INDEX, Op.ELEMENT) for node in nodes)


def carried(fold: Node) -> list[Carried]:
    return [Carried(*fold.args[k : k + 3]) for k in range(1, len(fold.args), 3)]


def free(nodes: Sequence[Node], root: int) -> frozenset[int]:
    """The INDEX and CARRIED nodes that a value depends on, and that nothing in it binds."""
    found: dict[int, frozenset[int]] = {}
    for index in needed(nodes, [root]):
        node = nodes[index]
        inner = frozenset[int]().union(*(found[arg] for arg in node.args))
        if node.op in (Op.FOLD, Op.SUM):
            inner -= {node.args[0], *(node.args[1::3] if node.op is Op.FOLD else ())}
        found[index] = inner | {index} if node.op in (Op.INDEX, Op.CARRIED) else inner
    return found[root]


def plus(a: Polynomial, b: Polynomial, factor: int = 1) -> Polynomial:
    total = a | {term: a.get(term, 0) + factor * c for term, c in b.items()}
    return {term: c for term, c in total.items() if c}


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for (x, c), (y, d) in product(a.items(), b.items()):
        total = plus(total, {tuple(sorted(x + y)): c * d})
    return total


def polynomial(nodes: Sequence[Node], root: int) -> Polynomial:
    """As if no integer wrapped."""
    found: dict[int, Polynomial] = {}
    for index in needed(nodes, [root]):
        node = nodes[index]
        if not isinstance(node.type, Integer):
            continue
        args = [found[arg] for arg in node.args if arg in found]
        found[index] = {(index,): 1}
        match node.op, args:
            case Op.CONST, _ if isinstance(node.attribute, int):
                value = Integer(node.type.bits, True).wrap(node.attribute)
                found[index] = plus({}, {(): value if node.type.bits >= 32 else node.attribute})
            case Op.CONVERT, [a] if node.type.bits >= 32:
                found[index] = a
            case Op.NEG, [a]:
                found[index] = plus({}, a, -1)
            case ((Op.ADD | Op.SUB), [a, b]):
                found[index] = plus(a, b, 1 if node.op is Op.ADD else -1)
            case Op.MUL, [a, b] if len(a) * len(b) <= 64:
                found[index] = times(a, b)
            case ((Op.DIV | Op.REM | Op.SHR), _):  # wherever it is written, it is one unknown
                alike = (i for i in range(index + 1) if are_alike(nodes, [i], [index]))
                found[index] = {(next(alike),): 1}
    return found[root]


def split(whole: Polynomial, variable: int) -> tuple[Polynomial, Polynomial] | None:
    """Its value where the variable is 0, and its slope; None unless it is linear in that."""
    if any(term.count(variable) > 1 for term in whole):
        return None
    slope = {tuple(x for x in t if x != variable): c for t, c in whole.items() if variable in t}
    return {term: c for term, c in whole.items() if variable not in term}, slope


def number(whole: Polynomial) -> int | None:
    return whole.get((), 0) if set(whole) <= {()} else None


def emit(builder: Builder, whole: Polynomial) -> int:
    """The node of a polynomial."""
    total = builder.add(Op.CONST, (), COUNT, whole.get((), 0))
    for term, coefficient in whole.items():
        value = builder.add(Op.CONST, (), COUNT, coefficient)
        for factor in term:
            value = builder.add(Op.MUL, (value, builder.add(Op.CONVERT, [factor], COUNT)), COUNT)
        total = builder.add(Op.ADD, (total, value), COUNT) if term else total
    return total


class View(NamedTuple):
    """The element number k of an array, for formulas, is at base + k*stride."""

    base: Polynomial
    stride: Polynomial


def views(nodes: Sequence[Node], code: Iterable[int]) -> dict[int, View]:
    """An array is read whole, unless the code reads it in one place with a stride, or by rows."""
    places: dict[int, list[Polynomial]] = {}
    for node in (nodes[index] for index in code if nodes[index].op is Op.ELEMENT):
        place, known = polynomial(nodes, node.args[1]), places.setdefault(node.args[0], [])
        known += [place] * (place not in known)
    found = dict.fromkeys(places, View({}, {(): 1}))
    for array, (place, *others) in places.items():
        indices = {x for term in place for x in term if nodes[x].op is Op.INDEX}
        if not others and indices and (parts := split(place, max(indices))):
            base, stride = parts
            if number(stride) not in (1, -1):
                found[array] = View(base, stride)
            elif len(indices) > 1:
                row = {term: c for term, c in base.items() if not indices.isdisjoint(term)}
                found[array] = View(row, {(): 1})
    return found


def lengths(nodes: Sequence[Node], roots: Iterable[int]) -> list[int]:
    """The integer inputs that trip counts depend on. Those of sums and folds come first."""
    used = [nodes[index] for index in needed(nodes, roots)]
    bound = [nodes[node.args[0]] for node in used if node.op in (Op.FOLD, Op.SUM)]
    counts = [node.args[0] for node in (*bound, *used) if node.op is Op.INDEX]
    inputs = (i for count in counts for i in needed(nodes, [count]) if nodes[i].op is Op.INPUT)
    return list(dict.fromkeys(inputs))


def length(function: Function) -> int:
    """The input that bounds are written in."""
    found = lengths(function.nodes, [output.value for output in function.outputs])
    if not found or not isinstance(function.nodes[found[0]].type, Integer):
        raise Unsupported("no integer parameter gives the length of its loops", function.span)
    return found[0]


def required_lengths(function: Function) -> tuple[float, float]:
    """The limits that requirements set by comparing the length with constants."""
    nodes, n = function.nodes, length(function)
    low, high = -math.inf, math.inf
    for index, truth in conjuncts(function):
        node = nodes[index]
        if node.op not in (Op.LT, Op.LE) and not (node.op is Op.EQ and truth):
            continue
        for side, (own, other) in enumerate((node.args, node.args[::-1])):
            while nodes[own].op is Op.CONVERT and nodes[own].type is REAL:
                own = nodes[own].args[0]
            if own != n or any(nodes[i].op in (Op.INPUT, Op.UNIT) for i in needed(nodes, [other])):
                continue
            if isinstance(limit := Evaluator(nodes).value(other), Fraction | int):
                is_strict = (node.op is Op.LT) == truth and node.op is not Op.EQ
                if bool(side) == truth or node.op is Op.EQ:
                    low = max(low, math.floor(limit) + 1 if is_strict else math.ceil(limit))
                if bool(side) != truth or node.op is Op.EQ:
                    high = min(high, math.ceil(limit) - 1 if is_strict else math.floor(limit))
    return low, high


def allowed(function: Function) -> tuple[int, int]:
    """The least and the greatest length that a bound covers."""
    low, high = required_lengths(function)
    type = function.nodes[length(function)].type
    assert isinstance(type, Integer)
    low, high = max(low, 1), DEFAULT_LENGTH if high == math.inf else high
    high = min(high, (1 << (type.bits - type.signed)) - 1)
    if low > high:
        raise Unsupported(f"the requirements allow no length from 1 to {high}", function.span)
    return int(low), int(high)


def integers_at(function: Function, length: int) -> dict[int, int]:
    nodes = function.nodes
    counts = lengths(nodes, range(len(nodes)))
    whole = (index for index in function.inputs if isinstance(nodes[index].type, Integer))
    return {index: length if index in counts else 1 for index in whole}


def arrays(nodes: Sequence[Node]) -> set[int]:
    return {node.args[0] for node in nodes if node.op is Op.ELEMENT}


def own_elements(nodes: Sequence[Node], result: int) -> dict[int, int]:
    """Outside a sum, a formula names by an array the one element that goes with the result's."""
    found: dict[int, list[int]] = {}
    unbound = free(nodes, result)
    for index in (i for i in needed(nodes, [result]) if nodes[i].op is Op.ELEMENT):
        if (own := free(nodes, index)) and own <= unbound:
            found.setdefault(nodes[index].args[0], []).append(index)
    return {
        array: first
        for array, (first, *others) in found.items()
        if all(are_alike(nodes, [first], [other]) for other in others)
    }


def are_alike(nodes: Sequence[Node], first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether each value is computed as the one in its place."""
    pending, seen = list(zip(first, second, strict=True)), set[tuple[int, int]]()
    for a, b in pending:
        if a != b and (a, b) not in seen:
            x, y = nodes[a], nodes[b]
            if (x.op, x.type, x.attribute, len(x.args)) != (y.op, y.type, y.attribute, len(y.args)):
                return False
            if x.op in (Op.INDEX, Op.CARRIED, Op.UNKNOWN):
                return False
            seen.add((a, b))
            pending += zip(x.args, y.args, strict=True)
    return True


def unrolled(function: Function, length: int) -> Function:
    """For one length, with any other integer input at 1. Of an array that is a result, the first
    element. Each element that is read is an input; the integers are not.
    """
    return _Unrolling(function, length).run()


class _Unrolling:
    def __init__(self, function: Function, length: int) -> None:
        self.function, self.nodes, self.builder = function, function.nodes, Builder()
        self.integers = integers_at(function, length)
        self.arrays = arrays(self.nodes)
        self.own = {
            a: e for g in function.goals for a, e in own_elements(self.nodes, g.value).items()
        }
        self.inputs: dict[tuple[int, int], int] = {}
        self._values = Evaluator(self.builder.nodes)
        self._free = {index: free(self.nodes, index) for index in range(len(self.nodes))}
        self._copies: dict[tuple[object, ...], int] = {}

    def run(self) -> Function:
        function = self.function
        roots = [v for goal in function.goals for v in (goal.value, goal.spec, goal.scale)]
        roots += [output.value for output in function.outputs]
        roots += [v for claim in function.claims for v in (*claim.coefficients, claim.scale)]
        new = {root: self.copy(root, {}) for root in roots if root is not None}
        places = sorted({place for array, place in self.inputs if array in self.arrays}) or [0]
        requirements = [
            Requirement(self.copy(each.condition, {-1: place}), each.text)
            for each in function.requirements
            for place in (places if self.arrays & {*needed(self.nodes, [each.condition])} else [0])
        ]
        bare = replace(function, inputs=(), requirements=())
        inputs = tuple(node for _, node in sorted(self.inputs.items()))
        copy = renumbered(bare, self.builder.nodes, new)
        return replace(copy, inputs=inputs, requirements=tuple(requirements))

    def whole(self, index: int, bound: Mapping[int, int]) -> int:
        return int(str(self._values.value(self.copy(index, bound))))

    def copy(self, root: int, bound: Mapping[int, int]) -> int:
        """`bound` has the copy of each free node; and at -1, the place of a bare array."""
        key = (root, bound.get(-1), *(bound.get(index) for index in sorted(self._free[root])))
        if key not in self._copies:
            self._copies[key] = bound[root] if root in bound else self._made(root, bound)
        return self._copies[key]

    def _add(self, node: Node, **changes: object) -> int:
        self.builder.add(Op.CONST, (), REAL)  # it keeps to the limit on nodes
        self.builder.nodes[-1] = replace(node, **changes)  # type: ignore[arg-type]
        return len(self.builder.nodes) - 1

    def _input(self, index: int, place: int) -> int:
        if (index, place) not in self.inputs:
            name = str(self.nodes[index].attribute)
            if index in self.arrays:
                array, dot, member = name.partition(".")
                name = f"{array}[{place}]{dot}{member}"
            self.inputs[index, place] = self._add(self.nodes[index], attribute=name, name=name)
        return self.inputs[index, place]

    def _made(self, index: int, bound: Mapping[int, int]) -> int:
        node = self.nodes[index]
        match node.op:
            case Op.INPUT if index in self.own and -1 not in bound:
                return self.copy(self.own[index], bound)
            case Op.INPUT if index not in self.integers:
                return self._input(index, bound.get(-1, 0) * (index in self.arrays))
            case Op.INPUT | Op.INDEX:
                return self._add(node, op=Op.CONST, args=(), attribute=self.integers.get(index, 0))
            case Op.ELEMENT:
                if (place := self.whole(node.args[1], bound)) < 0:
                    raise Unsupported("an index is negative", node.span)
                return self._input(node.args[0], place)
            case Op.FOLD:
                slots = carried(node)
                state = {slot.node: self.copy(slot.first, bound) for slot in slots}
                for step in self._steps(node, bound):
                    state = {s.node: self.copy(s.following, {**step, **state}) for s in slots}
                return state[slots[int(str(node.attribute))].node]
            case Op.SUM:
                terms = [self.copy(node.args[1], step) for step in self._steps(node, bound)]
                return self._total(
                    node, terms, lambda n: n // 2 if node.attribute == BY_HALVES else n - 1
                )
            case Op.SELECT if self._is_settled(node.args[0]):
                return self.copy(
                    node.args[1 if self._values.value(self.copy(node.args[0], bound)) else 2], bound
                )
        return self._add(node, args=tuple(self.copy(arg, bound) for arg in node.args))

    def _is_settled(self, condition: int) -> bool:
        inner = (self.nodes[index] for index in needed(self.nodes, [condition]))
        return all(isinstance(node.type, Integer) for node in inner if not node.args)

    def _steps(self, node: Node, bound: Mapping[int, int]) -> list[dict[int, int]]:
        index = node.args[0]
        count, model = self.whole(self.nodes[index].args[0], bound), self.nodes[index]
        numbers = (self._add(model, op=Op.CONST, args=(), attribute=k) for k in range(count))
        return [{**bound, index: each} for each in numbers]

    def _total(self, node: Node, terms: Sequence[int], cut: Callable[[int], int]) -> int:
        if len(terms) < 2:
            return (
                terms[0] if terms else self._add(node, op=Op.CONST, args=(), attribute=Fraction(0))
            )
        parts = terms[: cut(len(terms))], terms[cut(len(terms)) :]
        args = tuple(self._total(node, part, cut) for part in parts)
        return self._add(node, op=Op.ADD, args=args, attribute=None)
