"""`fpbound.analyze`: the analysis as a function."""

import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

from fpbound.frontend.source import normalize_text, read_source
from fpbound.ir.errors import InputError
from fpbound.ir.formats import Format, parse_format
from fpbound.ir.ssa import Function
from fpbound.options import DEFAULT_TIMEOUT, Options
from fpbound.pipeline.jobs import Job, analyze_functions
from fpbound.plugins.frontends import Overrides, Request, Unit
from fpbound.project import values
from fpbound.project.loading import load, require_functions
from fpbound.registry import Registry, load_registry
from fpbound.reports.report import Entry, Report

PathLike = str | os.PathLike[str]
Strings = str | Iterable[str]

SOURCE_NAME = "<source>"
# The first that matches names the language of a source text; C is the default.
LANGUAGE_SIGNS = (
    ("fpcore", r"^\s*[(\[]\s*FPCore\b"),
    ("python", r"^[ \t]*def\s+\w+\s*\("),
    ("fpb", r"\bInput\s*\("),
)


def analyze(
    source: PathLike | Callable[..., object],
    *,
    function: Strings = (),
    language: str | None = None,
    spec: str | None = None,
    require: Strings = (),
    const: Strings = (),
    umax: Fraction | float | str | None = None,
    precision: Format | int | str | None = None,
    absolute: bool = False,
    linear: bool = False,
    fixed: bool = False,
    contract: bool = False,
    witness: bool = False,
    strict: bool = False,
    exhaustive: int | None = None,
    disable: Strings = (),
    timeout: float = DEFAULT_TIMEOUT,
    include_dirs: PathLike | Iterable[PathLike] = (),
    defines: Strings = (),
    plugins: PathLike | Iterable[PathLike] = (),
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
    scale: str | None = None,
    libm: Strings | float | Mapping[str, float] = (),
    with_: PathLike | Iterable[PathLike] = (),
    **reserved: PathLike | Iterable[PathLike],
) -> Report:
    """Prove an error bound for each function of a file or a source text, or for a Python function.

    The code is read, never run. The keywords are the options of `fpbound analyze`; no settings
    file and no cache is read. With an `executor`, each function is one job on it.

    A function that gets no bound has a result that says why. Bad input raises InputError, and a
    plugin that fails raises PluginError.
    """
    with_paths = _several(with_) + _several(reserved.pop("with", ()))
    if reserved:
        raise TypeError(f"analyze() got an unexpected keyword argument {min(reserved)!r}")
    try:
        options = Options(
            umax=None if umax is None else values.parse_umax(umax),
            precision=None if precision is None else _format(precision),
            absolute=absolute,
            linear=linear,
            fixed=fixed,
            contract=contract,
            witness=witness,
            exhaustive=None if exhaustive is None else values.parse_exhaustive(exhaustive),
            disable=frozenset(_several(disable)),
            timeout=values.parse_timeout(timeout),
            plugins=tuple(map(os.path.abspath, _several(plugins))),  # a worker may start elsewhere
        )
    except ValueError as error:
        raise InputError(str(error)) from None
    registry = load_registry(options.plugins)
    registry.check_disabled(options.disable)

    request = Request(
        path=SOURCE_NAME,
        text="",
        functions=_several(function),
        overrides=Overrides(spec, _several(require), (), _several(const), scale, _figures(libm)),
        include_dirs=_several(include_dirs),
        defines=_several(defines),
        with_paths=with_paths,
    )
    request, unit = _parse(source, request, registry, language)
    require_functions({request.path: unit}, request.functions)

    jobs = [Job(each, options) for each in unit.functions]
    outcomes = analyze_functions(jobs, executor, progress, registry)
    return Report(
        tuple(
            Entry(
                result, job.function if isinstance(job.function, Function) else None, request.text
            )
            for job, results in zip(jobs, outcomes, strict=True)
            for result in results
        ),
        strict=strict,
    )


def _several(value: PathLike | Iterable[PathLike]) -> tuple[str, ...]:
    if isinstance(value, str | os.PathLike):
        return (os.fspath(value),)
    return tuple(os.fspath(each) for each in value)


def _format(precision: Format | int | str) -> Format:
    return precision if isinstance(precision, Format) else parse_format(str(precision))


def _parse(
    source: object, request: Request, registry: Registry, language: str | None
) -> tuple[Request, Unit]:
    """Complete the request from the source, and parse it."""
    if isinstance(source, str) and _is_code(source, registry):
        text = normalize_text(source)
        language = language or _language_of(text)
        request = replace(request, text=textwrap.dedent(text) if language == "python" else text)
    elif isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        request = replace(request, path=path, text=read_source(path))
    else:
        from fpbound.frontend.python.live import request_for

        request, language = request_for(source, request), "python"
    return request, load(request, registry, language)


def _is_code(text: str, registry: Registry) -> bool:
    """Whether a string is source text. A missing file must be reported as one, not parsed."""
    if "\n" in text:
        return True
    suffixes = tuple(suffix for frontend in registry.frontends for suffix in frontend.suffixes)
    return "(" in text and not text.lower().endswith(suffixes) and not os.path.exists(text)


def _language_of(text: str) -> str:
    return next((name for name, sign in LANGUAGE_SIGNS if re.search(sign, text, re.M)), "c")


def _figures(libm: Strings | float | Mapping[str, float]) -> tuple[str, ...]:
    if isinstance(libm, Mapping):
        return tuple(f"{name}={ulps}" for name, ulps in libm.items())
    return (str(libm),) if isinstance(libm, int | float) else _several(libm)
