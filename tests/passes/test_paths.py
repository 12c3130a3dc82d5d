import itertools
import random
from dataclasses import replace
from fractions import Fraction

import pytest
import traced
from c_kernels import FIRST_LINE, conditions, kernel, paths_of
from path_oracle import assert_covered, points, rounded_ops

from fpbound.ir.errors import Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.ssa import Assume, Op
from fpbound.passes.paths import MAX_PATHS


def checked(function, count=40):
    found = paths_of(function)
    assert_covered(function, found, points(function, count), spec=True)
    return found


@pytest.mark.parametrize(
    ("code", "count"),
    [(traced.naive, 1), (traced.scaled, 3), (traced.borges, 3), (traced.kahan, 6)],
)
def test_every_path_of_a_hypot_is_taken(code, count):
    function = traced.hypot(code)
    found = paths_of(function)
    assert assert_covered(function, found, points(function, 120)) == set(range(count))
    assert len(found) == count and not any(path.tied for path in found)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("return fabs(x) < fabs(y) ? y * y : x * 3;", [["|x| < |y|"], ["|y| <= |x|"]]),
        ("return fmax(x, y) - fmin(y, x);", [["x < y"], ["y <= x"]]),
        ("return (x < y ? y : x) / (y < x ? y : x);", [["x < y"], ["y <= x"]]),
        ("return (x >= 0 ? x : -x) + (y < 0 ? y : -y);", [[]]),
        ("return fabs(x * x + y * y) + fabs(-sqrt(fabs(x)));", [[]]),
        ("return -x < 1000.5 ? x * y : y;", [["-x < 2001/2"], ["2001/2 <= -x"]]),
        ("return y + y < x ? x * y : y;", [["x <= y + y"], ["y + y < x"]]),
        ("return fabs(x - y);", [["0 <= x - y"], ["x - y < 0"]]),
        ("return fabs(x * y);", [["0 <= x * y"] * 2, ["x * y < 0", "x * y <= 0"]]),
        ("return fabs(-4 * x) + fabs(y + y);", [[]]),
        ("return x < sqrt(DBL_MIN) ? x * y : y;", [["2^-511 <= x"], ["x < 2^-511"]]),
        ("if (x < y) return x * y; return y * x;", [[]]),
        ("if (isnan(x) || isinf(y) || x != x || x == INFINITY) return NAN; return x;", [[]]),
        ("if (fabs(x) > DBL_MAX) return NAN; return fmin(x, INFINITY);", [[]]),
        ("if (x > 2 && y > x && y < 1) return NAN; return x;", [[]]),
        ("if (fabs(x) < 1 && x < -1) return NAN; return x;", [[]]),
        ("if (x > 0 && fabs(x) > x) return NAN; return x;", [[]]),
    ],
)
def test_conditions(body, expected):
    assert conditions(checked(kernel(body))) == expected


def test_an_unstable_branch_gives_cross_paths():
    assert len(checked(kernel("return x * y < 1 ? x : y;"))) == 4


def test_an_inexact_literal_differs_from_its_copy_in_either_direction():
    assert len(checked(kernel("return x < 0.1 ? x : y;"))) == 4


def test_a_literal_is_pinned_to_its_format_only_to_rule_out_a_failure():
    (path,) = checked(
        kernel("return x > 0.785 ? tgamma(x) : x * y;", require=["x <= 0.7"], spec="x*y")
    )
    assert "rounds a literal" in path.tied


def test_a_threshold_of_many_bits_ties_the_paths_that_follow_it_with_the_spec():
    assert all(path.tied for path in paths_of(kernel("return x < 1000.5 ? x : y;")))
    assert not any(path.tied for path in paths_of(kernel("return x < 1000.5 ? x : y;", spec="x")))
    assert not any(path.tied for path in paths_of(kernel("return x < 10 ? x : y;")))


def test_constants_fold_only_where_every_precision_agrees():
    (path,) = paths_of(traced.trace(lambda x: x * (x.lift(2**27) + 1)))
    assert rounded_ops(path) == [Op.MUL]
    (path,) = paths_of(traced.trace(lambda x: x * (x.lift(1001) - 999)))
    assert rounded_ops(path) == [Op.SUB, Op.MUL]


def test_a_maximum_has_a_path_for_each_winner():
    function = kernel(
        "return fmax(fmax(fmax(a, b), c), d);", "double a, double b, double c, double d"
    )
    assert len(checked(function)) == 4


def test_a_zero_has_either_sign():
    function = kernel("return copysign(y * y, x);", require=["x >= 0"])
    assert conditions(checked(function, 200)) == [["0 <= x"], ["0 <= x", "x <= 0"]]
    assert len(checked(kernel("return copysign(y * y, x);", require=["x > 0"]))) == 1


def test_requirements_become_conditions_and_prune():
    found = checked(kernel("return fmax(fabs(x), fabs(y));", require=["0 <= y <= x"]))
    assert conditions(found) == [["0 <= y", "y <= x"]]
    found = checked(kernel("return x * y;", require=["x <= -1 or x >= 1"]))
    assert conditions(found) == [["1 <= x"], ["x <= -1"]]


def test_contradictory_requirements_are_refused():
    with pytest.raises(Unsupported, match="no finite input"):
        paths_of(kernel("return x;", require=["x < y", "y < x"]))


@pytest.mark.parametrize(
    ("result", "reason"), [("tgamma(x)", "tgamma"), ("INFINITY", "infinite"), ("0.0 / 0.0", "NaN")]
)
def test_a_feasible_failure_is_refused_with_its_line(result, reason):
    body = f"if (x > 1)\n return {result};\n return y;"
    with pytest.raises(Unsupported, match=reason) as error:
        paths_of(kernel(body))
    assert error.value.span.line == FIRST_LINE + 1
    assert len(paths_of(kernel(body, require=["x <= 1"]))) == 1


def test_a_value_that_is_only_checked_for_overflow_stays():
    (path,) = checked(kernel("if (isinf(x * x)) return 0; return y;"))
    (proviso,) = path.provisos
    assert rounded_ops(path) == []
    assert [proviso.nodes[index].op for index in proviso.tested] == [Op.MUL]


def test_equal_computations_share_the_first_node_unless_an_assumption_differs():
    function = kernel("double a = x * y;\n double b = y * x;\n return b + a;")
    (path,) = paths_of(function)
    (product,) = (n for n in path.nodes if n.op is Op.MUL and n.type == path.format)
    assert (product.name, product.text, product.span.line) == ("a", "x * y", FIRST_LINE)
    nodes = [replace(n, assume=Assume("relative")) if n.name == "b" else n for n in function.nodes]
    (path,) = paths_of(replace(function, nodes=tuple(nodes)))
    assert rounded_ops(path) == [Op.MUL, Op.MUL, Op.ADD]


def test_mixed_formats_tie_a_path():
    (path,) = checked(kernel("return (double)x * x;", "float x", result="float"))
    assert rounded_ops(path) == [Op.MUL, Op.CONVERT] and "mixes" in path.tied


def test_integer_inputs():
    found = checked(kernel("return n > 1 ? x * n : x;", "double x, int n"))
    assert len(found) == 2


def test_a_long_program_needs_no_recursion():
    def horner(x):
        total = x
        for k in range(3000):
            total = total * x + (k + 1)
        return traced.select(total < 0, x, total)

    assert max(len(rounded_ops(path)) for path in paths_of(traced.trace(horner))) == 6000


def test_too_many_paths_are_refused():
    def distances(x):
        total = x
        for _ in range(1000):
            total = abs(total * x - 1)
        return total

    with pytest.raises(Unsupported, match=f"more than {MAX_PATHS} paths"):
        paths_of(traced.trace(distances))


def test_shared_operations_count_towards_the_limit_on_each_path(monkeypatch):
    function = kernel("return fabs(x * y - 1) + fabs(x * x - y);")
    monkeypatch.setattr("fpbound.passes.paths.MAX_STEPS", 30)
    with pytest.raises(Unsupported, match="30 operations over all paths"):
        paths_of(function)


TINY = Format("tiny", 3, 3)
MAGNITUDES = sorted({TINY.round(Fraction(k, 16)) for k in range(14 * 16 + 1)})
TINY_VALUES = [*MAGNITUDES, *(-m or -0.0 for m in MAGNITUDES)]


def random_program(seed):
    def code(x, y):
        rng = random.Random(seed)
        values = [x, y]

        def operand():
            if rng.random() < 0.25:
                return x.lift(rng.choice([0, 0, 1, -1, 2, 0.5, 3, 0.25, Fraction(7, 10)]))
            return rng.choice(values)

        def test():
            a, b = operand(), operand()
            return rng.choice([a < b, a <= b, a == b, a.node(Op.SIGN_BIT, a, type=traced.BOOL)])

        for _ in range(rng.randint(3, 9)):
            a, b = operand(), operand()
            op = rng.choice([Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.MIN, Op.MAX, Op.COPYSIGN])
            condition = rng.choice([test(), test(), test() & test(), test() | test()])
            choices = [a.node(op, a, b)] * 4 + [-a, abs(a), abs(a), 2 * a, a / 2]
            values.append(rng.choice(choices + [traced.select(condition, a, b)] * 4))
        return traced.select(test(), values[-1], values[-2])

    return traced.trace(code, TINY)


def check_random_program(seed, count):
    function = random_program(seed)
    try:
        found = paths_of(function)
    except Unsupported as error:
        assert "infinite" in error.message or "NaN" in error.message
        return 0
    pairs = random.Random(seed).sample(list(itertools.product(TINY_VALUES, repeat=2)), count)
    return len(assert_covered(function, found, pairs, spec=True))


def test_random_programs_in_a_format_that_underflows_readily():
    assert sum(check_random_program(seed, 40) for seed in range(100)) > 200
