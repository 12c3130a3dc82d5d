"""fpbound's time limits, in processor time, so that a busy machine gives the same results."""

import time
from contextlib import contextmanager
from unittest import mock

TIMEOUT = 4.0


@contextmanager
def hurried(seconds):
    """Gives the timeout that stands for `seconds`. Fixed allowances shrink along with it."""
    with mock.patch("time.monotonic", lambda: time.process_time() * TIMEOUT / seconds):
        yield TIMEOUT
