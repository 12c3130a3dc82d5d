from collections import namedtuple

from fpbound.solver.expressions import Kind, schedule
from fpbound.solver.taylor.builder import MAX_ATOMS, Affine, Rounding
from fpbound.solver.taylor.builder import Builder as Graph

__all__ = ["MAX_ATOMS", "Affine", "Graph", "Kind", "Rounding", "Term", "schedule"]
Term = namedtuple("Term", "kind args value", defaults=((), 0))
