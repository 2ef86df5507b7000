# PFHub benchmark 7a: a manufactured Allen-Cahn solution, refined in time. See docs/pfhub.md.
pfhub: 7a
equation: allen-cahn
kappa: 0.0004
potential: "u^2 * (1 - u)^2"
exact: >-
  (1 - tanh((y - 1/4 - 0.0075*t * sin(8*pi*x) - 0.03 * sin(22*pi*x + 0.0625*pi*t))
  / sqrt(2 * 0.0004))) / 2
mesh: {box: [[0, 1], [0, 0.5]], cells: [128, 64], periodic: [x]}
dirichlet: {bottom: 1, top: 0}
end_time: 8

# Our choices.
order: 3
method: 2
quadrature: 8
sweep:
  integrator: [bdf1, bdf2]
  dt: [0.4, 0.32, 0.25, 0.2]  # both errors are then in the range that PFHub asks for
