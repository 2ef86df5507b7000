"""A solution as plain arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..errors import InputError
from ..interpolation.tensor_grid import TensorGrid


@dataclass(frozen=True, eq=False)
class Snapshot:
    """u at the Lagrange nodes, with linear simplices through all of them.

    Each simplex element is `order` ** dim consecutive cells. `w` and `U` are None unless `save` lists them.
    Of a case with `fields`, u is the first. `field["c"]` is the array of that name.
    """

    points: np.ndarray  # (n, axes)
    cells: np.ndarray  # (m, dim + 1)
    u: np.ndarray  # (n,)
    time: float
    order: int = 1
    w: np.ndarray | None = None
    U: np.ndarray | None = None
    fields: Mapping[str, np.ndarray] = field(default_factory=dict)  # empty for a case without `fields`
    potentials: Mapping[str, np.ndarray] = field(default_factory=dict)  # in place of w: w_c for the field c
    grid: TensorGrid | None = None  # of tensor elements in 2D or 3D, whose nodes the points are

    @classmethod
    def of(
        cls,
        points: np.ndarray,
        cells: np.ndarray,
        arrays: Mapping[str, np.ndarray],
        names: Sequence[str],
        time: float,
        order: int,
        grid: TensorGrid | None = None,
    ) -> Self:
        """From named arrays. `names` are the case's `fields`, if it has any."""
        if not names:
            return cls(points, cells, arrays["u"], time, order, arrays.get("w"), arrays.get("U"), grid=grid)
        fields = {name: arrays[name] for name in names}
        potentials = {
            key: arrays[key] for name in names if (key := f"w_{name}") in arrays and key not in fields
        }
        return cls(
            points, cells, arrays[names[0]], time, order, None, arrays.get("U"), fields, potentials, grid
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """All that it holds, by name."""
        saved = {name: values for name in "wU" if (values := getattr(self, name)) is not None}
        return {**(self.fields or {"u": self.u}), **self.potentials, **saved}

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in (arrays := self.arrays()):
            key = "U" if name == "U" else "w" if name == "w" or name.startswith("w_") else None
            saved = f"; add `save: [{key}]` to the case" if key else ""
            raise InputError(f"the field does not hold {name}, but only {', '.join(arrays)}{saved}")
        return arrays[name]

    def only(self, name: str) -> Self:
        """The field with that array as its u, and no other."""
        return type(self)(self.points, self.cells, self[name], self.time, self.order, grid=self.grid)
