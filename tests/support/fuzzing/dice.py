"""The random parts that shapes are made of."""

import math
import random

from fuzzing.formats import FORMATS

PLAIN = ("1", "2", "0.5", "3", "1.5", "4", "0.25", "7", "0.1", "0.3", "1.1", "35", "1e-3", "1000")
RELATIONS = ("<", "<=", ">", ">=", "<", ">", "==", "!=")


class Dice(random.Random):
    """`format` is the one that the program runs in."""

    format = FORMATS["double"]

    def pick(self, *choices):
        return self.choice(choices)

    def chance(self, share):
        return self.random() < share

    def clamp(self, e):
        return max(self.format.quantum, min(self.format.emax, e))

    def exponent(self):
        """Mostly near an edge of the format, or where a square or a reciprocal meets one."""
        f, p = self.format, self.format.precision
        edge = self.pick(f.quantum, f.emin, f.emin, f.emin + p, f.emax, f.emax, 0)
        e = edge // self.pick(1, 1, 1, 2, 2, -1) + self.pick(0, 0, 1, -1, self.randint(-p, p))
        return self.clamp(e if self.chance(0.85) else self.randint(f.quantum, f.emax))

    def power(self, e=None):
        return f"0x1p{self.clamp(self.exponent() if e is None else e)}"

    def number(self, e):
        """A literal of about 2^e, which the format may not hold."""
        if self.chance(0.4):
            return f"{self.pick(1, 1, 3, 1.7, 9)}e{math.floor((e - 2) * math.log10(2))}"
        return f"0x1{self.pick('', '', '', '.8', '.001', '.fff', '.555555555555')}p{e}"

    def extreme(self):
        vanishing = self.format.quantum - self.randint(1, 9)
        return self.number(
            vanishing if self.chance(0.06) else min(self.exponent(), self.format.emax - 1)
        )

    def literal(self, extreme=0.25):
        return self.extreme() if self.chance(extreme) else self.choice(PLAIN)

    def span(self, x, low, high):
        low, high = sorted((self.clamp(low), self.clamp(high)))
        return f"{x} in [{self.power(low)}, {self.power(high) if low < high else f'0x1.cp{high}'}]"

    def narrow(self, x):
        e = self.exponent() if self.chance(0.75) else 0
        return self.span(x, e, e + self.pick(1, 1, 2, -1, 8, -8, self.format.precision))

    def range(self, x, positive=False):
        """A requirement on one input. Most are narrow, as those are quick to analyse."""
        e, style = self.exponent() if self.chance(0.75) else 0, self.random()
        if style < 0.6:
            return self.narrow(x)
        if style < 0.72:
            return self.span(x, e, self.pick(0, self.exponent()))
        if style < 0.8:
            return f"{x} in [0, {self.power(e)}]"
        if positive or style < 0.87:
            return self.pick(f"require {x} > 0", f"require {x} >= {self.power(e)}")
        if style < 0.92:
            return (
                f"{x} in [-{self.power(e)}, {self.pick(self.power(e), 0, f'-{self.power(e - 1)}')}]"
            )
        return ""

    def ranges(self, names, positive=False):
        return "; ".join(self.range(x, positive) for x in names)

    def operation(self, a, names, extreme=0.25):
        """Of `a`, and of any of `names` or literals."""
        b, c = (self.literal(extreme) if self.chance(0.45) else self.choice(names) for _ in "bc")
        forms = {
            f"{a} + {b}": 4, f"{a} * {b}": 6, f"{a} / {b}": 2, f"{b} / {a}": 2, f"{a} * {a}": 2,
            f"{a} - {b}": 1, f"sqrt({a})": 1.5, f"fma({a}, {b}, {c})": 1, f"-{a}": 0.2,
            f"fma({b}, {self.choice(names)}, {a})": 0.5, f"{a} * {self.power()}": 1,
            f"square({a})": 0.5,
        }  # fmt: skip
        return self.choices([*forms], [*forms.values()])[0]

    def chain(self, inputs, count, extreme=0.25):
        """Steps t0, t1, ..., each of which uses the one before."""
        names, steps = [*inputs], []
        for k in range(count):
            steps.append(f"t{k} = {self.operation(names[-1] if k else names[0], names, extreme)}")
            names.append(f"t{k}")
        return steps

    def inputs(self):
        return self.choices(("x", "xy", "xyz"), (10, 5, 0.3))[0]
