"""Analyses every function in some whole files of real libraries, and counts the useful answers.

    FPBOUND_REAL_CODE=~/.cache/fpbound-real python benchmarks/census.py [--list] [WORD]

An answer is useful if each result has a bound within 100 times the worst error found, or an input
that shows that it has no relative bound; and it takes at most 10 s.
"""

import argparse
import colorsys
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from measuring import print_table

from fpbound.frontend.source import read_source
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Function
from fpbound.messages import INTERNAL_ERROR
from fpbound.options import Options
from fpbound.pipeline.evidence import witness
from fpbound.pipeline.jobs import Job, run_job
from fpbound.plugins.frontends import Overrides, Request
from fpbound.project.loading import load
from fpbound.registry import load_registry
from fpbound.results import Result

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

import real_code

MAX_SECONDS, MAX_RATIO = 10, 100
OPTIONS = Options(timeout=8)


@dataclass(frozen=True)
class Library:
    """Every floating-point input of every function gets the one range."""

    package: str
    files: tuple[str, ...]
    low: str
    high: str
    include: tuple[str, ...] = ()
    with_paths: tuple[str, ...] = ()


LIBRARIES = (
    Library("cglm", ("cglm/ease.h", "cglm/color.h", "cglm/bezier.h", "cglm/util.h"), "0", "1"),
    Library("cglm", ("cglm/vec2.h", "cglm/mat2.h", "cglm/plane.h"), "1/8", "8"),
    Library(
        "gsl",
        ("sys/log1p.c", "sys/expm1.c", "sys/hypot.c", "sys/invhyp.c"),
        "1/8",
        "8",
        ("gsl",),
        ("sys/infnan.c",),
    ),
    Library("gsl", ("sys/pow_int.c", "sys/fdiv.c", "poly/solve_quadratic.c"), "1/8", "8", ("gsl",)),
    Library("gsl", ("complex/math.c",), "1/8", "8", ("gsl",), ("complex/inline.c",)),
    Library(
        "musl",
        ("src/complex/c[ap]?[sgo]*.c", "src/complex/clog*.c"),
        "1/8",
        "8",
        ("src/internal",),
        ("src/complex",),
    ),
    Library("geographiclib", ("geographiclib/geomath.py",), "1/8", "8"),
    Library("doubledouble", ("doubledouble.py",), "1/8", "8"),
    Library("", (colorsys.__file__,), "0", "1"),
)


class Verdict(NamedTuple):
    package: str
    name: str
    outcome: str
    detail: str
    seconds: float


def requests(library: Library) -> Iterator[Request]:
    root = real_code.root(library.package) if library.package else Path("/")
    if library.package == "gsl":
        _gather_headers(root)
    for pattern in library.files:
        for path in sorted(root.glob(pattern.lstrip("/"))):
            yield Request(
                str(path),
                read_source(path),
                include_dirs=(str(root), *(str(root / folder) for folder in library.include)),
                with_paths=tuple(str(root / each) for each in library.with_paths),
            )


def _gather_headers(root: Path) -> None:
    """As GSL's build does."""
    (folder := root / "gsl").mkdir(exist_ok=True)
    (root / "config.h").write_text("#define HAVE_INLINE 1\n#define RETURN_IF_NULL(x)\n")
    for header in (*root.glob("gsl_*.h"), *root.glob("[!g]*/gsl_*.h")):
        (folder / header.name).write_bytes(header.read_bytes())


def jobs(library: Library) -> Iterator[tuple[str, Job]]:
    registry = load_registry()
    for request in requests(library):
        ranges = {
            function.name: Overrides(require=_ranges(function, library))
            for function in load(request, registry).functions
            if isinstance(function, Function)
        }
        for each in load(replace(request, per_function=ranges), registry).functions:
            yield library.package or "python", Job(each, OPTIONS)


def _ranges(function: Function, library: Library) -> tuple[str, ...]:
    inputs = (function.nodes[index] for index in function.inputs)
    floats = (node.attribute for node in inputs if isinstance(node.type, Format))
    return tuple(f"{library.low} <= {name} <= {library.high}" for name in floats)


def _fault(function: Function, result: Result) -> tuple[str, str] | None:
    if result.status == "unbounded" and result.counterexample:
        return None
    if not (result.has_bound and result.bound):
        shown = result.witness or result.counterexample
        return None if shown and (result.scaled or result.instead) else ("no bound", result.reason)
    goal = next(goal for goal in function.goals if goal.label == result.output)
    limit = result.bound.value / MAX_RATIO
    found = result.witness
    if limit and not (found and found.in_u * MAX_RATIO >= result.bound.in_u):
        found = witness(
            replace(function, format=goal.format or function.format),
            goal,
            absolute=False,
            bound=2 * limit,
        )
        if not found or found.in_u * MAX_RATIO < result.bound.in_u:
            seen = float(found.in_u if found else 0)
            return "loose", f"{float(result.bound.in_u):.3g} u against {seen:.3g} u"
    return None


def judge(work: tuple[str, Job]) -> Verdict:
    package, job = work
    start = time.process_time()
    results = run_job(job)
    seconds = time.process_time() - start
    fault: tuple[str, str] | None = ("no bound", results[0].reason)
    if isinstance(job.function, Function):
        fault = next(filter(None, (_fault(job.function, result) for result in results)), None)
    if crashed := next((r for r in results if r.reason.startswith(INTERNAL_ERROR)), None):
        fault = INTERNAL_ERROR, crashed.reason
    elif not fault and seconds > MAX_SECONDS:
        fault = "slow", ""
    timed_out = any(result.status == "timeout" and result.has_bound for result in results)
    useful = ("useful, at the timeout" if timed_out else "useful", "")
    return Verdict(package, job.function.name, *(fault or useful), seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only functions with one in their name")
    parser.add_argument("--list", action="store_true", help="name those with no useful answer")
    arguments = parser.parse_args()
    work = [each for library in LIBRARIES for each in jobs(library)]
    work = [w for w in work if any(word in w[1].function.name for word in arguments.words or [""])]
    with ProcessPoolExecutor() as pool:
        verdicts = list(pool.map(judge, work))
    outcomes = sorted({verdict.outcome for verdict in verdicts}, reverse=True)
    groups = {name: [v for v in verdicts if v.package == name] for name, *_ in verdicts}
    rows = []
    for name, group in (*groups.items(), ("all", verdicts)):
        counts = Counter(verdict.outcome for verdict in group)
        share = sum(verdict.outcome.startswith("useful") for verdict in group) / len(group)
        rows.append([name, str(len(group)), f"{share:.0%}", *(str(counts[o]) for o in outcomes)])
    print_table(["library", "functions", "share useful", *outcomes], rows)
    if arguments.list:
        rest = (v for v in verdicts if v.outcome != "useful")
        print_table(
            ["function", "outcome", "seconds", "why"],
            ([v.name, v.outcome, f"{v.seconds:.1f}", v.detail.rpartition("/")[2]] for v in rest),
        )
    return int(INTERNAL_ERROR in outcomes)


if __name__ == "__main__":
    sys.exit(main())
