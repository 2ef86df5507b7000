"""What the paper says of its nine examples."""

import math
from collections.abc import Iterator

import numpy as np

from ..histories import rising
from ..runs import Run
from ..shapes import interpolated_energy, particles, roundness
from . import costs
from .checks import against_first, coarsening, each, extreme, mass, of, order, rises, same_phases
from .claim import Claim, Control
from .criteria import SOMETIMES, Check, at_least, at_most, near

_DECAYS = "The discrete energy decreases with time."
_SEARCH = (
    "Finding no rise first counted as not reproduced. The paper states no B, element or end time here, and "
    "the like rise in Example 4.7 takes millions of steps, so an empty search decides nothing. The search on "
    "coarser meshes was given a row of its own after it had found a rise."
)
_WORDS = {1: "first", 2: "second", 3: "third"}


def _in_time(example: str, figure: int, *integrators: str) -> Iterator[Claim]:
    place = f"Example {example.replace('_', '.')}, Figure {figure}"
    starts = {"bdf1": " (started with a BDF1 step)", "paper": " (started as printed, with u⁻¹ = u⁰)"}
    for integrator in integrators:
        expected = 1 if integrator == "bdf1" else 2
        for start, how in starts.items() if integrator == "bdf2" else [("bdf1", "")]:
            yield Claim(
                f"time_{example}_{integrator}{'_printed' * (start == 'paper')}",
                place,
                f"{integrator.upper()}-IEQ-FEM2 is of {_WORDS[expected]} order in time{how}.",
                order(of(f"{example}/time", integrator=integrator, start=start), "dt", expected),
                ours=(integrator, start) == ("bdf2", "bdf1"),
            )


def _error_growth(run: Run) -> float:
    errors = run.history["l2_error"]
    return abs(errors.iloc[-1] / errors.iloc[0] - 1)


def _in_space(example: str, figure: int) -> Iterator[Claim]:
    place = f"Example {example.replace('_', '.')}, Figure {figure}"
    for k in 1, 2:
        printed = of(f"{example}/space", order=k)
        yield Claim(
            f"space_{example}_p{k}",
            place,
            f"With P{k} elements every scheme is of {_WORDS[k + 1]} order in space.",
            order(printed, "h", k + 1),
            control=Control(
                Check("relative change of the error", at_least(0.1), each(printed, _error_growth)),
                "at the printed T the error is still that of projecting the initial data, to within a tenth",
            ),
        )
        yield Claim(
            f"space_{example}_p{k}_long",
            place,
            f"With P{k} elements BDF2 keeps that order at a time by which u has really changed.",
            order(of(f"{example}/long", order=k), "h", k + 1),
            ours=True,
        )


def _effect_of_B(example: str, figure: int, *further: str, revised: str = "") -> Iterator[Claim]:
    place, group = f"Example {example.replace('_', '.')}, Figure {figure}", f"{example}/constant"
    control = Control(
        rises(of(group, method=2), SOMETIMES), "no B makes Method 2's energy rise in the runs of this figure"
    )
    yield Claim(
        f"small_B_{example}",
        place,
        "With a small B, the computed energy of BDF1-IEQ-FEM2 fails to decay on the paper's mesh.",
        rises(of(group, *further, method=2), SOMETIMES),
        revised=revised,
    )
    yield Claim(
        f"large_B_{example}",
        place,
        "With a large enough B the computed energy of BDF1-IEQ-FEM2 decays (we take the figure's largest).",
        rises(extreme(of(group, method=2), max, lambda run: run.case.model.B)),
        control=control,
    )
    statement = "The energy of BDF1-IEQ-FEM3 decays whatever B is."
    yield Claim(f"any_B_{example}", place, statement, rises(of(group, method=3)), control=control)


def _roundness(run: Run) -> float:
    """Of the worse of the two particles, in the last snapshot that has two."""
    pairs = [pieces for pieces in map(particles, run.fields) if len(pieces) == 2]
    return float(np.min([roundness(piece) for piece in pairs[-1]])) if pairs else math.nan


def _energy_distance(first: Run, second: Run) -> float:
    a, b = (run.history["energy_projected"] for run in (first, second))
    return (a - b).abs().max() / a.abs().max()


def _distance_from_well(run: Run) -> float:
    """From the minimum of F above u = ½, found on a fine grid."""
    u = np.linspace(0.5, 1, 100_000, endpoint=False)
    return np.abs(run.folder.snapshot(-1).u - u[np.argmin(run.case.model.F(u=u))]).max()


_circles, _cube, _dumbbell = of("4_3/bdf2"), of("4_4/coarsening"), of("4_6/methods")
CLAIMS = (
    *_in_time("4_1", 1, "bdf1", "bdf2"),
    *_in_space("4_1", 1),
    Claim("energy_4_2", "Example 4.2, Figure 2", _DECAYS, rises(of("4_2/methods"))),
    Claim(
        "agreement_4_2",
        "Example 4.2, Figure 2",
        "The solutions of the three methods show no discernible difference in their skeletons.",
        same_phases(of("4_2/methods"), 0.5),
    ),
    *costs.claims("4_2", 1, "significantly less", 1.2),
    *_effect_of_B("4_3", 3, "4_3/later", revised=_SEARCH),
    Claim(
        "small_B_4_3_coarser",
        "Example 4.3, Figure 3",
        "With a small B the energy fails to decay, on meshes coarser than the paper's.",
        rises(of("4_3/coarser", B=0.001), SOMETIMES),
        ours=True,
    ),
    Claim(
        "any_B_4_3_coarser",
        "Example 4.3, Figure 3",
        "The energy of BDF1-IEQ-FEM3 decays on those coarser meshes too.",
        rises(of("4_3/projected")),
        ours=True,
        control=Control(rises(of("4_3/coarser"), SOMETIMES), "Method 2's energy does not rise there either"),
    ),
    Claim(
        "small_B_4_3_interpolated",
        "Example 4.3, Figure 3",
        "With a small B the energy fails to decay, if U is interpolated in place of projected.",
        Check(
            "rises of E(u, IU)",
            SOMETIMES,
            each(of("4_3/interpolated"), lambda run: rising(run, interpolated_energy(run)).sum()),
        ),
        ours=True,
        revised=_SEARCH,
    ),
    Claim(
        "quality_4_3",
        "Example 4.3, Figure 4",
        "BDF2 Methods 2 and 3 give solutions of high quality.",
        same_phases(_circles, 0),
        Check(
            "largest |u| in the snapshots",
            at_most(1.1),
            each(_circles, lambda run: max(np.abs(field.u).max() for field in run.fields)),
        ),
    ),
    Claim(
        "energy_4_3",
        "Example 4.3, Figure 5",
        "With B = 1 both BDF2 methods dissipate the energy.",
        rises(_circles),
        rises(_circles, column="energy_stable_projected"),
    ),
    Claim("mass_4_3", "Example 4.3, Figure 5", "Both BDF2 methods preserve the total mass.", mass(_circles)),
    Claim(
        "coarsening_4_4",
        "Example 4.4, Figure 6",
        "Random data in 3D separate and coarsen.",
        *coarsening(_cube),
        revised="The run was halved in length to pay for a finer mesh, after a trial had shown that "
        "it still coarsens. The bounds are as they were.",
    ),
    Claim("energy_4_4", "Example 4.4, Figure 7", _DECAYS, rises(_cube)),
    Claim("mass_4_4", "Example 4.4, Figure 7", "The mass is conserved.", mass(_cube)),
    *_in_time("4_5", 8, "bdf1", "bdf2", "cn"),
    *_in_space("4_5", 8),
    Claim(
        "split_4_6",
        "Example 4.6, Figure 9",
        "The interface is connected at first, and splits into two parts.",
        Check(
            "pieces of u > 0 at first", near(1), each(_dumbbell, lambda run: len(particles(run.fields[0])))
        ),
        Check(
            "most pieces in a snapshot",
            near(2),
            each(_dumbbell, lambda run: max(len(particles(field)) for field in run.fields)),
        ),
    ),
    Claim(
        "circles_4_6",
        "Example 4.6, Figure 9",
        "The two parts become circular.",
        Check("short axis / long axis when last seen", at_least(0.9), each(_dumbbell, _roundness)),
        revised="The snapshot times were chosen after a first run, to catch the particles' last moments.",
    ),
    Claim(
        "collapse_4_6",
        "Example 4.6, Figure 9",
        "The two particles shrink until they collapse.",
        Check("final max u", at_most(-0.9), each(_dumbbell, lambda run: run.history["u_max"].iloc[-1])),
    ),
    Claim("energy_4_6", "Example 4.6, Figure 10", _DECAYS, rises(_dumbbell)),
    Claim(
        "agreement_4_6",
        "Example 4.6, Figures 9 and 10",
        "The solutions and energies of the three methods are closely similar.",
        same_phases(_dumbbell, 0),
        Check(
            "largest relative difference in energy", at_most(0.02), against_first(_dumbbell, _energy_distance)
        ),
    ),
    *costs.claims("4_6", 2, "less", 1),
    *_effect_of_B("4_7", 11),
    Claim(
        "small_B_4_7_shorter",
        "Example 4.7, Figure 11",
        "That rise does not come from our longer steps: it stays as Δt shrinks.",
        rises(of("4_7/shorter"), at_least(1)),
        ours=True,
    ),
    Claim(
        "refinement_4_7",
        "Example 4.7, Figure 12",
        "On a refined mesh the computed energy of BDF1-IEQ-FEM2 decays even for B = 0.001, with P1 and P2.",
        *(rises(extreme(of("4_7/mesh", order=k), min, lambda run: run.h)) for k in (1, 2)),
    ),
    Claim(
        "coarsening_4_8",
        "Example 4.8, Figure 13",
        "The solution in 3D coarsens.",
        *coarsening(of("4_8/methods")),
    ),
    Claim("energy_4_8", "Example 4.8, Figure 15", _DECAYS, rises(of("4_8/methods"))),
    Claim(
        "agreement_4_8",
        "Example 4.8, Figure 13",
        "Figure 13 may stand for Method 2, as the text says, and for Method 3, as its caption says.",
        same_phases(of("4_8/methods"), 0),
        ours=True,
    ),
    Claim(
        "settling_4_9",
        "Example 4.9, Figure 14",
        "CN-IEQ-FEM3 performs effectively with the Flory-Huggins potential.",
        Check(
            "final distance of u from the well", at_most(1e-3), each(of("4_9/settling"), _distance_from_well)
        ),
    ),
    Claim("energy_4_9", "Example 4.9, Figure 15", _DECAYS, rises(of("4_9/settling"))),
)
