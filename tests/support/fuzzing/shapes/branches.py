"""Branches: on inputs, on rounded values, and those that real arithmetic decides."""

from fuzzing.dice import RELATIONS
from fuzzing.shapes import shape


@shape(4)
def branch(dice):
    inputs = dice.pick("x", "x", "xy")
    steps = dice.chain(inputs, count := dice.pick(0, 1, 1, 2))
    names = [*inputs, *(f"t{k}" for k in range(count))]
    a, b = names[-1], dice.pick(dice.literal(0.6), dice.power(), "0", dice.choice(names))
    then, otherwise = (
        dice.pick(dice.choice(names), dice.operation(dice.choice(names), names)) for _ in "12"
    )
    test = f"{dice.pick(a, a, f'abs({a})')} {dice.choice(RELATIONS)} {b}"
    value = dice.pick(
        *4 * [f"{then} if {test} else {otherwise}"],
        f"fdim({a}, {b})", f"fmin({a}, {b})", f"fmax({a}, {b})", f"copysign({otherwise}, {a})",
        f"abs({a}) + {dice.literal()}",
    )  # fmt: skip
    return "; ".join([dice.ranges(inputs), *steps, f"r = {value}"])


@shape(3)
def decided_branch(dice):
    """True of all positive reals, and false once `t` overflows, vanishes or is a NaN."""
    t = dice.pick(
        "x * x",
        "1 / (x * x)",
        f"x * {dice.extreme()}",
        "x * y",
        "x / y",
        "x + y",
        dice.operation("x", "xy"),
    )
    test = dice.pick(
        "t > 0", "t != 0", "t == t", "not t != t", "t - t == 0", "2 * t > t", "t * 0.5 < t",
        "t / t == 1", "sqrt(t) >= 0", "t * 0 == 0", "not isnan(t - t)", "not isinf(t)",
        "isfinite(t)", "t * t >= 0", "t * 4 / 4 == t", "t * 0.25 * 4 == t", "t <= t + t",
        "t > 0 or x < 0", "abs(t) > -1",
    )  # fmt: skip
    spec = dice.pick("", "", "spec x")
    if dice.chance(0.15):
        test, spec = dice.pick("isnormal(t)", "signbit(-t)", "not signbit(t - t)"), "spec x"
    wrong = dice.pick("0", "5", "2 * x", "-x")
    ranges = dice.ranges("xy", positive=dice.chance(0.8))
    return f"{ranges}; t = {t}; r = x if {test} else {wrong}; {spec}"


@shape(1)
def idle_operand(dice):
    """A value with no bearing on the exact result, which may be an infinity or a NaN."""
    t = dice.pick("x * x", "1 / x", "sqrt(x)", "x / y", dice.operation("x", "xy", 0.7))
    value = dice.pick(
        "x + 0 * t", "x + (t - t)", "x * (t / t)", "fmin(x, x + abs(t))", "fmax(abs(x), -abs(t))",
        "copysign(x, t * t)", "x * copysign(1, t)", "x if x <= 0 else t", "1 if x == 0 else t",
        "x if t > 1 else x", "fma(t, 0, x)",
    )  # fmt: skip
    return f"{dice.pick('', dice.ranges('xy'))}; t = {t}; r = {value}"


@shape(1, retargets=0.7)
def constant_test(dice):
    """A comparison of constants, whose outcome depends on the format."""
    f = dice.format
    k = dice.pick(f.precision, f.precision - 1, f.precision + 1, 11, 24)
    c, test = dice.pick(
        (dice.power(k), "c + 1 == c"), (dice.power(-k), "1 + c > 1"),
        (dice.power(-k), "1 - c / 2 == 1"), (dice.extreme(), "c * c > 0"),
        (dice.extreme(), "c != 0"), (dice.extreme(), "c * c / c == c"), ("0.1", "c + 0.2 == 0.3"),
        ("0.1", "c * 10 == 1"), (dice.power(), "isinf(c * c)"), ("2", "sqrt(c) * sqrt(c) > c"),
    )  # fmt: skip
    return f"{dice.range('x')}; c = {c}; r = {dice.pick('0', '2 * x')} if {test} else x"


@shape(1.5)
def rescaled(dice):
    """Scales its input when that is large or small, by a factor that may be too little."""
    f = dice.format
    edge = dice.pick(f.emax, f.emin) // 2 + dice.randint(-3, 3)
    k = dice.pick(edge, edge, edge // 2, edge + f.precision * (1 if edge > 0 else -1)) // 2 * 2
    test = f"x {'>' if edge > 0 else '<'} {dice.power(edge)}"
    kernel = dice.pick(
        "sqrt(a * a)", "a * a / a", "sqrt(a * a + a * a)", "sqrt(a * a * 3)", "1 / (1 / a)"
    )
    return (
        f"{dice.pick('require x > 0', dice.span('x', 0, 2 * edge))};"
        f"a = x * {dice.power(-k)} if {test} else x;"
        f"h = {kernel}; r = h * {dice.power(k)} if {test} else h"
    )
