"""The linear system of one stage: a flow's equations with a method's force, as in (2.20) and (3.8)."""

import math
from dataclasses import replace

import numpy as np

from ...fem.points import pointwise
from ...fem.quantities import Mass
from ...jit.trace import Pack
from ...linalg.anderson import Anderson
from ...linalg.direct import BlockValues
from ...linalg.matrices import Matrices
from ...linalg.rows import Blocks
from ...linalg.systems import System
from ...linalg.vectors import inner_products
from .flows import SymmetricFlow
from .methods import Force, Method
from .stage import Stage, Unknowns

_ROUNDING = 4e-15  # of the terms of a residual: what a few dozen operations on each leave
_PIVOT = 1e-10  # keeps the diagonal blocks definite; refinement removes its effect


@pointwise
def _weighted_mass(H: Pack, factor: Pack, power: int) -> Mass:
    return Mass(factor * H**power)


class Equations:
    """`linalg` sees the named unknowns as a tuple of blocks, in the order of `names`."""

    def __init__(self, flow: SymmetricFlow, method: Method, stage: Stage, matrices: Matrices) -> None:
        self.flow = flow
        self.method = method
        self.stage = stage
        self._discrete = flow.discrete
        self._matrices = matrices
        self.names = flow.unknowns + method.unknowns
        self.scales = flow.scales(stage)
        if "V" in self.names:  # V is about ½Hδ
            reaction = max(stage.reaction[1], 1e-12 / self.scales["delta"])
            self.scales["V"] = 1 / math.sqrt(2 * self._discrete.bulk.beta * reaction)

    def named(self, blocks: Blocks) -> Unknowns:
        """The blocks under their names."""
        return dict(zip(self.names, blocks, strict=True))

    def ordered(self, x: Unknowns) -> Blocks:
        """The inverse of `named`."""
        return tuple([x[name] for name in self.names])

    def zero(self) -> Blocks:
        """The guess that nothing changes."""
        return tuple(np.zeros(self._matrices.size) for _ in self.names)

    def iterates(self) -> Anderson:
        """An empty history of iterates, in the norm of this system."""
        return Anderson(self._matrices.weights, tuple([self.scales[name] for name in self.names]))

    def residual(self, x: Unknowns) -> tuple[Unknowns, Force]:
        """The residual, and the force that went into it."""
        force = self.method.force(self.stage, x)
        return self.flow.residual(self.stage, x, force.load) | force.residual, force

    def rounding(self, x: Unknowns, force: Force) -> float:
        """The residual that rounding leaves, from the sizes of its terms."""
        matrices = self._matrices
        stage = self.stage
        scale = self.scales["delta"]
        terms = [
            (stage.explicit, scale),
            (force.load, scale * self._discrete.bulk.beta),
            (matrices.stiffness_diagonal * x["delta"], scale * stage.system.diffusion),
            (matrices.mass_diagonal * x["delta"], scale * stage.reaction[1]),
            (matrices.mass_diagonal * stage.base.u, 0.1),
        ]
        if "w" in x:
            K = matrices.stiffness_diagonal if stage.system.K is None else stage.system.K.diagonal()
            terms.append((K * x["w"], stage.system.flux))
        loads, factors = zip(*terms, strict=True)
        return _ROUNDING * math.sqrt(*inner_products(loads, (), matrices.weights, factors))

    def assembled(self) -> System:
        """The matrix of (2.25), with U eliminated as in Method 2. Method 1's reduced one is near it."""
        C = _weighted_mass(self._discrete.quadrature, self.stage.H, self._discrete.bulk.beta / 2, 2)
        return replace(self.stage.system, C=C)

    def blocks(self, augmented: bool) -> BlockValues:
        """The matrix for a factorisation: that of `assembled`, or if `augmented` that of (2.20)."""
        matrices = self._matrices
        beta = self._discrete.bulk.beta
        held = self._discrete.flows[0].held
        system = self.stage.system if augmented else self.assembled()
        G = matrices.mass
        A = system.A(matrices)
        blocks = {("delta", "delta"): A.scaled(held.free) if held else A}
        if "w" in self.names:
            sigma = 1 / self.scales["delta"]
            blocks["delta", "delta"] = A + _PIVOT * sigma * G
            blocks["delta", "w"] = -1.0 * G
            blocks["w", "w"] = -1.0 * (system.flux_matrix(matrices) + _PIVOT / sigma * G)
        if augmented:
            blocks["delta", "V"] = _weighted_mass(self._discrete.quadrature, self.stage.H, beta, 1)
            blocks["V", "V"] = -2 * beta * G
        place = (*self.flow.unknowns, "V").index
        return {(place(row), place(column)): values for (row, column), values in blocks.items()}
