"""`fpbound plugins`: list what the plugins provide, or test lemmas."""

import argparse
import json
import sys

from fpbound.commands import arguments as shared
from fpbound.commands import lemma_tests
from fpbound.project import settings
from fpbound.registry import load_registry
from fpbound.reports.terminal import BOLD, Terminal, plain

EPILOG = """\
examples:
  fpbound plugins
  fpbound plugins --plugin my_lemma.py
  fpbound plugins --plugin my_lemma.py --test     look for a counterexample to it
  fpbound plugins --test sterbenz --precisions 2-8 --kernel mine.c
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    shared.add_plugin_option(parser)
    parser.add_argument(
        "--config", metavar="FILE", help="read the settings here, not from the nearest project"
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    lemma_tests.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    project = settings.find(".", arguments.config)
    registry = load_registry([*map(project.resolve, project.plugins), *arguments.plugins])
    if lemma_tests.is_requested(arguments):
        return lemma_tests.run(arguments, registry)
    groups = {
        "frontends": [(each.name, " ".join(each.suffixes)) for each in registry.frontends],
        "passes": [(each.name, each.summary) for each in registry.passes],
        "methods": [(each.name, each.summary) for each in registry.methods],
        "lemmas": [(each.name, each.summary) for each in registry.lemmas],
    }
    if arguments.format == "json":
        groups["passes"] += groups["methods"]  # in this schema, a method is a pass too
        listing = {
            kind: [{"name": n, "summary": s, "plugin": registry.origin(n)} for n, s in items]
            for kind, items in groups.items()
        }
        print(json.dumps({"schema": 1, **listing}, indent=2))
        return 0

    terminal = Terminal.of(sys.stdout)
    width = max(len(name) for items in groups.values() for name, _ in items)
    blocks = []
    for kind, items in groups.items():
        lines = [terminal.paint(kind, BOLD)]
        for name, summary in items:
            origin = registry.origin(name)
            text = f"{summary} [from {origin}]" if origin else summary
            lines += terminal.paragraph(text, f"  {plain(name):{width}}  ")
        blocks.append("\n".join(lines))
    print("\n\n".join(blocks))
    return 0
