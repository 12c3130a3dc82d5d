"""Reasoning on the last significant bit.

Two facts recur. A multiple of a power of two q that is at most 2^p·q in magnitude is a float. And
a nonzero number v of k bits is a multiple of a power of two above |v|/2^k.

The statement is the first fact. The work is to find, for each operand v, a power of two q that
divides it with |sum| < 2^p·q; the smaller of the two then serves for both.

- If v has k bits, the second fact gives q once |sum| ≤ 2^(p−k)·|v|. So |sum| ≤ |v| is enough for a
  float, and |sum| ≤ u·|v| for the exact product in an fma.
- An input is a multiple of its format's least subnormal number.
- If v is a sum of multiples of q, it is one too. So is RN of a multiple of q: either nothing is
  rounded, or the result's ulp is a multiple of q.
"""

from fractions import Fraction

from fpbound.plugins.lemma import Exact, Facts, Step, Sum, Value, lemma


def on_coarser_grid(value: Value, limit: Value, facts: Facts, depth: int = 2) -> bool:
    """Whether the value is a multiple of a power of two q with |limit| < 2^p * q (or limit = 0).

    A number x of k bits is a multiple of some q > |x| / 2^k, and rounding keeps a multiple of q.
    """
    if not value:
        return True
    if facts.is_float(value):
        bits, p = facts.bits(value), facts.precision
        if facts.abs_le(limit, value * (2 ** (p - bits) if p and bits else 1)):
            return True
        if p and (quantum := facts.quantum(value)) and facts.abs_le(limit, quantum * (2**p - 1)):
            return True
    elif pair := facts.factors(value):
        first, second, p = facts.bits(pair[0]), facts.bits(pair[1]), facts.precision
        slack = Fraction(2) ** (p - first - second) if p and first and second else facts.u
        if facts.abs_le(limit, value * slack):
            return True
    if not depth:
        return False
    if (exact := facts.unrounded(value)) is not None:
        value = exact
    parts = facts.addends(value) or ()
    return bool(parts) and all(on_coarser_grid(x, limit, facts, depth - 1) for x in parts)


@lemma("last-bit")
def last_bit(step: Step, facts: Facts) -> Exact | None:
    """A sum of multiples of a power of two q is exact when it is below 2^p * q."""
    match step.operation:
        case Sum(a, b) if all(on_coarser_grid(x, step.exact, facts) for x in (a, b)):
            return Exact("it is at most p bits above its operands' last bits")
    return None
