"""Relative errors carried forward, for code in which no sum can cancel.

Each value is its exact value times a factor from (1+u)^-k to (1+u)^k. A product adds the k's, a
root halves it, a sum of terms of one sign takes the larger, and a rounding adds 1. This takes
linear time and needs no ranges, so it serves for a long norm of unbounded inputs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from fpbound.ir.formats import Format, significant_bits
from fpbound.ir.model import Exact, Precision
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Op, needed
from fpbound.passes.symmetry import input_bounds
from fpbound.passes.translation import Translation
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Constant, Generic, Leaf, Proof, Region, RoundingModel
from fpbound.prover import record


@dataclass(frozen=True, slots=True)
class Propagated:
    alpha: Fraction
    path: Path
    rounded: Sequence[int]  # the nodes that count

    def beta(self, umax: Fraction) -> Fraction | None:
        """(1+u)^k <= exp(ku) <= 1 + ku + (ku)^2/(2 - ku); None when ku is too large."""
        k = self.alpha
        if k <= 1:
            return Fraction(0)
        if k * umax < 1:
            return k * k / (2 - k * umax)
        return None if k * umax > 64 else ((1 + umax) ** math.ceil(k) - 1 - k * umax) / umax**2

    def leaf(self) -> Leaf:
        return Leaf(
            Region(record.where(self.path)),
            tuple(RoundingModel(index, "relative", "u/(1+u)") for index in self.rounded),
            alpha=Constant(self.alpha, str(self.alpha)),
            argument=(f"no sum cancels, so the result is within a factor (1+u)^({self.alpha})",),
            in_u=float(self.alpha),
        )


def _meets_its_spec(path: Path) -> bool:
    """Whether the code without roundings is the spec, as an identity."""
    for node in (path.nodes[index] for index in needed(path.nodes, [path.spec])):
        short = isinstance(node.attribute, Fraction) and significant_bits(node.attribute) in (
            0,
            1,
            2,
        )
        if node.type is not REAL and node.op not in (Op.INPUT, Op.ABS, Op.NEG) and not short:
            return False  # the spec names a rounded value
    unrounded = Lemma("", "", lambda step, facts: Exact())
    translation = Translation(path, Precision(2, generic=True), [unrounded], {})
    try:
        translation.run([path.value, path.spec])
    except ZeroDivisionError:
        return False
    return translation.values[path.value] == translation.values[path.spec]


def propagate(path: Path, least: int) -> Propagated | None:
    """For every precision from `least` up. All roundings must be to the path's format."""
    bounds, _ = input_bounds(path)
    signs: dict[int, int] = {}  # 0 when unknown
    counts: dict[int, Fraction] = {}
    rounded = []

    def product_sign(a: int, b: int) -> int:
        return 1 if a == b else signs[a] * signs[b]

    for index in needed(path.nodes, [path.value]):
        node, args = path.nodes[index], path.nodes[index].args
        if node.assume or node.type not in (path.format, REAL):
            return None
        rounds = isinstance(node.type, Format)
        count = sum((counts[a] for a in args[:2]), Fraction(0))
        if node.op is Op.INPUT:
            sign, rounds = 1 if bounds[index][0] >= 0 else -1 if bounds[index][1] <= 0 else 0, False
        elif isinstance(node.attribute, Fraction):
            sign, bits = -1 if node.attribute < 0 else 1, significant_bits(node.attribute)
            rounds &= bits is None or bits > least
        elif node.op in (Op.MUL, Op.DIV):
            sign = product_sign(*args)
        elif node.op in (Op.ADD, Op.SUB, Op.FMA):
            first = product_sign(*args[:2]) if node.op is Op.FMA else signs[args[0]]
            second = -signs[args[-1]] if node.op is Op.SUB else signs[args[-1]]
            sign = first if first == second else 0
            count = max(count if node.op is Op.FMA else counts[args[0]], counts[args[-1]])
            if count and not sign:
                return None
        elif node.op is Op.SQRT:
            sign, count = 1, count / 2
        elif node.op in (Op.ABS, Op.NEG):
            sign, rounds = 1 if node.op is Op.ABS else -signs[args[0]], False
        elif node.op is Op.CONVERT:
            sign = signs[args[0]]
        else:
            return None
        signs[index], counts[index] = sign, count + rounds
        rounded += [index] * rounds
    return Propagated(counts[path.value], path, rounded) if _meets_its_spec(path) else None


def attempt(problem: Problem, budget: Budget) -> Proof | Declined:
    if problem.absolute:
        return Declined("it bounds relative errors only")
    every, u, found = problem.every_precision, problem.format.u, []
    for path in problem.paths:
        if (each := propagate(path, min(every.least, problem.format.precision))) is None:
            return Declined("a sum may cancel, a step has no rule, or the spec is another formula")
        found.append(each)
    worst = max(found, key=lambda each: each.alpha)
    alpha, beta, here = worst.alpha, worst.beta(every.umax), worst.beta(u)
    square = None if problem.linear or beta is None else Constant(beta)
    return Proof(
        Generic(every.umax, Constant(alpha, str(alpha)), square, optimal=False),
        None if here is None else alpha * u + here * u * u,
        tree=record.by_path([record.on_path(i, x.path, x.leaf()) for i, x in enumerate(found)]),
    )
