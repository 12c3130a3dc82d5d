"""The method of Taylor forms, for paths whose conditions bound their inputs.

When the conditions bound every input, fpbound writes the error as a sum over the roundings: each
one's own error, times an adjoint from reverse-mode differentiation. The adjoints use slopes between
the computed and the exact values, so no remainder is left. Branch and bound maximises the sum in
outward-rounded intervals. Its work is counted, not timed, so bounds repeat.

- binades (`binade`): a rounding errs by at most half an ulp of its value's binade
- last significant bits (`sterbenz`): a sum that fits the precision is exact
- the smaller term: a sum errs by no more than it
- literals: each has its true error, with its sign
- side conditions: they shrink boxes, and limit every affine function of what they compare
- running relative errors: roots and quotients stay bounded near zero
- homogeneity: a box whose double is still in range is skipped

With more than 24 inputs the range is not cut, and the bound comes from a single box. Where a
relative error stays finite only through cancellation, as in the determinant, this method gives no
bound, and regular chains do.
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from fpbound.backend.fixed import FixedBound, fixed_bound
from fpbound.hazards.poles import find_zero
from fpbound.ir.model import Rounding
from fpbound.ir.path import Path
from fpbound.ir.ssa import Op
from fpbound.passes.translation import exact_roundings
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Leaf, Proof, Region, RoundingModel, Split
from fpbound.prover import record


def attempt(problem: Problem, budget: Budget) -> Proof | Declined:
    if not all(path.conditions for path in problem.paths):
        return Declined("its inputs have no ranges")
    is_open = not (problem.absolute or problem.proofs)
    if is_open and find_zero(problem.function, problem.goal, problem.paths, budget.deadline.at):
        return Declined("the error has a pole")
    bounds, trees, lemmas = [], [], set[str]()
    for index, path in enumerate(problem.paths):
        exact = exact_roundings(path, problem.lemmas)
        names = {node: rounding.lemma or "" for node, rounding in exact.items()}
        found = fixed_bound(
            path,
            absolute=problem.absolute,
            exact=names,
            disabled=problem.disabled,
            deadline=budget.deadline.at,
        )
        if found is None:
            return Declined("no finite bound was found on the inputs' ranges")
        budget.deadline.missed |= found.timed_out
        bounds.append(found)
        lemmas.update(names.values(), found.lemmas)
        tree = Split("no input takes it", ()) if found.infeasible else leaf(path, found, exact)
        on_path = record.on_path(index, path, tree, exact, found.shared)
        trees.append(replace(on_path, finest=tuple(found.finest.items())))
    if all(found.infeasible for found in bounds):
        return Declined("no input meets the conditions")
    ulps = [found.in_ulp for found in bounds if found.in_ulp is not None]
    return Proof(
        bound=max(found.bound for found in bounds),
        ulps=max(ulps) if len(ulps) == len(bounds) else None,
        tree=record.by_path(trees),
        lemmas=tuple(sorted(lemmas)),
    )


def leaf(path: Path, found: FixedBound, exact: Mapping[int, Rounding]) -> Leaf:
    """The models that vary from box to box are those of the worst one."""
    in_u = float(min(found.bound / path.format.u, Fraction(10**300)))
    recorder, roundings = record.Recorder(), []
    for index, step in sorted(found.steps.items()):
        model = RoundingModel(index, step.model, lemma=step.lemma, sign=step.sign)
        if step.model != "exact":
            size = min(step.error, sys.float_info.max)
            error = record.figure(size, 3) if step.model == "absolute" else "u"
            roundings.append(replace(model, error=error, share=step.share * in_u))
        elif path.nodes[index].op is not Op.CONST:
            roundings.append(recorder.rounding(exact[index]) if index in exact else model)
    near = tuple(map(float, found.worst))
    at = [f"{path.nodes[i].attribute} = {x:.6g}" for i, x in zip(path.inputs, near, strict=False)]
    return Leaf(
        Region(record.where(path)),
        tuple(roundings),
        recorder.quantities(),
        bound=found.bound,
        argument=(f"a first-order Taylor form with its remainder, on {found.boxes} boxes",),
        in_u=in_u,
        worst=f"near {', '.join(at)}" if 0 < len(at) <= 8 else "",
        near=near,
    )
