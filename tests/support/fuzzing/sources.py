"""A program as C or as Python."""

import ast

from fuzzing import expressions
from fuzzing.formats import DOUBLE, FLOAT, HALF
from fuzzing.operations import LIBRARY, LIBRARY_ULPS, OPERATIONS

C_HEADERS = "#include <math.h>\n#include <stdint.h>\n#include <string.h>\n"


def _floating(text):
    return text + ".0" if text.isdigit() else text


def _fields(format):
    """What the texts of an operation may name."""
    bits = 32 if format is FLOAT else 64
    return {
        "T": format.c, "f": format.suffix, "U": f"uint{bits}_t", "bits": bits,
        "fraction": format.precision - 1, "emax": format.emax,
    }  # fmt: skip


class _Code(expressions.Writer):
    def __init__(self, program, format):
        self.program, self.format, self.helpers = program, format, {}

    def fill(self, text, helper, operands, **fields):
        """An operand written `{i0}` is an integer literal."""
        fields |= _fields(self.format)
        fields |= {f"i{k}": expressions.unparse(operand) for k, operand in enumerate(operands)}
        written = [self(operand) for operand in operands]
        self.helpers[helper.format(**fields)] = None
        return text.format(*written, all=", ".join(written), **fields)


class _C(_Code):
    connectives = ("&&", "||", "!")

    def number(self, text):
        return _floating(text) + self.format.suffix

    def name(self, name):
        return f"(*{name})" if self.program.results[1:] and name in self.program.results else name

    def choice(self, test, then, otherwise):
        return f"({test} ? {then} : {otherwise})"

    def call(self, name, operands):
        operation = OPERATIONS[name]
        text = operation.half if self.format is HALF else operation.c
        return self.fill(text, operation.c_helper, operands)


class _Python(_Code):
    def number(self, text):
        return f'float.fromhex("{text}")' if "x" in text else _floating(text)

    def call(self, name, operands):
        operation, module = OPERATIONS[name], "np" if uses_numpy(self.program) else "math"
        return self.fill(operation.python, operation.python_helper, operands, m=module)


def uses_numpy(program):
    return program.format != "double" or bool(program.types)


def can_write(program):
    operations, run = program.operations.values(), program.as_run()
    if "python" in program.flags:
        return all(operation.python for operation in operations)
    return all(
        OPERATIONS[call].half if run.type(name) is HALF else OPERATIONS[call].c
        for name, value in program.steps.items()
        for call in expressions.calls(value)
    )


def _steps(program, writer):
    """The text of each step, and the helpers that they need."""
    texts, helpers = {}, {}
    for name, value in program.steps.items():
        write = writer(program, program.type(name))
        text = write(tree := expressions.parse(value))
        bare = text[0] == "(" and not isinstance(tree, ast.Call | ast.Name)
        texts[name] = text[1:-1] if bare else text
        helpers |= write.helpers
    return texts, [*filter(None, helpers)]


def _annotations(program, mark, claim):
    lines = [f"require {condition}" for condition in program.conditions]
    lines += [f"spec {f'{r} = ' if r else ''}{formula}" for r, formula in program.specs.items()]
    calls = (call for step in program.steps.values() for call in expressions.calls(step))
    lines += [f"libm {LIBRARY_ULPS}"] * any(call in LIBRARY for call in calls)
    lines += [f"ensure {claim}"] * bool(claim)
    return [f"{mark} fpbound: {line}" for line in lines]


def c_function(program, name, claim=""):
    """The function's text, and its helpers. Several results go through pointers."""
    texts, helpers = _steps(program, _C)
    pointers = program.results if program.results[1:] else ()
    parameters = [f"{program.type(x).c} {x}" for x in program.inputs]
    parameters += [f"{program.type(r).c} *{r}" for r in pointers]
    type = "void" if pointers else program.type(program.results[0]).c
    lines = [*_annotations(program, "//", claim), f"{type} {name}({', '.join(parameters)}) {{"]
    for step, text in texts.items():
        lines += [f"  {'*' if step in pointers else program.type(step).c + ' '}{step} = {text};"]
    lines += [f"  return {program.results[0]};"] * (not pointers)
    return "\n".join([*lines, "}\n"]), helpers


def _python(program, claim):
    def type(name):
        return "float" if program.type(name) is DOUBLE else f"np.{program.type(name).numpy}"

    texts, helpers = _steps(program, _Python)
    lines = ["import math", "import numpy as np", *helpers, *_annotations(program, "#", claim)]
    lines += [f"def {program.name}({', '.join(f'{x}: {type(x)}' for x in program.inputs)}):"]
    for step, text in texts.items():
        lines += [f"    {step} = {f'{type(step)}({text})' if uses_numpy(program) else text}"]
    return "\n".join([*lines, f"    return {', '.join(program.results)}\n"])


def source(program, claim=""):
    if "python" in program.flags:
        return _python(program, claim)
    text, helpers = c_function(program, program.name, claim)
    return "\n".join([C_HEADERS if helpers else "#include <math.h>", *helpers, text])
