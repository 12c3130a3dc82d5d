"""Turns a draft into a function: applies its annotations, and gives every result a spec."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction

from fpbound.frontend import reals
from fpbound.frontend.annotations import Annotation, find_annotations, override_annotations
from fpbound.frontend.draft import Comment, Draft
from fpbound.frontend.exact import EXACT_SPEC, ExactCopy
from fpbound.frontend.graph import compact
from fpbound.ir import algebraic, library
from fpbound.ir.builder import Builder
from fpbound.ir.errors import InputError, Span, Unsupported
from fpbound.ir.formats import Format
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.loops import has_loops
from fpbound.ir.ssa import REAL, Claim, Function, Goal, Op, Output, Requirement
from fpbound.plugins.frontends import Overrides, Request

_PROBES = 6
_COUNT = re.compile(r"(\w+|len\([\w.]+\))==?(-?[0-9]{1,9})")
_NO_HAZARDS = re.compile(r"no[\s_-]+hazards?\.?", re.I)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# With the suffix of a format, as in `hypotf`. An `rhypot` is the reciprocal.
_HYPOT = re.compile(r"(?!rhypot)[a-z]*hypot(?:enuse|[dflq])?", re.I)


@dataclass
class _Contract:
    goals: list[Goal] = field(default_factory=list)
    specified: set[Output] = field(default_factory=set)
    requirements: list[Requirement] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    no_hazards: Span | None = None
    # By the name of a result; "" is for any other.
    scales: dict[str, tuple[int | None, str]] = field(default_factory=dict)
    library: dict[str, Fraction] = field(default_factory=dict)


def finish(
    draft: Draft,
    request: Request,
    *,
    format: Format | None = None,
    spec: tuple[int, str] | None = None,
) -> Function:
    """Raises InputError for a bad annotation, and Unsupported when there is no result to bound.

    `format` is needed only when no result has one. `spec` is a value and its text, for a
    language that states its own default. The draft is left as it was.
    """
    builder = Builder(draft.builder.nodes)
    builder.span = draft.span
    if format is None:
        types = [builder.nodes[output.value].type for output in draft.outputs]
        format = next((type for type in types if isinstance(type, Format)), None)
        if format is None:
            raise Unsupported(f"{draft.name} has no floating-point result", draft.span)
        floats = [
            o for o, type in zip(draft.outputs, types, strict=True) if isinstance(type, Format)
        ]
        draft = replace(draft, outputs=floats)
    draft = replace(draft, builder=builder)
    exact = ExactCopy(builder)
    contract = _apply_annotations(draft, request, format, exact)
    builder.span = draft.span
    if not contract.goals:
        contract.goals = (
            [_goal(draft, draft.outputs, *spec)] if spec else _default_goals(draft, exact)
        )
    else:
        rest = [output for output in draft.outputs if output not in contract.specified]
        contract.goals += [_goal(draft, [o], exact(o.value), EXACT_SPEC) for o in rest]
    goals = tuple(_completed(goal, format, contract) for goal in contract.goals)
    if any(goal.format for goal in goals):
        _fix_unit(builder, format)
    function = compact(
        Function(
            draft.name,
            draft.span,
            format,
            tuple(builder.nodes),
            tuple(draft.inputs),
            tuple(draft.outputs),
            goals,
            (*contract.requirements, *draft.requirements),
            tuple(contract.claims),
            tuple(dict.fromkeys(draft.assumptions + contract.assumptions)),
            no_hazards=contract.no_hazards,
        )
    )
    return library.with_errors(function, contract.library) if contract.library else function


def _completed(goal: Goal, format: Format, contract: _Contract) -> Goal:
    given = (contract.scales.get(name) for name in (*goal.label.split(" + "), ""))
    scale, text = next(filter(None, given), (None, ""))
    own = None if goal.format == format else goal.format
    return replace(goal, format=own, scale=scale, scale_text=text)


@dataclass(frozen=True, slots=True)
class Required:
    """What a frontend has to know of the requirements before it runs the code."""

    counts: Mapping[str, int] = field(default_factory=dict)  # fixed, as by n == 3 or len(x) == 3
    words: frozenset[str] = frozenset()


def required(name: str, comments: Sequence[Comment], request: Request) -> Required:
    annotations = _gather(Draft(name, Span(request.path), Builder(), comments=[*comments]), request)
    bodies = [each.body for each, _ in annotations if each.keyword == "require"]
    plain = (body for body in bodies if not re.search(r"\b(or|not)\b|\|\||!(?!=)", body, re.I))
    parts = (part for body in plain for part in re.split(r"\band\b|&&", body, flags=re.I))
    matches = filter(None, (_COUNT.fullmatch("".join(part.split())) for part in parts))
    words = frozenset(re.findall(r"\w+", " ".join(bodies)))
    return Required({match[1]: int(match[2]) for match in matches}, words)


def _gather(draft: Draft, request: Request) -> list[tuple[Annotation, bool]]:
    """The annotations that apply, each with whether it was written for this very function."""
    own = find_annotations(draft.comments)
    outer = [
        annotation
        for annotation in find_annotations(draft.outer_comments)
        if annotation.keyword in ("const", "assume", "libm") and annotation not in own
    ]
    written = sorted(
        [(a, False) for a in outer] + [(a, True) for a in own],
        key=lambda item: (item[0].span.file == draft.span.file, item[0].span.line),
    )
    short_name = draft.name.rpartition(".")[2].partition("#")[0]
    settings = request.per_function.get(draft.name) or request.per_function.get(short_name)
    # The command line has the last word on the spec.
    for overrides, specific in ((settings or Overrides(), True), (request.overrides, False)):
        if overrides.spec is not None:
            written = [item for item in written if item[0].keyword != "spec"]
        if overrides.scale is not None:
            written = [item for item in written if item[0].keyword != "scale"]
        written += [(a, specific) for a in override_annotations(overrides, request.path)]
    return written


def _apply_annotations(
    draft: Draft, request: Request, format: Format, exact: ExactCopy
) -> _Contract:
    contract = _Contract()
    annotations = _gather(draft, request)
    if not annotations:
        return contract
    from fpbound.frontend.directives import Directives  # loads lark

    directives = Directives(draft, request, format, exact)
    # Constants come first, since the others may name them.
    for annotation, own in sorted(annotations, key=lambda item: item[0].keyword != "const"):
        with _reading(annotation, draft.builder):
            match annotation.keyword:
                case "const":
                    directives.const(annotation, own=own)
                case "assume":
                    contract.assumptions += directives.assume(annotation, own=own)
                case "libm":
                    contract.library |= directives.libm(annotation)
                case "scale":
                    name, scale, text = directives.scale(annotation)
                    if name in contract.scales:
                        raise InputError(f"{name or draft.name} already has a scale")
                    contract.scales[name] = scale, text
                case "require":
                    contract.requirements.append(directives.require(annotation))
                case "ensure" if _NO_HAZARDS.fullmatch(annotation.body):
                    contract.no_hazards = annotation.span
                case "ensure":
                    contract.claims.append(directives.ensure(annotation))
                case "spec":
                    outputs, spec, text = directives.spec(annotation)
                    goal = _goal(draft, outputs, spec, text)
                    if any(goal.label == other.label for other in contract.goals):
                        raise InputError(f"{goal.label or draft.name} already has a spec")
                    contract.goals.append(goal)
                    contract.specified.update(outputs)
    return contract


@contextmanager
def _reading(annotation: Annotation, builder: Builder) -> Iterator[None]:
    """Gives new nodes the annotation's place, and quotes it in errors."""
    builder.span = annotation.span
    try:
        yield
    except InputError as error:
        text = " ".join([annotation.keyword, *annotation.body.split()])
        shown = text if len(text) <= 70 else text[:67] + "..."
        raise InputError(f"in '{shown}': {error.message}", annotation.span) from None


def _goal(draft: Draft, outputs: Sequence[Output], spec: int, text: str) -> Goal:
    label = " + ".join(output.name for output in outputs) if len(draft.outputs) > 1 else ""
    type = draft.builder.nodes[outputs[0].value].type
    value = reals.fold(draft.builder, Op.ADD, [o.value for o in outputs])
    return Goal(label, value, spec, text, type if isinstance(type, Format) else None)


def _fix_unit(builder: Builder, format: Format) -> None:
    """Each result is measured in its own format, but a requirement means one thing for all."""
    for index, node in enumerate(builder.nodes):
        if node.op is Op.UNIT:
            builder.nodes[index] = replace(node, op=Op.CONST, attribute=format.u)


def _default_goals(draft: Draft, exact: ExactCopy) -> list[Goal]:
    builder, outputs = draft.builder, draft.outputs
    floats = [value for value in draft.inputs if isinstance(builder.nodes[value].type, Format)]
    parametrized = any(builder.nodes[value].type is REAL for value in draft.inputs)
    words = _WORD.findall(draft.name.rpartition(".")[2])
    if (
        floats
        and not parametrized
        and not has_loops(builder.nodes)
        and any(map(_HYPOT.fullmatch, words))
    ):
        squares = " + ".join(f"{builder.nodes[value].attribute}^2" for value in floats)
        return [_goal(draft, outputs, reals.norm(builder, floats), f"sqrt({squares})")]
    copies = [exact(output.value) for output in outputs]
    if len(copies) > 1 and sum(not _seems_zero(draft, copy) for copy in copies) <= 1:
        return [_goal(draft, outputs, reals.fold(builder, Op.ADD, copies), EXACT_SPEC)]
    return [_goal(draft, [o], copy, EXACT_SPEC) for o, copy in zip(outputs, copies, strict=True)]


def _seems_zero(draft: Draft, value: int) -> bool:
    """Whether a value vanishes at a few points, as the low part of a double word does.

    This only chooses which quantity is bounded, so it needs no proof.
    """
    from random import Random

    if has_loops(draft.builder.nodes):
        return False
    random = Random(0)
    defined = False
    for probe in range(_PROBES):
        signs = (1, -1) if probe % 2 else (1,)
        point = {
            index: Fraction(random.choice(signs) * random.randrange(2**8, 2**12), 2 ** (8 + probe))
            for index in draft.inputs
        }
        if (exact := Evaluator(draft.builder.nodes, point).real(value)) is not None:
            low, high = algebraic.roughly(exact, 256)
            if not low <= 0 <= high:
                return False
            defined = True
    return defined
