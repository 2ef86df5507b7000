"""evoxels with JAX: finite differences and exponential Euler steps, in single precision."""

import jax
import numpy as np
from evoxels import VoxelFields
from evoxels.pdes import CahnHilliard
from evoxels.timesteppers import ExponentialEuler
from evoxels.voxelgrid import VoxelGridJax
from problems import F, arguments, march


class ConstantMobility(CahnHilliard):
    """evoxels' own has the mobility c(1 − c)."""

    def rhs(self, t: float, c: jax.Array) -> jax.Array:
        w = 10 * (c - 0.3) * (0.7 - c) * (1 - 2 * c) - 2 * self.eps * self.vg.laplace(self.pad_bc(c))
        return self.D * self.vg.laplace(self.pad_bc(w))


problem, cells, dt = arguments()
start, side = problem.as_periodic(cells)
h = side / len(start)
start = np.atleast_3d(start)
grid = VoxelGridJax(VoxelFields(start.shape, tuple(h * n for n in start.shape)).grid_info())
step = ExponentialEuler(ConstantMobility(grid, eps=1.0, D=5.0, A=1.0), dt).step


@jax.jit
def advance(u: jax.Array, steps: int) -> jax.Array:
    return jax.lax.fori_loop(0, steps, lambda _, v: step(0.0, v), u)


def density(state: jax.Array) -> float:
    u = np.asarray(state, float).squeeze()
    return (F(u) + sum((u - np.roll(u, 1, axis)) ** 2 for axis in range(u.ndim)) / h**2).mean()


march(problem, dt, grid.init_scalar_field(start), advance, density)
