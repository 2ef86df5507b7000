"""Linear forms, which are written down first and computed later, so that a space can fuse their parts.

    (w, φ) − κ(∇u, ∇φ) − b      is      space.load(mass(w) - kappa * stiffness(u) - known(b))

φ runs over the basis of V_h. The vector of a form's values is called its *load*.
"""

from typing import Literal

import numpy as np

Part = tuple[Literal["mass", "stiffness", "known"], float, np.ndarray]  # a kind, its factor and its vector


class Form:
    """A sum of `parts`. Forms can be added, subtracted, and multiplied by a number from the left."""

    __slots__ = ("parts",)
    __array_ufunc__ = None  # NumPy's numbers then leave products to this class

    def __init__(self, *parts: Part) -> None:
        self.parts = parts

    def __add__(self, other: "Form") -> "Form":
        return Form(*self.parts, *other.parts)

    def __rmul__(self, factor: float) -> "Form":
        if not factor:
            return ZERO
        return Form(*[(kind, factor * own, vector) for kind, own, vector in self.parts])

    def __neg__(self) -> "Form":
        return -1.0 * self

    def __sub__(self, other: "Form") -> "Form":
        return self + -other


ZERO = Form()


def mass(u: np.ndarray) -> Form:
    """(u, φ)"""
    return Form(("mass", 1.0, u))


def stiffness(u: np.ndarray) -> Form:
    """(∇u, ∇φ)"""
    return Form(("stiffness", 1.0, u))


def known(load: np.ndarray | None) -> Form:
    """The form whose load has been computed already. None stands for zero."""
    return ZERO if load is None else Form(("known", 1.0, load))
