"""Meshes in pieces: parts that are not connected, and parts that lie on top of one another."""

import numpy as np


def near(points: np.ndarray, nodes: np.ndarray) -> str:
    """Where these nodes are, for a message."""
    return "near (" + ", ".join(f"{x:.6g}" for x in points[nodes].mean(axis=0)) + ")"


def connected_parts(cells: np.ndarray) -> list[np.ndarray]:
    """The numbers of each part's cells, the largest part first. Cells that share a vertex are connected."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first = np.repeat(cells[:, 0], cells.shape[1] - 1)
    others = cells[:, 1:].ravel()
    graph = coo_array((np.ones(len(first), bool), (first, others)), (cells.max() + 1,) * 2)
    part = connected_components(graph, directed=False)[1][cells[:, 0]]
    groups = np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1])
    return sorted(filter(len, groups), key=len, reverse=True)


def overlapping(points: np.ndarray, cells: np.ndarray, outer: np.ndarray) -> int | None:
    """A cell whose centre lies inside another cell. Any overlap has one among the `outer` cells of a part.

    Two meshes of one curved surface cross each other by slivers, which hold no cell's centre and so pass.
    """
    from scipy.spatial import KDTree

    corners = points[cells]
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    tree = KDTree(centres[outer])
    close = np.flatnonzero(tree.query_ball_point(centres, radii, return_length=True))
    found = tree.query_ball_point(centres[close], radii[close])
    holder = np.repeat(close, list(map(len, found)))
    held = outer[np.concatenate(found)]
    holder, held = holder[holder != held], held[holder != held]
    edges = (corners[holder, 1:] - corners[holder, :1]).transpose(0, 2, 1)
    weights = np.linalg.solve(edges, (centres[held] - corners[holder, 0])[..., None])[..., 0]
    inside = np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1)) > -1e-9
    return int(held[inside][0]) if inside.any() else None
