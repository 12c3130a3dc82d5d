"""The charts that a path starts from: one for each choice of the inputs' signs that matters."""

import itertools
import math
from fractions import Fraction

from fpbound.backend.charts import Chart, Extent
from fpbound.ir.formats import significant_bits
from fpbound.ir.homogeneity import degrees
from fpbound.ir.model import Precision
from fpbound.ir.path import Path
from fpbound.ir.ssa import REAL, Node, Op, needed
from fpbound.ir.values import Atoms, Value
from fpbound.numerics.interval import Interval
from fpbound.passes.translation import ALGEBRAIC, Translation, input_tag

MAX_SIGN_CASES = 800
_POLYNOMIAL = ALGEBRAIC - {Op.DIV, Op.SQRT, Op.ABS, Op.UFP}
_Bounds = dict[int, tuple[Fraction | float, Fraction | float]]


class TooLarge(Exception):
    """The exact analysis does not apply. The argument says why."""


def _number(node: Node) -> Fraction | None:
    """The value of a constant that is the same at every precision."""
    if node.op is not Op.CONST or not isinstance(node.attribute, Fraction):
        return None
    same = node.type is REAL or significant_bits(node.attribute) in (0, 1, 2)
    return node.attribute if same else None


def input_bounds(path: Path) -> tuple[_Bounds, set[int]]:
    """Each input's range by its comparisons with numbers; and the inputs in other conditions."""
    bounds: _Bounds = dict.fromkeys(path.inputs, (-math.inf, math.inf))
    others: list[int] = []
    for condition in path.conditions:
        ends = [path.nodes[condition.left], path.nodes[condition.right]]
        numbers = [_number(node) for node in ends]
        for side, index in enumerate((condition.left, condition.right)):
            number = numbers[1 - side]
            if index in bounds and isinstance(number, Fraction) and condition.relation != "!=":
                lo, hi = bounds[index]
                equal = condition.relation == "=="
                lo = max(lo, number) if side or equal else lo
                bounds[index] = (lo, min(hi, number) if not side or equal else hi)
                break
        else:
            others += (condition.left, condition.right)
    return bounds, set(needed(path.nodes, others))


def _is_homogeneous(path: Path) -> bool:
    """Whether scaling all inputs together scales the value and the spec alike."""
    found = degrees(path.nodes, ends := (path.value, path.spec), path.inputs)
    return found is not None and len({found[end] for end in ends if end in found}) < 2


def _signature(path: Path, precision: Precision, signs: dict[str, int], atoms: Atoms) -> object:
    """Equal for sign cases with the same errors, and None for one that cannot occur."""
    translation = Translation(path, precision, (), signs, atoms)
    try:
        translation.run([path.value, path.spec])
    except ZeroDivisionError:
        return None
    values, conditions = translation.values, set()
    for condition in path.conditions:
        difference = values[condition.right] - values[condition.left]
        plain = all(atom.kind == "magnitude" for atom in difference.atoms)
        positive = {c > 0 for c in difference.terms.values()}
        if not plain or len(positive) > 1:
            conditions.add((condition.relation, difference))
        elif condition.relation not in (
            ("<=", "==") if not positive else ("<", "<=", "!=") if True in positive else ("!=",)
        ):
            return None
    scale, spec = values[path.spec].normalised()
    sign = Value.of(1 if scale > 0 else -1)
    return values[path.value] * sign, spec, abs(scale), frozenset(conditions)


def first_charts(path: Path, precision: Precision, absolute: bool) -> list[Chart]:
    """An input of 0 is the limit of a chart, unless a condition can single it out."""
    bounds, tested = input_bounds(path)
    used = tested | set(needed(path.nodes, (path.value, path.spec)))
    polynomial = all(node.op in _POLYNOMIAL for node in path.nodes)
    signed: dict[str, Interval] = {}
    choices: dict[str, list[int]] = {}
    for index, (lo, hi) in bounds.items():
        tag = input_tag(path.nodes[index])
        finite = isinstance(lo, Fraction) and isinstance(hi, Fraction)
        if absolute and polynomial and finite and lo < 0 < hi:
            signed[tag] = Interval(Fraction(lo), Fraction(hi))
            continue
        signs = [sign for sign, possible in ((1, hi > 0), (-1, lo < 0)) if possible]
        zero = lo <= 0 <= hi and (index in tested or not signs)
        choices[tag] = signs[: None if index in used else 1] + [0] * zero
    if math.prod(map(len, choices.values())) > MAX_SIGN_CASES:
        raise TooLarge("its inputs have too many combinations of signs")

    names = {tag: f"t{tag[1:]}" for tag in choices}
    one = Fraction(1)
    u = Extent(Fraction(0) if precision.generic else precision.umax, precision.umax)
    scales = frozenset(names.values() if not absolute and _is_homogeneous(path) else ())
    atoms = Atoms()
    charts: dict[object, Chart] = {}
    for case in itertools.product(*choices.values()):
        chosen = dict(zip(choices, case, strict=True))
        signature = _signature(path, precision, chosen, atoms)
        if signature is not None and signature not in charts:
            charts[signature] = Chart(
                signs=chosen,
                inputs={tag: {name: one} for tag, name in names.items()},
                extents={"u": u} | dict.fromkeys(names.values(), Extent()),
                meanings={"u": {"u": one}} | {name: {tag: one} for tag, name in names.items()},
                scales=scales,
                signed=signed,
            )
    return list(charts.values())
