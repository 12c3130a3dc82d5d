from fpbound.numerics.arrays import *  # noqa: F403
