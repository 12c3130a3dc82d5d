"""A path: one way through a function and its spec, as straight-line real arithmetic."""

from dataclasses import dataclass
from typing import Literal

from fpbound.ir.formats import Format
from fpbound.ir.ssa import Node, Op

PATH_OPS = frozenset(
    {Op.INPUT, Op.CONST, Op.UNIT, Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.NEG, Op.ABS, Op.CONVERT}
    | {Op.SQRT, Op.FMA, Op.UFP, Op.TRUNCATE, Op.ANY, Op.CALL}
)
# A dead end is a proviso that no input follows to its end. Its value and spec mean nothing.
Role = Literal["path", "proviso", "dead end"]


@dataclass(frozen=True, slots=True)
class Condition:
    """A comparison of two values of the path, as they are computed: rounded."""

    left: int
    relation: Literal["<", "<=", "==", "!="]
    right: int
    text: str = ""


@dataclass(frozen=True, slots=True)
class Path:
    """Every input that meets the requirements satisfies the conditions of a path that gives its
    result, unless an operation overflows or is undefined. In that case it satisfies those of a path
    or a proviso that has the operation. Conditions may be weaker than the code's, so paths may
    overlap.

    Nodes use PATH_OPS only and have a Format or REAL for their type. Constants are finite
    Fractions. ABS applies to inputs only. Equal computations share one node.
    """

    format: Format
    nodes: tuple[Node, ...]
    inputs: tuple[int, ...]  # one for each input of the function, in order
    conditions: tuple[Condition, ...]  # the requirements, and the branches taken
    value: int
    spec: int
    tied: str = ""  # why this path has a meaning in its own format only, such as bit operations
    folded_bits: int = 0  # of the widest float constant that folding made, on any path
    tested: tuple[int, ...] = ()  # the rounded values that branches depend on, even decided ones
    # Ways through the code that need no bound of their own, so long as their tested values are
    # finite. The first path of a function holds them all.
    provisos: tuple["Path", ...] = ()
    role: Role = "path"
