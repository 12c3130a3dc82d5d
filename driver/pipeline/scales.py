"""Goals whose error is measured against a scale, and bounds on the norm of several errors."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from fpbound.frontend.scales import AUTO, as_relative, with_scale
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.loops import has_loops
from fpbound.ir.ssa import Function, Goal
from fpbound.prover.bounding import Bounding
from fpbound.results import Bound, Normwise, Result

Problem = Callable[[Function, Goal], Bounding]


def resolved(function: Function, goal: Goal, problem: Problem) -> tuple[Function, Goal]:
    """With the nodes of a scale that is only a text so far. Raises Unsupported."""
    from fpbound.prover.forward import method as straight
    from fpbound.prover.loops import method as looping

    if goal.scale is not None or not goal.scale_text:
        return function, goal
    text = goal.scale_text
    if text == AUTO:
        bounding = problem(function, goal)
        text = (looping if has_loops(function.nodes) else straight).suggest_scale(
            bounding, bounding.budget
        )
    try:
        return with_scale(function, goal, text)
    except InputError as error:
        raise Unsupported(f"the scale cannot be read: {error.message}") from None


def run_as_relative(bounding: Bounding, problem: Problem) -> None:
    """The methods for relative errors get their turn, on a goal that has the same error."""
    other = problem(*as_relative(bounding.function, bounding.goal))
    other.run()
    bounding.deadline.missed |= other.deadline.missed
    bounding.proofs |= {name: replace(proof, ulps=None) for name, proof in other.proofs.items()}


def with_normwise(results: list[Result], bounding: Bounding, goals: Sequence[Goal]) -> list[Result]:
    """Where each result has a relative bound, the largest of those holds for the norm too."""
    from fpbound.prover.forward.method import normwise

    plain = all(r.error == "relative" for r in results) and len({g.format for g in goals}) == 1
    if len(goals) < 2 or not plain or all(result.has_bound for result in results):
        return results
    proof = normwise(bounding, bounding.budget, goals)
    if proof is None or proof.bound is None:
        return results
    bound = Bound(bounding.format.name, bounding.format.precision, proof.bound)
    found = Normwise(tuple(goal.label for goal in goals), proof.generic, bound)
    return [replace(result, normwise=found) for result in results]
