"""The error of a whole loop, from that of one iteration."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice, zip_longest
from operator import or_
from typing import NamedTuple

from fpbound.ir import loops
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.loops import ANY_ORDER, Carried
from fpbound.ir.ssa import REAL, Op
from fpbound.numerics.interval import EVERYTHING, INFINITY, Interval, is_infinite
from fpbound.prover.forward.algebra import MAX_TERMS, ONE, ZERO, Term
from fpbound.prover.forward.domination import dominate
from fpbound.prover.forward.errors import Estimate, plus
from fpbound.prover.forward.weights import Weight
from fpbound.prover.loops.compensated import compensated
from fpbound.prover.loops.growth import Growth
from fpbound.prover.loops.run import Loop, LoopRun

_HALF = Fraction(1, 2)
_STATE = -(10**9)  # stands for the carried value among the counters


class Addend(NamedTuple):
    value: Estimate
    fits: bool  # it is a number of the sum's format


class FoldingRun(LoopRun):
    def rule(self, index: int) -> Estimate | None:
        return _rule(self, index)


def _rule(run: LoopRun, index: int) -> Estimate | None:
    node = run.nodes[index]
    if node.op is Op.SUM:
        return _sum(run, index)
    if node.op is Op.FOLD:
        return _fold(run, index)
    if node.op not in (Op.ADD, Op.SUB):
        return None
    a, b = (run.nodes[arg] for arg in node.args)
    if not (a.op is b.op is Op.FOLD and a.args[0] == b.args[0]):
        return None
    whole = max(node.args, key=lambda arg: len(run.nodes[arg].args))
    slots = [slot.node for slot in loops.carried(run.nodes[whole])]
    first, second = (loops.carried(each)[int(str(each.attribute))].node for each in (a, b))
    if first == second or not {first, second} <= set(slots) or not (loop := run.loop(whole)):
        return None
    found = compensated(run, whole, loop, {first: 1, second: 1 if node.op is Op.ADD else -1})
    return run.rounding(index, found)


def _sum(run: LoopRun, index: int) -> Estimate:
    node, rules = run.nodes[index], run.rules
    if not (loop := run.loop(index)):
        return rules.known(ZERO)
    if index not in run.code and (tiles := run.totals.partition(loop.count)):
        parts = []
        for start, step, counter in tiles:
            number = loops.plus(start, {(counter,): step}) if counter else start
            term = run.inside({loop.index: number}).value(node.args[1])
            parts.append(run.totals.summed(term, counter) if counter else term)
        return reduce(rules.add, parts)
    term = run.inside({loop.index: loop.number}).value(node.args[1])
    if not isinstance(node.type, Format):
        return run.totals.summed(term, loop.counter)
    unit = run.unit(node.type)
    assert isinstance(unit, Growth)
    if node.attribute == ANY_ORDER:
        weight: Weight = unit * run.totals.times(loop.count, -1)
        _below_half(weight)  # then a compensated sum is no worse
        run.rounded[index] = "(n - 1) roundings in any order"
    elif loop.count == run.whole(run.integers.length):
        weight = _repeated(unit, unit.of([((0, 0, 1), Fraction(1))]))
        run.rounded[index] = "ceil(log2(n)) roundings"
    else:
        raise Unsupported("a sum by halves has a count other than the length", node.span)
    return _added(run, loop, rules.known(ZERO), [term], weight)


def _below_half(weight: Weight) -> Weight:
    if weight.most > _HALF:
        raise Unsupported("the length is too great for the precision")
    return weight


def _repeated(weight: Weight, count: Weight) -> Weight:
    """(1 + weight)^count - 1."""
    return _below_half(weight * count).inverse()


def _added(
    run: LoopRun, loop: Loop, first: Estimate, terms: Sequence[Estimate], weight: Weight
) -> Estimate:
    """A sum whose error is at most a weight times the sum of its terms' computed magnitudes."""
    rules, totals, counter = run.rules, run.totals, loop.counter
    exact = run.algebra.add(first.exact, *(totals.total(term.exact, counter) for term in terms))
    relatives = [each.relative for each in (first, *terms)]
    signs = {run.algebra.range(each.exact).sign for each in (first, *terms)} - {0}
    if None not in relatives and signs in ({1}, {-1}, set()):
        return Estimate(exact, reduce(or_, filter(None, relatives), rules.zero).then(weight))
    errors = [totals.errors(rules.grown(term, weight), counter) for term in terms]
    size = reduce(plus, (totals.size(term, counter) for term in terms), rules.size(first))
    return Estimate(exact, None, rules.gathered(rules.grown(first, weight), *errors), size)


def _fold(run: LoopRun, index: int) -> Estimate:
    node = run.nodes[index]
    slots = loops.carried(node)
    slot = slots[int(str(node.attribute))]
    if not (loop := run.loop(index)):
        return run.value(slot.first)
    if len(slots) > 1:
        return compensated(run, index, loop, {slot.node: 1})
    body, first = run.inside({loop.index: loop.number}), run.value(slot.first)
    if found := _extreme(body, slot):
        name, term = found
        exact = run.totals.extreme(name, first.exact, term.exact, loop.counter)
        weights = [run.rules.relative(each) for each in (first, term)]
        if weights[0] is None or weights[1] is None:
            raise Unsupported(f"a term of a running {name} may cancel", node.span)
        return Estimate(exact, weights[0] | weights[1])
    addends = _addends(body, slot.following, slot.node)
    if addends is None:
        return _affine(run, index, loop, slot)
    weight = run.rules.zero
    if isinstance(node.type, Format):
        # Jeannerod and Rump: k roundings in any order lose at most k*v times the magnitudes. That
        # holds too when an addition takes one real term, such as a fused product.
        is_free = first.is_exact and first.exact == ZERO and addends and addends[0].fits
        count = loops.times(loop.count, {(): len(addends)})
        weight = run.unit(node.type) * run.totals.times(count, -bool(is_free))
        run.rounded[index] = "u/(1+u) for each addition"
    return _added(run, loop, first, [each.value for each in addends], weight)


def _addends(body: LoopRun, root: int, carried: int | None) -> list[Addend] | None:
    """The terms that additions in one format add to the carried value, or else to one another."""
    nodes, rules = body.nodes, body.rules
    node = nodes[root]
    if root == carried:
        return []
    if carried is None or carried not in body.free(root):
        return None
    if node.op is Op.SELECT and (arm := body.arm(node)) is not None:
        return _addends(body, arm, carried)
    if node.type != nodes[carried].type or node.assume:
        return None
    if node.op is Op.SELECT and carried not in body.free(node.args[0]):
        a, b = (_addends(body, arg, carried) for arg in node.args[1:])
        if a is None or b is None:
            return None
        zero = Addend(rules.known(ZERO), True)
        fits = all(each.fits for each in (*a, *b))
        pairs = zip_longest(a, b, fillvalue=zero)
        return [Addend(body.select(node.args[0], x.value, y.value), fits) for x, y in pairs]
    holders = [place for place, arg in enumerate(node.args) if carried in body.free(arg)]
    if holders not in {Op.ADD: ([0], [1]), Op.SUB: ([0],), Op.FMA: ([2],)}.get(node.op, ()):
        return None
    if (before := _addends(body, node.args[holders[0]], carried)) is None:
        return None
    if node.op is Op.FMA:
        return [*before, Addend(rules.multiply(*map(body.value, node.args[:2])), False)]
    return before + _terms(body, node.args[1 - holders[0]], node.type, node.op is Op.SUB)


def _terms(body: LoopRun, root: int, type: object, negated: bool) -> list[Addend]:
    """Of a sum of elements, as in a loop that is unrolled by hand."""
    node = body.nodes[root]
    types = {node.type, *(body.nodes[arg].type for arg in node.args)}
    if node.op is Op.ADD and types == {type} and type is not REAL and not node.assume:
        return [each for arg in node.args for each in _terms(body, arg, type, negated)]
    value, own = body.value(root), node.type
    fits = isinstance(own, Format) and isinstance(type, Format) and own.precision <= type.precision
    return [Addend(body.rules.negative(value) if negated else value, fits)]


def _extreme(body: LoopRun, slot: Carried) -> tuple[str, Estimate] | None:
    """A running maximum or minimum, and its term."""
    node = body.nodes[slot.following]
    name, operands = node.op.value, node.args
    if node.op is Op.SELECT and (test := body.nodes[node.args[0]]).op in (Op.LT, Op.LE):
        operands = node.args[1:]
        alike = [loops.are_alike(body.nodes, test.args, operands[::step]) for step in (1, -1)]
        name = "min" if alike[0] else "max" if alike[1] else ""
    others = [arg for arg in operands if arg != slot.node]
    if name not in ("min", "max") or len(others) != 1 or slot.node in body.free(others[0]):
        return None
    is_wider = body.nodes[others[0]].type != node.type and node.type is not REAL
    return None if is_wider else (name, body.value(others[0]))


def _affine(run: LoopRun, index: int, loop: Loop, slot: Carried) -> Estimate:
    """Each iteration takes s to a*s + b, with an error of at most alpha*|a*s| and others."""
    rules, algebra, totals, span = run.rules, run.algebra, run.totals, run.nodes[index].span
    mark = _STATE - slot.node
    state = totals.variable(run.nodes[slot.node].name, mark, EVERYTHING, [mark, loop.counter])
    provisos = len(rules.provisos)
    step = run.inside({loop.index: loop.number, slot.node: rules.known(state)}).value(
        slot.following
    )
    parts = _opened(run, step.exact, mark)
    factor = algebra.add(*(algebra.multiply(part, state, -1) for part in parts[True]))
    opened = [(_opened(run, Term(ONE.factor, m), mark), w) for m, w in rules.errors(step).items()]
    errors, own = (
        rules.gathered(*(rules.on(part, w) for each, w in opened for part in each[holds]))
        for holds in (False, True)
    )
    first, added = run.value(slot.first), algebra.add(*parts[False])
    varies = loop.counter in totals.depends(factor)
    is_mixed = varies and bool(added.factor or errors or first.relative is None)
    alpha = dominate(
        algebra, own, state if is_mixed else algebra.multiply(factor, state), rules.zero
    )
    if mark in totals.depends(factor) or alpha is None or len(rules.provisos) > provisos:
        raise Unsupported("the value that this loop carries is no sum, product or extreme", span)
    size = rules.size(rules.known(added))
    term = Estimate(added, None, errors, size) if errors else rules.known(added)
    run.rounded[index] = "that of one iteration, compounded"
    if is_mixed:
        return _damped(run, loop, factor, alpha, first, term)
    if varies:
        assert first.relative is not None
        range = Interval(Fraction(0), INFINITY) if algebra.range(factor).lo >= 0 else EVERYTHING
        product = totals.bound("product", [factor], loop.counter, range)
        weight = first.relative.then(_repeated(alpha, totals.times(loop.count)))
        return Estimate(algebra.multiply(first.exact, product), weight)
    later = totals.integer(loops.plus(loops.plus(loop.count, loop.number, -1), {(): -1}))
    decay = rules.known(totals.power(factor, later))
    start = rules.multiply(first, rules.known(totals.power(factor, totals.integer(loop.count))))
    if not rules.scaled and (limit := _contracted(run, factor, alpha, first, term)):
        total = totals.total(algebra.multiply(added, decay.exact), loop.counter)
        return Estimate(algebra.add(start.exact, total), None, rules.on(ONE, limit))
    start = rules.perturbed(start, _repeated(alpha, totals.times(loop.count)))
    term = rules.multiply(term, decay)
    if term.relative is None and algebra.range(term.exact).sign is not None:
        term = Estimate(term.exact, w) if (w := rules.relative(term)) else term
    term = rules.perturbed(term, _repeated(alpha, totals.times(loop.count, -1)))
    return rules.add(start, totals.summed(term, loop.counter))


def _damped(
    run: LoopRun, loop: Loop, factor: Term, alpha: Weight, first: Estimate, term: Estimate
) -> Estimate:
    """With factors of at most 1 and errors within alpha*|s|, it is no worse than a sum."""
    algebra, totals = run.algebra, run.totals
    if algebra.range(factor).magnitude > 1:
        raise Unsupported("this loop both scales and adds by varying amounts")
    parts = [first.exact, totals.of_size(term.exact, loop.counter)]
    operands = (factor, term.exact, first.exact, totals.integer(loop.number))
    exact = totals.bound("recurrence", operands, loop.counter, EVERYTHING)
    algebra.atoms[exact.monomial[0][0]].splits = [[part for part in parts if part.factor]]
    weight = _repeated(alpha, totals.times(loop.count))
    errors = totals.errors(run.rules.grown(term, weight), loop.counter)
    size = plus(run.rules.size(first), totals.size(term, loop.counter))
    return Estimate(exact, None, run.rules.gathered(run.rules.grown(first, weight), errors), size)


def _opened(run: LoopRun, term: Term, mark: int) -> dict[bool, list[Term]]:
    """Terms that add up to it: those that depend on a variable, and the others."""
    found: dict[bool, list[Term]] = {False: [], True: []}
    pending = [term]
    for each in islice(pending, MAX_TERMS):
        for number, n in each.monomial:
            atom, alone = run.algebra.atoms[number], Term(ONE.factor, ((number, 1),))
            if atom.kind == "sum" and n == 1 and mark in run.totals.depends(alone):
                rest = run.algebra.multiply(each, alone, -1)
                pending += (run.algebra.multiply(rest, p) for p in (*atom.splits, atom.operands)[0])
                break
        else:
            found[mark in run.totals.depends(each)].append(each)
    found[True] += pending[MAX_TERMS:]
    return found


def _contracted(
    run: LoopRun, factor: Term, alpha: Weight, first: Estimate, term: Estimate
) -> Weight | None:
    """An absolute error that no number of steps exceeds."""
    algebra, rules = run.algebra, run.rules
    rate, start, added = (algebra.range(t).magnitude for t in (factor, first.exact, term.exact))
    early, fresh = (dominate(algebra, rules.errors(e), ONE, rules.zero) for e in (first, term))
    if rate >= 1 or is_infinite(start + added) or early is None or fresh is None:
        return None
    room = 1 - rate * (1 + alpha.most)
    if room * run.case.period * run.case.last < 1:
        return None
    return early | (alpha * (rate * max(start, added / (1 - rate))) + fresh) * (1 / room)
