"""The exact value of a spec at one point, and the error of the code against it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from fpbound.ir import algebraic
from fpbound.ir.algebraic import Real
from fpbound.ir.arithmetic import Event, Value, finite
from fpbound.ir.encoding import from_hex, to_hex
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, Ties
from fpbound.ir.interpreter import Interpreter, Point
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Function, Goal

__all__ = [
    "Enclosure",
    "Measurement",
    "Metric",
    "constant",
    "from_hex",
    "measure",
    "satisfies",
    "to_hex",
]

Metric = Literal["relative", "absolute", "ulp"]


class Enclosure(NamedTuple):
    """lower <= x <= upper. They agree to 128 bits, and are equal when x is a short rational."""

    lower: Fraction
    upper: Fraction


@dataclass(frozen=True, slots=True)
class Measurement:
    """What the code and its spec give at one point."""

    value: Value
    exact: Real
    format: Format  # of the value; it sets the size of an ulp
    events: Mapping[int, Event]  # raised by the code, not by the spec

    def exact_error(self, metric: Metric = "relative") -> "Real | None":
        """None when it is infinite: the value is not finite, or only the exact result is zero."""
        value = finite(self.value)
        if value is None:
            return None
        difference = algebraic.absolute(algebraic.subtract(value, self.exact))
        if metric == "absolute" or not algebraic.sign(difference):
            return difference
        if metric == "relative":
            unit = algebraic.absolute(self.exact)
        else:
            unit = self.format.ulp(algebraic.round_to_odd(self.exact, 2))
        return algebraic.divide(difference, unit) if algebraic.sign(unit) else None

    def error(self, metric: Metric = "relative") -> Enclosure | None:
        """Bounds on the error; None when it is infinite. An ulp is that of the exact result."""
        error = self.exact_error(metric)
        return None if error is None else Enclosure(*algebraic.enclose(error))

    def exceeds(self, bound: Real, metric: Metric = "relative") -> bool:
        """Whether the error is above the bound, decided exactly."""
        error = self.exact_error(metric)
        return error is None or algebraic.compare(error, bound) > 0


def satisfies(program: Function | Path, inputs: Point, ties: Ties = "even") -> bool:
    """Whether the inputs meet a function's requirements, or the conditions of a path."""
    return Interpreter(program, inputs, ties).admits()


def measure(
    program: Function | Path, goal: Goal | Path, inputs: Point, ties: Ties = "even"
) -> Measurement | None:
    """None where the spec is undefined: it divides by zero, or leaves a function's domain.

    Requirements are not tested. A path serves as its own goal.
    """
    interpreter = Interpreter(program, inputs, ties)
    value = interpreter.value(goal.value)
    events = dict(interpreter.events)
    exact = finite(interpreter.value(goal.spec))
    if exact is None or any(program.nodes[i].type is REAL for i in interpreter.events):
        return None
    type = program.nodes[goal.value].type
    return Measurement(value, exact, type if isinstance(type, Format) else program.format, events)


def constant(program: Function | Path, index: int) -> Real:
    """The exact value of a node that depends on no input, such as a coefficient of a claim."""
    interpreter = Interpreter(program, [0] * len(program.inputs))
    interpreter.values.clear()
    value = finite(interpreter.value(index))
    if value is None:
        raise Unsupported("this constant has no finite value", program.nodes[index].span)
    return value
