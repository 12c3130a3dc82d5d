"""The two calculi of Fpbound.v. Each step gets a hypothesis, whose constants are found here."""

from fractions import Fraction
from typing import NamedTuple

from fpbound.backend.coq.program import Program, number
from fpbound.ir.errors import Unsupported
from fpbound.numerics.exact import exponent, power_of_two, root_bounds, round_up

NUMBERS = "ltac:(numbers)"
_ZERO = Fraction(0)


def _up(x: Fraction, bits: int = 40) -> Fraction:
    if x.denominator.bit_length() <= bits:
        return x
    step = power_of_two(exponent(x) - bits)
    return -(-x // step) * step


def _numbers(*values: Fraction | int) -> str:
    return " ".join(map(number, values))


class Close(NamedTuple):
    """The error is at most (a*v + b*v^2) * scale. Without a scale of its own, it is relative."""

    a: Fraction
    b: Fraction
    scale: str | None = None


class Scaled:
    """For every precision from the program's least."""

    def __init__(self, program: Program) -> None:
        self.program, self.most = program, Fraction(1, 1 + 2**program.least)
        self.found: dict[int, Close] = {}
        self.ranges = program.ranges()
        bits = f"at_least p {program.least} {number(self.most)} ltac:(lia) {NUMBERS}"
        self.lines = [f"pose proof ({bits}) as B."]
        for place in program.used(program.value):
            self.found[place], proof = self._step(place)
            self.lines.append(f"pose proof {proof} as H{place}.")

    def scale(self, place: int) -> str:
        return self.found[place].scale or f"(Rabs {self.program.text(self.program.exact[place])})"

    def _positive(self, place: int) -> str | None:
        """A proof that an exact value is not negative."""
        program = self.program
        (kind, args, value), low = program.steps[place], self.ranges.get(place, (None,))[0]
        least = value if isinstance(value, Fraction) else low
        if least is not None:
            return f"(ltac:(lra) : 0 <= {program.text(place)})" if least >= 0 else None
        if kind in ("abs", "sqrt") or (kind == "mul" and args[0] == args[1]):
            lemma = {"abs": "Rabs_pos", "sqrt": "sqrt_pos", "mul": "Rle_0_sqr"}[kind]
            return f"({lemma} {program.text(args[0])} : 0 <= {program.text(place)})"
        lemma = {
            "add": "Rplus_le_le_0_compat _ _",
            "mul": "Rmult_le_pos _ _",
            "inv": "inverse_pos",
        }.get(kind, "")
        parts = [self._positive(arg) or "" for arg in args] if lemma else [""]
        return f"({lemma} {' '.join(parts)})" if all(parts) else None

    def _after(self, x: Close, y: Close) -> tuple[Fraction, Fraction]:
        return x.a + y.a, _up(x.b + y.b + (x.a + x.b * self.most) * (y.a + y.b * self.most), 16)

    def _step(self, place: int) -> tuple[Close, str]:
        program, most = self.program, self.most
        kind, args, _ = program.steps[place]
        if not args or program.exact[place] == place:
            return Close(_ZERO, _ZERO), f"(close_exact {program.text(place)} B)"
        (x, *others), given = (self.found[arg] for arg in args), " ".join(f"H{arg}" for arg in args)
        if kind in ("opp", "abs"):
            proof, same = (
                f"(close_{kind} {given})",
                "Rabs_Ropp" if kind == "opp" else "Rabs_Rabsolu",
            )
            return x, proof if x.scale else f"(close_scale {proof} (eq_sym ({same} _)))"
        if kind == "rnd":
            if kept := program.is_float(args[0]):
                return x, f"(unchanged (fun c => close _ _ _ _ c _ _) {kept} {given})"
            a, b = self._after(x, Close(Fraction(1), _ZERO))
            return Close(a, b, x.scale), f"(close_rnd {_numbers(a, b)} {given} {NUMBERS})"
        if kind in ("add", "mul"):
            return self._binary(place, x, others[0], given)
        if x.scale:
            raise Unsupported(f"{'a divisor' if kind == 'inv' else 'a radicand'} may cancel")
        a, b, size = x.a / (1 + (kind == "sqrt")), _ZERO, x.a + x.b * most
        for _ in range(60):
            least = (
                x.b + (a + b * most) * size if kind == "inv" else (x.b + (a + b * most) ** 2) / 2
            )
            if least <= b and (a + b * most) * most <= 1:
                constants = _numbers(b) if kind == "inv" else _numbers(a, b)
                return Close(a, b), f"(close_{kind} {constants} {given} {NUMBERS})"
            b = min(round_up(least, 14), 1 / most**2)
        raise Unsupported(f"its error is too large at precision {program.least}")

    def _binary(self, place: int, x: Close, y: Close, given: str) -> tuple[Close, str]:
        kind, args, _ = self.program.steps[place]
        a, b = self._after(x, y) if kind == "mul" else (max(x.a, y.a), max(x.b, y.b))
        proof = f"(close_{kind} {_numbers(a, b)} {given} {NUMBERS})"
        if not (a or b):
            return Close(a, b), f"(close_known {proof})"
        if not (x.scale or y.scale):
            if kind == "mul":
                return Close(a, b), f"(close_scale {proof} (eq_sym (Rabs_mult _ _)))"
            if all(signs := [self._positive(self.program.exact[arg]) for arg in args]):
                return Close(a, b), f"(close_scale {proof} (both_signs {signs[0]} {signs[1]}))"
        return Close(
            a, b, f"({(' * ' if kind == 'mul' else ' + ').join(map(self.scale, args))})"
        ), proof


class Near(NamedTuple):
    """The error, and the range of the exact value."""

    error: Fraction
    low: Fraction
    high: Fraction

    @property
    def size(self) -> Fraction:
        return max(-self.low, self.high)

    def __str__(self) -> str:
        return _numbers(*self)


def _near(error: Fraction, low: Fraction, high: Fraction) -> Near:
    if max(-low, high, error) > 2**2000:
        raise Unsupported("its values are too large")
    return Near(_up(error), -_up(-low), _up(high))


def _inverse(x: Near, given: str) -> tuple[Near, str]:
    if x.high < 0:
        found, proof = _inverse(
            Near(x.error, -x.high, -x.low),
            f"(near_opp {_numbers(-x.high, -x.low)} {given} {NUMBERS})",
        )
        found = Near(found.error, -found.high, -found.low)
        return found, f"(near_inv_opp (near_opp {_numbers(*found[1:])} {proof} {NUMBERS}))"
    if x.low <= x.error:
        raise Unsupported("the range of a divisor holds zero")
    found = _near(x.error / (x.low * (x.low - x.error)), 1 / x.high, 1 / x.low)
    return found, f"(near_inv {found} {given} {NUMBERS})"


class Ranged:
    """In one format, by interval arithmetic."""

    def __init__(self, program: Program) -> None:
        self.program, self.ranges, self.lines = program, program.ranges(), list[str]()
        self.found: dict[int, Near] = {}
        for place in program.used(program.value):
            self.found[place], proof = self._step(place)
            self.lines.append(f"pose proof {proof} as H{place}.")

    def _step(self, place: int) -> tuple[Near, str]:
        program = self.program
        kind, args, value = program.steps[place]
        if not args:
            low, high = (
                (value, value)
                if isinstance(value, Fraction)
                else self.ranges.get(place, (None, None))
            )
            if low is None or high is None:
                raise Unsupported(f"{value} has no range")
            return Near(
                _ZERO, low, high
            ), f"(near_exact {_numbers(low, high)} {program.text(place)} {NUMBERS})"
        x, y, given = self.found[args[0]], self.found[args[-1]], " ".join(f"H{arg}" for arg in args)
        match kind:
            case "opp" | "abs":
                span = (-x.high, -x.low) if kind == "opp" else (max(x.low, -x.high, _ZERO), x.size)
                return Near(x.error, *span), f"(near_{kind} {_numbers(*span)} {given} {NUMBERS})"
            case "inv":
                return _inverse(x, given)
            case "rnd" if kept := program.is_float(args[0]):
                return x, f"(unchanged (fun c => near _ _ _ c _) {kept} {given})"
            case "rnd":
                k = exponent(x.size + x.error) + 1 if x.size + x.error else -1000
                found = x._replace(error=_up(x.error + power_of_two(k - program.least - 1)))
                return (
                    found,
                    f"(near_rnd {program.least} ({k}) {number(found.error)} {given} P {NUMBERS})",
                )
            case "sqrt" if x.low > x.error:
                low, high = root_bounds(x.low - x.error, 40)[0], root_bounds(x.high, 40)[1]
                found = Near(_up(x.error / (2 * low)), low, high)
            case "sqrt":
                raise Unsupported("the range of a radicand reaches zero")
            case "add":
                found = _near(x.error + y.error, x.low + y.low, x.high + y.high)
            case _:
                corners = [a * b for a in x[1:] for b in y[1:]]
                error = x.size * y.error + x.error * y.size + x.error * y.error
                found = _near(error, min(corners), max(corners))
                proof = f"(near_mul {_numbers(x.size, y.size)} {found} {given} {NUMBERS})"
                if args[0] == args[1] and found.low < 0:
                    return found._replace(low=_ZERO), f"(near_pos {proof} (Rle_0_sqr _))"
                return found, proof
        return found, f"(near_{kind} {found} {given} {NUMBERS})"
