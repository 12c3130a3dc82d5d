import io
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from sample_results import (
    ALL,
    FULL,
    HOSTILE,
    ROOT,
    SCALED,
    TIMED_OUT,
    UNBOUNDED,
    UNSUPPORTED,
    U,
)

from fpbound.reports import text
from fpbound.reports.terminal import Terminal
from fpbound.results import Bound, Step, Witness


class Screen(io.StringIO):
    def isatty(self):
        return True


def test_a_report_leads_with_the_answer():
    assert text.function(SCALED) == (
        "hypot.c:3  hypot_scaled(x, y)  against sqrt(x^2 + y^2)\n"
        "\n"
        "  relative error <= 5/2 u + 3/8 u^2    for every precision p >= 6\n"
        "  in binary64       2.7756e-16  (2.5001 u, 2.0001 ulp)\n"
        "  that is, the result is right to 15 decimal digits\n"
        "\n"
        "  line  step              rounding error        share of the u term\n"
        "     7  r = y / x         relative <= u - 2u^2  0\n"
        "     8  t = fma(r, r, 1)  absolute <= u         1/2\n"
        "     9  s = sqrt(t)       absolute <= u         1\n"
        "    10  x * s             relative <= u/(1+u)   1\n"
        "\n"
        "  worst as y/x -> 0\n"
        "\n"
        "  holds for   inputs on which no operation overflows or underflows\n"
        "  optimal     no smaller constants follow from these bounds on each rounding error\n"
        "  inputs      every finite floating-point number, of either sign\n"
        "  arithmetic  binary, round to nearest, each operation rounded as written; u = 2^-p\n"
    )


@pytest.mark.parametrize(
    ("result", "statement"),
    [
        (FULL, "assumes     hypot.c:8: assume absolute <= u (unproven)"),
        (FULL, "error 2.4999 u (1.25 ulp), 99.999% of the bound"),
        (FULL, "at x = 0x1.fffffffffffffp+52, y = 0x1.deeea11683f45p+27"),
        (FULL, "worst error 2.3333... u in 163,840 inputs at p = 8"),
        (FULL, "overflow on line 10 (x * s) at x = 0x1p+1023, y = 0x1p+1023"),
        (FULL, "possible division by zero on line 7: neither triggered nor ruled out"),
        (FULL, "holds for   2^-1022 <= the exact result <= 2^1023"),
        (FULL, "lemmas      sterbenz, halving"),
        (FULL, "halving, from the third-party plugin extra-lemmas"),
        (FULL, "every finite floating-point number with 0 <= y <= x"),
        (ROOT, "relative error <= 8/5 u + 1.3248 u^2"),
        (ROOT, "of u^2 is the root of x^3 - x - 1 in [1.32471795724, 1.32471795725]"),
        (UNBOUNDED, "relative error is unbounded"),
        (UNBOUNDED, "a = 0x1.0000000000001p+0, b = 0x1p+0"),
        (UNBOUNDED, "absolute error <= 4.4409e-16 in binary64"),
        (UNSUPPORTED, "poly.c:10: call to sin"),
        (TIMED_OUT, "5/2 u + 3/8 u^2"),
        (TIMED_OUT, "proven, but looser"),
        (replace(TIMED_OUT, generic=None, bound=None), "no bound: time ran out"),
        (replace(SCALED, contract=True), "whichever products and sums are fused"),
        (replace(SCALED, generic=None, not_generic="it reads bits"), "not generic  it reads bits"),
        (
            replace(SCALED, generic=None),
            "error <= 2.7756e-16  (2.5001 u, 2.0001 ulp)    in binary64",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_statements(result, statement):
    assert statement in text.function(result)


def test_a_double_word_bound_reads_in_u_squared():
    bound, witness = Bound("binary64", 53, 2 * U**2), Witness((("x", "0x1p+0"),), U)
    report = text.function(replace(SCALED, generic=None, bound=bound, witness=witness))
    assert "(2 u^2)" in report
    assert "error 1 u^2, 50% of the bound" in report


def test_the_verbose_report_is_a_proof():
    report = text.function(FULL, verbose=True)
    for part in ("Piece 1 of 2: y/x <= 1/2", "split: r crosses 1/2", "line 8, t: t lies in [1, 2]"):
        assert part in report
    assert "it rises with u" in report
    assert "worst at y/x = 1/2" in report
    assert re.search(r"x \* s +relative <= u/\(1\+u\) +- +1\n", report)


def test_a_long_table_keeps_the_largest_shares():
    steps = tuple(Step(i, f"a{i} * b", "relative", share=float(i == 500)) for i in range(1, 1001))
    result = replace(SCALED, steps=steps)
    report = text.function(result)
    assert "a500 * b" in report
    assert "and 984 more steps" in report
    assert report.count("\n") < 40
    assert text.function(result, verbose=True).count(" * b") == 1000


@pytest.mark.parametrize("width", [40, 60, 80, 120])
@pytest.mark.parametrize("verbose", [False, True])
def test_lines_fit_the_width(width, verbose):
    results = [replace(result, file="hypot.c") for result in ALL]  # a path is never broken
    report = text.render(results, verbose=verbose, terminal=Terminal(width))
    assert max(map(len, report.splitlines())) <= width
    assert "0x1.fffffffffffffp+52" in report


def test_colour_changes_nothing_else():
    painted = text.render(ALL, terminal=Terminal(70, colour=True))
    assert "\x1b[1m" in painted
    assert re.sub("\x1b\\[[0-9;]*m", "", painted) == text.render(ALL, terminal=Terminal(70))


def test_the_users_text_cannot_drive_the_terminal():
    assert "\x1b" not in text.function(HOSTILE, verbose=True)
    assert "0 <= y" in text.function(replace(SCALED, requirements=("0 ≤ y",)))


@pytest.mark.parametrize(
    ("stream", "variables", "expected"),
    [
        (io.StringIO(), {}, Terminal(None, False)),
        (io.StringIO(), {"COLUMNS": "50", "FORCE_COLOR": "1"}, Terminal(50, True)),
        (Screen(), {"COLUMNS": "72"}, Terminal(72, True)),
        (Screen(), {"COLUMNS": "72", "NO_COLOR": "1"}, Terminal(72, False)),
        (Screen(), {"COLUMNS": "5", "TERM": "dumb"}, Terminal(40, False)),
    ],
)
def test_the_terminal_is_detected(stream, variables, expected, monkeypatch):
    for name in ("COLUMNS", "NO_COLOR", "FORCE_COLOR", "TERM"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Terminal.of(stream) == expected


def test_an_exact_result_says_so():
    exact = replace(SCALED, generic=None, bound=Bound("binary64", 53, Fraction(0)))
    assert "relative error <= 0  (exact)" in text.function(exact)


def test_long_lists_are_cut():
    witness = Witness(tuple((f"x{i}", "0x1p+0") for i in range(500)), Fraction(1))
    requirements = tuple(f"x{i} <= 1" for i in range(500))
    report = text.function(
        replace(FULL, witness=witness, requirements=requirements, hazards=FULL.hazards * 250)
    )
    assert report.count("and 492 more") == 3
    assert len(report) < 3000
