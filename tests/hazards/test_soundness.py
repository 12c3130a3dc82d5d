"""Seeded random programs, in formats whose exponent ranges are narrow enough to matter.

FPBOUND_RANGE_PROGRAMS sets how many are tried.
"""

import math
import os
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from traced import fma, select, sqrt, trace

from fpbound.hazards import cells, margins, survey
from fpbound.hazards.cells import NEGATIVE, POSITIVE, ZERO
from fpbound.hazards.narrowing import Empty
from fpbound.hazards.plan import Plan, Step
from fpbound.hazards.sweep import RANGE, UNDEFINED, Question, Sweep, sweep
from fpbound.ir import algebraic
from fpbound.ir.arithmetic import apply, finite
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64, Format, power_of_two
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.reference import measure, satisfies
from fpbound.ir.ssa import REAL, Op
from fpbound.passes.paths import paths

PROGRAMS = int(os.environ.get("FPBOUND_RANGE_PROGRAMS", "60"))
FORMATS = [Format("tiny", 4, 7), Format("small", 6, 15), Format("medium", 8, 31), BINARY64]
NARROW = Format("narrow", 3, 3)
CONSTANTS = [1, 2, 3, -1, Fraction(1, 2), Fraction(1, 32), Fraction(3, 8), 9, 64]
SHAPES = [
    lambda a, b, c: a + b,
    lambda a, b, c: a - b,
    lambda a, b, c: a * b,
    lambda a, b, c: a * a,
    lambda a, b, c: a / b,
    lambda a, b, c: -a,
    lambda a, b, c: abs(a),
    lambda a, b, c: sqrt(a),
    lambda a, b, c: sqrt(a * a + b * b),
    lambda a, b, c: fma(a, b, c),
    lambda a, b, c: fma(a, b, -(a * b)),
    lambda a, b, c: fma(-(a / b), b, a),
    lambda a, b, c: fma(-sqrt(a), sqrt(a), a),
    lambda a, b, c: b - ((a + b) - a),
    lambda a, b, c: a - a * 5 + a * 5,
    lambda a, b, c: a * a - b * b,
    lambda a, b, c: a + a.node(Op.CONVERT, b, type=a.mode if a.mode is REAL else NARROW),
    lambda a, b, c: a - a.node(Op.TRUNCATE, a, attribute=2),
    lambda a, b, c: a / a.node(Op.UFP, b),
    lambda a, b, c: select(a < b, c, a),
    lambda a, b, c: select(abs(a) <= abs(b), a / b, b / a),
    lambda a, b, c: select(a == b, c, a - b),
]
REQUIREMENTS = [
    None,
    None,
    lambda x, y: (y >= 0) & (y <= x),
    lambda x, y: (abs(x) <= 4) & (abs(y) <= 4) & (x + y > Fraction(1, 2)),
    lambda x, y: (abs(y) <= abs(x) / 4) & (x < 3),
    lambda x, y: (x >= -3) & (x <= Fraction(1, 2)) & (y > 1),
]


def program(seed):
    rng = random.Random(seed)
    recipe = [(rng.choice(SHAPES), rng.random()) for _ in range(rng.randint(1, 4))]

    def body(*inputs):
        values = list(inputs)
        for shape, choice in recipe:
            pick = random.Random(choice)
            operands = [values[-1], pick.choice(values), pick.choice(values)]
            if pick.random() < 0.3:
                operands[1] = inputs[0].lift(pick.choice(CONSTANTS))
            if pick.random() < 0.5:
                operands[:2] = operands[1::-1]
            values.append(shape(*operands))
        return values[-1]

    format, require = rng.choice(FORMATS), rng.choice(REQUIREMENTS)
    if rng.random() < 0.8:
        return trace(lambda x, y: body(x, y), format, require=require)
    return trace(lambda w, x, y, z: body(w, x, y, z), format)


def random_point(rng, function):
    format = function.format
    lowest = format.emin - format.precision + 1
    anchor = rng.choice([lowest, format.emin, format.emin // 2, 0, format.emax // 2, format.emax])
    point = []
    for _ in function.inputs:
        near = anchor + rng.randint(-2, 2)
        far = anchor + rng.randint(-3 * format.precision, 3)
        k = rng.choice([near, near, far, rng.randint(lowest, format.emax)])
        x = format.round(
            Fraction(rng.choice([1, 1 + rng.random(), 2 - format.u * 2])) * power_of_two(k)
        )
        x = rng.choice([min(x, format.largest)] * 8 + [Fraction(0), *point[-1:]])
        point.append(x * rng.choice([1, 1, -1]))
    return point


def log2(x):
    return math.log2(abs(x.numerator)) - math.log2(x.denominator)


def sign_of(x):
    return POSITIVE if x > 0 else NEGATIVE if x < 0 else ZERO


def unbounded(program):
    """The same operations with no exponent range. Literals keep their rounded values."""
    nodes = []
    for node in program.nodes:
        if isinstance(node.type, Format):
            if node.op is Op.CONST:
                node = replace(node, attribute=node.type.round(node.attribute))
            node = replace(node, type=node.type.unbounded())
        nodes.append(node)
    return replace(program, nodes=tuple(nodes))


def cell_around(rng, plan, point):
    logs = [log2(x) if x else 0 for x in point]
    cell = plan.whole.copy()
    if cells.can_relate(cell) and rng.random() < 0.7:
        cell = next(
            c
            for c in cells.related(cell, plan.signed)
            if all(s & sign_of(x) for s, x in zip(c.signs, point, strict=True))
            and sorted(c.order, key=lambda i: -abs(point[i])) == list(c.order)
        )
    for i, x in enumerate(point):
        grain = rng.choice([1, 1, 16])
        if x and rng.random() < 0.8:
            margin = rng.choice([0, 0, 1, 10])
            lo, hi = math.floor(logs[i] * grain - 1e-9), math.ceil(logs[i] * grain + 1e-9)
            assert cell.clip(i, lo / grain - margin, hi / grain + margin)
            cell.signs[i] = rng.choice([cell.signs[i], sign_of(x)])
    return cell


def assert_holds(size, value, point):
    assert size.signs & sign_of(value)
    if value:
        assert size.lo - 1e-9 <= log2(value) <= size.hi + 1e-9
        assert size.lsb == -math.inf or (value / power_of_two(int(size.lsb))).denominator == 1
        if size.scaled:
            monomial, lo, hi = size.scaled
            scale = sum(m * log2(x) for m, x in zip(monomial, point, strict=True) if m)
            assert lo - 1e-9 <= log2(value) - scale <= hi + 1e-9


def modelled(path, state, real):
    """The execution with no underflow that has the real one's relative errors."""
    values = {}

    def exact(node, operands):
        result = apply(replace(node, type=REAL), operands, REAL)[0]
        return algebraic.enclose(result, 300)[0]

    for step in state.plan.schedule:
        if isinstance(step, Step) and step.index in state.drifts:
            node = step.node
            if state.drifts[step.index].size == math.inf:
                break
            operands = [finite(real.value(a)) for a in node.args]
            before = exact(node, operands)
            factor = node.type.unbounded().round(before) / before if before else 1
            moved = [values.get(a, x) for a, x in zip(node.args, operands, strict=True)]
            if node.op is Op.SQRT and moved[0] < 0:
                break
            values[step.index] = exact(node, moved) * factor
    return values


@pytest.mark.parametrize("seed", range(PROGRAMS))
def test_a_sweep_encloses_both_executions(seed):
    function, rng = program(seed), random.Random(seed)
    plans = [Plan(path) for path in paths(function, function.goals[0])]
    for plan in plans:
        margins.tighten(plan, sweep(plan, plan.whole, Question(RANGE | UNDEFINED)).cell)
    twins = [unbounded(plan.path) for plan in plans]
    for _ in range(25):
        point = random_point(rng, function)
        ties = rng.choice(["even", "away"])
        for plan, twin in zip(plans, twins, strict=True):
            try:
                check_sweep(plan, twin, point, ties, cell_around(rng, plan, point))
            except Unsupported:
                continue


def check_sweep(plan, twin, point, ties, cell):
    real, ideal = Interpreter(plan.path, point, ties), Interpreter(twin, point, ties)
    if not real.admits():
        return
    real.value(plan.path.value)
    events = dict(real.events)
    state = Sweep(plan, cell, Question(RANGE | UNDEFINED, absolute=True, tolerance=math.inf))
    serious = {(kind, i) for i, kind in events.items() if kind != "underflow"}
    try:
        state.run(False)
    except Empty:
        assert serious
    if serious:
        assert serious & set(state.answer.suspects) or any(
            plan.nodes[i].type is REAL for _, i in serious
        )
        return
    for index, size in state.sizes.items():
        value = finite(real.value(index))
        if isinstance(value, Fraction):
            assert_holds(size, value, point)
        if isinstance(value, Fraction) and not state.answer.harmful:
            drift = state.drifts.get(index)
            if drift is None:
                assert finite(ideal.value(index)) == value
            elif drift.size < math.inf:
                assert_holds(size, finite(ideal.value(index)), point)
    if ties == "even" and not state.answer.harmful:
        for index, value in modelled(plan.path, state, real).items():
            gap = value - finite(real.value(index))
            noise = abs(value) / 2**250
            assert abs(gap) <= noise or log2(gap) <= state.drifts[index].size + 1e-9


@pytest.mark.parametrize("seed", range(PROGRAMS // 4))
def test_every_event_is_reported_or_outside_the_domain(seed):
    """With a bound of 0 nothing is absorbed, so the domain must have the unbounded result."""
    function, rng = program(10_000 + seed), random.Random(seed)
    goal, twin = function.goals[0], unbounded(function)
    format = function.format
    ways = paths(function, goal)
    if any("underflows" in path.tied for path in ways):
        pytest.skip("a constant has its real value in the paths, which the twin lacks")
    found = survey(function, goal, ways, absolute=seed % 2 == 0, bound=Fraction(0))
    assert found.absorbed == 0
    kinds = {hazard.kind for hazard in found.hazards}
    for _ in range(150):
        point = random_point(rng, function)
        try:
            if not satisfies(function, point) or not (outcome := measure(function, goal, point)):
                continue
            ideal = measure(twin, goal, point)
            # The survey is told that the error is 0, and takes the result's range from that.
            if ideal.events or not found.extent.admits(replace(ideal, exact=finite(ideal.value))):
                if ideal.events.values() == outcome.events.values() and ideal.events:
                    assert kinds & UNDEFINED
                continue
            inside = found.extent.contains(point, outcome)
            in_window = found.extent.admits(outcome)
        except Unsupported:
            continue
        events = set(outcome.events.values())
        if inside:
            assert finite(outcome.value) == finite(ideal.value), (point, format)
        elif in_window and finite(outcome.value) != finite(ideal.value):
            assert kinds & events, (point, format)
