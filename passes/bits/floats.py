"""From floats to words, and back to arithmetic on floats."""

import math
from dataclasses import replace
from fractions import Fraction

from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.ssa import REAL, Call, Integer, Op, Type
from fpbound.passes.bits.comparisons import (
    bounded_power,
    compare,
    is_nonnegative,
    limits,
    propagate,
    resolved,
    without_signs,
)
from fpbound.passes.bits.integers import constant, plain, shifted, wrap
from fpbound.passes.bits.words import (
    Blend,
    Encoding,
    Exponent,
    Field,
    Quotient,
    Sign,
    Whole,
    Word,
    encoding_of,
)
from fpbound.passes.bits.x87 import with_leading_bit, without_leading_bit
from fpbound.passes.symbolic.arithmetic import absolute, compute, exact_multiple
from fpbound.passes.symbolic.state import State
from fpbound.passes.symbolic.terms import Comparison

_MAX_POWER = 8  # of one value's leading bit, in a scale factor


def _encoding(state: State, type: Type) -> Encoding:
    encoding = encoding_of(type)
    if encoding is None:
        raise state.refuse(f"the bits of a {type} number are not modelled")
    state.tied = state.tied or f"it works on the bits of {type} numbers"
    return encoding


def _known(state: State, term: int) -> Fraction | None:
    """The value of a constant, in its own format."""
    node = state.terms.nodes[term]
    if node.op is not Op.CONST or not isinstance(node.attribute, Fraction):
        return None
    return node.type.round(node.attribute) if isinstance(node.type, Format) else node.attribute


def to_bits(state: State, value: int | float, sign: Word, source: Type, type: Integer) -> Word:
    encoding = _encoding(state, source)
    if isinstance(value, float):
        code = Word(encoding.infinity | math.isnan(value) << encoding.fraction_bits - 1)
    elif (known := _known(state, value)) is not None:
        code = Word(encoding.encode(abs(known)))
    else:
        size = absolute(state, value)
        code = state.encodings.get((size, encoding), Word.of(Field(size, encoding, 0)))
    if encoding.stores_leading_bit:
        code = with_leading_bit(state, code, encoding)
    return wrap(state, code + sign * (1 << encoding.sign_position), type)


def exponent_of(state: State, value: int | float) -> Word:
    if isinstance(value, float):
        return Word(-1)
    if value in state.terms.exact:
        known = state.terms.exact[value]
        return Word(exponent(known) if known else -1)
    size = absolute(state, value)
    if state.decide(Comparison(size, "==", state.terms.zero)):
        return Word(-1)
    return Word.of(Exponent(size))


def integer_input(state: State, term: int, type: Integer) -> Word:
    low = -(1 << type.bits - 1) if type.signed else 0
    high = low + (1 << type.bits) - 1
    least, most = (state.terms.constant(Fraction(limit)) for limit in (low, high))
    state.assume([Comparison(least, "<=", term), Comparison(term, "<=", most)])
    return Word.of(Whole(term, low, high))


def to_integer(state: State, value: int | float, type: Integer) -> Word:
    known = None if isinstance(value, float) else _known(state, value)
    if known is not None:
        return Word(type.wrap(int(known)))
    low, high = (-math.inf, math.inf) if isinstance(value, float) else state.facts.range(value)
    if not (
        -math.inf < low <= high < math.inf and all(type.wrap(int(x)) == int(x) for x in (low, high))
    ):
        raise state.refuse(
            f"this value may not fit the integer type {type}: give the inputs ranges"
        )
    if int(low) == int(high):
        return Word(int(low))
    term = state.terms.add(Op.CALL, (int(value),), REAL, Call("trunc", Fraction(1, 2)))
    least, most = (state.terms.constant(Fraction(int(limit))) for limit in (low, high))
    state.assume([Comparison(least, "<=", term), Comparison(term, "<=", most)])
    return Word.of(Whole(term, int(low), int(high)))


def stays_exponent(state: State, value: object, type: Type) -> bool:
    """Whether the value is an exponent that the type holds, as `logb` returns. It stays a word."""
    if not isinstance(value, Word) or not any(isinstance(a, Exponent) for a, _ in value.parts):
        return False
    most = max(map(abs, limits(state, value)))
    return not isinstance(type, Format) or most.bit_length() <= type.precision


def from_integer(state: State, value: Word | Blend) -> int:
    """The integer as a real term."""
    terms = state.terms
    word = without_signs(state, plain(state, value))
    inputs = [(atom, c) for atom, c in word.sorted_parts() if isinstance(atom, Whole)]
    total = terms.constant(Fraction(constant(state, word - Word.sum(0, inputs))))
    for atom, coefficient in inputs:
        part = exact_multiple(state, atom.term, Fraction(coefficient), REAL)
        total = compute(state, Op.ADD, (total, part), REAL)
    return total


def _owner(state: State, size: int, sign: Word) -> int | None:
    """The term with this magnitude and this sign bit, if the bit is that of ±size."""
    match list(sign.parts):
        case [(Sign(term), c)] if state.magnitudes.get(state.terms.unsigned(term)[0]) == size:
            # Once the path has decided the bit, a word such as its opposite may stand for it too.
            if (sign.constant, c) in ((0, 1), (1, -1)):
                return term if c == 1 else state.terms.negative(term)
    return None


def with_sign(state: State, size: int, sign: Word) -> int:
    if size == state.terms.zero:
        return size
    if (owner := _owner(state, size, sign)) is not None:
        return owner
    return state.terms.negative(size) if constant(state, sign) else size


def ldexp(state: State, term: int, power: Word | Blend, type: Type) -> int:
    """term * 2^power, rounded once."""
    if term == state.terms.zero:
        return term
    above, below = _power(state, plain(state, power))
    if below is None:
        return compute(state, Op.MUL, (term, above), type)
    if above in state.terms.exact:
        if term in state.terms.exact:
            return compute(
                state, Op.DIV, (compute(state, Op.MUL, (term, above), REAL), below), type
            )
        divisor = exact_multiple(state, below, 1 / state.terms.exact[above], REAL)
        return compute(state, Op.DIV, (term, divisor), type)
    return compute(state, Op.MUL, (term, compute(state, Op.DIV, (above, below), REAL)), type)


def _power(state: State, word: Word) -> tuple[int, int | None]:
    """2^word, as a numerator and a denominator that are products of leading bits."""
    terms = state.terms
    word = without_signs(state, word)
    offset, powers = word.constant, dict[int, int]()
    for atom, count in word.sorted_parts():
        if isinstance(atom, Field) and (lost := atom.shift - atom.encoding.fraction_bits) > 0:
            atom = Quotient(Word.of(replace(atom, shift=atom.shift - lost)), lost)
        if isinstance(atom, Field) and atom.shift == atom.encoding.fraction_bits:
            if not is_nonnegative(state, Word.of(atom) - 1):
                continue
            offset += count * atom.encoding.bias
        elif not isinstance(atom, Exponent | Quotient):
            offset += count * constant(state, Word.of(atom))
            continue
        term = _root(state, atom) if isinstance(atom, Quotient) else atom.term
        powers[term] = powers.get(term, 0) + count
    above, below = terms.constant(bounded_power(state, offset)), None
    for term, count in powers.items():
        if abs(count) > _MAX_POWER:
            raise state.refuse(f"an exponent is multiplied by more than {_MAX_POWER}")
        leading = terms.add(Op.UFP, (term,), terms.nodes[term].type)
        for _ in range(abs(count)):
            if count > 0:
                above = compute(state, Op.MUL, (above, leading), REAL)
            else:
                below = leading if below is None else compute(state, Op.MUL, (below, leading), REAL)
    return above, below


def _root(state: State, quotient: Quotient) -> int:
    """A term with this exponent: floor(n / 2) is the exponent of the square root of 2^n."""
    term = ldexp(state, state.terms.constant(Fraction(1)), quotient.word, REAL)
    for _ in range(quotient.shift):
        term = compute(state, Op.SQRT, (term,), REAL)
    return term


def from_bits(state: State, value: Word | Blend, type: Type) -> tuple[int | float, Word]:
    """The float with this encoding, and its sign bit."""
    encoding, terms = _encoding(state, type), state.terms
    propagate(state)
    word = wrap(state, plain(state, value), Integer(encoding.sign_position + 1, signed=False))
    sign = shifted(state, word, encoding.sign_position)
    code = without_signs(state, word - sign * (1 << encoding.sign_position))
    if encoding.stores_leading_bit:
        code = without_leading_bit(state, code, encoding)
    if any(not isinstance(atom, Sign) for atom, _ in sign.parts) or len(sign.parts) > 1:
        sign = Word(constant(state, sign))
    if is_nonnegative(state, code - encoding.infinity):
        special = math.inf if compare(state, code, "==", Word(encoding.infinity)) else math.nan
        return -special if constant(state, sign) else special, sign
    size, source = _magnitude(state, code, encoding)
    if size not in terms.exact:
        state.encodings.setdefault((size, encoding), code)
    # Scaling and truncation are odd functions, so a value that keeps its sign needs no fork.
    owner = None if source is None else _owner(state, source, sign)
    if source is not None and owner is not None and source not in (owner, size):
        signed = _magnitude(state, code, encoding, owner)[0]
        state.magnitudes.setdefault(terms.unsigned(signed)[0], size)
        return signed, sign
    return with_sign(state, size, sign), sign


def _magnitude(
    state: State, code: Word, encoding: Encoding, stand_in: int | None = None
) -> tuple[int, int | None]:
    """The value of a finite code, and the magnitude that it scales and truncates, if any.

    With a stand-in for that magnitude, the same operations are applied to the stand-in.
    """
    terms, format, unit = state.terms, encoding.format, 1 << encoding.fraction_bits
    if not code.parts:
        return terms.constant(encoding.decode(code.constant), format), None
    match [(atom, c) for atom, c in code.parts if c % unit]:
        case []:
            return _from_exponent(state, code, encoding), None
        case [(Field() as field, c)] if field.encoding == encoding and c == 1 << field.shift:
            rest = code - Word.of(field) * c
        case _:
            if not (simple := resolved(state, code)).parts:
                return _magnitude(state, simple, encoding)
            raise state.refuse("a float is built from bits that have no known meaning")
    source = field.term if stand_in is None else stand_in
    if rest == Word(0) and not field.shift:
        return source, field.term
    normal = is_nonnegative(state, Word.of(Field(field.term, encoding, 0)) - unit)
    if not normal and rest == Word(0):
        return _any(state, terms.zero, field.term, code, format), None
    if not normal or not is_nonnegative(state, code - unit):
        return _enclosed(state, code, field), None
    if rest.constant % unit:
        return _nearby(state, code, field, rest), None
    power = shifted(state, rest, encoding.fraction_bits)
    if power.parts:
        scaled = ldexp(state, source, power, format)
    else:
        scaled = exact_multiple(state, source, power_of_two(power.constant), format)
    if field.shift:
        scaled = terms.add(Op.TRUNCATE, (scaled,), format, format.precision - field.shift)
    return scaled, field.term


def _from_exponent(state: State, code: Word, encoding: Encoding) -> int:
    """The value of a code whose fraction is constant."""
    terms, unit = state.terms, 1 << encoding.fraction_bits
    fraction = code.constant % unit
    if not is_nonnegative(state, code - unit):
        return terms.constant(encoding.decode(fraction), encoding.format)
    power = shifted(state, code, encoding.fraction_bits) - encoding.bias
    significand = terms.constant(1 + Fraction(fraction, unit), encoding.format)
    return ldexp(state, significand, power, encoding.format)


def _any(state: State, low: int, high: int, code: Word, format: Format) -> int:
    """Some float between two terms. Only equal codes share one."""
    tags = state.terms.tags
    tag = tags.setdefault((code, format), len(tags))
    return state.terms.add(Op.ANY, (low, high), format, f"word {tag}")


def _enclosed(state: State, code: Word, field: Field) -> int:
    """A code with no exact meaning, such as a subnormal's with an exponent added to it."""
    terms, encoding, unit = state.terms, field.encoding, 1 << field.encoding.fraction_bits
    low, high = limits(state, code)
    if not is_nonnegative(state, code - unit):
        high = min(high, unit)
    least, most = encoding.decode(max(low, 0)), encoding.decode(min(high, encoding.infinity - 1))
    ends = [terms.constant(end, encoding.format) for end in (least, most)]
    # Multiples of a subnormal, unlike constants, keep the path homogeneous in its inputs.
    peers = [gap.lower.term for gap in state.gaps] + [gap.upper.term for gap in state.gaps]
    for term in (field.term, *peers):
        smallest, largest = state.facts.range(term)
        if 0 < smallest <= largest <= encoding.smallest_normal and most:
            below = power_of_two(exponent(least / Fraction(largest))) if least else least
            above = power_of_two(exponent(most / Fraction(smallest)) + 1)
            ends = [exact_multiple(state, term, factor, REAL) for factor in (below, above)]
            break
    return _any(state, ends[0], ends[1], code, encoding.format)


def _nearby(state: State, code: Word, field: Field, rest: Word) -> int:
    """A normal number whose code is a constant away from another's, as in `nextafter`."""
    if rest.parts:
        raise state.refuse("a float is built from bits that have no known meaning")
    encoding = field.encoding
    least = encoding.least_ratio(rest.constant - (1 << field.shift) + 1)
    most = 1 / encoding.least_ratio(-rest.constant)
    low, high = (exact_multiple(state, field.term, ratio, REAL) for ratio in (least, most))
    return _any(state, low, high, code, encoding.format)
