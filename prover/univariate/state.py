"""The values of one run on a piece, and the choices that it has made."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import arb, arb_poly

from fpbound.ir.arithmetic import Value as Point
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, power_of_two
from fpbound.ir.ssa import Node
from fpbound.numerics.balls import ends, to_ball
from fpbound.prover.univariate.integers import Atom, Form, Infeasible, Integers
from fpbound.prover.univariate.models import (
    ONE,
    Model,
    Models,
    TooWide,
    constant,
)
from fpbound.prover.univariate.pieces import Piece

Value = Model | Form | bool
_MAX_CHOICES = 7


class Beyond(Unsupported):
    """The run meets something that has no model."""


class State(ABC):
    """One way through the code. `choices` are made as given, and then the first of each is."""

    def __init__(
        self,
        nodes: Sequence[Node],
        constants: Mapping[int, Point],
        piece: Piece,
        order: int,
        choices: Sequence[int],
    ) -> None:
        self.nodes, self.constants, self.piece = nodes, constants, piece
        first, last = piece.members
        self.models = Models(arb(first).union(arb(last)), order)
        self.integers = Integers(self.choose)
        self.k = Atom(first, last, Model(arb_poly([]), {}, ONE, quantum=0), cut=self._across)
        self.choices, self.made, self.others = list(choices), 0, list[list[int]]()
        self.values: dict[int, Value] = {}
        self.exact: set[int] = set()
        self.input: Model | None = None
        self.indices: dict[int, int] = {}  # of tables, by the node of the integer
        self._bits: dict[tuple[Model, Format], Form] = {}

    def _across(self, k: int) -> TooWide:
        return TooWide("a branch depends on the member", family=True, at=Fraction(k))

    def choose(self, count: int) -> int:
        if self.made == _MAX_CHOICES:
            raise TooWide("it has too many branches")
        if self.made == len(self.choices):
            self.others += [[*self.choices, each] for each in range(1, count)]
            self.choices.append(0)
        self.made += 1
        return self.choices[self.made - 1]

    def real(self, index: int) -> Model:
        value = self.value(index)
        if isinstance(value, Model):
            return value
        return constant(int(value)) if isinstance(value, bool) else self._model(value)

    def offset(self) -> Model:
        """The input, within its member of the family."""
        piece = self.piece
        middle, radius = (piece.low + piece.high) / 2, (piece.high - piece.low) / 2
        return Model(arb_poly([to_ball(middle), to_ball(radius)]), {})

    def ends(self, a: Model) -> tuple[Fraction, Fraction]:
        """Without the scale. A value on a grid stays on it."""
        if a is self.input and not self.piece.period:
            return self.piece.low, self.piece.high
        ball = self.models.ball(a)
        if not ball.is_finite():
            raise TooWide("a value has no bound")
        low, high = ends(ball)
        if a.quantum is not None and abs(a.quantum) < 20_000:
            step = power_of_two(a.quantum)
            low, high = -(-low // step) * step, high // step * step
        if low > high:
            raise Infeasible
        return low, high

    def _scaled_ends(self, a: Model) -> tuple[Fraction, Fraction]:
        found = [end * power_of_two(shift) for end in self.ends(a) for shift in self.shifts(a)]
        return min(found), max(found)

    def shifts(self, a: Model) -> tuple[int, int]:
        """The least and the greatest exponent of its scale."""
        first, last = (a.scale * k for k in self.piece.members)
        return min(first, last), max(first, last)

    def _sign(self, a: Model, strict: bool) -> bool:
        """Whether it is positive, or unless `strict` zero."""
        ball = self.models.ball(a)
        if ball > 0 or ball < 0:
            return bool(ball > 0)
        low, high = self.ends(a)
        if low >= 0 if not strict else high <= 0:
            return not strict
        return low > 0 or (high >= 0 and bool(self.choose(2)))

    def _is_negative(self, a: Model) -> bool:
        """A zero may have either sign."""
        low, high = self.ends(a)
        return high < 0 or (low <= 0 and bool(self.choose(2)))

    def _model(self, form: Form) -> Model:
        low, high = form.range
        if low == high:
            return constant(low)
        total = constant(form.number)
        for atom, factor in form.terms.items():
            total = self.models.add(
                total, self.models.multiply(self._meaning(atom), constant(factor))
            )
        return total

    def _meaning(self, atom: Atom) -> Model:
        if atom.low == atom.high:
            return constant(atom.low)
        if atom.model is None and atom.floor:
            form, by = atom.floor
            half, quotient = (
                to_ball(Fraction(by - 1, 2 * by)),
                self.models.times(self._model(form), 1 / arb(by)),
            )
            errors = quotient.errors | {("floor", id(atom)): arb_poly([half])}
            atom.model = Model(quotient.poly - half, errors, quotient.slope, quantum=0)
        return atom.model or Model(arb_poly([arb(atom.low).union(atom.high)]), {}, quantum=0)

    def _in_k(self, form: Form) -> tuple[int, int]:
        """As a number, and a multiple of k."""
        scale = form.terms.get(self.k, 0) if self.piece.is_family else 0
        rest = Form(form.number, {a: f for a, f in form.terms.items() if a is not self.k})
        return self.integers.settled(rest), scale

    @abstractmethod
    def value(self, index: int) -> Value: ...
