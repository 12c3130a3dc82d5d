"""Directives: conditionals, includes and definitions. The result is a list of tokens."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from fpbound.frontend.c.conditions import holds
from fpbound.frontend.c.implementation import Implementation
from fpbound.frontend.c.includes import Includes, builtin, is_stand_in, is_standard
from fpbound.frontend.c.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_TOKENS
from fpbound.frontend.c.macros import Expander, Macro, definition
from fpbound.frontend.c.options import Flags
from fpbound.frontend.c.pragmas import Pragmas
from fpbound.frontend.c.tokens import (
    Source,
    Token,
    is_comment,
    is_identifier,
    is_number,
    is_string,
    lines,
    spell,
)
from fpbound.ir.errors import InputError

COMMAND_LINE = "<command line>"
_BUILD = "<compile_commands.json>"
_OPENING = ("if", "ifdef", "ifndef")
_CONTINUING = ("elif", "elifdef", "elifndef", "else")
_IGNORED = ("warning", "ident", "sccs", "assert", "unassert")
_HAS_INCLUDE = ("__has_include", "__has_include_next")


@dataclass
class _Conditional:
    opening: Token
    active: bool
    branch: Token  # the directive of the current one
    done: bool  # no later branch can be taken
    has_else: bool = False


@dataclass
class _File:
    source: Source
    tokens: Iterator[Token]
    conditionals: list[_Conditional] = field(default_factory=list)
    active: bool = True
    silent: bool = False  # only its macros are kept
    borrowed: bool = False  # a header of ours that the real build does not read here
    lenient: bool = False  # the same, of the definitions at this point


class Preprocessor:
    def __init__(self, includes: Includes, flags: Flags | None = None) -> None:
        self.includes = includes
        self.flags = flags or Flags()
        self.implementation = Implementation(self.flags)
        self.expander = Expander(self._operate, self.flags.is_iso)
        self.output: list[Token] = []
        self.comments: list[Token] = []  # outside skipped branches
        self.skipped: list[tuple[Token, Token]] = []  # the other comments, and their directives
        self.missing: dict[str, None] = {}  # headers, as an ordered set
        self.replaced: dict[str, None] = {}  # private headers that ours stand in for
        self.failed: list[Token] = []  # directives in headers, passed over
        self.pragmas = Pragmas(self.expander.macros)
        self._notes: dict[str, None] = {}
        self._absent: dict[str, None] = {}  # headers that `__has_include` denied
        self._guessed: dict[str, Token] = {}  # macros taken as undefined, that the build may have
        self._unseen: dict[str, Token] = {}  # the same, that only a missing header could have
        self._undefined = set(self.flags.undefines)  # by the user, so beyond doubt
        self._files: list[_File] = []
        self._once: set[str] = set()
        self._read: set[tuple[Source, bool]] = set()  # our headers, and whether borrowed
        self._included = 0

    def run(
        self, source: Source, defines: Sequence[str] = (), forced: Sequence[str] = ()
    ) -> list[Token]:
        """Preprocess a file, given the values of our own -D and -include options."""
        flags = self.flags
        build = [*flags.macros(), *(f"#undef {name}" for name in flags.undefines)]
        build += map(_define_line, flags.defines)
        options = [_define_line(option) for option in defines]
        options += [f'#__imacros "{path}"' for path in flags.macro_files]
        options += [f'#include "{path}"' for path in (*flags.forced, *forced)]
        self._open(source)
        self._open(Source(COMMAND_LINE, "\n".join(options)))
        self._open(Source(_BUILD, "\n".join(build)))
        self._open(builtin("standard/predefined.h"))
        return self.expander.expand(self._text(), result=self.output)

    def assumptions(self) -> Iterator[str]:
        """What the result takes on trust."""
        if self.missing:
            yield f"headers that were not found change nothing here: {_listed(self.missing)}"
        if self.replaced:
            yield f"headers that were not found have their usual meaning: {_listed(self.replaced)}"
        if self._unseen:
            names = _listed(self._unseen)
            yield f"headers that were not found, and the compiler, do not define {names}"
        if self._absent:
            yield f"headers that `__has_include` did not find do not exist: {_listed(self._absent)}"
        if self._guessed:
            names = _listed([f"{name} ({token.span})" for name, token in self._guessed.items()])
            yield f"the compiler and its headers do not define {names}"
        if self.failed:
            places = _listed(dict.fromkeys(str(directive.span) for directive in self.failed))
            yield f"directives that fail for want of a header change nothing here: {places}"
        yield from self._notes
        yield from self.pragmas.assumptions

    def _open(self, source: Source, borrowed: bool = False, silent: bool = False) -> None:
        if source.builtin:
            if (source, borrowed) in self._read and source.path != "<assert.h>":
                return
            silent = (source, not borrowed) in self._read
            self._read.add((source, borrowed))
        elif self._once and os.path.realpath(source.path) in self._once:
            return
        self.expander.renumbered.pop(source, None)
        self._files.append(_File(source, lines(source), [], True, silent, borrowed, borrowed))

    def _text(self) -> Iterator[Token]:
        """The tokens of active lines. Directives take effect as they are passed."""
        read = 0
        directive: list[Token] = []
        while self._files:
            file = self._files[-1]
            for token in file.tokens:
                read += 1
                if read > MAX_TOKENS:
                    raise InputError(f"more than {MAX_TOKENS} tokens of source", token.span)
                text = token.text
                if text == "\n":
                    if directive:
                        self._directive(file, directive[1:], token)
                        directive = []
                        if self._files[-1] is not file:
                            break
                elif text[0] == "/" and is_comment(text):
                    self._comment(file, token)
                elif directive or (token.first and text == "#"):
                    directive.append(token)
                elif file.active and not file.silent:
                    yield token
            else:
                if file.conditionals:
                    opening = file.conditionals[-1].opening
                    raise InputError(f"#{opening.text} has no #endif", opening.span)
                self._files.pop()

    def _comment(self, file: _File, token: Token) -> None:
        if not file.active:
            self.skipped.append((token, next(c for c in file.conditionals if not c.active).branch))
        elif token.text.startswith("//*") and self.flags.is_iso and not self.flags.version:
            raise InputError("in C90, `//*` is a division and then a comment", token.span)
        else:
            self.comments.append(token)

    def _directive(self, file: _File, tokens: list[Token], end: Token) -> None:
        if not tokens:
            return
        name, *rest = tokens
        word = name.text
        is_too_new = word in ("elifdef", "elifndef") and not self.flags.has_elifdef
        if word in (*_OPENING, *_CONTINUING, "endif") and not is_too_new:
            self._conditional(file, name, rest)
        elif not file.active or word in _IGNORED:
            return
        elif word == "define":
            self._define(file, definition(name, rest))
        elif word == "undef":
            self.expander.macros.pop(_macro_name(name, rest), None)
            self._undefined.add(rest[0].text)
        elif word in ("include", "include_next", "import", "__imacros"):
            self._include(file, name, rest)
        elif word == "pragma":
            self._pragma(name, rest, len(self.output))
        elif word == "line" or is_number(word):
            self._renumber(name, rest if word == "line" else tokens, end)
        elif word == "error":
            self._error(name, f"#error {spell(rest)[:200]}")
        else:
            raise InputError(f"unknown directive #{word[:40]}", name.span)

    def _error(self, directive: Token, message: str) -> None:
        """A header may fail only because another is missing, which must not cost the file."""
        if not self.missing or len(self._files) == 1:
            raise InputError(message, directive.span)
        self.failed.append(directive)

    def _renumber(self, directive: Token, tokens: list[Token], end: Token) -> None:
        """Only `__LINE__` and `__FILE__` follow #line: reports keep the true places."""
        line, name, *_ = [token.text for token in self.expander.expand(iter(tokens))] + ["", ""]
        if not re.fullmatch(r"[0-9]{1,10}", line):
            raise InputError("#line needs a line number", directive.span)
        name = name or self.expander.renumbered.get(end.source, (0, ""))[1]
        self.expander.renumbered[end.source] = int(line) - end.span.line - 1, name

    def _define(self, file: _File, macro: Macro) -> None:
        """A standard header redefines the user's macros, as the real one does, but for our -D."""
        name, macros = macro.name.text, self.expander.macros
        earlier = macros.get(name)
        macro.lenient = file.lenient
        if not file.source.builtin:
            self._excuse_guard(file, macro)
        elif earlier and not earlier.lenient:
            if file.lenient or (is_stand_in(file.source) and not earlier.name.source.builtin):
                return
            if earlier.name.source.path == COMMAND_LINE:
                self._notes[f"-D {name} takes the place of the macro of {file.source.path}"] = None
                return
        macros[name] = macro

    def _excuse_guard(self, file: _File, macro: Macro) -> None:
        """`#ifndef _NAME_H`, then `#define _NAME_H`: the name is the file's own."""
        name = macro.name.text
        if file.conditionals and spell(macro.body) in ("", "1"):
            is_guard = macro.parameters is None and not self.implementation.headers_may_define(name)
            for doubts in (self._guessed, self._unseen) if is_guard else ():
                if doubts.get(name) is file.conditionals[-1].branch:
                    del doubts[name]

    def _conditional(self, file: _File, name: Token, rest: list[Token]) -> None:
        stack = file.conditionals
        if name.text in _OPENING:
            stack.append(_Conditional(name, active=False, branch=name, done=not file.active))
        elif not stack:
            raise InputError(f"#{name.text} has no #if", name.span)
        if name.text == "endif":
            stack.pop()
        else:
            top = stack[-1]
            if top.has_else:
                raise InputError(f"#{name.text} comes after #else", name.span)
            top.has_else, top.branch = name.text == "else", name
            top.active = not top.done and self._test(name, rest)
            top.done |= top.active
        file.active = not stack or stack[-1].active

    def _test(self, name: Token, rest: list[Token]) -> bool:
        if name.text == "else":
            return True
        # Where a header is missing, it may have included any of ours.
        self.expander.hides_lenient = not (name.source.builtin or self.missing or self.replaced)
        try:
            if name.text.endswith("def"):
                return self._is_defined(name, _macro_name(name, rest)) != name.text.endswith("ndef")
            for token in rest:
                if self.implementation.may_differ(token.text) and not name.source.builtin:
                    self._notes[f"{name.span}: {token.text} is as in GCC 12"] = None
            tokens = self.expander.expand(self._has_includes(rest), in_condition=True)
            return holds([token.text for token in tokens], lambda n: self._is_defined(name, n))
        except ValueError as error:
            self._error(name, f"cannot evaluate #{name.text}: {error}")
            return False
        finally:
            self.expander.hides_lenient = False

    def _is_defined(self, directive: Token, name: str) -> bool:
        """Notes the answer where the real build could give another."""
        if self.expander.is_defined(name):
            return True
        if not directive.source.builtin and name not in self._undefined:
            if self.missing or self.replaced:
                self._unseen.setdefault(name, directive)
            elif self.implementation.may_define(name):
                self._guessed.setdefault(name, directive)
        return False

    def _has_includes(self, line: list[Token]) -> Iterator[Token]:
        """Answers `__has_include` first, since its operand must not expand."""
        words = [token.text for token in line] + [")"]
        i = 0
        while i < len(line):
            stop = i + 1
            if words[i] in _HAS_INCLUDE and words[stop] == "(":
                stop = words.index(")", i) + 1
            yield from self._operate(line[i:stop])
            i = stop

    def _operate(self, call: list[Token]) -> list[Token]:
        """The tokens that `_Pragma (...)`, `__has_builtin (...)` and their kin leave."""
        if len(call) < 4 or call[1].text != "(":
            return call
        operator, operand = call[0], call[2:-1]
        if operator.text == "_Pragma":
            if len(operand) != 1 or not is_string(operand[0].text):
                raise InputError("_Pragma needs one string", operator.span)
            text = re.sub(r'\\(["\\])', r"\1", operand[0].text.partition('"')[2][:-1])
            tokens = lines(Source(operator.source.path, text))
            words = [t for t in tokens if t.text != "\n" and not is_comment(t.text)]
            self._pragma(operator, words, len(self.output) - len(call))
            return []
        if operator.text in _HAS_INCLUDE:
            name, quoted = self._header_name(operator, operand)
            found = self.includes.find(name, quoted, operator.source, "next" in operator.text)
            answer: int | None = int(bool(found) and not is_stand_in(found[-1]))
            if not answer:
                self._absent[name] = None
        else:
            name = "".join(token.text for token in operand)
            if (answer := self.implementation.answer(operator.text, name)) is None:
                self._notes[f"{operator.span}: {operator.text}({name[:80]}) is 0"] = None
        return [operator.spelled(str(answer or 0))]

    def _header_name(self, directive: Token, tokens: list[Token]) -> tuple[str, bool]:
        if tokens and is_identifier(tokens[0].text):
            tokens = self.expander.expand(iter(tokens))
        match = re.match(r'"([^"\0]+)"|<([^>\0]+)>', spell(tokens))
        if not match:
            raise InputError(f'{directive.text} needs "file" or <file>', directive.span)
        return match[1] or match[2], bool(match[1])

    def _include(self, file: _File, directive: Token, rest: list[Token]) -> None:
        name, quoted = self._header_name(directive, rest)
        self._included += 1
        if self._included > MAX_INCLUDES:
            raise InputError(f"more than {MAX_INCLUDES} includes", directive.span)
        if len(self._files) > MAX_INCLUDE_DEPTH:
            raise InputError(
                f"includes are nested more than {MAX_INCLUDE_DEPTH} deep: "
                f"does {name} include itself?",
                directive.span,
            )
        found = self.includes.find(name, quoted, directive.source, directive.text == "include_next")
        if not found:
            self.missing[name] = None
        elif not directive.source.builtin and is_stand_in(found[-1]):
            self.replaced[name] = None
        silent = file.silent or directive.text == "__imacros"
        for source in reversed(found or [builtin("libm/missing-header.h")]):
            is_shadowed = len(found) > 1 and is_standard(source)
            self._open(source, file.lenient or is_shadowed, silent)
        if found and directive.text == "import":
            self._once.add(os.path.realpath(found[-1].path))

    def _pragma(self, directive: Token, tokens: list[Token], place: int) -> None:
        words = [token.text for token in tokens]
        if directive.source.builtin:
            self._own_pragma(self._files[-1], tokens[1], tokens[2:])
        elif words == ["once"]:
            self._once.add(os.path.realpath(directive.source.path))
        elif words[:2] == ["GCC", "error"]:
            self._error(directive, f"#pragma {spell(tokens)[:200]}")
        else:
            self.pragmas.read(directive, tokens, place)
            self.implementation.options_changed = bool(self.pragmas.options)

    def _own_pragma(self, file: _File, name: Token, rest: list[Token]) -> None:
        """See headers/standard/feature-tests.h."""
        if name.text == "only_if":
            file.lenient = file.borrowed or not self._test(name, rest)
        elif not file.lenient:
            pattern = re.compile("|".join(spell(rest).split()))
            self.implementation.patterns.append(pattern)
            self._undefined = {word for word in self._undefined if not pattern.fullmatch(word)}
            for word, macro in self.expander.macros.items():
                if not macro.name.source.builtin and pattern.fullmatch(word):
                    self._guessed.setdefault(word, macro.name)


def _listed(items: Collection[str], shown: int = 8) -> str:
    rest = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(list(items)[:shown]) + rest


def _macro_name(directive: Token, rest: list[Token]) -> str:
    if not rest or not is_identifier(rest[0].text):
        raise InputError(f"#{directive.text} needs a macro name", directive.span)
    return rest[0].text


def _define_line(option: str) -> str:
    name, equals, value = option.partition("=")
    if not re.fullmatch(r"[A-Za-z_$][\w$]*(\([\w ,.]*\))?", name) or "\n" in value:
        raise InputError(f"-D {option!r}: expected NAME or NAME=VALUE")
    return (
        f"#define {name} {value if equals else 1} /**/"  # so that a final backslash joins no lines
    )
