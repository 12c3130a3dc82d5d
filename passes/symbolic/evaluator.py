"""Evaluates the nodes of a function on demand, along one path, without recursion."""

from typing import cast

from fpbound.ir.ssa import BOOL, Integer, Node, Op
from fpbound.passes.symbolic.arithmetic import absolute, ordered
from fpbound.passes.symbolic.operations import Operations, Value

_LAZY = (Op.SELECT, Op.AND, Op.OR)


class Evaluator:
    """When `value` raises Fork, each copy of the evaluator resumes where it stopped."""

    def __init__(self, operations: Operations) -> None:
        self.operations = operations
        self.nodes, self.state, self.values = operations.nodes, operations.state, operations.values
        self.origins: dict[int, int] = {}  # for each term, the first node that has it as its value
        self.names: dict[int, str] = {}
        self._stack: list[int] = []

    def copy(self) -> "Evaluator":
        other = Evaluator(self.operations.copy())
        other.origins, other.names = self.origins.copy(), self.names.copy()
        other._stack = self._stack.copy()
        return other

    def term(self, root: int, role: str) -> int:
        self.value(root)
        return self.operations.term(root, role)

    def value(self, root: int) -> Value:
        values, stack = self.values, self._stack
        if root not in values and not stack:
            stack.append(root)
        while root not in values:
            index = stack[-1]
            if index not in values:
                node = self.nodes[index]
                operands = self._operands(node) if node.op in _LAZY else node.args
                if missing := [arg for arg in reversed(operands) if arg not in values]:
                    stack.extend(missing)
                    continue
                self.state.terms.span = node.span
                value = self._lazy(node) if node.op in _LAZY else self.operations.apply(index, node)
                self._record(index, node, value)
            stack.pop()
        return values[root]

    def _record(self, index: int, node: Node, value: Value) -> None:
        self.values[index] = value
        if type(value) is int:
            first = self.origins.get(value, index)
            self.origins[value] = min(first, index)
            if node.name and (index < first or value not in self.names):
                self.names[value] = node.name

    def _operands(self, node: Node) -> tuple[int, ...]:
        """The operands that a lazy node needs, as far as that is known yet."""
        first = node.args[0]
        if first in self.values:
            if node.op is Op.SELECT:
                return (node.args[1 if self.values[first] else 2],)
            return () if self.values[first] == (node.op is Op.OR) else node.args[1:]
        if node.op is Op.SELECT and (test := self._order_test(first)):
            if any(arg not in self.values for arg in test[:2]):
                return test[:2]
            if all(map(self._is_free, node.args[1:])):
                if any(arm not in self.values for arm in node.args[1:]):
                    return node.args[1:]
                if self._idiom(node):
                    return ()
        return (first,)

    def _order_test(self, index: int) -> tuple[int, int] | None:
        """The nodes a and b, when this one tests a < b or a <= b on floats."""
        node, negated = self.nodes[index], False
        while node.op is Op.NOT:
            node, negated = self.nodes[node.args[0]], not negated
        if node.op not in (Op.LT, Op.LE) or isinstance(self.nodes[node.args[0]].type, Integer):
            return None
        a, b = node.args
        return (b, a) if negated else (a, b)

    def _is_free(self, index: int) -> bool:
        """Whether evaluating the node can neither fork nor fail."""
        while index not in self.values:
            node = self.nodes[index]
            if isinstance(node.type, Integer) or node.type is BOOL:
                return False
            if node.op is Op.ABS:
                return self.nodes[node.args[0]].op is Op.INPUT
            if node.op is not Op.NEG:
                return node.op in (Op.INPUT, Op.CONST)
            index = node.args[0]
        return True

    def _idiom(self, select: Node) -> tuple[Op, int, int] | None:
        """A choice that spells a minimum, a maximum or ±|a|. Equality needs no path of its own."""
        test = self._order_test(select.args[0]) or ()
        operands = [self.values[arg] for arg in (*test, *select.args[1:])]
        if any(type(operand) is not int for operand in operands):
            return None
        a, b, if_less, otherwise = cast(list[int], operands)
        terms = self.state.terms
        if {if_less, otherwise} == {a, b}:
            return Op.MIN if if_less == a else Op.MAX, a, b
        if terms.zero in (a, b):
            tested = terms.negative(b) if a == terms.zero else a
            if {if_less, otherwise} == {tested, terms.negative(tested)}:
                return Op.ABS if otherwise == tested else Op.NEG, tested, tested
        return None

    def _lazy(self, node: Node) -> Value:
        if node.args[0] in self.values:
            return self.values[(self._operands(node) or node.args)[0]]
        idiom = self._idiom(node)
        assert idiom is not None
        op, a, b = idiom
        self.state.tested.update((a, b))
        if op in (Op.MIN, Op.MAX):
            return ordered(self.state, a, b)[op is Op.MAX]
        magnitude = absolute(self.state, a)
        return magnitude if op is Op.ABS else self.state.terms.negative(magnitude)
