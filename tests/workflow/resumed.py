"""resumed.py RESUMED UNBROKEN: checks that a run was resumed midway and agrees with an unbroken one."""

import sys

import numpy as np

from ieq_ngs.outputs.folder import RunFolder


def check_resumed(resumed_folder, unbroken_folder):
    resumed, unbroken = RunFolder(resumed_folder), RunFolder(unbroken_folder)
    first, last = resumed.summary["resumed_from_step"], unbroken.summary["steps"]
    assert 0 < first < last
    assert list(resumed.history.step) == list(range(last + 1))
    columns = ["time", "mass", "u_min", "u_max", "energy", "energy_stable"]
    difference = max(
        np.abs(resumed.history[columns] - unbroken.history[columns]).to_numpy().max(),
        np.abs(resumed.snapshot(-1).u - unbroken.snapshot(-1).u).max(),
    )
    assert difference <= 1e-9
    return f"Resumed from step {first} of {last}, and differs from an unbroken run by {difference:.1e}."


if __name__ == "__main__":
    print(check_resumed(*sys.argv[1:]))
