"""What is known of a path's values at one point of its analysis: the lemmas' `Facts`."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from fpbound.ir.formats import is_power_of_two, significant_bits
from fpbound.ir.model import Model, Operation, Product, Quotient, SideCondition, Sum
from fpbound.ir.values import Atom, Value

Number = Value | Fraction | int
Oracle = Callable[[Value, Value], bool]  # proves a <= b from the sizes of values
_POSITIVE = ("magnitude", "u", "root", "ufp")
_KEEP_SIGNS = ("rounded", "group", "truncated", "between")
_RELATIONS = 12  # conditions whose sums in pairs are facts too
_DEPTH = 3  # of roundings that monotonicity looks through


def _core(value: Value) -> Value:
    """Without its sign and its factors that are powers of two, which no rounding notices."""
    monomials = [dict(monomial) for monomial in value.terms]
    for atom, n in monomials[0].items() if monomials else ():
        if atom.kind in ("u", "ufp") and all(m.get(atom) == n for m in monomials):
            value = value / Value.of(atom) ** n
    return value.normalised()[1]


def _direction(value: Value) -> Value:
    return value / abs(value.leading)


class PathFacts:
    def __init__(self, model: Model, oracle: Oracle | None) -> None:
        self.model = model
        self.oracle = oracle
        self._bits: dict[Value, int] = {}
        self._computed: set[Value] = set()
        self._stated: set[Value] = set()  # known not to be negative
        self._sizes: set[tuple[Value, Value]] = set()  # a condition orders their magnitudes
        self._relations: list[Value] = []
        self._pairs: dict[tuple[type, Value], list[tuple[Value, Value]]] = {}
        self._rounded: dict[tuple[Value, int], Value] = {}
        self._proven: dict[tuple[Value, Value], bool] = {}
        self.quanta: dict[Atom, Fraction] = {}  # of the inputs, in one format
        self.step_bits = model.precision.least

    def begin_step(self, bits: int) -> None:
        self.step_bits = bits
        self._proven.clear()

    def note_float(self, value: Value, bits: int) -> None:
        core = _core(value)
        self._bits[core] = min(bits, self._bits.get(core, bits))
        self._computed.update((value, -value))

    def note_operation(self, operation: Operation, exact: Value) -> None:
        scale, normal = exact.normalised()
        self.model.origins.setdefault(normal, (operation, scale))
        if isinstance(operation, Sum | Product | Quotient):
            a, b = operation.a, operation.b
            if scale != 1:
                a, b = a / scale, b / scale if isinstance(operation, Sum) else b
            self._pairs.setdefault((type(operation), normal), []).append((a, b))

    def note_rounding(self, exact: Value, result: Value) -> None:
        scale, normal = exact.normalised()
        self._rounded[normal, self.step_bits] = result / scale

    def note_condition(self, smaller: Value, larger: Value) -> None:
        new = _direction(larger - smaller)
        if len(new.terms) > 1 and new not in self._stated and len(self._relations) < _RELATIONS:
            self._stated.update(_direction(new + other) for other in self._relations)
            self._relations.append(new)
        self._stated.add(new)
        self._proven.clear()

    def note_sizes(self, smaller: Value, larger: Value) -> None:
        self._sizes.update((a, b) for a in (smaller, -smaller) for b in (larger, -larger))

    def established(self, a: Value, b: Value) -> bool:
        """|a| <= |b|, which a pass proved by its own means, and states for the record."""
        return True

    def width(self, value: Value) -> int | None:
        """A bound on the significant bits; in a generic analysis, the least precision means p."""
        core = _core(value)
        return self._bits.get(core) if core.constant is None else significant_bits(core.constant)

    def fits(self, value: Value, bits: int) -> bool:
        return (width := self.width(value)) is not None and width <= bits

    def looked_through(self, value: Value) -> tuple[Value, int] | None:
        """z and a precision, when the value is RN(z)."""
        atom = value.atom
        if atom and atom.kind == "rounded" and atom.bits:
            return atom.operands[0] * value.leading, atom.bits
        return None

    @property
    def u(self) -> Value:
        return self.model.unit(self.step_bits)

    @property
    def precision(self) -> int | None:
        return None if self.model.precision.generic else self.step_bits

    def is_float(self, *values: Value) -> bool:
        return all(self.fits(value, self.step_bits) for value in values)

    def bits(self, value: Value) -> int | None:
        return None if self.model.precision.generic else self.width(value)

    def quantum(self, value: Value) -> Fraction | None:
        least = self.quanta.get(value.atom) if value.atom else None
        return least and least * abs(value.leading)

    def is_power_of_two(self, value: Value) -> bool:
        return bool(value) and is_power_of_two(_core(value).constant or Fraction(0))

    def was_computed(self, value: Value) -> bool:
        return value in self._computed or value.constant is not None

    def _atom_sign(self, atom: Atom, depth: int) -> int | None:
        if atom.kind in _POSITIVE:
            return 1
        if atom.kind not in _KEEP_SIGNS:
            return None
        signs = {self._sign(operand, depth - 1) for operand in atom.operands if operand}
        return signs.pop() if len(signs) == 1 else None

    def _evident_sign(self, value: Value, depth: int) -> int | None:
        """From the signs of the atoms, when all terms agree."""
        found = set()
        for monomial, c in value.terms.items():
            sign = 1 if c > 0 else -1
            for atom, n in monomial:
                sign *= (self._atom_sign(atom, depth) or 0) if n % 2 else 1
            found.add(sign)
            if not sign or len(found) > 1:
                return None
        return found.pop() if found else 1

    def _sign(self, value: Value, depth: int) -> int | None:
        zero = Value.of(0)
        if depth < 0:
            return None
        return 1 if self._le(zero, value, depth) else -1 if self._le(value, zero, depth) else None

    def sign(self, value: Value) -> int | None:
        return self._sign(value, _DEPTH)

    def le(self, a: Number, b: Number) -> bool:
        return self._le(Value.of(a), Value.of(b), _DEPTH)

    def _le(self, a: Value, b: Value, depth: int) -> bool:
        if (a, b) not in self._proven:
            self._proven[a, b] = self._prove(a, b, depth)
        return self._proven[a, b]

    def _prove(self, a: Value, b: Value, depth: int) -> bool:
        difference = b - a
        if difference.constant is not None:
            return difference.constant >= 0
        if self._stated and _direction(difference) in self._stated:
            return True
        if self.oracle is None:
            return False
        if self._evident_sign(difference, depth) == 1 or self.oracle(a, b):
            return True
        # Rounding is monotonic, and leaves floats as they are.
        left, right = self.looked_through(a), self.looked_through(b)
        if depth <= 0:
            return False
        if left and right and left[1] == right[1] and self._le(left[0], right[0], depth - 1):
            return True
        if left and self.fits(b, left[1]) and self._le(left[0], b, depth - 1):
            return True
        return bool(right and self.fits(a, right[1]) and self._le(a, right[0], depth - 1))

    def abs_le(self, a: Number, b: Number) -> bool:
        a, b = Value.of(a), Value.of(b)
        if not a or a in (b, -b) or (a, b) in self._sizes:
            return True
        if self.oracle is None:
            return False
        if (sign := self.sign(b)) is None:
            return len(a.terms) * len(b.terms) < 20 and self.oracle(a * a, b * b)
        own = self.sign(a)
        return all(self.le(a * side, b * sign) for side in ((own,) if own else (1, -1)))

    def rounded(self, exact: Value) -> Value | None:
        scale, normal = exact.normalised()
        found = self._rounded.get((normal, self.step_bits))
        return None if found is None else found * scale

    def unrounded(self, value: Value) -> Value | None:
        found = self.looked_through(value)
        return found[0] if found and found[1] == self.step_bits else None

    def roundings(self, value: Value, depth: int = 1) -> Sequence[tuple[Value, Value]]:
        pairs = [
            (Value.of(atom), atom.operands[0])
            for atom in value.atoms
            if atom.kind == "rounded" and atom.bits == self.step_bits
        ]
        deeper = [self.roundings(exact, depth - 1) for _, exact in pairs] if depth > 1 else []
        return pairs + [pair for more in deeper for pair in more]

    def _operands(self, kind: type, value: Value) -> tuple[Value, Value] | None:
        scale, normal = value.normalised()
        for a, b in self._pairs.get((kind, normal), ()):
            if self.is_float(a, b):
                return (a, b) if scale == 1 else (a * scale, b * scale if kind is Sum else b)
        return None

    def addends(self, value: Value) -> tuple[Value, Value] | None:
        return self._operands(Sum, value)

    def factors(self, value: Value) -> tuple[Value, Value] | None:
        return self._operands(Product, value)

    def quotient(self, value: Value) -> tuple[Value, Value] | None:
        return self._operands(Quotient, value)

    def radicand(self, value: Value) -> Value | None:
        atom = value.atom
        if atom and atom.kind == "root" and self.is_float(atom.operands[0]):
            return atom.operands[0] * value.leading**2
        return None


class Witnessed:
    """The same facts, which remember what they were asked and could prove."""

    def __init__(self, facts: PathFacts) -> None:
        self._facts = facts
        self.told: list[tuple[str, tuple[Number, ...], Any]] = []

    def __getattr__(self, question: str) -> Any:
        method = getattr(self._facts, question)
        if not callable(method) or question == "roundings":  # that only takes a value apart
            return method

        def ask(*arguments: Number, **named: Number) -> Any:
            answer = method(*arguments, **named)
            if answer is not None and answer is not False:
                self.told.append((question, (*arguments, *named.values()), answer))
            return answer

        setattr(self, question, ask)
        return ask

    def conditions(self) -> tuple[SideCondition, ...]:
        found: dict[SideCondition, None] = {}
        for question, arguments, answer in self.told:
            numbers = answer if isinstance(answer, tuple) else () if answer is True else (answer,)
            values = tuple(map(Value.of, arguments)), tuple(map(Value.of, numbers))
            found["abs_le" if question == "established" else question, *values] = None
        return tuple(found)
