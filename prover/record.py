"""Writes down paths and error models as the plain data of a proof."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from fpbound.ir.formats import Format
from fpbound.ir.model import Exact, Known, Relative, Rounding, RoundsTo
from fpbound.ir.path import Path
from fpbound.ir.ssa import Call, Node
from fpbound.ir.values import Atom, Value, number_text
from fpbound.numerics.decimals import decimal_up
from fpbound.plugins.proof import (
    Fact,
    Instruction,
    OnPath,
    Polynomial,
    Quantity,
    RoundingModel,
    Split,
    Tree,
)


def figure(x: Fraction | float, digits: int) -> str:
    """Rounded up."""
    return decimal_up(Fraction(x), digits)


def where(path: Path, *more: str) -> str:
    tests = dict.fromkeys(c.text for c in path.conditions if c.text)
    return ", ".join([*tests, *more]) or "all inputs"


def instruction(node: Node) -> Instruction:
    given, span = node.attribute, node.span
    assert not isinstance(given, float), "a path's constants are finite"
    return Instruction(
        node.op.value,
        node.args,
        node.type.precision if isinstance(node.type, Format) else None,
        (given.name, given.ulps) if isinstance(given, Call) else given,
        node.name,
        node.text or (number_text(given) if isinstance(given, Fraction) else node.op.value),
        span.file if span else "",
        span.line if span else 0,
    )


def on_path(
    index: int, path: Path, proof: Tree, fragile: Iterable[int] = (), shared: Iterable[int] = ()
) -> OnPath:
    code = tuple(map(instruction, path.nodes))
    conditions = tuple((c.left, c.relation, c.right) for c in path.conditions)
    relied = tuple(sorted(fragile)), tuple(sorted(shared))
    return OnPath(index, code, conditions, path.value, path.spec, proof, *relied)


def cases(reason: str, trees: Sequence[Tree]) -> Tree:
    return trees[0] if len(trees) == 1 else Split(reason, tuple(trees))


def by_path(trees: Sequence[Tree]) -> Tree:
    return cases("by the path taken", trees)


class Recorder:
    """For the roundings of one leaf. It gathers the quantities that they are written in."""

    def __init__(self) -> None:
        self._atoms: dict[int, Atom] = {}

    def _polynomial(self, value: Value) -> Polynomial:
        self._atoms.update((atom.rank, atom) for term in value.terms for atom, _ in term)
        return tuple((c, tuple((x.rank, n) for x, n in term)) for term, c in value.terms.items())

    def _polynomials(self, values: Iterable[Value]) -> tuple[Polynomial, ...]:
        return tuple(map(self._polynomial, values))

    def quantities(self) -> tuple[Quantity, ...]:
        found = []
        for rank in range(max(self._atoms, default=-1), -1, -1):  # operands have lower ranks
            if atom := self._atoms.get(rank):
                operands = self._polynomials(atom.operands)
                found.append(Quantity(rank, atom.kind, atom.name, operands, atom.bits))
        return tuple(reversed(found))

    def rounding(self, r: Rounding, share: float | None = None, sign: int = 0) -> RoundingModel:
        error, exact, rounded = r.error, r.step.exact, r.step.rounded
        within: Value | None = None
        if isinstance(error, Exact):
            text, rounded, share, sign = "", exact, None, 0
        elif isinstance(error, Relative):
            text = error.bound
        elif isinstance(error, Known):
            text, within, sign = figure(abs(error.error), 3), Value.of(error.error), 0
        else:
            rounded = error.value if isinstance(error, RoundsTo) else rounded
            within = exact - rounded if isinstance(error, RoundsTo) else error.bound
            plain = all(atom.kind == "u" for atom in within.atoms)
            text = str(within * (1 if within.leading > 0 else -1)) if plain else f"|{within}|"
        return RoundingModel(
            r.index,
            "absolute" if within is not None else "relative" if text else "exact",
            text,
            r.lemma,
            "" if isinstance(error, Relative | Known) else error.because,
            tuple(
                Fact(question, self._polynomials(arguments), self._polynomials(answer))
                for question, arguments, answer in r.conditions
            ),
            self._polynomial(exact),
            self._polynomial(rounded),
            None if within is None else self._polynomial(within),
            share,
            sign,
        )
