"""Lowers one function: its parameters become inputs, and what it returns or writes, outputs."""

from collections.abc import Iterator
from dataclasses import replace

from pycparser import c_ast
from pycparser.c_parser import Coord

from fpbound.frontend.c.calls import Parameter
from fpbound.frontend.c.flow import Hopeless, Unreachable
from fpbound.frontend.c.machine import Machine
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.premises import premises
from fpbound.frontend.c.state import Contents
from fpbound.frontend.c.syntax import Syntax
from fpbound.frontend.c.types import (
    INT,
    Array,
    CType,
    Member,
    Pointer,
    Record,
    has_floats,
    leaves,
    size,
    width,
)
from fpbound.frontend.c.values import (
    Address,
    Aggregate,
    Computed,
    Constant,
    Place,
    Storage,
    Unknown,
    Value,
    Variable,
)
from fpbound.frontend.draft import Draft
from fpbound.frontend.goals import Required
from fpbound.frontend.graph import sees_zero_signs
from fpbound.ir.builder import Builder
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer, Op, Output, Requirement, needed

_BIT_FIELD = Unknown(None, "a bit-field or padding of an argument is read", None)


class NoResult(Unsupported):
    """The function neither returns nor writes a floating-point value."""


class FunctionReader:
    def __init__(self, syntax: Syntax, function: Declaration) -> None:
        assert function.name is not None
        self.function = function
        token = syntax.tokens[function.name]
        self.draft = Draft(token.text, token.span, Builder())
        site = c_ast.ID(token.text, Coord("", function.name + 1))
        self.machine = Machine(syntax, self.draft, site)
        self._parameters: list[Variable] = []  # what holds the inputs of each, in order

    def may_have_result(self) -> bool:
        """Whether the signature lets it return or write a float, or is not known."""
        machine = self.machine
        try:
            header = machine.declarations.definition(self.function, body=False)
            if has_floats(machine.declarations.type_of(header.decl.type.type)):
                return True
            return any(
                isinstance(type, Pointer) and has_floats(type.target) and not _is_read_only(node)
                for node, type in machine.calls.parameters(header)
            )
        except Unsupported:
            words = machine.outline.words
            result = set(words[self.function.start : self.function.name])
            signature = set(words[self.function.start : self.function.body])
            return not result & {"void", "int", "char"} or bool(signature & {"float", "double"})

    def lower(self, required: Required | None = None) -> Draft:
        machine = self.machine
        machine.required = required or machine.required
        tree = machine.declarations.definition(self.function)
        arguments = [self._argument(parameter) for parameter in machine.calls.parameters(tree)]
        try:
            result = machine.calls.inline(self.function, arguments)
        except Hopeless as error:
            raise Unsupported(error.message, error.span) from None
        except Unreachable:
            if machine.flow.abandoned:
                cause = machine.flow.abandoned[-1][1]
                raise Unsupported(cause.reason, cause.span) from None
            raise Unsupported(f"`{self.draft.name}` never returns") from None
        arrays = machine.memory.arrays
        arrays.check(list(machine.flow.live.memory))
        if arrays.inputs and machine.memory.has_unknown_call:
            raise Unsupported("an unknown function may change an array of any length")
        results = [*self._returned(result), *self._written()]
        results += [(name, value) for name, _, value in arrays.written]
        if not results:
            raise NoResult(f"`{self.draft.name}` has no floating-point result")
        if isinstance(first := results[0][1], Unknown) and all(
            isinstance(value, Unknown) for _, value in results
        ):
            raise Unsupported(first.reason, first.span)
        results = self._where_written(results)
        self._keep_decisions()
        self.draft.outputs = [Output(name, self._unless_abandoned(v)) for name, v in results]
        self._drop_unknown_requirements()
        draft = self.draft
        roots = [o.value for o in draft.outputs] + [r.condition for r in draft.requirements]
        used = needed(draft.builder.nodes, roots)
        self._list_inputs(set(used))
        trusted = [text for index in used if (text := machine.arithmetic.trusted.get(index))]
        if sees_zero_signs(draft.builder.nodes, used):
            trusted += filter(None, map(machine.arithmetic.unsigned.get, used))
        for text in trusted + premises(draft.builder.nodes, used):
            machine.assume(text)
        return self.draft

    def _argument(self, parameter: Parameter) -> Value:
        machine = self.machine
        node, type = parameter
        name = node.name or f"arg{len(self._parameters) + 1}"
        span = machine.syntax.span(node)
        if isinstance(type, Pointer) and _has_elements(type.target):
            variable = Variable(name, type.target, Storage.ARGUMENT, span)
            variable.constant = _is_read_only(node)
            variable.indexed = isinstance(node.type, c_ast.ArrayDecl)
            variable.unset = _BIT_FIELD
            if machine.declarations.spellings.is_volatile(node.type.type):
                variable.premise = f"nothing else changes what the volatile `{name}` points to"
            self._parameters.append(variable)
            return Address(type, variable)
        variable = Variable(name, type, span=span, unset=_BIT_FIELD)
        self._parameters.append(variable)
        for leaf in (leaf for leaf in leaves(type, name=name) if not leaf.bits):
            variable.initial[leaf.offset] = machine.memory.new_input(variable, leaf.type, leaf.name)
        count = machine.required.counts.get(name)
        if isinstance(type, Integer) and count is not None and type.wrap(count) == count:
            return Constant(type, count)
        return machine.memory.load(Place(type, variable.address))

    def _returned(self, result: Value) -> Iterator[tuple[str, Value]]:
        if isinstance(result.type, Format):
            yield "result", result
        elif isinstance(result.type, Record):
            cells = result.cells if isinstance(result, Aggregate) else {}
            contents = Contents(cells, result if isinstance(result, Unknown) else None)
            variable = Variable("result", result.type)
            for leaf in leaves(result.type):
                if isinstance(leaf.type, Format):
                    value = self.machine.memory.read(variable, contents, leaf.offset, leaf.type)
                    yield leaf.name.removeprefix("."), value

    def _written(self) -> Iterator[tuple[str, Value]]:
        memory = self.machine.memory
        for variable in self._parameters:
            contents = self.machine.flow.live.memory.get(variable)
            if contents is None or variable.storage is not Storage.ARGUMENT:
                continue
            ranges = [(i, i + width(cell.type)) for i, cell in contents.cells.items() if cell.type]
            if contents.lost:
                ranges.append((0, size(variable.type)))
            written = {
                leaf.offset: leaf
                for start, stop in ranges
                for leaf in memory.argument_leaves(variable, start, stop)
                if isinstance(leaf.type, Format)
            }
            variable.indexed |= any(
                not 0 <= i < size(variable.type) for i in (*written, *variable.initial)
            )
            for offset, leaf in sorted(written.items()):
                yield (
                    _element_name(variable, leaf),
                    memory.read(variable, contents, offset, leaf.type),
                )

    def _where_written(self, results: list[tuple[str, Value]]) -> list[tuple[str, Value]]:
        """Inputs for which the function writes none of its results have none to bound."""
        nodes, memory = self.draft.builder.nodes, self.machine.memory
        pointers = (v for v in self._parameters if v.storage is Storage.ARGUMENT)
        cells = (cell for variable in pointers for cell in variable.initial.values())
        unread = {cell.node for cell in cells if isinstance(cell, Computed)} - memory.loaded
        while True:
            tops = [nodes[value.node] for _, value in results if isinstance(value, Computed)]
            tests = {node.args[0] if node.op is Op.SELECT else None for node in tops}
            if len(tops) < len(results) or len(tests) != 1 or None in tests:
                return results
            idle = next((k for k in (1, 2) if all(node.args[k] in unread for node in tops)), None)
            if idle is None:
                return results
            arithmetic, test = self.machine.arithmetic, Computed(INT, tops[0].args[0])
            writes = arithmetic.boolean(arithmetic.negation(test) if idle == 1 else test)
            self.draft.requirements.append(Requirement(writes, f"`{results[0][0]}` is written"))
            results = [
                (name, replace(value, node=node.args[3 - idle]))
                for (name, value), node in zip(results, tops, strict=True)
                if isinstance(value, Computed)
            ]

    def _keep_decisions(self) -> None:
        """In a format that rounds the constants of a decided test, the results are unknown."""
        flow = self.machine.flow
        if isinstance(exact := self.machine.arithmetic.exactness(), Computed):
            reason = "the code tests or converts a constant that this precision rounds"
            cause = Unknown(None, reason, self.draft.span)
            flow.abandoned.insert(0, (flow.root.given(exact.node, False), cause))

    def _unless_abandoned(self, value: Value) -> int:
        arithmetic, flow = self.machine.arithmetic, self.machine.flow
        for guard, cause in reversed(flow.abandoned):
            self.machine.tick(guard.depth)
            value = arithmetic.choose(flow.reaches(guard), cause.of(value.type), value)
        return arithmetic.node(value)

    def _drop_unknown_requirements(self) -> None:
        """Without a requirement more inputs are analysed, so the bound still holds."""
        unknown: set[int] = set()
        for index, node in enumerate(self.draft.builder.nodes):
            if node.op is Op.UNKNOWN or not unknown.isdisjoint(node.args):
                unknown.add(index)
        self.draft.requirements = [r for r in self.draft.requirements if r.condition not in unknown]

    def _list_inputs(self, used: set[int]) -> None:
        """Every float that is passed or read through a pointer, and the integers that matter."""
        draft, memory = self.draft, self.machine.memory
        nodes = draft.builder.nodes
        shared = [v for v in self.machine.globals if getattr(v.initial[0], "node", None) in used]
        if shared and memory.has_unknown_call:
            raise Unsupported(f"an unknown function may change `{shared[0].name}`", draft.span)
        for variable in shared:
            self.machine.assume(f"the global variable `{variable.name}` is finite: it is an input")
        for variable in self._parameters + shared:
            is_pointer = variable.storage is Storage.ARGUMENT
            arrays = memory.arrays.inputs.values()
            draft.inputs += [node for array, node in arrays if array is variable and node in used]
            variable.indexed |= any(not 0 <= i < size(variable.type) for i in variable.initial)
            for offset, value in sorted(variable.initial.items()):
                if not isinstance(value, Computed):
                    continue
                is_given = not is_pointer or value.node in memory.loaded
                is_named = variable.name in self.machine.required.words and not is_pointer
                if value.node in used or is_named or (is_given and isinstance(value.type, Format)):
                    draft.inputs.append(value.node)
                if is_pointer:
                    name = _element_name(
                        variable, next(memory.argument_leaves(variable, offset, offset + 1))
                    )
                    nodes[value.node] = replace(
                        nodes[value.node], attribute=name, text=name, name=name
                    )


Lowering = FunctionReader  # its name in the first release


def _element_name(variable: Variable, leaf: Member) -> str:
    index = f"[{leaf.offset // size(variable.type)}]" if variable.indexed else ""
    return f"{variable.name}{index}{leaf.name}"


def _has_elements(type: CType) -> bool:
    if isinstance(type, Array):
        return bool(type.length) and _has_elements(type.element)
    return bool(type.size) if isinstance(type, Record) else isinstance(type, Format | Integer)


def _is_read_only(parameter: c_ast.Node) -> bool:
    declarator = parameter.type
    return isinstance(declarator, c_ast.PtrDecl | c_ast.ArrayDecl) and "const" in (
        getattr(declarator.type, "quals", None) or ()
    )
