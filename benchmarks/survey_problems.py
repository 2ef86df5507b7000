"""The problems that survey.py draws. Each comes with the settings of a run that cannot miss its events.

That run has the finest cells everywhere, and `max_dt` well below its briefest event, so it needs no search.
"""

from functools import partial

import numpy as np

from ieq_ngs import Case

# Each has its phases near ±1, and a barrier near 1/4.
POTENTIALS = {
    "double well": "(u^2 - 1)^2 / 4",
    "tilted": "(u^2 - 1)^2 / 4 + 0.05 * u + 3",
    "quintic": "(u^2 - 1)^2 / 4 - 0.02 * (15 * u - 10 * u^3 + 3 * u^5) / 8",
    "logarithmic": "2 * ((1 + 0.8*u) * log(1 + 0.8*u) + (1 - 0.8*u) * log(1 - 0.8*u)) - 1.75 * u^2",
}
# With the end times for Allen-Cahn and for Cahn-Hilliard.
STARTS = {
    "noise": ("0.1 + 0.05 * rand()", 12, 0.15),
    "drop": ("0.95 * tanh((0.7 - sqrt(x^2 + 1.5 * y^2)) / 0.085)", 25, 0.3),
    "waves": ("0.3 * cos(2*pi*x) * cos(pi*y) + 0.2 * cos(3*pi*y) - 0.1", 10, 0.2),
    "faint": ("1e-6 * (cos(2*pi*x) * cos(pi*y) + 0.1 * rand())", 22, 0.4),
}
METASTABLE = "2*u^2*(1 - u)^2 - 0.04*u^2*(3 - 2*u)"  # u = 0 stays until something starts a nucleus
TOLERANCE = 2e-5
END = 120


def pick(rng: np.random.Generator, options) -> str:
    return str(rng.choice(list(options)))


def unforced(equation: str, rng: np.random.Generator) -> tuple[str, Case]:
    start = pick(rng, STARTS)
    potential = pick(rng, POTENTIALS)
    initial, *ends = STARTS[start]
    unit = 10.0 ** rng.integers(-6, 7)
    order = int(rng.integers(1, 3))
    return f"{equation}, {potential}, {start}", Case(
        equation=equation,
        kappa=0.06**2 * unit,
        mobility=1 / unit,
        potential=f"{unit} * ({POTENTIALS[potential]})",
        initial=initial,
        mesh={"box": [[0, 1], [0, 1]], "cells": 24 // order},
        order=order,
        method=int(rng.integers(2, 4)),
        relax=bool(rng.random() < 0.25),
        end_time=ends[equation == "cahn-hilliard"] * rng.uniform(0.5, 1.2),
        adaptive={"tolerance": TOLERANCE},
    )


def several_fields(rng: np.random.Generator) -> tuple[str, Case]:
    """A precipitate grows or dissolves beside a field that nothing moves."""
    conserved = {"equation": "cahn-hilliard", "kappa": rng.uniform(0.5, 3), "mobility": rng.uniform(1, 5)}
    ordered = {"equation": "allen-cahn", "kappa": 3, "mobility": 10 ** rng.uniform(-0.5, 1.5)}
    return "several fields", Case(
        fields={
            "c": conserved | {"initial": f"{rng.uniform(0.28, 0.42)} + 0.3 * inside"},
            "eta": ordered | {"initial": "inside"},
            "idle": {"equation": "cahn-hilliard", "kappa": 1, "initial": 0},
        },
        definitions={
            "inside": f"(1 - tanh((sqrt(x^2 + 1.5*y^2) - {rng.uniform(10, 18)}) / 3)) / 2",
            "share": "eta^3 * (10 - 15*eta + 6*eta^2)",
        },
        potential="2*(c - 0.3)^2*(1 - share) + 2*(c - 0.7)^2*share + eta^2*(1 - eta)^2 + (idle - 0.1)^2",
        mesh={"box": [[0, 36], [0, 36]], "cells": 4, "adapt": {"levels": 2, "min_levels": 2}},
        order=2,
        end_time=rng.uniform(20, 100),
        adaptive={"tolerance": TOLERANCE},
    )


def forced(brief: float, flat: bool = False, **keys) -> Case:
    """On a line, or in a `flat` strip. The events last at least as long as `brief`."""
    box, cells, levels = ([[0, 96], [0, 12]], [16, 2], 2) if flat else ([[0, 96]], 3, 6)
    # At an edge that moves, each quadrature point switches on its own, and a smaller tolerance is dear.
    defaults = {
        "equation": "allen-cahn",
        "kappa": 2,
        "potential": METASTABLE,
        "initial": 0,
        "mesh": {"box": box, "cells": cells, "adapt": {"levels": levels, "min_levels": levels}},
        "order": 2,
        "end_time": END,
        "adaptive": {"tolerance": 10 * TOLERANCE, "max_dt": brief / 3},
    }
    return Case(**defaults | keys)


def pulse(rng: np.random.Generator) -> tuple[str, Case]:
    """One pulse of unit area, in any kind of coefficient."""
    width = 10 ** rng.uniform(-0.5, 0.3)
    late = f"((t - {rng.uniform(10, 0.9 * END)}) / {width})"
    shapes = {
        "Gaussian": f"exp(-{late}^2) / 1.77",
        "Lorentzian": f"1 / (1 + {late}^2)^4",
        "sudden": f"(abs({late}) < 1) / 2",
        "two ramps": f"(tanh(4*({late} + 1)) - tanh(4*({late} - 1))) / 4",
    }
    spot = f"exp(-((x - {rng.uniform(10, 86)}) / 6)^2)"
    front = "(1 - tanh((x - 20) / 1.4)) / 2"
    places = {
        "source": {"source": f"2 * pulse * {spot}"},
        "potential": {"potential": f"{METASTABLE} - 2 * pulse * {spot} * u"},
        "mobility": {"mobility": "0.1 + 40 * pulse", "initial": front},
        "Dirichlet": {"dirichlet": {"left": f"4 * {width} * pulse"}},
        "flux": {"equation": "cahn-hilliard", "walls": {"left": {"flux": "3 * pulse"}}},
    }
    shape = pick(rng, shapes)
    place = pick(rng, places)
    case = forced(width, definitions={"pulse": f"{shapes[shape]} / {width}"}, **places[place])
    return f"pulse, {shape}, {place}", case


def seeds(rng: np.random.Generator) -> tuple[str, Case]:
    count = int(rng.integers(3, 13))
    flat = bool(rng.random() < 0.4)
    times = rng.uniform(1, END - 5, count)
    places = rng.uniform(4, 92, count)
    terms = (f"({t} < t < {t + 1}) * (abs(x - {x}) < 3)" for t, x in zip(times, places, strict=True))
    return f"{count} seeds" + ", 2D" * flat, forced(1, flat, source=" + ".join(terms))


def moving_source(rng: np.random.Generator) -> tuple[str, Case]:
    """A spot enters the domain late, and crosses it quickly."""
    speed = 10 ** rng.uniform(0.2, 1)
    flat = bool(rng.random() < 0.4)
    square = f"(x - {speed} * (t - {rng.uniform(15, 90)}))^2" + " + (y - 5)^2" * flat
    shapes = {"Gaussian": f"exp(-({square}) / 9)", "sharp": f"({square} < 9)"}
    shape = pick(rng, shapes)
    source = f"{speed * rng.uniform(0.05, 0.4)} * {shapes[shape]}"
    return f"moving source, {shape}" + ", 2D" * flat, forced(3 / speed, flat, source=source)


FAMILIES = (
    partial(unforced, "allen-cahn"),
    partial(unforced, "cahn-hilliard"),
    several_fields,
    pulse,
    seeds,
    pulse,
    moving_source,
)
