"""Estimates of a step's own error. docs/error-control.md explains them."""

from typing import NamedTuple

AT_REST = 1e-12  # of ‖u‖: a smaller change is rounding, and shows nothing of the dynamics


class LocalError(NamedTuple):
    """Sizes are L2 norms."""

    size: float  # of the step's error
    motion: float  # of uⁿ⁺¹ − uⁿ
    growth: float = 0.0  # dt times the rate at which the flow magnifies a disturbance along the motion
    passing: float = 0.0  # the part of `size` that lies in stiff modes, and does not add up


class Balance(NamedTuple):
    """A gradient flow dissipates just the energy that its motion releases, unless the scheme's force is off.

    Stabilisation, a frozen H and a drifted U all show here. f is the flow's part of a stage's change.
    """

    size: float  # ‖f‖
    released: float  # −(δE/δu, f), of the true energy
    curvature: float  # of that energy along f
    dissipation: float

    def lag(self) -> tuple[float, float]:
        """How far f is from striking the balance, and the part of that which the flow itself takes back."""
        restoring = max(self.curvature, 0.0)
        if self.dissipation <= 0:
            return 0.0, 0.0
        miss = self.size * abs(self.released - self.dissipation) / (self.dissipation + restoring)
        return miss, miss * restoring / (self.dissipation + restoring)


def first_error(motion: float, balance: Balance) -> LocalError:
    """A first step that seems very wrong is smoothing rough data, or else the second will seem so too."""
    lag, passing = balance.lag()
    return LocalError(lag, motion, passing=lag if lag > motion / 10 else passing)


def multistep_error(
    integrator: str, motion: float, bend: float, balance: Balance, growth: float
) -> LocalError:
    """`bend` is the norm of the second difference. The third is bend²/motion, as for an exponential."""
    lag, passing = balance.lag()
    if growth > 1:  # u has turned back, so this is ringing. If it is dying, its lag dies with it.
        return LocalError(motion / 2 + lag, motion, passing=motion / 2 + (lag if growth > 2.05 else passing))
    third = bend * min(1.0, bend / motion)
    truncation = {"bdf1": bend / 2, "bdf2": third / 3, "cn": third / 8}[integrator] / (1 + max(0.0, -growth))
    return LocalError(truncation + lag, motion, growth, passing)
