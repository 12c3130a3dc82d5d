"""The error bound on each box: the least of the Taylor form, the running error and the ranges."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from fpbound.numerics import arrays
from fpbound.numerics.arrays import TINY, Array, inflate
from fpbound.numerics.exact import float_above
from fpbound.solver.expressions import ONE, ZERO, Expr
from fpbound.solver.taylor.problem import Contribution, Model
from fpbound.solver.taylor.sweep import Sweep

_ZERO = np.zeros(1)


class Bounds(NamedTuple):
    model: Array  # by the error models alone, which is what a search can converge to
    error: Array
    in_ulp: Array


def bounds(sweep: Sweep) -> Bounds:
    plan = sweep.plan
    problem, form = plan.problem, plan.form
    gap = _gap(sweep)
    # The last rounding is summed apart, for the bound in ulps.
    last = problem.value if form.adjoints.get(problem.value) is ONE else None
    if last in form.signed or problem.spec in form.ideals:
        last = None
    before = _taylor(sweep, gap, last)
    taylor = before if last is None else _sum(before, sweep.own[last])
    running = _sum(sweep.absolute.get(form.difference, _ZERO), arrays.magnitude(gap))
    model = np.fmin(taylor, running)
    error = np.fmin(model, sweep.most(form.difference)) if form.gaps else model
    if problem.relative:
        ratio = _running_ratio(sweep, problem.value, gap)
        model, error = (np.fmin(_over_spec(sweep, x), ratio) for x in (model, error))
    in_ulp = np.full(1, np.inf) if last is None else _in_ulp(sweep, last, before, gap)
    known = np.full(len(sweep.infeasible), np.inf)
    return Bounds(np.fmin(model, known), np.fmin(error, known), np.fmin(in_ulp, known))


def contributions(sweep: Sweep) -> dict[Expr, Contribution]:
    """The part of each rounding in the bound on the first box."""
    problem, form = sweep.plan.problem, sweep.plan.form

    def middle(node: Expr) -> float:
        return float(np.nan_to_num(sweep.values[node][:, 0].mean()))

    gap = float(np.nan_to_num(_gap(sweep)[:, 0].mean()))
    direction = -1 if middle(form.offset) + gap < 0 else 1
    terms, signs = {}, {}
    for node, own in sweep.own.items():
        adjoint = form.adjoints.get(node, ZERO)
        if node in form.signed:
            error = middle(form.signed[node])
            terms[node], signs[node] = direction * middle(adjoint) * error, np.sign(error)
        elif node in form.adjoints:
            terms[node] = float(np.nan_to_num(sweep.most(adjoint)[0] * own[0], posinf=0.0))
            signs[node] = direction * np.sign(middle(adjoint)) * (own[0] != 0)
    total = sum(terms.values()) + direction * gap
    result = {}
    for node, own in sweep.own.items():
        model: Model = "absolute" if problem.binades or node in form.signed else "relative"
        share = terms.get(node, 0.0) / total if total else 0.0
        result[node] = Contribution(
            model if own[0] else "exact", float(own[0]), share, int(signs.get(node, 0))
        )
    return result


def _sum(a: Array, b: Array) -> Array:
    result: Array = (a + b) * (1 + 2.0**-51)  # a sum that underflows is exact
    return result


def _forms(sweep: Sweep, forms: tuple[tuple[Expr, Expr], ...]) -> list[Array]:
    return [
        sweep.values[x]
        if divisor is ONE
        else np.where(sweep.least(divisor) > 0, sweep.values[x], np.nan)
        for x, divisor in forms
    ]


def _gap(sweep: Sweep) -> Array:
    gaps = _forms(sweep, sweep.plan.form.gaps)
    gap = reduce(arrays.meet, gaps) if gaps else np.zeros((2, 1))
    return np.where(sweep.no_twin, np.nan, gap) if sweep.plan.doubtful else gap


def _taylor(sweep: Sweep, gap: Array, without: Expr | None) -> Array:
    form = sweep.plan.form
    total = inexact = _ZERO
    for node, adjoint in form.adjoints.items():
        if node != without and node not in form.signed:
            total = total + sweep.most(adjoint) * sweep.own[node]
            inexact = inexact + sweep.own[node]
    count = len(form.adjoints) + 2
    total = total * (1 + count * 2.0**-51) + count * TINY * (inexact != 0)
    return _sum(total, arrays.magnitude(arrays.add(sweep.values[form.offset], gap)))


def _over_spec(sweep: Sweep, error: Array) -> Array:
    return np.where(error == 0, 0.0, inflate(error / sweep.least(sweep.plan.problem.spec)))


def _running_ratio(sweep: Sweep, node: Expr, gap: Array) -> Array:
    """The relative error, against the spec, of a node whose twin is the value's."""
    plan = sweep.plan
    if plan.problem.spec in plan.form.ideals or not plan.track_relative:
        return np.full(1, np.inf)
    apart = _over_spec(sweep, arrays.magnitude(gap))
    for form in _forms(sweep, plan.form.relative_gaps):
        apart = np.fmin(apart, np.where(sweep.no_twin, np.nan, arrays.magnitude(form)))
    return inflate(apart + sweep.relative.get(node, _ZERO) * (1 + apart))


def _in_ulp(sweep: Sweep, last: Expr, before: Array, gap: Array) -> Array:
    """From the error e, in ulps, of the number that is rounded last.

    If that number is in no higher a binade than the spec, rounding adds at most 1/2. Otherwise a
    power of two lies between them, so rounding adds at most e, and at most half its own ulp.
    A library adds its stated ulps, which that power of two doubles.
    """
    rounding = sweep.graph.roundings[last]
    scale = 2.0**rounding.precision
    first = arrays.power_at_most(sweep.least(sweep.plan.problem.spec))
    ratio = _running_ratio(sweep, last.args[0], gap)
    e = np.fmin(inflate(before / first) / 2, ratio) * scale
    if rounding.ulps:
        ulps = float_above(rounding.ulps)
        return np.where(before == 0, ulps, np.where(e < scale / 2, inflate(e + 2 * ulps), np.inf))
    # For e <= 1, a number beyond that power of two rounds to it, but for a tie.
    added = np.where(e < 1, 0.5, np.where(e < scale / 2, 1.0, e))
    return inflate(e + added)
