"""Exact values: rationals, and balls from the first irrational one on."""

import operator
from fractions import Fraction

from flint import arb, ctx, fmpq

from fuzzing.formats import exponent

PRECISIONS = (400, 6000)
ACCURACY = 200  # bits of a ball that stands in for its value
RELATIONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


class Undecided(Exception):
    """A ball is too wide to tell."""


def rational(x):
    """Of a float, a Fraction, or a literal."""
    if isinstance(x, str):
        if "x" in x.lower():
            digits, _, power = x.lower().replace("0x", "").partition("p")
            scale = int(power or 0) - 4 * len(digits.partition(".")[2])
            return int(digits.replace(".", ""), 16) * fmpq(2) ** scale
        x = Fraction(x)
    return fmpq(*x.as_integer_ratio())


def sign(x):
    if x > 0 or x < 0 or x == 0:
        return (x > 0) - (x < 0)
    raise Undecided


def compare(relation, a, b):
    if isinstance(a, arb) or isinstance(b, arb):
        a, b = sign(a - b), 0
    return RELATIONS[relation](a, b)


def divide(a, b):
    if not sign(b):
        raise ZeroDivisionError
    return a / b


def sqrt(x):
    if sign(x) < 0:
        raise ArithmeticError
    if isinstance(x, fmpq) and x.p.is_square() and x.q.is_square():
        return fmpq(x.p.isqrt(), x.q.isqrt())
    return arb(x).sqrt()


def power(x, k):
    if not isinstance(k, fmpq) or k.q > 2 or abs(k) > 64:
        if sign(x) <= 0 or abs(k * arb(x).log()) > 9999:
            raise Undecided
        return arb(x) ** arb(k)
    return (sqrt(x) if k.q == 2 else x) ** int(k.p)


def ufp(x):
    if isinstance(x, arb):
        raise Undecided
    return fmpq(2) ** exponent(x) if x else x


def settle(compute, *arguments):
    """A truth, or a rational that is exact or good to ACCURACY bits, and whether it is exact.

    Raises ArithmeticError where there is no value, and Undecided where no precision tells.
    """
    saved = ctx.prec
    try:
        for ctx.prec in PRECISIONS:
            try:
                value = compute(*arguments)
            except Undecided:
                continue
            if not isinstance(value, arb):
                return value, True
            if value.is_exact() or value.rel_accuracy_bits() > ACCURACY:
                significand, scale = value.mid().man_exp()
                return significand * fmpq(2) ** int(scale), value.is_exact()
    finally:
        ctx.prec = saved
    raise Undecided
