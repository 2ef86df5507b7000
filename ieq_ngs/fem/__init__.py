"""Netgen meshes, NGSolve spaces and matrices, and compiled work at the quadrature points."""
