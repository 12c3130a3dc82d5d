"""The soundness checks can fail: each false lemma or error model is caught by one of them."""

from dataclasses import replace
from fractions import Fraction

import pytest
from programs import program
from trials import registry, try_program

from fpbound.backend import lowering
from fpbound.ir.model import Within
from fpbound.ir.values import Value
from fpbound.passes import binades
from fpbound.prover import propagation, ulps
from fpbound.solver.taylor.sweep import Sweep

CHAINS = {"disable": ("taylor", "propagation")}


class Credulous:
    """Facts that answer some queries wrongly. Each lie takes the true facts first."""

    def __init__(self, facts, lies):
        self.facts, self.lies = facts, lies

    def __getattr__(self, name):
        if name in self.lies:
            return lambda *args: self.lies[name](self.facts, *args)
        return getattr(self.facts, name)


def believing(**lies):
    return lambda rule: lambda step, facts: rule(step, Credulous(facts, lies))


def with_slack(factor):
    return believing(abs_le=lambda facts, a, b: facts.abs_le(a, b * Fraction(factor)))


def one_more_bit(rule):
    def mutated(step, facts):
        generous = Credulous(facts, {})
        generous.precision = facts.precision and facts.precision + 1
        return rule(step, generous)

    return mutated


def shrunk(verdict, factor=2):
    return replace(verdict, bound=verdict.bound / factor) if type(verdict) is Within else verdict


def shrinking(factor):
    return lambda rule: lambda step, facts: shrunk(rule(step, facts), factor)


def reciprocal_as_quotient(facts, value):
    pair = facts.factors(value) or ()
    for a, b in (pair, pair[::-1]) if pair else ():
        if (exact := facts.unrounded(b)) and (inverse := facts.quotient(exact)):
            return a * inverse[0], inverse[1]
    return None


def twice_unrounded(facts, value):
    if (exact := facts.unrounded(value)) is not None:
        for result, inner in facts.roundings(exact):
            exact = exact.substitute(result.atom, inner)
    return exact


def product_within(facts, value):
    pairs = (facts.factors(Value({monomial: c})) for monomial, c in value.terms.items())
    return next(filter(None, pairs), None)


def seven_as_five(facts, value):
    pair = facts.factors(value)
    return pair and tuple(x * Fraction(5, 7) if x.normalised()[1] * 4 == 7 else x for x in pair)


def at(**inputs):
    """A bound at one point, where no looser step elsewhere can hide the mutant."""
    return "".join(f"require {name} == {value}; " for name, value in inputs.items())


def split(x, factor):
    return f"{x}c = {x} * {factor}; {x}d = {x} - {x}c; {x}h = {x}c + {x}d; {x}l = {x} - {x}h;"


FMA_ERROR = (
    "require 0 <= x <= 1/2; require 1 <= y <= 2; h = fma(x, x, y); a = y - h; e = fma(x, x, a);"
    "return e, a; spec e = x^2 + a"
)
FUSED = "r = fma(x, y, -h); return r, h; spec r = x*y - h"
SUM_OF_ERRORS = "e = e1 - e2; return e, e1, e2; spec e = e1 - e2"
AT_A_POINT = {"least": None, "absolute": True, **CHAINS}

LEMMA_MUTANTS = {
    "power-of-two: 3 counts as one": (
        believing(is_power_of_two=lambda facts, x: x.constant is not None),
        program("r = x * 3.0"),
    ),
    "known-value: any literal is a float": (
        believing(is_float=lambda facts, x: facts.is_float(x) or x.constant is not None),
        program("r = x * 0.1", **CHAINS),
    ),
    "significant-bits: one bit too many": (
        one_more_bit,
        program(split("x", 5.0) + "r = xh * 7.0; return r, xh; spec r = 7*xh", least=None),
    ),
    "veltkamp: 7 splits as 5 does": (
        believing(
            factors=seven_as_five,
            rounded=lambda facts, x: facts.rounded(x) or facts.rounded(x * 7 / 5),
        ),
        program(split("x", 7.0) + "r = xl * 15.0; return r, xl; spec r = 15*xl", least=None),
    ),
    "dekker: an fma counts as a product": (
        believing(factors=product_within),
        program(
            f"require 1 <= x <= 2; require 1 <= y <= 2; require 32 <= z <= 40; {split('x', 9.0)}"
            f"{split('y', 9.0)} h = fma(x, y, z); r = fma(xh, yh, -h); return r, xh, yh, h;"
            "spec r = xh*yh - h",
            least=None,
        ),
    ),
    "boldo-daumas: a quotient by the reciprocal": (
        believing(quotient=reciprocal_as_quotient),
        program(
            "require 1 <= x <= 2; require 1 <= y <= 2; i = 1.0 / y; q = x * i; e = fma(-q, y, x);"
            "return e, q; spec e = x - q*y",
            least=None,
            absolute=True,
        ),
    ),
    "fast2mult: the error of an fma": (
        believing(factors=lambda facts, x: (x, x)),
        program(FMA_ERROR, **CHAINS),
    ),
    "fast2sum: the second operand is up to 4 times the first": (
        with_slack(4),
        program("require 0 <= y <= 4*x; s = x + y; r = s - x; e = y - r; return s, e; spec x + y"),
    ),
    "2sum: the error of an fma": (
        believing(addends=lambda facts, x: (x, x)),
        program(FMA_ERROR, **CHAINS),
    ),
    "sterbenz: a factor of 5/2": (
        with_slack("3/2"),
        program("require 0 <= y <= x; require x <= 5/2*y; d = x - y"),
    ),
    "last-bit: one bit too many": (
        with_slack(2),
        program("require 0 <= y <= x; require x <= 3*y; d = x - y"),
    ),
    "absorption: twice as large an addend": (
        with_slack(2),
        program("require 0 <= y <= u*x; r = x + y; spec x", **CHAINS),
    ),
    "absorption: half its bound": (
        shrinking(2),
        program("require abs(y) <= 3/4*u*abs(x); r = x + y", **CHAINS),
    ),
    "fused-cancellation: an addend that is rounded twice": (
        believing(unrounded=twice_unrounded),
        program(
            at(x=1.625, y=1.375, z=1.625, w=0.875) + f"a = z * z; h = a * w; {FUSED}",
            precision=4,
            **AT_A_POINT,
        ),
    ),
    "fused-cancellation: half its bound": (
        shrinking(2),
        program(
            at(x=1.375, y=1.625, z=1.375, w=1.75) + f"h = z * w; {FUSED}", precision=4, **AT_A_POINT
        ),
    ),
    "residual-sum: the errors of sums": (
        believing(factors=lambda facts, x: facts.addends(x)),
        program(
            at(x=1, y=31 / 1024, z=1.0625, w=-30 / 1024)
            + "g = x + y; h = z + w; a = g - x; b = h - z; e1 = y - a; e2 = w - b;"
            + SUM_OF_ERRORS,
            **AT_A_POINT,
        ),
    ),
    # Half of this bound is still true at the precisions that can be searched.
    "residual-sum: an eighth of its bound": (
        shrinking(8),
        program(
            at(x=1.9375, y=1.8125, z=1.4375, w=2.875)
            + f"g = x * y; h = z * w; e1 = fma(x, y, -g); e2 = fma(z, w, -h); {SUM_OF_ERRORS}",
            **AT_A_POINT,
        ),
    ),
}


def halved_relative(bound):
    return (
        lowering,
        "relative_bound",
        lambda real: lambda error, u: real(error, u) / (2 if error.bound == bound else 1),
    )


def halved_within(real):
    return lambda *args: shrunk(real(*args))


def halved(real):
    return lambda *args: real(*args) / 2


def halved_count(real):
    return lambda count, *rest: real(count / 2, *rest)


ROOT_CORRECTION = (
    "require 5/4 <= x <= 3/2; s = sqrt(x); e = fma(-s, s, x); c = e / (2.0 * s); return c, s, e;"
    "spec c = e / (2*s)"
)
MODEL_MUTANTS = {
    "relative, of a product": (halved_relative("u/(1+u)"), program("r = x * y", **CHAINS)),
    "relative, of a quotient": (halved_relative("u - 2u^2"), program("r = x / y", **CHAINS)),
    "relative, of a root": (
        halved_relative("1 - 1/sqrt(1+2u)"),
        program("require x > 0; r = sqrt(x)", **CHAINS),
    ),
    "binade": (
        (binades, "_below", halved_within),
        program("require 1 <= x <= 2; r = x + 1.25", absolute=True, **CHAINS),
    ),
    "binade of order u": (
        (binades, "_of_order_u", halved_within),
        program(ROOT_CORRECTION, absolute=True, least=5, **CHAINS),
    ),
    "the error of a literal": (
        (lowering.Lowering, "deviation", lambda real: lambda *args: real(*args).by(Fraction(1, 2))),
        program("require 1 <= x <= 2; r = 0.1", least=None, **CHAINS),
    ),
    "the last rounding, in ulps": (
        (ulps, "_HALF", lambda real: real / 2),
        program("r = x * y", **CHAINS),
    ),
    "propagation": ((propagation, "Propagated", halved_count), program("r = x * y * z")),
    "Taylor forms, absolute": (
        (Sweep, "_rounding_error", halved),
        program("require 1 <= x <= 2; r = x * x", least=None, absolute=True),
    ),
    "Taylor forms, relative": (
        (Sweep, "_unit", halved),
        program("require 0 <= x <= 2; require 0 <= y <= 2; r = x * y", least=None),
    ),
}


def test_every_lemma_has_a_mutant():
    mutated = {name.partition(":")[0] for name in LEMMA_MUTANTS}
    built_in = {lemma.name for lemma in registry().lemmas if not registry().origin(lemma.name)}
    assert mutated == built_in


@pytest.mark.parametrize("name", LEMMA_MUTANTS)
def test_a_weakened_lemma_is_caught(name):
    mutate, kernel = LEMMA_MUTANTS[name]
    lemmas = tuple(
        replace(lemma, rule=mutate(lemma.rule)) if name.startswith(f"{lemma.name}:") else lemma
        for lemma in registry().lemmas
    )
    assert try_program(kernel, timeout=1).violations == []
    assert try_program(kernel, lemmas=lemmas).violations


@pytest.mark.parametrize("name", MODEL_MUTANTS)
def test_a_halved_error_model_is_caught(name, monkeypatch):
    (owner, attribute, mutate), kernel = MODEL_MUTANTS[name]
    assert try_program(kernel).violations == []
    monkeypatch.setattr(owner, attribute, mutate(getattr(owner, attribute)))
    assert try_program(kernel).violations
