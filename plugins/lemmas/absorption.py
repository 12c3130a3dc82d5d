"""Adding something too small to matter.

a is a float at distance |z| from a + z, so the nearest float is no further. Let a > 0. The gap
  above
a is ulp(a) > u·a, so 0 ≤ z ≤ u·a/2 stays short of the midpoint. The gap below is at least u·a, with
equality at a power of two, so −u·a/4 ≤ z ≤ 0 does too. No tie arises.
"""

from fpbound.plugins.lemma import Facts, RoundsTo, Step, Sum, Within, lemma


@lemma("absorption")
def absorption(step: Step, facts: Facts) -> RoundsTo | Within | None:
    """RN(a + b) is at most |b| from a + b when a is a float, and is a when b is small enough.

    The gap above |a| exceeds u*|a|, and the gap below is at least that.
    """
    match step.operation:
        case Sum(x, y):
            for a, b in ((x, y), (y, x)):
                if facts.is_float(a) and facts.abs_le(b, facts.u * a):
                    outward = facts.sign(a) is not None and facts.sign(a) == facts.sign(b)
                    if facts.abs_le(b, facts.u * a / (2 if outward else 4)):
                        return RoundsTo(a, f"{b} is below half an ulp of {a}")
                    return Within(b, f"{a} is a float that close")
    return None
