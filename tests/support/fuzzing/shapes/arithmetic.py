"""Code with no branch, at the edges of the exponent range."""

from fuzzing.shapes import shape


@shape(5)
def arithmetic(dice):
    inputs = dice.inputs()
    return "; ".join([dice.ranges(inputs), *dice.chain(inputs, dice.pick(1, 2, 2, 2, 3, 3))])


@shape(2)
def extreme_literal(dice):
    """A literal at an edge, with a range that may bring the result back inside."""
    e = min(dice.exponent(), dice.format.emax - 1) - dice.pick(0, 0, 0, 3)
    k, shift = dice.number(e), dice.randint(-20, 20)
    value, size = dice.pick(
        (f"x * {k}", -e), (f"x * {k}", -e // 2), (f"x / {k}", e), (f"{k} / x", e), (f"x + {k}", e),
        (f"fma(x, {k}, 1)", -e), (f"x * sqrt({k})", 0), (f"x * ({k} * {dice.extreme()})", 0),
    )  # fmt: skip
    return f"{dice.span('x', size + shift, size + shift + 2)}; r = {value}"


@shape(1)
def out_of_range(dice):
    """All of a range, or all of a branch, overflows or underflows."""
    f = dice.format
    e = dice.pick(f.emax // 2 + 2, f.emin // 2 - 3, f.quantum // 2 - 2)
    far = dice.span("x", e, e + dice.pick(1, 2))
    wide = dice.pick(dice.span("x", 0, e), "require x >= 1" if e > 0 else "x in [0, 1]")
    test = f"x {'<' if e > 0 else '>'} {dice.power(e)}"
    return dice.pick(
        f"{far}; r = {dice.pick('x * x', '1 / (x * x)', 'x * x / x', 'sqrt(x * x)', 'x * x + x')}",
        f"{wide}; r = x if {test} else {dice.operation('(x * x)', 'x')}",
        f"+abnormal; x in [1, 2]; r = x * {dice.power(dice.randint(f.quantum, f.emin - 2))}",
    )


@shape(3)
def spelt_twice(dice):
    """Two values that are one with unbounded exponents, and that an underflow or overflow parts."""
    f, k = dice.format, dice.pick(1, 1, 2, 5, -1, dice.exponent() // 2)
    down, up = dice.power(-k), dice.power(k)
    a, b = dice.pick(
        (f"x + y * {down} * {up}", "x + y"),
        (f"x + y * {down}", f"x + y / {up}"),
        (f"(x * {up} + y) * {down}", f"x + y * {down}"),
        (f"x * {down} * y * {up}", "x * y"),
        (f"fma(y, {down}, x)", f"x + y * {down}"),
        (f"sqrt(x * {down} * {down}) * {up}", "sqrt(x)"),
        (f"y * {down} / x * {up}", "y / x"),
    )
    n = dice.pick(3, 9, 33)
    ends = (
        f"fma({n + 2}, a, -{n - 1} * b)",
        "2 * a - b",
        "a / b",
        "a + b",
        "x + (a - b)",
        "x if a == b else 2 * x",
        "a",
    )
    e = dice.pick(
        f.emin + dice.randint(0, f.precision), f.emin + dice.randint(0, f.precision), f.emax - 2, 0
    )
    small = f"y in [0, {dice.power(e - dice.randint(0, f.precision))}]"
    large = dice.span("x", e, dice.pick(e + 1, e + 1, e + 1, e + 4))
    return f"{large}; {small}; a = {a}; b = {b}; r = {dice.choice(ends)}"


@shape(1.2)
def absorbed(dice):
    """A small term that underflows beside a large one, near the bottom of the normal range."""
    f = dice.format
    e = f.emin + dice.randint(0, 2 * f.precision + 4)
    term = dice.pick(
        "y * 0.5", "y * y", "y * 0.1", "y / 3", "x * y", f"y * {dice.extreme()}", "y * 0.25 * 3"
    )
    then = dice.pick("s", "s", "s", dice.operation("s", "x"), "s - x", "x if s == x else s")
    large = dice.span("x", e, dice.pick(0, e + 1, e + 1, e + 9))
    small = f"y in [0, {dice.pick(1, dice.power(e // 2), dice.power(e), dice.power(e))}]"
    return f"{dice.pick('+check', '', '')}; {large}; {small}; s = x + {term}; r = {then}"


@shape(0.6)
def cancellation(dice):
    """No relative bound, so an absolute one is offered."""
    e = dice.pick(0, dice.exponent() // 2, dice.exponent())
    a, b = dice.pick(("x * x", "y * y"), ("x * y", "y"), ("x * 3", "y * 5"), ("x / y", "1"))
    value = dice.pick(
        f"{a} - {b}", f"({a} - {b}) / ({a} + {b})", f"({a} - {b}) * {dice.literal(0.6)}"
    )
    top = dice.pick(e + 1, e + 2, 0)
    return f"{dice.span('x', e, top)}; {dice.span('y', e, top)}; r = {value}"


@shape(0.3, formats=("double", "float"))
def large_but_finite(dice):
    """Most digits are lost, but the exact result stays away from zero."""
    top = dice.randint(dice.format.precision // 3, dice.format.precision - 2)
    c = dice.pick(1, 2, 3, 0.5)
    value = dice.pick(
        f"sqrt(x + {c}) - sqrt(x)",
        f"1 / x - 1 / (x + {c})",
        f"(x + {c}) / x - 1",
        f"sqrt(x * x + {c}) - x",
    )
    return f"+finite; {dice.span('x', 0, top)}; r = {value}"


@shape(0.6, formats=("double", "float"))
def contraction(dice):
    k = dice.literal(0.3)
    value = dice.pick(
        f"x * x + y * {k}", f"x * {k} + y", f"x * y + {k}", "p + p", "p - x * y + x",
        f"y + x / {dice.power()}", f"(p + {k}) * p", f"x if p + {k} > y else y",
        f"sqrt(p - x * y + {k})", "p - x",
    )  # fmt: skip
    return f"+contract; {dice.narrow('x')}; {dice.narrow('y')}; p = x * y; r = {value}"


@shape(0.4, formats=("double",))
def python_sum(dice):
    terms = dice.pick(
        "x, y, -y", "x, y", "x, x, y", "y, x, -y, x", f"x, {dice.extreme()}, y", "x * x, y"
    )
    return f"+python; {dice.pick('', dice.ranges('xy', positive=True))}; r = fsum({terms})"


@shape(0.15)
def named(dice):
    """Only the word hypot in a name stands for the norm."""
    name = dice.pick("hypothesis", "hypothermia_index", "unhypothecated", "my_hypot")
    value = "sqrt(x * x + y * y)" if name == "my_hypot" else dice.pick("x * y", "x + y")
    return f"name {name}; {dice.narrow('x')}; y in [1, 2]; r = {value}"
