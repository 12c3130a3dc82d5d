"""Gated SSA: a function is an acyclic list of pure operations, with SELECT for its branches.

Frontends inline calls and unroll loops. A value is the index of the node that defines it, and a
node's arguments come before it. SELECT, AND and OR are lazy: an operand that is not needed is not
evaluated, so it can neither overflow nor make the function unsupported.

Rounding is explicit in the type. A numeric operation takes the exact values of its arguments,
whatever their types, and rounds the exact result once to its own type. Type REAL does not round:
specs and annotations are written in it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from typing import Literal, TypeVar

from fpbound.ir.errors import Span
from fpbound.ir.formats import Format

_T = TypeVar("_T")


class Exact(Enum):
    REAL = "real"
    BOOL = "bool"

    def __str__(self) -> str:
        return self.value


REAL, BOOL = Exact.REAL, Exact.BOOL


@dataclass(frozen=True, slots=True)
class Integer:
    """A two's-complement integer type. Results wrap."""

    bits: int
    signed: bool

    def wrap(self, n: int) -> int:
        n &= (1 << self.bits) - 1
        return n - (1 << self.bits) if self.signed and n >> (self.bits - 1) else n

    def __str__(self) -> str:
        return f"{'i' if self.signed else 'u'}{self.bits}"


Type = Format | Integer | Exact


class Op(Enum):
    INPUT = "input"  # attribute: the parameter's name
    # attribute: the written value, rounded to the type. A Fraction for a Format or REAL (a float
    # only for inf, nan and -0.0), an int for an Integer, a bool for BOOL.
    CONST = "const"
    UNIT = "u"  # the unit round-off of the function's format
    UNKNOWN = "unknown"  # attribute: why this value cannot be modelled; an error only if needed

    # On floats, reals and integers. Integer DIV truncates towards zero.
    ADD = "add"
    SUB = "sub"
    MUL = "mul"
    DIV = "div"
    NEG = "neg"
    ABS = "abs"
    MIN = "min"
    MAX = "max"
    # To the node's type: rounds to a Format, wraps to an Integer (truncating a float first), and
    # turns BOOL into 0 or 1. For a named constant, attribute: its name.
    CONVERT = "convert"

    SQRT = "sqrt"
    FMA = "fma"  # a*b + c
    COPYSIGN = "copysign"
    LDEXP = "ldexp"  # a * 2^n, for an integer n
    EXPONENT = "exponent"  # the integer floor(log2 |a|), subnormals included; -1 for 0, inf, nan
    UFP = "ufp"  # 2^floor(log2 |a|), and 0 for 0
    TRUNCATE = "truncate"  # a, keeping its leading bits only; attribute: how many
    ANY = "any"  # in paths only: some value of the type between its two arguments
    CALL = "call"  # a function from the table of operations; attribute: a Call

    # On integers. SHR is arithmetic for a signed type.
    REM = "rem"
    BIT_AND = "bit_and"
    BIT_OR = "bit_or"
    BIT_XOR = "bit_xor"
    SHL = "shl"
    SHR = "shr"
    TO_BITS = "to_bits"  # the IEEE 754 encoding of a float, as an unsigned integer of its width
    FROM_BITS = "from_bits"

    # Of type BOOL. Comparisons are exact, and false on a NaN.
    LT = "lt"
    LE = "le"
    EQ = "eq"
    IS_NAN = "is_nan"
    IS_INF = "is_inf"
    SIGN_BIT = "sign_bit"
    NOT = "not"
    AND = "and"
    OR = "or"

    SELECT = "select"  # condition, value if true, value if false

    # Loops of any length: see loops.py.
    INDEX = "index"  # the number of an iteration, from 0 to below its argument
    CARRIED = (
        "carried"  # a variable's value at the start of the iteration that its argument numbers
    )
    ELEMENT = "element"  # an input that is an array, and a position in it
    # An INDEX; then for each variable its CARRIED, first and following values. Attribute: the
    # number of the variable whose last value this is.
    FOLD = "fold"
    SUM = "sum"  # an INDEX, and the term. In a Format, attribute: the order of the additions


@dataclass(frozen=True, slots=True)
class Call:
    """Which row of the table of operations a CALL applies. In type REAL it is the true function.

    In a Format, the result is some float within `ulps` ulps of the true value, counted in the true
    value's binade, and the same one for the same arguments. Only at 1/2 is that rounding to
    nearest: otherwise it need not be monotone or symmetric, nor exact except where C's Annex F
    says so, as for cos(0).
    """

    name: str
    ulps: Fraction = Fraction(1)
    of: str = ""  # the library's function, when the row only rounds a formula for it

    @property
    def correct(self) -> bool:
        return 2 * self.ulps <= 1

    def __str__(self) -> str:
        return self.of or self.name


Attribute = Fraction | float | int | str | Call | None


@dataclass(frozen=True, slots=True)
class Assume:
    """The user's unproven word on one rounding: its error is at most factor * u^order.

    A factor of 0 says that it is exact. Kind `binade` assumes nothing: it asks for an absolute
    error model.
    """

    kind: Literal["absolute", "relative", "binade"]
    factor: Fraction = Fraction(0)
    order: int = 0
    text: str = ""


@dataclass(frozen=True, slots=True)
class Node:
    op: Op
    args: tuple[int, ...]
    type: Type
    attribute: Attribute = None
    span: Span | None = None
    text: str = ""  # the expression as the user wrote it
    name: str = ""  # the variable that it was first assigned to
    assume: Assume | None = None


@dataclass(frozen=True, slots=True)
class Output:
    name: str
    value: int


@dataclass(frozen=True, slots=True)
class Goal:
    """A computed value (an output, or the REAL sum of several) and the real value it stands for."""

    label: str  # empty when the function has one output; else such as "lo" or "hi + lo"
    value: int
    spec: int
    text: str  # the spec, for reports
    format: Format | None = None  # of the value, where that is not the function's
    scale: int | None = None  # a REAL value that the error is divided by, in place of the spec
    scale_text: str = (
        ""  # without `scale`, a formula in the inputs that is still to read, or "auto"
    )


@dataclass(frozen=True, slots=True)
class Requirement:
    """A BOOL value that holds for every input that is analysed."""

    condition: int
    text: str


@dataclass(frozen=True, slots=True)
class Claim:
    """An `ensure`: the error is at most the sum of coefficients[k] * u^k.

    Coefficients are REAL constant values of the function, so that they may be irrational.
    """

    kind: Literal["relative", "absolute", "ulp", "scaled"]
    coefficients: tuple[int, ...]
    text: str
    span: Span
    scale: int | None = None  # for a scaled error; None for that of each goal


@dataclass(frozen=True, slots=True)
class Function:
    name: str
    span: Span
    format: Format  # of the result; it gives u its value
    nodes: tuple[Node, ...]
    inputs: tuple[int, ...]  # finite values of their types; a REAL input is any real number
    outputs: tuple[Output, ...]
    goals: tuple[Goal, ...]
    requirements: tuple[Requirement, ...] = ()
    claims: tuple[Claim, ...] = ()
    assumptions: tuple[str, ...] = ()  # all that is taken on trust, for reports
    tied: str = ""  # why the source itself fixes the format, if it does
    # Defaults that the source sets for options.
    umax: Fraction | None = None
    linear: bool = False
    absolute: bool = False
    contract: bool = False  # its build lets the compiler fuse products into sums
    no_hazards: Span | None = None  # where it claims that its bound covers every allowed input
    frontend: str = ""  # the name of the third-party frontend that read it, if one did

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(str(self.nodes[i].attribute) for i in self.inputs)


def needed(nodes: Sequence[Node], roots: Iterable[int]) -> list[int]:
    """The values that the roots depend on, themselves included, in order."""
    live = set(roots)
    for index in range(max(live, default=-1), -1, -1):
        if index in live:
            live.update(nodes[index].args)
    return sorted(live)


def evaluate(
    nodes: Sequence[Node], roots: Iterable[int], rule: Callable[[int, Node, list[_T]], _T]
) -> dict[int, _T]:
    """What the roots depend on, in any domain: `rule` takes an index, its node and its operands."""
    values: dict[int, _T] = {}
    for index in needed(nodes, roots):
        values[index] = rule(index, nodes[index], [values[a] for a in nodes[index].args])
    return values


def renumbered(function: Function, nodes: Iterable[Node], new: Mapping[int, int]) -> Function:
    """The function on other nodes, where `new` gives the index that each of its values takes."""

    def each(values: Iterable[int]) -> tuple[int, ...]:
        return tuple(new[value] for value in values)

    def maybe(value: int | None) -> int | None:
        return None if value is None else new[value]

    return replace(
        function,
        nodes=tuple(nodes),
        inputs=each(function.inputs),
        outputs=tuple(replace(o, value=new[o.value]) for o in function.outputs),
        goals=tuple(
            replace(g, value=new[g.value], spec=new[g.spec], scale=maybe(g.scale))
            for g in function.goals
        ),
        requirements=tuple(replace(r, condition=new[r.condition]) for r in function.requirements),
        claims=tuple(
            replace(c, coefficients=each(c.coefficients), scale=maybe(c.scale))
            for c in function.claims
        ),
    )


def conjuncts(function: Function) -> Iterator[tuple[int, bool]]:
    """The nodes whose truth the requirements give outright, each with that truth, in order."""
    seen = set()
    stack = [(requirement.condition, True) for requirement in reversed(function.requirements)]
    while stack:
        index, truth = entry = stack.pop()
        if entry in seen:
            continue
        seen.add(entry)
        node = function.nodes[index]
        if node.op is Op.NOT:
            stack.append((node.args[0], not truth))
        elif node.op is (Op.AND if truth else Op.OR):
            stack.extend((arg, truth) for arg in reversed(node.args))
        else:
            yield entry
