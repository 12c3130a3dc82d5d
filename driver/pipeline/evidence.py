"""Witnesses and exhaustive searches, as results."""

from collections.abc import Sequence
from concurrent.futures import Executor
from fractions import Fraction

from fpbound import results
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.reference import Measurement, Metric, measure, to_hex
from fpbound.ir.ssa import Function, Goal
from fpbound.passes.retarget import retarget
from fpbound.search.declarations import with_declared_inputs
from fpbound.search.exhaustive import exhaust
from fpbound.search.witness import DEFAULT_SECONDS, find_witness


def _witness(
    function: Function, inputs: Sequence[Fraction | float], found: Measurement, absolute: bool
) -> results.Witness:
    error = found.error("absolute" if absolute else "relative")
    in_ulp = found.error("ulp")
    return results.Witness(
        inputs=tuple(zip(function.input_names, map(to_hex, inputs), strict=True)),
        in_u=error.lower / function.format.u if error else Fraction(0),
        in_ulp=in_ulp.lower if in_ulp else None,
    )


def witness(
    function: Function,
    goal: Goal,
    *,
    absolute: bool,
    bound: Fraction | None = None,
    hints: Sequence[Sequence[float]] = (),
    seconds: float = DEFAULT_SECONDS,
    metric: Metric | None = None,
) -> results.Witness | None:
    """The worst input found in about `seconds` of CPU time; None when none is admissible.

    It maximises `metric`, which defaults to the absolute or relative error. `bound` is a plain
    value in that metric, not a multiple of u: the search stops near it, or above it.
    """
    metric = metric or ("absolute" if absolute else "relative")
    declared = with_declared_inputs(function)
    if declared is not function:
        function, goal, hints = declared, declared.goals[function.goals.index(goal)], ()
    found = find_witness(function, goal, metric, bound=bound, hints=hints, seconds=seconds)
    if found is None:
        return None
    in_absolute = absolute if metric == "ulp" else metric == "absolute"
    return _witness(function, found.inputs, found.measurement, in_absolute)


def exhaustive(
    function: Function,
    goal: Goal,
    precision: int,
    *,
    absolute: bool,
    executor: Executor | None = None,
) -> results.Exhaustive:
    """The worst case at that precision, under both tie rules, with an unbounded exponent range.

    Raises Unsupported when there are too many inputs, or no finite worst case.
    """
    small = with_declared_inputs(retarget(function, Format(f"p={precision}", precision)))
    goal = small.goals[function.goals.index(goal)]
    survey = exhaust(small, goal, "absolute" if absolute else "relative", executor=executor)
    worst, scope = survey.worst, survey.scope
    found = None if worst.inputs is None else measure(small, goal, worst.inputs, worst.ties)
    if worst.inputs is None or found is None:
        raise Unsupported(f"at p = {precision}, no admissible input has a result", function.span)
    shown = _witness(small, worst.inputs, found, absolute)
    if not isinstance(worst.error, Fraction):
        where = ", ".join(f"{name} = {value}" for name, value in shown.inputs)
        raise Unsupported(
            f"at p = {precision}, the relative error is infinite at {where}", function.span
        )
    if worst.ties == "away":
        scope += "; the worst case rounds ties away from zero"
    if worst.failures:
        scope += f"; {worst.failures} inputs give inf or NaN and are left out"
    return results.Exhaustive(precision, worst.count, shown, survey.proof, scope)
