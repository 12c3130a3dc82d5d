"""Every module, function, class and constant of each release is still there, with its calls."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

LINES = [
    line.split()
    for listing in sorted(Path(__file__).parent.glob("*.txt"))
    for line in listing.read_text().splitlines()
]


def has_member(kind, name):
    return hasattr(kind, name) or any(name in inspect.get_annotations(k) for k in kind.__mro__)


def fault(module, entry):
    head, called, listed = entry.rstrip(")").partition("(")
    name, _, member = head.partition(".")
    if not hasattr(module, name) or (member and not has_member(getattr(module, name), member)):
        return "is gone"
    if not called:
        return None
    old = [each for each in listed.split(",") if each]
    signature = inspect.signature(getattr(module, name))
    by_position = [each.rstrip("=") for each in old if each[0] != "*"]
    try:
        for given in (old, [each for each in old if each[-1] != "="]):
            signature.bind(**{each.strip("*="): None for each in given})
        signature.bind_partial(*by_position)
    except TypeError as error:
        return str(error)
    now = list(signature.parameters)[: len(by_position)]
    is_variadic = any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values())
    return None if now == by_position or is_variadic else f"now takes {now}"


@pytest.mark.parametrize("line", LINES, ids=lambda line: line[0])
def test_a_released_module_keeps_its_names(line):
    module = importlib.import_module(line[0])
    faults = {entry: fault(module, entry) for entry in line[1:]}
    assert {entry: why for entry, why in faults.items() if why} == {}


def test_an_old_path_gives_the_same_module_when_it_is_imported_first():
    code = """
import fpbound.passes.hazards.cells as old, fpbound.hazards.cells as new, fpbound.settings
from fpbound import jobs
from fpbound.pipeline.jobs import Job
assert old is new and jobs.Job is Job and fpbound.settings.find
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_path_that_never_existed_is_not_found():
    for name in ("fpbound.nowhere", "fpbound.passes.hazards.nowhere"):
        with pytest.raises(ModuleNotFoundError):
            importlib.import_module(name)
