"""A domain in words, and the inputs that it leaves out."""

from fractions import Fraction

from fpbound.hazards.domain import Domain
from fpbound.hazards.plan import is_declaration
from fpbound.ir.formats import Format, exponent, power_of_two
from fpbound.ir.ssa import Function

_UNDEFINED = "at which an operation divides by zero or is invalid"


def limit(x: Fraction, format: Format) -> str:
    """A number a few ulps from a power of two, such as (1 - 6u)*2^1024."""
    k = exponent(x * 4 / 3)
    offset = (x / power_of_two(k) - 1) / format.u
    return f"(1 {'-' if offset < 0 else '+'} {abs(offset)}u)*2^{k}"


def covered(domain: Domain, function: Function, format: Format) -> str:
    text = "all finite inputs"
    if function.requirements:
        text += " that meet the requirements"
    nodes = function.nodes
    if declared := [node.name or node.text for node in nodes if is_declaration(nodes, node)]:
        text += f" (with {', '.join(dict.fromkeys(declared))} in the format, as declared)"
    if domain.region is None:
        text += " at which no operation overflows or underflows"
    else:
        if clauses := domain.region.clauses(function.input_names):
            text += f" with {' and '.join(clauses)}"
        floor, ceiling = (x and limit(x, format) for x in (domain.floor, domain.ceiling))
        if floor or ceiling:
            low = f"normal: from {floor} to" if ceiling else f"normal: at least {floor}"
            span = f"{low if floor else 'at most'} {ceiling or ''}".strip()
            text += f"{',' if clauses else ''} whose exact result is {span} in magnitude"
    return f"{text}, except those {_UNDEFINED}" if domain.defined else text


def left_out(domain: Domain, function: Function, format: Format) -> str:
    """Empty when the domain has every input that meets the requirements."""
    kinds = []
    if domain.region is None:
        kinds.append("at which an operation overflows or underflows")
    else:
        if clauses := domain.region.clauses(function.input_names):
            kinds.append(f"that do not have {' and '.join(clauses)}")
        ends = ("below", domain.floor), ("above", domain.ceiling)
        if beyond := [f"{side} {limit(x, format)}" for side, x in ends if x]:
            kinds.append(f"whose exact result is {' or '.join(beyond)} in magnitude")
    kinds += [_UNDEFINED] * domain.defined
    return "inputs " + ", and those ".join(kinds) if kinds else ""
