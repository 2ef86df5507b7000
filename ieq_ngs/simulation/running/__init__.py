"""A run from its start to its summary: the time loop, its folder, its warnings and its costs."""
