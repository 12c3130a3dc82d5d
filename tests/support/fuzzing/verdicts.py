"""What the command line says: the JSON of a report, and the verdicts of `check`."""

import io
import json
import math
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from fractions import Fraction
from functools import cache
from pathlib import Path

from fpbound.cli import main
from fuzzing import sources
from fuzzing.claims import Claim, Finding, limit
from fuzzing.clock import hurried
from fuzzing.reals import rational


def _run(*words):
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
        status = main([*map(str, words)])
    return status, output.getvalue()


@cache
def _has_strict():
    return "--strict" in _run("check", "--help")[1]


def of_json(report):
    """No printed figure is below the one that was tested."""
    for entry, result in zip(json.loads(report.render("json"))["functions"], report, strict=True):
        for key in ("bound", "absolute_bound"):
            for figure in ("value", "in_u", "in_ulp") if entry[key] else ():
                value = getattr(getattr(result, key), figure)
                if value and Fraction(entry[key][figure]) < value:
                    yield Finding("json", f"{key} has {figure} {entry[key][figure]}, below {value}")
        if result.has_bound and entry["domain"] != (result.domain or None):
            yield Finding("json", f"the domain is {entry['domain']}, not {result.domain}")


def _claim(result, search, rng):
    """Near the bound, so that the verdict turns on a small margin."""
    stated = getattr(result, "instead", None) or result
    bound = stated.bound or result.absolute_bound
    if bound.in_ulp is not None and not search.oracle.places[1:] and rng.random() < 0.3:
        return "ulp", bound.in_ulp
    attained = bound.value * Fraction(min(max(search.claims[0].nearest, 0), 1))
    values = [bound.value, bound.value, attained * 999 / 1000]
    if (generic := result.generic) and generic.beta:
        u = Fraction(1, 2**bound.precision)
        values += 3 * [generic.alpha.upper * u + generic.beta.upper * u * u]
    return stated.error if stated.bound else "absolute", rng.choice(values)


def _literal(value):
    """Rounded up to 80 bits."""
    shift = 80 - value.numerator.bit_length() + value.denominator.bit_length()
    return f"{math.ceil(value * Fraction(2) ** shift):#x}p{-shift}"


def _check(program, claim, strict, seconds, condition):
    """The exit status and the diagnostics. `--require` has to accept the condition."""
    with tempfile.TemporaryDirectory() as folder, hurried(seconds) as timeout:
        path = Path(folder, "f.py" if "python" in program.flags else "f.c")
        path.write_text(sources.source(program, claim))
        settings, output = Path(folder, "fpbound.toml"), Path(folder, "out.json")
        lines = [f"{key} = {json.dumps(value)}\n" for key, value in program.keywords().items()]
        settings.write_text("".join(lines))
        if condition:
            status, said = _run("show", "ir", path, "-f", program.name, f"--require={condition}")
            assert status != 2, said
        options = ["--no-cache", "--jobs", 1, "--timeout", timeout, "--config", settings]
        options += ["--format", "json", "-o", output, *["--strict"] * strict]
        status, said = _run("check", path, *options)
        said += output.read_text() if output.exists() else ""
        assert status != 2 and "internal error" not in said, f"ensure {claim}: {said}"
        return status, json.loads(output.read_text())["diagnostics"]


def _passed(text, within, result, search, diagnostics):
    """What a reader of a check that passes may take for granted."""
    lines = [d for d in diagnostics if d["level"] != "note" and d["function"] == result.title]
    if not lines:
        return Claim("silent check", text, lambda o: True, within, is_total=True)
    # The check has an analysis of its own, whose time may have run out elsewhere.
    left_out = getattr(result, "left_out", "")
    is_same = left_out and all(d["message"].endswith(left_out) for d in lines)
    inside = search.claims[0].covers
    return Claim("check", text, lambda o: (is_same or not o.events) and inside(o), within)


def _refutations(within, result, oracle, diagnostics):
    for d in diagnostics:
        if d["rule"] == "refuted" and d["function"] == result.title and d["inputs"]:
            values = tuple(float.fromhex(d["inputs"][x]) for x in oracle.program.inputs)
            outcomes = oracle.at(values)
            if not any(o.exact is None or o.exceeds(within(o)) for o in outcomes):
                yield Finding("refuted", f"{d['message']}; but {[*map(str, outcomes)]}", values)


def of_check(program, report, searches, seconds):
    """Adds the claims of a check that passes to the searches, and tests its refutations."""
    rng, first = searches[0].points.rng, report[0]
    if not (first.bound or first.absolute_bound):
        return
    metric, value = _claim(first, searches[0], rng)
    mode = rng.choice(("", "", "--strict", "no hazards")) if _has_strict() else ""
    text = mode if mode == "no hazards" else f"{metric} <= {_literal(value)}"
    condition = getattr(first, "domain_condition", "")
    status, diagnostics = _check(program, text, mode == "--strict", seconds, condition)
    for result, search in zip(report, searches, strict=True):
        oracle = search.oracle
        if mode == "no hazards":
            if status == 0 and result.status != "timeout":
                search.add(Claim(mode, "it passes", lambda o: True, search.claims[0].limit, True))
        elif metric != "ulp" or not oracle.places[1:]:
            within = limit(metric, rational(_literal(value)), oracle.format)
            if status == 0 and mode:
                search.add(Claim("strict", f"{text} passes", lambda o: True, within, True))
            elif status == 0:
                search.add(_passed(f"{text} passes", within, result, search, diagnostics))
            if len(oracle.runners) == 1:
                yield from _refutations(within, result, oracle, diagnostics)
