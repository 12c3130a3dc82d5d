"""Runs fpbound, FPTaylor and Gappa on the same kernels, and prints Markdown tables.

    python benchmarks/peers.py --fptaylor PATH --chart docs/peers.svg

Times are processor seconds on one core. A peer that is not found is reported as missing.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path as File
from statistics import geometric_mean

import peer_tools
from measuring import print_table, run, use_one_core
from peer_chart import Rows, chart
from peer_tools import Outcome

import fpbound
from fpbound.frontend.source import read_source
from fpbound.ir.ssa import Function
from fpbound.passes.paths import paths
from fpbound.plugins.frontends import Request
from fpbound.project.loading import load
from fpbound.registry import load_registry

HERE = File(__file__).resolve().parent
KERNELS = (
    *("doppler1", "rigidBody1", "rigidBody2", "turbine1", "verhulst", "predatorPrey", "carbonGas"),
    *("sine", "sqroot", "sineOrder3", "kepler0", "kepler1", "jetEngine", "himmilbeau"),
)
WITH_CALLS = ("logexp", "sphere", "azimuth", "hartman3", "exp1x", "exp1x_32", "exp1x_log", "i6")
TABLES = ("absolute", "calls", "relative")
PEERS = ("FPTaylor", "Gappa")
TOOLS = ("fpbound", *PEERS)
U = 2.0**-53


@dataclass(frozen=True)
class Kernel:
    file: File
    function: Function


def read_kernels(files: Sequence[File]) -> dict[str, Kernel]:
    registry = load_registry()
    return {
        function.name: Kernel(file, function)
        for file in files
        for function in load(Request(str(file), read_source(file)), registry).functions
        if isinstance(function, Function)
    }


def own(kernel: Kernel, absolute: bool) -> Outcome:
    """Reads the file and analyses one function, in this process and with no cache."""
    start = time.process_time()
    (result,) = fpbound.analyze(
        kernel.file, function=kernel.function.name, absolute=absolute, fixed=True
    )
    seconds = time.process_time() - start
    return Outcome(float(result.bound.value) if result.bound else None, seconds, result.status)


def fastest(measure: Callable[[], Outcome], runs: int) -> Outcome:
    """The quickest of several runs. What takes seconds is run once."""
    first = measure()
    others = [measure() for _ in range(runs - 1 if first.seconds < 2 else 0)]
    return min([first, *others], key=lambda outcome: outcome.seconds)


def compare(kernel: Kernel, absolute: bool, options: argparse.Namespace) -> dict[str, Outcome]:
    print(f"{kernel.function.name}...", file=sys.stderr)
    (path,) = paths(kernel.function, kernel.function.goals[0])
    limit, has_calls = options.timeout, kernel.function.name in WITH_CALLS
    return {
        "fpbound": fastest(lambda: own(kernel, absolute), options.runs),
        "FPTaylor": fastest(
            lambda: peer_tools.fptaylor(options.fptaylor, path, absolute, limit), options.runs
        ),
        "Gappa": peer_tools.gappa(None if has_calls else options.gappa, path, absolute, limit),
    }


def bound_ratio(row: dict[str, Outcome]) -> float | None:
    best = min((bound for peer in PEERS if (bound := row[peer].bound)), default=None)
    return row["fpbound"].bound / best if best and row["fpbound"].bound else None


def time_ratio(row: dict[str, Outcome]) -> float | None:
    return row["fpbound"].seconds / row["FPTaylor"].seconds if row["FPTaylor"].bound else None


def print_rows(rows: Rows, show: Callable[[float], str]) -> None:
    def cells(row: dict[str, Outcome]) -> list[str]:
        outcomes = [row[tool] for tool in TOOLS]
        return [
            *(o.note if o.bound is None else show(o.bound) for o in outcomes),
            _ratio(bound_ratio(row)),
            *("" if o.note == "missing" else f"{o.seconds:.3f}" for o in outcomes),
            _ratio(time_ratio(row)),
        ]

    print_table(
        ["kernel", *TOOLS, "over the best peer", *(f"{t} s" for t in TOOLS), "over FPTaylor's"],
        ([name, *cells(dict(row))] for name, row in rows.items()),
    )


def print_summary(rows: Rows, kernels: Sequence[Kernel], runs: int) -> None:
    files = sorted({str(kernel.file) for kernel in kernels})
    command = [sys.executable, "-m", "fpbound", "analyze", "--absolute", "--fixed", "--no-cache"]
    command += [f"--function={kernel.function.name}" for kernel in kernels]
    whole = min((run([*command, *files], 600) for _ in range(runs)), key=lambda r: r.seconds)
    if whole.status:
        sys.exit(f"fpbound failed:\n{whole.errors}{whole.output}")
    table = [["fpbound's time for all, as one command with its start-up", f"{whole.seconds:.2f} s"]]
    bounds = [r for row in rows.values() if (r := bound_ratio(dict(row)))]
    times = [r for row in rows.values() if (r := time_ratio(dict(row)))]
    if times:
        total = sum(row["FPTaylor"].seconds for row in rows.values())
        unfinished = "" if len(times) == len(rows) else "at least "
        table += [
            ["FPTaylor's time for all", f"{unfinished}{total:.2f} s"],
            ["ratio of those two", _ratio(whole.seconds / total)],
            ["time over FPTaylor's, start-up apart: geometric mean", _ratio(geometric_mean(times))],
        ]
    if bounds:
        table += [
            ["bound over the best peer's: geometric mean", _ratio(geometric_mean(bounds))],
            ["bound over the best peer's: greatest", _ratio(max(bounds))],
        ]
    print_table(["summary", ""], table)


def _ratio(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fptaylor", type=File, help="FPTaylor's executable, or its folder")
    parser.add_argument("--gappa", default="gappa", help="Gappa's executable")
    parser.add_argument("--fpbench", type=File, default=HERE.parent.parent / "shared" / "fpbench")
    parser.add_argument("--chart", type=File, default=File("peers.svg"), help="the SVG to write")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--runs", type=int, default=3, help="the quickest counts")
    parser.add_argument("--timeout", type=float, default=60, help="for each run of a peer")
    options = parser.parse_args()
    options.gappa = shutil.which(options.gappa)
    if options.fptaylor:
        given = options.fptaylor / "fptaylor" if options.fptaylor.is_dir() else options.fptaylor
        options.fptaylor = given.resolve() if shutil.which(given.resolve()) else None
    options.kernels = read_kernels(sorted(options.fpbench.glob("*.fpcore")))
    if absent := [name for name in KERNELS if name not in options.kernels]:
        parser.error(f"{options.fpbench} lacks {absent[0]}: give FPBench's benchmarks as --fpbench")
    return options


def main() -> None:
    options = parse_arguments()
    use_one_core()
    for peer, program in zip(PEERS, (options.fptaylor, options.gappa), strict=True):
        if program is None:
            print(f"{peer} is missing: give its path as --{peer.lower()}.\n")
    kernels = [options.kernels[name] for name in KERNELS]
    own(kernels[0], absolute=True)  # loads the modules, which is start-up
    calls = [options.kernels[name] for name in WITH_CALLS]
    for table, title, group in ("absolute", "in binary64", kernels), ("calls", "with calls", calls):
        if table in options.tables:
            rows = {k.function.name: compare(k, True, options) for k in group}
            print(f"Absolute error {title}:\n")
            print_rows(rows, lambda bound: f"{bound:.3e}")
            print_summary(rows, group, options.runs)
            if group is kernels:
                options.chart.write_text(chart(rows))
    if "relative" in options.tables:
        relative = read_kernels([HERE / "relative.c"])
        rows = {name: compare(kernel, False, options) for name, kernel in relative.items()}
        print("Relative error in binary64, in u:\n")
        print_rows(rows, lambda bound: f"{bound / U:#.5g}")


if __name__ == "__main__":
    main()
