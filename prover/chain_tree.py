"""The solved pieces of regular chains, as a proof's tree. Nothing here decides a bound."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from fpbound.ir.model import Exact, Relative, Rounding, RoundsTo
from fpbound.ir.path import Path
from fpbound.ir.values import number_text
from fpbound.passes.pieces import Piece
from fpbound.passes.translation import input_tag
from fpbound.plugins.proof import (
    Constant,
    Curve,
    Generic,
    Leaf,
    Powers,
    Proof,
    Region,
    Split,
    Tree,
    Variable,
)
from fpbound.prover import record
from fpbound.prover.chains import Prover, Solution, Solved
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.expressions import ZERO
from fpbound.solver.samples import Samples

_CURVE_POINTS = 161


def constant(x: Algebraic) -> Constant:
    return Constant(x.upper, str(x), x.coefficients, x.index)


def recorded(
    found: Solution,
    paths: Sequence[Path],
    prover: Prover,
    generic: Generic | None,
    bound: Fraction | None,
) -> Proof:
    trees, lemmas = [], set[str]()
    for index, path in enumerate(paths):
        parts = [part for part in found.parts if part.piece.path is path]
        steps = [(part.piece.chart, r) for part in parts for r in part.piece.model.roundings]
        lemmas.update(
            r.lemma
            for chart, r in steps
            if r.lemma
            # Where an input is 0, most steps are trivially exact.
            if all(chart.signs.values()) or r.lemma not in ("known-value", "power-of-two")
        )
        shared = {node for part in parts for node in _shared(part.piece.model.roundings)}
        fragile = {r.index for _, r in steps if not isinstance(r.error, Relative)} - shared
        leaves = [(p.piece, leaf(p, found, None if generic else prover)) for p in parts]
        tree = record.cases("by the inputs' signs and ratios", _regrouped(leaves, 0))
        trees.append(record.on_path(index, path, tree, fragile, shared))
    return Proof(
        generic,
        bound,
        tree=record.by_path(trees),
        lemmas=tuple(sorted(lemmas)),
        consulted=tuple(sorted(prover.context.consulted - lemmas)),
        curve=curve(found),
    )


def _shared(roundings: Sequence[Rounding]) -> list[int]:
    inexact = [r for r in roundings if not isinstance(r.error, Exact) and r.step.exact.atoms]
    uses = Counter(r.step.rounded.atom for r in inexact)
    return [
        r.index for r in inexact if uses[r.step.rounded.atom] > 1 or isinstance(r.error, RoundsTo)
    ]


def _regrouped(leaves: Sequence[tuple[Piece, Leaf]], depth: int) -> list[Tree]:
    """Neighbours that come of one cut go under it."""
    trees: list[Tree] = []
    for cuts, group in itertools.groupby(leaves, lambda each: each[0].cuts[depth : depth + 1]):
        if cuts:
            inner = tuple(_regrouped(list(group), depth + 1))
            trees.append(Split(cuts[0].reason, inner, (cuts[0].variable, cuts[0].at)))
        else:
            trees += (leaf for _, leaf in group)
    return trees


def leaf(part: Solved, found: Solution, in_format: Prover | None = None) -> Leaf:
    corner = part.quadratic.beta.at if part.quadratic else {}
    slopes, recorder, roundings = part.slopes(), record.Recorder(), []
    for rounding in part.piece.model.roundings:
        weight = slopes[rounding.index] if math.isfinite(slopes[rounding.index]) else 0.0
        side = float(corner.get("side", 1))
        sign = int(np.sign(weight * side or float(corner.get(part.error_name(rounding), 0))))
        if not isinstance(rounding.error, Relative) and rounding.step.rounded.leading < 0:
            sign = -sign
        roundings.append(recorder.rounding(rounding, abs(weight), sign))
    return Leaf(
        _region(part.piece),
        tuple(roundings),
        recorder.quantities(),
        offset=part.offset,
        alpha=(alpha := constant(part.alpha)),
        bound=in_format.total(part.chain) * in_format.u if in_format else None,
        argument=_argument(part, alpha, found),
        in_u=float(part.alpha),
        is_worst=part is found.worst,
        worst=_worst(part),
        near=tuple(hint(part)) if part is found.worst else (),
    )


def _powers(powers: Mapping[str, Fraction]) -> Powers:
    return tuple((name.removeprefix("x_"), Fraction(n)) for name, n in powers.items())


def _region(piece: Piece) -> Region:
    chart = piece.chart
    variables = [
        Variable(n, _powers(chart.meanings[n]), e.lo, e.hi) for n, e in chart.extents.items()
    ]
    variables += [
        Variable(tag.removeprefix("x_"), (), r.lo, r.hi) for tag, r in chart.signed.items()
    ]
    inputs = ((x.removeprefix("x_"), s, _powers(chart.inputs[x])) for x, s in chart.signs.items())
    return Region(region(piece), tuple(variables), tuple(inputs))


def _variables(piece: Piece) -> list[str]:
    used = piece.lowered.chain.error.variables if piece.lowered else frozenset()
    return sorted(used & {*piece.chart.extents, *piece.chart.signed} - {"u"})


def region(piece: Piece) -> str:
    chart = piece.chart
    signs = [
        f"{tag.removeprefix('x_')} {'<' if sign else '='} 0"
        for tag, sign in chart.signs.items()
        if sign < 1
    ]
    ranges = [chart.describe(name, piece.lowering.box[name]) for name in _variables(piece)]
    return record.where(piece.path, *signs, *ranges)


def _worst(part: Solved) -> str:
    assert part.linear and part.piece.lowered
    places = []
    for name in _variables(part.piece):
        flat = any(n == name and not d for c in part.linear.contacts for n, _, d in c.faces)
        if name in part.linear.form.variables and not flat:
            x = part.piece.lowered.on_chart(name, part.linear.alpha.at[name])
            limit = not x and name in part.piece.chart.extents
            label = part.piece.chart.label(name)
            places.append(f"as {label} -> 0" if limit else f"at {label} = {number_text(x)}")
    return " and ".join(places)


def _argument(part: Solved, alpha: Constant, proof: Solution) -> tuple[str, ...]:
    assert part.linear
    if part.chain.error is ZERO:
        return ("the result is exact",)
    size = alpha.exact if part.linear.alpha.attained else f"<= {record.figure(alpha.upper, 7)}"
    lines = [f"the term in u is {size}, by {part.linear.method}"]
    if part.offset:
        lines.append(f"without roundings the error is at most {record.figure(part.offset, 7)}")
    if part.quadratic:
        beta, search = part.quadratic.beta, part.quadratic.search
        names = {name: atom.name for atom, name in part.piece.lowering.error_names.items()}
        for direction, word in ((1, "rises"), (-1, "falls")):
            steps = [names[n] for n, d in search.monotonic.items() if d == direction and n in names]
            if steps:
                lines.append(f"the error {word} with the error of {', '.join(steps)}")
        boxes = f"by branch and bound on {search.boxes} boxes"
        if beta.attained and beta.value == proof.beta:
            u = beta.at.get("u", Fraction(0))
            where = f"at u = {u}" if u else "as u -> 0"
            lines.append(f"the term in u^2 is greatest {where}, {boxes}; there it is {beta.value}")
        else:
            lines.append(f"the error stays within the overall bound for every u, {boxes}")
    return tuple(lines)


def _ratio(piece: Piece) -> tuple[str, str | None] | None:
    """The inputs, when the piece's one variable is an input or a ratio of two."""
    names = _variables(piece)
    if len(names) != 1:
        return None
    meaning = piece.chart.meanings.get(names[0], {names[0]: Fraction(1)})
    inputs = sorted(meaning, key=lambda tag: -meaning[tag])
    if [meaning[tag] for tag in inputs] not in ([1], [1, -1]):
        return None
    above, *below = (tag.removeprefix("x_") for tag in inputs)
    return above, below[0] if below else None


def curve(proof: Solution) -> Curve | None:
    ratio = _ratio(proof.worst.piece)
    parts = [part for part in proof.parts if _ratio(part.piece) == ratio]
    if ratio is None or any(len(part.chain.parameters) > 1 for part in parts):
        return None
    spans = [part.piece.lowering.box[_variables(part.piece)[0]] for part in parts]
    if max(span.magnitude for span in spans) > 10**300:
        return None
    ends = [float(end) for span in spans for end in (span.lo, span.hi)]
    grid = np.array(sorted({*np.linspace(min(ends), max(ends), _CURVE_POINTS), *ends}))
    heights = np.full(len(grid), np.nan)
    for part, span in zip(parts, spans, strict=True):
        assert part.linear and part.piece.lowered
        ((name, _),) = part.chain.parameters
        samples = Samples({}, {name: grid ** float(part.piece.lowered.powers.get(name, 1))})
        with np.errstate(over="ignore"):
            height = sum(np.abs(samples(c)) for c in part.linear.coefficients.values())
        inside = (grid >= float(span.lo)) & (grid <= float(span.hi))
        heights = np.fmax(heights, np.where(inside, height, np.nan))
    points = zip(grid.tolist(), heights.tolist(), strict=True)
    return Curve(*ratio, tuple((x, y) for x, y in points if math.isfinite(y)))


def hint(part: Solved) -> list[float]:
    """The inputs of a piece's worst case, up to their scale."""
    assert part.linear and part.piece.lowered
    piece, chart = part.piece, part.piece.chart
    at = {name: part.piece.lowered.on_chart(name, x) for name, x in part.linear.alpha.at.items()}
    at["u"] = piece.path.format.u
    for name, extent in chart.extents.items():
        at.setdefault(name, max(extent.lo, min(extent.hi or Fraction(1), Fraction(1))))

    def value(tag: str) -> float:
        try:
            if tag not in chart.signs:
                return float(at.get(tag, 1))
            powers = chart.inputs[tag].items()
            return chart.signs[tag] * math.prod(float(at[n]) ** float(k) for n, k in powers)
        except ArithmeticError:
            return float(chart.signs.get(tag, 1))

    return [value(input_tag(piece.path.nodes[index])) for index in piece.path.inputs]
