"""Seeded programs. Each module of this folder adds shapes with `@shape`.

A shape takes dice, and gives the text of a `Program` without its first part. It may start with
flags of its own, as in `+finite; x in [1, 2]; ...`.
"""

import importlib
import pkgutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from fuzzing import reals, sources
from fuzzing.dice import Dice
from fuzzing.expressions import exactly
from fuzzing.formats import FORMATS, exponent
from fuzzing.points import Points
from fuzzing.program import Program

_SHAPES = {}
_SHARES = {
    "python": 0.3,
    "fixed": 0.75,
    "absolute": 0.15,
    "contract": 0.04,
    "check": 0.06,
    "witness": 0.01,
}


class Shape(NamedTuple):
    make: Callable
    weight: float
    formats: tuple
    retargets: float  # the share that is written in one format, and analysed in another


def shape(weight=1.0, formats=("double", "double", "float", "float", "half"), retargets=0.1):
    def add(make):
        _SHAPES[make.__name__.replace("_", "-")] = Shape(make, weight, formats, retargets)
        return make

    return add


@cache
def shapes():
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return dict(sorted(_SHAPES.items()))


def _is_sometimes_normal(program, dice):
    """Whether its exact result is. Otherwise a report has little to claim."""
    program = program.as_run()
    if program.specs or "abnormal" in program.flags:
        return True
    points, format = Points(program, dice), program.type(program.results[-1])
    spec = exactly(program.results[-1], program.inputs, None, program.steps)
    for _ in range(4):
        with suppress(ArithmeticError, reals.Undecided):
            exact, _ = reals.settle(spec, *map(reals.rational, points.values(points.fresh())))
            if exact and format.emin <= exponent(exact) <= format.emax:
                return True
    return False


def generate(seed, only=()):
    """The name of a shape, and a program of that shape."""
    dice, names = Dice(seed), only or [*shapes()]
    (name,) = dice.choices(names, [shapes()[n].weight for n in names])
    make, _, formats, retargets = shapes()[name]
    while True:
        written = run = dice.choice(formats)
        dice.format = FORMATS[run]
        flags = {flag for flag, share in _SHARES.items() if dice.chance(share)}
        parts = [part.strip() for part in make(dice).split(";")]
        flags |= {part[1:] for part in parts if part.startswith("+")}
        if run != "double" and dice.chance(retargets):
            written, flags = "double", flags | {f"as-{run}"}
        if "contract" in flags:  # gcc fuses no halves, and CPython nothing
            flags -= {"contract"} if run == "half" else {"python"}
        body = [part for part in parts if not part.startswith("+")]
        program = Program.parse("; ".join([" ".join([written, *flags]), *body]))
        is_wanted = dice.chance(0.25) or _is_sometimes_normal(program, dice)
        if is_wanted and sources.can_write(program):
            return name, program
