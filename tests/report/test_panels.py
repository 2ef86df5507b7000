import numpy as np
import pytest
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ieq_ngs import Field
from ieq_ngs.drawing import panels, style
from ieq_ngs.drawing.lattice import as_lattice, resample
from ieq_ngs.drawing.volume import render
from ieq_ngs.fem.meshes import structured_box


def cube(function, cells=12):
    mesh = structured_box(((-1, 1),) * 3, (cells,) * 3)
    return Field(mesh.points, mesh.cells, function(*mesh.points.T), 0.0)


def test_a_lattice_holds_the_fields_own_values():
    mesh = structured_box(((0, 1), (2, 4)), (3, 5))
    (x, y), u = as_lattice(Field(mesh.points, mesh.cells, mesh.points @ [1, 10], 0.0))
    assert u == pytest.approx(x[:, None] + 10 * y)


def test_another_mesh_is_sampled_inside_and_blank_outside():
    whole = cube(lambda x, y, z: x + 2 * y + 3 * z, cells=6)
    points = whole.points + 0.05 * np.sin(9 * whole.points[:, ::-1]) * (1 - whole.points**2)
    cells = whole.cells[(whole.points[whole.cells].mean(axis=1)[:, :2] < 0).any(axis=1)]
    axes, u = resample(Field(points, cells, points @ [1, 2, 3], 0.0), nodes=15)
    x, y, z = np.meshgrid(*axes, indexing="ij")
    inside = np.minimum(x, y) < -0.1
    assert u[inside] == pytest.approx((x + 2 * y + 3 * z)[inside])
    assert np.isnan(u[np.minimum(x, y) > 0.25]).all()


def test_a_ball_casts_the_shadow_of_a_disk():
    lattice = resample(cube(lambda x, y, z: 0.7 - np.sqrt(x**2 + y**2 + z**2), cells=24))
    pixels = np.random.default_rng(0).uniform(-1.5, 1.5, (2000, 2))
    opaque = render(lattice, 0.0, ScalarMappable(Normalize(-1, 1)), pixels)[:, 3] == 1
    radii = np.hypot(*pixels.T)
    assert opaque[radii < 0.68].all()
    assert not opaque[radii > 0.7].any()


def test_a_slope_guide_has_its_slope():
    ax = style.new_figure(2).subplots()
    panels.slope_guide(ax, [0.4, 0.2, 0.1], [1, 1, 1], 3)
    width, height = np.ptp(np.log(ax.lines[0].get_xydata()), axis=0)
    assert height / width == pytest.approx(3)


def test_one_colour_scale_spans_all_fields_and_centres_on_zero():
    fields = [cube(lambda x, y, z, c=c: x + c, cells=1) for c in (0, 2)]
    assert panels.colour_scale(fields).get_clim() == (-3, 3)
    assert panels.colour_scale(fields[1:]).get_clim() == (1, 3)
    assert panels.colour_scale([cube(lambda x, y, z: x + 0.875, cells=1)]).get_clim() == (-0.125, 1.875)


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.05, "0.05"), (1e-4, "10^{-4}"), (-2.5e-7, r"-2.5{\times}10^{-7}")]
)
def test_numbers_are_typeset(value, text):
    assert style.number(value) == text
