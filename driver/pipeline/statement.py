"""Joins a bound with its premises: the one place that says what holds in the real formats."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from fpbound import results
from fpbound.hazards import Hazard, Reliance, survey
from fpbound.ir.loops import has_loops
from fpbound.options import Options
from fpbound.pipeline import lengths
from fpbound.prover.bounding import Bounding
from fpbound.results import Result

LAST_WORDS = 1.0  # seconds for hazards and poles when the time is already up


def in_real_format(result: Result, bounding: Bounding, *_: object) -> Result:
    """From a bound with unbounded exponents to one that is true throughout a stated domain.

    The premises are the operations of the paths, the values that decided their branches, and what
    the proof takes from each rounding. Underflows that are harmless are added to the bound.
    """
    bound = result.bound
    assert bound
    if bounding.candidates()[0][1].coverage:
        return result
    bounding.progress("looking for hazards")
    # No underflow is absorbed by a scale, so its domain is that of an exact result.
    scaled, paths = bounding.scaled, bounding.paths
    every = [(range(len(path.nodes)),) for path in paths]
    found = survey(
        bounding.function,
        bounding.goal,
        paths,
        absolute=bounding.absolute or scaled,
        bound=Fraction(0) if scaled else bound.value,
        exact=[Reliance(*each) for each in (every if scaled else bounding.reliance())],
        deadline=max(bounding.deadline.at, time.monotonic() + LAST_WORDS),
        near=not scaled,
    )
    hazards = tuple(
        results.Hazard(h.kind, h.span.line, h.inputs, h.text, _is_harmless(h), h.span.file)
        for h in found.hazards
    )
    result = replace(result, hazards=hazards, domain_condition=found.formula)
    if found.empty:  # a bound that covers no input is none
        reason = f"the domain of its bound in {bound.format} {found.empty}"
        result = replace(result, generic=None, bound=None, domain="", left_out="every input")
        return replace(result, status="unsupported", reason=reason)
    in_ulp = bounding.ulps(bound.value, found.absorbed)
    bound = replace(bound, value=bound.value + found.absorbed, in_ulp=in_ulp)
    result = replace(result, bound=bound, outside=found.outside)
    return replace(result, domain=found.domain, left_out=found.left_out)


def _is_harmless(hazard: Hazard) -> bool:
    """Where C goes on with an infinity or a NaN, Python raises."""
    is_c = hazard.span.file.endswith((".c", ".h"))
    raises = hazard.kind in ("division-by-zero", "invalid") and not is_c
    return hazard.harmless and not raises


def with_provisos(result: Result, provisos: Sequence[str]) -> Result:
    """The conditions that a proof adds to those of the real format."""
    if not provisos or not result.bound:
        return result
    text = " and ".join(provisos)
    formula = text.replace("*u*", f"*2^-{result.bound.precision}*")
    others = f"inputs that do not meet {text}"
    return replace(
        result,
        domain=f"{result.domain}, provided that {text}",
        domain_condition=result.domain_condition and f"({result.domain_condition}) and {formula}",
        left_out=f"{result.left_out}, and {others}" if result.left_out else others,
    )


def without_bound(result: Result, bounding: Bounding, again: Callable[[Options], Result]) -> Result:
    """`again` analyses the same goal with other options."""
    if bounding.deadline.missed:
        return replace(result, status="timeout", reason="time ran out before any bound was proven")
    is_loop = has_loops(bounding.function.nodes)
    pole = None if bounding.scaled else lengths.pole(bounding) if is_loop else bounding.pole
    why = bounding.failure or bounding.not_generic
    unbounded = pole is not None and not pole.only_large
    if pole:
        why = pole.reason
    result = replace(
        result,
        status="unbounded" if unbounded else "unsupported",
        reason=why if unbounded else f"no bound was proven: {why}",
        counterexample=pole.inputs if pole else (),
    )
    if bounding.absolute or bounding.scaled:
        return result
    options = replace(bounding.options, absolute=True, fixed=True, witness=False)
    instead = again(options)
    return replace(result, absolute_bound=instead.bound, instead=instead if instead.bound else None)
