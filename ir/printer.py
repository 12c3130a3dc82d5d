"""The text form of functions and paths."""

from collections.abc import Collection, Sequence
from fractions import Fraction

from fpbound.ir.formats import exponent, significant_bits
from fpbound.ir.library import stated_call
from fpbound.ir.operations import operation
from fpbound.ir.path import Path
from fpbound.ir.ssa import Function, Node, Op, needed

_PLAIN_BITS = 20  # numbers up to this size print as integers or fractions
_MAX_DIGITS = 40
_MAX_DEPTH = 4
_COMMENT_COLUMN = 44


def function_text(function: Function) -> str:
    """One line for each node that matters, then the requirements, outputs, goals and claims."""
    roots = [*function.inputs, *(output.value for output in function.outputs)]
    roots += [requirement.condition for requirement in function.requirements]
    roots += [root for goal in function.goals for root in (goal.value, goal.spec)]
    roots += [root for claim in function.claims for root in claim.coefficients]
    lines = [_node_line(function.nodes, index) for index in needed(function.nodes, roots)]
    lines += [_line(f"require %{r.condition}", r.text) for r in function.requirements]
    lines += [_line(f"return %{output.value}", output.name) for output in function.outputs]
    for goal in function.goals:
        comment = f"{goal.label}: {goal.text}" if goal.label else goal.text
        lines.append(_line(f"goal %{goal.value} ~ %{goal.spec}", comment))
    for claim in function.claims:
        coefficients = ", ".join(f"%{index}" for index in claim.coefficients)
        lines.append(_line(f"ensure {claim.kind} [{coefficients}]", claim.text))
    header = f"function {function.name}({', '.join(function.input_names)}) in {function.format}"
    return "\n".join([header, *lines])


def path_text(path: Path) -> str:
    header = f"path in {path.format}" + (f" only: {path.tied}" if path.tied else "")
    lines = [_node_line(path.nodes, index) for index in range(len(path.nodes))]
    lines += [_line(f"when %{c.left} {c.relation} %{c.right}", c.text) for c in path.conditions]
    return "\n".join([header, *lines, _line(f"goal %{path.value} ~ %{path.spec}", "")])


def number_text(value: Fraction) -> str:
    """The exact value: as an integer or fraction, a power of two, a decimal, or in hexadecimal."""
    sign, size = "-" if value < 0 else "", abs(value)
    if max(size.numerator, size.denominator).bit_length() <= _PLAIN_BITS:
        return str(value)
    bits = significant_bits(size)
    if bits == 1:
        return f"{sign}2^{exponent(size)}"
    if decimal := _decimal(size):
        return sign + decimal
    if bits is None:
        small = max(size.numerator, size.denominator) < 10**_MAX_DIGITS
        return str(value) if small else f"{sign}{size.numerator:#x}/{size.denominator:#x}"
    digits = (bits + 2) // 4
    fraction = int((size / Fraction(2) ** exponent(size) - 1) * 16**digits)
    return f"{sign}0x1.{fraction:0{digits}x}p{exponent(size):+}"


def _decimal(size: Fraction) -> str:
    """The decimal form, if it is short. Binary numbers get fewer digits, as hex suits them."""
    limit = _MAX_DIGITS if significant_bits(size) is None else 10
    power = exponent(size) * 30103 // 100000 - limit
    scaled = size / Fraction(10) ** power
    if scaled.denominator != 1:
        return ""
    written = str(scaled.numerator)
    digits, power = written.rstrip("0"), power + len(written) - 1
    if -5 < power < 0:
        return f"0.{'0' * (-power - 1)}{digits}"
    if 0 <= power < 10:
        return f"{written[: power + 1]}.{digits[power + 1 :]}".rstrip(".")
    return f"{digits[0]}.{digits[1:]}".rstrip(".") + f"e{power}"


def value_text(
    nodes: Sequence[Node], index: int, inputs: Collection[str] = (), depth: int = 0
) -> str:
    """A value in the user's own words. An input's name never stands for a later value."""
    node = nodes[index]

    def operand(arg: int) -> str:
        text = value_text(nodes, arg, inputs, depth + 1)
        return f"({text})" if " " in text else text

    if node.op is Op.INPUT or (node.op is Op.CONVERT and node.attribute):
        return str(node.attribute)
    if node.op is Op.CONST and isinstance(node.attribute, Fraction):
        return number_text(node.attribute)
    if node.op is Op.ABS:
        return f"|{value_text(nodes, node.args[0], inputs, depth + 1)}|"
    if node.op is Op.NEG:
        return f"-{operand(node.args[0])}"
    if node.name and node.name not in inputs:
        return node.name
    if node.text or depth >= _MAX_DEPTH:
        return " ".join(node.text.split()) or "..."
    row = operation(node)
    if row and (words := row.spellings["formula"]) and not words[0].isidentifier():
        return f" {words[0]} ".join(map(operand, node.args))
    args = [value_text(nodes, arg, inputs, depth + 1) for arg in node.args]
    if node.op is Op.TRUNCATE:
        args.append(str(node.attribute))
    return f"{_name(node)}({', '.join(args)})" if args else _name(node)


def _name(node: Node) -> str:
    return str(node.attribute) if node.op is Op.CALL else node.op.value


def _node_line(nodes: Sequence[Node], index: int) -> str:
    node = nodes[index]
    operands = [f"%{arg}" for arg in node.args]
    if isinstance(node.attribute, Fraction):
        operands.append(number_text(node.attribute))
    elif node.attribute is not None and node.op is not Op.CALL:
        operands.append(str(node.attribute))
    code = f"%{index} = {_name(node)}.{node.type} {', '.join(operands)}".rstrip()
    if call := stated_call(node):
        code += f" [within {float(call.ulps):.15g} ulp]"
    if node.assume:
        code += f" [assume {node.assume.text or node.assume.kind}]"
    source = "" if node.op is Op.INPUT else " = ".join(filter(None, (node.name, node.text)))
    place = f"line {node.span.line}" if node.span and node.span.line else ""
    return _line(code, ": ".join(filter(None, (place, source))))


def _line(code: str, comment: str) -> str:
    comment = " ".join(comment.split())
    return f"  {code:{_COMMENT_COLUMN}} ; {comment}" if comment else f"  {code}"
