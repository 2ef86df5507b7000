"""The baseline for speed: BDF1 Method 2 as one would first write it in NGSolve.

It assembles and factorises in every step, on one thread. `textbook.py WORKLOAD STEPS` prints a line of
JSON. It shares no code with the package, so its workloads restate the files in `cases/`.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import ngsolve as ng
from ngsolve import CoefficientFunction as CF
from ngsolve import IfPos, cos, exp, grad, log, pi, sin, sqrt, x, y, z
from ngsolve.comp import IntegrationRuleSpace
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh


class Workload(NamedTuple):
    conserved: bool
    dim: int
    half_width: float
    cells: int
    order: int
    kappa: float
    beta: float
    potential: Callable[[CF], tuple[CF, CF]]
    B: float
    dt: float
    initial: CF


def tanh(a: CF) -> CF:
    return 1 - 2 / (exp(2 * IfPos(a - 30, 30, a)) + 1)


def double_well(u: CF) -> tuple[CF, CF]:
    return (u * u - 1) ** 2 / 4, u * u * u - u


def flory_huggins(u: CF) -> tuple[CF, CF]:
    value = 600 * (u * log(u) + (1 - u) * log(1 - u)) + 1800 * u * (1 - u)
    return value, 600 * log(u / (1 - u)) + 1800 * (1 - 2 * u)


def circle(a: float, b: float) -> CF:
    return tanh(((x - a) ** 2 + (y - b) ** 2 - 0.04) / 0.01)


def dumbbell(eps: float = 1 / 16) -> CF:
    top, bottom = (2 - 1.5 * eps - sqrt(x * x + (y - c) ** 2) for c in (2, -2))
    disc, outer = sqrt(x * x + y * y) - 1, IfPos(top - bottom, top, bottom)
    return -tanh(IfPos(outer - disc, outer, disc) / (2**0.5 * eps))


PATCH = 0.69 + 0.02 * IfPos(0.04 - x * x, IfPos(0.04 - y * y, 1, 0), 0)
CIRCLES = circle(0.3, 0) * circle(-0.3, 0) * circle(0, 0.3) * circle(0, -0.3)
WAVES = 0.05 * cos(1.5 * pi * x) * cos(1.5 * pi * y) * (sin(pi * z) + sin(2 * pi * z))
RIPPLE = 0.1 * cos(0.31 * x) * cos(0.23 * y + 1) + 0.1 * cos(0.27 * z) * sin(0.19 * x + 0.11 * y)
WORKLOADS = {
    "ch2d_p1": Workload(True, 2, 1, 200, 1, 0.01, 100, double_well, 1, 1e-7, CIRCLES),
    "ch2d_p2": Workload(True, 2, 0.5, 80, 2, 1, 1, flory_huggins, 100, 1e-7, PATCH),
    "ac2d_p2": Workload(False, 2, 2, 100, 2, 1, 256, double_well, 1, 1e-4, dumbbell()),
    "ac3d_p1": Workload(False, 3, 1, 32, 1, 1, 400, double_well, 1, 1e-4, WAVES),
    "ch3d_p1": Workload(True, 3, 32, 32, 1, 3.9, 1, double_well, 20000, 0.1, RIPPLE),
}


def run(workload: Workload, steps: int) -> dict[str, float]:
    conserved, dim, half, n, order, kappa, beta, potential, B, dt, u0 = workload
    make = MakeStructured2DMesh if dim == 2 else MakeStructured3DMesh
    mesh = make(False, *[n] * dim, mapping=lambda *point: tuple(half * (2 * s - 1) for s in point))
    V, Q = ng.H1(mesh, order=order), IntegrationRuleSpace(mesh, order=order)
    dx = ng.dx(intrules=Q.GetIntegrationRules())
    X = V * V if conserved else V
    new, old, U, U_next = map(ng.GridFunction, (X, V, Q, Q))
    p, q = V.TnT()
    mass = ng.BilinearForm(p * q * dx, symmetric=True).Assemble().mat
    load = ng.LinearForm(u0 * q * dx).Assemble().vec
    old.vec.data = ng.solvers.CG(mass, load, pre=mass.CreateSmoother(), tol=1e-13, printrates=False)
    U.Interpolate(sqrt(potential(u0)[0] + B))

    F, dF = potential(old)
    H = (dF / sqrt(F + B)).Compile()
    (u, w), (v, phi) = X.TnT() if conserved else ((p, None), (q, None))
    lhs = kappa * grad(u) * grad(v) + beta / 2 * H * H * u * v
    rhs = beta * H * (H * old / 2 - U) * v
    if conserved:
        lhs, rhs = lhs - w * v - u * phi - dt * grad(w) * grad(phi), rhs - old * phi
    else:
        lhs, rhs = lhs + u * v / dt, rhs + old * v / dt
    a, f = ng.BilinearForm(lhs.Compile() * dx, symmetric=True), ng.LinearForm(rhs.Compile() * dx)
    u_new = new.components[0] if conserved else new

    inverse, start = None, 0.0
    for _ in range(steps):
        a.Assemble()
        f.Assemble()
        if inverse is None:
            inverse = a.mat.Inverse(inverse="sparsecholesky")
        else:
            inverse.Update()
        new.vec.data = inverse * f.vec
        U_next.Interpolate(U + H * (u_new - old) / 2)
        U.vec.data, old.vec.data = U_next.vec, u_new.vec
        energy = ng.Integrate((kappa / 2 * grad(old) * grad(old) + beta * potential(old)[0]) * dx, mesh)
        start = start or time.perf_counter()  # the first step also orders the matrix, and is not timed
    return {"energy": energy, "seconds_per_step": (time.perf_counter() - start) / (steps - 1)}


if __name__ == "__main__":
    ng.SetNumThreads(1)
    with ng.TaskManager():
        print(json.dumps(run(WORKLOADS[sys.argv[1]], int(sys.argv[2]))))
