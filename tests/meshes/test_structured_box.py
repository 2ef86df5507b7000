from itertools import permutations, product

import ngsolve
import numpy as np
import pytest
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

from ieq_ngs.fem.meshes import Mesh, structured_box
from ieq_ngs.fem.meshes.assemble import Block, assemble


def vertices(element):
    return [vertex.nr for vertex in element.vertices]


def described(mesh):
    facets = {(element.mat, frozenset(vertices(element))) for element in mesh.Elements(ngsolve.BND)}
    return [vertices(element) for element in mesh.Elements()], facets


@pytest.mark.parametrize("cells", [(1, 1), (3, 2), (1, 1, 1), (2, 3, 4)])
def test_a_box_is_the_mesh_of_ngsolve(cells):
    dim = len(cells)
    make = MakeStructured2DMesh if dim == 2 else MakeStructured3DMesh
    theirs = make(False, *cells, mapping=lambda *x: tuple((2 + i) * x[i] - 1 for i in range(dim)))
    ours = structured_box([(-1, 1 + i) for i in range(dim)], cells).to_ngsolve()
    assert described(ours) == described(theirs)
    np.testing.assert_allclose(ours.ngmesh.Coordinates(), theirs.ngmesh.Coordinates(), atol=1e-15)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_sides_face_outward(dim, mirrored):
    mesh = structured_box([(1, 3)] * dim, (2, 3, 4)[:dim], mirrored).to_ngsolve()
    position = ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z)[:dim])
    flux = ngsolve.Integrate(position * ngsolve.specialcf.normal(dim), mesh, ngsolve.BND)
    assert flux == pytest.approx(dim * 2**dim)


def test_the_fingerprint_sees_points_cells_and_names():
    mesh = structured_box([(0, 1), (0, 1)], (2, 2))
    others = [
        Mesh(np.nextafter(mesh.points, 2), mesh.cells, mesh.boundaries),
        Mesh(mesh.points, mesh.cells[::-1], mesh.boundaries),
        Mesh(mesh.points, mesh.cells, {name.upper(): facets for name, facets in mesh.boundaries.items()}),
    ]
    assert mesh.fingerprint() == structured_box([(0, 1), (0, 1)], (2, 2)).fingerprint()
    assert mesh.fingerprint() not in [other.fingerprint() for other in others]


@pytest.mark.parametrize("cells", [(1, 1), (3, 4), (1, 1, 1), (2, 3, 5)])
def test_mirrored_cells_fit_together_and_fill_the_box(cells, sizes):
    mesh = structured_box([(0, 2)] * len(cells), cells, mirrored=True)
    assert sizes(mesh)["domain"] == pytest.approx(2**mesh.dim)
    block = Block("triangle" if mesh.dim == 2 else "tetrahedron", mesh.cells.copy())
    outline = assemble(np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dim))), [block]).boundaries["boundary"]
    assert set(map(frozenset, outline)) == set(map(frozenset, np.concatenate(list(mesh.boundaries.values()))))


@pytest.mark.parametrize(
    ("dim", "mirrored", "symmetries"), [(2, True, 8), (3, True, 48), (2, False, 4), (3, False, 12)]
)
def test_a_mirrored_mesh_has_all_the_symmetries_of_its_box(dim, mirrored, symmetries):
    mesh = structured_box([(-2, 2)] * dim, [4] * dim, mirrored)

    def shapes(points):
        return {frozenset(map(tuple, corners)) for corners in points[mesh.cells].tolist()}

    images = (
        mesh.points[:, axes] * signs
        for axes in permutations(range(dim))
        for signs in product((1, -1), repeat=dim)
    )
    assert sum(shapes(image) == shapes(mesh.points) for image in images) == symmetries
