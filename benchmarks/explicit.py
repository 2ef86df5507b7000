"""PFHub 1b in py-pde: 200² cells and explicit steps of 0.002. Prints the energies as JSON."""

import json

import pde

TIMES = (20, 50, 100, 200, 500, 1000)
INITIAL = (
    "0.5 + 0.01 * (cos(0.105*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))**2"
    " + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))"
)
NO_FLUX = {"derivative": 0}


def energy(u: pde.ScalarField) -> float:
    return float((5 * (u - 0.3) ** 2 * (0.7 - u) ** 2 - u * u.laplace(NO_FLUX)).integral)


if __name__ == "__main__":
    start = pde.ScalarField.from_expression(pde.CartesianGrid([[0, 200]] * 2, 200), INITIAL)
    rate = "5 * laplace(10 * (u - 0.3) * (0.7 - u) * (1 - 2*u) - 2 * laplace(u))"
    storage = pde.MemoryStorage()
    equation = pde.PDE({"u": rate}, bc=NO_FLUX)
    equation.solve(start, TIMES[-1], dt=0.002, solver="euler", adaptive=False, tracker=storage.tracker(TIMES))
    print(json.dumps({time: energy(u) for time, u in zip(TIMES, storage, strict=True)}))
