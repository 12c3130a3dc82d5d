from fractions import Fraction

import sympy

from fpbound.numerics.interval import Interval
from fpbound.solver.chain import Chain
from fpbound.solver.enclosures import enclose
from fpbound.solver.expressions import ZERO, sqrt, var
from fpbound.solver.series import U

t, e = var("t1", nonnegative=True), var("e1")
SPAN = (("t1", Interval(Fraction(0), Fraction(1))),)


def test_the_printed_equations_determine_the_error_that_is_solved():
    s = (1 + t * t) * (1 + U * e / (1 + U))
    chain = Chain(sqrt(s) / sqrt(1 + t * t) - 1 + U * abs(e - t), SPAN, ("e1",), {s: "s"})
    point = {"t1": Fraction(2, 3), "e1": Fraction(-1, 2), "u": Fraction(1, 8)}
    labels = {"t1": "ratio", "e1": "e_s"}
    known = {labels.get(name, name): sympy.Rational(x) for name, x in point.items()}
    for line in chain.equations(labels):
        polynomial = sympy.sympify(line.partition(" = 0")[0]).subs(known)
        (main,) = polynomial.free_symbols
        roots = sympy.Poly(polynomial, main).nroots(30)
        (known[main.name],) = (x for x in roots if x >= 0 or not line.endswith(">= 0"))
    solved = enclose(chain.error, {name: Interval.point(x) for name, x in point.items()})
    assert "s" in known and abs(known["error"] - solved.lo) < 1e-25


def test_no_equation_is_trivial_and_no_name_is_used_twice():
    assert Chain(ZERO, (), ()).equations() == []
    chain = Chain(U * e * (1 + t), SPAN, ("e1",), {1 + t: "x"})
    assert chain.equations({"t1": "x"})[0] == "x' - (1 + x) = 0"
    assert chain.equations({"t1": "|y/x|^2"})[0] == "x - (1 + (|y/x|^2)) = 0"
