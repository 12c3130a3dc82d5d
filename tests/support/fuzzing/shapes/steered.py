"""Code whose literals take each value to an edge of the format, and the result back inside."""

import re

from program_kernels import KERNELS

from fuzzing.dice import RELATIONS
from fuzzing.shapes import shape


class _Walk:
    """`sizes` has the exponent of each value, roughly, at the low ends of the inputs' ranges."""

    def __init__(self, dice):
        self.dice, self.parts, self.sizes = dice, [], {}
        for x in dice.pick("x", "x", "xy"):
            e = self.sizes[x] = self.edge() if dice.chance(0.6) else 0
            self.parts.append(dice.span(x, e, e + dice.pick(1, 1, 2, 6)))

    def edge(self):
        f, dice = self.dice.format, self.dice
        low = f.emin + dice.randint(-f.precision, f.precision + 2)
        return dice.clamp(dice.pick(low, low, low, f.emin - 1, f.quantum, f.emax - 1, f.emax - 2))

    def literal(self, e):
        f = self.dice.format
        e = min(max(e, f.quantum if self.dice.chance(0.2) else f.emin + 4), f.emax - 1)
        return self.dice.number(e) if self.dice.chance(0.5) else self.dice.power(e), e

    def add(self, value, size):
        self.sizes[name := f"t{len(self.parts)}"] = size
        self.parts.append(f"{name} = {value}")

    def scale(self, target):
        a, size = [*self.sizes.items()][-1]
        k, e = self.literal(target - size)
        inverse, i = self.literal(size - target)
        self.add(*self.dice.pick(*3 * [(f"{a} * {k}", size + e)], (f"{a} / {inverse}", size - i)))

    def step(self):
        dice, p = self.dice, self.dice.format.precision
        (a, size), (b, other) = [*self.sizes.items()][-1], dice.choice([*self.sizes.items()])
        term, e = self.literal(size + dice.pick(0, 1, 2, p - 1, p, p + 1, p + 3, p // 2, -p))
        near, (factor, k) = self.literal(size + dice.pick(0, 1))[0], self.literal(size - other)
        test = f"{a} {dice.choice(RELATIONS)} {near}"
        self.add(*dice.pick(
            (f"{a} + {term}", max(size, e)), (f"{term} - {a}", max(size, e)),
            (f"{a} + {b}", max(size, other)), (f"{a} * {b}", size + other),
            (f"{a} / {b}", size - other), (f"{b} / {a}", other - size),
            (f"{term} / {a}", e - size), (f"sqrt({a})", size // 2), (f"{a} + {a}", size + 1),
            (f"fma({b}, {factor}, {a})", max(size, other + k)), (f"fmax({a}, {near})", size),
            (f"fma({a}, {b}, {term})", max(size + other, e)), (f"({a} + {term}) - {term}", size),
            (f"{a} if {test} else {dice.pick(near, a + ' * 3')}", size),
        ))  # fmt: skip


@shape(7)
def steered(dice):
    walk = _Walk(dice)
    walk.scale(walk.edge())
    for _ in range(dice.pick(1, 1, 1, 2)):
        walk.step()
    if dice.chance(0.6):
        walk.scale(dice.pick(0, walk.edge()))
    if dice.chance(0.2):
        walk.step()
    return "; ".join(walk.parts)


@shape(2)
def related(dice):
    """A requirement that keeps an exact value in range, but only just, or not its rounding."""
    f = dice.format
    value, formula = dice.pick(
        ("x * y", "x*y"), ("x / y", "x/y"), ("x * x", "x^2"), ("x + y", "x + y"),
        ("x - y", "x - y"), ("x * 3", "3*x"), ("x * 0.1", "x/10"), ("x * x - y", "x^2 - y"),
        ("1 / x", "1/x"),
    )  # fmt: skip
    margin = dice.pick("", "", "*(1 - u)", "*(1 - u/2)", "*(1 - 2*u)", "*(1 + u)")
    e = dice.pick(f.emax + 1, f.emax + 1, f.emin, f.quantum, f.quantum - 1)
    limit = f"{dice.pick('<', '<=') if e > 0 else dice.pick('>', '>=')} 2^({e}){margin}"
    x = dice.pick(e, e // 2, -e) - dice.pick(1, 2)
    y = dice.pick(x, e - x - 1, x - e)
    ranges = f"{dice.span('x', x - 1, x + 3)}; {dice.span('y', y - 1, y + 3)}"
    then = dice.pick("t", "t", "1 / t", "sqrt(t)", "t * 0.5", "x if t > 0 else 0", "t / t")
    return f"{ranges}; require {formula} {limit}; t = {value}; r = {then}"


_SLOW = ("dekker", "double-word", "hypot", "residual-sum", "fused-cancellation", "significant-bits")


@shape(2, formats=("float", "double"))
def lemma(dice):
    """The kernels of the lemmas, where their values are about to underflow or overflow."""
    f = dice.format
    while True:
        text = KERNELS[dice.choice(sorted(KERNELS.keys() - _SLOW))](dice, f.precision)
        if not {"?", "w", "z"} & {*text}:
            break
    e = dice.pick(f.emin, f.emin, f.emin + f.precision, f.emax) // dice.pick(1, 1, 2)
    x = e + dice.randint(-3, 1)
    y = x - dice.pick(0, 0, 1, dice.randint(0, f.precision))
    has_ranges = re.search(r"<= (x|abs\(x\)) <= [\d.]+(?![\d.*])", text)
    ranges = [] if has_ranges else [dice.span("x", x, x + 2), dice.span("y", y, y + 2)]
    return "; ".join([*ranges, text.replace("fabs", "abs")])
