"""Reverse-mode differentiation of expressions."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from fpbound.solver.expressions import ONE, ZERO, Expr, Kind, T, post_order, product, total
from fpbound.solver.limits import Intractable

# A product of variables, and the other factor. Keeping them apart lets a derivative that
# vanishes with a variable, on the edge of a box, still have a sign in intervals.
_Term = tuple[Counter[Expr], Expr]


def _peel(x: Expr) -> _Term:
    if x.kind is Kind.VAR:
        return Counter([x]), ONE
    if x.kind is not Kind.MUL:
        return Counter(), x
    if "peeled" not in x.memo:
        (ma, a), (mb, b) = _peel(x.args[0]), _peel(x.args[1])
        x.memo["peeled"] = (ma + mb, a * b if ma or mb else x)
    peeled: _Term = x.memo["peeled"]
    return peeled


def _sum(terms: list[_Term]) -> _Term:
    if len(terms) == 1:
        return terms[0]
    common = terms[0][0]
    for monomial, _ in terms[1:]:
        common = common & monomial
    return common, total(product(monomial - common) * rest for monomial, rest in terms)


def adjoints(
    order: Iterable[Expr],
    seeds: dict[Expr, list[T]],
    add: Callable[[list[T]], T],
    pull: Callable[[Expr, T], Iterable[tuple[Expr, T]]],
) -> dict[Expr, T]:
    """The reverse sweep. `order` has users first; `pull` shares an adjoint among the operands."""
    result = {}
    for x in order:
        if x in seeds:
            result[x] = add(seeds.pop(x))
            for operand, share in pull(x, result[x]):
                seeds.setdefault(operand, []).append(share)
    return result


def gradient(root: Expr, names: Iterable[str]) -> dict[str, Expr]:
    """The derivative of |a| is a/|a|, which intervals leave unknown where a may vanish."""
    result = dict.fromkeys(names, ZERO)

    def pull(x: Expr, term: _Term) -> Iterator[tuple[Expr, _Term]]:
        monomial, adjoint = term
        for i, operand in enumerate(x.args):
            if operand.variables.isdisjoint(result):
                continue
            if x.kind is Kind.MUL:
                more, other = _peel(x.args[1 - i])
                yield operand, (monomial + more if more else monomial, adjoint * other)
            else:
                yield operand, (monomial, _times_partial(adjoint, x, i))

    order, seed = reversed(post_order([root])), (Counter[Expr](), ONE)
    for x, (monomial, adjoint) in adjoints(order, {root: [seed]}, _sum, pull).items():
        if x.name in result:
            result[x.name] += product(monomial) * adjoint
    return result


def _times_partial(adjoint: Expr, x: Expr, i: int) -> Expr:
    """Grouped so that the operands share what they can."""
    match x.kind:
        case Kind.ADD:
            return adjoint
        case Kind.DIV:
            return adjoint / x.args[1] * (-x if i else ONE)
        case Kind.SQRT:
            return adjoint / (2 * x)
        case Kind.ABS:
            return adjoint * (x.args[0] / x)
    raise Intractable


def derivative(root: Expr, name: str) -> Expr:
    return gradient(root, [name])[name]
