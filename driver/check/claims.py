"""Decides an `ensure`, in exact arithmetic.

A claim is about the function's own format, on the domain of the bound that proves it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import zip_longest

from fpbound.check.constants import exact_value
from fpbound.check.diagnostics import Diagnostic, point
from fpbound.ir import algebraic, reference
from fpbound.ir.algebraic import Real
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.formats import MAX_PRECISION, power_of_two
from fpbound.ir.ssa import Claim, Function, Goal
from fpbound.reports.figures import decimal_down, decimal_up, least_precision, polynomial
from fpbound.reports.statements import describe
from fpbound.results import Inputs, Result

ZERO = Fraction(0)

Polynomial = Sequence[Real]  # in u, from the constant term up
Search = Callable[[Fraction], Iterable[Inputs]]  # offers inputs whose error may be above this


def metric(claim: Claim) -> reference.Metric:
    """A scaled error is measured as the relative error of the goal that stands for it."""
    return "relative" if claim.kind == "scaled" else claim.kind


def judge(
    function: Function, goal: Goal, claim: Claim, result: Result, search: Search
) -> Diagnostic:
    """The verdict alone."""
    return next(findings(function, goal, claim, result, search, strict=False))


def findings(
    function: Function, goal: Goal, claim: Claim, result: Result, search: Search, *, strict: bool
) -> Iterator[Diagnostic]:
    """The verdict, and then what a proven claim leaves out.

    `function` is in the format that was analysed.
    """

    def verdict(rule: str, detail: str, inputs: Inputs = ()) -> Diagnostic:
        span = claim.span if claim.span.line else function.span  # one from the settings has none
        return Diagnostic(rule, span, result.title, f"{claim.text}: {detail}", inputs)

    format = goal.format or function.format
    function = replace(function, format=format)
    try:
        claimed = [reference.constant(function, index) for index in claim.coefficients]
        limit = _at(claimed, format.u)
        for bound, left_out in _bounds(claim, result, format.u):
            if algebraic.compare(bound, limit) <= 0:
                yield verdict("proven", f"holds in {format}, {_scope(claimed, claim, result)}")
                if left_out:
                    yield verdict("not-covered" if strict else "left-out", left_out)
                return
    except Unsupported as error:
        yield verdict("not-proven", error.message)
        return
    with suppress(Unsupported):
        for inputs in search(algebraic.enclose(limit)[1]):
            if size := _excess(function, goal, claim, inputs, limit, result):
                size += " times the scale" * (result.error == "scaled")
                where = f" at {point(inputs)}" if inputs else ""
                yield verdict("refuted", f"the error is {size}{where}", inputs)
                return
    yield verdict("not-proven", _best(claim, result, format.u))


def judge_hazards(span: Span, result: Result) -> Diagnostic:
    """`ensure no hazards`. Where the relative error is unbounded, the absolute one will do."""

    def verdict(rule: str, detail: str, inputs: Inputs = ()) -> Diagnostic:
        return Diagnostic(rule, span, result.title, f"no hazards: {detail}", inputs)

    bounded = result.instead or result.scaled or result
    for hazard in bounded.hazards:
        if hazard.inputs and not hazard.harmless:
            return verdict("refuted", describe(hazard, result), hazard.inputs)
    if not (bounded.has_bound and bounded.bound):
        return verdict("not-proven", f"there is no bound: {result.reason or result.status}")
    if bounded.left_out:
        return verdict("not-proven", f"the bound leaves out {bounded.left_out}")
    return verdict("proven", f"the bound covers every allowed input in {bounded.bound.format}")


def _at(coefficients: Polynomial, u: Fraction) -> Real:
    total: Real = ZERO
    for coefficient in reversed(coefficients):
        total = algebraic.add(algebraic.multiply(total, u), coefficient)
    return total


def _generic(claim: Claim, result: Result) -> Polynomial | None:
    """The generic bound in the claim's unit. A relative error of e is at most e/u ulps."""
    if result.generic is None or result.generic.beta is None:
        return None
    terms = [exact_value(result.generic.alpha), exact_value(result.generic.beta)]
    return terms if claim.kind == "ulp" else [ZERO, *terms]


def _bounds(claim: Claim, result: Result, u: Fraction) -> Iterator[tuple[Real, str]]:
    """Each proven bound in the format with the inputs that it leaves out, the widest first."""
    bound, generic = result.bound, result.generic
    if not result.has_bound or bound is None:
        return
    yield bound.value / u if claim.kind == "ulp" else bound.value, result.left_out
    if claim.kind == "ulp" and bound.in_ulp is not None:
        yield bound.in_ulp, result.left_out
    if generic and generic.beta and u <= generic.umax and (terms := _generic(claim, result)):
        # The generic bound has exact constants, but knows nothing of the underflows that the
        # format's absorbs. It serves only if those are of second order, and leaves them out.
        rounded_up = generic.alpha.upper * u + generic.beta.upper * u * u
        if bound.value == rounded_up:
            yield _at(terms, u), result.left_out
        elif result.left_out and rounded_up < bound.value <= rounded_up * (1 + u):
            yield _at(terms, u), f"{result.left_out}, and those at which an operation underflows"


def _scope(claimed: Polynomial, claim: Claim, result: Result) -> str:
    least = None
    if result.generic and (generic := _generic(claim, result)):
        slack = [algebraic.subtract(c, g) for c, g in zip_longest(claimed, generic, fillvalue=ZERO)]
        least = _holds_from(slack, least_precision(result.generic.umax))
    scope = (
        f"and for every precision p >= {least}"
        if least
        else "but is not proven for every precision"
    )
    kinds = sorted({hazard.kind for hazard in result.hazards})
    return f"{scope}; hazards aside ({', '.join(kinds)})" if kinds else scope


def _holds_from(slack: Polynomial, least: int) -> int | None:
    """The least p >= least from which on the polynomial is never negative at u = 2^-p."""
    terms = list(slack)
    while terms and not algebraic.sign(terms[0]):
        del terms[0]
    if terms and algebraic.sign(terms[0]) < 0:
        return None
    # Without its higher positive terms it only grows as u falls, so one test settles the rest.
    floor = terms[:1] + [term if algebraic.sign(term) < 0 else ZERO for term in terms[1:]]
    for p in range(least, MAX_PRECISION + 1):
        if algebraic.sign(_at(floor, power_of_two(-p))) >= 0:
            return least
        if algebraic.sign(_at(terms, power_of_two(-p))) < 0:
            least = p + 1
    return None


def _excess(
    function: Function, goal: Goal, claim: Claim, inputs: Inputs, limit: Real, result: Result
) -> str | None:
    """The error at the inputs, if the claim covers them and the error is above its limit."""
    values = {name: reference.from_hex(value) for name, value in inputs}
    if not reference.satisfies(function, values):
        return None
    measured = reference.measure(function, goal, values)
    if measured is None or not measured.exceeds(limit, metric(claim)):
        return None
    if measured.events and (result.left_out or not result.bound):
        return None
    error = measured.error(metric(claim))
    if error is None:
        return "infinite"
    return _figure(claim, error.lower, function.format.u, decimal_down)


def _best(claim: Claim, result: Result, u: Fraction) -> str:
    bounds = [algebraic.enclose(bound)[1] for bound, _ in _bounds(claim, result, u)]
    if not bounds:
        return f"there is no bound: {result.reason or result.status}"
    best = _figure(claim, min(bounds), u, decimal_up)
    if result.generic and claim.kind != "ulp" and (generic := _generic(claim, result)):
        in_format = _figure(claim, algebraic.enclose(_at(generic, u))[1], u, decimal_up)
        if in_format == best:
            best = f"{polynomial(result.generic)} ({best})"
    return f"the best bound is {best}" + (", as time ran out" if result.status == "timeout" else "")


def _figure(claim: Claim, error: Fraction, u: Fraction, decimal: Callable[[Fraction], str]) -> str:
    if claim.kind != "relative":
        return decimal(error) + (" ulp" if claim.kind == "ulp" else "")
    if 0 < error < 1024 * u**2 < u:
        return f"{decimal(error / u**2)} u^2"
    return f"{decimal(error / u)} u"
