from math import factorial

import numpy as np
import pytest


@pytest.fixture
def sizes():
    """The measure of a mesh, and that of each of its boundaries."""

    def measure(mesh, elements):
        edges = mesh.points[elements[:, 1:]] - mesh.points[elements[:, :1]]
        return np.sqrt(np.linalg.det(edges @ edges.transpose(0, 2, 1))).sum() / factorial(edges.shape[1])

    def sizes(mesh):
        edges = mesh.points[mesh.cells[:, 1:]] - mesh.points[mesh.cells[:, :1]]
        assert mesh.surface or (np.linalg.det(edges) * (-1) ** mesh.dim > 0).all()
        assert np.array_equal(np.unique(mesh.cells), np.arange(len(mesh.points)))
        assert mesh.cells.dtype == np.int32
        return {name: measure(mesh, rows) for name, rows in {"domain": mesh.cells, **mesh.boundaries}.items()}

    return sizes
