"""Initializer lists (C17 6.7.9): designators, braces that are left out, and implicit zeros."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from pycparser import c_ast

from fpbound.frontend.c.engine import Engine, Unordered, may_write, walk
from fpbound.frontend.c.tokens import is_string
from fpbound.frontend.c.types import (
    Array,
    CType,
    Member,
    Pointer,
    Record,
    checked,
    leaves,
    size,
    width,
)
from fpbound.frontend.c.values import FALSE, Address, Place, Unknown, Value, Variable
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Integer


class _Write(NamedTuple):
    member: Member
    value: Value
    site: c_ast.Node


_Tree: TypeAlias = "dict[int, _Tree] | _Write"  # what each element has been given so far
_Cursor = list[tuple[Member, int]]  # the aggregates that are open, each with its current index


def initialize(machine: Engine, variable: Variable, init: c_ast.Node) -> None:
    """Also gives an array declared with `[]` its length."""
    whole = Member(variable.name, variable.type)
    if isinstance(init, c_ast.InitList):
        site = next((node for node in walk(init) if node.coord), init)
        tree = _braced(machine, whole, init, Unordered(machine, site))
    elif _fills(machine, whole, init):
        tree = _string(machine, whole, init)
    elif isinstance(variable.type, Array):
        raise Unsupported("an array is initialized by an expression", machine.syntax.span(init))
    else:
        tree = _Write(whole, machine.expressions.value(init), init)
    if isinstance(tree, dict) and isinstance(variable.type, Array) and variable.type.length is None:
        variable.type = checked(Array(variable.type.element, max(tree, default=-1) + 1))
    writes = list(_writes(tree))
    covered = {
        byte
        for member, _, _ in writes
        if not member.bits
        for byte in range(member.offset, member.offset + width(member.type))
    }
    for leaf in leaves(variable.type) if isinstance(tree, dict) else ():
        if not covered.issuperset(range(leaf.offset, leaf.offset + width(leaf.type))):
            zero = machine.arithmetic.convert(FALSE, leaf.type)
            machine.memory.store(Place(leaf.type, _address(variable, leaf)), zero)
    for member, value, site in writes:
        place = Place(member.type, _address(variable, member), member.bits)
        machine.expressions.assign(place, value, member.name if variable.name else "", site)


def _address(variable: Variable, member: Member) -> Address:
    return Address(Pointer(member.type), variable, member.offset)


def _writes(tree: _Tree) -> Iterator[_Write]:
    if isinstance(tree, _Write):
        yield tree
    else:
        for branch in tree.values():
            yield from _writes(branch)


def _is_aggregate(type: CType) -> bool:
    return isinstance(type, Array) or (isinstance(type, Record) and not type.is_complex)


def _is_union(type: CType) -> bool:
    return isinstance(type, Record) and type.is_union


def _child(parent: Member, index: int) -> Member | None:
    match parent.type:
        case type if not _is_aggregate(type):
            return None if index else parent  # a scalar in braces
        case Array(element, length) if 0 <= index < (index + 1 if length is None else length):
            return Member(f"{parent.name}[{index}]", element, parent.offset + index * size(element))
        case Record(members=members) if index < len(members):
            member = members[index]
            name = f"{parent.name}.{member.name}" if member.name else parent.name
            return Member(name, member.type, parent.offset + member.offset, member.bits)
    return None


def _fills(machine: Engine, target: Member, item: c_ast.Node) -> bool:
    """Whether the item is a string, and the target an array of its characters."""
    is_text = isinstance(target.type, Array) and isinstance(target.type.element, Integer)
    is_literal = isinstance(item, c_ast.Constant)
    return is_text and is_literal and is_string(machine.syntax.token(item).text)


def _string(machine: Engine, target: Member, item: c_ast.Node) -> _Tree:
    text = machine.expressions.value(item)
    if isinstance(text, Unknown):
        raise Unsupported(text.reason, text.span)
    assert isinstance(text, Address) and text.variable
    elements = enumerate(text.variable.initial.values())
    return {i: _Write(child, code, item) for i, code in elements if (child := _child(target, i))}


def _braced(machine: Engine, whole: Member, init: c_ast.InitList, order: Unordered) -> _Tree:
    if len(init.exprs) == 1 and _fills(machine, whole, init.exprs[0]):
        return _string(machine, whole, init.exprs[0])
    tree: dict[int, _Tree] = {}
    cursor: _Cursor = [(whole, 0)]
    for item in init.exprs:
        if isinstance(item, c_ast.NamedInitializer):
            cursor = _designate(machine, whole, item.name)
            item = item.expr
        if isinstance(item, c_ast.InitList):
            branch = _braced(machine, _current(cursor), item, order)
        else:
            with order.operand():
                value = machine.expressions.value(item)
            branch = _descend(machine, cursor, value, item)
        _graft(machine, tree, cursor, branch)
        _advance(cursor)
    return tree


def _descend(machine: Engine, cursor: _Cursor, value: Value, item: c_ast.Node) -> _Tree:
    """Open the aggregates whose braces are left out, down to what the value fills."""
    while _is_aggregate((target := _current(cursor)).type) and value.type != target.type:
        if _fills(machine, target, item):
            return _string(machine, target, item)
        if isinstance(value, Unknown) and not isinstance(value.type, Format | Integer):
            raise Unsupported(value.reason, value.span)  # it may fill one element or all
        cursor.append((target, 0))
    return _Write(target, value, item)


def _graft(machine: Engine, tree: dict[int, _Tree], cursor: _Cursor, branch: _Tree) -> None:
    """A later initializer replaces all of its element, and any other member of a union."""
    for depth, (parent, index) in enumerate(cursor, 1):
        is_last = depth == len(cursor)
        for i in list(tree) if _is_union(parent.type) else {index} & tree.keys():
            for _, _, site in _writes(tree.pop(i)) if i != index or is_last else ():
                if may_write(site):
                    reason = "C leaves open whether an overridden initializer is evaluated"
                    raise Unsupported(reason, machine.syntax.span(site))
        inner = tree.setdefault(index, branch if is_last else {})
        if isinstance(inner, dict):
            tree = inner
        elif not is_last:
            reason = "compilers differ on an initializer that is overridden in part"
            raise Unsupported(reason, machine.syntax.span(inner.site))


def _current(cursor: _Cursor) -> Member:
    target = _child(*cursor[-1]) if cursor else None
    if target is None:
        raise Unsupported("an initializer has too many elements")
    return target


def _advance(cursor: _Cursor) -> None:
    while cursor:
        parent, index = cursor.pop()
        if not _is_union(parent.type) and _child(parent, index + 1):
            cursor.append((parent, index + 1))
            return


def _designate(machine: Engine, whole: Member, designators: list[c_ast.Node]) -> _Cursor:
    cursor: _Cursor = []
    target = whole
    for designator in designators:
        path = []
        if isinstance(designator, c_ast.ArrayDesignator) and isinstance(target.type, Array):
            path = [machine.constant(designator.expr, "a designator").value]
        elif isinstance(designator, c_ast.ID) and isinstance(target.type, Record):
            path = target.type.path(designator.name)
        if not path:
            raise Unsupported("a designator names no element", machine.syntax.span(designator))
        for index in path:
            cursor.append((target, index))
            target = _current(cursor)
    return cursor
