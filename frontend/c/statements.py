"""Executes the statements of one call. A jump parks its state until its target is reached."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from pycparser import c_ast

from fpbound.frontend.c.counted import Counted
from fpbound.frontend.c.engine import Engine, walk
from fpbound.frontend.c.limits import MAX_ITERATIONS, MAX_OPEN_ITERATIONS
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.state import State
from fpbound.frontend.c.types import VOID, promoted
from fpbound.frontend.c.values import NOTHING, TRUE, Constant, Place, Value, Variable
from fpbound.ir.errors import Unsupported
from fpbound.ir.ssa import Integer


class Statements:
    def __init__(self, machine: Engine, function: Declaration, result: Variable) -> None:
        self.machine = machine
        self.flow = machine.flow
        self.function = function
        self.result = result
        self.entry = machine.flow.live.guard
        self._returns: list[State] = []
        self._breaks: list[list[State]] = []
        self._continues: list[list[State]] = []
        self._jumps: dict[str | c_ast.Node, list[State]] = defaultdict(list)  # to labels and cases

    def run_body(self, body: c_ast.Compound) -> list[State | None]:
        """The states in which the function returns."""
        self._run_all(body.block_items or [])
        last = self.flow.state
        for states in self._jumps.values():
            for state in states:
                self.flow.abandon(state.guard, Unsupported("a jump never reaches its label"))
        return [*self._returns, last]

    def block_value(self, block: c_ast.Compound) -> Value:
        """GNU's `({ ... })`, whose value is that of its last statement."""
        *items, last = block.block_items or [c_ast.EmptyStatement()]
        with self.machine.block():
            if self.machine.dry:
                items = [item for item in items if isinstance(item, c_ast.Decl | c_ast.Typedef)]
            self._run_all(items)
            if _is_expression(last):
                self.flow.check_reachable()
                return self.machine.expressions.value(last)
            self._run_all([] if self.machine.dry else [last])
            self.flow.check_reachable()
            return NOTHING

    def _run_all(self, statements: Sequence[c_ast.Node]) -> None:
        for statement in statements:
            self._run(statement)

    def _run(self, node: c_ast.Node | None) -> None:
        """Where no input reaches, this still looks for the labels that jumps wait for."""
        machine, flow = self.machine, self.flow
        if node is None or not (flow.state or self._jumps):
            return
        machine.tick()
        match node:
            case c_ast.Compound():
                with machine.block():
                    self._run_all(node.block_items or [])
            case c_ast.If():
                with machine.block():
                    self._if(node)
            case c_ast.For() | c_ast.While() | c_ast.DoWhile():
                with machine.block(), machine.arithmetic.deciding():
                    self._loop(node)
            case c_ast.Switch():
                with machine.block():
                    self._switch(node)
            case c_ast.Label():
                self._land(node, node.name)
                self._run(node.stmt)
            case c_ast.Case() | c_ast.Default():
                self._land(node, node)
                self._run_all(node.stmts)
            case c_ast.DeclList():
                self._run_all(node.decls)
            case c_ast.Decl() | c_ast.Typedef() if not flow.state:
                machine.expressions.declare(node, self.function)
            case c_ast.EmptyStatement() | c_ast.StaticAssert():
                pass
            case _ if flow.state:
                with flow.attempt():
                    self._run_simple(node)

    def _run_simple(self, node: c_ast.Node) -> None:
        machine = self.machine
        machine.arithmetic.at(node)
        match node:
            case c_ast.Decl() | c_ast.Typedef():
                machine.expressions.declare(node, self.function)
            case c_ast.Return():
                value = machine.expressions.value(node.expr) if node.expr else None
                if value and self.result.type != VOID:
                    place = Place(self.result.type, self.result.address)
                    machine.expressions.assign(place, value, "", node.expr)
                self._park(self._returns)
            case c_ast.Break() | c_ast.Continue():
                targets = self._breaks if isinstance(node, c_ast.Break) else self._continues
                if not targets:
                    raise Unsupported("`break` or `continue` is outside a loop")
                self._park(targets[-1])
            case c_ast.Goto():
                if self._labels.get(node.name, -1) < machine.syntax.index(node):
                    raise Unsupported(f"`goto {node.name}` does not jump forwards")
                self._park(self._jumps[node.name])
            case _:
                machine.expressions.discard(node)

    @cached_property
    def _labels(self) -> dict[str, int]:
        syntax = self.machine.syntax
        nodes = (node for tree in syntax.parse(self.function) for node in walk(tree))
        return {node.name: syntax.index(node) for node in nodes if isinstance(node, c_ast.Label)}

    def _park(self, states: list[State]) -> None:
        states.append(self.flow.live)
        self.flow.state = None

    def _land(self, site: c_ast.Node, target: str | c_ast.Node) -> None:
        self._join(site, [*self._jumps.pop(target, []), self.flow.state])

    def _join(self, site: c_ast.Node, states: Sequence[State | None]) -> None:
        self.machine.arithmetic.at(site, "")
        self.flow.join(states)

    def _test(self, condition: c_ast.Node | None) -> tuple[State | None, State | None]:
        flow = self.flow
        if flow.state:
            with flow.attempt():
                return flow.split(
                    self.machine.expressions.condition(condition) if condition else TRUE
                )
        return None, None

    def _if(self, node: c_ast.If) -> None:
        ends = []
        for state, arm in zip(self._test(node.cond), (node.iftrue, node.iffalse), strict=True):
            self.flow.state = state
            self._run(arm)
            ends.append(self.flow.state)
        self._join(node, ends)

    def _loop(self, node: c_ast.Node) -> None:
        flow = self.flow
        self._run(getattr(node, "init", None))
        if flow.state and self.machine.syntax.index(node) in self.machine.plan.loops:
            with flow.attempt():
                self._fold(node)
            return
        entry = flow.state.guard if flow.state else None
        abandoned = len(flow.abandoned)
        exits: list[State] = []
        if problem := self._unroll(node, exits):
            error = Unsupported(problem, self.machine.syntax.span(node))
            rest = flow.live.guard
            if entry:  # one clear cause serves better than a path for each iteration
                flow.abandon(entry, error)
                flow.abandoned.insert(abandoned, flow.abandoned.pop())
            flow.abandon(rest, error)
        self._join(node, [*exits, flow.state])

    def _fold(self, node: c_ast.Node) -> None:
        def body() -> None:
            exits: list[State] = []
            parked = self._parked(exits)
            self._iterate(node, exits)
            if self._parked(exits) > parked:
                raise Unsupported("a loop whose trip count depends on the inputs may end early")

        if not node.cond:
            raise Unsupported("the number of iterations of this loop depends on the inputs")
        if isinstance(node, c_ast.DoWhile):
            body()
        try:
            Counted(self.machine, node, body).run()
        except Unsupported as error:
            raise Unsupported(error.message, error.span or self.machine.syntax.span(node)) from None

    def _iterate(self, node: c_ast.Node, exits: list[State]) -> None:
        self._breaks.append(exits)
        self._continues.append([])
        try:
            self._run(node.stmt)
        finally:
            self._breaks.pop()
            continued = self._continues.pop()
        self._join(node, [*continued, self.flow.state])
        self._run(getattr(node, "next", None))

    def _unroll(self, node: c_ast.Node, exits: list[State]) -> str:
        """Why the loop could not be unrolled, if it could not. Then some state is left in it."""
        flow = self.flow
        for iteration in range(MAX_ITERATIONS + 1):
            guard, parked = flow.state.guard if flow.state else None, self._parked(exits)
            if iteration or not isinstance(node, c_ast.DoWhile):
                flow.state, done = self._test(node.cond)
                exits.extend([done] if done else [])
            self._iterate(node, exits)
            if not flow.state:
                if flow.open_iterations <= MAX_OPEN_ITERATIONS:
                    self.machine.open.discard(self.machine.syntax.index(node))
                return ""
            if flow.state.guard is not guard and self._parked(exits) > parked:
                flow.open_iterations += 1
                self.machine.open.add(self.machine.syntax.index(node))
                if flow.open_iterations > MAX_OPEN_ITERATIONS:
                    return "the number of iterations of this loop depends on the inputs"
        return f"this loop has more than {MAX_ITERATIONS} iterations"

    def _parked(self, exits: list[State]) -> int:
        targets = (exits, self._returns, *self._breaks, *self._continues, *self._jumps.values())
        return sum(map(len, targets))

    def _switch(self, node: c_ast.Switch) -> None:
        flow = self.flow
        exits: list[State] = []
        if flow.state:
            with flow.attempt():
                self._dispatch(node, exits)
        self._breaks.append(exits)
        try:
            self._run(node.stmt)
        finally:
            self._breaks.pop()
        self._join(node, [*exits, flow.state])

    def _dispatch(self, node: c_ast.Switch, exits: list[State]) -> None:
        machine, arithmetic = self.machine, self.machine.arithmetic
        subject = machine.expressions.value(node.cond)
        if not isinstance(subject.type, Integer):
            cause = arithmetic.unsupported("switch", subject)
            raise Unsupported(cause.reason, cause.span)
        type = promoted(subject.type)
        assert isinstance(type, Integer)
        labels = list(walk(node.stmt, opaque=c_ast.Switch))
        cases = [label for label in labels if isinstance(label, c_ast.Case)]
        values = [machine.constant(case.expr, "a case").value for case in cases]
        for case, value in zip(cases, values, strict=True):
            if self.flow.state:
                text = machine.syntax.text
                arithmetic.at(case.expr, f"{text(node.cond)} == {text(case.expr)}")
                test = arithmetic.binary("==", subject, Constant(type, type.wrap(value)))
                taken, self.flow.state = self.flow.split(arithmetic.truth(test))
                if taken:
                    self._jumps[case].append(taken)
        if self.flow.state:
            default = next((label for label in labels if isinstance(label, c_ast.Default)), None)
            self._park(self._jumps[default] if default else exits)


def _is_expression(node: c_ast.Node) -> bool:
    return isinstance(
        node,
        c_ast.ID
        | c_ast.Constant
        | c_ast.BinaryOp
        | c_ast.UnaryOp
        | c_ast.TernaryOp
        | c_ast.Assignment
        | c_ast.FuncCall
        | c_ast.Cast
        | c_ast.ArrayRef
        | c_ast.StructRef
        | c_ast.ExprList
        | c_ast.CompoundLiteral
        | c_ast.GenericSelection,
    )
