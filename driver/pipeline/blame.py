"""For code that loses most of its digits: an input that shows it, and the step that does it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from fpbound.frontend.exact import ExactCopy
from fpbound.ir import algebraic
from fpbound.ir.arithmetic import Value, finite
from fpbound.ir.builder import Builder
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.reference import from_hex
from fpbound.ir.ssa import Function, Goal
from fpbound.results import Blame, Inputs

_MAX_NODES = 2000
_BITS = 4096


def blame(function: Function, goal: Goal, inputs: Inputs) -> Blame | None:
    """The step that most magnifies the relative error, against the code in exact arithmetic."""
    if len(function.nodes) > _MAX_NODES or tuple(dict(inputs)) != function.input_names:
        return None
    with suppress(Unsupported, ValueError):
        point = [from_hex(value) for _, value in inputs]
        builder = Builder(function.nodes)
        copy = ExactCopy(builder)
        copy(goal.value)
        machine = Interpreter(replace(function, nodes=tuple(builder.nodes)), point)
        machine.value(goal.value)
        steps = [i for i in sorted(machine.values) if isinstance(function.nodes[i].type, Format)]
        errors = {i: _error(machine.values[i], machine.value(copy(i))) for i in steps}
        return _worst(function, errors)
    return None


def _error(computed: Value, exact: Value) -> Fraction:
    """Roughly, and at most 1."""
    value, wanted = finite(computed), finite(exact)
    if value is None or wanted is None:
        return Fraction(value is not wanted)
    near, true = (algebraic.roughly(x, _BITS)[0] for x in (value, wanted))
    if isinstance(true, float) or abs(near - true) >= abs(true):
        return Fraction(near != true)
    return abs(near - true) / abs(true)


def _worst(function: Function, errors: Mapping[int, Fraction]) -> Blame | None:
    def gain(index: int) -> Fraction:
        before = (errors.get(arg, Fraction(0)) for arg in function.nodes[index].args)
        return errors[index] / max(function.format.u, *before, Fraction(0))

    index = max(errors, key=gain)
    node, bits = function.nodes[index], int(gain(index)).bit_length() - 1
    if not node.span or 4 * bits < function.format.precision:
        return None
    return Blame(node.span.line, node.text or node.name, bits, node.span.file)
