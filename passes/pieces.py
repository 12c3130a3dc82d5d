"""Pieces: a path on one chart, with the best error models that are proven there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fpbound.backend.chains import Lowered, regular_chain
from fpbound.backend.charts import Chart, Recharted, times
from fpbound.backend.lowering import Lowering, Scaled
from fpbound.ir.model import Model, Precision, Step
from fpbound.ir.path import Condition, Path
from fpbound.ir.values import Value
from fpbound.passes.conditions import impose
from fpbound.passes.ranges import Ranges
from fpbound.passes.symmetry import TooLarge, first_charts
from fpbound.passes.translation import ALGEBRAIC, Offer, Proven, Translation
from fpbound.plugins.builtin import PASSES
from fpbound.plugins.lemma import Lemma
from fpbound.plugins.passes import Cut, Pass, runs
from fpbound.solver.expressions import ONE, split_constant
from fpbound.solver.limits import Deadline, Intractable, Singular
from fpbound.solver.series import expand

MAX_OPERATIONS = 160
MAX_STEPS = 40_000  # nodes, over all the charts that are tried
GRACE = 3.0  # seconds past the deadline in which a first, loose bound may still be reached


@dataclass
class Context:
    precision: Precision
    absolute: bool
    lemmas: Sequence[Lemma]
    disabled: frozenset[str]
    deadline: Deadline
    steps: int = 0
    passes: Sequence[Pass] = PASSES
    # The lemmas and passes that had a say on any chart, even one that they proved empty.
    consulted: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.passes = [each for each in self.passes if each.name not in self.disabled]

    def count_chart(self, path: Path) -> None:
        self.steps += len(path.nodes)
        if self.steps > MAX_STEPS:
            raise TooLarge("its inputs fall into too many regions")
        if self.deadline.passed() and Deadline(self.deadline.at + GRACE).passed():
            raise TooLarge("time ran out")


class _OnChart(Translation):
    def __init__(self, path: Path, chart: Chart, context: Context) -> None:
        super().__init__(path, context.precision, context.lemmas, chart.signs)
        self.context = context
        self.lowering = Lowering(self.model, chart)
        self.ranges = Ranges(self.lowering, context.deadline)
        self.modelled_on: Chart | None = None  # the chart when the first step was modelled
        self._comparisons = runs(context.passes, "comparison")
        self.facts.oracle = self._le if self._comparisons else None

    def _le(self, a: Value, b: Value) -> bool:
        for name, run in self._comparisons:
            if run(self.ranges, a, b):
                self.context.consulted.add(name)
                return True
        return False

    def prepare(self, value: Value) -> None:
        self.lowering.lower(value)

    def holds(self, condition: Condition, left: Value, right: Value) -> None:
        if condition.relation == "!=":
            if left == right:
                raise Recharted
            return
        impose(left, right, condition.relation == "<", self.facts, self.ranges)
        if condition.relation == "==":
            impose(right, left, False, self.facts, self.ranges)

    def choose(self, step: Step, relative: Proven, bounds: list[Offer], last: bool) -> Proven:
        self.modelled_on = self.modelled_on or self.lowering.chart
        best, size = relative, self.facts.u * step.exact
        for name, run in runs(self.context.passes, "rounding"):
            self.asked.told.clear()
            if found := run(step, self.asked, self.ranges, last and self.context.absolute):
                best, size = (found, name, self.asked.conditions()), found.bound
                break
        for offer in bounds:
            if self._is_smaller(offer[0].bound, size, last):
                best, size = offer, offer[0].bound
        return best

    def _is_smaller(self, bound: Value, rival: Value, last: bool) -> bool:
        """Whether the bound gains more at its best than it loses at its worst, by samples."""
        if not bound:
            return True
        a, b = self.lowering.peek(bound), self.lowering.peek(rival)
        scale = a and b and self.lowering.whole(Scaled(times(a.powers, b.powers, -1), ONE))
        if not (a and b and scale):
            return False
        # A generic model must stay linear in the errors at first order.
        if self.context.precision.generic and "u" not in a.powers and expand(a.unit).order < 2:
            return False
        with np.errstate(all="ignore"):
            mine, theirs = self.ranges.samples(a.sign_only), self.ranges.samples(b.sign_only)
            sizes = [abs(split_constant(x.unit)[0]) or 1 for x in (a, b)]
            factor = self.ranges.samples(scale * sizes[0] / sizes[1])
            if self.context.absolute:
                return bool(np.abs(mine * factor).max() <= np.abs(theirs).max())
            ratios = np.abs(mine * factor / theirs)
            ratios = ratios[~np.isnan(ratios)]
            if last:  # nothing cancels after it, so its relative error is all that counts
                return bool(ratios.size and ratios.max() <= 1)
            if mine.min() < 0 < mine.max():
                return True  # only a bound that shares this zero survives a cancellation there
            return bool(ratios.size and (not ratios.min() or ratios.min() * ratios.max() <= 1))


@dataclass(eq=False)
class Piece:
    """`lowered` is None where the error has no bound in this model."""

    path: Path
    lowering: Lowering
    value: Value
    spec: Value
    lowered: Lowered | None
    split: str = ""
    depth: int = 0
    cuts: tuple[Cut, ...] = ()  # that led to it

    @property
    def chart(self) -> Chart:
        return self.lowering.chart

    @property
    def model(self) -> Model:
        return self.lowering.model


def _has_shrunk(before: Chart | None, after: Chart) -> bool:
    if before is None:
        return False
    names = after.extents.keys() - after.scales
    return before.signed != after.signed or any(
        before.extents[n] != after.extents[n] for n in names
    )


def _piece(path: Path, chart: Chart, context: Context, final: bool) -> Piece:
    translation = _OnChart(path, chart, context)
    try:
        translation.run([path.value, path.spec])
    except ZeroDivisionError:
        raise Recharted from None  # undefined throughout: a hazard, and outside the bound's domain
    finally:
        context.consulted.update(r.lemma for r in translation.model.roundings if r.lemma)
    lowering, values = translation.lowering, translation.values
    if not final and _has_shrunk(translation.modelled_on, lowering.chart):
        return _piece(path, lowering.chart, context, final=True)
    value, spec = values[path.value], values[path.spec]
    try:
        lowered = regular_chain(lowering, value, spec, context.absolute)
    except Singular:
        lowered = None
    return Piece(path, lowering, value, spec, lowered)


def pieces_on(path: Path, chart: Chart, context: Context) -> list[Piece]:
    found, pending = [], [chart]
    while pending:
        context.count_chart(path)
        try:
            found.append(_piece(path, pending.pop(), context, final=False))
        except Recharted as change:
            pending.extend(reversed(change.charts))
        except (Intractable, Singular, RecursionError):
            raise TooLarge("no bounded coordinates were found for its inputs") from None
    return found


def pieces_of(path: Path, context: Context) -> Iterator[Piece]:
    """Together they cover the path. Raises TooLarge."""
    if len(path.nodes) > 2 * MAX_OPERATIONS:
        raise TooLarge(f"it has more than about {MAX_OPERATIONS} operations")
    if other := next((node for node in path.nodes if node.op not in ALGEBRAIC), None):
        raise TooLarge(f"{other.attribute or other.op.value} is not algebraic")
    for chart in first_charts(path, context.precision, context.absolute):
        yield from pieces_on(path, chart, context)
