"""Where a report goes: stdout, or the file that `--output` names."""

import os
import sys
from collections.abc import Sequence

from fpbound.ir.errors import InputError, Span


def check_output(output: str, files: Sequence[str]) -> None:
    """Refuse before the analysis what would fail, or do harm, after it."""
    if os.path.isdir(output) or not output:
        raise InputError("--output needs the name of a file", Span(output or "''"))
    if not os.path.isdir(os.path.dirname(output) or "."):
        raise InputError("cannot write here: there is no such directory", Span(output))
    if os.path.exists(output) and any(
        os.path.exists(file) and os.path.samefile(file, output) for file in files
    ):
        raise InputError("the report would overwrite a file that it is about", Span(output))


def write(document: str, output: str | None) -> None:
    if output is None:
        sys.stdout.write(document)
        return
    from fpbound.project import atomic

    document = document.encode(errors="backslashreplace").decode()  # file names need not be UTF-8
    try:
        if os.path.isfile(output) or not os.path.exists(output):
            atomic.write_text(output, document, durable=False)
        else:  # a device or a pipe, which must not be replaced
            with open(output, "w", encoding="utf-8") as file:
                file.write(document)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write the report: {error.strerror}", Span(output)) from None
