# PFHub benchmark 2a: Ostwald ripening in a periodic square. See docs/pfhub.md.
pfhub: 2a
fields:
  c:
    equation: cahn-hilliard
    kappa: 3
    mobility: 5
    initial: >-
      0.5 + 0.05 * (cos(0.105*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2
      + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))
  eta1:
    equation: allen-cahn
    kappa: 3
    mobility: 5
    initial: >-
      0.1 * (cos(0.01*x - 4) * cos(0.017*y) + cos(0.12*x) * cos(0.12*y)
      + 1.5 * (cos(0.047*x + 0.0415*y) * cos(0.032*x - 0.005*y))^2)^2
  eta2:
    equation: allen-cahn
    kappa: 3
    mobility: 5
    initial: >-
      0.1 * (cos(0.02*x - 4) * cos(0.027*y) + cos(0.13*x) * cos(0.13*y)
      + 1.5 * (cos(0.048*x + 0.0425*y) * cos(0.033*x - 0.006*y))^2)^2
  eta3:
    equation: allen-cahn
    kappa: 3
    mobility: 5
    initial: >-
      0.1 * (cos(0.03*x - 4) * cos(0.037*y) + cos(0.14*x) * cos(0.14*y)
      + 1.5 * (cos(0.049*x + 0.0435*y) * cos(0.034*x - 0.007*y))^2)^2
  eta4:
    equation: allen-cahn
    kappa: 3
    mobility: 5
    initial: >-
      0.1 * (cos(0.04*x - 4) * cos(0.047*y) + cos(0.15*x) * cos(0.15*y)
      + 1.5 * (cos(0.050*x + 0.0445*y) * cos(0.035*x - 0.008*y))^2)^2
definitions:
  share: >-
    eta1^3 * (6*eta1^2 - 15*eta1 + 10) + eta2^3 * (6*eta2^2 - 15*eta2 + 10)
    + eta3^3 * (6*eta3^2 - 15*eta3 + 10) + eta4^3 * (6*eta4^2 - 15*eta4 + 10)
  wells: (eta1 * (1 - eta1))^2 + (eta2 * (1 - eta2))^2 + (eta3 * (1 - eta3))^2 + (eta4 * (1 - eta4))^2
  pairs: (eta1^2 + eta2^2 + eta3^2 + eta4^2)^2 - eta1^4 - eta2^4 - eta3^4 - eta4^4  # each counts twice
potential: "2 * (c - 0.3)^2 * (1 - share) + 2 * (0.7 - c)^2 * share + wells + 5 * pairs"
mesh: {box: [[0, 200], [0, 200]], elements: tensor, cells: 34, periodic: [x, y]}
end_time: 1000
snapshots: [0, 1, 10, 20, 50, 100, 1000]

# Our choices.
order: 4
quadrature: 11  # with one point fewer along each axis, slow fronts stick to this mesh
adaptive: {tolerance: 6e-2}
