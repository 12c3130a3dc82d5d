import json
from fractions import Fraction

import pytest
from c_oracle import lowered, only, results

from fpbound.frontend.c import parse
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.formats import BINARY32, BINARY64
from fpbound.ir.interpreter import Interpreter
from fpbound.ir.ssa import Function, Op, needed
from fpbound.plugins.frontends import Rejected, Request


def code(function):
    return [function.nodes[i] for i in needed(function.nodes, [o.value for o in function.outputs])]


def reason(text, name="f", **options):
    rejected = lowered(text, **options)[name]
    assert isinstance(rejected, Rejected)
    return rejected.reason


def test_nodes_have_the_users_lines_names_and_text():
    function = only(
        "#define SQ(a) ((a) * (a))\n"
        "double f(double x, double y) {\n"
        "  double t = SQ(x + 1);\n"
        "  t -= -y /* why */ /\n 3;\n"
        "  return sqrt(t); }"
    )
    steps = {(n.span.line, n.name, n.text) for n in code(function) if n.args}
    assert steps == {
        (3, "", "x + 1"),
        (3, "t", "SQ(x + 1)"),
        (4, "", "-y"),
        (4, "", "-y / 3"),
        (4, "t", "t - (-y / 3)"),
        (6, "", "sqrt(t)"),
    }


def test_the_steps_of_a_macro_are_shown_expanded():
    function = only(
        "#define STEP(s, a) do { s = (a) * (a) + s; } while (0)\n"
        "double f(double x, double y) { STEP(y, x); return y; }"
    )
    assert [n.text for n in code(function) if n.args] == ["x * x", "x * x + y"]


def test_a_literal_keeps_its_written_value_and_its_own_type():
    nodes = code(only("float f(float x) { return x * 0.1f + -0.3; }"))
    constants = [(n.attribute, n.type) for n in nodes if n.op is Op.CONST]
    assert constants == [(Fraction(1, 10), BINARY32), (Fraction(-3, 10), BINARY64)]


@pytest.mark.parametrize(
    ("text", "inputs", "outputs"),
    [
        ("double f(double *x, const double *y, double z) { return *y * *x; }", "x y z", "result"),
        ("void f(double a, double *s, double *e) { *s = a + a; *e = *s * a; }", "a", "s e"),
        ("void f(double *x, int unused) { *x *= 3; }", "x", "x"),
        ("void f(double a, double *r) { if (a > 0) *r = a; }", "a", "r"),
        ("void f(double a, double *r) { if (a > 0) *r = a; *r = 1; }", "a", "r"),
        ("void f(double a[2], double *r) { r[1] = a[1]; *r = a[0]; }", "a[0] a[1]", "r[0] r[1]"),
        ("double f(double *a) { --a; return a[1] + a[2]; }", "a[0] a[1]", "result"),
        ("double f(double m[2][2]) { return m[0][1] * m[1][0]; }", "m[0][1] m[1][0]", "result"),
        ("W f(W x, double y) { x.lo += y; return x; }", "x.hi x.lo y", "hi lo"),
        ("int f(const W *x, W *r) { *r = *x; r->hi *= 3; return 0; }", "x.hi x.lo", "r.hi r.lo"),
        ("double f(double _Complex z) { return creal(z); }", "z.re z.im", "result"),
        ("double f(double x, int n) { return ldexp(x, n); }", "x n", "result"),
    ],
)
def test_inputs_and_outputs(text, inputs, outputs):
    function = only("typedef struct { double hi, lo; } W;\n" + text)
    assert function.input_names == tuple(inputs.split())
    assert [output.name for output in function.outputs] == outputs.split()


def test_functions_with_no_float_result_are_skipped_unless_asked_for():
    text = 'int main(int n, char **v) { puts("x"); }\nint sign(double *x) { return *x > 0; }\n'
    assert lowered(text) == {}
    assert "no floating-point result" in reason(text, "sign", functions=("sign",))
    assert parse(Request("kernel.c", text)).names == ("main", "sign")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "double f(double x) {\n return 1 + tgamma(x); }",
            ":2: the function `tgamma` is not supported",
        ),
        ("double g(double);\ndouble f(double x) { return g(x); }", ":2: the function `g` is not"),
        ("double f(double x) { SET_SIGN(x); return x; }", "`SET_SIGN` is not known"),
        ("double f(double x) { int e = SPLIT(x); return x; }", "`SPLIT` is not known"),
        ("double f(double x) { PROLOGUE; return x; }", "`PROLOGUE` is not defined"),
        ("void g(double *);\ndouble f(double x) { g(&x); return x; }", "`g` is not known"),
        ("void g(double **);double f(double x) { double *p = &x; g(&p); return x; }", "`g` is not"),
        ("void g(void *);double f(double x) { double y; g(&y); y = x; g(0); return y; }", "`g` is"),
        ("void g(void); double t; double f(double x) { t = x; g(); return t; }", "`g` is not"),
        ("void g(double *); void f(double *r) { g(r); }", "`g` is not known"),
        ("double k = 2; double f(double x) { return k * x; }", "variable `k` is not a constant"),
        ("static double k = 2; void g(void) { (k)++; } double f(void) { return k; }", "`k` is not"),
        ("static double k[1]; void *p = k; double f(void) { return k[0]; }", "`k` is not a const"),
        ("extern const double k; double f(double x) { return k; }", "defined in another file"),
        ("double f(double x) { static double s = 0; s += x; return s; }", "`s` is not a constant"),
        ("double f(double x) { double t; return t + x; }", "`t` is read before it is set"),
        ("double f(double x) { x++; }", "may return no value"),
        ("double f(double x) { double a[2] = {x}; return a[2]; }", "outside `a`"),
        ("double f(double x) { double *p; { double t = x; p = &t; } return *p; }", "end of its"),
        ("double f(double *a, int i) { return a[i]; }", "an index depends on the inputs"),
        ("double f(double x) {\n while (x > 1) x /= 2; return x; }", ":2: the number of iterat"),
        ("double f(double x) { again: x /= 2; if (1) goto again; }", "does not jump forwards"),
        ("double f(double x) { return f(x / 2); }", "calls are nested more than 64 deep"),
        ('double f(double x) { asm("fsqrt" : "+t"(x)); return x; }', "inline assembly"),
        ("double f(double x) { fesetround(0x400); return x / 3; }", "rounding mode"),
        ("double f(double x) { return x * (1 << 40); }", "a shift by 40 bits"),
        ("double f(double x) { return x * 1.0.0; }", "`1.0.0` is not a real number"),
        ("float sqrt(float); double f(double x) { return sqrt(x); }", "not the standard one"),
        ("double f(double x) { return x; } double f(double x) { return 1; }", "more than once"),
        (
            "double f(double x) {\n real_t t = x; return t; }",
            ":2: the type `real_t` is not defined",
        ),
        ('#include "t.h"\nreal_t f(real_t x) { return x; }', "not found: t.h"),
        (
            "typedef float v __attribute__((vector_size(8))); double f(v x) { return x; }",
            "`__attribute__` is not supported",
        ),
    ],
)
def test_what_is_not_known_is_named_and_costs_no_other_function(text, cause):
    text += "\ndouble other(double x) { return x + 1; }"
    assert cause in reason(text)
    assert results(lowered(text)["other"], 2) == [3]


@pytest.mark.parametrize(
    "rare", ["return tgamma(x);", "REPORT(x);", "while (x < 0) x += 3;", 'asm("nop");', "g(&x);"]
)
def test_an_unsupported_branch_costs_only_the_inputs_that_take_it(rare):
    function = only(f"void g(double *);\ndouble f(double x) {{ if (x < 0) {rare} return x * 3; }}")
    assert results(function, 2) == [6]
    with pytest.raises(Unsupported) as error:
        results(function, -2)
    assert error.value.span.line == 2


def test_recursion_that_depends_on_the_inputs_is_followed_a_few_calls_deep():
    function = only("double f(double x) { return x > 1 ? f(x / 2) : x; }")
    assert results(function, 6) == [0.75]
    with pytest.raises(Unsupported, match="depth of recursion"):
        results(function, 100)


def test_an_unknown_call_spares_what_it_cannot_reach():
    function = only("void g(double); double f(double x) { double *p = &x; g(*p); return *p; }")
    assert results(function, 2) == [2]
    assert function.assumptions == ("`g` returns, and leaves the rounding mode as it was",)


def test_a_function_of_the_file_wins_over_the_library():
    function = only("double fma(double a, double b, double c) { return a * b + c; }\n"
                    "double f(double x) { return fma(x, x, 1); }")  # fmt: skip
    assert Op.FMA not in {node.op for node in code(function)}


def test_tgmath_chooses_the_variant():
    nodes = code(only("#include <tgmath.h>\nfloat f(float x) { return sqrt(x) + fabs(x); }"))
    assert {node.type for node in nodes} == {BINARY32}


def test_what_is_taken_on_trust_is_listed():
    function = only(
        '#include "absent.h"\n#pragma STDC FP_CONTRACT ON\n'
        "EXPORT void f(double *x, double *r) { *r = pow(*x, 2); *r += *x; }"
    )
    listed = "\n".join(function.assumptions)
    for words in ("absent.h", "FP_CONTRACT", "EXPORT", "kernel.c:3: pow(*x, 2)", "do not overlap"):
        assert words in listed
    assert results(function, 3) == [12]


def test_assertions_are_requirements_where_they_are_reached():
    text = (
        "#include <assert.h>\n"
        "double f(double x, double y) {\n"
        "  if (x > 0) assert(y < x);\n  if (y == 7) abort();\n  assert(tgamma(x) > 1); return x; }"
    )
    function = only(text)
    assert [r.text for r in function.requirements] == ["y < x", "abort() on line 4 is not reached"]

    def met(*point):
        return all(Interpreter(function, point).value(r.condition) for r in function.requirements)

    assert (met(2, 1), met(1, 2), met(-1, 2), met(9, 7)) == (True, False, True, False)
    assert len(only(text, defines=("NDEBUG",)).requirements) == 1


def test_declarations_that_cannot_be_read_are_passed_over():
    functions = lowered(
        "weak_alias (a, b)\nlibm_hidden_def (c)\n"
        "double first(double x) { return x * 2; }\n"
        "DECLARE(int, 3 +) @ junk;\nmystery_t table[] = { {1, 2} };\nstruct s { what x; };\n"
        "double broken(double x) { return (x + ; }\n"
        "static ALWAYS_INLINE double (last)(double x) NOEXCEPT { return first(x) + 1; }\n"
        "double cut_off(double x) { return"
    )
    assert [type(f) for f in functions.values()] == [Function, Rejected, Function, Rejected]
    assert functions["broken"].reason == "kernel.c:7: syntax error near `;`"
    assert results(functions["last"], 3) == [7]


@pytest.mark.parametrize(
    "text",
    [
        "double f(double x) {\n return x + ; }",
        "\ndouble f(double x { return x; }",
        "\nint x = = 1;",
    ],
)
def test_a_file_with_nothing_readable_is_bad_input(text):
    with pytest.raises(InputError, match=r"kernel.c:2: syntax error"):
        lowered(text)


def test_annotations_belong_to_the_function_around_or_below_them():
    functions = lowered(
        "// fpbound: require x > 1\n#include <math.h>\n"
        "double a(double x) { return x; } // fpbound: require x < 2\n"
        "/* fpbound: require x > 3 */\ndouble c(double x);\n"
        "double b(double x) {\n  // fpbound: require x > 4\n  return a(x); }\n"
        "#if 0\n// fpbound: require x > 5\n#endif\n"
        "double c(double x) { return x; }"
    )
    texts = {name: [r.text for r in f.requirements] for name, f in functions.items()}
    assert texts == {"a": ["x > 1", "x < 2"], "b": ["x > 4"], "c": ["x > 3"]}


@pytest.mark.parametrize(
    "text",
    [
        "double f(double x) { return x; }\n// fpbound: require x > 0",
        "\n// fpbound: spec x\ntypedef double real;\nreal f(real x) { return x; }",
    ],
)
def test_an_annotation_on_no_function_is_an_error(text):
    with pytest.raises(InputError, match=r"kernel.c:2: .* belongs to no function"):
        lowered(text)


@pytest.mark.parametrize(
    "definition",
    [
        "#define R 1.4142135623730951",
        "#define R (M_SQRT2)",
        "static const double R = M_SQRT2;",
    ],
)
def test_a_named_constant_is_found_through_macros_and_variables(definition):
    text = f"#include <math.h>\n{definition}\ndouble f(double x) {{ return x * -R + R; }}"
    nodes = code(only("// fpbound: const R = sqrt(2)\n" + text))
    assert any(node.op is Op.CONVERT and node.attribute == "R" for node in nodes)
    with pytest.raises(InputError, match=r"R is 0x1\.6a09e667f3bcdp"):
        only("// fpbound: const R = sqrt(3)\n" + text)


def test_an_assumption_marks_every_inlined_copy_of_its_statement():
    function = only(
        "static double g(double a, double b) {\n"
        "  // fpbound: assume exact\n  double d =\n    a - b;\n  return d * 3; }\n"
        "double f(double x, double y) { return g(x, y) + g(y, 1); }"
    )
    assert [node.text for node in code(function) if node.assume] == ["a - b", "a - b"]


def test_a_rejected_function_keeps_its_claim():
    assert lowered("// fpbound: ensure relative <= u\ndouble f(double x) { return tgamma(x); }")[
        "f"
    ].has_claims


WORDS = """
#include "fdlibm.h"
double f(double x) {
    __int32_t hi, lo; double t; float s = x;
    EXTRACT_WORDS(hi, lo, x);
    INSERT_WORDS(t, hi & 0x7fffffff, lo);
    SET_LOW_WORD(t, 0);
    __HI(t) += 0x100000;
    GET_FLOAT_WORD(hi, s);
    SET_FLOAT_WORD(s, hi ^ 0x80000000);
    return t + s;
}
"""


def test_private_headers_have_stand_ins_that_the_user_can_replace(tmp_path):
    assert results(only(WORDS), -(3 + 2**-40)) == [9]
    text = '#include "libm.h"\ndouble f(double x) { return eval_as_double(x); }'
    assert results(only(text, defines=("eval_as_double(x)=2*x",)), 1) == [2]
    (tmp_path / "libm.h").write_text("#define eval_as_double(x) 5")
    assert results(only(text, include_dirs=(str(tmp_path),)), 1) == [5]


def test_headers_that_are_read_or_missed_are_dependencies(tmp_path):
    (tmp_path / "k.h").write_bytes(
        "#pragma once\r\nstatic double g(double x) { return 2 * x; }".encode("utf-16")
    )
    text = '#include "k.h"\n#include "k.h"\n#include "no.h"\ndouble f(double x) { return g(x); }'
    unit = parse(Request(str(tmp_path / "k.c"), text))
    assert [function.name for function in unit.functions] == ["f"]
    assert {str(tmp_path / "k.h"), str(tmp_path / "no.h")} <= set(unit.dependencies)


def test_compile_commands_give_folders_and_macros(tmp_path):
    for folder in ("build", "src", "my include"):
        (tmp_path / folder).mkdir()
    (tmp_path / "my include/k.h").write_text("#define K 3")
    command = "cc -I'../my include' -D A=5 -DB=1 -DC -UC -ffast-math -c ../src/k.c"
    entry = {"directory": str(tmp_path / "build"), "file": "../src/k.c", "command": command}
    database = tmp_path / "build/compile_commands.json"
    database.write_text(json.dumps([{**entry, "file": "other.c", "command": "cc -DA=0"}, entry]))
    text = "#include <k.h>\n#ifndef C\ndouble f(double x) { return x * K + A + B; }\n#endif"
    function = only(text, tmp_path / "src/k.c", defines=("B=100",))
    assert results(function, 1) == [108]
    assert function.assumptions == ("the code is built without -ffast-math",)
    database.write_text('[{"directory": "."}]')
    with pytest.raises(InputError, match=r"compile_commands\.json: not a compilation database"):
        lowered(text, tmp_path / "src/k.c")


def test_excess_precision_is_refused():
    with pytest.raises(InputError, match="excess precision"):
        lowered("double f(double x) { return x; }", defines=("FLT_EVAL_METHOD=2",))
