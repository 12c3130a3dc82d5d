"""A proof as the plain data that reports show. Nothing here decides a bound."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from fpbound import results
from fpbound.backend.fixed import FixedBound
from fpbound.ir.model import Exact, Known, Relative, Rounding, RoundsTo
from fpbound.ir.path import Path
from fpbound.ir.ssa import Node, Op
from fpbound.ir.values import number_text
from fpbound.passes.pieces import Piece
from fpbound.passes.translation import ASSUMED, input_tag
from fpbound.prover.chains import Proof, Solved
from fpbound.prover.propagation import Propagated
from fpbound.reports.figures import decimal_up
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.expressions import ZERO
from fpbound.solver.samples import Samples

_CURVE_POINTS = 161


def constant(x: Algebraic) -> results.Constant:
    return results.Constant(x.upper, str(x))


def _above(x: Fraction | float) -> str:
    return decimal_up(Fraction(x), 7)


def _step(node: Node, model: str, lemma: str | None, **details: object) -> results.Step:
    return results.Step(
        line=node.span.line if node.span else 0,
        file=node.span.file if node.span else "",
        text=node.text
        or (number_text(node.attribute) if isinstance(node.attribute, Fraction) else node.op.value),
        name=node.name,
        model=model,  # type: ignore[arg-type]
        lemma=None if lemma == ASSUMED else lemma,
        **details,  # type: ignore[arg-type]
    )


def modelled_step(rounding: Rounding, share: float | None = None, sign: int = 0) -> results.Step:
    error, node, lemma = rounding.error, rounding.node, rounding.lemma
    if isinstance(error, Exact):
        return _step(node, "exact", lemma, because=error.because)
    if isinstance(error, Relative):
        return _step(node, "relative", lemma, error=error.bound, share=share, sign=sign)
    if isinstance(error, Known):
        return _step(node, "absolute", lemma, error=decimal_up(abs(error.error), 3), share=share)
    bound = rounding.step.exact - error.value if isinstance(error, RoundsTo) else error.bound
    plain = all(atom.kind == "u" for atom in bound.atoms)
    size = str(bound * (1 if bound.leading > 0 else -1)) if plain else f"|{bound}|"
    return _step(node, "absolute", lemma, error=size, because=error.because, share=share, sign=sign)


def _steps(part: Solved) -> tuple[results.Step, ...]:
    corner = part.quadratic.beta.at if part.quadratic else {}
    slopes, steps = part.slopes(), []
    for rounding in part.piece.model.roundings:
        weight = slopes[rounding.index] if math.isfinite(slopes[rounding.index]) else 0.0
        side = float(corner.get("side", 1))
        sign = int(np.sign(weight * side or float(corner.get(part.error_name(rounding), 0))))
        if not isinstance(rounding.error, Relative) and rounding.step.rounded.leading < 0:
            sign = -sign
        steps.append(modelled_step(rounding, abs(weight), sign))
    return tuple(steps)


def _variables(piece: Piece) -> list[str]:
    used = piece.lowered.chain.error.variables if piece.lowered else frozenset()
    return sorted(used & {*piece.chart.extents, *piece.chart.signed} - {"u"})


def _where(path: Path, *more: str) -> str:
    tests = dict.fromkeys(c.text for c in path.conditions if c.text)
    return ", ".join([*tests, *more]) or "all inputs"


def region(piece: Piece) -> str:
    chart = piece.chart
    signs = [
        f"{tag.removeprefix('x_')} {'<' if sign else '='} 0"
        for tag, sign in chart.signs.items()
        if sign < 1
    ]
    ranges = [chart.describe(name, piece.lowering.box[name]) for name in _variables(piece)]
    return _where(piece.path, *signs, *ranges)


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


def _argument(part: Solved, proof: Proof) -> tuple[str, ...]:
    assert part.linear
    if part.chain.error is ZERO:
        return ("the result is exact",)
    alpha = part.linear.alpha
    size = f"= {alpha.value}" if alpha.attained else f"<= {_above(alpha.value.upper)}"
    lines = [f"the term in u is {size.removeprefix('= ')}, by {part.linear.method}"]
    if part.offset:
        lines.append(f"without roundings the error is at most {_above(part.offset)}")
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


def pieces(proof: Proof) -> tuple[results.Piece, ...]:
    """The worst first."""
    others = sorted(proof.parts, key=lambda part: (part is proof.worst, part.alpha), reverse=True)
    return tuple(
        results.Piece(
            region=region(part.piece),
            steps=_steps(part),
            in_u=float(part.alpha),
            split=part.piece.split,
            worst=_worst(part),
            proof=_argument(part, proof),
        )
        for part in others
    )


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


def curve(proof: Proof) -> results.Curve | None:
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
        height = sum(np.abs(samples(c)) for c in part.linear.coefficients.values())
        inside = (grid >= float(span.lo)) & (grid <= float(span.hi))
        heights = np.fmax(heights, np.where(inside, height, np.nan))
    points = zip(grid.tolist(), heights.tolist(), strict=True)
    return results.Curve(*ratio, tuple((x, y) for x, y in points if math.isfinite(y)))


def hint(part: Solved) -> list[float]:
    """The inputs of a piece's worst case, up to their scale."""
    assert part.linear and part.piece.lowered
    piece, chart = part.piece, part.piece.chart
    at = {name: part.piece.lowered.on_chart(name, x) for name, x in part.linear.alpha.at.items()}
    at["u"] = piece.path.format.u
    for name, extent in chart.extents.items():
        at.setdefault(name, max(extent.lo, min(extent.hi or Fraction(1), Fraction(1))))

    def value(tag: str) -> float:
        if tag not in chart.signs:
            return float(at.get(tag, 1))
        powers = chart.inputs[tag].items()
        try:
            return chart.signs[tag] * math.prod(float(at[n]) ** float(k) for n, k in powers)
        except ArithmeticError:
            return float(chart.signs[tag])

    return [value(input_tag(piece.path.nodes[index])) for index in piece.path.inputs]


def propagated_piece(found: Propagated) -> results.Piece:
    nodes = found.path.nodes
    return results.Piece(
        region=_where(found.path),
        steps=tuple(_step(nodes[i], "relative", None, error="u/(1+u)") for i in found.rounded),
        in_u=float(found.alpha),
        proof=(f"no sum cancels, so the result is within a factor (1+u)^({found.alpha})",),
    )


def numerical_piece(path: Path, found: FixedBound, exact: Mapping[int, str]) -> results.Piece:
    """For a path that the Taylor engine bounded."""
    in_u = float(min(found.bound / path.format.u, Fraction(10**300)))
    steps = [
        _step(
            path.nodes[index],
            step.model,
            exact.get(index, step.lemma),
            error=""
            if step.model == "exact"
            else decimal_up(Fraction(min(step.error, sys.float_info.max)), 3)
            if step.model == "absolute"
            else "u",
            share=None if step.model == "exact" else step.share * in_u,
            sign=step.sign,
        )
        for index, step in sorted(found.steps.items())
        if path.nodes[index].op is not Op.CONST or step.model != "exact"
    ]
    names = [path.nodes[index].attribute for index in path.inputs]
    at = [f"{name} = {float(x):.6g}" for name, x in zip(names, found.worst, strict=False)]
    return results.Piece(
        region=_where(path),
        steps=tuple(steps),
        in_u=in_u,
        worst=f"near {', '.join(at)}" if 0 < len(at) <= 8 else "",
        proof=(f"a first-order Taylor form with its remainder, on {found.boxes} boxes",),
    )
