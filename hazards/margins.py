"""Signs that follow from the requirements by algebra, which magnitudes alone cannot see.

If b + c > a + 0.1 is required, then (a + b + c)/2 - a exceeds 0.05 in exact arithmetic, and the
computed value is positive so long as its rounding errors stay below that margin.
"""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from fpbound.hazards import logs
from fpbound.hazards.cells import NEGATIVE, POSITIVE, ZERO, Cell
from fpbound.hazards.logs import INF
from fpbound.hazards.plan import Plan, Step, quantum
from fpbound.ir.ssa import Op

_MAX_TERMS, _MAX_DEGREE, _MAX_BITS = 32, 8, 4096

Polynomial = dict[tuple[int, ...], Fraction]  # a monomial lists its inputs, with repeats


class _Estimate(NamedTuple):
    """A value is within 2^error of the polynomial, which is at most 2^size in magnitude."""

    polynomial: Polynomial
    size: float
    error: float = -INF


def tighten(plan: Plan, cell: Cell) -> bool:
    """Gives the plan's sums the signs that hold all over the cell. True when there was one."""
    known = {
        index: _Estimate({(): x} if x else {}, logs.enclose(x)[1])
        for index, x in plan.literals.items()
    }
    for i, index in enumerate(plan.path.inputs):
        size = -INF if cell.signs[i] == ZERO else cell.hi[i]
        known[index] = _Estimate({(i,): Fraction(1)}, size)
    steps = [step for step in plan.schedule if isinstance(step, Step)]
    for step in steps:
        if estimate := _estimate(step, known):
            known[step.index] = estimate

    # For each shape and direction, the greatest lower bound that an exact comparison gives it.
    floors: dict[tuple[object, bool], Fraction] = {}
    for condition in plan.path.conditions:
        left, right = known.get(condition.left), known.get(condition.right)
        if left and right and max(left.error, right.error) == -INF and condition.relation != "!=":
            shape, scale, offset = _normal(_add(right, left, -1).polynomial)
            if scale:
                key, floor = (shape, scale > 0), -offset / abs(scale)
                floors[key] = max(floors.get(key, floor), floor)

    changed = False
    for step in steps:
        if step.node.op in (Op.ADD, Op.SUB, Op.FMA) and step.index in known:
            shape, scale, offset = _normal(known[step.index].polynomial)
            for direction, sign in (1, POSITIVE), (-1, NEGATIVE):
                least = floors.get((shape, scale * direction > 0))
                if least is not None and (margin := abs(scale) * least + direction * offset) > 0:
                    left_over = logs.subtract_down(logs.enclose(margin)[0], known[step.index].error)
                    if left_over > -INF:
                        step.signs, step.least, changed = step.signs & sign, left_over, True
    return changed


def _normal(polynomial: Polynomial) -> tuple[object, Fraction, Fraction]:
    """The shape, scale and offset with polynomial = scale * shape + offset."""
    terms = sorted(term for term in polynomial.items() if term[0])
    scale = terms[0][1] if terms else Fraction(0)
    return tuple((m, c / scale) for m, c in terms), scale, polynomial.get((), Fraction(0))


def _estimate(step: Step, known: dict[int, _Estimate]) -> _Estimate | None:
    if not all(arg in known for arg in step.node.args):
        return None
    operands = [known[arg] for arg in step.node.args]
    a, b = operands[0], operands[-1]
    match step.node.op:
        case Op.ADD:
            result = _add(a, b, 1)
        case Op.SUB:
            result = _add(a, b, -1)
        case Op.NEG:
            result = _add(_Estimate({}, -INF), a, -1)
        case Op.CONVERT:
            result = a
        case Op.MUL:
            result = _multiply(a, b)
        case Op.FMA:
            result = _add(_multiply(a, operands[1]), b, 1)
        case Op.DIV if list(b.polynomial) == [()] and b.error == -INF:
            inverse = 1 / b.polynomial[()]
            result = _multiply(a, _Estimate({(): inverse}, logs.enclose(inverse)[1]))
        case _:
            return None
    polynomial, size, error = result
    if len(polynomial) > _MAX_TERMS or not size < logs.LIMIT:
        return None
    for monomial, c in polynomial.items():
        if len(monomial) > _MAX_DEGREE or (c.numerator * c.denominator).bit_length() > _MAX_BITS:
            return None
    if step.format:  # counted twice, so that a margin also holds before the rounding
        rounding = max(logs.add_up(size, error) + 1 - step.format.precision, quantum(step.format))
        error = logs.add_up(error, rounding)
    return _Estimate(polynomial, size, error)


def _add(a: _Estimate, b: _Estimate, sign: int) -> _Estimate:
    total = defaultdict(Fraction, a.polynomial)
    for monomial, c in b.polynomial.items():
        total[monomial] += sign * c
    polynomial = {monomial: c for monomial, c in total.items() if c}
    return _Estimate(polynomial, logs.add_up(a.size, b.size), logs.add_up(a.error, b.error))


def _multiply(a: _Estimate, b: _Estimate) -> _Estimate:
    total: Polynomial = defaultdict(Fraction)
    for m, c in a.polynomial.items():
        for n, d in b.polynomial.items():
            total[tuple(sorted(m + n))] += c * d
    first = logs.times(a.error, logs.add_up(b.size, b.error))
    error = logs.add_up(first, logs.times(a.size, b.error))
    return _Estimate({m: c for m, c in total.items() if c}, logs.times(a.size, b.size), error)
