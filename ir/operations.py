"""The table of operations: all that fpbound knows of each real function.

To add a function, add a row here and one in tests/ir/test_operations.py. What is not a row, such
as an operation on bits or a comparison, has no rules.
"""

import operator
from typing import Any, get_args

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

EXP = function("exp", REALS, INCREASING, image=above(0), exact=only_at({0: 1}),
               ball=lambda x: x.exp(), derivative=lambda f, x: f("exp", x))
# fmt: on
