"""Translates a straight-line path for FPTaylor and for Gappa, and runs them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Context, Inexact
from fractions import Fraction
from pathlib import Path as File
from tempfile import TemporaryDirectory

from measuring import Run, run

from fpbound.ir import reference
from fpbound.ir.formats import Format
from fpbound.ir.path import Path
from fpbound.ir.ssa import Call, Op, needed

_SHAPES = {
    Op.ADD: "{} + {}",
    Op.SUB: "{} - {}",
    Op.MUL: "{} * {}",
    Op.DIV: "{} / {}",
    Op.FMA: "{} * {} + {}",
    Op.SQRT: "sqrt({})",
    Op.NEG: "-{}",
    Op.CONVERT: "{}",
}
_RELATIVE = ["-abs", "false", "-rel", "true"]
_FINER = ["--opt-f-rel-tol", "0.001", "--opt-f-abs-tol", "0", "--opt-x-abs-tol", "0.001"]
_GAPPA_PIECES = 256
_GAPPA_NUMBER = r"(-?\d+)(?:b(-?\d+))?(?: \{[^}]*\})?"


@dataclass(frozen=True)
class Outcome:
    bound: float | None
    seconds: float = 0.0
    note: str = ""  # why there is no bound


MISSING = Outcome(None, note="missing")


def fptaylor_text(path: Path) -> str:
    """FPTaylor measures an expression against the same expression with no rounding."""
    widths = {11: 16, 24: 32, 53: 64, 113: 128}
    width = widths[path.format.precision]
    variables = [
        f"  float{width} v{i} in [{_decimal(low)}, {_decimal(high)}];"
        for i, (low, high) in ranges(path).items()
    ]
    steps = _steps(path, path.value, "v", lambda type: f"rnd{widths[type.precision]}")
    lines = ["Variables", *variables, "Definitions", *(f"  {step}" for step in steps)]
    return "\n".join([*lines, "Expressions", f"  result = v{path.value};", ""])


def gappa_text(path: Path, absolute: bool, split: bool) -> str:
    """With `split`, one plain hint cuts every input's range into equal parts."""

    def rounding(type: Format) -> str:
        return f"float<{type.precision},{(type.emin or -16382) + 1 - type.precision},ne>"

    box = ranges(path)
    lines = [f"v{i} = {rounding(path.format)}(input{i});" for i in box]
    lines += _steps(path, path.value, "v", rounding)
    lines += _steps(path, path.value, "exact", None)
    given = " /\\ ".join(f"v{i} in [{_decimal(a)}, {_decimal(b)}]" for i, (a, b) in box.items())
    error = f"v{path.value} {'-' if absolute else '-/'} exact{path.value}"
    lines.append(f"{{ {given} -> {error} in ? }}")
    if split:
        parts = max(int(_GAPPA_PIECES ** (1 / len(box)) + 0.01), 2)
        lines.append("$ " + ", ".join(f"v{i} in {parts}" for i in box) + ";")
    return "\n".join([*lines, ""])


def fptaylor(program: File | None, path: Path, absolute: bool, timeout: float) -> Outcome:
    """Absolute errors use the default settings; relative ones, the better of those and finer."""
    if program is None:
        return MISSING
    runs = [[]] if absolute else [_RELATIVE, _RELATIVE + _FINER]
    return _best([_fptaylor(program, path, options, timeout) for options in runs])


def _fptaylor(program: File, path: Path, options: list[str], timeout: float) -> Outcome:
    base = {"FPTAYLOR_BASE": str(program.parent)}
    with TemporaryDirectory() as folder:
        File(folder, "kernel.txt").write_text(fptaylor_text(path))
        done = run([str(program), *options, "kernel.txt"], timeout, File(folder), base)
    found = re.search(r"^(?:Absolute|Relative) error \(exact\): (\d\S*)", done.output, re.MULTILINE)
    return Outcome(float(found[1]), done.seconds) if found else _failure(done)


def gappa(program: str | None, path: Path, absolute: bool, timeout: float) -> Outcome:
    """The better of a run with no hint and a run with the split."""
    if program is None:
        return MISSING
    outcomes = []
    for split in False, True:
        with TemporaryDirectory() as folder:
            File(folder, "kernel.g").write_text(gappa_text(path, absolute, split))
            done = run([program, "kernel.g"], timeout, File(folder))
        found = re.search(rf" in \[{_GAPPA_NUMBER}, {_GAPPA_NUMBER}\]", done.errors + done.output)
        if done.status == 0 and found:
            ends = [int(found[k]) * Fraction(2) ** int(found[k + 1] or 0) for k in (1, 3)]
            outcomes.append(Outcome(float(max(map(abs, ends))), done.seconds))
        else:
            outcomes.append(_failure(done))
    return _best(outcomes)


def _best(outcomes: list[Outcome]) -> Outcome:
    proven = [outcome for outcome in outcomes if outcome.bound is not None]
    return min(proven, key=lambda o: (o.bound, o.seconds), default=outcomes[-1])


def ranges(path: Path) -> dict[int, tuple[Fraction, Fraction]]:
    """The range of each input. Every condition must compare an input with a constant."""
    lows, highs = {}, {}
    for condition in path.conditions:
        upper = condition.left in path.inputs
        variable, limit = (condition.left, condition.right)[:: 1 if upper else -1]
        value = reference.constant(path, limit)
        if variable not in path.inputs or not isinstance(value, Fraction):
            raise ValueError(f"not a range: {condition.text}")
        (highs if upper else lows)[variable] = value
    return {i: (lows[i], highs[i]) for i in path.inputs}


def _steps(
    path: Path, root: int, prefix: str, rounding: Callable[[Format], str] | None
) -> Iterator[str]:
    def name(index: int) -> str:
        return f"v{index}" if index in path.inputs else f"{prefix}{index}"

    for index in needed(path.nodes, [root]):
        node = path.nodes[index]
        if node.op is Op.INPUT:
            continue
        exact = node.op is Op.NEG
        if isinstance(node.attribute, Fraction):
            text = _decimal(node.attribute)
            exact = (
                isinstance(node.type, Format) and node.type.round(node.attribute) == node.attribute
            )
        elif isinstance(node.attribute, Call):
            text = f"{node.attribute.name}({', '.join(map(name, node.args))})"
            if rounding and isinstance(node.type, Format):  # FPTaylor counts in half ulps
                width = rounding(node.type).removeprefix("rnd")
                text, exact = f"rnd[{width}, ne, {float(2 * node.attribute.ulps)}]({text})", True
        else:
            text = _SHAPES[node.op].format(*map(name, node.args))
        if rounding and isinstance(node.type, Format) and not exact:
            text = f"{rounding(node.type)}({text})"
        yield f"{name(index)} = {text};"


def _decimal(x: Fraction) -> str:
    return f"{Context(prec=2000, traps=[Inexact]).divide(x.numerator, x.denominator):f}"


def _failure(done: Run) -> Outcome:
    return Outcome(None, done.seconds, "timeout" if done.status < 0 else "fails")
