"""Macro definitions and their expansion (C17 6.10.3), with GCC's variadic extensions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from fpbound.frontend.c.implementation import QUERIES
from fpbound.frontend.c.limits import MAX_EXPANSION, MAX_MACRO_DEPTH, MAX_TOKEN_LENGTH
from fpbound.frontend.c.tokens import (
    DIGRAPHS,
    Source,
    Token,
    is_identifier,
    is_number,
    is_one_token,
    spell,
)
from fpbound.ir.errors import InputError

DYNAMIC_MACROS = frozenset({"__LINE__", "__FILE__", "__COUNTER__"})
_OPERATORS = QUERIES | {"_Pragma"}
_OMITTED: list[Token] = []  # variable arguments that are left out, not just empty
_AROUND_A_LITERAL = frozenset({"(", ")", "+", "-", "float", "double", "long"})


@dataclass(slots=True, eq=False)
class Macro:
    name: Token
    parameters: tuple[str, ...] | None  # None for an object-like macro
    variadic: bool
    body: Sequence[Token]
    active: bool = False  # being expanded
    lenient: bool = False  # ours, where the real headers have none: #if does not see it


def definition(directive: Token, tokens: Sequence[Token]) -> Macro:
    """The macro that the tokens after `#define` give."""
    if not tokens or not is_identifier(tokens[0].text):
        raise InputError("#define needs a macro name", directive.span)
    name, body = tokens[0], tokens[1:]
    parameters, variadic = None, False
    if body and body[0].text == "(" and not body[0].spaced:
        close = next((i for i, token in enumerate(body) if token.text == ")"), 0)
        words = [token.text for token in body[1:close]]
        if variadic := words[-1:] == ["..."]:
            words[-1:] = [] if len(words) % 2 == 0 else ["__VA_ARGS__"]
        parameters = tuple(words[::2])
        if (
            not close
            or (words and len(words) % 2 == 0)
            or set(words[1::2]) - {","}
            or not all(map(is_identifier, parameters))
            or len(set(parameters)) < len(parameters)
        ):
            raise InputError(f"the parameters of macro `{name.text}` are malformed", name.span)
        body = body[close + 1 :]
    if body and "##" in (body[0].text, body[-1].text):
        raise InputError(f"`##` stands at an end of macro `{name.text}`", name.span)
    if parameters is None and (index := _literal_start(body)) is not None:
        body[index].macros = (name.text,)
    return Macro(name, parameters, variadic, body)


def _literal_start(body: Sequence[Token]) -> int | None:
    """Where the literal starts, its sign included, in a body that is a literal or names one."""
    core = [i for i, token in enumerate(body) if token.text not in _AROUND_A_LITERAL]
    if len(core) != 1 or not (is_number(text := body[core[0]].text) or is_identifier(text)):
        return None
    return next((i for i in range(core[0]) if body[i].text == "-"), core[0])


class Input:
    """Tokens to be read: the pushed results of expansions, then the rest of a file or argument."""

    def __init__(self, rest: Iterator[Token]) -> None:
        self.rest = rest
        self.pushed: list[Token | Macro] = []  # reversed; a macro marks the end of its expansion

    def next(self) -> Token | None:
        while self.pushed:
            item = self.pushed.pop()
            if isinstance(item, Token):
                return item
            item.active = False
        return next(self.rest, None)


class Expander:
    """`operate` is given each `_Pragma (...)` or `__has_builtin (...)`, and replaces it."""

    def __init__(
        self, operate: Callable[[list[Token]], list[Token]] = list, is_iso: bool = False
    ) -> None:
        self._is_iso = is_iso
        self.macros: dict[str, Macro] = {}
        self.renumbered: dict[Source, tuple[int, str]] = {}  # by #line: the shift and the name
        self.hides_lenient = False
        self._operate = operate
        self._spent = 0
        self._depth = 0
        self._counter = count()

    def is_defined(self, name: str) -> bool:
        if macro := self.macros.get(name):
            return not (macro.lenient and self.hides_lenient)
        return name in DYNAMIC_MACROS or name in _OPERATORS

    def expand(
        self, tokens: Iterator[Token], in_condition: bool = False, result: list[Token] | None = None
    ) -> list[Token]:
        """In a condition, the operand of `defined` is left as it is."""
        stream = Input(tokens)
        macros = self.macros
        result = [] if result is None else result
        operator = None  # where the last one starts
        while token := stream.next():
            text = token.text
            macro = macros.get(text)
            is_plain = macro is None and text not in DYNAMIC_MACROS
            if macro and macro.lenient and macro.parameters is None:
                if not in_condition and text[0].isupper() and _is_declared(result, stream):
                    del macros[text]
                is_plain = self.hides_lenient or text not in macros
            elif text == "__FILE__":  # its length depends on how the build spells the path
                is_plain |= any(before.text == "sizeof" for before in result[-2:])
            if is_plain or token.frozen or (in_condition and _follows_defined(result)):
                if text in _OPERATORS and not self._depth and not _follows_defined(result):
                    operator = len(result)
                result.append(token)
                if operator is not None and text == ")":
                    result[operator:], operator = self._operate(result[operator:]), None
            elif macro is None:
                result.append(self._dynamic(token))
            elif macro.active:
                result.append(_frozen(token))
            elif not self._call(macro, token, stream):
                result.append(token)
        return result

    def _dynamic(self, token: Token) -> Token:
        shift, name = self.renumbered.get(token.source, (0, ""))
        if token.text == "__FILE__":
            return token.spelled(name or _quote(token.source.path))
        return token.spelled(
            str(token.span.line + shift if token.text == "__LINE__" else next(self._counter))
        )

    def _call(self, macro: Macro, name: Token, stream: Input) -> bool:
        site = name if macro.parameters is None else name.copy()
        arguments: dict[str, list[Token]] = {}
        if macro.parameters is not None:
            following = stream.next()
            if following is None or following.text != "(":
                stream.pushed.extend([following] if following else [])
                return False
            arguments = self._arguments(macro, site, stream)
        body = self._substitute(macro, macro.body, arguments, site)
        if body:
            body[0] = _spaced(body[0], name.spaced)
            if name.macros and (index := _literal_start(body)) is not None:
                body[index] = body[index].copy()
                body[index].macros += name.macros
        macro.active = True
        stream.pushed.append(macro)
        stream.pushed.extend(reversed(body))
        return True

    def _arguments(self, macro: Macro, site: Token, stream: Input) -> dict[str, list[Token]]:
        """Reads up to the closing parenthesis, and stretches the site over it."""
        parameters = macro.parameters or ()
        found: list[list[Token]] = [[]]
        depth = 0
        while (token := stream.next()) and (depth or token.text != ")"):
            depth += (token.text == "(") - (token.text == ")")
            gathering_rest = macro.variadic and len(found) == len(parameters)
            if token.text == "," and not depth and not gathering_rest:
                found.append([])
            else:
                named = self.macros.get(token.text)
                found[-1].append(_frozen(token) if named and named.active else token)
        if token is None:
            raise InputError(f"the call of macro `{site.text}` is never closed", site.span)
        self._spend(sum(map(len, found)), site)
        if token.source is site.source:
            site.end = max(site.end, token.end)
        if macro.variadic and len(found) == len(parameters) - 1:
            found.append(_OMITTED)
        elif macro.variadic and found == [[]] and not self._is_iso:
            found = [_OMITTED]
        if len(found) != len(parameters) and (parameters or found != [[]]):
            raise InputError(
                f"macro `{site.text}` takes {len(parameters)} arguments, not {len(found)}",
                site.span,
            )
        return dict(zip(parameters, found, strict=False))

    def _substitute(
        self, macro: Macro, body: Sequence[Token], arguments: dict[str, list[Token]], site: Token
    ) -> list[Token]:
        rest = macro.parameters[-1] if macro.variadic and macro.parameters else None
        expanded: dict[str, list[Token]] = {}

        def expansion(parameter: str) -> list[Token]:
            if parameter not in expanded:
                expanded[parameter] = self._expand_argument(arguments[parameter], site)
            return expanded[parameter]

        result: list[Token] = []
        pasting = False
        left_is_empty = True
        i = 0
        while i < len(body):
            token = body[i]
            i += 1
            following = body[i].text if i < len(body) else ""
            if token.text == "##":
                pasting = True
                continue
            if token.text == "#" and macro.parameters is not None:
                if following not in arguments:
                    raise InputError(f"`#` needs a parameter in macro `{site.text}`", site.span)
                piece = [self._made(_stringify(arguments[following]), site)]
                i += 1
            elif token.text == "__VA_OPT__" and following == "(" and rest:
                close = _closing(body, i, site)
                optional = body[i + 1 : close] if expansion(rest) else []
                piece = self._substitute(macro, optional, arguments, site)
                i = close + 1
            elif token.text in arguments:
                raw = pasting or following == "##"
                piece = list(arguments[token.text] if raw else expansion(token.text))
                if pasting and token.text == rest and body[i - 3].text == ",":
                    pasting = False  # GNU: `, ## rest` drops the comma when there is no rest
                    if arguments[rest] is _OMITTED:
                        result.pop()
            else:
                piece = [copy := site.spelled(token.text)]
                copy.spaced, copy.macros = token.spaced, token.macros
                copy.internal = token.source.builtin
            self._spend(len(piece) + 1, site)
            if piece and pasting and not left_is_empty:
                piece[0] = self._paste(result.pop(), piece[0], site)
            elif piece:
                piece[0] = _spaced(piece[0], token.spaced)
            left_is_empty = not piece and (left_is_empty or not pasting)
            pasting = False
            result += piece
        return result

    def _expand_argument(self, tokens: list[Token], site: Token) -> list[Token]:
        if self._depth >= MAX_MACRO_DEPTH:
            raise InputError(f"macro calls are nested more than {MAX_MACRO_DEPTH} deep", site.span)
        self._depth += 1
        result = self.expand(iter(tokens))
        self._depth -= 1
        return result

    def _paste(self, left: Token, right: Token, site: Token) -> Token:
        pasted = self._made(left.text + right.text, site)
        if not is_one_token(pasted.text):
            raise InputError(
                f"pasting `{left.text[:40]}` and `{right.text[:40]}` gives no token", site.span
            )
        pasted.text, pasted.spaced = DIGRAPHS.get(pasted.text, pasted.text), left.spaced
        return pasted

    def _made(self, text: str, site: Token) -> Token:
        if len(text) > MAX_TOKEN_LENGTH:
            raise InputError(
                f"a macro makes a token of more than {MAX_TOKEN_LENGTH} characters", site.span
            )
        self._spend(len(text) // 16, site)
        return site.spelled(text)

    def _spend(self, tokens: int, site: Token) -> None:
        self._spent += tokens
        if self._spent > MAX_EXPANSION:
            raise InputError(f"macros expand to more than {MAX_EXPANSION} tokens", site.span)


def _frozen(token: Token) -> Token:
    token = token.copy()
    token.frozen = True
    return token


def _spaced(token: Token, spaced: bool) -> Token:
    if token.spaced != spaced:
        token = token.copy()
        token.spaced = spaced
    return token


def _is_declared(before: list[Token], after: Input) -> bool:
    """Whether the name between these is being declared, and so is no macro in the real build."""
    previous = before[-1].text if before else ""
    if is_identifier(previous):
        return previous not in ("return", "case", "else", "do", "sizeof", "__extension__")
    following = after.next() if previous in ("{", ",", "*") else None
    after.pushed.extend([following] if following else [])
    return following is not None and following.text == "="


def _follows_defined(tokens: list[Token]) -> bool:
    last = [token.text for token in tokens[-2:]]
    return last[-1:] == ["defined"] or last == ["defined", "("]


def _closing(body: Sequence[Token], opening: int, site: Token) -> int:
    depth = 0
    for i in range(opening, len(body)):
        depth += (body[i].text == "(") - (body[i].text == ")")
        if not depth:
            return i
    raise InputError(f"`__VA_OPT__` is never closed in macro `{site.text}`", site.span)


def _escape(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')


def _quote(text: str) -> str:
    return f'"{_escape(text)}"'


def _stringify(tokens: list[Token]) -> str:
    escaped = (t.spelled(_escape(t.text)) if t.text[-1] in "\"'" else t for t in tokens)
    return f'"{spell(escaped)}"'
