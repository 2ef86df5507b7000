"""The width of a flat interface between two phases of several fields.

Two phases coexist where F has a common tangent plane in the conserved fields. With Ω for the height of F
above that plane, the interface takes the path through the fields' values that has the least tension,

    ∫ sqrt(2Ω) ds,        ds² = Σ κ du²

and passes along it at ds/dx = sqrt(2Ω). Its width is the distance from 5% to 95% of the way.
"""

import math
from dataclasses import replace

import numpy as np

from .tilted import Tilted

_SEGMENTS = 40  # of a path, so that 5% and 95% of the way are nodes
_TANGENT_ROUNDS = 3  # of Newton's method, whose error is squared by each
_PATH_ROUNDS = 15
_MOST_KINDS = 4  # of interface, whose paths are computed
_WAY = np.linspace(0, 1, _SEGMENTS + 1)


def _middles(nodes: np.ndarray) -> np.ndarray:
    return (nodes[..., 1:] + nodes[..., :-1]) / 2


def _barriers(F: Tilted, wells: np.ndarray) -> np.ndarray:
    """Halfway along the straight path between the two wells of each sample."""
    return F.values(wells.mean(axis=0)) - (F.values(wells[0]) + F.values(wells[1])) / 2


def _coexisting(
    F: Tilted, wells: np.ndarray, conserved: np.ndarray, data: np.ndarray
) -> tuple[Tilted, np.ndarray]:
    """Tilts F until the two wells of each sample are equally deep, if the masses let both phases exist so."""
    for _ in range(_TANGENT_ROUNDS):
        gap = conserved[:, None] * (wells[1] - wells[0])
        excess = F.values(wells[1]) - F.values(wells[0])
        squares = (gap**2).sum(axis=0)
        if not (
            differing := (squares > (1e-3 * F.size) ** 2) & (abs(excess) > 1e-3 * _barriers(F, wells))
        ).any():
            break
        level = replace(F, slopes=F.slopes + np.where(differing, excess * gap / squares, 0.0))
        moved = level.wells_below(wells, first_step=0.01)
        length = np.linalg.norm(moved[1] - moved[0], axis=0)
        from_data = abs(moved.mean(axis=0) - data.mean(axis=1, keepdims=True))
        reach = 2 * abs(moved[1] - moved[0]) + np.ptp(data, axis=1, keepdims=True) + 1e-3 * F.size
        kept = (length > np.linalg.norm(wells[1] - wells[0], axis=0) / 4) & (from_data <= reach)[
            conserved
        ].all(axis=0)
        F = replace(F, slopes=np.where(kept, level.slopes, F.slopes))
        wells = np.where(kept, moved, wells)
    return F, wells


class _Path:
    """A path between two wells, as (field, node). Its nodes move only at right angles to the chord."""

    def __init__(self, F: Tilted, sample: int, ends: np.ndarray, kappas: np.ndarray) -> None:
        self._F = F.among(np.full(_SEGMENTS, sample))
        self._kappas = kappas
        self.straight = ends[:, :1] + np.diff(ends) * _WAY
        # Wells of unequal depth make a front that moves. For a quartic, this floor gives its exact profile.
        first, last = F.among(np.full(2, sample)).values(ends)
        way = _middles(_WAY)
        self._floor = first + (last - first) * way**2 * (3 - 2 * way)

    def _segments(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The length ds of each segment, and sqrt(2Ω) at its middle."""
        heights = self._F.values(_middles(nodes)) - self._floor
        speeds = np.sqrt(2 * np.maximum(heights, 1e-9 * heights.max()))
        return np.sqrt(self._kappas @ np.diff(nodes) ** 2), speeds

    def tension(self, nodes: np.ndarray) -> float:
        lengths, speeds = self._segments(nodes)
        return float(lengths @ speeds)

    def width(self, nodes: np.ndarray) -> float:
        lengths, speeds = self._segments(nodes)
        return float((lengths / speeds)[_SEGMENTS // 20 : -_SEGMENTS // 20].sum())

    def _correction(self, nodes: np.ndarray) -> np.ndarray:
        """Newton's step for the profile's energy, with the nodes' x held and F's curvature made positive."""
        dx = np.divide(*self._segments(nodes))
        forces = self._F(_middles(nodes))[1] * dx
        gradient = _middles(forces) - np.diff(self._kappas[:, None] * np.diff(nodes) / dx)
        # Of many grains, an interface stirs only a few.
        active = np.flatnonzero(abs(gradient).max(axis=1) > 1e-6 * abs(gradient).max())
        active = np.union1d(
            active, np.flatnonzero(np.ptp(nodes, axis=1) > 1e-3 * np.ptp(nodes, axis=1).max())
        )
        values, vectors = np.linalg.eigh(self._F.hessians(_middles(nodes))[:, active][:, :, active])
        curvatures = (vectors * abs(values)[:, None]) @ vectors.transpose(0, 2, 1)
        inner = np.eye(_SEGMENTS - 1)
        differences = np.diff(np.eye(_SEGMENTS + 1))[1:-1]
        matrix = np.kron(differences / dx @ differences.T, np.diag(self._kappas[active]))
        matrix += np.einsum("ij,fgi->ifjg", inner, _middles(curvatures.T * dx)).reshape(matrix.shape)
        direction = (self._kappas * (nodes[:, -1] - nodes[:, 0]))[active]
        across = np.kron(inner, np.linalg.svd(direction[None])[2][1:].T)
        step = across @ np.linalg.solve(across.T @ matrix @ across, -across.T @ gradient[active].T.ravel())
        correction = np.zeros_like(nodes)
        correction[active, 1:-1] = step.reshape(-1, len(active)).T
        return correction

    def relaxed(self) -> np.ndarray:
        """The nodes of the path of least tension."""
        nodes = self.straight
        tension = self.tension(nodes)
        for _ in range(_PATH_ROUNDS):
            try:
                correction = self._correction(nodes)
            except np.linalg.LinAlgError:  # F has no second derivative somewhere on the path
                break
            trials = (self._F.clipped(nodes + correction / 2**halvings) for halvings in range(6))
            better = next((trial for trial in trials if self.tension(trial) < (1 - 1e-4) * tension), None)
            if better is None:
                break
            nodes = better
            tension = self.tension(nodes)
        return nodes


def narrowest_interface(
    F: Tilted, wells: np.ndarray, kappas: np.ndarray, conserved: np.ndarray, data: np.ndarray, height: float
) -> float | None:
    """`wells` is (2, field, sample), and `height` is the scale of F. None says that F has no two phases."""
    barriers = _barriers(F, wells)
    apart = np.flatnonzero((barriers > 1e-6 * height) & (barriers < math.inf))
    if not len(apart):
        return None
    F, wells = _coexisting(F.among(apart), wells[..., apart], conserved, data)
    # The width of a tanh over the straight path sorts the pairs of wells into kinds.
    guesses = np.sqrt(kappas @ (wells[1] - wells[0]) ** 2 / _barriers(F, wells))
    usable = np.flatnonzero(guesses > 0)
    if len(usable) and not F.formulas.names.isdisjoint("xyzt"):  # a few extreme places do not decide
        usable = usable[guesses[usable] >= np.quantile(guesses[usable], 0.1)]
    kinds = usable[np.unique(np.round(10 * np.log(guesses[usable])), return_index=True)[1][:_MOST_KINDS]]
    paths = [_Path(F, sample, wells[..., sample].T, kappas) for sample in kinds]
    widths = [path.width(path.relaxed()) for path in paths]
    return min((width for width in widths if 0 < width < math.inf), default=None)
