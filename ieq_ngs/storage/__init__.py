"""The files of a run. Imports no NGSolve, so that reports can read runs without it."""

FORMAT = 1
"""The version of a run folder's layout, which `run.json`, `summary.json` and the checkpoints carry."""
