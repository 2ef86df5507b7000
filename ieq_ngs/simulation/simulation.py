"""A case in progress: its state, one step at a time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

import ngsolve
import numpy as np

from ..case import Case
from ..errors import BreakdownError
from ..fem.meshes import Mesh, build_mesh
from ..fem.transfer import sample
from ..jit.threads import using_threads
from ..linalg.guess import Predictor
from ..schemes.integrators import bdf1
from ..schemes.problem import Problem
from ..schemes.scheme import Scheme, Step
from ..schemes.stage import Level
from ..storage.field import Field
from .clock import AdaptiveClock, Clock

Initial: TypeAlias = np.ndarray | Field | ngsolve.GridFunction


class Simulation:
    """Steps a case, and writes nothing.

    `initial` stands in for the case's formula: values at `mesh.points` or at `field().points`, or a
    `Field` or `GridFunction` on any mesh that covers this one.
    """

    def __init__(
        self, case: Case, *, mesh: Mesh | None = None, initial: Initial | None = None, threads: int = 1
    ) -> None:
        self.case, self.threads = case, threads
        self.mesh = build_mesh(case.mesh) if mesh is None else mesh
        with self._computing(0, 0.0):
            self._problem = problem = Problem(case, self.mesh)
            self._scheme = Scheme(problem)
            if initial is None:
                level = self._scheme.start(problem.initial_values())
            else:
                level = self._scheme.start(problem.space.function(sample(initial, problem.space.points)))
        self._levels: tuple[Level, ...] = level, level
        self._clock = (AdaptiveClock if case.adaptive else Clock)(self._scheme)
        self._step: Step | None = None

    @contextmanager
    def _computing(self, step: int, time: float) -> Iterator[None]:
        try:
            with using_threads(self.threads):
                yield
        except BreakdownError as error:
            raise BreakdownError(f"step {step}, time {time:.6g}: {error}") from None

    @property
    def dofs(self) -> int:
        """The dimension of V_h."""
        return self._problem.space.dofs

    @property
    def step_number(self) -> int:
        return self._clock.step_number

    @property
    def time(self) -> float:
        return self._clock.time

    @property
    def finished(self) -> bool:
        return self._clock.finished

    @property
    def at_snapshot(self) -> bool:
        return self._clock.at_snapshot

    @property
    def u(self) -> ngsolve.GridFunction:
        """A copy of the solution."""
        return self._problem.space.grid_function(self._levels[0].u)

    def field(self) -> Field:
        """The solution at the Lagrange nodes."""
        space = self._problem.space
        return Field(space.points, space.linear_cells, self._levels[0].u[space.unknown_of], self.time)

    def step(self) -> None:
        """Take one step. After a `BreakdownError` the last good state stays."""
        self._step = None  # it holds arrays as large as U
        with self._computing(self.step_number + 1, self._clock.next_time):
            self._step = self._clock.advance(self._levels)
        self._levels = self._step.levels

    def measure(self) -> dict[str, float]:
        """This step's row of the history. Just after a restore or a breakdown it has no `law_residual`."""
        problem, scheme, levels, step = self._problem, self._scheme, self._levels, self._step
        energies, u = scheme.energies, levels[0].u
        with self._computing(self.step_number, self.time):
            potential, least, greatest = problem.potential(u)
            # Before the first step all levels are one, and so are their energies.
            law = scheme.law if self.step_number else bdf1().law
            row = {
                "step": self.step_number,
                "time": self.time,
                "mass": problem.matrices.integral(u),
                "u_min": least,
                "u_max": greatest,
                "energy": energies.gradient_of(levels, (1.0,)) + problem.model.beta * potential,
                "energy_ieq": energies.modified(levels),
                "energy_projected": energies.projected(levels),
                "energy_stable": energies.stable(law, levels),
                "energy_stable_projected": energies.stable(law, levels, projected=True),
                "law_residual": scheme.law_residual(step) if step else 0.0,
            }
            if problem.model.exact is not None:
                row["l2_error"] = problem.l2_error(u, problem.model.exact, self.time)
            for name, value in row.items():
                if not math.isfinite(value):
                    raise BreakdownError(f"{name} is not finite")
        if step is None and self.step_number:
            row["law_residual"] = math.nan
        solve = {"iterations": step.iterations if step else 0, "relaxation": step.theta if step else 0.0}
        return row | {"dt": self._clock.dt} | solve

    def checkpoint(self) -> dict[str, np.ndarray]:
        """The whole state."""
        (now, before), scheme = self._levels, self._scheme
        state: dict[str, Any] = {"u": now.u, "u_before": before.u, "R": now.R, "R_before": before.R}
        state["projection_guesses"] = np.array(scheme.projector.predictor.past)
        return state | self._clock.checkpoint() | scheme.solver.checkpoint()

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Carry on from a `checkpoint` of the same case on the same mesh."""
        arrays = {name: np.asarray(array, order="C") for name, array in arrays.items()}
        levels = Level(arrays["u"], arrays["R"]), Level(arrays["u_before"], arrays["R_before"])
        for level in levels:
            if (level.u.shape, np.shape(level.R)) != (self._levels[0].u.shape, np.shape(self._levels[0].R)):
                raise ValueError("the checkpoint belongs to another mesh or method")
        self._levels, self._step = levels, None
        self._clock.restore(arrays)
        self._scheme.projector.predictor = Predictor(tuple(map(tuple, arrays["projection_guesses"])))
        with using_threads(self.threads):
            self._scheme.solver.restore(arrays)
