"""Files written by Gmsh itself (gmsh/generate.py), and damaged copies of them."""

from pathlib import Path

import numpy as np
import pytest

from ieq_ngs.errors import InputError
from ieq_ngs.fem.meshes import load_mesh
from ieq_ngs.fem.meshes.formats.msh import read_msh

FOLDER = Path(__file__).parent / "gmsh"
FORMATS = ["22_text", "22_binary", "41_text", "41_binary"]
RECTANGLES = [
    *(f"{name}_{key}" for name in ("rectangle", "partitioned") for key in FORMATS),
    *(f"{name}_{key}" for name in ("everything", "parametric") for key in FORMATS[2:]),
    *("clockwise_41_text", "mixed_41_text", "quadrilaterals_22_text", "quadrilaterals_41_binary"),
    *("second_order_22_binary", "second_order_41_text", "third_order_41_binary"),
]


def test_the_shell_of_a_solid_is_a_surface():
    mesh = load_mesh(FOLDER / "shell_41_text.msh")
    assert mesh.surface and (mesh.dim, mesh.axes) == (2, 3)


@pytest.mark.parametrize("name", RECTANGLES)
def test_every_way_of_saving_gives_the_rectangle(name, sizes, caplog):
    mesh = load_mesh(FOLDER / f"{name}.msh")
    assert sizes(mesh) == pytest.approx({"domain": 2, "bottom": 2, "long côtés": 4, "17": 1, "boundary": 1})
    assert (mesh.points[mesh.boundaries["bottom"], 1] == 0).all()
    assert ("straight edges" in caplog.text) == bool(caplog.text) == ("order" in name)


def test_the_mixed_file_is_mixed():
    _, blocks = read_msh((FOLDER / "mixed_41_text.msh").read_bytes())
    assert {"triangle", "quadrilateral"} <= {block.shape for block in blocks}


@pytest.mark.parametrize("key", FORMATS)
def test_stray_points_and_lines_are_dropped(key, sizes):
    assert sizes(load_mesh(FOLDER / f"bare_{key}.msh")) == pytest.approx({"domain": 2, "boundary": 6})


@pytest.mark.parametrize("key", [*FORMATS, "second_order_22_text"])
def test_tetrahedra(key, sizes):
    mesh = load_mesh(FOLDER / f"block_{key}.msh")
    assert sizes(mesh) == pytest.approx({"domain": 2, "bottom": 2, "back": 1, "boundary": 7})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hexahedra_41_binary", "hexahedron"),
        ("prisms_22_text", "prism"),
        ("outline_41_text", "no triangles"),
        ("rectangle_40_text", "format 4.0"),
        ("parametric_22_text", "parametric nodes"),
        ("absent", "cannot read"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name(name, message):
    with pytest.raises(InputError, match=f"{name}.msh: .*{message}"):
        load_mesh(FOLDER / f"{name}.msh")


def by_hand(path, points, cells):
    nodes = [f"{10 * i} {point}" for i, point in enumerate(points, 1)]
    elements = [f"{i} {len(c) - 1} 0 {' '.join(n + '0' for n in c)}" for i, c in enumerate(cells, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    lines += ["$Elements", len(elements), *elements, "$EndElements"]
    path.write_bytes("\r\n".join(map(str, lines)).encode())
    return path


@pytest.mark.parametrize(
    ("fourth", "cells", "message"),
    [
        ("1 1 0", ["123", "321"], "duplicated"),
        ("0.2 0.2 0", ["123", "243"], "overlap"),
        ("0.5 0.5 0", ["123", "243"], "degenerate"),
        ("1 1 0", ["123", "244"], "degenerate"),
        ("1 1 0", ["123", "253"], "node that is not in the file"),
        ("1 nan 0", ["123", "243"], "finite"),
        ("1 1 0.01", ["123", "243", "432"], "duplicated"),
    ],
)
def test_unsound_meshes_are_refused(tmp_path, fourth, cells, message):
    with pytest.raises(InputError, match=message):
        load_mesh(by_hand(tmp_path / "a.msh", ["0 0 0", "1 0 0", "0 1 0", fourth], cells))


@pytest.mark.parametrize("cell", ["1243", "2431", "3421"])
def test_a_dart_is_cut_along_its_inner_diagonal(tmp_path, cell, sizes):
    mesh = load_mesh(by_hand(tmp_path / "a.msh", ["0 0 3", "1 0 3", "0 1 3", "0.2 0.2 3"], [cell]))
    assert sizes(mesh)["domain"] == pytest.approx(0.2)


def test_parts_that_were_not_merged_get_a_warning(tmp_path, caplog):
    points = ["0 0 0", "1 0 0", "0 1 0", "1 1 0", "1 0 0", "0 1 0"]
    load_mesh(by_hand(tmp_path / "a.msh", points, ["123", "546"]))
    assert "2 nodes of the mesh lie on other nodes" in caplog.text


@pytest.mark.parametrize("key", FORMATS)
def test_damage_never_ends_in_a_traceback(tmp_path, key, sizes):
    data, path = (FOLDER / f"rectangle_{key}.msh").read_bytes(), tmp_path / "a.msh"
    for length in range(0, len(data) - 2, 37):
        path.write_bytes(data[:length])
        with pytest.raises(InputError):
            load_mesh(path)
    random = np.random.default_rng(0)
    for at in random.integers(len(data), size=150):
        path.write_bytes(data[:at] + random.bytes(random.integers(2)) + data[at + 1 :])
        try:
            assert sizes(load_mesh(path))["domain"] > 0
        except InputError as error:
            assert str(error).startswith(str(path))
