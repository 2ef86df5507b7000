"""The linear stability limits of the multistep schemes, as docs/schemes.md derives them.

A case needs them to choose its stabilisation, so this module imports nothing.
"""


def sufficient_stabilisation(integrator: str, curvature: float) -> float:
    """The S that damps a mode of alternating sign at any dt, where F″ is at most `curvature`."""
    return curvature if integrator == "cn" else 0.75 * curvature


def stiffness(conserved: bool, kappa: float, beta: float, mobility: float, missing: float) -> float:
    """With `missing` less stabilisation than is sufficient, a step is stable while dt·stiffness ≤ 1."""
    rate = mobility * beta * missing
    return rate * beta * missing / kappa if conserved else rate
