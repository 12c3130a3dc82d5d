"""The limits on C input. Each is far above what real math libraries need; docs/c.md lists them."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

MAX_TOKENS = 1_000_000  # read from a file and all that it includes
MAX_EXPANSION = 1_000_000  # tokens that macros copy or produce, in all
MAX_TOKEN_LENGTH = 20_000  # characters in a token made by # or ##
MAX_MACRO_DEPTH = 200  # macro calls inside the arguments of macro calls
MAX_INCLUDE_DEPTH = 64
MAX_INCLUDES = 5_000
MAX_DECLARATION = 200_000  # tokens in one function or declaration
MAX_NESTING = 2_000  # open brackets
MAX_TYPE_DEPTH = 64  # pointers and arrays in one type
MAX_ELEMENTS = 20_000  # scalars in one array or struct
MAX_TABLE = 4096  # elements of an array whose index may depend on the inputs
MAX_ITERATIONS = 10_000  # of one loop
MAX_OPEN_ITERATIONS = 64  # at which a loop may end, depending on the inputs; in one function
MAX_ABANDONED = 100  # branches of one function that meet something unsupported
MAX_CALL_DEPTH = 64
MAX_OPEN_RECURSION = 3  # nested calls of a function by itself that depend on the inputs
MAX_STEPS = 400_000  # expressions evaluated and variables merged, in one function

# pycparser spends about ten frames on each bracket. Calls between Python functions use no C stack.
_RECURSION_LIMIT = 20 * MAX_NESTING
_recursion_lock = threading.RLock()


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for MAX_NESTING. The interpreter's limit is shared, so threads take turns."""
    with _recursion_lock:
        previous = sys.getrecursionlimit()
        sys.setrecursionlimit(max(previous, _RECURSION_LIMIT))
        try:
            yield
        finally:
            sys.setrecursionlimit(previous)
