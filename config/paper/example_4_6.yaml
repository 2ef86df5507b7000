# Example 4.6: a dumbbell under the rescaled Allen-Cahn equation. As it stands, the middle of Figures 9 and 10.
equation: allen-cahn
epsilon: 1/16
scaling: rescaled
initial: >-
  -tanh(max(2 - 3*epsilon/2 - sqrt(x^2 + (y - 2)^2), sqrt(x^2 + y^2) - 1,
  2 - 3*epsilon/2 - sqrt(x^2 + (y + 2)^2)) / (sqrt(2)*epsilon))
mesh:
  box: [[-2, 2], [-2, 2]]
  # ours: No mesh is stated. This one has more than six cells across an interface.
  cells: 100
# ours: Figures 9 and 10 do not say which of the two elements of Table 2 they show.
order: 1
integrator: bdf1
method: 2
B: 1
dt: 1e-4
end_time: 0.1
# ours: No times are stated. These show the neck, the split, the particles just before their collapse, and the end.
snapshots: [0, 0.01, 0.02, 0.04, 0.1]
