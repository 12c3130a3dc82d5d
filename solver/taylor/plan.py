"""What to compute on each box, and in which order."""

from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

from fpbound.numerics import arrays
from fpbound.numerics.arrays import Array
from fpbound.solver.expressions import ONE, Expr, Kind, operands, schedule
from fpbound.solver.taylor.builder import unscaled
from fpbound.solver.taylor.form import TaylorForm
from fpbound.solver.taylor.problem import Problem
from fpbound.solver.taylor.ratios import Cap, Factoring, caps
from fpbound.solver.taylor.region import Region, line

_SUMS = (Kind.ADD, Kind.SUB)
_KEEP_LAST_BIT = (*_SUMS, Kind.MUL, Kind.ABS, Kind.ROUND)
_CALL_COST = 25  # of a function's enclosure in balls, in nodes


class Link(NamedTuple):
    """node = factor * (the ideal twin of a constraint) + offset."""

    node: Expr
    factor: Array
    offset: Array


class Plan:
    def __init__(self, problem: Problem, region: Region, form: TaylorForm) -> None:
        self.problem, self.region, self.form = problem, region, form
        graph, ideals = problem.graph, form.ideals
        roots = [*(c.node for c in region.coupling), problem.value, problem.spec]
        self.computed = set(schedule(roots, operands))
        twins = schedule(ideals.values(), operands)
        # Roots that only the ideal computation takes, and guards: nothing says they are defined.
        self.doubtful = {n for n in twins if n.kind is Kind.SQRT and n not in self.computed}
        self.doubtful.update(*(call.guards for call in form.calls.values()))
        self.caps: dict[Expr, list[Cap]] = {
            node: found
            for node in sorted({*self.computed, *twins}, key=graph.rank.__getitem__)
            if node.kind is Kind.DIV and node not in graph.known and (found := caps(region, node))
        }
        self.track_relative = problem.relative or not {Kind.DIV, Kind.SQRT}.isdisjoint(
            node.kind for node in self.computed
        )
        self.parts = self._parts() if self.track_relative else {}
        roots += [form.difference, form.offset, *form.adjoints.values(), *form.signed.values()]
        roots += [x for x, _ in (*form.gaps, *form.relative_gaps)]
        roots += [x for _, x in (*form.gaps, *form.relative_gaps) if x is not ONE]
        self.order = schedule(roots, self._needs)
        self.limits = {
            node: limit
            for node in (self.order if region.coupling else ())
            if node.kind is not Kind.VAR and (limit := region.limit(node)) is not None
        }
        self.links = self._links()
        self.anchored = {node for node in ideals if self._twin_is_sharper(node)}
        self.last_bits = self._last_bits() if problem.last_bits else set()
        # A constant factor is part of its product.
        counted = schedule(roots, lambda n: self._needs(n)[unscaled(n)[0] != 1 :])
        self.cost = sum(_CALL_COST if n.kind is Kind.CALL else 1 for n in counted)
        self.cost += (2 if self.track_relative else 1) * len(ideals)

    def _needs(self, node: Expr) -> list[Expr]:
        graph, ideals = self.problem.graph, self.form.ideals
        if node not in ideals:
            needs = list(self.region.operands(node))
        else:
            needs = [*node.args, ideals[node], *self.parts.get(node, ())]
            if node in graph.roundings:
                needs += graph.roundings[node].addends
            if call := self.form.calls.get(node):
                needs += (*call.guards, *(slope for _, slope in call.slopes))
                needs += [call.from_zero] if call.from_zero and self.track_relative else []
        for cap in self.caps.get(node, ()):
            needs += cap.part, cap.rest
        return needs

    def _parts(self) -> dict[Expr, tuple[Expr, Expr, Expr]]:
        """For a sum: its ideal terms and their total, over their common factor."""
        graph, ideals = self.problem.graph, self.form.ideals
        sums = {
            node: [ideals.get(arg, arg) for arg in node.args]
            for node in ideals
            if node.kind in _SUMS
        }
        terms = [term for pair in sums.values() for term in pair]
        factoring = Factoring(graph, terms) if self.problem.relative else None
        result = {}
        for node, (a, b) in sums.items():
            total = ideals[node]
            if factoring and (reduced := factoring.reduced(a, b)):
                a, b = reduced
                total = graph.add(a, b) if node.kind is Kind.ADD else graph.sub(a, b)
            result[node] = (a, b, total)
        return result

    def _links(self) -> dict[Expr, list[Link]]:
        """A constraint on rounded values also holds of their twins, up to the rounding error.

        Where the code and the spec take different branches, that is what makes the gap small.
        """
        graph, ideals = self.problem.graph, self.form.ideals
        sources = defaultdict(list)
        for node in dict.fromkeys(c.node for c in self.region.coupling if c.node in ideals):
            source = line(graph, ideals[node])
            if source.direction:
                sources[source.direction].append((node, source))
        links = defaultdict(list)
        for node in self.order if sources else ():
            target = line(graph, node)
            for constraint, source in sources.get(target.direction, ()):
                factor = Fraction(target.factor) / source.factor
                offset = arrays.between(*(target.offset - source.offset * factor))
                links[constraint].append(Link(node, arrays.between(factor, factor), offset))
        return dict(links)

    def _twin_is_sharper(self, node: Expr) -> bool:
        """Whether the twin, widened by the error, may enclose a node better than its operands."""
        graph, ideals = self.problem.graph, self.form.ideals
        twin = ideals[node]
        if node.kind is Kind.ROUND or node in graph.known:
            return False
        alike = twin.kind is node.kind and set(twin.args) == {
            ideals.get(arg, arg) for arg in node.args
        }
        return not alike or twin in self.limits or twin in self.caps

    def _last_bits(self) -> set[Expr]:
        """The nodes whose last significant bit bears on the exactness of a sum."""
        graph = self.problem.graph

        def sources(node: Expr) -> tuple[Expr, ...]:
            if node in graph.known or node.kind not in _KEEP_LAST_BIT:
                return ()
            if node.kind is Kind.ROUND and not graph.roundings[node].addends:
                return ()
            return node.args

        sums = [n for n in self.order if n in graph.roundings and graph.roundings[n].addends]
        return set(schedule((node.args[0] for node in sums), sources))
