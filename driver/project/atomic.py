"""Writes that a reader sees whole or not at all."""

import os
import shutil
from contextlib import suppress


def write_text(path: str, text: str, *, durable: bool = True) -> None:
    """Replace a file, keeping its permissions and any link to it. Raises OSError.

    Unless `durable`, a power cut may leave the file empty.
    """
    target = os.path.realpath(path)
    folder, name = os.path.split(target)
    draft = os.path.join(folder, f".{name}.{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
