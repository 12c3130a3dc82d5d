"""The survey of one goal: its hazards, and the domain in which its bound holds."""

import math
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from fpbound.hazards import logs, margins
from fpbound.hazards.cover import Cover, Root, box, clip, cover, coverage, least_drift
from fpbound.hazards.domain import Domain, Region
from fpbound.hazards.hunt import Hazard, Hunt
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan, is_declaration, quantum
from fpbound.hazards.splitting import Budget, roots
from fpbound.hazards.sweep import RANGE, UNDEFINED, Answer, Question, sweep
from fpbound.hazards.trials import Trials
from fpbound.ir.arithmetic import Event
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.path import Path
from fpbound.ir.reference import Metric
from fpbound.ir.ssa import Function, Goal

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


def survey(
    function: Function,
    goal: Goal,
    paths: Sequence[Path],
    *,
    absolute: bool,
    bound: Fraction,
    exact: Sequence[Container[int]] = (),
    deadline: float = INF,
) -> Survey:
    """`bound` holds with unbounded exponents wherever every operation is defined, and relies on
    the nodes `exact[i]` of `paths[i]` being exact. Past the deadline, a time.monotonic() value,
    the domain is smaller and hazards lack their inputs.
    """
    plans = [Plan(path, exact[i] if exact else ()) for i, path in enumerate(paths)]
    return _Surveyor(function, goal, plans, absolute, bound, deadline).survey()


class _Surveyor:
    def __init__(
        self,
        function: Function,
        goal: Goal,
        plans: Sequence[Plan],
        absolute: bool,
        bound: Fraction,
        deadline: float,
    ) -> None:
        self.function, self.goal, self.plans = function, goal, plans
        self.absolute, self.bound, self.deadline = absolute, bound, deadline
        type = function.nodes[goal.value].type
        self.format = type if isinstance(type, Format) else function.format
        self.loose = bound * ABSORBED_SHARE
        self.tight = min(bound * self.format.u / 8, self.loose)
        self.sizes = [len(plan.schedule) + len(plan.path.inputs) for plan in plans]
        self._cells: list[Root] = []

    def survey(self) -> Survey:
        everything = Question(RANGE | UNDEFINED, absolute=self.absolute, tolerance=_log(self.tight))
        first = [(plan, _first_sweep(plan, everything)) for plan in self.plans]
        drift = max((answer.drift for _, answer in first), default=-INF)
        if all(answer.proven for _, answer in first):
            extent = Domain(Region())
            return Survey((), self._absorbed(drift), self._describe(extent), (), extent)

        window, question = self._window()
        metric: Metric = "absolute" if self.absolute else "relative"
        hunt = Hunt(Trials(self.function, self.goal), window, self.bound + self.tight, metric)
        doubtful = [(plan, answer) for plan, answer in first if _suspects(answer, UNDEFINED)]
        zeros_first = sorted(roots(doubtful), key=lambda root: len(root[1].order))
        defined = hunt.explore(zeros_first, Question(UNDEFINED), self._budget(15_000, 400))
        if not any(answer.harmful or _suspects(answer, RANGE) for _, answer in first):
            # The sweep leaves nothing out but what follows an undefined operation.
            extent = Domain(Region(), defined=not defined)
            hazards = hunt.hazards()
            return Survey(hazards, self._absorbed(drift), self._describe(extent), (), extent)

        cells = self._cells = list(roots(first))
        found, drift = self._prove(cells, first, question)
        extent = replace(window, region=found.region if found else None, defined=not defined)
        proviso = "" if defined else " and every operation is defined"
        subnormal, outside = self._below(extent, proviso)
        outside += self._above(window, question, drift, proviso)
        if extent.region != Region() or (subnormal is None and not self.absolute):
            overflow = replace(question, events=frozenset({"overflow"}), floor=-INF)
            hunt.explore(cells, overflow, self._budget(10_000, 100))
        if extent.region != Region():
            kinds: frozenset[Event] = frozenset({"underflow"})
            underflow = replace(question, events=kinds, tolerance=_log(self.loose))
            hunt.explore(cells, underflow, self._budget(4000 + 200 * len(cells), 20))
            hunt.aggravate(self._budget(30_000, 0))
        hazards = hunt.hazards()
        domain = self._describe(extent)
        return Survey(hazards, self._absorbed(drift), domain, tuple(outside), extent, subnormal)

    def _budget(self, work: int, sweeps: int) -> Budget:
        """Long programs get fewer sweeps, down to a number that keeps the work linear."""
        more = sum(min(sweeps * size, work + 6 * size) for size in self.sizes)
        return Budget(work + more, self.deadline)

    def _absorbed(self, drift: float) -> Fraction:
        return logs.above(drift if drift == -INF else max(drift, _log(self.tight) - 64))

    def _window(self) -> tuple[Domain, Question]:
        """The exact results at which the bound itself keeps the computed one in range."""
        format, u = self.format, self.format.u
        if format.emax is None:
            return Domain(None), Question(RANGE, absolute=self.absolute)
        top, normal = power_of_two(format.emax + 1), power_of_two(1 - format.emax)
        error = (self.bound + self.loose) / (top if self.absolute else 1) + u
        pinned = error <= Fraction(1, 4)
        if not pinned:
            error = min(2 * u, Fraction(1, 4))
        ceiling = top * (1 - 2 * u * math.ceil((error + u) / (2 * u)))
        floor = normal * (1 + 2 * u * math.ceil(error / (1 - error) / (2 * u)))
        question = Question(
            RANGE,
            floor=-INF if self.absolute else logs.enclose(floor)[0],
            ceiling=logs.enclose(ceiling)[1],
            absolute=self.absolute,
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
        edges = [(logs.enclose(extent.floor)[1], self._floor(extent))]
        if extent.region and extent.region.bottom is not None:
            # One statement may also cover the normal results that the region leaves out.
            edge = logs.ceil(self._result_range(Region(top=extent.region.bottom))[1])
            if edges[0][0] < edge < INF:
                edges.insert(0, (edge, f"2^{edge:.0f}"))
        tolerance = quantum(self.format) + _SUBNORMAL_SLACK
        for edge, text in edges:
            question = Question(RANGE, -INF, edge, True, tolerance)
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

    def _above(self, window: Domain, question: Question, drift: float, proviso: str) -> list[str]:
        """What holds where the exact result is near overflow, or beyond."""
        if window.ceiling is None:
            return []
        edge = logs.enclose(window.ceiling)[0]
        question = replace(question, floor=edge, ceiling=INF, tolerance=drift)
        found = cover(self._cells, question, self._budget(3000, 50), shrink=False)
        where = f"Where the exact result is above {self._ceiling(window)} in magnitude"
        if found is None:
            return [f"{where}, no bound is proven."]
        claim = "the computed one is within the bound or overflows"
        return [f"{where}{proviso}, {claim}."] if found.proven else []

    def _floor(self, window: Domain) -> str:
        assert window.floor is not None
        k = exponent(window.floor)
        return f"(1 + {(window.floor / power_of_two(k) - 1) / self.format.u}u)*2^{k}"

    def _ceiling(self, window: Domain) -> str:
        assert window.ceiling is not None and self.format.emax is not None
        k = self.format.emax + 1
        return f"(1 - {(1 - window.ceiling / power_of_two(k)) / self.format.u}u)*2^{k}"

    def _describe(self, extent: Domain) -> str:
        text = "all finite inputs"
        if self.function.requirements:
            text += " that meet the requirements"
        nodes = self.function.nodes
        if declared := [node.name or node.text for node in nodes if is_declaration(nodes, node)]:
            text += f" (with {', '.join(dict.fromkeys(declared))} in the format, as declared)"
        if extent.region is None:
            text += " at which no operation overflows or underflows"
        else:
            if clauses := extent.region.clauses(self.function.input_names):
                text += f" with {' and '.join(clauses)}"
            if limits := self._result_limits(extent):
                text += f"{',' if clauses else ''} whose exact result is {limits}"
        if extent.defined:
            text += ", except those at which an operation divides by zero or is invalid"
        return text

    def _result_limits(self, extent: Domain) -> str:
        """Limits that the region implies are left unsaid."""
        floor, ceiling = extent.floor is not None, extent.ceiling is not None
        if extent.region is not None and (floor or ceiling):
            lo, hi = self._result_range(extent.region)
            floor = extent.floor is not None and lo < logs.enclose(extent.floor)[1]
            ceiling = extent.ceiling is not None and hi > logs.enclose(extent.ceiling)[0]
        if floor and ceiling:
            return f"normal: from {self._floor(extent)} to {self._ceiling(extent)} in magnitude"
        if floor:
            return f"normal: at least {self._floor(extent)} in magnitude"
        return f"at most {self._ceiling(extent)} in magnitude" if ceiling else ""

    def _result_range(self, region: Region) -> tuple[float, float]:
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
