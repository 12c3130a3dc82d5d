"""Scales with sums over arrays, and bounds as formulas in the length."""

import math
from collections.abc import Sequence
from fractions import Fraction

from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.numerics.decimals import decimal_up
from fpbound.prover.forward.algebra import Polynomial, Term
from fpbound.prover.forward.printing import Printer
from fpbound.prover.loops.growth import Growth, Powers
from fpbound.prover.loops.lengths import Case
from fpbound.prover.loops.run import LoopRun
from fpbound.prover.loops.totals import POWER, TOTAL

_ZERO, _SLIGHT = Fraction(0), Fraction(1, 1000)
_Parts = dict[Powers, Fraction]


class SumPrinter(Printer):
    def __init__(self, run: LoopRun) -> None:
        super().__init__(run.algebra)
        self.run = run

    def terms(self, size: Polynomial) -> list[str]:
        """An element that is read outside the loops is among those that the sums run over."""
        kept = (Term(c, m) for m, c in size.items() if self.run.apart.isdisjoint(n for n, _ in m))
        return [self.magnitude(term) for term in kept]

    def opaque(self, number: int) -> str:
        atom = self.algebra.atoms[number]
        operands = [self.term(operand) for operand in atom.operands]
        if atom.name == TOTAL:
            size = self.algebra.magnitude(atom.operands[0])
            is_size = self.algebra.absolute(size) == atom.operands[0]
            return f"sum({self.magnitude(size) if is_size else operands[0]})"
        if atom.name == POWER:
            return "^".join(text if text.isidentifier() else f"({text})" for text in operands)
        if operands:
            raise Unsupported(f"a running {atom.name} has no formula")
        starts = {loops.number(tile.start) for tile in self.run.totals.tiles}
        return f"(i - {min(starts, key=str)})" if atom.name == "i" and starts - {0} else atom.name


def _substituted(parts: _Parts, start: Fraction, slope: Fraction) -> _Parts:
    """With start + slope*x for the second variable, x."""
    found: _Parts = {}
    for (i, j, k), factor in parts.items():
        for power in range(j + 1):
            share = factor * math.comb(j, power) * start ** (j - power) * slope**power
            found[i, power, k] = found.get((i, power, k), _ZERO) + share
    return found


def _covering(cases: Sequence[tuple[Case, Growth]]) -> _Parts:
    """A polynomial in v, n - 1 and h that is no less than each case's, and has no negative term."""
    whole: _Parts = {}
    for case, weight in sorted(cases, key=lambda each: -each[0].last):
        start, period = Fraction(case.first - 1), Fraction(case.period)
        covered = _substituted(whole, start, period * bool(case.last))
        if not case.last:  # then the depth is known too
            depth = weight.longest[1]
            covered, weight = (
                dict(weight.of(covered.items()).at(0, depth).parts),
                weight.at(0, depth),
            )
        lacking = {key: max(c - covered.get(key, _ZERO), _ZERO) for key, c in weight.parts.items()}
        for key, factor in _substituted(lacking, -start / period, 1 / period).items():
            whole[key] = whole.get(key, _ZERO) + max(factor, _ZERO)
    return {key: factor for key, factor in whole.items() if factor}


def by_length(cases: Sequence[tuple[Case, Growth]], u: Fraction) -> str:
    """It holds for this u, at the lengths of the cases."""
    most, orders = max(case.most for case, _ in cases), [_Parts(), _Parts()]
    whole = _covering(cases)
    for (i, j, k), factor in whole.items():
        if i == 3:  # one v goes, with one count if there is more than one
            factor, j = (factor * u * most, j - 1) if j > 1 else (factor * u, j)
        if i == 0:
            factor /= u
        order = orders[i > 1]
        order[0, j, k] = order.get((0, j, k), _ZERO) + factor
    first, second = orders
    for (i, j, k), factor in whole.items():  # v is at most u - v^2
        if i == 1 and (0, j, k) in second:
            second[0, j, k] -= factor
    second = _tidied({key: factor for key, factor in second.items() if factor > 0}, most)
    exact = _substituted(first, Fraction(-1), Fraction(1))
    terms = [_times(exact, "u"), _times(second, "u**2")]
    return " + ".join(filter(None, terms)) or "0"


def _tidied(parts: _Parts, most: int) -> _Parts:
    """No less for any n from 1 to `most`, and without its slight terms."""
    for _, j, k in sorted(parts, reverse=True):
        if k and parts[0, j, k] * 64 < _SLIGHT:
            parts[0, j, k - 1] = parts.get((0, j, k - 1), _ZERO) + parts.pop((0, j, k)) * 64
        elif j and parts[0, j, k] * most < _SLIGHT:
            parts[0, j - 1, k] = parts.get((0, j - 1, k), _ZERO) + parts.pop((0, j, k)) * most
    for _, j, k in sorted(parts):
        if parts[0, j, k] < _SLIGHT and (0, j + 1, k) in parts:
            parts[0, j + 1, k] += parts.pop((0, j, k))
    return parts


def _times(parts: _Parts, unit: str) -> str:
    texts = []
    for (_, j, k), factor in sorted(parts.items(), reverse=True):
        powers = ("n", j), ("ceiling(log(n, 2))", k)
        words = [name + f"**{power}" * (power > 1) for name, power in powers if power]
        number = str(factor) if factor.denominator <= 8 else decimal_up(factor, 4)
        sign, number = ("- ", number[1:]) if factor < 0 else ("+ ", number)
        texts += [sign + "*".join([number] * (number != "1" or not words) + words)] * bool(factor)
    text = " ".join(texts).removeprefix("+ ")
    if len(texts) > 1:
        return f"({text})*{unit}"
    return unit if text == "1" else text and f"{text}*{unit}"
