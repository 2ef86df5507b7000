# Example 4.8: the rescaled Allen-Cahn equation in 3D (Figure 13, and Figure 15, left).
equation: allen-cahn
epsilon: 0.05
scaling: rescaled
initial: epsilon*cos(1.5*pi*x)*cos(1.5*pi*y)*(sin(pi*z) + sin(2*pi*z))
mesh:
  box: [[-1, 1], [-1, 1], [-1, 1]]
  # ours: No mesh is stated. The chequered state is unstable to whatever breaks its symmetries, so this one is
  # mirrored in every plane on which the initial data vanish.
  cells: 30
  split: mirrored
# ours: No element is stated. P1 with as many unknowns misses the last energy by about 2%.
order: 2
integrator: bdf2
method: 3
B: 1
dt: 1e-4
# ours: No time is stated. The phases separate in the first fifth of this one, and coarsen in the rest.
end_time: 0.1
# ours: The start, two stages of separation, and three of coarsening.
snapshots: [0, 0.01, 0.02, 0.04, 0.07, 0.1]
record_every: 5
estimate_every: 20
