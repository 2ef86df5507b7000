# Example 4.3: four circles under the rescaled Cahn-Hilliard equation. The lower half of Figure 4.
equation: cahn-hilliard
epsilon: 0.01
scaling: rescaled
constants: {r: 0.2, c: 0.3}
initial: >-
  tanh(((x - c)^2 + y^2 - r^2) / epsilon) * tanh(((x + c)^2 + y^2 - r^2) / epsilon)
  * tanh((x^2 + (y - c)^2 - r^2) / epsilon) * tanh((x^2 + (y + c)^2 - r^2) / epsilon)
mesh:
  box: [[-1, 1], [-1, 1]]
  cells: 200
# ours: No element is stated; this is the simplest.
order: 1
integrator: bdf2
method: 3
B: 1
dt: 1e-7
estimate_every: 20
# ours: No time is stated. By this one the circles have merged into a ring.
end_time: 5e-4
# ours: They crowd at the start, where the circles touch.
snapshots: [0, 1e-5, 5e-5, 1e-4, 2.5e-4, 5e-4]
