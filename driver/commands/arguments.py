"""Command-line options that several commands share. Importing this module costs nearly nothing."""

import argparse
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from fractions import Fraction
    from typing import TypeVar

    from fpbound.ir.formats import Format

    T = TypeVar("T")

MAX_JOBS = 256


def _checked(parse: "Callable[[str], T]", text: str) -> "T":
    try:
        return parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def umax(text: str) -> "Fraction":
    from fpbound.project.values import parse_umax

    return _checked(parse_umax, text)


def precision(text: str) -> "Format":
    from fpbound.ir.formats import parse_format

    return _checked(parse_format, text)


def seconds(text: str) -> float:
    from fpbound.project.values import parse_timeout

    return _checked(parse_timeout, text)


def small_precision(text: str) -> int:
    from fpbound.project.values import parse_exhaustive

    return _checked(parse_exhaustive, text)


def workers(text: str) -> int:
    if text in ("auto", "0"):
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= MAX_JOBS:
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 1 to {MAX_JOBS}, or auto")


def add_plugin_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--plugin",
        dest="plugins",
        action="append",
        default=[],
        metavar="FILE",
        help="load lemmas, passes or frontends from this Python file (repeatable)",
    )


def add_source_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("reading the source")
    group.add_argument(
        "-I",
        dest="include_dirs",
        action="append",
        default=[],
        metavar="DIR",
        help="look for C headers here (repeatable)",
    )
    group.add_argument(
        "-D",
        dest="defines",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="define a C macro (repeatable)",
    )
    group.add_argument(
        "--with",
        dest="with_paths",
        action="append",
        default=[],
        metavar="PATH",
        help="a file or folder that defines functions and tables which the code uses (repeatable)",
    )
    add_plugin_option(group)
    return group


def add_strict_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--strict",
        action="store_true",
        help="fail when a bound leaves out inputs that the requirements allow",
    )


def add_timeout_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--timeout",
        type=seconds,
        metavar="SECONDS",
        help="for each function; on expiry, the best bound proven so far is used (default: 60)",
    )


def add_run_options(parser: argparse.ArgumentParser, jobs: int | None = 1) -> None:
    group = parser.add_argument_group("running")
    add_timeout_option(group)
    group.add_argument(
        "-j",
        "--jobs",
        type=workers,
        default=jobs,
        metavar="N",
        help="use this many processes, or auto for one on each core (default: 1"
        + (")" if jobs else "; auto for a folder)"),
    )
    group.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")
