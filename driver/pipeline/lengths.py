"""Functions with loops of any length: the lengths covered, and evidence from a short instance."""

import time
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from fpbound import results
from fpbound.hazards import survey
from fpbound.hazards.poles import Pole, find_pole
from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.reference import to_hex
from fpbound.ir.ssa import Function, Goal
from fpbound.passes.paths import paths
from fpbound.prover.bounding import Bounding
from fpbound.results import Inputs, Result

SHORT, SEARCHED = 2, 6  # lengths at which to look for hazards, and for a large error
_LONGEST = 64
_SECONDS = 1.0


class Instance(NamedTuple):
    function: Function
    goal: Goal
    integers: Inputs


def instance(function: Function, goal: Goal, length: int = SEARCHED) -> Instance:
    """Straight-line code, for the allowed length that is nearest to this one."""
    if not loops.has_loops(function.nodes):
        return Instance(function, goal, ())
    low, high = loops.allowed(function)
    if low > _LONGEST:
        raise Unsupported(f"only lengths up to {_LONGEST} are tried")
    length = max(low, min(length, high))
    short = loops.unrolled(replace(function, goals=(goal,)), length)
    values = loops.integers_at(function, length).items()
    integers = tuple(
        (str(function.nodes[index].attribute), to_hex(Fraction(n))) for index, n in values
    )
    return Instance(short, short.goals[0], integers)


def pole(bounding: Bounding) -> Pole | None:
    for length in (SHORT, SHORT + 1):
        with suppress(Unsupported):
            function, goal, integers = instance(bounding.function, bounding.goal, length)
            ways, deadline = paths(function, goal), time.monotonic() + _SECONDS
            found = find_pole(function, goal, ways, absolute=bounding.absolute, deadline=deadline)
            if found and not found.only_large:
                return replace(found, inputs=(*integers, *found.inputs))
    return None


def covered(result: Result, bounding: Bounding) -> Result:
    """Hazards are those of a short instance, so that longer ones may have more."""
    function, [proof] = bounding.function, bounding.proofs.values()
    name = function.nodes[loops.length(function)].attribute
    (low, high), stated = loops.allowed(function), loops.required_lengths(function)
    span = f"{low} <= {name} <= {'2^20' if high == loops.DEFAULT_LENGTH else high}"
    others = f"lengths other than {span}, and " * (stated != (low, high))
    result = replace(
        result,
        by_length=proof.by_length,
        not_generic=result.not_generic and "it holds up to a greatest length, in one format",
        domain=f"{span}, and {result.domain}",
        left_out=others + result.left_out,
    )
    if "hazards" in bounding.disabled:
        return result
    with suppress(Unsupported):
        short, goal, integers = instance(function, bounding.goal, SHORT)
        ways, deadline = paths(short, goal, contract=bounding.contract), time.monotonic() + _SECONDS
        found = survey(
            short, goal, ways, absolute=True, bound=Fraction(0), deadline=deadline, near=False
        )
        hazards = {
            (h.kind, h.span, h.text): results.Hazard(
                h.kind, h.span.line, h.inputs and (*integers, *h.inputs), h.text, False, h.span.file
            )
            for h in sorted(found.hazards, key=lambda h: bool(h.inputs))
        }
        result = replace(result, hazards=tuple(sorted(hazards.values(), key=lambda h: h.line)))
    return result
