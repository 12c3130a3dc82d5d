"""Holds the bounds of generated programs against their worst errors at small precisions.

    python benchmarks/soundness.py --count 5000 --log run.jsonl
    python benchmarks/soundness.py --show 1234

A run resumes from its log. Runs over different seeds may share one, and the summary covers it all.
The exit status is 1 when a bound is too low or an analysis crashes.
"""

import argparse
import json
import os
import signal
import statistics
import sys
import time
import traceback
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent / "tests" / "support"))

from measuring import print_table
from programs import generate
from seed_logs import append, read_log
from trials import Trial, analysed, judge

Record = dict[str, Any]
PATIENCE = 10.0  # seconds past its timeout after which a program counts as hanging
FAULTS = ("unsound", "crash", "hang", "timeout", "missed")
MEANINGS = {
    "bounded": "a bound, never exceeded",
    "unsound": "a bound that an input exceeds",
    "cut short": "a bound, never exceeded, but time ran out while it was refined",
    "timeout": "no bound in time",
    "unbounded": "no bound, with an input that shows why",
    "unsupported": "no bound, and the errors seen are large or there are none",
    "missed": "no bound, although the errors seen are small",
    "crash": "an exception",
    "hang": "stopped, long past the timeout",
}


class Hang(BaseException):
    """Not an Exception, so that no handler in the analysis takes it."""


def _interrupt(*_: object) -> None:
    raise Hang


def attempt(seed: int, timeout: float) -> Record:
    program, start = generate(seed), time.process_time()
    signal.signal(signal.SIGPROF, _interrupt)
    signal.setitimer(signal.ITIMER_PROF, timeout + PATIENCE)
    try:
        trial = judge(program, analysed(program, timeout))
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)[-4:]
        where = " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames)
        trial = Trial("hang" if isinstance(error, Hang) else "crash", f"{error!r} at {where}")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    if trial.violations:
        trial.status = "unsound"
    seconds = round(time.process_time() - start, 3)
    return {"seed": seed, "family": program.family, "seconds": seconds, **asdict(trial)}


def summarise(records: list[Record]) -> None:
    minutes = sum(r["seconds"] for r in records) / 60
    comparisons = sum(r["comparisons"] for r in records)
    print(f"{len(records)} programs, {comparisons} comparisons, {minutes:.1f} minutes of CPU\n")
    counts = Counter(r["status"] for r in records)
    print_table(
        ("outcome", "programs", "meaning"),
        ((status, str(counts[status]), meaning) for status, meaning in MEANINGS.items()),
    )
    rows = []
    for name in ("generic", "format", "ulp", "offered"):
        ratios = [r["ratios"][name] for r in records if name in r["ratios"]]
        if len(ratios) > 1:
            cuts = statistics.quantiles(ratios, n=100, method="inclusive")
            rows.append((name, str(len(ratios)), *(f"{cuts[k - 1]:.2f}" for k in (25, 50, 75, 90))))
    print_table(("bound over worst error", "programs", "25%", "median", "75%", "90%"), rows)
    lemmas = Counter(name for r in records for name in r["lemmas"])
    print("Lemmas used:", ", ".join(f"{name} {n}" for name, n in lemmas.most_common()))
    for status in FAULTS:
        if seeds := sorted(r["seed"] for r in records if r["status"] == status):
            print(f"{status}: seeds", *seeds[:20], "..." * (len(seeds) > 20))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many programs")
    parser.add_argument("--timeout", type=float, default=2.0, help="CPU seconds for an analysis")
    parser.add_argument("--log", type=Path, help="a file with one JSON line for each program")
    parser.add_argument("--retry", nargs="+", choices=MEANINGS, default=(), metavar="OUTCOME",
                        help="run the logged programs with these outcomes again")  # fmt: skip
    parser.add_argument("--show", type=int, nargs="+", metavar="SEED", help="print these programs")
    arguments = parser.parse_args()
    if arguments.show:
        for seed in arguments.show:
            print(generate(seed), json.dumps(attempt(seed, arguments.timeout), indent=1), sep="")
        return 0
    records = read_log(arguments.log)
    for seed in range(arguments.start, arguments.start + arguments.count):
        if seed in records and records[seed]["status"] not in arguments.retry:
            continue
        record = records[seed] = attempt(seed, arguments.timeout)
        append(arguments.log, record)
        if record["status"] in ("unsound", "crash", "hang"):
            print(seed, *record["violations"][:1] or [record["reason"]], file=sys.stderr)
    summarise(list(records.values()))
    return int(any(r["status"] in ("unsound", "crash") for r in records.values()))


if __name__ == "__main__":
    sys.exit(main())
