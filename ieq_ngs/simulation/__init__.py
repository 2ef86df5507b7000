"""The time loop, with history, snapshots, checkpoints, advice and progress as its observers."""
