"""What the schemes may ask of a finite element space V_h."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..jit.threads import by_columns
from ..linalg.vectors import dot, inner_products, shifted
from ..ranks import ONE, Ranks
from ..storage.streams import Streamed, Unread
from .forms import Form
from .nodes import Nodes
from .operators import BlockMatrix, Operator, StandInSolver
from .quadrature import Quadrature


class Space(ABC):
    """Continuous piecewise polynomials, with their operators and every sum over their unknowns.

    A *function* is the vector of its values at the unknowns, and a *load* is the vector of a linear form's
    values at the basis functions. Both have the length `size`, and are 0 beyond the first `dofs` entries.
    A scheme may combine such vectors entry by entry. Whatever joins one entry with another, be it a product
    with a matrix, a sum or a maximum, it must ask of the space. On several ranks each holds only a part of
    every vector, and the space answers for the whole.
    """

    nodes: Nodes  # where the values lie. The nodes that a periodic box identifies share one unknown.
    ranks: Ranks = ONE
    dofs: int
    size: int
    volume: float
    one: np.ndarray  # the function 1
    integrals: np.ndarray  # the load (1, φ)
    mass_diagonal: np.ndarray  # (φ, φ)
    stiffness_diagonal: np.ndarray  # (∇φ, ∇φ)

    # Each kind of element has these of its own.

    @abstractmethod
    def quadrature(self, degree: int, wall: str | None = None) -> Quadrature:
        """A rule of this degree in the domain, or on the boundary of that name. Kernels run on it."""

    @abstractmethod
    def loads(self, *forms: Form) -> tuple[np.ndarray, ...]:
        """Computes the forms, in one pass if it can. Each load is a new array."""

    @abstractmethod
    def square(self, u: np.ndarray) -> float:
        """‖u‖²"""

    @abstractmethod
    def gradient_square(self, u: np.ndarray) -> float:
        """‖∇u‖²"""

    @abstractmethod
    def project(
        self, load: np.ndarray, accuracy: float, guess: np.ndarray | None = None, held: tuple[str, ...] = ()
    ) -> np.ndarray:
        """The function u with (u, φ) = load, to that relative accuracy.

        On the boundaries named in `held` it has the values of the guess instead, or else 0.
        """

    @abstractmethod
    def stand_in_solver(self) -> StandInSolver:
        """A new solver, for the preconditioners of one run."""

    @abstractmethod
    def function(self, values: np.ndarray) -> np.ndarray:
        """The function with these values at the nodes, or the linear one with these at the vertices."""

    @abstractmethod
    def at_nodes(self, u: np.ndarray) -> np.ndarray:
        """The values of u at `nodes.points`."""

    @abstractmethod
    def at_vertices(self, u: np.ndarray) -> np.ndarray:
        """The values of u at the mesh's vertices."""

    @abstractmethod
    def on_boundary(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns on the boundary of that name, and their points."""

    # A space whose matrices are assembled has these too.

    def can_factorise(self, blocks: int) -> bool:
        """Whether a matrix that couples so many functions is cheap enough to factorise."""
        return False

    def operator(self, diffusion: float = 0.0, shift: float = 0.0) -> Operator:
        """diffusion·D + shift·G, as a block for `factorised`."""
        raise NotImplementedError

    def factorised(self, matrix: BlockMatrix) -> Callable[[np.ndarray], np.ndarray]:
        """The inverse, for arrays with a row for each block. A singular matrix raises a `RuntimeError`."""
        raise NotImplementedError

    # The rest follows from the above.

    @property
    def dimension(self) -> int:
        """The number of unknowns on all ranks."""
        return self.dofs

    @cached_property
    def extent(self) -> float:
        """The longest side of the box round the domain."""
        return float(np.ptp(self.nodes.mesh.points, axis=0).max())

    def whole(self, functions: np.ndarray) -> np.ndarray | Streamed:
        """Functions that lie end to end, as a checkpoint holds them for any number of ranks."""
        return functions

    def part_of(self, whole: np.ndarray | Unread) -> np.ndarray:
        """The inverse of `whole`."""
        return np.asarray(whole, order="C")

    def summed(self, sums: Any) -> Any:
        """Completes sums that an iteration has taken over the entries of its vectors."""
        return self.ranks.sum(sums)

    def load(self, form: Form) -> np.ndarray:
        """Computes one form."""
        return self.loads(form)[0]

    def free(self, held: tuple[str, ...]) -> np.ndarray:
        """The function that is 0 on these boundaries, and 1 at all other unknowns."""
        free = self.one.copy()
        for name in held:
            free[self.on_boundary(name)[0]] = 0
        return free

    def dot(self, load: np.ndarray, u: np.ndarray) -> float:
        """The value at u of the form with this load."""
        return dot(load, u)

    def total(self, load: np.ndarray) -> float:
        """The value at 1 of the form with this load."""
        return self.dot(load, self.one)

    def totals(self, loads: np.ndarray) -> np.ndarray:
        """The `total` of each load along the last axis."""
        return loads.sum(axis=-1)

    def integral(self, u: np.ndarray) -> float:
        """∫u"""
        return self.dot(self.integrals, u)

    def means(self, functions: np.ndarray) -> np.ndarray:
        """The mean of each function along the last axis."""
        return sum(by_columns(np.matmul, functions, self.integrals)) / self.volume

    def lumped_product(self, u: np.ndarray, v: np.ndarray) -> float:
        """(u, v) up to a factor near 1, from the diagonal of the mass matrix."""
        return inner_products((u,), ((v,),), self.mass_diagonal, (1.0,))[1]

    def lumped_norm(self, u: np.ndarray) -> float:
        """‖u‖ in that product."""
        return math.sqrt(*inner_products((u,), (), self.mass_diagonal, (1.0,)))

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        """The least and the greatest of a function's values at the unknowns, or at the vertices."""
        values = values[: self.dofs] if len(values) == self.size else values
        return float(values.min()), float(values.max())

    def greatest_wave_number(self) -> float:
        """That of the steepest basis function."""
        return math.sqrt(self.extremes(self.stiffness_diagonal / (self.mass_diagonal + (1 - self.one)))[1])

    def finite(self, vectors: np.ndarray) -> bool:
        """Whether every entry of these functions or loads is finite."""
        return math.isfinite(sum(by_columns(np.sum, vectors)))

    def with_integral(self, u: np.ndarray, integral: float) -> np.ndarray:
        """u plus the constant that gives it this integral."""
        return shifted(u, self.one, (integral - self.integral(u)) / self.volume)

    def without_total(self, load: np.ndarray) -> np.ndarray:
        """From the load (f, φ), the load (f − mean f, φ)."""
        return shifted(load, self.integrals, -self.total(load) / self.volume)

    def subtract(self, functions: np.ndarray, constants: np.ndarray) -> None:
        """Subtracts `constants[i]` from `functions[i]`, in place."""
        by_columns(lambda part: np.subtract(part, constants[..., None], part), functions[..., : self.dofs])
