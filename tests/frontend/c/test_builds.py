"""Each construct of the preprocessor and the build is read as by gcc, refused, or named."""

import ctypes
import json
import re
import shlex
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest
from c_oracle import lowered, native, needs_gcc, only, results

from fpbound.cli import main
from fpbound.frontend.c import parse
from fpbound.ir.errors import InputError
from fpbound.plugins.frontends import Rejected, Request

F = "double f(double x) { return x * K; }"
G = "double f(double x) { return g(x); }"
PLAIN = "double f(double x) { return x * x + 1; }"
COUNT = """#define THIRD(a, b, c, ...) c
#define N(...) THIRD(_, ## __VA_ARGS__, 3, 2, 1)
#define M(a, ...) THIRD(_, ## __VA_ARGS__, 3, 2, 1)"""
FILES = {
    "k.h": "#define K 3\n",
    "code.h": "#define K 3\nthis is not C\n",
    "once.h": '_Pragma("once")\n+ 1\n',
    "plus.h": "+ 1\n",
    "own/math.h": "#ifndef M_PI\n#define M_PI 3.0\n#endif\n",
    "own/tgmath.h": "#include <math.h>\n",
    "next/float.h": "#define DBL_DIG 2\n#include_next <float.h>\n",
    "a/n.h": "#include_next <m.h>\n",
    "a/m.h": "#define K 2\n",
    "b/m.h": "#define K 3\n",
    "flags.rsp": "-O1\n@inner.rsp",
    "inner.rsp": "'-DK=(1 + 2)' -DQ=\\\"a\\ b\\\"",
    "loop.rsp": "@loop.rsp",
}


def when(condition, before=""):
    return f"{before}\n#if {condition}\n#define K 3\n#else\n#define K 5\n#endif\n{F}"


def value(expression, before=""):
    return f"{before}\ndouble f(double x) {{ return x * (\n{expression}\n); }}"


def unless_defined(name, header):
    return value(name, f"#include <{header}>\n#ifndef {name}\n#define {name} 3.0\n#endif")


# The text and the options.
RIGHT = [
    (when("UINTPTR_MAX == 0xffffffffffffffffu", "#include <stdint.h>"), ""),
    (when("INT_FAST16_MAX > 32767 && WCHAR_MIN < 0", "#include <inttypes.h>"), ""),
    (when("defined RAND_MAX || defined NULL", "#include <stdint.h>"), ""),
    (when("defined isgreater && FLT_EVAL_METHOD == 0", "#include <math.h>"), ""),
    (when("defined __cplusplus || defined _MSC_VER || __clang__ || __aarch64__"), ""),
    (when("defined __FAST_MATH__ || defined FP_FAST_FMA", "#include <math.h>"), ""),
    (when("0 && __SSE2__ || 1 || defined __linux__"), ""),
    (when("defined __has_feature"), ""),
    (when("defined __has_builtin && __has_builtin(__builtin_fma)"), ""),
    (when("__has_attribute(__always_inline__) && !__has_c_attribute(cold)"), ""),
    (when("HAS(<math.h>)", "#define HAS(h) __has_include(h)"), ""),
    (when("U'a' - 98 < 0"), ""),
    (when("L'a' - 98 < 0 && '\\377' < 0 && -1 > 0u"), ""),
    (when("1 and not 0", "#include <iso646.h>"), ""),
    (when("true"), ""),
    (when("1", "#ifndef _KERNEL_H_\n#define _KERNEL_H_\n#endif"), ""),
    (when("defined __linux__", "#undef __linux__"), ""),
    (value("__has_c_attribute(nodiscard)"), ""),
    (value("M_PI", "#define M_PI 3.14\n#include <math.h>"), ""),
    (value("DBL_EPSILON", "#define DBL_EPSILON 1e-9\n#include <float.h>"), ""),
    (value("M_PI", "#include <math.h>\n#undef M_PI\n#define M_PI 3\n#include <math.h>"), ""),
    (value("M_PIl", "#define M_PIl 3\n#include <math.h>"), ""),
    (value("M_PI", "#include <math.h>\nstatic const double M_PI = 3;"), "-std=c99"),
    (value("RAND_MAX", "#include <stdio.h>\nenum { RAND_MAX = 3 };"), ""),
    (value("(time_t)0.1", "typedef float time_t;\n#include <stdint.h>"), ""),
    (value("#define double float\nsizeof DBL_MIN", "#include <float.h>"), ""),
    (when("defined M_PIl", "#include <stddef.h>\n#define _GNU_SOURCE\n#include <math.h>"), ""),
    (when("BYTE_ORDER == BIG_ENDIAN", "#include <stdlib.h>"), ""),
    (unless_defined("M_PIf", "math.h"), ""),
    (unless_defined("M_PIf", "math.h"), "-D_GNU_SOURCE"),
    (unless_defined("M_PI", "math.h"), "-std=c99"),
    (unless_defined("M_PI", "math.h"), "-Iown"),
    (unless_defined("MAXFLOAT", "math.h"), ""),
    (unless_defined("EPSILON", "errno.h"), ""),
    (value("M_PI", "#include <math.h>"), "-DM_PI=3"),
    (value("DBL_DIG", "#include <float.h>"), "-Inext"),
    (value("sqrt(2.0f)", "#include <tgmath.h>"), "-Iown"),
    (value("assert(x < 0), 3", "#include <assert.h>\n#define NDEBUG\n#include <assert.h>"), ""),
    (value("__LINE__", "#line 100"), ""),
    (value("__LINE__", '#define N 7\n#line N /* a\nb */ "x.c"'), ""),
    (value("__LINE__", '# 40 "x.c"'), ""),
    (value("L(\n__LINE__\n)", "#define L(a) 100 * a + __LINE__"), ""),
    (value("N()", COUNT), ""),
    (value("N()", COUNT), "-std=c99"),
    (value("M(a) + 4 * M(a,)", COUNT), ""),
    (value("__COUNTER__ + 2 * __COUNTER__"), ""),
    (value('1\n#include "once.h"\n#include "once.h"'), ""),
    (value('1\n#import "plus.h"\n#import "plus.h"'), ""),
    (
        '#define K 3\n_Pragma("push_macro(\\"K\\")")\n#undef K\n#define K 5\n'
        '#pragma pop_macro("K")\n' + F,
        "",
    ),
    (
        "%:define C(a, b) a %:%: b\n"
        "double f(double x) <% double a<:1:> = <%x%>; return C(a,)[0]; %>",
        "",
    ),
    (value("3 // ??/\n+ 1"), ""),
    (value("3 // ??/\n+ 1"), "-std=c99"),
    (value("3 // \\ \n+ 1"), ""),
    (when("defined \\u00e9", "#define é"), ""),
    ("#define K 3\n#if 0\n#elifdef K\n#undef K\n#define K 5\n#endif\n" + F, ""),
    ("#define K 3\n#if 0\n#elifdef K\n#undef K\n#define K 5\n#endif\n" + F, "-std=c99"),
    (value("__STDC_VERSION__"), "-std=c99"),
    (value("__STDC_VERSION__"), "--std gnu2x"),
    (when("defined __STRICT_ANSI__"), "-ansi"),
    (when("__OPTIMIZE__"), "-O2"),
    (when("__OPTIMIZE__"), "-O2 -O0"),
    (when("defined __GNUC__"), "-U__GNUC__"),
    (F, "@flags.rsp"),
    (F, "-Wp,-DK=3,-MD,deps.d -DK=5"),
    (F, "-Xpreprocessor -D -Xpreprocessor K=3"),
    (F, "-imacros code.h"),
    (F, "--include=k.h -UK"),
    (F, "--define-macro K=3 -x c -ffast-math -fno-fast-math -Wall -g3 -pipe -mavx2"),
    ("#include <m.h>\n" + F, "-Ia -Ib -isystem a"),
    ("#include <m.h>\n" + F, "-idirafter a -isystem b"),
    ("#include <m.h>\n" + F, "-iquote a -Ib"),
    ("#include <n.h>\n" + F, "-Ia -Ib"),
    ('__attribute((__hot__, optimize("O2", "no-fast-math"))) ' + PLAIN, ""),
    ("[[gnu::noinline, nodiscard]] " + PLAIN, ""),
    (value("a[0]", "static const double a[] __attribute__((aligned(16), unused)) = {3};"), ""),
    (value("3", 'static double g(double) asm("h");\n#pragma GCC diagnostic ignored "-Wall"'), ""),
    (
        '#pragma GCC push_options\n#pragma GCC optimize "Ofast"\n#pragma GCC pop_options\n' + PLAIN,
        "",
    ),
    ("#pragma STDC FP_CONTRACT OFF\n" + PLAIN, ""),
]

# The text, the command, and words of the assumption.
NAMED = [
    (when("defined __x86_64__"), "", "__x86_64__ ("),
    (when("linux"), "", "linux ("),
    (when("__OPTIMIZE__"), "", "__OPTIMIZE__"),
    (when("__GLIBC__ >= 2", "#include <math.h>"), "", "__GLIBC__"),
    (when("EINVAL", "#include <errno.h>"), "", "EINVAL"),
    (when("1", "#include <math.h>\n#ifndef _MATH_H\n#define _MATH_H\n#endif"), "", "_MATH_H"),
    (value("EOF", "#define EOF 3\n#include <stdio.h>"), "", "EOF"),
    (when("SINGLE", '#include "config.h"'), "", "do not define SINGLE"),
    (when("WANT_SNAN", '#include "libm.h"'), "", "do not define WANT_SNAN"),
    (when("defined _BIG_ENDIAN", "#include <endian.h>"), "", "_BIG_ENDIAN"),
    (when("__has_builtin(__builtin_elementwise_fma)"), "", "__builtin_elementwise_fma"),
    (when("__has_builtin(sqrt)", "#include <math.h>"), "", "__has_builtin(sqrt) is 0"),
    (when("__has_attribute(musttail)"), "", "musttail"),
    (when("__has_include(<quadmath.h>)"), "", "quadmath.h"),
    (when("__has_include(<libm.h>)"), "", "libm.h"),
    (when("defined __FMA__", '#pragma GCC target("fma")'), "", "__FMA__"),
    (when("defined FP_FAST_FMA", "#include <math.h>"), "gcc -march=native", "FP_FAST_FMA"),
    (when("defined __clang__"), "clang", "__clang__"),
    (when("__GNUC__ > 12"), "gcc-14", "__GNUC__"),
    ('__attribute__((optimize("no-crossjumping"))) ' + PLAIN, "", "-fno-crossjumping"),
    ("__attribute__((novel)) " + PLAIN, "", "`novel`"),
    ("double g(double) __attribute__((weak));\ndouble g(double x) { return x; }" + G, "", "weak"),
    (
        value("sizeof(T)", "typedef struct { char c; } __attribute__((aligned(8))) T;"),
        "",
        "aligned",
    ),
    ("__attribute__((constructor)) void g(void) { fesetround(0x400); }" + PLAIN, "", "constructor"),
    ('asm(".set sqrt, cbrt");' + PLAIN, "", "assembly"),
    ('#pragma GCC optimize ("-ffinite-math-only")\n' + PLAIN, "", "-ffinite-math-only"),
    ('#define P(x) _Pragma(#x)\nP(GCC optimize "Ofast")' + PLAIN, "", "-Ofast"),
    (
        '#pragma GCC target "fpmath=387"\ndouble f(double);\n#pragma GCC reset_options\n' + PLAIN,
        "",
        "387",
    ),
    *(
        (f"#pragma {text}\n{PLAIN}", "", text)
        for text in [
            *("STDC FENV_ROUND FE_UPWARD", "STDC FENV_ACCESS ON", "omp simd", "pack(1)", "weak f"),
            *(
                "redefine_extname sqrt cbrt",
                "clang fp reassociate(on)",
                "float_control(precise, off)",
            ),
        ]
    ),
    *(
        (PLAIN, f"gcc {option}", f"without {option}")
        for option in [
            *("-m32", "-mfpmath=both", "-funsigned-char", "-fsingle-precision-constant", "-Ofast"),
            *("-mlong-double-64", "-fshort-enums", "-fno-signed-zeros", "-fpack-struct", "-mrecip"),
            *("-x c++", "-std=c++17", "-fnovel", "--sysroot=/opt", "-undef", "$CFLAGS", "-mpc32"),
        ]
    ),
    (PLAIN, "gcc @absent.rsp", "absent.rsp"),
    (PLAIN, "ccache /opt/bin/arm-none-eabi-gcc", "`arm-none-eabi-gcc`"),
    (PLAIN, "g++", "`g++`"),
]

# The text, and words of the reason.
REFUSED = [
    ('__attribute__((optimize("fast-math"))) ' + PLAIN, "-ffast-math"),
    ('double f(double) __attribute__((__optimize__("O2,associative" "-math")));' + PLAIN, "assoc"),
    (PLAIN + '\ndouble f(double) __attribute__((optimize("Ofast")));', ":2: `-Ofast`"),
    ('void h(void) { double f(double) __attribute__((optimize("Ofast"))); }' + PLAIN, "-Ofast"),
    ('[[gnu::target("fpmath=387")]] static double g(double x) { return x / 3; }' + G, "387"),
    (value("(T)0.1", "typedef double T [[__gnu__::__mode__(SF)]];"), "`mode`"),
    (value("(T)0.1", "__attribute__((mode(SF))) typedef double T;"), "`mode`"),
    (value("k", "static const double __attribute((mode(SF))) k = 0.1;"), "`mode`"),
    (value("sizeof(struct s)", "struct s { char c; int i [[gnu::packed]]; };"), "`packed`"),
    (value("sizeof(enum e)", "enum __attribute__((packed)) e { A };"), "`packed`"),
    ("double f(double x [[gnu::mode(SF)]]) { return x; }", "`mode`"),
    (value("({ int i __attribute__((cleanup(g))) = 1; i; })"), "`cleanup`"),
    (value("sqrt(x)", 'double sqrt(double) __asm__("cbrt");'), "`sqrt` has another name"),
    (value("fabs(x)", 'double fabs(double) __attribute__((ifunc("pick")));'), "another name"),
    (value("a", 'static double a = 1; extern double b __attribute__((alias("a")));'), "`a` has"),
    ('double f(double x) { asm("" :: "x"(x++)); return x; }', "assembly"),
    ('double f(double x) { asm("" : "" "=x"(x)); return x; }', "assembly"),
    (value("creal(sqrt(CMPLX(x, 1)))", "#include <tgmath.h>"), "`sqrt` of a complex number"),
    (value("sizeof(__FILE__)"), "`__FILE__`"),
    (value('sizeof R"(")"'), "syntax error"),
    ('#pragma GCC error "no"\n' + PLAIN, '"no"'),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("builds")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def built(folder, *commands):
    """The path of a file that these commands build."""
    entries = [
        {"directory": str(folder), "file": "k.c", "command": f"{c} -c k.c"} for c in commands if c
    ]
    (folder / "compile_commands.json").write_text(json.dumps(entries))
    return folder / "k.c"


@pytest.fixture(scope="module")
def library(folder):
    """The constructs of RIGHT, with one call of gcc for each set of options."""
    groups = defaultdict(list)
    for n, (text, options) in enumerate(RIGHT):
        (folder / f"{n}.c").write_text(text.replace("double f(", f"double f{n}("))
        groups[options].append(f"{n}.c")
    commands = [[*shlex.split(options), "-c", *files] for options, files in groups.items()]
    commands.append(["-shared", "-o", "all.so", *(f"{n}.o" for n in range(len(RIGHT))), "-lm"])
    for command in commands:
        subprocess.run(["gcc", "-w", "-fPIC", *command], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "all.so"))


@needs_gcc
@pytest.mark.parametrize("n", range(len(RIGHT)))
def test_read_as_by_gcc(folder, library, n):
    text, options = RIGHT[n]
    function = only(text, built(folder, options and f"gcc {options}"))
    assert results(function, 1.25) == [native(library, f"f{n}")(1.25)], RIGHT[n]
    assert not function.assumptions and not function.requirements and not function.contract


@pytest.mark.parametrize(("text", "command", "words"), NAMED, ids=[case[2] for case in NAMED])
def test_named_in_the_assumptions(folder, text, command, words):
    assert words in "\n".join(only(text, built(folder, command)).assumptions)


@pytest.mark.parametrize(("text", "words"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refused_with_a_line(text, words):
    try:
        reason = lowered(text)["f"].reason
    except InputError as error:
        reason = str(error)
    assert words in reason and reason.startswith("kernel.c:")


@pytest.mark.parametrize(
    ("before", "command", "contracts"),
    [
        ("", "gcc -O2", False),
        ("", "gcc -O2 -mfma", True),
        ("", "sccache cc -march=x86-64-v3", True),
        ("", "gcc -march=native", True),
        ("", "gcc -mavx512f -mno-fma", True),
        ("", "gcc -march=haswell -mno-fma", False),
        ("", "gcc -mfma -ffp-contract=off", False),
        ("", "gcc -mfma -std=c11", False),
        ("", "gcc -mfma -std=c11 -ffp-contract=fast", True),
        ("", "clang -mfma -std=c11", True),
        ("", "clang --target=aarch64-linux-gnu", True),
        ("", "aarch64-linux-gnu-gcc", True),
        ('__attribute__((target("avx2,fma")))', "", True),
        ('__attribute__((target("avx2")))', "", False),
        ('__attribute__((target_clones("arch=haswell", "arch=core2", "default")))', "", True),
        ('double f(double) __attribute__((target("arch=znver2")));', "", True),
        ('__attribute__((optimize("fp-contract=off")))', "gcc -mfma", False),
        ('#pragma GCC target("fma")\n', "", True),
        ("#pragma STDC FP_CONTRACT OFF\n", "gcc -mfma", True),  # which gcc ignores
    ],
)
def test_contraction_follows_the_build(folder, before, command, contracts):
    function = only(before + PLAIN, built(folder, command))
    assert function.contract == contracts
    assert any("may contract" in line for line in function.assumptions) == contracts


def test_an_attribute_costs_no_other_function():
    text = '__attribute__((optimize("Ofast"), weak)) double g(double x) { return x; }' + PLAIN
    functions = lowered(text)
    assert isinstance(functions["g"], Rejected) and not functions["f"].assumptions


def test_a_file_that_is_built_twice_has_each_version_of_its_functions(folder):
    path = built(folder, "gcc -DK=3 -o a.o", "gcc -DK=3 -fPIC -o b.o", "gcc -DK=5 -mfma -o c.o")
    functions = lowered(F + "double g(double x) { return x * x + 1; }", path)
    assert [results(functions[name], 1) for name in ("f", "f@2")] == [[3], [5]]
    assert functions["f@2"].assumptions[-1].endswith("with -DK=5 -mfma")
    assert list(functions) == ["f", "f@2", "g"] and functions["g"].contract


def test_all_that_a_build_reads_or_looks_for_is_a_dependency(folder):
    path = built(folder, "gcc", "gcc @flags.rsp @absent.rsp -imacros code.h -include no.h")
    unit = parse(Request(str(path), when('__has_include("maybe.h")')))
    names = "compile_commands.json flags.rsp inner.rsp absent.rsp code.h no.h maybe.h"
    assert {str(folder / name) for name in names.split()} <= set(unit.dependencies)


def test_a_response_file_that_names_itself_is_refused(folder):
    with pytest.raises(InputError, match=r"loop\.rsp: too many response files"):
        lowered(PLAIN, built(folder, "gcc @loop.rsp"))


@pytest.mark.parametrize("command", [None, "", ["gcc", 1]])
def test_an_entry_with_no_command_is_refused(tmp_path, command):
    (tmp_path / "compile_commands.json").write_text(
        json.dumps([{"file": "k.c", "command": command}])
    )
    with pytest.raises(InputError, match=r"the entry for k\.c has no command"):
        lowered(PLAIN, tmp_path / "k.c")


def test_an_entry_for_a_tree_that_was_moved_is_named(tmp_path):
    entry = {"directory": "C:\\old", "file": "C:\\old\\k.c", "arguments": ["gcc", "-DK=3"]}
    (tmp_path / "compile_commands.json").write_text(json.dumps([entry]))
    assert "C:\\old\\k.c" in only(PLAIN, tmp_path / "k.c").assumptions[0]


def test_claims_that_are_never_checked_are_listed(tmp_path):
    claim = "// fpbound: ensure relative <= u\n"
    (tmp_path / "g.inc").write_text(
        f"#ifndef G\n#define G\n{claim}double g(double x) {{ return x; }}\n#endif"
    )
    text = f'#ifdef A\n{claim}#else\n{claim}#endif\n{PLAIN}\n#include "g.inc"\n#include "g.inc"'
    unit = parse(Request(str(tmp_path / "k.c"), text))
    assert [(Path(span.file).name, span.line, why) for span, why in unit.passed_over] == [
        ("k.c", 2, "the #ifdef branch of line 1 is inactive"),
        ("g.inc", 3, "`g` is in an included file"),
    ]


@pytest.mark.parametrize(
    ("name", "commands"),
    [
        ("assert_reinclude", []),
        ("attr_fastmath", []),
        ("designated_override", []),
        ("empty_braces", []),
        ("eval_order", []),
        ("signbit_value", []),
        ("sizeof_string", []),
        ("mpi_redefined", []),
        ("undefined_macro_if", []),
        ("build_contracts", ["gcc -O2 -mfma"]),
        ("build_flags_ignored", ["gcc -Wp,-DSINGLE"]),
        ("build_flags_ignored", ["gcc", "gcc -DSINGLE"]),
    ],
)
def test_claims_that_gcc_breaks_fail_the_check(tmp_path, monkeypatch, capsys, name, commands):
    built(tmp_path, *commands).write_text((Path(__file__).parent / f"builds/{name}.c").read_text())
    monkeypatch.chdir(tmp_path)
    assert main(["check", "k.c"]) == 1
    assert re.search("refuted|not.proven", capsys.readouterr().out)
