"""Cases of the length, in each of which every integer is a polynomial and every test is settled."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.loops import Polynomial
from fpbound.ir.ssa import Integer, Node, Op

Q = -1  # a variable of polynomials. Lower numbers count iterations, and the others are inputs
_MAX_PERIOD = 16


@dataclass(frozen=True, slots=True)
class Case:
    """The length is first + period*q, for q from 0 to `last`."""

    first: int
    period: int
    last: int
    fixed: Mapping[int, int] = field(default_factory=dict)  # other integer inputs
    taken: Mapping[int, bool] = field(default_factory=dict)  # conditions outside the loops

    @property
    def most(self) -> int:
        return self.first + self.period * self.last

    def __str__(self) -> str:
        most = self.most
        steps = f" in steps of {self.period}" * (self.period > 1)
        return f"n from {self.first} to {most}{steps}" if self.last else f"n = {most}"

    def cut(self, q: int) -> "Refine":
        later = replace(self, first=self.first + self.period * q, last=self.last - q)
        return Refine([replace(self, last=q - 1), later])

    def residues(self, count: int) -> Iterator["Case"]:
        for q in range(min(count, self.last + 1)):
            first, last = self.first + self.period * q, (self.last - q) // count
            yield replace(self, first=first, period=self.period * count, last=last)


class Refine(Exception):
    """These cases make up the one that was tried."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self.cases = cases


class Integers:
    def __init__(self, nodes: Sequence[Node], length: int, case: Case) -> None:
        self.nodes, self.length, self.case = nodes, length, case
        self.ranges: dict[int, tuple[int, int]] = {Q: (0, case.last)}
        self.counts: dict[int, Polynomial] = {}  # of each counter's values
        self._counters: dict[object, int] = {}

    def counter(self, count: Polynomial, tag: object) -> int:
        """A variable that runs from 0 to below a count."""
        key = tag, frozenset(count.items())
        variable = self._counters.setdefault(key, Q - 1 - len(self._counters))
        self.ranges[variable], self.counts[variable] = (0, max(self.range(count)[1] - 1, 0)), count
        return variable

    def range(self, whole: Polynomial) -> tuple[int, int]:
        low = high = 0
        for term, factor in whole.items():
            ends = [factor]
            for variable in term:
                ends = [end * x for end in ends for x in self.ranges[variable]]
            low, high = low + min(ends), high + max(ends)
        return low, high

    def linear(self, whole: Polynomial) -> tuple[int, int]:
        """Its value at q = 0, and its slope."""
        if not set(whole) <= {(), (Q,)}:
            raise Unsupported("a trip count depends on something other than the one length")
        return whole.get((), 0), whole.get((Q,), 0)

    def is_positive(self, whole: Polynomial) -> bool | None:
        """Raises Refine if that depends on the length alone."""
        low, high = self.range(whole)
        if low > 0 or high <= 0:
            return low > 0
        if set(whole) <= {(), (Q,)}:
            start, slope = self.linear(whole)
            raise self.case.cut(-start // slope + 1 if slope > 0 else -(start // slope))
        return None

    def compare(self, node: Node, a: Polynomial, b: Polynomial) -> bool | None:
        for arg, whole in zip(node.args, (a, b), strict=True):
            self.check(arg, whole)
        gap = loops.plus(b, a, -1)
        if node.op is not Op.EQ:
            return self.is_positive(loops.plus(gap, {(): int(node.op is Op.LE)}))
        sides = [self.is_positive(each) for each in (gap, loops.plus({}, gap, -1))]
        return False if any(sides) else None if None in sides else True

    def check(self, index: int, whole: Polynomial) -> Polynomial:
        """A value that is looked at must not have wrapped."""
        type = self.nodes[index].type
        assert isinstance(type, Integer)
        if any(type.wrap(end) != end for end in self.range(whole)):
            if not type.signed:
                self.is_positive(loops.plus(whole, {(): 1}))
            raise Unsupported("an integer may wrap around", self.nodes[index].span)
        return whole

    def value(self, index: int, args: Sequence[Polynomial]) -> Polynomial:
        node, case = self.nodes[index], self.case
        assert isinstance(node.type, Integer)
        match node.op, args:
            case Op.INPUT, _ if index == self.length:
                return loops.plus({(Q,): case.period} if case.last else {}, {(): case.first})
            case Op.INPUT, _ if index in case.fixed:
                return loops.plus({}, {(): case.fixed[index]})
            case Op.INPUT, _:
                low = -(1 << (node.type.bits - 1)) * node.type.signed
                self.ranges[index] = low, low + (1 << node.type.bits) - 1
                return {(index,): 1}
            case Op.CONST, _:
                return loops.plus({}, {(): int(str(node.attribute))})
            case Op.CONVERT, [a]:
                return a if node.type.bits >= 32 else self.check(index, a)
            case Op.NEG, [a]:
                return loops.plus({}, a, -1)
            case ((Op.ADD | Op.SUB), [a, b]):
                return loops.plus(a, b, 1 if node.op is Op.ADD else -1)
            case Op.MUL, [a, b] if len(a) * len(b) <= 64:
                return loops.times(a, b)
            case ((Op.MIN | Op.MAX), [a, b]):
                if (is_greater := self.is_positive(loops.plus(a, b, -1))) is not None:
                    return a if is_greater == (node.op is Op.MAX) else b
            case _, [a, b] if (number := loops.number(b)) is not None:
                if (found := self._by_number(node, a, number)) is not None:
                    return found
        raise Unsupported(f"the integer '{node.text or node.op.value}' is not followed", node.span)

    def _by_number(self, node: Node, a: Polynomial, number: int) -> Polynomial | None:
        mask = Integer(getattr(node.type, "bits", 64), True).wrap(number)
        divisor = {Op.DIV: number, Op.REM: number, Op.BIT_AND: mask + 1 if mask >= 0 else -mask}
        if node.op in (Op.SHL, Op.SHR) and 0 <= number < 32:
            if node.op is Op.SHL:
                return loops.times(a, {(): 1 << number})
            divisor[Op.SHR] = 1 << number
        by = divisor.get(node.op, 0)
        if by <= 0 or (node.op is Op.BIT_AND and by & (by - 1)):
            return None
        self.linear(self.check(node.args[0], a))
        is_negative = node.op in (Op.DIV, Op.REM) and self.is_positive(loops.plus({}, a, -1))
        sign = -1 if is_negative else 1  # division truncates
        start, slope = (sign * each for each in self.linear(a))
        if slope % by:
            step = next(k for k in range(2, by + 1) if not slope * k % by)
            if self.case.period * step > _MAX_PERIOD:
                return None
            raise Refine(list(self.case.residues(step)))
        quotient = loops.plus({}, {(): start // by, (Q,): slope // by}, sign)
        if node.op in (Op.DIV, Op.SHR):
            return quotient
        whole = loops.times(quotient, {(): by})
        return whole if node.op is Op.BIT_AND and mask < 0 else loops.plus(a, whole, -1)


def quotient(whole: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """By a single product, if that divides every term."""
    if len(divisor) != 1:
        return None
    [(factors, by)] = divisor.items()
    found: Polynomial = {}
    for term, factor in whole.items():
        rest = list(term)
        for variable in factors:
            if variable not in rest:
                return None
            rest.remove(variable)
        found[tuple(rest)] = factor // by
    return None if any(factor % by for factor in whole.values()) else found
