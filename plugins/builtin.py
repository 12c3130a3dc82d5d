"""The built-in lemmas, passes and methods, registered as any plugin's are."""

from collections.abc import Callable, Iterable
from functools import cache
from pkgutil import resolve_name
from typing import Any

from fpbound.plugins.hooks import Pass, hookimpl
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.lemmas.absorption import absorption
from fpbound.plugins.lemmas.boldo_daumas import boldo_daumas
from fpbound.plugins.lemmas.cancellation import fused_cancellation, residual_sum
from fpbound.plugins.lemmas.dekker import dekker
from fpbound.plugins.lemmas.fast2mult import fast2mult
from fpbound.plugins.lemmas.fast2sum import fast2sum
from fpbound.plugins.lemmas.known_value import known_value
from fpbound.plugins.lemmas.last_bit import last_bit
from fpbound.plugins.lemmas.power_of_two import power_of_two
from fpbound.plugins.lemmas.significant_bits import significant_bits
from fpbound.plugins.lemmas.sterbenz import sterbenz
from fpbound.plugins.lemmas.two_sum import two_sum
from fpbound.plugins.lemmas.veltkamp import veltkamp
from fpbound.plugins.method import Method


@hookimpl
def fpbound_lemmas() -> Iterable[Lemma]:
    """The first that proves a step exact is the one reported, so the specific come first."""
    return (
        power_of_two,
        known_value,
        significant_bits,
        veltkamp,
        dekker,
        boldo_daumas,
        fast2mult,
        fast2sum,
        two_sum,
        sterbenz,
        last_bit,
        absorption,
        fused_cancellation,
        residual_sum,
    )


def _late(target: str) -> Callable[..., Any]:
    """Like an entry point: the solver is slow to load, and a listing has no need of it."""
    load = cache(lambda: resolve_name(f"fpbound.{target}"))
    return lambda *arguments: load()(*arguments)


# fmt: off
PASSES = (
    Pass("ranges", "Proves signs and comparisons of values, for the lemmas.",
         _late("passes.ranges:Ranges.le"), on="comparison"),
    Pass("binade", "Models a rounding by an absolute error where its binade is known.",
         _late("passes.binades:binade"), on="rounding"),
    Pass("split", "Splits the inputs where that gives the worst case a better model.",
         _late("prover.splitting:best_cut"), on="piece"),
    Pass("hazards", "Looks for overflow, underflow and invalid operations.",
         _late("pipeline.statement:in_real_format"), on="result"),
)

METHODS = (
    Method("loops", "Bounds loops over arrays of any length, from one iteration.",
           _late("prover.loops.method:attempt"), cost=5, scaled=True),
    Method("pieces", "Bounds a function of one float against a true function, by Taylor models.",
           _late("prover.univariate.method:attempt"), cost=8),
    Method("propagation", "Carries relative errors forward through code that cannot cancel.",
           _late("prover.propagation:attempt"), cost=10),
    Method("forward", "Carries errors forward as multiples of magnitudes, with or without ranges.",
           _late("prover.forward.method:attempt"), cost=15, scaled=True),
    Method("taylor", "Bounds the error in one format numerically, when the inputs have ranges.",
           _late("prover.taylor:attempt"), cost=20),
    Method("chains", "Finds the least bound for every precision, by regular chains.",
           _late("prover.chain_methods:generic"), cost=30,
           in_ulps=_late("prover.chain_methods:generic_ulps")),
    Method("chains-in-format", "Solves regular chains at one precision, where bits can be counted.",
           _late("prover.chain_methods:in_format"), cost=40,
           in_ulps=_late("prover.chain_methods:format_ulps")),
)
# fmt: on


@hookimpl
def fpbound_passes() -> Iterable[Pass]:
    return PASSES


@hookimpl
def fpbound_methods() -> Iterable[Method]:
    return METHODS
