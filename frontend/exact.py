"""The default spec: a copy of the code in exact arithmetic."""

from fractions import Fraction

from fpbound.frontend.graph import postorder
from fpbound.ir.builder import Builder
from fpbound.ir.formats import Format, significant_bits
from fpbound.ir.operations import RESULT, operation
from fpbound.ir.rules import Rounding
from fpbound.ir.ssa import BOOL, REAL, Integer, Node, Op, Type

EXACT_SPEC = "the same code in exact arithmetic"

_COPIES = frozenset({Op.INPUT, Op.CONST, Op.UNKNOWN, Op.SELECT, Op.ELEMENT})
_ON_BITS = frozenset({Op.TO_BITS, Op.FROM_BITS, Op.EXPONENT, Op.TRUNCATE})


def holds_all(wide: Format, narrow: Type) -> bool:
    """Whether a conversion from `narrow` to `wide` never rounds."""
    if isinstance(narrow, Format):
        in_range = wide.emax is None or (narrow.emax is not None and narrow.emax <= wide.emax)
        return in_range and narrow.precision <= wide.precision
    return narrow is BOOL


def rounds(nodes: list[Node], value: int) -> bool:
    """Whether a node is an operation that may round."""
    node = nodes[value]
    if not isinstance(node.type, Format):
        return False
    if node.op is Op.CONVERT:
        return not holds_all(node.type, nodes[node.args[0]].type)
    if row := operation(node):
        return row.rounding is not Rounding.NEVER
    return node.op not in _COPIES and node.op not in _ON_BITS


class ExactCopy:
    """Copies values with every rounding left out. What no rounding touches is shared."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._copies: dict[int, int] = {}
        self._unrounded: set[int] = set()  # equal to their copies in the code's own format

    def __call__(self, root: int) -> int:
        builder = self._builder
        span = builder.span
        for value in postorder(builder.nodes, [root], self._copies):
            node = builder.nodes[value]
            if self._is_unrounded(value):
                self._unrounded.add(value)
            builder.span = node.span
            self._copies[value] = self._copy(value, node)
        builder.span = span
        return self._copies[root]

    def _is_unrounded(self, value: int) -> bool:
        node = self._builder.nodes[value]
        if isinstance(node.type, Format) and isinstance(node.attribute, Fraction):
            return node.type.round(node.attribute) == node.attribute
        return not rounds(self._builder.nodes, value) and self._unrounded.issuperset(node.args)

    def _copy(self, value: int, node: Node) -> int:
        builder = self._builder
        args = tuple(self._copies[arg] for arg in node.args)
        type = REAL if isinstance(node.type, Format) else node.type
        unrounded = value in self._unrounded
        if node.op is Op.CONST and isinstance(node.attribute, Fraction) and type is not node.type:
            # A generic bound rounds literals to any precision; all hold a power of two.
            if unrounded and significant_bits(node.attribute) in (0, 1):
                return value
            return builder.add(Op.CONST, (), REAL, node.attribute, node.text)
        if unrounded and (args == node.args or node.op in _ON_BITS):
            return value
        if node.op in _ON_BITS:
            reason = (
                f"'{node.text or node.op.value}' works on the bits of a rounded value, which "
                "has no meaning in exact arithmetic: give a spec"
            )
            return builder.add(Op.UNKNOWN, (), type, reason)
        if node.op in (Op.IS_NAN, Op.IS_INF) and not unrounded:
            return builder.boolean(False)
        if node.op is Op.SIGN_BIT:
            return value if unrounded else builder.add(Op.LT, (args[0], builder.real(0)), BOOL)
        if operation(node) is RESULT:
            return args[0]
        if node.op is Op.CONVERT and type is REAL:
            source = builder.nodes[args[0]].type
            if source is not BOOL and not isinstance(source, Integer):
                return args[0]
        return builder.add(node.op, args, type, node.attribute, node.text)
