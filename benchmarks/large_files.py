"""Two steps of `ieq-ngs run` from very large initial data, against the memory that `check` foresees."""

import re
import tempfile
from pathlib import Path

import numpy as np
import yaml
from measure import ours, python
from PIL import Image
from tables import keep


def stripes(*shape: int) -> np.ndarray:
    """Bytes that vary along the last axis alone, and so take no memory here."""
    return np.broadcast_to((127 + 127 * np.sin(np.linspace(0, 9, shape[-1]))).astype(np.uint8), shape)


def row(what: str, path: Path, dimension: int) -> dict[str, object]:
    keys = {
        "equation": "allen-cahn",
        "epsilon": 0.1,
        "initial": {"file": path.name, "range": [-1, 1]},
        "mesh": {"box": [[0, 1]] * dimension, "cells": 16 if dimension == 3 else 64},
        "dt": 1e-3,
        "end_time": 2e-3,
    }
    (case := path.with_suffix(".yaml")).write_text(yaml.safe_dump(keys))
    ours(case, initial=0.5)  # compiles
    run = ours(case)
    foreseen = re.search(r"about (\d+) MB", python("-m", "ieq_ngs", "check", case).output)
    return {
        "file": what,
        "seconds": run.seconds,
        "peak memory, MB": run.summary["peak_memory_mb"],
        "`check` estimates, MB": int(foreseen[1]),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "stack.npy", stripes(700, 700, 700))
        grey = Image.fromarray(stripes(12_000, 12_000))
        grey.save(folder / "grey.png", compress_level=1)
        grey.convert("RGBA").save(folder / "colour.png", compress_level=1)
        rows = [
            row("`.npy`, 700³ bytes", folder / "stack.npy", 3),
            row("PNG, 12,000² in grey", folder / "grey.png", 2),
            row("PNG, 12,000² in RGBA", folder / "colour.png", 2),
        ]
    keep("large_files", rows)
