"""Our headers and our account of GCC, against the real ones."""

import platform
import re
import subprocess

import pytest
from c_oracle import needs_gcc

from fpbound.frontend.c.attributes import ALIASES, INERT, OPTIONS, REFUSED, STANDARD
from fpbound.frontend.c.implementation import Implementation
from fpbound.frontend.c.includes import Includes
from fpbound.frontend.c.options import Flags
from fpbound.frontend.c.preprocessor import Preprocessor
from fpbound.frontend.c.tokens import Source


def gcc(text, *options):
    done = subprocess.run(
        ["gcc", "-w", *options, "-xc", "-"], input=text, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


pytestmark = needs_gcc


@pytest.fixture(scope="module", autouse=True)
def _the_modelled_compiler():
    if platform.machine() != "x86_64" or gcc("__GNUC__ __linux__", "-E", "-P").split() != [
        "12",
        "1",
    ]:
        pytest.skip("the model is GCC 12 on x86-64 Linux")


def preprocessed(text, options=""):
    flags = Flags(optimizes=False)
    flags.read(options.split(), ".")
    preprocessor = Preprocessor(Includes(()), flags)
    preprocessor.run(Source("t.c", text))
    assert not preprocessor.missing
    return preprocessor


def visible(preprocessor):
    macros = preprocessor.expander.macros
    return {n: m for n, m in macros.items() if not m.lenient and not n.startswith("__FPBOUND")}


def including(headers):
    return "".join(f"#include <{header}.h>\n" for header in headers.split())


HEADERS = """assert complex ctype endian errno fenv float inttypes iso646 limits math stdalign
stdarg stdbool stddef stdint stdio stdlib stdnoreturn string sys/types tgmath time unistd"""
MODES = [
    *("-std=c89", "-std=c99", "-std=c11", "-std=c2x", "-std=gnu89", "-std=c99 -D_XOPEN_SOURCE=700"),
    *("-D_GNU_SOURCE", "-D_POSIX_C_SOURCE=200809L", "-O2 -mfma -fno-math-errno", "-march=haswell"),
    *("-march=haswell -mno-fma", "-mavx512f", "-mfma -mno-avx", "-march=nehalem -mavx2"),
    "-D__STDC_WANT_IEC_60559_TYPES_EXT__ -D__STDC_WANT_IEC_60559_BFP_EXT__",
]


@pytest.mark.parametrize(
    ("headers", "options"),
    [(h, "") for h in HEADERS.split()] + [(HEADERS, m) for m in MODES],
    ids=lambda text: "all" if text == HEADERS else text,
)
def test_each_macro_is_defined_as_by_gcc_or_is_in_doubt(headers, options):
    text = including(headers)
    theirs = set(re.findall(r"#define (\w+)", gcc(text, "-E", "-dM", *options.split())))
    preprocessor = preprocessed(text, options)
    ours = set(visible(preprocessor)) - {"__DATE__", "__TIME__"}
    assert ours - theirs == set()
    assert {n for n in theirs - ours if not preprocessor.implementation.may_define(n)} == set()


def test_constants_have_the_values_and_types_of_gcc():
    options = "-D_GNU_SOURCE -D__STDC_WANT_IEC_60559_TYPES_EXT__"
    text = including("endian errno fenv float limits math stdint stdlib")
    preprocessor = preprocessed(text, options)
    checks = []
    for name in visible(preprocessor):
        tokens = preprocessor.expander.expand(iter([preprocessor.output[0].spelled(name)]))
        value = " ".join(token.text for token in tokens)
        if re.match(r"([-() ]|double)*\d", value) and "MINOR" not in name and "PATCH" not in name:
            same_type = f"_Generic({name}, __typeof__({value}): 1)"
            checks.append(f'_Static_assert({same_type} && {name} == ({value}), "{name}");\n')
    assert len(checks) > 250
    gcc(text + "".join(checks), "-fsyntax-only", *options.split())


def test_queries_are_answered_as_by_gcc():
    names = sorted(INERT | REFUSED | ALIASES | OPTIONS | set(STANDARD))
    queries = [
        (query, prefix + name)
        for query in ("__has_attribute", "__has_c_attribute")
        for name in names
        for prefix in ("", "gnu::")
    ] + [
        ("__has_builtin", f"__builtin_{name}{suffix}")
        for name in ("fma", "inf", "nans", "llrint", "signbit", "isinf", "expect", "issignaling")
        for suffix in ("", "f", "l", "q")
    ]
    theirs = gcc("".join(f"{query}({name})\n" for query, name in queries), "-E", "-P").split()
    ours = [Implementation(Flags()).answer(*query) for query in queries]
    assert sum(answer is not None for answer in ours) > 300
    pairs = zip(queries, ours, theirs, strict=True)
    assert [query for query, a, b in pairs if a not in (None, int(b))] == []
