"""Operators on complex numbers, as GCC computes them where nothing overflows."""

from collections.abc import Sequence
from functools import partial

from fpbound.frontend.c.arithmetic import Arithmetic
from fpbound.frontend.c.types import common_type, complex_type, is_complex
from fpbound.frontend.c.values import Value
from fpbound.ir.formats import BINARY32, BINARY64, Format
from fpbound.ir.ssa import Integer, Op


def binary(arithmetic: Arithmetic, op: str, left: Value, right: Value) -> Value:
    """One operand at least is complex. A real one has no imaginary part, not even a zero."""
    x, y = (arithmetic.parts(z) if is_complex(z.type) else [z] for z in (left, right))
    first, second = x[0].type, y[0].type
    if not (isinstance(first, Format | Integer) and isinstance(second, Format | Integer)):
        return arithmetic.unsupported(op, *x, *y)
    format, do = common_type(first, second), arithmetic.binary
    if not isinstance(format, Format):
        return arithmetic.unsupported(op, left, right)
    x, y = ([arithmetic.convert(part, format) for part in z] for z in (x, y))
    parts: Sequence[Value]
    match op, x, y:
        case (("==" | "!="), _, _):
            pairs = zip(arithmetic.parts(left), arithmetic.parts(right), strict=True)
            equal = arithmetic.both(*(arithmetic.truth(do("==", a, b)) for a, b in pairs))
            return equal if op == "==" else arithmetic.negation(equal)
        case (("+" | "-"), [a, b], [c, *d]):
            parts = do(op, a, c), do(op, b, d[0]) if d else b
        case (("+" | "-"), [a], [c, d]):
            parts = do(op, a, c), d if op == "+" else arithmetic.negate(d)
        case (("*" | "/"), [a, b], [c]) | ("*", [c], [a, b]):
            parts = do(op, a, c), do(op, b, c)
        case "*", [a, b], [c, d]:
            parts = do("-", do(op, a, c), do(op, b, d)), do("+", do(op, a, d), do(op, b, c))
        case "/", _, [c, d]:
            a, b = x if len(x) == 2 else arithmetic.parts(x[0])
            parts = _quotient(arithmetic, format, a, b, c, d)
        case _:
            return arithmetic.unsupported(op, left, right)
    return arithmetic.complex(complex_type(format), *parts)


def negate(arithmetic: Arithmetic, z: Value, *, conjugate: bool = False) -> Value:
    real, imaginary = arithmetic.parts(z)
    if not is_complex(z.type):
        return z
    real = real if conjugate else arithmetic.negate(real)
    return arithmetic.complex(z.type, real, arithmetic.negate(imaginary))


def _quotient(arithmetic: Arithmetic, format: Format, *operands: Value) -> Sequence[Value]:
    add, sub, mul, div = (partial(arithmetic.binary, op) for op in "+-*/")
    if format == BINARY32:
        arithmetic.assume("a quotient of complex floats is computed in double, as by GCC 12")
        a, b, c, d = (arithmetic.convert(part, BINARY64) for part in operands)
        norm = add(mul(c, c), mul(d, d))
        return div(add(mul(a, c), mul(b, d)), norm), div(sub(mul(b, c), mul(a, d)), norm)
    arithmetic.assume("a complex quotient is computed by Smith's method, as by GCC")
    a, b, c, d = operands
    steep = arithmetic.test(Op.LT, *(arithmetic.apply(Op.ABS, format, part) for part in (c, d)))
    r, s = div(c, d), div(d, c)
    m, n = add(mul(c, r), d), add(mul(d, s), c)
    return (
        arithmetic.choose(steep, div(add(mul(a, r), b), m), div(add(mul(b, s), a), n)),
        arithmetic.choose(steep, div(sub(mul(b, r), a), m), div(sub(b, mul(a, s)), n)),
    )
