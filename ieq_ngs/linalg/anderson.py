"""Anderson's acceleration of the iteration x ← x + z(x), where z is a preconditioned residual."""

import math

import numpy as np

_WINDOW = 10  # more iterates cost more than they save
_RIDGE = 1e-6  # stands for the rounding of single precision


class Anderson:
    """Keeps the differences of past iterates, in single precision, and minimises z over their span.

    z is measured by its leading entries, as many as `weights` has, each multiplied by its weight.
    """

    def __init__(self, size: int, weights: np.ndarray) -> None:
        self._weights = weights
        self._corrections = np.empty((_WINDOW, len(weights)), np.float32)
        self._images = np.empty((_WINDOW, size), np.float32)
        self._gram = np.empty((_WINDOW, _WINDOW))
        self._count = 0
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._unit = 0.0  # the norm of the first z

    def advance(self, x: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, float]:
        """The next iterate, and the norm of z at the best combination of those so far."""
        image, measured = (x + z).ravel(), z.ravel()[: len(self._weights)] * self._weights
        self._unit = self._unit or math.sqrt(measured @ measured)
        if not 0 < self._unit < math.inf:
            return image.reshape(x.shape), self._unit
        correction = (measured / self._unit).astype(np.float32)
        if self._last:
            self._remember(correction - self._last[0], image - self._last[1])
        self._last = correction, image
        if n := min(self._count, _WINDOW):
            gram = self._gram[:n, :n] + _RIDGE * np.eye(n)
            shares = np.linalg.solve(gram, self._corrections[:n] @ correction).astype(np.float32)
            correction = correction - shares @ self._corrections[:n]
            image = image - np.multiply(shares @ self._images[:n], self._unit, dtype=float)
        return image.reshape(x.shape), self._unit * math.sqrt(correction @ correction)

    def _remember(self, correction: np.ndarray, image: np.ndarray) -> None:
        if not 0 < (length := math.sqrt(correction @ correction)) < math.inf:
            return
        row, self._count = self._count % _WINDOW, self._count + 1
        n = min(self._count, _WINDOW)
        np.multiply(correction, 1 / length, out=self._corrections[row])
        np.multiply(image, 1 / (length * self._unit), out=self._images[row], casting="same_kind")
        self._gram[row, :n] = self._gram[:n, row] = self._corrections[:n] @ self._corrections[row]
