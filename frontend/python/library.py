"""The meaning of built-in functions, and of those of math and NumPy."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from inspect import signature
from itertools import accumulate, takewhile
from typing import Any

from fpbound.frontend import compounds, reals
from fpbound.frontend.literals import parse_number
from fpbound.frontend.python import complexes, folds
from fpbound.frontend.python.arithmetic import holds_numpy
from fpbound.frontend.python.objects import DONE, Objects
from fpbound.frontend.python.operators import Operators
from fpbound.frontend.python.scalars import INT
from fpbound.frontend.python.values import (
    Choice,
    Class,
    Complex,
    Container,
    External,
    Float,
    Int,
    NumpyInt,
    Parameter,
    Stream,
    Tuple,
    Unknown,
    Value,
    ZeroSign,
    class_of,
)
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.formats import BINARY16, BINARY32, BINARY64, Format, power_of_two
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Operation
from fpbound.ir.ssa import BOOL, Op

NUMPY_FORMATS = {
    **dict.fromkeys(("numpy.float16", "numpy.half"), BINARY16),
    **dict.fromkeys(("numpy.float32", "numpy.single"), BINARY32),
    **dict.fromkeys(("numpy.float64", "numpy.double", "numpy.float_"), BINARY64),
}
_LIMITS: dict[str, Callable[[Format], Fraction | None]] = {
    **dict.fromkeys(("eps", "epsilon"), lambda format: 2 * format.u),
    **dict.fromkeys(("tiny", "smallest_normal"), lambda format: format.smallest_normal),
    "max": lambda format: format.largest,
}
_FLOAT_INFO = {"mant_dig": 53, "max_exp": 1024, "min_exp": -1021, "radix": 2, "dig": 15}
_UFUNC_OPS = {"+": Op.ADD, "-": Op.SUB, "*": Op.MUL, "/": Op.DIV}
_FLOAT_TYPES = {"builtins.float", "numbers.Real", "numbers.Number", "numbers.Complex"}
_INTEGER_TYPES = _FLOAT_TYPES - {"builtins.float"} | {"builtins.int", "numbers.Integral"}
_OTHER_TYPES = {f"builtins.{name}" for name in ("str", "complex", "bytes", "dict", "tuple", "list")}


def library_constant(m: Operators, name: str) -> Value:
    """The value of a name such as math.pi; an External for anything else."""
    owner, _, attribute = name.rpartition(".")
    if owner in ("math", "numpy") and attribute in ("inf", "nan"):
        return m.literal(math.inf if attribute == "inf" else math.nan)
    if owner in ("math", "cmath", "numpy") and attribute in ("pi", "tau", "e"):
        m.builder.span = m.span
        real = compounds.constant(m.builder, "e" if attribute == "e" else "pi")
        if attribute == "tau":
            real = reals.fold(m.builder, Op.ADD, [real, real])
        return Float(m.add(Op.CONVERT, (real,), BINARY64, name))
    if owner == "sys.float_info":
        limit = _LIMITS.get("tiny" if attribute == "min" else attribute)
        if limit and (number := limit(BINARY64)):
            return m.literal(number)
        return _FLOAT_INFO.get(attribute, External(name))
    format = NUMPY_FORMATS.get(owner.removesuffix(":finfo")) if owner.endswith(":finfo") else None
    if format and attribute in _LIMITS and (number := _LIMITS[attribute](format)):
        return Float(m.literal(number, format).node, True)
    return False if name == "typing.TYPE_CHECKING" else External(name)


def call_library(
    m: Operators, name: str, args: Sequence[Value], keywords: Mapping[str, Value]
) -> Value:
    """The result of a known function that is called as documented; else None."""
    function = _FUNCTIONS.get(name)
    if function is None:
        return None
    try:
        signature(function).bind(m, *args, **keywords)
    except TypeError:
        return None
    return function(m, *args, **keywords)


def exported_names(module: str) -> list[str]:
    """What `from module import *` binds, as far as it could hide a name that is understood."""
    prefix = f"{module}."
    names = [name.removeprefix(prefix) for name in _FUNCTIONS if name.startswith(prefix)]
    extra = {
        "math": dir(math),
        "numpy": ["pi", "e", "inf", "nan", "min", "max", "sum", "all", "any", "pow", "bool"],
    }
    return [name for name in (*names, *extra[module]) if not name.startswith("_")]


def _operation(op: Op | Operation | str, count: int, library: str) -> Callable[..., Value]:
    def function(m: Operators, /, *args: Value) -> Value:
        return m.operation(op, args, library=library) if len(args) == count else None

    return function


def _operator(sign: str, *, numpy: bool = False) -> Callable[..., Value]:
    def function(m: Operators, a: Value, b: Value, /) -> Value:
        if not numpy:
            return m.operate(sign, a, b)
        if not any(isinstance(m.number(value), Float) for value in (a, b)):
            return None
        return m.operation(_UFUNC_OPS[sign], (a, b), library="numpy")

    return function


def _float(m: Operators, value: Value = 0, /) -> Value:
    if method := m.special(value, "float"):
        return m.call(method, [])
    if isinstance(value, str):
        text = value.strip().lower()
        if (
            text.lstrip("+-") in ("inf", "infinity", "nan")
            and text.count("-") + text.count("+") < 2
        ):
            return m.literal(float(text))
        return None if "x" in text else _parsed(m, text)
    return _cast(BINARY64, m, value, numpy=False)


def _cast(format: Format, m: Operators, value: Value, /, *, numpy: bool = True) -> Value:
    value = m.number(value)
    if not isinstance(value, int | Float | Int | Choice | NumpyInt):
        return m.unsupported(value)
    return Float(m.to_format(value, format), numpy)


def _from_hex(m: Operators, text: Value, /) -> Value:
    if not isinstance(text, str):
        return None
    text = text.strip().lower()
    sign = "-" if text.startswith("-") else ""
    return _parsed(m, f"{sign}0x{text.lstrip('+-').removeprefix('0x')}")


def _parsed(m: Operators, text: str) -> Value:
    try:
        number = parse_number(text)
    except InputError as error:
        return m.unknown(error.message)
    return m.literal(number if number or not text.startswith("-") else -0.0)


def _whole(name: str, hook: str, m: Operators, value: Value, /) -> Value:
    method = m.special(value, hook)
    return m.call(method, []) if method else m.whole(name, value)


def _logarithm(m: Operators, value: Value, base: Value = None, /) -> Value:
    logs = [m.operation(TABLE["log"], [x], library="math") for x in (value, base) if x is not None]
    return reduce(partial(m.binary, "/"), logs)


def _hypot(m: Operators, /, *coordinates: Value) -> Value:
    return m.operation("hypot", coordinates, library="math") if coordinates else None


def _distance(m: Operators, p: Value, q: Value, /) -> Value:
    first = m.items(p)
    pairs = zip(first, m.items(q, len(first)), strict=False)
    return _hypot(m, *(m.operation(Op.SUB, pair, library="math") for pair in pairs))


def _angle(to_radians: bool, m: Operators, value: Value, /) -> Value:
    terms = [library_constant(m, "math.pi"), 180][:: 1 if to_radians else -1]
    return m.binary("*", _cast(BINARY64, m, value, numpy=False), m.binary("/", *terms))


def _modf(m: Operators, value: Value, /) -> Value:
    rest = m.operation("fmod", (value, 1), library="math")
    signed = m.operation(Op.COPYSIGN, (rest, value), library="math")
    return Tuple((signed, m.operation(TABLE["trunc"], [value], library="math")))


def _extremum(op: Op, m: Operators, /, *args: Value) -> Value:
    def pick(first: Value, second: Value) -> Value:
        a, b = m.number(first), m.number(second)
        floats = [value for value in (a, b) if isinstance(value, Float)]
        alike = len(floats) == 2 and len({(m.format_of(v), v.numpy) for v in floats}) == 1
        if alike and not any(map(m.may_be_nan, floats)):
            m.assumptions.append(ZeroSign(f"{m.span}: '{m.text}' does not meet 0.0 and -0.0"))
            return m.operation(op, (a, b))
        better = m.truth(m.relate("<" if op is Op.MIN else ">", b, a))
        return m.number(m.branch(better, lambda: b, lambda: a))

    values = m.items(args[0]) if len(args) == 1 else args
    return reduce(pick, values) if values else None


def _reduction(sign: str, m: Operators, values: Value, /, start: Value = None) -> Value:
    if sign == "+" and start is None and (source := folds.stream(m, values)):
        return folds.total(m, source)
    items, neutral = list(m.items(values)), 0 if sign == "+" else 1
    if start is not None or not all(isinstance(m.number(item), Float) for item in items[:1]):
        items.insert(0, neutral if start is None else start)
    elif sign == "+":
        m.assumptions.append(ZeroSign(f"{m.span}: '{m.text}' has a term that is not -0.0"))
    if not items:
        return neutral
    result = reduce(partial(m.operate, sign), items)
    if sign == "+" and len(items) > 2 and isinstance(result, Float) and not result.numpy:
        m.notes[result.node] = (
            f"{m.span}: sum() adds from left to right, as up to Python 3.11 "
            "(later versions compensate)"
        )
    return result


def _fsum(m: Operators, values: Value, /) -> Value:
    if source := folds.stream(m, values):
        return folds.total(m, source, exact=True)
    terms = [m.to_format(value, BINARY64) for value in m.items(values) or (0,)]
    sums = accumulate(terms, lambda a, b: reals.fold(m.builder, Op.ADD, [a, b]))
    *partial_sums, result = (m.add(Op.CONVERT, (node,), BINARY64) for node in sums)
    for node in reversed(partial_sums[1:]):  # where one of them overflows, fsum raises
        result = m.add(Op.SELECT, (m.add(Op.IS_INF, (node,), BOOL), node, result), BINARY64)
    m.assumptions.append(ZeroSign(f"{m.span}: '{m.text}' has a term that is not -0.0"))
    return Float(result)


def _scaled(library: str, m: Operators, value: Value) -> tuple[int, Format] | Unknown:
    value = m.number(value)
    narrow = library == "numpy" and isinstance(value, Float)
    format = m.format_of(value) if narrow and isinstance(value, Float) else BINARY64
    if not isinstance(value, int | Float | Int) and not (
        library == "math" and isinstance(value, Choice)
    ):
        return m.unsupported(value)
    return m.to_format(value, format), format


def _ldexp(library: str, m: Operators, value: Value, exponent: Value, /) -> Value:
    if library == "math" and isinstance(exponent, int) and abs(exponent) < 1000:
        number = m.exact(value)
        if number and abs(number) == 1:
            return m.literal(number * power_of_two(exponent))
    operand, count = _scaled(library, m, value), m.integer(exponent)
    if isinstance(operand, Unknown) or isinstance(count, Unknown):
        return operand if isinstance(operand, Unknown) else count
    result = Float(m.add(Op.LDEXP, (operand[0], count.node), operand[1]), library == "numpy")
    return result if result.numpy else m.may_raise(result)


def _frexp(library: str, m: Operators, value: Value, /) -> Value:
    operand = _scaled(library, m, value)
    if isinstance(operand, Unknown):
        return operand
    node, format = operand
    exponent = m.add(Op.ADD, (m.add(Op.EXPONENT, (node,), INT), m.constant(1, INT)), INT)
    fraction = m.add(Op.LDEXP, (node, m.add(Op.NEG, (exponent,), INT)), format)
    count = Int(exponent, 1075)
    if library == "numpy":
        return Tuple((Float(fraction, True), NumpyInt(count, 32)))
    return Tuple((Float(fraction), count))


def _is_finite(library: str, m: Operators, value: Value, /) -> Value:
    tests = (m.truth(m.operation(op, [value], library="math")) for op in (Op.IS_NAN, Op.IS_INF))
    finite = m.negation(m.connect(Op.OR, *tests))
    return NumpyInt(finite) if library == "numpy" else finite


def _where(m: Operators, condition: Value, yes: Value, no: Value, /) -> Value:
    a, b = m.number(yes), m.number(no)
    floats = [value for value in (a, b) if isinstance(value, Float)]
    if not floats or any(holds_numpy(value) and value not in floats for value in (a, b)):
        return None
    formats = [m.format_of(value) for value in floats if value.numpy]
    format = max(formats, key=lambda f: f.precision, default=BINARY64)
    return m.branch(m.truth(condition), lambda: _cast(format, m, a), lambda: _cast(format, m, b))


def _array(m: Operators, values: Value, /, dtype: Value = None) -> Value:
    if not isinstance(values, Tuple | Container):
        return None
    items = [m.number(item) for item in m.items(values)]
    format = max(
        (m.format_of(item) if isinstance(item, Float) else BINARY64 for item in items),
        key=lambda f: f.precision,
        default=None,
    )
    if dtype is not None:
        format = _format_named(dtype)
    elif not any(isinstance(item, Float) for item in items):
        return None
    return m.new_list([_cast(format, m, item) for item in items], array=True) if format else None


def _format_named(dtype: Value) -> Format | None:
    name = dtype.name if isinstance(dtype, External) else f"numpy.{dtype}"
    return BINARY64 if name == "builtins.float" else NUMPY_FORMATS.get(name)


def _finfo(m: Operators, dtype: Value, /) -> Value:
    format = _format_named(dtype)
    return External(f"numpy.float{format.name.removeprefix('binary')}:finfo") if format else None


def _counted(m: Operators, args: Sequence[Value]) -> Stream | None:
    """A range whose ends depend on the inputs."""
    start, stop, step = (0, args[0], 1) if len(args) == 1 else (*args, 1)[:3]
    ends = m.integer(start), m.integer(stop)
    if step not in (1, -1) or not all(isinstance(end, Int) for end in ends):
        return None
    count = m.binary("-", *ends[:: -1 if step == 1 else 1])
    sign = "+" if step == 1 else "-"
    return (
        Stream(count, lambda n, k: n.binary(sign, ends[0], k), True)
        if isinstance(count, Int)
        else None
    )


def _sum(m: Operators, values: Value, /, *, mean: bool = False) -> Value:
    if not (found := folds.reduced(m, values)):
        return None
    return m.operation(Op.DIV, found, library="numpy") if mean else found[0]


def _norm(m: Operators, values: Value, /) -> Value:
    values = m.number(values)
    squares = _sum(m, m.operation(Op.MUL, (values, values), library="numpy"))
    return squares and m.operation(Op.SQRT, [squares], library="numpy")


def _range(m: Operators, /, *args: Value) -> Value:
    bounds = [arg for arg in args if isinstance(arg, int)]
    if len(bounds) < len(args) and (found := _counted(m, args)):
        return found
    if len(bounds) < len(args):
        return m.unknown(f"the trip count of '{m.text}' is not a constant")
    if not 1 <= len(bounds) <= 3 or bounds[2:] == [0]:
        return None
    m.allot(len(range(*bounds)[: 2**31]))
    return Tuple(tuple(range(*bounds)))


def _enumerate(m: Operators, values: Value, /, start: Value = 0) -> Value:
    if not isinstance(start, int):
        return None
    return _mapped(
        m, lambda n, position, row: Tuple((n.binary("+", start, position), *row)), [values]
    )


def _mapped(
    m: Operators,
    make: Callable[[Any, Any, list[Value]], Value],
    sequences: Sequence[Value],
    *held: Value,
) -> Value:
    """An iterator that takes an item from each of some sequences, until one of them ends."""
    if found := folds.mapped(m, list(sequences), make):
        return found
    iterators = [m.iterator(sequence) for sequence in sequences]

    def step(machine: Objects, position: int) -> Value:
        row = list(takewhile(lambda item: item is not DONE, map(machine.advance, iterators)))
        return make(machine, position, row) if row and len(row) == len(iterators) else DONE

    return m.new_iterator(step, *iterators, *held)


def _zip(m: Operators, /, *sequences: Value, strict: Value = False) -> Value:
    sized = [
        e for e in sequences if getattr(e, "kind", "") != "iterator" and not folds.stream(m, e)
    ]
    if strict is not False and len({len(m.items(each)) for each in sized}) > 1:
        raise Unsupported(f"'{m.text}' raises ValueError", m.span)
    return _mapped(m, lambda _, position, row: Tuple(tuple(row)), sequences)


def _map(m: Operators, function: Value, /, *sequences: Value) -> Value:
    return _mapped(m, lambda machine, _, row: machine.call(function, row), sequences, function)


def _reversed(m: Operators, values: Value, /) -> Value:
    if method := m.special(values, "reversed"):
        return m.call(method, [])
    if (source := folds.stream(m, values)) and source.repeatable:
        last_place = m.binary("-", source.count, 1)
        return Stream(source.count, lambda n, k: source.item(n, n.binary("-", last_place, k)))
    if not isinstance(values, Tuple | Container | Choice) or m.special(values, "iter"):
        m.items(values)
        return None
    last = len(m.items(values)) - 1

    def step(machine: Objects, position: int) -> Value:
        items = machine.items(values)
        return items[last - position] if 0 <= last - position < len(items) else DONE

    return m.new_iterator(step, values)


def _next(m: Operators, iterator: Value, /) -> Value:
    item = m.advance(iterator)
    return None if item is DONE else item


def _reduce(m: Operators, function: Value, values: Value, /, *start: Value) -> Value:
    items = (*start, *m.items(values))
    return reduce(lambda a, b: m.call(function, [a, b]), items) if items else None


def _sorted(m: Operators, values: Value, /, *, reverse: Value = False) -> Value:
    items = list(m.items(values))
    if not isinstance(reverse, bool) or len(items) > 8:
        return None
    for end in range(len(items) - 1, 0, -1):
        for k in range(end):
            a, b = m.number(items[k]), m.number(items[k + 1])
            swap = m.truth(m.relate(">" if reverse else "<", b, a))
            pair = m.branch(swap, partial(Tuple, (b, a)), partial(Tuple, (a, b)))
            items[k : k + 2] = m.items(pair)
    return m.new_list(items)


def _quantifier(op: Op, m: Operators, values: Value, /) -> Value:
    settled = op is Op.OR

    def stop() -> Value:
        raise m.jump("return", settled)

    def search() -> Value:
        for truth in map(m.truth, m.iterate(values)):
            m.branch(truth if settled else m.negation(truth), stop, lambda: None)
        return not settled

    return m.catching("return", search)


def _length(m: Operators, value: Value, /) -> Value:
    if (source := folds.stream(m, value)) and source.repeatable:
        return source.count
    method = m.special(value, "len")
    return m.call(method, []) if method else len(m.items(value))


def _is_instance(m: Operators, value: Value, types: Value, /) -> Value:
    if isinstance(value, Unknown):  # following both answers would only multiply unknown values
        raise Unsupported(value.reason, value.span)
    if isinstance(value, Choice):
        return m.distribute(value, lambda arm: _is_instance(m, arm, types))
    if isinstance(types, Tuple):
        answers = [_is_instance(m, value, type) for type in types.items]
        return True if True in answers else False if set(answers) <= {False} else None
    cls = class_of(value)
    if isinstance(value, Parameter) and value.kind == "any" and value.path not in m.composites:
        m.assumptions.append(f"'{value.path}' is a float")
    if isinstance(value, Parameter) and not cls:
        value = m.number(value) if value.path not in m.composites else None
    if isinstance(types, Class):
        if cls:
            return types in cls.lineage()
        return False if isinstance(value, int | Float | Int | Tuple) else None
    if not isinstance(types, External):
        return None
    if isinstance(value, Float) and not value.numpy:
        known = _FLOAT_TYPES
    elif isinstance(value, Complex):
        known = {"builtins.complex", "numbers.Complex", "numbers.Number"}
    elif isinstance(value, Int) or type(value) is int:
        known = _INTEGER_TYPES
    elif cls and cls.kind != "namedtuple" and not cls.opaque:
        known = set()
    else:
        return None
    return (
        types.name in known if types.name in _FLOAT_TYPES | _INTEGER_TYPES | _OTHER_TYPES else None
    )


def _named_tuple(m: Operators, name: Value, fields: Value, /) -> Value:
    names = fields.replace(",", " ").split() if isinstance(fields, str) else m.items(fields)
    if not all(isinstance(field, str) for field in names):
        return None
    return Class(m.new_id(), str(name), kind="namedtuple", fields=dict.fromkeys(map(str, names)))


def _scalar_functions(library: str) -> dict[str, Callable[..., Value]]:
    operations: dict[str, tuple[Op | Operation | str, int]] = {
        "sqrt": (Op.SQRT, 1),
        "fabs": (Op.ABS, 1),
        "copysign": (Op.COPYSIGN, 2),
        "isnan": (Op.IS_NAN, 1),
        "isinf": (Op.IS_INF, 1),
    }
    for row in TABLE.values():
        words = row.spellings["python" if library == "math" else "numpy"]
        operations |= dict.fromkeys(words if row.op is Op.CALL else (), (row, row.arity))
    operations |= {name: (name, 2) for name in ("fmod", "hypot", "remainder")}
    if library == "math":
        operations |= {"fma": (Op.FMA, 3)}
    else:
        operations |= dict.fromkeys(("mod", "remainder"), ("mod", 2))
        operations |= dict.fromkeys(("abs", "absolute"), (Op.ABS, 1))
        operations |= dict.fromkeys(("maximum", "fmax"), (Op.MAX, 2))
        operations |= dict.fromkeys(("minimum", "fmin"), (Op.MIN, 2))
        operations |= {"negative": (Op.NEG, 1), "signbit": (Op.SIGN_BIT, 1)}
    functions = {name: _operation(op, count, library) for name, (op, count) in operations.items()}
    functions |= {
        "isfinite": partial(_is_finite, library),
        "ldexp": partial(_ldexp, library),
        "frexp": partial(_frexp, library),
        "pow" if library == "math" else "power": lambda m, a, b, /: m.power(a, b, library=library),
    }
    return {f"{library}.{name}": function for name, function in functions.items()}


_FUNCTIONS: dict[str, Callable[..., Value]] = {
    **_scalar_functions("math"),
    **_scalar_functions("numpy"),
    **{name: partial(_cast, format) for name, format in NUMPY_FORMATS.items()},
    "builtins.__import__": lambda m, name, /: External(name) if str(name).isidentifier() else None,
    "builtins.abs": lambda m, value, /: m.unary("abs", value),
    "builtins.all": partial(_quantifier, Op.AND),
    "builtins.any": partial(_quantifier, Op.OR),
    "builtins.bool": lambda m, value, /: m.truth(value),
    "builtins.enumerate": _enumerate,
    "builtins.float": _float,
    "builtins.float.fromhex": _from_hex,
    "builtins.complex": complexes.make,
    "builtins.divmod": lambda m, a, b, /: Tuple((m.operate("//", a, b), m.operate("%", a, b))),
    "builtins.int": partial(_whole, "trunc", "int"),
    "builtins.round": partial(_whole, "rint", "round"),
    "builtins.isinstance": _is_instance,
    "builtins.iter": lambda m, values, /: m.iterator(values),
    "builtins.next": _next,
    "builtins.len": _length,
    "builtins.list": lambda m, values=None, /: m.new_list(m.items(values) if values else ()),
    "builtins.map": _map,
    "builtins.max": partial(_extremum, Op.MAX),
    "builtins.min": partial(_extremum, Op.MIN),
    "builtins.pow": _operator("**"),
    "builtins.range": _range,
    "builtins.reversed": _reversed,
    "builtins.sorted": _sorted,
    "builtins.sum": partial(_reduction, "+"),
    "builtins.tuple": lambda m, values, /: Tuple(m.items(values)),
    "builtins.type": lambda m, value, /: class_of(value),
    "builtins.zip": _zip,
    "cmath.exp": complexes.exp,
    "cmath.log": complexes.log,
    "cmath.phase": complexes.phase,
    "cmath.polar": lambda m, z, /: Tuple((complexes.modulus(m, z), complexes.phase(m, z))),
    "cmath.rect": complexes.rect,
    "cmath.sqrt": complexes.sqrt,
    "collections.namedtuple": _named_tuple,
    "functools.reduce": _reduce,
    "math.factorial": lambda m, n, /: (
        math.factorial(n) if isinstance(n, int) and 0 <= n < 1000 else None
    ),
    **{f"math.{name}": partial(_whole, name, name) for name in ("ceil", "floor", "trunc")},
    "math.degrees": partial(_angle, False),
    "math.dist": _distance,
    "math.fsum": _fsum,
    "math.hypot": _hypot,
    "math.log": _logarithm,
    "math.modf": _modf,
    "math.radians": partial(_angle, True),
    "math.prod": partial(_reduction, "*"),
    "numpy.add": _operator("+", numpy=True),
    "numpy.array": _array,
    "numpy.divide": _operator("/", numpy=True),
    **dict.fromkeys(("numpy.dot", "numpy.inner", "numpy.matmul", "numpy.vdot"), _operator("@")),
    "numpy.linalg.norm": _norm,
    "numpy.mean": lambda m, values, /: _sum(m, values, mean=True),
    "numpy.sum": lambda m, values, /: _sum(m, values),
    "numpy.finfo": _finfo,
    "numpy.multiply": _operator("*", numpy=True),
    "numpy.square": lambda m, value, /: m.operation(Op.MUL, (value, value), library="numpy"),
    "numpy.subtract": _operator("-", numpy=True),
    "numpy.where": _where,
    "operator.add": _operator("+"),
    "operator.mul": _operator("*"),
    "operator.sub": _operator("-"),
    "operator.truediv": _operator("/"),
}
