"""What a user may try next. It is chosen from the result alone, and claims nothing."""

import re
from dataclasses import replace

from fpbound.frontend.exact import EXACT_SPEC
from fpbound.ir.operations import TABLE
from fpbound.ir.rules import Rounding
from fpbound.ir.ssa import Function
from fpbound.results import Result

_BY_REASON = (
    ("time ran out", "a longer --timeout, or --fixed"),
    (r"is not known|not defined|cannot be modelled", "--with PATH, if another file defines it"),
    (
        "trip count|length of|number of iterations",
        "fix the count with a requirement, such as --require 'n == 8'",
    ),
    ("give a spec", "--spec, with the real function that the code stands for"),
    ("paths through|over all paths", "a requirement that rules out some branches"),
    ("not a constant, since", "pass that value as an argument, or declare it constant"),
    ("is not supported", "analyse the arithmetic around it as a function of its own"),
)


def advised(result: Result, function: Function | None = None) -> Result:
    return replace(result, advice=(*_without_bound(result), *_true_function(result, function)))


def _without_bound(result: Result) -> list[str]:
    if result.has_bound and result.blame and result.spec == EXACT_SPEC:
        return ["--spec, if that step is meant to round: in exact arithmetic it does not"]
    if result.has_bound or result.scaled or result.status == "unbounded":
        return []
    for pattern, advice in _BY_REASON:
        if re.search(pattern, result.reason):
            return [advice]
    if not result.parameters:
        return ["analyse the arithmetic in it as a function of its own"]
    if not result.requirements:
        return [f"ranges for the inputs, as in --require '1 <= {result.parameters[0]} <= 2'"]
    return ["narrower ranges, or --witness to look for an input with a large error"]


def _true_function(result: Result, function: Function | None) -> list[str]:
    """A kernel that is named after a function is most likely meant to compute it."""
    word = re.sub(r"^_*((ieee754|kernel|my|fast|approx)_)?", "", result.name.rpartition(".")[2])
    names = (name for name in (word, re.sub("(df|f|l)$", "", word)) if name in TABLE)
    row = next((TABLE[name] for name in names), None)
    if not row or row.rounding is not Rounding.STATED or not row.spellings["formula"]:
        return []
    if function is None or result.spec != EXACT_SPEC or len(result.parameters) != row.arity:
        return []
    spec = f"{row.name}({', '.join(result.parameters)})"
    return [f"--spec '{spec}': this report leaves out the error of approximating {row.name}"]
