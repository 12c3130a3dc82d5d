from fpbound.prover.chains import MAX_DEPTH, SPLIT_BUDGET, NoBound, Prover, Solved
from fpbound.prover.chains import Solution as Proof

__all__ = ["MAX_DEPTH", "SPLIT_BUDGET", "NoBound", "Proof", "Prover", "Solved"]
