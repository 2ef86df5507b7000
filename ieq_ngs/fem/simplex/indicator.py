"""How badly each cell resolves a function: Zienkiewicz and Zhu's distance from a recovered gradient."""

import numpy as np

from . import lagrange
from .elements import Elements, chunks
from .nodes import SimplexNodes


class Indicator:
    """Vertices with the same entry in `twins` are one."""

    def __init__(self, nodes: SimplexNodes, twins: np.ndarray) -> None:
        mesh = nodes.mesh
        self._nodes = nodes.element_nodes
        self._chunks = chunks(len(mesh.cells))
        self._corners = [np.ascontiguousarray(twins[mesh.cells[chunk].T], np.intp) for chunk in self._chunks]
        self._all_corners = np.concatenate([corners.ravel() for corners in self._corners])
        self._counts = np.maximum(np.bincount(self._all_corners), 1)
        self._table = lagrange.gradients(np.eye(mesh.dim + 1), nodes.order).reshape(-1, self._nodes.shape[1])
        geometry = (Elements(mesh, mesh.cells[chunk]) for chunk in self._chunks)
        self._duals, volumes = zip(*((own.duals, own.volumes) for own in geometry), strict=True)
        self._sizes = np.concatenate(volumes) ** (1 / mesh.dim)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Each cell's indicator, from a function's values at the nodes and in their unit.

        It is a cell's size, times the most by which its gradient at a corner misses the mean gradient there.
        """
        gradients = [  # (axis, corner, cell)
            np.einsum(
                "cde,dae->ace",
                (self._table @ values[self._nodes[chunk]].T).reshape(len(duals) + 1, len(duals), -1),
                duals,
            )
            for chunk, duals in zip(self._chunks, self._duals, strict=True)
        ]
        means = [
            np.bincount(self._all_corners, np.concatenate([own.ravel() for own in parts])) / self._counts
            for parts in zip(*gradients, strict=True)
        ]
        squares = [
            np.max(sum((part - mean[corners]) ** 2 for part, mean in zip(own, means, strict=True)), axis=0)
            for own, corners in zip(gradients, self._corners, strict=True)
        ]
        return self._sizes * np.sqrt(np.concatenate(squares))
