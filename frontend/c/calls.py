"""Calls: a function of the file is inlined, one of the C library is known, any other is unknown."""

from collections.abc import Sequence

from pycparser import c_ast

from fpbound.frontend.c.declarations import Declarations
from fpbound.frontend.c.engine import Engine, Unordered
from fpbound.frontend.c.extensions import ASSEMBLY
from fpbound.frontend.c.flow import Hopeless, Unreachable
from fpbound.frontend.c.footprint import Footprint
from fpbound.frontend.c.halves import Halves
from fpbound.frontend.c.library import Call, find, standard_name
from fpbound.frontend.c.limits import MAX_CALL_DEPTH, MAX_OPEN_RECURSION
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.statements import Statements
from fpbound.frontend.c.types import INT, VOID, CType, Pointer, Signature, alike, promoted
from fpbound.frontend.c.values import NOTHING, Address, Place, Unknown, Value, Variable
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY32, BINARY64, Format
from fpbound.ir.ssa import Integer

Parameter = tuple[c_ast.Node, CType]  # a node with a name
_COST_OF_A_CALL = 10  # in steps


class Calls:
    def __init__(self, machine: Engine) -> None:
        self.machine = machine
        self.declarations = Declarations(machine)
        self._stack: list[Statements] = []
        self._halves: dict[Declaration, Halves] = {}

    @property
    def statements(self) -> Statements:
        if not self._stack:
            raise Unsupported("a statement stands outside a function")
        return self._stack[-1]

    def call(self, node: c_ast.FuncCall, is_statement: bool = False) -> Value:
        machine = self.machine
        order = Unordered(machine, node)
        with order.operand():
            name, signature = self._callee(node.name)
        if name == ASSEMBLY:
            raise Unsupported("inline assembly is not supported", machine.syntax.span(node))
        trees = node.args.exprs if node.args else []
        definitions = machine.outline.functions.get(name)
        known = None if definitions else find(name)
        if not signature and not known and not definitions and name:
            return self._undeclared(node, name, trees, is_statement)
        arguments = []
        for tree in trees:
            with order.operand():
                arguments.append(machine.expressions.value(tree))
        machine.arithmetic.at(node)
        result = signature.result if signature else None
        if definitions and not machine.dry:
            self._note_own(name, definitions[-1])
            return self.inline(definitions[-1], self._passed(node, name, signature, arguments))
        if known:
            if (bare := standard_name(name)) in machine.outline.functions and "__builtin" in name:
                machine.assume(f"`{name}` does not call the file's own `{bare}`")
            declared = signature.parameters if signature else None
            value = known(Call(machine, node, name, arguments, declared=declared))
            self.declarations.spellings.note_number(value.type, name)
            if result in (None, value.type) or isinstance(value, Unknown) or result == VOID:
                return value
            if isinstance(result, Pointer) and isinstance(value.type, Pointer):
                return machine.arithmetic.convert(value, result)
            raise Unsupported(f"`{name}` is declared with a type that is not the standard one")
        shown = name or machine.syntax.text(node.name)
        unknown = machine.arithmetic.unknown(result, f"the function `{shown}` is not known")
        machine.memory.clobber(arguments, unknown)
        machine.assume(f"`{shown}` returns, and leaves the rounding mode as it was")
        return unknown

    def _note_own(self, name: str, function: Declaration) -> None:
        """C reserves the library's names, and GCC may put its own code in place of the call."""
        outline = self.machine.outline
        heads = (*outline.declared.get(name, ()), function)
        is_private = any("static" in outline.words[d.start : d.name or d.stop] for d in heads)
        if find(name) and name == standard_name(name) and not is_private:
            self.machine.assume(f"`{name}` is the file's own function, as with -fno-builtin")

    def _passed(
        self, node: c_ast.FuncCall, name: str, seen: Signature | None, arguments: list[Value]
    ) -> list[Value]:
        """The arguments as the caller converts them, which is what the callee has to expect."""
        machine, declarations = self.machine, self.declarations
        function = machine.outline.functions[name][-1]
        header = declarations.definition(function, body=False)
        with machine.within(machine.file_scope):
            defined = declarations.type_of(header.decl.type)
            expected = [type for _, type in self.parameters(header)]
        assert isinstance(defined, Signature)
        prototypes = [seen]
        is_checked = False
        if isinstance(node.name, c_ast.ID) and node.name.name == name:
            place = machine.syntax.index(node.name)
            is_checked = machine.outline.file_of(place) == machine.outline.file_of(function.start)
            if is_checked and function.start < place and defined.parameters is not None:
                return arguments
            is_local = declarations.lookup(name) is not machine.file_scope.names.get(name)
            prototypes = [*prototypes[:is_local], *declarations.earlier_signatures(name, place)]
        given = next((s.parameters for s in prototypes if s and s.parameters is not None), None)
        if is_checked and given is not None:
            return arguments  # the compiler checks the prototype against the definition
        if defined.parameters is None:
            expected = [_promoted(type) or type for type in expected]
        types = [_promoted(value.type) for value in arguments] if given is None else given
        pairs = [*zip(types, expected, strict=False), (seen and seen.result, defined.result)]
        if len(types) != len(arguments) or not all(not a or alike(a, b) for a, b in pairs):
            raise Unsupported(f"`{name}` is called with types that are not those of its definition")
        machine.arithmetic.at(node)
        return [machine.convert(v, t) if t else v for v, t in zip(arguments, types, strict=True)]

    def _callee(self, node: c_ast.Node) -> tuple[str, Signature | None]:
        """The function's name, which is empty for a pointer that is not known, and its type."""
        if isinstance(node, c_ast.ID):
            entity = self.declarations.lookup(node.name)
            is_local = entity is not self.machine.file_scope.names.get(node.name)
            if not isinstance(entity, Variable) and not is_local:
                return node.name, None
        pointer = self.machine.expressions.value(node)
        target = pointer.type.target if isinstance(pointer.type, Pointer) else None
        if not isinstance(target, Signature):
            return "", None
        function = pointer.variable if isinstance(pointer, Address) else None
        return function.name if function and isinstance(function.type, Signature) else "", target

    def _undeclared(
        self, node: c_ast.FuncCall, name: str, trees: list[c_ast.Node], is_statement: bool
    ) -> Value:
        """It may be a macro from a missing header, which can assign to its arguments or return."""
        machine = self.machine
        unknown = Unknown(None, f"the function `{name}` is not known", machine.syntax.span(node))
        if is_statement:
            raise Unsupported(unknown.reason, unknown.span)
        operands = [machine.expressions.operand(tree) for tree in trees]
        footprint, machine.footprint = machine.footprint, Footprint(machine.flow.live.guard)
        machine.memory.clobber(
            [o.address if isinstance(o, Place) else o for o in operands], unknown
        )
        machine.footprint = footprint  # only a macro would write, and its result is unknown anyway
        machine.assume(f"`{name}` returns, and leaves the rounding mode as it was")
        return unknown

    def parameters(self, tree: c_ast.FuncDef) -> list[Parameter]:
        old_style = {decl.name: decl for decl in tree.param_decls or []}
        parameters: list[Parameter] = []
        with self.machine.block():
            for node in tree.decl.type.args.params if tree.decl.type.args else []:
                node = old_style.get(node.name, node) if isinstance(node, c_ast.ID) else node
                if isinstance(node, c_ast.EllipsisParam):
                    span = self.machine.syntax.span(node)
                    raise Unsupported("a variable number of arguments", span)
                type = INT if isinstance(node, c_ast.ID) else self.declarations.parameter(node)
                if type != VOID:
                    parameters.append((node, type))
        return parameters

    def inline(self, function: Declaration, arguments: Sequence[Value]) -> Value:
        machine = self.machine
        machine.tick(_COST_OF_A_CALL)
        tree = self.declarations.definition(function)
        if function in self._halves:
            return self._halves[function].call(arguments)
        type = self.declarations.type_of(tree.decl.type.type)
        if function.start not in machine.plan.loops or not isinstance(type, Format):
            return self._inline(function, tree, arguments)
        halves = self._halves[function] = Halves(machine, arguments, type)
        try:
            return halves.total(self._inline(function, tree, arguments))
        finally:
            del self._halves[function]

    def _inline(
        self, function: Declaration, tree: c_ast.FuncDef, arguments: Sequence[Value]
    ) -> Value:
        machine, flow = self.machine, self.machine.flow
        site, name = machine.arithmetic.site, tree.decl.name
        self._check_depth(function, name)
        machine.entered[function] = None
        for i in machine.syntax.unknown_words(function):
            machine.assume(f"`{machine.outline.words[i]}` is not defined, and is taken as empty")
        guard, exits = flow.live.guard, flow.exits
        is_recursive = any(frame.function is function for frame in self._stack)
        deciding = machine.arithmetic.deciding(is_recursive)
        with machine.tracked(is_call=True), deciding, machine.block(machine.file_scope):
            result = machine.local(Variable("", self.declarations.type_of(tree.decl.type.type)))
            result.unset = Unknown(None, f"`{name}` may return no value", machine.syntax.span(tree))
            with machine.block():
                self._bind(name, self.parameters(tree), arguments)
                self._stack.append(Statements(machine, function, result))
                try:
                    ends = self._stack[-1].run_body(tree.body)
                finally:
                    self._stack.pop()
            machine.arithmetic.at(site, "")
            flow.join(ends)
            machine.arithmetic.at(site)
            if flow.state is None:
                raise Unreachable
            if flow.exits == exits:
                flow.state.guard = guard
            if result.type == VOID:
                return NOTHING
            return machine.memory.load(Place(result.type, result.address))

    def _check_depth(self, function: Declaration, name: str) -> None:
        """A call that only swaps its arguments ends soon, though that is not plain to see here."""
        span = self.machine.arithmetic.span
        if len(self._stack) >= MAX_CALL_DEPTH:
            raise Hopeless(f"calls are nested more than {MAX_CALL_DEPTH} deep", span)
        guards = {frame.entry for frame in self._stack if frame.function is function}
        if len(guards - {self.machine.flow.live.guard}) > MAX_OPEN_RECURSION:
            self.machine.open.add(function.start)
            raise Unsupported(f"the depth of recursion of `{name}` depends on the inputs", span)

    def _bind(self, name: str, parameters: list[Parameter], arguments: Sequence[Value]) -> None:
        machine = self.machine
        if len(arguments) != len(parameters):
            raise Unsupported(f"`{name}` takes {len(parameters)} arguments, not {len(arguments)}")
        for (node, type), argument in zip(parameters, arguments, strict=True):
            variable = machine.local(Variable(node.name or "", type))
            machine.scope.names[variable.name] = variable
            machine.memory.store(Place(type, variable.address), machine.convert(argument, type))


def _promoted(type: CType | None) -> CType | None:
    """The default argument promotions (C17 6.5.2.2p6)."""
    return promoted(type) if isinstance(type, Integer) else BINARY64 if type == BINARY32 else type
