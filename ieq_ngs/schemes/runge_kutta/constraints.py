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
        self._kept = {f: flow.kept for f, flow in enumerate(discrete.flows) if flow.kept}
        # For each of these masses: the constant in K that a source's integral of 1 brings about.
        self._scales = np.array([frame.dt * mass.fed / mass.of_one for mass in self._kept.values()])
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

    def _with_reactions(self, K: np.ndarray, w: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """One Newton step for the means of K. It keeps exactly any sum of masses that the reactions keep."""
        frame = self._frame
        discrete = self._discrete
        sources = discrete.sources
        own = list(self._kept)
        stages = zip(np.tensordot(frame.tableau.A, K, 1) + frame.u, K, w, frame.moments, strict=True)
        at = [
            (
                sources.arguments(
                    u, slopes, frame.dt, dict(zip(discrete.conserved, potentials, strict=True))
                ),
                moment,
            )
            for u, slopes, potentials, moment in stages
        ]
        excess = excess - self._scales * np.array([sources.gains(*stage)[own] for stage in at])
        slopes = np.array([sources.sensitivities(*stage) for stage in at])[..., own, :][..., own]
        weights = np.array(
            [frame.tableau.A, np.eye(len(K)) / frame.dt]
        )  # of K in the values and in the rates
        coupling = np.einsum("f,kij,ikfg->ifjg", self._scales, weights, slopes).reshape(excess.size, -1)
        if not np.isfinite(coupling.sum() + excess.sum()):
            return np.zeros_like(excess)  # the residual will have no value either
        if not coupling.any():
            return excess
        return np.linalg.lstsq(np.eye(excess.size) - coupling, excess.ravel())[0].reshape(excess.shape)

    def impose(self, K: np.ndarray, w: np.ndarray, sources: list, reacting: bool) -> None:
        """Changes K and w in place. `reacting` says that the stages' `sources` lack the reactions."""
        discrete = self._discrete
        for f, unknowns, slopes in self._held_slopes:
            K[:, f, unknowns] = slopes
        for f, own in zip(discrete.conserved, w.swapaxes(0, 1), strict=True):
            discrete.flows[f].admit(own, self._frame.moments)
        if not self._kept:
            return
        excess = np.column_stack([mass.constants(K[:, f]) for f, mass in self._kept.items()])
        if sources[0] is not None:
            excess -= self._scales * np.array(
                [discrete.space.totals(loads)[list(self._kept)] for loads in sources]
            )
        if reacting and any(mass.fed and f in discrete.sources.fed for f, mass in self._kept.items()):
            excess = self._with_reactions(K, w, excess)
        for (f, mass), constants in zip(self._kept.items(), excess.T, strict=True):
            mass.subtract(K[:, f], constants)
