"""Holds every statement of the reports on generated programs against gcc and CPython.

    python tests/soundness/long_run.py --count 20000 --log run.jsonl
    python tests/soundness/long_run.py --show 1234 'float python; x in [1, 2]; r = x * 1e-44'

A run resumes from its log. Runs over different seeds may share one, and the summary covers it all.
The exit status is 1 when anything is found.
"""

import argparse
import os
import statistics
import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))

from fuzzing.campaign import SECONDS, trials
from fuzzing.program import Program
from fuzzing.shapes import generate, shapes
from fuzzing.shrinking import shrink
from fuzzing.sources import source
from measuring import print_table
from seed_logs import append, read_log

Record = dict[str, Any]


def summarise(records: list[Record]) -> None:
    seconds = sum(r["seconds"] for r in records)
    nearest = statistics.median([r["nearest"] for r in records if r["nearest"]] or [0])
    print(f"{len(records)} programs, {seconds:.0f} s of CPU;", end=" ")
    print(f"the median program comes within {nearest:.0%} of its bound\n")
    statuses = Counter(status for r in records for status in r["statuses"])
    print_table(("outcome", "results"), ((s, str(n)) for s, n in statuses.most_common()))
    tests: Counter[str] = sum((Counter(r["tests"]) for r in records), Counter())
    found: dict[str, list[int]] = {}
    for record in records:
        for kind in {finding[0] for finding in record["findings"]}:
            found.setdefault(kind, []).append(record["seed"])
    rows = [
        (kind, str(tests[kind] or ""), str(len(seeds)), " ".join(map(str, seeds[:6])))
        for kind in sorted({*tests, *found})
        for seeds in [found.get(kind, [])]
    ]
    print_table(("statement", "inputs tried", "false in", "seeds"), rows)


def show(program: Program, seconds: float, shrinks: bool) -> None:
    ((trial, _),) = trials([program], seconds, effort=5)
    findings = trial.findings
    if shrinks and findings:
        program, finding = shrink(program, findings[0], seconds)
        findings = [finding]
    print(program, source(program), *trial.statuses, sep="\n")
    print(*(f"{finding.kind}: {finding.detail}\n" for finding in findings), sep="")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many programs")
    parser.add_argument("--shapes", nargs="+", choices=shapes(), default=(), metavar="SHAPE")
    parser.add_argument(
        "--timeout", type=float, default=SECONDS, help="CPU seconds for an analysis"
    )
    parser.add_argument("--log", type=Path, help="a file with one JSON line for each program")
    parser.add_argument("--retry", action="store_true", help="run again those with a finding")
    parser.add_argument("--show", nargs="+", metavar="PROGRAM", help="try these seeds or texts")
    parser.add_argument("--shrink", action="store_true", help="with --show: make them smaller")
    arguments = parser.parse_args()
    for each in arguments.show or ():
        program = (
            generate(int(each), arguments.shapes)[1] if each.isdigit() else Program.parse(each)
        )
        show(program, arguments.timeout, arguments.shrink)
    if arguments.show:
        return 0
    records = read_log(arguments.log)
    work = {
        seed: generate(seed, arguments.shapes)
        for seed in range(arguments.start, arguments.start + arguments.count)
        if seed not in records or (arguments.retry and records[seed]["findings"])
    }
    outcomes = trials((program for _, program in work.values()), arguments.timeout)
    for (seed, (shape, program)), (trial, seconds) in zip(work.items(), outcomes, strict=True):
        record = {"seed": seed, "shape": shape, "program": str(program), "seconds": seconds}
        records[seed] = record | asdict(trial)
        append(arguments.log, records[seed])
        for finding in trial.findings[:1]:
            print(f"{seed}: {program}\n  {finding.kind}: {finding.detail}", file=sys.stderr)
    summarise(list(records.values()))
    return int(any(record["findings"] for record in records.values()))


if __name__ == "__main__":
    sys.exit(main())
