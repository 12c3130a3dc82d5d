"""The meaning of each operation of the IR on single values, as IEEE 754 and C give it."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

from fpbound.ir import algebraic, enclosures
from fpbound.ir.algebraic import Expression
from fpbound.ir.encoding import from_bits, is_negative, to_bits
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format, Ties, exponent, power_of_two
from fpbound.ir.library import is_uncertain
from fpbound.ir.operations import operation
from fpbound.ir.rules import Operation, Points, even
from fpbound.ir.ssa import Integer, Node, Op, Type

# A float stands only for inf, nan and -0.0; an Expression only in a node of type REAL.
Number: TypeAlias = Fraction | float | Expression
Value: TypeAlias = Number | int | bool
Event = Literal["overflow", "underflow", "division-by-zero", "invalid"]

MAX_EXPONENT = 1 << 18  # in a format with no exponent range; an exact value takes that many bits
_ZERO = Fraction(0)


def number(x: Value) -> Number:
    """x in its normal form."""
    if isinstance(x, Fraction | Expression):
        return x
    if isinstance(x, float) and (not math.isfinite(x) or (x == 0 and is_negative(x))):
        return x
    return Fraction(x)


def finite(x: Value) -> "algebraic.Real | None":
    """The real value of x; None for an infinity or a NaN."""
    if isinstance(x, Fraction | Expression):
        return x
    return Fraction(x) if isinstance(x, int) or math.isfinite(x) else None


def _is_nan(x: Value) -> bool:
    return isinstance(x, float) and math.isnan(x)


def _sign(x: Number) -> float:
    """A float with the sign and class of x, on which the hardware settles the special cases."""
    return x if isinstance(x, float) else float(algebraic.sign(x))


def _negate(x: Number) -> Number:
    if isinstance(x, float):
        return number(-x)
    return (-x or -0.0) if isinstance(x, Fraction) else algebraic.negate(x)


def _add(a: Number, b: Number) -> Number:
    if not isinstance(a, float) and not isinstance(b, float):
        return algebraic.add(a, b)
    if a == 0 and not isinstance(b, float):
        return b
    if b == 0 and not isinstance(a, float):
        return a
    return number(_sign(a) + _sign(b))


def _multiply(a: Number, b: Number) -> Number:
    if isinstance(a, float) or isinstance(b, float) or not a or not b:
        return number(_sign(a) * _sign(b))
    return algebraic.multiply(a, b)


def _divide(a: Number, b: Number) -> Number:
    if not (divisor := _sign(b)):
        return _sign(a) * math.copysign(math.inf, divisor)
    if isinstance(a, float) or isinstance(b, float) or not a:
        return number(_sign(a) / divisor)
    return algebraic.divide(a, b)


def _sqrt(a: Number, type: Type) -> Number:
    if _sign(a) < 0:
        return math.nan
    if isinstance(a, float):
        return a
    if isinstance(a, Expression) or not isinstance(type, Format) or not a:
        return algebraic.sqrt(a)
    # Spare bits and a sticky one, so that the rounding which follows is the true one.
    shift = type.precision + 3 - exponent(a) // 2
    scaled = a * power_of_two(2 * shift)
    root = math.isqrt(int(scaled))
    return (2 * root + (root * root != scaled)) * power_of_two(-shift - 1)


def _order(a: Number, b: Number) -> float:
    """A number with the sign of a - b; NaN when they are unordered."""
    if isinstance(a, float) or isinstance(b, float):
        return 0 if _sign(a) == _sign(b) else _sign(a) - _sign(b)
    return algebraic.compare(a, b)


def _extreme(a: Number, b: Number, direction: int) -> Number:
    """fmax or fmin: a NaN counts as missing, and -0 is below +0."""
    if _is_nan(a) or _is_nan(b):
        return b if _is_nan(a) else a
    order = _order(a, b) or is_negative(_sign(b)) - is_negative(_sign(a))
    return a if order * direction >= 0 else b


def _leading_bits(a: Number, bits: int) -> Number:
    if isinstance(a, float) or not algebraic.sign(a):
        return a
    x = algebraic.round_to_odd(a, bits + 1)
    step = power_of_two(exponent(x) + 1 - bits)
    return int(x / step) * step


def _with_sign(a: Number, negative: bool) -> Number:
    return a if is_negative(_sign(a)) == negative else _negate(a)


def _ldexp(a: Number, n: int, type: Type) -> Number:
    if abs(n) > MAX_EXPONENT and not (isinstance(type, Format) and type.emax):
        raise Unsupported(f"a scaling by more than 2^±{MAX_EXPONENT}")
    return _multiply(a, power_of_two(max(-MAX_EXPONENT, min(n, MAX_EXPONENT))))


def _whole(a: Value) -> int | None:
    """a truncated towards zero; None for an infinity or a NaN."""
    x = finite(a)
    if isinstance(x, Expression):
        x = algebraic.round_to_odd(x, int(abs(algebraic.enclose(x)[0])).bit_length() + 2)
    return None if x is None else int(x)


def _call(row: Operation, args: Sequence[Number], type: Type) -> Number:
    """A row's function. Its special values follow from its rules, and agree with C's Annex F."""
    if row.arity == 1 and _is_nan(args[0]):
        return math.nan
    if row.special and (found := _special(row, args)) is not None:
        return found
    for x, domain in zip(args, row.domain, strict=True):
        below, above = _order(number(domain.low), x), _order(x, number(domain.high))
        if below > 0 or above > 0:
            return math.nan
        if finite(x) is None or (domain.low_open and not below) or (domain.high_open and not above):
            return _limit(row, x, -1 if not below else 1)
    point = [_ZERO if isinstance(x, float) else x for x in args]
    if len(rationals := [x for x in point if isinstance(x, Fraction)]) == len(point):
        # A value that no format holds may be too long to write down.
        bounds = enclosures.enclose(row, *((x, x) for x in rationals), bits=8)
        if bounds is None:
            raise Unsupported(f"{row.name} has no rule for its value here")
        low, high = bounds
        if low == high == 0 and row.parity is not even:
            return _with_sign(_ZERO, is_negative(_sign(args[0])))  # as in sin(-0) and ceil(-1/2)
        if low == high:
            return number(low)
        if isinstance(type, Format) and (1 / 2 < low <= 2 or -2 <= high < -1 / 2):
            # As tanh near 1: the value may be too close to a float to tell it from that.
            box = ((x, x) for x in rationals)
            ends = enclosures.enclose(row, *box, bits=type.precision + 16) or bounds
            if type.round(Fraction(ends[0])) == type.round(Fraction(ends[1])):
                return number(ends[0])
        if isinstance(type, Format) and type.emax is not None:
            if (near := max(low, -high)) > power_of_two(type.emax + 1):
                return number(near if low > 0 else -near)
            if (far := max(-low, high)) < type.ulp(_ZERO) / 4 and (low >= 0 or high <= 0):
                return number(far if low >= 0 else -far)
    if not row.ball:
        raise Unsupported(f"{row.name} has no rule for its value here")
    return algebraic.apply(row.ball, *point)


def _special(row: Operation, args: Sequence[Number]) -> Number | None:
    """The value at a point that is not plainly in the domain of a row of several arguments."""
    if any(map(_is_nan, args)) or any(isinstance(x, float) and x for x in args):
        raise Unsupported(f"{row.name} has no rule for its value here")
    near = [x if isinstance(x, Fraction | float) else algebraic.enclose(x)[0] for x in args]
    if enclosures.defined(row, *((x or 0, x or 0) for x in near)):
        return None
    value = row.special and row.special(*near)
    if isinstance(value, Points):
        from flint import arb

        return algebraic.multiply(algebraic.apply(arb.pi), Fraction(value.first))
    if value is None:
        raise Unsupported(f"{row.name} has no rule for its value here")
    return number(value)


def _limit(row: Operation, x: Number, side: int) -> Number:
    """The value at a pole or an infinity, which is the low (-1) or high (1) end of the domain."""
    limit = row.limit(side)
    if limit is not None and (limit in (-math.inf, math.inf) or limit == int(limit)):
        return number(limit)
    if row.arity == 1 and row.ball and isinstance(x, float) and x:
        shape = row.monotone and row.monotone[0]
        if any(isinstance(s, Points) and s.period for s in (shape, row.domain[0].poles)):
            return math.nan
        if row.parity is even and row.image and row.image.high == math.inf:
            return math.inf
        from flint import arb

        ball = row.ball
        if ball(arb(x)).is_finite():
            return algebraic.apply(lambda: ball(arb(x)))
    raise Unsupported(f"{row.name} has no rule for its value here")


def _unrounded(node: Node, args: Sequence[Number]) -> Number:
    match node.op, args:
        case Op.ADD, [a, b]:
            return _add(a, b)
        case Op.MUL, [a, b]:
            return _multiply(a, b)
        case Op.SUB, [a, b]:
            return _ZERO if a is b and isinstance(a, Expression) else _add(a, _negate(b))
        case Op.DIV, [a, b]:
            return _divide(a, b)
        case Op.FMA, [a, b, c]:
            return _add(_multiply(a, b), c)
        case Op.SQRT, [a]:
            return _sqrt(a, node.type)
        case Op.CONVERT, [a]:
            return a
        case Op.NEG, [a]:
            return _negate(a)
        case Op.ABS, [a]:
            return _with_sign(a, False)
        case Op.COPYSIGN, [a, b]:
            return _with_sign(a, is_negative(_sign(b)))
        case Op.MIN, [a, b]:
            return _extreme(a, b, -1)
        case Op.MAX, [a, b]:
            return _extreme(a, b, 1)
        case Op.LDEXP, [a, n]:
            return _ldexp(a, _whole(n) or 0, node.type)
        case Op.UFP, [a]:
            return _leading_bits(_with_sign(a, False), 1)
        case Op.TRUNCATE, [a] if isinstance(node.attribute, int):
            return _leading_bits(a, node.attribute)
        case Op.FROM_BITS, [a] if isinstance(node.type, Format):
            return from_bits(_whole(a) or 0, node.type)
        case Op.CALL, _ if row := operation(node):
            if is_uncertain(node):
                raise Unsupported(f"the value of {row.name} depends on the library")
            return _call(row, args, node.type)
    raise Unsupported(f"{node.op.value} cannot give a value of type {node.type}")


def round_to(x: Number, type: Type, ties: Ties = "even") -> tuple[Number, Event | None]:
    """x rounded to a format or to REAL. Tininess is detected after rounding, as on x86."""
    if not isinstance(type, Format):
        return _ZERO if isinstance(x, float) and x == 0 else x, None
    if isinstance(x, float):
        return x, None
    x = algebraic.round_to_odd(x, type.precision + 2)
    if not x:
        return x, None
    k = exponent(x)
    if type.emax is None and abs(k) > MAX_EXPONENT:
        raise Unsupported(f"a value is beyond 2^±{MAX_EXPONENT}")
    tiny = type.emax is not None and k < 1 - type.emax
    scale = (1 - type.emax if tiny and type.emax else k) + 1 - type.precision
    n, d = abs(x.numerator), x.denominator
    n, d = (n, d << scale) if scale >= 0 else (n << -scale, d)
    significand, rest = divmod(n, d)
    significand += 2 * rest > d or (2 * rest == d and (ties == "away" or significand & 1))
    if type.emax is not None and scale + significand.bit_length() > type.emax + 1:
        return -math.inf if x < 0 else math.inf, "overflow"
    if not rest:
        return x, None
    if x.numerator < 0:
        significand = -significand
    result = Fraction(significand << scale) if scale >= 0 else Fraction(significand, 1 << -scale)
    if tiny and type.emax and exponent(type.unbounded().round(x, ties)) < 1 - type.emax:
        return result or (-0.0 if x < 0 else _ZERO), "underflow"
    return result, None


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_ON_INTEGERS: dict[Op, Callable[..., int]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: _quotient,
    Op.REM: lambda a, b: a - b * _quotient(a, b),
    Op.NEG: operator.neg,
    Op.ABS: abs,
    Op.MIN: min,
    Op.MAX: max,
    Op.CONVERT: int,
    Op.BIT_AND: operator.and_,
    Op.BIT_OR: operator.or_,
    Op.BIT_XOR: operator.xor,
    Op.SHL: operator.lshift,
    Op.SHR: operator.rshift,
}


def _integer(
    op: Op, type: Integer, args: Sequence[Value], source: Type
) -> tuple[int, Event | None]:
    if op is Op.EXPONENT:
        x = finite(args[0])
        x = _ZERO if x is None else algebraic.round_to_odd(x, 2)
        return type.wrap(exponent(x) if x else -1), None
    if op is Op.TO_BITS and isinstance(source, Format) and not isinstance(args[0], Expression):
        return type.wrap(to_bits(args[0], source)), None
    if op not in _ON_INTEGERS:
        raise Unsupported(f"{op.value} of a {source} cannot give an integer")
    whole = [a if isinstance(a, int) else _whole(a) for a in args]
    if None in whole or (op in (Op.SHL, Op.SHR) and whole[1] not in range(type.bits)):
        return 0, "invalid"
    if op in (Op.DIV, Op.REM) and not whole[1]:
        return 0, "division-by-zero"
    return type.wrap(_ON_INTEGERS[op](*whole)), None


_PREDICATES: dict[Op, Callable[..., bool]] = {
    Op.LT: lambda a, b: _order(a, b) < 0,
    Op.LE: lambda a, b: _order(a, b) <= 0,
    Op.EQ: lambda a, b: _order(a, b) == 0,
    Op.IS_NAN: _is_nan,
    Op.IS_INF: lambda a: isinstance(a, float) and math.isinf(a),
    Op.SIGN_BIT: lambda a: is_negative(_sign(a)),
    Op.NOT: operator.not_,
}


def apply(
    node: Node, args: Sequence[Value], source: Type, ties: Ties = "even"
) -> tuple[Value, Event | None]:
    """The result of a strict operation, whose first argument has the type `source`."""
    if isinstance(node.type, Integer):
        return _integer(node.op, node.type, args, source)
    numbers = [number(a) for a in args]
    if node.op in _PREDICATES:
        return _PREDICATES[node.op](*numbers), None
    exact = _unrounded(node, numbers)
    if isinstance(exact, float) and node.op is not Op.FROM_BITS:
        if math.isnan(exact) and not any(map(_is_nan, args)):
            return exact, "invalid"
        if math.isinf(exact) and all(finite(a) is not None for a in args):
            return exact, "division-by-zero"
    return round_to(exact, node.type, ties)
