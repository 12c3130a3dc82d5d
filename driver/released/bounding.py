from typing import Any

from fpbound.ir.model import Precision
from fpbound.prover import bounding
from fpbound.prover.chain_methods import Chains
from fpbound.prover.chains import Prover


class Bounding(bounding.Bounding):
    """Takes the old call. What `run` finds is in `proofs`, so later arguments have no use."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        inputs = ("function", "goal", "paths", "options", "lemmas", "deadline", "progress")
        super().__init__(*arguments[: len(inputs)], **{k: named[k] for k in inputs if k in named})

    def prover(self, precision: Precision) -> Prover:
        return self.shared(Chains).prover(precision)

    def exact_nodes(self) -> list[dict[int, str]]:
        return [dict.fromkeys(fragile | shared, "") for fragile, shared, _ in self.reliance()]

    def lemmas_used(self) -> set[str]:
        return {name for proof in self.proofs.values() for name in proof.lemmas}
