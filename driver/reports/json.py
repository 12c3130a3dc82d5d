"""Results as JSON. Numbers are strings, rounded so that each statement holds as printed."""

import json
from collections.abc import Sequence
from typing import Any

from fpbound import __version__
from fpbound.reports import figures, statements
from fpbound.reports.formulas import minimal_polynomial
from fpbound.results import (
    Blame,
    Bound,
    Constant,
    Exhaustive,
    Generic,
    Normwise,
    Piece,
    Result,
    Step,
    Witness,
)

SCHEMA = 1
DIGITS = 8

Object = dict[str, Any]


def render(results: Sequence[Result], *, verbose: bool = False) -> str:
    functions = [function(result, verbose=verbose) for result in results]
    document = {"schema": SCHEMA, "fpbound": __version__, "functions": functions}
    return json.dumps(document, indent=2) + "\n"


def function(result: Result, *, verbose: bool = False) -> Object:
    """One entry of "functions". Every key is always present, but for "pieces"."""
    stated = result.instead or result  # a scaled bound that is offered has its own conditions
    entry = {
        "file": result.file,
        "name": result.name,
        "line": result.line,
        "parameters": list(result.parameters),
        "output": result.output or None,
        "status": result.status,
        "reason": result.reason or None,
        "error": result.error,
        "spec": result.spec or None,
        "requirements": list(result.requirements),
        "inputs": statements.inputs(result),
        "arithmetic": statements.arithmetic(result),
        "contract": result.contract,
        "generic": result.generic and _generic(result.generic),
        "not_generic": result.not_generic or None,
        "bound": result.bound and _bound(result.bound),
        "by_length": statements.leading(result).by_length or None,
        "absolute_bound": result.absolute_bound and _bound(result.absolute_bound),
        "scale": result.scale or None,
        "scaled_bound": result.scaled and _scaled(result.scaled),
        "normwise_bound": result.normwise and _normwise(result.normwise),
        "counterexample": dict(result.counterexample) or None,
        "blame": result.blame and _blame(result.blame, result),
        "advice": list(result.advice),
        "steps": [_step(step, result) for step in result.steps],
        "worst": result.worst or None,
        "lemmas": list(statements.lemmas(stated)),
        "third_party": [{"lemma": name, "plugin": plugin} for name, plugin in stated.third_party],
        "assumptions": list(result.assumptions),
        "domain": stated.domain or None,
        "domain_condition": stated.domain_condition or None,
        "left_out": stated.left_out or None,
        "outside": list(stated.outside),
        "hazards": _hazards(stated),
        "witness": result.witness and _attained(result.witness, result),
        "exhaustive": result.exhaustive and _exhaustive(result.exhaustive),
        "not_exhaustive": result.not_exhaustive or None,
    }
    if verbose:
        entry["pieces"] = [_piece(piece, result) for piece in result.pieces]
    return entry


def _hazards(result: Result) -> list[Object]:
    return [
        {
            "kind": h.kind,
            "file": h.file or result.file,
            "line": h.line,
            "inputs": dict(h.inputs),
            "text": h.text,
            "harmless": h.harmless,
        }
        for h in result.hazards
    ]


def _scaled(result: Result) -> Object:
    whole = function(result)
    keys = (
        "scale",
        "generic",
        "bound",
        "by_length",
        "domain",
        "domain_condition",
        "left_out",
        "hazards",
    )
    return {key: whole[key] for key in keys}


def _normwise(norm: Normwise) -> Object:
    generic = norm.generic and _generic(norm.generic)
    return {"outputs": list(norm.outputs), "generic": generic, "bound": _bound(norm.bound)}


def _blame(step: Blame, result: Result) -> Object:
    place = {"file": step.file or result.file, "line": step.line}
    return place | {"text": step.text, "bits": str(step.bits)}


def _constant(constant: Constant) -> Object:
    entry: Object = {"exact": constant.exact, "value": figures.constant_value(constant)}
    if constant.exact and "RootOf" in constant.exact:
        entry["minimal_polynomial"] = minimal_polynomial(constant.exact)
        entry["interval"] = list(figures.constant_interval(constant))
    return entry


def _generic(generic: Generic) -> Object:
    return {
        "umax": str(generic.umax),
        "alpha": _constant(generic.alpha),
        "beta": generic.beta and _constant(generic.beta),
        "optimal": generic.optimal,
    }


def _bound(bound: Bound) -> Object:
    return {
        "format": bound.format,
        "precision": str(bound.precision),
        "value": figures.decimal_up(bound.value, DIGITS),
        "in_u": figures.decimal_up(bound.in_u, DIGITS),
        "in_ulp": None if bound.in_ulp is None else figures.decimal_up(bound.in_ulp, DIGITS),
    }


def _step(step: Step, result: Result) -> Object:
    return {
        "file": step.file or result.file,
        "line": step.line,
        "name": step.name or None,
        "text": step.text,
        "model": step.model,
        "lemma": step.lemma,
        "error": step.error or None,
        "because": step.because or None,
        "share": None if step.share is None else f"{step.share:.6g}",
        "sign": statements.sign(step) or None,
    }


def _piece(piece: Piece, result: Result) -> Object:
    return {
        "region": piece.region,
        "split": piece.split or None,
        "in_u": f"{piece.in_u:.6g}",
        "worst": piece.worst or None,
        "steps": [_step(step, result) for step in piece.steps],
        "proof": list(piece.proof),
    }


def _witness(witness: Witness) -> Object:
    return {
        "inputs": dict(witness.inputs),
        "in_u": figures.decimal_down(witness.in_u, DIGITS),
        "in_ulp": None if witness.in_ulp is None else figures.decimal_down(witness.in_ulp, DIGITS),
    }


def _attained(witness: Witness, result: Result) -> Object:
    ratio = result.attained
    return _witness(witness) | {
        "ratio": None if ratio is None else figures.decimal_down(ratio, DIGITS)
    }


def _exhaustive(search: Exhaustive) -> Object:
    return {
        "precision": str(search.precision),
        "count": str(search.count),
        "worst": _witness(search.worst),
        "proof": search.proof,
        "scope": search.scope,
    }
