"""`fpbound completion`: print a shell's completion script, made from the parser itself."""

import argparse
from collections.abc import Iterator

SHELLS = ("bash", "zsh", "fish")

EPILOG = """\
to install:
  bash  echo 'eval "$(fpbound completion bash)"' >> ~/.bashrc
  zsh   fpbound completion zsh > "${fpath[1]}/_fpbound"
  fish  fpbound completion fish > ~/.config/fish/completions/fpbound.fish
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EPILOG
    parser.add_argument("shell", choices=SHELLS, help="the shell to write the script for")


def run(arguments: argparse.Namespace) -> int:
    import shtab

    from fpbound.cli import build_parser
    from fpbound.ir.formats import FORMATS
    from fpbound.registry import load_registry

    registry = load_registry()
    # This parser parses nothing, so its `choices` are mere offers.
    offers = {
        "precision": list(FORMATS),
        "language": [each.name for each in registry.frontends],
        "disable": registry.switches,
    }
    paths = {"FILE": shtab.FILE, "PATH": shtab.FILE, "DIR": shtab.DIRECTORY}
    parser = build_parser()
    for action in _actions(parser):
        if action.dest in offers:
            action.choices = [word for word in offers[action.dest] if _is_plain(word)]
        elif action.metavar in paths:
            vars(action)["complete"] = paths[str(action.metavar)]
    print(shtab.complete(parser, arguments.shell))
    return 0


def _actions(parser: argparse.ArgumentParser) -> Iterator[argparse.Action]:
    for action in parser._actions:
        yield action
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from _actions(subparser)


def _is_plain(word: str) -> bool:
    """A plugin's names go into a script only if a shell would read them as they are."""
    return word.replace("-", "").replace("_", "").isalnum()
