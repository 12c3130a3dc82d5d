"""What pragmas mean. One that is not understood is named in the assumptions."""

import re

from fpbound.frontend.c.attributes import as_options, strings
from fpbound.frontend.c.macros import Macro
from fpbound.frontend.c.tokens import Token, spell

_INERT = re.compile(
    r"""$ | (message|warning|(end)?region|mark|ident|comment|(no)?unroll|ivdep)\b
    | (GCC|clang)\ (diagnostic|visibility|system_header|poison|warning|dependency|unroll|ivdep)\b
    | STDC\ (\w+\ (OFF|DEFAULT)|CX_LIMITED_RANGE\ ON|FENV_ROUND\ FE_(TONEAREST|DYNAMIC))$
    | (clang\ fp\ (contract|reassociate)|fp_contract)\ ?\(\ ?off\ ?\)$""",
    re.VERBOSE,
)


class Pragmas:
    def __init__(self, macros: dict[str, Macro]) -> None:
        self.assumptions: dict[str, None] = {}  # an ordered set
        self.options: tuple[str, ...] = ()  # from `GCC optimize` and `GCC target`
        self.changes: list[tuple[int, tuple[str, ...]]] = []  # of those, from each place on
        self._macros = macros
        self._saved_macros: dict[str, list[Macro | None]] = {}
        self._saved_options: list[tuple[str, ...]] = []

    def read(self, directive: Token, tokens: list[Token], place: int) -> None:
        """`place` counts the tokens of code before it."""
        words = [token.text for token in tokens]
        match words:
            case ["push_macro", "(", name, ")"]:
                name = name.strip('"')
                self._saved_macros.setdefault(name, []).append(self._macros.get(name))
            case ["pop_macro", "(", name, ")"]:
                if saved := self._saved_macros.get(name := name.strip('"')):
                    self._macros.pop(name, None)
                    if macro := saved.pop():
                        self._macros[name] = macro
            case ["GCC", "push_options"]:
                self._saved_options.append(self.options)
            case ["GCC", "pop_options"]:
                self.options = self._saved_options.pop() if self._saved_options else self.options
            case ["GCC", "reset_options"]:
                self.options = ()
            case ["GCC", "optimize" | "target" as kind, *arguments]:
                self.options += as_options(kind, strings(arguments))
            case _ if not _INERT.match(text := spell(tokens)):
                self.assumptions[f"{directive.span}: `#pragma {text[:80]}` has no effect"] = None
        if words[:1] == ["GCC"] and (self.options or self.changes):
            self.changes.append((place, self.options))
