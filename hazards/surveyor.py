"""The survey of one goal: its hazards, and the domain in which its bound holds."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from fpbound.hazards import condition, logs, margins, wording
from fpbound.hazards.cover import Cover, Root, box, clip, cover, coverage, least_drift
from fpbound.hazards.domain import Domain, Region
from fpbound.hazards.hunt import Hazard, Hunt
from fpbound.hazards.logs import INF
from fpbound.hazards.members import box_around, find_member
from fpbound.hazards.plan import Plan, Reliance, quantum
from fpbound.hazards.splitting import Budget, roots
from fpbound.hazards.sweep import RANGE, UNDEFINED, Answer, Question, sweep
from fpbound.hazards.trials import Trials
from fpbound.ir.arithmetic import Event
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.path import Path
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import Function, Goal, Op

# The most that underflows may add to a bound, as a share of it, when that rids the code of hazards.
ABSORBED_SHARE = Fraction(1, 64)
_SUBNORMAL_SLACK = 4  # binades above the least subnormal number, for a tiny result's added error


@dataclass(frozen=True, slots=True)
class Survey:
    hazards: tuple[Hazard, ...]
    absorbed: Fraction  # to be added to the bound
    domain: str  # the inputs for which bound + absorbed holds
    outside: tuple[str, ...]  # what holds where the exact result is tiny or huge
    extent: Domain  # `domain`, as data
    # Below the domain's floor: |error| <= bound * |exact result| + subnormal, when that is proven.
    subnormal: Fraction | None = None
    formula: str = condition.ALWAYS  # `domain` as a formula, or failing that, a part of it
    left_out: str = ""  # the other inputs that meet the requirements
    empty: str = ""  # why the domain is taken to be empty, if it is


def survey(
    function: Function,
    goal: Goal,
    paths: Sequence[Path],
    *,
    absolute: bool,
    bound: Fraction,
    exact: Sequence[Container[int] | Reliance] = (),
    deadline: float = INF,
    near: bool = True,
) -> Survey:
    """`bound` holds with unbounded exponents wherever every operation is defined, and relies on
    `exact[i]` for `paths[i]`: a Reliance, or just the fragile nodes. Past the deadline, a
    time.monotonic() value, the domain is smaller and hazards lack their inputs.

    Without `near`, the bound does not keep the result near the exact one.
    """
    plans = [Plan(path, exact[i] if exact else ()) for i, path in enumerate(paths)]
    plans += [Plan(proviso) for path in paths for proviso in path.provisos]
    return _Surveyor(function, goal, plans, absolute, bound, deadline, near).survey()


class _Surveyor:
    def __init__(
        self,
        function: Function,
        goal: Goal,
        plans: Sequence[Plan],
        absolute: bool,
        bound: Fraction,
        deadline: float,
        near: bool,
    ) -> None:
        self.near = near
        self.function, self.goal, self.plans = function, goal, plans
        self.absolute, self.bound, self.deadline = absolute, bound, deadline
        type = function.nodes[goal.value].type
        self.format = type if isinstance(type, Format) else function.format
        self.loose = bound * ABSORBED_SHARE
        self.tight = min(bound * self.format.u / 8, self.loose)
        self.sizes = [len(plan.schedule) + len(plan.path.inputs) for plan in plans]
        self.gain = 0.0 if absolute else max(logs.enclose(1 + bound)[1], 1.0)
        self.trials = Trials(function, goal)
        everything = self._question(RANGE | UNDEFINED, tolerance=_log(self.tight))
        first = [(plan, _first_sweep(plan, everything)) for plan in plans]
        self.first = [(p, a) for p, a in first if p.path.role == "path" or not a.proven]
        self._cells: list[Root] = []

    def survey(self) -> Survey:
        first = self.first
        drift = max((answer.drift for _, answer in first), default=-INF)
        if all(answer.proven for _, answer in first):
            return self._conclude((), drift, Domain(Region()), first)

        window, question = self._window()
        metric: Metric = "absolute" if self.absolute else "relative"
        hunt = Hunt(self.trials, window, self.bound + self.tight, metric)
        doubtful = [(plan, answer) for plan, answer in first if _suspects(answer, UNDEFINED)]
        zeros_first = sorted(roots(doubtful), key=lambda root: len(root[1].order))
        defined = hunt.explore(zeros_first, Question(UNDEFINED), self._budget(15_000, 400))
        if not any(answer.harmful or _suspects(answer, RANGE) for _, answer in first):
            # The sweep leaves nothing out but what follows an undefined operation.
            extent = Domain(Region(), defined=not defined)
            return self._conclude(hunt.hazards(), drift, extent, first)

        cells = self._cells = list(roots(first))
        found, drift = self._prove(cells, first, question)
        extent = replace(window, region=found.region if found else None, defined=not defined)
        proviso = "" if defined else " and every operation is defined"
        subnormal, below = self._below(extent, proviso)
        stated = self._without_needless_limits(extent, drift)
        # Nothing is to be said of results that the domain covers, whatever the inputs.
        outside = [] if extent.region == Region() and not stated.floor else below
        if extent.region != Region() or stated.ceiling:
            outside += self._above(window, question, drift, proviso, bool(stated.ceiling))
        if extent.region != Region() or (subnormal is None and not self.absolute):
            overflow = replace(question, events=frozenset({"overflow"}), floor=-INF)
            hunt.explore(cells, overflow, self._budget(10_000, 100))
        if extent.region != Region():
            kinds: frozenset[Event] = frozenset({"underflow"})
            underflow = replace(question, events=kinds, tolerance=_log(self.loose))
            hunt.explore(cells, underflow, self._budget(4000 + 200 * len(cells), 20))
            calls = sum(node.op is Op.CALL for node in self.function.nodes)  # slow to evaluate
            hunt.aggravate(self._budget(30_000 // (1 + calls), 0))
        result = self._conclude(hunt.hazards(), drift, stated, found.proven if found else first)
        return replace(result, outside=tuple(outside), extent=extent, subnormal=subnormal)

    def _conclude(
        self,
        hazards: tuple[Hazard, ...],
        drift: float,
        domain: Domain,
        answers: Sequence[tuple[Plan, Answer]],
    ) -> Survey:
        """States a domain, all of which lies in the cells of the answers."""
        function, names = self.function, self.function.input_names
        cells = [(p, a.cell) for p, a in answers if a.feasible and p.path.role == "path"]
        words = wording.covered(domain, function, self.format)
        left_out = wording.left_out(domain, function, self.format)
        result = Survey(hazards, self._absorbed(drift), words, (), domain, left_out=left_out)
        member, thorough = None, False
        if cells and left_out:
            member, thorough = find_member(self.trials, domain, cells, self._budget(20_000, 8))
        if not cells or (thorough and member is None):
            why = f"it leaves out {left_out}" if left_out else "no input meets the requirements"
            empty = f"is empty: {why}" if not cells else f"has no known input: {why}"
            return replace(result, formula=condition.NEVER, empty=empty)
        if not left_out:
            return result
        doubts = [(p, [i for kind, i in a.suspects if kind in UNDEFINED]) for p, a in self.first]
        formula = condition.formula(domain, names, doubts)
        if formula is None and member is not None:
            question = self._question(RANGE | UNDEFINED, tolerance=_log(result.absorbed))
            cell = box_around(member, self.plans, question, self._budget(5000, 12))
            formula = condition.box(cell, names) if cell else None
        return replace(result, formula=formula or condition.NEVER)

    def _question(self, events: frozenset[Event], tolerance: float = -INF) -> Question:
        return Question(events, absolute=self.absolute, tolerance=tolerance, gain=self.gain)

    def _budget(self, work: int, sweeps: int) -> Budget:
        """Long programs get fewer sweeps, down to a number that keeps the work linear."""
        more = sum(min(sweeps * size, work + 6 * size) for size in self.sizes)
        return Budget(work + more, self.deadline)

    def _absorbed(self, drift: float) -> Fraction:
        return logs.above(drift if drift == -INF else max(drift, _log(self.tight) - 64))

    def _window(self) -> tuple[Domain, Question]:
        """The exact results at which the bound itself keeps the computed one in range."""
        format, u = self.format, self.format.u
        if format.emax is None or not self.near:
            return Domain(None), self._question(RANGE)
        top, normal = power_of_two(format.emax + 1), power_of_two(1 - format.emax)
        error = (self.bound + self.loose) / (top if self.absolute else 1) + u
        pinned = error <= Fraction(1, 4)
        if not pinned:
            error = min(2 * u, Fraction(1, 4))
        ceiling = top * (1 - 2 * u * math.ceil((error + u) / (2 * u)))
        floor = normal * (1 + 2 * u * math.ceil(error / (1 - error) / (2 * u)))
        question = replace(
            self._question(RANGE),
            floor=-INF if self.absolute else logs.enclose(floor)[0],
            ceiling=logs.enclose(ceiling)[1],
            pinned=format if pinned else None,
        )
        return Domain(None, None if self.absolute else floor, ceiling), question

    def _prove(
        self, cells: Sequence[Root], first: Sequence[tuple[Plan, Answer]], question: Question
    ) -> tuple[Cover | None, float]:
        """The widest region that is proven, and the drift in it."""
        loose = replace(question, tolerance=_log(self.loose))
        tight = replace(question, tolerance=_log(self.tight))
        related = all(cell.gap for _, cell in cells)
        budget = self._budget(40_000, 1000) if related else self._budget(3000, 4)
        if found := cover(cells, loose, budget, shrink=False):
            return found, least_drift(found, loose, tight.tolerance, self._budget(2000, 20))
        boxes = [(plan, answer.cell) for plan, answer in first]
        for allowed in tight, loose:
            if related:
                found = cover(cells, allowed, self._budget(30_000, 1000), shrink=True)
            covers = [found] if found and found.proven else []
            if not covers or coverage(covers[0], boxes) < 1 / 8:
                other = box(boxes, allowed, Budget(64 * sum(self.sizes) + 1000, self.deadline))
                covers += [other] if other else []
            if covers:
                found = max(covers, key=lambda cover: coverage(cover, boxes))
                return found, found.drift
        return None, -INF

    def _below(self, extent: Domain, proviso: str) -> tuple[Fraction | None, list[str]]:
        """What holds where the exact result is tiny, and the absolute error that it adds."""
        if extent.floor is None:
            return None, []
        edges = [(logs.enclose(extent.floor)[1], wording.limit(extent.floor, self.format))]
        if extent.region and extent.region.bottom is not None:
            # One statement may also cover the normal results that the region leaves out.
            edge = logs.ceil(self._result_range(Region(top=extent.region.bottom))[1])
            if edges[0][0] < edge < INF:
                edges.insert(0, (edge, f"2^{edge:.0f}"))
        tolerance = quantum(self.format) + _SUBNORMAL_SLACK
        for edge, text in edges:
            question = Question(RANGE, -INF, edge, True, tolerance, gain=self.gain)
            where = f"Where the exact result is below {text} in magnitude"
            if found := cover(self._cells, question, self._budget(8000, 200), shrink=False):
                break
        if found is None:
            return None, [f"{where}, no bound is proven."]
        extra = logs.above(max(found.drift, quantum(self.format)) if found.drift > -INF else -INF)
        claim = "the bound holds all the same"
        if extra:
            claim = "the absolute error is at most the bound times that result, "
            claim += f"plus 2^{exponent(extra)}"
        return extra, [f"{where}{proviso}, {claim}."] if found.proven else []

    def _above(
        self, window: Domain, question: Question, drift: float, proviso: str, reached: bool
    ) -> list[str]:
        """What holds where the exact result is near overflow, or beyond."""
        if window.ceiling is None:
            return []
        edge = logs.enclose(window.ceiling)[0]
        question = replace(question, floor=edge, ceiling=INF, tolerance=drift)
        found = cover(self._cells, question, self._budget(3000, 50), shrink=False)
        ceiling = wording.limit(window.ceiling, self.format)
        where = f"Where the exact result is above {ceiling} in magnitude"
        if found is None:
            return [f"{where}, no bound is proven."]
        claim = "the computed one is within the bound or overflows"
        return [f"{where}{proviso}, {claim}."] if found.proven or reached else []

    def _without_needless_limits(self, extent: Domain, drift: float) -> Domain:
        """A limit on the result goes if the region's inputs beyond it are proven all the same."""
        if extent.region is None:
            return Domain(None, defined=extent.defined)
        copies = [(plan, cell.copy()) for plan, cell in self._cells]
        cells = [(plan, cell) for plan, cell in copies if clip(cell, extent.region)]

        def holds(floor: float, ceiling: float) -> bool:
            question = replace(self._question(RANGE, drift), floor=floor, ceiling=ceiling)
            return cover(cells, question, self._budget(500, 20), shrink=False) is not None

        if extent.floor and holds(-INF, logs.enclose(extent.floor)[1]):
            extent = replace(extent, floor=None)
        if extent.ceiling and holds(logs.enclose(extent.ceiling)[0], INF):
            extent = replace(extent, ceiling=None)
        return extent

    def _result_range(self, region: Region) -> tuple[float, float]:
        """Roughly that of the exact result. It only chooses which statement to try."""
        lo, hi = INF, -INF
        for plan, cell in self._cells:
            cell = cell.copy()
            if clip(cell, region):
                answer = sweep(plan, cell, Question(frozenset()))
                if answer.feasible:
                    lo, hi = min(lo, answer.exact[0]), max(hi, answer.exact[1])
        return lo, hi


def _first_sweep(plan: Plan, question: Question) -> Answer:
    answer = sweep(plan, plan.whole, question)
    if _suspects(answer, UNDEFINED) and margins.tighten(plan, answer.cell):
        return sweep(plan, answer.cell, question)
    return answer


def _log(x: Fraction) -> float:
    return float(exponent(x)) if x else -INF


def _suspects(answer: Answer, kinds: Container[str]) -> bool:
    return any(kind in kinds for kind, _ in answer.suspects)
