"""The distance between two runs, in L2 on the mesh of the better one.

The other run is interpolated there, which is exact on nested meshes.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..fem.elements import nodes_on
from ..fem.nodes import Nodes
from ..fem.transfer import Given, nodes_of, sample
from ..outputs.field import Field
from ..storage.history import column_of
from .running.result import Result
from .simulation import Simulation


def _norm(nodes: Nodes, values: np.ndarray) -> float:
    return math.sqrt(max(nodes.moments(values)[2], 0))


def _deviation(nodes: Nodes, values: np.ndarray) -> float:
    """The norm of a function less its mean. That of a constant is 0, whatever the rounding."""
    volume, mass, square = nodes.moments(values)
    return math.sqrt(max(square * (1 - 1e-12) - mass**2 / volume, 0))


def _nodes(snapshots: Sequence[Field], axisymmetric: bool) -> Iterator[Nodes]:
    """The nodes of each snapshot. They are built anew only where the mesh has changed."""
    last = None
    for field in snapshots:
        if not (
            last and np.array_equal(field.points, last.points) and np.array_equal(field.cells, last.cells)
        ):
            nodes = nodes_of(field, axisymmetric)
        last = field
        yield nodes


def distance(coarse: Given, fine: Simulation, name: str | None = None) -> float:
    """The distance of a function from the present state of that field."""
    field = fine.field()
    values = field[name] if name else field.u
    return _norm(nodes_on(fine.mesh, fine.case.order), values - sample(coarse, field.points))


def distances(run: Result, better: Result) -> np.ndarray:
    """The distance for each field at each snapshot, over the field's spread."""
    case = better.simulation.case
    history = better.history
    all_nodes = (_nodes(result.snapshots, bool(case.mesh.axisymmetric)) for result in (run, better))
    found = []
    for field, reference, own, theirs in zip(run.snapshots, better.snapshots, *all_nodes, strict=True):
        row = history[history["time"] <= reference.time * (1 + 1e-12)].iloc[-1]
        for name, label in zip(case.model.names, case.labels, strict=True):
            u = field[name]
            if not np.array_equal(own.points, theirs.points):
                u = sample(own.function(u), theirs.points)
            spread = max(row[column_of("spread", label)], _deviation(theirs, reference[name]))
            found.append(_norm(theirs, u - reference[name]) / spread)
    return np.array(found)
