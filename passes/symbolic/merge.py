"""Joins paths that compute the same thing and differ in a condition that does not matter."""

from dataclasses import dataclass

from fpbound.ir.ssa import Op, needed
from fpbound.passes.symbolic.facts import Facts, Infeasible
from fpbound.passes.symbolic.terms import Comparison

_NEIGHBOURS = 4  # paths that can be joined are found close together


@dataclass(frozen=True, slots=True)
class Leaf:
    """A path that has been followed to its end, in terms."""

    value: int
    spec: int
    conditions: tuple[Comparison, ...]
    facts: Facts
    origins: dict[int, int]  # for each term that the path computes, its first node in the function
    names: dict[int, str]
    tested: set[int]  # the rounded operations that its decisions take to be finite
    tied: str

    def live(self, *more: int) -> list[int]:
        """The terms that its value, its spec and its conditions need."""
        sides = [side for c in self.conditions for side in (c.left, c.right)]
        return needed(self.facts.terms.nodes, [self.value, self.spec, *sides, *more])

    def shows(self, other: "Leaf") -> bool:
        """Whether it has the inputs of the other, and the operations that the other tests."""
        return set(self.conditions) <= set(other.conditions) and other.tested <= set(self.live())


def insert(leaves: list[Leaf], leaf: Leaf) -> None:
    """Add a leaf to those with the same value and spec."""
    back = 1
    while back <= min(len(leaves), _NEIGHBOURS):
        if joined := _join(leaves[-back], leaf):
            del leaves[-back]
            leaf, back = joined, 1
        else:
            back += 1
    leaves.append(leaf)


def _join(a: Leaf, b: Leaf) -> Leaf | None:
    """One leaf for both, with the conditions that both imply, if those admit no other input."""
    common = dict.fromkeys(_implied(a, b) + _implied(b, a))
    facts = a.facts.without_conditions()
    facts.multiples = dict(a.facts.multiples.items() & b.facts.multiples.items())
    try:
        for condition in common:
            facts.add(condition)
    except Infeasible:
        return None
    rest = [condition for condition in b.conditions if condition not in common]
    for condition in a.conditions:
        if condition not in common and not _implies(facts, condition.negated(), rest):
            return None
    origins = {term: node for term, node in a.origins.items() if term in b.origins}
    tested, tied = a.tested | b.tested, a.tied or b.tied
    return Leaf(a.value, a.spec, tuple(common), facts, origins, a.names, tested, tied)


def _implied(source: Leaf, other: Leaf) -> list[Comparison]:
    """The conditions of the source that hold on the other leaf, and that it can evaluate."""
    nodes, own = other.facts.terms.nodes, set(other.conditions)

    def available(term: int) -> bool:
        return term in other.origins or nodes[term].op in (Op.CONST, Op.INPUT, Op.ABS)

    return [
        c
        for c in source.conditions
        if c in own or (available(c.left) and available(c.right) and other.facts.proves(c))
    ]


def _implies(facts: Facts, premise: Comparison, conclusions: list[Comparison]) -> bool:
    facts = facts.copy()
    try:
        facts.add(premise)
    except Infeasible:
        return True
    return all(c == premise or facts.proves(c) for c in conclusions)
