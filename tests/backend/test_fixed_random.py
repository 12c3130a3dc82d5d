"""Seeded random programs: no input's true error is above the bound, and most come close to it.

FPBOUND_PROGRAMS=2000 runs a longer campaign.
"""

import math
import os
import random
import statistics
from fractions import Fraction

import pytest
from fixed_paths import make_path

from fpbound.backend.fixed_graph import RoundedPath
from fpbound.ir import reference
from fpbound.ir.formats import parse_format
from fpbound.solver.taylor.search import solve

PROGRAMS = int(os.environ.get("FPBOUND_PROGRAMS", "90"))
LITERALS = ["1", "2", "3", "0.5", "0.1", "1.11", "7", "0.001", "255"]
RANGES = [(1, 2), (0, 1), (-1, 1), ("0.5", 4), (-3, "-0.75"), (3, 5), ("0.01", 100), (4, 4)]
SHAPES = [
    *["({a} + {b})", "({a} - {b})", "({a} * {b})"] * 3,
    *["({a} / {b})", "sqrt({a})", "fma({a}, {b}, {c})", "(-{a})"],
    *["sqrt({a} * {a} + {b} * {b})", "({a} / ({a} + {b}))", "(({a} + {b}) - {a})"],
    *["fma({a}, {b}, -({a} * {b}))", "fma(-sqrt({a}), sqrt({a}), {a})", "({a} - {a} * {b})"],
    *["convert(at(4, {a} * {b}))", "convert(at(30, {a} + {b}))", "({a} - truncate({a}, 3))"],
    *["({a} / ufp(x))", "({a} * abs(y))", "(({a} / {b}) * {b})", "({a} * ufp({b}))"],
]
CONDITIONS = ["y <= x", "x + y < 3", "rounded({a}) <= rounded({b})", "{a} < {b}", "x != y"]


def program(rng):
    pool = ["x", "y", "x", "y", *rng.choice([[], rng.sample(LITERALS, 2)])]

    def fill(shape):
        return shape.format(
            a=rng.choice(pool[-2:] + pool[:4]), b=rng.choice(pool), c=rng.choice(pool)
        )

    for _ in range(rng.randint(1, 5)):
        pool.append(fill(rng.choice(SHAPES)))
    code = pool[-1]
    require = [fill(rng.choice(CONDITIONS)) for _ in range(rng.choice([0, 0, 1, 2]))]
    spec = rng.choice([None] * 5 + [f"({code} + x) - x", f"{code} * y / y", rng.choice(pool)])
    if rng.random() < 0.1:  # the code and the spec disagree on a comparison
        code, spec = pool[-1], pool[-2]
        require = [f"rounded({spec}) <= rounded({code})", f"{code} < {spec}"]
    return {
        "code": code,
        "ranges": {"x": rng.choice(RANGES), "y": rng.choice(RANGES)},
        "spec": spec,
        "require": require,
        "format": parse_format(str(rng.choice([4, 5, 6, 8, 11, 24, 53, 53, 64]))),
    }


def points(rng, ranges, format, worst):
    for _ in range(120):
        point = []
        for (low, high), peak in zip(ranges.values(), worst, strict=True):
            low, high = Fraction(low), Fraction(high)
            fraction = Fraction(rng.getrandbits(80), 1 << 80)
            near = (2 * fraction - 1) * (high - low) / 2 ** rng.choice([4, 9])
            anywhere = low + (high - low) * fraction
            choices = [anywhere, anywhere, peak + near, peak + near, peak + near, low, high, near]
            point.append(format.round(min(max(rng.choice(choices), low), high)))
        yield point


def attained(seed):
    """Checks one program. Returns the part of its bound that some input reaches."""
    rng = random.Random(seed)
    case = program(rng)
    path = make_path(**case)
    metric = rng.choice(["absolute", "absolute", "relative"])
    disabled = rng.choice([(), (), (), ("binade",), ("sterbenz", "power-of-two")])
    lowering = RoundedPath(path, {}, disabled)
    found = solve(lowering.problem(metric == "absolute"), budget=300_000)
    if found is None:
        return None
    worst = [Fraction(found.worst.get(lowering.values[i], 0)) for i in path.inputs]
    last = lowering.graph.roundings.get(lowering.values[path.value])
    seen = 0
    for point in points(rng, case["ranges"], path.format, worst):
        ties = rng.choice(["even", "away"])
        if not reference.satisfies(path, point, ties):
            continue
        measured = reference.measure(path, path, point, ties)
        if measured is None or measured.events or is_undefined(path, point, ties):
            continue
        context = (seed, case, metric, disabled, point, ties, float(found.bound))
        assert not found.infeasible, context
        assert not measured.exceeds(found.bound, metric), context
        if found.in_ulp is not None and last.precision == measured.format.precision:
            assert not measured.exceeds(found.in_ulp, "ulp"), context
        seen = max(seen, measured.error(metric).lower)
    return float(seen / found.bound) if seen else None


def is_undefined(path, point, ties):
    interpreter = reference.Interpreter(path, point, ties)
    interpreter.admits()
    return bool(interpreter.events)


@pytest.mark.parametrize("part", range(3))
def test_bounds_hold_and_are_tight(part):
    ratios = [r for seed in range(part, PROGRAMS, 3) if (r := attained(seed)) is not None]
    assert len(ratios) >= math.ceil(PROGRAMS / 3 * 0.3)
    assert statistics.median(ratios) > 0.6
