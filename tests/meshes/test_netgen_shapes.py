from itertools import combinations

import numpy as np
import pytest
from netgen import occ

from ieq_ngs.errors import InputError
from ieq_ngs.fem.meshes.generate import netgen_ball, netgen_box, netgen_polygon, netgen_step
from ieq_ngs.fem.meshes.polygon import simple_polygon


@pytest.mark.parametrize(
    ("box", "pairs"),
    [
        ([(-1, 0.3), (2, 3)], [("left", "right"), ("bottom", "top")]),
        ([(-1, 0.3), (2, 3), (0, 0.7)], [("back", "front"), ("left", "right"), ("bottom", "top")]),
    ],
)
def test_a_periodic_box_has_matching_facets(box, pairs, sizes, capfd):
    mesh = netgen_box(box, 0.3, "xyz"[: len(box)])
    assert capfd.readouterr() == ("", "")
    assert sizes(mesh)["domain"] == pytest.approx(np.prod(np.diff(box)))
    for axis, pair in enumerate(pairs):
        sides = []
        for name, position in zip(pair, box[axis], strict=True):
            corners = mesh.points[mesh.boundaries[name]]
            assert (corners[..., axis] == position).all()
            sides.append({frozenset(map(tuple, facet)) for facet in np.delete(corners, axis, 2).round(11)})
        assert sides[0] == sides[1]


@pytest.mark.parametrize("direction", [1, -1])
def test_a_polygon_numbers_its_sides_in_either_direction(direction, sizes):
    corners = [(0, 0), (5, 0), (5, 1), (2, 1), (2, 3), (0, 3), (0, 0)][::direction]
    sides = {f"side_{i}": length for i, length in enumerate([5, 1, 3, 2, 2, 3][::direction], 1)}
    assert sizes(netgen_polygon(corners, 0.7)) == pytest.approx({"domain": 9, **sides})


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "sides 1 and 3"),
        ([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], "touches"),
        ([(0, 0), (2, 0), (1, 0), (1, 1)], "touches"),
        ([(0, 0), (1, 1), (2, 2)], "touches"),
        ([(0, 0), (1, 0), (1, 0), (0, 1)], "corners 2 and 3 coincide"),
        ([(0, 0), (1, 0), (0, 0)], "three different"),
    ],
)
def test_polygons_that_are_not_simple_are_refused(corners, message):
    with pytest.raises(InputError, match=message):
        netgen_polygon(corners, 0.1)


def test_crossings_are_found_as_by_a_test_of_every_pair():
    def separates(a, b, c, d):
        return np.linalg.det([b - a, c - a]) * np.linalg.det([b - a, d - a]) < 0

    outcomes = set()
    for corners in np.random.default_rng(0).random((200, 5, 2)):
        sides = [(corners[i - 1], corners[i]) for i in range(5)]
        apart = [(s, t) for (i, s), (j, t) in combinations(enumerate(sides), 2) if j - i in (2, 3)]
        crosses = any(separates(*s, *t) and separates(*t, *s) for s, t in apart)
        outcomes.add(crosses)
        if crosses:
            with pytest.raises(InputError):
                simple_polygon(corners)
        else:
            assert np.array_equal(simple_polygon(corners), corners)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("center", "radius", "size"), [((3e-9, 0), 1e-9, np.pi), ((1, 2, 3), 2, 4 * np.pi / 3)]
)
def test_disks_and_balls_of_any_size(center, radius, size, sizes):
    mesh = netgen_ball(center, radius, 0.3 * radius)
    distances = np.linalg.norm(mesh.points[mesh.boundaries["boundary"]] - center, axis=-1)
    np.testing.assert_allclose(distances, radius, rtol=1e-7)
    assert sizes(mesh)["domain"] / radius ** len(center) == pytest.approx(size, rel=0.04)


def test_a_mesh_beyond_the_memory_is_refused():
    with pytest.raises(InputError, match="would not fit in memory"):
        netgen_ball((0, 0, 0), 1, 1e-5)


def test_a_failure_of_netgen_is_an_error_and_not_a_partial_mesh(capfd):
    with pytest.raises(InputError, match=r"mesh\.polygon: Netgen"):
        netgen_polygon([(0, 0), (1, 0), (1, 1e-5)], 0.1)
    assert capfd.readouterr() == ("", "")


def step_file(folder, shape):
    shape.WriteStep(str(folder / "part.step"))
    return (folder / "part.step").rename(folder / "pièce 1.step")


def test_touching_solids_of_a_step_file_are_joined(tmp_path, sizes, caplog):
    first, second = occ.Box((0, 0, 0), (1, 1, 1)), occ.Box((1, 0, 0), (3, 1, 1))
    second.faces.Max(occ.X).name = "end"
    mesh = netgen_step(step_file(tmp_path, occ.Compound([first, second])), 1)
    assert sizes(mesh) == pytest.approx({"domain": 3, "end": 1, "boundary": 13})
    assert not caplog.text


def test_a_flat_step_face_is_a_domain_in_two_dimensions(tmp_path, sizes):
    face = occ.WorkPlane().Rectangle(3, 3).Face() - occ.WorkPlane().MoveTo(1, 1).Rectangle(1, 1).Face()
    mesh = netgen_step(step_file(tmp_path, face.Move((0, 0, 2))), 0.5)
    assert mesh.dim == 2
    assert sizes(mesh) == pytest.approx({"domain": 8, "boundary": 16})


def test_bad_step_files_are_refused(tmp_path):
    path = step_file(tmp_path, occ.WorkPlane(occ.Axes((0, 0, 0), occ.X, occ.Y)).Rectangle(1, 1).Face())
    data = path.read_bytes()
    for content, message in [(data, "plane"), (data[:900], "complete"), (data[:900] + data[-900:], "")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"pièce 1.step: .*{message}"):
            netgen_step(path, 0.5)
