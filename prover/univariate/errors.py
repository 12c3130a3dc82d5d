"""The error on one piece, and what to do where that is not yet known well enough."""

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

from flint import arb, ctx

from fpbound.ir import formats
from fpbound.ir.arithmetic import Value
from fpbound.ir.formats import Format, power_of_two
from fpbound.ir.operations import TABLE
from fpbound.ir.ssa import Node
from fpbound.numerics.balls import Ball, to_ball
from fpbound.numerics.distances import from_half_turns
from fpbound.prover.univariate.integers import Infeasible
from fpbound.prover.univariate.machine import Machine
from fpbound.prover.univariate.models import UNIT, Model, TooWide, exponent, spread, two_to
from fpbound.prover.univariate.pieces import Piece
from fpbound.prover.univariate.state import Beyond

MARGIN = 10  # exact results within 2 to minus this of overflow are left out
_SETTINGS = threading.RLock()  # FLINT's are shared by all threads
_MAX_RUNS = 24
_PROBE = 256  # floats, or the like share of a family's interval


@dataclass(frozen=True, slots=True)
class Task:
    """Plain data, for other processes."""

    nodes: Sequence[Node]
    constants: Mapping[int, Value]
    value: int
    spec: int
    format: Format  # of the result
    source: Format  # of the input
    absolute: bool
    by_error: bool = False  # to lower the relative error, and not the ulps


@dataclass(frozen=True, slots=True)
class Verdict:
    """Its figures are upper bounds. `key` is the one that refining is to lower."""

    piece: Piece
    key: float = 0.0
    error: float = 0.0  # relative, unless the task is absolute
    ulps: float = 0.0
    approximation: float = 0.0  # of `key`, without any rounding
    shares: Mapping[int, float] = field(default_factory=dict)  # of `key`, by node
    exact: frozenset[int] = frozenset()
    reason: str = ""  # why there is no bound yet, or why the piece is left out
    left_out: bool = False
    across: bool = False  # the family is what has to be split
    at: Fraction | None = None


@contextmanager
def precise(format: Format) -> Iterator[int]:
    """Gives the order of the polynomials."""
    order = min(6 + format.precision // 6, 30)
    with _SETTINGS, ctx.workprec(max(256, 4 * format.precision)):
        cap, ctx.cap = ctx.cap, order + 2
        try:
            yield order
        finally:
            ctx.cap = cap


def _up(x: Ball) -> float:
    most = x.abs_upper()
    return 0.0 if most.is_zero() else math.nextafter(float(most), math.inf)


def judge(task: Task, piece: Piece, order: int) -> Verdict:
    """Over every way through the code that the piece may take."""
    pending, found, refusals = [list[int]()], [], []
    for runs, choices in enumerate(pending):
        machine = Machine(task.nodes, task.constants, piece, order, choices)
        try:
            if runs == _MAX_RUNS:
                raise TooWide("it has too many branches")
            found.append(_verdict(task, machine))
        except Infeasible:
            pass
        except Beyond as error:
            refusals.append(str(error))
        except TooWide as wide:
            return Verdict(piece, math.inf, reason=wide.reason, across=wide.family, at=wide.at)
        pending += machine.others
    if refusals:
        return Verdict(
            piece, math.inf * bool(found) if found else 0.0, reason=refusals[0], left_out=not found
        )
    worst = max(found, key=lambda each: (each.key, not each.left_out), default=Verdict(piece))
    most = [max((getattr(each, name) for each in found), default=0.0) for name in ("error", "ulps")]
    return replace(worst, error=most[0], ulps=most[1])


def _least_size(task: Task, machine: Machine, spec: Model) -> Ball:
    """Of the exact result, without its scale. No float comes very near a multiple of pi/2."""
    piece, least = machine.piece, machine.models.ball(spec).abs_lower()
    if piece.period and TABLE[piece.period].quarter_turns:
        first, last = sorted(formats.exponent(abs(end)) for end in piece.hull())
        gap = min(from_half_turns(task.source.precision, e) for e in range(first, last + 1))
        least = least.max(to_ball(gap / 2)).lower()
    return least


def _verdict(task: Task, machine: Machine) -> Verdict:
    format, piece, models = task.format, machine.piece, machine.models
    assert format.emax is not None
    spec = machine.real(task.spec)
    most, least = models.ball(spec).abs_upper(), _least_size(task, machine, spec)
    (lowest, highest), normal = machine.shifts(spec), 1 - format.emax
    largest = two_to(format.emax + 1) * (1 - two_to(-MARGIN))
    if least > most:
        raise Infeasible
    if least * two_to(lowest) > largest:
        return Verdict(piece, reason="large", left_out=True)
    if most.is_zero() and not task.absolute:
        if not models.ball(machine.real(task.value)).is_zero():
            raise TooWide("the exact result is zero, and the computed one may not be")
        return Verdict(piece)
    is_small = not task.absolute and not least * two_to(lowest) >= two_to(normal)
    if is_small and most * two_to(highest) < two_to(normal):
        return Verdict(piece, reason="small", left_out=True)
    if is_small and spec.scale:
        raise TooWide("the exact result may be subnormal", family=True)
    if is_small and least.is_zero():
        raise TooWide("the exact result may be zero")
    least = least.max(two_to(normal - lowest)).lower()
    value = machine.real(task.value)
    step = max(exponent(least), normal - lowest) + 1 - format.precision
    found = _errors(task, machine, value, spec, least, step)
    return replace(found, reason="small" if is_small else "")


def _errors(
    task: Task, machine: Machine, value: Model, spec: Model, least: Ball, step: int
) -> Verdict:
    """The last rounding is kept apart: it adds half an ulp of the exact result, at the most."""
    models, ulp = machine.models, two_to(step)
    if value.scale != spec.scale:
        raise TooWide("the result does not scale as the exact one does", family=True)
    whole = models.add(value, spec, -1)
    error = models.ball(whole).abs_upper()
    ulps, relative, gap, last = error / ulp, error / least, whole, arb(0)
    is_last = value.bits >= task.format.precision and value.finest <= step
    if value.unrounded and is_last and not task.absolute:
        before = models.add(value.unrounded, spec, -1)
        earlier = models.ball(before).abs_upper()
        figure = earlier / ulp + 0.5
        if value.above is not None and value.above >= step + task.format.precision:
            figure = (earlier / ulp).max((figure + 0.5) / 2)  # as the exact result is below, or not
        if earlier <= ulp and figure < ulps:
            ulps, gap, last = figure, before, arb(0.5)
        if earlier <= ulp:
            relative = relative.min(earlier / least + two_to(-task.format.precision))
    unit = two_to(-machine.shifts(spec)[1]) if task.absolute else ulp
    shares = {n: _up(spread(e) / unit) for n, e in gap.errors.items() if isinstance(n, int)}
    shares |= {task.value: 0.5} if not last.is_zero() else {}
    drift = gap.poly(UNIT) + (gap.slope * models.k if gap.slope is not None else 0)
    key = _up(error / unit if task.absolute else ulps)
    figures = key if task.absolute else _up(relative), math.inf if task.absolute else key
    key = figures[0] if task.by_error else key
    return Verdict(
        machine.piece, key, *figures, _up(drift / unit), shares, frozenset(machine.exact)
    )


def _narrow(piece: Piece, format: Format) -> Piece:
    """A small part in its middle, whose bound no splitting will lower by much."""
    middle, width = (piece.low + piece.high) / 2, piece.high - piece.low
    if piece.period:
        return replace(piece, low=middle, high=middle + width / 2**16)
    step = format.ulp(middle)
    count = min(max(width / step // 2**16, _PROBE), width / step // 2)
    return replace(piece, low=middle // step * step, high=(middle // step + count) * step)


def refine(task: Task, verdict: Verdict, probing: bool) -> tuple[list[Verdict] | None, float]:
    """The verdicts on its parts, if it has several, and a figure that splitting will not beat."""
    piece, source, floor = verdict.piece, task.source, 0.0
    with precise(task.format) as order:
        across = verdict.across and piece.is_family
        is_open = math.isinf(verdict.key)
        if (
            not across
            and verdict.at is None
            and (probing or (piece.is_family and not is_open) or _is_thin(piece))
        ):
            narrow = _narrow(piece, source)
            probe = judge(task, narrow, order).key
            if piece.is_family:
                k = min(piece.members, key=abs)
                single = replace(narrow, members=(k, k + 1) if k > 0 else (k - 1, k))
                alone = (
                    judge(task, single, order).key
                    if probing or probe > 0.9 * verdict.key
                    else probe
                )
                across = probe > alone * 1.004 and (
                    math.isinf(probe) or probe - alone > verdict.key - probe
                )
                probe = alone
            floor = probe if math.isfinite(probe) and not _is_sliver(piece, source) else 0.0
        across |= bool(piece.period) and piece.high - piece.low < power_of_two(
            -3 * source.precision
        )
        parts = piece.across(source, verdict.at) if across else piece.halves(source, verdict.at)
        if not (parts or across):
            if not piece.is_family:
                return None, floor
            parts = piece.across(source)
        return [judge(task, part, order) for part in parts], floor


def _is_sliver(piece: Piece, format: Format) -> bool:
    """Where cases overlap, as at a threshold, the few floats there can be taken one by one."""
    return not piece.period and piece.high - piece.low < 64 * _PROBE * format.ulp(piece.low)


def _is_thin(piece: Piece) -> bool:
    return piece.is_family and (piece.high - piece.low) * 4096 < 1


def first_verdicts(task: Task, pieces: Sequence[Piece]) -> list[Verdict]:
    with precise(task.format) as order:
        return [judge(task, piece, order) for piece in pieces]
