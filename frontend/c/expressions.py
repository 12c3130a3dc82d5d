"""Evaluates expressions. Where C leaves the order open, it is checked not to matter."""

from dataclasses import replace
from fractions import Fraction
from itertools import count, takewhile

from pycparser import c_ast

from fpbound.frontend.c import complexes
from fpbound.frontend.c.calls import Calls
from fpbound.frontend.c.engine import Engine, Unordered, is_update
from fpbound.frontend.c.initializers import initialize
from fpbound.frontend.c.library import find
from fpbound.frontend.c.literals import character, character_type, number, string
from fpbound.frontend.c.memory import bytes_of
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.pointers import binary, element, follow, moved
from fpbound.frontend.c.tokens import is_character, is_number, is_string
from fpbound.frontend.c.types import (
    CHAR,
    INT,
    SIZE,
    VOID,
    Array,
    CType,
    Pointer,
    Record,
    Signature,
    alignment,
    common_type,
    is_complex,
    promoted,
    size,
)
from fpbound.frontend.c.values import (
    FALSE,
    NOTHING,
    TRUE,
    Address,
    Computed,
    Constant,
    Place,
    Storage,
    Truth,
    Unknown,
    Value,
    Variable,
)
from fpbound.frontend.draft import Statement
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer, Op

_NULL = Address(Pointer(VOID), None)


class Expressions:
    def __init__(self, machine: Engine) -> None:
        self.machine = machine
        self.arithmetic = machine.arithmetic
        self.syntax = machine.syntax
        self._bit_fields = 0  # how many were named: each has a type of its own
        self.calls = Calls(machine)
        self.declarations = self.calls.declarations

    def declare(self, tree: c_ast.Decl | c_ast.Typedef, function: Declaration) -> None:
        self.declarations.declare(tree, function)

    def discard(self, node: c_ast.Node) -> None:
        """An expression that is a statement. An unknown name there may be a missing macro."""
        if isinstance(node, c_ast.FuncCall):
            self.calls.call(node, is_statement=True)
        elif self.value(node).type is None and isinstance(node, c_ast.ID):
            raise Unsupported(f"`{node.name}` is not defined")

    def value(self, node: c_ast.Node) -> Value:
        operand = self.operand(node)
        if not isinstance(operand, Place):
            return operand
        self.arithmetic.at(node)
        return self._load(operand)

    def condition(self, node: c_ast.Node) -> Truth:
        value = self.value(node)
        self.arithmetic.at(node)
        return self.arithmetic.truth(value)

    def _load(self, place: Place) -> Value:
        if isinstance(place.type, Array):
            return self.arithmetic.convert(place.address, Pointer(place.type.element))
        if isinstance(place.type, Signature):
            return place.address
        return NOTHING if place.type == VOID else self.machine.memory.load(place)

    def operand(self, node: c_ast.Node) -> Value | Place:
        """An lvalue is not loaded yet."""
        self.machine.tick()
        self.arithmetic.at(node)
        match node:
            case c_ast.ID():
                return self._name(node.name)
            case c_ast.Constant():
                return self._constant(node)
            case c_ast.BinaryOp():
                return self._binary(node)
            case c_ast.UnaryOp():
                return self._unary(node)
            case c_ast.Assignment():
                return self._assignment(node)
            case c_ast.FuncCall():
                return self.calls.call(node)
            case c_ast.Cast():
                type = self.declarations.type_of(node.to_type)
                value = self.value(node.expr)
                self.arithmetic.at(node)
                return NOTHING if type == VOID else self.machine.convert(value, type)
            case c_ast.TernaryOp():
                return self._conditional(node)
            case c_ast.ArrayRef():
                order = Unordered(self.machine, node)
                with order.operand():
                    base = self.value(node.name)
                with order.operand():
                    index = self.value(node.subscript)
                self.arithmetic.at(node)
                return element(self.machine, base, index)
            case c_ast.StructRef():
                return self._member(node)
            case c_ast.ExprList():
                return [self.value(item) for item in node.exprs][-1]
            case c_ast.CompoundLiteral() if not getattr(node, "storage", None):
                variable = Variable("", self.declarations.type_of(node.type))
                initialize(self.machine, self.machine.local(variable), node.init)
                return Place(variable.type, variable.address)
            case c_ast.Compound():
                return self.calls.statements.block_value(node)
            case c_ast.GenericSelection():
                return self.operand(self._selected(node))
        raise Unsupported("this kind of expression is not supported", self.syntax.span(node))

    def _name(self, name: str) -> Value | Place:
        entity = self.declarations.lookup(name)
        if entity is None and find(name):
            entity = Variable(name, Signature(VOID), constant=True)  # the call gives its type
        if isinstance(entity, Variable):
            return Place(entity.type, entity.address)
        if isinstance(entity, Constant):
            return entity
        if not isinstance(entity, Unknown):
            entity = self.arithmetic.unknown(None, f"`{name}` is not defined")
        return Place(None, entity)

    def _constant(self, node: c_ast.Constant) -> Value | Place:
        text = self.syntax.token(node).text
        if is_string(text):
            return self._string(node)
        try:
            if is_character(text):
                return Constant(character_type(text), character(text))
            if not is_number(text):
                raise ValueError(f"`{text}` is not defined")
            written, type = number(text)
        except ValueError as error:
            raise Unsupported(str(error), self.syntax.span(node)) from None
        self.declarations.spellings.note_number(type, text)
        if isinstance(type, Integer):
            return Constant(type, int(written))
        return self._from_macros(self.arithmetic.literal(type, Fraction(written)), node)

    def _string(self, node: c_ast.Constant) -> Place:
        words = (self.machine.outline.words[i] for i in count(self.syntax.index(node)))
        try:
            codes, type = string(list(takewhile(is_string, words)))
        except ValueError as error:
            return Place(Array(CHAR, None), self.arithmetic.unknown(None, str(error)))
        self.machine.tick(len(codes) // 8)
        self.declarations.spellings.note(type)
        cells: dict[int, Value] = {i * size(type): Constant(type, n) for i, n in enumerate(codes)}
        text = Variable("", Array(type, len(codes)), Storage.STATIC, initial=cells, constant=True)
        return Place(text.type, text.address)

    def _from_macros(self, literal: Computed, node: c_ast.Node) -> Computed:
        for macro in self.syntax.tokens[self.syntax.extent(node)[0]].macros:
            self.machine.draft.literals.setdefault(macro, []).append(literal.node)
        return literal

    def _binary(self, node: c_ast.BinaryOp) -> Value:
        chain = [node]  # a long sum leans to the left, and must not cost a frame for each term
        while isinstance(chain[-1].left, c_ast.BinaryOp):
            chain.append(chain[-1].left)
        order = Unordered(self.machine, node)
        with order.operand():
            result = self.value(chain[-1].left)
        for link in reversed(chain):
            if link.op in ("&&", "||"):
                with order.operand(in_order=True):
                    result = self._logical(link, result)
            else:
                with order.operand():
                    right = self.value(link.right)
                self.arithmetic.at(link)
                result = self._operate(link.op, result, right)
        return result

    def _operate(self, op: str, a: Value, b: Value) -> Value:
        if isinstance(a.type, Pointer) or isinstance(b.type, Pointer):
            result = binary(self.machine, op, a, b)
            self.declarations.spellings.note(result.type)
            return result
        if is_complex(a.type) or is_complex(b.type):
            return complexes.binary(self.arithmetic, op, a, b)
        return self.arithmetic.binary(op, a, b)

    def _logical(self, node: c_ast.BinaryOp, left: Value) -> Truth:
        arithmetic = self.arithmetic
        arithmetic.at(node.left)
        first = arithmetic.truth(left)
        arithmetic.at(node)
        arms = [lambda: self.condition(node.right), lambda: None]
        is_and = node.op == "&&"
        if_true, if_false = self.machine.flow.branch(first, *(arms if is_and else arms[::-1]))
        arithmetic.at(node)
        second = if_true or if_false or FALSE
        return arithmetic.both(first, second) if is_and else arithmetic.either(first, second)

    def _conditional(self, node: c_ast.TernaryOp) -> Value:
        truth = self.condition(node.cond)
        self.arithmetic.at(node)
        a, b = self.machine.flow.branch(
            truth, lambda: self.value(node.iftrue), lambda: self.value(node.iffalse)
        )
        if VOID in (value.type for value in (a, b) if value):
            return NOTHING
        # The arm that is not taken still has its say in the type.
        arms = a or self.dry_value(node.iftrue), b or self.dry_value(node.iffalse)
        self.arithmetic.at(node)
        type = _joint_type(*arms)
        if type is None:
            return self.arithmetic.unsupported("?:", *sorted(arms, key=lambda v: bool(v.type)))
        taken = [self.machine.convert(value, type) for value in (a, b) if value]
        if len(taken) == 1:
            return taken[0]
        assert isinstance(truth, Computed)
        return self.machine.memory.select(truth.node, *taken)

    def dry_value(self, node: c_ast.Node) -> Value:
        """A value that has the right type, with none of the expression's effects."""
        try:
            with self.machine.flow.sandbox():
                return self.value(node)
        except Unsupported as error:
            return Unknown(None, error.message, error.span)

    def _selected(self, node: c_ast.GenericSelection) -> c_ast.Node:
        fields = self._bit_fields
        control = self.dry_value(node.expr)
        if isinstance(control, Unknown) and control.type is None:
            raise Unsupported(control.reason, control.span)
        type, spellings = control.type, self.declarations.spellings
        type_of, span = self.declarations.type_of, self.syntax.span(node)
        matches = [a for a in node.associations if a.type and _may_match(type_of(a.type), type)]
        is_certain = type and all(
            type_of(a.type) == type
            and spellings.is_certain(type)
            and not spellings.qualifiers(a.type)
            for a in matches
        )
        if not is_certain or (isinstance(type, Integer) and self._bit_fields > fields):
            raise Unsupported("`_Generic` chooses between types that are not told apart", span)
        matches = matches or [a for a in node.associations if not a.type]
        if len(matches) != 1:
            raise Unsupported("`_Generic` has no single match", span)
        return matches[0].expr

    def _unary(self, node: c_ast.UnaryOp) -> Value | Place:
        arithmetic, op = self.arithmetic, node.op
        if op in ("sizeof", "_Alignof"):
            type = self.declarations.operand_type(node.expr)
            self.declarations.spellings.note(SIZE)
            is_object = op == "_Alignof" and not isinstance(node.expr, c_ast.Typename)
            if is_object and self.machine.outline.uses("_Alignas"):
                raise Unsupported("the alignment of this variable is not known")
            return Constant(SIZE, size(type) if op == "sizeof" else alignment(type))
        if op == "&":
            return self._place(node.expr).address
        if op.endswith(("++", "--")):
            place = self._place(node.expr)
            old = self._load(place)
            arithmetic.at(node, f"{self.syntax.text(node.expr)} {op[-1]} 1")
            new = self.assign(place, self._operate(op[-1], old, TRUE), self._label(node.expr), node)
            return old if op[0] == "p" else new
        value = self.value(node.expr)
        arithmetic.at(node)
        if op == "*":
            return follow(self.machine, value)
        if op == "!":
            arithmetic.at(node.expr)
            truth = arithmetic.truth(value)
            arithmetic.at(node)
            return arithmetic.negation(truth)
        if is_complex(value.type) and op in ("+", "-", "~"):
            return value if op == "+" else complexes.negate(arithmetic, value, conjugate=op == "~")
        if op == "-":
            return self._negative(node, value)
        if op not in ("+", "~") or not isinstance(value.type, Format | Integer):
            return arithmetic.unsupported(op, value)
        value = arithmetic.convert(value, promoted(value.type))
        return value if op == "+" else arithmetic.binary("^", value, Constant(INT, -1))

    def _negative(self, node: c_ast.UnaryOp, value: Value) -> Value:
        """A minus sign before a literal is part of it, unless a macro names the literal alone."""
        is_literal = isinstance(node.expr, c_ast.Constant) and not self.syntax.token(node).macros
        if is_literal and (written := self.arithmetic.written(value)) is not None:
            assert isinstance(value.type, Format)
            return self._from_macros(self.arithmetic.negated_literal(value.type, written), node)
        return self.arithmetic.negate(value)

    def _place(self, node: c_ast.Node) -> Place:
        operand = self.operand(node)
        if isinstance(operand, Unknown):
            return Place(None, operand.of(None))
        if not isinstance(operand, Place):
            raise Unsupported(
                f"`{self.syntax.text(node)}` is not a variable", self.syntax.span(node)
            )
        return operand

    def _member(self, node: c_ast.StructRef) -> Place:
        machine = self.machine
        if node.type == "->":
            whole: Value | Place = follow(machine, self.value(node.name))
        else:
            whole = self.operand(node.name)
        self.arithmetic.at(node)
        if isinstance(whole, Unknown):
            whole = Place(whole.type, whole.of(whole.type and Pointer(whole.type)))
        if whole.type is None:
            return Place(None, whole.address) if isinstance(whole, Place) else whole
        path = whole.type.path(node.field.name) if isinstance(whole.type, Record) else []
        if not path:
            raise Unsupported(f"`{self.syntax.text(node.name)}` has no member `{node.field.name}`")
        if not isinstance(whole, Place):
            temporary = machine.local(Variable("", whole.type))
            machine.memory.store(Place(whole.type, temporary.address), whole)
            whole = Place(whole.type, temporary.address)
        for index in path:
            assert isinstance(whole.type, Record)
            member = whole.type.members[index]
            address = moved(machine, whole.address, member.offset, Pointer(member.type))
            whole = Place(member.type, address, member.bits)
        self._bit_fields += bool(whole.bits)
        return whole

    def _assignment(self, node: c_ast.Assignment) -> Value:
        order = Unordered(self.machine, node)
        with order.operand():
            value = self.value(node.rvalue)
        with order.operand():
            place = self._place(node.lvalue)
        if node.op != "=":
            self.arithmetic.at(node.lvalue)
            old = self._load(place)
            right = self.syntax.text(node.rvalue)
            if isinstance(node.rvalue, c_ast.BinaryOp | c_ast.TernaryOp | c_ast.Assignment):
                right = f"({right})"
            self.arithmetic.at(node, f"{self.syntax.text(node.lvalue)} {node.op[:-1]} {right}")
            value = self._operate(node.op[:-1], old, value)
        if order.seen.writes and any(map(_has_pending_update, node)):
            order.refuse(order.seen.changes(bytes_of(place)))
        return self.assign(place, value, self._label(node.lvalue), node)

    def _label(self, target: c_ast.Node) -> str:
        if isinstance(target, c_ast.UnaryOp) and isinstance(target.expr, c_ast.ID):
            target = target.expr
        return str(target.name) if isinstance(target, c_ast.ID) else self.syntax.text(target)

    def assign(self, place: Place, value: Value, name: str, site: c_ast.Node) -> Value:
        """Convert and store a value, and record what annotations need to find it."""
        machine, draft = self.machine, self.machine.draft
        self.arithmetic.at(site)
        if place.type is None:
            assert isinstance(place.address, Unknown)
            raise Unsupported(place.address.reason, place.address.span)
        if isinstance(place.type, Array | Signature) or place.type == VOID:
            raise Unsupported("this cannot be assigned to")
        value = self.machine.convert(value, place.type)
        machine.memory.store(place, value)
        if not isinstance(value, Computed):
            return machine.memory.load(place) if place.bits else value
        if name and not name.startswith("__"):
            draft.builder.name(value.node, name)
        if isinstance(value.type, Format):
            literal = value
            while (node := draft.builder.nodes[literal.node]).op is Op.CONVERT:
                literal = replace(literal, node=node.args[0])
            if name and node.op is Op.CONST and isinstance(node.type, Format):
                draft.literals.setdefault(name, []).append(literal.node)
            if not machine.dry:
                first_line = self.syntax.statement_span(site)
                draft.statements.append(
                    Statement(first_line, self.syntax.last_line(site), value.node)
                )
        return machine.memory.load(place) if place.bits else value


def _has_pending_update(node: c_ast.Node) -> bool:
    """Whether it has an assignment that no sequence point puts before its value."""
    match node:
        case c_ast.FuncCall() | c_ast.Compound() | c_ast.UnaryOp(op="sizeof"):
            return False
        case c_ast.ExprList(exprs=[*_, last]) | c_ast.BinaryOp(op="&&" | "||", right=last):
            return _has_pending_update(last)
        case c_ast.TernaryOp():
            return _has_pending_update(node.iftrue) or _has_pending_update(node.iffalse)
    return is_update(node) or any(map(_has_pending_update, node))


def _may_match(a: CType, b: CType | None) -> bool:
    """Pointers to what is not fully known may be compatible without being equal."""
    if isinstance(a, Pointer) and isinstance(b, Pointer):
        is_vague = all(isinstance(p.target, Array | Record | Signature) for p in (a, b))
        return is_vague or _may_match(a.target, b.target)
    return a == b


def _joint_type(a: Value, b: Value) -> CType | None:
    if isinstance(a.type, Format | Integer) and isinstance(b.type, Format | Integer):
        return common_type(a.type, b.type)
    if a.type is None or b.type is None:
        return None
    if pointers := [value for value in (a, b) if isinstance(value.type, Pointer)]:
        # `void *` wins, but for the null pointer constant.
        return max(
            pointers, key=lambda p: (p.type == Pointer(VOID)) * (-1 if p == _NULL else 1)
        ).type
    return a.type if a.type == b.type else None
