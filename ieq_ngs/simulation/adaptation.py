"""Decides when a run changes its mesh, and moves it to the new one. See docs/adaptive-meshes.md."""

from collections.abc import Mapping
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ..case import Case
from ..fem.indicator import Indicator
from ..fem.meshes import Mesh
from ..fem.meshes.bisection import Bisected, Leaves
from ..fem.space import Space
from ..fem.transfer import Initial
from ..linalg.vectors import quadratic_form
from ..schemes.problem import Problem
from ..schemes.runge_kutta import RungeKuttaIEQ, Takeover
from ..schemes.state import State
from .first_mesh import first_mesh
from .needs import Gauge, Needs, Solution

_SHRUNK = 0.7  # of the cells that were needed: with fewer, a coarser mesh repays its set-up
_STEPS = 8  # for which a band should last, at least
_MOST_LAYERS = 8


class _Pace(NamedTuple):
    changes: float = 0
    layers: float = 1  # of cells that are refined ahead of need
    step: float = 0  # of the last change
    needed: float = 0  # the most cells since then


class Adaptation:
    """`cut` is the present mesh. Ask `due` before each step, and `outruns` after it."""

    def __init__(self, case: Case, coarse: Mesh, initial: Initial | None) -> None:
        self._case, self._gauge, self._pace = case, Gauge(case, coarse), _Pace()
        self._use(first_mesh(self._gauge, Problem(case, coarse, initial)))
        self._ranges = np.zeros(len(case.model.fields))
        self.seconds = 0.0  # spent on changes, and on looking whether one is due

    def _use(self, cut: Bisected) -> None:
        self.cut = cut
        self._indicator: Indicator | None = None
        self._seen: tuple[State, Needs] | None = None

    @property
    def changes(self) -> int:
        return int(self._pace.changes)

    def _solution(self, state: State, space: Space) -> Solution:
        fields, u, matrices = self._case.model.fields, state.arrays["u"].parts(), space.matrices
        conserved = [f for f, field in enumerate(fields) if field.conserved]
        w = state.arrays["w_2"].parts() if conserved else []  # of a stage late in the last step
        potentials = {
            f: (
                own.at_nodes(space),
                fields[f].kappa * quadratic_form(matrices.D, u[f].values) / matrices.volume,
            )
            for f, own in zip(conserved, w, strict=True)
        }
        return Solution(state.time, [own.at_nodes(space) for own in u], potentials)

    def _needs(self, state: State) -> Needs:
        if not self._seen or self._seen[0] is not state:
            start, space = perf_counter(), state.arrays["u"].space
            assert isinstance(space, Space)
            self._indicator = self._indicator or Indicator(space, space.vertex_unknowns)
            solution = self._solution(state, space)
            self._seen = state, self._gauge.needs(self.cut, self._indicator, solution, self._ranges)
            self.seconds += perf_counter() - start
        return self._seen[1]

    def due(self, state: State) -> bool:
        """Whether the next step needs finer cells, or could do with far fewer."""
        needs = self._needs(state)
        needed = float(
            np.exp2(np.minimum(needs.generations - self.cut.leaves.generations, 0), dtype=float).sum()
        )
        self._ranges, self._pace = needs.ranges, self._pace._replace(needed=max(self._pace.needed, needed))
        return needs.short or needed < _SHRUNK * self._pace.needed

    def outruns(self, state: State) -> bool:
        """Whether a coarse cell now errs clearly more than any cell of the finest mesh would."""
        return self._needs(state).outrun

    def _layers(self, step: int) -> int:
        """A wider band makes every step dearer, and a narrower one needs more changes."""
        lasted = step - self._pace.step
        return int(np.clip(self._pace.layers + (lasted < _STEPS) - (lasted > 2 * _STEPS), 1, _MOST_LAYERS))

    def change(
        self, stepper: RungeKuttaIEQ, state: State, ahead: State | None = None
    ) -> tuple[RungeKuttaIEQ, Takeover]:
        """To a mesh that suits the state, and the one `ahead` that has outrun the present mesh.

        If merging cells would be unsound, it only splits some. That loses nothing of the solution.
        """
        old, layers = self.cut, self._layers(state.step_number)
        wanted = np.max([self._needs(own).generations for own in (ahead, state) if own], axis=0)
        start, wanted = perf_counter(), self._gauge.widened(old, wanted, layers)
        for merging in (ahead is None, False):
            cut = self._gauge.mesh(
                old.leaves._replace(
                    generations=wanted if merging else np.maximum(wanted, old.leaves.generations)
                )
            )
            new = RungeKuttaIEQ(Problem(self._case, cut.mesh))
            takeover = new.taken_over(stepper, state, (old, cut))
            if takeover.sound or not merging:
                break
        self._use(cut)
        self._pace = _Pace(self._pace.changes + 1, layers, state.step_number)
        self.seconds += perf_counter() - start
        return new, takeover

    def memory(self) -> dict[str, np.ndarray]:
        return {
            "leaves": np.array(self.cut.leaves),
            "floor": np.array(self._gauge.floor),
            "adaptation": np.array([self.seconds, *self._pace, *self._ranges], float),
        }

    def recall(self, memory: Mapping[str, np.ndarray]) -> RungeKuttaIEQ:
        """Returns a stepper on the stored mesh."""
        if "leaves" not in memory:
            raise ValueError("the checkpoint belongs to a run without mesh.adapt")
        self.seconds = float(memory["adaptation"][0])
        pace, self._ranges = np.split(memory["adaptation"][1:], [len(_Pace._fields)])
        self._pace = _Pace(*pace.tolist())
        self._gauge.floor = Leaves(*memory["floor"])  # with a later `end_time` it would be another
        self._use(self._gauge.mesh(Leaves(*memory["leaves"])))
        return RungeKuttaIEQ(Problem(self._case, self.cut.mesh))
