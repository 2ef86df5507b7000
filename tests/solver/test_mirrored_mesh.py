"""`mesh.split: mirrored`."""

from pathlib import Path

import numpy as np
import pytest
from solving import box, case, history

from ieq_ngs import InputError, load_case, run
from ieq_ngs.drawing.lattice import resample
from ieq_ngs.fem.meshes import structured_box
from ieq_ngs.fem.simplex.space import SimplexSpace


@pytest.mark.parametrize(("dim", "order"), [(2, 1), (2, 2), (3, 1), (3, 2)])
def test_even_data_stay_even_only_on_it(dim, order):
    def asymmetry(split):
        keys = {
            "mesh": box(4, dim, split=split),
            "initial": "0.5 * cos(2*pi*x) * cos(2*pi*y)",
            "order": order,
        }
        u = resample(run(case(solver="direct", **keys)).field).u
        return max(abs(u - np.flip(u, axis)).max() for axis in range(dim))

    assert asymmetry("mirrored") < 1e-10 and asymmetry("diagonal") > 1e-3


@pytest.mark.parametrize("periodic", [[], ["x", "z"]])
@pytest.mark.parametrize("order", [1, 2, 3])
def test_its_own_numbering_changes_no_result(order, periodic):
    cells = [8, 3, 2]
    mirrored = history(case(mesh=box(cells, 3, split="mirrored", periodic=periodic), order=order))
    mesh = structured_box([(0, 1)] * 3, cells, mirrored=True)
    plain = history(case(mesh=box(cells, 3, periodic=periodic), order=order), mesh=mesh)
    np.testing.assert_allclose(mirrored.energy, plain.energy, 1e-7)


@pytest.mark.parametrize(("dim", "order"), [(2, 1), (2, 3), (3, 1), (3, 2)])
def test_every_block_of_elements_reads_adjacent_unknowns(dim, order):
    space = SimplexSpace(structured_box([(0, 1)] * dim, (8, 3, 2)[:dim], mirrored=True), order, mirrored=True)
    assert (space.quadrature(2 * order).basis.starts >= 0).all()


def test_only_cells_can_be_split():
    with pytest.raises(InputError, match=r"mesh.split: .*give cells"):
        case(mesh={"box": [[0, 1], [0, 1]], "h": 0.3, "split": "mirrored"})


def test_example_4_8_has_the_energy_of_a_spectral_solution():
    # By its symmetries, an eighth of the cube has an eighth of the energy.
    eighth = {"mesh.box": [[0, 1]] * 3, "mesh.cells": 15, "dirichlet": {"bottom": 0}, "dt": 2e-4}
    rows = run(load_case(Path(__file__).parents[2] / "config/paper/example_4_8.yaml", eighth)).history
    energies = 8 * np.interp([0.02, 0.04, 0.07, 0.1], rows.time, rows.energy)
    assert energies == pytest.approx([433.09, 432.55, 410.16, 324.86], rel=0.005)  # from 96³ cosine modes
