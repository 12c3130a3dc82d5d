"""`fpbound check`: its options and its output."""

import argparse
import sys

from fpbound.check import replay
from fpbound.commands.arguments import add_run_options, add_source_options, add_strict_option
from fpbound.project import store

EPILOG = """\
a claim is a comment above or inside a function:
  // fpbound: ensure relative <= 5/2*u + 3/8*u^2

examples:
  fpbound check src/                     quiet when every claim and the baseline hold
  fpbound check src/hypot.c --verbose    also list what was proven
  fpbound check src/ --update-baseline   record today's bounds and hazards
  fpbound check . --format sarif --output fpbound.sarif
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] PATH..."
    parser.epilog = EPILOG
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="a source file, or a folder of them")
    add(
        "--update-baseline",
        action="store_true",
        help="record the bounds and hazards of these files, which later checks hold them to",
    )
    add("--baseline", metavar="FILE", help="in place of the project's fpbound-baseline.json")
    add("--config", metavar="FILE", help="in place of the nearest fpbound.toml or pyproject.toml")
    add(
        "--affected",
        action="store_true",
        help="also check the files that a named file, or one whose deletion is staged, bears on",
    )
    add_strict_option(parser)
    add(
        "--format",
        choices=("text", "json", "sarif", "github"),
        default="text",
        help="(default: text)",
    )
    add("-o", "--output", metavar="FILE", help="write the report here")
    add("-v", "--verbose", action="store_true", help="also list proven claims and better bounds")
    add_source_options(parser)
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.paths or arguments.affected):
        print("fpbound check: error: name a PATH, such as . for this folder", file=sys.stderr)
        return 2
    file = None if arguments.output == "-" else arguments.output
    if file is not None:
        from fpbound.commands import destination

        destination.check_output(file, arguments.paths)
    status, report, errors = _output(arguments)
    sys.stderr.write(errors)
    if file is None:
        sys.stdout.write(report)
    else:
        destination.write(report, file)
    return status


def _output(arguments: argparse.Namespace) -> replay.Output:
    folder = None if arguments.no_cache else store.default_folder()
    request = [item for item in vars(arguments).items() if item[0] not in ("run", "parser")]
    if folder and (output := replay.recall(folder, request)):
        return output

    from fpbound.check.diagnostics import bad_input
    from fpbound.check.report import render
    from fpbound.check.runner import Findings, check
    from fpbound.check.targets import Finder, Flags
    from fpbound.ir.errors import FpboundError
    from fpbound.project.cache import Cache

    flags = Flags(
        config=arguments.config,
        baseline=arguments.baseline,
        include_dirs=tuple(arguments.include_dirs),
        defines=tuple(arguments.defines),
        with_paths=tuple(arguments.with_paths),
        plugins=tuple(arguments.plugins),
        timeout=arguments.timeout,
        recording=arguments.update_baseline,
        strict=arguments.strict,
    )
    finder = Finder(flags, Cache(folder))
    try:
        findings = check(arguments.paths, finder, arguments.jobs, arguments.affected)
    except FpboundError as error:
        if arguments.format not in ("sarif", "github"):
            raise
        return render(Findings([bad_input(error)]), arguments.format, verbose=False)
    output = render(findings, arguments.format, arguments.verbose)
    if folder and not flags.recording:
        replay.remember(folder, request, finder.observations, output)
    return output
