"""Finds the files that `#include` names, among the user's and our own."""

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from fpbound.frontend.c.tokens import Source
from fpbound.frontend.source import read_source

_HEADERS = Path(__file__).with_name("headers")


@cache
def _index() -> dict[str, str]:
    """For each name that can be included, our file. A file's first line may list other names."""
    index = {}
    for file in sorted(_HEADERS.glob("*/*.h")):
        with file.open(encoding="utf-8") as text:
            _, _, aliases = text.readline().partition("Also included as:")
        for name in (file.name, *aliases.removesuffix("*/\n").split()):
            index[name] = f"{file.parent.name}/{file.name}"
    return index


@cache
def builtin(file: str) -> Source:
    text = (_HEADERS / file).read_text(encoding="utf-8")
    return Source(f"<{file.rpartition('/')[2]}>", text, builtin=True)


def _kind(source: Source) -> str:
    return _index()[source.path[1:-1]].partition("/")[0] if source.builtin else ""


def is_stand_in(source: Source) -> bool:
    """Whether it is our account of a math library's private header, or of another system's."""
    return _kind(source) in ("libm", "system")


def is_standard(source: Source) -> bool:
    return _kind(source) == "standard"


class Includes:
    def __init__(
        self,
        folders: Sequence[str],
        quote_folders: Sequence[str] = (),
        late_folders: Sequence[str] = (),
        trigraphs: bool = False,
    ) -> None:
        early = list(dict.fromkeys(map(os.path.normpath, folders)))
        self._chain = [*quote_folders, *early, *late_folders]
        self._angled = len(quote_folders)  # where the search for <name> starts
        self._system = self._angled + len(early)  # where the standard headers come
        self._trigraphs = trigraphs
        self._sources: dict[str, Source] = {}
        self._next: dict[Source, int] = {}  # where a file's #include_next starts
        self.looked_for: dict[str, None] = {}  # an ordered set

    def find(self, name: str, quoted: bool, includer: Source, skip: bool = False) -> list[Source]:
        """The files to read, in order; none when the header is missing. `skip` is #include_next.

        The user's file replaces one of our libm headers. It is read after any other of ours,
        since a C library's own headers are incomplete outside their build.
        """
        ours = [builtin(_index()[name])] if name in _index() else []
        if includer.builtin:
            return ours
        start = 0 if quoted else self._angled
        stop = self._system if ours and is_standard(ours[0]) else len(self._chain)
        if skip := skip and includer in self._next:
            start = self._next[includer]
        places = list(enumerate(self._chain))[start:stop]
        if os.path.isabs(name) or (quoted and not skip and not includer.path.startswith("<")):
            places.insert(0, (-1, os.path.dirname(includer.path)))
        for place, folder in places:
            path = os.path.join(folder, name)
            self.looked_for[path] = None
            if os.path.isfile(path):
                if path not in self._sources:
                    self._sources[path] = Source(path, read_source(path), False, self._trigraphs)
                self._next[self._sources[path]] = place + 1
                is_replaced = name == "tgmath.h" or (ours and _kind(ours[0]) == "libm")
                return [*([] if is_replaced else ours), self._sources[path]]
        return ours
