"""Meshes as other programs export them: the files in exported/ and vtk/, and STL, Medit and XDMF."""

import struct
from pathlib import Path

import meshio
import numpy as np
import pytest

from ieq_ngs import InputError
from ieq_ngs.fem.meshes import load_mesh

EXPORTED = Path(__file__).parent / "exported"
VTK = Path(__file__).parent / "vtk"
CORNERS = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], float)
TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])
LEGACY = "# vtk DataFile Version 2.0\n\nASCII\nDATASET "


@pytest.fixture
def load(tmp_path):
    def load(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_mesh(tmp_path / name)

    return load


@pytest.mark.parametrize(
    ("name", "measure", "left", "sides"),
    [
        ("cae_CPE3.inp", 1, 0, {}),
        ("cae_refpoint.inp", 1, 0, {}),
        ("cae_surface.inp", 1, 0, {"top": [0.5, 1]}),
        ("cae_translated.inp", 1, 5, {}),
        ("comment_in_block.inp", 2, 0, {}),
        ("elset_on_element.inp", 2, 0, {"left": [0, 0.5], "right": [2, 0.5]}),
        ("g2_p2.inp", 2, 0, {"left": [0, 0.5], "right": [2, 0.5]}),
        ("vtk_legacy2.vtk", 2, 0, {"11": [0, 0.5], "12": [2, 0.5]}),
        ("pieces.vtu", 4, -1, {}),
        ("clip.vtu", 3.86, -0.93, {}),
        ("celldata.vtu", 4, -1, {}),
        ("sph_blankend.stl", 12.324, -0.994, {}),
    ],
)
def test_an_exported_mesh_has_its_size_its_place_and_its_sides(name, measure, left, sides, caplog):
    mesh = load_mesh(EXPORTED / name)
    assert (mesh.measure(), mesh.points[:, 0].min()) == pytest.approx((measure, left), abs=1e-3)
    for side, middle in sides.items():
        assert mesh.points[mesh.boundaries[side]].mean(axis=(0, 1)) == pytest.approx(middle, abs=1e-9)
    assert len(caplog.records) == (name == "g2_p2.inp")  # which is of second order


@pytest.mark.parametrize(
    "path", [*sorted(VTK.glob("square*")), VTK / "ghosts.pvtu"], ids=lambda path: path.name
)
def test_every_layout_of_vtk_gives_the_square_in_one_piece(path, sizes, caplog):
    assert sizes(load_mesh(path)) == pytest.approx({"domain": 1, "boundary": 4})
    assert not caplog.text


def test_a_polygon_need_not_be_convex_and_a_poly_line_names_its_segments(load, sizes):
    text = (
        f"{LEGACY}POLYDATA\nPOINTS 7 float\n2 1 0 1 1 0 1 2 0 0 2 0 0 0 0 1 0 0 2 0 0\n"
        "POLYGONS 1 8\n7 0 1 2 3 4 5 6\nLINES 1 4\n3 4 5 6\nCELL_DATA 2\nSCALARS tag int\n7 1\n"
    )
    expected = {"domain": 3, "7": 2, "boundary": 6}
    assert sizes(load("a.vtk", text)) == pytest.approx(expected)
    assert sizes(load("a.vtk", text.lower().replace("\n", "\r\n").encode("utf-16"))) == pytest.approx(
        expected
    )


def test_a_rectilinear_grid_is_read(load):
    axes = "X_COORDINATES 3 float\n0 1 3\nY_COORDINATES 2 float\n0 2\nZ_COORDINATES 1 float\n5"
    assert load("a.vtk", f"{LEGACY}RECTILINEAR_GRID\nDIMENSIONS 3 2 1\n{axes}").measure() == pytest.approx(6)


def stl_text(triangles):
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in CORNERS[row]) for row in triangles)
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid vertex 1\n{facets}endsolid\n"


def stl_binary(header):
    records = (struct.pack("<12fH", 0, 0, 1, *CORNERS[row].ravel(), 0) for row in TRIANGLES)
    return header.ljust(80) + struct.pack("<I", 2) + b"".join(records)


@pytest.mark.parametrize(
    "content",
    [
        stl_text(TRIANGLES).upper().replace(" ", " \t").replace("\n", "\r\n\r\n"),
        stl_text(TRIANGLES).replace("\n", " ").replace(".", ","),
        stl_text(TRIANGLES).encode("utf-16"),
        stl_text(TRIANGLES[:1]) + stl_text(TRIANGLES[1:]),
        stl_text([*TRIANGLES, [0, 1, 1]]),
        stl_binary(b"solid outer loop"),
        stl_binary(b"solid") + b"\n",
    ],
    ids=["spaces", "one line", "utf-16", "two solids", "collapsed", "binary", "binary with a newline"],
)
def test_every_spelling_of_stl_gives_the_same_mesh(load, content, caplog):
    mesh = load("a.stl", content)
    assert (mesh.points.tolist(), mesh.cells.tolist()) == (CORNERS[:, :2].tolist(), TRIANGLES.tolist())
    assert not caplog.text


def test_an_stl_file_without_its_end_gives_a_warning(load, caplog):
    load("a.stl", stl_text(TRIANGLES).removesuffix("endsolid\n"))
    assert "cut short" in caplog.text


def test_medit_passes_over_other_keywords_and_reads_the_second_order(load, sizes):
    text = (
        'MeshVersionFormatted\n2\nDimension 2\nIdentifier\n"Edges 1"\nVertices 4 # two Triangles\n'
        "0 0 0 2 0 0 2 1 0 0 1 0\nRequiredEdges 1 1\nTriangles 1 1 2 3 0\nTrianglesP2\n1\n1 3 4 1 1 1 0\n"
        "Edges 1 2 3 7\nHexahedra 0\nEnd"
    )
    sections = [
        (3, struct.pack("<i", 2)),
        (4, struct.pack("<i", 4) + b"".join(struct.pack("<2di", x, y, 0) for x, y, _ in CORNERS)),
        (16, struct.pack("<2i", 1, 1)),
        (6, struct.pack("<5i", 1, 1, 2, 3, 0)),
        (24, struct.pack("<8i", 1, 1, 3, 4, 1, 1, 1, 0)),
        (5, struct.pack("<4i", 1, 2, 3, 7)),
    ]
    binary = struct.pack("<2i", 1, 2)
    for code, body in sections:
        binary += struct.pack("<2i", code, len(binary) + 8 + len(body)) + body
    for mesh in load("a.mesh", text), load("a.meshb", binary):
        assert sizes(mesh) == pytest.approx({"domain": 2, "7": 1, "boundary": 5})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</Domain>", "<Grid/></Domain>", "several grids"),
        ("</Grid>", "<Set/></Grid>", "sets"),
        ("<Topology ", '<Topology BaseOffset="1" ', "BaseOffset"),
        ("</Grid>", "<Time/></Grid>", "Time"),
        ("a.h5", "b.h5", "b.h5"),
    ],
)
def test_what_xdmf_would_lose_is_refused_by_name(load, tmp_path, old, new, words):
    meshio.Mesh(CORNERS, [("triangle", TRIANGLES)]).write(tmp_path / "a.xdmf")
    with pytest.raises(InputError, match=words) as refusal:
        load("a.xdmf", (tmp_path / "a.xdmf").read_text().replace(old, new))
    assert "is damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.vtu", (VTK / "lz4.vtu").read_bytes(), "compressed with vtkLZ4"),
        ("a.vtu", (VTK / "cells_11.vtu").read_bytes(), "hexahedron"),
        ("a.pvtu", (VTK / "ghosts.pvtu").read_bytes(), "ghosts_0.vtu cannot be read"),
        ("a.vtu", '<VTKFile type="Collection"/>', "kind Collection"),
        ("a.vtm", '<VTKFile type="vtkMultiBlockDataSet"/>', "VTK collection"),
        ("a.vtk", f"{LEGACY}MULTIBLOCK", "MULTIBLOCK"),
        ("a.vtu", "", "empty"),
        ("a.stl", stl_text([]), "no triangles"),
        ("a.mesh", "MFEM mesh v1.0", "MFEM"),
    ],
    ids=lambda value: value if isinstance(value, str) else "file",
)
def test_a_refusal_names_its_cause(load, name, content, words):
    with pytest.raises(InputError, match=words):
        load(name, content)


@pytest.mark.parametrize("path", sorted(VTK.glob("square_[45abr]*")), ids=lambda path: path.name)
def test_a_file_that_is_cut_short_is_refused_or_still_whole(load, path):
    data = path.read_bytes()
    for length in range(0, len(data), 37):
        try:
            mesh = load(path.name, data[:length])
        except InputError:
            continue
        assert mesh.measure() == pytest.approx(1)
