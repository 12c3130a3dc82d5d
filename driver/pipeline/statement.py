"""Joins a bound with its premises: the one place that says what holds in the real formats."""

import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from fpbound import results
from fpbound.hazards import survey
from fpbound.ir.ssa import Goal
from fpbound.options import Options
from fpbound.prover.bounding import Bounding
from fpbound.results import Result

LAST_WORDS = 1.0  # seconds for hazards and poles when the time is already up


def in_real_format(result: Result, bounding: Bounding, goal: Goal, value: Fraction) -> Result:
    """Adds what the format's exponent range brings: hazards, and underflows that are harmless."""
    absorbed, format = Fraction(0), bounding.format
    if "hazards" in bounding.options.disable:
        result = replace(
            result,
            domain="inputs at which nothing overflows, underflows or is invalid",
            left_out="inputs at which an operation overflows, underflows or is invalid",
        )
    else:
        bounding.progress("looking for hazards")
        found = survey(
            bounding.function,
            goal,
            bounding.paths,
            absolute=bounding.absolute,
            bound=value,
            exact=bounding.exact_nodes(),
            deadline=max(bounding.deadline.at, time.monotonic() + LAST_WORDS),
        )
        hazards = tuple(
            results.Hazard(h.kind, h.span.line, h.inputs, h.text, h.harmless, h.span.file)
            for h in found.hazards
        )
        result = replace(result, hazards=hazards, domain_condition=found.formula)
        if found.empty:
            return _vacuous(result, f"the domain of its bound in {format} {found.empty}")
        absorbed = found.absorbed
        result = replace(
            result, domain=found.domain, outside=found.outside, left_out=found.left_out
        )
    bound = results.Bound(
        format.name, format.precision, value + absorbed, bounding.ulps(value, absorbed)
    )
    return replace(result, bound=bound)


def _vacuous(result: Result, reason: str) -> Result:
    """A bound that covers no input is none, and neither is its proof shown."""
    result = replace(result, generic=None, bound=None, steps=(), pieces=(), worst="", curve=None)
    return replace(result, status="unsupported", reason=reason, domain="", left_out="every input")


def without_bound(result: Result, bounding: Bounding, again: Callable[[Options], Result]) -> Result:
    """`again` analyses the same goal with other options."""
    if bounding.deadline.missed:
        return replace(result, status="timeout", reason="time ran out before any bound was proven")
    pole = bounding.pole
    why = bounding.failure or bounding.not_generic
    result = replace(
        result,
        status="unbounded" if pole else "unsupported",
        reason=pole.reason if pole else f"no bound was proven: {why}",
        counterexample=pole.inputs if pole else (),
    )
    if bounding.absolute:
        return result
    options = replace(bounding.options, absolute=True, fixed=True, witness=False)
    instead = again(options)
    return replace(result, absolute_bound=instead.bound, instead=instead if instead.bound else None)
