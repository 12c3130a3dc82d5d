"""`fpbound show model`, `chain` and `proof`: how the bound is reached."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from fpbound.backend.lowering import LITERALS
from fpbound.ir.errors import Unsupported
from fpbound.ir.ssa import Function
from fpbound.ir.values import number_text
from fpbound.options import Options
from fpbound.passes.pieces import Piece, pieces_of
from fpbound.passes.symmetry import TooLarge
from fpbound.pipeline import explanation
from fpbound.pipeline.analysis import bounding_for, prepared
from fpbound.prover import record
from fpbound.prover.bounding import Bounding
from fpbound.prover.chain_methods import Chains
from fpbound.prover.chain_tree import region
from fpbound.prover.chains import NoBound, Solution
from fpbound.registry import Registry
from fpbound.solver.expressions import ZERO, split_constant


def _pieces(bounding: Bounding) -> list[Piece]:
    """Those that chains end with, whether or not another method does better."""
    chains, function = bounding.shared(Chains), bounding.function
    try:
        if not bounding.why_tied():
            with suppress(NoBound):
                found = chains.prover(bounding.every_precision).generic(bounding.paths)
                return [part.piece for part in found.parts]
        if isinstance(chains.fixed, Solution):
            return [part.piece for part in chains.fixed.parts]
        context = replace(chains.in_format.context, steps=0)
        return [piece for path in bounding.paths for piece in pieces_of(path, context)]
    except TooLarge as error:
        raise Unsupported(f"{function.name} has no regular chain: {error}", function.span) from None


def _model(piece: Piece) -> Iterator[str]:
    for r in piece.model.roundings:
        yield explanation.step_text(record.instruction(r.node), record.Recorder().rounding(r))


def _error_labels(piece: Piece) -> dict[str, str]:
    """e(r) is the error of the step that gives r, over its bound."""
    labels = {LITERALS: "e(literals)"}
    for atom, name in piece.lowering.error_names.items():
        label = f"e{atom.name[2:]}" if atom.name.startswith("RN(") else f"e({atom.name})"
        while label in labels.values():
            label += "'"
        labels.setdefault(name, label)
    return labels


def _chain(piece: Piece) -> Iterator[str]:
    if piece.lowered is None:
        yield "the error has no bound here"
    elif (chain := piece.lowered.chain).error is not ZERO:
        precision, labels = piece.model.precision, _error_labels(piece)
        yield f"0 < u <= {precision.umax}" if precision.generic else f"u = 2^-{precision.least}"
        for name, span in chain.parameters:
            label, power = piece.chart.label(name), piece.lowered.powers.get(name, 1)
            labels[name] = f"{label}^2" if power > 1 else f"sqrt({label})" if power < 1 else label
            yield f"{labels[name]} in [{number_text(span.lo)}, {number_text(span.hi)}]"
        if chain.errors:
            yield f"{', '.join(labels[name] for name in chain.errors)} in [-1, 1]"
        yield from chain.equations(labels)
        shown = {chain.names.get(x) for x in chain.triangular_set()}
        values = ((atom.name, piece.lowering.atom(atom)) for atom in piece.lowering.error_names)
        scaled = [
            n for n, x in values if n in shown and (x.powers or split_constant(x.unit)[0] != 1)
        ]
        if scaled:
            yield f"with the scale taken out of {', '.join(dict.fromkeys(scaled))}"


def _by_piece(stage: str, bounding: Bounding) -> Iterator[str]:
    pieces = [
        (region(p), [*(_model if stage == "model" else _chain)(p)]) for p in _pieces(bounding)
    ]
    for number, (where, lines) in enumerate((each for each in pieces if each[1]), 1):
        yield f"piece {number}: {where}"
        yield from (f"  {line}" for line in lines)
    if empty := [where for where, lines in pieces if not lines]:
        what = "nothing is rounded" if stage == "model" else "the result is exact"
        yield f"{what} for {'; '.join(empty)}"


def _proofs(bounding: Bounding) -> Iterator[str]:
    bounding.run()
    if bounding.refused and not bounding.proofs:
        raise bounding.refused
    for proof in bounding.proofs.values():
        yield from explanation.proof_text(proof, bounding.format.name)
    for name, declined in bounding.declined.items():
        yield f"{name} declined: {declined.reason}"


def show(stage: str, function: Function, options: Options, registry: Registry) -> str:
    options = replace(options, contract=options.contract or function.contract)
    function = prepared(function, options, registry)
    lines = []
    for goal in function.goals:
        lines.append(
            f"{function.span}  {function.name} {goal.label}".rstrip() + f"  against {goal.text}"
        )
        deadline = time.monotonic() + options.timeout
        bounding = bounding_for(function, goal, options, registry, deadline, lambda _: None)
        body = _proofs(bounding) if stage == "proof" else _by_piece(stage, bounding)
        lines += (f"  {line}" for line in body)
    return "\n".join(lines) + "\n"
