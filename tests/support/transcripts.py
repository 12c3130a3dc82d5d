"""Output as the manual shows it."""

import re


def is_abridged(shown, printed):
    """In `shown`, "..." stands for any lines, or within a line for any text."""
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + "\n"
        for line in shown.splitlines()
    )
    return bool(re.fullmatch(pattern, printed))
