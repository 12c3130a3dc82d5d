"""Bounds the hypots of real libraries, and compares each bound with the compiled code's errors.

    FPBOUND_REAL_CODE=~/.cache/fpbound-real python benchmarks/libraries.py [NAME...]

It needs gcc and the `test` extra, and fetches the sources into that folder. With no names, it
rewrites the tables in docs/libraries.md. It fails if a limit is passed.
"""

import argparse
import io
import json
import os
import re
import shutil
import sys
from contextlib import redirect_stdout
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from measuring import print_table, run, use_one_core

from fpbound.frontend.source import read_source
from fpbound.ir.reference import Metric
from fpbound.pipeline import evidence
from fpbound.plugins.frontends import Overrides
from fpbound.reports.figures import decimal_down, decimal_up

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests" / "support"))

import real_code  # noqa: E402
from c_oracle import only  # noqa: E402
from compiled_norm import CompiledNorm, Error  # noqa: E402
from real_hypots import HYPOTS, TRANSFORMATIONS, Hypot  # noqa: E402

PAGE = ROOT / "docs" / "libraries.md"
MAX_SECONDS, MAX_RATIO = 30, Fraction(3, 2)
SAMPLES = 10_000_000  # for each metric
HEADERS = {
    "bounds": [
        "library",
        "stated accuracy",
        "proven bound",
        "worst found",
        "bound / worst",
        "hazards",
        "seconds",
    ],
    "inputs": ["library", "worst relative error at", "most ulps at"],
    "transformations": ["function", "sum of its results", "proven error", "hazards", "seconds"],
}


def analyse(path: Path, arguments: list[str]) -> tuple[list[dict[str, Any]], float]:
    """The results in JSON, and the processor time of the whole command."""
    command = [sys.executable, "-m", "fpbound", "analyze", "--no-cache", "--format=json"]
    done = run([*command, str(path), *arguments], timeout=300)
    if done.status not in (0, 1):
        sys.exit(f"fpbound failed on {path}: {done.errors}")
    return json.loads(done.output)["functions"], done.seconds


def stated_accuracy(hypot: Hypot) -> str:
    if hypot.stated is None:
        return "none stated"
    found = re.search(hypot.stated, re.sub(r"[\s*]+", " ", read_source(hypot.path)))
    return f"{found[1]} ulp" if found else "not found in this version"


def worst_errors(hypot: Hypot) -> tuple[Error, Error]:
    """In u and in ulps. Witnesses seed the sampling, and only the compiled code is measured."""
    function = only(
        read_source(hypot.path),
        hypot.path,
        functions=(hypot.function,),
        defines=hypot.defines,
        overrides=Overrides(spec=hypot.spec),
    )
    metrics: tuple[Metric, ...] = ("relative", "ulp")
    found = (
        evidence.witness(function, function.goals[0], absolute=False, metric=metric)
        for metric in metrics
    )
    seeds = [[float.fromhex(x) for _, x in witness.inputs] for witness in found if witness]
    with TemporaryDirectory() as folder:
        norm = CompiledNorm(hypot, Path(folder))
        errors = [norm.worst(metric, SAMPLES, seeds) for metric in ("in_u", "in_ulp")]
    return max(errors, key=lambda error: error.in_u), max(errors, key=lambda error: error.in_ulp)


def hazards(result: dict[str, Any]) -> str:
    return ", ".join(sorted({hazard["kind"] for hazard in result["hazards"]})) or "none"


def hexadecimal(error: Error) -> str:
    return ", ".join("`" + re.sub(r"\.?0*p", "p", x.hex()) + "`" for x in error.point)


class Tables:
    def __init__(self) -> None:
        self.rows: dict[str, list[list[str]]] = {name: [] for name in HEADERS}
        self.failures: list[str] = []

    def expect(self, holds: bool, subject: str, otherwise: str) -> None:
        if not holds:
            self.failures.append(f"{subject}: {otherwise}")

    def add_hypot(self, hypot: Hypot) -> None:
        (result,), seconds = analyse(hypot.path, hypot.arguments)
        relative, ulps = worst_errors(hypot)
        title, proven, ratio = hypot.title, "none", ""
        self.expect(result["status"] == "bounded", title, result.get("reason", ""))
        self.expect(seconds <= MAX_SECONDS, title, f"it takes more than {MAX_SECONDS} s")
        if bound := result["bound"]:
            in_u, in_ulp = Fraction(bound["in_u"]), Fraction(bound["in_ulp"])
            sound = relative.in_u <= in_u and ulps.in_ulp <= in_ulp
            self.expect(sound, title, "the bound is below an error of the compiled code")
            self.expect(in_u <= MAX_RATIO * relative.in_u, title, "the bound is too loose")
            proven = f"{decimal_up(in_u, 4)} u, {decimal_up(in_ulp, 4)} ulp"
            ratio = decimal_up(in_u / relative.in_u, 4)
        worst = f"{decimal_down(relative.in_u, 4)} u, {decimal_down(ulps.in_ulp, 4)} ulp"
        self.rows["bounds"].append(
            [title, stated_accuracy(hypot), proven, worst, ratio, hazards(result), f"{seconds:.1f}"]
        )
        self.rows["inputs"].append([title, hexadecimal(relative), hexadecimal(ulps)])

    def add_transformation(self, file: str, function: str, spec: str) -> None:
        results, seconds = analyse(real_code.path(file), ["--function", function, "--spec", spec])
        self.expect(seconds <= MAX_SECONDS, function, f"it takes more than {MAX_SECONDS} s")
        for result in results:
            title = f"{file}, `{result['name']}`"
            error = result["bound"]["value"] if result["bound"] else "none"
            self.expect(error != "none" and not Fraction(error), title, "it is not proven exact")
            self.rows["transformations"].append(
                [title, f"`{spec}`", error, hazards(result), f"{seconds:.1f}"]
            )

    def markdown(self, name: str) -> str:
        with redirect_stdout(io.StringIO()) as text:
            print_table(HEADERS[name], self.rows[name])
        return text.getvalue()

    def write(self, page: Path) -> None:
        text = page.read_text(encoding="utf-8")
        for name in HEADERS:
            before, opening, rest = text.partition(f"<!-- {name} -->\n")
            _, closing, after = rest.partition("<!-- end -->")
            if not closing:
                sys.exit(f"{page} has no place for the table of {name}")
            text = f"{before}{opening}\n{self.markdown(name)}{closing}{after}"
        page.write_text(text, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(HYPOTS)}")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in HYPOTS]:
        parser.error(f"no library is named {unknown[0]}; choose from {', '.join(HYPOTS)}")
    if not os.environ.get(real_code.VARIABLE):
        parser.error(f"set {real_code.VARIABLE} to the folder that is to hold the sources")
    if not shutil.which("gcc"):
        parser.error("gcc is needed to run the libraries")
    use_one_core()
    tables = Tables()
    for name in names or HYPOTS:
        print(f"measuring {name}", file=sys.stderr)
        tables.add_hypot(HYPOTS[name])
    if not names:
        for transformation in TRANSFORMATIONS:
            tables.add_transformation(*transformation)
        tables.write(PAGE)
    print(*(tables.markdown(name) for name in HEADERS if tables.rows[name]), sep="", end="")
    for failure in tables.failures:
        print(failure, file=sys.stderr)
    return int(bool(tables.failures))


if __name__ == "__main__":
    sys.exit(main())
