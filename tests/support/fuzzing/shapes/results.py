"""Several formats in one function, and several results."""

from fuzzing.shapes import shape


def _typed(dice, parts):
    return [f"{dice.pick('float', 'double')} {part}" for part in parts]


@shape(3, formats=("float", "float", "double"), retargets=0)
def mixed(dice):
    inputs = dice.pick("x", "x", "xy")
    steps = dice.chain(inputs, count := dice.pick(1, 2, 2, 3))
    t = f"t{count - 1}"
    last = dice.pick(t, t, f"narrow({t})", f"x if narrow({t}) > 0 else 2 * x", f"{t} + narrow(x)")
    return "; ".join([dice.ranges(inputs), *_typed(dice, [*inputs, *steps, f"r = {last}"])])


@shape(1.2, formats=("float", "double"), retargets=0)
def several_results(dice):
    inputs = dice.pick("x", "xy")
    steps = [
        *dice.chain(inputs, dice.pick(1, 2), 0.1),
        f"r = {dice.operation('x', [*inputs, 't0'], 0.1)}",
    ]
    results = dice.sample([step.split()[0] for step in steps[-2:]], 2)
    steps = _typed(dice, steps) if dice.chance(0.6) else steps
    return "; ".join([dice.ranges(inputs, positive=True), *steps, f"return {', '.join(results)}"])


@shape(2)
def named_result(dice):
    """A spec that names another result, which may underflow or overflow."""
    e = dice.exponent() // 2
    up = dice.power(-e - dice.randint(0, 9))
    code = dice.pick(
        f"h = x * y; l = {up} * x * y; spec l = h * {up}",
        f"h = x * x; l = x * {up} * x; spec l = h * {up}",
        "h = x * y; l = x; spec l = h / y",
        "h = x * y; l = fma(x, y, -h); spec l = x*y - h",
        "h = x + y; l = y - (h - x); require y <= x; spec l = x + y - h",
        "h = sqrt(x); l = fma(-h, h, x); spec l = x - h^2",
        "h = x / y; l = fma(-h, y, x); spec l = x - h*y",
        "h = x * x; l = h * 3; spec l = 3*h",
    )
    other = dice.span("y", e, dice.pick(e + 1, e - 2, 0))
    return f"{dice.span('x', e, e + 1)}; {other}; {code}; return h, l"


@shape(2, formats=("float", "double"))
def error_free(dice):
    """Transformations that are exact until something underflows or overflows."""
    split = 2 ** ((dice.format.precision + 1) // 2) + 1
    pair = "return h, l; spec"
    code = dice.pick(
        f"require y <= x; h = x + y; l = y - (h - x); {pair} x + y",
        f"h = x + y; a = h - y; l = (x - a) + (y - (h - a)); {pair} x + y",
        f"h = x - y; a = h + y; l = (x - a) - (y + (h - a)); {pair} x - y",
        f"h = x * y; l = fma(x, y, -h); {pair} x*y",
        f"h = x * x; l = fma(x, x, -h); {pair} x^2",
        f"c = x * {split}; h = c + (x - c); l = x - h; {pair} x",
        f"h = sqrt(x); l = fma(-h, h, x) / (2 * h); {pair} sqrt(x)",
        f"h = 1 / x; l = fma(-h, x, 1) * h; {pair} 1/x",
        "h = x * x; r = h + fma(x, x, -h)",
        "require y <= 2*x; require x <= 2*y; r = x * 0.5 - y * 0.5",
        "h = sqrt(x); r = h + fma(-h, h, x) / (2 * h); spec sqrt(x)",
    )
    return f"{dice.ranges('xy', positive=True)}; {code}"
