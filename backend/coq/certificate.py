"""One function's Coq file: the statement that a reviewer reads, and then its proof."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from fpbound.backend.coq.derivations import Ranged, Scaled
from fpbound.backend.coq.program import Program, number
from fpbound.ir.errors import Unsupported
from fpbound.ir.ssa import Function, Goal
from fpbound.numerics.decimals import decimal_up

_DIGITS = 6


@dataclass(frozen=True, slots=True)
class Certificate:
    name: str
    text: str
    error: str  # "relative", "absolute" or "scaled"
    constants: tuple[Fraction, ...]  # alpha and beta; or else the limit in one format
    least: int  # the precision, or the least one

    @property
    def bound(self) -> Fraction:
        """At that precision."""
        u = Fraction(1, 2**self.least)
        return (
            self.constants[0]
            if len(self.constants) == 1
            else (self.constants[0] + self.constants[1] * u) * u
        )


def _decimal(x: Fraction) -> Fraction:
    return Fraction(decimal_up(x, _DIGITS))


def _file(
    program: Program, name: str, constants: dict[str, Fraction], scale: str | None, proof: list[str]
) -> str:
    """An empty scale is that of a relative error, and None that of an absolute one."""
    names = [program.names[place] for place in program.inputs]
    inputs, binders = (
        "".join(f" {each}" for each in names),
        f" ({' '.join(names)} : R)" * bool(names),
    )
    is_generic = "alpha" in constants
    p = "p" if is_generic else str(program.least)
    premises = [f"({program.least} <= p)%Z"] * is_generic
    premises += [" -> ".join(f"float {p} {each}" for each in names)] * bool(names)
    labels = ["Q"] * is_generic + [f"F{place}" for place in program.inputs]
    for place, ends in program.ranges().items():
        low, high = (end if end is None else number(end) for end in ends)
        premises.append(" <= ".join(filter(None, (low, program.names[place], high))))
        labels.append(f"R{place}")
    limit = f"({name}_alpha * u p + {name}_beta * u p ^ 2)" if is_generic else f"{name}_limit"
    times = (
        ""
        if scale is None
        else f" * {name}_scale{inputs}"
        if scale
        else f" * Rabs ({name}_spec{inputs})"
    )
    variables = " p" * is_generic + inputs
    lines = [
        "Require Import Fpbound.",
        "",
        f"Definition {name} (p : Z){binders} : R :=\n{program.body(program.value)}.\n",
        f"Definition {name}_spec{binders} : R :=\n{program.body(program.spec)}.\n",
        *[f"Definition {name}_scale{binders} : R :=\n  {scale}.\n"] * bool(scale),
        *(
            f"Definition {name}_{key} : R := {x.numerator}/{x.denominator}."
            for key, x in constants.items()
        ),
        "",
        f"Theorem {name}_bound :" + f" forall{variables}," * bool(variables),
        *(f"  {premise} ->" for premise in premises),
        f"  Rabs ({name} {p}{inputs} - {name}_spec{inputs}) <= {limit}{times}.",
        "Proof.",
        f"  intros{variables} {' '.join(labels)}. assert (P : (0 < {p})%Z) by lia.",
        *(f"  {line}" for line in proof),
        "Qed.",
    ]
    return "\n".join(lines) + "\n"


def _closing(lemma: str, place: int, constants: list[str]) -> str:
    tactic = f"ltac:(unfold {', '.join(constants)}; numbers)"
    return f"exact ({lemma} {' '.join(constants)} H{place} {tactic})."


def _scaled(function: Function, goal: Goal, name: str, least: int) -> Certificate:
    program = Program(function, goal, least, name)
    derivation = Scaled(program)
    a, b, scale = derivation.found[program.value]
    constants = {"alpha": _decimal(a), "beta": _decimal(max(b - a, Fraction(0)))}
    proof = [
        *derivation.lines,
        _closing("close_bound", program.value, [f"{name}_{key}" for key in constants]),
    ]
    text = _file(program, name, constants, scale or "", proof)
    return Certificate(name, text, "scaled" if scale else "relative", (*constants.values(),), least)


def _ranged(function: Function, goal: Goal, name: str, error: str) -> Certificate:
    program = Program(function, goal, function.format.precision, name)
    derivation = Ranged(program)
    limit, low, high = derivation.found[program.value]
    if error == "relative" and low <= 0 <= high:
        raise Unsupported("the range of its result holds zero")
    limit = _decimal(limit if error == "absolute" else limit / max(low, -high))
    proof = [*derivation.lines, _closing(f"near_{error}", program.value, [f"{name}_limit"])]
    text = _file(program, name, {"limit": limit}, None if error == "absolute" else "", proof)
    return Certificate(name, text, error, (limit,), program.least)


def certificates(
    function: Function, goal: Goal, name: str, least: int
) -> Iterator[Certificate | Unsupported]:
    """What each calculus gives, or why it gives nothing. Generic ones start at `least` bits."""
    attempts: list[Callable[[], Certificate]] = [
        *(
            partial(_scaled, function, goal, name, p)
            for p in dict.fromkeys((least, function.format.precision))
        ),
        *(partial(_ranged, function, goal, name, error) for error in ("relative", "absolute")),
    ]
    for attempt in attempts:
        try:
            yield attempt()
        except Unsupported as error:
            yield error
        except RecursionError:
            yield Unsupported("its expressions are nested too deeply")
