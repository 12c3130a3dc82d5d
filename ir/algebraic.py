"""Exact real numbers built from rationals by + - * /, square roots and library functions.

A number stays a Fraction while it is rational and short. Otherwise it is an expression, which is
evaluated in balls at rising precision. A ball alone never shows that a value is zero; the
separation bound of Burnikel, Funke, Mehlhorn, Schirra and Schmitt does. An answer is always
right; one that would take more than MAX_BITS raises Undecided. With a library
function in it, a number has no separation bound: only an exact ball shows it to be zero.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

from fpbound.ir import formats
from fpbound.ir.enclosures import to_bounds
from fpbound.ir.errors import Unsupported
from fpbound.numerics.exact import rational_root

if TYPE_CHECKING:
    from flint import arb

MAX_BITS = 1 << 17
MAX_RATIONAL_BITS = 1 << 14  # repeated squaring doubles the length of a rational at each step
_MAX_CALL_BITS = 1 << 15  # enough to round exp of the least number in any format
_MAX_RADICALS = MAX_BITS.bit_length()  # with this many, the separation bound is out of reach

Real: TypeAlias = "Fraction | Expression"
_Operator = Literal["rational", "+", "*", "/", "sqrt"] | Callable[..., "arb"]


class Undecided(Unsupported):
    """Two real numbers are too close to tell apart."""


class Expression:
    """A real number that is irrational, or not known to be a short rational.

    It equals U/L for algebraic integers whose conjugates are at most 2^upper and 2^lower, in a
    field of degree at most 2^len(radicals).
    """

    __slots__ = (
        "args", "ball", "bits", "calls", "lower", "operator", "radicals", "rational", "upper"
    )  # fmt: skip
    ball: "arb"
    upper: int
    lower: int

    def __init__(
        self, operator: _Operator, *args: "Expression", rational: Fraction = Fraction(0)
    ) -> None:
        self.operator, self.args, self.rational, self.bits = operator, args, rational, 0
        self.radicals: frozenset[object] = frozenset()
        self.calls: bool = callable(operator) or any(a.calls for a in args)
        if operator == "rational" or self.calls:
            self.upper = rational.numerator.bit_length()
            self.lower = rational.denominator.bit_length()
            return
        a, b = args[0], args[-1]
        full = len(a.radicals) >= _MAX_RADICALS
        self.radicals = a.radicals if full else a.radicals | b.radicals
        if operator == "+":
            self.upper = max(a.upper + b.lower, a.lower + b.upper) + 1
            self.lower = a.lower + b.lower
        elif operator == "*":
            self.upper, self.lower = a.upper + b.upper, a.lower + b.lower
        elif operator == "/":
            self.upper, self.lower = a.upper + b.lower, a.lower + b.upper
        else:
            self.upper, self.lower = (a.upper + a.lower + 1) // 2, a.lower
            self.radicals |= {a.rational if a.operator == "rational" else object()}

    def __float__(self) -> float:
        return float(enclose(self)[0])

    def __repr__(self) -> str:
        return f"<real near {self._evaluate(64).str(17)}>"

    def _evaluate(self, bits: int) -> "arb":
        from flint import arb, ctx

        stack = [self]
        with ctx.workprec(bits):
            while stack:
                top = stack[-1]
                if top.bits >= bits:
                    stack.pop()
                elif pending := [a for a in top.args if a.bits < bits]:
                    stack.extend(pending)
                else:
                    if top.operator == "rational":
                        top.ball = arb(top.rational.numerator) / top.rational.denominator
                    elif callable(top.operator):
                        top.ball = top.operator(*(a.ball for a in top.args))
                    elif top.operator == "sqrt":
                        top.ball = top.args[0].ball.sqrt()
                    else:
                        a, b = top.args[0].ball, top.args[1].ball
                        operator = top.operator
                        top.ball = a + b if operator == "+" else a * b if operator == "*" else a / b
                    top.bits = bits
        return self.ball

    def refine(self, accuracy: int) -> "arb | None":
        """A ball with that many correct leading bits, or None when the number is zero."""
        from flint import arb, fmpz

        separation = self.lower + ((1 << len(self.radicals)) - 1) * self.upper
        bits, limit = max(accuracy + 64, self.bits), _MAX_CALL_BITS if self.calls else MAX_BITS
        while True:
            ball = self._evaluate(bits)
            if ball > 0 or ball < 0:
                if ball.rel_accuracy_bits() >= accuracy:
                    return ball
            elif ball.is_zero() or (
                not self.calls and ball.abs_upper() < arb((fmpz(1), fmpz(-separation)))
            ):
                return None
            if bits >= limit:
                raise Undecided(f"an exact value cannot be told from zero with {limit} bits")
            bits = min(4 * bits, limit)


def _expression(x: Real) -> Expression:
    return x if isinstance(x, Expression) else Expression("rational", rational=x)


def _is_short(x: Fraction) -> bool:
    return x.numerator.bit_length() + x.denominator.bit_length() < MAX_RATIONAL_BITS


def add(a: Real, b: Real) -> Real:
    if isinstance(a, Fraction) and isinstance(b, Fraction) and _is_short(a) and _is_short(b):
        return a + b
    return Expression("+", _expression(a), _expression(b))


def multiply(a: Real, b: Real) -> Real:
    if isinstance(a, Fraction) and isinstance(b, Fraction) and _is_short(a) and _is_short(b):
        return a * b
    return Expression("*", _expression(a), _expression(b))


def divide(a: Real, b: Real) -> Real:
    """a / b, for b other than zero."""
    if isinstance(a, Fraction) and isinstance(b, Fraction) and _is_short(a) and _is_short(b):
        return a / b
    return Expression("/", _expression(a), _expression(b))


def negate(a: Real) -> Real:
    return -a if isinstance(a, Fraction) else multiply(a, Fraction(-1))


def subtract(a: Real, b: Real) -> Real:
    return Fraction(0) if a is b else add(a, negate(b))


def absolute(a: Real) -> Real:
    return negate(a) if sign(a) < 0 else a


def sqrt(a: Real) -> Real:
    """The square root of a >= 0."""
    if isinstance(a, Fraction):
        if (root := rational_root(a)) is not None:
            return root
    elif not sign(a):
        return Fraction(0)
    return Expression("sqrt", _expression(a))


@lru_cache(maxsize=256)  # equal calls are one object, so their difference is known to be zero
def apply(ball: Callable[..., "arb"], *args: Real) -> Real:
    """A function at a point of its domain, given how to evaluate it in balls."""
    return Expression(ball, *map(_expression, args))


def sign(a: Real) -> int:
    if isinstance(a, Fraction):
        return (a.numerator > 0) - (a.numerator < 0)
    ball = a.refine(1)
    return 0 if ball is None else 1 if ball > 0 else -1


def compare(a: Real, b: Real) -> int:
    """The sign of a - b."""
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return 0 if a == b else 1 if a > b else -1
    return sign(subtract(a, b))


def _fraction(point: "arb") -> Fraction:
    mantissa, scale = map(int, point.man_exp())
    if abs(scale) > 8 * MAX_BITS:
        raise Undecided(f"an exact value is beyond 2^±{8 * MAX_BITS}")
    return mantissa * formats.power_of_two(scale)


def enclose(a: Real, accuracy: int = 128) -> tuple[Fraction, Fraction]:
    """Bounds on a, which agree to that many leading bits. A Fraction bounds itself."""
    if isinstance(a, Fraction):
        return a, a
    ball = a.refine(accuracy + 2)
    if ball is None:
        return Fraction(0), Fraction(0)
    middle, radius = _fraction(ball.mid()), _fraction(ball.rad())
    return middle - radius, middle + radius


def roughly(a: Real, bits: int) -> tuple[Fraction, Fraction]:
    """Bounds on a from one evaluation with that many bits. They may be wide, or infinite."""
    if isinstance(a, Fraction):
        return a, a
    from flint import ctx

    with ctx.workprec(bits):
        return cast("tuple[Fraction, Fraction]", to_bounds(a._evaluate(bits)))


def round_to_odd(a: Real, bits: int) -> Fraction:
    """A rational that no rounding to fewer than `bits` bits can tell from a."""
    if isinstance(a, Fraction):
        return a
    low, high = enclose(a, bits + 32)
    if low == high:
        return low
    step = formats.power_of_two(formats.exponent(low) - bits - 2)
    nearest = round(low / step) * step
    side = 1 if nearest < low else -1 if nearest > high else compare(a, nearest)
    return nearest + side * step / 4
