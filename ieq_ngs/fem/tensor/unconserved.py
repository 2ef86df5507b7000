"""Inverts the stand-in of a field that is not conserved, in a box's modes.

Coefficients that vary have no modes. The constants that stand for them are those of the field's fronts. Where
the field is much stiffer or slower than that, the inverse is blended with the inverse of the diagonal.
"""

from typing import NamedTuple, cast

import numpy as np

from ...jit.trace import Pack
from ...linalg.matrices import inverted
from ...linalg.rows import rowwise
from ...linalg.vectors import Packs, combine
from ..operators import Inverse, Operator, StandIn, largest_entry
from ..space import Space
from .constants import Constant, constants_for
from .modes import SINGLE, AtNodes, BoxModes, Tableau, Vectors, stages_solved
from .operators import Weighted

_IN_FRONTS = 1.5  # times −min F″: what F″ reaches in a front, and so on the way to its own wells


class _Blend(NamedTuple):
    """How the inverse in the modes is weighted at each node, and how the diagonal's makes up the rest."""

    before: np.ndarray  # the factor of the load, on its way to the modes
    after: np.ndarray  # the factor of what comes back from them
    z: np.ndarray  # in the node's own system (I + zA)K = b
    rest: np.ndarray  # the factor that makes b of the load


@rowwise
def _in_each_mode(eigenvalue: Pack, r: Packs, A: Tableau, slope: Pack, offset: Pack) -> Packs:
    return stages_solved(slope * eigenvalue + offset, A, r)


@rowwise
def _blended(r: Packs, of_modes: Packs, after: Pack, z: Pack, rest: Pack, A: Tableau) -> Packs:
    of_diagonal = stages_solved(z, A, [rest * own for own in r])
    return tuple(after * a + b for a, b in zip(of_modes, of_diagonal, strict=True))


def _at_nodes(space: Space, coefficient: Operator | float | None) -> AtNodes:
    """A weight's mean round each node."""
    if coefficient is None or isinstance(coefficient, float):
        return coefficient or 0.0
    means = (coefficient @ space.one) * inverted(space.integrals)
    return np.clip(means, *cast(Weighted, coefficient).extremes())


def _greatest(space: Space, coefficient: AtNodes) -> float:
    return space.extremes(coefficient)[1] if isinstance(coefficient, np.ndarray) else coefficient


def _mean(space: Space, coefficient: AtNodes) -> float:
    """The mean over the unknowns, in which a region with small cells counts for more."""
    return space.total(coefficient) / space.dimension if isinstance(coefficient, np.ndarray) else coefficient


def _diffusions(space: Space, modes: BoxModes, stand_in: StandIn, quickest: float) -> list[Constant]:
    """The constants that stand for the curvature's `diffusion` and `conduction`."""
    curvature = stand_in.curvature
    if curvature.conduction is None:
        return [Constant(curvature.diffusion, 1.0)]
    at_nodes = curvature.diffusion + cast(Weighted, curvature.conduction).near_nodes()
    low, high = space.extremes(at_nodes)
    idle = 1 / (stand_in.tau * quickest * modes.greatest)  # a weight below this moves no mode
    return constants_for(at_nodes, max(low, idle), high)


def _blend(space: Space, stand_in: StandIn, varying: AtNodes, M: AtNodes, in_fronts: float) -> _Blend:
    """`in_fronts` is the constant that the modes have in place of the `varying` curvature."""
    diffusion, shift, *_ = stand_in.curvature
    quickest = _greatest(space, M)
    # The modes' share is how far a wave as long as a front is wide moves here, over how far it would
    # with their constants. The gradient's curvature is then about `in_fronts` too.
    rate = 1 / stand_in.tau + stand_in.decay
    here = M / (rate + M * (shift + np.maximum(varying, in_fronts) + in_fronts))
    with_constants = quickest / (rate + quickest * (shift + 2 * in_fronts))
    share = np.minimum(here / (with_constants or 1.0), 1)
    stiffness = diffusion * space.stiffness_diagonal * inverted(space.mass_diagonal)
    return _Blend(
        before=np.sqrt(share) * quickest * inverted(M * space.one),  # over M, the equation is symmetric
        after=np.sqrt(share),
        z=stand_in.dt * (M * (stiffness + shift + varying) + stand_in.decay),
        rest=stand_in.dt * (1 - share) * inverted(abs(space.integrals)) * space.free(stand_in.held),
    )


def unconserved_inverse(space: Space, modes: BoxModes, stand_in: StandIn, A: tuple) -> Inverse:
    """A is the stand-in's, as a kernel takes it. With a `conduction`, all else must be constant."""
    dt = stand_in.dt
    curvature = stand_in.curvature
    varying = _at_nodes(space, curvature.varying)
    M = _at_nodes(space, stand_in.mobility)
    quickest = _greatest(space, M)
    in_fronts = min(_IN_FRONTS * curvature.concavity or _mean(space, varying), _greatest(space, varying))
    diffusions = _diffusions(space, modes, stand_in, quickest)
    offset = dt * (quickest * (curvature.shift + in_fronts) + stand_in.decay)
    blend = _blend(space, stand_in, varying, M, in_fronts) if np.ndim(varying) or np.ndim(M) else None

    def apply(residuals: Vectors, solution: Vectors) -> None:
        (r,) = residuals
        (K,) = solution
        if not (size := space.ranks.greatest(largest_entry(r))):
            return
        parts = []
        for diffusion, share in diffusions:
            loads = modes.of_loads(tuple(r), (1 / size,) * len(r), blend.before if blend else share)
            slope = dt * quickest * diffusion
            parts.append(_in_each_mode(modes.eigenvalues, loads, A, slope, offset, dtype=SINGLE))
        amplitudes = combine(tuple(parts), (1.0,) * len(parts)) if parts[1:] else parts[0]
        modes.write(amplitudes, [dt * size] * len(K), list(K))
        if blend:
            np.stack(_blended(tuple(r), tuple(K), blend.after, blend.z, blend.rest, A), out=K)

    return Inverse(apply, quickest, in_fronts if curvature.concavity else 0.0)
