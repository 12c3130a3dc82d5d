"""A result together with the code that it is about."""

from dataclasses import dataclass

from fpbound.ir.ssa import Function
from fpbound.results import Result


@dataclass(frozen=True, slots=True)
class Entry:
    """The HTML page shows and samples the code."""

    result: Result
    function: Function | None = None
    source: str = ""  # the text of its file
