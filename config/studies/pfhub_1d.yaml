# PFHub benchmark 1d: spinodal decomposition on a sphere. See docs/pfhub.md.
pfhub: 1d
equation: cahn-hilliard
kappa: 2
mobility: 5
potential: "5 * (u - 0.3)^2 * (0.7 - u)^2"
definitions:
  theta: acos(z / sqrt(x^2 + y^2 + z^2))
  phi: atan(y / x)  # as in PFHub's own code, so the data jump at x = 0
initial: >-
  0.5 + 0.05 * (cos(8*theta) * cos(15*phi) + (cos(12*theta) * cos(10*phi))^2
  + cos(2.5*theta - 1.5*phi) * cos(7*theta - 2*phi))
mesh: {sphere: {center: [0, 0, 0], radius: 100}, h: 6}
end_time: 1000
snapshots: [0, 20, 50, 100, 200, 1000]

# Our choices.
order: 3
adaptive: {tolerance: 8e-3}
