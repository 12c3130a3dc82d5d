"""Lowers the formulas of annotations to exact values, conditions and polynomials in u."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import zip_longest

from fpbound.frontend import compounds, reals
from fpbound.frontend.annotations import suggestion
from fpbound.frontend.grammar import Syntax, parse_text, subtrees, tokens
from fpbound.frontend.literals import parse_number
from fpbound.frontend.sums import Extent
from fpbound.ir.builder import Builder
from fpbound.ir.errors import InputError, Span
from fpbound.ir.operations import TABLE, spelled
from fpbound.ir.ssa import BOOL, REAL, Op

MAX_FORMULA_LENGTH = 100_000
MAX_DEGREE = 16

# What formulas have beyond the table of operations, with the least and the most arguments.
_FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("ulp", "ufp"), (1, 1)),
    **dict.fromkeys(("min", "max", "fmin", "fmax", "hypot"), (2, None)),
    **dict.fromkeys(("pow", "fmod", "remainder"), (2, 2)),
}
_OPERATORS = {"+": Op.ADD, "-": Op.SUB, "*": Op.MUL, "/": Op.DIV}
# Between two operands, || is C's "or". Elsewhere it is two bars of absolute values.
_DOUBLE_BAR = re.compile(r"(?<=[\w)\]|.])(?<!\bor)(?<!\band) ?\|\|(?= ?[\w(!|]| -\S)", re.I)


def parse_formula(text: str, span: Span) -> Syntax:
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(f"a formula has more than {MAX_FORMULA_LENGTH} characters", span)
    text = _DOUBLE_BAR.sub(" or ", " ".join(text.split())).replace("**", "^")
    for typed, meant in (("=<", "<="), ("=>", ">="), ("<>", "!=")):
        if typed in text:
            raise InputError(f"unexpected '{typed}'; did you mean '{meant}'?", span)
    return parse_text("formula", text, lambda _: span)


def is_unit(tree: Syntax) -> bool:
    return tree.data == "name" and tokens(tree)[0].lower() in ("u", "_u")


def _is_sum(tree: Syntax) -> bool:
    return (
        tree.data == "call"
        and tokens(tree)[0].lower() in ("sum", "len")
        and len(subtrees(tree)) == 1
    )


def _free_names(tree: Syntax) -> Iterator[str]:
    """Those outside every sum(...)."""
    pending = [tree]
    for part in pending:
        if part.data == "name":
            yield tokens(part)[0].replace("->", ".")
        elif not _is_sum(part):
            pending += subtrees(part)


def _shadowed(inner: dict[str, int], outer: Callable[[str], int], name: str) -> int:
    return inner[name] if name in inner else outer(name)


class Formulas:
    """Appends REAL and BOOL nodes to a builder. `resolve` gives the value of a name."""

    def __init__(
        self,
        builder: Builder,
        resolve: Callable[[str], int],
        names: Mapping[str, int] | None = None,
    ) -> None:
        self.builder = builder
        self.resolve = resolve
        self.extent: Extent | None = None  # of arrays of any length
        self._names = names or {}  # those of the parts of arrays and structures, at least

    def each(self, lower: Callable[[Syntax], int], tree: Syntax) -> list[int]:
        """The bare name of an array or a structure stands for each of its parts in turn."""
        words = set(_free_names(tree)).difference(self._names)
        arrays: dict[str, dict[str, int]] = {}
        for name, value in self._names.items() if words else ():
            for cut in (k for k, sign in enumerate(name) if sign in "[." and name[:k] in words):
                arrays.setdefault(name[:cut], {})[name[cut:]] = value
        if len({frozenset(elements) for elements in arrays.values()}) > 1:
            raise self._error(f"the arrays {' and '.join(arrays)} differ in their elements")
        named, found = self.resolve, []
        try:
            for index in next(iter(arrays.values()), [""]):
                elements = {array: values[index] for array, values in arrays.items()}
                self.resolve = partial(_shadowed, elements, named)
                found.append(lower(tree))
        finally:
            self.resolve = named
        return found

    def _at(self, tree: Syntax, index: int) -> int:
        """Inside a sum, `i` is the number of the element."""
        named = self.resolve
        self.resolve = partial(_shadowed, {} if "i" in self._names else {"i": index}, named)
        try:
            return self.value(tree)
        finally:
            self.resolve = named

    def condition(self, tree: Syntax) -> int:
        builder, parts = self.builder, subtrees(tree)
        match tree.data:
            case "any_of" | "all_of":
                op = Op.OR if tree.data == "any_of" else Op.AND
                return reals.connect(builder, op, [self.condition(part) for part in parts])
            case "negation_of":
                return builder.add(Op.NOT, [self.condition(parts[0])], BOOL)
            case "comparison":
                relations = tokens(tree)
            case "interval":
                parts = [parts[1], parts[0], parts[2]]
                relations = ["<=" if bracket in "[]" else "<" for bracket in tokens(tree)]
            case _:
                raise self._error("expected a condition, such as 0 <= x <= 1")
        values = [self.value(part) for part in parts]
        links = zip(values, relations, values[1:], strict=False)
        return reals.connect(builder, Op.AND, [reals.compare(builder, *link) for link in links])

    def value(self, tree: Syntax) -> int:
        builder, parts = self.builder, subtrees(tree)
        match tree.data:
            case "number":
                return builder.real(parse_number(tokens(tree)[0], builder.span))
            case "name":
                return self.resolve(tokens(tree)[0])
            case "sum" | "product":
                result = self.value(parts[0])
                for op, operand in self.operations(tree):
                    result = reals.apply(builder, op, result, self.value(operand))
                return result
            case "signed":
                operand_value = self.value(parts[0])
                negated = tokens(tree) == ["-"]
                return reals.apply(builder, Op.NEG, operand_value) if negated else operand_value
            case "power" | "adjacent":
                values = [self.value(part) for part in parts]
                return self._call("pow", values) if len(values) == 2 else values[0]
            case "root" | "magnitude":
                return self._call("sqrt" if tree.data == "root" else "abs", [self.value(parts[0])])
            case "call" if _is_sum(tree) and self.extent and self.extent.length is not None:
                is_count = tokens(tree)[0].lower() == "len"
                return (
                    self.extent.count()
                    if is_count
                    else self.extent.total(partial(self._at, parts[0]))
                )
            case "call" if _is_sum(tree) and tokens(tree)[0].lower() == "len":
                return builder.real(len(self.each(self.value, parts[0])))
            case "call" if _is_sum(tree):
                return reals.fold(builder, Op.ADD, self.each(self.value, parts[0]))
            case "call":
                return self._call(tokens(tree)[0], [self.value(part) for part in parts])
        raise self._error("expected a number here")

    def operations(self, tree: Syntax) -> list[tuple[Op, Syntax]]:
        """The operations that a sum or a product applies to its first operand."""
        first, *rest = subtrees(tree)
        signs = iter(tokens(tree))
        result = []
        for previous, operand in zip([first, *rest], rest, strict=False):
            if operand.data != "adjacent":
                result.append((_OPERATORS[next(signs)], operand))
                continue
            # Reports print "5/2 u", so that is a product. "x y" is more likely a slip.
            named = subtrees(operand)[0]
            if not is_unit(named) and (previous.data != "number" or len(rest) > 1):
                word = tokens(named)[0]
                hint = suggestion(word, ("and", "or", "in"))
                raise self._error(f"an operator is missing before '{word}'{hint}")
            result.append((Op.MUL, operand))
        return result

    def polynomial(self, tree: Syntax) -> list[int]:
        """The coefficients of a polynomial in u, from degree 0 up."""
        builder, parts = self.builder, subtrees(tree)
        if not any(is_unit(part) for part in tree.iter_subtrees()):
            return [self.value(tree)]
        match tree.data:
            case "name":
                return [builder.real(0), builder.real(1)]
            case "sum" | "product":
                result = self.polynomial(parts[0])
                for op, operand in self.operations(tree):
                    result = self.combine(op, result, self.polynomial(operand))
                return result
            case "signed":
                op = _OPERATORS[tokens(tree)[0]]
                return self.combine(op, [builder.real(0)], self.polynomial(parts[0]))
            case "adjacent" if len(parts) == 1:
                return self.polynomial(parts[0])
            case "power" | "adjacent":
                base, count = self.polynomial(parts[0]), self.polynomial(parts[1])
                degree = reals.rational(builder, count[0]) if len(count) == 1 else None
                if degree is not None and degree.denominator == 1 and 0 <= degree <= MAX_DEGREE:
                    result = [builder.real(1)]
                    for _ in range(degree.numerator):
                        result = self.combine(Op.MUL, result, base)
                    return result
        raise self._not_polynomial()

    def combine(self, op: Op, left: list[int], right: list[int]) -> list[int]:
        zero = self.builder.real(0)
        if op in (Op.ADD, Op.SUB):
            return [self._term(op, a, b) for a, b in zip_longest(left, right, fillvalue=zero)]
        if (op is Op.DIV and len(right) > 1) or len(left) + len(right) - 2 > MAX_DEGREE:
            raise self._not_polynomial()
        result = [zero] * (len(left) + len(right) - 1)
        for i, a in enumerate(left):
            for j, b in enumerate(right):
                result[i + j] = self._term(Op.ADD, result[i + j], self._term(op, a, b))
        return result

    def _term(self, op: Op, a: int, b: int) -> int:
        """a op b. A coefficient that is zero stays the constant 0, even beside a square root."""
        left, right = reals.rational(self.builder, a), reals.rational(self.builder, b)
        if (op is Op.ADD and left == 0) or (op is Op.MUL and right == 0):
            return b
        if right == 0 if op in (Op.ADD, Op.SUB) else left == 0 and right != 0:
            return a
        return reals.apply(self.builder, op, a, b)

    def _call(self, written: str, args: list[int]) -> int:
        builder, name = self.builder, written.lower()
        row = spelled("formula", name)
        if not row and name not in _FUNCTIONS:
            words = (word for row in TABLE.values() for word in row.spellings["formula"])
            known = sorted({*filter(str.isidentifier, words), *_FUNCTIONS})
            hint = suggestion(name, known) or f"; there are {', '.join(known)}"
            raise self._error(f"unknown function '{written}'{hint}")
        least, most = (row.arity,) * 2 if row and name not in _FUNCTIONS else _FUNCTIONS[name]
        if not least <= len(args) <= (most or len(args)):
            count = f"{least} argument{'s' * (least > 1)}{'' if most else ' or more'}"
            raise self._error(f"{name} takes {count}")
        match name:
            case "pow":
                exponent = reals.rational(builder, args[1])
                if exponent is not None and exponent.denominator <= 2:
                    return reals.power(builder, args[0], exponent)
                if reals.rational(builder, args[0]) is not None:
                    return reals.call(builder, TABLE[name], *args)
                return compounds.lower(builder, name, args, REAL)
            case "fmod" | "remainder":
                return compounds.lower(builder, name, args, REAL)
            case "hypot":
                return reals.norm(builder, args)
            case "fma":
                return reals.apply(builder, Op.ADD, reals.fold(builder, Op.MUL, args[:2]), args[2])
            case "ulp":
                factors = [builder.real(2), builder.add(Op.UNIT, (), REAL)]
                return reals.fold(builder, Op.MUL, [*factors, reals.apply(builder, Op.UFP, *args)])
        row = row or TABLE[name]
        return (
            reals.fold(builder, row.op, args) if most is None else reals.call(builder, row, *args)
        )

    def _not_polynomial(self) -> InputError:
        return self._error(
            f"the bound must be a polynomial in u of degree at most {MAX_DEGREE}, "
            "such as 2*u + 3*u^2"
        )

    def _error(self, message: str) -> InputError:
        return InputError(message, self.builder.span)
