"""The method of pieces: split the input where the bound is worst, until that gains little."""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count

from fpbound.ir.arithmetic import Value
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.operations import operation
from fpbound.ir.path import Path
from fpbound.ir.rules import Rounding
from fpbound.ir.ssa import REAL, Function, Goal, Op, needed
from fpbound.plugins.method import Budget, Declined, Problem
from fpbound.plugins.proof import Coverage, Curve, Leaf, Proof, Region, RoundingModel
from fpbound.prover import record
from fpbound.prover.univariate.errors import MARGIN, Task, Verdict, first_verdicts, precise, refine
from fpbound.prover.univariate.pieces import Piece, covering
from fpbound.search.domain import ranges

TOLERANCE = 1.006
MAX_SPLITS, _MORE_SPLITS = 12_000, 200
_BATCH, _CHUNK = 32, 8
_PLOTTED = 200


def _applies(function: Function, goal: Goal) -> bool:
    """To one float, whose spec calls a function that the code does not."""
    nodes = function.nodes

    def called(root: int) -> set[str]:
        rows = (operation(nodes[i]) for i in needed(nodes, [root]) if nodes[i].args)
        return {row.name for row in rows if row and row.rounding is Rounding.STATED}

    types = [function.format, *(nodes[index].type for index in function.inputs)]
    types += [
        nodes[i].type for i in needed(nodes, [goal.value]) if isinstance(nodes[i].type, Format)
    ]
    is_real = all(isinstance(type, Format) and type.emax for type in types)
    varying = (
        i
        for i in needed(nodes, [goal.spec])
        if function.inputs[:1] == tuple(needed(nodes, [i])[:1])
    )
    return (
        len(function.inputs) == 1
        and is_real
        and bool(called(max(varying, default=0)) - called(goal.value))
    )


def _constants(function: Function) -> dict[int, Value]:
    evaluator, fixed, found = Evaluator(function.nodes), set[int](), dict[int, Value]()
    for index, node in enumerate(function.nodes):
        if node.op not in (Op.INPUT, Op.UNKNOWN, Op.UNIT, Op.CALL) and fixed.issuperset(node.args):
            with suppress(Unsupported):
                if isinstance(value := evaluator.value(index), Fraction | float | int):
                    fixed.add(index)
                    found[index] = value
    return found


class _Search:
    def __init__(self, task: Task, verdicts: Sequence[Verdict], budget: Budget) -> None:
        self.task, self.budget, self.floor = task, budget, 0.0
        self.heap: list[tuple[float, int, Verdict]] = []
        self.done: list[Verdict] = []
        self._serial = count()
        self._add(verdicts)

    def _add(self, verdicts: Sequence[Verdict]) -> None:
        for each in verdicts:
            if each.key <= self.floor * TOLERANCE:
                self.done.append(each)
            else:  # of those without a bound the newest is first, so that a fault soon shows
                heapq.heappush(self.heap, (-each.key, -next(self._serial), each))

    def run(self, most: int) -> list[Verdict]:
        splits = 0
        while self.heap and not self.budget.deadline.passed():
            worst = -self.heap[0][0]
            if worst <= self.floor * TOLERANCE or splits > most:
                break
            batch = [heapq.heappop(self.heap)[2] for _ in range(min(_BATCH, len(self.heap)))]
            self.done += [each for each in batch if each.key <= self.floor * TOLERANCE]
            batch = [each for each in batch if each.key > self.floor * TOLERANCE]
            chunks = [batch[k : k + _CHUNK] for k in range(0, len(batch), _CHUNK)]
            found = self.budget.map(partial(_refined, self.task), chunks)
            for verdict, (parts, floor) in zip(
                batch, (x for each in found for x in each), strict=True
            ):
                if parts is None and math.isinf(verdict.key):
                    raise Unsupported(f"at {_number(verdict.piece.low)}, {verdict.reason}")
                self.floor = max(self.floor, floor, verdict.key if parts is None else 0.0)
                self._add([verdict] if parts is None else parts)
            if (splits := splits + len(batch)) % 1024 < len(batch):
                pieces = len(self.heap) + len(self.done)
                self.budget.progress(f"{pieces} pieces, the bound is {worst:.5g}")
        return self.done + [each for *_, each in self.heap]


def _searched(task: Task, pieces: Sequence[Piece], budget: Budget) -> list[Verdict]:
    """The ulps come first. The relative error may peak elsewhere, and gets a shorter search."""
    chunks = [pieces[k : k + 64] for k in range(0, len(pieces), 64)]
    first = [each for part in budget.map(partial(first_verdicts, task), chunks) for each in part]
    found = _Search(task, first, budget).run(MAX_SPLITS)
    if task.absolute or any(math.isinf(each.key) for each in found):
        return found
    again = [replace(each, key=each.error) for each in found]
    finer = _Search(replace(task, by_error=True), again, budget).run(_MORE_SPLITS)
    if any(math.isinf(each.key) for each in finer) or _ulps(finer) > _ulps(found):
        return found
    return [replace(each, key=each.ulps) for each in finer]


def _ulps(verdicts: Sequence[Verdict]) -> float:
    return max((each.ulps for each in verdicts), default=0.0)


def _refined(task: Task, verdicts: Sequence[Verdict]) -> list[tuple[list[Verdict] | None, float]]:
    return [refine(task, each, probing=not place) for place, each in enumerate(verdicts)]


def _number(x: Fraction) -> str:
    return f"{float(x):.17g}" if abs(x) < 10**308 else "a huge number"


def attempt(problem: Problem, budget: Budget) -> Proof | Declined:
    function, goal = problem.function, problem.goal
    if not _applies(function, goal) or problem.contract:
        return Declined("it is not a function of one float, built to stand for another")
    [x], [limits], spec = function.inputs, ranges(function), function.nodes[goal.spec]
    source = function.nodes[x].type
    assert isinstance(source, Format) and source.largest
    given = (function.nodes, _constants(function), goal.value, goal.spec, problem.format)
    task = Task(*given, source, problem.absolute)
    row = operation(spec) if spec.type is REAL and spec.args == (x,) else None
    domain = row.domain[0] if row else None
    low = max(-source.largest, -math.inf if limits.low is None else limits.low)
    high = min(source.largest, math.inf if limits.high is None else limits.high)
    tiny = source.ulp(Fraction(0)) / 2
    within = (
        max(low, domain.low + tiny * domain.low_open) if domain else low,
        min(high, domain.high - tiny * domain.high_open) if domain else high,
    )
    with precise(problem.format):
        pieces = covering(Fraction(within[0]), Fraction(within[1]), source, row)
        pieces = [each for each in pieces if max(map(abs, each.hull())) >= limits.least]
    try:
        verdicts = _searched(task, pieces, budget)
    except RecursionError:
        raise Unsupported("its expressions are nested too deeply") from None
    covered = [each for each in verdicts if not each.left_out]
    if not covered or math.isinf((worst := max(covered, key=lambda each: each.key)).key):
        reasons = (each.reason for each in verdicts if each.reason and each.key >= 0)
        raise Unsupported(
            max(covered, key=lambda e: e.key).reason
            if covered
            else next(reasons, "no input is left")
        )
    with precise(problem.format):
        return Proof(
            bound=Fraction(max(each.error for each in covered)),
            ulps=None if problem.absolute else Fraction(worst.ulps),
            tree=record.on_path(-1, _path(problem), _leaf(problem, worst, len(covered))),
            final=True,
            curve=_curve(problem, covered),
            coverage=_coverage(problem, verdicts, undefined=within != (low, high)),
        )


def _path(problem: Problem) -> Path:
    function, goal = problem.function, problem.goal
    nodes = (
        replace(n, attribute=None) if isinstance(n.attribute, float) else n for n in function.nodes
    )
    return Path(problem.format, tuple(nodes), function.inputs, (), goal.value, goal.spec)


def _leaf(problem: Problem, worst: Verdict, pieces: int) -> Leaf:
    """The worst piece stands for them all."""
    piece, name, nodes = worst.piece, problem.function.input_names[0], problem.function.nodes
    nearest = replace(piece, members=(min(piece.members, key=abs),) * 2)
    low, high = nearest.hull()
    where = f"{_number(low)} <= {name} <= {_number(high)}"
    unit = "" if problem.absolute else " ulp"
    roundings = [
        RoundingModel(
            index, "absolute", f"{record.figure(share, 3)}{unit} of the result", share=share
        )
        for index, share in worst.shares.items()
    ]
    roundings += [RoundingModel(i, "exact") for i in worst.exact if len(nodes[i].args) > 1]
    last = worst.shares.get(problem.goal.value, 0.0)
    parts = {
        "approximation": worst.approximation,
        "earlier roundings": sum(worst.shares.values()) - last,
        "the last rounding": last,
    }
    split = ", ".join(f"{part} {record.figure(size, 3)}{unit}" for part, size in parts.items())
    return Leaf(
        Region(where),
        tuple(sorted(roundings, key=lambda rounding: rounding.node)),
        bound=Fraction(worst.error),
        argument=(f"it is the worst of {pieces} pieces, each bounded by Taylor models in balls",),
        in_u=worst.error / float(problem.format.u),
        worst=f"for {where}: {split}",
        near=(float((low + high) / 2),) if abs(high) < 10**308 else (),
    )


def _curve(problem: Problem, verdicts: Sequence[Verdict]) -> Curve | None:
    hulls = [(*each.piece.hull(), each.error) for each in verdicts]
    low, high = min(each[0] for each in hulls), max(each[1] for each in hulls)
    if low == high or max(abs(low), abs(high)) > 10**307:
        return None
    start, width = float(low), float(high - low) / _PLOTTED
    levels = [0.0] * (_PLOTTED + 1)
    for first, last, error in set(hulls) if width else ():
        for place in range(
            int((float(first) - start) / width),
            min(int((float(last) - start) / width), _PLOTTED) + 1,
        ):
            levels[place] = max(levels[place], error / float(problem.format.u))
    points = tuple((start + place * width, level) for place, level in enumerate(levels))
    return Curve(problem.function.input_names[0], None, points)


def _coverage(problem: Problem, verdicts: Sequence[Verdict], *, undefined: bool) -> Coverage:
    """Inputs are left out for their exact result, or where the code has no model."""
    format, name, spec = problem.format, problem.function.input_names[0], problem.goal.text
    assert format.emax
    kinds = {each.reason for each in verdicts if each.left_out or each.reason == "small"}
    limit = f"(1 - 2^-{MARGIN})*2^{format.emax + 1}"
    conditions, others = [], ["inputs at which the exact result is undefined"] * undefined
    if "small" in kinds:
        conditions.append(f"(abs({spec}) >= 2^{1 - format.emax} or {spec} == 0)")
        others.append("inputs whose exact result is subnormal")
    if "large" in kinds:
        conditions.append(f"abs({spec}) <= {limit}")
        others.append(f"inputs whose exact result is above {limit} in magnitude")
    for reason in sorted(kinds - {"small", "large"}):
        hulls = [each.piece.hull() for each in verdicts if each.left_out and each.reason == reason]
        for side in filter(None, ([h for h in hulls if (h[0] < 0) == sign] for sign in (1, 0))):
            low, high = (float(pick(end for hull in side for end in hull)) for pick in (min, max))
            conditions.append(f"not ({low.hex()} <= {name} <= {high.hex()})")
            others.append(f"{name} from {low:.9g} to {high:.9g} ({reason})")
    left_out = ", and ".join(others)
    domain = f"all allowed inputs but {left_out}" if others else "all allowed inputs"
    conditions += [f"{spec} == {spec}"] * (undefined and not conditions)
    return Coverage(domain, " and ".join(conditions) or "0 <= 0", left_out)
