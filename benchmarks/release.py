"""Sets today's bounds and times beside those of an earlier release.

    python benchmarks/release.py OLD_PYTHON [--fpbench FOLDER] [--keep FILE]

OLD_PYTHON is an interpreter that has the release installed. The cases are the examples, the
published kernels, FPBench and, with FPBOUND_REAL_CODE set, the libraries. It fails if a bound is
lost or looser, or if an analysis takes more than 1.2 times as long.
"""

import argparse
import json
import os
import sys
import time
from fractions import Fraction
from pathlib import Path
from typing import Any

from measuring import print_table, run

ROOT = Path(__file__).resolve().parents[1]
SLOWER, NOISE = 1.2, 0.1  # a ratio, and the seconds below which a difference says nothing
ROUNDING = 1 + Fraction(1, 10**5)  # of the figures as they are printed

Case = tuple[str, dict[str, Any]]


def cases(fpbench: Path | None) -> list[Case]:
    files = [*sorted((ROOT / "examples").glob("*.*")), ROOT / "tests/kernels/published.c"]
    found: list[Case] = [(str(file), {}) for file in files]
    for file in sorted(fpbench.glob("*.fpcore")) if fpbench else ():
        found += [(str(file), {"fixed": True, "absolute": each}) for each in (True, False)]
    if os.environ.get("FPBOUND_REAL_CODE"):
        sys.path.insert(0, str(ROOT / "tests" / "support"))
        from real_hypots import HYPOTS

        found += [
            (str(h.path), {"function": h.function, "spec": h.spec, "defines": h.defines})
            for h in HYPOTS.values()
        ]
    return found


def measure(work: list[Case]) -> dict[str, dict[str, Any]]:
    """Runs in each installation. Reading the file is counted with its first function."""
    import fpbound

    fpbound.analyze(
        "double f(double x, double y) { return x / y + 1; }", require="1 <= x <= y <= 2"
    )
    rows: dict[str, dict[str, Any]] = {}
    for path, options in work:
        clock, spent = time.process_time(), {}

        def progress(message: str, spent: dict[str, float] = spent) -> None:
            if message.endswith(": analysing"):
                spent[message] = time.process_time()

        report = fpbound.analyze(path, timeout=600, progress=progress, **options)
        marks = [clock, *list(spent.values())[1:], time.process_time()]
        names = list(dict.fromkeys(result.name for result in report))
        for result in report:
            index, bound, generic = names.index(result.name), result.bound, result.generic
            figures = {"value": bound and bound.value, "ulp": bound and bound.in_ulp}
            figures["alpha"] = generic and generic.alpha.upper
            figures["beta"] = generic and generic.beta and generic.beta.upper
            title = [Path(path).name, result.title, result.error, *options.get("defines", ())]
            rows[" ".join([Path(path).parent.name, *title])] = {
                "seconds": marks[index + 1] - marks[index],
                "figures": {key: str(x) for key, x in figures.items() if x is not None},
            }
    return rows


def measured(python: str, work: list[Case]) -> dict[str, dict[str, Any]]:
    done = run([python, __file__, "--measure", json.dumps(work)], timeout=3600)
    if done.status:
        sys.exit(done.errors)
    return dict(json.loads(done.output))


def faults(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    before, after = ({k: Fraction(x) for k, x in row["figures"].items()} for row in (old, new))
    if after.get("alpha", 0) < before.get("alpha", 0):
        before.pop("beta", None)
    found = [f"{key} is lost" for key in before if key not in after]
    found += [
        f"{key} rose from {float(x):.6g} to {float(after[key]):.6g}"
        for key, x in before.items()
        if key in after and after[key] - x > abs(x) * (ROUNDING - 1)
    ]
    if before and new["seconds"] > max(SLOWER * old["seconds"], old["seconds"] + NOISE):
        found.append(f"{new['seconds']:.2f} s against {old['seconds']:.2f} s")
    return found


def main() -> int:
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(json.loads(sys.argv[2]))))
        return 0
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", metavar="OLD_PYTHON")
    parser.add_argument("--fpbench", type=Path, metavar="FOLDER")
    parser.add_argument("--keep", type=Path, metavar="FILE", help="of the release's figures")
    arguments = parser.parse_args()
    work, kept = cases(arguments.fpbench), arguments.keep
    old = json.loads(kept.read_text()) if kept and kept.exists() else measured(arguments.old, work)
    if kept:
        kept.write_text(json.dumps(old))
    new = measured(sys.executable, work)
    missing = {"seconds": 0, "figures": {}}
    rows = [[name, "; ".join(faults(row, new.get(name, missing)))] for name, row in old.items()]
    print_table(["case", "fault"], worse := [row for row in rows if row[1]])
    both = [name for name, row in old.items() if row["figures"] and name in new]
    times = [sum(side[name]["seconds"] for name in both) for side in (new, old)]
    print(f"{len(both)} bounds, {len(worse)} worse; {times[0]:.1f} s against {times[1]:.1f} s")
    return int(bool(worse))


if __name__ == "__main__":
    sys.exit(main())
