"""What every iterate meets exactly, however loosely a step is solved: boundary values and masses."""

import numpy as np

from ..model.dirichlet import DirichletValues
from ..model.discretisation import Discretisation
from ..model.region import Moment
from ..model.terms.term import Frame


class Constraints:
    """The constraints of the step with this frame, which reaches `end`."""

    def __init__(self, discrete: Discretisation, frame: Frame, end: Moment) -> None:
        self._discrete = discrete
        self._frame = frame
        self._held_slopes = [
            (f, flow.held.unknowns, self._boundary_slopes(flow.held, frame.u[f], end))
            for f, flow in enumerate(discrete.flows)
            if flow.held and flow.held.moves
        ]

    def _boundary_slopes(self, held: DirichletValues, u: np.ndarray, end: Moment) -> np.ndarray:
        """Dirichlet values move with their own slopes, and all stages share what that misses of the end."""
        frame = self._frame
        K = frame.dt * np.array([held.rates(moment) for moment in frame.moments])
        return (K + (held.values(end) - u) / frame.reach - frame.tableau.b @ K)[:, held.unknowns]

    def _with_reactions(self, K: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """One Newton step for the means of K. It keeps exactly any sum of masses that the reactions keep."""
        frame = self._frame
        sources = self._discrete.sources
        own = self._discrete.conserved
        scale = frame.dt / self._discrete.space.volume
        at = list(zip(np.tensordot(frame.tableau.A, K, 1) + frame.u, frame.moments, strict=True))
        excess = excess - scale * np.array([sources.gains(*stage)[own] for stage in at])
        slopes = np.array([sources.sensitivities(*stage)[np.ix_(own, own)] for stage in at])
        coupling = np.einsum("ij,ifg->ifjg", frame.tableau.A, slopes).reshape(excess.size, -1)
        matrix = np.eye(excess.size) - scale * coupling
        if not np.isfinite(matrix.sum() + excess.sum()):
            return np.zeros_like(excess)  # the residual will have no value either
        return np.linalg.lstsq(matrix, excess.ravel())[0].reshape(excess.shape)

    def impose(self, K: np.ndarray, w: np.ndarray, sources: list, reacting: bool) -> None:
        """Changes K and w in place. `reacting` says that the stages' `sources` lack the reactions."""
        discrete = self._discrete
        space = discrete.space
        for f, unknowns, slopes in self._held_slopes:
            K[:, f, unknowns] = slopes
        if not discrete.conserved:
            return
        excess = np.column_stack([space.means(K[:, f]) for f in discrete.conserved])
        if sources[0] is not None:
            gains = np.array([space.totals(loads)[discrete.conserved] for loads in sources])
            excess -= self._frame.dt * gains / space.volume
        if reacting and discrete.sources.react:
            excess = self._with_reactions(K, excess)
        for f, constants in zip(discrete.conserved, excess.T, strict=True):
            space.subtract(K[:, f], constants)
        space.subtract(w, space.means(w))
