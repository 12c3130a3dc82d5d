"""Lays out the terms of a finished path as its own list of nodes, in the order of the source."""

from dataclasses import replace
from fractions import Fraction

from fpbound.ir.formats import Format
from fpbound.ir.path import Condition, Path, Role
from fpbound.ir.printer import value_text
from fpbound.ir.ssa import Function, Node, Op
from fpbound.passes.symbolic.merge import Leaf
from fpbound.passes.symbolic.terms import Comparison, Terms


def lay_out(function: Function, inputs: list[int], leaf: Leaf, role: Role = "path") -> Path:
    terms = leaf.facts.terms
    conditions = _tightest(terms, leaf.conditions)
    live = replace(leaf, conditions=tuple(conditions)).live(*() if role == "path" else leaf.tested)
    rank = dict.fromkeys(inputs, -1)
    for term in live:
        after = [rank[arg] for arg in terms.nodes[term].args]
        rank.setdefault(term, max([leaf.origins.get(term, 0), *after]))
    place = {term: i for i, term in enumerate(sorted(rank, key=lambda t: (rank[t], t)))}

    names = frozenset(function.input_names)
    nodes: list[Node] = []
    for term in place:
        node = terms.nodes[term]
        source = function.nodes[leaf.origins[term]] if term in leaf.origins else node
        name = str(node.attribute) if node.op is Op.INPUT else leaf.names.get(term, "")
        args = tuple([place[arg] for arg in node.args])
        span, text = source.span, source.text
        if source.op is Op.FROM_BITS:  # its meaning reads better than the expansion of a macro
            nodes.append(Node(node.op, args, node.type, node.attribute))
            text = value_text(nodes, len(nodes) - 1, names)
            nodes.pop()
        nodes.append(Node(node.op, args, node.type, node.attribute, span, text, name, node.assume))

    def condition(c: Comparison) -> Condition:
        left, right = place[c.left], place[c.right]
        text = f"{value_text(nodes, left, names)} {c.relation} {value_text(nodes, right, names)}"
        return Condition(left, c.relation, right, text)

    return Path(
        function.format,
        tuple(nodes),
        tuple(place[term] for term in inputs),
        tuple(map(condition, conditions)),
        place[leaf.value],
        place[leaf.spec],
        function.tied or leaf.tied or _mixture(function.format, nodes),
        terms.folded_bits,
        tuple(sorted(place[term] for term in leaf.tested if term in place)),
        role=role,
    )


def _tightest(terms: Terms, conditions: tuple[Comparison, ...]) -> list[Comparison]:
    """Of several constant bounds on one side of a value, keep the tightest."""
    best: dict[object, tuple[tuple[Fraction, bool], Comparison]] = {}
    for c in conditions:
        key: object = c
        limit = Fraction(0)
        if c.relation in ("<", "<="):
            if c.right in terms.exact:
                key, limit = (c.left, "above"), terms.exact[c.right]
            elif c.left in terms.exact:
                key, limit = (c.right, "below"), -terms.exact[c.left]
        entry = ((limit, c.relation == "<="), c)
        best[key] = min(best.get(key, entry), entry)
    return [c for _, c in best.values()]


def _mixture(format: Format, nodes: list[Node]) -> str:
    for node in nodes:
        if node.type is not format and isinstance(node.type, Format) and node.type != format:
            return f"it mixes {format} and {node.type}"
    return ""
