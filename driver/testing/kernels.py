"""From a source file to straight-line programs at a small precision, with the inputs to try."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from fpbound.ir.errors import InputError, Span
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.path import Path
from fpbound.ir.ssa import Integer, Node, Op, needed
from fpbound.passes.paths import paths
from fpbound.plugins.frontends import Rejected
from fpbound.project.loading import load_file, require_functions
from fpbound.registry import Registry

PRECISION_MACRO = "FPBOUND_P"
MAX_NODES = 200


@dataclass(frozen=True, slots=True)
class Kernel:
    """A path without its conditions: a verdict must hold wherever the facts that it used do."""

    name: str
    span: Span
    precision: int  # of its narrowest format
    path: Path
    axes: tuple[tuple[Fraction, ...], ...]  # for each input, the numbers to try; () for too many


def kernels_in(file: str, p: int, max_inputs: int, registry: Registry) -> Iterator[Kernel]:
    unit = load_file(file, registry, defines=[f"{PRECISION_MACRO}={p}"])
    require_functions({file: unit}, ())
    for function in unit.functions:
        if isinstance(function, Rejected):
            raise InputError(function.reason)
        if any(isinstance(function.nodes[index].type, Integer) for index in function.inputs):
            continue  # it is tried where it is called, with its integers known
        seen = set()
        for path in (path for goal in function.goals for path in paths(function, goal)):
            if len(needed(path.nodes, [path.value])) > MAX_NODES:
                message = f"{function.name} has over {MAX_NODES} operations: too many for a kernel"
                raise InputError(message, function.span)
            path = _at_precision(path, p)
            axes = _axes(path, max_inputs)
            path = _without_conditions(path, axes)
            if (path, axes) not in seen:
                seen.add((path, axes))
                yield Kernel(function.name, function.span, p, path, axes)


def _at_precision(path: Path, p: int) -> Path:
    """The narrowest format gets p bits, the next 2p, and so on. Assumptions are dropped."""
    types = {path.format, *(node.type for node in path.nodes if node.op is not Op.CONST)}
    ranked = sorted((t for t in types if isinstance(t, Format)), key=lambda t: t.precision)
    small = {format: Format(f"p={k * p}", k * p) for k, format in enumerate(ranked, 1)}
    own = small[path.format]
    nodes = tuple(
        replace(node, type=small.get(node.type, own), assume=None)
        if isinstance(node.type, Format)
        else node
        for node in path.nodes
    )
    tied = path.tied or ("it mixes formats" if len(ranked) > 1 else "")
    return replace(path, format=own, nodes=nodes, tied=tied)


def _without_conditions(path: Path, axes: tuple[tuple[Fraction, ...], ...]) -> Path:
    """Each input's lowest binade becomes its format's, which makes `Facts.quantum` largest."""
    nodes = list(path.nodes)
    for index, axis in zip(path.inputs, axes, strict=False):
        if isinstance(format := nodes[index].type, Format):
            emin = min([0, *(exponent(x) for x in axis if x)])
            nodes[index] = replace(nodes[index], type=replace(format, emax=1 - emin))
    return replace(path, nodes=tuple(nodes), conditions=())


def _limits(path: Path, index: int, absolute: bool) -> tuple[Fraction | float, Fraction | float]:
    """The constants that the conditions put below and above an input, or its magnitude."""

    def is_subject(i: int) -> bool:
        return (
            (path.nodes[i].op, path.nodes[i].args) == (Op.ABS, (index,)) if absolute else i == index
        )

    def constant(node: Node) -> list[Fraction]:
        return (
            [node.attribute] if node.op is Op.CONST and isinstance(node.attribute, Fraction) else []
        )

    lows: list[Fraction | float] = [-math.inf]
    highs: list[Fraction | float] = [math.inf]
    for c in path.conditions:
        if c.relation in ("<", "<="):
            lows += constant(path.nodes[c.left]) if is_subject(c.right) else []
            highs += constant(path.nodes[c.right]) if is_subject(c.left) else []
    return max(lows), min(highs)


def _binades(path: Path, index: int, count: int) -> list[list[Fraction]]:
    """The floats in an input's range, by binade, those nearest to 1 first. Zero ends the first."""
    type = path.nodes[index].type
    p = type.precision if isinstance(type, Format) else path.format.precision + 2
    low, high = _limits(path, index, absolute=False)
    least, most = _limits(path, index, absolute=True)
    least, most = max(least, low, -high), min(most, max(high, -low))
    centre = exponent(Fraction(min(max(least, 1), most) or 1))
    found = []
    for k in sorted(range(centre - count, centre + count + 1), key=lambda k: abs(k - centre)):
        if power_of_two(k + 1) > least and power_of_two(k) < most:
            sizes = [m * power_of_two(k + 1 - p) for m in range(2 ** (p - 1), 2**p)]
            found.append([x for size in sizes for x in (size, -size) if low <= x <= high])
    found = [binade for binade in found if binade][:count] or [[]]
    return [found[0] + [Fraction(0)] * (least <= 0), *found[1:]]


def _axes(path: Path, max_inputs: int) -> tuple[tuple[Fraction, ...], ...]:
    """Whole binades for each input, as many as the budget allows."""
    live = needed(path.nodes, [path.value])
    most = 4 * path.format.precision + 5  # a product may be far above or below an addend
    each = [_binades(path, i, most) if i in live else [[Fraction(1)]] for i in path.inputs]
    for count in range(most, 0, -1):
        if math.prod(sum(map(len, binades[:count])) for binades in each) <= max_inputs:
            return tuple(tuple(x for binade in b[:count] for x in binade) for b in each)
    return ()
