"""Loops, generators and NumPy's reductions over sequences of any length."""

from collections.abc import Callable
from typing import Any

from fpbound.frontend.python.machine import Store
from fpbound.frontend.python.objects import Objects
from fpbound.frontend.python.values import (
    Float,
    Int,
    Key,
    Parameter,
    Stream,
    Tuple,
    Unknown,
    Value,
    ZeroSign,
    same,
)
from fpbound.frontend.sums import substituted
from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64
from fpbound.ir.loops import ANY_ORDER, COUNT
from fpbound.ir.ssa import REAL, Op, needed

_MAX_PASSES = 8


def length(m: Objects, path: str) -> Int:
    """One input is the length of every sequence."""
    first = next(iter(m.sequences), path)
    m.sequences[path] = None
    if len(m.sequences) > 1:
        m.assumptions.append("the sequences have one length")
    count = m.input(Parameter(f"len({first})"), integer=True)
    assert isinstance(count, Int)
    return count


def element(m: Objects, sequence: Parameter, place: Int) -> Value:
    array = m.input(sequence)
    assert isinstance(array, Float)
    position = m.add(Op.CONVERT, (place.node,), COUNT)
    return Float(m.add(Op.ELEMENT, (array.node, position), m.format_of(array)), array.numpy)


def stream(m: Objects, value: Value) -> Stream | None:
    """If the value is a sequence whose length is an input."""
    if (
        isinstance(value, Parameter)
        and value.kind == "any"
        and not value.cls
        and value.item is None
    ):
        if cause := m.forgotten(value):
            raise Unsupported(cause.reason, cause.span)
        return Stream(length(m, value.path), lambda machine, k: element(machine, value, k), True)
    return value if isinstance(value, Stream) else None


def mapped(
    m: Objects, sources: list[Value], make: Callable[[Any, Int, list[Value]], Value]
) -> Stream | None:
    """An iterator over several sequences in step, if their length is an input."""
    streams = [each for source in sources if (each := stream(m, source))]
    if not streams:
        return None
    counts = [loops.polynomial(m.builder.nodes, each.count.node) for each in streams]
    if len(streams) < len(sources) or any(count != counts[0] for count in counts):
        raise Unsupported(f"the sequences in '{m.text}' may differ in length", m.span)
    for each in streams:
        _use(m, each)
    return Stream(streams[0].count, lambda n, k: make(n, k, [s.item(n, k) for s in streams]))


def _use(m: Objects, source: Stream) -> None:
    if not source.repeatable and source in m.used_up:
        raise Unsupported("an iterator is used twice", m.span)
    m.used_up.add(source)


def _index(m: Objects, count: Int) -> Int:
    return Int(m.add(Op.INDEX, (m.add(Op.CONVERT, (count.node,), COUNT),), COUNT), count.magnitude)


def _once(m: Objects, body: Callable[[], Value]) -> tuple[Value, Store]:
    """Runs a body on a copy of the store. It returns the value, and what the body changed."""
    before, exits = m.store, m.open_exits()
    m.store = dict(before)
    required: list[object] = getattr(m, "requirements", [])
    count = len(required)
    try:
        value = body()
        if m.open_exits() != exits:
            raise Unsupported("a loop over a sequence of any length may end early", m.span)
        return value, {
            k: v for k, v in m.store.items() if k not in before or not same(v, before[k])
        }
    finally:
        m.store = before
        del required[count:]  # that leaves more inputs to analyse


def total(m: Objects, source: Stream, *, exact: bool = False) -> Value:
    """Python's `sum`, which may compensate; or with `exact`, `math.fsum`."""
    _use(m, source)
    index, place = _index(m, source.count), (m.span, m.text)
    term, changed = _once(m, lambda: m.number(source.item(m, index)))
    m.span, m.text = place
    if not isinstance(term, Float) or any(key in m.store for key in changed):
        return m.unsupported(term)
    m.assumptions.append(ZeroSign(f"{m.span}: '{m.text}' has a term that is not -0.0"))
    if not exact:
        return Float(
            m.add(Op.SUM, (index.node, term.node), m.format_of(term), ANY_ORDER), term.numpy
        )
    return Float(m.add(Op.CONVERT, (m.add(Op.SUM, (index.node, term.node), REAL),), BINARY64))


def reduced(m: Objects, value: Value) -> tuple[Float, Int] | None:
    """NumPy's sum of a value that was computed element by element, and the number of those."""
    value = m.number(value)
    if not isinstance(value, Float):
        return None
    nodes = m.builder.nodes
    paths = {each.node: path for path, each in m.inputs.items() if path not in m.scalars}
    used = [i for i in needed(nodes, [value.node]) if i in paths and nodes[i].type != COUNT]
    arrays = [i for i in used if isinstance(m.inputs[paths[i]], Float)]
    if not arrays:
        return None
    count = [length(m, paths[i]) for i in arrays][0]  # noqa: RUF015
    index, format = _index(m, count), m.format_of(value)
    m.assumptions.append(f"{m.span}: each sum in '{m.text}' has as many terms as the length")

    def one(array: int) -> int:
        return m.add(Op.ELEMENT, (array, index.node), nodes[array].type)

    term = substituted(m.builder, value.node, arrays, one)
    if term == value.node:
        return None
    return Float(m.add(Op.SUM, (index.node, term), format, ANY_ORDER), True), count


def fold(m: Objects, source: Stream, body: Callable[[Value], object]) -> None:
    """A `for` loop. Each float that it changes is carried from one iteration to the next."""
    _use(m, source)
    index, entry, place = _index(m, source.count), dict(m.store), (m.span, m.text)
    symbols: dict[Key, Value] = {}

    def iteration() -> Value:
        m.store |= symbols
        body(source.item(m, index))
        return None

    for _ in range(_MAX_PASSES):
        ends = _once(m, iteration)[1]
        m.span, m.text = place
        new = {key: value for key, value in ends.items() if key not in symbols and key in entry}
        if not new:
            break
        symbols |= {key: _symbol(m, key, entry[key], value, index) for key, value in new.items()}
    else:
        raise Unsupported("what this loop changes could not be found", m.span)
    m.store |= dict.fromkeys([*ends, *symbols], _lost(m))
    slots = {
        symbol.node: (key, m.to_format(entry[key], m.format_of(symbol)), end.node)
        for key, symbol in symbols.items()
        for end in [m.number(ends.get(key, symbol))]
        if isinstance(symbol, Float) and isinstance(end, Float)
        if (m.format_of(end), end.numpy) == (m.format_of(symbol), symbol.numpy)
    }
    for node, (key, _, _) in slots.items():
        group = [node]
        for member in group:
            group += [
                x
                for x in loops.free(m.builder.nodes, slots[member][2])
                if x > index.node and x not in group
            ]
        if slots.keys() >= set(group):
            args = [index.node, *(x for each in sorted(group) for x in (each, *slots[each][1:]))]
            result = m.add(
                Op.FOLD, tuple(args), m.builder.nodes[node].type, sorted(group).index(node)
            )
            m.builder.name(result, key[1])
            m.store[key] = Float(result, getattr(symbols[key], "numpy", False))


def _lost(m: Objects) -> Unknown:
    return m.unknown("a value that a loop over a sequence of any length changes is not followed")


def _symbol(m: Objects, key: Key, first: Value, model: Value, index: Int) -> Value:
    """A sum may start from the integer 0, or a Python float, and go on in NumPy's."""
    model, first = m.number(model), None if isinstance(first, Tuple) else m.number(first)
    if not isinstance(model, Float):
        return _lost(m)
    number, format = m.exact(first), m.format_of(model)
    is_alike = isinstance(first, Float) and m.format_of(first) == format
    if not is_alike and (number is None or format.round(number) != number):
        return _lost(m)
    node = m.add(Op.CARRIED, (index.node,), format)
    m.builder.name(node, key[1])
    return Float(node, model.numpy)
