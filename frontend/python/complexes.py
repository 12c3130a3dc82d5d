"""Complex numbers and `cmath`, as CPython computes them where nothing overflows."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from fpbound.frontend.python.arithmetic import Arithmetic, holds_numpy
from fpbound.frontend.python.values import Bool, Choice, Complex, Float, Int, Value, ZeroSign
from fpbound.ir.formats import BINARY64
from fpbound.ir.operations import TABLE
from fpbound.ir.ssa import Op

MAX_POWER = 100  # up to this, CPython multiplies out an integer exponent


def parts(m: Arithmetic, value: Value) -> tuple[Value, Value]:
    value = m.number(value)
    if isinstance(value, Complex):
        return value.real, value.imag
    if holds_numpy(value) or not isinstance(value, int | Float | Int | Choice):
        return (m.unsupported(value),) * 2
    return Float(m.to_format(value, BINARY64)), Float(m.constant(0, BINARY64))


def binary(m: Arithmetic, sign: str, left: Value, right: Value) -> Value:
    """A real operand acts on each part, which changes only the signs of zeros."""
    (a, b), (c, d) = parts(m, left), parts(m, right)
    add, sub, mul, div = (partial(m.binary, each) for each in "+-*/")
    m.assumptions.append(ZeroSign(f"{m.span}: no part of '{m.text}' is a zero whose sign matters"))
    both = isinstance(left, Complex) and isinstance(right, Complex)
    if sign in ("+", "-"):
        alone = b if isinstance(left, Complex) else d if sign == "+" else m.negative(d)
        return Complex(m.binary(sign, a, c), m.binary(sign, b, d) if both else alone)
    if sign == "*" and both:
        return Complex(sub(mul(a, c), mul(b, d)), add(mul(a, d), mul(b, c)))
    if sign in ("*", "/") and not isinstance(right, Complex):
        return Complex(m.binary(sign, a, c), m.binary(sign, b, c))
    if sign == "*":
        return Complex(mul(a, c), mul(a, d))
    if sign == "**" and type(right) is int and 0 < abs(right) <= MAX_POWER:
        return _power(m, left, right)
    if sign != "/":
        return m.unsupported()

    def flat() -> Value:
        r = div(d, c)
        n = add(c, mul(d, r))
        return Complex(div(add(a, mul(b, r)), n), div(sub(b, mul(a, r)), n))

    def steep() -> Value:
        r = div(c, d)
        n = add(mul(c, r), d)
        return Complex(div(add(mul(a, r), b), n), div(sub(mul(b, r), a), n))

    return _either(m, m.comparison("<", _call(m, "abs", c), _call(m, "abs", d)), steep, flat)


def _power(m: Arithmetic, base: Value, count: int) -> Value:
    result: Value = None
    for place, bit in enumerate(reversed(f"{abs(count):b}")):
        base = binary(m, "*", base, base) if place else base
        if bit == "1":
            result = base if result is None else binary(m, "*", result, base)
    return result if count > 0 else binary(m, "/", 1, result)


def _either(m: Arithmetic, test: Value, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
    return m.branch(test, yes, no) if isinstance(test, Bool | bool) else m.unsupported(test)


def _call(m: Arithmetic, name: str, *args: Value) -> Value:
    return m.operation(TABLE[name], args, library="math")


def make(m: Arithmetic, real: Value = 0, imag: Value = None, /) -> Value:
    real, imag = (
        Float(m.to_format(x, BINARY64)) if holds_numpy(x) else x
        for x in map(m.number, (real, imag))
    )
    if imag is None:
        return Complex(*parts(m, real))
    if isinstance(m.number(real), Complex) or isinstance(m.number(imag), Complex):
        return None
    return Complex(parts(m, real)[0], parts(m, imag)[0])


def modulus(m: Arithmetic, z: Value, /) -> Value:
    return m.operation("hypot", parts(m, z), library="math")


def phase(m: Arithmetic, z: Value, /) -> Value:
    return _call(m, "atan2", *reversed(parts(m, z)))


def rect(m: Arithmetic, length: Value, angle: Value, /) -> Value:
    return Complex(*(m.binary("*", length, _call(m, name, angle)) for name in ("cos", "sin")))


def exp(m: Arithmetic, z: Value, /) -> Value:
    real, imag = parts(m, z)
    m.assumptions.append(f"{m.span}: in '{m.text}', the real part is at most 708")
    return rect(m, _call(m, "exp", real), imag)


def sqrt(m: Arithmetic, z: Value, /) -> Value:
    real, imag = parts(m, z)
    x, y = (m.binary("/", _call(m, "abs", part), 8) for part in (real, imag))
    root = _call(m, "sqrt", m.binary("+", x, modulus(m, Complex(x, y))))
    s = m.binary("*", 2, root)
    d = m.binary("/", _call(m, "abs", imag), m.binary("*", 2, s))
    return _either(
        m,
        m.comparison(">=", real, 0),
        lambda: Complex(s, _call(m, "copysign", d, imag)),
        lambda: Complex(d, _call(m, "copysign", s, imag)),
    )


def log(m: Arithmetic, z: Value, /) -> Value:
    sizes = [_call(m, "abs", part) for part in parts(m, z)]
    h = modulus(m, z)

    def near_one() -> Value:
        large, small = (m.operation(op, sizes) for op in (Op.MAX, Op.MIN))
        excess = m.binary("*", m.binary("-", large, 1), m.binary("+", large, 1))
        return m.binary(
            "/", _call(m, "log1p", m.binary("+", excess, m.binary("*", small, small))), 2
        )

    def far() -> Value:
        return _call(m, "log", h)

    m.assumptions.append(f"{m.span}: in '{m.text}', the modulus is normal and below 2^1022")
    low, high = (m.literal(Fraction(limit)) for limit in ("0.71", "1.73"))
    upper = partial(_either, m, m.comparison("<=", h, high), near_one, far)
    return Complex(_either(m, m.comparison("<=", low, h), upper, far), phase(m, z))
