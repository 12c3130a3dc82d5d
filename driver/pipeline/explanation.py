"""What a proof's tree says: as the pieces and steps of a report, and as text."""

from collections.abc import Iterator, Sequence

from fpbound.ir.values import Atom, Value
from fpbound.passes.translation import ASSUMED
from fpbound.plugins.proof import (
    Constant,
    Instruction,
    Leaf,
    OnPath,
    Polynomial,
    Proof,
    RoundingModel,
    Split,
    Tree,
    walk,
)
from fpbound.reports.figures import decimal_up
from fpbound.results import Piece, Step

_RELATIONS = {"le": "{} <= {}", "abs_le": "abs({}) <= abs({})"}


def _code(above: Sequence[Tree]) -> Sequence[Instruction]:
    return next((node.code for node in above if isinstance(node, OnPath)), ())


def step(node: Instruction, r: RoundingModel) -> Step:
    lemma = None if r.lemma == ASSUMED else r.lemma
    details = (r.error, r.because, r.share, r.sign)
    return Step(node.line, node.text, r.model, lemma, node.name, *details, node.file)


def pieces(tree: Tree | None) -> tuple[Piece, ...]:
    """One for each leaf, the worst first."""
    leaves = [(leaf, above) for *above, leaf in walk(tree) if isinstance(leaf, Leaf)]
    leaves.sort(key=lambda each: (each[0].is_worst, each[0].in_u), reverse=True)
    found = []
    for leaf, above in leaves:
        cuts = (node.reason for node in reversed(above) if isinstance(node, Split) and node.cut)
        steps = tuple(step(_code(above)[r.node], r) for r in leaf.roundings)
        found.append(
            Piece(leaf.region.text, steps, leaf.in_u, next(cuts, ""), leaf.worst, leaf.argument)
        )
    return tuple(found)


def step_text(node: Instruction, r: RoundingModel) -> str:
    error = f"{r.model} <= {r.error}" if r.error else r.model
    reason = ": ".join(filter(None, (step(node, r).lemma, r.because)))
    text = f"{node.name} = {node.text}" if node.name else node.text
    return f"line {node.line}: {text}  {error}" + (f"  ({reason})" if reason else "")


def _number(x: Constant) -> str:
    return x.exact or decimal_up(x.upper, 7)


def proof_text(proof: Proof, format: str) -> Iterator[str]:
    yield f"by {proof.method}:"
    if g := proof.generic:
        rest = f"({_number(g.beta)})*u^2" if g.beta else "O(u^2)"
        yield f"  error <= ({_number(g.alpha)})*u + {rest} for u <= {g.umax}"
    for figure, unit in ((proof.bound, ""), (proof.ulps, " ulp")):
        if figure is not None:
            yield f"  error <= {decimal_up(figure)}{unit} in {format}"
    yield from (f"  assuming {premise}" for premise in proof.premises)
    for *above, node in walk(proof.tree):
        indent = "  " * (len(above) + 1)
        if isinstance(node, Split):
            yield indent + (f"cases {node.reason}" if node.cases else "no input is left")
        elif isinstance(node, OnPath):
            yield f"{indent}path {node.index + 1}"
        else:
            yield f"{indent}for {node.region.text}"
            yield from (f"{indent}  {line}" for line in _leaf_text(node, _code(above)))


def _leaf_text(leaf: Leaf, code: Sequence[Instruction]) -> Iterator[str]:
    atoms = {q.number: Atom(q.number, "opaque", q.name) for q in leaf.quantities}

    def text(p: Polynomial) -> str:
        return str(Value({tuple((atoms[k], n) for k, n in term): c for c, term in p}))

    for r in leaf.roundings:
        yield step_text(code[r.node], r)
        for fact in r.conditions:
            given, answer = (", ".join(map(text, each)) for each in (fact.arguments, fact.answer))
            if form := _RELATIONS.get(fact.question):
                yield "  since " + form.format(*map(text, fact.arguments))
            else:
                yield f"  since {fact.question}({given})" + (f" = {answer}" if answer else "")
    yield from leaf.argument
    if leaf.bound is not None:
        yield f"the error is at most {decimal_up(leaf.bound)}"
