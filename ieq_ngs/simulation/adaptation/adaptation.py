"""Decides when a run changes its mesh, and moves it to the new one. See docs/adaptive-meshes.md."""

from collections.abc import Iterator, Mapping
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ...case import Case
from ...case.events.pieces import TIME
from ...fem.meshes import Mesh
from ...fem.meshes.bisection import Bisected, Leaves
from ...fem.simplex.indicator import Indicator
from ...fem.simplex.nodes import SimplexNodes
from ...fem.simplex.space import SimplexSpace
from ...fem.transfer import Initial, as_function
from ...schemes.problem import Problem
from ...schemes.state import State
from ...schemes.stepper import RemeshingStepper, Takeover
from .first_mesh import first_mesh
from .formula_needs import generations_for
from .needs import Needs, RefinementCriterion, Solution

_SHRUNK = 0.7  # of the cells that were needed: with fewer, a coarser mesh is tried
_WORTHWHILE = 0.85  # of the cells: a mesh that is merely coarser must have no more
_STEPS = {1: 12, 2: 8, 3: 12}  # by dimension: how long a mesh should last, to repay its set-up
_MOST_LAYERS = 8  # of cells ahead of a front; a wider band costs more than the changes that it saves
_FORESIGHT = 4  # steps, for which a new mesh resolves what the formulas will do


class _Pace(NamedTuple):
    changes: float = 0
    layers: float = 1  # of cells that are refined ahead of need
    step: float = 0  # of the last change
    needed: float = 0  # the most cells since then


class Adaptation:
    """`cut` is the present mesh. Ask `due` before each step, and `outruns` after it."""

    def __init__(self, case: Case, coarse: Mesh, initial: Initial | None) -> None:
        self._case = case
        self._criterion = RefinementCriterion(case, coarse)
        self._pace = _Pace()
        problem = Problem(case, coarse, initial)
        nodes = SimplexNodes(coarse, case.order)
        given = {
            name: problem.given(name, nodes.count * 2**self._criterion.depth) for name in case.model.names
        }
        functions = {name: as_function(own, nodes) for name, own in given.items() if own is not None}
        self.initial = functions or initial  # for the first mesh
        self._use(first_mesh(self._criterion, functions))
        self._ranges = np.zeros(len(case.model.fields))
        self._times = 0.0, 0.0  # of the coming step
        self.seconds = 0.0  # spent on changes, and on looking whether one is due

    def _use(self, cut: Bisected) -> None:
        self.cut = cut
        self._indicator: Indicator | None = None
        self._seen: tuple[State, Needs] | None = None
        self._standing: np.ndarray | None = None  # the generations for the formulas that have no t

    @property
    def changes(self) -> int:
        return int(self._pace.changes)

    def _measured(self, stepper: RemeshingStepper, state: State, time: float = 0.0) -> Needs:
        """What the fields will need so much later than the state."""
        space = state.arrays["u"].space
        assert isinstance(space, SimplexSpace)
        u, w = stepper.forecast(state, time)
        potentials = {
            f: (own.at_nodes(space.nodes), self._case.model.stiffnesses[f] * u[f].mean_square_gradient())
            for f, own in w.items()
        }
        solution = Solution(state.time, [own.at_nodes(space.nodes) for own in u], potentials)
        self._indicator = self._indicator or Indicator(space.nodes, space.vertex_unknowns)
        return self._criterion.needs(self.cut, self._indicator, solution, self._ranges)

    def _needs(self, stepper: RemeshingStepper, state: State) -> Needs:
        """What the state needs now. The last answer is kept."""
        if not self._seen or self._seen[0] is not state:
            start = perf_counter()
            self._seen = state, self._measured(stepper, state)
            self.seconds += perf_counter() - start
        return self._seen[1]

    def _for_formulas(self, times: tuple[float, float]) -> np.ndarray:
        """The generations that the model's formulas need during that time."""
        criterion = self._criterion
        if self._standing is None:
            standing = [piece for piece in criterion.pieces if TIME not in piece.axes]
            self._standing = generations_for(standing, self.cut, times, criterion.depth)
        timed = [piece for piece in criterion.pieces if TIME in piece.axes]
        return (
            np.maximum(self._standing, generations_for(timed, self.cut, times, criterion.depth))
            if timed
            else self._standing
        )

    def due(self, stepper: RemeshingStepper, state: State, end: float) -> bool:
        """Whether the next step, which ends by that time, needs finer cells or could do with far fewer."""
        self._times = state.time, end
        needs = self._needs(stepper, state)
        start = perf_counter()
        for_formulas = self._for_formulas(self._times)
        self.seconds += perf_counter() - start
        present = self.cut.leaves.generations
        needs = needs._replace(short=needs.short or bool((for_formulas > present).any()))
        self._seen = state, needs
        wanted = np.maximum(needs.generations, for_formulas)
        needed = float(np.exp2(np.minimum(wanted - present, 0), dtype=float).sum())
        self._ranges = needs.ranges
        self._pace = self._pace._replace(needed=max(self._pace.needed, needed))
        lasted = self._lasted(state.step_number)  # a band may be far wider than a front that has slowed needs
        return needs.short or needed < _SHRUNK * self._pace.needed or (lasted > 0 and lasted % 2 == 0)

    def outruns(self, stepper: RemeshingStepper, state: State) -> bool:
        """Whether a coarse cell now errs clearly more than any cell of the finest mesh would."""
        return self._needs(stepper, state).outrun

    def _lasted(self, step: int) -> float:
        return (step - self._pace.step) / _STEPS[self.cut.mesh.dim]

    def _layers(self, step: int) -> int:
        """A wider band makes every step dearer, and a narrower one needs more changes."""
        layers = int(self._pace.layers)
        lasted = self._lasted(step)
        return min(layers + 1, _MOST_LAYERS) if lasted < 1 else max(layers // int(lasted), 1)

    def _meshes(self, stepper: RemeshingStepper, state: State, ahead: State | None) -> Iterator[Bisected]:
        """First one that may merge cells, and then one that only splits some, which loses nothing."""
        old = self.cut
        later = self._needs(stepper, ahead) if ahead else self._measured(stepper, state, state.dt / 2)
        now = self._needs(stepper, state)
        wanted = np.maximum(now.generations, later.generations) if ahead else now.generations
        wanted = self._criterion.widened(
            old, wanted, later.ratios >= now.ratios, self._layers(state.step_number)
        )
        start, end = self._times
        times = start, start + _FORESIGHT * (end - start)
        wanted = np.maximum(wanted, self._for_formulas(times))
        for generations in [wanted] * (ahead is None) + [np.maximum(wanted, old.leaves.generations)]:
            cut = self._criterion.mesh(old.leaves._replace(generations=generations))
            yield self._criterion.resolving(cut, self._criterion.pieces, times)

    def change(
        self, stepper: RemeshingStepper, state: State, ahead: State | None = None
    ) -> tuple[RemeshingStepper, Takeover] | None:
        """Moves to a mesh that suits the state, and the state `ahead` that has outrun the present mesh.

        None says that nothing needs refining, and too little would be saved.
        """
        needed = ahead or self._needs(stepper, state).short
        start = perf_counter()
        seconds = self.seconds
        for cut in self._meshes(stepper, state, ahead):
            if not needed and len(cut.mesh.cells) > _WORTHWHILE * len(self.cut.mesh.cells):
                self._pace = self._pace._replace(needed=0)
                result = None
                break
            new = type(stepper)(Problem(self._case, cut.mesh))
            result = new, new.taken_over(stepper, state, (self.cut, cut))
            if result[1].sound:
                break
        if result:
            self._use(cut)
            self._pace = _Pace(self._pace.changes + 1, self._layers(state.step_number), state.step_number)
        self.seconds = seconds + perf_counter() - start
        return result

    def memory(self) -> dict[str, np.ndarray]:
        return {
            "leaves": np.array(self.cut.leaves),
            "adaptation": np.array([self.seconds, *self._pace, *self._ranges], float),
        }

    def recall(self, stepper: RemeshingStepper, memory: Mapping[str, np.ndarray]) -> RemeshingStepper:
        """Returns a stepper like the given one, on the stored mesh."""
        if "leaves" not in memory:
            raise ValueError("the checkpoint belongs to a run without mesh.adapt")
        self.seconds = float(memory["adaptation"][0])
        pace, self._ranges = np.split(memory["adaptation"][1:], [len(_Pace._fields)])
        self._pace = _Pace(*pace.tolist())
        self._use(self._criterion.mesh(Leaves(*memory["leaves"])))
        return type(stepper)(Problem(self._case, self.cut.mesh))
