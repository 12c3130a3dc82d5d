"""Where C leaves a result open, the nodes take one meaning. This names those that may matter."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from fpbound.frontend.c.types import FORMAT_NAMES
from fpbound.frontend.exact import rounds
from fpbound.ir.formats import BFLOAT16, BINARY16, Format
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.ssa import Integer, Node, Op

_Range = tuple[int, int]
_EXPONENTS = (-(1 << 15), 1 << 15)  # of every format of C
_CAN_OVERFLOW = (Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.REM, Op.NEG, Op.ABS)


def premises(nodes: list[Node], used: Sequence[int]) -> list[str]:
    """One line for each kind, at its first place. `used` is in order, and closed under needs."""
    first: dict[str, Node] = {}
    for find in (_integers, _zeros, _half_precision):
        for premise, node in find(nodes, used):
            first.setdefault(premise, node)
    return [f"{node.span}: {premise}" for premise, node in first.items()]


def _integers(nodes: list[Node], used: Sequence[int]) -> Iterator[tuple[str, Node]]:
    ranges: dict[int, _Range] = {}
    unwrapped: dict[int, _Range | None] = {}
    constants = Evaluator(nodes)
    varying: set[int] = set()
    for index in used:
        node = nodes[index]
        if node.op is Op.INPUT or not varying.isdisjoint(node.args):
            varying.add(index)
        if not isinstance(type := node.type, Integer):
            continue
        least = -(1 << type.bits - 1) if type.signed else 0
        whole = least, least + (1 << type.bits) - 1
        args = [ranges.get(arg, (0, 1)) for arg in node.args]  # the default is a truth value's
        found = _unwrapped(node, args)
        source = nodes[node.args[0]].type if node.op is Op.CONVERT else None
        if isinstance(source, Format):
            value = None if index in varying else constants.real(node.args[0])
            found = (int(value), int(value)) if isinstance(value, Fraction) else None
        elif isinstance(source, Integer) and source.bits >= type.bits:
            found = unwrapped[node.args[0]] or found  # as in `int e = (bits >> 52) - 1023`
        fits = found and whole[0] <= found[0] and found[1] <= whole[1]
        if isinstance(source, Format) and not fits:
            yield "a floating-point value that is converted to an integer type fits it", node
        if node.op in (Op.SHL, Op.SHR) and not 0 <= args[1][0] <= args[1][1] < type.bits:
            yield "the count of a shift is not negative, and below the width of its type", node
        if node.op in (Op.DIV, Op.REM) and args[1][0] <= 0 <= args[1][1]:
            yield "no integer is divided by zero", node
        if not fits and type.signed and node.op in _CAN_OVERFLOW:
            yield "signed integers do not overflow, or wrap as with -fwrapv", node
        ranges[index], unwrapped[index] = found if found and fits else whole, found


def _unwrapped(node: Node, args: list[_Range]) -> _Range | None:
    """Bounds on an integer operation's exact result."""
    match node.op, args:
        case Op.CONST, _ if isinstance(node.attribute, int):
            return node.attribute, node.attribute
        case Op.EXPONENT, _:
            return _EXPONENTS
        case Op.CONVERT, [only]:
            return only
        case Op.SELECT, [_, (a, b), (c, d)]:
            return min(a, c), max(b, d)
        case Op.NEG, [(a, b)]:
            return -b, -a
        case Op.ABS, [(a, b)]:
            return 0, max(-a, b)
        case Op.ADD, [(a, b), (c, d)]:
            return a + c, b + d
        case Op.SUB, [(a, b), (c, d)]:
            return a - d, b - c
        case Op.MUL, [(a, b), (c, d)]:
            return min(a * c, a * d, b * c, b * d), max(a * c, a * d, b * c, b * d)
        case Op.DIV | Op.REM, [(a, b), (c, _)]:
            return (min(a, 0), max(b, 0)) if c >= 0 else (min(a, -b), max(-a, b))
        case Op.SHR, [(a, b), (c, _)] if c >= 0:
            return min(a >> c, 0), max(b >> c, 0)
        case Op.SHL, [(a, b), (_, d)] if 0 <= d < 128:
            return min(a << d, 0), max(b << d, 0)
        case Op.BIT_AND, _ if masks := [high for low, high in args if low >= 0]:
            return 0, min(masks)
        case Op.BIT_AND | Op.BIT_OR | Op.BIT_XOR, [(a, b), (c, d)]:
            top = 1 << max(b, d, ~a, ~c).bit_length()
            return -top if min(a, c) < 0 else 0, top - 1
    return None


def _zeros(nodes: list[Node], used: Sequence[int]) -> Iterator[tuple[str, Node]]:
    """`fmax(-0.0, 0.0)` is either zero. That shows in its sign, or in a test of a quotient."""
    unsigned: set[int] = set()  # never -0.0
    zeros: dict[int, Node] = {}  # the sign of its zero comes from this `fmax` or `fmin`
    poles: dict[int, Node] = {}  # and the sign of its infinity
    for index in used:
        node = nodes[index]
        op, args = node.op, node.args
        shown = args[1:] if op is Op.COPYSIGN else args if op in (Op.SIGN_BIT, Op.TO_BITS) else ()
        tested = args if op in (Op.LT, Op.LE, Op.EQ, Op.MIN, Op.MAX) else shown
        for source in [zeros.get(a) for a in shown] + [poles.get(a) for a in tested]:
            if source:
                yield "`fmax` and `fmin` take -0.0 to be below 0.0", source
        if not isinstance(node.type, Format):
            continue
        is_choice = op in (Op.MIN, Op.MAX)
        is_literal = op is Op.CONST and isinstance(node.attribute, Fraction) and node.attribute >= 0
        if op is Op.ABS or is_literal or (is_choice and unsigned.issuperset(args)):
            unsigned.add(index)
            continue
        if is_choice and not any(nodes[a].op is Op.CONST and nodes[a].attribute for a in args):
            zeros[index] = node
        for arg in args:
            if source := zeros.get(arg):
                zeros.setdefault(index, source)
            if source := poles.get(arg) or (source if op is Op.DIV and arg == args[1] else None):
                poles[index] = source


def _half_precision(nodes: list[Node], used: Sequence[int]) -> Iterator[tuple[str, Node]]:
    """Without instructions for it, GCC keeps an expression and its literals in `float`."""
    for index in used:
        node = nodes[index]
        if isinstance(type := node.type, Format) and type in (BINARY16, BFLOAT16):
            written = node.attribute
            is_inexact = isinstance(written, Fraction) and type.round(written) != written
            if is_inexact or (node.op is not Op.CONVERT and rounds(nodes, index)):
                name = FORMAT_NAMES[type]
                yield f"each `{name}` step rounds to its type, as with -fexcess-precision=16", node
