# Example 4.4: spinodal decomposition in 3D (Figures 6 and 7).
equation: cahn-hilliard
epsilon: 4 / (sqrt(8) * tanh(0.9))
initial: 0.1*rand()
# ours: No seed is stated. The values at the vertices are independent, and u₀ is linear between them.
seed: 0
mesh:
  box: [[0, 256], [0, 256], [0, 256]]
  # ours: No mesh is stated. This one has three cells across an interface, and prefers no diagonal.
  cells: 96
  split: mirrored
# ours: No element is stated; this is the simplest.
order: 1
# ours: The lowest degree that is exact for the mass matrix, at a third of the default's cost.
quadrature: 2
integrator: bdf2
method: 2
B: 20000
dt: 0.1
# ours: No time is stated. The phases separate in the first half of this one, and coarsen in the second.
end_time: 200
# ours: The start, three stages of separation, and two of coarsening.
snapshots: [0, 50, 75, 100, 150, 200]
record_every: 10
estimate_every: 50
