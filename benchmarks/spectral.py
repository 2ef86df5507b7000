"""PFHub 1a in evoxels with JAX: 200² cells and exponential Euler steps of 0.25. Prints its energies."""

import json
from itertools import pairwise

import jax
import numpy as np
from evoxels import VoxelFields
from evoxels.pdes import CahnHilliard
from evoxels.timesteppers import ExponentialEuler
from evoxels.voxelgrid import VoxelGridJax

TIMES = (0, 20, 50, 100, 200, 500, 1000)
DT = 0.25


class ConstantMobility(CahnHilliard):
    """evoxels' own has the mobility c(1 − c)."""

    def rhs(self, t, c):
        w = 10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c) - 2 * self.eps * self.vg.laplace(self.pad_bc(c))
        return self.D * self.vg.laplace(self.pad_bc(w))


def energy(u: np.ndarray) -> float:
    gradient = sum((u - np.roll(u, 1, axis)) ** 2 for axis in (0, 1))
    return float((5 * (u - 0.3) ** 2 * (0.7 - u) ** 2 + gradient).sum())


if __name__ == "__main__":
    x, y = np.mgrid[0.5:200, 0.5:200]
    waves = np.cos(0.105 * x) * np.cos(0.11 * y) + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
    start = 0.5 + 0.01 * (waves + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y))
    grid = VoxelGridJax(VoxelFields((200, 200, 1), (200, 200, 1)).grid_info())
    step = jax.jit(ExponentialEuler(ConstantMobility(grid, eps=1.0, D=5.0, A=1.0), DT).step)
    u, energies = grid.init_scalar_field(start[:, :, None]), {}
    for before, time in pairwise(TIMES):
        for _ in range(round((time - before) / DT)):
            u = step(0.0, u)
        energies[time] = energy(np.asarray(u, float).squeeze())
    print(json.dumps(energies))
