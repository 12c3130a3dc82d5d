"""Finds inputs near a given point at which many roundings are almost ties, all the same way.

Count the move of each input, and of each rounded value, in its own ulps: these are integers. Within
about 2^(p/2) ulps, the error of a rounding is linear in them. To ask for given errors with a short
move is then a closest-vector problem. LLL reduces the basis, and Klein's randomised rounding gives
many nearby lattice points, which the caller tries.
"""

import math

import numpy as np
from flint import fmpz_mat

from fpbound.search.portable import exp2, log2, normal, product
from fpbound.search.sensitivity import Estimate, at
from fpbound.search.words import Array

MAX_ROUNDINGS = 16
MAX_INPUTS = 16
_SCALE = 2.0**72  # of the integer lattice: a tolerance is this long


def _phase_rows(
    estimate: Estimate, column: int, steps: dict[int, float], chosen: list[int]
) -> Array:
    """How the phase of each chosen rounding changes with each unknown."""
    unknowns = [*steps, *chosen]
    basis = dict(zip(unknowns, np.eye(len(unknowns)), strict=True))
    moves = {index: basis[index] * step for index, step in steps.items()}
    rows = {}
    for index in sorted(estimate.slopes.keys() - steps.keys()):
        move = np.zeros(len(unknowns))
        for arg, slopes in estimate.slopes[index]:
            if arg in moves and (slope := at(slopes, column)):
                move += slope * moves[arg]
        if index in basis:
            ulp = at(estimate.roundings[index].ulp, column)
            rows[index] = basis[index] - move / ulp
            move = basis[index] * ulp
        moves[index] = move
    return np.array([rows[index] for index in chosen])


def _tolerances(gains: Array, rows: Array, precision: int, surplus: float) -> tuple[Array, Array]:
    """How far each phase may fall short, and each input move, for 2^surplus solutions to exist.

    Every rounding gives up the same amount of error. Curvature limits the move: an input that
    shifts a value by c ulps for each of its own bends it by about c m^2 2^-p ulps over m of them.
    """
    inputs = rows.shape[1] - len(gains)
    shifts = np.zeros((len(gains), inputs))
    for k, row in enumerate(rows):
        shifts[k] = -(row[:inputs] + product(row[inputs : inputs + k], shifts[:k]))
    loss = gains.max() * exp2(-np.arange(0, 24, 0.25))[:, None]
    tolerances = np.minimum(loss / gains, 0.5)
    radii = np.sqrt((tolerances[:, :, None] / np.abs(shifts)).min(axis=1) * 2.0**precision)
    radii = np.clip(radii, 1, 2.0 ** max(precision - 5, 1))
    solutions = log2(2 * tolerances).sum(axis=1) + log2(2 * radii).sum(axis=1)
    k = max(int(np.count_nonzero(solutions >= surplus)) - 1, 0)
    return tolerances[k], radii[k]


def _near(basis: Array, target: Array, count: int, random: np.random.Generator) -> Array:
    """Integer combinations of the rows of a reduced basis that come close to the target."""
    # Modified Gram-Schmidt, with the target as one more row.
    rows, r = np.vstack([basis, target]), np.zeros((len(basis), len(basis) + 1))
    for k in range(len(basis)):
        direction = rows[k] / np.sqrt((rows[k] * rows[k]).sum())
        r[k, k:] = (rows[k:] * direction).sum(axis=1)
        rows[k:] -= np.outer(r[k, k:], direction)
    rest = np.repeat(r[:, -1:], count, axis=1)
    combinations = np.zeros_like(rest)
    spread = random.random(count) * 0.7
    for k in reversed(range(len(r))):
        noise = spread * normal(random, count)
        combinations[k] = np.rint((rest[k] + noise) / r[k, k])
        rest[:k] -= np.outer(r[:k, k], combinations[k])
    return combinations


def force_ties(
    estimate: Estimate,
    column: int,
    steps: dict[int, float],
    precision: int,
    count: int,
    random: np.random.Generator,
) -> Array | None:
    """Moves from one point of the estimate, in ulps, with the most promising first.

    `steps` has the ulp of each input that may move.
    """
    gain = {index: at(r.gain, column) for index, r in estimate.roundings.items()}
    ranked = sorted(gain, key=lambda index: -abs(gain[index]))[:MAX_ROUNDINGS]
    chosen = sorted(i for i in ranked if abs(gain[i]) > abs(gain[ranked[0]]) * 2.0**-16)
    if not chosen or not steps:
        return None
    gains = np.array([gain[index] for index in chosen])
    phases = np.array([at(estimate.roundings[index].phase, column) for index in chosen])
    fixed = at(estimate.fixed, column)
    side = math.copysign(1, fixed + np.abs(gains).sum() * 2.0**-16 * normal(random, ()))
    rows = _phase_rows(estimate, column, steps, chosen)
    tolerances, radii = _tolerances(np.abs(gains), rows, precision, random.uniform(2, 14))
    radii = radii * exp2(random.uniform(-2, 1, len(steps)))

    limits = np.eye(len(steps), rows.shape[1]) / radii[:, None]
    basis = np.vstack([limits, rows / tolerances[:, None]]).T
    wanted = side * np.sign(gains) * (0.5 - tolerances)
    target = np.concatenate([np.zeros(len(steps)), (wanted - phases) / tolerances])
    if not np.isfinite(basis * _SCALE).all() or not np.isfinite(target).all():
        return None
    integers = [[round(x) for x in row] for row in (basis * _SCALE).tolist()]
    reduced = np.array([[float(x) for x in row] for row in fmpz_mat(integers).lll().tolist()])
    combinations = _near(reduced / _SCALE, target, count, random)
    diagonal = np.array([float(integers[k][k]) for k in range(len(steps))])
    moves = product(np.rint(reduced[:, : len(steps)] / diagonal).T, combinations)
    shifts = product(reduced[:, len(steps) :].T, combinations) * (tolerances[:, None] / _SCALE)
    reached = phases[:, None] + shifts
    order = np.argsort(product(-side * gains, reached - np.rint(reached)), kind="stable")
    return moves[:, order] if np.isfinite(moves).all() else None
