"""The table of operations: all that fpbound knows of each real function.

To add a function, add a row here and one in tests/ir/test_operations.py. What is not a row, such
as an operation on bits or a comparison, has no rules.
"""

import math
import operator
from fractions import Fraction
from functools import partial
from typing import Any, get_args

from fpbound.ir import rationals
from fpbound.ir.rules import (
    NONZERO,
    REALS,
    Language,
    Monotone,
    Operation,
    Points,
    Range,
    Rounding,
    above,
    alike,
    at_least,
    even,
    odd,
    only_at,
)
from fpbound.ir.ssa import Call, Node, Op
from fpbound.numerics.exact import exponent, power_of_two, rational_root

INCREASING, DECREASING, EITHER = Monotone
NEVER, CORRECT = Rounding.NEVER, Rounding.CORRECT

TABLE: dict[str, Operation] = {}


def function(
    name: str,
    domain: Range | tuple[Range, ...] = REALS,
    monotone: Monotone | Points | tuple[Monotone | Points, ...] | None = None,
    **rules: Any,
) -> Operation:
    """Adds a row. Each language spells it by its name, unless told: c="fabs", numpy="abs fabs"."""
    if name in TABLE:
        raise ValueError(f"the table of operations has a row {name!r} already")
    spellings = {key: tuple(rules.pop(key, name).split()) for key in get_args(Language)}
    TABLE[name] = Operation(
        name,
        domain if isinstance(domain, tuple) else (domain,),
        monotone if monotone is None or isinstance(monotone, tuple) else (monotone,),
        spellings=spellings,
        **rules,
    )
    return TABLE[name]


def operation(node: Node) -> Operation | None:
    """The row of a node, if it has one. On an Integer type, results also wrap and truncate."""
    return TABLE.get(node.attribute.name if isinstance(node.attribute, Call) else node.op.value)


def spelled(language: Language, word: str) -> Operation | None:
    """The row that a language calls by this word: without C's suffix f or l, or Python's module."""
    return next((row for row in TABLE.values() if word in row.spellings[language]), None)


def _built_in(op: Op, *shape: Any, rounding: Rounding = CORRECT, **rules: Any) -> Operation:
    return function(op.value, *shape, op=op, rounding=rounding, **rules)


def _operator(op: Op, symbol: str, numpy: str, apply: Any, *shape: Any, **rules: Any) -> Operation:
    words: dict[str, Any] = dict.fromkeys(("c", "python", "fpcore", "formula"), symbol)
    return _built_in(op, *shape, exact=apply, ball=apply, numpy=numpy, **words, **rules)


def _staircase(name: str, exact: Any, ball: Any, halves: bool = False, **rules: Any) -> Operation:
    """It steps at integers, or halfway between them."""

    def derivative(f: Any, x: Any) -> Any:
        return f("flat", (2 * x + 1) / 2 if halves else x)

    rules |= {"exact": exact, "ball": ball, "derivative": derivative, "rounding": NEVER}
    return function(name, REALS, INCREASING, image=REALS, **rules)


def _truncated(x: Any) -> Any:
    return abs(x).floor() * x.sgn()


def _cube_root(x: Any) -> Any:
    return x if x.is_zero() else abs(x).root(3) * x.sgn()


def _area(sign: int, f: Any, x: Any) -> Any:
    return f("log", f("add", x, f("sqrt", f("add", f("mul", x, x), sign))))


def _hyperbolic(sign: int, f: Any, x: Any) -> Any:
    return f("div", f("add", f("exp", x), f("div", sign, f("exp", x))), 2)


def _nearest(x: Any) -> Any:
    return (x + 0.5).floor().union((x - 0.5).ceil())


def _power_beyond(x: Any, y: Any) -> Fraction | float | None:
    negative = (x < 0 or (not x and math.copysign(1, x) < 0)) and y % 2 == 1
    if x and y % 1:
        return math.nan
    if x or not y:
        size = rationals.power(-x, y) if y else Fraction(1)
        return size and (-size if negative else size)
    return math.copysign(0 if y > 0 else math.inf, -negative or 1)


def _angle_on_cut(y: Any, x: Any) -> Points | Fraction | float:
    if x or math.copysign(1, x) < 0:
        return Points(int(math.copysign(1, y)), of_pi=True)
    return math.copysign(0, y)


_TWO = (REALS, REALS)
_NOWHERE: dict[str, Any] = dict.fromkeys(get_args(Language), "")

# fmt: off
ADD = _operator(Op.ADD, "+", "add", operator.add, _TWO, (INCREASING, INCREASING),
                derivative=lambda f, x, y: (1, 1), degree=alike, parity=alike, commutative=True)
SUB = _operator(Op.SUB, "-", "subtract", operator.sub, _TWO, (INCREASING, DECREASING),
                derivative=lambda f, x, y: (1, -1), degree=alike, parity=alike)
MUL = _operator(Op.MUL, "*", "multiply", operator.mul, _TWO, (EITHER, EITHER),
                derivative=lambda f, x, y: (y, x), commutative=True,
                degree=lambda x, y: (x + y,), parity=lambda x, y: (x + y,))
DIV = _operator(Op.DIV, "/", "divide true_divide", operator.truediv, (REALS, NONZERO),
                (EITHER, EITHER), derivative=lambda f, x, y: (1 / y, -(x / y) / y),
                degree=lambda x, y: (x - y,), parity=lambda x, y: (x - y,))
NEG = _operator(Op.NEG, "", "negative", operator.neg, REALS, DECREASING, rounding=NEVER,
                image=REALS, derivative=lambda f, x: -1, degree=alike, parity=odd)
FMA = _built_in(Op.FMA, (REALS, REALS, REALS), (EITHER, EITHER, INCREASING), numpy="",
                exact=lambda x, y, z: x * y + z, ball=lambda x, y, z: x * y + z,
                derivative=lambda f, x, y, z: (y, x, 1), commutative=True,
                degree=lambda x, y, z: (x + y, z), parity=lambda x, y, z: (x + y, z))
SQRT = _built_in(Op.SQRT, at_least(0), INCREASING, image=at_least(0), exact=rational_root,
                 ball=lambda x: x.sqrt(), derivative=lambda f, x: 1 / (2 * f("sqrt", x)),
                 degree=lambda x: (x / 2,))
ABS = _built_in(Op.ABS, REALS, Points(0), rounding=NEVER, image=at_least(0), exact=abs, ball=abs,
                derivative=lambda f, x: x / f("abs", x), degree=alike, parity=even,
                c="fabs", python="fabs", numpy="abs absolute fabs", fpcore="fabs",
                formula="abs fabs")
MIN = _built_in(Op.MIN, _TWO, (INCREASING, INCREASING), rounding=NEVER, exact=min,
                ball=lambda x, y: x.min(y), degree=alike, commutative=True,
                c="fmin", python="", numpy="fmin", fpcore="fmin", formula="min fmin")
MAX = _built_in(Op.MAX, _TWO, (INCREASING, INCREASING), rounding=NEVER, exact=max,
                ball=lambda x, y: x.max(y), degree=alike, commutative=True,
                c="fmax", python="", numpy="fmax", fpcore="fmax", formula="max fmax")
# The sign of a zero is not a property of a real number, so y = 0 has no value here.
COPYSIGN = _built_in(Op.COPYSIGN, _TWO, (Points(0), INCREASING), rounding=NEVER, formula="",
                     exact=lambda x, y: abs(x) * (1 if y > 0 else -1) if y else None,
                     degree=lambda x, y: (x,))
LDEXP = _built_in(Op.LDEXP, _TWO, (INCREASING, EITHER), ball=lambda x, n: x * 2**n,
                  c="ldexp scalbn", fpcore="", formula="",
                  degree=lambda x, n: (x, x + n), parity=lambda x, n: (x, x + n))
UFP = _built_in(Op.UFP, REALS, Points(0), rounding=NEVER, image=at_least(0), parity=even,
                exact=lambda x: x and power_of_two(exponent(x)), **_NOWHERE)

_UNIT, _INSIDE = Range(-1, 1), Range(-1, 1, low_open=True, high_open=True)
_PI = Fraction(355, 113)  # just above it
_ODD_HALVES = Points(Fraction(1, 2), 1, of_pi=True)
_THROUGH_ZERO: dict[str, Any] = {"exact": only_at({0: 0}), "parity": odd}
_TURNING: dict[str, Any] = {"quarter_turns": True, "period": (lambda arb: 2 * arb.pi(), 0)}

EXP = function("exp", REALS, INCREASING, image=above(0), exact=only_at({0: 1}), growth=1,
               ball=lambda x: x.exp(), derivative=lambda f, x: f("exp", x),
               period=(lambda arb: arb(2).log(), 1))
function("exp2", REALS, INCREASING, image=above(0), exact=partial(rationals.power, 2),
         ball=lambda x: 2**x, derivative=lambda f, x: f("exp2", x) * f("log", 2),
         growth=Fraction(6932, 10000), period=(lambda arb: arb(1), 1))
function("exp10", REALS, INCREASING, image=above(0), exact=partial(rationals.power, 10),
         ball=lambda x: 10**x, derivative=lambda f, x: f("exp10", x) * f("log", 10),
         growth=Fraction(23026, 10000), python="", numpy="", fpcore="",
         period=(lambda arb: arb(2).log_base(10), 1))
function("expm1", REALS, INCREASING, image=above(-1), exact=only_at({0: 0}), tame=Range(high=0),
         ball=lambda x: x.expm1(), derivative=lambda f, x: f("exp", x),
         through=("exp", lambda f, x: f("add", f("exp", x), -1)))
function("log", above(0), INCREASING, image=REALS, exact=only_at({1: 0}), formula="log ln",
         ball=lambda x: x.log(), derivative=lambda f, x: 1 / x, doubling=lambda arb: arb(2).log())
function("log2", above(0), INCREASING, image=REALS, exact=partial(rationals.logarithm, 2),
         ball=lambda x: x.log_base(2), derivative=lambda f, x: 1 / (x * f("log", 2)),
         doubling=lambda arb: arb(1))
function("log10", above(0), INCREASING, image=REALS, exact=partial(rationals.logarithm, 10),
         ball=lambda x: x.log_base(10), derivative=lambda f, x: 1 / (x * f("log", 10)),
         doubling=lambda arb: arb(2).log_base(10))
function("log1p", above(-1), INCREASING, image=REALS, exact=only_at({0: 0}), tame=at_least(0),
         ball=lambda x: x.log1p(), derivative=lambda f, x: 1 / (1 + x),
         through=("log", lambda f, x: f("log", f("add", x, 1))))
function("cbrt", REALS, INCREASING, image=REALS, exact=lambda x: rationals.power(x, Fraction(1, 3)),
         ball=_cube_root, derivative=lambda f, x: f("cbrt", x) / (3 * x),
         tame=REALS, parity=odd)
function("pow", (above(0), REALS), (EITHER, EITHER), image=above(0), exact=rationals.power,
         ball=operator.pow, special=_power_beyond, numpy="power",
         derivative=lambda f, x, y: (y * f("pow", x, y) / x, f("pow", x, y) * f("log", x)))

function("sin", REALS, _ODD_HALVES, image=_UNIT, tame=Range(-2, 2), **_THROUGH_ZERO,
         ball=lambda x: x.sin(), derivative=lambda f, x: f("cos", x), **_TURNING)
function("cos", REALS, Points(0, 1, of_pi=True), image=_UNIT, exact=only_at({0: 1}), parity=even,
         ball=lambda x: x.cos(), derivative=lambda f, x: -f("sin", x), **_TURNING)
function("tan", Range(poles=_ODD_HALVES), INCREASING, **_TURNING, **_THROUGH_ZERO,
         ball=lambda x: x.tan(), derivative=lambda f, x: 1 + f("tan", x) * f("tan", x))
function("asin", _UNIT, INCREASING, image=Range(-_PI / 2, _PI / 2), numpy="arcsin asin",
         ball=lambda x: x.asin(), derivative=lambda f, x: 1 / f("sqrt", (1 - x) * (1 + x)),
         **_THROUGH_ZERO)
function("acos", _UNIT, DECREASING, image=Range(0, _PI), exact=only_at({1: 0}), numpy="arccos acos",
         ball=lambda x: x.acos(), derivative=lambda f, x: -1 / f("sqrt", (1 - x) * (1 + x)))
function("atan", REALS, INCREASING, image=Range(-_PI / 2, _PI / 2), tame=REALS, **_THROUGH_ZERO,
         ball=lambda x: x.atan(), derivative=lambda f, x: 1 / (1 + x * x), numpy="arctan atan")
function("atan2", _TWO, (EITHER, EITHER), image=Range(-_PI, _PI), numpy="arctan2 atan2",
         exact=lambda y, x: None if y or x <= 0 else 0, ball=lambda y, x: type(y).atan2(y, x),
         derivative=lambda f, y, x: (x / (x * x + y * y), -y / (x * x + y * y)),
         cut=lambda y, x: y[0] <= 0 <= y[1] and x[0] <= 0, special=_angle_on_cut)

function("sinh", REALS, INCREASING, image=REALS, **_THROUGH_ZERO,
         ball=lambda x: x.sinh(), derivative=lambda f, x: f("cosh", x),
         through=("exp", partial(_hyperbolic, -1)))
function("cosh", REALS, Points(0), image=at_least(1), exact=only_at({0: 1}), parity=even, growth=1,
         ball=lambda x: x.cosh(), derivative=lambda f, x: f("sinh", x),
         through=("exp", partial(_hyperbolic, 1)))
function("tanh", REALS, INCREASING, image=_UNIT, tame=REALS, **_THROUGH_ZERO,
         ball=lambda x: x.tanh(), derivative=lambda f, x: 1 / f("cosh", x) / f("cosh", x))
function("asinh", REALS, INCREASING, image=REALS, tame=REALS, numpy="arcsinh asinh",
         ball=lambda x: x.asinh(), derivative=lambda f, x: 1 / f("sqrt", 1 + x * x),
         through=("log", partial(_area, 1)), **_THROUGH_ZERO)
function("acosh", at_least(1), INCREASING, image=at_least(0), exact=only_at({1: 0}),
         ball=lambda x: x.acosh(), derivative=lambda f, x: 1 / f("sqrt", (x - 1) * (x + 1)),
         numpy="arccosh acosh", through=("log", partial(_area, -1)))
function("atanh", _INSIDE, INCREASING, image=REALS, numpy="arctanh atanh", **_THROUGH_ZERO,
         ball=lambda x: x.atanh(), derivative=lambda f, x: 1 / ((1 - x) * (1 + x)))

# The root of atan(1) is that of pi, halved.
function("erf", REALS, INCREASING, image=_UNIT, tame=REALS, numpy="", **_THROUGH_ZERO,
         ball=lambda x: x.erf(), derivative=lambda f, x: f("exp", -x * x) / f("sqrt", f("atan", 1)))
function("erfc", REALS, DECREASING, image=Range(0, 2, low_open=True), numpy="",
         exact=only_at({0: 1}), tame=Range(high=0), ball=lambda x: x.erfc(),
         derivative=lambda f, x: -f("exp", -x * x) / f("sqrt", f("atan", 1)))

# The derivative of a staircase: zero, but for a pole at each integer.
function("flat", Range(poles=Points(0, 1)), INCREASING, image=Range(0, 0), exact=lambda x: 0,
         ball=lambda x: 0 * x, derivative=lambda f, x: f("flat", x), rounding=NEVER, **_NOWHERE)
_staircase("floor", math.floor, lambda x: x.floor(), python="")
_staircase("ceil", math.ceil, lambda x: x.ceil(), python="")
_staircase("trunc", math.trunc, _truncated, python="", parity=odd)
_staircase("round", rationals.half_away, _nearest, halves=True, python="", numpy="", parity=odd)
_staircase("rint", round, _nearest, halves=True, c="rint nearbyint", python="", fpcore="nearbyint",
           parity=odd)

# What a library returns for a function that is a formula in other rows, such as hypot.
RESULT = function("result", REALS, INCREASING, image=REALS, exact=lambda x: x, ball=lambda x: x,
                  derivative=lambda f, x: 1, tame=REALS, **_NOWHERE)
# fmt: on
