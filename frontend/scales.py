"""Scales: what an error is divided by, where the result itself may vanish."""

from dataclasses import replace

from fpbound.frontend import compounds
from fpbound.frontend.sums import Extent
from fpbound.ir.builder import Builder
from fpbound.ir.errors import InputError
from fpbound.ir.loops import has_loops
from fpbound.ir.ssa import REAL, Function, Goal, Op

AUTO = "auto"


def with_scale(function: Function, goal: Goal, text: str) -> tuple[Function, Goal]:
    """From a formula in the function's inputs. Raises InputError."""
    from fpbound.frontend.formulas import Formulas, parse_formula  # loads lark

    builder = Builder(function.nodes)
    builder.span = function.span
    inputs = {str(function.nodes[i].attribute).replace("->", "."): i for i in function.inputs}

    def resolve(word: str) -> int:
        if (name := word.replace("->", ".")) in inputs:
            return inputs[name]
        if word != "pi":
            raise InputError(f"unknown name '{word}'")
        return compounds.constant(builder, word)

    formulas = Formulas(builder, resolve, inputs)
    if has_loops(function.nodes):
        formulas.extent = Extent(builder, (output.value for output in function.outputs))
    scale = formulas.value(parse_formula(text, function.span))
    return _with_goal(function, builder, replace(goal, scale=scale, scale_text=text))


def as_relative(function: Function, goal: Goal) -> tuple[Function, Goal]:
    """A goal whose relative error is the scaled one: value - spec + scale, against the scale."""
    if goal.scale is None:
        return function, goal
    builder = Builder(function.nodes)
    builder.span = function.span
    error = builder.add(Op.SUB, (goal.value, goal.spec), REAL)
    value = builder.add(Op.ADD, (error, goal.scale), REAL)
    shifted = replace(goal, value=value, spec=goal.scale, scale=None, scale_text="")
    return _with_goal(function, builder, shifted)


def _with_goal(function: Function, builder: Builder, goal: Goal) -> tuple[Function, Goal]:
    goals = tuple(goal if each.label == goal.label else each for each in function.goals)
    return replace(function, nodes=tuple(builder.nodes), goals=goals), goal
