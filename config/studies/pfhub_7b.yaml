# PFHub benchmark 7b: 7a with an interface 16 times thinner, on adapted meshes. See docs/pfhub.md.
pfhub: 7b
equation: allen-cahn
kappa: 1.5625e-6
potential: "u^2 * (1 - u)^2"
exact: >-
  (1 - tanh((y - 1/4 - 0.0075*t * sin(8*pi*x) - 0.03 * sin(22*pi*x + 0.0625*pi*t))
  / sqrt(2 * 1.5625e-6))) / 2
mesh: {box: [[0, 1], [0, 0.5]], periodic: [x], adapt: {levels: 4}}
dirichlet: {bottom: 1, top: 0}
end_time: 8

# Our choices.
order: 2
quadrature: 6  # the source is as sharp as the front
record_every: 10
sweep:
  mesh.cells: [[32, 16], [40, 20], [52, 26]]
