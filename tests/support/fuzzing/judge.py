"""Turns each statement of a report into a claim or a fact, and tests it."""

import math
import random
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from flint import arb

import fpbound
from fuzzing import expressions, reals, sources, verdicts, wording
from fuzzing.claims import Claim, Finding, Search, limit
from fuzzing.clock import hurried
from fuzzing.oracle import Oracle
from fuzzing.points import Points
from fuzzing.reals import rational


@dataclass
class Trial:
    statuses: list = field(default_factory=list)  # of each result
    findings: list = field(default_factory=list)
    tests: dict = field(default_factory=dict)  # for each kind of claim, the inputs that it covered
    nearest: float = 0.0  # the largest error over the bound


def _point(inputs, program):
    return tuple(float.fromhex(dict(inputs)[x]) for x in program.inputs)


def _figure(x):
    return arb(rational(x)).str(10, radius=False)


def _has_normal_literals(program):
    return all(
        not (value := rational(text)) or 2**format.emax > value > rational(2.0**format.emin)
        for name, step in program.steps.items()
        for format in [program.type(name)]
        for text in expressions.literals(step)
    )


def _bound_claims(result, oracle, prefix=""):
    """The first is the bound in its domain."""
    format, bound = oracle.format, result.bound
    within = limit(result.error, rational(bound.value), format)
    stated = f"{result.error} error <= {_figure(bound.in_u)} u"
    inside = wording.domain(result.domain, oracle)
    yield Claim(f"{prefix}bound", f"{stated} for {result.domain}", inside, within)
    if bound.in_ulp is not None and not oracle.places[1:]:
        in_ulps = limit("ulp", rational(bound.in_ulp), format)
        yield Claim(
            f"{prefix}ulps", f"{_figure(bound.in_ulp)} ulp for {result.domain}", inside, in_ulps
        )
    if condition := getattr(result, "domain_condition", ""):
        holds = oracle.condition(condition)
        yield Claim(
            f"{prefix}condition", f"{stated} if {condition}", lambda o: holds(o.values), within
        )
        if not result.left_out and not any("raises no" in line for line in result.assumptions):
            yield Claim(
                f"{prefix}left-out", f"{stated}, nothing left out", lambda o: True, within, True
            )
    for sentence in result.outside:
        covers, extra = wording.otherwise(sentence, oracle)
        yield Claim(
            f"{prefix}otherwise", f"{stated}; {sentence}", covers, lambda o, e=extra: within(o) + e
        )
    yield _no_other_hazard(result, oracle, within, prefix)
    generic = result.generic
    if (
        generic
        and generic.beta
        and format.u <= rational(generic.umax)
        and _has_normal_literals(oracle.program)
    ):
        value = format.u * (rational(generic.alpha.upper) + rational(generic.beta.upper) * format.u)
        alpha, beta = _figure(generic.alpha.upper), _figure(generic.beta.upper)
        text = f"{result.error} error <= {alpha} u + {beta} u^2"
        yield Claim(
            "generic",
            text,
            lambda o: not o.events and inside(o),
            limit(result.error, value, format),
        )


def _is_well_inside(outcome, result, format):
    """Whether the exact result is so far inside the range that any mishap is a hazard."""
    size = abs(outcome.exact)
    is_normal = result.error == "absolute" or size > rational(2.0 ** (format.emin + 1))
    return is_normal and size < 2**format.emax


def _no_other_hazard(result, oracle, within, prefix):
    """An error above the bound has its cause among the hazards. Up to 1/64 more may be absorbed."""
    kinds = {hazard.kind for hazard in result.hazards}
    kinds |= wording.UNDEFINED if kinds & wording.UNDEFINED else set()

    def covers(o):
        return not o.events & kinds and _is_well_inside(o, result, oracle.format)

    text = f"no hazard but {sorted(kinds)}, with a bound of {_figure(result.bound.in_u)} u"
    return Claim(f"{prefix}hazards", text, covers, lambda o: within(o) * 33 / 32)


def _scaled_claims(result, oracle):
    scale = expressions.exactly(result.scale, oracle.program.inputs, oracle.format.u)
    holds = oracle.condition(result.domain_condition)

    @cache
    def size(values):
        with suppress(ArithmeticError, reals.Undecided):
            return reals.settle(scale, *map(rational, values))[0] * (1 + rational(2.0**-180))

    def covers(o):
        return holds(o.values) and size(o.values) is not None

    figures = {"scaled": rational(result.bound.value)}
    if (generic := result.generic) and _has_normal_literals(oracle.program):
        u = oracle.format.u
        figures["scaled generic"] = u * (
            rational(generic.alpha.upper) + rational(generic.beta.upper) * u
        )
    for kind, value in figures.items():
        text = f"error <= {float(value)} * ({result.scale}) if {result.domain_condition}"
        yield Claim(kind, text, covers, lambda o, value=value: value * size(o.values))


def claims_of(result, oracle):
    scaled = getattr(result, "scaled", None)
    return [*_plain_claims(result, oracle), *(_scaled_claims(scaled, oracle) if scaled else ())]


def _plain_claims(result, oracle):
    if result.has_bound and result.bound:
        return [*_bound_claims(result, oracle)]
    if instead := getattr(result, "instead", None):
        return [*_bound_claims(instead, oracle, "instead ")]
    if bound := result.absolute_bound:
        within = limit("absolute", rational(bound.value), oracle.format)
        text = f"instead absolute error <= {_figure(bound.value)}, with no domain"
        return [Claim("instead bound", text, lambda o: True, within)]
    return []


def _stated_hazards(result, oracle):
    for hazard in (h for h in result.hazards if h.inputs):
        values, text = _point(hazard.inputs, oracle.program), f"{hazard.kind} of {hazard.text}"
        if not (outcomes := oracle.at(values)):
            yield Finding("hazard input", f"{text} at {values}, which is not allowed", values)
        elif hazard.kind not in _alike(outcomes[0], oracle):
            yield Finding("hazard input", f"{text}; but {outcomes[0]}", values)
        elif hazard.harmless and result.bound and outcomes[0].exact is not None:
            within = limit(result.error, rational(result.bound.value) * 33 / 32, oracle.format)
            if outcomes[0].exceeds(within(outcomes[0])):
                yield Finding("harmless", f"{text} is harmless; but {outcomes[0]}", values)


def _alike(outcome, oracle):
    """The events that a run shows or hides: CPython stops at 0/0 as it does at 1/0."""
    if "python" in oracle.program.flags and outcome.events & wording.UNDEFINED:
        return wording.UNDEFINED | wording.RANGE
    # NumPy raises no flag when it narrows a Python float, and a library need raise none.
    narrows = "python" in oracle.program.flags and sources.uses_numpy(oracle.program)
    calls = "libm" in sources.source(oracle.program)
    return outcome.events | {"underflow"} if narrows or calls else outcome.events


def _unlisted_hazards(result, oracle, outcomes):
    """In code with no choices, an exception needs its hazard even if it does no harm."""
    kinds = {hazard.kind for hazard in result.hazards}
    for o in outcomes if oracle.program.is_straight() and len(oracle.runners) == 1 else ():
        if o.exact is None or not _is_well_inside(o, result, oracle.format):
            continue
        if (
            o.events & wording.UNDEFINED
            and not o.events & wording.RANGE
            and not kinds & wording.UNDEFINED
        ):
            yield Finding("unlisted hazard", f"hazards {sorted(kinds)}; but {o}", o.values)
            return


def _unbounded(result, oracle):
    if result.status != "unbounded":
        return
    if "finite" in oracle.program.flags:
        yield Finding("unbounded", f"the error has a bound; but {result.reason}")
    elif result.counterexample:
        values = _point(result.counterexample, oracle.program)
        if not (outcomes := oracle.at(values)):
            yield Finding("counterexample", f"{values} is not allowed", values)
        elif (
            "is zero at this input" in result.reason
            and (outcomes[0].exact or outcomes[0].error == 0)
        ) or ("and the result is" in result.reason and math.isfinite(outcomes[0].computed)):
            yield Finding("counterexample", f"{result.reason}; but {outcomes[0]}", values)


def _witness(result, oracle):
    if (witness := result.witness) and "libm" not in sources.source(oracle.program):
        values = _point(witness.inputs, oracle.program)
        stated = rational(witness.in_u) * oracle.format.u * (1 - rational(2.0**-99))
        at_least = limit(result.error, stated, oracle.format)
        outcomes = oracle.at(values)
        if not outcomes or all(o.error is not None and o.error < at_least(o) for o in outcomes):
            detail = f"a witness of {_figure(witness.in_u)} u; but {[*map(str, outcomes)]}"
            yield Finding("witness", detail, values)


def _heading(result, oracle):
    program = oracle.program
    if "internal error" in result.reason:
        yield Finding("internal error", result.reason)
    if result.bound and not oracle.places[1:] and result.bound.format != oracle.format.name:
        yield Finding(
            "format", f"{result.title} is a {oracle.format.name}, not a {result.bound.format}"
        )
    is_default = not program.specs and "hypot" not in program.name.split("_")
    if is_default and result.spec and "same code" not in result.spec:
        yield Finding("spec", f"{program.name} is measured against {result.spec}")


def _status(result):
    if result.status == "timeout":
        return "cut short" if result.has_bound else "timeout"
    if getattr(result, "scaled", None):
        return "scaled"
    return "instead" if result.absolute_bound else result.status


def _judge(result, oracle, rng, hints, effort, trial):
    """Gives the search, once it has run, if the result makes any claim."""
    trial.statuses.append(_status(result))
    stated = getattr(result, "instead", None) or result
    trial.findings += [*_heading(result, oracle), *_unbounded(result, oracle)]
    trial.findings += [*_stated_hazards(stated, oracle), *_witness(result, oracle)]
    if not (claims := claims_of(result, oracle)):
        return None
    points = Points(oracle.program, rng, " ".join([stated.domain, *stated.outside]))
    search = Search(oracle, points, claims)
    hints = [*hints, *(_point(h.inputs, oracle.program) for h in stated.hazards if h.inputs)]
    search.run([h for h in hints if len(h) == len(points.ends)], effort)
    if stated.bound:
        outcomes = [o for each in search.seen.values() for o in each]
        trial.findings += _unlisted_hazards(stated, oracle, outcomes)
    if "abnormal" in oracle.program.flags and result.has_bound and not claims[0].tested:
        trial.findings.append(Finding("empty domain", f"no input is among {stated.domain}"))
    trial.nearest = max(trial.nearest, min(claims[0].nearest, 1e9))
    return search


def judge(program, runners, seconds, hints=(), effort=1):
    """`seconds` of processor time go to the analysis. `hints` are inputs to try first."""
    trial, rng, searches = Trial(), random.Random(str(program)), []
    with hurried(seconds) as timeout:
        text = sources.source(program)
        report = fpbound.analyze(text, function=program.name, timeout=timeout, **program.keywords())
    try:
        for result in report:
            results = result.output.split(" + ") if result.output else program.results
            oracle = Oracle(program.as_run(), runners, results)
            searches.append(_judge(result, oracle, rng, hints, effort, trial))
        if "check" in program.flags and all(searches) and "scaled" not in trial.statuses:
            trial.findings += verdicts.of_json(report)
            trial.findings += verdicts.of_check(program, report, searches, seconds)
    except wording.Unreadable as error:
        trial.findings.append(Finding("unreadable", str(error)))
    for claim in (claim for search in searches if search for claim in search.claims):
        trial.tests[claim.kind] = trial.tests.get(claim.kind, 0) + claim.tested
        trial.findings += [claim.broken] if claim.broken else []
    return trial
