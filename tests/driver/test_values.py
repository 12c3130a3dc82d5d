from fractions import Fraction

import pytest

from fpbound.project.values import parse_exhaustive, parse_timeout, parse_umax


@pytest.mark.parametrize(
    "value", ["1/64", " 1 / 64", "0.015625", "2^-6", "2**(-6)", "1/2^6", 2.0**-6, Fraction(1, 64)]
)
def test_spellings_of_umax(value):
    assert parse_umax(value) == Fraction(1, 64)


@pytest.mark.parametrize(
    "value", ["0", "1/2", "-1/64", "1/0", "u", "", "1e-999999999", "2^-9999", float("nan"), 64]
)
def test_a_bad_umax_is_refused(value):
    with pytest.raises(ValueError, match="umax must be"):
        parse_umax(value)


@pytest.mark.parametrize("value", ["0", "-1", "nan", "inf", "soon"])
def test_a_bad_timeout_is_refused(value):
    with pytest.raises(ValueError, match="positive number of seconds"):
        parse_timeout(value)


@pytest.mark.parametrize("value", ["1", "53", "8.5", "binary32", True])
def test_a_bad_exhaustive_precision_is_refused(value):
    with pytest.raises(ValueError, match="precision from 2"):
        parse_exhaustive(value)
