"""A field's mass, which every iterate gets exactly, however loosely a step is solved."""

import numpy as np

from ....fem.space import Space
from ..dirichlet import DirichletValues


class KeptMass:
    """The mass is ∫u, or ∫Cu where `weights` is the load (C, φ). Only a `fed` one changes with the sources.

    It is put right by a constant, which vanishes where the field is `held`.
    """

    def __init__(
        self,
        space: Space,
        held: DirichletValues | None = None,
        weights: np.ndarray | None = None,
        fed: bool = True,
    ) -> None:
        self._space = space
        self._free = held.free if held else None
        self._weights = space.integrals if weights is None and held else weights
        self.fed = fed
        self.of_one = space.volume  # the mass that the constant 1 adds
        if self._weights is not None:
            self.of_one = space.dot(self._weights, space.one if self._free is None else self._free)

    def constants(self, functions: np.ndarray) -> np.ndarray:
        """For each function, the constant that has its mass."""
        if self._weights is None:
            return self._space.means(functions)
        return np.array([self._space.dot(self._weights, own) for own in functions]) / self.of_one

    def subtract(self, functions: np.ndarray, constants: np.ndarray) -> None:
        """Takes each constant from its function, in place."""
        if self._free is None:
            self._space.subtract(functions, constants)
        else:
            functions -= np.outer(constants, self._free)
