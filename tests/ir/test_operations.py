"""Every row of the table of operations against MPFR. A new row needs one line in ROWS."""

import ctypes
import ctypes.util
import math
import random
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import gmpy2
import numpy as np
import pytest
from flint import arb, ctx
from gmpy2 import mpfr, mpq
from lowering import lower

from fpbound.ir.arithmetic import apply
from fpbound.ir.enclosures import defined, enclose, enclose_batch, taylor, to_ball, to_bounds
from fpbound.ir.encoding import to_hex
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY32, BINARY64
from fpbound.ir.operations import DECREASING, EXP, INCREASING, TABLE, function, operation, spelled
from fpbound.ir.rules import Points, Rounding
from fpbound.ir.ssa import Call, Node, Op


class Row(NamedTuple):
    reference: object  # on MPFR's numbers
    draw: object = lambda x: x  # from random arguments to ones that have a meaning


SAME_NAME = """exp exp2 exp10 expm1 log log2 log10 log1p cbrt sin cos tan asin acos atan
    sinh cosh tanh asinh atanh erf erfc"""
ROWS = {
    "add": Row(gmpy2.add),
    "sub": Row(gmpy2.sub),
    "mul": Row(gmpy2.mul),
    "div": Row(gmpy2.div),
    "neg": Row(lambda x: -x),
    "fma": Row(gmpy2.fma),
    "sqrt": Row(gmpy2.sqrt),
    "abs": Row(abs),
    "min": Row(gmpy2.minnum),
    "max": Row(gmpy2.maxnum),
    "copysign": Row(gmpy2.copy_sign, lambda x: [x[0], x[1] or 1]),
    "ldexp": Row(lambda x, n: x * gmpy2.exp2(n), lambda x: [x[0], round(x[1])]),
    "ufp": Row(lambda x: x and gmpy2.exp2(gmpy2.floor(gmpy2.log2(abs(x))))),
    **{name: Row(getattr(gmpy2, name)) for name in SAME_NAME.split()},
    **{name: Row(getattr(gmpy2, f"rint_{name}")) for name in ("floor", "ceil", "trunc", "round")},
    "acosh": Row(gmpy2.acosh, lambda x: [max(abs(x[0]), 1)]),
    "rint": Row(gmpy2.rint),
    "pow": Row(lambda x, y: x**y, lambda x: [abs(x[0]) or 1, x[1]]),
    "atan2": Row(gmpy2.atan2, lambda x: [x[0] or 1, x[1]]),
    "flat": Row(lambda x: 0 * x / (x % 1)),
    "result": Row(lambda x: +x),
}
SLACK = Fraction(1, 2**380)  # MPFR's own rounding


@pytest.fixture(params=ROWS)
def row(request):
    with gmpy2.context(precision=400), ctx.workprec(100):
        yield TABLE[request.param]


def true(row, point):
    """None where the function is undefined."""
    value = ROWS[row.name].reference(*(mpfr(mpq(x)) for x in point))
    return Fraction(*map(int, value.as_integer_ratio())) if gmpy2.is_finite(value) else None


def points(row, count=60):
    rng = random.Random(row.name)
    for _ in range(count):
        sizes = [
            rng.choice([0, 1, *(rng.random() * s for s in (1, 1, 1e-9, 8, 8, 40))]) for _ in "xyz"
        ]
        drawn = [rng.choice([1, -1]) * size for size in sizes[: row.arity]]
        yield [Fraction(x) for x in ROWS[row.name].draw(drawn)]


def inner_points(row):
    """Away from the ends of the domain, and from kinks."""
    return [
        p for p in points(row) if true(row, p) is not None and {*map(abs, p)}.isdisjoint({0, 1})
    ]


def holds(bounds, value):
    return bounds[0] <= value + abs(value) * SLACK and value - abs(value) * SLACK <= bounds[1]


def test_every_row_is_tested():
    assert TABLE.keys() == ROWS.keys()


def test_domain_image_and_value(row):
    for point in points(row):
        value, box = true(row, point), [(x, x) for x in point]
        assert defined(row, *box) == (value is not None), point
        if value is None:
            assert enclose(row, *box) is None
            continue
        assert not row.image or row.image.spans(value, value)
        found = [
            enclose(row, *box),
            *([to_bounds(row.ball(*map(to_ball, point)))] if row.ball else []),
        ]
        for low, high in found:
            assert holds((low, high), value), point
            assert high - low <= abs(value) / 2**60, point
        if row.exact and value == float(value) and not (row.name == "erf" and abs(value) == 1):
            assert row.exact(*point) == value, point


def test_enclosures_contain_the_range_and_are_tight(row):
    corners, boxes, expected = list(points(row, 40)), [], []
    for a, b in zip(corners[::2], corners[1::2], strict=True):
        box = [tuple(sorted(ends)) for ends in zip(a, b, strict=True)]
        steps = 200 if row.arity == 1 else 2
        axes = [
            {low + (high - low) * k / steps for k in range(steps + 1)} | {max(low, min(0, high))}
            for low, high in box
        ]
        values = [true(row, ROWS[row.name].draw(p)) for p in product(*axes)]
        bounds = enclose(row, *box)
        boxes.append(box)
        expected.append(bounds)
        assert (bounds is not None) == defined(row, *box)
        if bounds:
            assert all(holds(bounds, value) for value in values), box
            periodic = isinstance(row.monotone[0], Points) and row.monotone[0].period
            excess = (bounds[1] - max(values)) + (min(values) - bounds[0])
            assert excess <= (0.02 if periodic else max(map(abs, values)) / 2**60), box
    assert any(expected)
    batch = enclose_batch(row, *np.array(boxes, float).transpose(1, 2, 0))
    for bounds, (low, high) in zip(expected, batch.T.tolist(), strict=True):
        if bounds is None:
            assert math.isnan(low) and math.isnan(high)
        else:
            assert low <= bounds[0] and bounds[1] <= high
            assert [low, high] == pytest.approx(list(map(float, bounds)), rel=2**-48, abs=0)


def test_derivative_direction_and_series(row):
    h = Fraction(1, 2**120)
    for point in inner_points(row):
        partials = row.partials(lambda name, *args: true(TABLE[name], args), *point)
        for k, shape in enumerate(row.monotone):
            left, right = (true(row, [*point[:k], point[k] + d, *point[k + 1 :]]) for d in (-h, h))
            slope = (right - left) / (2 * h)
            assert not partials or abs(partials[k] - slope) <= abs(slope) / 2**100 + h * h, point
            assert shape not in (INCREASING, DECREASING) or slope * shape.value >= 0, point
        if row.arity == 1 and row.op is not Op.ABS:
            series = taylor(row, to_ball(point[0]), 4)
            assert (series is None) == (partials is None)
            step = min(abs(point[0]), 1) / 2**8
            remainder = taylor(row, arb(to_ball(point[0]), to_ball(step)), 5)
            if series and remainder:
                ball = sum(c * to_ball(step) ** n for n, c in enumerate([*series, remainder[4]]))
                assert holds(to_bounds(ball), true(row, [point[0] + step])), point
                assert all(c.rel_accuracy_bits() > 30 or abs(c) < 1e-20 for c in series)


def test_limits_on_the_slope(row):
    for point in inner_points(row) if row.arity == 1 and row.derivative else ():
        [x], value = point, abs(true(row, point))
        [slope] = row.partials(lambda name, *args: true(TABLE[name], args), x)
        assert not (row.tame and row.tame.spans(x, x)) or holds((0, value), abs(x * slope))
        assert not row.growth or holds((0, row.growth * value), abs(slope))
        if row.quarter_turns:
            assert 2 * value >= abs(gmpy2.remainder(mpfr(mpq(x)), gmpy2.const_pi() / 2))


@pytest.mark.parametrize("name", ["pow", "atan2"])
def test_special_values(name):
    node = Node(Op.CALL, (), BINARY64, Call(name, Fraction(1, 2)))
    for point in product([-2.0, -0.0, 0.0, 0.5, 3.0, -3.0], repeat=2):
        with gmpy2.ieee(64):
            expected = float(ROWS[name].reference(*map(mpfr, point)))
        assert to_hex(apply(node, point, BINARY64)[0]) == to_hex(expected), point


def test_homogeneity_and_symmetry(row):
    for point, powers in product(inner_points(row)[:8], product(range(3), repeat=row.arity)):
        value = true(row, point)
        for rule, t in ((row.degree, Fraction(4)), (row.parity, Fraction(-1))):
            forms = {t ** float(form) for form in rule(*map(Fraction, powers))} if rule else ()
            if len(forms) == 1:
                moved = true(row, [x * t**n for x, n in zip(point, powers, strict=True)])
                assert holds((moved, moved), value * Fraction(forms.pop())), (point, powers)
        assert not row.commutative or true(row, [point[1], point[0], *point[2:]]) == value


@pytest.mark.parametrize("format", [BINARY32, BINARY64], ids=str)
def test_the_interpreter_rounds_it_correctly(row, format):
    node = Node(row.op, (), format, Call(row.name, Fraction(1, 2)) if row.op is Op.CALL else None)
    cases = [[float(format.round(x)) for x in point] for point in points(row, 30)]
    if row.name == "flat":  # no code calls it, and its poles have no sign
        cases = [point for point in cases if point[0] % 1]
    elif row.arity == 1 and row.op is Op.CALL:
        extremes = [0.0, 1e-45, 88.5, 100.0, 740.0, 2.0**127, math.inf, math.nan]
        cases += [[sign * float(np.float32(x))] for x in extremes for sign in (1, -1)]
    for point in cases:
        with gmpy2.ieee(32 if format is BINARY32 else 64):
            expected = float(ROWS[row.name].reference(*map(mpfr, point)))
        if row.rounding is Rounding.NEVER and math.isfinite(sum(point)):
            assert expected == true(row, point)
        value = apply(node, point, format)[0]
        assert to_hex(value) == to_hex(expected) or (row.op is not Op.CALL and value == 0), point


def test_spellings_name_that_function(row):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    point = inner_points(row)[0]
    args = [int(x) if row.op is Op.LDEXP and k else float(x) for k, x in enumerate(point)]
    results = [getattr(np, word)(*args) for word in row.spellings["numpy"]]
    for word in filter(str.isidentifier, row.spellings["c"]):
        getattr(libm, word).restype = ctypes.c_double
        results.append(
            getattr(libm, word)(*(ctypes.c_double(x) if type(x) is float else x for x in args))
        )
    for word in row.spellings["python"]:
        if word != "fma" or hasattr(math, word):
            results.append(
                getattr(math, word)(*args)
                if word.isidentifier()
                else eval(f"({args[0]}){word}({args[-1]})")
            )
    assert results == pytest.approx([float(true(row, point))] * len(results), rel=1e-14)
    assert all(spelled(k, word) is row for k, words in row.spellings.items() for word in words)
    names = " ".join("xyz"[: row.arity])
    for word in row.spellings["fpcore"]:
        kernel = lower(f"(FPCore ({names}) ({word} {names}))", ".fpcore")
        assert operation(kernel.nodes[kernel.outputs[0].value]) is row


def test_enclosures_beyond_every_format():
    assert enclose(EXP, (-math.inf, 0)) == (0, 1)
    low, high = enclose(EXP, (10**300, 10**301))
    assert low > 2**20000 and high == math.inf
    batch = enclose_batch(EXP, np.array([[-1e308, 710, math.nan], [-800, math.inf, 0]]))
    assert batch[:, :2].tolist() == [[0, 1.7976931348623157e308], [5e-324, math.inf]]
    assert np.isnan(batch[:, 2]).all()


def test_a_missing_rule_gives_no_answer(new_row):
    bare = new_row("bare")
    assert enclose(bare, (1, 2)) is enclose(bare, (1, 1)) is taylor(bare, arb(1), 2) is None
    assert np.isnan(enclose_batch(bare, np.array([[1.0], [2.0]]))).all()
    with pytest.raises(Unsupported, match="bare has no rule"):
        apply(Node(Op.CALL, (), BINARY64, Call("bare", Fraction(1, 2))), [1.0], BINARY64)
    with pytest.raises(ValueError, match="already"):
        function("bare")


def test_a_library_call_is_not_folded():
    with pytest.raises(Unsupported, match="depends on the library"):
        apply(Node(Op.CALL, (), BINARY64, Call("exp")), [0.0], BINARY64)
