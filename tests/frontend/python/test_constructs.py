"""Each construct is modelled as CPython runs it, refused, or named among the assumptions."""

import re
from pathlib import Path

import pytest
from lowering import lower, lower_all, refusal, results

import fpbound
from fpbound.ir.formats import BINARY32, BINARY64

TABLE = Path(__file__).with_name("constructs.txt").read_text()
CASES = re.findall(r"^== (\w+) ?(.*?): (.*)\n((?:(?!==).*\n)+)", TABLE, re.M)


@pytest.mark.parametrize(("fate", "words", "title", "text"), CASES, ids=[c[2] for c in CASES])
def test_construct(fate, words, title, text):
    function = lower_all(text, functions=("f",))["f"]
    namespace = {"__name__": "builtins"}
    exec(text, namespace)
    if fate == "refused":
        namespace["f"](1.0, 2.0)
        assert re.match(r"k\.py:\d+: ", refusal(function))
        return
    assert not refusal(function)
    assert any(words in line for line in function.assumptions) == (fate != "same")
    for point in [(0.7, 1.9), (-1.3, 0.2), (2.1, -3.3)] * (fate != "names"):
        assert results(function, *point) == [float(namespace["f"](*point))]


HEADER = """
from __future__ import annotations
from typing import TYPE_CHECKING, Annotated, NewType, Optional, Sequence, TypeAlias
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    Hidden: TypeAlias = np.float32
from numpy import single
from other import Real, f32
Vector = Sequence[single]
Metres = NewType("Metres", single)
"""


@pytest.mark.parametrize(
    ("annotation", "use", "format", "doubted"),
    [
        ("np.float32", "x", BINARY32, False),
        ("'np.float32'", "x", BINARY32, False),
        ("Hidden", "x", BINARY32, False),
        ("Metres", "x", BINARY32, False),
        ("Optional[single]", "x", BINARY32, False),
        ("Annotated[single, 'm']", "x", BINARY32, False),
        ("Vector", "x[0]", BINARY32, False),
        ("list[Vector]", "x[0][1]", BINARY32, False),
        ("'NDArray[np.float32]'", "x[0]", BINARY32, False),
        ("np.ndarray[tuple[int], np.dtype[np.float32]]", "x[0]", BINARY32, False),
        ("Later", "x.v", BINARY32, False),
        ("float | single", "x", BINARY32, True),
        ("float | None", "x", BINARY64, False),
        ("np.ndarray", "x[0]", BINARY64, True),
        ("Real", "x", BINARY64, True),
        ("Missing", "x", BINARY64, True),
        ("f32", "x", None, False),
        ("jnp.float32", "x", None, False),
        ("NDArray[np.int32]", "x[0]", None, False),
    ],
)
def test_annotation(annotation, use, format, doubted):
    text = f"{HEADER}def f(x: {annotation}): return {use} * {use}\nclass Later:\n v: single\n"
    if format is None:
        assert "has the type" in refusal(lower_all(text)["f"])
    else:
        function = lower(text)
        assert (function.format, bool(function.assumptions)) == (format, doubted)


def test_fsum_raises_where_a_partial_sum_overflows():
    text = "import math\ndef f(x, y):\n return math.fsum([x, y, -y])\n"
    [result] = fpbound.analyze(text, language="python")
    assert any("overflow" in str(hazard.kind) for hazard in result.hazards)
