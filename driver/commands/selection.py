"""What `analyze` and `show` share: the options that pick functions and shape their analysis."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fpbound.commands import arguments as shared
from fpbound.frontend.source import read_source
from fpbound.ir.errors import FpboundError, InputError, PluginError, Span
from fpbound.messages import complain
from fpbound.options import Options
from fpbound.plugins.frontends import Request, Unit
from fpbound.project import settings
from fpbound.project.cache import Cache
from fpbound.project.loading import frontend_for, load, require_functions
from fpbound.registry import Registry, load_registry

FLAGS = ("absolute", "linear", "fixed", "contract", "witness", "strict")
VALUES = ("umax", "precision", "exhaustive", "timeout")


@dataclass(frozen=True, slots=True)
class Source:
    """A parsed file, with all that its analysis takes."""

    request: Request
    unit: Unit
    options: Options
    registry: Registry


def add_selection_options(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Returns the group for the options that shape the bound."""
    group = parser.add_argument_group("what to analyse")
    group.add_argument(
        "-f",
        "--function",
        dest="functions",
        action="append",
        default=[],
        metavar="NAME",
        help="only this function (repeatable)",
    )
    group.add_argument(
        "--require",
        action="append",
        default=[],
        metavar="COND",
        help="a condition on the inputs, such as '0 <= y <= x' (repeatable)",
    )
    group.add_argument(
        "--spec", metavar="EXPR", help="the real value that is meant, such as 'sqrt(x^2 + y^2)'"
    )
    group.add_argument(
        "--scale",
        metavar="EXPR",
        help="divide the error by this, such as '|a*d| + |b*c|'; or 'auto' to find one",
    )
    group.add_argument(
        "--libm",
        action="append",
        default=[],
        metavar="ULPS",
        help="library functions' errors, such as 'exp=0.52' or '0.5' (default: 1; repeatable)",
    )
    group.add_argument(
        "--const",
        action="append",
        default=[],
        metavar="NAME=EXPR",
        help="a literal that stands for a rounded real, such as 'R2 = sqrt(2)' (repeatable)",
    )

    group = shared.add_source_options(parser)
    group.add_argument(
        "--language", metavar="NAME", help="the frontend to use, whatever the file's suffix"
    )
    group.add_argument(
        "--config", metavar="FILE", help="read the settings here, not from the nearest project"
    )

    group = parser.add_argument_group("which bound")
    group.add_argument(
        "--umax",
        type=shared.umax,
        metavar="U",
        help="the generic bound holds for every u = 2^-p up to this (default: 1/64)",
    )
    group.add_argument(
        "--precision",
        type=shared.precision,
        metavar="FORMAT",
        help="evaluate in binary16, bfloat16, binary32, binary64, binary80, binary128, "
        "or with this number of bits (default: the code's own format)",
    )
    group.add_argument("--absolute", action="store_true", help="bound the absolute error")
    group.add_argument("--linear", action="store_true", help="only the term in u")
    group.add_argument(
        "--contract",
        action="store_true",
        help="cover whichever products and sums the compiler fuses",
    )
    group.add_argument(
        "--disable",
        action="append",
        default=[],
        metavar="NAME",
        help="switch off a lemma or a pass; `fpbound plugins` lists them (repeatable)",
    )
    return group


def load_sources(paths: Sequence[str], arguments: argparse.Namespace) -> tuple[list[Source], bool]:
    """The files that could be read, and whether all could."""
    sources, errors = read_sources(paths, arguments)
    return sources, not errors


def read_sources(
    paths: Sequence[str], arguments: argparse.Namespace
) -> tuple[list[Source], list[FpboundError]]:
    """The files that could be read, and the errors of the others, which are also reported."""
    named = set(paths)
    paths = list(dict.fromkeys(each for path in paths for each in _files(path, arguments)))
    registries: dict[tuple[str, ...], Registry] = {}
    sources, errors = [], []
    for path in paths:
        configured = settings.find(path, arguments.config).for_file(path)
        options = _options(configured.options, arguments)
        if options.plugins not in registries:
            registries[options.plugins] = load_registry(options.plugins)
        registry = registries[options.plugins]
        registry.check_disabled(options.disable)
        try:
            if os.path.exists(path):  # an unknown kind of file is refused unread
                frontend_for(path, registry, arguments.language)
            request = _request(path, paths, configured, arguments)
            unit = load(request, registry, arguments.language)
        except PluginError:
            raise
        except FpboundError as error:
            complain(error)
            errors.append(error)
        else:
            sources.append(Source(request, unit, options, registry))

    if not errors:
        require_functions({s.request.path: s.unit for s in sources}, arguments.functions)
    for source in sources:
        if not source.unit.functions and not arguments.functions and source.request.path in named:
            complain(f"{source.request.path}: no function returns a floating-point value", "note")
    return sources, errors


def _files(path: str, arguments: argparse.Namespace) -> list[str]:
    """The file, or those in a folder that `check` would visit."""
    if not os.path.isdir(path):
        return [path]
    from fpbound.check.targets import Finder, Flags

    every = Flags(config=arguments.config, plugins=tuple(arguments.plugins), recording=True)
    finder = Finder(every, Cache(None))
    found = [target.task.path for target in finder.targets([path])]
    if not found:
        raise InputError("this folder has no source file", Span(path))
    return found


def _options(configured: Options, arguments: argparse.Namespace) -> Options:
    """The command line over the settings. Lists add up."""
    given = vars(arguments)
    return replace(
        configured,
        **{name: given[name] for name in FLAGS + VALUES if given.get(name)},
        disable=configured.disable | set(arguments.disable),
        plugins=(*configured.plugins, *arguments.plugins),
    )


def _request(
    path: str,
    paths: Sequence[str],
    configured: settings.FileSettings,
    arguments: argparse.Namespace,
) -> Request:
    overrides, per_function = configured.overrides, configured.per_function
    if arguments.spec is not None:
        overrides = replace(overrides, spec=arguments.spec)
        per_function = {name: replace(each, spec=None) for name, each in per_function.items()}
    if arguments.scale is not None:
        overrides = replace(overrides, scale=arguments.scale)
    return Request(
        path=path,
        text=read_source(path),
        functions=tuple(arguments.functions),
        overrides=replace(
            overrides,
            require=(*overrides.require, *arguments.require),
            const=(*overrides.const, *arguments.const),
            libm=(*overrides.libm, *arguments.libm),
        ),
        per_function=per_function,
        include_dirs=(*arguments.include_dirs, *configured.include_dirs),
        defines=(*configured.defines, *arguments.defines),
        with_paths=(*arguments.with_paths, *configured.with_paths),
        siblings=tuple(other for other in paths if other != path),
    )
