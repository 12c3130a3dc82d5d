"""Calls of library functions, each known only by its row, against the worst admissible library."""

import random
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from fixed_paths import PathBuilder

from fpbound.backend.fixed import fixed_bound
from fpbound.backend.fixed_graph import RoundedPath
from fpbound.ir import operations
from fpbound.ir.formats import BINARY32, BINARY64, parse_format
from fpbound.ir.rules import REALS, Monotone, Operation, Points, Range, above, only_at
from fpbound.ir.ssa import REAL, Call, Op
from fpbound.solver.taylor.search import solve

UP, HALF = (Monotone.INCREASING,), Fraction(1, 2)
ROWS = [
    Operation(
        "log1p",
        (above(-1),),
        UP,
        REALS,
        only_at({0: 0}),
        lambda x: x.log1p(),
        lambda f, x: 1 / (1 + x),
    ),
    Operation(
        "sin",
        (REALS,),
        (Points(HALF, 1, True),),
        Range(-1, 1),
        only_at({0: 0}),
        lambda x: x.sin(),
        lambda f, x: f("cos", x),
    ),
    Operation(
        "cos",
        (REALS,),
        (Points(0, 1, True),),
        Range(-1, 1),
        only_at({0: 1}),
        lambda x: x.cos(),
        lambda f, x: -f("sin", x),
    ),
    Operation(
        "hypot",
        (REALS, REALS),
        (Points(0), Points(0)),
        Range(0),
        None,
        lambda x, y: (x * x + y * y).sqrt(),
        lambda f, x, y: (x / f("hypot", x, y), y / f("hypot", x, y)),
    ),
    Operation("erf", (REALS,), UP, Range(-1, 1), only_at({0: 0}), lambda x: x.erf()),
]


@pytest.fixture(autouse=True)
def rows(monkeypatch):
    for row in ROWS:
        monkeypatch.setitem(operations.TABLE, row.name, row)


class Calling(PathBuilder):
    ulps = Fraction(1)

    def expression(self, tree, type):
        name = getattr(getattr(tree, "func", None), "id", "")
        if name in operations.TABLE and operations.TABLE[name].op is Op.CALL:
            args = [self.expression(a, type) for a in tree.args]
            return self.add(Op.CALL, args, type, Call(name, self.ulps))
        return super().expression(tree, type)


def path_of(code, span, spec=None, format=BINARY64, ulps=1, require=None):
    builder = Calling(format)
    builder.ulps = Fraction(ulps)
    builder.input("x", *span)
    if require:
        builder.require(require)
    return builder.path(builder.expression(code, format), builder.expression(spec or code, REAL))


def run(path, x, rng):
    """Every node's value, with each call at one end of what its stated error allows."""
    values = []
    for node in path.nodes:
        args, row = [values[a] for a in node.args], operations.operation(node)
        if node.op is Op.CALL:
            with mpmath.workprec(200):
                true = getattr(mpmath, row.name)(
                    *(mpmath.mpf(a.numerator) / a.denominator for a in args)
                )
            value = int(mpmath.sign(true)) * true.man * Fraction(2) ** true.exp
            if node.type is not REAL and (ulp := node.type.ulp(value)):
                near = {node.type.round(value + ulp * Fraction(k, 2)) for k in range(-6, 7)}
                allowed = [y for y in near if abs(y - value) <= node.attribute.ulps * ulp]
                value = rng.choice([min, max])(allowed)
        else:
            value = row.exact(*args) if row else x if node.op is Op.INPUT else node.attribute
        values.append(value if node.type is REAL else node.type.round(value))
    return values


@pytest.mark.parametrize(("precision", "ulps"), [(8, 2), (24, HALF), (53, 1)])
@pytest.mark.parametrize(
    ("code", "span", "spec", "absolute"),
    [
        ("x*exp(x) + 1", (0, 1), None, True),
        ("exp(x*x)", (-2, 2), None, False),
        ("log1p(x/3)", (0, 1), None, False),
        ("log1p(exp(x))", (-8, 8), None, True),
        ("sin(3*x)", (-3, 3), None, True),
        ("sin(x*x)*cos(x)", (0, 1), None, False),
        ("(exp(x) - 1)/x", ("0.25", 1), None, True),
        ("hypot(x*x, x + 1)", (1, 2), None, False),
        ("x*exp(0.1) - exp(0)", (2, 3), None, True),
        ("1 + x + x*x/2", (0, "0.5"), "exp(x)", True),
        ("exp(x)*exp(x)", (0, 1), "exp(2*x)", True),
    ],
)
def test_bounds_hold_for_the_worst_library(code, span, spec, absolute, precision, ulps):
    path = path_of(code, span, spec, parse_format(str(precision)), ulps)
    found = solve(RoundedPath(path, {}, ()).problem(absolute), budget=400_000)
    rng, (low, high), seen = random.Random(0), map(Fraction, span), 0
    for _ in range(60):
        x = rng.choice(
            [low + (high - low) * Fraction(rng.random()), Fraction(*found.worst.values())]
        )
        x = path.format.round(min(max(x * (1 + Fraction(rng.uniform(-1, 1)) / 64), low), high))
        values = run(path, x, rng)
        error, exact = abs(values[path.value] - values[path.spec]), abs(values[path.spec])
        assert found.in_ulp is None or error <= found.in_ulp * path.format.ulp(exact), x
        seen = max(seen, error / exact if error and not absolute else error)
    assert seen <= found.bound
    assert found.bound < 4 * seen or spec == "exp(2*x)"  # no identity of exp is known


def test_one_call_has_its_stated_error():
    found = fixed_bound(path_of("exp(x)", (-5, 5), ulps=3), absolute=False)
    assert found.in_ulp == 3 and found.bound / BINARY64.u == pytest.approx(6)


def test_an_absolute_bound_covers_subnormal_results():
    path = path_of("exp(x)", (-100, -95), format=BINARY32)
    assert fixed_bound(path, absolute=True).bound * 2**149 == pytest.approx(1)


def test_a_library_is_not_taken_to_be_monotone_or_exact():
    path = path_of("x", (-1, 0), "0", require="1 < rounded(exp(x))")
    assert not fixed_bound(path, absolute=True).infeasible
    assert fixed_bound(path_of("exp2(1)", (0, 1)), absolute=True).bound >= 4 * BINARY64.u


def test_no_bound_without_a_rule_or_outside_the_domain(monkeypatch):
    assert fixed_bound(path_of("erf(x)", (0, 1)), absolute=True)
    assert fixed_bound(path_of("erf(x*x)", (0, 1)), absolute=True) is None
    assert fixed_bound(path_of("log1p(x*3)", (-1, 1)), absolute=True) is None
    monkeypatch.setitem(operations.TABLE, "log1p", replace(ROWS[0], ball=None))
    assert fixed_bound(path_of("log1p(x)", (0, 1)), absolute=True) is None
