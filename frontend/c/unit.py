"""From the text of a C file to its functions."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from fpbound.frontend.annotations import find_annotations, has_claims, reject_stray
from fpbound.frontend.c.comments import Comments, as_comment, claim_spans
from fpbound.frontend.c.compile_commands import builds
from fpbound.frontend.c.context import Plan
from fpbound.frontend.c.function import Lowering, NoResult
from fpbound.frontend.c.includes import Includes
from fpbound.frontend.c.limits import deep_recursion
from fpbound.frontend.c.linking import Linker
from fpbound.frontend.c.options import Flags
from fpbound.frontend.c.outline import Declaration, Outline
from fpbound.frontend.c.preprocessor import Preprocessor
from fpbound.frontend.c.syntax import Malformed, Syntax
from fpbound.frontend.c.tokens import Source, Token, spell
from fpbound.frontend.goals import finish, required
from fpbound.ir.errors import InputError, Span, Unsupported
from fpbound.ir.ssa import Function, Op, needed
from fpbound.plugins.frontends import Rejected, Request, Unit

_SAMPLE = 100  # declarations that tell whether a file with no function is C
_MAX_BUILDS = 16
_MAX_READINGS = 6


def parse_unit(request: Request) -> Unit:
    found = builds(request.path)
    if len(found) > _MAX_BUILDS:
        note = f"the file's builds after the first {_MAX_BUILDS} give no other code"
        found[0].assumptions.append(note)
    with deep_recursion():
        files = [_File(request, flags) for flags in found[:_MAX_BUILDS]]
        functions = tuple(_versions(files))
    looked_for = [path for file in files for path in file.preprocessor.includes.looked_for]
    looked_for += [path for file in files for path in file.linker.looked_for]
    taken = {span for file in files for span in file.claims_taken}
    passed_over = {s: why for file in files for s, why in file.other_claims() if s not in taken}
    return Unit(
        functions,
        tuple(dict.fromkeys(found[0].looked_for + looked_for)),
        tuple(dict.fromkeys(name for file in files for name in file.own_functions)),
        tuple(passed_over.items()),
    )


def _versions(files: list["_File"]) -> Iterator[Function | Rejected]:
    """Each function, once for each code that the builds give it: `f`, then `f@2` and so on."""
    versions: dict[str, list[tuple[Function | Rejected, Flags]]] = {}
    for file in files:
        for function in file.functions():
            known = versions.setdefault(function.name, [])
            for i, (other, flags) in enumerate(known):
                if merged := _merged(other, function):
                    known[i] = merged, flags
                    break
            else:
                known.append((function, file.flags))
    for name, known in versions.items():
        common = set.intersection(*(set(flags.words) for _, flags in known))
        for number, (function, flags) in enumerate(known, 1):
            if len(known) > 1 and isinstance(function, Function):
                own = [w for w in flags.words if w not in common and not re.search(r"\.[od]$", w)]
                note = f"of its {len(known)} builds, it has the one with "
                note += " ".join(own) or "only the options that they share"
                function = replace(function, assumptions=(*function.assumptions, note))
            yield replace(function, name=f"{name}@{number}") if number > 1 else function


def _merged(a: Function | Rejected, b: Function | Rejected) -> Function | Rejected | None:
    """One function for both, if they have the same code."""
    if isinstance(a, Function) and isinstance(b, Function):
        assumptions = tuple(dict.fromkeys(a.assumptions + b.assumptions))
        contract = a.contract or b.contract
        a, b = (replace(f, assumptions=assumptions, contract=contract) for f in (a, b))
    return a if a == b else None


def _assumptions(preprocessor: Preprocessor, flags: Flags) -> list[str]:
    without = (
        [f"the code is built without {' '.join(flags.unmodelled)}"] if flags.unmodelled else []
    )
    return [*preprocessor.assumptions(), *flags.assumptions, *without]


def _defined_name(outline: Outline, name: str) -> str:
    """The function that the source calls by a name, even if a macro then renames it."""
    for defined, definitions in outline.functions.items() if name not in outline.functions else ():
        token = outline.tokens[definitions[-1].name or 0]
        if name in re.findall(r"\w+", token.source.text[token.start : token.end])[-1:]:
            return defined
    return name


class _File:
    def __init__(self, request: Request, flags: Flags) -> None:
        self.request, self.flags = request, flags
        preprocessor, tokens = self._preprocess(request.path, request.text, flags)
        self.preprocessor, outline = preprocessor, Outline(tokens)
        own = [
            name
            for name, definitions in outline.functions.items()
            if outline.tokens[definitions[-1].start].source.path == request.path
        ]
        self.wanted = [_defined_name(outline, name) for name in request.functions]
        self.linker = Linker(request, self._preprocess)
        self.outline = self.linker.link(tokens, outline, self.wanted or own)
        self._is_own = outline.functions.__contains__
        self.syntax = Syntax(self.outline)
        self.comments = Comments(self.outline, preprocessor.comments)
        reject_stray(self.comments.stray)
        self.own_functions = {name: outline.functions[name][-1] for name in own}
        self.assumptions = _assumptions(preprocessor, flags)
        self.claims_taken: list[Span] = []
        self._malformed: list[Malformed] = []

    def _preprocess(self, path: str, text: str, flags: Flags) -> tuple[Preprocessor, list[Token]]:
        system = set(map(os.path.normpath, flags.system_folders))  # -I yields to -isystem
        folders = [folder for folder in flags.folders if os.path.normpath(folder) not in system]
        folders = [*self.request.include_dirs, *folders, *flags.system_folders]
        includes = Includes(folders, flags.quote_folders, flags.late_folders, flags.trigraphs)
        preprocessor = Preprocessor(includes, flags)
        source = Source(path, text, trigraphs=flags.trigraphs)
        tokens = preprocessor.run(source, self.request.defines)
        for name in ("FLT_EVAL_METHOD", "__FLT_EVAL_METHOD__"):
            macro = preprocessor.expander.macros.get(name)
            if macro and spell(macro.body) in ("1", "2"):
                message = f"excess precision is not modelled: {name} must be 0"
                raise InputError(message, macro.name.span)
        return preprocessor, tokens

    def functions(self) -> Iterator[Function | Rejected]:
        wanted, defined = self.wanted, self.outline.functions
        if wanted:
            chosen = [
                definitions[-1]
                for name, definitions in defined.items()
                if name in wanted and self._is_own(name)
            ]
        else:
            chosen = list(self.own_functions.values())
        self.claims_taken = [s for f in chosen for s in claim_spans(self.comments.owned[f])]
        results = [result for function in chosen if (result := self._lower(function))]
        if len(self._malformed) == len(results):
            self._refuse_bad_syntax()
        yield from results

    def other_claims(self) -> Iterator[tuple[Span, str]]:
        """The claims that no choice among the file's own functions would check, and why."""
        active = {(token.source, token.start) for token in self.preprocessor.comments}
        for token, directive in self.preprocessor.skipped:
            if (token.source, token.start) not in active and not token.source.builtin:
                why = f"the #{directive.text} branch of line {directive.span.line} is inactive"
                yield from ((span, why) for span in claim_spans([as_comment(token)]))
        for function, comments in self.comments.owned.items():
            if function.name is not None and function not in self.own_functions.values():
                name = self.outline.words[function.name]
                is_repeated = len(self.outline.functions[name]) > 1
                why = "is defined more than once" if is_repeated else "is in an included file"
                yield from ((span, f"`{name}` {why}") for span in claim_spans(comments))

    def _refuse_bad_syntax(self) -> None:
        """When nothing can be read and no missing header explains that, the file is at fault."""
        if self.preprocessor.missing:
            return
        tokens, path = self.outline.tokens, self.request.path
        own = (
            declaration
            for declaration in self.outline.declarations
            if tokens[declaration.start].source.path == path
            and not self.outline.starts_with_call(declaration.start)
        )
        try:
            if self._malformed:
                raise self._malformed[0]
            for declaration in () if self.own_functions else islice(own, _SAMPLE):
                self.syntax.parse(declaration)
        except Malformed as error:
            raise InputError(error.message, error.span) from None
        except Unsupported:
            return

    def _lower(self, function: Declaration) -> Function | Rejected | None:
        """A loop that cannot be unrolled is read again as a fold, if that leaves no unknown."""
        plan, first = Plan(), None
        for _ in range(_MAX_READINGS):
            lowering, arrays = Lowering(self.syntax, function), set(plan.arrays)
            lowering.machine.plan = plan
            result = self._read(lowering)
            first = first or result
            if lowering.machine.open <= plan.loops and (plan.arrays == arrays or not plan.loops):
                is_whole = isinstance(result, Function) and not _unknown(result)
                return result if is_whole or not _has_known_result(first) else first
            plan.loops |= lowering.machine.open
        return first

    def _read(self, lowering: Lowering) -> Function | Rejected | None:
        self.syntax.parsed.clear()
        function = lowering.function
        draft = lowering.draft
        draft.comments = self.comments.owned[function]
        if draft.name not in self.request.functions and draft.name in self.wanted:
            draft.name = self.request.functions[self.wanted.index(draft.name)]
        annotations = find_annotations(draft.comments)
        is_asked = bool(self.request.functions) or any(
            annotation.keyword in ("require", "spec", "ensure", "scale")
            for annotation in annotations
        )
        try:
            if not is_asked and not lowering.may_have_result():
                return None
            lowering.lower(required(draft.name, draft.comments, self.request))
            inlined = [c for f in lowering.machine.entered for c in self.comments.owned[f]]
            draft.outer_comments = self.comments.file_scope + inlined
            draft.assumptions += self.assumptions
            for place in sorted({self.outline.file_of(d.start) for d in self.syntax.parsed} - {0}):
                other = self.linker.linked[place - 1]
                draft.assumptions += _assumptions(other.preprocessor, other.flags)
            draft.assumptions += self.syntax.attributed.assumptions(self.syntax.parsed)
            contract = self._apply_options(lowering)
            return replace(finish(draft, self.request), contract=contract)
        except RecursionError:
            error = Unsupported("this function is nested too deeply")
        except Unsupported as unsupported:
            if isinstance(unsupported, NoResult) and not is_asked:
                return None
            error = unsupported
        if isinstance(error, Malformed):
            self._malformed.append(error)
        reason = self._reason(error, draft.span)
        return Rejected(draft.name, draft.span, reason, has_claims(draft.comments))

    def _apply_options(self, lowering: Lowering) -> bool:
        """Whether any of the code may be contracted, under its own attributes and pragmas."""
        fusing, assumptions = "", lowering.draft.assumptions
        for function in lowering.machine.entered:
            place = self.outline.file_of(function.start)
            flags = self.linker.linked[place - 1].flags if place else self.flags
            pragmas = (lambda _: ()) if place else self._pragma_options
            options = self.syntax.attributed.options(function, pragmas)
            flags = flags.under(options) if options else flags
            if options and flags.unmodelled:
                words = " ".join(dict.fromkeys(flags.unmodelled))
                assumptions.append(f"the code is built without {words}, set by attribute or pragma")
            fusing = fusing or flags.fusing
        if fusing:
            assumptions.append(f"the compiler may contract a*b + c ({fusing}): the bound allows it")
        return bool(fusing)

    def _pragma_options(self, token: Token) -> tuple[str, ...]:
        changes = self.preprocessor.pragmas.changes
        place = self.preprocessor.output.index(token) if changes else 0
        return next((options for start, options in reversed(changes) if start <= place), ())

    def _reason(self, error: Unsupported, span: Span) -> str:
        reason = f"{error.span or span}: {error.message}"
        is_undefined = any(
            words in reason for words in ("not defined", "not known", "syntax error")
        )
        if is_undefined and self.preprocessor.missing:
            reason += f" (not found: {', '.join(list(self.preprocessor.missing)[:3])}; see -I)"
        return reason


def _unknown(function: Function) -> set[int]:
    return {index for index, node in enumerate(function.nodes) if node.op is Op.UNKNOWN}


def _has_known_result(read: Function | Rejected | None) -> bool:
    """A lone result may be known on some paths, as may any on those that requirements leave."""
    if not isinstance(read, Function):
        return False
    used = (needed(read.nodes, [output.value]) for output in read.outputs)
    is_open = len(read.outputs) == 1 or bool(read.requirements)
    return is_open or any(map(_unknown(read).isdisjoint, used))
