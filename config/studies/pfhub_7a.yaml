# PFHub benchmark 7a: a manufactured Allen-Cahn solution, refined in space. See docs/pfhub.md.
pfhub: 7a
equation: allen-cahn
kappa: 0.0004
potential: "u^2 * (1 - u)^2"
exact: >-
  (1 - tanh((y - 1/4 - 0.0075*t * sin(8*pi*x) - 0.03 * sin(22*pi*x + 0.0625*pi*t))
  / sqrt(2 * 0.0004))) / 2
mesh: {box: [[0, 1], [0, 0.5]], periodic: [x]}
dirichlet: {bottom: 1, top: 0}
end_time: 8

# Our choices.
method: 2
quadrature: 6  # the source is as sharp as the front
dt: 0.05
record_every: 10
sweep:
  order: [1, 2]
  mesh.cells: [[96, 48], [128, 64], [176, 88], [256, 128]]
