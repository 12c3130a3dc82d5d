from collections.abc import Mapping
from dataclasses import replace

from fpbound.backend.fixed import FixedBound
from fpbound.ir.model import Rounding
from fpbound.ir.path import Path
from fpbound.pipeline import explanation
from fpbound.plugins.proof import Leaf
from fpbound.prover import chain_tree, propagation, record, taylor
from fpbound.prover.chain_tree import constant, curve, hint, region
from fpbound.prover.chains import Solution
from fpbound.results import Piece, Step

__all__ = ["constant", "curve", "hint", "region"]


def _piece(path: Path, leaf: Leaf) -> Piece:
    return explanation.pieces(record.on_path(0, path, leaf))[0]


def modelled_step(rounding: Rounding, share: float | None = None, sign: int = 0) -> Step:
    model = record.Recorder().rounding(rounding, share, sign)
    return explanation.step(record.instruction(rounding.node), model)


def pieces(proof: Solution) -> tuple[Piece, ...]:
    parts = sorted(proof.parts, key=lambda part: (part is proof.worst, part.alpha), reverse=True)
    return tuple(
        replace(_piece(p.piece.path, chain_tree.leaf(p, proof)), split=p.piece.split) for p in parts
    )


def propagated_piece(found: propagation.Propagated) -> Piece:
    return _piece(found.path, found.leaf())


def numerical_piece(path: Path, found: FixedBound, exact: Mapping[int, str]) -> Piece:
    steps = {i: replace(step, lemma=exact.get(i, step.lemma)) for i, step in found.steps.items()}
    return _piece(path, taylor.leaf(path, replace(found, steps=steps), {}))
