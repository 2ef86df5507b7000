import netgen.meshing
import ngsolve
import numpy as np
import pytest
from netgen import occ
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

from ieq_ngs.errors import InputError
from ieq_ngs.fem.meshes import Mesh, load_mesh, save_mesh, structured_box


def awkward_box(dim):
    mesh = structured_box([(-np.pi, 1e-9 / 3)] * dim, (2, 3, 4)[:dim])
    return Mesh(mesh.points, mesh.cells, {**mesh.boundaries, "côté 2": mesh.boundaries["top"][:1]})


def seen_by_ngsolve(mesh):
    found = {"domain": ngsolve.Integrate(1, mesh)}
    for name in set(mesh.GetBoundaries()):
        found[name] = ngsolve.Integrate(1, mesh, definedon=mesh.Boundaries(name))
    return found


@pytest.mark.parametrize("name", ["a.vol", "a.vol.gz"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_saved_mesh_comes_back_exactly_and_opens_in_netgen(tmp_path, dim, name, sizes):
    mesh = awkward_box(dim)
    save_mesh(mesh, tmp_path / name)
    assert load_mesh(tmp_path / name).fingerprint() == mesh.fingerprint()
    theirs = netgen.meshing.Mesh()
    theirs.Load(str(tmp_path / name))
    assert np.array_equal(theirs.Coordinates(), mesh.points)
    assert seen_by_ngsolve(ngsolve.Mesh(theirs)) == pytest.approx(sizes(mesh))


def test_a_saved_mesh_that_was_edited_is_checked_again(tmp_path):
    path = tmp_path / "a.vol"
    save_mesh(structured_box([(0, 1)] * 2, (1, 1)), path)
    path.write_text(path.read_text().replace("3 2 4 3", "3 2 1 3"))
    with pytest.raises(InputError, match="duplicated"):
        load_mesh(path)


def splines():
    geometry = SplineGeometry()
    geometry.AddRectangle((0, 0), (2, 1), bcs=["wall", "outlet", "wall", "inlet"])
    geometry.AddRectangle((0.2, 0.2), (0.5, 0.6), bc="hole", leftdomain=0, rightdomain=1)
    return geometry.GenerateMesh(maxh=0.5)


def plate():
    face = occ.WorkPlane().Rectangle(2, 1).Face()
    face.edges.Max(occ.X).name = "far end"
    return occ.OCCGeometry(face, dim=2).GenerateMesh(maxh=0.5)


def solid():
    box = occ.Box((0, 0, 0), (2, 1, 1))
    box.faces.Max(occ.Z).name = "lid"
    return occ.OCCGeometry(box).GenerateMesh(maxh=2)


def quadrilaterals():
    return MakeStructured2DMesh(True, 2, 3, mapping=lambda x, y: (2 * x, y)).ngmesh


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("make", [splines, plate, solid, quadrilaterals])
def test_files_that_netgen_wrote(tmp_path, make, order, sizes):
    theirs = make()
    expected = seen_by_ngsolve(ngsolve.Mesh(theirs))
    if order == 2:
        theirs.SecondOrder()
    theirs.Save(str(tmp_path / "a.vol.gz"))
    assert sizes(load_mesh(tmp_path / "a.vol.gz")) == pytest.approx(expected)


@pytest.mark.parametrize(("prism", "message"), [(False, "hexahedron"), (True, "prism")])
def test_other_solids_are_refused_by_name(tmp_path, prism, message):
    MakeStructured3DMesh(nx=1, prism=prism).ngmesh.Save(str(tmp_path / "a.vol"))
    with pytest.raises(InputError, match=message):
        load_mesh(tmp_path / "a.vol")


@pytest.mark.parametrize("name", ["a.vol", "a.vol.gz"])
@pytest.mark.parametrize("dim", [2, 3])
def test_damage_never_ends_in_a_traceback(tmp_path, dim, name, sizes):
    path = tmp_path / name
    save_mesh(awkward_box(dim), path)
    data = path.read_bytes()
    for length in range(0, len(data) - 2, 29):
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            load_mesh(path)
    random = np.random.default_rng(0)
    for at in random.integers(len(data), size=100):
        path.write_bytes(data[:at] + random.bytes(random.integers(2)) + data[at + 1 :])
        try:
            assert sizes(load_mesh(path))["domain"] > 0
        except InputError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize("dim", [2, 3])
def test_netgens_own_gmsh_export_is_read(tmp_path, dim, sizes):
    shape = occ.Rectangle(2, 1).Face() if dim == 2 else occ.Box((0, 0, 0), (2, 1, 1))
    occ.OCCGeometry(shape, dim=dim).GenerateMesh(maxh=0.5).Export(str(tmp_path / "a.msh"), "Gmsh2 Format")
    found = sizes(load_mesh(tmp_path / "a.msh"))
    assert found.pop("domain") == pytest.approx(2)
    assert sum(found.values()) == pytest.approx(6 if dim == 2 else 10)
