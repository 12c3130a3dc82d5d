"""`fpbound analyze`: prove and print a bound for each function."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

from fpbound.commands import arguments as shared
from fpbound.commands import destination
from fpbound.commands.progress import Progress
from fpbound.commands.selection import Source, add_selection_options, read_sources
from fpbound.ir.errors import InputError
from fpbound.ir.ssa import Function
from fpbound.pipeline.jobs import Job, analyze_functions, cluster, worker_pool
from fpbound.project.cache import Cache
from fpbound.reports import summary, text
from fpbound.reports.report import FORMATS, Entry, Report
from fpbound.reports.terminal import Terminal

SUFFIXES = {".json": "json", ".tex": "latex", ".html": "html", ".sarif": "sarif"}

EPILOG = """\
examples:
  fpbound analyze hypot.c
  fpbound analyze hypot.c --function hypot_scaled --verbose
  fpbound analyze hypot.py --precision binary32 --witness
  fpbound analyze poly.c --absolute --require '0 <= x <= 1'
  fpbound analyze norm.c --spec 'sqrt(a^2 + b^2)' -I include -D NDEBUG
  fpbound analyze src/*.c --jobs 4 --format html --output report.html

exit status:
  0  every function has a bound
  1  some function has none
  2  bad input or usage
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE..."
    parser.epilog = EPILOG
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help=".c, .h, .py, .fpb or .fpcore; or a folder"
    )
    group = add_selection_options(parser)
    group.add_argument(
        "--fixed", action="store_true", help="only the bound in one format; skip the generic one"
    )
    shared.add_strict_option(group)

    group = parser.add_argument_group("evidence")
    group.add_argument("--witness", action="store_true", help="also search for the worst input")
    group.add_argument(
        "--exhaustive",
        type=shared.small_precision,
        metavar="P",
        help="also try every input at this small precision",
    )

    group = parser.add_argument_group("output")
    group.add_argument(
        "--format", choices=FORMATS, help="default: by the suffix of --output, else text"
    )
    group.add_argument("-o", "--output", metavar="FILE", help="write here, not to stdout")
    group.add_argument(
        "-v", "--verbose", action="store_true", help="give the proof: every piece, step and reason"
    )
    group.add_argument(
        "--axis", metavar="INPUT", help="plot against this input, or a ratio such as y/x, in HTML"
    )
    shared.add_run_options(parser, jobs=None)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    output = None if arguments.output == "-" else arguments.output
    format = arguments.format or SUFFIXES.get(os.path.splitext(output or "")[1].lower(), "text")
    if output is not None:
        destination.check_output(output, arguments.files)
    has_folder = any(map(os.path.isdir, arguments.files))
    sources, errors = read_sources(arguments.files, arguments)
    if not sources:
        if format in ("sarif", "github"):
            destination.write(Report((), tuple(errors)).render(format), output)
        return 2
    if arguments.axis is not None:
        _check_axis(arguments.axis, format, sources)

    streaming = format == "text" and output is None
    terminal = Terminal.of(sys.stdout)
    cache = Cache(None) if arguments.no_cache else Cache.default()
    entries: list[Entry] = []
    brief = has_folder and not arguments.verbose
    workers = arguments.jobs or (shared.workers("auto") if has_folder else 1)
    pool = cluster(arguments.scheduler) if arguments.scheduler else worker_pool(workers)
    with pool as executor, Progress() as progress:
        for entry in _entries(sources, cache, executor, progress):
            if streaming and brief:
                with progress.hidden():
                    print(summary.line(entry.result), flush=True)
            elif streaming:
                block = text.function(entry.result, verbose=arguments.verbose, terminal=terminal)
                with progress.hidden():
                    print("\n" * bool(entries) + block, end="", flush=True)
            entries.append(entry)
        report = Report(tuple(entries), tuple(errors))
        if not streaming:
            progress("writing the report")
            document = report.render(format, verbose=arguments.verbose, axis=arguments.axis)
    if streaming and has_folder:
        print(f"\n{summary.totals(list(report))}")
    if not streaming:
        destination.write(document, output)
    strict = {source.request.path for source in sources if source.options.strict}
    too_narrow = any(result.left_out and result.file in strict for result in report)
    return 2 if errors else int(too_narrow or not report.ok)


def _entries(
    sources: Sequence[Source], cache: Cache, executor: Executor | None, progress: Progress
) -> Iterator[Entry]:
    """The results in the order of the files. Only what the cache lacks is analysed."""
    work = [
        (source, each, cache.get(each, source.options) if isinstance(each, Function) else None)
        for source in sources
        for each in source.unit.functions
    ]
    jobs = [Job(each, source.options) for source, each, cached in work if cached is None]
    one_registry = all(source.registry is sources[0].registry for source in sources)
    fresh = analyze_functions(
        jobs, executor, progress, sources[0].registry if one_registry else None
    )
    for source, each, results in work:
        function = each if isinstance(each, Function) else None
        if results is None:
            results = next(fresh)
            if function and not any(result.not_exhaustive for result in results):
                cache.put(function, source.options, results)
        yield from (Entry(result, function, source.request.text) for result in results)


def _check_axis(axis: str, format: str, sources: Sequence[Source]) -> None:
    from fpbound.reports.samples import Axis

    if format != "html":
        raise InputError("--axis is for --format html")
    functions = [f for source in sources for f in source.unit.functions if isinstance(f, Function)]
    Axis.parse(axis).require_in([function.input_names for function in functions])
