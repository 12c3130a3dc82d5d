"""Runs programs as gcc compiles them and as CPython does.

A runner takes the inputs, and gives the results and the exceptions of IEEE 754 that were raised.
"""

import ctypes
import math
import platform
import subprocess
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from fuzzing import sources
from fuzzing.formats import DOUBLE

EVENTS = ("division-by-zero", "overflow", "underflow", "invalid")  # in NumPy's order
_SETS = [frozenset(e for k, e in enumerate(EVENTS) if mask >> k & 1) for mask in range(16)]
_RAISED = {ZeroDivisionError: 1, OverflowError: 2, ValueError: 8}
# Even at -O0, gcc would fold some operations away, and their exceptions with them.
_AS_WRITTEN = ("-ffp-contract=off", "-frounding-math", "-fno-builtin", "-fexcess-precision=16")
_FUSED = ("-O2", "-ffp-contract=fast", *["-mfma"] * (platform.machine() == "x86_64"))
_FLAGS = """#include <fenv.h>
int take_flags(void) {
  int f = fetestexcept(FE_ALL_EXCEPT);
  feclearexcept(FE_ALL_EXCEPT);
  return !!(f & FE_DIVBYZERO) | !!(f & FE_OVERFLOW) << 1 | !!(f & FE_UNDERFLOW) << 2
       | !!(f & FE_INVALID) << 3;
}
"""


def _compile(text, options):
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "programs.so")
        command = ["gcc", "-w", *options, "-shared", "-fPIC", "-o", library, "-xc", "-", "-lm"]
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return ctypes.CDLL(str(library))


@cache
def _take_flags():
    return _compile(_FLAGS, ()).take_flags


def _entry(program, k):
    """Takes the inputs from an array of doubles, and leaves the results there."""
    operands = [f"v[{i}]" for i in range(len(program.inputs))]
    results = program.results
    lines = [f"{program.type(r).c} {r};" for r in results]
    if results[1:]:
        lines += [f"take_flags(); f{k}({', '.join([*operands, *(f'&{r}' for r in results)])});"]
    else:
        lines += [f"take_flags(); {results[0]} = f{k}({', '.join(operands)});"]
    lines += ["int flags = take_flags();", *(f"v[{i}] = {r};" for i, r in enumerate(results))]
    return f"int run{k}(double *v) {{ {' '.join(lines)} return flags; }}\n"


def _native(function, count):
    values = (ctypes.c_double * 8)()

    def run(point):
        values[: len(point)] = point
        events = _SETS[function(values)]
        return values[:count], events

    return run


def _compiled(programs, options):
    helpers, texts = {}, []
    for k, program in programs.items():
        text, needed = sources.c_function(program, f"__attribute__((noipa)) f{k}")
        helpers |= dict.fromkeys(needed)
        texts += [text, _entry(program, k)]
    if not programs:
        return {}
    library = _compile("\n".join([sources.C_HEADERS, _FLAGS, *helpers, *texts]), options)
    return {k: _native(library[f"run{k}"], len(p.results)) for k, p in programs.items()}


def _only(program, result):
    """It takes the same inputs."""
    takes_all = tuple(f"{x} == {x}" for x in program.inputs)
    return replace(program, results=(result,), requires=takes_all, specs={}).pruned()


def _interpreted(program):
    """A report speaks of the operations that its result depends on. So when Python raises an
    exception, each of several results is computed without the others.
    """
    exec(sources.source(program), scope := {})
    function, take_flags, count = scope[program.name], _take_flags(), len(program.results)
    formats = map(program.type, program.inputs)
    types = [float if format is DOUBLE else getattr(np, format.numpy) for format in formats]
    several = program.results if count > 1 else ()
    alone = [_interpreted(_only(program, result)) for result in several]

    def run(point):
        operands, masks = [type(x) for type, x in zip(types, point, strict=True)], []
        with np.errstate(all="call", call=lambda _, mask: masks.append(mask)):
            take_flags()
            try:
                results = function(*operands)
            except (ZeroDivisionError, OverflowError, ValueError) as error:
                masks.append(_RAISED[type(error)])
                results = math.inf if type(error) is OverflowError else math.nan
                results = [each(point)[0][0] for each in alone] or results
            events = _SETS[take_flags()].union(*(_SETS[mask] for mask in masks))
        return [float(r) for r in (results if count > 1 else [results])], events

    return run


def runners(programs):
    """For each program, the runner of the code as written, and then of any fused form."""
    programs = dict(enumerate(program.as_run() for program in programs))
    in_c = {k: p for k, p in programs.items() if "python" not in p.flags}
    plain = _compiled(in_c, _AS_WRITTEN)
    fused = _compiled({k: p for k, p in in_c.items() if "contract" in p.flags}, _FUSED)
    return [
        [plain[k] if k in plain else _interpreted(p), *([fused[k]] if k in fused else [])]
        for k, p in programs.items()
    ]
