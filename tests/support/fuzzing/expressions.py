"""One syntax for steps and formulas: Python's, with hexadecimal numbers, `^`, `|x|` and `4u`."""

import ast
import re
from functools import lru_cache

from fuzzing import reals
from fuzzing.operations import EXACT, OPERATIONS

NUMBER = r"0x[0-9a-f.]+(?:p[+-]?\d+)?|\d[\d.]*(?:e[+-]?\d+)?"
_TOKEN = re.compile(rf"({NUMBER})|([a-z_]\w*)|(\*\*|[<>=!]=|\S)", re.I)
_KEYWORDS = ("and", "or", "not", "if", "else")
SIGNS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Lt: "<", ast.LtE: "<=",
    ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip


@lru_cache(4096)
def parse(text):
    """Numbers become strings, so that they keep their written value."""
    words, after_operand = [], False
    for number, name, sign in _TOKEN.findall(text):
        is_name = name and name not in _KEYWORDS
        if after_operand and is_name:
            words.append("*")
        if sign == "|":
            words.append(")" if after_operand else "abs(")
            continue
        words.append(repr(number) if number else name or sign.replace("^", "**"))
        after_operand = bool(number or is_name or sign == ")")
    return ast.parse(" ".join(words), mode="eval").body


def unparse(tree):
    return ast.unparse(tree).replace("'", "")


def literals(text):
    return [node.value for node in ast.walk(parse(text)) if isinstance(node, ast.Constant)]


def calls(text):
    return [node.func.id for node in ast.walk(parse(text)) if isinstance(node, ast.Call)]


def names(text):
    return {node.id for node in ast.walk(parse(text)) if isinstance(node, ast.Name)} - {
        *calls(text)
    }


class Writer:
    """Writes a tree as Python. Subclasses write other dialects."""

    connectives = ("and", "or", "not ")

    def __call__(self, tree):
        match tree:
            case ast.Constant(text):
                return self.number(text)
            case ast.Name(name):
                return self.name(name)
            case ast.UnaryOp(ast.Not(), operand):
                return f"({self.connectives[2]}{self(operand)})"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self(operand)})"
            case ast.UnaryOp(ast.UAdd(), operand):
                return f"(+{self(operand)})"
            case ast.BinOp(left, ast.Pow(), right):
                return self.call("pow", [left, right])
            case ast.BinOp(left, op, right):
                return self.binary(SIGNS[type(op)], self(left), self(right))
            case ast.Compare(left, ops, rights):
                sides = [self(side) for side in (left, *rights)]
                tests = map(self.binary, (SIGNS[type(op)] for op in ops), sides, sides[1:])
                return f"({f' {self.connectives[0]} '.join(tests)})" if ops[1:] else next(tests)
            case ast.BoolOp(op, operands):
                joint = self.connectives[isinstance(op, ast.Or)]
                return f"({f' {joint} '.join(map(self, operands))})"
            case ast.IfExp(test, then, otherwise):
                return self.choice(self(test), self(then), self(otherwise))
            case ast.Call(ast.Name(name), operands):
                return self.call(name, operands)
        raise SyntaxError(unparse(tree))

    def name(self, name):
        return name

    def binary(self, sign, a, b):
        return f"({a} {sign} {b})"

    def choice(self, test, then, otherwise):
        return f"({then} if {test} else {otherwise})"


class _Exact(Writer):
    def __init__(self, scope, lazy):
        self.scope, self.lazy = scope, lazy

    def number(self, text):
        self.scope[name := f"_{len(self.scope)}"] = reals.rational(text)
        return name

    def name(self, name):
        if name in self.lazy:  # a step has no say unless the branch that is taken needs it
            return f"({name} if {name} is not None else ({name} := {self(parse(self.lazy[name]))}))"
        return name

    def binary(self, sign, a, b):
        if sign in reals.RELATIONS:
            return f"_compare({sign!r}, {a}, {b})"
        return f"_divide({a}, {b})" if sign == "/" else super().binary(sign, a, b)

    def call(self, name, operands):
        if name not in self.scope:
            self.scope[name] = EXACT.get(name) or OPERATIONS[name].exact
        return f"{name}({', '.join(map(self, operands))})"


def exactly(text, parameters, u, steps=None):
    """The formula as a function of rationals. `steps` defines the other names in it."""
    scope = {"_compare": reals.compare, "_divide": reals.divide, "u": u}
    scope["ulp"] = lambda x: 2 * u * reals.ufp(x)
    body = _Exact(scope, steps or {})(parse(text))
    exec(
        f"def f({', '.join([*parameters, *(f'{s}=None' for s in steps or ())])}): return {body}",
        scope,
    )
    return scope["f"]
