"""Gives each kind of annotation its meaning in one function."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, cast

from fpbound.frontend import compounds, reals
from fpbound.frontend.annotations import Annotation, suggestion
from fpbound.frontend.constants import Constants, spelled
from fpbound.frontend.draft import Draft, Statement
from fpbound.frontend.exact import ExactCopy, rounds
from fpbound.frontend.formulas import Formulas, is_unit, parse_formula
from fpbound.frontend.grammar import Syntax, subtrees, tokens
from fpbound.frontend.scales import AUTO
from fpbound.frontend.sums import Extent
from fpbound.ir import library
from fpbound.ir.errors import InputError
from fpbound.ir.formats import Format
from fpbound.ir.loops import has_loops
from fpbound.ir.ssa import REAL, Assume, Claim, Op, Output, Requirement
from fpbound.plugins.frontends import Request

_BOUND = re.compile(r"([a-z]+)(?:[ _]error)?\s*([<>=]*)\s*(.*)", re.I | re.S)


def monomial_assumption(formulas: Formulas, kind: str, bound: Syntax, text: str) -> Assume:
    """The assumption that an absolute or relative error is at most c * u^k."""
    builder = formulas.builder
    coefficients = [reals.rational(builder, c) for c in formulas.polynomial(bound)]
    terms = [(order, c) for order, c in enumerate(coefficients) if c != 0]
    if not terms:
        return Assume("absolute", text=text)
    order, factor = terms[0]
    if len(terms) > 1 or factor is None or factor < 0:
        message = "the bound must be a positive rational times a power of u, such as u^2/2"
        raise InputError(message, builder.span)
    return Assume("relative" if kind == "relative" else "absolute", factor, order, text)


def _dotted(name: str) -> str:
    return name.replace("->", ".")


class Directives:
    """Each method takes an annotation whose span is the builder's current one."""

    def __init__(self, draft: Draft, request: Request, format: Format, exact: ExactCopy) -> None:
        self._draft = draft
        self._request = request
        self._builder = draft.builder
        self._exact = exact
        self._constants = Constants(draft, format)
        self._inputs = {_dotted(str(draft.builder.nodes[i].attribute)): i for i in draft.inputs}
        counts = [i for name, i in self._inputs.items() if name.startswith("len(")]
        self._inputs = (
            dict.fromkeys(["n"] * len(counts), *counts[:1]) | self._inputs
            if counts
            else self._inputs
        )
        self._outputs = {_dotted(output.name): output.value for output in draft.outputs}

    def const(self, annotation: Annotation, *, own: bool) -> None:
        match = re.fullmatch(r"([^\W\d][\w.\[\]]*)\s*=(?!=)(.*)", annotation.body, re.S)
        if not match:
            raise self._error("expected NAME = value, such as R2 = sqrt(2)")
        real = self._formulas(self._constants.rounded, unit=False).value(self._parse(match[2]))
        self._constants.define(match[1], real, must_occur=own)

    def require(self, annotation: Annotation) -> Requirement:
        formulas = self._formulas(self._literals | self._constants.rounded | self._inputs)
        conditions = formulas.each(formulas.condition, self._parse(annotation.body))
        return Requirement(reals.connect(self._builder, Op.AND, conditions), annotation.body)

    def spec(self, annotation: Annotation) -> tuple[list[Output], int, str]:
        """The outputs whose sum is specified, its real value, and the text of that."""
        tree, text = self._parse(annotation.body), annotation.body
        outputs = self._draft.outputs
        if tree.data == "comparison" and tokens(tree) in (["="], ["=="]):
            left, tree = subtrees(tree)
            outputs, text = self._summed_outputs(left), text.rpartition("=")[2].strip()
        others = {_dotted(o.name): o.value for o in self._draft.outputs if o not in outputs}
        return outputs, self._exact_formulas(others).value(tree), text

    def ensure(self, annotation: Annotation) -> Claim:
        if re.match(r"no\b|.*haz", annotation.body, re.I):
            raise self._error("did you mean 'no hazards'?")
        kind, bound = self._bound(annotation.body, ("relative", "absolute", "scaled", "ulp"))
        if kind == "absolute" and self._names_inputs(tree := self._parse(bound)):
            return self._scaled_claim(tree, annotation)
        if kind == "ulp":
            bound = re.sub(r"(?<=[\d ])ulps?$", "", bound, flags=re.I)
        coefficients = tuple(self._formulas({}, unit=False).polynomial(self._parse(bound)))
        return Claim(
            cast(Literal["relative", "absolute", "ulp", "scaled"], kind),
            coefficients,
            annotation.body,
            annotation.span,
        )

    def _names_inputs(self, tree: Syntax) -> bool:
        roots = {re.split(r"[.\[]", name)[0] for name in self._inputs} - {"u", "_u"}
        words = (_dotted(tokens(part)[0]) for part in tree.find_data("name"))
        return any(re.split(r"[.\[]", word)[0] in roots for word in words)

    def _scaled_claim(self, tree: Syntax, annotation: Annotation) -> Claim:
        """A polynomial in u times a scale; or else any formula, as u times its quotient by u."""
        formulas, builder = self._exact_formulas(), self._builder
        if "u" in self._inputs:
            raise self._error("an input is called u: write `scale ...` and `ensure scaled <= ...`")
        factors = [(Op.MUL, tree)]
        if tree.data == "product":
            factors = [(Op.MUL, subtrees(tree)[0]), *formulas.operations(tree)]
        scale, coefficients = builder.real(1), [builder.real(1)]
        for op, factor in factors:
            if not self._names_inputs(factor):
                coefficients = formulas.combine(op, coefficients, formulas.polynomial(factor))
            elif any(map(is_unit, factor.iter_subtrees())):
                scale = reals.apply(builder, Op.DIV, formulas.value(tree), formulas.resolve("u"))
                coefficients = [builder.real(0), builder.real(1)]
                break
            else:
                scale = reals.apply(builder, op, scale, formulas.value(factor))
        return Claim("scaled", tuple(coefficients), annotation.body, annotation.span, scale)

    def scale(self, annotation: Annotation) -> tuple[str, int | None, str]:
        """The result that it names, if any; its value, unless that is to be found; its text."""
        if annotation.body.lower() == AUTO:
            return "", None, AUTO
        tree, name, text = self._parse(annotation.body), "", annotation.body
        if tree.data == "comparison" and tokens(tree) in (["="], ["=="]):
            left, tree = subtrees(tree)
            name, text = self._summed_outputs(left)[0].name, text.rpartition("=")[2].strip()
        return name * (len(self._outputs) > 1), self._exact_formulas().value(tree), text

    def libm(self, annotation: Annotation) -> dict[str, Fraction]:
        try:
            return library.parse_errors([annotation.body])
        except ValueError as error:
            raise self._error(str(error)) from None

    def _exact_formulas(self, results: dict[str, int] | None = None) -> Formulas:
        """In these, a constant of the code stands for its written value."""
        constants = self._literals | self._constants.rounded
        names = {name: self._exact(value) for name, value in constants.items()}
        return self._formulas(names | (results or {}) | self._inputs)

    def assume(self, annotation: Annotation, *, own: bool) -> list[str]:
        """Mark the rounding of a statement. Returns what the report must list as unproven."""
        assumption = self._assumption(annotation.body)
        statements = self._statements(annotation)
        if not statements and not own:
            return []
        values = [v for s in statements if (v := self._rounding(s.value)) is not None]
        if not values:
            raise self._error(
                "found no rounding that it applies to: put it on the line of an assignment or "
                "return that computes a floating-point value, or directly above"
            )
        nodes = self._builder.nodes
        for value in values:
            nodes[value] = replace(nodes[value], assume=assumption)
        if assumption.kind == "binade":
            return []
        claim = f"has error {assumption.text}" if assumption.factor else "is exact"
        return [f"{statements[0].span}: {nodes[v].text or nodes[v].name} {claim}" for v in values]

    def _assumption(self, body: str) -> Assume:
        if body.lower() == "exact":
            return Assume("absolute", text="exact")
        if body.lower() == "absolute":
            return Assume("binade", text="absolute")
        kind, bound = self._bound(body, ("exact", "absolute", "relative"))
        if kind == "exact":
            raise self._error("nothing may follow 'exact'")
        return monomial_assumption(self._formulas({}, unit=False), kind, self._parse(bound), body)

    def _bound(self, body: str, kinds: tuple[str, ...]) -> tuple[str, str]:
        match = _BOUND.fullmatch(body)
        kind = match[1].lower() if match else ""
        if not match or kind not in kinds:
            hint = suggestion(kind, kinds) or ", as in 'relative <= 2*u'"
            raise self._error(f"expected {', '.join(kinds[:-1])} or {kinds[-1]}{hint}")
        if match[2] != "<=" and kind != "exact":
            raise self._error(f"expected '<='; did you mean '{kind} <= {match[3] or '...'}'?")
        return kind, match[3]

    def _statements(self, annotation: Annotation) -> list[Statement]:
        """Every inlined or unrolled instance of the statement beside or below an annotation."""
        file, line = annotation.span.file, annotation.span.line
        candidates = [s for s in self._draft.statements if s.span.file == file]
        beside = [s for s in candidates if s.span.line <= line <= s.last_line]
        if beside or annotation.trailing:
            pick = max if annotation.trailing else min
            place = pick(((s.span.line, s.span.column) for s in beside), default=None)
        else:
            line += 1
            starts = {s.span.line for s in candidates}
            while line not in starts and (file, line) in self._lines_without_code:
                line += 1
            below = ((line, s.span.column) for s in candidates if s.span.line == line)
            place = min(below, default=None)
        return [s for s in candidates if (s.span.line, s.span.column) == place]

    @cached_property
    def _lines_without_code(self) -> set[tuple[str, int]]:
        request, draft = self._request, self._draft
        lines = enumerate(request.text.split("\n"), 1)
        return {(request.path, number) for number, line in lines if not line.strip()} | {
            (comment.span.file, comment.span.line + offset)
            for comment in draft.comments + draft.outer_comments
            for offset in range(comment.trailing, comment.text.count("\n") + 1)
        }

    def _rounding(self, value: int) -> int | None:
        """The last rounding of a value, seen through changes of sign and widenings."""
        nodes = self._builder.nodes
        while not rounds(nodes, value):
            if nodes[value].op not in (Op.NEG, Op.ABS, Op.CONVERT):
                return None
            value = nodes[value].args[0]
        return value

    def _summed_outputs(self, tree: Syntax) -> list[Output]:
        outputs = self._draft.outputs
        terms = subtrees(tree) if tree.data == "sum" and "-" not in tokens(tree) else [tree]
        if any(term.data != "name" for term in terms):
            raise self._error("expected a result, or a sum of results, before '='")
        names = {f"result[{k}]": output for k, output in enumerate(outputs)}
        if len(outputs) == 1:
            aliases = (
                "result",
                "return",
                self._draft.name,
                self._builder.nodes[outputs[0].value].name,
            )
            names |= dict.fromkeys(aliases, outputs[0])
        names |= {_dotted(output.name): output for output in outputs}
        chosen = []
        for word in (_dotted(tokens(term)[0]) for term in terms):
            name = spelled(word, list(names))
            if name is None:
                hint = suggestion(word, self._outputs) or f"; it has {', '.join(self._outputs)}"
                raise self._error(f"{self._draft.name} has no result '{word}'{hint}")
            chosen.append(names[name])
        return chosen

    @cached_property
    def _literals(self) -> dict[str, int]:
        """The macros and variables that only ever hold one number."""
        nodes = self._builder.nodes
        negated = {node.args[0] for node in nodes if node.op is Op.NEG}
        literals = {value for values in self._draft.literals.values() for value in values}
        changing = {node.name for value, node in enumerate(nodes) if value not in literals}
        return {
            name: values[0]
            for name, values in self._draft.literals.items()
            if len({(nodes[value].attribute, nodes[value].args) for value in values}) == 1
            and name not in changing
            # The name may stand for the literal with its minus sign, or without.
            and not negated.issuperset(values)
        }

    def _formulas(self, names: dict[str, int], *, unit: bool = True) -> Formulas:
        def resolve(word: str) -> int:
            word = _dotted(word)
            if word in names:
                return names[word]
            if unit and word in ("u", "_u"):
                return self._builder.add(Op.UNIT, (), REAL)
            if name := spelled(word, list(names)):
                return names[name]
            if word.lower() in ("pi", "π"):
                return compounds.constant(self._builder, "pi")
            if unit and word.lower() in ("u", "_u"):
                return resolve(word.lower())
            raise self._unknown_name(word, names, with_inputs=unit)

        formulas = Formulas(self._builder, resolve, names)
        if has_loops(self._builder.nodes):
            formulas.extent = Extent(self._builder, self._outputs.values())
        return formulas

    def _unknown_name(self, word: str, names: dict[str, int], *, with_inputs: bool) -> InputError:
        if not with_inputs:
            hint = suggestion(word, names) or "; only constants may appear here"
            return self._error(f"unknown name '{word}'{hint}")
        inputs = ", ".join(list(self._inputs)[:12]) + ", ..." * (len(self._inputs) > 12)
        hint = suggestion(word, names)
        if not hint and self._builder.span and not self._builder.span.line:
            hint = "" if self._request.functions else "; name the function that it is meant for"
        return self._error(f"unknown name '{word}' in {self._draft.name}({inputs}){hint}")

    def _parse(self, text: str) -> Syntax:
        return parse_formula(text, self._builder.span or self._draft.span)

    def _error(self, message: str) -> InputError:
        return InputError(message, self._builder.span)
