"""Lowered code must compute, bit for bit, what Python computes."""

import math
import random
import textwrap

import pytest
from lowering import admits, lower, lower_all, refusal, results

HEADER = """
import math, sys
import math as m
import numpy as np
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import sqrt as root
from typing import NamedTuple
"""

PROGRAMS = {
    "constants": """
        A, B = math.sqrt(2), 1 / 3
        C = A * m.pi + 2**-27 + float.fromhex("0x1.8p1") + 1_0.5e-1
        def f(x, y): return x * C + y * B - sys.float_info.epsilon
    """,
    "swap": """
        def f(x, y):
            if abs(x) < abs(y): x, y = y, x
            return x / 3 - y
    """,
    "extrema": "def f(x, y): return max(x, y, 0) - min([x, y]) * 3 + max(abs(v) for v in (x, y))",
    "conditions": """
        def f(x, y):
            sign = 1 if 0 < x <= 2 or not y > 1 else -1
            return (x and y) * sign + (x > y) - (0 if x in (1, 2) else y)
    """,
    "helpers": """
        def scale(v, k=3, *, shift=0.5): return v * k + shift, v
        def total(*terms): return reduce(lambda a, b: a + b, terms)
        def f(x, y):
            def inner(t): return t * c
            c = y / 7
            a, _ = scale(x, shift=y)
            return total(a, *scale(inner(x), 5))
    """,
    "loops": """
        COEFFICIENTS = [1 / math.factorial(k) for k in range(6)]
        def f(x, y):
            s, n = 0, 3
            for c in reversed(COEFFICIENTS): s = s * x + c
            for i, (a, b) in enumerate(zip(COEFFICIENTS[::2], (x, y)), 1): s -= i * a * b
            while n: s *= y; n -= 1
            return s
    """,
    "jumps": """
        def f(x, y):
            for k in range(4):
                if x > k: continue
                x += 0.7
                if y > k: break
                if x * y > 1: return x
            else:
                x = -x
            return x * y
    """,
    "lists": """
        def push(items, v): items.append(v * 3)
        def f(x, y):
            a = b = [0.1] * 2
            push(a, x)
            if x > y: a[0] += y
            b += [y]
            first, *rest = sorted(a)
            return first / 3 + rest[-2] + math.fsum(a) + math.prod(b) + b[x > 0]
    """,
    "scaling": """
        def f(x, y):
            t, e = math.frexp(x)
            return math.ldexp(y, -e // 2) + math.copysign(t, y) * 2.0 ** (e % 2) + e
    """,
    "classes": """
        class Pair:
            HALF = 0.5
            def __init__(self, hi, lo=0.0): self.hi, self.lo = hi, lo
            def __add__(self, other): return Pair(self.hi + other.hi, self.lo + other.lo)
            def __rmul__(self, k): return Pair(k * self.hi, self.lo * self.HALF)
            def __neg__(self): return type(self)(-self.hi, -self.lo)
            @property
            def value(self): return self.hi + self.lo
            @staticmethod
            def square(v): return v * v
            @classmethod
            def of(cls, v): return cls(cls.square(v), v)
        def f(x, y):
            p = Pair.of(x) + y * Pair(x, y)
            if y > 0: p = -p
            return p.value
    """,
    "records": """
        class Word(NamedTuple):
            hi: float
            lo: float = 0.25
        @dataclass
        class Box:
            word: Word
            scale: float = 3.0
        @lru_cache(maxsize=None)
        def f(x, y):
            box = Box(Word(x + y) if x > y else Word(lo=x, hi=y))
            box.scale *= y
            return Word(box.word.hi * box.scale, box.word[1])
    """,
    "numpy": """
        def f(x, y):
            a = np.float32(x) * 0.1 + y
            b = np.sqrt(np.abs(a)) / 3
            c = b * np.float64(y) + root(b) + np.maximum(a, y)
            d = (a if x > y else y) * 0.3
            return c + np.where(a > 0.1, a, 2.0) + np.array([0.1, y], dtype=np.float32)[0] + d
    """,
    "shadowing": """
        def abs(v): return v * 3
        math.fabs = lambda v: v / 7
        def f(x, y):
            root = lambda v: v + 0.1
            k = 2.5
            z = [k for k in (x, y)]
            return abs(x) + root(y) + m.fabs(x) + k * z[1]
    """,
}


def execute(text):
    namespace = {}
    exec(text, namespace)
    return namespace["f"]


def points(seed, count=12):
    generator = random.Random(seed)
    yield from [(0.0, 1.0), (2.0, 2.0)]
    for _ in range(count):
        yield generator.uniform(-4, 4), generator.uniform(-4, 4)


@pytest.mark.parametrize("name", PROGRAMS)
def test_agrees_with_python(name, monkeypatch):
    monkeypatch.setattr(math, "fabs", math.fabs)  # one program replaces it
    text = HEADER + textwrap.dedent(PROGRAMS[name])
    function = lower(text, functions=("f",))
    native = execute(text)
    for point in points(1):
        expected = native(*point)
        expected = expected if isinstance(expected, tuple) else [expected]
        assert results(function, *point) == [float(value) for value in expected], point


def random_block(generator, depth, in_loop, calls):
    def operand():
        return generator.choice(["x", "y", "z", "v[0]", "v[1]", "0.3", "2"])

    def expression():
        if calls and generator.random() < 0.2:
            return f"g({operand()}, {operand()}, v)"
        return f"{generator.choice('xyz')} {generator.choice('+-*')} {operand()}"

    def condition():
        test = f"{expression()} {generator.choice(['<', '>='])} {operand()}"
        return test + generator.choice(["", "", " and x > 0", " or y < z"])

    lines = []
    for _ in range(generator.randint(1, 3)):
        kind = generator.randrange(7 if depth else 3)
        if kind < 3:
            lines.append(f"{generator.choice(['x', 'y', 'z', 'v[0]', 'v[1]'])} = {expression()}")
        elif kind < 6:
            for header in (f"if {condition()}:", "else:")[: generator.randint(1, 2)]:
                block = random_block(generator, depth - 1, in_loop, calls)
                jumps = [f"return {expression()}", f"assert {condition()}", "raise ValueError"]
                jumps += ["pass"] * 2 + ["break", "continue"] * 2 * in_loop
                lines += [header, *(f" {line}" for line in [*block, generator.choice(jumps)])]
        else:
            block = random_block(generator, depth - 1, True, calls)
            lines += ["for _ in range(2):", *(f" {line}" for line in block)]
    return lines


@pytest.mark.parametrize("seed", range(80))
def test_random_control_flow(seed):
    generator = random.Random(seed)
    helper, body = (
        "\n ".join(random_block(generator, depth, False, calls))
        for depth, calls in ((2, False), (3, True))
    )
    text = (
        f"def g(x, y, v):\n x, y, z = float(x), float(y), 0.7\n {helper}\n return x - z\n"
        f"def f(x, y):\n z, v = 1.5, [x, y]\n {body}\n return x + y * z + v[0] - v[1]\n"
    )
    native, function = execute(text), lower_all(text, functions=("f",))["f"]
    for point in points(seed):
        try:
            expected = native(*point)
        except (AssertionError, ValueError):
            assert "always raises" in refusal(function) or not admits(function, *point), text
        else:
            assert admits(function, *point), text
            assert results(function, *point) == [expected], text


@pytest.mark.parametrize(
    "call",
    [
        *(f"cmath.{name}(complex(x, y))" for name in ("exp", "log", "sqrt")),
        *("cmath.rect(x, y)", "complex(*cmath.polar(x + y * 1j))", "complex(abs(x + y * 1j))"),
        *("complex(math.log(y * y, 3), abs(x) ** y)", "complex(np.arctan2(x, y), np.cbrt(x))"),
    ],
)
def test_library_functions_mean_what_they_do_in_python(call):
    text = f"import cmath{HEADER}def f(x, y):\n    return {call}\n"
    function, native = lower(text), execute(text)
    for point in [*points(2), (0.6, 0.7)][1:]:
        assert complex(*map(float, results(function, *point))) == pytest.approx(
            native(*point), rel=1e-14
        )
