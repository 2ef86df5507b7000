# PFHub benchmark 1c: spinodal decomposition in a T with no flux. See docs/pfhub.md.
pfhub: 1c
equation: cahn-hilliard
kappa: 2
mobility: 5
potential: "5 * (u - 0.3)^2 * (0.7 - u)^2"
initial: >-
  0.5 + 0.01 * (cos(0.105*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2
  + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))
mesh:
  polygon: [[0, 0], [20, 0], [20, 100], [60, 100], [60, 120], [-40, 120], [-40, 100], [0, 100]]
  h: 3
end_time: 1000
snapshots: [0, 20, 50, 100, 200, 500, 1000]

# Our choices.
order: 3
adaptive: {tolerance: 8e-3}
