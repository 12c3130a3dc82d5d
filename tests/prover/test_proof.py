"""A proof is plain data that says enough to be replayed."""

import json
import math
import pickle
from fractions import Fraction

import pytest
from bounds import EXAMPLES, analysed, c

from fpbound import results
from fpbound.cli import main
from fpbound.plugins.proof import Leaf, OnPath, Split, walk
from fpbound.project import codec

BEEBE = EXAMPLES / "beebe.c"
DIFFERENCE = c("return (x + y) - x;", annotations=["require 2 <= x <= 3 and 1 <= y <= 2"])
NORM = c("return sqrt(a*a + b*b + x*x + y*y + z*z);", ", ".join(f"double {x}" for x in "abxyz"))
CASES = {
    "chains": (BEEBE, {}),
    "chains-in-format": (EXAMPLES / "scaled.c", {"fixed": True}),
    "taylor": (DIFFERENCE, {"absolute": True, "fixed": True}),
    "propagation": (NORM, {}),
}


def nodes(tree, kind):
    return [node for *_, node in walk(tree) if isinstance(node, kind)]


@pytest.mark.parametrize("method", CASES)
def test_a_proof_is_plain_data_with_a_leaf_for_each_piece(method):
    result = analysed(CASES[method][0], **CASES[method][1])
    proof = result.proofs[0]
    assert proof.method == method
    assert len(nodes(proof.tree, Leaf)) == len(result.pieces) > 0
    assert pickle.loads(pickle.dumps(result)) == result
    text = json.dumps(codec.encode(result), allow_nan=False)
    assert codec.decode(json.loads(text), codec.classes_of(results)) == result


def test_the_leaves_of_a_cut_tile_their_variable():
    cuts = [split for split in nodes(analysed(BEEBE).proofs[0].tree, Split) if split.cut]
    assert cuts
    for split in cuts:
        name, at = split.cut
        below, above = (
            [v for leaf in nodes(case, Leaf) for v in leaf.region.variables if v.name == name]
            for case in split.cases
        )
        assert max(v.hi for v in below) == at == min(v.lo for v in above)


def test_a_constant_carries_its_minimal_polynomial():
    generic = analysed(BEEBE).generic
    assert generic.alpha.polynomial == (-8, 5)
    beta = generic.beta
    values = [
        sum(k * x**n for n, k in enumerate(beta.polynomial))
        for x in (beta.upper - Fraction(1, 2**90), beta.upper)
    ]
    assert len(beta.polynomial) == 5
    assert values[0] * values[1] < 0


def test_the_models_and_side_conditions_are_true_of_a_real_run():
    """Replays a leaf from its data alone, in binary64, at an input inside its region."""
    x, y = 1.2345, 0.9876
    path = nodes(analysed(BEEBE).proofs[0].tree, OnPath)[1]
    leaf = next(
        leaf
        for leaf in nodes(path, Leaf)
        if any(
            dict(v.meaning) == {"y": 1, "x": -1} and v.lo <= y / x <= v.hi
            for v in leaf.region.variables
        )
    )
    known = {}

    def value(polynomial):
        return sum(k * math.prod(known[q] ** n for q, n in term) for k, term in polynomial)

    for q in leaf.quantities:
        if q.kind == "rounded":
            known[q.number] = Fraction(float(value(q.operands[0])))
        elif q.kind == "root":
            known[q.number] = Fraction(math.isqrt(int(value(q.operands[0]) * 4**200)), 2**200)
        else:
            known[q.number] = Fraction({"|x|": x, "|y|": y, "u": 2.0**-53}[q.name])
    questions = set()
    for r in leaf.roundings:
        assert Fraction(float(value(r.exact))) == value(r.rounded), path.code[r.node].text
        if r.model == "absolute":
            assert abs(value(r.exact) - value(r.rounded)) <= abs(value(r.within))
        for fact in r.conditions:
            questions.add(fact.question)
            given = [value(each) for each in fact.arguments]
            assert fact.question != "abs_le" or abs(given[0]) <= abs(given[1])
            assert fact.question != "is_float" or all(float(each) == each for each in given)
    assert {"abs_le", "is_float", "radicand"} <= questions


def shown(capsys, stage, name):
    assert main(["show", stage, str(EXAMPLES / name)]) == 0
    return capsys.readouterr().out


def test_show_proof(capsys):
    text = shown(capsys, "proof", "scaled.c")
    assert "error <= (5/2)*u + (3/8)*u^2 for u <= 1/64" in text
    assert "since abs(1 + r^2) <= abs(2)" in text
    assert "taylor declined: " in text


@pytest.mark.parametrize("stage", ["model", "chain"])
def test_show_has_no_empty_piece(capsys, stage):
    lines = shown(capsys, stage, "scaled.c").splitlines()
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        assert not line.startswith("  piece") or following.startswith("    ")
    assert "x = 0, y = 0" in lines[-1]
    assert not any("(0) = 0" in line for line in lines)
