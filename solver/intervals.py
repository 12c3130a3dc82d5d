"""Expressions in outward-rounded intervals, on many boxes at once. NaN stands for "unknown"."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from fpbound.ir.enclosures import enclose_batch
from fpbound.numerics import arrays
from fpbound.numerics.arrays import Array as Array
from fpbound.numerics.arrays import outward as outward
from fpbound.numerics.exact import float_above as float_above
from fpbound.numerics.exact import float_below as float_below
from fpbound.solver.expressions import Expr, Kind, post_order
from fpbound.solver.limits import Intractable

_ROUNDING: dict[Kind, Callable[..., Array]] = {
    Kind.ADD: arrays.add,
    Kind.SUB: arrays.sub,
    Kind.MUL: arrays.mul,
    Kind.DIV: arrays.div,
    Kind.SQRT: arrays.sqrt,
}
_EXACT: dict[Kind, Callable[..., Array]] = {
    Kind.ABS: arrays.absolute,
    Kind.UFP: arrays.ufp,
    Kind.BETWEEN: arrays.hull,
}


def operate(x: Expr, args: Sequence[Array], tight: bool = False) -> Array:
    """The range of an operation, from those of its operands."""
    if x.is_square:
        return arrays.square(args[0], tight)
    if x.kind in _ROUNDING:
        return _ROUNDING[x.kind](*args, tight)
    if x.kind in _EXACT:
        return _EXACT[x.kind](*args)
    if not x.row:
        raise Intractable
    return enclose_batch(x.row, *args)


class Tape:
    """Expressions compiled so that all operations of one kind and depth are one array operation.

    A value is unknown on a box where it may have a pole.
    """

    def __init__(self, roots: Sequence[Expr], names: Sequence[str]) -> None:
        nodes = post_order(roots)
        slot = {x: names.index(x.name) for x in nodes if x.name}
        constants = [x for x in nodes if x.kind is Kind.CONST]
        slot.update((x, len(names) + i) for i, x in enumerate(constants))
        ends = [[side(x.value) for x in constants] for side in (float_below, float_above)]
        self._constants = np.reshape(ends, (2, -1, 1))
        depth = dict.fromkeys(slot, 0)
        groups: dict[tuple[int, Kind, bool, str], list[Expr]] = defaultdict(list)
        for x in nodes:
            if x.args:
                depth[x] = 1 + max([depth[a] for a in x.args])
                groups[depth[x], x.kind, x.is_square, str(x.attribute)].append(x)
        self.size = len(names) + len(constants)
        self._steps = []
        for _, group in sorted(groups.items()):
            sources = [
                np.array([slot[x.args[i]] for x in group]) for i in range(len(group[0].args))
            ]
            self._steps.append((group[0], sources, slice(self.size, self.size + len(group))))
            slot.update((x, self.size + i) for i, x in enumerate(group))
            self.size += len(group)
        self._roots = np.array([slot[x] for x in roots], dtype=np.intp)

    def __call__(self, variables: Array) -> Array:
        """From the names' intervals, of shape (names, 2, boxes), to the roots' likewise."""
        count, _, boxes = variables.shape
        values = np.empty((2, self.size, boxes))
        values[:, :count] = variables.swapaxes(0, 1)
        values[:, count : count + self._constants.shape[1]] = self._constants
        with np.errstate(all="ignore"):
            for x, sources, target in self._steps:
                args = [values.take(source, 1).reshape(2, -1) for source in sources]
                if x.kind is Kind.DIV:
                    args[1] = arrays.nonzero(args[1])
                result = operate(x, args)
                if x.is_square or x.kind is Kind.ABS:  # the sign of an unknown hides a pole
                    np.minimum(result[0], result[1], out=result[0])
                values[:, target] = result.reshape(2, -1, boxes)
        return values.swapaxes(0, 1).take(self._roots, 0)
