"""Lagrange elements on segments, triangles and tetrahedra, with assembled matrices."""
