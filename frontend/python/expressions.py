"""Evaluates expressions, and resolves their names."""

import ast
import builtins
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from fpbound.frontend.literals import parse_number
from fpbound.frontend.python import folds
from fpbound.frontend.python.library import library_constant
from fpbound.frontend.python.machine import ANY_NAME, IMPORTED, Store
from fpbound.frontend.python.objects import DONE, Objects
from fpbound.frontend.python.operators import Operators
from fpbound.frontend.python.syntax import Source, bindings
from fpbound.frontend.python.values import (
    MODULE,
    Bool,
    Complex,
    Container,
    Definition,
    External,
    Int,
    NumpyInt,
    Parameter,
    Scope,
    Stream,
    Tuple,
    Value,
    same,
)
from fpbound.ir.errors import InputError, Span, Unsupported
from fpbound.ir.loops import free, polynomial

__all__ = ["ANY_NAME", "MODULE", "SIGNS", "Expressions"]

SIGNS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.MatMult: "@",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Is: "is",
    ast.IsNot: "is not",
    ast.In: "in",
    ast.NotIn: "not in",
}
_UNARY: dict[type[ast.AST], str] = {ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"}


class Expressions(Operators):
    def __init__(self, source: Source, module: "Expressions | None" = None) -> None:
        super().__init__(Span(source.path), module)
        self._source = source
        self.scope = MODULE

    @property
    def source(self) -> Source:
        """The file of the code that is running."""
        return self.scope.module.source or self._source

    @abstractmethod
    def assign(self, target: ast.expr, value: Value) -> None: ...

    @abstractmethod
    def close(self, definition: Definition) -> Value:
        """The function that a definition makes in the current scope."""

    def at(self, node: ast.expr | ast.stmt) -> None:
        self.span, self.text = self.source.place(node)

    def external(self, name: str) -> Value:
        self.assumptions += self.provisional.get((IMPORTED, ANY_NAME), ())
        if (IMPORTED, name) in self.store:
            return self.load((IMPORTED, name))
        return library_constant(self, name)

    def lookup(self, name: str) -> Value:
        key = self.key_of(name, self.scope)
        if key in self.store:
            return self.load(key)
        if key[0] != self.scope.module.id:
            return self.unknown(f"'{name}' has no known value here")
        if name == "__name__":
            return "module"
        if not hasattr(builtins, name):
            return self.unknown(f"'{name}' is not defined in this file")
        self.assumptions += self.provisional.get((key[0], ANY_NAME), ())
        return self.external(f"builtins.{name}")

    def test(self, node: ast.expr) -> Bool | bool:
        """An expression of which only the truth matters."""
        if isinstance(node, ast.BoolOp):
            return self.truth(self._short_circuit(node, truths=True))
        value = self.evaluate(node)
        self.at(node)
        return self.truth(value)

    def evaluate(self, node: ast.expr) -> Value:
        self.spend()
        self.at(node)
        match node:
            case ast.Name(name):
                return self.lookup(name)
            case ast.Constant(value):
                return self._constant(node, value)
            case ast.BinOp():
                return self._binary(node)
            case ast.Call():
                return self._call(node)
            case ast.UnaryOp(ast.Not(), operand):
                return self.negation(self.test(operand))
            case ast.UnaryOp(op, operand):
                [argument] = self._operands(node, operand)
                return self.unary(_UNARY[type(op)], argument)
            case ast.BoolOp():
                return self._short_circuit(node, truths=False)
            case ast.Compare():
                return self._chain(node, self.evaluate(node.left), 0)
            case ast.IfExp(test, yes, no):
                arms = partial(self.evaluate, yes), partial(self.evaluate, no)
                return self.branch(self.test(test), *arms)
            case ast.Attribute(owner, name):
                return self.attribute(self._operands(node, owner)[0], name)
            case ast.Subscript(owner, ast.Slice() as limits):
                return self._slice(node, owner, limits)
            case ast.Subscript(owner, index):
                return self._item(*self._operands(node, owner, index))
            case ast.Tuple(items):
                return Tuple(tuple(self._spread(items)))
            case ast.List(items):
                return self.new_list(self._spread(items))
            case ast.ListComp():
                made = self._generator(node)
                return made if isinstance(made, Stream) else self.new_list(self.iterate(made))
            case ast.GeneratorExp():
                return self._generator(node)
            case ast.Lambda():
                return self.close(node)
            case ast.NamedExpr(target, expression):
                result = self.evaluate(expression)
                self.assign(target, result)
                return result
            case ast.JoinedStr() | ast.Dict() | ast.Set() | ast.Slice():
                return self._opaque(node)
        raise Unsupported(f"'{self.text}' is not supported", self.span)

    def _operands(self, node: ast.expr, *operands: ast.expr) -> list[Value]:
        values = [self.evaluate(operand) for operand in operands]
        self.at(node)
        return values

    def _opaque(self, node: ast.expr) -> Value:
        """A value that is not modelled, though its parts may have effects or be changed in it."""
        children = ast.walk(node) if isinstance(node, ast.JoinedStr) else ast.iter_child_nodes(node)
        if isinstance(node, ast.JoinedStr):
            parts = [child.value for child in children if isinstance(child, ast.FormattedValue)]
            self._operands(node, *parts)
            return self.unsupported()
        values = self._operands(node, *(c for c in children if isinstance(c, ast.expr)))
        self.forget(values, self.unsupported())
        return self.unsupported()

    def _constant(self, node: ast.expr, value: object) -> Value:
        if not isinstance(value, float | complex):
            return value if value is None or isinstance(value, int | str) else self.unsupported()
        try:
            number = parse_number(self.source.segment(node).replace("_", "").rstrip("jJ"))
        except InputError as error:
            return self.unknown(error.message)
        if isinstance(value, complex):
            return Complex(self.literal(Fraction(0)), self.literal(number))
        return self.literal(number)

    def _binary(self, root: ast.BinOp) -> Value:
        """Long sums and Horner forms nest deeply, so they are walked without recursion."""
        values: list[Value] = []
        pending: list[tuple[ast.expr, bool]] = [(root, False)]
        while pending:
            node, ready = pending.pop()
            if not isinstance(node, ast.BinOp):
                values.append(self.evaluate(node))
            elif ready:
                self.at(node)
                values[-2:] = [self.operate(SIGNS[type(node.op)], *values[-2:])]
            else:
                pending += [(node, True), (node.right, False), (node.left, False)]
        return values[0]

    def _short_circuit(self, node: ast.BoolOp, *, truths: bool) -> Value:
        evaluate = self.test if truths else self.evaluate
        value: Value = evaluate(node.values[0])
        for operand in node.values[1:]:
            self.at(node)
            test = self.truth(value)
            arms = [partial(evaluate, operand), partial(_identity, value)]
            value = self.branch(test, *(arms if isinstance(node.op, ast.And) else arms[::-1]))
        return value

    def _chain(self, node: ast.Compare, left: Value, index: int) -> Value:
        [right] = self._operands(node, node.comparators[index])
        holds = self.relate(SIGNS[type(node.ops[index])], left, right)
        if index + 1 == len(node.ops):
            return holds
        rest = partial(self._chain, node, right, index + 1)
        fails = NumpyInt(False) if isinstance(holds, NumpyInt) else False
        return self.branch(self.truth(holds), rest, lambda: fails)

    def _slice(self, node: ast.expr, owner: ast.expr, limits: ast.Slice) -> Value:
        sequence = self.evaluate(owner)
        parts = limits.lower, limits.upper, limits.step
        ends = [self.evaluate(part) if part else None for part in parts]
        self.at(node)
        return self.sliced(sequence, ends)

    def _spread(self, nodes: Sequence[ast.expr]) -> list[Value]:
        values: list[Value] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                values += self.items(self.evaluate(node.value))
                self.allot(len(values))
            else:
                values.append(self.evaluate(node))
        return values

    def _call(self, node: ast.Call) -> Value:
        function = self.evaluate(node.func)
        args = self._spread(node.args)
        keywords = {keyword.arg or "": self.evaluate(keyword.value) for keyword in node.keywords}
        self.at(node)
        if "" in keywords:
            raise Unsupported(f"** in '{self.text}' is not supported", self.span)
        if function in (External("builtins.hasattr"), External("builtins.getattr")):
            return self._probe(function == External("builtins.hasattr"), args)
        return self.call(function, args, keywords)

    def _probe(self, only_presence: bool, args: list[Value]) -> Value:
        """hasattr and getattr, with which code asks whether math has an fma."""
        if args[:2] != [External("math"), "fma"]:
            return self.call(self.unsupported(), args)
        self.assumptions.append(f"{self.span}: math.fma exists, as it does from Python 3.13")
        return True if only_presence else self.external("math.fma")

    def _generator(self, node: ast.ListComp | ast.GeneratorExp) -> Container | Stream:
        """Only the first sequence is evaluated at once. The store holds each clause's iterator."""
        source = self.evaluate(node.generators[0].iter)
        names = frozenset(bindings(clause.target for clause in node.generators))
        scope = Scope(self.new_id(), names, self.scope)
        if found := folds.mapped(
            self,
            [source],
            partial(Expressions._one, node=node, scope=scope, store=dict(self.store)),
        ):
            return found
        first = self.iterator(source)
        self.store[scope.id, "[]"] = Tuple((first,))

        def step(machine: Objects, _: int) -> Value:
            assert isinstance(machine, Expressions)
            outer = machine.scope, machine.span, machine.text
            machine.scope = scope
            try:
                return machine._resume(node)
            finally:
                machine.scope, machine.span, machine.text = outer

        lazy = isinstance(node, ast.GeneratorExp)
        return self.new_iterator(step, first, *(self.named_by(node, self.scope) if lazy else ()))

    def _one(
        self,
        _: Int,
        row: list[Value],
        node: ast.ListComp | ast.GeneratorExp,
        scope: Scope,
        store: Store,
    ) -> Value:
        """Any one item of a comprehension over a sequence of any length."""
        [clause, *others], outer = node.generators, self.scope
        names = (self.key_of(n.id, scope) for n in ast.walk(node) if isinstance(n, ast.Name))
        if (
            others
            or clause.ifs
            or not all(
                same(store.get(key), self.store.get(key)) for key in names if key[0] != scope.id
            )
        ):
            raise Unsupported(
                "this comprehension over a sequence of any length is not supported", self.span
            )
        self.scope = scope
        try:
            self.assign(clause.target, row[0])
            return self.evaluate(node.elt)
        finally:
            self.scope = outer

    def _item(self, owner: Value, index: Value) -> Value:
        """An index that a loop counts is taken as it is: Python would wrap a negative one."""
        if (
            isinstance(index, Int)
            and isinstance(owner, Parameter)
            and free(self.builder.nodes, index.node)
            and folds.stream(self, owner)
        ):
            if min(polynomial(self.builder.nodes, index.node).values(), default=0) < 0:
                self.assumptions.append(f"{self.span}: the index in '{self.text}' is not negative")
            return folds.element(self, owner, index)
        return self.item(owner, index)

    def _resume(self, node: ast.ListComp | ast.GeneratorExp) -> Value:
        running = list(self.items(self.store[self.scope.id, "[]"]))
        while running:
            self.spend()
            clause, item = node.generators[len(running) - 1], self.advance(running[-1])
            if item is DONE:
                running.pop()
                continue
            self.assign(clause.target, item)
            if not all(map(self._passes, clause.ifs)):
                continue
            if len(running) == len(node.generators):
                self.store[self.scope.id, "[]"] = Tuple(tuple(running))
                return self.evaluate(node.elt)
            running.append(self.iterator(self.evaluate(node.generators[len(running)].iter)))
        return DONE

    def _passes(self, condition: ast.expr) -> bool:
        kept = self.decided(self.test(condition))
        if kept is None:
            raise Unsupported(f"the filter '{self.text}' is not constant", self.span)
        return bool(kept)


def _identity(value: Value) -> Value:
    return value
