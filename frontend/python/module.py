"""Lowers the functions of a Python file, without importing or running it."""

import ast
import re
from collections import Counter
from dataclasses import replace
from functools import partial

from fpbound.frontend.annotations import find_annotations, has_claims, reject_stray
from fpbound.frontend.draft import Comment, Draft
from fpbound.frontend.exact import EXACT_SPEC
from fpbound.frontend.goals import finish, required
from fpbound.frontend.graph import postorder, sees_zero_signs
from fpbound.frontend.python.definitions import Found, attach_comments, find_functions
from fpbound.frontend.python.imports import Finder
from fpbound.frontend.python.machine import Abandoned
from fpbound.frontend.python.raising import unnoticed
from fpbound.frontend.python.signature import Lowering
from fpbound.frontend.python.syntax import (
    Source,
    bindings,
    body_of,
    local_names,
    parameters_of,
    walk_scope,
)
from fpbound.frontend.python.values import (
    MODULE,
    Choice,
    Class,
    Closure,
    Scope,
    Unknown,
    Value,
    ZeroSign,
)
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.formats import BINARY64
from fpbound.ir.ssa import Function, Op
from fpbound.plugins.frontends import Rejected, Request, Unit

_NOT_NUMERIC = frozenset({"str", "bool", "int", "bytes", "None", "dict", "set"})
_PROTOCOL_METHOD = re.compile(r"__(repr|str|format|hash|bool|eq|ne|[lg][te]|len|int|index|new)__")


def lower_module(request: Request) -> Unit:
    return _Module(request).lower()


class _Module:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.source = Source(request.path, request.text)
        self.functions = find_functions(self.source)
        self.comments = attach_comments(self.source, self.functions)
        reject_stray(self.comments)
        self.annotated = {f for f in self.functions if find_annotations(f.comments)}
        self.imported = Lowering(self.source)
        self.imported.finder = Finder(request.path, request.with_paths)
        self._run_declarations(self.imported, self.source.tree.body)
        self._number_duplicates()

    def lower(self) -> Unit:
        results = []
        for found in self.functions:
            wanted = bool(self.request.functions) and self._is_requested(found)
            if self.request.functions and not wanted:
                continue
            wanted |= found in self.annotated or found.name in self.request.per_function
            if wanted or not (found.parent or self._returns_no_number(found)):
                results.append(self._lower(found, wanted))
        names = tuple(found.name for found in self.functions)
        return Unit(
            tuple(result for result in results if result),
            tuple(self.imported.finder.looked_for),
            names,
        )

    def _run_declarations(self, machine: Lowering, block: list[ast.stmt]) -> None:
        machine.run_tolerantly(block)
        machine.steps_left = 2**62
        machine.span = Span(self.source.path)
        machine.unsettle(self.source.changes)
        for (owner, name), value in machine.store.items():
            if owner == MODULE.id and type(value) is int and abs(value) < 2**53:
                machine.literals[name] = [machine.constant(value, BINARY64)]
        machine.assumptions.clear()
        machine.statements.clear()
        machine.inlined.clear()
        machine.raising.clear()

    def _number_duplicates(self) -> None:
        """Of the functions with one name, the one in force keeps it. The others are name#2, ..."""
        seen: Counter[str] = Counter()
        declared = self.imported.declared
        in_force = [f for f in reversed(self.functions) if f.statement in declared]
        for found in in_force + [f for f in self.functions if f.statement not in declared]:
            seen[found.name] += 1
            if seen[found.name] > 1:
                found.name += f"#{seen[found.name]}"

    def _is_requested(self, found: Found) -> bool:
        plain = found.name.partition("#")[0]
        spellings = {found.name, plain}
        if not any(other.name == plain.rpartition(".")[2] for other in self.functions):
            spellings.add(plain.rpartition(".")[2])
        return not spellings.isdisjoint(self.request.functions)

    def _returns_no_number(self, found: Found) -> bool:
        declared = getattr(found.definition, "returns", None)
        values = [
            n.value for n in walk_scope(body_of(found.definition)) if isinstance(n, ast.Return)
        ]
        plain = ast.JoinedStr | ast.Compare | ast.Dict | None
        return (
            bool(_PROTOCOL_METHOD.fullmatch(found.name.rpartition(".")[2]))
            or (declared is not None and self.source.segment(declared) in _NOT_NUMERIC)
            or all(isinstance(value, plain) for value in values)
        )

    def _lower(self, found: Found, wanted: bool) -> Function | Rejected | None:
        span = self.source.span(found.statement)
        try:
            draft = self._draft(found)
            function = finish(draft, self.request) if draft.outputs or wanted else None
            return function if wanted or (function and not _is_accessor(function)) else None
        except Unsupported as error:
            reason = str(error) if error.span else f"{span}: {error}"
        except Abandoned:
            reason = f"{span}: {found.name} always raises an exception"
            if not wanted:
                return None
        except RecursionError:
            reason = f"{span}: the code is nested too deeply"
        return Rejected(found.name, span, reason, has_claims(found.comments))

    def _draft(self, found: Found) -> Draft:
        machine, span = self._machine_for(found), self.source.span(found.statement)
        machine.span = span
        closure = self._closure(machine, found)
        cls = machine.declared.get(found.cls) if found.cls else None
        for value in (closure, cls):
            if isinstance(value, Unknown):
                raise Unsupported(value.reason, value.span)
        assert isinstance(closure, Closure)
        self._check_binding(machine, found, closure, cls)
        machine.span = span
        machine.counts = required(found.name, found.comments, self.request).counts
        arguments = machine.arguments(closure, cls if isinstance(cls, Class) else None)
        result = machine.catching("result", partial(machine.enter, closure, arguments))
        machine.span = span
        outputs = machine.outputs(found.definition, result)
        inputs = machine.input_nodes(arguments)
        nodes = machine.builder.nodes
        for index in inputs:
            nodes[index] = replace(nodes[index], span=span)
        # Leaving out a precondition only widens the set of inputs.
        requirements = [
            requirement
            for requirement in machine.requirements
            if all(nodes[v].op is not Op.UNKNOWN for v in postorder(nodes, [requirement.condition]))
        ]
        used = sorted(postorder(nodes, [output.value for output in outputs]))
        narrowed = machine.origins.items()
        sees_signs = sees_zero_signs(nodes, used)
        assumptions = machine.assumptions + [machine.notes[v] for v in used if v in machine.notes]
        roots = [output.value for output in outputs] + [r.condition for r in requirements]
        raising = [each for each in machine.raising if each[0] not in machine.constants]
        assumptions += [
            f"{nodes[v].span}: '{nodes[v].text}' raises no exception where its value is not used"
            for v in unnoticed(nodes, roots, raising)
        ]
        return Draft(
            found.name,
            span,
            machine.builder,
            inputs,
            outputs,
            found.comments,
            self._outer_comments(found, machine),
            machine.statements,
            {
                name: values + [node for node, origin in narrowed if origin in values]
                for name, values in machine.literals.items()
            },
            requirements,
            [str(line) for line in assumptions if sees_signs or not isinstance(line, ZeroSign)],
        )

    def _check_binding(self, machine: Lowering, found: Found, closure: Closure, cls: Value) -> None:
        """Callers get what the name means after import, which may not be this definition."""
        if found.parent or "#" in found.name or found.statement not in self.imported.declared:
            return
        [name] = bindings([found.statement])[:1]
        key = (cls.id if isinstance(cls, Class) else MODULE.id, name)
        final = machine.load(key) if key in machine.store else closure
        if isinstance(final, Choice):
            machine.assumptions.append(f"{machine.span}: this definition is the one in force")
        elif final is not closure and getattr(final, "reason", "") != f"'{name}' was deleted":
            place = final.span if isinstance(final, Unknown) else machine.span
            raise Unsupported(f"the name '{name}' is bound again, to something else", place)

    def _machine_for(self, found: Found) -> Lowering:
        """The state in which a function is defined."""
        around = []
        while found.parent:
            found = found.parent
            around.append(found.definition)
        module = self.imported
        if found.block is not self.source.tree.body and not any(
            statement in module.declared for statement in found.block
        ):
            # A fallback, or an arm that import does not take: suppose that it is taken.
            module = Lowering(self.source, module)
            gone = {key: module.store[key] for key in module.deleted}
            module.store |= module.deleted
            self._run_declarations(module, found.block)
            module.store |= gone
        machine = Lowering(self.source, module)
        for definition in reversed(around):
            body = body_of(definition)
            counts = Counter(bindings(body) + [arg.arg for arg in parameters_of(definition)])
            machine.scope = Scope(machine.new_id(), local_names(definition), machine.scope)
            machine.run_tolerantly([s for s in body if all(counts[n] == 1 for n in bindings([s]))])
        return machine

    def _closure(self, machine: Lowering, found: Found) -> Value:
        if found.statement in machine.declared:
            return machine.declared[found.statement]
        if found.cls and found.cls not in machine.declared:
            raise Unsupported(f"the class {found.cls.name} cannot be modelled", machine.span)
        return machine.close(found.definition)

    def _outer_comments(self, found: Found, machine: Lowering) -> list[Comment]:
        others = [f for f in self.annotated if f is not found and f.definition in machine.inlined]
        others.sort(key=lambda other: other.first_line)
        return self.comments + [comment for other in others for comment in other.comments]


def _is_accessor(function: Function) -> bool:
    """Whether a function hands back some of its inputs, and is meant to."""
    unchanged = all(output.value in function.inputs for output in function.outputs)
    return unchanged and all(goal.text == EXACT_SPEC for goal in function.goals)
