"""Which declarations and names each attribute bears on."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from fpbound.frontend.c.attributes import ALIASES, FILE_WIDE, Attribute
from fpbound.frontend.c.outline import Declaration, Outline
from fpbound.frontend.c.tokens import Token
from fpbound.ir.errors import Unsupported

_PRIVATE_PREFIX = re.compile(r"^_*((GI|ieee754)_+)*")


class Attributed:
    """A function has the attributes of all its declarations."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._inside: dict[Declaration, list[tuple[int, Attribute]]] = defaultdict(list)
        self._of_function: dict[str, list[Attribute]] = defaultdict(list)
        self._renamed: dict[str, Attribute] = {}  # names that may stand for something else
        self._file_wide: list[Attribute] = []
        declarations = outline.declarations
        for place, attribute in outline.attributes:
            index = bisect_right(declarations, place, key=lambda declaration: declaration.stop)
            if attribute.name in FILE_WIDE:
                self._file_wide.append(attribute)
            elif index < len(declarations):
                self._inside[declarations[index]].append((place, attribute))
                self._attach(attribute, self._subjects(declarations[index], place))

    def _subjects(self, declaration: Declaration, place: int) -> list[int]:
        """The names that are declared along with an attribute."""
        outline = self._outline
        if declaration.body is None:
            return list(outline.declarators(declaration))
        if place <= declaration.body:
            return [] if declaration.name is None else [declaration.name]
        start = stop = place
        while outline.words[start - 1] not in (";", "{", "}"):
            start -= 1
        while outline.words[stop] not in (";", "{", "}", ""):
            stop += 1
        names = outline.declarators(Declaration(start, stop))
        return [i for i in names if outline.words[i + 1] == "("]

    def _attach(self, attribute: Attribute, subjects: list[int]) -> None:
        words, functions = self._outline.words, self._outline.functions
        target = "".join(attribute.strings)
        is_shared = len(subjects) > 1  # it may be meant for only one, so it must excuse none
        for i in subjects:
            name = words[i]
            if name in functions and not (is_shared and re.search(r"=off|no-fma", target)):
                self._of_function[name].append(attribute)
            if attribute.name in ALIASES:
                names = [name] if words[i - 2] == "const" else [name, target]
                renamed = [word for word in names if word not in functions]
            elif attribute.name == "asm" and target != name:
                is_same = _PRIVATE_PREFIX.sub("", target) == _PRIVATE_PREFIX.sub("", name)
                if name in functions or words[i + 1] != "(":
                    renamed = [target]
                else:
                    renamed = [] if is_same and target not in functions else [name]
            else:
                renamed = []
            self._renamed |= dict.fromkeys(renamed, attribute)

    def _of(self, declaration: Declaration, stop: int) -> Iterator[Attribute]:
        yield from (a for place, a in self._inside.get(declaration, ()) if place < stop)
        if declaration.name is not None:
            yield from self._of_function.get(self._outline.words[declaration.name], ())

    def check(self, declaration: Declaration, stop: int) -> None:
        """Raises Unsupported if an attribute bars the reading of a declaration up to `stop`."""
        for attribute in self._of(declaration, stop):
            if attribute.refusal:
                raise Unsupported(attribute.refusal, attribute.token.span)
        for i in range(declaration.start, stop) if self._renamed else ():
            word = self._outline.words[i]
            if alias := self._renamed.get(word):
                cause = f"`{alias.name}` at {alias.token.span}"
                message = f"`{word}` has another name ({cause}), which is not supported"
                raise Unsupported(message, self._outline.tokens[i].span)

    def assumptions(self, declarations: Iterable[Declaration]) -> Iterator[str]:
        """Those of the code that is made from these declarations."""
        outline = self._outline
        yield from (attribute.assumption for attribute in self._file_wide)
        for declaration in declarations:
            for attribute in self._of(declaration, declaration.stop):
                words = outline.words[declaration.start : declaration.stop]
                lays_out = {"struct", "union", "typedef"} & {*words} or outline.uses("_Alignof")
                if attribute.assumption and (lays_out or attribute.name != "aligned"):
                    yield attribute.assumption

    def options(
        self, function: Declaration, of_pragmas: Callable[[Token], tuple[str, ...]]
    ) -> list[str]:
        """Those that the pragmas over a function's declarations set, then its attributes."""
        outline = self._outline
        assert function.name is not None
        name = outline.words[function.name]
        ends = [d.stop - 1 for d in outline.declared.get(name, ())] + [function.name]
        options = [option for i in ends for option in of_pragmas(outline.tokens[i])]
        return options + [o for a in self._of_function.get(name, ()) for o in a.options]
