"""py-pde: finite differences and explicit Euler steps, compiled by Numba."""

import pde
from problems import F, arguments, march

NO_FLUX = {"derivative": 0}
RATE = "5 * laplace(10 * (u - 0.3) * (0.7 - u) * (1 - 2*u) - 2 * laplace(u))"

problem, cells, dt = arguments()
start = pde.ScalarField(pde.CartesianGrid([[0, problem.side]] * problem.dim, cells), problem.initial(cells))
stepper = pde.EulerSolver(pde.PDE({"u": RATE}, bc=NO_FLUX), adaptive=False).make_stepper(start, dt)


def advance(u: pde.ScalarField, steps: int) -> pde.ScalarField:
    stepper(u, 0.0, steps * dt)
    return u


march(problem, dt, start, advance, lambda u: (F(u) - u * u.laplace(NO_FLUX)).average)
