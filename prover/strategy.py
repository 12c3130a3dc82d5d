"""Tries the methods, the cheapest first, and picks the best of what they prove.

No method is named here. Each knows when it applies, and when it cannot beat the proofs so far.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from fpbound.ir.errors import Unsupported
from fpbound.plugins.method import Budget, Declined, Method, Problem
from fpbound.plugins.proof import Proof


def attempts(
    methods: Iterable[Method], problem: Problem, budget: Budget
) -> Iterator[tuple[str, Proof | Declined]]:
    for method in sorted(methods, key=lambda method: method.cost):
        try:
            found = method.attempt(problem, budget)
        except Unsupported as error:
            found = Declined(str(error), "bound")
        if isinstance(found, Proof):
            found = _completed(replace(found, method=method.name), problem)
        yield method.name, found
        if isinstance(found, Proof) and found.final:
            return


def _completed(proof: Proof, problem: Problem) -> Proof | Declined:
    """With the bound in the format that its other bounds imply, and no unwanted generic one."""
    generic, u, bounds = proof.generic, problem.format.u, [proof.bound]
    if generic and generic.beta and u <= generic.umax:
        bounds.append(generic.alpha.upper * u + generic.beta.upper * u * u)
    if proof.ulps is not None and not problem.absolute:
        bounds.append(2 * u * proof.ulps)  # an ulp is at most 2u times the value
    bound = min((each for each in bounds if each is not None), default=None)
    if generic and (problem.why_tied() or generic.umax < problem.every_precision.umax):
        generic = None
    if generic and not generic.beta and not problem.linear:
        generic = None
    if generic is None and bound is None:
        return Declined("it proved none of the bounds that were asked for")
    return replace(proof, generic=generic, bound=bound)


def best_generic(proofs: Iterable[Proof]) -> Proof | None:
    """The least alpha, then the least beta. Of equals, the costlier method explains more."""
    ranked = [
        ((g.alpha.upper, g.beta.upper if g.beta else math.inf, -place), proof)
        for place, proof in enumerate(proofs)
        if (g := proof.generic)
    ]
    return min(ranked, key=lambda each: each[0])[1] if ranked else None


def by_bound(proofs: Iterable[Proof]) -> list[Proof]:
    """Those with a bound in the format, the least first; of equals, the costlier."""
    bounded = [proof for proof in proofs if proof.bound is not None]
    return sorted(bounded, key=lambda proof: proof.bound or 0, reverse=True)[::-1]
