"""Inputs that are likely to break a statement. A point is the rank of each input."""

import math
import re

from fuzzing import expressions, reals

_POWER = re.compile(r"2\^\(?(-?\d+)|0x1p(-?\d+)")


def _float(text):
    """Nearest to a literal, or else the end of the doubles on that side."""
    value = reals.rational(text.lstrip("-"))
    value = math.inf if value >= 2**1024 - 2**970 else int(value.p) / int(value.q)
    return -value if text[0] == "-" else value


class Points:
    def __init__(self, program, rng, statements=""):
        """The powers of two in `statements` are landmarks too."""
        self.rng, self.formats = rng, [program.type(x) for x in program.inputs]
        self.ends = []
        for x, format in zip(program.inputs, self.formats, strict=True):
            low, high = (
                map(_float, program.ranges[x]) if x in program.ranges else (-math.inf, math.inf)
            )
            self.ends.append((format.rank(low), format.rank(high)))
        texts = (*program.steps.values(), *program.requires)
        numbers = {_float(n) for text in texts for n in expressions.literals(text)}
        self.literals = sorted(n for n in numbers if 0 < n < math.inf) or [1.0]
        formats = {program.type(name) for name in (*program.inputs, *program.steps)}
        edges = {e for f in formats for e in (f.quantum, f.emin, f.emin + f.precision, f.emax + 1)}
        self.edges = sorted(edges | {int(a or b) for a, b in _POWER.findall(statements)})

    def values(self, point):
        return [format.at(rank) for format, rank in zip(self.formats, point, strict=True)]

    def of(self, values):
        return tuple(format.rank(x) for format, x in zip(self.formats, values, strict=True))

    def _significand(self, p):
        """Short ones make ties, and those just past 1 have the largest relative errors."""
        rng = self.rng
        style, k = rng.random(), rng.randint(1, p - 1)
        if style < 0.45:
            return 1 + rng.random()
        if style < 0.7:
            return 1 + rng.random() * 2.0**-k
        return rng.choice((1.0, 1 + 2.0**-k, 2 - 2.0**-k, 1 + rng.getrandbits(k) * 2.0**-k))

    def _scaled(self, i, e):
        e = max(-1080, min(1023, math.floor(e)))
        return self.formats[i].rank(math.ldexp(self._significand(self.formats[i].precision), e))

    def _one(self, i, others):
        rng, format, (low, high) = self.rng, self.formats[i], self.ends[i]
        style, p = rng.random(), format.precision
        near = rng.choice((0, 0, 1, -1, 2, -2, rng.randint(-99, 99)))
        if style < 0.15:
            return rng.choice((low, high, low, high, 0)) + near
        if style < 0.25:
            rank = format.rank(rng.choice(self.literals) ** rng.choice((1, 1, 0.5))) + near
        elif style < 0.5:  # where a product, a power or a quotient meets an edge
            factor = math.log2(abs(rng.choice([*self.literals, *filter(None, others), 1])))
            e = (rng.choice(self.edges) + rng.choice((-1, -1, 1)) * factor) / rng.choice(
                (1, 1, 2, -1, -2, 3)
            )
            rank = self._scaled(i, e + rng.choice((0, 0, -1, -1, 1, rng.randint(-p, p))))
        elif style < 0.7 and any(others):
            other = rng.choice([*filter(None, others)])
            gap = rng.choice((0, 0, 1, p // 2, p - 1, p, p, p + 1, rng.randint(0, 2 * p)))
            rank = self._scaled(i, math.frexp(other)[1] - 1 + gap * rng.choice((-1, 1)))
            rank = format.rank(abs(other)) + near if rng.random() < 0.25 else rank
        elif style < 0.8:
            rank = self._scaled(i, rng.randint(-4, 4))
        else:
            return rng.randint(low, high)
        return -rank if high <= 0 or (low < 0 and rng.random() < 0.4) else rank

    def fresh(self):
        point, others = [0] * len(self.ends), []
        for i in self.rng.sample(range(len(point)), len(point)):
            low, high = self.ends[i]
            tries = (self._one(i, others) for _ in range(3))
            point[i] = next((r for r in tries if low <= r <= high), None)
            if point[i] is None:
                point[i] = self.rng.randint(low, high)
            others.append(self.formats[i].at(point[i]))
        return tuple(point)

    def near(self, point):
        """With other low bits in some inputs, or with some a few binades away."""
        rng, moved = self.rng, []
        binades = rng.choice((0, 0, 0, 1, -1, rng.randint(-30, 30)))
        for rank, format, (low, high) in zip(point, self.formats, self.ends, strict=True):
            if not point[1:] or rng.random() < 0.7:
                reach = 1 << rng.randint(0, format.precision - 1)
                step = binades << format.precision - 1 if binades else rng.randint(-reach, reach)
                rank += step if rank >= 0 else -step
            moved.append(max(low, min(high, rank)))
        return tuple(moved)

    def border(self, side, a, b):
        """Two neighbouring points between a and b, of which only the first is on a's side."""
        first = side(a)
        while any(abs(i - j) > 1 for i, j in zip(a, b, strict=True)):
            middle = tuple((i + j) // 2 for i, j in zip(a, b, strict=True))
            a, b = (middle, b) if side(middle) == first else (a, middle)
        return a, b
