"""Piecewise polynomials on lines and on grids, in NumPy alone. The solver and the drawings share them."""
