"""Analyses a program, and holds every figure of the result against errors that are attained."""

import math
import random
import time
from dataclasses import dataclass, field, replace
from functools import cache
from unittest import mock

from fpbound.frontend.c import parse
from fpbound.ir.arithmetic import Event
from fpbound.ir.formats import BINARY32, BINARY64, Format, power_of_two
from fpbound.ir.reference import measure
from fpbound.ir.ssa import Function, Node, Op
from fpbound.options import Options
from fpbound.passes import pieces
from fpbound.pipeline.analysis import analyze_function
from fpbound.plugins.frontends import Request
from fpbound.registry import load_registry
from fpbound.search.exhaustive import worst_error

POINTS = 40_000  # a search with more points than this is sampled
LAST_PRECISION = 8
SMALL = 16  # an error of at most this many u deserves a bound

registry = cache(load_registry)


@dataclass
class Trial:
    """`status` is the result's, or one of two more: "cut short" when time ran out after a bound
    was proven, and "missed" when there is no bound although the errors seen are small."""

    status: str
    reason: str = ""
    violations: list[str] = field(default_factory=list)
    ratios: dict[str, float] = field(default_factory=dict)  # of each figure to the error attained
    lemmas: tuple[str, ...] = ()
    comparisons: int = 0


def compiled(program):
    """The function, with its first goal only."""
    (function,) = parse(Request("program.c", f"#include <math.h>\n{program.source}")).functions
    assert isinstance(function, Function), function
    return replace(function, goals=function.goals[:1])


def at_precision(function, precision, narrow=None):
    """With an unbounded exponent range, and `narrow` bits in a float."""
    formats = {
        BINARY64: Format(f"p={precision}", precision),
        BINARY32: Format(f"p={narrow}", narrow),
    }
    nodes = tuple(replace(node, type=formats.get(node.type, node.type)) for node in function.nodes)
    return replace(function, format=formats[function.format], nodes=nodes)


def fused(function, rng):
    """The same function, as a compiler that fuses some products into sums might evaluate it."""
    nodes, place = list(function.nodes), {index: index for index in function.inputs}

    def put(node):
        nodes.append(node)
        return len(nodes) - 1

    for index, node in enumerate(function.nodes):
        if index in place:
            continue
        node = replace(node, args=tuple(place[a] for a in node.args))
        if node.op in (Op.ADD, Op.SUB) and isinstance(node.type, Format):
            sides = [k for k, a in enumerate(node.args) if nodes[a].op is Op.MUL]
            if sides and rng.random() < 0.75:
                side = rng.choice(sides)
                args = [*nodes[node.args[side]].args, node.args[1 - side]]
                if node.op is Op.SUB:
                    k = 0 if side else 2
                    args[k] = put(Node(Op.NEG, (args[k],), node.type))
                node = replace(node, op=Op.FMA, args=tuple(args))
        place[index] = put(node)
    (goal,) = function.goals
    goal = replace(goal, value=place[goal.value], spec=place[goal.spec])
    return replace(function, nodes=tuple(nodes), goals=(goal,))


def analysed(program, timeout=20.0, lemmas=None):
    """The timeout counts processor time, so that a busy machine gives the same result."""
    function = compiled(program)
    if program.precision:
        function = at_precision(function, program.precision, program.narrow)
    options = Options(
        umax=program.least and power_of_two(-program.least),
        fixed=program.least is None,
        absolute=program.absolute,
        contract=program.contract,
        disable=frozenset(("hazards", *program.disable)),
        timeout=timeout,
    )
    plugins = replace(registry(), lemmas=lemmas) if lemmas else registry()
    with (
        mock.patch("time.monotonic", time.process_time),
        mock.patch.object(pieces, "GRACE", min(pieces.GRACE, timeout / 2)),
    ):
        (result,) = analyze_function(function, options, plugins)
    return result


class Oracle:
    """The worst errors of a program, under both tie rules."""

    def __init__(self, program):
        self.narrow = program.narrow
        self.variants = [compiled(program)]
        if program.contract:
            self.variants += [fused(self.variants[0], random.Random(k)) for k in range(2)]
        self.worst = cache(self._worst)

    def _worst(self, precision, metric):
        found = []
        for variant in self.variants:
            function = at_precision(variant, precision, self.narrow)
            worst = worst_error(function, metric=metric, limit=POINTS, samples=POINTS // 4)
            if worst.inputs is not None and not _raises(function, worst):
                found.append(worst)
        return max(found, key=lambda worst: worst.error, default=None)


def _raises(function, worst):
    """No bound covers an input that divides by zero, even if the result is then finite."""
    events = measure(function, function.goals[0], worst.inputs, worst.ties).events
    return any(event & (Event.DIVISION_BY_ZERO | Event.INVALID) for event in events.values())


def figures(program, result):
    """Each claim of the result: its name, precision, metric and value."""
    if result.generic:
        alpha, beta = result.generic.alpha.upper, result.generic.beta.upper
        for p in range(program.least, LAST_PRECISION + 1):
            u = power_of_two(-p)
            yield "generic", p, result.error, alpha * u + beta * u * u
    for name, bound, metric in (
        ("format", result.bound, result.error),
        ("offered", result.absolute_bound, "absolute"),
    ):
        if bound and program.precision:
            yield name, program.precision, metric, bound.value
            if bound.in_ulp is not None:
                yield "ulp", program.precision, "ulp", bound.in_ulp


def judge(program, result):
    oracle = Oracle(program)
    trial = Trial(result.status, result.reason, lemmas=result.lemmas)
    for name, p, metric, claim in figures(program, result):
        if (worst := oracle.worst(p, metric)) is None:
            continue
        trial.comparisons += 1
        if worst.error > claim:
            scale = 1 if metric == "ulp" else 2**p
            trial.violations.append(
                f"{name}: at p = {p} the {metric} error is {float(worst.error * scale):.8g}"
                f"{'' if metric == 'ulp' else ' u'}, above {float(claim * scale):.8g},"
                f" at {worst.inputs} with ties {worst.ties}"
            )
        elif worst.error or not claim:
            ratio = float(claim / worst.error) if claim else 1.0
            trial.ratios[name] = min(ratio, trial.ratios.get(name, math.inf))
    if result.status == "timeout" and result.has_bound:
        trial.status = "cut short"
    if result.status == "unsupported" and not program.narrow:
        worsts = {p: oracle.worst(p, result.error) for p in (program.precision or 6, 11)}
        if all(worst and worst.error * 2**p <= SMALL for p, worst in worsts.items()):
            trial.status = "missed"
    return trial


def try_program(program, timeout=20.0, lemmas=None):
    return judge(program, analysed(program, timeout, lemmas))
