import pytest

from fpbound.ir.operations import TABLE, function


@pytest.fixture
def new_row():
    """Adds rows to the table for one test. A row that the table has is left as it is."""
    before = set(TABLE)
    yield lambda name, *shape, **rules: TABLE.get(name) or function(name, *shape, **rules)
    for name in TABLE.keys() - before:
        del TABLE[name]
