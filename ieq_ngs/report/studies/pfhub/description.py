"""pfhub.json: the hardware and the cost of an upload."""

import re
from typing import Any

_ARCHITECTURES = {"arm64": "arm", "aarch64": "arm"}  # PFHub's schema has no name for 64-bit ARM


def gigahertz(summary: dict[str, Any]) -> float | None:
    """If the processor's name tells it."""
    clock = re.search(r"([\d.]+) ?GHz", summary["machine"]["processor"])
    return float(clock[1]) if clock else None


def wall_seconds(summary: dict[str, Any]) -> float:
    return summary["setup_seconds"] + summary["stepping_seconds"]


def description(benchmark: str, summaries: list[dict[str, Any]]) -> dict[str, Any]:
    """In the layout that PFHub's own tools read. The costs are those of all runs, and memory is in KB."""
    machine, cores = summaries[0]["machine"], max(summary["threads"] for summary in summaries)
    architecture = machine["system"].split()[-1]
    hardware = {
        "cpu_architecture": _ARCHITECTURES.get(architecture, architecture),
        "acc_architecture": "none",
        "parallel_model": "threaded" if cores > 1 else "serial",
        "clock_rate": gigahertz(summaries[0]),
        "cores": cores,
        "nodes": 1,
    }
    seconds = sum(map(wall_seconds, summaries))
    return {
        "benchmark": {"id": benchmark, "version": 1},
        "metadata": {
            "software": {"name": "ieq-ngs", "version": summaries[0]["versions"]["ieq-ngs"]},
            "implementation_url": "",
            "container_url": "",
            "hardware": hardware,
            "run_time": {"wall_time": seconds, "sim_time": max(summary["time"] for summary in summaries)},
            "memory_usage": round(1024 * max(summary["peak_memory_mb"] for summary in summaries)),
        },
    }
