# PFHub benchmark 1b: spinodal decomposition in a square with no flux. See docs/pfhub.md.
pfhub: 1b
equation: cahn-hilliard
kappa: 2
mobility: 5
potential: "5 * (u - 0.3)^2 * (0.7 - u)^2"
initial: >-
  0.5 + 0.01 * (cos(0.105*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2
  + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))
mesh: {box: [[0, 200], [0, 200]], elements: tensor, cells: 20}
end_time: 1000
snapshots: [0, 20, 50, 100, 200, 500, 1000]

# Our choices.
order: 6
adaptive: {tolerance: 1e-2}
