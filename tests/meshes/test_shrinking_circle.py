"""Under Allen-Cahn a circle moves by its curvature: R² = R₀² − 2·kappa·t."""

from pathlib import Path

import numpy as np
import pytest

from ieq_ngs import Case, run

MESHES = {
    "netgen": {"disk": {"center": [0, 0], "radius": 1}, "h": 0.05},
    "gmsh": {"file": str(Path(__file__).parent / "gmsh" / "disk_22_text.msh.gz")},
}


def squared_radius(field):
    """Of the zero contour: the mean over the points where it crosses an edge."""
    a, b = field.cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2).T
    crossed = field.u[a] * field.u[b] < 0
    a, b = a[crossed], b[crossed]
    share = (field.u[a] / (field.u[a] - field.u[b]))[:, None]
    return np.mean(np.sum(((1 - share) * field.points[a] + share * field.points[b]) ** 2, axis=1))


@pytest.mark.parametrize("source", MESHES)
def test_a_circle_shrinks_by_its_curvature(source):
    epsilon, start = 0.03, 0.7
    case = Case(
        equation="allen-cahn",
        epsilon=epsilon,
        initial=f"tanh(({start} - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))",
        mesh=MESHES[source],
        order=2,
        dt=0.25,
        end_time=180,
        snapshots=[60, 120, 180],
        record_every=1000,
    )
    fields = [field for field in run(case).snapshots if field.time > 0]
    expected = [start**2 - 2 * epsilon**2 * time for time in (60, 120, 180)]
    assert [squared_radius(field) for field in fields] == pytest.approx(expected, rel=0.02)
