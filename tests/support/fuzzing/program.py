"""A generated program, and the one line of text that gives it.

    float python fixed; x in [1, 2]; require y > x; t = x * y; double r = t + 0.1; spec x*y

The first part has the format, the language if it is not C, and the options. The inputs are x, y
and z. The result is the last step, unless a part says `return a, b`.
"""

import ast
import re
from dataclasses import dataclass, field, replace

from fuzzing import expressions
from fuzzing.formats import FORMATS
from fuzzing.operations import OPERATIONS

INPUTS = ("x", "y", "z")
KEYWORDS = ("fixed", "absolute", "contract", "witness")  # of fpbound.analyze
_PART = re.compile(r"(?:(half|float|double) )?(\w+)(?: in \[(.*), (.*)\]| = (.*))?")


@dataclass(frozen=True)
class Program:
    """Beside KEYWORDS and "python", a flag may be

    as-half, as-float, as-double   --precision
    check      also run `fpbound check`
    finite     the shape knows that the error has a finite bound
    abnormal   the shape knows that no exact result is a normal number
    """

    format: str
    flags: frozenset = frozenset()
    steps: dict = field(default_factory=dict)
    results: tuple = ()
    types: dict = field(default_factory=dict)  # where they are not `format`
    ranges: dict = field(default_factory=dict)  # both ends, as literals
    requires: tuple = ()
    specs: dict = field(default_factory=dict)  # by result; "" for the sum of all
    name: str = "f"

    @classmethod
    def parse(cls, text):
        head, *parts = filter(None, map(str.strip, text.split(";")))
        program = cls(head.split()[0], frozenset(head.split()[1:]))
        for part in parts:
            word, _, rest = part.partition(" ")
            if word == "require":
                program = replace(program, requires=(*program.requires, rest))
            elif word == "return":
                program = replace(program, results=tuple(rest.split(", ")))
            elif word == "name":
                program = replace(program, name=rest)
            elif word == "spec":
                result, _, formula = rest.rpartition(" = ")
                program.specs[result] = formula
            else:
                type, name, low, high, value = _PART.fullmatch(part).groups()
                program.types.update({name: type} if type else {})
                program.ranges.update({name: (low, high)} if low else {})
                program.steps.update({name: value} if value else {})
        return replace(program, results=program.results or (*program.steps,)[-1:]).pruned()

    def __str__(self):
        def declared(name):
            return f"{self.types[name]} {name}" if name in self.types else name

        parts = [" ".join([self.format, *sorted(self.flags)])]
        parts += [f"name {self.name}"] * (self.name != "f")
        for x in self.inputs:
            if x in self.ranges or x in self.types:
                parts += [
                    declared(x)
                    + (" in [{}, {}]".format(*self.ranges[x]) if x in self.ranges else "")
                ]
        parts += [f"require {condition}" for condition in self.requires]
        parts += [f"{declared(name)} = {value}" for name, value in self.steps.items()]
        parts += [f"return {', '.join(self.results)}"] * (self.results != (*self.steps,)[-1:])
        parts += [f"spec {f'{r} = ' if r else ''}{formula}" for r, formula in self.specs.items()]
        return "; ".join(parts)

    def pruned(self):
        """Without the steps that no result needs."""
        live = set(self.results)
        for name in reversed(self.steps):
            live |= expressions.names(self.steps[name]) if name in live else set()
        program = replace(self, steps={n: v for n, v in self.steps.items() if n in live})
        live.update(program.inputs)
        return replace(
            program,
            types={n: t for n, t in self.types.items() if n in live and t != self.format},
            ranges={x: ends for x, ends in self.ranges.items() if x in live},
        )

    @property
    def inputs(self):
        texts = (*self.steps.values(), *self.requires, *self.specs.values())
        return [x for x in INPUTS if any(x in expressions.names(t) for t in texts)] or ["x"]

    @property
    def conditions(self):
        return [*(f"{lo} <= {x} <= {hi}" for x, (lo, hi) in self.ranges.items()), *self.requires]

    @property
    def operations(self):
        return {n: OPERATIONS[n] for v in self.steps.values() for n in expressions.calls(v)}

    def type(self, name):
        return FORMATS[self.types.get(name, self.format)]

    def as_run(self):
        """The program that the report speaks of: in the format of --precision, if there is one."""
        return replace(
            self, format=next((f[3:] for f in self.flags if f[:3] == "as-"), self.format)
        )

    def keywords(self):
        keywords = dict.fromkeys(self.flags.intersection(KEYWORDS), True)
        if (format := self.as_run().format) != self.format:
            keywords["precision"] = FORMATS[format].name
        return keywords

    def is_straight(self):
        """Whether every operation that is run bears on every result."""
        nodes = [node for text in self.steps.values() for node in ast.walk(expressions.parse(text))]
        chooses = any(operation.chooses for operation in self.operations.values())
        return not (self.results[1:] or chooses or any(isinstance(n, ast.IfExp) for n in nodes))
