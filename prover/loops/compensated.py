"""Loops that carry several values, linear in one another: a sum and its corrections.

One iteration takes the state z to M z + B x + D d, where x are its terms and d the errors of the
roundings that no lemma proves exact. If M M = M, then the error after n iterations is
D d(n) + M D (d(1) + ... + d(n - 1)), so that errors which M D cancels never add up.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import NamedTuple, cast

from fpbound.ir import loops
from fpbound.ir.builder import Builder
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Function, Goal, Node, Op, Output, Type, needed
from fpbound.passes.paths import paths
from fpbound.passes.translation import exact_steps
from fpbound.prover.forward.algebra import ZERO, Term
from fpbound.prover.forward.errors import Estimate, plus
from fpbound.prover.forward.weights import Weight
from fpbound.prover.loops.run import Loop, LoopRun

_ROUNDS = 3  # each makes one more order of the bound sharp
_ZERO = Fraction(0)


class Key(NamedTuple):
    kind: str  # "state", "term" or "error"
    of: tuple[int, ...]  # a node; for a term, all those that are multiplied
    end: int | None = None  # the CARRIED node whose following value it is a part of


Form = dict[Key, Fraction]


@dataclass(frozen=True, slots=True)
class _Step:
    """One path through an iteration."""

    ends: dict[int, Form]
    roundings: dict[Key, tuple[Weight, Form]]

    def after(self, form: Form) -> Form:
        """What the state in a form is, in terms of the iteration before."""
        return _sum(*((c, self.ends[key.of[0]]) for key, c in _only(form, "state").items()))


def _sum(*forms: tuple[Fraction | int, Form]) -> Form:
    total: Form = {}
    for factor, form in forms:
        for key, c in form.items():
            total[key] = total.get(key, _ZERO) + factor * c
    return {key: c for key, c in total.items() if c}


def _only(form: Form, *kinds: str) -> Form:
    return {key: c for key, c in form.items() if key.kind in kinds}


def _refusal(fold: Node) -> Unsupported:
    return Unsupported("the values that this loop carries are no sum with corrections", fold.span)


class _Iteration:
    """As a function whose inputs are the state, and the terms that are neither sums nor products.

    Its result is the sum of each following value times an input that marks it.
    """

    def __init__(self, body: LoopRun, fold: Node) -> None:
        self.body, self.fold, self.builder = body, fold, Builder()
        self.state = {slot.node for slot in loops.carried(fold)}
        self.keys: dict[str, Key] = {}
        self._inputs: dict[Key, int] = {}
        self._copies: dict[int, int] = {}

    def _input(self, key: Key, type: Type) -> int:
        if key not in self._inputs:
            self.keys[name := f"x{len(self.keys)}"] = key
            self._inputs[key] = self.builder.add(Op.INPUT, (), type, name)
        return self._inputs[key]

    def _term(self, index: int) -> int:
        nodes, known = self.body.nodes, (key.of[0] for key in self._inputs if key.kind == "term")
        index = next((each for each in known if loops.are_alike(nodes, [each], [index])), index)
        return self._input(Key("term", (index,)), nodes[index].type)

    def _is_open(self, index: int) -> bool:
        return not self.state.isdisjoint(self.body.free(index))

    def _copy(self, index: int) -> int:
        node = self.body.nodes[index]
        if index in self.state:
            return self._input(Key("state", (index,)), node.type)
        if node.op is Op.SELECT and (arm := self.body.arm(node)) is not None:
            return self._copy(arm)
        is_linear = node.op in (Op.ADD, Op.SUB, Op.NEG, Op.MUL, Op.FMA) or (
            node.op is Op.CONST and node.attribute == 0
        )
        if not (is_linear or self._is_open(index) or node.op in (Op.ABS, Op.LT, Op.LE)):
            return self._term(index)
        if node.op in (Op.FOLD, Op.SUM):
            raise _refusal(self.fold)
        if index not in self._copies:
            factors = node.args[: 2 * (node.op in (Op.MUL, Op.FMA))]
            args = [
                self._term(arg) if arg in factors and not self._is_open(arg) else self._copy(arg)
                for arg in node.args
            ]
            self._copies[index] = self.builder.add(node.op, args, node.type, node.attribute)
        return self._copies[index]

    def steps(self) -> list[_Step]:
        builder, problem = self.builder, self.body.problem
        total = builder.real(0)
        for slot in loops.carried(self.fold):
            factors = self._input(Key("mark", (), slot.node), REAL), self._copy(slot.following)
            total = builder.add(Op.ADD, (total, builder.add(Op.MUL, factors, REAL)), REAL)
        goal = Goal("", total, builder.real(0), "")
        given = (tuple(builder.nodes), tuple(self._inputs.values()), (Output("", total),), (goal,))
        function = Function("", problem.function.span, problem.format, *given)
        return [self._step(path) for path in paths(function, goal, contract=problem.contract)]

    def _step(self, path: Path) -> _Step:
        exact = exact_steps(path, self.body.problem.lemmas)
        self.body.lemmas.update(exact.values())
        forms, roundings = dict[int, Form](), dict[Key, tuple[Weight, Form]]()
        for index in needed(path.nodes, [path.value]):
            node = path.nodes[index]
            forms[index] = form = self._form(node, [forms[arg] for arg in node.args])
            is_exact = index in exact or node.op in (Op.INPUT, Op.NEG, Op.CONST)
            if isinstance(node.type, Format) and not is_exact:
                roundings[key := Key("error", (index,))] = self.body.unit(node.type), form
                forms[index] = form | {key: Fraction(1)}
        parts = forms[path.value].items()
        ends = {s: {Key(*key[:2]): c for key, c in parts if key.end == s} for s in self.state}
        return _Step(ends, roundings)

    def _form(self, node: Node, args: list[Form]) -> Form:
        match node.op, args:
            case Op.INPUT, _:
                return {self.keys[str(node.attribute)]: Fraction(1)}
            case Op.CONST, _ if not node.attribute:
                return {}
            case ((Op.NEG | Op.CONVERT), [a]):
                return _sum((-1 if node.op is Op.NEG else 1, a))
            case ((Op.ADD | Op.SUB), [a, b]):
                return _sum((1, a), (1 if node.op is Op.ADD else -1, b))
            case ((Op.MUL | Op.FMA), [a, b, *rest]):
                products = ((c * d, self._times(x, y)) for x, c in a.items() for y, d in b.items())
                return _sum(*products, *((1, each) for each in rest))
        raise _refusal(self.fold)

    def _times(self, a: Key, b: Key) -> Form:
        a, b = (b, a) if a.kind == "mark" else (a, b)
        if b.kind == "mark":
            return {a._replace(end=b.end): Fraction(1)}
        if {a.kind, b.kind} != {"term"} or a.end or b.end:
            raise _refusal(self.fold)
        return {Key("term", tuple(sorted(a.of + b.of))): Fraction(1)}


@dataclass(frozen=True, slots=True)
class _Recurrence:
    """Every bound is a multiple of S, the magnitudes of the first state and of all the terms."""

    steps: list[_Step]
    sizes: dict[int, Fraction]  # of the exact state
    earlier: Weight  # the number of iterations, less one
    zero: Weight

    def error(self, form: Form, errors: Mapping[int, Weight]) -> Weight:
        """Of a form in the last state, if each state before it is within `errors`."""
        shares = []
        for step in self.steps:
            each = self._roundings(step, errors)
            ends = step.after(form), step.after(step.after(form))
            shares.append([self._carried(end, each, part) for end in ends for part in (0, 1)])
        last, own, before, theirs = (reduce(or_, column) for column in zip(*shares, strict=True))
        return cast(Weight, last + before * self.earlier + (own | theirs))

    def _carried(self, form: Form, each: Mapping[Key, tuple[Weight, Weight]], part: int) -> Weight:
        return sum((each[key][part] * abs(c) for key, c in _only(form, "error").items()), self.zero)

    def _roundings(
        self, step: _Step, errors: Mapping[int, Weight]
    ) -> dict[Key, tuple[Weight, Weight]]:
        """Each is at most one weight times S, and another times the terms of its iteration."""
        each: dict[Key, tuple[Weight, Weight]] = {}
        for key, (unit, form) in step.roundings.items():
            whole, own = self._carried(form, each, 0), self._carried(form, each, 1)
            for (_, (node,), _), c in _only(form, "state").items():
                whole += (errors[node] + self.zero.like(self.sizes[node])) * abs(c)
            each[key] = unit * whole, unit * (own + self.zero.like(_largest(_only(form, "term"))))
        return each


def _largest(form: Form) -> Fraction:
    return max(map(abs, form.values()), default=_ZERO)


def _state(node: int) -> Form:
    return {Key("state", (node,)): Fraction(1)}


def compensated(run: LoopRun, index: int, loop: Loop, signs: Mapping[int, int]) -> Estimate:
    """The exact sum of some of the last values, each with a sign."""
    fold, rules, zero = run.nodes[index], run.rules, run.rules.zero
    if run.least and run.least < run.format.precision:
        raise Unsupported("its lemmas were applied in one format")
    body = run.inside({loop.index: loop.number})
    first, *others = steps = _Iteration(body, fold).steps()
    wanted = _sum(*((sign, _state(node)) for node, sign in signs.items()))
    once, twice = first.after(wanted), first.after(first.after(wanted))
    for node, end in first.ends.items():
        alike = (
            _only(s.ends[node], "state", "term") == _only(end, "state", "term") for s in others
        )
        if not all(alike) or _only(first.after(end), "state") != _only(end, "state"):
            raise _refusal(fold)
    if _only(once, "term") != _only(twice, "term"):
        raise _refusal(fold)

    starts = {Key("state", (slot.node,)): run.value(slot.first) for slot in loops.carried(fold)}
    starts = {key: each for key, each in starts.items() if each.exact.factor or not each.is_exact}
    forms = [f for s in steps for f in (*s.ends.values(), *(f for _, f in s.roundings.values()))]
    terms = {
        key: reduce(rules.multiply, map(body.value, key.of))
        for form in forms
        for key in _only(form, "term")
    }
    sizes = {
        node: max(
            _largest({key: c for key, c in form.items() if key in starts or key in terms})
            for form in (_state(node), end, first.after(end))
        )
        for node, end in first.ends.items()
    }
    recurrence = _Recurrence(steps, sizes, run.totals.times(loop.count, -1), zero)
    errors = dict.fromkeys(sizes, zero.like(1))
    for _ in range(_ROUNDS):  # by induction on the iterations, each of these bounds holds
        errors = {node: recurrence.error(_state(node), errors) for node in errors}
        if any(weight.most > 1 for weight in errors.values()):
            raise Unsupported("the length is too great for the precision")
    weight = recurrence.error(wanted, errors)
    if isinstance(fold.type, Format):
        run.rounded[index] = "that of each iteration, less what the corrections cancel"

    exact, spread, size = [], [], rules.size(rules.known(ZERO))
    for key, each in (starts | terms).items():
        part = rules.multiply(each, rules.known(Term(once.get(key, _ZERO))))
        computed = rules.gathered(rules.on(each.exact, zero.like(1)), rules.errors(each))
        own = rules.gathered(rules.errors(part), {m: w * weight for m, w in computed.items()})
        is_term = key in terms
        exact.append(run.totals.total(part.exact, loop.counter) if is_term else part.exact)
        spread.append(run.totals.errors(own, loop.counter) if is_term else own)
        size = plus(size, run.totals.size(each, loop.counter) if is_term else rules.size(each))
    found = {monomial: w for monomial, w in rules.gathered(*spread).items() if w}
    return Estimate(run.algebra.add(*exact), None if found else zero, found, size)
