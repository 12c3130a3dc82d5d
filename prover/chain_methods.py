"""The two methods that solve regular chains: for every precision, and for one format."""

import functools
from fractions import Fraction

from fpbound.ir.model import Exact, Precision
from fpbound.ir.ssa import REAL
from fpbound.passes.literals import literal_widths
from fpbound.passes.pieces import Context
from fpbound.passes.symmetry import TooLarge
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Generic, Proof
from fpbound.prover.bounding import pole_of
from fpbound.prover.chain_tree import constant, recorded
from fpbound.prover.chains import NoBound, Prover, Solution
from fpbound.prover.ulps import in_ulps

_MANY_INPUTS = 4  # above this, charts multiply faster than they gain on propagation
_MANY_STEPS = 40
_SHORT = 16  # bits of a literal up to which it is exact in the usual formats for a plain reason
_TOO_LARGE = "it is too large for the exact solver"
_POLE = "the error has a pole"


def _rivals(problem: Problem) -> list[Proof]:
    """The proofs that took linear time."""
    return [problem.proofs[name] for name in ("propagation", "forward") if name in problem.proofs]


class Chains:
    """The work that the two methods share."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        self.hopeless = False  # the error has a pole
        self.in_format = self.prover(Precision(problem.format.precision, generic=False))
        self.generic: Solution | None = None
        self.bits = literal_widths(node for path in problem.paths for node in path.nodes).values()
        # A long literal that the format holds exactly, such as 2^27 + 1, may be made for it.
        self.long_literal = any(b and _SHORT < b <= problem.format.precision for b in self.bits)
        self.on_a_box = "taylor" in problem.proofs
        # There Taylor forms know every binade, so chains cannot beat their absolute error.
        self.beaten = self.on_a_box and problem.absolute

    def prover(self, precision: Precision) -> Prover:
        p, deadline = self.problem, self.budget.deadline
        context = Context(precision, p.absolute, p.lemmas, p.disabled, deadline, passes=p.passes)
        return Prover(context, self.budget.progress, self._has_pole)

    def _has_pole(self) -> bool:
        """An undefined operation is only a hazard; any other pole leaves nothing to prove."""
        pole = None if self.on_a_box else self.problem.shared(pole_of)
        self.hopeless = pole is not None and pole.span is None
        return self.hopeless

    def is_hopeless(self) -> bool:
        """With many inputs, or where Taylor forms have failed, a pole is quicker to find."""
        problem = self.problem
        has_ranges = all(path.conditions for path in problem.paths) and not problem.absolute
        if problem.proofs or not (has_ranges or len(problem.function.inputs) >= _MANY_INPUTS):
            return False
        pole = problem.shared(pole_of)
        return pole is not None and pole.span is None and not pole.only_large

    def is_large(self) -> bool:
        """Whether chains would take too long, given the bound that is already there."""
        inputs, propagated = len(self.problem.function.inputs), bool(_rivals(self.problem))
        steps = max(
            sum(bool(node.args) and node.type is not REAL for node in path.nodes)
            for path in self.problem.paths
        )
        long = steps > _MANY_STEPS or steps * inputs > 2 * _MANY_STEPS
        return (propagated and inputs > _MANY_INPUTS) or (long and (propagated or self.on_a_box))

    @functools.cached_property
    def fixed(self) -> Solution | Declined:
        try:
            return self.in_format.fixed(self.problem.paths)
        except (NoBound, TooLarge) as failure:
            return Declined(str(failure), "bound")


def generic(problem: Problem, budget: Budget) -> Proof | Declined:
    if tied := problem.why_tied():
        return Declined(tied)
    chains, every = problem.shared(Chains), problem.every_precision
    if chains.is_large():
        return Declined(_TOO_LARGE, "generic")
    if chains.is_hopeless():
        return Declined(_POLE, "generic")
    if chains.long_literal and not chains.beaten and _counts_bits(chains.fixed):
        return Declined(f"its constants are made for {problem.format}", "generic")
    prover = chains.prover(every)
    try:
        found = prover.generic(problem.paths, problem.linear)
    except (NoBound, TooLarge) as failure:
        return Declined(str(failure), "generic")
    if any(x.generic and x.generic.alpha.upper < found.alpha.lower for x in _rivals(problem)):
        return Declined("propagation gives a smaller term in u")
    chains.generic = found
    beta = constant(found.beta) if found.beta else None
    covered = problem.format.u <= every.umax
    return recorded(
        found,
        problem.paths,
        prover,
        Generic(every.umax, constant(found.alpha), beta, found.optimal),
        chains.in_format.total_of(found) if covered and not beta else None,
    )


def in_format(problem: Problem, budget: Budget) -> Proof | Declined:
    chains = problem.shared(Chains)
    if chains.is_large():
        return Declined(_TOO_LARGE)
    if chains.is_hopeless():
        return Declined(_POLE)
    if chains.beaten:
        return Declined("Taylor forms give a smaller absolute error")
    rounded_literal = any(b is None or b > problem.every_precision.least for b in chains.bits)
    if not chains.long_literal and (chains.on_a_box or not rounded_literal):
        if "chains" in problem.proofs and problem.proofs["chains"].bound is not None:
            return Declined("the generic bound is as good in the format")
        if chains.hopeless:
            return Declined(_POLE)
    if isinstance(found := chains.fixed, Declined):
        return found
    return recorded(found, problem.paths, chains.in_format, None, found.at(problem.format.u))


def generic_ulps(problem: Problem, plain: Fraction, absorbed: Fraction) -> Fraction:
    chains = problem.shared(Chains)
    return in_ulps(chains.generic, chains.in_format, plain, absorbed) if chains.generic else plain


def format_ulps(problem: Problem, plain: Fraction, absorbed: Fraction) -> Fraction:
    chains = problem.shared(Chains)
    assert isinstance(chains.fixed, Solution)
    return in_ulps(chains.fixed, chains.in_format, plain, absorbed)


def _counts_bits(found: Solution | Declined) -> bool:
    """Whether some step is exact with bits to spare, which only one precision can show."""
    return isinstance(found, Solution) and any(
        isinstance(r.error, Exact)
        and _SHORT // 2 < (r.error.bits or 0) < part.piece.model.precision.least
        for part in found.parts
        for r in part.piece.model.roundings
        if r.step.exact.constant is None
    )
