"""The solver's problem: an error defined by a regular chain over a box."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from fpbound.numerics.interval import SIGNED_UNIT, Interval
from fpbound.solver.expressions import ZERO, Expr, Kind, post_order, text

_IMPLICIT = {Kind.DIV: "q", Kind.SQRT: "root", Kind.ABS: "size"}  # and how they are named


@dataclass(frozen=True, slots=True)
class Chain:
    """R as a function of free variables: parameters, errors in [-1, 1], and u.

    The triangular set is stored as an expression graph. Each named subexpression, quotient and
    square root is a dependent variable, defined by one polynomial of which it is the main variable.
    Errors enter R only multiplied by u.
    """

    error: Expr
    parameters: tuple[tuple[str, Interval], ...]
    errors: tuple[str, ...]
    names: Mapping[Expr, str] = field(default_factory=dict, compare=False)

    @property
    def box(self) -> dict[str, Interval]:
        return dict(self.parameters) | dict.fromkeys(self.errors, SIGNED_UNIT)

    def triangular_set(self, labels: Mapping[str, str] | None = None) -> dict[Expr, str]:
        """Each variable's name: the free ones, then the dependent ones, least first.

        A dependent variable is the very node that the solver evaluates and eliminates.
        """
        nodes = post_order([self.error])
        free = {x: (labels or {}).get(x.name, x.name) for x in nodes if x.name}
        names = {
            x: f"({name})" if "^" in name.rpartition("|")[2] else name for x, name in free.items()
        }
        taken, counts = {*names.values(), "u"}, Counter[Kind]()
        for x in nodes:
            name = "error" if x is self.error else self.names.get(x)
            if not name and x.kind in _IMPLICIT:
                counts[x.kind] += 1
                name = f"{_IMPLICIT[x.kind]}{counts[x.kind]}"
            if name and x.args:
                while name in taken:
                    name += "'"
                names[x] = name
                taken.add(name)
        return names

    def equations(self, labels: Mapping[str, str] | None = None) -> list[str]:
        """The triangular set, with the sign of each root. `labels` renames free variables."""
        names = self.triangular_set(labels)

        def operand(x: Expr) -> str:
            plain = x.kind is Kind.CONST and x.value.denominator == 1 and x.value > 0
            return names.get(x) or (text(x) if plain else f"({text(x, names)})")

        def equation(x: Expr, name: str) -> str:
            if x.kind is Kind.DIV:
                return f"{operand(x.args[1])}*{name} - {operand(x.args[0])} = 0"
            if x.kind in _IMPLICIT:
                power = "^2" if x.kind is Kind.ABS else ""
                return f"{name}^2 - {operand(x.args[0])}{power} = 0,  {name} >= 0"
            return f"{name} - ({text(x, names)}) = 0"

        if not self.error.args:
            return [] if self.error is ZERO else [f"error - {operand(self.error)} = 0"]
        return [equation(x, name) for x, name in names.items() if x.args]
