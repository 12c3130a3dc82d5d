"""Operations on the terms of a path. Exact ones are normalised, so that their copies coincide."""

import operator
from collections.abc import Callable
from fractions import Fraction
from math import isqrt

from fpbound.ir.formats import Format, is_power_of_two
from fpbound.ir.ssa import REAL, Assume, Op, Type
from fpbound.passes.symbolic.enclosure import magnitude
from fpbound.passes.symbolic.state import State
from fpbound.passes.symbolic.terms import LEAST_PRECISION, Comparison, holds

_FOLDS: dict[Op, Callable[..., Fraction]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.FMA: lambda a, b, c: a * b + c,
}
_MAX_FOLDED_BITS = 1 << 16


def compute(
    state: State, op: Op, args: tuple[int, ...], type: Type, assume: Assume | None = None
) -> int:
    """The term for a rounded operation."""
    terms = state.terms
    if assume is not None:
        return terms.add(op, args, type, assume=assume)
    constants = [terms.exact.get(arg) for arg in args]
    foldable = None not in constants and _folds(state, op, args, type)
    if foldable and op in _FOLDS and (op is not Op.DIV or constants[1]):
        value = _FOLDS[op](*constants)
        if holds(type, value) and _is_small(value):
            return terms.folded(value, type)
    if foldable and op is Op.SQRT and constants[0] is not None and constants[0] >= 0:
        root = Fraction(isqrt(constants[0].numerator), isqrt(constants[0].denominator))
        if root * root == constants[0] and holds(type, root):
            return terms.folded(root, type)
    scaling = _as_scaling(op, args, constants)
    if scaling is None or scaling[0] in terms.exact or not is_exact_scaling(state, *scaling, type):
        return terms.add(op, args, type)
    operand, factor = scaling
    if abs(factor) == 1:
        return operand if factor > 0 else terms.negative(operand)
    base, inner = state.facts.multiple(operand)
    key = (base, factor * inner)
    if key in state.built and terms.nodes[state.built[key]].type == type:
        state.tested.add(operand)  # it is left out of the result, and may overflow
        return state.built[key]
    term = terms.add(op, args, type)
    if _is_small(key[1]):
        state.facts.multiples[term] = key
        if type is not REAL:
            state.computed.setdefault(key, term)
    return term


def _folds(state: State, op: Op, args: tuple[int, ...], type: Type) -> bool:
    """Whether folding constants is right at other precisions too, which round the operands."""
    terms = state.terms
    rounded = [arg for arg in args if terms.is_wide(arg, LEAST_PRECISION)]
    if not rounded or terms.pinned or state.tied:
        return True
    return (
        op in (Op.MUL, Op.DIV)
        and terms.nodes[rounded[0]].type == type
        and any(is_power_of_two(terms.exact[arg]) for arg in (args if op is Op.MUL else args[1:]))
    )


def _is_small(value: Fraction) -> bool:
    return value.numerator.bit_length() + value.denominator.bit_length() <= _MAX_FOLDED_BITS


def _as_scaling(
    op: Op, args: tuple[int, ...], constants: list[Fraction | None]
) -> tuple[int, Fraction] | None:
    """The operation as one operand times a constant other than zero."""
    if op not in (Op.ADD, Op.SUB, Op.MUL, Op.DIV):
        return None
    (a, b), (left, right) = args, constants
    if op is Op.MUL:
        return (a, right) if right else (b, left) if left else None
    if op is Op.DIV:
        return (a, 1 / right) if right else None
    if right == 0:
        return a, Fraction(1)
    if left == 0:
        return b, Fraction(1 if op is Op.ADD else -1)
    return (a, Fraction(2)) if op is Op.ADD and a == b else None


def is_exact_scaling(state: State, term: int, factor: Fraction, type: Type) -> bool:
    """Whether the type holds factor * term, unless that overflows."""
    if not isinstance(type, Format):
        return True
    if not is_power_of_two(factor) or not state.terms.fits(term, type):
        return False
    if abs(factor) >= 1 or type.smallest_normal is None:
        return True
    # Bounding a computed value takes a pass over the program, which only branches repay.
    if not state.choices and state.terms.nodes[term].op not in (Op.INPUT, Op.ABS):
        return False
    size = state.magnitudes.get(term, term)
    return magnitude(state.facts.range(size))[0] >= type.smallest_normal / abs(factor)


def exact_multiple(state: State, term: int, factor: Fraction, type: Type) -> int:
    """factor * term, which the type is known to hold. It is the code's own product, if any."""
    terms = state.terms
    if type is REAL:
        return (
            compute(state, Op.MUL, (terms.constant(factor), term), REAL) if factor else terms.zero
        )
    base, inner = state.facts.multiple(term)
    key = (base, factor * inner)
    if factor == 1:
        return term
    for known in (state.built.get(key), state.computed.get(key), base if key[1] == 1 else None):
        if known is not None and terms.fits(known, type):
            return known
    result = terms.add(Op.MUL, (term, terms.constant(factor)), type)
    state.facts.multiples[result] = key
    state.built[key] = result
    return result


def absolute(state: State, term: int) -> int:
    """|term|: the term or its opposite, unless it is a multiple of an input of unknown sign."""
    term = state.terms.unsigned(term)[0]
    if term not in state.magnitudes:
        state.magnitudes[term] = _absolute(state, term)
    return state.magnitudes[term]


def _absolute(state: State, term: int) -> int:
    terms, node = state.terms, state.terms.nodes[term]
    positive, negative = Comparison(terms.zero, "<=", term), Comparison(term, "<=", terms.zero)
    if node.op is Op.ABS or state.facts.proves(positive):
        return term
    if state.facts.proves(negative):
        return terms.negative(term)
    if node.op is Op.INPUT:
        result = terms.add(Op.ABS, (term,), node.type)
        state.facts.relate_magnitude(term, result)
        return result
    base, factor = state.facts.multiple(term)
    if terms.nodes[base].op is Op.INPUT:
        return exact_multiple(state, absolute(state, base), abs(factor), node.type)
    # Rounding keeps a sign or gives zero. Forking on the unrounded value takes the spec along.
    unrounded = term
    if node.op in (Op.MUL, Op.DIV, Op.FMA):
        unrounded = terms.add(node.op, node.args, REAL)
    elif node.op in (Op.CONVERT, Op.TRUNCATE):
        unrounded = node.args[0]
    if state.decide(Comparison(terms.zero, "<=", unrounded)):
        state.assume([positive])
        return term
    if Comparison(term, "<", terms.zero) not in state.conditions:
        state.assume([negative])
    return terms.negative(term)


def ordered(state: State, a: int, b: int) -> tuple[int, int]:
    """The lesser and the greater of two terms."""
    if state.facts.proves(Comparison(a, "<=", b)):
        return a, b
    return (b, a) if state.decide(Comparison(b, "<=", a)) else (a, b)
