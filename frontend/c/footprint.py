"""The bytes that an evaluation reads and writes: what decides whether its order matters."""

from dataclasses import dataclass, field

from fpbound.frontend.c.state import Guard, diverge
from fpbound.frontend.c.values import Variable

Byte = tuple[Variable, int]


@dataclass(slots=True)
class Footprint:
    guard: Guard  # at its start
    is_call: bool = False  # nothing interleaves with it, so it may read back what it wrote
    reads: set[Byte] = field(default_factory=set)
    writes: dict[Byte, Guard] = field(default_factory=dict)
    lost: set[Variable] = field(default_factory=set)  # unknown code may have written any byte

    def read(self, bytes: set[Byte], guard: Guard) -> None:
        if self.is_call and (own := bytes & self.writes.keys()):
            passed = {g for g in {self.writes[byte] for byte in own} if not diverge(g, guard)[1]}
            bytes = bytes - {byte for byte in own if self.writes[byte] in passed}
        self.reads |= bytes

    def absorb(self, later: "Footprint") -> None:
        self.read(later.reads, later.guard)
        self.writes |= later.writes
        self.lost |= later.lost

    def changes(self, bytes: set[Byte]) -> set[Byte]:
        """Those of the bytes that it may write, in variables that still exist."""
        found = bytes & self.writes.keys() if self.writes else set()
        if self.lost:
            found |= {byte for byte in bytes if byte[0] in self.lost}
        return {byte for byte in found if not byte[0].ended}
