"""How the values of a program change when some inputs are scaled by a power of two, or negated.

Rounding to nearest commutes with both, given an unbounded exponent range. A library need not.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction

from fpbound.ir.library import is_uncertain
from fpbound.ir.operations import operation
from fpbound.ir.ssa import BOOL, REAL, Integer, Node, Op, evaluate

_ANY = math.nan  # the degree of zero, infinities and NaNs; it spreads through products
_ALIKE = (Op.CONVERT, Op.UFP, Op.TRUNCATE, Op.ANY)
_SCALE_FREE = (Op.LT, Op.LE, Op.EQ, Op.IS_NAN, Op.IS_INF, Op.SIGN_BIT)


class _Inhomogeneous(Exception):
    pass


def degrees(
    nodes: Sequence[Node], roots: Iterable[int], scaled: Collection[int]
) -> dict[int, Fraction] | None:
    """The power of the inputs' factor by which each value grows; None if some value has none.

    No condition changes. Values that have every degree, such as zero, are left out.
    """

    def degree(index: int, node: Node, args: list[Fraction | float]) -> Fraction | float:
        if node.op is Op.INPUT:
            args = [Fraction(index in scaled)]
        elif node.op is Op.CONST and (not node.attribute or isinstance(node.attribute, float)):
            return _ANY
        elif node.op is Op.SELECT:
            args = args[1:]
        elif (row := operation(node)) and row.degree and not is_uncertain(node):
            args = row.degree(*args)
        elif node.op not in _ALIKE + _SCALE_FREE:
            args = [*args, Fraction(0)]  # with no rule, only what does not change is understood
        known = {Fraction(d) for d in args if d == d}
        discrete = node.type is BOOL or isinstance(node.type, Integer)
        if len(known) > 1 or (any(known) and discrete and node.op not in _SCALE_FREE):
            raise _Inhomogeneous
        return Fraction(0) if node.op in _SCALE_FREE else next(iter(known), _ANY)

    try:
        return {i: d for i, d in evaluate(nodes, roots, degree).items() if isinstance(d, Fraction)}
    except _Inhomogeneous:
        return None


def parities(nodes: Sequence[Node], roots: Iterable[int], x: int) -> dict[int, int | None]:
    """When a nonzero input x is negated: 0 for a value that stays, 1 for one that is negated."""

    def parity(index: int, node: Node, args: list[int | None]) -> int | None:
        if index == x:
            return 1
        if all(a == 0 for a in args) or (node.op is Op.SELECT and _is_magnitude(nodes, node, x)):
            return 0
        if None in args or isinstance(node.type, Integer) or is_uncertain(node):
            return None
        if node.op in (Op.CONVERT, Op.IS_NAN, Op.IS_INF):
            return args[0] if node.op is Op.CONVERT else 0
        row = operation(node)
        forms: list[int] = [form % 2 for form in row.parity(*args)] if row and row.parity else []
        # A sum of odd terms is not quite odd: when it cancels, it gives +0 for both signs of x.
        return forms[0] if len(forms) == 1 or (forms and not any(forms)) else None

    return evaluate(nodes, roots, parity)


def _is_magnitude(nodes: Sequence[Node], select: Node, x: int) -> bool:
    """Whether a SELECT spells |x| or -|x| for a nonzero x, as in `x < 0 ? -x : x`."""
    condition, *branches = select.args
    test = nodes[condition]
    if test.op not in (Op.LT, Op.LE) or x not in test.args or x not in branches:
        return False
    zero, other = nodes[sum(test.args) - x], nodes[sum(branches) - x]
    negates = other.op is Op.NEG and other.args == (x,) and other.type in (REAL, nodes[x].type)
    return negates and zero.op is Op.CONST and not zero.attribute
