"""Write the files in this folder with Gmsh itself (4.15.2): `pip install gmsh`, then run this script."""

import gzip
from pathlib import Path

import gmsh

HERE = Path(__file__).parent
FORMATS = {"22_text": (2.2, 0), "22_binary": (2.2, 1), "41_text": (4.1, 0), "41_binary": (4.1, 1)}
model, occ = gmsh.model, gmsh.model.occ


def rectangle(groups=True, domain=True):
    """[0, 2] x [0, 1], beside a point and a line that are no part of it."""
    occ.addRectangle(0, 0, 0, 2, 1)
    occ.addLine(occ.addPoint(5, 5, 0), occ.addPoint(6, 5, 0))
    occ.synchronize()
    if groups:
        model.addPhysicalGroup(0, [1], name="corner")
        model.addPhysicalGroup(1, [1], name="bottom")
        model.addPhysicalGroup(1, [1, 3], name="long côtés")
        model.addPhysicalGroup(1, [4], 17)
    if groups and domain:
        model.addPhysicalGroup(2, [1], name="plate")
        model.addPhysicalGroup(2, [1], name="bottom layer")


def block(domain=True):
    """[0, 2] x [0, 1] x [0, 1]."""
    occ.addBox(0, 0, 0, 2, 1, 1)
    occ.synchronize()
    model.addPhysicalGroup(2, [5], name="bottom")
    model.addPhysicalGroup(2, [1], name="back")
    if domain:
        model.addPhysicalGroup(3, [1], name="solid")


def layers():
    occ.extrude([(2, occ.addRectangle(0, 0, 0, 1, 1))], 0, 0, 1, [1], recombine=True)
    occ.synchronize()


def disk():
    occ.addDisk(0, 0, 0, 1, 1)
    occ.synchronize()


def clockwise():
    rectangle()
    model.mesh.setReverse(2, 1)


def write(name, build, formats=("41_text",), h=0.9, parts=0, **options):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    for option, value in {"MeshSizeMin": h, "MeshSizeMax": h, **options}.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    build()
    model.mesh.generate(3)
    if parts:
        model.mesh.partition(parts)
    for key in formats:
        version, binary = FORMATS.get(key, (4.0, 0))
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.write(str(HERE / f"{name}_{key}.msh"))
    gmsh.finalize()


if __name__ == "__main__":
    write("rectangle", rectangle, [*FORMATS, "40_text"])
    write("bare", lambda: rectangle(groups=False), FORMATS)
    write("everything", rectangle, ["41_text", "41_binary"], SaveAll=1)
    write("parametric", rectangle, ["22_text", "41_text", "41_binary"], SaveParametric=1)
    write("partitioned", rectangle, FORMATS, parts=2)
    write("clockwise", clockwise)
    write("quadrilaterals", rectangle, ["22_text", "41_binary"], RecombineAll=1)
    write("mixed", rectangle, h=0.7, RecombineAll=1, RecombinationAlgorithm=0)
    write("second_order", rectangle, ["22_binary", "41_text"], ElementOrder=2)
    write("third_order", rectangle, ["41_binary"], ElementOrder=3)
    write("outline", lambda: rectangle(domain=False))
    write("block", block, FORMATS, h=2)
    write("block_second_order", block, ["22_text"], h=2, ElementOrder=2)
    write("shell", lambda: block(domain=False), h=2)
    write("prisms", layers, ["22_text"], h=2)
    write("hexahedra", layers, ["41_binary"], h=2, RecombineAll=1)
    write("disk", disk, ["22_text"], h=0.05)
    large = HERE / "disk_22_text.msh"
    large.with_suffix(".msh.gz").write_bytes(gzip.compress(large.read_bytes(), mtime=0))
    large.unlink()
