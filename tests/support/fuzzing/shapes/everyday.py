"""Sums that cancel, and calls of library functions."""

from fuzzing.operations import LIBRARY
from fuzzing.shapes import shape

WIDE = ("double", "double", "float")


def _formula(dice, names, depth):
    if not depth:
        return dice.pick(*names, *names, dice.literal(0.03))
    a, b = (_formula(dice, names, dice.pick(depth - 1, depth - 1, 0)) for _ in "ab")
    return dice.pick(
        *(f"({a} {sign} {b})" for sign in "++--***/"),
        *(f"sqrt({a})", f"abs({a})", f"fmax({a}, {b})", f"sqrt({a} * {a} + {b} * {b})"),
    )


@shape(2, retargets=0)
def cancelling(dice):
    names = dice.pick("xy", "xy", "xyz")
    a, b = (_formula(dice, names, dice.pick(1, 1, 2)) for _ in "ab")
    last = dice.pick("t", "t", "t", "t * x", "x / t", "sqrt(t)", "t * t + x")
    return f"t = x * {a} {dice.pick('+', '-')} y * {b}; r = {last}"


@shape(3, WIDE, retargets=0)
def library(dice):
    def call(operand):
        name = dice.choice([*LIBRARY])
        other = dice.pick("x", "3", "0.3", "2.5")
        return f"{name}({operand}, {other})" if LIBRARY[name] == 2 else f"{name}({operand})"

    low = dice.pick(-30, -8, -3, -1, 0, 2, 6)
    ranges = dice.pick(
        dice.span("x", low, low + dice.pick(1, 1, 3, 10)),
        f"x in [-{dice.power(low)}, {dice.power(low)}]",
        dice.narrow("x"),
        "require x == x",
    )
    inner = dice.pick("x", "x", "-x", "x * x", "x * 0.3", "1 + x", "1 / x", "x * x - 1", call("x"))
    outer = dice.pick("t", "t", "t * x", "t + 1", "t - 1", "1 / t", "t / x", "t + x", "t * t")
    return f"{ranges}; t = {call(inner)}; r = {outer}"
