"""What our types leave out: qualifiers, and the difference between `long` and `long long`.

Only `_Generic` can tell those apart. Its choice is followed where the code leaves no doubt.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from pycparser import c_ast

from fpbound.frontend.c.types import Array, CType, Pointer, Signature, is_complex
from fpbound.ir.ssa import Integer

_TWINS = ("_Float32", "_Float64", "_Float32x", "_Float64x")


class Spellings:
    """Of all that the function has used so far."""

    def __init__(self) -> None:
        self.is_qualified = False
        self._seen: dict[Hashable, set[object]] = defaultdict(set)
        self._typedefs: dict[str, set[str]] = defaultdict(set)

    def note(self, type: CType | None, words: Sequence[str] = ()) -> None:
        """A type with its keywords. Without them, it is the plain one: `long`, `char`, `float`."""
        is_twin = words.count("long") == 2 or {"signed", "char"} <= set(words)
        self._seen[_kind(type)].add(is_twin or next((w for w in words if w in _TWINS), False))

    def note_number(self, type: CType | None, suffix: str) -> None:
        """That of a literal, or of a library function, which ends in such a suffix."""
        twins = [word for word in _TWINS if suffix.lower().endswith("f" + word[6:])]
        self.note(
            type, ["long"] * 2 if "ll" in suffix.lower() and isinstance(type, Integer) else twins
        )

    def note_enum(self, type: CType, node: c_ast.Enum) -> None:
        self._seen["enum", type].add(node)

    def define(self, tree: c_ast.Typedef) -> None:
        self._typedefs[tree.name] |= self.qualifiers(tree.type)

    def qualifiers(self, node: c_ast.Node) -> set[str]:
        """Those that a type itself, or the elements of an array, may have."""
        match node:
            case c_ast.ArrayDecl() | c_ast.Typename():
                return self.qualifiers(node.type)
            case c_ast.TypeDecl():
                return {*(node.quals or ()), *self.qualifiers(node.type)}
            case c_ast.PtrDecl():
                return set(node.quals or ())
            case c_ast.IdentifierType():
                return self._typedefs[node.names[0]]
            case c_ast.TypeOf():
                return {"const", "volatile"} if self.is_qualified else set()
        return set()

    def is_volatile(self, node: c_ast.Node) -> bool:
        return "volatile" in self.qualifiers(node)

    def is_certain(self, type: CType) -> bool:
        """Whether two of C's types that we read as this one are compatible."""
        if isinstance(type, Pointer | Array):
            inner = type.target if isinstance(type, Pointer) else type.element
            return not self.is_qualified and self.is_certain(inner)
        is_unique = len(self._seen[_kind(type)]) < 2 and len(self._seen["enum", type]) < 2
        return is_unique and not isinstance(type, Signature)


def _kind(type: CType | None) -> Hashable:
    """`1LL + 1UL` is an `unsigned long long`, so the signs count as one."""
    if is_complex(type):
        return type.members[0].type
    return type.bits if isinstance(type, Integer) and type.bits > 8 else type
