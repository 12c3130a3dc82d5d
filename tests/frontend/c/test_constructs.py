"""Each construct in constructs.txt is read as gcc reads it, refused, or named as an assumption."""

import re
from pathlib import Path

import pytest
from c_oracle import assert_agree, compiled, lowered, native, needs_gcc, results

from fpbound.ir.errors import Unsupported
from fpbound.plugins.frontends import Rejected

HEADERS = "complex errno fenv limits math stddef stdint stdio stdlib string".split()  # noqa: SIM905
POINTS = [(1.1, 0.3), (-2.7, 3.3), (0.7, -1.9), (-0.1, -5.3), (3.1, 7.7)]


def constructs():
    lines = Path(__file__).with_name("constructs.txt").read_text(encoding="utf-8").splitlines()
    for number, line in enumerate(lines, 1):
        if section := re.fullmatch(r"\[(right|named|open|refused)(?:: (.*))?\]", line):
            expected = section.groups("")
        elif line and not line.startswith("#"):
            before, _, body = line.replace("@", f"_{number}").rpartition(" ## ")
            name = f"line{number}"
            yield name, (*expected, f"{before} double {name}(double x, double y) {{ {body} }}")


CONSTRUCTS = dict(constructs())


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    text = "\n".join([f"#include <{h}.h>" for h in HEADERS] + [c[2] for c in CONSTRUCTS.values()])
    library = compiled(text, tmp_path_factory.mktemp("constructs"), "-fbuiltin", "-fno-wrapv")
    return lowered(text, functions=tuple(CONSTRUCTS)), library


def refusal(function):
    if isinstance(function, Rejected):
        return function.reason
    with pytest.raises(Unsupported) as error:
        results(function, *POINTS[0])
    return str(error.value)


@needs_gcc
@pytest.mark.parametrize("name", CONSTRUCTS)
def test_construct(built, name):
    kind, words, text = CONSTRUCTS[name]
    function = built[0][name]
    if kind == "refused":
        line = len(HEADERS) + list(CONSTRUCTS).index(name) + 1
        assert re.match(rf"kernel.c:{line}: .*{re.escape(words)}", refusal(function)), text
        return
    assert not isinstance(function, Rejected), (function.reason, text)
    listed = "\n".join(function.assumptions)
    assert words in listed if words else not listed, text
    if kind != "open":
        assert_agree(function, native(built[1], name), POINTS)
