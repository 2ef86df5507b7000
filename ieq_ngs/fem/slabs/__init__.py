"""Tensor elements on several ranks. The box is cut along its last axis, and each rank has a slab of cells."""
