"""Terms: real-valued computations, hash-consed so that equal ones have the same number."""

from collections.abc import Hashable
from fractions import Fraction
from typing import Literal, NamedTuple

from fpbound.ir.arithmetic import apply, finite
from fpbound.ir.errors import Span
from fpbound.ir.formats import Format, significant_bits
from fpbound.ir.ssa import REAL, Assume, Attribute, Node, Op, Type

Relation = Literal["<", "<=", "==", "!="]
LEAST_PRECISION = 2


class Comparison(NamedTuple):
    left: int
    relation: Relation
    right: int

    def negated(self) -> "Comparison":
        left, relation, right = self
        if relation in ("==", "!="):
            return Comparison(left, "!=" if relation == "==" else "==", right)
        return Comparison(right, "<=" if relation == "<" else "<", left)


def holds(type: Type, value: Fraction) -> bool:
    """Whether the value is one of the type's."""
    if not isinstance(type, Format):
        return True
    bits = significant_bits(value)
    if bits is None or bits > type.precision:
        return False
    if type.emax is None:
        return True
    least_spacing_bits = type.emax + type.precision - 2
    return (
        value.denominator.bit_length() - 1 <= least_spacing_bits
        and (abs(value.numerator) // value.denominator).bit_length() <= type.emax + 1
    )


class Terms:
    """The terms of all the paths of one function. A term's arguments have lower numbers.

    A literal such as 0.1 has a value for each precision. With `pinned`, only its own counts.
    """

    def __init__(self, format: Format, *, pinned: bool = False) -> None:
        self.format = format
        self.pinned = pinned
        self.known: dict[int, Fraction] = {}  # the constants whose values may decide a branch
        self.folded_bits = 0
        self.nodes: list[Node] = []
        self.exact: dict[int, Fraction] = {}  # the constants that their types do not round
        self.span: Span | None = None  # given to new terms
        self.tags: dict[Hashable, int] = {}  # tell apart ANY terms that have the same ends
        self._values: dict[int, Fraction] = {}  # what constant terms come to in their own formats
        self._numbers: dict[Hashable, int] = {}
        self.zero = self.constant(Fraction(0))

    def add(
        self,
        op: Op,
        args: tuple[int, ...],
        type: Type,
        attribute: Attribute = None,
        assume: Assume | None = None,
    ) -> int:
        commutes = op in (Op.ADD, Op.MUL, Op.FMA) and args[0] > args[1]
        key = (op, (args[1], args[0], *args[2:]) if commutes else args, type, attribute, assume)
        term = self._numbers.setdefault(key, len(self.nodes))
        if term == len(self.nodes):
            self.nodes.append(Node(op, args, type, attribute, self.span, assume=assume))
        return term

    def constant(self, value: Fraction, type: Type = REAL) -> int:
        """The value, rounded to the type.

        One that every precision holds is shared by the code and its spec. Any other keeps its
        type, since a smaller precision would round the code's copy and not the spec's.
        """
        exact = holds(type, value)
        bits = significant_bits(value)
        if exact and bits is not None and bits <= LEAST_PRECISION and holds(self.format, value):
            type = self.format
        term = self.add(Op.CONST, (), type, value)
        self._values[term] = value if exact or not isinstance(type, Format) else type.round(value)
        if exact:
            self.exact[term] = self.known[term] = value
        elif self.pinned:
            self.known[term] = self._values[term]
        return term

    def evaluated(self, term: int) -> tuple[Fraction | None, bool]:
        """What a rounded operation on constants gives, if that is certain, and if it underflows."""
        node = self.nodes[term]
        operands = [self._values[arg] for arg in node.args if arg in self._values]
        if not node.args or len(operands) < len(node.args) or node.op in (Op.CALL, Op.ANY):
            return None, False
        (even, event), (away, _) = (apply(node, operands, REAL, ties) for ties in ("even", "away"))
        value = finite(even)
        if not isinstance(value, Fraction) or even != away:
            return None, False
        self._values[term] = value
        return value, event == "underflow"

    def folded(self, value: Fraction, type: Type) -> int:
        """A constant that the code computes."""
        if isinstance(type, Format) and holds(type, value):
            self.folded_bits = max(self.folded_bits, significant_bits(value) or 0)
        return self.constant(value, type)

    def is_wide(self, term: int, precision: int) -> bool:
        """Whether the term is an exact literal that this precision would round."""
        if term not in self.exact or self.nodes[term].type is REAL:
            return False
        return (significant_bits(self.exact[term]) or 0) > precision

    def negative(self, term: int) -> int:
        node = self.nodes[term]
        if node.op is Op.NEG:
            return node.args[0]
        if isinstance(node.attribute, Fraction) and node.op is Op.CONST:
            return self.constant(-node.attribute, node.type)
        return self.add(Op.NEG, (term,), node.type)

    def unsigned(self, term: int) -> tuple[int, bool]:
        """The term without its leading minus sign, and whether it had one."""
        node = self.nodes[term]
        return (node.args[0], True) if node.op is Op.NEG else (term, False)

    def fits(self, term: int, type: Type) -> bool:
        """Whether rounding the term to the type never changes it."""
        own = self.nodes[term].type
        if own is type or not isinstance(type, Format):
            return True
        if term in self.exact:
            return holds(type, self.exact[term])
        return (
            isinstance(own, Format)
            and own.precision <= type.precision
            and (type.emax is None or (own.emax is not None and own.emax <= type.emax))
        )

    def rounded(self, term: int, type: Type, assume: Assume | None = None) -> int:
        if self.fits(term, type):
            return term
        return self.add(Op.CONVERT, (term,), type, assume=assume)
