"""`fpbound certify`: write bounds as Coq theorems, and have Coq check them."""

import argparse
import shutil
import subprocess
from collections.abc import Iterator
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

from fpbound.backend.coq.certificate import Certificate, certificates
from fpbound.backend.coq.program import identifier
from fpbound.commands import arguments as shared
from fpbound.commands.selection import Source, add_selection_options, load_sources
from fpbound.ir.errors import InputError, Unsupported
from fpbound.ir.ssa import Function
from fpbound.messages import complain, printable
from fpbound.pipeline.analysis import measured, prepared
from fpbound.pipeline.jobs import Job, run_job
from fpbound.reports import figures, statements
from fpbound.results import Result

LIBRARY = "Fpbound"
INSTALL = "install Coq and Flocq, as with: apt-get install coq libcoq-flocq"
_SLACK = Fraction(1001, 1000)
_SECONDS = 300  # for Coq, on one file

EPILOG = """\
examples:
  fpbound certify cross.c -o proofs --check
  fpbound certify poly.c --absolute --require '0 <= x <= 1' -o proofs

exit status:
  0  every function has a certificate
  1  some function has none
  2  bad input or usage
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] FILE... -o FOLDER"
    parser.epilog = EPILOG
    parser.add_argument("files", nargs="+", metavar="FILE", help=".c, .h, .py, .fpb or .fpcore")
    group = add_selection_options(parser)
    group.add_argument("--fixed", action="store_true", help="only the bound in one format")
    shared.add_timeout_option(group)
    parser.add_argument("-o", "--output", metavar="FOLDER", required=True, help="write here")
    parser.add_argument("--check", action="store_true", help="have Coq check each certificate")
    parser.add_argument("--no-cache", action="store_true", help="accepted, as for analyze")


def run(arguments: argparse.Namespace) -> int:
    if arguments.check and not shutil.which("coqc"):
        raise InputError(f"--check needs coqc: {INSTALL}")
    sources, complete = load_sources(arguments.files, arguments)
    folder, names, status = Path(arguments.output), [LIBRARY], 0
    _write(
        folder, f"{LIBRARY}.v", files("fpbound.backend.coq").joinpath(f"{LIBRARY}.v").read_text()
    )
    if arguments.check and (refusal := _rejection(folder, LIBRARY)):
        raise InputError(f"Coq cannot build {LIBRARY}.v ({refusal}): {INSTALL}")
    for source in sources:
        for result, function in _results(source):
            try:
                found = _best(source, function, result, identifier(result.title, names))
                _write(folder, f"{found.name}.v", found.text)
                if arguments.check and (refusal := _rejection(folder, found.name)):
                    raise Unsupported(f"Coq rejects {found.name}.v: {refusal}")
            except Unsupported as error:
                complain(f"{result.title}: no certificate: {error}")
                status = 1
            else:
                names.append(found.name)
                done = "checked by Coq" if arguments.check else "not checked yet"
                print(
                    printable(f"{folder / found.name}.v: {_summary(found, result)}; {done}"),
                    flush=True,
                )
    _write(folder, "_CoqProject", "-R . Certificates\n" + "".join(f"{name}.v\n" for name in names))
    return status if complete else 2


def _results(source: Source) -> Iterator[tuple[Result, Function | None]]:
    for each in source.unit.functions:
        for result in run_job(Job(each, source.options), registry=source.registry):
            yield result, each if isinstance(each, Function) else None


def _best(source: Source, function: Function | None, result: Result, name: str) -> Certificate:
    """Of the kind of error that the report leads with, if possible; and for every precision."""
    shown = statements.leading(result)
    shown = shown if shown.has_bound else result.instead or result
    if function is None or not shown.has_bound:
        raise Unsupported(f"it has no bound: {result.reason}")
    if result.contract:
        raise Unsupported("products may be fused into sums")
    function = prepared(function, source.options, source.registry)
    [goal] = (goal for goal in function.goals if goal.label == result.output)
    function = measured(function, goal)
    least = (
        figures.least_precision(shown.generic.umax) if shown.generic else function.format.precision
    )
    found = list(certificates(function, goal, name, min(least, function.format.precision)))
    written = [each for each in found if isinstance(each, Certificate)]
    if not written:
        raise next(
            each
            for each in found[:: -1 if shown.error == "absolute" else 1]
            if isinstance(each, Unsupported)
        )
    return min(written, key=lambda each: (each.error != shown.error, each.least, each.bound))


def _summary(found: Certificate, result: Result) -> str:
    first, *rest = (figures.decimal_up(each, 6) for each in found.constants)
    text = f"{found.error} error <= "
    text += (
        f"{first} u + {rest[0]} u^2 for p >= {found.least}"
        if rest
        else f"{first} at p = {found.least}"
    )
    shown = (
        result.instead
        if found.error == "absolute" and result.instead
        else statements.leading(result)
    )
    if shown.error != found.error or not shown.bound:
        return f"{text} (`analyze` bounds the {shown.error} error instead)"
    ours = found.constants[0] if rest else found.constants[0] * 2**found.least
    theirs = shown.generic.alpha.upper if rest and shown.generic else shown.bound.in_u
    return text + f" (looser than the {figures.decimal_up(theirs)} u of `analyze`)" * (
        ours > theirs * _SLACK
    )


def _write(folder: Path, name: str, text: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {folder / name}: {error.strerror}") from None


def _rejection(folder: Path, name: str) -> str:
    """What Coq says against a file; nothing if it accepts it."""
    command = ["coqc", "-q", "-R", ".", "Certificates", f"{name}.v"]
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        return f"it took more than {_SECONDS} s"
    return statements.shorten(done.stderr or "it failed", 400) if done.returncode else ""
