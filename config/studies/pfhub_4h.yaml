# PFHub benchmark 4h: a large, elliptic precipitate that is stiffer than its matrix. See docs/pfhub.md.
pfhub: 4h
constants: {r: 75, stretch: 1/0.9, outside: 0.005, stiffer: 1.1}
fields:  # on a quarter of the square
  c:
    equation: cahn-hilliard
    kappa: 0.29
    mobility: 5
    initial: "outside + (1 - outside) * (1 - tanh(2*atanh(0.9)/5 * distance)) / 2"
  ux: {equation: equilibrium, dirichlet: {left: 0}}
  uy: {equation: equilibrium, dirichlet: {bottom: 0}}
definitions:
  distance: "sqrt((x/stretch)^2 + (y*stretch)^2) - r"
  well: >-
    0.1 * c^2 * (8.072789087 + c*(-81.24549382 + c*(408.0297321 + c*(-1244.129167 + c*(2444.046270
    + c*(-3120.635139 + c*(2506.663551 + c*(-1151.003178 + c*230.2006355))))))))
  share: c^3 * (6*c^2 - 15*c + 10)
  exx: ux_x - 0.005*share
  eyy: uy_y - 0.005*share
  elastic: (1 + (stiffer - 1)*share) * (125*(exx^2 + eyy^2) + 150*exx*eyy + 50*(ux_y + uy_x)^2)
potential: well + elastic
integrals: {elastic_energy: elastic, gradient_energy: 0.29/2 * (c_x^2 + c_y^2), area: share}
mesh: {box: [[0, 750], [0, 750]], elements: tensor, fine: [[0, 150], [0, 100]], cells: [38, 25]}
end_time: 1e7
snapshots: [0, 10, 100, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6, 1e7]

# Our choices.
order: 6
adaptive: {tolerance: 3e-3}
