"""Gives names their types and variables. Names at file scope are read when they are first used."""

from contextlib import suppress

from pycparser import c_ast

from fpbound.frontend.c.context import Entity
from fpbound.frontend.c.engine import Engine, has_effects, may_write, walk
from fpbound.frontend.c.initializers import initialize
from fpbound.frontend.c.outline import Declaration
from fpbound.frontend.c.spellings import Spellings
from fpbound.frontend.c.types import (
    INT,
    LONG,
    SIZE,
    VOID,
    Array,
    CType,
    Pointer,
    Record,
    Signature,
    alignment,
    basic_type,
    checked,
    pointer_depth,
)
from fpbound.frontend.c.values import Constant, Storage, Unknown, Variable
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer

__all__ = ["Declarations", "Entity"]


class Declarations:
    def __init__(self, machine: Engine) -> None:
        self.machine = machine
        self.spellings = Spellings()
        self._has_variable_length = False  # some array's length may come from a variable
        self._records: dict[c_ast.Node, Record] = {}
        self._statics: dict[c_ast.Node, Variable] = {}

    def lookup(self, name: str) -> Entity | None:
        machine = self.machine
        scope = machine.scope
        while name not in scope.names and scope.parent:
            scope = scope.parent
        if name not in scope.names and self._is_declared(name):
            site = machine.arithmetic.site
            scope.names[name] = Unknown(None, f"`{name}` is not defined", machine.arithmetic.span)
            with machine.within(scope):
                try:
                    self._read_file_scope(name)
                except Unsupported as error:
                    scope.names[name] = Unknown(None, error.message, error.span)
            machine.arithmetic.at(site)
        return scope.names.get(name)

    def _is_declared(self, name: str) -> bool:
        return name in self.machine.outline.functions or name in self.machine.outline.declared

    def _read_file_scope(self, name: str) -> None:
        machine, outline = self.machine, self.machine.outline
        if name in outline.functions:
            header = self.definition(outline.functions[name][-1], body=False)
            self._declare_function(name, self.type_of(header.decl.type))
            return
        trees = [tree for d in outline.declared[name] for tree in machine.syntax.parse(d)]
        named = [tree for tree in trees if getattr(tree, "name", None) == name]
        if not named:  # a tag or an enumerator, which its type defines
            for tree in trees:
                if isinstance(tree, c_ast.Decl | c_ast.Typedef):
                    self.type_of(tree.type)
            return
        tree = next((tree for tree in named if getattr(tree, "init", None)), named[-1])
        type = self.type_of(tree.type)
        for other in named:  # one may give the length that another leaves out
            if isinstance(type, Array) and type.length is None:
                type = self.type_of(other.type)
        if isinstance(tree, c_ast.Typedef):
            self._declare_type(tree, type)
        elif isinstance(type, Signature):
            self._declare_function(name, type)
        else:
            self._declare_static(tree, type, within=None)

    def definition(self, function: Declaration, body: bool = True) -> c_ast.FuncDef:
        syntax, outline = self.machine.syntax, self.machine.outline
        assert function.name is not None
        token = outline.tokens[function.name]
        if len(outline.functions[token.text]) > 1:
            raise Unsupported(f"`{token.text}` is defined more than once", token.span)
        match syntax.parse(function, body):
            case [c_ast.FuncDef(decl=c_ast.Decl(type=c_ast.FuncDecl())) as tree]:
                before = outline.words[function.start - 1]
                if before == ")" and not any(
                    map(outline.is_type, range(function.start, function.name))
                ):
                    raise Unsupported(f"the type of `{token.text}` is not known", token.span)
                return tree
        raise Unsupported(f"the definition of `{token.text}` cannot be read", token.span)

    def _declare_function(self, name: str, type: CType) -> None:
        self.machine.scope.names[name] = Variable(name, type, Storage.STATIC, constant=True)

    def _declare_type(self, tree: c_ast.Typedef, type: CType) -> None:
        self.machine.scope.names[tree.name] = type
        self.spellings.define(tree)

    def earlier_signatures(self, name: str, place: int) -> list[Signature]:
        """The types that the file has given a function before some token."""
        machine, outline = self.machine, self.machine.outline
        found = []
        for declaration in (*outline.declared.get(name, ()), *outline.functions.get(name, ())):
            with machine.within(machine.file_scope), suppress(Unsupported):
                for tree in machine.syntax.parse(declaration, declaration.body is None):
                    tree = getattr(tree, "decl", tree)
                    is_named = declaration.start < place and getattr(tree, "name", None) == name
                    if is_named and isinstance(type := self.type_of(tree.type), Signature):
                        found.append(type)
        return found

    def declare(self, tree: c_ast.Decl | c_ast.Typedef, function: Declaration) -> None:
        """A declaration in a block. Where no input reaches, it only binds the name."""
        machine = self.machine
        names = machine.scope.names
        machine.arithmetic.at(tree)
        if isinstance(tag := tree.type, c_ast.Struct | c_ast.Union) and tag.decls is None:
            names.setdefault(_tag(tag), Record(_tag(tag)))  # `struct s;` hides an outer one
        try:
            type = self.type_of(tree.type)
        except Unsupported as error:
            names[tree.name] = Unknown(None, error.message, error.span or machine.arithmetic.span)
            if machine.flow.state and (getattr(tree, "init", None) or may_write(tree.type)):
                raise
            return
        if not tree.name:
            return
        if isinstance(tree, c_ast.Typedef):
            self._declare_type(tree, type)
        elif isinstance(type, Signature):
            self._declare_function(tree.name, type)
        elif "extern" in tree.storage:
            with machine.within(machine.file_scope):
                if not (entity := self.lookup(tree.name)):
                    entity = self._declare_static(tree, type, within=None)
            names[tree.name] = entity
        elif "static" in tree.storage:
            if tree not in self._statics:
                self._statics[tree] = self._declare_static(tree, type, function)
            names[tree.name] = self._statics[tree]
        else:
            names[tree.name] = variable = machine.local(Variable(tree.name, type))
            if tree.init and machine.flow.state:
                initialize(machine, variable, tree.init)

    def _declare_static(
        self, tree: c_ast.Decl, type: CType, within: Declaration | None
    ) -> Variable:
        """Its value is known if it is const, or private to the file and never written there."""
        machine = self.machine
        variable = machine.scope.names[tree.name] = Variable(tree.name, type, Storage.STATIC)
        declarator = tree.type
        while isinstance(declarator, c_ast.ArrayDecl):
            declarator = declarator.type
        is_const = "const" in getattr(declarator, "quals", ())
        while not isinstance(declarator, c_ast.TypeDecl):
            declarator = declarator.type
        region = (within.start, within.stop) if within else ()
        if "static" in tree.storage:
            place = machine.syntax.index(declarator)
            is_const = is_const or not machine.outline.may_write(
                place, pointer_depth(type), *region
            )
        is_set_later = not tree.init and "extern" not in tree.storage
        is_input = not is_const and (is_set_later or tree.name in machine.required.words)
        if (
            is_input
            and not within
            and isinstance(type, Format)
            and not self.spellings.is_volatile(tree.type)
        ):
            variable.span = machine.syntax.span(tree)
            variable.initial[0] = machine.memory.new_input(variable, type, tree.name)
            machine.globals.append(variable)
            return variable
        if "static" not in tree.storage and not tree.init:
            variable.unset = Unknown(None, f"`{tree.name}` is defined in another file", None)
            return variable
        if not is_const:
            kind = "static" if within else "global"
            reason = f"the {kind} variable `{tree.name}` is not a constant"
            variable.unset = Unknown(None, reason, None)
            return variable
        if self.spellings.is_volatile(tree.type):
            variable.premise = f"nothing outside the program changes the volatile `{tree.name}`"
        with machine.flow.sandbox():
            initialize(machine, variable, tree.init or c_ast.InitList([], tree.coord))
            variable.initial = machine.flow.live.writable(variable).cells
        variable.constant = True
        return variable

    def type_of(self, node: c_ast.Node) -> CType:
        self.machine.tick()
        self.spellings.is_qualified |= bool(getattr(node, "quals", None))
        match node:
            case c_ast.TypeDecl() | c_ast.Typename():
                return self.type_of(node.type)
            case c_ast.IdentifierType():
                return self._named_type(node)
            case c_ast.PtrDecl():
                try:
                    return checked(Pointer(self.type_of(node.type)))
                except Unsupported:
                    if may_write(node.type):
                        raise
                    return Pointer(Record("the type behind this pointer"))
            case c_ast.ArrayDecl():
                what = "the length of an array"
                self._has_variable_length |= any(isinstance(n, c_ast.ID) for n in walk(node))
                length = self.machine.constant(node.dim, what).value if node.dim else None
                return checked(Array(self.type_of(node.type), length))
            case c_ast.FuncDecl():
                return Signature(self.type_of(node.type), self._prototype(node))
            case c_ast.Struct() | c_ast.Union():
                return self._record(node)
            case c_ast.Enum():
                return self._enumeration(node)
            case c_ast.TypeOf():
                return self.operand_type(node.expr)
        raise Unsupported("this type is not supported", self.machine.syntax.span(node))

    def _prototype(self, node: c_ast.FuncDecl) -> tuple[CType | None, ...] | None:
        if not node.args or any(isinstance(each, c_ast.ID) for each in node.args.params):
            return None
        types: list[CType | None] = []
        with self.machine.block():
            for parameter in node.args.params:
                types.append(None)
                if not isinstance(parameter, c_ast.EllipsisParam):
                    with suppress(Unsupported):
                        types[-1] = self.parameter(parameter)
        return () if types == [VOID] else tuple(types)

    def parameter(self, tree: c_ast.Decl | c_ast.Typename) -> CType:
        """Its type. Its name is put in scope for those that follow, with no value."""
        if isinstance(tree.type, c_ast.ArrayDecl):
            if tree.type.dim and may_write(tree.type.dim):
                raise Unsupported("an array's length has an effect", self.machine.syntax.span(tree))
            type: CType = Pointer(self.type_of(tree.type.type))
        elif isinstance(type := self.type_of(tree.type), Array | Signature):
            type = Pointer(type.element if isinstance(type, Array) else type)
        if tree.name:
            self.machine.scope.names[tree.name] = variable = Variable(tree.name, type)
            variable.unset = Unknown(None, "the length of an array is not a constant", None)
        return type

    def operand_type(self, node: c_ast.Node) -> CType:
        """The type that `sizeof` or `typeof` is applied to."""
        if isinstance(node, c_ast.Typename):
            return self.type_of(node)
        with self.machine.flow.sandbox():
            operand = self.machine.expressions.operand(node)
        text, span = self.machine.syntax.text(node), self.machine.syntax.span(node)
        type = operand.type
        if type is None or (isinstance(type, Integer) and type.bits & type.bits - 1):
            raise Unsupported(f"the type of `{text}` is not known", span)
        if isinstance(type, Array | Pointer) and has_effects(node) and self._has_variable_length:
            raise Unsupported(f"`{text}` is evaluated if its length is variable", span)
        return type

    def _named_type(self, node: c_ast.IdentifierType) -> CType:
        if type := basic_type(node.names):
            self.spellings.note(type, node.names)
        type = type or self._lookup_type(" ".join(node.names))
        if type is None:
            name = " ".join(node.names)
            raise Unsupported(f"`{name}` is not a known type", self.machine.syntax.span(node))
        return type

    def _lookup_type(self, name: str) -> CType | None:
        entity = self.lookup(name)
        if isinstance(entity, Unknown):
            raise Unsupported(entity.reason, entity.span)
        return None if isinstance(entity, Variable | Constant) else entity

    def _record(self, node: c_ast.Struct | c_ast.Union) -> CType:
        tag, is_union = _tag(node), isinstance(node, c_ast.Union)
        if node.decls is None:
            return self._lookup_type(tag) or Record(tag, is_union)
        is_new = node not in self._records
        record = self._records.setdefault(node, Record(tag, is_union))
        if node.name:
            self.machine.scope.names[tag] = record
        if is_new or self.machine.scope is not self.machine.file_scope:
            members = [member for tree in node.decls if (member := self._member(tree))]
            (again := record if is_new else Record(tag, is_union)).lay_out(members)
            if again.size != record.size:
                raise Unsupported(f"the size of `{tag}` varies", self.machine.syntax.span(node))
        return checked(record)

    def _member(self, tree: c_ast.Node) -> tuple[str, CType, int | None] | None:
        span = self.machine.syntax.span(tree)
        if isinstance(tree, c_ast.StaticAssert):
            return None
        if not isinstance(tree, c_ast.Decl):
            raise Unsupported("this member is not supported", span)
        type = self.type_of(tree.type)
        is_atomic = isinstance(type, Record) and "_Atomic" in self.spellings.qualifiers(tree.type)
        if is_atomic or any(self._alignment(each) > alignment(type) for each in tree.align):
            raise Unsupported("a member with an alignment of its own is not supported", span)
        if isinstance(type, Array) and type.length is None:
            type = Array(type.element, 0)
        if not tree.bitsize:
            is_anonymous = isinstance(tree.type, c_ast.Struct | c_ast.Union) and not tree.type.name
            return (tree.name or "", type, None) if tree.name or is_anonymous else None
        bits = self.machine.constant(tree.bitsize, "the width of a bit-field").value
        if not isinstance(type, Integer) or not 0 <= bits <= type.bits:
            raise Unsupported("this bit-field is not valid", self.machine.syntax.span(tree.bitsize))
        return tree.name or "", type, bits

    def _alignment(self, node: c_ast.Alignas) -> int:
        if isinstance(node.alignment, c_ast.Typename):
            return alignment(self.type_of(node.alignment))
        return self.machine.constant(node.alignment, "an alignment").value

    def _enumeration(self, node: c_ast.Enum) -> CType:
        """As in GCC, an enumerator that no `int` holds has the type of its enum."""
        names, tag, span = self.machine.scope.names, _tag(node), self.machine.syntax.span(node)
        if getattr(node, "underlying_type", None):
            raise Unsupported("an enum with a fixed type is not supported", span)
        if node.values is None:
            if not (known := self._lookup_type(tag)):
                raise Unsupported(f"`{tag}` is not defined", span)
            return known
        last, values = Constant(INT, -1), {}
        for member in node.values.enumerators:
            last = Constant(last.type, last.value + 1)
            if member.value:
                last = self.machine.constant(member.value, f"`{member.name}`")
            values[member.name] = n = last.value
            if last.type.wrap(n) != n or n not in (LONG.wrap(n), SIZE.wrap(n)):
                raise Unsupported(f"`{member.name}` is too large", span)
            names[member.name] = last = Constant(INT, n) if INT.wrap(n) == n else last
        signed = min(values.values()) < 0
        fits = all(Integer(32, signed).wrap(n) == n for n in values.values())
        names[tag] = type = Integer(32 if fits else 64, signed)
        names |= {
            name: Constant(type, type.wrap(n)) for name, n in values.items() if INT.wrap(n) != n
        }
        self.spellings.note_enum(type, node)
        return type


def _tag(node: c_ast.Struct | c_ast.Union | c_ast.Enum) -> str:
    return f"{type(node).__name__.lower()} {node.name or '{...}'}"
