"""What to compute on each box, and in which order."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from fpbound.numerics import arrays as intervals
from fpbound.numerics.arrays import Array
from fpbound.solver.taylor import constants
from fpbound.solver.taylor.form import TaylorForm
from fpbound.solver.taylor.graph import Kind, schedule
from fpbound.solver.taylor.problem import Problem
from fpbound.solver.taylor.ratios import Cap, Factoring, caps
from fpbound.solver.taylor.region import Region, line

_SUMS = (Kind.ADD, Kind.SUB)
_KEEP_LAST_BIT = (*_SUMS, Kind.SCALE, Kind.MUL, Kind.SQUARE, Kind.ABS, Kind.ROUND)


class Link(NamedTuple):
    """node = factor * (the ideal twin of a constraint) + offset."""

    node: int
    factor: Array
    offset: Array


class Plan:
    def __init__(self, problem: Problem, region: Region, form: TaylorForm) -> None:
        self.problem, self.region, self.form = problem, region, form
        graph, ideals = problem.graph, form.ideals
        roots = [*(c.node for c in region.coupling), problem.value, problem.spec]
        self.computed = set(schedule(roots, graph.operands))
        twins = schedule(ideals.values(), graph.operands)
        kinds = {node: graph.terms[node].kind for node in (*self.computed, *twins)}
        # Roots that only the ideal computation takes: nothing says that they are defined.
        self.doubtful = {n for n in twins if kinds[n] is Kind.SQRT and n not in self.computed}
        self.caps: dict[int, list[Cap]] = {
            node: found
            for node, kind in kinds.items()
            if kind is Kind.DIV and node not in graph.known and (found := caps(region, node))
        }
        self.track_relative = problem.relative or not {Kind.DIV, Kind.SQRT}.isdisjoint(
            kinds[node] for node in self.computed
        )
        self.parts = self._parts() if self.track_relative else {}
        roots += [form.difference, form.offset, *form.adjoints.values(), *form.signed.values()]
        self.order = schedule([*roots, *form.gaps, *form.relative_gaps], self._needs)
        self.limits = {
            node: limit
            for node in (self.order if region.coupling else ())
            if graph.terms[node].kind is not Kind.VARIABLE
            and (limit := region.limit(node)) is not None
        }
        self.links = self._links()
        self.anchored = {node for node in ideals if self._twin_is_sharper(node)}
        self.last_bits = self._last_bits() if problem.last_bits else set()
        self.cost = len(self.order) + (2 if self.track_relative else 1) * len(ideals)

    def _needs(self, node: int) -> list[int]:
        graph, ideals = self.problem.graph, self.form.ideals
        if node not in ideals:
            needs = list(self.region.operands(node))
        else:
            operands = graph.operands(node)
            needs = [*operands, ideals[node], *self.parts.get(node, ())]
            if node in graph.roundings:
                needs += graph.roundings[node].addends
        for cap in self.caps.get(node, ()):
            needs += cap.part, cap.rest
        return needs

    def _parts(self) -> dict[int, tuple[int, int, int]]:
        """For a sum: its ideal terms and their total, over their common factor."""
        graph, ideals = self.problem.graph, self.form.ideals
        sums = {
            node: [ideals.get(arg, arg) for arg in graph.operands(node)]
            for node in ideals
            if graph.terms[node].kind in _SUMS
        }
        terms = [term for pair in sums.values() for term in pair]
        factoring = Factoring(graph, terms) if self.problem.relative else None
        result = {}
        for node, (a, b) in sums.items():
            total = ideals[node]
            if factoring and (reduced := factoring.reduced(a, b)):
                a, b = reduced
                total = graph.add(a, b) if graph.terms[node].kind is Kind.ADD else graph.sub(a, b)
            result[node] = (a, b, total)
        return result

    def _links(self) -> dict[int, list[Link]]:
        """A constraint on rounded values also holds of their twins, up to the rounding error.

        Where the code and the spec take different branches, that is what makes the gap small.
        """
        graph, ideals = self.problem.graph, self.form.ideals
        sources = defaultdict(list)
        for node in {c.node for c in self.region.coupling if c.node in ideals}:
            source = line(graph, ideals[node])
            if source.direction:
                sources[source.direction].append((node, source))
        links = defaultdict(list)
        for node in self.order if sources else ():
            target = line(graph, node)
            for constraint, source in sources.get(target.direction, ()):
                factor = Fraction(target.factor) / source.factor
                low, high = constants.mul(source.offset, (factor, factor))
                offset = intervals.between(target.offset[0] - high, target.offset[1] - low)
                links[constraint].append(Link(node, intervals.between(factor, factor), offset))
        return dict(links)

    def _twin_is_sharper(self, node: int) -> bool:
        """Whether the twin, widened by the error, may enclose a node better than its operands."""
        graph, ideals = self.problem.graph, self.form.ideals
        term, twin = graph.terms[node], ideals[node]
        if term.kind is Kind.ROUND or node in graph.known:
            return False
        alike = graph.terms[twin].kind is term.kind and set(graph.operands(twin)) == {
            ideals.get(arg, arg) for arg in term.args
        }
        return not alike or twin in self.limits or twin in self.caps

    def _last_bits(self) -> set[int]:
        """The nodes whose last significant bit bears on the exactness of a sum."""
        graph = self.problem.graph

        def sources(node: int) -> tuple[int, ...]:
            term = graph.terms[node]
            if node in graph.known or term.kind not in _KEEP_LAST_BIT:
                return ()
            if term.kind is Kind.ROUND and not graph.roundings[node].addends:
                return ()
            return term.args

        sums = [n for n in self.order if n in graph.roundings and graph.roundings[n].addends]
        return set(schedule((graph.operands(node)[0] for node in sums), sources))
