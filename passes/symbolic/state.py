"""The state of one path while it is followed, and how it forks."""

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Node, Op
from fpbound.passes.bits.words import Gap, Word
from fpbound.passes.symbolic.facts import Facts
from fpbound.passes.symbolic.terms import Comparison, Terms

_ALWAYS_FINITE = (Op.INPUT, Op.CONST, Op.NEG, Op.ABS, Op.UFP, Op.TRUNCATE, Op.ANY)


class Fork(Exception):
    """The path splits. The operation that raised this is run again on each branch."""

    def __init__(self, key: Hashable, branches: Sequence[Sequence[Comparison]]) -> None:
        self.key = key
        self.branches = branches


@dataclass
class State:
    terms: Terms
    facts: Facts
    conditions: dict[Comparison, None] = field(default_factory=dict)  # an ordered set
    choices: dict[Hashable, int] = field(default_factory=dict)
    magnitudes: dict[int, int] = field(default_factory=dict)
    # Exact multiples by (base, factor): those built from bits, and those that the code computes.
    built: dict[tuple[int, Fraction], int] = field(default_factory=dict)
    computed: dict[tuple[int, Fraction], int] = field(default_factory=dict)
    encodings: dict[Hashable, Word] = field(default_factory=dict)  # of magnitudes built from bits
    gaps: list[Gap] = field(default_factory=list)
    propagated: int = 0  # how many gaps and conditions there were when gaps were last used
    tested: set[int] = field(default_factory=set)  # decisions take these terms to be finite
    thresholds: dict[Fraction, int] = field(default_factory=dict)  # the constants compared with
    tied: str = ""

    def copy(self) -> "State":
        other = copy(self)
        shared = ("terms", "propagated", "tied")
        vars(other).update({k: v.copy() for k, v in vars(self).items() if k not in shared})
        return other

    def assume(self, comparisons: Iterable[Comparison]) -> None:
        for comparison in comparisons:
            if comparison not in self.conditions:
                self.facts.add(comparison)
                self.conditions[comparison] = None

    def choose(self, key: Hashable, *branches: Sequence[Comparison]) -> int:
        """The number of the branch that this path takes. Each implies its comparisons."""
        if key not in self.choices:
            raise Fork(key, branches)
        return self.choices[key]

    def decide(self, comparison: Comparison) -> bool:
        negation = comparison.negated()
        if comparison in self.conditions or negation in self.conditions:
            return comparison in self.conditions
        if self.facts.proves(comparison):
            return True
        if self.facts.proves(negation):
            return False
        return self.choose(comparison, [comparison], [negation]) == 0

    def premises(self) -> set[int]:
        """The rounded operations that the decisions so far take to be finite."""
        terms, found, stack = self.terms, set(), list(self.tested)
        while stack:
            if (term := stack.pop()) not in found:
                found.add(term)
                stack.extend(terms.nodes[term].args)
        # A value and its magnitude overflow together.
        sizes = (terms.unsigned(self.magnitudes.get(term, term))[0] for term in found)
        return {term for term in sizes if _may_fail(terms.nodes[term])}

    def refuse(self, reason: str) -> Unsupported:
        return Unsupported(reason, self.terms.span)


def _may_fail(node: Node) -> bool:
    return isinstance(node.type, Format) and node.op not in _ALWAYS_FINITE
