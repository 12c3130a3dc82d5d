"""Straight-line code as steps of real arithmetic and roundings, and as a Coq definition."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal, NamedTuple

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, is_power_of_two, significant_bits
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.ssa import REAL, Function, Goal, Node, Op, conjuncts, needed

Kind = Literal["input", "number", "opp", "abs", "add", "mul", "inv", "sqrt", "rnd"]
MAX_SIZE = 20_000  # of the result, with every shared value written out
_TAKEN = frozenset(
    [
        "as",
        "at",
        "by",
        "cofix",
        "else",
        "end",
        "exists",
        "fix",
        "for",
        "forall",
        "fun",
        "if",
        "in",
        "let",
        "match",
        "mod",
        "return",
        "then",
        "using",
        "where",
        "with",
        "IF",
        "Prop",
        "Set",
        "SProp",
        "Type",
        "R",
        "Z",
        "Rabs",
        "sqrt",
        "rnd",
        "float",
        "u",
        "v",
        "p",
        "bpow",
        "radix2",
        "lra",
        "lia",
        "conj",
    ]
)


class Step(NamedTuple):
    kind: Kind
    args: tuple[int, ...] = ()
    value: Fraction | str | None = None  # a number, or the name of an input


def number(x: Fraction | int) -> str:
    text = str(x).replace("/", " / ")
    return text if text.isdigit() else f"({text})"


def identifier(name: str, used: Iterable[str] = ()) -> str:
    """Capitals followed by digits are left for the proof's own hypotheses."""
    word, taken = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_"), {*_TAKEN, *used}
    word = word if word[:1].isalpha() else f"t{word}"
    while word in taken or re.fullmatch(r"[A-Z]\d*|(close|near|float)_[a-z_]*[a-z]", word):
        word += "_"
    return word


class Program:
    """Equal steps are one. Literals that `least` bits hold are not rounded."""

    def __init__(self, function: Function, goal: Goal, least: int, name: str) -> None:
        self.function, self.least, self.steps = function, least, list[Step]()
        self.names: dict[int, str] = {}
        self._reserved = [
            name + end for end in ("", "_spec", "_scale", "_alpha", "_beta", "_limit")
        ]
        self._places: dict[Step, int] = {}
        self._nodes: dict[int, int] = {}
        self.inputs = [self.of(index) for index in function.inputs]
        self.value, self.spec = self.of(goal.value), self.of(goal.spec)
        self.exact: dict[int, int] = {}
        sizes: list[int] = []
        for place, step in enumerate(list(self.steps)):
            sizes.append(1 + sum(sizes[arg] for arg in step.args))
            args = tuple(self.exact[arg] for arg in step.args)
            self.exact[place] = (
                args[0] if step.kind == "rnd" else self.add(step.kind, *args, value=step.value)
            )
        if self.exact[self.value] != self.spec:
            raise Unsupported("its spec is not the same code in exact arithmetic")
        if sizes[self.value] > MAX_SIZE:
            raise Unsupported(f"written out, it has more than {MAX_SIZE} operations")

    def add(self, kind: Kind, *args: int, value: Fraction | str | None = None) -> int:
        place = self._places.setdefault(step := Step(kind, args, value), len(self.steps))
        self.steps += [step] * (place == len(self.steps))
        return place

    def of(self, root: int) -> int:
        nodes = self.function.nodes
        for index in (i for i in needed(nodes, [root]) if i not in self._nodes):
            node = nodes[index]
            if node.type not in (REAL, self.function.format):
                what = (
                    "mixes formats"
                    if isinstance(node.type, Format)
                    else "branches, or has integers"
                )
                raise Unsupported(f"it {what}", node.span)
            place = self._exactly(node, [self._nodes[arg] for arg in node.args])
            is_kept = node.op in (Op.INPUT, Op.NEG, Op.ABS) or self._fits(node)
            place = self._nodes[index] = (
                place if is_kept or node.type is REAL else self.add("rnd", place)
            )
            if place not in self.names and (
                node.op is Op.INPUT or (node.name and node.type is not REAL and node.args)
            ):
                word = str(node.attribute) if node.op is Op.INPUT else node.name
                self.names[place] = identifier(word, [*self.names.values(), *self._reserved])
        return self._nodes[root]

    def _fits(self, node: Node) -> bool:
        if node.op is not Op.CONST or not isinstance(node.attribute, Fraction):
            return False
        return (
            not node.attribute or (significant_bits(node.attribute) or self.least + 1) <= self.least
        )

    def _exactly(self, node: Node, args: list[int]) -> int:
        add = self.add
        match node.op, args:
            case Op.INPUT, _ if node.type is not REAL:
                return add("input", value=str(node.attribute))
            case Op.CONST, _ if isinstance(node.attribute, Fraction):
                return add("number", value=node.attribute)
            case Op.CONVERT, [a]:
                return a
            case ((Op.NEG | Op.ABS | Op.SQRT), [a]):
                return add(
                    "opp" if node.op is Op.NEG else "abs" if node.op is Op.ABS else "sqrt", a
                )
            case ((Op.ADD | Op.SUB), [a, b]):
                return add("add", a, b if node.op is Op.ADD else add("opp", b))
            case ((Op.MUL | Op.DIV), [a, b]):
                return add("mul", a, b if node.op is Op.MUL else add("inv", b))
            case Op.FMA, [a, b, c]:
                return add("add", add("mul", a, b), c)
        raise Unsupported(f"there is no rule for {node.attribute or node.op.value}", node.span)

    def used(self, root: int) -> list[int]:
        live = {root}
        for place in range(root, -1, -1):
            live.update(self.steps[place].args if place in live else ())
        return sorted(live)

    def text(self, place: int, *, named: bool = False, precision: str = "p") -> str:
        """An atom, or in brackets. With `named`, it stops at the variables of the source."""
        kind, args, value = self.steps[place]
        if kind in ("input", "number"):
            return number(value) if isinstance(value, Fraction) else self.names[place]
        inverse = {"add": ("opp", "-"), "mul": ("inv", "/")}.get(kind)
        sign = "+" if kind == "add" else "*"
        if (
            inverse
            and (last := self.steps[args[1]]).kind == inverse[0]
            and args[1] not in self.names
        ):
            args, sign = (args[0], last.args[0]), inverse[1]
        parts = [
            self.names[arg]
            if named and arg in self.names
            else self.text(arg, named=named, precision=precision)
            for arg in args
        ]
        words = {"opp": "-", "abs": "Rabs", "inv": "/", "sqrt": "sqrt", "rnd": f"rnd {precision}"}
        return f"({f' {sign} '.join(parts)})" if inverse else f"({words[kind]} {parts[0]})"

    def body(self, root: int) -> str:
        places = [p for p in self.used(root) if p in self.names and p not in (*self.inputs, root)]
        lets = (f"  let {self.names[p]} := {self.text(p, named=True)} in\n" for p in places)
        return f"{''.join(lets)}  {self.text(root, named=True)}"

    def ranges(self) -> dict[int, tuple[Fraction | None, Fraction | None]]:
        """From the requirements that compare an input, or its magnitude, with a rational number."""
        nodes, found = self.function.nodes, dict[int, tuple[Fraction | None, Fraction | None]]()
        for index, truth in conjuncts(self.function):
            if nodes[index].op not in (Op.LT, Op.LE):
                continue
            sides = nodes[index].args[:: 1 if truth else -1]
            for is_low, (own, other) in enumerate((sides, sides[::-1])):
                is_size = nodes[own].op is Op.ABS and not is_low
                own, limit = nodes[own].args[0] if is_size else own, Evaluator(nodes).real(other)
                if own in self.function.inputs and isinstance(limit, Fraction):
                    low, high = found.get(self._nodes[own], (None, None))
                    lows = [
                        x
                        for x in (low, limit if is_low else -limit if is_size else None)
                        if x is not None
                    ]
                    highs = [x for x in (high, None if is_low else limit) if x is not None]
                    found[self._nodes[own]] = max(lows, default=None), min(highs, default=None)
        return found

    def is_float(self, place: int) -> str | None:
        """A proof that a value is a number of the format, given P and one F for each input."""
        kind, args, _ = self.steps[place]
        if kind in ("input", "rnd"):
            return f"F{place}" if kind == "input" else "(float_rnd _ _ P)"
        if kind in ("opp", "abs"):
            return (inner := self.is_float(args[0])) and f"(float_{kind} {inner})"
        for own, other in (args, args[::-1]) if kind == "mul" else ():
            step = self.steps[other]
            factor = self.steps[step.args[0]].value if step.kind == "inv" else step.value
            if (
                isinstance(factor, Fraction)
                and is_power_of_two(factor)
                and (inner := self.is_float(own))
            ):
                k = abs(factor.numerator).bit_length() - factor.denominator.bit_length()
                k, side = -k if step.kind == "inv" else k, "left" if factor > 0 else "right"
                proof = f"(float_times {self.text(other)} ({k}) {inner} ltac:({side}; numbers))"
                return proof if own == args[0] else f"(float_comm {proof})"
        return None
