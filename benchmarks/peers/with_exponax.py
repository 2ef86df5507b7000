"""exponax with JAX: Fourier modes and ETDRK4, in single precision and without dealiasing."""

from collections.abc import Callable
from functools import reduce

import exponax
import jax
import numpy as np
from problems import F, arguments, march

SHIFT = 1.2  # of F″, from the cubic term to the linear one. Without it, steps of 0.5 are unstable.


class Stabilised(exponax.stepper.reaction.CahnHilliard):
    def _build_nonlinear_fun(self, derivative_operator: jax.Array) -> Callable:
        cubic = super()._build_nonlinear_fun(derivative_operator)
        return lambda modes: cubic(modes) - SHIFT * self.diffusivity * cubic.laplace_operator * modes


problem, cells, dt = arguments()
start, side = problem.as_periodic(cells)
# The unknown is u − ½, in which F′ has only odd powers.
stepper = Stabilised(
    problem.dim,
    side,
    len(start),
    dt,
    diffusivity=5,
    gamma=2,
    first_order_coefficient=SHIFT - 0.8,
    third_order_coefficient=20,
    order=4,
    dealiasing_fraction=1.1,
)
k2 = reduce(np.add.outer, [(2 * np.pi * np.fft.fftfreq(len(start), side / len(start))) ** 2] * problem.dim)


@jax.jit
def advance(c: jax.Array, steps: int) -> jax.Array:
    return jax.lax.fori_loop(0, steps, lambda _, v: stepper(v), c)


def density(state: jax.Array) -> float:
    c = np.asarray(state[0], float)
    return (F(c + 0.5) + k2 * abs(np.fft.fftn(c, norm="ortho")) ** 2).mean()


march(problem, dt, jax.numpy.asarray(start[None] - 0.5), advance, density)
