import operator
from fractions import Fraction

import pytest

from fpbound.ir.values import Atoms, Value

atoms = Atoms()
a, b = (Value.of(atoms.get("input", name, tag=name)) for name in "ab")


def test_spelling_does_not_matter():
    assert (a + b) * (a - b) == a**2 - b * b
    assert b - ((a + b) - a) == 0
    assert hash(a * b / a) == hash(b)


def test_scaling_is_by_signed_powers_of_two_only():
    assert (b - a).scales((a - b) / 8)
    assert not (3 * (a - b)).scales(a - b)
    assert not (a + b).scales(a - b)


def test_a_rounding_is_shared_with_its_scaled_copies():
    first = atoms.get("rounded", "s", a + b, bits=53)
    assert atoms.get("rounded", "t", -2 * (a + b), bits=53) is first
    assert atoms.get("rounded", "t", a + b, bits=24) is not first
    assert atoms.get("rounded", "t", 3 * (a + b), bits=53) is not first


def test_division_needs_one_term():
    with pytest.raises(ValueError, match="one term"):
        a / (a + b)


def test_text():
    assert str(a * a * Fraction(1, 2) - b / a) == "1/2*a^2 - a^-1*b"


@pytest.mark.parametrize("combine", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_a_float_is_refused(combine):
    x = Value.of(Atoms().get("input", "x"))
    for operands in ((x, 0.5), (0.5, x)):
        with pytest.raises(TypeError, match="use Fraction"):
            combine(*operands)
