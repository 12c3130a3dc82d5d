"""Joins to a file's tokens those of the other files that define what it uses.

Each file is preprocessed alone. Names that are private to one are kept apart by renaming.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from fpbound.frontend.c.compile_commands import builds
from fpbound.frontend.c.library import find, has_stated_error
from fpbound.frontend.c.options import Flags
from fpbound.frontend.c.outline import Declaration, Outline
from fpbound.frontend.c.preprocessor import Preprocessor
from fpbound.frontend.c.tokens import Token
from fpbound.frontend.source import read_source
from fpbound.ir.errors import InputError
from fpbound.plugins.frontends import Request

MAX_LINKED = 64
_DEFINITION = re.compile(r"\b(\w+)\s*+(?:\([^;{}=]{0,2000}\{|(?:\[[^\];]{0,200}\]\s*)*+=)")

Preprocess = Callable[[str, str, Flags], tuple[Preprocessor, list[Token]]]


@dataclass(frozen=True, slots=True)
class Linked:
    start: int  # its first place in the joined outline
    preprocessor: Preprocessor
    flags: Flags


@lru_cache(maxsize=4096)
def _suspects(path: str, _stamp: int) -> frozenset[str]:
    """Names that a file may define, going by its text alone."""
    return frozenset(_DEFINITION.findall(read_source(path)))


def _names(outline: Outline) -> Iterator[tuple[str, Declaration]]:
    for table in (outline.functions, outline.declared):
        yield from ((name, each) for name, found in table.items() for each in found)


def _head(outline: Outline, declaration: Declaration) -> list[str]:
    places = outline.outermost(declaration.start, declaration.body or declaration.stop)
    return [outline.words[i] for i in places]


def _is_private(outline: Outline, name: str, declaration: Declaration) -> bool:
    """All but the functions and variables that the linker sees."""
    if not {"static", "typedef"}.isdisjoint(_head(outline, declaration)):
        return True
    if declaration.body is not None:
        return False
    return all(outline.words[i] != name for i in outline.declarators(declaration))


def _private(outline: Outline) -> set[str]:
    return {name.split()[-1] for name, each in _names(outline) if _is_private(outline, name, each)}


def _is_defined(outline: Outline, name: str) -> bool:
    return name in outline.functions or any(
        _is_private(outline, name, each) or "=" in _head(outline, each)
        for each in outline.declared.get(name, ())
    )


def _reached(outline: Outline, roots: Iterable[str]) -> list[str]:
    """The names in the definitions of the roots, and so on."""
    names = list(dict.fromkeys(roots))
    seen = set(names)
    for name in names:
        for each in (*outline.functions.get(name, ()), *outline.declared.get(name, ())):
            if each.body is not None or "=" in _head(outline, each):
                found = {
                    outline.words[i] for i in range(each.start, each.stop) if outline.is_name(i)
                }
                names += sorted(found - seen)
                seen |= found
    return names


class Linker:
    def __init__(self, request: Request, preprocess: Preprocess) -> None:
        self.request, self.preprocess = request, preprocess
        self.linked: list[Linked] = []
        self.looked_for: list[str] = []
        self._given = sorted(self._sources(request.with_paths), key=lambda each: each[0])
        self._siblings = [(0, path) for path in request.siblings if path.endswith(".c")]
        self._read: dict[str, tuple[Preprocessor, Flags, list[Token], Outline] | None] = {}

    def link(self, tokens: list[Token], outline: Outline, roots: Sequence[str]) -> Outline:
        done = {os.path.realpath(self.request.path)}
        tried: set[str] = set()
        while (self._given or self._siblings) and len(self.linked) < MAX_LINKED:
            for name in _reached(outline, roots):
                is_wanted = name not in tried and not _is_defined(outline, name)
                tried.add(name)
                path = self._definer(name) if is_wanted else None
                if path and os.path.realpath(path) not in done and (unit := self._unit(path)):
                    done.add(os.path.realpath(path))
                    self.linked.append(Linked(len(outline.tokens), *unit[:2]))
                    tokens = tokens + _apart(outline, *unit[2:], f"_{len(self.linked)}_")
                    outline = Outline(tokens)
                    outline.starts = [0, *(each.start for each in self.linked)]
                    break
            else:
                break
        return outline

    def _sources(self, paths: Iterable[str]) -> Iterator[tuple[int, str]]:
        """Each with its depth: a definition in a folder hides those in the folders below."""
        for top in paths:
            if not os.path.isdir(top):
                yield from [(0, top)] if not top.endswith(".py") else ()
            for folder, folders, names in os.walk(top):
                folders[:] = sorted(name for name in folders if name[0] != ".")
                self.looked_for.append(os.path.join(folder, ""))
                depth = 1 + len(folder[len(top) :].split(os.sep))
                yield from (
                    (depth, os.path.join(folder, n)) for n in sorted(names) if n.endswith(".c")
                )

    def _definer(self, name: str) -> str | None:
        """The one file that defines a name. Exact functions of the library keep their meaning."""
        if find(name) and not has_stated_error(name):
            return None
        found: dict[str, str] = {}
        least = 0
        for depth, path in [*self._given, *([] if find(name) else self._siblings)]:
            if found and depth > least:
                continue
            self.looked_for.append(path)
            try:
                may_define = name in _suspects(path, os.stat(path).st_mtime_ns)
            except (OSError, InputError):
                continue
            unit = self._unit(path) if may_define else None
            if unit and _is_defined(unit[3], name) and name not in _private(unit[3]):
                found[os.path.realpath(path)], least = path, depth
        return next(iter(found.values())) if len(found) == 1 else None

    def _unit(self, path: str) -> tuple[Preprocessor, Flags, list[Token], Outline] | None:
        """None for a file that cannot be read, or whose options are not the same throughout."""
        if path not in self._read:
            self._read[path] = None
            try:
                flags, *others = builds(path)
                preprocessor, tokens = self.preprocess(path, read_source(path), flags)
            except InputError:
                return None
            self.looked_for += [*flags.looked_for, *preprocessor.includes.looked_for]
            if not others and not preprocessor.pragmas.changes:
                self._read[path] = preprocessor, flags, tokens, Outline(tokens)
        return self._read[path]


def _apart(known: Outline, tokens: list[Token], new: Outline, suffix: str) -> list[Token]:
    """Without what a shared header has declared already, and with the other clashes renamed."""

    def key(outline: Outline, each: Declaration) -> tuple[str, ...]:
        path = outline.tokens[each.start].source.path
        return os.path.normpath(path), *outline.words[each.start : each.stop]

    declared = {key(known, each) for each in known.declarations}
    clashes = _private(new).intersection(known.words) | _private(known).intersection(new.words)
    clashes |= {name for name in new.functions if find(name) and not has_stated_error(name)}
    defines: dict[Declaration, set[str]] = {}
    for name, each in _names(new):
        defines.setdefault(each, set()).add(name.split()[-1])
    shared, dropped = set[str](), set[Token]()
    for each in new.declarations:
        words, own = new.words[each.start : each.stop], defines.get(each, set())
        has_state = each.body is None and "static" in words and not {"const", "("} & set(words)
        has_attributes = any(each.start <= place <= each.stop for place, _ in new.attributes)
        is_same = key(new, each) in declared and clashes.intersection(words) <= shared | own
        if is_same and not has_state and not has_attributes:
            shared |= own
            dropped.update(new.tokens[each.start : each.stop])
    kept = {
        name
        for each, own in defines.items()
        if new.tokens[each.start] not in dropped
        for name in own
    }
    renamed = clashes - (shared - kept)
    if renamed & shared:  # a name that is only partly shared needs all its declarations
        dropped, renamed = set(), clashes
    return [
        token.spelled(token.text + suffix) if token.text in renamed else token
        for token in tokens
        if token not in dropped
    ]
