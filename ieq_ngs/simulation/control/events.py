"""Keeps the steps from passing over what a formula does briefly, and tells of what a run cannot resolve.

A step sees the formulas only at its stages. Once a stage lies in an event, the error control takes over.
"""

import math
from bisect import bisect
from collections.abc import Callable, Mapping

import numpy as np

from ...case import Case
from ...case.events.pieces import TIME, VARIABLES, Piece, coefficient_pieces, initial_pieces
from ...case.events.search import NEGLIGIBLE, Samples, gentle, narrow_feature, sampled
from ...case.formulas.switches import Switches
from ...fem.meshes import Mesh
from ..resolution import cell_size, levels_of

_FADED = 1e-6  # of a piece's largest change so far: an oscillation that has decayed so far is left alone
_MOST_HALVINGS = 50  # of a window, which then is as short as rounding allows
_WINDOWS_AHEAD = 100  # enough for a dozen events, in about a second
_JUMP_STEPS = 50  # a pulse of fewer steps, sampled once a step, may be over 2% too long or too short


def _box(piece: Piece, mesh: Mesh, start: float, end: float) -> np.ndarray:
    """The box round the piece's domain or wall, during that time."""
    points = mesh.points if piece.wall is None else mesh.points[mesh.boundaries[piece.wall].ravel()]
    box = np.zeros((len(VARIABLES), 2))
    box[: mesh.axes] = np.column_stack([points.min(axis=0), points.max(axis=0)])
    box[TIME] = start, end
    return box


def _unsure(piece: Piece, what: str, fix: str) -> str:
    return f"`{piece.key}` is too intricate to be searched completely, so the run may miss {what}; {fix}"


def _fades_at_once(piece: Piece, samples: Samples, start: float, length: float, floor: float) -> bool:
    """Whether a piece that has just been switched on is nearly gone again before the first stage."""
    points = np.repeat(samples.points[:, None], 3, axis=1)
    points[TIME] = start + length * np.array([[0.0], [1 / 3], [1.0]])
    first, *later = abs(np.nan_to_num(piece(points)))
    return bool(first.max() > max(floor, NEGLIGIBLE) and np.max(later, axis=0).sum() < first.sum() / 4)


class BriefEvents:
    """Searches the formulas in time, one window after another. `unsure_warning` tells of an unsure search."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._pieces = [piece for piece in coefficient_pieces(case.model) if TIME in piece.axes]
        self._boxes = [_box(piece, mesh, 0, 0) for piece in self._pieces]
        self._switches = [0.0, *case.model.switches.times(case.end_time), case.end_time, math.inf]
        self._changes = np.zeros(len(self._pieces))  # the largest so far
        self._window = 0.0  # the length of the last one
        self.cleared_until = 0.0 if self._pieces else math.inf  # where that window ends
        self.limiting_key = ""  # of the formula that last cut a window short
        self._given_up: set[int] = set()
        self.unsure_warning: str | None = None
        if not case.model.switches.all_found(case.end_time):
            self.unsure_warning = (
                "a formula switches too often for all its switches to be found; give `adaptive.max_dt`"
            )

    def _search(self, number: int, start: float, end: float) -> float:
        """The piece's largest change in a window that holds no switch, or inf if an event is too brief."""
        length = end - start
        last_switch = self._switches[bisect(self._switches, start) - 1]
        piece = self._pieces[number].between_switches(start + length / 2)
        box = self._boxes[number].copy()
        # The search looks one window further, or a step with no stage at its end could stop on a pulse's
        # flank.
        box[TIME] = start, end + length
        floor = _FADED * self._changes[number]
        whole = piece.bounds(box[..., None], (TIME,))
        if (
            whole.change[0] <= floor
            or (whole.monotone[0] and start > last_switch)
            or number in self._given_up
        ):
            return 0.0
        samples = sampled(piece, box, TIME, floor)
        if start == last_switch and _fades_at_once(piece, samples, start, length, floor):
            return math.inf
        if narrow_feature(piece, samples, TIME, length, np.array([last_switch, math.inf]), floor) is not None:
            return math.inf
        if not samples.sure:
            self._given_up.add(number)  # every later step would cost as long a search
            fix = "write it more simply, or keep the steps shorter than its briefest event"
            self.unsure_warning = self.unsure_warning or _unsure(
                piece, f"a brief event after t = {start:.6g}", fix
            )
        return samples.change

    def _clears(self, start: float, end: float) -> bool:
        """Whether no step between these two times can miss anything."""
        changes = []
        for number, piece in enumerate(self._pieces):
            if (change := self._search(number, start, end)) == math.inf:
                self.limiting_key = piece.key
                return False
            changes.append(change)
        self._changes = np.maximum(self._changes, changes)
        return True

    def step_end(self, start: float, end: float) -> float:
        """Where a step from `start` may end: at `end`, or as much earlier as its events need.

        The window that is searched grows while it finds nothing, so that one search serves many short steps.
        """
        if end <= self.cleared_until:
            return end
        window_end = max(end, min(start + 2 * self._window, self._switches[bisect(self._switches, start)]))
        for _ in range(_MOST_HALVINGS):
            if self._clears(start, window_end):
                break
            middle = (start + window_end) / 2
            window_end = max(middle, end) if window_end > end else middle
        self.cleared_until = window_end
        self._window = window_end - start
        return min(end, window_end)

    def memory(self) -> dict[str, np.ndarray]:
        return {"events": np.array([self.cleared_until, self._window, *self._changes])}

    def recall(self, memory: Mapping[str, np.ndarray]) -> None:
        """A checkpoint from before this search existed has nothing of it."""
        if len(numbers := memory.get("events", ())) == 2 + len(self._changes):
            self.cleared_until, self._window = map(float, numbers[:2])
            self._changes = np.array(numbers[2:])


class FixedStepSearch:
    """Looks ahead of a run with equal steps, for the first event that they do not resolve."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._case = case
        self._events = BriefEvents(case, mesh)
        self._stops = [*case.model.switches.times(case.end_time), case.end_time]
        self._time = 0.0
        self._windows_left_ahead = _WINDOWS_AHEAD
        self._missed = None if case.lands_on_switches else self._close_jumps()

    def _close_jumps(self) -> str | None:
        """The paper's schemes sample a source once a step, wherever that falls in a sudden pulse."""
        case = self._case
        sources = (field.source for field in case.model.fields if field.source)
        jumps = np.array([0.0, *Switches.of(sources, kinks=False).times(case.end_time)])
        close = np.flatnonzero(np.diff(jumps) < _JUMP_STEPS * case.dt)
        if not len(close):
            return None
        return self._too_brief("source", jumps[close[0]], jumps[close[0] + 1])

    def _too_brief(self, key: str, start: float, end: float) -> str:
        return (
            f"the steps are too long for `{key}`, which does something between t = {start:.6g} and {end:.6g} "
            "that they do not resolve; take out `dt` for steps that find such events, or use a smaller one"
        )

    def warning(self, time: float) -> str | None:
        """Searches at least up to that time. The first call looks far ahead, to warn the user early."""
        while (
            not self._missed
            and self._time < self._case.end_time
            and (self._time < time or self._windows_left_ahead)
        ):
            self._windows_left_ahead = max(self._windows_left_ahead - 1, 0)
            # An event is resolved if even a step of twice the length would see it.
            end = min(self._time + 2 * self._case.dt, self._stops[bisect(self._stops, self._time)])
            if self._events.step_end(self._time, end) < end:
                self._missed = self._too_brief(self._events.limiting_key, self._time, 2 * end - self._time)
            self._time = self._events.cleared_until
        return self._missed or self._events.unsure_warning


def _local_sizes(case: Case, mesh: Mesh) -> Callable[[np.ndarray, int], np.ndarray]:
    """The size of the finest cells at given points, along an axis. A file's mesh may be graded."""
    if case.mesh.fine:
        ticks = mesh.ticks or [mesh.points[:, 0]]
        return lambda points, axis: np.diff(ticks[axis])[np.searchsorted(ticks[axis][1:-1], points[axis])]
    if not case.mesh.file:
        return lambda points, axis: np.full(points.shape[1], cell_size(case, mesh))
    from scipy.spatial import KDTree

    tree = KDTree(mesh.points[mesh.cells].mean(axis=1))
    sizes = (mesh.volumes() * math.factorial(mesh.dim)) ** (1 / mesh.dim) / 2 ** levels_of(case)
    return lambda points, axis: sizes[tree.query(points[: mesh.axes].T)[1]]


def narrow_features(case: Case, mesh: Mesh, given: Mapping[str, object]) -> list[str]:
    """A warning for each key with a feature between the nodes. `given` data stand in for initial formulas."""
    pieces = [*coefficient_pieces(case.model), *initial_pieces(case.model, given)]
    pieces = [piece for piece in pieces if piece.axes != [TIME]]
    sizes = _local_sizes(case, mesh) if pieces else None
    fix = "raise `mesh.adapt.levels`" if case.mesh.adapt else "refine the mesh, or add `mesh.adapt`"
    if case.mesh.tensor:
        fix = "give more `mesh.cells`, with `mesh.fine` round it if it is small"
    uniform = not (case.mesh.file or case.mesh.fine)
    warnings: dict[str, str] = {}
    for piece in pieces:
        assert sizes
        box = _box(piece, mesh, 0, case.end_time)
        for axis in (axis for axis in piece.axes if axis != TIME and piece.key not in warnings):
            if uniform and gentle(piece, box, axis, 2 * cell_size(case, mesh) / case.order):
                continue  # that is far quicker to tell
            samples = sampled(piece, box, axis)
            size = sizes(samples.points, axis)
            if piece.wall is not None:  # along a slanted wall, the nodes lie closer on each axis
                size = np.minimum(size, np.ptp(mesh.points[mesh.boundaries[piece.wall], axis], axis=1).max())
            length = 2 * size / case.order
            if (point := narrow_feature(piece, samples, axis, length, box[axis])) is not None:
                place = ", ".join(f"{VARIABLES[own]} = {point[own]:.4g}" for own in piece.axes)
                warnings[piece.key] = (
                    f"the mesh does not resolve `{piece.key}`: near {place} it has a feature that is "
                    f"narrower than the spacing of the nodes, and that the run may miss; {fix}"
                )
            elif not samples.sure:
                warnings[piece.key] = _unsure(piece, "a narrow feature", "write it more simply")
    return list(warnings.values())
