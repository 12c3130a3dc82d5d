"""The functions of the C library and of GCC whose meaning is known."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from pycparser import c_ast

from fpbound.frontend.c import complexes
from fpbound.frontend.c.arithmetic import Arithmetic
from fpbound.frontend.c.engine import Engine
from fpbound.frontend.c.literals import SUFFIX_FORMATS
from fpbound.frontend.c.types import (
    BYTE,
    FORMAT_NAMES,
    INT,
    LONG,
    Array,
    CType,
    Pointer,
    complex_type,
    is_complex,
    size,
)
from fpbound.frontend.c.values import (
    FALSE,
    NOTHING,
    TRUE,
    Address,
    Aggregate,
    Computed,
    Constant,
    Place,
    Truth,
    Unknown,
    Value,
    Variable,
)
from fpbound.ir import library
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import BINARY64, Format, is_power_of_two
from fpbound.ir.operations import TABLE, spelled
from fpbound.ir.rules import Operation
from fpbound.ir.ssa import Integer, Op


@dataclass(frozen=True, slots=True)
class Call:
    machine: Engine
    node: c_ast.FuncCall
    name: str
    arguments: list[Value]
    format: Format | None = None  # from the suffix of the name; None when it is type-generic
    declared: tuple[CType | None, ...] | None = None  # the parameters in the file's prototype

    @property
    def arithmetic(self) -> Arithmetic:
        return self.machine.arithmetic

    def take(self, count: int) -> list[Value]:
        if len(self.arguments) != count:
            raise Unsupported(f"`{self.name}` takes {count} arguments, not {len(self.arguments)}")
        return self.arguments

    def floats(self, count: int, others: int = 0) -> tuple[Format, list[Value]]:
        """The format of the operation, and the arguments with the first `count` converted to it."""
        arguments = self.take(count + others)
        types = [*(self.declared or [value.type for value in arguments])[:count]]
        formats = [type if isinstance(type, Format) else BINARY64 for type in types]
        format = self.format or max(formats, key=lambda f: f.precision, default=BINARY64)
        if not all(type in (None, format) for type in types if self.declared):
            raise Unsupported(f"`{self.name}` is declared with a type that is not the standard one")
        converted = [self.arithmetic.convert(value, format) for value in arguments[:count]]
        return format, converted + arguments[count:]


Meaning = Callable[[Call], Value]


def _operation(row: Operation, call: Call) -> Value:
    format, operands = call.floats(row.arity)
    return call.arithmetic.apply(row, format, *operands)


def _ldexp(exponent: Integer, call: Call) -> Value:
    format, (x, n) = call.floats(1, 1)
    return call.arithmetic.apply(Op.LDEXP, format, x, call.arithmetic.convert(n, exponent))


def _frexp(call: Call) -> Value:
    arithmetic = call.arithmetic
    format, (x, pointer) = call.floats(1, 1)
    exponent = arithmetic.binary("+", arithmetic.apply(Op.EXPONENT, INT, x), TRUE)
    call.machine.memory.store(Place(INT, pointer), exponent)
    return arithmetic.apply(Op.LDEXP, format, x, arithmetic.negate(exponent))


def _exponent_or(call: Call, x: Value, zero: Value, infinite: Value, nan: Value) -> Value:
    arithmetic = call.arithmetic
    assert zero.type is not None
    result = arithmetic.convert(arithmetic.apply(Op.EXPONENT, INT, x), zero.type)
    result = arithmetic.choose(arithmetic.truth(x), result, zero)
    result = arithmetic.choose(arithmetic.test(Op.IS_INF, x), infinite, result)
    return arithmetic.choose(arithmetic.test(Op.IS_NAN, x), nan, result)


def _ilogb(call: Call) -> Value:
    _, (x,) = call.floats(1)
    least, greatest = Constant(INT, -(1 << 31)), Constant(INT, (1 << 31) - 1)
    return _exponent_or(call, x, least, greatest, least)


def _logb(call: Call) -> Value:
    format, (x,) = call.floats(1)
    zero, infinite = (call.arithmetic.literal(format, v) for v in (-math.inf, math.inf))
    return _exponent_or(call, x, zero, infinite, x)


def _fdim(call: Call) -> Value:
    arithmetic = call.arithmetic
    format, (x, y) = call.floats(2)
    at_most = arithmetic.truth(arithmetic.binary("<=", x, y))
    return arithmetic.choose(
        at_most, arithmetic.convert(FALSE, format), arithmetic.binary("-", x, y)
    )


def _pow(call: Call) -> Value:
    arithmetic = call.arithmetic
    format, (x, y) = call.floats(2)
    base, power = arithmetic.known(x), arithmetic.known(y)
    text = call.machine.syntax.text(call.node)
    if base and power and power.denominator == 1 and is_power_of_two(base):
        bits = (base.numerator * base.denominator).bit_length() - 1
        if abs(power) * max(bits, 1) < (format.emax or 0):
            call.machine.assume(f"{arithmetic.span}: {text} is exact")
            return arithmetic.literal(format, base ** int(power))
    if power not in (2, Fraction(1, 2)):
        exact = power is not None and arithmetic.written(y) is None
        return arithmetic.compound(
            "pow", format, x, arithmetic.literal(format, power or 0.0) if exact else y
        )
    kind = "product" if power == 2 else "square root"
    call.machine.assume(f"{arithmetic.span}: {text} is correctly rounded, like a {kind}")
    return (
        arithmetic.apply(Op.MUL, format, x, x)
        if power == 2
        else arithmetic.apply(Op.SQRT, format, x)
    )


def _compound(name: str, call: Call) -> Value:
    format, operands = call.floats(2)
    value = call.arithmetic.compound(name, format, *operands)
    if name != "hypot" and isinstance(value, Computed):
        call.arithmetic.unsigned[value.node] = (
            f"{call.arithmetic.span}: `{name}` does not give -0.0"
        )
    return value


def _whole(name: str, call: Call) -> Value:
    return call.arithmetic.convert(_operation(TABLE[name], call), LONG)


def _modf(call: Call) -> Value:
    format, (x, pointer) = call.floats(1, 1)
    whole = call.arithmetic.apply(TABLE["trunc"], format, x)
    call.machine.memory.store(Place(format, pointer), whole)
    rest = call.arithmetic.compound("fmod", format, x, call.arithmetic.convert(TRUE, format))
    return call.arithmetic.apply(Op.COPYSIGN, format, rest, x)


def _on_parts(meaning: Meaning, order: int, call: Call) -> Value:
    parts = call.arithmetic.parts(call.take(1)[0])[::order]
    return meaning(replace(call, arguments=parts, declared=None))


def _conjugate(call: Call) -> Value:
    z = _on_parts(_complex, 1, call)
    return complexes.negate(call.arithmetic, z, conjugate=True)


def _not_modelled(call: Call) -> Value:
    return call.arithmetic.unknown(call.format, f"the function `{call.name}` is not supported")


def _special(value: float, call: Call) -> Value:
    for tree in call.node.args.exprs if call.node.args else ():
        if call.machine.syntax.token(tree).text != '""':
            call.machine.assume(f"{call.arithmetic.span}: the payload of this NaN does not matter")
    return call.arithmetic.literal(call.format or BINARY64, value)


def _part(index: int, call: Call) -> Value:
    part = call.arithmetic.parts(call.take(1)[0])[index]
    format = call.format or (BINARY64 if isinstance(part.type, Integer) else part.type)
    return call.arithmetic.convert(part, format) if format else part


def _complex(call: Call) -> Value:
    format, parts = call.floats(2)
    return call.arithmetic.complex(complex_type(format), *parts)


def _classified(test: Callable[[Arithmetic, Format, Value], Value], call: Call) -> Value:
    format, (x,) = call.floats(1)
    return test(call.arithmetic, format, x)


def _is_finite(arithmetic: Arithmetic, format: Format, x: Value) -> Truth:
    nan, infinite = arithmetic.test(Op.IS_NAN, x), arithmetic.test(Op.IS_INF, x)
    return arithmetic.negation(arithmetic.either(nan, infinite))


def _is_normal(arithmetic: Arithmetic, format: Format, x: Value) -> Truth:
    least = arithmetic.literal(format, format.smallest_normal or Fraction(0))
    arithmetic.decides(least)
    large = arithmetic.test(Op.LE, least, arithmetic.apply(Op.ABS, format, x))
    return arithmetic.both(_is_finite(arithmetic, format, x), large)


def _sign_bit(call: Call) -> Value:
    """GCC gives the bit where it lies in a `float` or on the x87, but 1 if it folds the test."""
    format, (x,) = call.floats(1)
    test = f"`signbit` of a {FORMAT_NAMES[format]}"
    usual = 1 if format == BINARY64 else None
    return call.arithmetic.flag(call.arithmetic.test(Op.SIGN_BIT, x), test, usual)


def _is_infinite(call: Call) -> Value:
    """For -inf, GCC's own function gives 1 and glibc's gives -1."""
    arithmetic, (_, (x,)) = call.arithmetic, call.floats(1)
    infinite = arithmetic.test(Op.IS_INF, x)
    if call.name.startswith("__builtin_"):
        return infinite
    return arithmetic.flag(infinite, f"`{call.name}`", 1)


def _infinite_sign(arithmetic: Arithmetic, format: Format, x: Value) -> Value:
    sign = arithmetic.choose(arithmetic.test(Op.SIGN_BIT, x), Constant(INT, -1), TRUE)
    return arithmetic.choose(arithmetic.test(Op.IS_INF, x), sign, FALSE)


def _is_signaling(arithmetic: Arithmetic, format: Format, x: Value) -> Truth:
    kind = arithmetic.unknown(INT, "signaling NaNs are not modelled")
    return arithmetic.both(arithmetic.test(Op.IS_NAN, x), arithmetic.truth(kind))


def _fpclassify(call: Call) -> Value:
    arithmetic = call.arithmetic
    *codes, x = call.take(6)
    nan, infinite, normal, subnormal, zero = (arithmetic.convert(code, INT) for code in codes)
    format, (x,) = replace(call, arguments=[x]).floats(1)
    result = arithmetic.choose(arithmetic.truth(x), subnormal, zero)
    result = arithmetic.choose(_is_normal(arithmetic, format, x), normal, result)
    result = arithmetic.choose(arithmetic.test(Op.IS_INF, x), infinite, result)
    return arithmetic.choose(arithmetic.test(Op.IS_NAN, x), nan, result)


def _comparison(op: str, call: Call) -> Value:
    return call.arithmetic.binary(op, *call.take(2))


def _either_of(first: Meaning, second: Meaning, call: Call) -> Value:
    arithmetic = call.arithmetic
    return arithmetic.either(arithmetic.truth(first(call)), arithmetic.truth(second(call)))


def _is_unordered(call: Call) -> Value:
    _, operands = call.floats(2)
    return call.arithmetic.either(*(call.arithmetic.test(Op.IS_NAN, x) for x in operands))


def _integer_abs(type: Integer, call: Call) -> Value:
    n = call.arithmetic.convert(call.take(1)[0], type)
    if isinstance(n, Constant):
        return call.arithmetic.integer(type, abs(n.value))
    return call.arithmetic.apply(Op.ABS, type, n)


def _bytes(call: Call) -> CType:
    count = call.take(3)[2]
    if not isinstance(count, Constant) or count.value < 0:
        raise Unsupported(f"the length given to `{call.name}` is not a constant")
    call.machine.tick(count.value // 8)
    return Array(BYTE, count.value)


def _memcpy(call: Call) -> Value:
    memory, type = call.machine.memory, _bytes(call)
    target, source, _ = call.arguments
    memory.store(Place(type, target), memory.load(Place(type, source)))
    return target


def _memset(call: Call) -> Value:
    type = _bytes(call)
    target, byte, _ = call.arguments
    cells = dict.fromkeys(range(size(type)), call.arithmetic.convert(byte, BYTE))
    call.machine.memory.store(Place(type, target), Aggregate(type, cells))
    return target


def _expect(call: Call) -> Value:
    return call.arithmetic.convert(call.take(2)[0], LONG)


def _assert(call: Call) -> Value:
    (condition,) = call.take(1)
    call.arithmetic.at(tree := call.node.args.exprs[0])
    call.machine.flow.require(call.arithmetic.truth(condition), call.machine.syntax.text(tree))
    return NOTHING


def _abort(call: Call) -> Value:
    call.machine.flow.require(
        FALSE, f"{call.name}() on line {call.arithmetic.span.line} is not reached"
    )
    return NOTHING


def _harmless(call: Call) -> Value:
    """It keeps the rounding mode, and writes only integers, for the `%n` of `printf`."""
    unknown = call.arithmetic.unknown(INT, f"the result of `{call.name}` is not modelled")
    for argument in call.arguments[1:]:
        variable = argument.variable if isinstance(argument, Address) else None
        is_count = isinstance(argument.type, Pointer) and isinstance(argument.type.target, Integer)
        if is_count and not (variable and variable.constant):
            call.machine.memory.clobber([argument], unknown)
    return unknown


def _with_errno(meaning: Meaning, call: Call) -> Value:
    for name in ("errno", "signgam"):
        if isinstance(variable := call.machine.file_scope.names.get(name), Variable):
            cause = call.arithmetic.unknown(None, f"`{call.name}` may set `{name}`")
            call.machine.memory.lose(variable, cause)
    return meaning(call)


def _set_rounding(call: Call) -> Value:
    if call.arguments != [FALSE]:
        raise Unsupported(f"`{call.name}` may change the rounding mode, which must be to nearest")
    return FALSE


def _generic(meaning: Meaning, call: Call) -> Value:
    if any(is_complex(v.type) for v in call.arguments) and call.name not in _OF_COMPLEX:
        return call.arithmetic.unknown(None, f"`{call.name}` of a complex number is not supported")
    value = meaning(call)
    is_untyped = any(argument.type is None for argument in call.arguments)
    return value.of(None) if is_untyped and isinstance(value, Unknown) else value


def _refused(call: Call) -> Value:
    raise Unsupported(f"the function `{call.name}` is not supported")


_PURE = ("lgamma", "nextafter", "nextdown", "nextup", "roundeven", "tgamma")  # write no variable
_TESTS: dict[str, Meaning] = {
    "isnan": partial(_classified, lambda arithmetic, _, x: arithmetic.test(Op.IS_NAN, x)),
    "isinf": _is_infinite,
    "signbit": _sign_bit,
    "isfinite": partial(_classified, _is_finite),
    "issignaling": partial(_classified, _is_signaling),
}
# These have a variant for each format, such as `sqrtf`.
_BY_FORMAT: dict[str, Meaning] = {
    "ldexp": partial(_ldexp, INT),
    "scalbn": partial(_ldexp, INT),
    "scalbln": partial(_ldexp, LONG),
    "frexp": _frexp,
    "ilogb": _ilogb,
    "logb": _logb,
    "fdim": _fdim,
    "pow": _pow,
    **{name: partial(_compound, name) for name in ("hypot", "fmod", "remainder")},
    **{
        f"{size}{name}": partial(_whole, name) for size in ("l", "ll") for name in ("rint", "round")
    },
    "modf": _modf,
    "cabs": partial(_on_parts, partial(_compound, "hypot"), 1),
    "carg": partial(_on_parts, partial(_operation, TABLE["atan2"]), -1),
    "conj": _conjugate,
    "inf": partial(_special, math.inf),
    "huge_val": partial(_special, math.inf),
    "nan": partial(_special, math.nan),
    "creal": partial(_part, 0),
    "cimag": partial(_part, 1),
    "finite": partial(_classified, _is_finite),
    **_TESTS,
}
_OTHERS: dict[str, Meaning] = {
    **_TESTS,
    "isinf_sign": partial(_classified, _infinite_sign),
    "isnormal": partial(_classified, _is_normal),
    "fpclassify": _fpclassify,
    "isless": partial(_comparison, "<"),
    "islessequal": partial(_comparison, "<="),
    "isgreater": partial(_comparison, ">"),
    "isgreaterequal": partial(_comparison, ">="),
    "islessgreater": partial(_either_of, partial(_comparison, "<"), partial(_comparison, ">")),
    "isunordered": _is_unordered,
    "complex": _complex,
    "abs": partial(_integer_abs, INT),
    "labs": partial(_integer_abs, LONG),
    "llabs": partial(_integer_abs, LONG),
    "memcpy": _memcpy,
    "memmove": _memcpy,
    "memset": _memset,
    "expect": _expect,
    "assert": _assert,
    "fpbound_assert": _assert,
    "fesetround": _set_rounding,
    "fegetround": lambda call: FALSE,
    **dict.fromkeys(["abort", "exit", "_Exit", "unreachable", "trap"], _abort),
    **dict.fromkeys(["printf", "fprintf", "puts", "fputs", "putchar", "fflush"], _harmless),
    **dict.fromkeys(["feraiseexcept", "feclearexcept", "fetestexcept"], _harmless),
    **dict.fromkeys(["fesetenv", "feupdateenv", "fesetmode", "_mm_setcsr"], _refused),
    **dict.fromkeys(["ia32_ldmxcsr", "setjmp", "_setjmp", "sigsetjmp", "longjmp"], _refused),
}
_KEEP_ERRNO = {"fabs", "copysign", "fmax", "fmin", "inf", "huge_val", "nan", *_TESTS}
_OF_COMPLEX = ("creal", "cimag", "carg", "conj")
_GENERIC = "__generic_"
_ONLY_BUILTIN = re.compile(r"complex|expect|fpclassify|huge_val.*|inf.*|isinf_sign|trap")


def standard_name(name: str) -> str:
    prefixes = ("__builtin_", "__ieee754_", _GENERIC, "__", "")
    return name.removeprefix(next(prefix for prefix in prefixes if name.startswith(prefix)))


def _by_format(word: str) -> Meaning | None:
    if word in _BY_FORMAT:
        return _BY_FORMAT[word]
    if row := spelled("c", word):
        return partial(_operation, row)
    return _not_modelled if word in _PURE else None


def find(name: str) -> Meaning | None:
    """A function by its standard name, GCC's, or the private one that C libraries give it."""
    bare = standard_name(name)
    if _ONLY_BUILTIN.fullmatch(bare) and not name.startswith("__builtin_"):
        return None
    if bare in _OTHERS:
        return partial(_with_errno, _OTHERS[bare]) if _OTHERS[bare] is _harmless else _OTHERS[bare]
    for suffix, format in SUFFIX_FORMATS.items():
        is_variant = bare.endswith(suffix) and suffix not in ("d", "w", "bf16")
        if is_variant and (pure := _by_format(word := bare.removesuffix(suffix))):
            meaning = pure if word in _KEEP_ERRNO else partial(_with_errno, pure)
            if name.startswith(_GENERIC):
                return lambda call: _generic(meaning, replace(call, name=bare))
            return lambda call: meaning(replace(call, format=format))
    return None


def has_stated_error(name: str) -> bool:
    """Whether a function's results depend on the library."""
    bare = standard_name(name)
    return not {bare, bare[:-1] if bare[-1:] in "fl" else bare}.isdisjoint(
        [*library.names(), *_PURE]
    )
