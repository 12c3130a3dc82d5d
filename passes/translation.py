"""A path's nodes as values, with the lemmas applied to each rounding in turn."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from fpbound.ir.formats import Format, exponent, power_of_two, significant_bits
from fpbound.ir.model import (
    Conversion,
    Error,
    Exact,
    Known,
    Model,
    Operation,
    Precision,
    Product,
    Quotient,
    Relative,
    Root,
    Rounding,
    RoundsTo,
    SideCondition,
    Step,
    Sum,
    Within,
)
from fpbound.ir.path import Condition, Path
from fpbound.ir.ssa import Node, Op, needed
from fpbound.ir.values import Atoms, Value
from fpbound.passes.facts import PathFacts, Witnessed
from fpbound.plugins.lemma import Lemma

_MAX_TERMS = 48  # a longer exact value is kept whole
ASSUMED = "assume"
# What has a meaning as a value. Any other operation gives a value of which nothing is known.
ALGEBRAIC = frozenset(
    {Op.INPUT, Op.CONST, Op.UNIT, Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.NEG, Op.ABS, Op.CONVERT}
    | {Op.SQRT, Op.FMA, Op.UFP, Op.TRUNCATE, Op.ANY}
)
Proven = tuple[Error | Exact | RoundsTo, str | None, tuple[SideCondition, ...]]  # by this lemma
Offer = tuple[Within, str, tuple[SideCondition, ...]]


def input_tag(node: Node) -> str:
    return f"x_{node.attribute}"


class Translation:
    """Uses only what the values' structure and the path's own conditions prove.

    Subclasses add what the sizes of values prove, through the methods that end this class.
    """

    def __init__(
        self,
        path: Path,
        precision: Precision,
        lemmas: Sequence[Lemma],
        signs: Mapping[str, int],
        atoms: Atoms | None = None,
    ) -> None:
        self.path, self.lemmas, self.signs = path, lemmas, signs
        self.model = Model(atoms or Atoms(), precision)
        self.facts = PathFacts(self.model, None)
        self.asked = Witnessed(self.facts)
        self.values: dict[int, Value] = {}
        self._waiting: dict[int, list[Condition]] = {}
        for condition in path.conditions:
            for operand in {condition.left, condition.right}:
                self._waiting.setdefault(operand, []).append(condition)
        self._written = {n.attribute for n in path.nodes if n.op is Op.CONST and not _rounds(n)}

    def run(self, roots: Iterable[int]) -> None:
        """Conditions come first, so that they are known to every step that they can be."""
        nodes = self.path.nodes
        latest: list[int] = []
        for index, node in enumerate(nodes):
            own = index if _rounds(node) and len(node.args) else -1
            latest.append(max([own, *(latest[a] for a in node.args)]))
        groups: dict[int, list[int]] = {}
        for c in self.path.conditions:
            groups.setdefault(max(latest[c.left], latest[c.right]), []).extend((c.left, c.right))
        for wanted in [*(groups[key] for key in sorted(groups)), roots]:
            for index in needed(nodes, wanted):
                if index not in self.values:
                    self.values[index] = self._node(index, nodes[index])
                    for condition, a, b in self._conditions_on(index, self.values[index]):
                        self.holds(condition, a, b)
        self.model.roundings.sort(key=lambda rounding: rounding.index)

    def _conditions_on(self, index: int, value: Value) -> list[tuple[Condition, Value, Value]]:
        """Those whose other operand is known. They become facts."""
        found = []
        for condition in self._waiting.get(index, ()):
            a, b = (
                value if i == index else self.values.get(i)
                for i in (condition.left, condition.right)
            )
            if a is not None and b is not None:
                found.append((condition, a, b))
                if condition.relation != "!=":
                    self.facts.note_condition(a, b)
                if condition.relation == "==":
                    self.facts.note_condition(b, a)
                sides = [self.path.nodes[i] for i in (condition.left, condition.right)]
                if condition.relation != "!=" and all(side.op is Op.ABS for side in sides):
                    self.facts.note_sizes(*(self.values[side.args[0]] for side in sides))
        return found

    def _node(self, index: int, node: Node) -> Value:
        args = [self.values[a] for a in node.args]
        bits = self.model.precision.bits(node.type) if isinstance(node.type, Format) else None
        if node.op is Op.NEG and (bits is None or self.facts.fits(args[0], bits)):
            return -args[0]
        if (value := self._unrounded(node, args)) is not None:
            if bits is not None and (node.op in (Op.INPUT, Op.ANY) or node.op not in ALGEBRAIC):
                self.facts.note_float(value, bits)
            self._note_quantum(self.path.nodes[node.args[0]] if node.op is Op.ABS else node, value)
            return value
        operation, exact = self._operation(node, args)
        if bits is None:
            return exact
        if node.op is Op.CONST and self.facts.fits(exact, bits):
            return exact
        result = self._round(index, node, operation, exact, bits)
        self.facts.note_float(result, bits)
        self.facts.note_rounding(exact, result)
        return result

    def _note_quantum(self, node: Node, value: Value) -> None:
        bounded = isinstance(node.type, Format) and node.type.emax
        if node.op is Op.INPUT and bounded and value.atom and not self.model.precision.generic:
            assert isinstance(node.type, Format)
            self.facts.quanta[value.atom] = node.type.ulp(Fraction(0))

    def _unrounded(self, node: Node, args: list[Value]) -> Value | None:
        """The operations that never round."""
        atoms, name = self.model.atoms, node.name or node.text or node.op.value
        if node.op is Op.INPUT:
            tag, name = input_tag(node), str(node.attribute)
            if tag not in self.signs:
                return Value.of(atoms.get("input", name, tag=tag))
            return Value.of(atoms.get("magnitude", f"|{name}|", tag=tag)) * self.signs[tag]
        if node.op is Op.UNIT:
            return self.model.u
        if node.op is Op.ANY:
            return Value.of(atoms.get("between", name, *args, tag=node.attribute))
        if node.op not in ALGEBRAIC:
            return Value.of(
                atoms.get("opaque", name, *args, tag=(node.op, node.attribute, node.type))
            )
        if node.op not in (Op.ABS, Op.UFP, Op.TRUNCATE):
            return None
        scale, normal = args[0].normalised()
        if not normal:
            return normal
        if node.op is Op.UFP:
            return Value.of(atoms.get("ufp", f"ufp({normal})", normal)) * abs(scale)
        if node.op is Op.TRUNCATE:
            assert isinstance(node.attribute, int)
            head = Value.of(atoms.get("truncated", name, normal, bits=node.attribute))
            self.facts.note_float(head * scale, node.attribute)
            return head * scale
        atom = normal.atom
        assert atom, "ABS applies to inputs only"
        magnitude = Value.of(atoms.get("magnitude", f"|{atom.name}|", tag=atom.tag))
        if (width := self.facts.width(normal)) is not None:
            self.facts.note_float(magnitude, width)
        return magnitude

    def _whole(self, value: Value) -> Value:
        scale, normal = value.normalised()
        return Value.of(self.model.atoms.get("group", f"({normal})"[:60], normal)) * scale

    def _operation(self, node: Node, args: list[Value]) -> tuple[Operation, Value]:
        """Raises ZeroDivisionError for a divisor that is 0 throughout."""
        operation: Operation
        args = [self._whole(a) if len(a.terms) > _MAX_TERMS else a for a in args]
        if node.op is Op.FMA:
            product = args[0] * args[1]
            self.facts.note_operation(Product(args[0], args[1]), product)
            operation = Sum(product, args[2]) if args[2] else Product(args[0], args[1])
            exact = product + args[2]
        elif node.op in (Op.ADD, Op.SUB):
            operation = Sum(args[0], args[1] if node.op is Op.ADD else -args[1])
            exact = operation.a + operation.b
        elif node.op is Op.MUL:
            operation, exact = Product(*args), args[0] * args[1]
        elif node.op is Op.DIV:
            a, b = args
            operation, exact = Quotient(a, b), a / (self._whole(b) if len(b.terms) > 1 else b)
        elif node.op is Op.SQRT:
            operation, exact = Root(args[0]), self._root(args[0])
        else:
            assert node.op in (Op.CONVERT, Op.NEG, Op.CONST)
            exact = Value.of(node.attribute) if isinstance(node.attribute, Fraction) else args[0]
            exact = -exact if node.op is Op.NEG else exact
            operation = Conversion(exact)
        self.facts.note_operation(operation, exact)
        return operation, exact

    def _root(self, a: Value) -> Value:
        scale = power_of_two(exponent(a.leading) // 2)
        radicand = a / scale**2
        if radicand.constant in (0, 1):
            return radicand * scale
        return Value.of(self.model.atoms.get("root", f"sqrt({radicand})", radicand)) * scale

    def _round(
        self, index: int, node: Node, operation: Operation, exact: Value, bits: int
    ) -> Value:
        name = node.name or f"RN({node.text or exact})"
        atom = self.model.atoms.get("rounded", name, exact, bits=bits, tag=node.assume)
        scale = exact.leading / atom.operands[0].leading
        step = Step(operation, exact, Value.of(atom) * scale)
        self.facts.begin_step(bits)
        self._conditions_on(index, step.rounded)
        self.prepare(exact)
        error, lemma, conditions = self._error(index, node, step, bits)
        self.model.roundings.append(Rounding(index, node, step, error, lemma, conditions))
        if isinstance(error, Exact):
            self.facts.note_float(exact, min(error.bits or bits, bits))
            return exact
        if isinstance(error, RoundsTo):
            self.facts.note_operation(Conversion(error.value), error.value)
            return error.value
        if isinstance(error, Within):
            error = Within(error.bound / abs(scale), error.because)
        elif isinstance(error, Known):
            error = Known(error.error / scale)
        self.model.errors.setdefault(atom, error)
        self.prepare(step.rounded)
        return step.rounded

    def _error(self, index: int, node: Node, step: Step, bits: int) -> Proven:
        facts, number = self.asked, step.exact.constant
        if node.assume and node.assume.kind != "binade":
            bound = self.model.u**node.assume.order * node.assume.factor
            bound *= step.exact if node.assume.kind == "relative" else 1
            return Within(bound, "assumed") if bound else Exact("assumed"), ASSUMED, ()
        if number is not None and not self.model.precision.generic:
            nearest = Format("", bits).round(number)
            if nearest == number:
                return Exact("it is a float"), None, ()
            tie = significant_bits(number) == bits + 1
            if not tie and number in self._written:  # the spec has the literal as it is written
                return Known(nearest - number), None, ()
            if not tie:
                return RoundsTo(Value.of(nearest), "it is a constant"), None, ()
        bounds: list[Offer] = []
        for lemma in self.lemmas:
            facts.told.clear()
            verdict = lemma(step, facts)
            if isinstance(verdict, RoundsTo) and index != self.path.value:
                # Dropping a term would hide it from the steps that cancel against it.
                verdict = Within(step.exact - verdict.value, verdict.because)
            if isinstance(verdict, Within):
                bounds.append((verdict, lemma.name, facts.conditions()))
            elif verdict:
                return verdict, lemma.name, facts.conditions()
        facts.told.clear()
        match step.operation:
            case Quotient(a, b) if facts.is_float(a, b):
                relative = Relative("u - 2u^2")
            case Root(a) if facts.is_float(a):
                relative = Relative("1 - 1/sqrt(1+2u)")
            case _:
                relative = Relative("u/(1+u)")
        return self.choose(
            step, (relative, None, facts.conditions()), bounds, index == self.path.value
        )

    def prepare(self, value: Value) -> None:
        """Called with each step's exact and rounded results, before a lemma can ask about them."""

    def holds(self, condition: Condition, left: Value, right: Value) -> None:
        """Called with each of the path's conditions."""

    def choose(self, step: Step, relative: Proven, bounds: list[Offer], last: bool) -> Proven:
        """Picks one of the proven models for a step that is not exact."""
        return relative


def _rounds(node: Node) -> bool:
    return isinstance(node.type, Format)


def exact_roundings(path: Path, lemmas: Sequence[Lemma]) -> dict[int, Rounding]:
    """The nodes that a lemma proves exact by the structure of their values."""
    translation = Translation(path, Precision(path.format.precision, generic=False), lemmas, {})
    try:
        translation.run([path.value])
    except ZeroDivisionError:
        return {}
    roundings = translation.model.roundings
    return {r.index: r for r in roundings if isinstance(r.error, Exact) and r.lemma}


def exact_steps(path: Path, lemmas: Sequence[Lemma]) -> dict[int, str]:
    """The lemma for each of those."""
    return {index: r.lemma or "" for index, r in exact_roundings(path, lemmas).items()}
