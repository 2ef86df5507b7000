"""The first mesh of a run with `mesh.adapt`. It follows the initial data themselves, and no image of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..case import Case, Formula
from ..case.calculus import derivative
from ..fem import lagrange
from ..fem.indicator import Indicator
from ..fem.meshes import Mesh
from ..fem.meshes.bisection import Bisected
from ..fem.nodes import Nodes
from ..fem.transfer import Given, sample
from .needs import Gauge, Solution

# The least by which a feature stands out of the linear interpolant, as a share of its range. A forcing need
# only be integrated well: the fields then show what it does.
_OF_FIELDS, _OF_FORCINGS = 3e-3, 0.1
_MOST_SAMPLES = {True: 3e7, False: 3e6}  # on each level: of formulas, and of data that are searched for
_AT_A_TIME = 50_000
_MOST_TIMES = 8

Sampler = Callable[[np.ndarray], np.ndarray]  # from points to (function, point)


def _place(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip("xyz", np.ascontiguousarray(points.T), strict=False))


def _finite(rows: list[np.ndarray]) -> np.ndarray:
    """The stepper reports a value that is not finite, if it meets one."""
    return np.nan_to_num(rows, posinf=0.0, neginf=0.0)


def _initial(data: Sequence[Formula | Given], rand: float, points: np.ndarray) -> np.ndarray:
    place = _place(points)
    return _finite([f(**place, rand=rand) if isinstance(f, Formula) else sample(f, points) for f in data])


def _forcings(case: Case, u: np.ndarray) -> Sampler | None:
    """The sources and forces that depend on the place, at these values of the fields and at a few times."""
    model, stops = case.model, [0.0, *case.model.switches.times(case.end_time)[:_MOST_TIMES], case.end_time]
    sources = [field.source for field in model.fields if field.source and not field.exact]
    forces = [derivative(model.F, name) for name in model.names]
    times = [0.0, *((start + end) / 2 for start, end in pairwise(stops))]
    placed = [f for f in (*sources, *forces) if not f.names.isdisjoint("xyz")]
    chosen = [(f, t) for f in placed for t in (times if "t" in f.names else times[:1])]
    fields = dict(zip(model.names, u, strict=True))
    return (
        (lambda points: _finite([f(**_place(points), **fields, t=t) for f, t in chosen])) if chosen else None
    )


def _surveyed(
    at: Sampler, noise: Sampler | None, mesh: Mesh, cells: np.ndarray, divisions: int
) -> np.ndarray:
    """(4, function, cell): on each cell's lattice, the least and greatest value, the bend and the noise."""
    weights, parts = lagrange.lattice(mesh.dim, divisions) / divisions, []
    for own in np.array_split(cells, min(len(cells), len(cells) * len(weights) // _AT_A_TIME + 1)):
        points = (weights @ mesh.points[own]).reshape(-1, mesh.axes)
        u = at(points).reshape(-1, len(own), len(weights))
        shaken = noise(points).reshape(u.shape) - u if noise else 0 * u[..., :1]
        bend = u - u[..., : mesh.dim + 1] @ weights.T
        parts.append([u.min(axis=2), u.max(axis=2), abs(bend).max(axis=2), abs(shaken).max(axis=2)])
    return np.concatenate(parts, axis=2)


def _searched(
    gauge: Gauge, at: Sampler, noticed: float, samples: float, noise: Sampler | None = None
) -> tuple[Bisected, np.ndarray]:
    """A mesh that sees every feature that the finest would, and which of its cells have noise."""
    cut, dim = gauge.mesh(gauge.floor), gauge.coarse.dim
    suspect, noisy = np.ones(len(cut.mesh.cells), bool), np.zeros(len(cut.mesh.cells), bool)
    low, high = np.inf, -np.inf
    for level in range(int(cut.leaves.generations.min()) // dim + 1, gauge.levels + 1):
        cells = cut.mesh.cells[suspect]
        affordable = (samples / len(cells) * math.factorial(dim)) ** (1 / dim) - 2
        divisions = int(max(2, min(2 ** (gauge.levels + 1 - level), affordable)))
        least, greatest, bend, shaken = _surveyed(at, noise, cut.mesh, cells, divisions)
        low, high = np.minimum(low, least.min(axis=1)), np.maximum(high, greatest.max(axis=1))
        size = np.maximum(high - low, 1e-9 * np.maximum(high, -low))[:, None]
        noisy[suspect] = (shaken > 1e-9 * size).any(axis=0)
        suspect[suspect.copy()] = (bend > noticed * size).any(axis=0)
        if not (suspect := suspect | noisy).any():
            break
        old = cut.leaves
        cut = gauge.mesh(old._replace(generations=np.maximum(old.generations, suspect * dim * level)))
        parents = old.holding(cut.leaves.starts)
        suspect, noisy = suspect[parents], noisy[parents]
    return cut, noisy


def first_mesh(gauge: Gauge, given: Mapping[str, Given]) -> Bisected:
    """`given` functions stand in for formulas. Wherever the data have noise, the cells are the finest.

    The cells that a forcing needs become the gauge's `floor`, and stay for the whole run.
    """
    case, vertices = gauge.case, gauge.coarse.points
    data: list = [given.get(field.name, field.initial) for field in case.model.fields]
    initial, samples = partial(_initial, data, 0.0), _MOST_SAMPLES[all(isinstance(f, Formula) for f in data)]
    if forcings := _forcings(case, np.quantile(initial(vertices), 0.5, axis=1, method="lower")):
        gauge.floor = _searched(gauge, forcings, _OF_FORCINGS, _MOST_SAMPLES[True])[0].leaves
    cut, noisy = _searched(
        gauge, initial, _OF_FIELDS, samples, partial(_initial, data, 1.0) if case.model.noisy else None
    )
    first = cut.leaves
    for rounds in range(1, 0 if noisy.all() else gauge.levels + 2):
        nodes = Nodes(cut.mesh, case.order)
        indicator, solution = (
            Indicator(nodes, gauge.twins(cut.mesh)),
            Solution(0.0, list(initial(nodes.points))),
        )
        needs = gauge.needs(cut, indicator, solution, np.zeros(1))
        wanted = np.where(noisy[first.holding(cut.leaves.starts)], np.int8(gauge.depth), needs.generations)
        if not needs.short or rounds > gauge.levels:
            return gauge.mesh(cut.leaves._replace(generations=wanted))
        cut = gauge.mesh(cut.leaves._replace(generations=np.maximum(wanted, cut.leaves.generations)))
    return cut
