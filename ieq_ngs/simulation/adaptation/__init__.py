"""Chooses the meshes of a run with `mesh.adapt`."""
