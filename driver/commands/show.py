"""`fpbound show`: print one stage of the compiler."""

import argparse

from fpbound.commands import arguments as shared
from fpbound.commands.selection import Source, add_selection_options, load_sources
from fpbound.ir.errors import FpboundError, Unsupported
from fpbound.ir.ssa import Function
from fpbound.messages import complain, crash, debugging
from fpbound.pipeline.jobs import INTERNAL_ERROR
from fpbound.plugins.frontends import Rejected

STAGES = ("ir", "model", "chain", "proof")

EPILOG = """\
stages:
  ir     the function in SSA form, as its frontend read it
  model  each path, with the error model of every rounding
  chain  the regular chains that the solver works from
  proof  what each method proves, case by case, or why it declines

examples:
  fpbound show ir hypot.c
  fpbound show model hypot.c --function hypot_beebe --disable boldo-daumas
  fpbound show chain hypot.py --function hypot_scaled
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] {ir,model,chain,proof} FILE..."
    parser.epilog = EPILOG
    parser.add_argument("stage", choices=STAGES, help="the stage to print")
    parser.add_argument("files", nargs="+", metavar="FILE", help=".c, .h, .py, .fpb or .fpcore")
    shared.add_timeout_option(add_selection_options(parser))


def run(arguments: argparse.Namespace) -> int:
    sources, complete = load_sources(arguments.files, arguments)
    status, separator = 0, ""
    for source in sources:
        for function in source.unit.functions:
            try:
                text = _stage(arguments.stage, function, source)
            except Unsupported as error:
                complain(f"{function.name}: {error}")
                status = 1
            else:
                print(separator + text.rstrip("\n"), flush=True)
                separator = "\n"
    return status if complete else 2


def _stage(stage: str, function: Function | Rejected, source: Source) -> str:
    if isinstance(function, Rejected):
        raise Unsupported(function.reason)
    try:
        if stage != "ir":
            from fpbound.commands.stages import show

            return show(stage, function, source.options, source.registry)
        from fpbound.ir.printer import function_text
        from fpbound.passes.retarget import retarget

        precision = source.options.precision
        return function_text(retarget(function, precision) if precision else function)
    except Exception as error:
        if isinstance(error, FpboundError) or debugging():
            raise
        raise Unsupported(f"{INTERNAL_ERROR}: {crash(error)}", function.span) from error
