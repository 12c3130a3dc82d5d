import linecache
import math
from math import sqrt as root

import pytest
from lowering import refusal, results

from fpbound.frontend.python import parse
from fpbound.frontend.python.live import request_for
from fpbound.ir.errors import InputError
from fpbound.plugins.frontends import Request

THIRD = 1 / 3


def square(x):
    return x * x


def norm(x, y):
    return root(square(x) + square(y)) * THIRD


def live(function):
    [lowered] = parse(request_for(function, Request("", ""))).functions
    return lowered


def test_function_of_a_module():
    function = live(norm)
    assert (function.span.file, function.span.line) == (__file__, norm.__code__.co_firstlineno)
    assert results(function, 1, 2) == [norm(1.0, 2.0)]


def test_closure():
    weights = (0.1, -2.5)

    # fpbound: require x > 0
    def kernel(x: float, y=THIRD):
        return math.sqrt(norm(x, y)) * weights[0] + weights[1]

    function = live(kernel)
    assert function.span.line == kernel.__code__.co_firstlineno
    assert [requirement.text for requirement in function.requirements] == ["x > 0"]
    assert results(function, 1, 2) == [kernel(1.0, 2.0)]


def test_lambda():
    assert results(live(lambda x: square(x) + 1), 3) == [10]


def test_notebook_cell(monkeypatch):
    cell = "def f(x: float):\n    return m.sqrt(x) * K\n\ndef g(x):\n    return abs(x)\n"
    monkeypatch.setitem(linecache.cache, "<cell>", (1, None, cell.splitlines(True), "<cell>"))
    namespace = {"m": math, "K": 3.0, "abs": math.gamma}
    exec(compile(cell, "<cell>", "exec"), namespace)
    assert results(live(namespace["f"]), 4) == [6]
    assert "math.gamma" in refusal(live(namespace["g"]))


def test_no_source():
    with pytest.raises(InputError, match="cannot get the source"):
        live(eval("lambda x: x"))
    with pytest.raises(TypeError, match="builtin_function"):
        live(math.hypot)


def test_defaults_are_those_of_the_function_object():
    def make(k):
        def scale(x, c=k, *, last=root):
            return last(c * x)

        return lambda x: scale(x)

    assert results(live(make(3.0)), 3) == [3]


class Base:
    k = 1.0

    def scale(self, x):
        return self.k * x


class Derived(Base):
    k = 3.0


def test_a_bound_method_needs_a_plain_receiver():
    assert results(live(Base().scale), 2) == [2]
    changed = Base()
    vars(changed).update(k=3.0)
    for receiver in (Derived(), changed):
        with pytest.raises(InputError, match=r"overrides Base\.k"):
            live(receiver.scale)
