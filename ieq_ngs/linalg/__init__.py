"""Sparse products, Krylov methods, preconditioners and direct solves. Nothing here knows a scheme."""
