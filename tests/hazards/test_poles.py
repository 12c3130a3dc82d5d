import time
from fractions import Fraction

import pytest
from traced import naive, sqrt, trace

from fpbound.hazards.poles import find_pole
from fpbound.ir.reference import from_hex, measure, satisfies
from fpbound.passes.paths import paths


def pole_of(code, absolute=False, deadline=float("inf"), **options):
    """The pole, and what the function gives at its inputs."""
    function = trace(code, **options)
    goal = function.goals[0]
    pole = find_pole(function, goal, paths(function, goal), absolute=absolute, deadline=deadline)
    if pole is None:
        return None, None
    point = [from_hex(value) for _, value in pole.inputs]
    assert satisfies(function, point)
    outcome = measure(function, goal, point)
    if pole.error is not None:
        assert outcome.error("absolute" if absolute else "relative").upper >= pole.error
    return pole, outcome


def between(low, high):
    return lambda x: (x >= low) & (x <= high)


def test_an_exact_zero_with_a_computed_result_that_is_not():
    pole, outcome = pole_of(lambda x: (x + Fraction(1, 3)) - x - Fraction(1, 3) + (x - x))
    assert pole.demonstrated
    assert "the exact result is zero at this input" in pole.reason
    assert outcome.exact == 0 and outcome.value != 0


@pytest.mark.parametrize(
    "code",
    [
        lambda x: x * x - 2,
        lambda x, y: x * x - y * y,
        lambda a, b, c, d: a * d - b * c,
        lambda x: x * x - 2 * x + 1,
        lambda x: sqrt(x * x + 1) - abs(x),
    ],
)
def test_cancellation_is_shown_with_its_error(code):
    pole, _ = pole_of(code)
    assert not pole.demonstrated
    assert pole.error > Fraction(1, 1000)


def test_a_crossing_stays_inside_the_requirements():
    pole, outcome = pole_of(lambda x: x * x - 2, require=between(1, 2))
    assert "changes sign between this input and its neighbour" in pole.reason
    assert abs(outcome.exact) < Fraction(1, 2**50)


@pytest.mark.parametrize(
    ("code", "words"),
    [(lambda x: 1 / (x - 1.25), "divides by zero"), (lambda x: sqrt(x - 1.25), "invalid")],
)
def test_an_undefined_operation(code, words):
    pole, _ = pole_of(code, absolute=True, require=between(1, 2))
    assert pole.demonstrated
    assert words in pole.reason


def test_a_divisor_that_steps_over_zero():
    pole, _ = pole_of(lambda x: 1 / (x * x - 2), absolute=True, require=between(1, 2))
    assert "a divisor changes sign" in pole.reason
    assert pole.error > 10**14


def test_the_absolute_error_grows_with_unbounded_inputs():
    pole, _ = pole_of(naive, absolute=True)
    assert "nothing keeps x, y from being large" in pole.reason
    assert not pole.demonstrated


def test_accurate_code_has_no_pole():
    assert pole_of(naive)[0] is None
    assert pole_of(lambda x, y: (x + y) * (x - y))[0] is None
    assert pole_of(lambda x: x * x, absolute=True, require=between(1, 2))[0] is None


def test_nothing_is_claimed_past_the_deadline():
    assert pole_of(lambda x: x * x - 2, deadline=time.monotonic() - 1)[0] is None
