"""FPCore, the language of the FPBench suite."""

import re
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, pairwise

from fpbound.frontend import compounds, reals
from fpbound.frontend.annotations import has_claims, reject_stray, suggestion
from fpbound.frontend.draft import Comment, Draft, Statement
from fpbound.frontend.exact import holds_all
from fpbound.frontend.goals import finish
from fpbound.frontend.literals import overflowed, parse_number
from fpbound.frontend.sexpressions import Form, read_forms
from fpbound.ir.builder import Builder
from fpbound.ir.errors import InputError, Span, Unsupported
from fpbound.ir.formats import BINARY64, FORMATS, Format
from fpbound.ir.interpreter import Evaluator
from fpbound.ir.operations import NEG, TABLE, spelled
from fpbound.ir.rules import Rounding
from fpbound.ir.ssa import BOOL, REAL, Function, Op, Output, Requirement, Type
from fpbound.plugins.frontends import Rejected, Request, Unit

MAX_ITERATIONS = 20_000
MAX_STEPS = 500_000

_TESTS = {"isnan": Op.IS_NAN, "isinf": Op.IS_INF, "signbit": Op.SIGN_BIT}
_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_TRANSCENDENTAL = {  # each as an operation on constants
    "PI": "acos -1",
    "PI_2": "asin 1",
    "PI_4": "atan 1",
    "E": "exp 1",
    "LN2": "log 2",
    "LN10": "log 10",
}
_SQUARES = {"SQRT2": Fraction(2), "SQRT1_2": Fraction(1, 2)}

Scope = Mapping[str, int]
# A step yields the expressions that it needs, and is sent their values.
Step = Generator[tuple[Form, Scope, Type], int, int]


@dataclass(frozen=True)
class _Core:
    form: Form
    identifier: str
    arguments: list[Form]
    properties: dict[str, Form]
    body: Form


def parse(request: Request) -> Unit:
    forms, comments = read_forms(request.path, request.text)
    cores = [_core(form, request.path) for form in forms]
    callable_cores = {core.identifier: core for core in cores if core.identifier}
    pending = comments[::-1]
    seen: Counter[str] = Counter()
    results: list[Function | Rejected] = []
    for position, core in enumerate(cores, 1):
        own: list[Comment] = []
        while pending and pending[-1].span.line <= core.form.last_line:
            own.append(pending.pop())
        title = core.properties[":name"].atom if ":name" in core.properties else ""
        title = " ".join(re.sub(r'\\(.)|"', r"\1", title).split())
        title = title or core.identifier or f"kernel{position}"
        seen[title] += 1
        name = title if seen[title] == 1 else f"{title}#{seen[title]}"
        if request.functions and {name, title}.isdisjoint(request.functions):
            continue
        draft = Draft(name, Span(request.path, core.form.line), Builder(), comments=own)
        try:
            results.append(_Kernel(request, draft, callable_cores).lower(core))
        except Unsupported as error:
            results.append(Rejected(name, draft.span, str(error), has_claims(own)))
    reject_stray(pending[::-1])
    return Unit(tuple(results), names=tuple(seen))


def _core(form: Form, path: str) -> _Core:
    rest = form.items[1:]
    identifier = rest.pop(0).atom if rest and rest[0].atom else ""
    if form.head != "FPCore" or len(rest) < 2 or rest[0].atom:
        message = "expected (FPCore (arguments) :property value ... body)"
        raise InputError(message, Span(path, form.line))
    return _Core(form, identifier, rest[0].items, _properties(rest[1:-1], path), rest[-1])


def _properties(items: Sequence[Form], path: str) -> dict[str, Form]:
    properties: dict[str, Form] = {}
    for position, key in enumerate(items[::2]):
        if not key.atom.startswith(":") or 2 * position + 1 == len(items):
            raise InputError("expected ':property value' or the one body", Span(path, key.line))
        known = (":pre", ":precision", ":name", ":spec", ":round")
        if key.atom.lower() in known and key.atom not in known:
            raise InputError(f"unknown property{suggestion(key.atom, known)}", Span(path, key.line))
        if key.atom in known and key.atom in properties:
            raise InputError(f"{key.atom} is given twice", Span(path, key.line))
        properties[key.atom] = items[2 * position + 1]
    return properties


class _Kernel:
    def __init__(self, request: Request, draft: Draft, cores: Mapping[str, _Core]) -> None:
        self._request = request
        self._draft = draft
        self._builder = draft.builder
        self._cores = cores
        self._constants = Evaluator(draft.builder.nodes)  # for trip counts
        self._steps = 0

    def lower(self, core: _Core) -> Function:
        draft, builder = self._draft, self._builder
        builder.span = draft.span
        context = self._context(core.properties, BINARY64)
        scope: dict[str, int] = {}
        for argument in core.arguments:
            name, type = self._argument(argument, context)
            if name in scope:
                raise self._unsupported(f"the argument {name} is declared twice")
            scope[name] = builder.add(Op.INPUT, (), type, name)
            builder.name(scope[name], name)
        draft.inputs = list(scope.values())
        if pre := core.properties.get(":pre"):
            self._require(pre, scope)
        result = self._number(self._evaluate(core.body, scope, context))
        draft.outputs = [Output("result", result)]
        spec = None
        if form := core.properties.get(":spec"):
            spec = self._number(self._evaluate(form, scope, REAL)), self._text(form)
        formats = (builder.nodes[result].type, context, BINARY64)
        format = next(type for type in formats if isinstance(type, Format))
        function = finish(draft, self._request, format=format, spec=spec)
        return replace(function, tied=f"an FPCore states its format, {format}")

    def _argument(self, form: Form, context: Type) -> tuple[str, Type]:
        if form.head == "!" and form.items[-1].atom and len(form.items) % 2 == 0:
            properties = _properties(form.items[1:-1], self._request.path)
            return form.items[-1].atom, self._context(properties, context)
        if not form.atom:
            raise self._unsupported(f"the tensor argument {self._text(form)} is not supported")
        return form.atom, context

    def _require(self, pre: Form, scope: Scope) -> None:
        for clause in pre.items[1:] if pre.head == "and" else [pre]:
            condition = self._truth(self._evaluate(clause, scope, REAL))
            self._draft.requirements.append(Requirement(condition, self._text(clause)))

    def _context(self, properties: Mapping[str, Form], outer: Type) -> Type:
        rounding, precision = properties.get(":round"), properties.get(":precision")
        if rounding and rounding.atom != "nearestEven":
            raise self._unsupported(f"the rounding {self._text(rounding)} is not supported")
        if not precision:
            return outer
        types: dict[str, Type] = {"real": REAL, **FORMATS}
        for format in FORMATS.values():
            width = (format.emax or 0).bit_length() + 1
            types[f"(float {width} {width + format.precision})"] = format
        if self._text(precision) not in types:
            raise self._unsupported(f"the precision {self._text(precision)} is not supported")
        return types[self._text(precision)]

    def _evaluate(self, form: Form, scope: Scope, context: Type) -> int:
        """Runs steps from a stack of its own, since expressions may nest deeply."""
        stack: list[tuple[Step, Form]] = []
        need: tuple[Form, Scope, Type] | None = (form, scope, context)
        value = 0
        while need or stack:
            self._builder.span = Span(self._request.path, (need[0] if need else stack[-1][1]).line)
            self._steps += 1
            if self._steps > MAX_STEPS:
                raise self._unsupported(f"more than {MAX_STEPS} steps after unrolling")
            try:
                if need and need[0].atom:
                    value, need = self._atom(need[0].atom, *need[1:]), None
                elif need:
                    stack.append((self._step(*need), need[0]))
                    need = next(stack[-1][0])
                else:
                    need = stack[-1][0].send(value)
            except StopIteration as done:
                value, need = done.value, None
                stack.pop()
            except InputError as error:
                raise Unsupported(error.message, error.span) from None
        return value

    def _atom(self, atom: str, scope: Scope, context: Type) -> int:
        builder = self._builder
        if atom in scope:
            return scope[atom]
        if atom in ("TRUE", "FALSE"):
            return builder.boolean(atom == "TRUE")
        if atom in _SQUARES:
            return builder.add(Op.SQRT, [builder.real(_SQUARES[atom])], context, text=atom)
        if atom in _TRANSCENDENTAL:
            name, argument = _TRANSCENDENTAL[atom].split()
            real = builder.apply(TABLE[name], [builder.real(int(argument))], REAL, atom)
            return real if context is REAL else builder.add(Op.CONVERT, [real], context, atom, atom)
        number: Fraction | float
        if atom in ("INFINITY", "NAN"):
            number, context = float(atom), BINARY64 if context is REAL else context
        elif match := re.fullmatch(r"([+-]?[0-9]+)/(0*[1-9][0-9]*)", atom):
            number = parse_number(match[1], builder.span) / parse_number(match[2], builder.span)
        elif re.match(r"[+-]?\.?[0-9]", atom):
            number = parse_number(atom, builder.span)
        else:
            raise self._unsupported(f"unknown name '{atom[:40]}'{suggestion(atom, scope)}")
        if isinstance(context, Format):
            number = overflowed(number, context)
        return builder.add(Op.CONST, (), context, number, atom)

    def _step(self, form: Form, scope: Scope, context: Type) -> Step:
        head, operands = form.head, form.items[1:]
        match head, operands:
            case "!", [*properties, body]:
                inner = self._context(_properties(properties, self._request.path), context)
                return (yield body, scope, inner)
            case (("let" | "let*"), [bindings, body]):
                scope = yield from self._bind(self._clauses(bindings, 2), 1, head, scope, context)
                return (yield body, scope, context)
            case (("while" | "while*"), [test, bindings, body]):
                clauses = self._clauses(bindings, 3)
                scope = yield from self._bind(clauses, 1, head, scope, context)
                for _ in range(MAX_ITERATIONS + 1):
                    goes_on = self._constant(self._truth((yield test, scope, context)))
                    if goes_on is None:
                        raise self._unsupported("the trip count of this loop is not a constant")
                    if not goes_on:
                        return (yield body, scope, context)
                    scope = yield from self._bind(clauses, 2, head, scope, context)
                raise self._unsupported(f"a loop runs more than {MAX_ITERATIONS} times")
            case "if", [test, yes, no]:
                condition = self._truth((yield test, scope, context))
                return self._select(
                    condition, (yield yes, scope, context), (yield no, scope, context)
                )
            case (("" | "let" | "let*" | "while" | "while*" | "if"), _):
                raise self._unsupported(f"malformed expression {self._text(form)}")
            case (("for" | "for*" | "tensor" | "tensor*"), _):
                raise self._unsupported(f"the operation '{head}' is not supported")
        args = []
        for operand in operands:
            args.append((yield operand, scope, context))
        if (core := self._cores.get(head)) and len(args) == len(core.arguments):
            context = self._context(core.properties, context)
            names = [self._argument(argument, context)[0] for argument in core.arguments]
            return (yield core.body, dict(zip(names, args, strict=True)), context)
        first_new = len(self._builder.nodes)
        value = self._apply(head, args, context)
        if value >= first_new:
            self._builder.nodes[value] = replace(self._builder.nodes[value], text=self._text(form))
        return value

    def _clauses(self, bindings: Form, size: int) -> list[Form]:
        if bindings.atom or any(len(c.items) != size or not c.head for c in bindings.items):
            raise self._unsupported(f"malformed bindings {self._text(bindings)}")
        return bindings.items

    def _bind(
        self, clauses: list[Form], column: int, head: str, scope: Scope, context: Type
    ) -> Generator[tuple[Form, Scope, Type], int, Scope]:
        inner = dict(scope)
        self._steps += len(inner) // 64
        for clause in clauses:
            value = yield clause.items[column], inner if head.endswith("*") else scope, context
            inner[clause.head] = value
            self._builder.name(value, clause.head)
            span = Span(self._request.path, clause.line, clause.start)
            self._draft.statements.append(Statement(span, clause.last_line, value))
        return inner

    def _apply(self, head: str, args: list[int], context: Type) -> int:
        builder, key = self._builder, (head, len(args))
        if head in ("and", "or"):
            return reals.connect(builder, Op(head), [self._truth(arg) for arg in args])
        if key == ("not", 1):
            return builder.add(Op.NOT, [self._truth(args[0])], BOOL)
        args = [self._number(arg) for arg in args]
        if head in _RELATIONS and len(args) > 1:
            pairs = combinations(args, 2) if head == "!=" else pairwise(args)
            return reals.connect(
                builder, Op.AND, [reals.compare(builder, a, head, b) for a, b in pairs]
            )
        if head in _TESTS and len(args) == 1:
            return builder.add(_TESTS[head], args, BOOL)
        if key == ("isfinite", 1):
            tests = [builder.add(op, args, BOOL) for op in (Op.IS_NAN, Op.IS_INF)]
            return builder.add(Op.NOT, [reals.connect(builder, Op.OR, tests)], BOOL)
        if key == ("cast", 1):
            return self._cast(args[0], context)
        # FPCore defines these as the correct rounding of their real values.
        if key == ("hypot", 2):
            return self._cast(reals.norm(builder, args), context)
        if key == ("pow", 2) and builder.nodes[args[1]].op is Op.CONST:
            exponent = self._constant(args[1])
            if exponent == 2:
                return builder.add(Op.MUL, (args[0], args[0]), context)
            written = builder.nodes[args[1]].attribute
            if exponent is not None and exponent == written and exponent.denominator <= 2:
                return self._cast(reals.power(builder, args[0], exponent), context)
        if key in (("pow", 2), ("fmod", 2), ("remainder", 2)):
            return compounds.lower(builder, head, args, context)
        row = NEG if key == ("-", 1) else spelled("fpcore", head)
        if not row:
            raise self._unsupported(f"the operation '{head}' is not supported")
        if row.arity != len(args):
            raise self._unsupported(f"'{head}' cannot take {len(args)} operands")
        if row.rounding is Rounding.NEVER:
            return self._cast(builder.apply(row, args, self._widest(args)), context)
        if context is REAL:
            return reals.call(builder, row, *args)
        return builder.apply(row, args, context)

    def _widest(self, values: Sequence[int]) -> Type:
        """A type that holds all these values."""
        types = [self._builder.nodes[value].type for value in values]
        formats = (type for type in types if isinstance(type, Format))
        return next((f for f in formats if all(holds_all(f, type) for type in types)), REAL)

    def _cast(self, value: int, type: Type) -> int:
        source = self._builder.nodes[value].type
        if not isinstance(type, Format) or holds_all(type, source):
            return value
        return self._builder.add(Op.CONVERT, (value,), type)

    def _select(self, condition: int, yes: int, no: int) -> int:
        builder = self._builder
        if builder.nodes[yes].type is BOOL:
            other = builder.add(Op.NOT, (condition,), BOOL)
            cases = [(condition, yes), (other, self._truth(no))]
            return reals.connect(builder, Op.OR, [builder.add(Op.AND, c, BOOL) for c in cases])
        type = self._widest([yes, self._number(no)])
        arms = [
            arm if builder.nodes[arm].type == type else builder.add(Op.CONVERT, (arm,), type)
            for arm in (yes, no)
        ]
        return builder.select(condition, *arms)

    def _constant(self, value: int) -> Fraction | None:
        """The value of a node that depends on no input; 0 or 1 for a condition."""
        number = self._constants.real(value)
        return number if isinstance(number, Fraction) else None

    def _truth(self, value: int) -> int:
        if self._builder.nodes[value].type is not BOOL:
            raise self._unsupported("expected a condition, not a number")
        return value

    def _number(self, value: int) -> int:
        if self._builder.nodes[value].type is BOOL:
            raise self._unsupported("expected a number, not a condition")
        return value

    def _text(self, form: Form) -> str:
        text = self._request.text[form.start : min(form.end, form.start + 240)]
        return " ".join(re.sub(";.*", "", text).split()) + " ..." * (form.end - form.start > 240)

    def _unsupported(self, message: str) -> Unsupported:
        return Unsupported(message, self._builder.span)
