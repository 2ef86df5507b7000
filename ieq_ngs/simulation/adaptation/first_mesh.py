"""The first mesh of a run with `mesh.adapt`. It follows the initial data themselves, and no image of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ...case import Formula
from ...case.events.pieces import initial_pieces
from ...fem.meshes import Mesh
from ...fem.meshes.bisection import Bisected
from ...fem.simplex import lagrange
from ...fem.simplex.indicator import Indicator
from ...fem.simplex.nodes import SimplexNodes
from ...fem.transfer import Given, sample
from .needs import RefinementCriterion, Solution

_NOTICED = 3e-3  # of a field's range: the least by which a feature stands out of the linear interpolant
_MOST_SAMPLES = {True: 3e7, False: 3e6}  # on each level: of formulas, and of data that are searched for
_AT_A_TIME = 50_000  # samples, whose temporaries stay in the cache

Sampler = Callable[[np.ndarray], np.ndarray]  # from points to (function, point)


def _place(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", np.ascontiguousarray(points.T), strict=False))


def _finite(rows: list[np.ndarray]) -> np.ndarray:
    """The stepper reports a value that is not finite, if it meets one."""
    return np.nan_to_num(rows, posinf=0.0, neginf=0.0)


def _initial(data: Sequence[Formula | Given], rand: float, points: np.ndarray) -> np.ndarray:
    place = _place(points)
    return _finite([f(**place, rand=rand) if isinstance(f, Formula) else sample(f, points) for f in data])


def _surveyed(
    at: Sampler, noise: Sampler | None, mesh: Mesh, cells: np.ndarray, divisions: int
) -> np.ndarray:
    """(4, function, cell): on each cell's lattice, the least and greatest value, the bend and the noise."""
    weights = lagrange.lattice(mesh.dim, divisions) / divisions
    parts = []
    for own in np.array_split(cells, min(len(cells), len(cells) * len(weights) // _AT_A_TIME + 1)):
        points = (weights @ mesh.points[own]).reshape(-1, mesh.axes)
        u = at(points).reshape(-1, len(own), len(weights))
        shaken = noise(points).reshape(u.shape) - u if noise else 0 * u[..., :1]
        bend = u - u[..., : mesh.dim + 1] @ weights.T
        parts.append([u.min(axis=2), u.max(axis=2), abs(bend).max(axis=2), abs(shaken).max(axis=2)])
    return np.concatenate(parts, axis=2)


def _searched(
    criterion: RefinementCriterion, at: Sampler, samples: float, noise: Sampler | None
) -> tuple[Bisected, np.ndarray]:
    """A mesh that sees every feature that the finest would, and which of its cells have noise."""
    cut = criterion.coarsest()
    dim = criterion.coarse.dim
    suspect = np.ones(len(cut.mesh.cells), bool)
    noisy = np.zeros(len(cut.mesh.cells), bool)
    low = np.inf
    high = -np.inf
    for level in range(int(cut.leaves.generations.min()) // dim + 1, criterion.levels + 1):
        cells = cut.mesh.cells[suspect]
        affordable = (samples / len(cells) * math.factorial(dim)) ** (1 / dim) - 2
        divisions = int(max(2, min(2 ** (criterion.levels + 1 - level), affordable)))
        least, greatest, bend, shaken = _surveyed(at, noise, cut.mesh, cells, divisions)
        low = np.minimum(low, least.min(axis=1))
        high = np.maximum(high, greatest.max(axis=1))
        size = np.maximum(high - low, 1e-9 * np.maximum(high, -low))[:, None]
        noisy[suspect] = (shaken > 1e-9 * size).any(axis=0)
        suspect[suspect.copy()] = (bend > _NOTICED * size).any(axis=0)
        if not (suspect := suspect | noisy).any():
            break
        old = cut.leaves
        cut = criterion.mesh(old._replace(generations=np.maximum(old.generations, suspect * dim * level)))
        parents = old.holding(cut.leaves.starts)
        suspect = suspect[parents]
        noisy = noisy[parents]
    return cut, noisy


def _for_initial_data(criterion: RefinementCriterion, given: Mapping[str, Given]) -> Bisected:
    """Wherever the data have noise, the cells are the finest."""
    case = criterion.case
    data: list = [given.get(field.name, field.initial) for field in case.model.fields]
    initial = partial(_initial, data, 0.0)
    samples = _MOST_SAMPLES[all(isinstance(f, Formula) for f in data)]
    cut, noisy = _searched(
        criterion, initial, samples, partial(_initial, data, 1.0) if case.model.noisy else None
    )
    first = cut.leaves
    if len(criterion.coarse.cells) * 2**criterion.depth > samples:  # the lattice was coarser than the mesh
        cut = criterion.resolving(cut, initial_pieces(case.model, given), (0.0, 0.0))
    for rounds in range(1, 0 if noisy.all() else criterion.levels + 2):
        nodes = SimplexNodes(cut.mesh, case.order)
        indicator = Indicator(nodes, criterion.twins(cut.mesh))
        solution = Solution(0.0, list(initial(nodes.points)))
        needs = criterion.needs(cut, indicator, solution, np.zeros(1))
        wanted = np.where(
            noisy[first.holding(cut.leaves.starts)], np.int8(criterion.depth), needs.generations
        )
        if not needs.short or rounds > criterion.levels:
            return criterion.mesh(cut.leaves._replace(generations=wanted))
        cut = criterion.mesh(cut.leaves._replace(generations=np.maximum(wanted, cut.leaves.generations)))
    return cut


def first_mesh(criterion: RefinementCriterion, given: Mapping[str, Given]) -> Bisected:
    """`given` functions stand in for the initial formulas."""
    return criterion.resolving(_for_initial_data(criterion, given), criterion.pieces, (0.0, 0.0))
