"""Reads the sentences of a report as tests of an outcome, as a user would take them."""

import math
import re

from fuzzing import reals
from fuzzing.expressions import exactly

RANGE = frozenset({"overflow", "underflow"})
UNDEFINED = frozenset({"division-by-zero", "invalid"})
_LIMIT = r"((?:\(1 [-+] [\d/]+u\)\*)?2\^-?\d+)"


class Unreadable(Exception):
    """The report has a wording that this reader has to be taught."""


def _value(text, oracle):
    return exactly(text, (), oracle.format.u)()


def _sizes(outcome):
    return [abs(x) for x in outcome.values if x]


def _each(oracle, least, top):
    low, high = _value(least, oracle), _value(top or "2^9999", oracle)
    return lambda o: all(low <= reals.rational(x) <= high for x in _sizes(o))


def _spread(oracle, factor):
    most = _value(factor, oracle)
    return lambda o: not (s := _sizes(o)) or reals.rational(max(s)) <= most * reals.rational(min(s))


def _result(oracle, low, high):
    low, high = _value(low or "0", oracle), high and _value(high, oracle)
    return lambda o: low <= abs(o.exact) and not (high and abs(o.exact) > high)


def _formula(oracle, text):
    holds = oracle.condition(text)
    return lambda o: holds(o.values)


_BARS = r"(?:max\([|\w, ]+\)|\|\w\|)"
_SPAN = rf"(?:at least|from) {_LIMIT}(?: to {_LIMIT})?"
_CLAUSES = {
    r"all finite inputs(?: that meet the requirements)?": lambda _: lambda o: True,
    r"at which no operation overflows or underflows": lambda _: lambda o: not o.events & RANGE,
    r"except those at which an operation divides by zero or is invalid": (
        lambda _: lambda o: not o.events & UNDEFINED
    ),
    rf"(?:each of )?[|\w, ]+\| either 0 or {_SPAN}": _each,
    rf"((?:2\^-?\d+ <= )?{_BARS} [<>]= 2\^-?\d+)": _formula,
    rf"nonzero magnitudes within a factor of {_LIMIT} of each other": _spread,
    rf"whose exact result is normal: {_SPAN} in magnitude": _result,
    rf"whose exact result is at most (){_LIMIT} in magnitude": _result,
}


def domain(text, oracle):
    """Whether an outcome that has an exact result is one of those that the words cover."""
    tests, rest = [], text
    while rest := re.sub(r"^(,| |with |and )+", "", rest):
        for pattern, reader in _CLAUSES.items():
            if match := re.match(pattern, rest):
                tests.append(reader(oracle, *match.groups()))
                rest = rest[match.end() :]
                break
        else:
            raise Unreadable(text)
    return lambda outcome: all(test(outcome) for test in tests)


def otherwise(text, oracle):
    """Which outcomes the sentence is about, and what it adds to the bound's absolute error.

    Those whose result it lets overflow are not among them.
    """
    if text.endswith("no bound is proven."):
        return lambda _: False, 0
    match = re.fullmatch(
        rf"Where the exact result is (below|above) {_LIMIT} in magnitude"
        r"( and every operation is defined)?, (?:the bound holds all the same"
        rf"|the absolute error is at most the bound times that result, plus {_LIMIT}"
        r"|the computed one is within the bound or (overflows))\.",
        text,
    )
    if not match:
        raise Unreadable(text)
    side, edge, defined, extra, overflows = match.groups()
    edge = _value(edge, oracle)

    def covers(o):
        beyond = abs(o.exact) < edge if side == "below" else abs(o.exact) > edge
        excused = (defined and o.events & UNDEFINED) or (overflows and math.isinf(o.computed))
        return beyond and not excused

    return covers, _value(extra or "0", oracle)
