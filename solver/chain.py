"""The solver's problem: an error defined by a regular chain over a box."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fpbound.numerics.interval import SIGNED_UNIT, Interval
from fpbound.solver.expressions import Expr, Kind, post_order, text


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

    def equations(self) -> list[str]:
        """The triangular set, least main variable first, with the sign of each root."""
        names: dict[Expr, str] = {}
        taken = {*self.box, "u", "R"}
        lines = []

        def operand(x: Expr) -> str:
            return names.get(x) or (f"({text(x, names)})" if x.args else text(x))

        for x in post_order([self.error]):
            implicit = x.kind in (Kind.DIV, Kind.SQRT, Kind.ABS)
            if x is not self.error and not (implicit or (x.args and x in self.names)):
                continue
            name = "R" if x is self.error else self.names.get(x) or f"w{len(names) + 1}"
            while x is not self.error and name in taken:
                name += "'"
            if x.kind is Kind.DIV:
                lines.append(f"{operand(x.args[1])}*{name} - {operand(x.args[0])} = 0")
            elif implicit:
                power = "^2" if x.kind is Kind.ABS else ""
                lines.append(f"{name}^2 - {operand(x.args[0])}{power} = 0,  {name} >= 0")
            else:
                lines.append(f"{name} - ({text(x, names)}) = 0")
            names[x] = name
            taken.add(name)
        return lines
