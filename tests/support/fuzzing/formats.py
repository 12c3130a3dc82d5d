"""The formats that both gcc and NumPy run. A Python float holds any of their numbers."""

import math
import struct
from dataclasses import dataclass

from flint import fmpq


@dataclass(frozen=True)
class Format:
    name: str
    precision: int
    emax: int
    c: str
    suffix: str  # of a C literal
    numpy: str
    codes: str  # for `struct`: the float, and the integer of its size

    @property
    def emin(self):
        return 1 - self.emax

    @property
    def quantum(self):
        """The exponent of the least subnormal number."""
        return self.emin + 1 - self.precision

    @property
    def u(self):
        return fmpq(1, 2**self.precision)

    @property
    def largest(self):
        return math.ldexp(2 - 2.0 ** (1 - self.precision), self.emax)

    def rank(self, x):
        """The place among the format's numbers of the finite one nearest to x; 0 for zero."""
        (bits,) = struct.unpack(
            self.codes[1], struct.pack(self.codes[0], min(abs(x), self.largest))
        )
        return -bits if x < 0 else bits

    def at(self, rank):
        (x,) = struct.unpack(self.codes[0], struct.pack(self.codes[1], abs(rank)))
        return -x if rank < 0 else x

    def ulp(self, x):
        return fmpq(2) ** ((max(exponent(x), self.emin) if x else self.emin) + 1 - self.precision)


def exponent(x):
    """Of the leading bit of a rational that is not zero."""
    e = x.p.bit_length() - x.q.bit_length()
    return e - (abs(x) < fmpq(2) ** e)


HALF = Format("binary16", 11, 15, "_Float16", "f16", "float16", "eH")
FLOAT = Format("binary32", 24, 127, "float", "f", "float32", "fI")
DOUBLE = Format("binary64", 53, 1023, "double", "", "float64", "dQ")
FORMATS = {"half": HALF, "float": FLOAT, "double": DOUBLE}
