"""Writes the files in this folder. It needs the package `vtk`, which the project does not.

Each fills the unit square or cube, and holds u = 1 + x + 2y + 3z among arrays that a reader must pass over.
"""

import os
from pathlib import Path

import numpy as np
import vtk
from vtk.util.numpy_support import numpy_to_vtk

# The types whose order of nodes is intricate, with the degree of the Lagrange ones.
CELLS = {13: 1, 14: 1, 22: 2, 23: 2, 24: 2, 25: 2, 26: 2, 27: 2, 29: 2, 69: 5, 70: 3, 71: 5, 72: 3, 73: 4}


def with_data(grid):
    points = np.array([grid.GetPoint(index) for index in range(grid.GetNumberOfPoints())])
    u = numpy_to_vtk(1 + points @ [1, 2, 3], deep=True)
    u.SetName("u")
    grid.GetPointData().SetScalars(u)
    if len(points) < 10:
        flow = numpy_to_vtk(points, deep=True)
        flow.SetName("the flow")
        flow.SetComponentName(1, "across")
        flow.GetRange(-1)  # the range is then written as METADATA
        grid.GetPointData().SetVectors(flow)
        notes = vtk.vtkStringArray()
        notes.SetName("notes")
        for note in ("two words", "", "long" * 20):
            notes.InsertNextValue(note)
        grid.GetFieldData().AddArray(notes)
    return grid


def filtered(algorithm, grid):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput()


def image(*counts):
    grid = vtk.vtkImageData(dimensions=counts, spacing=[1 / max(count - 1, 1) for count in counts])
    return with_data(grid)


def write(kind, grid, name, **settings):
    kind(input_data=grid, file_name=name, **settings).Write()


os.chdir(Path(__file__).parent)
XML = vtk.vtkXMLUnstructuredGridWriter
square = image(3, 2, 1)
pixels = filtered(vtk.vtkAppendFilter(), square)
polygons = filtered(vtk.vtkGeometryFilter(), pixels)
strips = filtered(vtk.vtkStripper(), filtered(vtk.vtkTriangleFilter(), polygons))
write(XML, pixels, "square_ascii.vtu", data_mode=0)
write(XML, pixels, "square_base64.vtu", data_mode=1, compressor_type=0, header_type=64)
write(XML, pixels, "square_lzma_big_endian.vtu", compressor_type=3, byte_order=0)
write(XML, pixels, "square_raw.vtu", encode_appended_data=False, compressor_type=0)
write(XML, pixels, "square_raw_zlib.vtu", encode_appended_data=False, header_type=64, block_size=32)
write(XML, pixels, "square_twice.vtu", number_of_pieces=2)
write(XML, pixels, "lz4.vtu", compressor_type=2)
write(vtk.vtkXMLImageDataWriter, square, "square.vti")
write(vtk.vtkXMLStructuredGridWriter, filtered(vtk.vtkImageDataToPointSet(), square), "square.vts")
write(vtk.vtkXMLPolyDataWriter, strips, "square_strips.vtp")
write(vtk.vtkDataSetWriter, square, "square_image.vtk")
write(vtk.vtkDataSetWriter, polygons, "square_polygons.vtk", file_type=2)
for version in (42, 51):
    for file_type, layout in ((1, "text"), (2, "binary")):
        write(
            vtk.vtkDataSetWriter,
            pixels,
            f"square_{version}_{layout}.vtk",
            file_version=version,
            file_type=file_type,
        )

pieces = vtk.vtkExtractUnstructuredGridPiece(input_data=filtered(vtk.vtkAppendFilter(), image(4, 4, 1)))
writer = vtk.vtkXMLPUnstructuredGridWriter(
    file_name="ghosts.pvtu", number_of_pieces=2, end_piece=1, ghost_level=1
)
writer.SetInputConnection(pieces.GetOutputPort())
writer.Write()

write(XML, filtered(vtk.vtkAppendFilter(), image(3, 2, 2)), "cells_11.vtu")
for number, order in CELLS.items():
    source = vtk.vtkCellTypeSource(cell_type=number, cell_order=order, blocks_dimensions=(1, 1, 1))
    source.Update()
    write(XML, with_data(source.GetOutput()), f"cells_{number}.vtu")
