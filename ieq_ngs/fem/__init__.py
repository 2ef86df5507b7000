"""Meshes, finite element spaces, and compiled work at the quadrature points.

`space.py` says what the schemes may ask of a space. `simplex/` has the one that the paper uses.
"""
