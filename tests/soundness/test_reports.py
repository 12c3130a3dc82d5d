"""Every statement of a report holds of the code as gcc or CPython runs it."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import pytest
from c_oracle import needs_gcc
from fuzzing import verdicts
from fuzzing.campaign import trials
from fuzzing.program import Program
from fuzzing.shapes import generate, shapes
from fuzzing.shrinking import shrink

import fpbound
from fpbound.results import Hazard

pytestmark = needs_gcc

SEEDS = range(1_000_000, 1_000_090)  # apart from those of the long run
PATIENT = 5.0  # seconds for an analysis that is not to be cut short


def tried(text):
    ((trial, _),) = trials([Program.parse(text)], PATIENT, effort=3)
    return trial


def test_a_seed_gives_the_same_program_again_and_so_does_its_text():
    for seed, name in enumerate(4 * [*shapes()]):
        _, program = generate(seed, [name])
        assert generate(seed, [name]) == (name, program)
        assert Program.parse(str(program)) == program


def test_nothing_false_is_said_of_generated_programs():
    programs = [generate(seed)[1] for seed in SEEDS]
    programs += [generate(SEEDS[0], [name])[1] for name in shapes()]
    tests, close = Counter(), 0
    for program, (trial, _) in zip(programs, trials(programs), strict=True):
        assert not trial.findings, program
        tests.update(trial.tests)
        close += trial.nearest > 0.5
    assert all(tests[kind] > 100 for kind in ("bound", "ulps", "condition", "left-out", "hazards"))
    assert tests["otherwise"] and tests["generic"]
    assert close > len(programs) / 4


def planted(change):
    """Makes `fpbound.analyze` change each result."""
    analyze = fpbound.analyze

    def changed(*arguments, **keywords):
        report = analyze(*arguments, **keywords)
        entries = (replace(entry, result=change(entry.result)) for entry in report.entries)
        return replace(report, entries=tuple(entries))

    return mock.patch.object(fpbound, "analyze", changed)


def with_field(**fields):
    return lambda result: replace(result, **fields)


def scaled(part, figure):
    def change(result):
        old = getattr(result, part)
        return replace(result, **{part: replace(old, **{figure: getattr(old, figure) * 9 / 10})})

    return change


def smaller_alpha(result):
    alpha = replace(result.generic.alpha, upper=Fraction(9, 10))
    return replace(result, generic=replace(result.generic, alpha=alpha))


SQUARE, ROOT = "float; r = x * x", "double python fixed; r = sqrt(x * x)"
EVERYWHERE = "Where the exact result is below 2^-126 in magnitude, the bound holds all the same."
ALMOST = "all finite inputs with 2^-512 <= |x| <= 2^512"


@pytest.mark.parametrize(
    ("kind", "text", "change"),
    [
        ("bound", SQUARE, scaled("bound", "value")),
        ("ulps", SQUARE, scaled("bound", "in_ulp")),
        ("generic", SQUARE, smaller_alpha),
        ("bound", ROOT, with_field(domain=ALMOST)),
        ("condition", ROOT, with_field(domain_condition="2^-500 <= |x| <= 2^512")),
        ("left-out", ROOT, with_field(left_out="")),
        ("left-out", "double fixed; x in [0, 1]; r = x / x", with_field(left_out="")),
        ("otherwise", SQUARE, with_field(outside=(EVERYWHERE,))),
        ("hazards", ROOT, with_field(hazards=())),
        ("hazard input", SQUARE, with_field(hazards=(Hazard("overflow", 1, (("x", "0x1p63"),)),))),
        (
            "witness",
            "float witness; r = x * x",
            lambda r: replace(r, witness=replace(r.witness, in_u=1)),
        ),
        ("unbounded", "float finite; x in [1, 2]; r = x * x", with_field(status="unbounded")),
        ("unreadable", SQUARE, with_field(domain="most inputs")),
        ("internal error", SQUARE, with_field(reason="internal error: planted")),
    ],
)
def test_a_planted_fault_is_found(kind, text, change):
    with planted(change):
        assert kind in {finding.kind for finding in tried(text).findings}


def test_a_check_that_passes_in_silence_is_found():
    with mock.patch.object(verdicts, "_check", return_value=(0, [])):
        kinds = {finding.kind for finding in tried("float check; r = x * x").findings}
    assert kinds & {"silent check", "strict", "no hazards"}


def test_a_finding_shrinks():
    text = "float fixed; x in [1, 0x1p70]; a = x + 1; b = a * a; r = sqrt(b)"
    with planted(with_field(left_out="")):
        (finding,) = tried(text).findings
        program, finding = shrink(Program.parse(text), finding, PATIENT)
    assert finding.kind == "left-out"
    assert len(program.steps) < 3


@pytest.mark.parametrize(
    "text",
    [
        "half fixed; x in [-0x1p-4, 0]; t0 = x / 0.5; t1 = t0 + 0x1p-26",
        "half fixed python; t0 = x + 1e-8; t1 = t0 + x",
        "double fixed; x in [0, 0x1p0]; c = 0x1.001p-968; r = 0 if c * c / c == c else x",
        "double absolute as-float fixed; require x > 0; t0 = x + 2; t1 = t0 * 0x1p-155",
        "double fixed; x in [0x1p-510, 0x1p-508]; require x < 0; t0 = x * x; t1 = t0 + x",
        "double python; y in [0, 0x1p0]; require x >= 0x1p14; t = x / y; "
        "r = x if not signbit(t - t) else 5; spec x",
        "float fixed python; t = x * (3 + 1.1) + y * (fmax(y, y) - y); r = t",
        "double absolute fixed; x in [0x1p1015, 0x1p1016]; t = fmod(x * x - 1, 3); r = t",
    ],
)
def test_programs_that_once_showed_a_fault(text):
    [(trial, _)] = trials([Program.parse(text)])
    assert not trial.findings
