"""Abaqus's input files, as its own programs, other meshers and people write them."""

import numpy as np
import pytest

from ieq_ngs import InputError
from ieq_ngs.fem.meshes import load_mesh

NODES = "*Node\n1, 0, 0\n2, 2, 0\n3, 2, 1\n4, 0, 1\n"
TRIANGLES = "*Element, type=CPS3\n1, 1, 2, 3\n2, 1, 3, 4\n"
PLATE = NODES + TRIANGLES
PART = f"*Part, name=A\n{PLATE}*Nset, nset=end\n2, 3\n*End Part\n"
TETRAHEDRON = "*Node\n1, 0, 0, 0\n2, 1, 0, 0\n3, 0, 2, 0\n4, 0, 0, 3\n*Element, type=C3D4\n1, 1, 2, 3, 4\n"


def assembly(moves="", rest="", part=PART):
    return (
        f"{part}*Assembly, name=B\n*Instance, name=A-1, part=A\n{moves}*End Instance\n{rest}*End Assembly\n"
    )


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "a.inp").write_bytes(text.encode(encoding))
        return load_mesh(tmp_path / "a.inp")

    return load


@pytest.mark.parametrize(
    ("names", "nodes", "measure"),
    [
        ("CPE3 cps3t CPEG3H CAX3 CGAX3 DC2D3 DCAX3 AC2D3 S3R STRI3 DS3 M3D3 SFM3D3 R3D3", "1, 2, 3", 1),
        ("CPE6MH DC2D6 STRI65 DS6 M3D6", "1, 2, 3,\n5, 5, 5", 1),
        ("CPE4RH CAX4P DCC2D4D DCCAX4 S4R5 M3D4R DS4 COH2D4", "1, 2, 3, 4", 2),
        ("CPS4R", "1, 2, 3, 3", 1),
        ("CPS8R S8R5 DC2D8", "1, 2, 3, 4, 5, 5, 5, 5", 2),
        ("S9R5 M3D9R", "1, 2, 3, 4, 5, 5, 5, 5, 5", 2),
        ("C3D4H DC3D4 AC3D4", "1, 2, 4, 5", 1),
        ("C3D10HS C3D10MT DC3D10", "1, 2, 4, 5\n3, 3, 3,\n3, 3, 3", 1),
        ("T2D2 DC1D2 B21 B33H SAX1 DCCAX2", "1, 2", 2),
        ("B31", "1, 2, 5", 2),
        ("T3D3 B22 DC1D3 SAX2", "1, 5, 2", 2),
    ],
)
def test_every_family_of_elements_has_its_shape(load, names, nodes, measure):
    for name in names.split():
        assert load(f"{NODES}5, 0, 0, 3\n*Element, type={name}\n7, {nodes}\n").measure() == pytest.approx(
            measure
        )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_spelling_does_not_change_the_mesh(load, encoding, newline):
    text = """*heading
        Größe: 2", 1"
        *element ,
          TYPE = cps3,
        10, 100, 7, 3000000000,

        ** a comment among the elements
        20,\t100, 3000000000, 4
        *NODE
        100, , 0.
        7, 0.2D+01, 0
        *node
        3000000000, 20.0-1, 1.E0, 0, 0, 0, 1
        4, 0, 1,
        *N SET, nset="côté, droit"
        7, 3000000000,
        *Node Output
        U"""
    mesh = load(text.replace("\n", newline), encoding)
    assert mesh.fingerprint() == load(PLATE + '*Nset, nset="côté, droit"\n2, 3').fingerprint()
    assert mesh.boundaries["côté, droit"].tolist() == [[1, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "*Nset, nset=it, generate\n2, 3",
        "*Nset, nset=it,\ngenerate\n2, 3, 1\n100, 2000000000, 2",
        "*Nset, nset=it\n2\n*Nset, nset=IT\n3",
        '*Nset, nset="a b"\n2\n*Nset, nset=it\n"A B", 3',
        "*Element, type=T2D2, elset=it\n9, 2, 3",
        "*Element, type=T2D2\n9, 2, 3\n*Elset, elset=it\n1, 9",
        "*Surface, name=it\n1, S2",
        "*Elset, elset=a\n1\n*Elset, elset=b\na\n*Surface, type=ELEMENT, name=it\nb, e2",
        "*Surface, type=NODE, name=it\n2, 1.\n3, 1.",
    ],
)
def test_sets_and_surfaces_name_a_side(load, text):
    mesh = load(PLATE + text)
    assert mesh.points[mesh.boundaries["it"]].tolist() == [[[2, 0], [2, 1]]]


def test_a_set_of_all_nodes_is_no_boundary(load):
    assert list(load(PLATE.replace("*Node", "*Node, nset=all")).boundaries) == ["boundary"]


def test_the_faces_of_a_tetrahedron_and_of_a_quadrilateral(load, sizes):
    surfaces = "".join(f"*Surface, name=S{face}\n1, S{face}\n" for face in "1234")
    expected = {"domain": 1, "S1": 1, "S2": 1.5, "S3": 3.5, "S4": 3}
    assert sizes(load(TETRAHEDRON + surfaces)) == pytest.approx(expected)
    mesh = load(f"{NODES}*Element, type=CPS4\n1, 1, 2, 3, 4\n{surfaces}*Nset, nset=top\n3, 4")
    middles = {
        name: mesh.points[facets].mean(axis=(0, 1)).tolist() for name, facets in mesh.boundaries.items()
    }
    assert middles == {"S1": [1, 0], "S2": [2, 0.5], "S3": [1, 1], "S4": [0, 0.5], "top": [1, 1]}


def test_a_surface_without_faces_takes_the_free_ones(load, sizes):
    assert sizes(load(PLATE + "*Surface, name=it\n1,")) == pytest.approx(
        {"domain": 2, "it": 3, "boundary": 3}
    )


def test_an_instance_is_shifted_and_then_turned(load):
    mesh = load(assembly("5., 0., 0.\n1., 0., 0., 1., 0., 1., 90.\n"))
    assert mesh.points == pytest.approx(np.array([[1, 4], [1, 6], [0, 6], [0, 4]]))


def test_each_instance_has_its_own_numbers_and_sets(load, sizes, caplog):
    rest = (
        "*Instance, name=A-2, part=a\n0, 5\n*End Instance\n*Node\n1, 9, 9, 9\n*Nset, nset=RP\n1,\n"
        "*Element, type=MASS\n1, A-1.1\n*Nset, nset=low, instance=A-2\n1, 2\n"
        "*Nset, nset=mixed\nA-2.end, A-1.1, A-1.2\n"
    )
    mesh = load(assembly(rest=rest))
    expected = {"domain": 4, "end": 2, "A-1.end": 1, "A-2.end": 1, "low": 2, "mixed": 3, "boundary": 6}
    assert sizes(mesh) == pytest.approx(expected)
    assert mesh.points[mesh.boundaries["low"]].tolist() == [[[0, 5], [2, 5]]]
    assert not caplog.text


def test_an_instance_may_hold_the_mesh_itself(load):
    assert load(assembly(f"1, 0, 0\n{PLATE}", part="*Part, name=A\n*End Part\n")).points.min(axis=0)[0] == 1


@pytest.mark.parametrize("instance", [", instance=A-1", ""])
def test_a_set_of_the_assembly_takes_the_name_from_that_of_the_part(load, sizes, instance):
    mesh = load(assembly(rest=f"*Nset, nset=end{instance}\n1, 2\n"))
    assert sizes(mesh) == pytest.approx({"domain": 2, "A-1.end": 1, "end": 2, "boundary": 3})


@pytest.mark.parametrize(
    ("nodes", "third"),
    [
        ("*System\n1, 2, 0\n" + NODES, [3, 3]),
        ("*System\n1, 0, 0, 1, 5, 0\n" + NODES, [0, 2]),
        ("*System\n0, 0, 0, 1, 0, 0\n0, -1, 0\n" + NODES, [2, -1]),
        ("*System\n1, 2, 0\n*System\n" + NODES, [2, 1]),
        ("*Node, system=C\n1, 0, 0\n2, 1, 0\n3, 2, 90\n4, 1, 180\n", [0, 2]),
    ],
)
def test_nodes_may_have_a_system_of_their_own(load, nodes, third):
    assert load(nodes + TRIANGLES).points[2] == pytest.approx(third)


def test_included_files_are_read_in_place(load, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "nodes.inp").write_text(NODES.removeprefix("*Node\n"))
    (tmp_path / "parts" / "cells.inp").write_text(TRIANGLES)
    mesh = load('*Node, input=parts\\nodes.inp\n*Include, input="parts/cells.inp"')
    assert mesh.fingerprint() == load(PLATE).fingerprint()


def test_a_cohesive_element_of_no_thickness_is_dropped(load):
    seam = (
        "5, 2, 0\n6, 2, 1\n7, 3, 0\n*Element, type=COH2D4\n3, 2, 3, 6, 5\n*Element, type=CPS3\n4, 5, 7, 6\n"
    )
    assert load(NODES + seam + TRIANGLES).measure() == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLATE + "*Nset, nset=corner\n1", "name no boundary: corner"),
        (PLATE + "*Surface, name=die, type=SEGMENTS\nSTART, 0, 0", "surface 'die'"),
        (PLATE + "*Tie, name=t\na, b", "*TIE is ignored"),
        (PART.replace("name=A", "name=Spare") + assembly(), "'Spare' has no instance"),
        (TETRAHEDRON + "*Node\n5, 9, 9, 9\n*Element, type=S3\n2, 1, 2, 5", "belong to no solid"),
    ],
)
def test_what_is_left_out_is_named(load, caplog, text, words):
    load(text)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (NODES + "*Element, type=C3D8R\n", "line 6: .*hexahedron.*C3D8R"),
        (NODES + "*Element, type=U1\n1, 1, 2, 3", "element type U1"),
        (NODES + "*Element\n1, 1, 2, 3", "lacks its option TYPE="),
        (PLATE + "3, 1, 2", "line 9: element 3 does not have the 3 nodes"),
        (PLATE + "3, 1, 2, 8", "uses node 8"),
        (PLATE + "*Node\n2, 7, 7", "node 2 is already defined"),
        (PLATE + "*Node\n5, <width>, 0", "PARAMETER"),
        (PLATE + "*Node\n5 1 0", "with commas between"),
        (PLATE + "*Ngen\n1, 2", "NGEN generates"),
        (PLATE + "*Nset, nset=a\nb", "NSET b is not defined"),
        (PLATE + "*Surface, name=a\n1, S4", "S4 of a triangle"),
        (PLATE + "*Include, input=b.inp", "b.inp does not exist"),
        (PLATE + "*Include, input=a.inp", "includes itself"),
        (assembly().replace("part=A", "part=C"), "part C is not defined"),
        ("4 2 0 0 0", r"no \*NODE"),
    ],
)
def test_a_refusal_names_its_cause(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)
