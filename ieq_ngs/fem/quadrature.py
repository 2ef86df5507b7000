"""A quadrature rule on a space's elements, which are laid out in blocks for the kernels."""

from abc import ABC, abstractmethod
from math import inf, pi, prod
from typing import Any

import numpy as np

from ..jit.calls import Arguments, flatten
from ..ranks import ONE, Ranks
from ..storage.streams import Streamed, Unread
from .meshes import Mesh
from .operators import Operator
from .quantities import Result

_CACHE = 4e6  # bytes of values at the points, beyond which they are not worth keeping in the cache


class _Loan:
    """Lends its memory to an array, and puts it back among the spares when no view of it is left."""

    def __init__(self, memory: np.ndarray, spares: list[np.ndarray]) -> None:
        self._memory = memory
        self._spares = spares
        self.__array_interface__ = memory.__array_interface__

    def __del__(self) -> None:
        self._spares.append(self._memory)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty array that starts at a multiple of 64 bytes."""
    memory = np.empty(prod(shape) + 8)
    return memory[-memory.ctypes.data // 8 % 8 :][: prod(shape)].reshape(shape)


class Quadrature(ABC):
    """A kernel works on one *block* of elements at a time, with an element in each *lane* of its registers.

    Values at the points are arrays of the `shape` (block, point, lane). The last block is filled up with
    copies of an element that have no volume.
    """

    ranks: Ranks = ONE
    assembles = False  # whether kernels add a weighted matrix up, or only store its weight at the points
    reach = inf  # blocks, beyond which two elements share no unknown, except round a periodic box's last axis

    def __init__(self, mesh: Mesh, size: int, weights: np.ndarray, volumes: np.ndarray, kind: str) -> None:
        """Functions have this `size`. `volumes` is (block, lane), and `kind` names the element and rule."""
        self.size = size
        self.vertices = len(mesh.points)
        self.weights = weights  # they add up to one
        self.volumes = volumes
        self.shape = len(volumes), len(weights), volumes.shape[1]
        # With axisymmetry: the weight 2πx at the vertices.
        self.girths = 2 * pi * np.maximum(mesh.points[:, 0], 0) if mesh.axisymmetric else None
        self.exceeds_cache = 8 * prod(self.shape) > _CACHE
        # What a kernel's machine code depends on, and what the lengths of its arguments do.
        self.kind = f"{kind} {self.exceeds_cache} {mesh.axisymmetric}"
        self.sizes = self.shape, size, self.vertices
        self._spares: list[np.ndarray] = []
        self._scratch = aligned((0, 0))
        self._addresses: dict[tuple[str, ...], list] = {}

    @abstractmethod
    def block(self, words: Arguments, outputs: Arguments, number: str) -> Any:
        """The `Block` that records a kernel's work on the block of this number."""

    @abstractmethod
    def matrix_room(self, threads: int) -> list[np.ndarray]:
        """For each thread, the array into which it writes a weighted matrix."""

    @abstractmethod
    def operator(self, kind: type[Result], room: list[np.ndarray]) -> Operator:
        """The `Mass` or `Stiffness` matrix that a kernel has written into these arrays."""

    def run(self, kernel: Any, arguments: tuple, words: list) -> Any:
        """The results of a compiled pointwise formula. The `words` tell its code where the arguments are."""
        return kernel.apply(self, words)

    def whole(self, values: np.ndarray) -> np.ndarray | Streamed:
        """Values at the points, as a checkpoint holds them for any number of ranks."""
        return values

    def part_of(self, whole: np.ndarray | Unread) -> np.ndarray:
        """The inverse of `whole`."""
        return np.asarray(whole, order="C")

    def addresses(self, tables: tuple[str, ...]) -> list:
        """The words with which a kernel that reads these attributes is called."""
        if tables not in self._addresses:
            flatten(tuple(getattr(self, name) for name in tables), [], words := list[int]())
            self._addresses[tables] = words
        return self._addresses[tables]

    def scratch(self, size: int, threads: int) -> list[np.ndarray]:
        """For each thread, room for so many doubles, which the next kernel may overwrite."""
        if len(self._scratch) < threads or self._scratch.shape[1] < size:
            self._scratch = aligned(tuple(map(max, self._scratch.shape, (threads, size))))
        return [self._scratch[thread] for thread in range(threads)]

    def empty(self) -> np.ndarray:
        """Room for values at the points. It is reused, since fresh pages cost more than filling them."""
        memory = self._spares.pop() if self._spares else aligned(self.shape)
        return np.asarray(_Loan(memory, self._spares))
