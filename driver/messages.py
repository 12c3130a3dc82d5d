"""The wording of one-line messages that several commands share."""

import os
import sys
from collections.abc import Iterable

DEBUG_VARIABLE = "FPBOUND_DEBUG"
INTERNAL_ERROR = "internal error"


def debugging() -> bool:
    """Whether a crash should show its traceback."""
    return os.environ.get(DEBUG_VARIABLE, "") not in ("", "0")


def complain(message: object, kind: str = "error") -> None:
    print(f"fpbound: {kind}: {printable(str(message))}", file=sys.stderr)


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would obey."""
    if text.isprintable():
        return text
    line = " ".join(text.split())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)


def crash(error: BaseException) -> str:
    """An unexpected exception, and the place where it was raised."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frame = error.__traceback__
    if frame is None or isinstance(error, SyntaxError):
        return text
    while frame.tb_next:
        frame = frame.tb_next
    return f"{text} ({os.path.basename(frame.tb_frame.f_code.co_filename)}:{frame.tb_lineno})"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a list."""
    from difflib import get_close_matches

    by_lower = {k.lower(): k for k in known}
    if near := get_close_matches(name.lower(), by_lower, n=1):
        return f"; did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    if not names:
        return ""
    return f"; choose from {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}"
