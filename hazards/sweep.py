"""One pass over a path, for all the inputs of a cell at once.

Each size holds the value computed in the real formats, and the one computed with unbounded
exponents. The two are equal unless the value has a drift, which bounds the effect on it of the
underflows that came before. docs/ranges.md gives the argument.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from fpbound.hazards import calls, logs, sizes
from fpbound.hazards.cells import ANY_SIGN, NEGATIVE, NONZERO, POSITIVE, ZERO, Cell
from fpbound.hazards.drifts import STEADY, Drift, Drifts
from fpbound.hazards.logs import INF
from fpbound.hazards.narrowing import Empty, Narrowing
from fpbound.hazards.plan import ALLOWED, Plan, Step, Term, holds, quantum
from fpbound.hazards.sizes import MIRROR, Size
from fpbound.ir.arithmetic import Event
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.library import stated_call
from fpbound.ir.path import Condition
from fpbound.ir.ssa import Op

RANGE: frozenset[Event] = frozenset({"overflow", "underflow"})
UNDEFINED: frozenset[Event] = frozenset({"division-by-zero", "invalid"})
_MAX_RESTARTS = 8
_PARTIAL = (Op.DIV, Op.SQRT, Op.CALL)


@dataclass(frozen=True, slots=True)
class Question:
    """Can these events occur? The others are assumed not to. Magnitudes are logarithms."""

    events: frozenset[Event]
    floor: float = -INF  # only inputs whose exact result is from 2^floor to 2^ceiling count
    ceiling: float = INF
    absolute: bool = False
    tolerance: float = -INF  # a drift of the result up to this is harmless
    # The error bound keeps a result of this format from overflowing, and with a floor, normal.
    pinned: Format | None = None
    gain: float = 1.0  # 1 + the relative bound: how much a drift of the spec counts


@dataclass(slots=True)
class Answer:
    cell: Cell  # narrowed by the conditions
    suspects: list[tuple[Event, int]] = field(default_factory=list)  # all but underflows
    harmful: int = 0  # the sources of a drift that is not shown to be harmless
    drift: float = -INF  # of the result; relative to the exact one unless the error is absolute
    feasible: bool = True
    exact: tuple[float, float] = (-INF, INF)  # the range of the exact result's magnitude
    work: int = 0  # operations swept

    @property
    def proven(self) -> bool:
        return not self.suspects and not self.harmful


def sweep(plan: Plan, cell: Cell, question: Question) -> Answer:
    cell = cell.copy()
    restarts = _MAX_RESTARTS if cell.gap else 0
    work = 0
    while True:
        state = Sweep(plan, cell, question)
        answer = state.answer
        try:
            finished = state.run(restarts > 0)
        except Empty:
            finished, answer.feasible, answer.harmful = True, False, 0
        work += len(state.sizes) - len(plan.constants) + 2
        if finished:
            break
        restarts -= 1
    if state.pinned and answer.feasible and answer.suspects:
        excused = {("overflow", index) for index in state.below_result()}
        if not excused.isdisjoint(answer.suspects):
            # The sizes took it that no suspect overflows. The excuse must stand without that.
            state = Sweep(plan, cell.copy(), question, saturate=False)
            with suppress(Empty):
                state.run(False)
                excused = {("overflow", index) for index in state.below_result()}
                if not state.answer.harmful:
                    answer.suspects = [s for s in answer.suspects if s not in excused]
            work += len(state.sizes)
    answer.work = work
    return answer


class Sweep:
    """The state of one pass. It narrows the cell in place, and raises Empty if none is left."""

    def __init__(self, plan: Plan, cell: Cell, question: Question, saturate: bool = True) -> None:
        self.plan, self.cell, self.question, self.saturate = plan, cell, question, saturate
        self.answer = Answer(cell)
        self.sizes = dict(plan.constants)
        for i, index in enumerate(plan.path.inputs):
            self.sizes[index] = plan.input_size(cell, i)
        self.unrounded: dict[int, Size] = {}
        self.equals: dict[int, Term] = {}  # for a sum that swallowed a term, the other term
        self.drifts = Drifts(self.sizes)
        self.narrowing = Narrowing(plan, cell, self.sizes)
        self.erased = 0  # the sources of drifts that fragile sums swallowed
        self.steering = 0  # and of those that conditions withstood
        # The bound says nothing of a dead end, nor of a result that its own spec names.
        bounded = plan.path.role != "dead end" and plan.result not in plan.in_spec
        self.pinned = question.pinned if bounded else None

    def run(self, may_restart: bool) -> bool:
        """False when the cell has shrunk so much that it pays to start again."""
        extent = self.cell.extent()
        stale = False
        for item in self.plan.schedule:
            if isinstance(item, Step):
                if stale and item.node.op is not Op.ABS:
                    return False
                self._step(item)
                continue
            # An input that raises an event may fail the conditions after it: keep it in the cell.
            self.narrowing.inputs = self.answer.proven
            if item is None:
                self._window()
            else:
                self._condition(item)
            stale = may_restart and self.cell.extent() < extent - min(extent / 64, 0.5)
        self._conclude()
        return True

    def below_result(self) -> set[int]:
        """Values no larger than a pinned result, so that they cannot overflow before it does."""
        found, pending = set(), [self.plan.result]
        while pending:
            index = pending.pop()
            node = self.plan.nodes[index]
            if index not in found and node.type == self.pinned:
                found.add(index)
                pending.extend(self._no_larger(index))
        return {index for index in found if self._may_excuse(index)}

    def _may_excuse(self, index: int) -> bool:
        """With no ceiling the result may overflow, and then no branch may see it."""
        return self.question.ceiling < INF or index not in self.plan.path.tested

    def _no_larger(self, index: int) -> Iterator[int]:
        """The operands that are at most the exact result of an operation, in magnitude."""
        op, args = self.plan.nodes[index].op, self.plan.nodes[index].args
        if any(arg not in self.sizes for arg in args):  # the sweep ended before it
            return
        operands = [self.sizes[arg] for arg in args]
        if op is Op.NEG or (op is Op.DIV and operands[1].hi <= 0):
            yield args[0]
        elif op is Op.ADD or op is Op.SUB:
            a, b = operands[0], operands[1] if op is Op.ADD else sizes.negate(operands[1])
            if not a.signs & MIRROR[b.signs] & NONZERO:
                yield from args
            else:
                yield from (arg for arg in args if self.sizes[arg] is self.sizes[index])
        elif op is Op.MUL or op is Op.FMA:
            if op is Op.FMA:
                product = sizes.multiply(operands[0], operands[1], self.cell).signs
                if args[0] == args[1]:
                    product &= ~NEGATIVE
                if product & MIRROR[operands[2].signs] & NONZERO:
                    return
                yield args[2]
            for arg, factor in (args[0], operands[1]), (args[1], operands[0]):
                if factor.lo >= 0 and not factor.signs & ZERO:
                    yield arg

    def _window(self) -> None:
        floor, ceiling = self.question.floor, self.question.ceiling
        if (floor > -INF or ceiling < INF) and self.plan.path.role != "dead end":
            signs = NONZERO if floor > -INF else ANY_SIGN
            self.narrowing.restrict(self.plan.path.spec, signs, floor, ceiling)

    def _condition(self, condition: Condition) -> None:
        left, right = self.sizes[condition.left], self.sizes[condition.right]
        drift = self.drifts.total(condition.left, condition.right) if self.drifts else STEADY
        if drift.sources:
            operands = self.plan.sign_tests.get(condition)
            if operands and not any(operand in self.drifts for operand in operands):
                drift = STEADY
        if drift.sources or self.cell.gap or condition.relation in ("==", "!="):
            difference = sizes.add(left, sizes.negate(right), self.cell)
            allowed = ALLOWED[condition.relation]
            if not difference.signs & allowed:
                raise Empty
            self.steering |= drift.sources
            unsure = difference.signs & ~(allowed & NONZERO) or difference.lo <= drift.size
            if drift.sources and unsure and self.plan.path.role == "path":
                self._harm(drift)
        self.narrowing.assume(condition)

    def _conclude(self) -> None:
        path, drifts, question = self.plan.path, self.drifts, self.question
        exact = self.sizes[path.spec]
        least = -INF if exact.signs & ZERO else exact.lo
        self.answer.exact = least, exact.hi
        # A tested value may drift, since branches are decided by its real value. It may not drift
        # out of the domain of an operation.
        for index in path.tested if drifts else ():
            if drifts.get(index, STEADY).size == INF and self.plan.nodes[index].op in _PARTIAL:
                self._harm(drifts[index])
        drift = drifts.total(path.value, path.spec)
        if drift.sources and path.role == "path":
            value, spec = (drifts.get(index, STEADY).size for index in (path.value, path.spec))
            size = logs.add_up(value, spec + question.gain) - (0 if question.absolute else least)
            self.answer.drift = size
            kept = drift.sources | (self.steering if self.steering & drift.sources else 0)
            if size > question.tolerance or (kept & self.erased and question.tolerance < INF):
                self._harm(drift)

    def _harm(self, drift: Drift) -> None:
        if "underflow" in self.question.events:
            self.answer.harmful |= drift.sources

    def _is_code(self, step: Step) -> bool:
        return step.format is not None or step.index in self.plan.computed

    def _suspect(self, event: Event, step: Step) -> None:
        if event in self.question.events and self._is_code(step):
            self.answer.suspects.append((event, step.index))

    def _step(self, step: Step) -> None:
        node = step.node
        op, args = node.op, node.args
        if not args:
            self.sizes[step.index] = self._constant(step)
            return
        a = self.sizes[args[0]]
        b = self.sizes[args[1]] if len(args) > 1 else a
        shrinks = False  # whether it is no larger than an operand
        if op is Op.MUL:
            size, shrinks = self._product(step, a, b), min(a.hi, b.hi) <= 0
        elif op is Op.ADD or op is Op.SUB or op is Op.FMA:
            if op is Op.FMA:
                a, b = self._product(step, a, b), self.sizes[args[2]]
            elif op is Op.SUB:
                b = sizes.negate(b)
            if self._swallowed(step, a, b):
                return
            size = self._sum(step, a, b)
            shrinks = op is not Op.FMA and not a.signs & b.signs & NONZERO
        elif op is Op.DIV:
            size, shrinks = self._quotient(step, a, b), b.lo >= 0
        elif op is Op.CALL:
            operands = [self.sizes[arg] for arg in args]
            size, events = calls.true_value(node, operands, self.plan.nodes[args[0]].type)
            for event in sorted(events):
                self._suspect(event, step)
        else:
            size, shrinks = self._other(step, a, b), True
        if not size.signs:
            if self._is_code(step) or UNDEFINED.isdisjoint(self.question.events):
                raise Empty
            size = Size(ANY_SIGN, -INF, INF)  # the code runs, though its spec has no value
        drift = STEADY
        if self.drifts and any(arg in self.drifts for arg in args):
            drift = self.drifts.propagate(step, size)
        if step.format:
            self.unrounded[step.index] = size
            size, drift = self._round(step, step.format, size, drift, shrinks)
        self.sizes[step.index] = size
        if drift.sources:
            self.drifts[step.index] = drift

    def _constant(self, step: Step) -> Size:
        """One that is no literal, such as pi."""
        size = calls.true_value(step.node, ())[0]
        return self._round(step, step.format, size, STEADY, False)[0] if step.format else size

    def _product(self, step: Step, a: Size, b: Size) -> Size:
        size = sizes.multiply(a, b, self.cell)
        if step.square:
            return size.with_signs(size.signs & ~(NEGATIVE if step.square > 0 else POSITIVE))
        return size

    def _sum(self, step: Step, a: Size, b: Size) -> Size:
        if self.equals and step.terms:
            (sign, first), (other, second) = map(self._resolved, step.terms)
            if first == second and sign != other and first not in self.drifts:
                return sizes.NOTHING
        size = sizes.add(a, b, self.cell)
        if step.undoes:
            (sign, kept), inner = step.undoes
            type = self.plan.nodes[inner].type
            assert isinstance(type, Format)
            term = self.sizes[kept] if sign > 0 else sizes.negate(self.sizes[kept])
            error = sizes.error_of(self.sizes[inner], type.precision)
            size = sizes.meet(size, sizes.add(term, error, self.cell), self.cell)
            # Rounding is monotonic, so adding a term never moves a number the other way.
            size = size.with_signs(size.signs & (term.signs | ZERO))
        elif step.residual_of is not None:
            size = self._residual(step.residual_of, size, b)
        signs = size.signs & step.signs
        if signs == ANY_SIGN and step.node.op is Op.SUB and self.cell.gap:
            signs = self._monotonic(*step.node.args)
        if signs == size.signs and step.least <= size.lo:
            return size
        return size.within(signs, step.least, INF)

    def _resolved(self, term: Term) -> Term:
        sign, index = self.equals.get(term[1], (1, term[1]))
        return term[0] * sign, index

    def _residual(self, inner: int, size: Size, addend: Size) -> Size:
        """A residual is at most 4u times its addend, unless the inner operation underflowed."""
        node = self.plan.nodes[inner]
        assert isinstance(node.type, Format)
        error = sizes.error_of(addend, node.type.precision - 2)
        if self.drifts.get(inner, STEADY).sources >> inner & 1:
            if node.op is not Op.MUL:
                return size
            error = Size(ANY_SIGN, -INF, max(error.hi, quantum(node.type)))
        return sizes.meet(size, error, self.cell)

    def _monotonic(self, a: int, b: int) -> int:
        """The signs of RN(a) - RN(b): rounding keeps the order of a and b, but for ties."""
        nodes, unrounded = self.plan.nodes, self.unrounded
        if a in unrounded and b in unrounded and nodes[a].type == nodes[b].type:
            return sizes.add(unrounded[a], sizes.negate(unrounded[b]), self.cell).signs | ZERO
        return ANY_SIGN

    def _quotient(self, step: Step, a: Size, b: Size) -> Size:
        if b.signs & ZERO:
            if a.signs & NONZERO:
                self._suspect("division-by-zero", step)
            if a.signs & ZERO:
                self._suspect("invalid", step)
            if b.signs == ZERO:
                return b.with_signs(0)
        inverse = sizes.reciprocal(b, self.plan.is_power_of_two(step.node.args[1]))
        return sizes.multiply(a, inverse, self.cell)

    def _other(self, step: Step, a: Size, b: Size) -> Size:
        match step.node.op:
            case Op.NEG:
                return sizes.negate(a)
            case Op.ABS:
                return sizes.absolute(a)
            case Op.CONVERT:
                return a
            case Op.SQRT:
                if a.signs & NEGATIVE:
                    self._suspect("invalid", step)
                return sizes.sqrt(a)
            case Op.UFP:
                size = sizes.rounded(sizes.absolute(a), 1, 1, 0)
                return size.within(ANY_SIGN, -INF, logs.floor(size.hi))
            case Op.TRUNCATE if isinstance(bits := step.node.attribute, int):
                return sizes.rounded(a, bits, min(logs.up(2.0 ** (2 - min(bits, 60))), 1), 0)
            case Op.ANY:
                return sizes.between(a, b, self.cell)
        raise Unsupported(f"the range of {step.node.op.value} is not known", step.node.span)

    def _swallowed(self, step: Step, a: Size, b: Size) -> bool:
        """A sum rounds to one of its terms when the other is below a quarter of its ulp, whatever
        underflows did to that other. If so, the step is done.
        """
        format, args = step.format, step.node.args
        is_simple = self.cell.gap or len(self.cell.signs) == 1
        if not format or not (self.drifts or is_simple or step.node.op is Op.FMA):
            return False
        limit = -format.precision - 1
        for large, small, index, others in (b, a, args[-1], args[:-1]), (a, b, args[0], args[1:]):
            if large.signs & ZERO or sizes.largest_ratio(small, large, self.cell) >= limit - 1:
                continue
            if index in self.drifts or not holds(format, self.plan.nodes[index].type):
                continue
            if len(others) == 1:
                drift = self.drifts.get(others[0], STEADY).size
            elif large is b:
                drift = self.drifts.of_product(*others)
            else:
                continue
            if drift < large.lo + limit - 1:
                self.sizes[step.index] = large
                if step.fragile:
                    self.erased |= self.drifts.total(others[0], others[-1]).sources
                if step.terms:
                    self.equals[step.index] = self._resolved(step.terms[large is b])
                return True
        return False

    def _round(
        self, step: Step, format: Format, size: Size, drift: Drift, shrinks: bool
    ) -> tuple[Size, Drift]:
        precision, exact, library = format.precision, size, stated_call(step.node)
        excess = calls.excess(step.node) if library else 0.0
        if library:
            size = calls.with_error(step.node, format, size)
        if not step.fits:
            slack = max(2.0 ** (1 + excess - precision), logs.STEP)
            size = sizes.rounded(size, precision, logs.up(slack), logs.up(slack))
            if drift.sources:
                moved = drift.size + 2 * logs.up(slack)
                drift = drift._replace(
                    size=self.drifts.rounded(self.plan, step, format, size, moved)
                )
        if format.emax is None or exact.signs == ZERO:  # C's Annex F fixes a library's zeros
            return size, drift
        least, top = quantum(format), format.emax + 1
        pinned = step.index == self.plan.result and format == self.pinned
        if size.hi >= top:
            nodes = self.plan.nodes
            shrinks = shrinks and all(holds(format, nodes[a].type) for a in step.node.args)
            if not ((pinned and self._may_excuse(step.index)) or shrinks or step.declared):
                self._suspect("overflow", step)
            if self.saturate:
                size = size.within(ANY_SIGN, -INF, top)
        if step.declared:
            size = Size(size.signs, size.lo, size.hi, max(size.lsb, least), size.scaled)
        elif pinned and self.question.floor > -INF:
            pass
        elif library and exact.lo < 1 - format.emax:
            own = least + excess  # its ulps are of the least spacing, and may change its sign
            size = Size(ANY_SIGN, -INF, logs.add_up(size.hi, own))
            drift = Drift(logs.add_up(drift.size, own), drift.sources | 1 << step.index)
        elif exact.lo < 1 - format.emax and exact.lsb < least and not step.on_grid:
            size = sizes.underflowed(size, least)
            own = min(least, size.hi)  # each of the two roundings errs by half a quantum at most
            drift = Drift(logs.add_up(drift.size, own), drift.sources | 1 << step.index)
        if not size.signs:
            raise Empty
        return size, drift
