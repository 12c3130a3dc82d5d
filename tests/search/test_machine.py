"""Random programs: wherever the array code has no doubt, the interpreter must agree."""

import random
from fractions import Fraction

import numpy as np
import pytest
from traced import fma, real, select, sqrt, trace

from fpbound.ir import algebraic
from fpbound.ir.arithmetic import finite
from fpbound.ir.encoding import to_hex
from fpbound.ir.formats import BINARY16, BINARY32, BINARY64, BINARY128, Format
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.ssa import BOOL, REAL, Call, Integer, Op
from fpbound.search.machine import Machine
from fpbound.search.reals import Balls, DoubleWords

I32, U64 = Integer(32, True), Integer(64, False)


def integer_step(rng, a, b):
    def constant(n, type):
        return a.node(Op.CONST, type=type, attribute=n)

    k = a.node(Op.EXPONENT, a, type=I32)
    op = rng.choice([Op.ADD, Op.MUL, Op.DIV, Op.REM, Op.SHR, Op.SHL, Op.MIN, Op.BIT_XOR])
    k = a.node(op, k, rng.choice([constant(2, I32), a.node(Op.CONVERT, b, type=I32)]), type=I32)
    if a.mode is not BINARY64 or rng.random() < 0.5:
        return a.node(Op.LDEXP, b, a.node(Op.REM, k, constant(40, I32), type=I32))
    bits = a.node(Op.TO_BITS, a.node(Op.CONVERT, b), type=U64)
    return a.node(Op.FROM_BITS, a.node(Op.SUB, bits, k, type=U64))


def program(seed, calls):
    def code(x, y):
        rng, terms = random.Random(seed), [x, y, x.lift(Fraction(1, 10)), x.lift(1.5)]
        for _ in range(10):
            a, b, c = (rng.choice([*terms, x, y, terms[-1]]) for _ in "abc")
            steps = [
                lambda a, b, c: a + b,
                lambda a, b, c: a - b,
                lambda a, b, c: a * b,
                lambda a, b, c: a / b,
                lambda a, b, c: sqrt(abs(a)),
                lambda a, b, c: sqrt(a),
                fma,
                lambda a, b, c: fma(a, b, -(a * b)),
                lambda a, b, c: select((a < b) | ((b == c) & (c <= a)), a, c),
                lambda a, b, c: select(a.node(Op.SIGN_BIT, a, type=BOOL), b, c),
                lambda a, b, c: a.node(rng.choice([Op.MIN, Op.MAX, Op.COPYSIGN]), a, b),
                lambda a, b, c: a.node(Op.UFP, a),
                lambda a, b, c: a.node(Op.TRUNCATE, a, attribute=3),
                lambda a, b, c: a.node(Op.CONVERT, real(a) * b + c),
                lambda a, b, c: a.node(Op.MUL, a, b, type=BINARY32) + c,
                lambda a, b, c: integer_step(rng, a, b),
                *[lambda a, b, c: a.node(Op.CALL, a, attribute=Call("exp"))] * calls,
            ]
            terms.append(rng.choice(steps)(a, b, c))
        return terms[-1]

    return code


def inputs(rng, format, count):
    def one():
        bits = rng.choice([2, 4, format.precision // 2 + 1, format.precision])
        k = rng.choice([0, 0, 0, 1, -1, -format.precision, 14, -20, rng.randint(-600, 600)])
        x = format.round(rng.getrandbits(bits) * Fraction(2) ** (k - bits))
        return rng.choice([1, -1]) * float(min(x, format.largest or x))

    return [[one() for _ in range(count)] for _ in "xy"]


@pytest.mark.parametrize(
    ("format", "ties"),
    [
        *((Format(f"p={p}", p), t) for p in (5, 25, 27, 52) for t in ("even", "away")),
        *((format, "even") for format in (BINARY16, BINARY32, BINARY64)),
    ],
    ids=str,
)
def test_agrees_with_the_interpreter(format, ties, seeds=range(8)):
    decided = total = 0
    for seed in seeds:
        function = trace(program(f"{seed} {format}", calls=3 * (seed >= 6)), format)
        columns = inputs(random.Random(seed), format, 16)
        nodes = range(len(function.nodes))
        frame = Machine(function, nodes, Balls(), ties).run([np.array(c) for c in columns])
        for k, point in enumerate(zip(*columns, strict=True)):
            interpreter = Interpreter(function, point, ties)
            for index in nodes:
                total += 1
                if np.broadcast_to(frame.undefined(index), 16)[k]:
                    interpreter.value(index)
                    assert any(function.nodes[i].type is REAL for i in interpreter.events)
                if np.broadcast_to(frame.doubt(index), 16)[k]:
                    continue
                decided += 1
                expected, where = interpreter.value(index), (seed, index, point)
                value = np.broadcast_to(frame.values[index], 16)[k].item()
                if function.nodes[index].type is not REAL:
                    assert to_hex(value) == to_hex(expected), where
                else:
                    radius = Fraction(np.broadcast_to(frame.pair(index)[1], 16)[k])
                    gap = algebraic.subtract(finite(expected), Fraction(value))
                    if getattr(gap, "calls", False):  # then no zero can be proven
                        low, high = algebraic.roughly(gap, 4096)
                        assert low <= radius and -radius <= high, where
                    else:
                        assert algebraic.compare(algebraic.absolute(gap), radius) <= 0, where
    assert decided > 0.6 * total


def test_doubt_is_lazy():
    function = trace(lambda x: select(x < 2, x, x * x * x))
    (value,) = (goal.value for goal in function.goals)
    frame = Machine(function, [value], Balls()).run([np.array([-1e300, 3, 1e300])])
    assert frame.doubt(value).tolist() == [False, False, True]


def test_a_wide_format_is_left_to_the_interpreter():
    function = trace(lambda x: x * x, BINARY128)
    (value,) = (goal.value for goal in function.goals)
    assert Machine(function, [value], Balls()).run([np.array([3.0])]).doubt(value).all()


def test_double_words_and_tracked_errors():
    function = trace(lambda x, y: sqrt(x * x + y) / y)
    (goal,) = function.goals
    machine = Machine(function, [goal.value, goal.spec], DoubleWords(), track=True)
    frame = machine.run([np.array([1.1]), np.array([0.3])])
    interpreter = Interpreter(function, [1.1, 0.3])
    exact = algebraic.enclose(interpreter.value(goal.spec))[0]
    assert abs(sum(Fraction(x[0]) for x in frame.pair(goal.spec)) / exact - 1) < 2**-100
    root = interpreter.value(function.nodes[goal.value].args[0])
    error = interpreter.value(goal.value) - root / Fraction(0.3)
    assert frame.errors[goal.value][0] == pytest.approx(float(error), rel=1e-12, abs=0)
