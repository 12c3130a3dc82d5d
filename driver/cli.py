"""The command line. It imports only the command that is named, so that it starts quickly."""

import argparse
import io
import os
import sys
from collections.abc import Collection, Sequence
from importlib import import_module

from fpbound import __version__
from fpbound.messages import DEBUG_VARIABLE, complain, crash, debugging, suggestion

# Each module has `add_arguments(parser)`, and `run(arguments)`, which returns the exit status.
COMMANDS = {
    "analyze": ("fpbound.commands.analyze", "prove and print a bound for each function"),
    "check": ("fpbound.check.command", "verify the `ensure` claims and the baseline"),
    "certify": ("fpbound.commands.certify", "write each bound as a theorem that Coq checks"),
    "show": ("fpbound.commands.show", "print one stage of the compiler"),
    "plugins": ("fpbound.commands.plugins", "list the loaded frontends, passes and lemmas"),
    "completion": ("fpbound.commands.completion", "print a shell's completion script"),
}

FORMULA_OPTIONS = ("--require", "--spec", "--scale")
SHORT = ("-f", "-h", "-j", "-o", "-v", "-D", "-I")

EPILOG = """\
examples:
  fpbound analyze hypot.c             a bound for each function in the file
  fpbound analyze hypot.c --witness   and an input that comes close to it
  fpbound check src/                  verify the claims written in comments
  fpbound analyze --help              every option, with more examples

exit status:
  0  all that was asked is proven
  1  a claim fails, or a function gets no bound
  2  bad input or usage
"""

# As a shell reports a death by SIGINT and by SIGPIPE.
INTERRUPTED, BROKEN_PIPE = 130, 141


def build_parser(commands: Collection[str] = COMMANDS) -> argparse.ArgumentParser:
    """The parser, with the arguments of these commands only."""
    parser = argparse.ArgumentParser(
        prog="fpbound",
        description="Proven rounding-error bounds for C and Python floating-point code.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fpbound {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name in commands:
            command = import_module(module)
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run, parser=subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # NumPy would start a thread for each core, which only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.stdout, sys.stderr = sys.stdout or io.StringIO(), sys.stderr or io.StringIO()  # if closed
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("fpbound: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _abandon_stdout()
        return BROKEN_PIPE
    except Exception as error:
        if debugging():
            raise
        return _explain(error)
    return status


def _dispatch(argv: list[str]) -> int:
    try:
        arguments = _parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    return int(arguments.run(arguments))


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = build_parser(argv[:1])
    if not argv:
        parser.exit(2, parser.format_help())
    if argv[0] not in COMMANDS and not argv[0].startswith("-"):
        hint = suggestion(argv[0], COMMANDS)
        if os.path.isfile(argv[0]):
            hint = f"; did you mean `fpbound analyze {argv[0]}`?"
        parser.error(f"unknown command {argv[0]!r}{hint}")
    if argv[0] not in COMMANDS:
        return build_parser().parse_args(argv) if len(argv) > 1 else parser.parse_args(argv)
    argv = _with_formulas_attached(argv)
    arguments, rest = parser.parse_known_args(argv)
    if rest:
        return _parse_intermixed(arguments.parser, argv[1:])
    return arguments


def _with_formulas_attached(argv: list[str]) -> list[str]:
    """argparse would take the `-1<=t` of `--require -1<=t` for an option."""
    words: list[str] = []
    for word in argv:
        follows_option = words and words[-1] in FORMULA_OPTIONS and "--" not in words
        if follows_option and word.startswith("-") and word[1:2] != "-" and word not in SHORT:
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parse_intermixed(parser: argparse.ArgumentParser, argv: list[str]) -> argparse.Namespace:
    """Files may stand on both sides of an option. What is still left over is a mistake."""
    arguments, rest = parser.parse_known_intermixed_args(argv)
    for word in rest:
        if word.startswith("-"):
            name = word.partition("=")[0]
            known = [o for a in parser._actions for o in a.option_strings if o.startswith("--")]
            parser.error(f"unknown option {name}{suggestion(name, known)}")
    if rest:
        parser.error(f"unexpected argument {rest[0]!r}")
    return arguments


def _explain(error: Exception) -> int:
    from fpbound.ir.errors import FpboundError, Unsupported

    if isinstance(error, FpboundError):
        complain(error)
        return 1 if isinstance(error, Unsupported) else 2
    if isinstance(error, OSError):
        complain(f"{error.filename or 'cannot write'}: {error.strerror or error}")
        try:
            sys.stdout.flush()
        except OSError:
            _abandon_stdout()
        return 2
    complain(f"internal error: {crash(error)}; {DEBUG_VARIABLE}=1 shows the traceback")
    return 2


def _abandon_stdout() -> None:
    """Python flushes stdout on exit, which must not fail a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
