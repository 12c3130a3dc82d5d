"""Lowers a path to the graph of real expressions and roundings that the Taylor solver bounds."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from fpbound.ir.formats import Format
from fpbound.ir.library import stated_call
from fpbound.ir.operations import TABLE, operation
from fpbound.ir.path import Path
from fpbound.ir.ssa import Node, Op, needed
from fpbound.numerics.exact import is_power_of_two, power_of_two, significant_bits
from fpbound.solver.expressions import Expr, Kind
from fpbound.solver.limits import Intractable
from fpbound.solver.taylor.builder import Builder, Rounding, unscaled
from fpbound.solver.taylor.problem import Constraint, Problem

POWER_OF_TWO, STERBENZ, BINADE = "power-of-two", "sterbenz", "binade"
_COPIES = (Op.NEG, Op.ABS, Op.CONVERT, Op.TRUNCATE, Op.CONST, Op.UNIT, Op.UFP)


class RoundedPath:
    """Raises Intractable for an operation that has no row.

    With `subnormal`, a library's error is counted in its format's ulps, which have a least size.
    """

    def __init__(
        self,
        path: Path,
        exact: Mapping[int, str],
        disabled: Collection[str],
        subnormal: bool = False,
    ) -> None:
        self.path, self.disabled, self._subnormal = path, disabled, subnormal
        self.graph = Builder()
        self.values: dict[int, Expr] = {}  # the graph's node for each of the path's
        self.rounded: dict[int, Expr] = {}  # the same, for the operations that may round
        self.exact: dict[int, str | None] = {}  # the lemma, for those that cannot
        self._lemmas = exact
        self._twins: dict[int, Expr] = {}  # each value with no rounding
        self._constraints: list[Constraint] = []
        self._fractions: dict[object, Expr] = {}
        sides = [side for c in path.conditions for side in (c.left, c.right)]
        for index in needed(path.nodes, [path.value, path.spec, *path.inputs, *sides]):
            self._lower(index, path.nodes[index])
        for c in path.conditions:
            difference = self.graph.sub(self.values[c.left], self.values[c.right])
            self._constraints.append(Constraint(difference, c.relation))

    def problem(self, absolute: bool) -> Problem:
        path = self.path
        return Problem(
            self.graph,
            self.values[path.value],
            self.values[path.spec],
            tuple(self._constraints),
            relative=not absolute,
            minor=frozenset(self._fractions.values()),
            same_formula=self._twins[path.value] == self._twins[path.spec],
            binades=BINADE not in self.disabled,
            last_bits=STERBENZ not in self.disabled,
        )

    def _lower(self, index: int, node: Node) -> None:
        args = [self.values[arg] for arg in node.args]
        twins = [self._twins[arg] for arg in node.args]
        value = self._operation(index, node, args, args)
        opaque = twins == args or node.op in (Op.ABS, Op.UFP)
        self._twins[index] = value if opaque else self._operation(index, node, twins, args)
        if isinstance(node.type, Format):
            if node.op not in (Op.INPUT, Op.ANY):
                value = self._round(index, node, node.type.precision, value, args)
            self.graph.declare(value, node.type.precision)
        self.values[index] = value

    def _operation(self, index: int, node: Node, args: list[Expr], computed: list[Expr]) -> Expr:
        graph = self.graph
        match node.op:
            case Op.INPUT:
                return graph.variable()
            case Op.CONST:
                assert isinstance(node.attribute, Fraction)
                return graph.constant(node.attribute)
            case Op.UNIT:
                return graph.constant(self.path.format.u)
            case Op.CONVERT:
                return args[0]
            case Op.TRUNCATE:
                assert isinstance(node.attribute, int)
                bits = node.attribute
                kept = self._fraction((computed[0], bits), 1 - power_of_two(1 - bits))
                return graph.mul(args[0], kept)
            case Op.ANY:
                width = graph.sub(args[1], args[0])
                return graph.add(args[0], graph.mul(width, self._fraction(index, Fraction(0))))
        if not (row := operation(node)):
            raise Intractable
        return graph.apply(row.name, args)

    def _fraction(self, key: object, low: Fraction) -> Expr:
        """A further variable, from `low` to 1, for a choice that the path leaves open."""
        if key not in self._fractions:
            graph = self.graph
            variable = self._fractions[key] = graph.variable()
            for difference in (
                graph.sub(graph.constant(low), variable),
                graph.sub(variable, graph.one),
            ):
                self._constraints.append(Constraint(difference, "<="))
        return self._fractions[key]

    def _round(self, index: int, node: Node, precision: int, value: Expr, args: list[Expr]) -> Expr:
        graph, assume = self.graph, node.assume
        if node.op in _COPIES and (bits := self._copied_bits(node, value, args)) is not None:
            graph.declare(value, bits)
            if bits <= precision:
                return value
        if index in self._lemmas:
            self.exact[index] = self._lemmas[index]
        elif assume and assume.kind != "binade" and not assume.factor:
            self.exact[index] = None
        elif POWER_OF_TWO not in self.disabled and self._is_scaling(node.op, args, precision):
            self.exact[index] = POWER_OF_TWO
        elif value.kind is Kind.CONST and self._fits(value, precision):
            self.exact[index] = None
        if index in self.exact:
            return value
        addends: tuple[Expr, ...] = ()
        if node.op in (Op.ADD, Op.SUB):
            addends = tuple(args)
        elif node.op is Op.FMA:
            addends = (graph.mul(args[0], args[1]), args[2])
        limits = {assume.kind: assume.factor * self.path.format.u**assume.order} if assume else {}
        rounding = Rounding(precision, addends, limits.get("absolute"), limits.get("relative"))
        if call := stated_call(node):
            assert isinstance(node.type, Format)
            least = node.type.ulp(Fraction(0)) if self._subnormal else Fraction(0)
            keeps = TABLE[call.name].is_exact_if_rational
            rounding = replace(rounding, ulps=call.ulps, least_ulp=least, keeps_powers=keeps)
        self.rounded[index] = graph.round(value, rounding)
        return self.rounded[index]

    def _copied_bits(self, node: Node, value: Expr, args: list[Expr]) -> int | None:
        """A precision that holds the result of an operation that does no arithmetic."""
        if node.op is Op.UFP:
            return 1
        bits = self._bits(args[0] if args else value)
        if node.op is Op.TRUNCATE:
            assert isinstance(node.attribute, int)
            return min(node.attribute, bits or node.attribute)
        return bits

    def _bits(self, value: Expr) -> int | None:
        if value.kind is Kind.CONST:
            bits = significant_bits(value.value)
            return None if bits is None else max(bits, 1)
        return self.graph.precision.get(value)

    def _fits(self, value: Expr, precision: int) -> bool:
        return (self._bits(value) or precision + 1) <= precision

    def _is_scaling(self, op: Op, args: list[Expr], precision: int) -> bool:
        if op is Op.ADD:
            return args[0] == args[1] and self._fits(args[0], precision)
        orders = {Op.MUL: (args, args[::-1]), Op.DIV: (args,)}.get(op, ())
        return any(self._fits(a, precision) and self._is_power(b) for a, b in orders)

    def _is_power(self, value: Expr) -> bool:
        """Whether a value is always zero or a power of two, of either sign."""
        factor, rest = unscaled(value)
        value = rest if is_power_of_two(factor) else value
        parts = value.args if value.kind in (Kind.MUL, Kind.DIV) else (value,)
        return all(p.kind is Kind.UFP or self._fits(p, 1) for p in parts)


Lowering = RoundedPath  # its released name
