"""From a file to its functions: reads it, and hands it to the frontend for its suffix."""

import os
from collections.abc import Iterable, Mapping, Sequence

from fpbound.frontend.source import read_source
from fpbound.ir.errors import FpboundError, InputError, Span
from fpbound.messages import crash, debugging, suggestion
from fpbound.plugins.frontends import Frontend, Overrides, Request, Unit
from fpbound.registry import Registry


def frontend_for(path: str, registry: Registry, language: str | None = None) -> Frontend:
    """The frontend that is named `language`, or else the one for the file's suffix."""
    if language is not None:
        by_name = {frontend.name: frontend for frontend in registry.frontends}
        if language not in by_name:
            raise InputError(f"no frontend is named {language!r}{suggestion(language, by_name)}")
        return by_name[language]
    for frontend in registry.frontends:
        if any(path.lower().endswith(suffix.lower()) for suffix in frontend.suffixes):
            return frontend
    if os.path.isdir(path):
        raise InputError("is a directory; name the files in it", Span(path))
    known = " ".join(suffix for frontend in registry.frontends for suffix in frontend.suffixes)
    raise InputError(f"unknown kind of file (known: {known}); name its --language", Span(path))


def load(request: Request, registry: Registry, language: str | None = None) -> Unit:
    """Parse a text. Whatever goes wrong is an FpboundError."""
    frontend = frontend_for(request.path, registry, language)
    for path in request.with_paths:
        if not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError("--with: no such file or folder", Span(path))
    try:
        return frontend.parse(request)
    except FpboundError:
        raise
    except Exception as error:
        if debugging():
            raise
        message = f"internal error in the {frontend.name} frontend: {crash(error)}"
        raise FpboundError(message, Span(request.path)) from error


def load_file(
    path: str,
    registry: Registry,
    *,
    functions: Iterable[str] = (),
    overrides: Overrides | None = None,
    per_function: Mapping[str, Overrides] | None = None,
    include_dirs: Iterable[str] = (),
    defines: Iterable[str] = (),
    language: str | None = None,
    with_paths: Iterable[str] = (),
) -> Unit:
    """Read and parse a file."""
    if os.path.exists(path):  # an unknown kind of file is refused unread
        frontend_for(path, registry, language)
    request = Request(
        path=path,
        text=read_source(path),
        functions=tuple(functions),
        overrides=overrides or Overrides(),
        per_function=per_function or {},
        include_dirs=tuple(include_dirs),
        defines=tuple(defines),
        with_paths=tuple(with_paths),
    )
    return load(request, registry, language)


def require_functions(units: Mapping[str, Unit], requested: Sequence[str]) -> None:
    """Refuse a requested name that is in none of the files, and files with nothing to analyse."""
    where = ", ".join(units) if len(units) <= 3 else f"any of the {len(units)} files"
    found = [function.name for unit in units.values() for function in unit.functions]
    defined = [name for unit in units.values() for name in unit.names]
    for name in requested:
        # A method or a nested function may be requested by the last part of its name.
        if any(each == name or each.endswith(f".{name}") for each in found):
            continue
        if name in defined:
            raise InputError(f"{name!r} in {where} returns no floating-point value")
        raise InputError(f"no function {name!r} in {where}{suggestion(name, defined)}")
    if not found:
        raise InputError(f"no function that returns a floating-point value in {where}")
