"""How a file is built, from the nearest compile_commands.json."""

import json
import os
import re
import shlex
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any

from fpbound.frontend.c.options import Flags
from fpbound.frontend.source import read_source
from fpbound.ir.errors import InputError, Span

__all__ = ["Flags", "builds", "flags_for"]

_DATABASES = ("compile_commands.json", "build/compile_commands.json")
_MAX_RESPONSE_FILES = 200
_WRAPPER = re.compile(r"(.*/)?(s?ccache|distcc|icecc|buildcache|env|time|nice)|(CCACHE|LC)_\w+=.*")
_NATIVE = re.compile(r"(?:x86_64-(?:\w+-)?linux-gnu-)?(g?cc|clang)(-[\d.]+)?")
# In a response file, a backslash escapes within either kind of quotes.
_ARGUMENT = re.compile(r"""(?:\\.|"(?:\\.|[^"\\])*+"?|'(?:\\.|[^'\\])*+'?|\S)++""", re.DOTALL)
_QUOTING = re.compile(r"""\\(.)|(["'])((?:\\.|(?!\2).)*+)\2?""", re.DOTALL)


def flags_for(path: str) -> Flags:
    """The first of a file's builds."""
    return builds(path)[0]


def builds(path: str) -> list[Flags]:
    """The different ways in which a file is built; GCC's defaults if no database has it.

    Looks in the file's folder and those above it, and in `build/` under each.
    """
    default, real = Flags(), os.path.realpath(path)
    for folder in Path(os.path.abspath(path)).parents:
        for name in _DATABASES:
            default.looked_for.append(database := str(folder / name))
            if os.path.isfile(database) and (found := _read(database, real, default)):
                found[0].looked_for = default.looked_for + [f for b in found for f in b.looked_for]
                return [build for i, build in enumerate(found) if build not in found[:i]]
    return [default]


def _read(database: str, path: str, default: Flags) -> list[Flags]:
    found = []
    try:
        entries: Any = json.loads(Path(database).read_bytes())
        if not isinstance(entries, list):
            raise TypeError("it is not a list")
        for entry in entries:
            folder = os.path.join(os.path.dirname(database), entry.get("directory", ""))
            file = os.path.join(folder, entry["file"])
            if os.path.realpath(file) == path:
                words = entry.get("arguments") or entry["command"]
                words = shlex.split(words) if isinstance(words, str) else words
                if not words or not all(isinstance(word, str) for word in words):
                    raise ValueError(f"the entry for {entry['file']} has no command")
                found.append(_build(words, folder))
            elif re.split(r"[/\\]", file)[-1] == os.path.basename(path):
                default.looked_for.append(file)
                if not os.path.exists(file):  # as when the tree was moved
                    default.assumptions.append(
                        f"the options that compile_commands.json has for {entry['file']}, "
                        "which does not exist, are not this file's"
                    )
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"an entry has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"not a compilation database: {cause}", Span(database)) from error
    return found


def _build(command: list[str], folder: str) -> Flags:
    flags = Flags(optimizes=False)
    compiler, *options = list(dropwhile(_WRAPPER.fullmatch, command)) or ["cc"]
    if compiler.startswith(("-", "@")):  # distcc needs no compiler's name
        compiler, options = "cc", [compiler, *options]
    name = re.split(r"[/\\]", compiler)[-1].removesuffix(".exe")
    native = _NATIVE.fullmatch(name)
    flags.is_gcc = native is not None and native[1] != "clang" and native[2] in (None, "-12")
    if not native:
        flags.processor = f"of {name}"
        flags.assumptions.append(f"`{name}` compiles C as GCC does for x86-64")
    flags.words = [name, *_expanded(options, folder, flags)]
    flags.read(flags.words[1:], folder)
    return flags


def _expanded(words: list[str], folder: str, flags: Flags) -> Iterator[str]:
    """With the content of each response file in its place."""
    for word in words:
        if not word.startswith("@"):
            yield word
            continue
        flags.looked_for.append(path := os.path.join(folder, word[1:]))
        if len(flags.looked_for) > _MAX_RESPONSE_FILES:
            raise InputError("too many response files: does this one name itself?", Span(path))
        if os.path.isfile(path):
            inner = [_QUOTING.sub(_unquoted, w) for w in _ARGUMENT.findall(read_source(path))]
            yield from _expanded(inner, folder, flags)
        else:
            flags.assumptions.append(f"the response file {word[1:]}, not found, changes nothing")


def _unquoted(match: re.Match[str]) -> str:
    return match[1] or re.sub(r"\\(.)", r"\1", match[3])
