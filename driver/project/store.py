"""The cache's folder: JSON values under digests.

An entry is one file: a checksum of its key and content, then the content. Whatever fails to read,
to match or to be written is a miss, so the cache can change the time of a run and nothing else.
"""

import json
import os
import re
import sys
import time
from contextlib import suppress
from hashlib import sha256

DAY = 24 * 60 * 60
KEPT_DAYS = 30
# Pruning touches nothing else, whichever folder the cache is pointed at.
OWN_FILE = r"\.?[0-9a-f]{64}\.fpbound(\.[0-9a-f]+\.tmp)?"


def default_folder() -> str:
    if folder := os.environ.get("FPBOUND_CACHE_DIR"):
        return os.path.abspath(folder)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return os.path.join(base or os.path.expanduser("~/.cache"), "fpbound")


def digest(value: object) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()


def read(folder: str, key: str) -> object:
    """What was written under the key, or None."""
    path = os.path.join(folder, f"{key}.fpbound")
    try:
        with open(path, encoding="utf-8") as file:
            checksum, _, content = file.read().partition("\n")
        value = json.loads(content) if checksum == digest([key, content]) else None
    except (OSError, ValueError):
        return None
    with suppress(OSError):
        os.utime(path)
    return value


def write(folder: str, key: str, value: object) -> None:
    from fpbound.project.atomic import write_text

    content = json.dumps(value, separators=(",", ":"))
    with suppress(OSError):
        os.makedirs(folder, mode=0o700, exist_ok=True)
        path = os.path.join(folder, f"{key}.fpbound")
        write_text(path, f"{digest([key, content])}\n{content}", durable=False)
        _prune(folder)


def _prune(folder: str) -> None:
    """Once a day, delete the entries that have gone unused for KEPT_DAYS."""
    stamp = os.path.join(folder, "pruned.fpbound")
    now = time.time()
    if os.path.exists(stamp) and now - os.path.getmtime(stamp) < DAY:
        return
    with open(stamp, "w"):
        os.utime(stamp)
    for entry in os.scandir(folder):
        with suppress(OSError):
            if re.fullmatch(OWN_FILE, entry.name) and now - entry.stat().st_mtime > KEPT_DAYS * DAY:
                os.unlink(entry.path)
