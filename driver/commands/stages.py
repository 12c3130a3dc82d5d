"""`fpbound show model` and `fpbound show chain`: the pieces that the proof ends with."""

import time
from collections.abc import Iterator

from fpbound.ir.errors import Unsupported
from fpbound.ir.model import Precision
from fpbound.ir.ssa import Function, Goal
from fpbound.ir.values import number_text
from fpbound.options import Options
from fpbound.passes.pieces import Piece, pieces_of
from fpbound.passes.symmetry import TooLarge
from fpbound.pipeline.analysis import bounding_for, prepared
from fpbound.pipeline.explanation import modelled_step, region
from fpbound.prover.chains import NoBound
from fpbound.registry import Registry


def _pieces(function: Function, goal: Goal, options: Options, registry: Registry) -> list[Piece]:
    deadline = time.monotonic() + options.timeout
    bounding = bounding_for(function, goal, options, registry, deadline, lambda _: None)
    in_format = Precision(function.format.precision, generic=False)
    try:
        for precision in (
            [in_format] if bounding.why_tied() else [bounding.every_precision, in_format]
        ):
            prover = bounding.prover(precision)
            try:
                prove = prover.generic if precision.generic else prover.fixed
                return [part.piece for part in prove(bounding.paths).parts]
            except NoBound:
                continue
        return [piece for path in bounding.paths for piece in pieces_of(path, prover.context)]
    except TooLarge as error:
        raise Unsupported(f"{function.name} has no regular chain: {error}", function.span) from None


def _model(piece: Piece) -> Iterator[str]:
    for step in map(modelled_step, piece.model.roundings):
        error = f"{step.model} <= {step.error}" if step.error else step.model
        reason = ": ".join(filter(None, (step.lemma, step.because)))
        text = f"{step.name} = {step.text}" if step.name else step.text
        yield f"line {step.line}: {text}  {error}" + (f"  ({reason})" if reason else "")


def _chain(piece: Piece) -> Iterator[str]:
    if piece.lowered is None:
        yield "the error has no bound here"
        return
    chain, precision = piece.lowered.chain, piece.model.precision
    yield f"0 < u <= {precision.umax}" if precision.generic else f"u = 2^-{precision.least}"
    for name, span in chain.parameters:
        power = piece.lowered.powers.get(name)
        label = piece.chart.label(name) + (f"^({power})" if power else "")
        meaning = "" if label == name else f" = {label}"
        yield f"{name}{meaning} in [{number_text(span.lo)}, {number_text(span.hi)}]"
    if chain.errors:
        yield f"{', '.join(chain.errors)} in [-1, 1]"
    yield from chain.equations()


def show(stage: str, function: Function, options: Options, registry: Registry) -> str:
    function = prepared(function, options, registry)
    lines = []
    for goal in function.goals:
        lines.append(
            f"{function.span}  {function.name} {goal.label}".rstrip() + f"  against {goal.text}"
        )
        for number, piece in enumerate(_pieces(function, goal, options, registry), 1):
            lines.append(f"  piece {number}: {region(piece)}")
            lines += (f"    {line}" for line in (_model if stage == "model" else _chain)(piece))
    return "\n".join(lines) + "\n"
