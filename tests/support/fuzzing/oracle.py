"""What the code and its spec give at a point."""

import math
from dataclasses import dataclass
from functools import cache

from flint import fmpq

from fuzzing import reals
from fuzzing.expressions import exactly

_SLACK = fmpq(1, 2 ** (reals.ACCURACY - 10))


@dataclass(slots=True)
class Outcome:
    values: list  # of the inputs
    computed: float  # for display, and to tell an infinity from a NaN
    events: frozenset
    exact: fmpq | None  # None where the spec has no value, or it cannot be told
    error: fmpq | None  # at least; None where the computed result is not finite

    def exceeds(self, limit):
        return self.error is None or self.error > limit

    def __str__(self):
        exact = "none" if self.exact is None else reals.arb(self.exact).str(17, radius=False)
        where = ", ".join(x.hex() for x in self.values)
        return f"f({where}) = {self.computed!r}, exact {exact}, raising {sorted(self.events)}"


class Oracle:
    """For the sum of some results of a program, as it is run."""

    def __init__(self, program, runners, results):
        self.program, self.runners = program, runners
        self.places = [program.results.index(r) for r in results]
        self.format = program.type(results[0])
        spec = program.specs.get(results[0] if not results[1:] and program.results[1:] else "")
        self._named = spec is not None
        if "hypot" in program.name.split("_"):
            spec = spec or f"hypot({', '.join(program.inputs)})"
        if self._named:
            self._spec = exactly(spec, [*program.inputs, *program.results], self.format.u)
        else:
            self._spec = exactly(spec or " + ".join(results), program.inputs, None, program.steps)
        self.allows = self.condition(" and ".join(f"({c})" for c in program.conditions) or "0 < 1")
        self.at = cache(self._at)

    def condition(self, text):
        """As a test of the inputs' values. It fails where it has no value or cannot be told."""
        test = exactly(text, self.program.inputs, self.program.type(self.program.results[0]).u)

        def holds(values):
            try:
                return reals.settle(test, *map(reals.rational, values))[0]
            except (ArithmeticError, reals.Undecided):
                return False

        return holds

    def _at(self, values):
        """An outcome for each form of the code, and none where the requirements fail."""
        return [self._outcome(values, *run(values)) for run in self.runners if self.allows(values)]

    def _outcome(self, values, results, events):
        operands = [*map(reals.rational, values)]
        if self._named:  # a spec that names a result that is not finite has no value
            operands += [reals.rational(r) if math.isfinite(r) else None for r in results]
        parts = [results[k] for k in self.places]
        try:
            exact, is_exact = reals.settle(self._spec, *operands)
        except (ArithmeticError, TypeError, reals.Undecided):
            exact = None
        error = None
        if exact is not None and all(map(math.isfinite, parts)):
            error = abs(sum(map(reals.rational, parts)) - exact)
            error = error if is_exact else max(error - abs(exact) * _SLACK, fmpq(0))
        return Outcome(values, sum(parts), events, exact, error)
