"""Q_p elements: polynomials of degree `order` in each variable, on the rectangles or bricks of a box.

No matrix of the box is assembled. Products are computed cell by cell (`operators.py`), and inverses axis by
axis (`modes.py`), from the matrices of each `Axis`. The mass matrix is not lumped, since that pins fronts.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, reduce
from math import prod

import numpy as np

from ...interpolation.tensor_grid import grid_points
from ...linalg.sliced import padded
from ..forms import Form, known, mass
from ..meshes import Mesh
from ..operators import Inverse, StandIn, StandInSolver
from ..quantities import WithGradient
from ..space import Space
from . import operators
from .axis import Axis, Ends, Modes
from .conserved import conserved_inverse
from .modes import BoxModes
from .nodes import Side, TensorNodes
from .quadrature import TensorQuadrature
from .transform import Kronecker
from .unconserved import unconserved_inverse


class FastDiagonalisation(StandInSolver):
    """The preconditioner: it solves a `StandIn` in the Laplacian's modes, without the walls' energies."""

    def __init__(self, space: "TensorSpace") -> None:
        self._space = space

    def inverse(self, field: int, stand_in: StandIn) -> Inverse:
        invert = conserved_inverse if stand_in.conserved else unconserved_inverse
        A = tuple(map(tuple, stand_in.A.tolist()))
        return invert(self._space, self._space.modes(stand_in.held), stand_in, A)


class TensorSpace(Space):
    """The mesh is a 2D or 3D box, whose `ticks` are the cells' ends along each axis.

    The unknowns are counted along x first, like the nodes. `held` names the sides with Dirichlet values.
    """

    nodes: TensorNodes

    def __init__(self, mesh: Mesh, order: int, periodic: tuple[str, ...] = ()) -> None:
        self.nodes = TensorNodes(mesh, order)
        self._axes = self._slab_axes = self.nodes.axes(periodic)
        self._set_up(slice(0, self._axes[-1].dofs), prod(axis.dofs for axis in self._axes))

    def _set_up(self, layers: slice, room: int) -> None:
        """The vectors hold these `layers` of unknowns along the last axis, and have `room` for so many.

        `_axes` are those of the box, and `_slab_axes` those of the cells on which this rank's kernels run.
        """
        axes = self._axes
        self._layers = layers
        self._shape = layers.stop - layers.start, *(axis.dofs for axis in axes[-2::-1])
        self.dofs = prod(self._shape)
        self.size = padded(room)
        self.one = self._outer_product(np.ones(axis.dofs) for axis in axes)
        self.integrals = self._outer_product(axis.integrals for axis in axes)
        self.volume = float(prod(axis.integrals.sum() for axis in axes))
        self.mass_diagonal = self._outer_product(axis.mass.diagonal() for axis in axes)
        self.stiffness_diagonal = sum(
            self._outer_product((axis.stiffness if axis is along else axis.mass).diagonal() for axis in axes)
            for along in axes
        )  # type: ignore[assignment]
        self._quadratures: dict[tuple[int, str | None], TensorQuadrature] = {}
        # This rule is exact for the mass matrix, even with the weight 2πx.
        self._exact_rule = self.quadrature(2 * self.nodes.order + 1)
        self._inverse_masses: dict[tuple[str, ...], Callable[[np.ndarray], np.ndarray]] = {}
        self._modes: dict[tuple[str, ...], BoxModes] = {}

    def _outer_product(self, factors: Iterable[np.ndarray]) -> np.ndarray:
        """The vector that is the product of one factor along each axis."""
        *across, along = factors
        return self._padded(reduce(np.multiply.outer, [along[self._layers], *across[::-1]]))

    @property
    def dimension(self) -> int:
        return prod(axis.dofs for axis in self._axes)

    @cached_property
    def extent(self) -> float:
        return float(max(axis.widths.sum() for axis in self._axes))

    def _new_quadrature(self, points: int, wall: str | None) -> TensorQuadrature:
        return TensorQuadrature(self.nodes, self._axes, self.size, points, wall)

    def _new_modes(self, axes: list[Modes]) -> BoxModes:
        return BoxModes(axes, self.size, self.volume)

    def _product_with(self, matrices: list[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        return Kronecker.of(matrices)

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values.ravel(), (0, self.size - self.dofs))

    def _ends(self, held: tuple[str, ...]) -> list[tuple[Axis, Ends]]:
        """Each axis, with whether each of its ends is among these sides."""
        sides = set(map(self.nodes.side, held))
        return [(axis, (Side(a, 0) in sides, Side(a, -1) in sides)) for a, axis in enumerate(self._axes)]

    def modes(self, held: tuple[str, ...]) -> BoxModes:
        """The Laplacian's modes, among the functions that vanish on these sides."""
        if held not in self._modes:
            self._modes[held] = self._new_modes([axis.modes(ends) for axis, ends in self._ends(held)])
        return self._modes[held]

    def quadrature(self, degree: int, wall: str | None = None) -> TensorQuadrature:
        points_per_axis = degree // 2 + 1
        key = points_per_axis, wall
        if key not in self._quadratures:
            self._quadratures[key] = self._new_quadrature(*key)
        return self._quadratures[key]

    def loads(self, *forms: Form) -> tuple[np.ndarray, ...]:
        return operators.loads(self._exact_rule, forms)

    def square(self, u: np.ndarray) -> float:
        return operators.square(self._exact_rule, u)

    def gradient_square(self, u: np.ndarray) -> float:
        return operators.gradient_square(self._exact_rule, WithGradient(u))

    def project(
        self, load: np.ndarray, accuracy: float, guess: np.ndarray | None = None, held: tuple[str, ...] = ()
    ) -> np.ndarray:
        """The inverse is exact. So `accuracy` is not needed, and `guess` gives only the Dirichlet values."""
        if held not in self._inverse_masses:
            matrices = [axis.inverse_mass(ends) for axis, ends in self._ends(held)]
            self._inverse_masses[held] = self._product_with(matrices)
        inverse = self._inverse_masses[held]
        if not held:  # an error in the mean of U would enter the energy multiplied by 2√B
            return self.with_integral(inverse(load), self.total(load))
        return inverse(load) if guess is None else guess + inverse(self.load(known(load) - mass(guess)))

    def stand_in_solver(self) -> FastDiagonalisation:
        return FastDiagonalisation(self)

    def function(self, values: np.ndarray) -> np.ndarray:
        values = self.nodes.from_points(values).reshape(self.nodes.grid.shape)
        return self._padded(values[tuple(map(slice, self._shape))])

    def _at(self, u: np.ndarray, step: int) -> np.ndarray:
        """The values at every `step`-th node of each axis."""
        axes = self._slab_axes[::-1]
        shape = [axis.dofs for axis in axes]
        return u[: prod(shape)].reshape(shape)[np.ix_(*(axis.unknown_of[::step] for axis in axes))].ravel()

    def at_nodes(self, u: np.ndarray) -> np.ndarray:
        return self._at(u, 1)

    def at_vertices(self, u: np.ndarray) -> np.ndarray:
        return self._at(u, self.nodes.order)

    def on_boundary(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        side = self.nodes.side(name)
        numbers = [np.arange(axis.dofs) for axis in self._axes]
        numbers[side.axis] = numbers[side.axis][[side.end]]
        layers = numbers[-1] - self._layers.start
        numbers[-1] = layers[(layers >= 0) & (layers < self._shape[0])]
        unknowns = np.ravel_multi_index(np.ix_(*numbers[::-1]), self._shape).ravel()
        return unknowns, grid_points(
            [line[own] for line, own in zip(self.nodes.grid.lines, numbers, strict=True)]
        )
