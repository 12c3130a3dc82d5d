"""The search for an input that breaks a claim."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from fuzzing.oracle import Outcome

FRESH, BORDERS, CLIMB = 60, 3, 40  # points and bisections for one result


class Finding(NamedTuple):
    kind: str
    detail: str
    values: tuple = ()  # of the inputs that show it


@dataclass
class Claim:
    """Wherever it `covers` an outcome that has an exact result, the error is within `limit`."""

    kind: str
    text: str
    covers: Callable[[Outcome], bool]
    limit: Callable[[Outcome], fmpq]  # on the absolute error
    is_total: bool = False  # it also promises a finite result where there is no exact one
    tested: int = 0
    nearest: float = -1.0  # the largest error over its limit
    at: tuple = ()  # the point that gave it
    broken: Finding | None = None

    def test(self, point, outcome):
        if self.is_total and not self.broken and not math.isfinite(outcome.computed):
            self.broken = Finding(self.kind, f"{self.text}; but {outcome}", outcome.values)
        if self.broken or outcome.exact is None or not self.covers(outcome):
            return
        self.tested += 1
        limit = self.limit(outcome)
        ratio = math.inf if outcome.error is None or (outcome.error and not limit) else 0.0
        if outcome.error and limit:
            ratio = float(min(outcome.error / limit, fmpq(2**99)))
        if ratio > self.nearest:
            self.nearest, self.at = ratio, point
        if outcome.exceeds(limit):
            detail = f"{self.text}; but {outcome}: {ratio:.10g} times the limit"
            self.broken = Finding(self.kind, detail, outcome.values)


def limit(metric, value, format):
    if metric == "absolute":
        return lambda o: value
    return lambda o: value * (abs(o.exact) if metric == "relative" else format.ulp(o.exact))


class Search:
    def __init__(self, oracle, points, claims):
        self.oracle, self.points, self.claims = oracle, points, claims
        self.seen = {}

    def outcomes(self, point):
        return self.oracle.at(tuple(self.points.values(point)))

    def visit(self, point):
        if point not in self.seen:
            self.seen[point] = self.outcomes(point)
            for outcome in self.seen[point]:
                for claim in self.claims:
                    claim.test(point, outcome)

    def add(self, claim):
        self.claims.append(claim)
        for point, outcomes in self.seen.items():
            for outcome in outcomes:
                claim.test(point, outcome)

    def _events(self, point):
        return self.oracle.runners[0](self.points.values(point))[1]

    def _covered(self, point):
        return any(o.exact is not None and self.claims[0].covers(o) for o in self.outcomes(point))

    def _cross(self, side):
        """Visits both sides of a place where `side` changes, and their surroundings."""
        sides = {}
        for point in self.points.rng.sample([*self.seen], min(len(self.seen), 24)):
            sides.setdefault(side(point), point)
        if len(sides) > 1:
            for point in self.points.border(side, *self.points.rng.sample([*sides.values()], 2)):
                for each in (point, self.points.near(point), self.points.near(point)):
                    self.visit(each)

    def run(self, hints=(), effort=1):
        rng = self.points.rng
        for values in hints:
            self.visit(self.points.of(values))
        for _ in range(FRESH * effort):
            self.visit(self.points.fresh())
        for _ in range(effort):
            self._cross(self._covered)
            for _ in range(BORDERS):
                self._cross(self._events)
        for _ in range(CLIMB * effort):
            # An underflow is where a bound that is otherwise sound gives way.
            starts = [claim.at for claim in self.claims if claim.at and not claim.broken]
            point = rng.choice([*self.seen])
            tiny = any("underflow" in o.events for o in self.seen[point])
            if starts:
                self.visit(self.points.near(point if tiny else rng.choice(starts)))
