"""Inverts the stand-in of a conserved field in a box's modes.

A mobility that varies is replaced by a few constant ones, as `constants.py` describes.
"""

from functools import reduce
from operator import add
from typing import cast

import numpy as np

from ...jit.trace import Pack
from ...linalg.rows import rowwise
from ...linalg.vectors import Packs, combine
from ..operators import Inverse, StandIn, largest_entry
from ..space import Space
from .constants import Constant, constants_for
from .modes import SINGLE, BoxModes, Tableau, Vectors, stages_solved
from .operators import Weighted

_VANISHING = 1e-3  # of the greatest mobility


@rowwise
def _in_each_mode(eigenvalue: Pack, r: Packs, s: Packs, A: Tableau, factors: Packs) -> Packs:
    diffusion, shift, flux, decay = factors
    curvature = diffusion * eigenvalue + shift
    outflow = flux * eigenvalue
    K = stages_solved(outflow * curvature + decay, A, [outflow * a - b for a, b in zip(r, s, strict=True)])
    moved = [reduce(add, (a * own for a, own in zip(row, K, strict=True))) for row in A]
    return *K, *(curvature * Y - own for Y, own in zip(moved, r, strict=True))


def conserved_inverse(space: Space, modes: BoxModes, stand_in: StandIn, A: tuple) -> Inverse:
    """A is the stand-in's, as a kernel takes it. A curvature that varies is replaced by a constant."""
    dt = stand_in.dt
    stages = len(A)
    diffusion, shift, varying, *_ = stand_in.curvature
    if varying is not None:
        shift += sum(cast(Weighted, varying).extremes()) / 2
    # So that any units fit into single precision, w is measured by the stiffest mode's curvature.
    unit = diffusion * modes.greatest + shift
    if isinstance(M := stand_in.mobility, float):
        typical = M
        vanishes = False
        constants = [Constant(M, 1.0)]
    else:
        at_nodes = cast(Weighted, M).near_nodes()
        typical = space.integral(at_nodes) / space.volume
        low, high = space.extremes(at_nodes)
        # Where M vanishes in a part of a cell, its mean round a node overrates how stiff that part is.
        vanishes = cast(Weighted, M).extremes()[0] < _VANISHING * high
        immobile = 1 / (stand_in.tau * unit * modes.greatest)  # a mobility below this moves no mode
        constants = constants_for(at_nodes, max(low, immobile), high)

    def solved(r: tuple, s: Vectors, mobility: float) -> Vectors:
        factors = diffusion / unit, shift / unit, dt * mobility * unit, dt * stand_in.decay
        return _in_each_mode(modes.eigenvalues, r, s, A, factors, dtype=SINGLE)

    def write(amplitudes: Vectors, size: float, solution: Vectors) -> None:
        modes.write(amplitudes, [size] * stages + [size * unit] * stages, [*solution[0], *solution[1]])

    def with_one_constant(residuals: Vectors, solution: Vectors) -> None:
        r, s = residuals
        if size := space.ranks.greatest(max(largest_entry(r) / unit, largest_entry(s))):
            loads = modes.of_loads((*r, *s), (1 / (size * unit),) * stages + (1 / size,) * stages)
            write(solved(loads[:stages], loads[stages:], constants[0].value), size, solution)

    def with_several(residuals: Vectors, solution: Vectors) -> None:
        r, s = residuals
        # The part of w that r asks for is found first, since its flux needs the true mobility.
        w = [-space.project(own, 0.0) for own in r]
        s = s + dt * np.array([M @ own for own in w])
        if size := space.ranks.greatest(largest_entry(s)):
            parts = tuple(
                solved((0.0,) * stages, modes.of_loads(tuple(s), (1 / size,) * stages, share), mobility)
                for mobility, share in constants
            )
            write(combine(parts, (1.0,) * len(parts)), size, solution)
        solution[1][:] += w

    return Inverse(with_several if constants[1:] else with_one_constant, typical, misses_modes=vanishes)
