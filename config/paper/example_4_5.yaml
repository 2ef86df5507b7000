# Example 4.5: Allen-Cahn with a known solution. As it stands, one point of Figure 8, left.
equation: allen-cahn
epsilon: 1
scaling: rescaled
exact: exp(t)*cos(pi*x)*cos(pi*y)
mesh:
  box: [[-1, 1], [-1, 1]]
  # differs: The caption's h = 4π/200 does not fit this square; we keep its 200 cells.
  cells: 200
order: 2
integrator: bdf2
method: 2
B: 1
dt: 0.0625
end_time: 1
