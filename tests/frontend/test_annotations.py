import subprocess
import sys
from fractions import Fraction

import pytest
from lowering import admits, lower, lower_all, results, specs

from fpbound.frontend.python import parse as parse_python
from fpbound.ir.errors import InputError
from fpbound.ir.reference import constant
from fpbound.ir.ssa import Op
from fpbound.plugins.frontends import Overrides, Request

BODY = "def f(x, y):\n    s = x + y\n    return s * 0.1\n"
TWO_SUM = "def f(a, b):\n    hi = a + b\n    lo = b - (hi - a)\n    return hi, lo\n"


def annotated(*lines, body=BODY, **options):
    return lower("".join(f"# {line}\n" for line in lines) + body, **options)


@pytest.mark.parametrize(
    ("condition", "inside", "outside"),
    [
        ("0 <= y <= x", (2, 1), (1, 2)),
        ("X ≥ −1 AND Y ≠ 2", (-1, 1), (0, 2)),
        ("x in [1, 2)", (1, 0), (2, 0)),
        ("x ∈ (1, 0x1p1]", (2, 0), (1, 0)),
        ("x > 1 || y > 1 && !(x < 0)", (0, 2), (-1, 2)),
        ("||x| - |y|| <= 1 or x == 9", (-3, 2), (-4, 2)),
        ("abs(y) <= ulp(x)/2", (3, 2.0**-52), (3, 2.0**-51)),
        ("max(x, y, 1) < 2 * min(x, y)", (1, 1.5), (1, 2)),
        ("x <= 4^½ * ¾", (1.5, 0), (1.6, 0)),
        ("-x^2 < -2^-1", (1, 0), (0.5, 0)),
        ("x² + y**2 <= √2 · 2", (1, 1), (1, 1.5)),
        ("2x < 1/2 u  # a remark", (0, 0), (2.0**-55, 0)),
    ],
)
def test_require(condition, inside, outside):
    function = annotated(f"FPBound : Require {condition}")
    assert admits(function, *inside)
    assert not admits(function, *outside)


def test_an_array_stands_for_each_element():
    body = "def f(a, b):\n    return a[0] * b[0] + a[1] * b[1]\n"
    function = annotated("fpbound: require 0 <= a <= b", body=body)
    assert admits(function, 1, 3, 2, 4)
    assert not admits(function, 1, 5, 6, 4)
    with pytest.raises(InputError, match="differ in their elements"):
        annotated("fpbound: require a <= b", body=body.replace("b[1]", "b[2]"))


def test_continued_lines():
    function = annotated("fpbound: spec x +", "  2*y", "  + 1", "and this is prose")
    assert specs(function, 1, 10) == [22]


def test_an_input_called_u_is_not_the_unit_round_off():
    function = annotated("fpbound: require u > 1 + _u", body="def f(u):\n    return u * u\n")
    assert admits(function, 2) and not admits(function, 1)


@pytest.mark.parametrize(
    ("text", "kind", "coefficients"),
    [
        ("relative <= 5/2*u + 3/8*u^2", "relative", [0, 2.5, 0.375]),
        ("Relative error ≤ 5/2 U − 3/8 u²", "relative", [0, 2.5, -0.375]),
        ("absolute <= (1 + u)^2 - 1", "absolute", [0, 2, 1]),
        ("ulp <= 1.5 ulp", "ulp", [1.5]),
    ],
)
def test_ensure(text, kind, coefficients):
    function = annotated(f"fpbound: ensure {text}")
    [claim] = function.claims
    assert (claim.kind, claim.span.line) == (kind, 1)
    assert [constant(function, c) for c in claim.coefficients] == coefficients


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fpbound: requier x > 0", "did you mean 'require'"),
        ("fpbund: require x > 0", "did you mean 'fpbound: require'"),
        ("fp-bound: ensure ulp <= 1", "did you mean 'fpbound: ensure'"),
        ("fbpound: spec x", "did you mean 'fpbound: spec'"),
        ("fpbound require x > 0", "did you mean 'fpbound: require'"),
        ("note fpbound: require x > 0", "must start its comment"),
        ("fpbound: require x =< 1", "did you mean '<='"),
        ("fpbound: require x > 0 adn y > 0", "did you mean 'and'"),
        ("fpbound: require xx > 0", "did you mean 'x'"),
        ("fpbound: require s > 0", "unknown name 's'"),
        ("fpbound: require x", "expected a condition"),
        ("fpbound: require x < 1e999999999", "beyond the limit"),
        ("fpbound: require x < 9^9^9", "beyond the limit"),
        ("fpbound: require x < 1/0", "division by zero"),
        ("fpbound: spec " + "-" * 500 + "x", "nested more than"),
        ("fpbound: spec sqr(x)", "did you mean 'sqrt'"),
        ("fpbound: spec (x", "ends too soon"),
        ("fpbound: spec t = x", "no result 't'"),
        ("fpbound: ensure relativ <= u", "did you mean 'relative'"),
        ("fpbound: ensure relative >= u", "expected '<='"),
        ("fpbound: ensure relative <= u/(1+u)", "polynomial in u"),
        ("fpbound: ensure relative <= x*u", "only constants"),
        ("fpbound: assume exakt", "did you mean 'exact'"),
        ("fpbound: assume exact", "no rounding"),
        ("fpbound: const C = sqrt(2)", "no literal equal to"),
    ],
)
def test_mistakes(line, message):
    with pytest.raises(InputError, match=message) as caught:
        annotated(line)
    assert caught.value.span.line == 1


@pytest.mark.parametrize(
    "line",
    ["bound: assume x > 0", "upbound: the top", "fpbound proves this", "see `fpbound: spec`"],
)
def test_prose_is_left_alone(line):
    assert annotated(line).requirements == ()


def test_annotations_are_never_dropped():
    with pytest.raises(InputError, match="belongs to no function"):
        lower("# fpbound: ensure ulp <= 1\nimport math\n" + BODY)
    with pytest.raises(InputError, match="needs its prefix"):
        annotated("fpbound: require x > 0", "ensure ulp <= 1")
    assert lower('def f(x):\n    """\n    fpbound: ensure ulp <= 1\n    """\n    return x').claims
    assert lower_all("def f(x):\n    return g(x)\n    # fpbound: ensure ulp <= 1")["f"].has_claims


def test_overrides():
    function = annotated(
        "fpbound: spec x",
        "fpbound: require x > 0",
        spec="y",
        require=("y > 0",),
        per_function={"f": Overrides(spec="2*x", ensure=("ulp <= 1",))},
    )
    assert specs(function, 1, 5) == [5]
    assert [r.text for r in function.requirements] == ["x > 0", "y > 0"]
    assert len(function.claims) == 1


def test_default_specs():
    assert specs(lower(BODY), 1, 2**-60) == [(1 + Fraction(1, 2**60)) / 10]
    wrong = lower("def my_HYPOT(x, y):\n    return x + x")
    assert (wrong.goals[0].text, specs(wrong, 3, 4)) == ("sqrt(x^2 + y^2)", [5])


def test_the_default_spec_branches_in_exact_arithmetic():
    function = lower("def f(x, y):\n    return 1.0 if x + y > x else 2.0")
    assert (results(function, 1, 2**-60), specs(function, 1, 2**-60)) == ([2], [1])


def test_bits_of_a_rounded_value_ask_for_a_spec():
    text = "from math import frexp\ndef f(x):\n    return frexp({})[0]"
    assert specs(lower(text.format("abs(x)")), 6) == [0.75]
    assert any("give a spec" in str(node.attribute) for node in lower(text.format("3*x")).nodes)


def test_several_results():
    def labels(*lines, body=TWO_SUM):
        return [goal.label for goal in annotated(*lines, body=body).goals]

    assert labels() == labels("fpbound: spec a + b") == ["hi + lo"]
    assert labels(body=TWO_SUM.replace("b - (hi - a)", "a * b")) == ["hi", "lo"]
    assert labels("fpbound: spec lo = a + b - hi") == ["lo", "hi"]
    assert specs(annotated("fpbound: spec lo = a + b - hi", body=TWO_SUM), 1, 2**-60)[0] == 2**-60
    with pytest.raises(InputError, match="already has a spec"):
        labels("fpbound: spec a", "fpbound: spec b")


ROOT = "1.4142135623730951"


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".py", f"R = {ROOT}  # fpbound: const R = sqrt(2)\ndef f(x):\n return x * R"),
        (".py", f"def f(x):\n R = {ROOT}  # fpbound: const R = sqrt(2)\n return x * R"),
        (".py", f"# fpbound: const R = sqrt(2)\ndef f(x):\n return x * {ROOT}"),
        (".py", f"R = -{ROOT}  # fpbound: const R = -sqrt(2)\ndef f(x):\n return x * R"),
        (
            ".py",
            "import numpy as np\nR = np.float32(1.4142135)  # fpbound: const R = sqrt(2)\n"
            "def f(x: np.float32):\n return x * R",
        ),
        (
            ".c",
            f"#define R {ROOT} // fpbound: const R = sqrt(2)\n"
            f"double f(double x) {{ return x * R; }}",
        ),
        (
            ".c",
            f"#define R (-{ROOT}) // fpbound: const R = -sqrt(2)\n"
            f"double f(double x) {{ return x * R; }}",
        ),
        (
            ".c",
            "// fpbound: const R = sqrt(2)\nstatic const float R = 1.41421356;\n"
            "float f(float x) { return x * R; }",
        ),
    ],
)
def test_const(suffix, text):
    function, plain = lower(text, suffix), lower(text.replace("fpbound: const", ""), suffix)
    assert [node.op for node in function.nodes if node.attribute == "R"] == [Op.CONVERT]
    assert results(function, 3) == results(plain, 3)
    assert Op.SQRT in {node.op for node in function.nodes}


def test_const_is_verified_to_the_last_bit():
    with pytest.raises(InputError, match=r"k.py:1: .*0x1.6a09e667f3bccp\+0.*0x1.6a09e667f3bcdp\+0"):
        lower("R = 1.414213562373095  # fpbound: const R = sqrt(2)\ndef f(x):\n return x * R")


def test_an_earlier_constant_means_its_rounded_value():
    function = lower("""
        H = 0.3333333333333333  # fpbound: const H = 1/3
        L = 1.850371707708594e-17  # fpbound: const L = 1/3 - H
        def f(x):
            return x * H + x * L
    """)
    assert specs(function, 1) == [Fraction(1, 3)]


def test_assume():
    function = lower("""
        def sub(a, b):
            return a - b  # fpbound: assume exact
        def f(x, y):
            s = sub(x, y) * sub(y, 1.0)
            # fpbound: assume absolute <= u^2/2

            t = -(s / y)
            return t * t
    """)
    marked = [(n.op, n.assume.factor, n.assume.order) for n in function.nodes if n.assume]
    assert marked == [(Op.SUB, 0, 0), (Op.SUB, 0, 0), (Op.DIV, 0.5, 2)]
    assert function.assumptions == (
        "k.py:2: a - b is exact",
        "k.py:7: s / y has error absolute <= u^2/2",
    )


def test_assume_does_not_slip_to_a_later_statement():
    with pytest.raises(InputError, match="no rounding"):
        lower("def f(x):\n # fpbound: assume exact\n y = x\n return y * 3.0")


def test_lark_loads_only_for_annotations():
    script = (
        "import sys; from fpbound.frontend.python import parse, Request;"
        f"assert parse(Request('k.py', {BODY!r})).functions; sys.exit('lark' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("name", "is_norm"),
    [
        *((name, True) for name in ("hypot", "__ieee754_hypotf", "myhypot", "FastHypot2", "HYPOT")),
        ("hypotenuse", True),
        *((name, False) for name in ("hypothesis_score", "hypotrochoid", "rhypot", "whypotato")),
    ],
)
def test_only_a_word_that_means_hypot_gives_the_norm_as_the_spec(name, is_norm):
    (function,) = parse_python(Request("a.py", f"def {name}(x, y):\n    return x * y")).functions
    assert (function.goals[0].text == "sqrt(x^2 + y^2)") == is_norm
