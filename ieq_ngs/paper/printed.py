"""The settings that the paper prints, and how some runs differ from them."""

import math
from collections.abc import Iterable
from typing import Any

from .runs import Run, grouped
from .words import listed, short

_EVERYWHERE = {"stabilization": 0, "relax": False}
_BY_EXAMPLE: dict[str, dict[str, Any]] = {
    "4.1": {"epsilon": 1, "B": 1},
    "4.2": {"epsilon": 1, "B": 100, "dt": 1e-7, "end_time": 8e-5},
    "4.3": {"epsilon": 0.01, "dt": 1e-7, "h": 0.01},
    "4.4": {"epsilon": 4 / (math.sqrt(8) * math.tanh(0.9)), "B": 20000, "dt": 0.1},
    "4.5": {"epsilon": 1, "B": 1},
    "4.6": {"epsilon": 1 / 16, "B": 1, "dt": 1e-4, "end_time": 0.1},
    "4.7": {"epsilon": 0.02, "dt": 1e-7},
    "4.8": {"epsilon": 0.05, "B": 1, "dt": 1e-4},
    "4.9": {"epsilon": 1, "B": 100, "dt": 1e-7},
}
_IN_TIME = {"order": 2, "end_time": 1, "h": 4 * math.pi / 200}
_IN_SPACE = {"dt": 1e-6, "end_time": 1e-3}
_BY_GROUP: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("4_1/time", "4_1/cn", "4_5/time"), _IN_TIME),
    **dict.fromkeys(("4_1/space", "4_1/long", "4_5/space", "4_5/long"), _IN_SPACE),
    "4_3/bdf2": {"B": 1},
    "4_7/constant": {"order": 1, "h": 0.1},
    "4_7/mesh": {"B": 0.001},
}
_SYMBOLS = {"epsilon": "ε", "dt": "Δt", "end_time": "T", "stabilization": "S"}
_START = "BDF2 starts with one BDF1 step (printed: u⁻¹ = u⁰)"


def _printed(run: Run) -> dict[str, Any]:
    if run.group.endswith("/laws"):  # a theorem is for any mesh and step
        return _EVERYWHERE
    return _EVERYWHERE | _BY_EXAMPLE.get(run.example, {}) | _BY_GROUP.get(run.group, {})


def _departures(runs: list[Run]) -> list[str]:
    found: dict[tuple[str, float], set[float]] = {}
    for run in runs:
        for key, printed in _printed(run).items():
            value = run.h if key == "h" else getattr(run.case, key)
            if value is not None and not math.isclose(value, printed):
                found.setdefault((key, printed), set()).add(value)
    return [
        f"{_SYMBOLS.get(key, key)} = {listed(map(short, sorted(values)))} (printed: {short(printed)})"
        for (key, printed), values in found.items()
    ]


def departures(runs: Iterable[Run]) -> str:
    """Empty if every run has the printed settings."""
    examples = grouped(runs, lambda run: run.example)
    parts = [
        f"in Example {number}, {text}" if len(examples) > 1 else text
        for number, chosen in examples.items()
        for text in _departures(chosen)
    ]
    starts = {(run.case.integrator, run.case.start) for chosen in examples.values() for run in chosen}
    if ("bdf2", "bdf1") in starts:
        parts.append(_START + (", except where marked" if ("bdf2", "paper") in starts else ""))
    return "; ".join(parts)
