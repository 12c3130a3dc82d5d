"""Code that reads or builds encodings and exponents."""

from fuzzing import reals
from fuzzing.operations import operation
from fuzzing.shapes import shape

_CASTS = """static {U} bits{f}({T} x) {{ {U} b; memcpy(&b, &x, sizeof b); return b; }}
static {T} real{f}({U} b) {{ union {{ {U} b; {T} x; }} v = {{b}}; return v.x; }}
"""
_EXPONENT = "static int exponent{f}({T} x) {{ int e; frexp{f}(x, &e); return e; }}\n"
_MAGNITUDE = "(bits{f}({0}) << 1 >> 1)"


def _on_bits(name, text):
    operation(name, None, text, c_helper=_CASTS)


def _binade(x):
    return 2 * reals.ufp(x) if reals.sign(x) else 1


_on_bits("unsign", "real{f}(" + _MAGNITUDE + ")")
_on_bits("flip", "real{f}(bits{f}({0}) ^ ({U})1 << ({bits} - 1))")
_on_bits("chop", "real{f}(bits{f}({0}) >> {i1} << {i1})")
_on_bits("leading", "real{f}(bits{f}({0}) & ({U})(2 * {emax} + 1) << {fraction})")
_on_bits("bump", "real{f}(bits{f}({0}) + (({U})({i1}) << {fraction}))")
_on_bits("step", "real{f}(bits{f}({0}) + {i1})")
_on_bits("field", "(int)(" + _MAGNITUDE + " >> {fraction})")
_on_bits("above", "(" + _MAGNITUDE + " >> {i2} > bits{f}({1}) >> {i2})")
operation(
    "ldexp", lambda x, k: x * reals.fmpq(2) ** int(k), "ldexp{f}({0}, {i1})", "{m}.ldexp({0}, {i1})"
)
for name, sign, exact in (
    ("shrunk", "-", lambda a, x: a / _binade(x)),
    ("grown", "", lambda a, x: a * _binade(x)),
):
    c = f"ldexp{{f}}({{0}}, {sign}exponent{{f}}({{1}}))"
    operation(
        name, exact, c, f"{{m}}.ldexp({{0}}, {sign}{{m}}.frexp({{1}})[1])", _EXPONENT, chooses=True
    )


@shape(2.5, formats=("float", "double"), retargets=0)
def encodings(dice):
    p, k, bias = (
        dice.format.precision,
        dice.pick(1, -1, 9, -9, dice.exponent() // 2),
        dice.format.emax,
    )
    low, t = dice.randint(1, p - 2), dice.pick("x", "x", "x * x", "x * 3", f"x * {dice.power()}")
    edge, gap = dice.exponent(), p + dice.randint(-3, 3)
    least = dice.pick(0, abs(k), max(abs(k) - 1, 0))
    scaled = f"x * {dice.power(-edge)} * x * {dice.power(edge)}"
    code = dice.pick(
        f"r = unsign({t}); spec abs({t})",
        f"r = flip({t}) * 3; spec -3*{t}",
        f"r = chop({t}, {low}); spec {t}",
        f"h = chop(x, {low}); l = x - h; return h, l; spec x",
        f"h = chop(x, {p // 2 + 1}); l = x - h; r = h * h + l * (x + h); spec x^2",
        f"r = bump({t}, {k}); spec {t} * 2^({k})",
        f"r = bump(x, {k}) if field(x) > {least} else x * {dice.power(k)}; spec x * 2^({k})",
        f"r = step({t}, {dice.pick(1, 3)}); spec {t}",
        "s = leading(x); r = x / s * 3 * s; spec 3*x",
        f"r = x if above(x, {dice.power(edge)}, {dice.pick(0, low)}) else x * x / x; spec x",
        f"r = {scaled} if field(x) > {max(edge + bias, 0)} else x * x; spec x^2",
        f"r = x if field(x) - field(y) > {gap} else x + y; {dice.narrow('y')}; spec x + y",
    )
    return f"{dice.range('x')}; {code}"


@shape(1.5, formats=("float", "double"))
def exponents(dice):
    k, operand = dice.exponent(), dice.pick("y", "x * x if y == 0 else x", "x * y")
    code = dice.pick(
        f"r = ldexp({dice.operation('x', 'x')}, {k})",
        f"t = ldexp(x, {k}); r = {dice.operation('t', 'xt')}",
        f"r = ldexp(ldexp(x, {k}) * 3, {-k})",
        f"m = shrunk(x, x); r = grown({dice.operation('m', 'm', 0.1)}, x)",
        "m = shrunk(x, x); r = grown(sqrt(m * m), x); spec abs(x)",
        f"r = {dice.pick('grown', 'shrunk')}({operand}, x); {dice.range('y')}",
    )
    return f"{dice.range('x')}; {code}"
