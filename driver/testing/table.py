"""The exact values of `Value`s at many inputs at once. It knows nothing of lemmas."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from fpbound.ir import algebraic
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, Ties, exponent, power_of_two
from fpbound.ir.values import Atom, Value
from fpbound.testing.irrationals import Irrational, Number, number, real

Rows = NDArray[np.bool_]
ZERO, ONE = np.array([fmpq(0)], dtype=object), np.array([fmpq(1)], dtype=object)


class Column(NamedTuple):
    numbers: NDArray[Any]  # arbitrary where it is not defined
    defined: Rows  # no division by zero, and no root of a negative number


@lru_cache(maxsize=1 << 16)
def _rounded(numerator: int, denominator: int, bits: int, ties: Ties) -> Number:
    return number(Format("", bits).round(Fraction(numerator, denominator), ties))


def _round(x: Number, bits: int, ties: Ties) -> Number:
    if isinstance(x, Irrational):
        return _rounded(
            *algebraic.round_to_odd(x.expression, bits + 1).as_integer_ratio(), bits, ties
        )
    return _rounded(int(x.p), int(x.q), bits, ties)


def _truncate(x: Number, bits: int) -> Number:
    near = algebraic.round_to_odd(real(x), bits + 1)
    ulp = power_of_two(exponent(near) + 1 - bits) if near else 1
    return number(Fraction(int(near / ulp) * ulp))


def _root(x: Number) -> Number:
    return number(algebraic.sqrt(real(x)))


def _each(function: Callable[..., Number], *arguments: object) -> NDArray[Any]:
    return np.asarray(np.frompyfunc(function, len(arguments), 1)(*arguments))


class Table:
    """One row for each combination of inputs and tie rule."""

    def __init__(self, inputs: Mapping[str, Sequence[Fraction]], u: Fraction) -> None:
        """`inputs` has the numbers that each input takes, by the tag of its atom."""
        axes = [np.array([number(x) for x in axis], dtype=object) for axis in inputs.values()]
        ties = np.array(["even", "away"], dtype=object)
        *columns, self.ties = (grid.ravel() for grid in np.meshgrid(*axes, ties, indexing="ij"))
        self.inputs: dict[object, NDArray[Any]] = dict(zip(inputs, columns, strict=True))
        self.everywhere: Rows = np.ones(len(self.ties), dtype=bool)
        self._u = u
        self._atoms: dict[Atom, Column] = {}
        self._values: dict[Value, Column] = {}
        self._rounded: dict[tuple[Value, int], NDArray[Any]] = {}
        self._magnitudes: dict[Value, NDArray[Any]] = {}
        self._comparisons: dict[tuple[Value, Value, bool], Rows] = {}

    def __getitem__(self, value: Value) -> Column:
        if value not in self._values:
            terms, defined = [], self.everywhere
            for monomial, c in value.terms.items():
                factors = [] if c == 1 and monomial else [self._constant(c)]
                for atom, n in monomial:
                    numbers, where = self._atom(atom)
                    if n < 0:
                        where = where & ~(numbers == ZERO)
                        numbers = ONE / np.where(where, numbers, ONE)
                    factors += [numbers] * abs(n)
                    defined = defined & where
                terms.append(reduce(np.multiply, factors))
            numbers = reduce(np.add, terms or [self._constant(Fraction(0))])
            self._values[value] = Column(numbers, defined)
        return self._values[value]

    def _constant(self, x: Fraction) -> NDArray[Any]:
        return np.full(len(self.ties), number(x), dtype=object)

    def _atom(self, atom: Atom) -> Column:
        if atom not in self._atoms:
            self._atoms[atom] = self._evaluate(atom)
        return self._atoms[atom]

    def _evaluate(self, atom: Atom) -> Column:
        if atom.kind == "u":
            return Column(self._constant(self._u), self.everywhere)
        if atom.kind in ("input", "magnitude"):
            signed = self.inputs[atom.tag]
            return Column(signed if atom.kind == "input" else np.abs(signed), self.everywhere)
        numbers, defined = self[atom.operands[0]]
        if atom.kind == "rounded" and atom.bits:
            numbers = self.rounded(atom.operands[0], atom.bits)
        elif atom.kind == "root":
            defined = defined & (numbers >= ZERO)
            numbers = _each(_root, np.where(defined, numbers, ZERO))
        elif atom.kind == "truncated":
            numbers = _each(_truncate, numbers, atom.bits)
        elif atom.kind == "ufp":
            numbers = np.abs(_each(_truncate, numbers, 1))
        elif atom.kind not in ("group", "between"):  # an end of a range stands for any number in it
            raise Unsupported(f"the lemma kit cannot evaluate {atom.name}")
        return Column(numbers, defined)

    def rounded(self, value: Value, bits: int) -> NDArray[Any]:
        if (value, bits) not in self._rounded:
            self._rounded[value, bits] = _each(_round, self[value].numbers, bits, self.ties)
        return self._rounded[value, bits]

    def _magnitude(self, value: Value) -> NDArray[Any]:
        if value not in self._magnitudes:
            self._magnitudes[value] = np.abs(self[value].numbers)
        return self._magnitudes[value]

    def le(self, a: Value, b: Value, magnitudes: bool = False) -> Rows:
        """Where a <= b, or |a| <= |b|, with both defined."""
        key = (a, b, magnitudes)
        if key not in self._comparisons:
            x, y = (self._magnitude(v) if magnitudes else self[v].numbers for v in (a, b))
            self._comparisons[key] = (x <= y) & self[a].defined & self[b].defined
        return self._comparisons[key]
