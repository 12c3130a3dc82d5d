"""A proof as a tree of plain data. Reports explain it, and a certificate can replay it.

It is about arithmetic with an unbounded exponent range. Each branch covers its parent's inputs,
and every leaf meets the bounds that the root states.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from importlib import import_module
from typing import Any, Literal

Powers = tuple[tuple[str, Fraction], ...]  # a monomial: each name with its exponent
# A sum of terms. Each is a coefficient, and the `number` of each Quantity with its exponent.
Polynomial = tuple[tuple[Fraction, tuple[tuple[int, int], ...]], ...]


def renderer(name: str) -> Any:
    """A module of `reports`, which is slow to load and is built on these classes."""
    return import_module(f"fpbound.reports.{name}")


@dataclass(frozen=True, slots=True)
class Constant:
    """A real number that is at most `upper`, and within 2^-100 of it when `exact` is given."""

    upper: Fraction
    exact: str | None = None  # text that sympy.sympify reads: radicals, or else a CRootOf
    # The same as data: its minimal polynomial, constant term first, and which of the real roots
    # it is, counted from the least as 0. Without a polynomial, the number is `upper`.
    polynomial: tuple[int, ...] = field(default=(), compare=False)
    root: int = field(default=0, compare=False)

    @property
    def expression(self) -> Any:
        """As a sympy number: the exact constant, or else the rational that bounds it."""
        return renderer("formulas").expression(self.exact or str(self.upper))

    def _sympy_(self) -> Any:
        return self.expression

    def __float__(self) -> float:
        """Rounded up, so that it is still a bound."""
        near = float(self.upper)
        return near if near >= self.upper else math.nextafter(near, math.inf)

    def _repr_latex_(self) -> str:
        return f"${renderer('latex').constant(self)}$"


@dataclass(frozen=True, slots=True)
class Generic:
    """error <= alpha*u + beta*u^2 for every u = 2^-p <= umax, barring overflow and underflow."""

    umax: Fraction
    alpha: Constant
    beta: Constant | None  # None when only the linear term was asked for
    optimal: bool

    @property
    def expression(self) -> Any:
        """As a sympy polynomial in Symbol("u"). Without beta, it ends in O(u^2)."""
        import sympy

        u = sympy.Symbol("u")
        rest = sympy.Order(u**2) if self.beta is None else self.beta.expression * u**2
        return self.alpha.expression * u + rest

    def _repr_latex_(self) -> str:
        return f"${renderer('latex').polynomial(self)}$"


@dataclass(frozen=True, slots=True)
class Curve:
    """The term in u of the bound against one quantity; for plots only."""

    numerator: str  # the quantity is |numerator/denominator|, or the input `numerator` alone
    denominator: str | None
    points: tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class Quantity:
    """An unknown of a leaf's polynomials: an `ir.values.Atom`."""

    number: int  # greater than those in its operands
    kind: str
    name: str
    operands: tuple[Polynomial, ...] = ()
    bits: int | None = None


@dataclass(frozen=True, slots=True)
class Fact:
    """A side condition that was proven: a question of `Facts`, with the numbers in its answer."""

    question: str
    arguments: tuple[Polynomial, ...]
    answer: tuple[Polynomial, ...] = ()  # empty for a plain yes


@dataclass(frozen=True, slots=True)
class RoundingModel:
    """One rounding on one leaf. The polynomials are None where the method keeps none."""

    node: int  # its place in the path's code
    model: Literal["exact", "absolute", "relative"]
    error: str = ""  # the bound, as text. For a relative error it is a formula in u
    lemma: str | None = None
    because: str = ""
    conditions: tuple[Fact, ...] = ()  # all that the lemma was told
    exact: Polynomial | None = None  # before the rounding
    rounded: Polynomial | None = None
    within: Polynomial | None = None  # an absolute error is at most its magnitude
    share: float | None = None  # of the term in u at the worst case; for display only
    sign: int = 0  # of its error there


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    meaning: Powers  # in the inputs' magnitudes and u; empty for an input taken with its sign
    lo: Fraction
    hi: Fraction | None  # None for infinity


@dataclass(frozen=True, slots=True)
class Region:
    """The part of a path's inputs that a box covers. Without variables it is all of them."""

    text: str
    variables: tuple[Variable, ...] = ()
    inputs: tuple[tuple[str, int, Powers], ...] = ()  # each is a sign times a monomial in those


@dataclass(frozen=True, slots=True)
class Leaf:
    """A region, the model of each rounding there, and the enclosure of the error."""

    region: Region
    roundings: tuple[RoundingModel, ...] = ()
    quantities: tuple[Quantity, ...] = ()
    offset: Fraction = Fraction(0)  # a bound on the error that remains without roundings
    alpha: Constant | None = None  # its own term in u
    bound: Fraction | None = None  # its own error in the format
    argument: tuple[str, ...] = ()  # how those were established, one statement each
    # For display, and to guide the search for a witness.
    in_u: float = 0.0
    is_worst: bool = False
    worst: str = ""
    near: tuple[float, ...] = ()  # the inputs of its worst case


@dataclass(frozen=True, slots=True)
class Split:
    """The cases cover the inputs, up to symmetry. With none, there is no input to cover."""

    reason: str
    cases: tuple["Tree", ...]
    cut: tuple[str, Fraction] | None = None  # a variable, and where its range is cut in two


@dataclass(frozen=True, slots=True)
class Instruction:
    """A node of a path."""

    op: str
    args: tuple[int, ...]
    precision: int | None  # None when it does not round
    attribute: Fraction | int | str | tuple[str, Fraction] | None  # a call has its name and ulps
    name: str = ""
    text: str = ""
    file: str = ""
    line: int = 0


@dataclass(frozen=True, slots=True)
class OnPath:
    """The inputs that take one path, on which the code is straight."""

    index: int  # among the goal's paths
    code: tuple[Instruction, ...]
    conditions: tuple[tuple[int, str, int], ...]  # such as (3, "<=", 5), on the rounded values
    value: int
    spec: int
    proof: "Tree"
    # What an underflow may void. None stands for every node.
    fragile: tuple[int, ...] | None = None  # it assumes more of these than a relative error
    shared: tuple[int, ...] | None = None  # these take their error, or their value, from another
    finest: tuple[tuple[int, Fraction], ...] | None = None  # see `FixedBound.finest`


Tree = Split | OnPath | Leaf


@dataclass(frozen=True, slots=True)
class Coverage:
    """The inputs that a proof in the real formats is about: in words, and as a formula."""

    domain: str
    condition: str
    left_out: str  # of those that the requirements allow


@dataclass(frozen=True, slots=True)
class Proof:
    """What a method proved of a goal's error, at every input that meets the requirements and on
    which no operation overflows, underflows or is invalid. It gives one or more of three bounds.
    """

    generic: Generic | None = None
    bound: Fraction | None = None  # in the goal's format; relative, unless the goal is absolute
    ulps: Fraction | None = None  # in that format, of the exact result
    tree: Tree | None = None
    premises: tuple[str, ...] = ()  # what it takes on trust; reports list these as assumptions
    lemmas: tuple[str, ...] = ()  # of its models
    consulted: tuple[str, ...] = ()  # other lemmas and passes, which may have ruled inputs out
    final: bool = False  # no costlier method is worth trying
    curve: Curve | None = None
    method: str = ""  # filled in by the strategy
    provisos: tuple[str, ...] = ()  # conditions that it also needs, as formulas; for a scale only
    by_length: str = ""  # for a loop, the bound in the format as a formula in n and u
    coverage: Coverage | None = None  # if it allows for overflow and underflow by itself


def walk(tree: Tree | None, *above: Split | OnPath) -> Iterator[tuple[Tree, ...]]:
    """Each node, parents first, as the nodes from the root down to it."""
    if tree:
        yield (*above, tree)
    if isinstance(tree, Split | OnPath):
        for case in tree.cases if isinstance(tree, Split) else (tree.proof,):
            yield from walk(case, *above, tree)
