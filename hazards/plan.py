"""What a sweep needs to know of a path and can work out once, whatever the cell."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from fpbound.hazards import cells, logs, sizes
from fpbound.hazards.cells import ANY_SIGN, NEGATIVE, NONZERO, POSITIVE, ZERO
from fpbound.hazards.logs import INF
from fpbound.hazards.sizes import MIRROR, Size
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, is_power_of_two
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.path import Condition, Path
from fpbound.ir.ssa import REAL, Node, Op, Type, needed

ALLOWED = {"<": NEGATIVE, "<=": NEGATIVE | ZERO, "==": ZERO, "!=": NONZERO}  # of left - right
_ODD = (Op.MUL, Op.DIV, Op.NEG, Op.CONVERT, Op.TRUNCATE)
_COPIES = (Op.NEG, Op.ABS, Op.CONVERT, Op.TRUNCATE, Op.UFP)

Term = tuple[int, int]  # a sign, 1 or -1, and a value


class Reliance(NamedTuple):
    """What the proof of a path's bound takes from its nodes, beyond a small relative error."""

    fragile: Container[int] = ()  # their models rest on the values of their operands
    shared: Container[int] = ()  # their errors are dictated, as by another node with equal operands
    # Given when any node may be modelled by the binades and last bits on each of many boxes. For
    # those that only have a binade's model, it has the least error that this allows them.
    finest: Mapping[int, Fraction] | None = None


@dataclass(slots=True)
class Step:
    index: int
    node: Node
    format: Format | None  # None for REAL
    fits: bool = False  # it keeps the significand of an operand, so only its range can round it
    on_grid: bool = False  # a multiple of the least subnormal number by the types of its operands
    fragile: bool = False  # its error model rests on the values of its operands
    declared: bool = False  # its result is given to be a number of its format
    square: int = 0  # 1 for a product a*a, and -1 for -a*a
    terms: Sequence[Term] = ()  # of a sum or difference
    signs: int = ANY_SIGN  # those that the conditions leave a sum
    least: float = -INF  # the logarithm of the least magnitude that they leave it
    # (a, s) when this sum is a plus the rounding error of s, as in (a - c) + c with s = a - c.
    undoes: tuple[Term, int] | None = None
    # The rounded product, quotient or square root of which this fma is the residual.
    residual_of: int | None = None
    shared: bool = False  # see Reliance


def quantum(type: Type) -> float:
    """The exponent of the least subnormal number."""
    if isinstance(type, Format) and type.emax is not None:
        return 2.0 - type.emax - type.precision
    return -INF


def holds(wide: Type, narrow: Type) -> bool:
    """Whether every number of one format is a number of another."""
    if not isinstance(wide, Format) or not isinstance(narrow, Format):
        return False
    return wide.precision >= narrow.precision and (wide.emax or INF) >= (narrow.emax or INF)


def is_declaration(nodes: Sequence[Node], node: Node) -> bool:
    """An operation on real inputs that is assumed exact declares its result to be a float."""
    if node.assume is None or node.assume.kind == "binade" or node.assume.factor:
        return False
    sources = [nodes[index] for index in needed(nodes, node.args)]
    return any(n.op is Op.INPUT and n.type is REAL for n in sources) and all(
        n.type is REAL or n.op in (Op.INPUT, Op.CONST) for n in sources
    )


class Plan:
    """`schedule` has the steps in order, each condition as early as it can be tested, and None
    where the spec is known.
    """

    def __init__(self, path: Path, exact: Container[int] | Reliance = ()) -> None:
        self.path, self.nodes = path, path.nodes
        self.reliance = exact if isinstance(exact, Reliance) else Reliance(exact)
        self.whole = cells.whole([path.nodes[i].type for i in path.inputs])
        self.position = {index: i for i, index in enumerate(path.inputs)}
        self.literals: dict[int, Fraction] = {}
        fixed: set[int] = set()  # the values that depend on no input
        for index, node in enumerate(self.nodes):
            if node.op not in (Op.INPUT, Op.ANY, Op.CALL) and fixed.issuperset(node.args):
                fixed.add(index)
                if (value := self._literal(index)) is not None:
                    self.literals[index] = value
        count = len(path.inputs) if cells.can_relate(self.whole) else 0
        self.constants = {i: sizes.constant(x, count) for i, x in self.literals.items()}
        self.units = [tuple(float(i == j) for j in range(count)) for i in range(count)]
        self.computed = set(needed(self.nodes, [path.value, *path.tested]))
        self.result = self._result()
        self.in_spec = set(needed(self.nodes, [path.spec]))
        self._compared: dict[int, list[tuple[int, int]]] = {}
        for c in path.conditions:
            self._compared.setdefault(c.left, []).append((c.right, ALLOWED[c.relation]))
            self._compared.setdefault(c.right, []).append((c.left, MIRROR[ALLOWED[c.relation]]))

        self.schedule: list[Step | Condition | None] = []
        self._done = {*path.inputs, *self.literals}
        conditions = sorted(path.conditions, key=self._depth)
        for condition in [c for c in conditions if self._depth(c) < 0]:
            self._append((condition.left, condition.right), condition)
        # Once more, so that a range passes along a chain such as 1 <= y <= x <= 2.
        self.schedule.extend(c for c in reversed(conditions) if self._depth(c) == -1)
        self._append([path.spec], None)
        for condition in [c for c in conditions if self._depth(c) >= 0]:
            self._append((condition.left, condition.right), condition)
        self._extend([path.value, *path.tested])

    @cached_property
    def signed(self) -> list[bool]:
        """For each input, whether its sign can change the magnitude of a value, or a branch."""
        matters = {side for c in self.path.conditions for side in (c.left, c.right)}
        for step in reversed(self.schedule):
            if isinstance(step, Step):
                op, args = step.node.op, step.node.args
                if op not in (Op.ABS, Op.UFP) and (step.index in matters or op not in _ODD):
                    matters.update(args[2:] if step.square else args)
        return [index in matters for index in self.path.inputs]

    @cached_property
    def sign_tests(self) -> dict[Condition, Sequence[int]]:
        """Tests of a rounded value's sign that the path also makes before the rounding, with the
        operands. They hold however that value is rounded.
        """
        tests: dict[Condition, Sequence[int]] = {}
        unrounded = set()
        for real in (True, False):
            for c in self.path.conditions:
                for zero, index in (c.left, c.right), (c.right, c.left):
                    node = self.nodes[index]
                    key = node.op, node.args, zero == c.left
                    if self.literals.get(zero) != 0 or (node.type is REAL) != real:
                        continue
                    if real and c.relation in ("<", "<="):
                        unrounded.add(key)
                    elif c.relation == "<=" and key in unrounded:
                        tests[c] = node.args
        return tests

    def is_power_of_two(self, index: int) -> bool:
        if index in self.literals:
            return is_power_of_two(self.literals[index])
        return self.nodes[index].op is Op.UFP

    def input_size(self, cell: cells.Cell, i: int) -> Size:
        type = self.nodes[self.path.inputs[i]].type
        lsb = -INF
        if isinstance(type, Format):
            lsb = max(logs.floor(cell.lo[i]) + 1 - type.precision, quantum(type))
        scaled = (self.units[i], 0.0, 0.0) if cell.gap else None
        return Size(cell.signs[i], cell.lo[i], cell.hi[i], lsb, scaled)

    def _literal(self, index: int) -> Fraction | None:
        """The value of a constant, if it is rational and no tie or event bears on it."""
        node = self.nodes[index]
        if node.op is Op.CONST and isinstance(node.attribute, Fraction):
            value = node.attribute
            return node.type.round(value) if isinstance(node.type, Format) else value
        if node.type is REAL and (
            node.op is Op.SQRT or any(arg not in self.literals for arg in node.args)
        ):
            return None
        try:
            even, away = (interpreter.value(index) for interpreter in self._interpreters)
        except Unsupported:
            return None
        quiet = not any(interpreter.events for interpreter in self._interpreters)
        return even if isinstance(even, Fraction) and even == away and quiet else None

    @cached_property
    def _interpreters(self) -> tuple[Interpreter, Interpreter]:
        zeros = [0] * len(self.path.inputs)
        return Interpreter(self.path, zeros, "even"), Interpreter(self.path, zeros, "away")

    def keeps(self, node: Node) -> bool:
        """Whether the type of a node holds its first operand."""
        return not isinstance(node.type, Format) or holds(node.type, self.nodes[node.args[0]].type)

    def _result(self) -> int:
        """The last node that can change the magnitude of the result."""
        index = self.path.value
        while self.nodes[index].op in (Op.NEG, Op.CONVERT) and self.keeps(self.nodes[index]):
            index = self.nodes[index].args[0]
        return index

    def _depth(self, condition: Condition) -> int:
        """Negative for a comparison among inputs and literals; else its place in the path."""
        sides = [
            side
            for side in (condition.left, condition.right)
            if side not in self.literals and self.nodes[side].op not in (Op.INPUT, Op.ABS)
        ]
        if sides:
            return max(sides)
        return -2 if condition.left in self.literals or condition.right in self.literals else -1

    def _append(self, roots: Iterable[int], item: Condition | None) -> None:
        self._extend(roots)
        self.schedule.append(item)

    def _extend(self, roots: Iterable[int]) -> None:
        new, stack = [], list(roots)
        while stack:
            index = stack.pop()
            if index not in self._done:
                self._done.add(index)
                new.append(index)
                stack.extend(self.nodes[index].args)
        self.schedule.extend(self._step(index) for index in sorted(new))

    def _step(self, index: int) -> Step:
        node = self.nodes[index]
        op, args = node.op, node.args
        format = node.type if isinstance(node.type, Format) else None
        step = Step(index, node, format)
        if op in (Op.MUL, Op.FMA):
            (sign, a), (other, b) = self._unsigned(1, args[0]), self._unsigned(1, args[1])
            step.square = sign * other if a == b else 0
            if op is Op.FMA:
                step.residual_of = self._residual(sign * other, a, b, self._unsigned(1, args[2]))
        elif op in (Op.ADD, Op.SUB):
            terms = step.terms = self._terms(node)
            step.signs = self._ordered(*terms) & self._ordered(*terms[::-1])
            step.undoes = self._undone(*terms) or self._undone(*terms[::-1])
        if format:
            narrow = [self._precision(a) <= format.precision for a in args]
            if op in _COPIES:
                step.fits = narrow[0]
            elif op in (Op.MUL, Op.DIV):
                step.fits = (narrow[0] and self.is_power_of_two(args[1])) or (
                    op is Op.MUL and narrow[1] and self.is_power_of_two(args[0])
                )
            step.on_grid = op in (*_COPIES, Op.ADD, Op.SUB, Op.ANY) and all(
                quantum(self.nodes[a].type) >= quantum(format) for a in args
            )
            step.declared = op is Op.ANY or is_declaration(self.nodes, node)
            step.shared = index in self.reliance.shared
            step.fragile = step.shared or index in self.reliance.fragile or node.assume is not None
        return step

    def _precision(self, index: int) -> float:
        type = self.nodes[index].type
        return type.precision if isinstance(type, Format) else INF

    def _unsigned(self, sign: int, index: int) -> Term:
        while self.nodes[index].op is Op.NEG and self.keeps(self.nodes[index]):
            sign, index = -sign, self.nodes[index].args[0]
        return sign, index

    def _terms(self, node: Node) -> Sequence[Term]:
        second = 1 if node.op is Op.ADD else -1
        return self._unsigned(1, node.args[0]), self._unsigned(second, node.args[1])

    def _ordered(self, first: Term, second: Term) -> int:
        """The signs of a sum that remain, given the conditions on its first term."""
        (sign, a), (other, b) = first, second
        signs = ZERO if a == b and sign != other else ANY_SIGN
        for side, allowed in self._compared.get(a, ()):
            if side == b and sign != other:
                signs &= allowed
            elif side in self.literals and b in self.literals:
                # The sum is sign * (a - side + offset).
                offset = self.literals[side] + sign * other * self.literals[b]
                if not offset:
                    signs &= allowed
                elif not allowed & (NEGATIVE if offset > 0 else POSITIVE):
                    signs &= POSITIVE if offset > 0 else NEGATIVE
        return signs if sign > 0 else MIRROR[signs]

    def _residual(self, sign: int, a: int, b: int, addend: Term) -> int | None:
        """For sign*a*b + addend, the rounded operation whose error is all that is left of it."""
        other, c = addend
        for inner, op, operands in (
            (c, Op.MUL, (a, b)),
            (c, Op.MUL, (b, a)),
            (a, Op.DIV, (c, b)),
            (b, Op.DIV, (c, a)),
            (a if a == b else c, Op.SQRT, (c,)),
        ):
            node = self.nodes[inner]
            if node.op is op and isinstance(node.type, Format):
                signs, values = zip(*(self._unsigned(1, arg) for arg in node.args), strict=True)
                if values == operands and sign * math.prod(signs) == -other:
                    return inner
        return None

    def _undone(self, first: Term, second: Term) -> tuple[Term, int] | None:
        sign, index = first
        inner = self.nodes[index]
        if inner.op not in (Op.ADD, Op.SUB):
            return None
        if not all(holds(inner.type, self.nodes[a].type) for a in inner.args):
            return None
        terms = [(sign * s, a) for s, a in self._terms(inner)]
        for kept, cancelled in (terms, terms[::-1]):
            if cancelled == (-second[0], second[1]):
                return kept, index
        return None
