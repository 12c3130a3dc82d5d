import random
from fractions import Fraction

import pytest
import real_code
from c_kernels import conditions, kernel, paths_of
from path_oracle import assert_covered, points, rounded_ops

from fpbound.frontend.c import parse
from fpbound.frontend.source import read_source
from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.interpreter import run
from fpbound.ir.ssa import Op
from fpbound.passes.bits.words import Encoding
from fpbound.plugins.frontends import Request

NORMAL = ["2^-100 <= x <= 2^100"]
MAGNITUDES = "int32_t hx = high(x) & 0x7fffffff, hy = high(y) & 0x7fffffff;"
EXPONENTS = "int ex = bits(x) >> 52 & 0x7ff, ey = bits(y) >> 52 & 0x7ff;"


def checked(body, require=(), marks=(), count=120):
    function = kernel(body, spec="x", require=require)
    found = paths_of(function)
    assert assert_covered(function, found, points(function, count, marks=marks))
    return found


@pytest.mark.parametrize(
    ("body", "ops"),
    [
        ("return number(bits(x) & -1ULL >> 1);", []),
        ("return number(bits(x) << 1 >> 1);", []),
        ("return number(bits(x) ^ 1ULL << 63);", [Op.NEG]),
        ("return number(bits(x) | 1ULL << 63);", [Op.NEG]),
        ("return join(high(x), low(x));", []),
        ("return join(high(1.0) + (600 << 20), 0) * join(high(x), low(x));", [Op.MUL]),
        ("return (high(x) & 0x7ff00000) == 0x7ff00000 ? NAN : x;", []),
        (f"{MAGNITUDES} return (hx | (low(x) | -low(x)) >> 31) > 0x7ff00000 ? NAN : x;", []),
    ],
)
def test_idioms_without_a_branch(body, ops):
    (path,) = checked(body)
    assert rounded_ops(path) == ops and not path.conditions and "bits" in path.tied


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        ("high(x) < 0", [["0 <= x"], ["x <= 0"]]),
        ("bits(x) >> 63", [["0 <= x"], ["x <= 0"]]),
        ("bits(x) << 1 < bits(y) << 1", [["|x| < |y|"], ["|y| <= |x|"]]),
        ("(hx | low(x)) == 0", [["|x| != 0"], ["|x| == 0"]]),
        ("hx > 0x5f300000", [["0x1.00001p+500 <= |x|"], ["|x| < 0x1.00001p+500"]]),
        ("ex < 0x3ff - 450", [["2^-450 <= |x|"], ["|x| < 2^-450"]]),
        (
            "(unsigned)(ex - 0x3ff) < 4",
            [["1 <= |x|", "|x| < 16"], ["16 <= |x|"], ["|x| < 1"]],
        ),
        ("low(x) & 1", [[], []]),
    ],
)
def test_tests_on_words(test, expected):
    body = f"{MAGNITUDES} {EXPONENTS} return {test} ? y * y : y;"
    assert conditions(checked(body, marks=(500, -450, 4))) == expected


@pytest.mark.parametrize(
    ("test", "taken", "skipped"),
    [
        ("hy > hx", "|x| < |y|", "|y| < 0x1.00001p+0 * |x|"),
        ("ex - ey > 64", "2^64 * |y| < |x|", "|x| < 2^65 * |y|"),
        ("hx - hy > 0x3c00000", "2^60 * |y| < |x|", "|x| < 0x1.00001p+60 * |y|"),
        ("ilogb(x) - ilogb(y) > 30", "2^30 * |y| < |x|", "|x| < 2^31 * |y|"),
    ],
)
def test_a_difference_of_words_bounds_a_ratio_on_both_sides(test, taken, skipped):
    body = f"{MAGNITUDES} {EXPONENTS} return {test} ? y * y : y;"
    checked(body, marks=(30, 60, 64), count=300)
    first, second = checked(body, ["abs(x) >= 2^-1000", "abs(y) >= 2^-1000"])
    if rounded_ops(second):
        first, second = second, first
    assert taken in conditions([first])[0] and skipped in conditions([second])[0]


def test_the_least_ratio_is_attained():
    encoding = Encoding(Format("tiny", 4, 15), 15)
    for distance in range(-30, 30):
        ratios = [encoding.decode(c + distance) / encoding.decode(c) for c in range(60, 80)]
        assert min(ratios) == encoding.least_ratio(distance)


@pytest.mark.parametrize(
    ("body", "ops"),
    [
        ("return join(high(x) + (600 << 20), low(x));", [Op.MUL]),
        ("return join(high(x), 0);", [Op.TRUNCATE]),
        ("return number(bits(x) & -1ULL << 27);", [Op.TRUNCATE]),
        ("return (x + x) - join(high(x) + 0x100000, 0);", [Op.ADD, Op.TRUNCATE, Op.SUB]),
        ("return number(bits(x) & 0x7ffULL << 52);", [Op.UFP]),
        ("return join(0x7fe00000 - (high(x) & 0x7ff00000), 0);", [Op.UFP, Op.DIV]),
        ("return join(high(x) & 0x800fffff | 0x3fe00000, low(x));", [Op.UFP, Op.DIV]),
        ("int e; return frexp(x, &e);", [Op.UFP, Op.DIV]),
        ("return scalbn(y, -(int)logb(x));", [Op.UFP, Op.DIV]),
        ("return number(bits(x) + 1);", [Op.ANY]),
    ],
)
def test_building_from_a_normal_number(body, ops):
    (path,) = checked(body, NORMAL)
    assert rounded_ops(path) == ops


@pytest.mark.parametrize(
    "body",
    [
        "return join(high(x), 0);",
        "return number(bits(x) & -1ULL >> 1 | bits(y) & 1ULL << 63);",
        "return number(bits(x) ^ bits(y) & 1ULL << 63);",
        "return (high(x) ^ high(y)) < 0 ? x : y;",
        "return (high(x) ^ high(y)) & 0x80000000 ? x : y;",
        "return (1 - 2 * (int)(bits(x) >> 63)) * y;",
        f"{MAGNITUDES} return (hx | (low(x) | -low(x)) >> 31) > 0x3ff00000 ? y : x;",
        "return (high(x) - 0x3ff00000 | low(x)) == 0 ? y : x;",
        "int a, b; frexp(x, &a); frexp(y, &b); return ldexp(x, -((a + b) >> 1));",
        "int e; frexp(x, &e); return e & 1 ? ldexp(x, -e / 2) : ldexp(y, e / 4);",
        "return join(high(x * 0x1p54) & 0x800fffff | 0x3fe00000, low(x * 0x1p54));",
        "return join(high(x * y) & 0x7fffffff, 0);",
        "return number(bits(x) & 0xfffULL << 52);",
        "return join(high(x) & 0x800fffff | 0x3fe00000, low(x));",
        f"{MAGNITUDES} return hx < 0x20000000 ? join(hx + 0x25800000, low(x)) : y;",
        f"{MAGNITUDES} return hx > 0x25800000 ? join(hx - 0x25800000, low(x)) : y;",
        "int e; frexp(fmax(fabs(x), fabs(y)), &e); return ldexp(ldexp(x, -e) + ldexp(y, -e), e);",
        f"{MAGNITUDES} int k = (hx > hy ? hx : hy) & 0x7ff00000; if (k >= 0x7fe00000) return y;"
        "double s = join(0x7fe00000 - k, 0); return (x * s + y * s) / s;",
    ],
)
def test_every_finite_input_is_covered(body):
    checked(body, marks=(-422, -511))


def test_a_wrong_scale_gives_a_wrong_value():
    body = "return join(high(x) - 0x25800000, low(x)) * join(0x3ff00000 + (601 << 20), 0);"
    (path,) = checked(body, NORMAL)
    assert run(path, [Fraction(3), Fraction(0)]).outputs == (6,)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("return join(high(x) + 0x25800000, low(x));", "infinite|NaN|no known meaning"),
        ("return number(0x5fe6eb50c7b537a9 - (bits(x) >> 1));", "no known meaning"),
        ("return join(high(x), low(y));", "no known meaning"),
        ("return (int)x;", "may not fit"),
    ],
)
def test_refusals(body, reason):
    with pytest.raises(Unsupported, match=reason) as error:
        paths_of(kernel(body, spec="x"))
    assert error.value.span.line


def test_a_subnormal_that_is_scaled_up_is_normal():
    found = checked("return join(high(x * 0x1p600), 0);", require=["0 < x <= 1"])
    assert [rounded_ops(path) for path in found] == [[Op.MUL, Op.TRUNCATE]]


def test_only_zero_is_scaled_up_to_a_subnormal():
    found = checked("return join(high(x * 0x1p600), 0);", require=["0 <= x <= 1"])
    assert any("x == 0" in texts for texts in conditions(found))


def test_a_scale_from_the_leading_bits_of_an_exponent():
    found = checked("return x * join(0x7fd00000 - (high(x) & 0x7fc00000), 0);")
    assert not any(Op.ANY in rounded_ops(path) for path in found)


X87 = "union { long double f; struct { uint64_t m; uint16_t se; } i; } a = {x}, b = {y};"


def extended(body, require=()):
    parameters = "long double x, long double y"
    return kernel(f"{X87} {body}", parameters, spec="x", require=require, result="long double")


@pytest.mark.parametrize(
    ("body", "require"),
    [
        ("a.i.se &= 0x7fff; return a.f;", []),
        ("a.i.se ^= b.i.se & 0x8000; return a.f;", []),
        ("return (a.i.se & 0x7fff) - (b.i.se & 0x7fff) > 64 ? x : y * y;", []),
        ("return a.i.m >> 63 ? x : y * y;", []),
        ("a.i.m &= -1ULL << 32; return a.f;", []),
        ("a.i.se += 600; return a.f;", NORMAL),
    ],
)
def test_the_bits_of_a_long_double(body, require):
    function = extended(body, require)
    assert assert_covered(function, paths_of(function), points(function, 120, marks=(64, 65)))


def test_a_long_double_without_its_leading_bit_is_refused():
    with pytest.raises(Unsupported, match="leading bit does not match"):
        paths_of(extended("a.i.m &= -1ULL >> 1; return a.f;"))


def random_body(seed):
    rng = random.Random(seed)
    words = ["high(x)", "high(y)", "hx", "hy", "hx", "hy", "low(x)"]
    masks = [0x7FFFFFFF, 0x7FF00000, 0x80000000, 0x800FFFFF, 0xFFFFF000, 0x000FFFFF, 0xFFF00000]
    steps = [0, 1, 0x100000, 0x180000, 0xFFFFF, 0x3C00000, 0x25800000, 0x3FF00000]
    lines = [MAGNITUDES]
    for k in range(rng.randint(1, 4)):
        a, b, mask, step = (rng.choice(among) for among in (words, words, masks, steps))
        shift = rng.choice([1, 11, 20, 31])
        value = rng.choice(
            [
                f"{a} {rng.choice('&&&|^')} {mask:#x}",
                f"{a} {rng.choice('+-|')} {step:#x}",
                f"{a} {rng.choice('+--|^')} {b}",
                f"(uint32_t){a} << {shift}",
                f"{a} >> {shift}",
                f"{a} {rng.choice(['<', '<=', '=='])} {b} ? {a} : {b}",
            ]
        )
        lines.append(f"{rng.choice(['int32_t', 'uint32_t'])} w{k} = {value};")
        words += [f"w{k}"] * 4
    for result in ("x", "y * y"):
        a, b, step = rng.choice(words), rng.choice(words), rng.choice(steps)
        left = rng.choice([a, f"{a} - {b}", "hx - hy"])
        lines.append(f"if ({left} {rng.choice(['<', '>', '>=', '=='])} {step:#x}) return {result};")
    lines.append(f"return join({rng.choice(words)}, {rng.choice(['0', '0', 'low(x)'])});")
    return "\n".join(lines)


def check_random_body(seed, count, body=random_body):
    function = kernel(body(seed), spec="x", require=["abs(x) <= 2^400", "abs(y) <= 2^400"])
    try:
        found = paths_of(function)
    except Unsupported:
        return False
    assert_covered(function, found, points(function, count, seed, marks=(60, -422, -962)))
    return True


def test_random_word_programs():
    assert sum(check_random_body(seed, 30) for seed in range(40)) >= 15


def random_rereading(seed):
    """Floats and their words in turn, so that words are read from values that were computed."""
    rng = random.Random(seed)
    floats, words, lines = ["x", "y"], ["high(x)", "high(y)"], []
    for k in range(rng.randint(2, 5)):
        (a, b), (h, g) = rng.choices(floats, k=2), rng.choices(words, k=2)
        value = rng.choice(
            [
                f"fabs({a})",
                f"-{a}",
                f"copysign({a}, {b})",
                f"{rng.choice([a, f'fabs({a})'])} * {rng.choice(['2', '0x1p100', '-0x1p-100'])}",
                f"join({h}, 0)",
                f"join(high({a}) {rng.choice(['+ 0x100000', '- 0x100000'])}, low({a}))",
                f"join({h} & {rng.choice(['0x7ff00000', '0xffc00000'])}, 0)",
                f"{h} {rng.choice(['<', '>=', '=='])} {rng.choice([g, '0'])} ? {a} : {b}",
            ]
        )
        word = rng.choice([f"high(f{k})", f"high(f{k}) & 0x7fffffff", f"{h} > {g} ? {h} : {g}"])
        lines.append(f"double f{k} = {value}; int32_t w{k} = {word};")
        floats += [f"f{k}"] * 3
        words += [f"w{k}"] * 3
    (a, b), (h, g) = rng.choices(floats, k=2), rng.choices(words, k=2)
    return "\n".join([*lines, f"return {h} > {g} ? {a} - join({h}, 0) : {b} + join({g}, 0);"])


def test_random_programs_that_read_words_again():
    assert sum(check_random_body(seed, 30, random_rereading) for seed in range(25)) >= 15


def test_a_sign_that_was_decided_is_not_reversed():
    body = "double a = fabs(x) * 4; int32_t h = high(a); return h > 5 ? a - join(h, 0) : a;"
    checked(body, require=["abs(x) <= 1"])
    checked(body.replace("fabs(x)", "x"), require=["abs(x) <= 1"])


@pytest.mark.parametrize(
    ("name", "function", "most"),
    [
        ("glibc", "__hypot", 18),
        ("musl", "hypot", 10),
        ("musl-float", "hypotf", 10),
        ("newlib", "__ieee754_hypot", 24),
        ("newlib-float", "__ieee754_hypotf", 24),
    ],
)
def test_real_libraries(name, function, most):
    file = str(real_code.path(name))
    include = (str(real_code.root("newlib") / "newlib/libm/common"),) if "newlib" in name else ()
    (code,) = parse(Request(file, read_source(file), (function,), include_dirs=include)).functions
    found = paths_of(code)
    marks = (500, -500, 511, -450, -459, 64, 60, 50, -50)
    assert len(found) <= most
    assert len(assert_covered(code, found, points(code, 200, marks=marks))) > len(found) / 2
