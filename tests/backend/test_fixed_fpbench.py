"""The FPBench kernels: bounds against those of FPTaylor and Gappa, and against sampled errors."""

import functools
import random
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean

import pytest

from fpbound.backend.fixed import fixed_bound
from fpbound.frontend.source import read_source
from fpbound.ir import reference
from fpbound.ir.ssa import Function
from fpbound.passes.paths import paths
from fpbound.plugins.frontends import Request
from fpbound.project.loading import load
from fpbound.registry import load_registry

ROOT = Path(__file__).resolve().parents[2]
FPBENCH = ROOT.parent / "shared" / "fpbench"
needs_fpbench = pytest.mark.skipif(
    not FPBENCH.is_dir(), reason="FPBench is not beside the checkout"
)

BEST_PEER = {
    "doppler1": 9.908e-14,
    "rigidBody1": 2.132e-13,
    "rigidBody2": 2.272e-11,
    "turbine1": 1.239e-14,
    "verhulst": 1.775e-16,
    "predatorPrey": 9.987e-17,
    "carbonGas": 4.964e-9,
    "sine": 3.821e-16,
    "sqroot": 4.718e-16,
    "sineOrder3": 4.704e-16,
    "kepler0": 5.853e-14,
    "kepler1": 1.908e-13,
    "jetEngine": 8.717e-12,
    "himmilbeau": 5.898e-13,
}
BEST_PEER_IN_U = {
    "naive": 2.0001,
    "scaled": 2.5244,
    "beebe": 1.7071,
    "borges": 1.263,
    "kahan_first_path": 1.4008,
}
OTHERS = ["intro-example-mixed", "floudas2", "nonlin2", "smartRoot", "cav10", "triangle12"]


@functools.cache
def functions(*files):
    units = [load(Request(str(file), read_source(file)), load_registry()) for file in files]
    return {f.name: f for unit in units for f in unit.functions if isinstance(f, Function)}


@functools.cache
def worst_path(name):
    function = functions(*sorted(FPBENCH.glob("*.fpcore")))[name]
    found = [fixed_bound(path, absolute=True) for path in paths(function, function.goals[0])]
    return function, max(found, key=lambda each: each.bound)


@needs_fpbench
def test_absolute_bounds_against_the_peers():
    ratios = {name: float(worst_path(name)[1].bound) / peer for name, peer in BEST_PEER.items()}
    assert max(ratios.values()) <= 1.001, ratios
    assert geometric_mean(ratios.values()) <= 0.92


@needs_fpbench
@pytest.mark.parametrize("name", [*BEST_PEER, *OTHERS])
def test_no_sampled_error_is_above_the_bound(name):
    function, found = worst_path(name)
    rng, errors = random.Random(name), []
    for _ in range(250):
        shifts = [Fraction(rng.uniform(-1, 1)) / 2 ** rng.choice([5, 10]) for _ in found.worst]
        point = [
            function.nodes[i].type.round(x * (1 + shift))
            for i, x, shift in zip(function.inputs, found.worst, shifts, strict=True)
        ]
        if reference.satisfies(function, point):
            measured = reference.measure(function, function.goals[0], point)
            assert not measured.exceeds(found.bound, "absolute"), point
            errors.append(measured.error("absolute").lower)
    assert max(errors) > 0


@pytest.mark.parametrize(("name", "peer"), BEST_PEER_IN_U.items())
def test_relative_bounds_against_the_peers(name, peer):
    function = functions(ROOT / "benchmarks" / "relative.c")[name]
    (path,) = paths(function, function.goals[0])
    assert 0.999 <= fixed_bound(path, absolute=False).bound / path.format.u <= peer
