"""Terms as formulas that annotations accept."""

from collections.abc import Iterable
from decimal import Context, Decimal, Inexact, localcontext
from fractions import Fraction

from fpbound.ir.errors import Unsupported
from fpbound.ir.operations import TABLE
from fpbound.numerics.exact import exponent, is_power_of_two
from fpbound.prover.forward.algebra import Algebra, Monomial, Polynomial, Term

MAX_LENGTH = 20_000


class Printer:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._texts: dict[int, str] = {}

    def size(self, size: Polynomial) -> str:
        """A sum of magnitudes."""
        return _checked(" + ".join(self.magnitude(Term(c, m)) for m, c in size.items()) or "0")

    def magnitude(self, term: Term) -> str:
        term = self.algebra.magnitude(term)
        term = term.scaled(-1 if self._as_written(term) < 0 else 1)
        text = self.term(term)
        return text if self.algebra.range(term).lo >= 0 else f"abs({text})"

    def term(self, term: Term) -> str:
        factor = self._as_written(term)
        match term.monomial:
            case [(number, 1)] if factor == 1:
                return self._atom(number)
        above, below = (self._factors(term.monomial, sign) for sign in (1, -1))
        inverse = 1 / abs(factor or Fraction(1))
        if inverse.denominator == 1 and 1 < inverse < 10**6:
            below.insert(0, str(inverse))
        elif abs(factor) != 1:
            text = _number(abs(factor))
            above.insert(0, f"({text})" if "/" in text and (above or below) else text)
        text = "-" * (factor < 0) + ("*".join(above) or "1")
        if below:
            text += f"/({'*'.join(below)})" if len(below) > 1 else f"/{below[0]}"
        return _checked(text)

    def _as_written(self, term: Term) -> Fraction:
        """Its factor, when each sum has the multiple that the code gave it."""
        factor = term.factor
        for number, n in term.monomial:
            factor /= self.algebra.atoms[number].written ** n
        return factor

    def _factors(self, monomial: Monomial, sign: int) -> list[str]:
        return [
            (f"({text})" if self.algebra.atoms[number].kind == "sum" else text)
            + (f"^{abs(n)}" if abs(n) > 1 else "")
            for number, n in monomial
            if n * sign > 0
            for text in [self._atom(number)]
        ]

    def _atom(self, number: int) -> str:
        if number not in self._texts:
            atom = self.algebra.atoms[number]
            if atom.kind == "input":
                text = atom.name
            elif atom.kind == "opaque":
                text = self.opaque(number)
            elif atom.kind == "sum":
                text = self._sum(
                    part.scaled(atom.written) for part in (*atom.splits, atom.operands)[0]
                )
            elif atom.kind == "abs":
                text = f"abs({self.term(atom.operands[0].scaled(self._sign(atom.operands[0])))})"
            else:
                name = "sqrt" if atom.kind == "root" else atom.name
                if name not in TABLE or not TABLE[name].spellings["formula"]:
                    raise Unsupported("the scale has no formula")
                text = f"{name}({', '.join(map(self.term, atom.operands))})"
            self._texts[number] = "pi" if text == "acos(-1)" else _checked(text)
        return self._texts[number]

    def opaque(self, number: int) -> str:
        raise Unsupported("the scale has no formula")

    def _sign(self, term: Term) -> int:
        return -1 if self._as_written(term) < 0 else 1

    def _sum(self, parts: Iterable[Term]) -> str:
        texts: list[str] = []
        for part in parts:
            sign = self._sign(part)
            text = self.term(part.scaled(sign))
            inner = len(part.monomial) == 1 and self._texts.get(part.monomial[0][0]) == text
            nested = inner and self.algebra.atoms[part.monomial[0][0]].kind == "sum"
            text = f"({text})" if nested and (texts or sign < 0) else text
            texts.append(f"{'-' if sign < 0 else '+'} {text}")
        text = " ".join(texts)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"


def _number(x: Fraction) -> str:
    """A positive number, exactly."""
    if x.denominator == 1 and x < 10**9:
        return str(x)
    if is_power_of_two(x) and abs(exponent(x)) > 8:
        return f"2^{exponent(x)}"
    with localcontext(Context(prec=40)) as context:
        decimal = (Decimal(x.numerator) / x.denominator).normalize()
        if not context.flags[Inexact]:
            return f"{decimal:g}"
    if max(x.as_integer_ratio()).bit_length() > 2000:
        raise Unsupported("the scale is too long to write down")
    return str(x)


def _checked(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise Unsupported("the scale is too long to write down")
    return text
