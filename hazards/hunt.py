"""Finds the inputs that trigger what a sweep could not rule out, or else rules it out."""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from fpbound.hazards.cells import Cell
from fpbound.hazards.domain import Domain
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan
from fpbound.hazards.splitting import Budget, split
from fpbound.hazards.sweep import UNDEFINED, Answer, Question
from fpbound.hazards.trials import Point, Trials
from fpbound.ir.arithmetic import Event, finite
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.reference import Measurement, Metric
from fpbound.ir.ssa import Node, Op

MAX_UNCONFIRMED = 10  # lines listed for each kind of hazard
_SAMPLES = 8  # in each cell
_NEAR_MISSES = 6
_RUN_COST = 2  # of running one operation exactly, in operations swept


@dataclass(frozen=True, slots=True)
class Hazard:
    kind: Event
    span: Span
    text: str  # the operation, as it is written
    inputs: tuple[tuple[str, str], ...] = ()  # each name, and its value as a hexadecimal float
    confirmed: bool = False  # else it was neither triggered nor ruled out
    harmless: bool = False  # the result at these inputs is within the bound all the same

    @property
    def note(self) -> str:
        if not self.confirmed:
            return "neither triggered nor ruled out"
        return "the result at this input is still within the bound" if self.harmless else ""


# Operations of which at least one may raise an event. An underflow's harm has several sources.
_Suspect = tuple[Event, tuple[tuple[Span, str], ...]]
_Line = tuple[Event, str, int]


class Hunt:
    """`window` has the exact results for which overflow and underflow are hazards."""

    def __init__(self, trials: Trials, window: Domain, bound: Fraction, metric: Metric) -> None:
        self.trials, self.window, self.bound, self.metric = trials, window, bound, metric
        self._found: dict[tuple[Event, Span, str], Hazard] = {}
        self._lines: set[_Line] = set()
        self._doubts: list[_Suspect] = []
        self._near_misses: list[tuple[Fraction, Point]] = []  # underflows, by the error they left

    def explore(
        self, roots: Iterable[tuple[Plan, Cell]], question: Question, budget: Budget
    ) -> bool:
        """Breadth first, sampling each cell that is in doubt. True when all are proven."""
        queue: deque[tuple[Plan, Cell, Answer | None]]  # with the answer for the cell it came from
        queue = deque((plan, cell, None) for plan, cell in roots)
        clean, reserve = True, budget.work // 2
        while queue:
            plan, cell, parent = queue.popleft()
            out = budget.spent
            answer = parent if parent and out else budget.sweep(plan, cell, question)
            if answer.proven:
                continue
            suspects = self._suspects(plan, answer)
            if not all(self._shown(suspect, alike=False) for suspect in suspects):
                # Most of the later work goes to the proof, in case there is nothing to find.
                count = None if budget.work > reserve else 1
                for point in islice(self._candidates(plan, answer, budget), count):
                    self._run(point, question.events, budget)
            suspects = [suspect for suspect in suspects if not self._shown(suspect)]
            parts = split(plan, answer.cell, question, budget) if suspects and not out else []
            queue.extend((plan, part, answer) for part in parts)
            if not parts:
                clean = False
                self._doubts.extend(suspects)
        return clean

    def aggravate(self, budget: Budget) -> None:
        """Searches around the underflows that came nearest to harm, while some are in doubt."""
        doubts = list(dict.fromkeys(s for s in self._doubts if s[0] == "underflow"))
        while self._near_misses and not budget.spent and not all(map(self._shown, doubts)):
            self._near_misses = sorted(self._near_misses, reverse=True)[:_NEAR_MISSES]
            for _, point in list(self._near_misses):
                self._run(self.trials.nudge(point), ("underflow",), budget)

    def hazards(self) -> tuple[Hazard, ...]:
        doubted: dict[Event, dict[_Line, Hazard]] = {}
        for kind, places in dict.fromkeys(self._doubts):
            lines = doubted.setdefault(kind, {})
            known = any((kind, span.file, span.line) in lines for span, _ in places)
            if len(lines) < MAX_UNCONFIRMED and not known and not self._shown((kind, places)):
                span, text = places[-1]
                lines[kind, span.file, span.line] = Hazard(kind, span, text)
        every = [*self._found.values(), *(h for lines in doubted.values() for h in lines.values())]
        every.sort(key=lambda h: (h.span.file, h.span.line, h.span.column, h.kind))
        # The same text twice on a line would read as one hazard printed twice.
        alike = {(h.kind, h.span.file, h.span.line, h.text, h.inputs): h for h in every}
        return tuple(alike.values())

    def _place(self, node: Node) -> tuple[Span, str]:
        return node.span or self.trials.function.span, node.text

    def _suspects(self, plan: Plan, answer: Answer) -> list[_Suspect]:
        suspects = [(kind, [plan.nodes[i]]) for kind, i in answer.suspects]
        if answer.harmful:
            bits = zip(plan.nodes, reversed(f"{answer.harmful:b}"), strict=False)
            suspects.append(("underflow", [node for node, bit in bits if bit == "1"]))
        return [(kind, tuple(map(self._place, nodes))) for kind, nodes in suspects]

    def _shown(self, suspect: _Suspect, alike: bool = True) -> bool:
        """Whether its line has such a hazard. If `alike`, x/0 and 0/0 stand for each other."""
        kind, places = suspect
        kinds = UNDEFINED if alike and kind in UNDEFINED else (kind,)
        return any((k, span.file, span.line) in self._lines for k in kinds for span, _ in places)

    def _candidates(self, plan: Plan, answer: Answer, budget: Budget) -> Iterator[Point]:
        trials = self.trials
        undefined = [i for kind, i in answer.suspects if kind in UNDEFINED]
        points = []
        for n in range(_SAMPLES):
            if budget.spent:
                return
            if undefined:
                points.append(trials.sample(answer.cell, 4 if n % 3 < 2 else INF))
            else:  # first where squares overflow or underflow
                level = 0.85 if answer.suspects else 0.2
                points.append(trials.sample(answer.cell, level=None if n else level))
            if points[-1] not in points[:-1]:
                yield points[-1]
        for index in list(dict.fromkeys(undefined))[:2]:
            node = plan.nodes[index]
            if self._shown(("division-by-zero", (self._place(node),)), alike=False):
                continue
            yield trials.special(plan, points[0])
            if node.op is Op.DIV and not budget.spent:
                sign = trials.sign(plan.path, node.args[1])
                ends = {sign(point): point for point in points}
                budget.work -= len(points) * len(plan.computed)
                if 1 in ends and -1 in ends:
                    budget.work -= 64 * len(plan.computed)
                    yield from trials.crossing(sign, ends[1], ends[-1])

    def _run(self, point: Point, kinds: Container[Event], budget: Budget) -> None:
        """Runs the function itself, and records each hazard that the point shows."""
        trials, nodes = self.trials, self.trials.function.nodes
        try:
            interpreter = trials.run(point)
            budget.work -= _RUN_COST * len(interpreter.values)
            new = [
                (kind, node)
                for node, kind in ((nodes[i], kind) for i, kind in interpreter.events.items())
                if kind in kinds
                # An operation on an infinity or a NaN only passes on an earlier event.
                and all(finite(interpreter.values[arg]) is not None for arg in node.args)
                and ((seen := self._found.get((kind, *self._place(node)))) is None or seen.harmless)
            ]
            if new and trials.allows(point):
                budget.work -= _RUN_COST * len(interpreter.values)
                self._record(point, new, trials.measure(point))
        except Unsupported:
            budget.work -= len(nodes)

    def _record(
        self, point: Point, events: Sequence[tuple[Event, Node]], outcome: Measurement | None
    ) -> None:
        harmless = outcome is not None and not outcome.exceeds(self.bound, self.metric)
        kinds = set(UNDEFINED)
        if outcome and Domain(None, ceiling=self.window.ceiling).admits(outcome):
            kinds.add("overflow")
            if self.window.admits(outcome) and "overflow" not in outcome.events.values():
                if not harmless:
                    kinds.add("underflow")
                elif events[0][0] == "underflow" and (error := outcome.error(self.metric)):
                    self._near_misses.append((error.lower, point))
        inputs = self.trials.named(point)
        for kind, node in events:
            span, text = self._place(node)
            if kind in kinds and not (harmless and (kind, span, text) in self._found):
                self._found[kind, span, text] = Hazard(kind, span, text, inputs, True, harmless)
                self._lines.add((kind, span.file, span.line))
