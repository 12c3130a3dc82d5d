"""Named constants: a literal that stands for the rounding of a real number."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from fpbound.frontend.annotations import suggestion
from fpbound.frontend.draft import Draft
from fpbound.frontend.exact import rounds
from fpbound.frontend.graph import postorder
from fpbound.ir.errors import InputError
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.ssa import REAL, Node, Op


def spelled(name: str, choices: list[str]) -> str | None:
    """The choice that is `name`, or else the only one that differs from it in letter case."""
    if name in choices:
        return name
    matches = {choice for choice in choices if choice.lower() == name.lower()}
    return matches.pop() if len(matches) == 1 else None


def constant_value(nodes: Sequence[Node], root: int) -> Fraction | None:
    """The exact value of a constant that is rational, such as a rounded square root."""
    value = Evaluator(nodes).real(root)
    return value if isinstance(value, Fraction) else None


class Constants:
    """Rewrites the literals of a draft. No value that the code computes is changed."""

    def __init__(self, draft: Draft, format: Format) -> None:
        self.rounded: dict[str, int] = {}
        self._draft = draft
        self._nodes = draft.builder.nodes
        self._format = format
        self._code = range(len(self._nodes))
        self._users: dict[int, list[int]] = defaultdict(list)
        for value in postorder(self._nodes, [output.value for output in draft.outputs]):
            for arg in self._nodes[value].args:
                self._users[arg].append(value)

    def define(self, written: str, real: int, *, must_occur: bool) -> None:
        """Make the literal called `written`, or any with its value, the rounding of `real`."""
        draft, nodes = self._draft, self._nodes
        known = spelled(written, list(draft.literals))
        name = known or written
        named = draft.literals[known] if known else []
        literals = [
            value
            for value in named or self._code
            if isinstance(nodes[value].type, Format) and (named or nodes[value].op is Op.CONST)
        ]
        roundings: dict[Format, tuple[int, Fraction]] = {}

        def rounding(format: Format) -> tuple[int, Fraction]:
            if format not in roundings:
                roundings[format] = self._round(name, real, format)
            return roundings[format]

        formats = []
        for value in [holder for literal in literals for holder in self._holders(literal)]:
            node = nodes[value]
            assert isinstance(node.type, Format)
            if constant_value(nodes, value) == rounding(node.type)[1]:
                nodes[value] = replace(node, op=Op.CONVERT, args=(real,), attribute=name)
                formats.append(node.type)
        if not formats and named and literals:
            format = nodes[literals[0]].type
            assert isinstance(format, Format)
            raise InputError(
                f"{name} is {_hexadecimal(constant_value(nodes, literals[0]))} in the code, but "
                f"this rounds to {_hexadecimal(rounding(format)[1])} in {format}",
                draft.builder.span,
            )
        if not formats and must_occur and not named:
            raise InputError(
                f"{draft.name} has no constant '{name}', and no literal equal to "
                f"{_hexadecimal(rounding(self._format)[1])}{suggestion(name, draft.literals)}",
                draft.builder.span,
            )
        format = min(formats, key=lambda f: f.precision, default=self._format)
        self.rounded[name] = rounding(format)[0]

    def _round(self, name: str, real: int, format: Format) -> tuple[int, Fraction]:
        builder = self._draft.builder
        rounded = builder.add(Op.CONVERT, (real,), format, name, name)
        value = constant_value(builder.nodes, rounded)
        if value is None:
            raise InputError(
                f"cannot round this to {format}: it is undefined, not constant, or on a tie",
                builder.span,
            )
        return rounded, value

    def _holders(self, literal: int) -> list[int]:
        """A literal, and its negations and narrowings: `float c = -1.41` is all three."""
        holders = [literal]
        for holder in holders:
            for user in self._users[holder]:
                node = self._nodes[user]
                if node.type is not REAL and node.args == (holder,):
                    narrows = node.op is Op.CONVERT and rounds(self._nodes, user)
                    if narrows or node.op is Op.NEG:
                        holders.append(user)
        return holders[::-1]


def _hexadecimal(value: Fraction | None) -> str:
    """A dyadic number as a C literal, with its decimal form where a double holds it."""
    if not value:
        return "not a finite constant" if value is None else "0"
    k = exponent(value)
    fraction = abs(value) / power_of_two(k) - 1
    width = (fraction.denominator.bit_length() + 2) // 4
    digits = f".{int(fraction * 16**width):0{width}x}" if fraction else ""
    decimal = f" ({float(value)!r})" if abs(k) < 1000 else ""
    return f"{'-' * (value < 0)}0x1{digits}p{k:+}{decimal}"
