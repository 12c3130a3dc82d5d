"""What a generated program may call: its text in C and in Python, and its exact meaning.

A shape that needs another function adds it with `operation`.
"""

from collections.abc import Callable
from dataclasses import dataclass

from fuzzing import reals

OPERATIONS = {}


@dataclass(frozen=True)
class Operation:
    """In the texts, {0} is an operand, {T} the C type, {f} its suffix and {m} math or np.

    A `helper` is a definition that the text needs. With no `python`, the program is in C.
    """

    exact: Callable | None  # None for one that has no exact meaning, and needs a spec
    c: str
    python: str | None = None
    c_helper: str = ""
    python_helper: str = ""
    half: str | None = None  # in C, where the library has nothing for _Float16
    chooses: bool = False  # an operand may have no bearing on the result


def operation(name, *arguments, **keywords):
    OPERATIONS[name] = Operation(*arguments, **keywords)


def _least(*xs):
    return (
        xs[0]
        if len(xs) == 1
        else (a if reals.compare("<", a := xs[0], b := _least(*xs[1:])) else b)
    )


def _greatest(*xs):
    return -_least(*(-x for x in xs))


def _copysign(a, b):
    if not reals.sign(b):
        raise reals.Undecided  # a real zero has no sign
    return abs(a) * reals.sign(b)


# Those of formulas, which are not all in programs.
EXACT = {
    "min": _least,
    "max": _greatest,
    "ufp": reals.ufp,
    "pow": reals.power,
    "hypot": lambda *xs: reals.sqrt(sum(x * x for x in xs)),
}

operation("abs", abs, "fabs{f}({0})", "abs({0})", half="(_Float16)fabsf({0})")
# A float has more than twice the bits of a half, so rounding twice is harmless.
operation("sqrt", reals.sqrt, "sqrt{f}({0})", "{m}.sqrt({0})", half="(_Float16)sqrtf({0})")
operation("fma", lambda a, b, c: a * b + c, "fma{f}({0}, {1}, {2})")
operation("fmin", _least, "fmin{f}({0}, {1})", "min({0}, {1})", chooses=True)
operation("fmax", _greatest, "fmax{f}({0}, {1})", "max({0}, {1})", chooses=True)
operation("copysign", _copysign, "copysign{f}({0}, {1})", "{m}.copysign({0}, {1})", chooses=True)
operation("isnan", lambda a: False, "isnan({0})", "{m}.isnan({0})")
operation("isinf", lambda a: False, "isinf({0})", "{m}.isinf({0})")
operation("isfinite", lambda a: True, "isfinite({0})", "{m}.isfinite({0})")
operation("isnormal", None, "isnormal({0})")
operation("signbit", None, "signbit({0})", "({m}.copysign(1.0, {0}) < 0)")
operation("fdim", lambda a, b: _greatest(a - b, 0 * a), "fdim{f}({0}, {1})", chooses=True)
operation("square", lambda a: a * a, None, "({0} ** 2)")
operation("narrow", lambda a: a, "(float)({0})", "np.float32({0})")
operation("fsum", lambda *xs: sum(xs), None, "math.fsum([{all}])")

# The functions of the library, each with its number of operands. None errs by more than this.
LIBRARY, LIBRARY_ULPS = {}, 4


def _library(name, exact=None, count=1, python=True):
    def true(*operands):
        value = (exact or getattr(reals.arb, name))(*map(reals.arb, operands))
        if not value.is_finite() or abs(value) > 2**9999 or 0 < abs(value) < reals.fmpq(2) ** -9999:
            raise reals.Undecided
        return value

    LIBRARY[name], listed = count, ", ".join(f"{{{k}}}" for k in range(count))
    operation(name, true, f"{name}{{f}}({listed})", f"math.{name}({listed})" if python else None)


for _name in "exp expm1 log log1p sin cos tan asin acos atan".split():  # noqa: SIM905
    _library(_name)
for _name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf"):
    _library(_name)
_library("exp2", lambda x: 2**x)
_library("log2", lambda x: x.log_base(2))
_library("log10", lambda x: x.log_base(10))
_library("cbrt", lambda x: abs(x).root(3) * reals.sign(x))
_library("pow", lambda x, y: x**y, 2)
_library("hypot", lambda x, y: (x * x + y * y).sqrt(), 2)
_library("atan2", lambda y, x: reals.arb.atan2(y, x) / abs(reals.sign(y)), 2)
_library("floor", python=False)
_library("ceil", python=False)
_library("fmod", lambda x, y: x - y * abs(x / y).floor() * reals.sign(x / y), 2)
_library("trunc", lambda x: abs(x).floor() * reals.sign(x), python=False)
