"""Tries many programs, with one compilation for each batch of them."""

import signal
import time
import traceback
from functools import cache
from itertools import islice
from pathlib import Path

from fuzzing.claims import Finding
from fuzzing.judge import Trial, judge
from fuzzing.program import Program
from fuzzing.running import runners

BATCH = 100
SECONDS = 0.25  # of processor time, for one analysis
PATIENCE = 20.0  # seconds more, after which a program counts as hanging
_WARM_UP = (
    "double check witness; x in [1, 2]; r = sqrt(x + 0.1)",
    "float python check; r = x * x - y",
)


class Hang(BaseException):
    """Not an Exception, so that no handler in the analysis takes it."""


def _interrupt(*_):
    raise Hang


def attempt(program, run, seconds=SECONDS, hints=(), effort=1):
    previous = signal.signal(signal.SIGPROF, _interrupt)
    signal.setitimer(signal.ITIMER_PROF, 4 * seconds + PATIENCE)
    try:
        return judge(program, run, seconds, hints, effort)
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)[-4:]
        where = " > ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames)
        kind = "hang" if isinstance(error, Hang) else "crash"
        return Trial([kind], [Finding(kind, f"{error!r} at {where}")])
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


@cache
def _warm_up():
    """Late imports would otherwise use up the time of the first programs."""
    programs = [*map(Program.parse, _WARM_UP)]
    for program, run in zip(programs, runners(programs), strict=True):
        attempt(program, run, 1.0)


def trials(programs, seconds=SECONDS, effort=1):
    """The trial of each program, and the processor time that it took."""
    _warm_up()
    programs = iter(programs)
    while batch := [*islice(programs, BATCH)]:
        for program, run in zip(batch, runners(batch), strict=True):
            start = time.process_time()
            yield attempt(program, run, seconds, effort=effort), time.process_time() - start
