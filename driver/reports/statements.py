"""What a report says of a result, as plain text that every format lays out in its own way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from fpbound.reports import figures
from fpbound.reports.figures import decimal_down, decimal_up
from fpbound.reports.formulas import minimal_polynomial
from fpbound.results import Blame, Bound, Generic, Hazard, Inputs, Piece, Result, Step

MAX_STEPS = 24  # a longer table is abridged to KEPT_STEPS
KEPT_STEPS = 16
MAX_NAMES = 8
MAX_ITEMS = 16  # of a list of inputs, requirements or hazards
UNDECIDED = "neither triggered nor ruled out"
HAZARDS = {"division-by-zero": "division by zero", "invalid": "invalid operation"}

_GLOSSES = {"binade": " (the value stays between two consecutive powers of two)"}
_COEFFICIENTS = {"alpha": "the coefficient of u", "beta": "the coefficient of u^2"}


class Note(NamedTuple):
    label: str
    text: str
    warning: bool = False


def signature(result: Result) -> str:
    names = result.parameters
    if len(names) > MAX_NAMES:
        names = (*names[: MAX_NAMES - 2], "...", names[-1])
    call = f"{result.name}({', '.join(names)})" if names or result.spec else result.name
    return f"{call} -> {result.output}" if result.output else call


def place(result: Result) -> str:
    return f"{result.file}:{result.line}" if result.line else result.file


def verdict(result: Result) -> str:
    """The headline of a result that has no bound."""
    if result.status == "unbounded":
        return f"{result.error} error is unbounded"
    return "no bound: time ran out" if result.status == "timeout" else "no bound"


def validity(generic: Generic) -> str:
    return f"for every precision p >= {figures.least_precision(generic.umax)}"


def is_sharp(generic: Generic, bound: Bound) -> bool:
    """Whether the bound for every precision deserves to stand above that in the format."""
    return generic.alpha.upper <= 2 * bound.in_u


def in_format(bound: Bound) -> str:
    return f"at p = {bound.precision}" if bound.format.startswith("p=") else f"in {bound.format}"


def multiples(bound: Bound, error: str) -> str:
    """A bound in other units, such as "2.5001 u, 2.0001 ulp"."""
    if not bound.value:
        return "exact"
    parts = [_in_u(bound.in_u, bound, error, up=True)]
    if bound.in_ulp is not None:
        parts.append(f"{decimal_up(bound.in_ulp)} ulp")
    return ", ".join(parts)


def _in_u(value: Fraction, bound: Bound | None, error: str, *, up: bool) -> str:
    decimal = decimal_up if up else decimal_down
    if bound and error == "relative" and figures.unit_power(bound) == 2:
        return f"{decimal(value * (1 << bound.precision))} u^2"
    return f"{decimal(value)} u"


def in_words(result: Result) -> str:
    """What a relative bound means for the digits of the result."""
    bound = result.bound
    if not bound or result.error != "relative" or not 0 < bound.value < Fraction(1, 10):
        return ""
    digits = len(str(min(int(1 / bound.value), 10**1000))) - 1
    return f"that is, the result is right to {digits} decimal digit{'s' * (digits > 1)}"


def formula_in_length(result: Result) -> str:
    text = result.by_length.replace("**", "^").replace("ceiling(log(n, 2))", "ceil(log2(n))")
    return text if "n" in text and result.bound and not result.generic else ""


def definitions(generic: Generic) -> Iterator[str]:
    """The exact constants that the headline can only give as decimals."""
    for symbol, constant, _ in figures.terms(generic):
        name = _COEFFICIENTS[symbol]
        if constant.exact is None or figures.readable(constant):
            continue
        if "RootOf" in constant.exact:
            polynomial = minimal_polynomial(constant.exact).replace("**", "^")
            lower, upper = figures.constant_interval(constant)
            yield f"{name} is the root of {polynomial} in [{lower}, {upper}]"
        else:
            yield f"{name} = {constant.exact.replace('**', '^')}"


def point(inputs: Inputs) -> str:
    return _some([f"{name} = {value}" for name, value in inputs], ", ")


def _some(items: Sequence[str], joint: str) -> str:
    """A list that stays readable for a function of hundreds of inputs."""
    if len(items) <= MAX_ITEMS:
        return joint.join(items)
    kept = MAX_ITEMS // 2
    return f"{joint.join(items[:kept])} and {len(items) - kept} more (JSON has them all)"


def inputs(result: Result) -> str:
    if result.requirements:
        return f"every finite floating-point number with {_some(result.requirements, ' and ')}"
    return "every finite floating-point number, of either sign"


def arithmetic(result: Result) -> str:
    if result.contract:
        return "binary, round to nearest, whichever products and sums are fused"
    return "binary, round to nearest, each operation rounded as written"


def lemmas(result: Result) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*result.lemmas, *(s.lemma for s in result.steps if s.lemma)]))


def shorten(text: str, length: int) -> str:
    """Keeps both ends: the last operation of a long expression is at either one."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    half = (length - 5) // 2
    return f"{text[:half].rstrip()} ... {text[-half:].lstrip()}"


def operation(step: Step) -> str:
    return f"{step.name} = {step.text}" if step.name and step.name != step.text else step.text


def line(step: Step, result: Result) -> str:
    """The step's line, with its file if that is another, such as a header."""
    if step.file in ("", result.file):
        return str(step.line)
    return f"{step.file.rpartition('/')[2]}:{step.line}"


def model(step: Step) -> str:
    """Such as "relative <= u/(1+u)" or "exact (sterbenz)"."""
    text = f"{step.model} <= {step.error}" if step.error and step.model != "exact" else step.model
    return f"{text} ({step.lemma})" if step.lemma else text


def sign(step: Step) -> str:
    return "+" if step.sign > 0 else "-" if step.sign < 0 else ""


def worst(text: str) -> str:
    return f"worst {text}"


def reasons(steps: Sequence[Step], result: Result) -> list[str]:
    """Why each step has its model."""
    return [
        f"line {line(step, result)}, {step.name or step.text}: {step.because}"
        for step in steps
        if step.because
    ]


def conclusions(piece: Piece) -> list[str]:
    """What the solver established on a piece."""
    peak = [f"the term in u is about {piece.in_u:.6g}"] if piece.in_u else []
    peak += [worst(piece.worst)] if piece.worst else []
    return [*piece.proof, "; ".join(peak)] if peak else list(piece.proof)


def abridged(steps: Sequence[Step]) -> tuple[Sequence[Step], str]:
    """The steps with the largest shares, in their order, and a line on those left out."""
    if len(steps) <= MAX_STEPS:
        return steps, ""
    ranked = sorted(range(len(steps)), key=lambda i: -(steps[i].share or 0))
    omitted = [steps[i] for i in ranked[KEPT_STEPS:]]
    summary = f"and {len(omitted)} more steps"
    if exact := sum(step.model == "exact" for step in omitted):
        summary += f" ({exact} exact)"
    if total := sum(step.share or 0 for step in omitted):
        summary += f", with a share of {total:.4g} in all"
    return [steps[i] for i in sorted(ranked[:KEPT_STEPS])], summary


def caveats(result: Result) -> list[str]:
    """What a formula on its own must not hide."""
    remarks = {
        "looser, as time ran out": result.has_bound and result.status == "timeout",
        "under unproven assumptions": result.assumptions,
        "relies on third-party plugins": result.third_party,
    }
    return [text for text, applies in remarks.items() if applies]


def findings(result: Result) -> list[Note]:
    """What qualifies the headline, and is read with it."""
    notes = []
    if result.has_bound and result.status == "timeout":
        detail = f" ({result.reason})" if result.reason else ""
        text = f"this bound is proven, but looser than a longer --timeout may give{detail}"
        notes.append(Note("timeout", text, warning=True))
    elif result.reason:
        notes.append(Note("note" if result.has_bound else "because", result.reason))
    if result.counterexample:
        notes.append(Note("at", point(result.counterexample)))
    if (step := result.blame) and not result.witness:
        notes.append(_blamed(step, result))
    if bound := result.absolute_bound:
        text = f"absolute error <= {decimal_up(bound.value)} {in_format(bound)}"
        notes.append(Note("instead", f"{text}  ({multiples(bound, 'absolute')})"))
    elif result.status == "unbounded" and not (result.requirements or result.scaled):
        notes.append(Note("instead", "give the inputs ranges, with `require` or --require"))
    if (norm := result.normwise) and result.output == norm.outputs[0]:
        figure = f"{decimal_up(norm.bound.in_u)} u {in_format(norm.bound)}"
        if norm.generic:
            figure = f"{figures.polynomial(norm.generic)} {validity(norm.generic)}"
        text = f"the error in ({_some(norm.outputs, ', ')}), over the Euclidean norm of their exact"
        notes.append(Note("normwise", f"{text} values, is <= {figure}, barring hazards"))
    if result.generic:
        notes += [Note("where", text) for text in definitions(result.generic)]
    notes += [Note("assumes", f"{text} (unproven)", warning=True) for text in result.assumptions]
    return notes + list(_evidence(result)) + [Note("try", text) for text in result.advice]


def _blamed(step: Blame, result: Result) -> Note:
    where = f"line {step.line}" + f" of {step.file}" * (step.file not in ("", result.file))
    return Note("blame", f"{where}: {shorten(step.text, 120)} loses about {step.bits} bits there")


def leading(result: Result) -> Result:
    """The result whose bound a report puts first."""
    return result if result.has_bound else result.scaled or result


def _evidence(result: Result) -> Iterator[Note]:
    if witness := result.witness:
        text = f"error {_in_u(witness.in_u, result.bound, result.error, up=False)}"
        if witness.in_ulp is not None:
            text += f" ({decimal_down(witness.in_ulp)} ulp)"
        if result.attained is not None:
            text += f", {decimal_down(100 * result.attained)}% of the bound"
        calls = any(line.startswith("the library's") for line in result.assumptions)
        yield Note("witness", text + ", if the library rounds correctly" * calls)
        yield Note("witness", f"at {point(witness.inputs)}")
        if result.blame:
            yield _blamed(result.blame, result)
    if result.not_exhaustive:
        yield Note("exhaustive", f"not done: {result.not_exhaustive}", warning=True)
    if search := result.exhaustive:
        kind = "a proof at this precision" if search.proof else "evidence, not a proof"
        tried = f"{search.count:,} inputs at p = {search.precision}"
        error = decimal_down(search.worst.in_u)
        error += "" if Fraction(error) == search.worst.in_u else "..."
        yield Note("exhaustive", f"worst error {error} u in {tried}")
        yield Note("exhaustive", f"at {point(search.worst.inputs)}")
        yield Note("exhaustive", f"{search.scope}: {kind}" if search.scope else kind)


def reach(result: Result) -> list[Note]:
    return [Note("holds for", result.domain)] if result.left_out else []


def conditions(result: Result) -> list[Note]:
    """What the bound rests on, and where it holds."""
    result = replace(result.instead, not_generic="") if result.instead else leading(result)
    notes = [Note("hazard", describe(hazard, result), warning=True) for hazard in result.hazards]
    if result.scale:  # every product has its own, and one of each kind tells the story
        kinds = [hazard.kind for hazard in result.hazards]
        notes = [notes[kinds.index(kind)] for kind in dict.fromkeys(kinds)]
    elif len(notes) > MAX_ITEMS:
        del notes[MAX_ITEMS // 2 :]
    if more := len(result.hazards) - len(notes):
        notes.append(Note("hazard", f"and {more} more (JSON has them all)", warning=True))
    if not (result.has_bound or result.status == "unbounded"):
        return notes
    if result.domain:
        notes.append(Note("holds for", result.domain))
    elif result.has_bound:
        notes.append(Note("holds for", "inputs on which no operation overflows or underflows"))
    notes += [Note("otherwise", text) for text in result.outside]
    if fired := lemmas(result):
        notes.append(Note("lemmas", ", ".join(f"{n}{_GLOSSES.get(n, '')}" for n in fired)))
    for name, plugin in result.third_party:
        notes.append(Note("trusts", f"{name}, from the third-party plugin {plugin}", warning=True))
    if result.generic and result.generic.optimal and figures.terms(result.generic):
        text = "no smaller constants follow from these bounds on each rounding error"
        notes.append(Note("optimal", text))
    if result.not_generic and not result.generic:
        notes.append(Note("not generic", result.not_generic))
    notes.append(Note("inputs", inputs(result)))
    notes.append(Note("arithmetic", f"{arithmetic(result)}; u = 2^-p"))
    return notes


def hazard_kind(hazard: Hazard) -> str:
    kind = HAZARDS.get(hazard.kind, hazard.kind)
    return kind if hazard.inputs else f"possible {kind}"


def describe(hazard: Hazard, result: Result) -> str:
    text = f"{hazard_kind(hazard)} on line {hazard.line}"
    if hazard.file not in ("", result.file):
        text += f" of {hazard.file}"
    if hazard.text:
        text += f" ({shorten(hazard.text, 120)})"
    if not hazard.inputs:
        return f"{text}: {UNDECIDED}"
    remark = "; the result there is still within the bound" if hazard.harmless else ""
    return f"{text} at {point(hazard.inputs)}{remark}"
