import math

import pytest
import real_code
from lowering import admits, lower, lower_all, refusal, results, specs

from fpbound.frontend.source import read_source
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.formats import BINARY32
from fpbound.ir.ssa import Op


@pytest.mark.parametrize(
    ("text", "line", "construct"),
    [
        ("import math\ndef f(x):\n return math.gamma(x)", 3, "math.gamma"),
        ("from cmath import tan\ndef f(x):\n return tan(x)", 3, "cmath.tan"),
        ("from .math import sqrt\ndef f(x):\n return sqrt(x)", 3, ".math.sqrt"),
        ("from math import sqrt\ndef f(x, sqrt):\n return sqrt(x)", 3, "sqrt(x)"),
        ("def f(x):\n y = abs(x)\n abs = 1\n return y", 2, "'abs'"),
        ("import os\nif os.name: from other import abs\ndef f(x):\n return abs(x)", 4, "other.abs"),
        ("C = 2.0\ndef g():\n global C\n C = 3.0\ndef f(x):\n return x * C", 3, "'C'"),
        ("C = [2.0]\ndef g():\n C[0] = 3.0\ndef f(x):\n return x * C[0]", 3, "'C'"),
        ("import other\ndef f(x):\n v = [x]\n other.g(v)\n return v[0]", 4, "other.g"),
        ("import other\n@other.fast\ndef f(x):\n return x * x", 2, "other.fast"),
        ("def f(x):\n while x > 1:\n  x /= 2\n return x", 2, "while x > 1"),
        ("def f(x):\n while True:\n  x /= 2\n  if x < 1: return x", 2, "trip count"),
        ("def f(x, n):\n for _ in range(0, n, 2):\n  x *= x\n return x", 2, "range(0, n, 2)"),
        ("def f(v):\n v.sort()\n return v[0] * 3", 2, "v.sort()"),
        ("import a\ndef f(v, x):\n if x > 0: a.g(v)\n return v[0].hi * x", 3, "a.g"),
        ("def f(p):\n try:\n  r = p.x\n  s = 1 / r\n except: s = 0.0\n return s", 2, "'try'"),
        ("def f(v):\n return sorted(v)[0] * 3", 2, "length of 'v'"),
        ("def f(x):\n return x << 2", 2, "x << 2"),
        ("def f(x):\n return x * 1e999999999", 2, "limit"),
        ("def f(x):\n return x * 9 ** 9 ** 9", 2, "bits"),
        ("def f(x):\n for _ in range(10**12): x += 1\n return x", 2, "longer than"),
        ("def f(x):\n return f(x) + 1", 2, "nested more than"),
        ("def f(x):\n try:\n  return 1 / x\n except Exception:\n  return 0.0", 2, "'try'"),
        ("def f(x):\n g = iter([x, 1])\n if x: next(g)\n return sum(g)", 4, "iterator"),
        ("def f(x):\n if x > 0: y = x\n return y * 2.0", 2, "every path"),
        ("def f(x):\n return x * x[0]", 1, "both as a number"),
        ("def f(z: complex):\n return z ** z", 2, "z ** z"),
    ],
)
def test_what_is_unknown_is_named(text, line, construct):
    functions = lower_all(text + "\ndef fine(x):\n return x * x")
    assert f"k.py:{line}: " in refusal(functions["f"])
    assert construct in refusal(functions["f"])
    assert results(functions["fine"], 3) == [9]


def test_unknown_code_costs_only_the_inputs_that_reach_it():
    function = lower("def f(x):\n if x < 0:\n  with g(): pass\n log(x)\n return x * x")
    assert results(function, 3) == [9]
    with pytest.raises(Unsupported, match="'with'"):
        results(function, -3)


def test_the_code_is_not_run(tmp_path):
    marker = tmp_path / "ran"
    text = f"open({str(marker)!r}, 'w')\nwhile True: pass\ndef f(x):\n return x + 1"
    assert results(lower(text), 1) == [2]
    assert not marker.exists()


def test_syntax_error():
    with pytest.raises(InputError, match=r"k\.py:2: syntax error"):
        lower("def f(x):\n return x +")


def test_which_functions_are_listed():
    text = """
        class A:
            def scale(self, x): return self.k * x
            def factor(self): return self.k
            def __repr__(self): return repr(self.k)
        def main(): print(1)
        def positive(x): return x > 0
        def make(unused):
            c = 3.0
            def inner(x): return c * x
            return inner
        double = lambda x: 2 * x
    """
    assert list(lower_all(text)) == ["A.scale", "double"]
    assert lower(text, functions=("scale",)).input_names == ("self.k", "x")
    assert results(lower(text, functions=("make.inner",)), 2) == [6]


def test_parts_of_parameters_are_inputs():
    function = lower("""
        def f(a, p, w: tuple[float, float], pair, unused, n=2, fast=False):
            # fpbound: require a[1] > p.hi
            s, t = pair
            return sum(a[k] for k in range(n)) + p.lo * p.hi + w[1] + t * s
    """)
    assert " ".join(function.input_names) == "a[0] a[1] p.hi p.lo w[0] w[1] pair[0] pair[1] unused"
    assert "'n' has its default value" in function.assumptions


def test_preconditions():
    function = lower("""
        def f(x, y):
            assert isinstance(x, float) and 0 <= y <= x, "order"
            assert unknown(x)
            if x > 10:
                raise ValueError(f"{x} is too large")
            return x - y
    """)
    assert [admits(function, x, 1) for x in (0, 5, 11)] == [False, True, False]
    assert function.requirements[1].text == "not (x > 10)"


def test_powers_are_listed_as_assumptions():
    function = lower("def f(x, y):\n return (x ** 2 + y ** 3) ** 0.5 * 2.0 ** -3")
    assert results(function, 1, 2) == [0.375]
    assert len(function.assumptions) == 3
    assert all("k.py:2: pow rounds" in line for line in function.assumptions)


def test_numpy_parameters():
    function = lower("import numpy as np\ndef f(x: np.float32):\n return np.sqrt(x) * 0.1")
    assert {node.type for node in function.nodes[: function.outputs[0].value]} == {BINARY32}


def test_import_fallbacks():
    functions = lower_all("""
        try:
            from math import fma
            def g(x): return fma(x, x, 1)
        except ImportError:
            def g(x): return x * x + 1
        def f(x): return g(x)
    """)
    fused = {name: Op.FMA in {n.op for n in each.nodes} for name, each in functions.items()}
    assert fused == {"g": True, "g#2": False, "f": True}
    assert functions["f"].assumptions == ("k.py:2: 'from math import fma' succeeds",)


def test_star_imports():
    assert lower("from math import *\ndef f(x):\n return sqrt(x)").assumptions == ()
    [assumption] = lower(
        "from math import *\nfrom a import *\ndef f(x): return sqrt(x)"
    ).assumptions
    assert "from a import *" in assumption


def test_long_programs_need_no_recursion():
    terms = " + ".join(f"a[{k}] * a[{k}]" for k in range(600))
    returns = "".join(f" if x < {k}: return x * {k}\n" for k in range(600))
    assert results(lower(f"def f(a):\n return {terms}"), *[2] * 600) == [2400]
    assert results(lower(f"def f(x):\n{returns} return 0.0"), 500) == [500 * 501]
    assert results(lower("def f(x): return " + "1 + x * (" * 150 + "x" + ")" * 150), 1) == [151]


def test_conditional_counting_does_not_blow_up():
    function = lower(
        "def f(x):\n n = 0\n for i in range(60):\n  if x > i: n += i * i\n return x * n"
    )
    assert results(function, 50) == [50 * sum(i * i for i in range(50))]


@pytest.mark.parametrize(
    ("library", "names"),
    [
        ("doubledouble", ("_two_sum", "_two_difference", "_two_product")),
        ("geographiclib", ("Math.sum",)),
    ],
)
def test_real_error_free_transformations(library, names):
    functions = lower_all(read_source(real_code.path(library)), functions=names)
    assert set(names) <= set(functions)
    for function in functions.values():
        assert [sum(results(function, math.pi, 0.1))] == specs(function, math.pi, 0.1)
