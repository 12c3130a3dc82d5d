"""A domain as a formula in the inputs, which `--require` accepts.

Formulas are exact, so a statement on a rounded value becomes one on its exact counterpart, with a
margin for the rounding errors. Every input that satisfies the formula is in the domain.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from fpbound.hazards.cells import NEGATIVE, POSITIVE, ZERO, Cell
from fpbound.hazards.domain import Domain, Region
from fpbound.hazards.plan import Plan
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.operations import operation
from fpbound.ir.printer import number_text
from fpbound.ir.ssa import REAL, Node, Op

ALWAYS, NEVER = "0 < 1", "1 < 0"
_MAX_LENGTH = 20_000  # characters; shared values are written out at each use
_SUM, _PRODUCT, _ATOM = range(3)


class _Inexpressible(Exception):
    pass


class _Term(NamedTuple):
    """The computed value is within 2 * roundings * u * scale of the formula."""

    text: str
    binding: int = _ATOM
    roundings: int = 0
    scale: str = ""  # empty for the formula's own magnitude
    positive: bool = False  # or zero

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    @property
    def size(self) -> str:
        return self.scale or (self.within(_PRODUCT) if self.positive else f"abs({self.text})")


def formula(
    domain: Domain, names: Sequence[str], plans: Sequence[tuple[Plan, Sequence[int]]]
) -> str | None:
    """Each plan comes with its operations that may be undefined. None when there is no formula."""
    if domain.region is None:
        return None
    writers = [(_Writer(plan), doubtful) for plan, doubtful in plans]
    clauses = list(_region(domain.region, names))
    try:
        if domain.floor or domain.ceiling:
            ends = [writer for writer, _ in writers if writer.plan.path.role != "dead end"]
            clauses += _by_path([(writer, [writer.window(domain)]) for writer in ends])
        if domain.defined:
            clauses += _by_path([(w, [c for i in ops for c in w.defined(i)]) for w, ops in writers])
    except _Inexpressible:
        return None
    text = " and ".join(clauses) or ALWAYS
    return text if len(text) < 4 * _MAX_LENGTH else None


def box(cell: Cell, names: Sequence[str]) -> str:
    """The inputs of a cell whose inputs have one sign each, to 4 bits."""
    clauses = []
    for name, sign, lo, hi in zip(names, cell.signs, cell.lo, cell.hi, strict=True):
        if sign == ZERO:
            clauses.append(f"{name} == 0")
            continue
        low, high = (
            number_text(rounding(2 ** (x % 1) * 16) * power_of_two(math.floor(x) - 4))
            for rounding, x in ((math.ceil, lo), (math.floor, hi))
        )
        size = {POSITIVE: name, NEGATIVE: f"-{name}"}.get(sign, f"abs({name})")
        clauses.append(f"{low} <= {size} <= {high}")
    return " and ".join(clauses) or ALWAYS


def _region(region: Region, names: Sequence[str]) -> Iterator[str]:
    sizes = [f"abs({name})" for name in names]
    largest = f"max({', '.join(sizes)})" if len(sizes) > 1 else "".join(sizes)
    if region.bottom is not None:
        yield f"{largest} >= 2^{region.bottom}"
    for name, size in zip(names, sizes, strict=True):
        if region.top is not None:
            yield f"{size} <= 2^{region.top}"
        if region.least is not None:
            yield f"({name} == 0 or {size} >= 2^{region.least})"
        if region.spread is not None:
            yield f"({name} == 0 or {largest} <= 2^{region.spread} * {size})"


def _by_path(needs: Sequence[tuple["_Writer", Sequence[str]]]) -> list[str]:
    """What all paths need holds outright, and the rest wherever a path may be taken."""
    common = set.intersection(*(set(clauses) for _, clauses in needs))
    given = set.intersection(*(set(writer.guards) for writer, _ in needs))
    found = []
    for writer, clauses in needs:
        for clause in clauses:
            guard = " and ".join(g for g in writer.guards if g not in given)
            found.append(
                f"(not ({guard}) or {clause})" if guard and clause not in common else clause
            )
    return list(dict.fromkeys(found))


class _Writer:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.terms: dict[int, _Term] = {}
        for index, node in enumerate(plan.nodes):
            if index in plan.literals:
                self.terms[index] = _number(plan.literals[index])
            elif all(arg in self.terms for arg in node.args):
                term = _apply(plan, node, [self.terms[arg] for arg in node.args])
                if term and len(term.text) + len(term.scale) < _MAX_LENGTH:
                    self.terms[index] = term

    @cached_property
    def guards(self) -> list[str]:
        """The conditions of the path that no rounding bears on."""
        terms = self.terms
        sides = ((terms.get(c.left), c, terms.get(c.right)) for c in self.plan.path.conditions)
        return [
            f"{a.text} {c.relation} {b.text}"
            for a, c, b in sides
            if a and b and not a.roundings + b.roundings
        ]

    def window(self, domain: Domain) -> str:
        floor, ceiling = (number_text(x) if x else "" for x in (domain.floor, domain.ceiling))
        return " <= ".join(filter(None, (floor, self._exact(self.plan.path.spec).size, ceiling)))

    def defined(self, index: int) -> Iterator[str]:
        node = self.plan.nodes[index]
        if node.op is Op.DIV:
            yield from self._nonzero(node.args[1])
        elif node.op is Op.SQRT:
            yield f"{self._term(node.args[0]).text} >= {self._margin(node.args[0])}"
        elif (row := operation(node)) and not any(domain.poles for domain in row.domain):
            for arg, domain in zip(node.args, row.domain, strict=True):
                if domain.low > -math.inf:
                    yield f"{self._exact(arg).text} >{'=' * (not domain.low_open)} {domain.low}"
                if domain.high < math.inf:
                    yield f"{self._exact(arg).text} <{'=' * (not domain.high_open)} {domain.high}"
        else:
            raise _Inexpressible

    def _nonzero(self, root: int) -> Iterator[str]:
        """In the domain, a divisor that may be zero does not rest on an underflow."""
        pending = {root}
        while pending:
            pending.remove(index := max(pending))
            node = self.plan.nodes[index]
            if node.op in (Op.MUL, Op.DIV, Op.SQRT, Op.NEG, Op.ABS, Op.CONVERT, Op.UFP):
                pending.update(node.args if node.op is Op.MUL else node.args[:1])
            elif (term := self._term(index)).scale and term.roundings:
                yield f"abs({term.text}) > {self._margin(index)}"
            elif not self.plan.literals.get(index):
                yield f"{term.text} != 0"

    def _margin(self, index: int) -> str:
        term = self._term(index)
        if not term.scale or not term.roundings:
            return "0"
        u = max(node.type.u for node in self.plan.nodes if isinstance(node.type, Format))
        if 2 * term.roundings * u > 1:
            raise _Inexpressible
        return f"2^{exponent(term.roundings * u) + 2} * {term.scale}"

    def _term(self, index: int) -> _Term:
        if index not in self.terms:
            raise _Inexpressible
        return self.terms[index]

    def _exact(self, index: int) -> _Term:
        if (term := self._term(index)).roundings:
            raise _Inexpressible
        return term


def _number(x: Fraction) -> _Term:
    text = number_text(x)
    return _Term(text, _SUM if x < 0 or "/" in text else _ATOM, positive=x >= 0)


def _apply(plan: Plan, node: Node, args: Sequence[_Term]) -> _Term | None:
    if node.op is Op.INPUT:
        return _Term(str(node.attribute))
    exact = not any(arg.roundings for arg in args)
    if node.op is Op.CALL:
        words = row.spellings["formula"] if (row := operation(node)) else ()
        listed = f"({', '.join(arg.text for arg in args)})" if args else ""
        return _Term(words[0] + listed) if words and exact and node.type is REAL else None
    if not args:
        return None
    a, b = args[0], args[-1]
    match node.op:
        case Op.ABS:
            return a._replace(text=f"abs({a.text})", binding=_ATOM, positive=True)
        case Op.UFP if exact:
            return _Term(f"ufp({a.text})", positive=True)
        case Op.NEG | Op.CONVERT:
            negated = a._replace(text=f"-{a.within(_ATOM)}", binding=_SUM, positive=False)
            term = negated if node.op is Op.NEG else a
            if plan.keeps(node):
                return term
        case Op.ADD | Op.SUB:
            term = _sum(a, b, "+" if node.op is Op.ADD else "-")
        case Op.MUL:
            term = _product(a, b)
        case Op.FMA:
            term = _sum(_product(a, args[1]), b, "+")
        case Op.DIV if not b.scale:
            scale = a.scale and f"{a.scale} / ({b.size})"
            text, count = f"{a.within(_PRODUCT)} / {b.within(_ATOM)}", a.roundings + 2 * b.roundings
            term = _Term(text, _PRODUCT, count, scale, a.positive and b.positive)
        case Op.SQRT if not a.scale:
            term = _Term(f"sqrt({a.text})", _ATOM, a.roundings, positive=True)
        case _:
            return None
    return term._replace(roundings=term.roundings + isinstance(node.type, Format))


def _sum(a: _Term, b: _Term, sign: str) -> _Term:
    positive, count = sign == "+" and a.positive and b.positive, max(a.roundings, b.roundings)
    cancels = a.scale or b.scale or (count and not positive)
    text = f"{a.text} {sign} {b.within(_PRODUCT)}"
    return _Term(text, _SUM, count, f"({a.size} + {b.size})" if cancels else "", positive)


def _product(a: _Term, b: _Term) -> _Term:
    scale = f"{a.size} * {b.size}" if a.scale or b.scale else ""
    text = f"{a.within(_PRODUCT)} * {b.within(_PRODUCT)}"
    return _Term(
        text, _PRODUCT, a.roundings + b.roundings, scale, a == b or a.positive & b.positive
    )
