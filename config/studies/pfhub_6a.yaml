# PFHub benchmark 6a: spinodal decomposition of a charged species, in a square. See docs/pfhub.md.
pfhub: 6a
fields:
  c:
    equation: cahn-hilliard
    kappa: 2
    mobility: 5
    initial: >-
      0.5 + 0.04 * (cos(0.2*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2
      + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))
  Phi: {equation: diffusion, capacity: 0, source: 0.09*c/90, dirichlet: {left: 0, right: sin(y/7)}}
potential: "5 * (c - 0.3)^2 * (0.7 - c)^2 + 0.09*c*Phi"
integrals: {electrostatic_energy: 0.045*c*Phi}  # PFHub's energy has this, which is half of the potential's term
mesh: {box: [[0, 100], [0, 100]]}
end_time: 400
snapshots: [0, 20, 50, 100, 200, 400]
