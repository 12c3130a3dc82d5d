"""Roundings that stay small against a sum of products, however much that sum cancels.

fused-cancellation:

Let w = RN(z) and S = a·b + w, and suppose that S is not a float. Its rounding error is at most
u·|S|, so it is enough that |S| ≤ 2·|a·b + z|. As a·b + z = S − (w − z), that follows when w − z is
at most |S|/2 in the direction of S. This is so if |S| ≥ ulp(w), so suppose that |S| < ulp(w).

Write a·b = m·n·q, with integers |m|, |n| < 2^p and a power of two q. Were S a multiple of ulp(w),
  it
would be 0. So q < ulp(w), S is a multiple of q, and 2^p·q < |S| < ulp(w). Hence ufp(w) ≥ 2^(2p)·q,
and |a·b| ≤ (1 − u)²·ufp(w). So S has the sign of w, and

    |S| ≥ |w| − ufp(w) + (2u − u²)·ufp(w).

As |S| < ulp(w), this leaves only |w| = ufp(w). The gap below a power of two is u·|w|, so w − z is
at most u·|w|/2 in the direction of S, and |S| ≥ (2u − u²)·|w| > u·|w|.

residual-sum:

Let E be the sum of the two errors, and |P| ≥ |Q| > 0. Then |E| ≤ u·(ufp(P) + ufp(Q)), and rounding
  E
errs by at most u·|E|. That is enough when |E| ≤ |P + Q|, which holds if P and Q have one sign. It
also holds if ufp(P) ≥ 4·ufp(Q), since then |E| ≤ (5/4)·u·|P| < |P|/2 ≤ |P + Q|.

Otherwise let q = 2^(1−2p)·ufp(Q). Products have 2p bits, so P, Q and E are multiples of q.

- If ufp(P) = ufp(Q), then |E| ≤ 2^p·q, and E is a float.
- If ufp(P) = 2·ufp(Q), then |E| ≤ (3/2)·2^p·q, so its rounding errs by at most q. P is a multiple
  of
  2q. If Q is too, E is a float. If not, Q/q is a product of two odd integers below 2^p, so
  |P + Q| ≥ (2^(2p) − (2^p − 1)²)·q ≥ 2^p·q, and q ≤ u·|P + Q|.
"""

from fpbound.plugins.lemma import Facts, Step, Sum, Value, Within, lemma


@lemma("fused-cancellation")
def fused_cancellation(step: Step, facts: Facts) -> Within | None:
    """For floats a, b and any z, the error of RN(a*b + RN(z)) is at most 2u*|a*b + z|.

    a*b has 2p bits, so a sum that does not fit in p is at least twice any error in RN(z) of the
    opposite sign.
    """
    match step.operation:
        case Sum(x, y):
            for product, w in ((x, y), (y, x)):
                z = facts.unrounded(w)
                if z is not None and not facts.is_float(product) and facts.factors(product):
                    return Within(2 * facts.u * (product + z), "it is exact when it cancels")
    return None


def _product_behind(error: Value, facts: Facts) -> Value | None:
    """P, when the value is P - RN(P) for a product P of two floats."""
    for result, exact in facts.roundings(error):
        if error.scales(exact - result) and facts.factors(exact):
            return exact * (error.leading / (exact - result).leading)
    return None


@lemma("residual-sum")
def residual_sum(step: Step, facts: Facts) -> Within | None:
    """Adding the rounding errors of two products P and Q errs by at most u*|P + Q|.

    In one binade the errors add exactly. Across a power of two they lose one bit at most, and
    only when P + Q is at least 2^p times that bit.
    """
    match step.operation:
        case Sum(x, y) if (p := _product_behind(x, facts)) and (q := _product_behind(y, facts)):
            return Within(facts.u * (p + q), "it is exact when the products cancel")
    return None
