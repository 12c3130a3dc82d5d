from typing import Any

from fpbound.ir.model import Precision
from fpbound.plugins.proof import Leaf, OnPath, walk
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
        """For each path, the nodes that rely on a lemma, with its name."""
        relied = [fragile | shared for fragile, shared, _ in self.reliance()]
        found: list[dict[int, str]] = [{} for _ in relied]
        for proof in self.proofs.values():
            for *above, leaf in walk(proof.tree):
                for path in above:
                    if isinstance(path, OnPath) and isinstance(leaf, Leaf):
                        found[path.index].update(
                            (r.node, r.lemma or "")
                            for r in leaf.roundings
                            if r.node in relied[path.index]
                            and (r.model == "exact" or r.lemma not in (None, "binade"))
                        )
        return found

    def lemmas_used(self) -> set[str]:
        return {name for proof in self.proofs.values() for name in proof.lemmas}
